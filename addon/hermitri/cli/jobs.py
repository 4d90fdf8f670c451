"""What is to be done to each file, and what came of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core import HermitriError
from .formats import FORMATS, extension, format_of

# Takes a warning, or the name of the step under way.
Say = Callable[[str], None]


@dataclass(frozen=True)
class Job:
    input: Path
    output: Path
    settings: dict[str, Any] = field(default_factory=dict)  # in the operator's names, values and units
    objects: list[str] = field(default_factory=list)  # name patterns; none means every mesh
    overwrite: bool = False


@dataclass
class Outcome:
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    objects: list[dict[str, Any]] = field(default_factory=list)  # name, faces_before, faces_after


def pair_files(inputs: list[str], output: str, output_extension: str | None) -> list[tuple[Path, Path]]:
    """Each model file that `inputs` names or holds, with the path of its result."""
    sources, target = [Path(name) for name in inputs], Path(output)
    is_batch = len(sources) > 1 or sources[0].is_dir()
    if target.is_dir() or output.endswith(("/", "\\")) or (is_batch and extension(target) not in FORMATS):
        return _pair_in_folder(sources, target, output_extension)
    if is_batch:
        raise HermitriError(f"Several models cannot all be written to '{target}': end the command with a folder")
    format_of(target)
    if output_extension not in (None, extension(target)):
        raise HermitriError(f"--format {output_extension} contradicts the name '{target}': leave the flag out")
    return [(sources[0], target)]


def _pair_in_folder(sources: list[Path], folder: Path, output_extension: str | None) -> list[tuple[Path, Path]]:
    if folder.is_file():
        raise HermitriError(f"'{folder}' is a file: end the command with a folder for the results")
    files = [file for source in sources for file in (_models_in(source) if source.is_dir() else [source])]
    pairs: dict[str, tuple[Path, Path]] = {}
    for file in dict.fromkeys(files):
        result = folder / (f"{file.stem}.{output_extension}" if output_extension else file.name)
        # Names that differ only in case are one file on Windows and macOS.
        rival, _ = pairs.setdefault(result.name.casefold(), (file, result))
        if rival != file:
            raise HermitriError(f"'{rival}' and '{file}' would both become '{result}': give them different folders")
    return list(pairs.values())


def _models_in(folder: Path) -> list[Path]:
    # Hidden files include the "._name.obj" that macOS leaves beside each file on a shared drive.
    visible = (path for path in folder.iterdir() if not path.name.startswith(".") and not path.is_dir())
    models = sorted(path for path in visible if extension(path) in FORMATS)
    if not models:
        raise HermitriError(f"'{folder}' holds no model: give a folder with {', '.join(FORMATS)} files directly in it")
    return models
