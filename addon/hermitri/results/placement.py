"""Keep a result in place when a transform is applied, or the origin is set, on it or on its source.

Either changes an object's matrix and its vertices so that the two cancel. Blender does not announce that, so each
result stores how both objects were last seen. Being stored, this also sees an undo as the opposite change.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bpy.types import Mesh, Object
from mathutils import Matrix

from ..core import Array
from ..narrowing import mesh_of
from .links import link_of

_PROBES = 16
_MATRICES = 2 * 16  # The numbers at the start of a sighting.
# A matrix explains a change of the probes if it leaves less than this share of it. Rounding leaves far less.
_UNEXPLAINED_SHARE = 0.25
# Object matrices have 32 bits.
_ROUNDING = 1e-5


def placement_of(result: Object) -> Array | None:
    """The matrix from the source's space to that of the result's mesh, unless they are the same."""
    stored = link_of(result).get("placement")
    return None if stored is None else np.array(stored).reshape(4, 4)


def remember_placement(result: Object) -> None:
    link = link_of(result)
    link["seen_source"] = _sighting(link.source)
    link["seen_result"] = _sighting(result)


def notice_transforms(result: Object) -> bool:
    """Take in what was applied since the last look. Returns whether the result's mesh changed in some other way."""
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
    return not np.array_equal(result_before[_MATRICES:], result_now[_MATRICES:], equal_nan=True)


def adopt_source_space(twins: Sequence[Object]) -> None:
    """Move what was applied on the source into the transforms of these results, which share one mesh and placement.

    Their modifiers then act in the same space as the source's.
    """
    placement = placement_of(twins[0])
    if placement is None or not all(_can_take(twin, placement) for twin in twins):
        return
    change = Matrix(placement.tolist())
    mesh_of(twins[0]).transform(change.inverted_safe(), shape_keys=True)
    link_of(twins[0].data)["checksum"] = ""  # An undo may have restored it as it is wanted, and now it has moved.
    for twin in twins:
        basis = twin.matrix_basis @ change
        twin.matrix_world = twin.matrix_world @ change  # The rebuild reads this before Blender would work it out.
        twin.matrix_basis = basis
        _store(link_of(twin), np.eye(4))
        remember_placement(twin)


def _can_take(result: Object, placement: Array) -> bool:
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


def _sighting(owner: Object | None) -> list[float]:
    """Two matrices, the number of vertices, and the places of a few."""
    if owner is None or not isinstance(owner.data, Mesh):
        return [0.0]
    vertices = owner.data.vertices
    indices = range(0, len(vertices), len(vertices) // _PROBES + 1)
    rows = [*owner.matrix_basis, *_under_parents(owner), [len(vertices)], *(vertices[index].co for index in indices)]  # type: ignore[misc]
    return [float(number) for row in rows for number in row[:]]


def _under_parents(owner: Object) -> Matrix:
    """Like `matrix_world`, which is out of date on a disabled object and just after an undo."""
    if owner.parent is None:
        return owner.matrix_basis
    return _under_parents(owner.parent) @ owner.matrix_parent_inverse @ owner.matrix_basis


def _applied_matrix(before: Array, now: Array) -> Array | None:
    """The matrix that went into the vertices between two sightings, if one did."""
    if (
        len(before) != len(now)
        or np.array_equal(before[_MATRICES:], now[_MATRICES:])
        or not np.isfinite([before, now]).all()
    ):
        return None
    probes_before, probes_now = before[_MATRICES + 1 :].reshape(-1, 3), now[_MATRICES + 1 :].reshape(-1, 3)
    allowed = _UNEXPLAINED_SHARE * np.abs(probes_now - probes_before).sum()
    # The object's own matrix tells it, unless its parent's transform was applied at the same time.
    for old, new in zip(before[:_MATRICES].reshape(2, 4, 4), now[:_MATRICES].reshape(2, 4, 4), strict=True):
        if np.linalg.det(old) and np.linalg.det(new):
            matrix: Array = np.linalg.solve(new, old)
            if np.abs(probes_before @ matrix[:3, :3].T + matrix[:3, 3] - probes_now).sum() < allowed:
                return matrix
    return None
