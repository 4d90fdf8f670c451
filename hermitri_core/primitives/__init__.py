"""Find the primitives that a mesh was cut from: cylinders, cones, spheres and tori.

`seeds` and `fitted_seeds` guess them from a few vertices each, and `growth` spreads each guess over the facets that lie
on it. `validation` drops chance fits, `tolerance` drops those that the part's mesher would not have made, and
`recognition` gives each facet to the best that is left. `sweeps` looks for extruded and revolved profiles in the rest.
"""
