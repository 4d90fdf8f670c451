"""A part is read as the planes, cylinders, cones, spheres and tori that it was designed from."""

import numpy as np
import probes
import pytest
import shapes
from parts import arc, as_exported, found, off_drawn, off_turned, sag
from shapes import source_of

from hermitri_core import refine
from hermitri_core.pipeline.refinement import Refinement
from hermitri_core.settings import Settings

# The share of the source's error that may be left on triangulated cones and tori. No cubic follows their diagonals.
LEFT_BY_DIAGONALS = 0.1


def shaft(degrees):
    """A shoulder and an end chamfer that lean by an angle from the axis."""
    run = 0.2 / np.tan(np.radians(degrees))
    return [(1, 0), (1, 3), (0.8, 3 + run), (0.8, 6 + run), (0.6, 6 + 2 * run)]


def filleted_pin(steps):
    return [(2, 0), (2, 1), *arc((1.5, 1.5), 0.5, 270, 180, steps), *arc((0, 4), 1, 0, 90, 2 * steps)[:-1], (0, 5)]


def rounded_plate(steps):
    corners = enumerate([(3, 2), (-3, 2), (-3, -2), (3, -2)])
    return [point for k, center in corners for point in arc(center, 1, 90 * k, 90 * k + 90, steps)]


@pytest.mark.parametrize("degrees", [8, 15, 30, 45, 60, 80])
@pytest.mark.parametrize("sides", [12, 31])
def test_shoulders_and_chamfers_stay_sharp_at_any_angle(degrees, sides):
    profile = shaft(degrees)
    mesh, turn = as_exported(shapes.lathe(profile, sides, caps=True), sides + degrees)
    result = refine(*mesh, segments=6)
    off = off_turned(result.vertices @ turn, [(0, 0), *profile, (0, profile[-1][1])])
    assert off.max() < LEFT_BY_DIAGONALS * sag(1, sides)
    assert found(mesh) == "2 planes, 2 cylinders, 2 cones"


def test_a_countersink_is_a_cone_on_a_bore():
    profile = [(3, 0), (3, 2), (1.2, 2), (0.6, 1.4), (0.6, 0)]
    mesh, turn = as_exported(shapes.lathe(profile, 14, closed=True))
    assert off_turned(refine(*mesh, segments=6).vertices @ turn, profile).max() < LEFT_BY_DIAGONALS * sag(1.2, 14)
    assert found(mesh) == "2 planes, 2 cylinders, 1 cone"


@pytest.mark.parametrize("seed", range(3))
def test_fillets_are_round_and_join_their_neighbors_smoothly(seed):
    mesh, turn = as_exported(shapes.lathe(filleted_pin(3), 16, caps=True), seed)
    result = refine(*mesh, segments=12)
    assert off_turned(result.vertices[::7] @ turn, [(0, 0), *filleted_pin(100)]).max() < LEFT_BY_DIAGONALS * sag(2, 16)
    ends, degrees = probes.inner_edges(result)
    assert degrees[((ends @ turn)[..., 2] > 0.999).all(axis=1) & (degrees < 89)].max() < 5
    assert found(mesh) == "2 planes, 2 cylinders, 1 sphere, 1 torus"


@pytest.mark.parametrize("steps", [2, 3, 7])
def test_an_extruded_outline_keeps_its_straight_sides_and_rounds_its_corners(steps):
    mesh, turn = as_exported(shapes.prism(rounded_plate(steps)), steps)
    assert off_drawn(refine(*mesh, segments=6).vertices @ turn, rounded_plate(200)).max() < 3e-5
    assert found(mesh) == "6 planes, 4 cylinders"


@pytest.mark.parametrize(
    "outline",
    [
        shapes.circle(6)[:, :2],
        [(20, -8), (20, 8), (18, 10), (-18, 10), (-20, 8), (-20, -8), (-18, -10), (18, -10)],
        [(0, 0), (9, 0), (9, 2), (5, 2.7), (1, 2.7), (0, 2.2)],
    ],
    ids=["hexagon", "chamfered block", "shallow ramps"],
)
def test_flat_sides_stay_flat(outline):
    mesh, turn = as_exported(shapes.prism(outline))
    assert off_drawn(refine(*mesh).vertices @ turn, outline).max() < 1e-5
    assert found(mesh) == f"{len(outline) + 2} planes"


def test_a_flat_that_is_milled_on_a_shaft_stays_flat():
    mesh, turn = as_exported(shapes.prism(arc((0, 0), 1, 35, 325, 13)))
    assert off_drawn(refine(*mesh).vertices @ turn, arc((0, 0), 1, 35, 325, 2000)).max() < 2e-5
    assert found(mesh) == "3 planes, 1 cylinder"


