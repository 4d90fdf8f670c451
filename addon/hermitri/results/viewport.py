"""Switch a 3D viewport's shading for inspection, and switch it back."""

from typing import Any

from bpy.types import Context

from ..narrowing import present

_former_shading: dict[int, dict[str, Any]] = {}


def shading_of(context: Context) -> Any:
    view = context.space_data
    return getattr(view, "shading", None) if view is not None and view.type == "VIEW_3D" else None


def show_color_attribute(context: Context, show: bool) -> None:
    if (shading := shading_of(context)) is None:
        return
    if show:
        _switch(shading, type="SOLID", light="STUDIO", color_type="VERTEX")
    elif shading.color_type == "VERTEX":
        _switch_back(shading)


def shows_zebra(shading: Any) -> bool:
    return shading.type == "SOLID" and shading.light == "MATCAP" and _is_zebra(shading.studio_light)


def toggle_zebra(context: Context) -> None:
    shading = shading_of(context)
    if shows_zebra(shading):
        _switch_back(shading)
    else:
        matcap = next(light.name for light in present(context.preferences).studio_lights if _is_zebra(light.name))
        _switch(shading, type="SOLID", light="MATCAP", studio_light=matcap, color_type="SINGLE")


def _is_zebra(matcap: str) -> bool:
    """Blender 5 renamed its striped matcap from reflection_check_horizontal to check_reflection_horizontal."""
    return "reflection" in matcap and "horizontal" in matcap


def _switch(shading: Any, **settings: str) -> None:
    view_type, shading.type = shading.type, "SOLID"  # The choices of the other settings depend on it.
    former = {name: getattr(shading, name) for name in ("light", "studio_light", "color_type")}
    _former_shading.setdefault(shading.as_pointer(), former | {"type": view_type})
    for name, value in settings.items():
        setattr(shading, name, value)


def _switch_back(shading: Any) -> None:
    former = _former_shading.pop(shading.as_pointer(), {"light": "STUDIO", "color_type": "MATERIAL"})
    shading.type = "SOLID"
    for name, value in former.items():
        setattr(shading, name, value)
