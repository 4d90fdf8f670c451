"""Blender's operator presets for Refine, supplied and user-saved, read as data and never run."""

import ast
from pathlib import Path

import bpy

from .core import HermitriError
from .options import DEFAULTS, Options

_SUBDIRECTORY = "operator/hermitri.refine"
_SUPPLIED_ROOT = Path(__file__).with_name("supplied")
# How Blender's preset menus write these signs in a file's name.
_SPELLED = {"+": "_plus_", ":": "_colon_", "/": "_slash_"}


def preset_names() -> list[str]:
    return sorted(_shown_name(path) for path in _preset_files().values())


def preset_values(name: str) -> dict[str, object]:
    """The operator's keyword arguments in a preset. Case, spaces, hyphens and underscores in `name` do not matter."""
    files = _preset_files()
    alike = (path for key, path in files.items() if _letters(key) == _letters(name))
    path = files.get(_lookup_key(name)) or next(alike, None)
    if path is None:
        raise HermitriError(f"There is no preset {name!r}: choose from {', '.join(preset_names())}")
    values = {}
    try:
        for statement in ast.parse(path.read_bytes()).body:
            match statement:
                case ast.Assign([ast.Attribute(ast.Name("op"), option)], value) if option in DEFAULTS:
                    values[option] = ast.literal_eval(value)
    except (OSError, SyntaxError, TypeError, ValueError):
        raise HermitriError(f"The preset file {path} does not hold plain values: save the preset again") from None
    return values


def save_preset(name: str, options: Options) -> None:
    """Write a user preset in the form that Blender's own preset menu writes."""
    if not _letters(name):
        raise HermitriError("The preset has no name: give it one with a letter or a digit")
    stem = "".join(
        _SPELLED.get(letter, letter if letter.isalnum() or letter == "-" else "_") for letter in name.strip()
    )
    lines = ["import bpy", "op = bpy.context.active_operator", ""]
    lines += [f"op.{option} = {value!r}" for option, value in options.items()]
    folder = Path(bpy.utils.user_resource("SCRIPTS", path=f"presets/{_SUBDIRECTORY}"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{stem}.py").write_text("\n".join(lines) + "\n", encoding="utf-8")
    except OSError as error:
        raise HermitriError(f"The preset cannot be written ({error.strerror}): check {folder}") from None


def _preset_files() -> dict[str, Path]:
    supplied = _SUPPLIED_ROOT / "presets" / _SUBDIRECTORY
    saved = [Path(folder) for folder in bpy.utils.preset_paths(_SUBDIRECTORY) if Path(folder) != supplied]
    # A saved preset hides a supplied one of the same name.
    return {
        _lookup_key(_shown_name(path)): path for folder in [supplied, *saved] for path in sorted(folder.glob("*.py"))
    }


def _shown_name(path: Path) -> str:
    return bpy.path.display_name(path.name)


def _lookup_key(name: str) -> str:
    return "".join(letter for letter in name.casefold() if letter.isalnum() or letter in _SPELLED)


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def register() -> None:
    bpy.utils.register_preset_path(str(_SUPPLIED_ROOT))  # type: ignore[attr-defined]


def unregister() -> None:
    bpy.utils.unregister_preset_path(str(_SUPPLIED_ROOT))  # type: ignore[attr-defined]
