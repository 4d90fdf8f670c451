"""Make Blender evaluate a source whose posed mesh a result needs.

Blender skips an object that is left out of renders unless something visible depends on it, and a stored pointer does
not count. A driver that reads the source's size does. It drives a plain custom property, so it stays valid in a
Blender without the add-on.
"""

from bpy.types import Object

from ..narrowing import present

_PROPERTY = "hermitri_source_size"
_PATH = f'["{_PROPERTY}"]'


def depend_on(result: Object, source: Object | None) -> None:
    """With no source, remove the dependency."""
    curve = result.animation_data.drivers.find(_PATH) if result.animation_data else None
    if curve is not None:
        if source is not None and [each.targets[0].id for each in present(curve.driver).variables] == [source]:
            return
        present(result.animation_data).drivers.remove(curve)
    if source is None:
        result.pop(_PROPERTY, None)
        return
    result[_PROPERTY] = 0.0
    driver = present(result.driver_add(_PATH).driver)
    driver.type = "SUM"  # Needs no Python, so it runs in untrusted files too.
    target = driver.variables.new().targets[0]
    target.id, target.data_path = source, "dimensions[0]"
