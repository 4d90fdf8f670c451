"""All that a result's mesh or a modifier's binding is made from."""

from dataclasses import dataclass
from functools import cached_property

from ..core import Array, Settings
from ..meshes.building import Build, Progress
from ..meshes.snapshot import Snapshot, checksum


@dataclass(frozen=True, eq=False)
class Recipe:
    snapshot: Snapshot
    settings: Settings
    custom_normals: bool
    placement: Array | None = None

    def ingredients(self) -> list[object]:
        """Files hold the checksum of this list, so any change to it makes them all look outdated."""
        return [self.snapshot.geometry(), self.settings, self.custom_normals, self.placement]

    @cached_property
    def checksum(self) -> int:
        return checksum(self.ingredients())

    def build(self, earlier: Build | None, progress: Progress | None) -> Build:
        return Build(
            self.snapshot,
            self.settings,
            self.custom_normals,
            placement=self.placement,
            earlier=earlier,
            progress=progress,
        )
