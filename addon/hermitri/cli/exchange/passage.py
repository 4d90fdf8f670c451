"""One file's way through the command."""

from dataclasses import dataclass, field
from pathlib import Path

from ..console import CONTROL_CHARACTER
from ..formats import TEXTURES, format_of, sidecar_name
from ..jobs import Say
from .clips import StillPose
from .ply_file import PlyHeader
from .textures import TextureFolder


@dataclass
class Passage:
    """Besides the scene, all that the writer learns from the reader: what the input says and Blender cannot hold."""

    input: Path
    scratch: Path
    warn: Say
    columns: str = ""
    sidecars: dict[str, str] = field(default_factory=dict)  # as in `Job`
    renamed: dict[str, str] = field(default_factory=dict)  # the file's names for attributes that Blender has others for
    notes: list[str] = field(default_factory=list)
    missing_textures: list[str] = field(default_factory=list)
    credit: str = ""  # the copyright notice
    mtl_statements: dict[str, list[str]] = field(default_factory=dict)  # by material
    ply_header: PlyHeader = field(default_factory=PlyHeader)
    stl_colour_title: bytes | None = None  # the title says how the colours are packed; None if there are none
    clip_order: list[str] = field(default_factory=list)
    still_pose: StillPose = field(default_factory=list)  # what the file shows with no clip playing
    has_tangents: bool = False
    metadata_3mf: dict[str, str] = field(default_factory=dict)
    unit_3mf: str = "MilliMeter"

    @property
    def input_format(self) -> str:
        return format_of(self.input)

    def texture_folder(self, result: Path) -> TextureFolder:
        name = self.sidecars.get(TEXTURES, sidecar_name(result, TEXTURES))
        return TextureFolder(result.with_name(name), self.input.parent)

    def plain(self, text: str) -> str:
        """One line with no control characters, for the formats that cannot escape them."""
        if CONTROL_CHARACTER.search(text):
            self.warn(f"The result cannot hold the control characters in '{text:.60}', which became spaces")
        return CONTROL_CHARACTER.sub(" ", text)

    def place_of_clip(self, name: str) -> int:
        return self.clip_order.index(name) if name in self.clip_order else len(self.clip_order)
