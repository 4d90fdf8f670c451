"""What the steps of one conversion share."""

from dataclasses import dataclass, field
from pathlib import Path

from ..console import CONTROL_CHARACTER
from ..extensions import TEXTURES, format_of, sidecar_name
from ..jobs import Say
from .clips import StillPose
from .inventory import Inventory
from .textures import TextureFolder


@dataclass
class ModelFile:
    """A file in some format, which is parsed once, when it is first needed. `scratch` is a folder for mended copies."""

    path: Path
    scratch: Path
    warn: Say

    @property
    def format(self) -> str:
        return format_of(self.path)

    def inventory(self) -> Inventory:
        return {}

    def links(self) -> list[str]:
        """The other files that it needs, as it names them: materials, buffers, textures, layers and libraries."""
        return []


@dataclass
class ConversionContext:
    """Besides the scene, all that the writer learns from the reader: what the input says and Blender cannot hold."""

    source: ModelFile
    columns: str = ""  # of a survey
    sidecars: dict[str, str] = field(default_factory=dict)  # the names of the files beside the result, by their endings
    notes: list[str] = field(default_factory=list)  # how the file was read
    missing_textures: list[str] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)  # each attribute's name in the file, by its name in Blender
    credit: str = ""  # the copyright notice
    mtl_statements: dict[str, list[str]] = field(default_factory=dict)  # by the material's name in Blender
    clip_order: list[str] = field(default_factory=list)
    still_pose: StillPose = field(default_factory=list)  # what the file shows with no clip playing

    def warn(self, warning: str) -> None:
        self.source.warn(warning)

    def texture_folder(self, result: Path) -> TextureFolder:
        name = self.sidecars.get(TEXTURES, sidecar_name(result, TEXTURES))
        return TextureFolder(result.with_name(name), self.source.path.parent)

    def plain(self, text: str) -> str:
        """One line with no control characters, for the formats that cannot escape them."""
        if CONTROL_CHARACTER.search(text):
            self.warn(f"The result cannot hold the control characters in '{text:.60}', which became spaces")
        return CONTROL_CHARACTER.sub(" ", text)

    def place_of_clip(self, name: str) -> int:
        return self.clip_order.index(name) if name in self.clip_order else len(self.clip_order)
