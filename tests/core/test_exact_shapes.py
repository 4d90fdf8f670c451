"""Shapes with a formula come back to it, at default settings and in any orientation."""

import numpy as np
import probes
import pytest
import shapes

from hermitri_core import refine


def off_cone(p):
    side = (np.hypot(p[:, 0], p[:, 1]) - (1 - p[:, 2]) / 2) * 2 / 5**0.5
    return abs(np.maximum(side, -1 - p[:, 2]))


def off_torus(p):
    return abs(np.hypot(np.hypot(p[:, 0], p[:, 1]) - 1, p[:, 2]) - 0.25)


def off_cube(p):
    return abs(abs(p).max(axis=1) - 1)


def off_rounded_box(p):
    return abs(np.linalg.norm(np.maximum(abs(p) - 0.85, 0), axis=1) - 0.15)


def off_chamfered_box(p):
    p = abs(p)
    return abs(np.max([p.max(axis=1) - 1, p.sum(axis=1) - p.min(axis=1) - 1.85, p.sum(axis=1) - 2.7], axis=0))


def off_drilled_cube(p):
    return abs(np.maximum(abs(p).max(axis=1) - 1, 0.5 - np.hypot(p[:, 0], p[:, 1])))


def capsule():
    angle = np.radians([-60, -30, 0])
    lower = [(0, -2), *zip(np.cos(angle), np.sin(angle) - 1, strict=True)]
    return shapes.lathe(lower + [(radius, -z) for radius, z in lower[::-1]], 12)


def off_capsule(p):
    return probes.off_sphere(p - [0, 0, 1] * p.clip(-1, 1))


CASES = {
    "capsule": (capsule, off_capsule, 1e-4),
    "capsule of triangles": (lambda: shapes.triangulated(capsule()), off_capsule, 1e-4),
    "icosahedron": (shapes.icosahedron, probes.off_sphere, 2e-4),
    "uv sphere": (shapes.uv_sphere, probes.off_sphere, 1e-4),
    "scattered sphere": (lambda: shapes.scattered_sphere(70, 0), probes.off_sphere, 2e-4),
    "torus": (shapes.torus, off_torus, 1e-4),
    "cube": (shapes.cube, off_cube, 1e-12),
    "cube of triangles": (lambda: shapes.triangulated(shapes.cube()), off_cube, 1e-12),
    "cylinder": (shapes.cylinder, probes.off_cylinder, 1e-5),
    "cylinder of triangles": (lambda: shapes.triangulated(shapes.cylinder()), probes.off_cylinder, 1e-5),
    "fine cylinder of triangles": (lambda: shapes.triangulated(shapes.cylinder(48)), probes.off_cylinder, 1e-5),
    "open tube": (lambda: shapes.cylinder(caps=False), probes.off_cylinder, 1e-5),
    "cone": (shapes.cone, off_cone, 1e-4),
    "bevelled cube": (shapes.beveled_cube, off_chamfered_box, 1e-9),
    "bevelled cube of triangles": (lambda: shapes.triangulated(shapes.beveled_cube()), off_chamfered_box, 1e-9),
    "drilled cube": (shapes.drilled_cube, off_drilled_cube, 1e-4),
}


@pytest.mark.parametrize("name", CASES)
def test_shape_is_recovered(name):
    build, off, bar = CASES[name]
    (vertices, faces), turn = build(), shapes.rotation()
    mesh = refine(vertices @ turn.T, faces, segments=8)
    assert off(mesh.vertices @ turn).max() < bar
    assert probes.folds(mesh) == 0
    assert probes.is_closed(mesh) == (name != "open tube")


@pytest.mark.parametrize("cut", [lambda mesh: mesh, shapes.triangulated])
def test_a_single_bevel_without_sharp_edges_is_rounded(cut):
    assert off_rounded_box(refine(*cut(shapes.beveled_cube()), segments=8, sharp="none").vertices).max() < 1e-3


def test_a_cube_without_sharp_edges_is_a_sphere():
    assert probes.off_sphere(refine(*shapes.cube(), segments=8, sharp="none").vertices, 3**0.5).max() < 2e-4


@pytest.mark.parametrize("build", [shapes.icosahedron, shapes.uv_sphere])
def test_normals_are_those_of_the_sphere(build):
    mesh = refine(*build(), segments=6)
    np.testing.assert_allclose(mesh.normals, mesh.vertices, atol=2e-3)
    np.testing.assert_allclose(mesh.corner_normals, mesh.normals[mesh.corner_vertices], atol=1e-6)


def test_a_crease_has_a_normal_on_each_side():
    mesh = refine(*shapes.cylinder())
    point, normal = mesh.vertices[mesh.corner_vertices], mesh.corner_normals
    on_cap = np.repeat(abs(probes.area_vectors(mesh)[:, 2]) > 1e-6, np.diff(mesh.face_starts))
    np.testing.assert_allclose(normal, np.where(on_cap[:, None], point * [0, 0, 1], point * [1, 1, 0]), atol=1e-3)


def test_the_flat_round_a_hole_covers_its_area_once():
    area = probes.area_vectors(refine(*shapes.drilled_cube(), segments=8))[:, 2]
    hole = 64 * np.sin(2 * np.pi / 128) * 0.5**2
    assert abs(area).sum() == pytest.approx(2 * (4 - hole), rel=1e-4)


def test_a_round_border_curves_and_a_square_one_keeps_its_corners():
    disc = refine(shapes.circle(10), [list(range(10))], segments=8)
    assert probes.area_vectors(disc)[:, 2].sum() == pytest.approx(40 * np.sin(2 * np.pi / 80), rel=1e-4)
    square = refine(*shapes.grid(3), segments=8)
    assert abs(square.vertices).max() == pytest.approx(1)
    assert probes.area_vectors(square)[:, 2].sum() == pytest.approx(4)
