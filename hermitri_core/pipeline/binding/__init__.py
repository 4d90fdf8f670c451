"""Bind a refined mesh to its source, so that a pose takes a few products and no surface maths.

Each vertex j of the *cage* has a displacement u_j, and a gradient G_j of the displacements round it. A refined vertex
follows the corners of its cell:

    x' = x + sum of (share_j u_j + G_j offset_j)

`cage` says how to find u and G, and `influences` has the shares and offsets.
"""
