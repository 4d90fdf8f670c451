"""`object.hermitri_modifier`: the modifier's options as properties. It stores nothing, since the modifier does."""

from typing import Any

import bpy
from bpy.props import IntProperty, PointerProperty
from bpy.types import PropertyGroup

from ..core import MAX_SEGMENTS
from ..options import with_options
from .accessors import accessors


def render_segments_property() -> Any:
    return IntProperty(
        name="Render Segments",
        description="Segments in renders, and in the exports that use their settings. Zero uses Segments",
        min=0,
        max=MAX_SEGMENTS,
        soft_max=16,
        options=set(),
    )


def _kept_in_the_modifier(group: type[PropertyGroup]) -> type[PropertyGroup]:
    for name, declared in group.__annotations__.items():
        numbers = {item[0]: item[-1] for item in declared.keywords.get("items", ())}
        group.__annotations__[name] = declared.function(**declared.keywords, **accessors(name, numbers))
    return group


@_kept_in_the_modifier
@with_options()
class HermitriModifierOptions(PropertyGroup):
    render_segments: render_segments_property()  # type: ignore[valid-type]


CLASSES = (HermitriModifierOptions,)


def register() -> None:
    bpy.types.Object.hermitri_modifier = PointerProperty(type=HermitriModifierOptions)  # type: ignore[attr-defined, func-returns-value]


def unregister() -> None:
    del bpy.types.Object.hermitri_modifier  # type: ignore[attr-defined]
