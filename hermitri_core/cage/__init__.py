"""The spline net: curves and ribbons that follow a cage as a subdivision surface does, at the cage's own volume."""
