"""The options of a refinement, declared once for the operator, the sidebar and every result."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any, TypeVar

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context

from .core import MAX_SEGMENTS, MAX_STRENGTH, SCHEMES, HermitriError, Settings

Options = Mapping[str, Any]
Owner = TypeVar("Owner", bound=type)

_CORE_DEFAULTS = asdict(Settings())
DEFAULTS: Options = {
    **{name: value.upper() if isinstance(value, str) else value for name, value in _CORE_DEFAULTS.items()},
    "custom_normals": False,
    "use_modifiers": False,
    "relax_group": "",
    "border_gap": 3.0,
}
# The options that are lengths in the scene, so that an object's scale changes what they mean to its mesh.
DISTANCES = ("tolerance", "max_distance")

# Files store an enum item's number, so the numbers never change.
_SCHEMES = [(scheme.name.upper(), scheme.label, scheme.description, scheme.number) for scheme in SCHEMES.values()]
_NORMALS = [
    ("AUTO", "Auto", "Custom normals if they say more than plain flat or smooth shading, else fitted normals", 0),
    ("MESH", "Mesh", "The normals that Blender shades the mesh with", 1),
    ("FITTED", "Fitted", "Normals fitted to the vertices around each vertex, ignoring custom normals", 2),
]
_SHARP = [
    ("AUTO", "Auto", "Creases. Outside Cage mode also what is shaded sharp, or by angle if all is shaded flat", 0),
    ("MARKED", "Marked", "Creases, and edges that are marked sharp", 1),
    ("ANGLE", "Angle", "Edges whose faces meet at more than the angle", 2),
    ("NONE", "None", "Round every edge", 3),
]
_MODES = [
    ("SURFACE", "Surface", "Pass through the vertices: for CAD exports, scans and finished models", 0),
    ("CAGE", "Cage", "Follow the vertices as Subdivision Surface does, at full size: for cages built by hand", 2),
    ("HEIGHT_FIELD", "Height Field", "Bend along local Z only, for terrain. Loose points are triangulated first", 1),
]

_DECLARATIONS: dict[str, tuple[Callable[..., Any], str, str, dict[str, Any]]] = {
    "scheme": (EnumProperty, "Scheme", "The kind of patch that fills each face", {"items": _SCHEMES}),
    "segments": (
        IntProperty,
        "Segments",
        "Pieces that each edge is cut into. With a tolerance, the most that any edge gets",
        {"min": 1, "max": MAX_SEGMENTS, "soft_max": 16},
    ),
    "relax": (
        FloatProperty,
        "Relax",
        "How far the surface may leave the vertices to be fairer. It keeps its volume, creases and flats. "
        "In Cage mode it only removes noise",
        {"min": 0.0, "max": 1.0, "subtype": "FACTOR"},
    ),
    "relax_group": (StringProperty, "Relax Group", "A vertex group of the source whose weights scale Relax", {}),
    "tolerance": (
        FloatProperty,
        "Tolerance",
        "Use the fewest faces that stay within this distance of the smooth surface. Zero cuts every edge alike",
        {"min": 0.0, "soft_max": 1.0, "step": 0.01, "precision": 4, "subtype": "DISTANCE"},
    ),
    "max_distance": (
        FloatProperty,
        "Max Distance",
        "The furthest that the surface may leave the source's faces. Zero sets no limit. Not used in Cage mode",
        {"min": 0.0, "soft_max": 1.0, "step": 0.01, "precision": 4, "subtype": "DISTANCE"},
    ),
    "normals": (EnumProperty, "Normals", "The normals that the surface follows", {"items": _NORMALS}),
    "sharp": (EnumProperty, "Sharp Edges", "The edges that stay sharp", {"items": _SHARP}),
    "sharp_angle": (
        FloatProperty,
        "Angle",
        "Where the angle decides, edges whose faces meet at more than this stay sharp",
        {"min": 0.0, "max": math.pi, "precision": 3, "subtype": "ANGLE"},
    ),
    "strength": (
        FloatProperty,
        "Strength",
        "How far the faces bulge. At 0 they stay flat, and at 1 the surface is smooth",
        {"min": 0.0, "max": MAX_STRENGTH, "soft_max": 1.0, "subtype": "FACTOR"},
    ),
    "mode": (
        EnumProperty,
        "Mode",
        "What the vertices are: points of a surface, handles of a cage, or heights",
        {"items": _MODES},
    ),
    "limit_overshoot": (
        BoolProperty,
        "Limit Overshoot",
        "In a height field, keep level ground level and make no new peak or pit",
        {},
    ),
    "border_gap": (
        FloatProperty,
        "Border Gap",
        "Leave out the border triangles of loose points that are this many times longer than the points' spacing. "
        "Zero fills the convex hull",
        {"min": 0.0, "soft_max": 20.0, "step": 50, "precision": 1},
    ),
    "keep_unselected": (
        BoolProperty,
        "Keep Unselected",
        "When refining selected faces, include the rest of the mesh, joined to them without a crack",
        {},
    ),
    "custom_normals": (
        BoolProperty,
        "Custom Normals",
        "Store the surface's exact normals in the result, for clean reflections from few faces",
        {},
    ),
    "use_modifiers": (
        BoolProperty,
        "Use Modifiers",
        "Refine the mesh as its modifiers and shape keys leave it, instead of passing them on to the result",
        {},
    ),
}


def with_options(update: Callable[[Any, Context], None] | None = None) -> Callable[[Owner], Owner]:
    """A class decorator that gives an operator or a property group one property for each option."""

    def declare(owner: Owner) -> Owner:
        shared: dict[str, Any] = {"options": set()}  # No option can be animated.
        if update:
            shared["update"] = update
        owner.__annotations__ = {
            name: kind(name=label, description=tooltip, default=DEFAULTS[name], **details, **shared)
            for name, (kind, label, tooltip, details) in _DECLARATIONS.items()
        } | owner.__annotations__
        return owner

    return declare


def options_of(owner: object) -> Options:
    return {name: getattr(owner, name) for name in DEFAULTS}


def set_options(owner: object, options: Options) -> None:
    for name, value in options.items():
        setattr(owner, name, value)


def completed(options: Options) -> Options:
    """`options`, checked, with defaults for those that are left out."""
    for name, value in options.items():
        if name not in DEFAULTS:
            raise HermitriError(f"Unknown option {name!r}: choose from {', '.join(DEFAULTS)}")
        if isinstance(DEFAULTS[name], bool) and not isinstance(value, bool):
            raise HermitriError(f"{name} is {value!r}: give True or False")
    checked = {**DEFAULTS, **options}
    core_settings(checked)
    return checked | {name: checked[name].upper() for name, value in _CORE_DEFAULTS.items() if isinstance(value, str)}


def core_settings(options: Options) -> Settings:
    values: Options = {name: options[name] for name in _CORE_DEFAULTS}
    spelled: Options = {name: value.lower() if isinstance(value, str) else value for name, value in values.items()}
    return Settings(**spelled)