def washer(sides, radius, bore_sides, bore):
    """Each face between the two walls is a fan of the finer ring's edges, or one triangle on the coarser ring's."""
    (outer, outer_faces), (inner, inner_faces) = (
        shapes.lathe([(size, -1), (size, 1)], count) for count, size in [(sides, radius), (bore_sides, bore)]
    )
    first = len(outer)
    faces = [*outer_faces, *([first + index for index in face[::-1]] for face in inner_faces)]
    steps = sorted([(k / sides, 0) for k in range(sides)] + [(k / bore_sides, 1) for k in range(bore_sides)])
    for level, way in (0, -1), (1, 1):
        at = [0, 0]
        for _, ring in steps:
            rings = [level * sides + np.arange(sides), first + level * bore_sides + np.arange(bore_sides)]
            corners = [rings[1][at[1] % bore_sides], rings[0][at[0] % sides]]
            at[ring] += 1
            faces.append([*corners, rings[ring][at[ring] % len(rings[ring])]][::way])
    return np.concatenate([outer, inner]), faces


@pytest.mark.parametrize("sides", [7, 8, 10, 12])
def test_a_polygon_round_a_finer_bore_was_meant(sides):
    mesh = washer(sides, 3, 24, 1)
    assert found(mesh) == f"{sides + 2} planes, 1 cylinder"
    points = refine(*mesh, segments=6).vertices
    radius = np.hypot(*points[:, :2].T)
    assert off_drawn(points[radius > 2], mesh[0][:sides, :2]).max() < 1e-9
    assert abs(radius[(radius < 2) & (abs(points[:, 2]) < 0.999)] - 1).max() < 1e-5


@pytest.mark.parametrize(("sides", "bore_sides"), [(8, 8), (24, 8), (12, 16)])
def test_a_coarse_circle_stays_round_where_a_mesher_could_have_made_it(sides, bore_sides):
    assert found(washer(sides, 3, bore_sides, 1)) == "2 planes, 2 cylinders"


def test_a_flat_on_a_ball_stays_flat_beside_a_leaning_sliver():
    """The flat's corners are on the ball, and it leans from it no more than the sliver does."""
    vertices, faces = shapes.triangulated(shapes.lathe([(0, -1), *arc((0, 0), 1, -75, 60, 9)], 24, caps=True))
    one, other = vertices[[49, 50]]
    middle = (one + other) / 2
    bow = middle / np.linalg.norm(middle) - middle
    upwards = np.cross(middle, other - one) / np.linalg.norm(np.cross(middle, other - one))
    moved = middle + bow + 2 * np.linalg.norm(bow) * upwards * np.sign(upwards[2])
    vertices[74] = moved / np.linalg.norm(moved)
    assert refine(vertices, faces, segments=6).vertices[:, 2].max() < np.sin(np.radians(60)) + 1e-3


def test_a_post_that_free_ground_meets_gently_in_one_spot_does_not_swell():
    vertices, faces = shapes.triangulated(
        shapes.lathe([(6, -1), (4, -0.4), (2.5, -0.1), (1.3, 0), (1, 0), (1, 2), (0, 2)], 16)
    )
    vertices[:64, 2] += np.random.default_rng(0).normal(0, 0.2, 64) * np.repeat([1, 1, 0.5, 0.05], 16)
    vertices[48:50, 2] -= 0.4
    x, y, z = refine(vertices, faces, segments=6).vertices.T
    radius = np.hypot(x, y)
    assert abs(radius - 1)[(z > 0.6) & (z < 1.999) & (radius < 1.4)].max() < sag(1, 16)


def test_a_free_turned_profile_is_followed():
    def profile(steps):
        return [(1 + 0.3 * np.sin(z), z) for z in np.linspace(0, 6, steps + 1)]

    mesh, turn = as_exported(shapes.lathe(profile(12), 14, caps=True))
    assert off_turned(refine(*mesh).vertices @ turn, [(0, 0), *profile(300), (0, 6)]).max() < 0.15 * sag(1.3, 14)


def test_vertices_that_a_boolean_left_on_chords_do_not_tilt_the_rest():
    # A cylinder of 16 sides, cut lengthwise through the middle of two facets.
    ring = shapes.circle(16)[:, :2]
    mesh, turn = as_exported(shapes.prism([ring[1:3].mean(axis=0), *ring[2:13], ring[12:14].mean(axis=0)]))
    points = refine(*mesh, segments=6).vertices @ turn
    on_whole_facets = (points[:, 0] < 0) & (abs(points[:, 2]) < 0.999)
    assert abs(np.hypot(*points[on_whole_facets, :2].T) - 1).max() < 2e-5
    assert found(mesh) == "3 planes, 1 cylinder"


@pytest.mark.parametrize("decimals", [3, 4, 6])
def test_a_text_file_with_few_decimals_is_read_alike(decimals):
    profile = 10 * np.array(shaft(30))
    (vertices, faces), turn = as_exported(shapes.lathe(profile, 16, caps=True))
    mesh = vertices.astype(float).round(decimals), faces
    result = refine(*mesh)
    off = off_turned(result.vertices @ turn, [(0, 0), *profile, (0, profile[-1, 1])])
    assert off.max() < LEFT_BY_DIAGONALS * sag(10, 16)
    assert found(mesh) == "2 planes, 2 cylinders, 2 cones"


