"""Output that appears whole or not at all: it is written to a hidden folder and then moved into place."""

import filecmp
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core import HermitriError


def check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise HermitriError(f"'{path}' is a folder: choose another name for the output")
    if path.exists() and not overwrite:
        raise HermitriError(f"'{path}' exists: add --overwrite to replace it, or choose another name")


@contextmanager
def no_empty_folders(outputs: list[Path]) -> Iterator[None]:
    """Removes the folders that were made on the way to `outputs`, if nothing was written to them."""
    new_folders = {folder for output in outputs for folder in output.parents if not folder.exists()}
    try:
        yield
    finally:
        for folder in sorted(new_folders, reverse=True):
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def staging_folder(output: Path) -> Iterator[Path]:
    """A temporary folder beside `output`, so that moving a file out of it is a rename."""
    output.parent.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=".hermitri-", dir=output.parent)).absolute()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        for leftover in folder.parent.glob(f"{folder.name}.*"):
            leftover.unlink()


def publish(staged: Path, output: Path, overwrite: bool) -> None:
    """Move `staged` to `output`, after the material, buffer and texture files that were written beside it."""
    moves = {}
    for companion in sorted(staged.parent.rglob("*")):
        place = output.parent / companion.relative_to(staged.parent)
        if companion.is_file() and companion != staged and not _same_content(companion, place):
            moves[companion] = place
    moves[staged] = output
    for place in moves.values():
        check_free(place, overwrite)
    for file, place in moves.items():
        place.parent.mkdir(parents=True, exist_ok=True)
        file.replace(place)


def _same_content(file: Path, other: Path) -> bool:
    return other.is_file() and filecmp.cmp(file, other, shallow=False)
