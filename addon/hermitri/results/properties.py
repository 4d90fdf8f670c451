"""What Hermitri stores in a file: `hermitri` on objects, scenes, and the meshes and keys of results."""

from typing import Any

from bpy.props import BoolProperty, EnumProperty, IntProperty, PointerProperty, StringProperty
from bpy.types import Key, Mesh, Object, PropertyGroup, Scene

from ..options import with_options
from .callbacks import can_be_source, in_live

_COLORINGS = [
    ("NONE", "None", "Show the result with its own colors", 0),
    ("DISTANCE", "Distance", "Color each vertex by how far it has moved from the source's flat face", 1),
    ("CURVATURE", "Curvature", "Color convex parts red and concave parts blue, by mean curvature", 2),
    ("REGIONS", "Regions", "Give each plane, cylinder or other recognized shape a color. Free-form faces are gray", 3),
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
        description="Rebuild the result with a color attribute that shows a measurement, or what was recognized",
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
    former_settings: StringProperty(  # type: ignore[valid-type]
        name="Former Settings",
        description="The ray visibility and physics that this source had before it was refined",
        options={"HIDDEN"},
    )


class HermitriRecord(PropertyGroup):
    """What was last written to a result's mesh or shape keys."""


@with_options()
class HermitriSceneOptions(PropertyGroup):
    """The options that the sidebar's Refine button uses."""


CLASSES = (HermitriLink, HermitriRecord, HermitriSceneOptions)

_GROUPS: dict[Any, type[PropertyGroup]] = {
    Object: HermitriLink,
    Scene: HermitriSceneOptions,
    Mesh: HermitriRecord,
    Key: HermitriRecord,
}


def register() -> None:
    for owner, group in _GROUPS.items():
        owner.hermitri = PointerProperty(type=group)  # type: ignore[func-returns-value]
    # A library override saves a plain property, but not a group that its original lacks.
    Object.hermitri_former = StringProperty(  # type: ignore[attr-defined, func-returns-value]
        name="Former Display",
        description="How this overridden source was displayed before it was refined",
        options={"HIDDEN"},
        override={"LIBRARY_OVERRIDABLE"},
    )


def unregister() -> None:
    del Object.hermitri_former  # type: ignore[attr-defined]
    for owner in _GROUPS:
        del owner.hermitri
