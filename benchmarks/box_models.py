"""Ten things, box-modeled with extrusions, insets, loop cuts, n-gons, poles, mirrors and creases."""

from collections.abc import Callable

import bpy
import bmesh
import numpy as np
from mathutils import Matrix, Vector

X, Y, Z = Vector((1, 0, 0)), Vector((0, 1, 0)), Vector((0, 0, 1))


class Model:
    """A mesh in Edit mode, with the tools that box modeling needs."""

    def __init__(self, primitive: Callable[..., object], **options: object) -> None:
        self.mesh = bmesh.new()
        self.edge_crease = self.mesh.edges.layers.float.new("crease_edge")
        self.vertex_crease = self.mesh.verts.layers.float.new("crease_vert")
        primitive(self.mesh, **options)

    def face(self, *near: float) -> bmesh.types.BMFace:
        return min(self.mesh.faces, key=lambda face: (face.calc_center_median() - Vector(near)).length)

    def extrude(self, face: bmesh.types.BMFace, move: Vector, scale: float = 1.0) -> bmesh.types.BMFace:
        face = bmesh.ops.extrude_discrete_faces(self.mesh, faces=[face])["faces"][0]
        center = face.calc_center_median()
        for vertex in face.verts:
            vertex.co = center + move + scale * (vertex.co - center)
        return face

    def inset(self, face: bmesh.types.BMFace, scale: float) -> bmesh.types.BMFace:
        return self.extrude(face, Vector(), scale)

    def loop_cut(self, axis: Vector, *places: float) -> None:
        for place in places:
            everything = [*self.mesh.verts, *self.mesh.edges, *self.mesh.faces]
            bmesh.ops.bisect_plane(self.mesh, geom=everything, plane_co=place * axis, plane_no=axis)

    def bridge(self, *faces: bmesh.types.BMFace) -> None:
        edges = [edge for face in faces for edge in face.edges]
        bmesh.ops.delete(self.mesh, geom=faces, context="FACES_ONLY")
        bmesh.ops.bridge_loops(self.mesh, edges=edges)

    def crease(self, edges: list[bmesh.types.BMEdge], weight: float) -> None:
        for edge in edges:
            edge[self.edge_crease] = weight

    def mirror(self) -> None:
        """Across X, from the half on the right."""
        mesh = self.mesh
        bmesh.ops.symmetrize(mesh, input=[*mesh.verts, *mesh.edges, *mesh.faces], direction="X", dist=1e-4)

    def finished(self) -> bpy.types.Object:
        bmesh.ops.recalc_face_normals(self.mesh, faces=self.mesh.faces)
        mesh = bpy.data.meshes.new("Cage")
        self.mesh.to_mesh(mesh)
        mesh.shade_smooth()
        cage = bpy.data.objects.new("Cage", mesh)
        bpy.context.scene.collection.objects.link(cage)
        return cage


def box(*size: float) -> Model:
    return Model(bmesh.ops.create_cube, size=1, matrix=Matrix.Diagonal((*size, 1)))


def can(sides: int, radius: float, depth: float, *, fans: bool = False) -> Model:
    options = {"radius1": radius, "radius2": radius, "depth": depth, "cap_ends": True, "cap_tris": fans}
    return Model(bmesh.ops.create_cone, segments=sides, **options)


def mug() -> Model:
    model = can(10, 1, 2)
    model.loop_cut(Z, -0.85, -0.6, -0.3, 0.3, 0.6, 0.9)
    model.inset(model.extrude(model.inset(model.face(0, 0, 1), 0.85), -1.8 * Z), 0.7)
    model.bridge(*(model.extrude(model.extrude(model.face(1, 0, z), 0.3 * X, 0.8), 0.5 * X) for z in (-0.45, 0.45)))
    return model


def chair() -> Model:
    model = box(2, 2, 0.3)
    for axis in X, Y:
        model.loop_cut(axis, -0.65, 0.65)
    for x, y in (-0.8, -0.8), (-0.8, 0.8), (0.8, -0.8), (0.8, 0.8):
        model.crease(model.extrude(model.extrude(model.face(x, y, -0.15), -0.2 * Z), -1.4 * Z, 0.7).edges, 1)
    posts = [model.extrude(model.extrude(model.face(x, 0.8, 0.15), 1.2 * Z), 0.6 * Z) for x in (-0.8, 0.8)]
    model.crease([edge for post in posts for edge in post.edges], 0.5)
    model.bridge(model.face(-0.65, 0.82, 1.65), model.face(0.65, 0.82, 1.65))
    return model


