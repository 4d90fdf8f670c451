"""Find the cylinders, cones, spheres and tori that a mesh was cut from.

`seeds` guesses surfaces from a few vertices each, and `fitted_seeds` from patches of irregular triangles. `growth`
spreads them over the facets that lie on them, `proof` keeps those that are no coincidence, and `recognition` gives
each facet to the best. `sweeps` then looks for extruded and turned profiles of any other shape in what is left, with
the motions that `motion_search` guesses.
"""
