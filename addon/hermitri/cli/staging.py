"""Output that appears whole or not at all: it is written to a hidden folder and then moved into place."""

import filecmp
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from secrets import token_hex

from ..core import HermitriError


def check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise HermitriError(f"'{path}' is a folder: choose another name for the output")
    if path.exists() and not path.is_file():
        raise HermitriError(f"'{path}' is a device or a pipe: give the name of a file")
    if path.exists() and not overwrite:
        raise HermitriError(f"'{path}' exists: add --overwrite to replace it, or choose another name")


def check_writable(path: Path, overwrite: bool) -> None:
    """Try writing, since permissions do not show a read-only drive, a forbidden name or another program's lock."""
    try:
        check_free(path, overwrite)
        with no_empty_folders([path]), staging_folder(path) as staging:
            (staging / path.name).touch()
        if path.exists():
            path.open("ab").close()
    except OSError as error:
        raise HermitriError(f"'{path}' cannot be written ({error.strerror}): choose another place") from None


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
    # Not tempfile's, which is private: on Windows, a file that is moved out of it stays so.
    folder = output.parent.absolute() / f".hermitri-{token_hex(4)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        for leftover in folder.parent.glob(f"{folder.name}.*"):
            leftover.unlink()


def publish(staged: Path, output: Path, overwrite: bool) -> None:
    """Move `staged` to `output`, after the sidecar files that were written beside it. A failure undoes every move."""
    sidecars = {}
    for file in sorted(staged.parent.rglob("*")):
        place = output.parent / file.relative_to(staged.parent)
        if file.is_file() and file != staged and not _same_content(file, place):
            sidecars[file] = place
    for place in [*sidecars.values(), output]:
        check_free(place, overwrite)
    with no_empty_folders([*sidecars.values()]), ExitStack() as undo:
        for file, place in sidecars.items():
            place.parent.mkdir(parents=True, exist_ok=True)
            if place.exists():
                undo.callback(place.replace(staged.with_name(token_hex(8))).replace, place)
            undo.callback(file.replace(place).unlink)
        staged.replace(output)
        undo.pop_all()


def _same_content(file: Path, other: Path) -> bool:
    return other.is_file() and filecmp.cmp(file, other, shallow=False)
