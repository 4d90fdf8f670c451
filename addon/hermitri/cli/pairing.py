"""From the paths on the command line to each input file and the path of its result."""

import glob
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..core import HermitriError
from .extensions import FORMATS, INPUT_FORMATS, extension, format_of, is_survey
from .protection import identity

# Survey points cannot be written back as text.
TERRAIN_EXTENSION = "glb"
# Enough of a text file to get past any title and header.
SAMPLE_BYTES = 8192
THREE_NUMBERS = re.compile(rb"\d[^\d\n]*[\s,;|][^\d\n]*\d[^\n]*?[\s,;|][^\d\n]*\d")


@dataclass
class Pairing:
    pairs: list[tuple[Path, Path]] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)  # files and subfolders of the input folders


def pair_files(inputs: list[str], output: str, output_extension: str | None, recursive: bool) -> Pairing:
    sources, target = [Path(name) for name in inputs], Path(output)
    if "*" in output:
        raise HermitriError(f"'{output}' has a wildcard: end the command with a folder, and choose a type by --format")
    is_batch = len(sources) > 1 or sources[0].is_dir()
    if not is_batch and (matches := _matches(sources[0])):
        is_batch = len(matches) > 1 or matches[0].is_dir() or extension(target) not in FORMATS
        sources = sources if is_batch else matches
    if target.is_dir() or output.endswith(("/", "\\")) or (is_batch and extension(target) not in FORMATS):
        return _pair_in_folder(sources, target, output_extension, recursive)
    if is_batch:
        raise HermitriError(f"Several models cannot all be written to '{target}': end the command with a folder")
    format_of(target, FORMATS)
    if output_extension not in (None, extension(target)):
        raise HermitriError(f"--format {output_extension} contradicts the name '{target}': leave the flag out")
    return Pairing([(sources[0], target)])


def _pair_in_folder(sources: list[Path], folder: Path, output_extension: str | None, recursive: bool) -> Pairing:
    if folder.is_file():
        raise HermitriError(f"'{folder}' is a file: end the command with a folder for the results")
    pairing = Pairing()
    names: dict[Path, Path] = {}  # each file's path below the folder for the results
    for source in sources:
        matches = [path for path in _matches(source) if identity(path) != identity(folder)]
        if not matches and not source.is_dir():
            names.setdefault(source, Path(source.name))
            continue
        found = {path: Path(path.name) for path in matches if not path.is_dir()}
        for root in filter(Path.is_dir, matches or [source]):
            found |= {path: path.relative_to(root) for path in _entries(root, recursive, results=folder.resolve())}
        entries = {path: _is_input(path) for path in found}
        if not any(entries.values()):
            hint = "directly in it, or add --recursive" if not recursive else "in it"
            raise HermitriError(f"'{source}' holds no model: give a folder with {', '.join(FORMATS)} files {hint}")
        names |= {path: found[path] for path, is_input in entries.items() if is_input}
        pairing.passed_over += [path for path, is_input in entries.items() if not is_input]
    pairing.passed_over = [path for path in dict.fromkeys(pairing.passed_over) if path not in names]

    claims: dict[str, Path] = {}
    for file, name in names.items():
        new_extension = output_extension or (TERRAIN_EXTENSION if is_survey(file) else None)
        result = folder / (name.with_suffix(f".{new_extension}") if new_extension else name)
        if (rival := claims.setdefault(identity(result), file)) != file:
            raise HermitriError(f"'{rival}' and '{file}' would both become '{result}': give them different folders")
        pairing.pairs.append((file, result))
    return pairing


def _matches(pattern: Path) -> list[Path]:
    """Windows' shells leave * and ? to the program. Brackets are plain characters there, and common in names."""
    if not {"*", "?"} & set(str(pattern)) or pattern.exists():
        return []
    return sorted(map(Path, glob.glob(str(pattern).replace("[", "[[]"))))  # noqa: PTH207


def _entries(folder: Path, recursive: bool, results: Path) -> Iterator[Path]:
    """The files of a folder, and the subfolders that are not entered. A linked folder could lead in a circle."""
    for path in sorted(folder.iterdir()):
        may_enter = recursive and not path.name.startswith(".") and not path.is_symlink()
        if may_enter and path.is_dir() and path.resolve() != results:
            yield from _entries(path, recursive, results)
        else:
            yield path


def _is_input(path: Path) -> bool:
    # Hidden files include the "._name.obj" that macOS leaves beside each file on a shared drive.
    if path.name.startswith(".") or path.is_dir() or extension(path) not in INPUT_FORMATS:
        return False
    return not is_survey(path) or _looks_like_points(path)


def _looks_like_points(path: Path) -> bool:
    """Tells a survey from the license or the notes that lie beside models: most of its lines have three numbers."""
    try:
        with path.open("rb") as file:
            sample = file.read(SAMPLE_BYTES).replace(b"\0", b"")
    except OSError:
        return False
    lines = [line for line in sample.splitlines() if line.strip()]
    rows = sum(THREE_NUMBERS.search(line[:200]) is not None for line in lines)
    return rows >= 3 and 2 * rows > len(lines)
