"""What Hermitri stores in a file: `object.hermitri` and `scene.hermitri`."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, PointerProperty, StringProperty
from bpy.types import Object, PropertyGroup

from ..options import with_options
from .callbacks import can_be_source, in_live

_COLORINGS = [
    ("NONE", "None", "Show the result with its own colors", 0),
    ("DISTANCE", "Distance", "Color each vertex by how far it has moved from the source's flat face", 1),
    ("CURVATURE", "Curvature", "Color convex parts red and concave parts blue, by mean curvature", 2),
]


@with_options(update=in_live("option_changed"))
class HermitriLink(PropertyGroup):
    """A result's source and options. On a source, only the display that it had before."""

    version: IntProperty(  # type: ignore[valid-type]
        name="Format Version",
        description="The format of these settings, or 0 if the object is not a result",
        options={"HIDDEN"},
    )
    source: PointerProperty(  # type: ignore[valid-type]
        name="Source",
        description="The mesh that this object refines",
        type=Object,
        poll=can_be_source,
        update=in_live("source_changed"),
    )
    live: BoolProperty(  # type: ignore[valid-type]
        name="Live",
        description="Rebuild whenever the source or a setting changes. With Use Modifiers, also on every frame, "
        "which locks the interface during renders",
        options=set(),
        update=in_live("live_changed"),
    )
    color_by: EnumProperty(  # type: ignore[valid-type]
        name="Color By",
        description="Rebuild the result with a color attribute that shows a measurement",
        items=_COLORINGS,
        options=set(),
        update=in_live("coloring_changed"),
    )
    former_display_type: StringProperty(  # type: ignore[valid-type]
        name="Former Display",
        description="How this source was displayed before it was refined",
        options={"HIDDEN"},
    )
    former_hide_render: BoolProperty(  # type: ignore[valid-type]
        name="Formerly Disabled in Renders",
        description="Whether this source was left out of renders before it was refined",
        options={"HIDDEN"},
    )


@with_options()
class HermitriSceneOptions(PropertyGroup):
    """The options that the sidebar's Refine button uses."""


CLASSES = (HermitriLink, HermitriSceneOptions)


def register() -> None:
    bpy.types.Object.hermitri = PointerProperty(type=HermitriLink)  # type: ignore[attr-defined, func-returns-value]
    bpy.types.Scene.hermitri = PointerProperty(type=HermitriSceneOptions)  # type: ignore[attr-defined, func-returns-value]


def unregister() -> None:
    del bpy.types.Scene.hermitri  # type: ignore[attr-defined]
    del bpy.types.Object.hermitri  # type: ignore[attr-defined]
