"""One file's way through the command."""

from dataclasses import dataclass, field
from pathlib import Path

from ..formats import format_of
from ..jobs import Say
from .ply_file import PlyHeader


@dataclass
class Passage:
    """Besides the scene, all that the writer learns from the reader: what the input says and Blender cannot hold."""

    input: Path
    scratch: Path
    warn: Say
    columns: str = ""
    notes: list[str] = field(default_factory=list)
    missing_textures: list[str] = field(default_factory=list)
    credit: str = ""  # the copyright notice
    mtl_statements: dict[str, list[str]] = field(default_factory=dict)  # by material
    ply_header: PlyHeader = field(default_factory=PlyHeader)
    stl_colour_title: bytes | None = None  # the title says how the colours are packed; None if there are none
    has_tangents: bool = False
    metadata_3mf: dict[str, str] = field(default_factory=dict)
    unit_3mf: str = "MilliMeter"

    @property
    def input_format(self) -> str:
        return format_of(self.input)
