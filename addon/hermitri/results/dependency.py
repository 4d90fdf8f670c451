"""Make Blender evaluate a source whose posed mesh a result needs, and treat that result as animated.

Blender skips an object that is left out of renders unless something visible depends on it, and a stored pointer does
not count. A driver that reads the source's size does. It drives a plain custom property, so it stays valid in a
Blender without the add-on.

The Alembic and USD exporters write a mesh on every frame only if it has animation of its own. An empty NLA track
counts, and unlike a driver is never evaluated.
"""

from typing import Any

from bpy.types import Object

from ..meshes.animation import drivers_of, remove_drivers, targets_of
from ..tracking.history import noting
from .links import link_of

_PROPERTY = "hermitri_source_size"
_PATH = f'["{_PROPERTY}"]'
_TRACK = "Hermitri Live"


def follow_dependency(result: Object) -> None:
    link = link_of(result)
    source = link.source if link.use_modifiers else None
    _depend_on(result, source)
    if result.data is not None and not result.data.library:
        mark_animated(result.data, link.use_modifiers and link.live)


def remove_dependency(result: Object) -> None:
    remove_drivers(result, _PATH)
    result.pop(_PROPERTY, None)


def mark_animated(mesh: Any, is_animated: bool) -> None:
    track = mesh.animation_data.nla_tracks.get(_TRACK) if mesh.animation_data else None
    if is_animated and track is None:
        mesh.animation_data_create().nla_tracks.new().name = _TRACK
    elif track is not None and not is_animated:
        mesh.animation_data.nla_tracks.remove(track)


def _depend_on(result: Any, source: Object | None) -> None:
    curves = [curve for curve in drivers_of(result) if curve.data_path == _PATH]
    if source is not None and [target.id for curve in curves for target in targets_of(curve)] == [source]:
        return
    remove_dependency(result)
    if source is None:
        return
    with noting(result):
        result[_PROPERTY] = 0.0
        driver = result.driver_add(_PATH).driver
        driver.type = "SUM"  # Needs no Python, so it runs in untrusted files too.
        target = driver.variables.new().targets[0]
        target.id = source
        target.data_path = "dimensions[0]"
