"""Keep a result in place when a transform is applied, or the origin is set, on it or on its source.

Either changes an object's matrix and its vertices so that the two cancel. Blender does not announce that, so each
result stores how both objects were last seen. An undo then shows as the opposite change.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bpy.types import Mesh, Object
from mathutils import Matrix

from ..core import Array
from ..narrowing import mesh_of
from .links import link_of

_SAMPLED_VERTICES = 16
_MATRIX_ENTRIES = 2 * 16  # An observation starts with two 4 x 4 matrices.
# A matrix counts as applied if it predicts all but this share of the sampled vertices' motion. Rounding is far less.
_UNEXPLAINED_SHARE = 0.25
# Object matrices have 32 bits.
_ROUNDING = 1e-5


def placement_of(result: Object) -> Array | None:
    """The matrix from the source's space to that of the result's mesh, unless they are the same."""
    stored = link_of(result).get("placement")
    return None if stored is None else np.array(stored).reshape(4, 4)


def remember_placement(result: Object) -> None:
    link = link_of(result)
    link["seen_source"] = _observation(link.source)
    link["seen_result"] = _observation(result)


def notice_transforms(result: Object) -> bool:
    """Follow transforms applied since the last call. Returns whether the result's mesh changed in some other way."""
    link = link_of(result)
    source_before, result_before = (np.array(link.get(name, [])) for name in ("seen_source", "seen_result"))
    remember_placement(result)
    result_now = np.array(link["seen_result"])
    on_source = _applied_matrix(source_before, np.array(link["seen_source"]))
    on_result = _applied_matrix(result_before, result_now)
    if on_source is not None or on_result is not None:
        placement = placement_of(result)
        placement = np.eye(4) if placement is None else placement
        if on_source is not None:
            placement = placement @ np.linalg.inv(on_source)
        if on_result is not None:
            placement = on_result @ placement
            link["has_own_space"] = True
        _store(link, placement)
    if on_result is not None or not len(result_before):
        return False
    return not np.array_equal(result_before[_MATRIX_ENTRIES:], result_now[_MATRIX_ENTRIES:], equal_nan=True)


def adopt_source_space(duplicates: Sequence[Object]) -> None:
    """Move what was applied on the source into the transforms of these results, which share one mesh and placement.

    Their modifiers then act in the same space as the source's.
    """
    placement = placement_of(duplicates[0])
    if placement is None or not all(_can_absorb(duplicate, placement) for duplicate in duplicates):
        return
    change = Matrix(placement.tolist())
    mesh_of(duplicates[0]).transform(change.inverted_safe(), shape_keys=True)
    link_of(duplicates[0].data)["checksum"] = ""  # The vertices have moved, so the mesh needs a rebuild.
    for duplicate in duplicates:
        basis = duplicate.matrix_basis @ change
        duplicate.matrix_world = (
            duplicate.matrix_world @ change
        )  # The rebuild reads this before Blender would work it out.
        duplicate.matrix_basis = basis
        _store(link_of(duplicate), np.eye(4))
        remember_placement(duplicate)


def _can_absorb(result: Object, placement: Array) -> bool:
    """An object's transform cannot hold a shear, and its children would move with it."""
    axes = (np.array(result.matrix_basis) @ placement)[:3, :3]
    lengths = np.linalg.norm(axes, axis=0)
    if link_of(result).get("has_own_space") or result.children or not lengths.all():
        return False
    return np.allclose((axes / lengths).T @ (axes / lengths), np.eye(3), atol=_ROUNDING)


def _store(link: Any, placement: Array) -> None:
    if np.allclose(placement, np.eye(4), rtol=0, atol=_ROUNDING):
        link.pop("placement", None)
        link.pop("has_own_space", None)
    else:
        link["placement"] = placement.ravel().tolist()


def _observation(owner: Object | None) -> list[float]:
    """Two matrices, the number of vertices, and the places of a few."""
    if owner is None or not isinstance(owner.data, Mesh):
        return [0.0]
    vertices = owner.data.vertices
    indices = range(0, len(vertices), len(vertices) // _SAMPLED_VERTICES + 1)
    rows = [*owner.matrix_basis, *_world_matrix(owner), [len(vertices)], *(vertices[index].co for index in indices)]  # type: ignore[misc]
    return [float(number) for row in rows for number in row[:]]


def _world_matrix(owner: Object) -> Matrix:
    """Like `matrix_world`, which is out of date on a disabled object and just after an undo."""
    if owner.parent is None:
        return owner.matrix_basis
    return _world_matrix(owner.parent) @ owner.matrix_parent_inverse @ owner.matrix_basis


def _applied_matrix(before: Array, now: Array) -> Array | None:
    """The matrix that went into the vertices between two observations, if any."""
    if (
        len(before) != len(now)
        or np.array_equal(before[_MATRIX_ENTRIES:], now[_MATRIX_ENTRIES:])
        or not np.isfinite([before, now]).all()
    ):
        return None
    samples_before, samples_now = (
        before[_MATRIX_ENTRIES + 1 :].reshape(-1, 3),
        now[_MATRIX_ENTRIES + 1 :].reshape(-1, 3),
    )
    allowed = _UNEXPLAINED_SHARE * np.abs(samples_now - samples_before).sum()
    # Try the object's own matrix, then its world matrix, for when a parent's transform was applied too.
    for old, new in zip(before[:_MATRIX_ENTRIES].reshape(2, 4, 4), now[:_MATRIX_ENTRIES].reshape(2, 4, 4), strict=True):
        if np.linalg.det(old) and np.linalg.det(new):
            matrix: Array = np.linalg.solve(new, old)
            if np.abs(samples_before @ matrix[:3, :3].T + matrix[:3, 3] - samples_now).sum() < allowed:
                return matrix
    return None
