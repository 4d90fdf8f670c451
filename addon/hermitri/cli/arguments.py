"""The flags. Those for the refinement are made from the operator's properties, so the two cannot drift apart."""

import argparse
import math
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import bpy

from ..core import HermitriError
from ..options import DEFAULTS
from ..presets import preset_names, preset_values
from .console import write
from .extensions import FORMATS, INPUT_FORMATS

MANIFEST = Path(__file__).parent.parent / "blender_manifest.toml"
# Blender stores a property with no upper limit as the largest 32-bit float.
UNLIMITED = 1e38


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise HermitriError(f"{message[0].upper()}{message[1:]}; see 'hermitri --help'")

    def _print_message(self, message: str, file: Any = None) -> None:
        write(file, message)


def version() -> str:
    return str(tomllib.loads(MANIFEST.read_text(encoding="utf-8"))["version"])


def parse(arguments: list[str]) -> argparse.Namespace:
    """The flags' values, with those of the refinement gathered in `settings` in the operator's own units.

    `survey_settings` are the same for survey points, which start from the Terrain preset.
    """
    parsed = build_parser().parse_intermixed_args([_with_hyphens(argument) for argument in arguments])
    if len(parsed.paths) < 2:
        raise HermitriError("Give a model and a name for the result, as in 'hermitri in.obj out.glb'")
    *parsed.inputs, parsed.output = parsed.paths
    given = {name: value for name, value in vars(parsed).items() if name in DEFAULTS and value is not None}
    parsed.settings = {**DEFAULTS, **(preset_values(parsed.preset) if parsed.preset else {}), **given}
    parsed.survey_settings = {**DEFAULTS, **preset_values(parsed.preset or "Terrain"), **given}
    return parsed


def build_parser() -> Parser:
    parser = Parser(
        prog="hermitri",
        usage="hermitri INPUT... OUTPUT [options]",
        description="Refine the meshes in model files into smooth surfaces.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "paths",
        nargs="*",
        metavar="INPUT... OUTPUT",
        help=f"a model and its result, or models and folders and then a folder ({', '.join(INPUT_FORMATS)})",
    )
    add = parser.add_argument
    add("--version", action="version", version=f"hermitri {version()} with Blender {bpy.app.version_string}")
    add("--format", type=_extension, choices=FORMATS, metavar="EXT", help="of results in a folder (default: as input)")
    add("--overwrite", action="store_true", help="replace files that exist")
    add("--skip-existing", action="store_true", help="leave out the inputs whose results exist")
    add("--recursive", action="store_true", help="read subfolders too, and repeat them in the folder for the results")
    add("--quiet", action="store_true", help="print only warnings and errors")
    add("--columns", default="", metavar="X,Y,Z", help="a survey's columns, by name or number, or as in PNEZD")
    add("--objects", action="append", default=[], metavar="NAME", help="refine only this; takes * and ?; repeatable")
    add("--fill-holes", action="store_true", help="close every hole with a smooth patch before refining")
    add("--preset", metavar="NAME", help=f"a preset, which other flags override: {', '.join(preset_names())}")
    add("--jobs", type=_number(int, 1, math.inf), default=1, metavar="N", help="files to work on at once (default: 1)")
    add("--report", type=Path, metavar="FILE", help="write what happened to each file, as JSON")
    refinement = parser.add_argument_group("refinement")
    for prop in _operator_properties():
        refinement.add_argument(f"--{prop.identifier.replace('_', '-')}", **_flag_details(prop))
    return parser


def in_flag_units(settings: dict[str, Any]) -> dict[str, Any]:
    """`settings` as they would be typed: angles in degrees and choices in lower case."""
    return {prop.identifier: _as_typed(prop, settings[prop.identifier]) for prop in _operator_properties()}


def _operator_properties() -> list[Any]:
    operators: Any = bpy.ops
    return [prop for prop in operators.hermitri.refine.get_rna_type().properties if prop.identifier in DEFAULTS]


def _flag_details(prop: Any) -> dict[str, Any]:
    default = _as_typed(prop, prop.default)
    if prop.type == "BOOLEAN":
        default = "on" if default else "off"
        details: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
    elif prop.type == "ENUM":
        choices = [item.identifier.lower() for item in prop.enum_items]
        details = {"type": _choice(choices), "metavar": f"{{{','.join(choices)}}}"}
    elif prop.type == "STRING":
        default, details = "none", {"metavar": "NAME"}
    elif prop.subtype == "ANGLE":
        degrees = _number(float, _as_typed(prop, prop.hard_min), _as_typed(prop, prop.hard_max))
        details = {"type": lambda text: math.radians(degrees(text)), "metavar": "DEGREES"}
    else:
        kind = int if prop.type == "INT" else float
        details = {"type": _number(kind, prop.hard_min, prop.hard_max), "metavar": "N"}
    return {**details, "help": f"{prop.description} (default: {default})".replace("%", "%%")}


def _as_typed(prop: Any, value: Any) -> Any:
    if prop.subtype == "ANGLE":
        return round(math.degrees(value), 4)
    return value.lower() if prop.type == "ENUM" else value


def _number(kind: Callable[[str], float], least: float, most: float) -> Callable[[str], float]:
    span = f"from {least:g} to {most:g}" if most < UNLIMITED else f"of {least:g} or more"

    def convert(text: str) -> float:
        try:
            if least <= (value := kind(text)) <= most:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"'{text}' is not a {'whole ' if kind is int else ''}number {span}")

    return convert


def _choice(choices: list[str]) -> Callable[[str], str]:
    def convert(text: str) -> str:
        name = text.lower().replace("-", "_")
        if name not in choices:
            raise argparse.ArgumentTypeError(f"'{text}' is not one of {', '.join(choices)}")
        return name.upper()

    return convert


def _extension(text: str) -> str:
    return text.lower().removeprefix(".")


def _with_hyphens(argument: str) -> str:
    """Lets a flag be spelled exactly as its property is: --sharp_angle for --sharp-angle."""
    name, equals, value = argument.partition("=")
    return name.replace("_", "-") + equals + value if argument.startswith("--") else argument