def test_a_relief_is_smoothed_and_its_base_stays_machined():
    def height(x, y):
        return 1 + 0.1 * (1 + np.cos(np.pi * x)) * (1 + np.cos(np.pi * y)) * (1 + 0.3 * x + 0.2 * y)

    top, faces = shapes.grid(10, height)
    rim = [*range(10), *range(10, 120, 11), *range(120, 110, -1), *range(110, 0, -11)]
    foot = list(range(len(top), len(top) + len(rim)))
    walls = [[rim[k], rim[k - 1], foot[k - 1], foot[k]] for k in range(len(rim))]
    mesh = shapes.triangulated((np.concatenate([top, top[rim] * [1, 1, 0]]), faces + walls))
    x, y, z = refine(mesh[0], [*mesh[1], foot[::-1]]).vertices.T
    is_base = z < 0.99
    assert abs(np.maximum(np.maximum(abs(x), abs(y)) - 1, -z)[is_base]).max() < 1e-9
    flat_x, flat_y, flat_z = refine(*shapes.triangulated((top, faces)), strength=0).vertices.T
    assert np.std((z - height(x, y))[~is_base]) < 0.5 * np.std(flat_z - height(flat_x, flat_y))


def test_a_lumpy_ball_has_no_regions():
    assert found(shapes.lumpy(shapes.triangulated(shapes.uv_sphere(16, 8)), 0.02)) == ""


def test_a_distant_shell_changes_nothing():
    part, (ball, faces) = shapes.lathe(shaft(30), 12, caps=True), shapes.lumpy(shapes.uv_sphere())
    alone, together = refine(*part), refine(*shapes.joined(part, (500 * ball + 1e4, faces)))
    assert probes.nearest(alone.vertices, together.vertices).max() < 1e-9


@pytest.mark.parametrize("build", [shapes.beveled_cube, shapes.cylinder, shapes.torus, shapes.drilled_cube])
@pytest.mark.parametrize("seed", range(3))
def test_a_move_within_rounding_makes_no_visible_change(build, seed):
    before, after = (refine(*mesh) for mesh in (build(), shapes.lumpy(build(), 1e-8, seed)))
    assert probes.distance_to(before, after.vertices[::5]).max() < 1e-5


def test_a_dragged_vertex_never_makes_the_surface_jump():
    (vertices, faces), step = shapes.lathe(shaft(15), 12, caps=True), 5e-4
    previous = Refinement(source_of((vertices, faces)), Settings())
    for _ in range(20):
        vertices = vertices.copy()
        vertices[12, 0] += step
        moved = Refinement(source_of((vertices, faces)), Settings(), previous=previous)
        assert moved.report.found() == "2 planes, 2 cylinders, 2 cones"
        if moved.vertex_count == previous.vertex_count:
            assert abs(moved.vertices() - previous.vertices()).max() < 5 * step
        previous = moved


def test_two_tiles_meet_along_their_shared_border():
    vertices, faces = shapes.lumpy(shapes.grid(8, lambda x, y: 0.3 * np.sin(3 * x + 2 * y)), 0.01)
    borders = [probes.border_points(refine(vertices, half, sharp="none")) for half in (faces[:32], faces[32:])]
    assert (probes.nearest(*borders) < 1e-9).sum() == 8 * 4 + 1


def mean_normals(mesh):
    """Each vertex's mean of its faces' normals, for every corner: what an exporter writes for smooth shading."""
    vertices, faces = mesh
    total = np.zeros_like(vertices)
    for face in faces:
        normal = np.cross(*(vertices[face[1:3]] - vertices[face[0]]))
        total[face] += normal / np.linalg.norm(normal)
    return (total / np.linalg.norm(total, axis=1, keepdims=True))[np.concatenate(faces)]


def test_shading_normals_do_not_inflate_a_beveled_box_unless_they_are_asked_for():
    mesh = shapes.beveled_cube()
    source = source_of(mesh, corner_normals=mean_normals(mesh))
    assert abs(Refinement(source, Settings()).vertices()).max() == pytest.approx(1, abs=1e-9)
    assert abs(Refinement(source, Settings(normals="mesh")).vertices()).max() > 1.05


def test_an_edited_normal_is_followed():
    mesh = shapes.lumpy(shapes.triangulated(shapes.uv_sphere()), 0.02)
    normals, is_edited = mean_normals(mesh), np.concatenate(mesh[1]) == 30
    wanted = normals[is_edited][0] + [0, 0, 0.3]
    normals[is_edited] = wanted = wanted / np.linalg.norm(wanted)
    np.testing.assert_allclose(
        Refinement(source_of(mesh, corner_normals=normals), Settings()).normals()[30], wanted, atol=1e-6
    )