def hand() -> Model:
    model = box(2, 0.5, 1.8)
    model.loop_cut(X, -0.5, 0, 0.5)
    model.loop_cut(Z, -0.4, 0.3)
    for x, length in (-0.75, 0.45), (-0.25, 0.6), (0.25, 0.65), (0.75, 0.55):
        finger = model.face(x, 0, 0.9)
        for _ in range(3):
            finger = model.extrude(finger, length * Z + 0.12 * x * X - 0.08 * Y, 0.87)
    model.extrude(model.extrude(model.face(1, 0, 0), 0.5 * X + 0.2 * Z, 0.7), 0.5 * X + 0.4 * Z, 0.8)
    return model


def head() -> Model:
    model = box(1.6, 1.8, 2)
    model.loop_cut(X, 0, 0.2)
    model.loop_cut(Z, -0.5, 0, 0.5)
    model.loop_cut(Y, -0.2, 0.3)
    model.extrude(model.inset(model.face(0.5, -0.9, 0.25), 0.7), 0.25 * Y, 0.7)
    model.extrude(model.extrude(model.face(0.8, 0, 0.25), 0.15 * X, 0.6), 0.4 * X + 0.3 * Z, 1.3)
    for vertex in model.face(0.1, -0.9, -0.25).verts:
        vertex.co.y -= 0.45 * (vertex.co.z < -0.1)
    model.mirror()
    return model


def pawn() -> Model:
    model = can(8, 1, 0.3)
    model.crease(model.face(0, 0, -0.15).edges, 1)
    top = model.face(0, 0, 0.15)
    for rise, scale in (0.2, 0.55), (1, 0.55), (0.05, 2), (0.15, 0.5), (0.3, 2), (0.5, 1), (0.3, 0.5):
        top = model.extrude(top, rise * Z, scale)
    bmesh.ops.poke(model.mesh, faces=[top], offset=0.1)
    return model


def car() -> Model:
    model = box(3.6, 1.6, 0.7)
    model.loop_cut(X, -1.2, 0.7)
    model.loop_cut(Z, 0.1)
    model.crease(model.extrude(model.face(-0.25, 0, 0.35), 0.6 * Z, 0.75).edges, 0.4)
    for height, weight in (-0.35, 0.8), (0.35, 0.6):
        along = [edge for edge in model.mesh.edges if all(abs(end.co.z - height) < 1e-6 for end in edge.verts)]
        model.crease([edge for edge in along if edge.verts[0].co.y == edge.verts[1].co.y], weight)
    return model


def bracket() -> Model:
    model = box(1, 1, 1)
    model.extrude(model.extrude(model.face(0.5, 0, 0), X), X)
    model.extrude(model.face(0, 0, 0.5), 1.5 * Z)
    model.mesh.normal_update()
    model.crease([edge for edge in model.mesh.edges if edge.calc_face_angle() > 1], 1)
    model.bridge(model.inset(model.face(2, 0, 0.5), 0.6), model.inset(model.face(2, 0, -0.5), 0.6))
    model.crease([edge for edge in model.face(0, 0, 2).edges if edge.verts[0].co.x == edge.verts[1].co.x], 0)
    return model


def knob() -> Model:
    model = can(6, 1, 0.7)
    model.crease(model.face(0, 0, 0.35).edges, 0.5)
    model.extrude(model.extrude(model.inset(model.face(0, 0, 0.35), 0.6), 0.4 * Z), 0.3 * Z + 0.2 * X, 1.4)
    return model


def leaf() -> Model:
    model = Model(bmesh.ops.create_grid, x_segments=2, y_segments=4, size=1)
    for vertex in model.mesh.verts:
        x, y, _ = vertex.co
        vertex.co = (x * (0.7 - 0.5 * y * y), 0.4 * y * y - 0.3 * abs(x), 1.4 * y)
        vertex[model.vertex_crease] = x == 0 and y == 1
    model.crease([edge for edge in model.mesh.edges if all(end.co.x == 0 for end in edge.verts)], 0.7)
    return model


def rocket() -> Model:
    model = can(8, 0.6, 2.4, fans=True)
    tip = max(model.mesh.verts, key=lambda vertex: vertex.co.z - vertex.co.xy.length)
    tip.co.z, tip[model.vertex_crease] = 2.3, 0.8
    model.loop_cut(Z, -1.05, -0.3)
    for angle in np.arange(4) * np.pi / 2 + np.pi / 8:
        outward = Matrix.Rotation(angle, 3, "Z") @ X
        fin = model.inset(model.face(*(0.55 * outward - 0.7 * Z)), 0.6)
        model.crease(model.extrude(fin, 0.7 * outward - 0.6 * Z, 0.6).edges[:1], 1)
    return model


MODELS = [mug, chair, hand, head, pawn, car, bracket, knob, leaf, rocket]
