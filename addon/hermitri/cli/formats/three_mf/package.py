"""A 3MF package as a zip of XML, for what lib3mf passes over: unknown data, and parts that are not printed."""

import html
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ....core import HermitriError
from ...exchange.context import ModelFile
from ...exchange.inventory import Inventory, Kind, distinct, tilings, unnamed
from ...exchange.textures import file_name

# Any start tag but the millions of vertices and triangles, with its attributes and its text.
TAG = re.compile(r"<(?!vertex |triangle |[/?!])(?:\w+:)?(\w+)([^>]*)>([^<]*)")
# Slicers keep painted colors, seams and supports in attributes of the triangles.
PAINT = re.compile(r'" (paint_\w+|slic3rpe:\w+)="')
KNOWN_TAGS = {
    *("model", "metadata", "metadatagroup", "resources", "object", "mesh", "vertices", "vertex", "triangles"),
    *("triangle", "components", "component", "build", "item", "basematerials", "base", "colorgroup", "color"),
    *("texture2d", "texture2dgroup", "tex2coord"),
}
# The package's own bookkeeping, its textures, and pictures of the model as it was.
KNOWN_SUFFIXES = (".model", ".rels", "[content_types].xml", ".png", ".jpg", ".jpeg", ".texture", "/")
# These leave the meshes' shapes as they are. What they add is read, or else named in the inventory.
KNOWN_EXTENSIONS = re.compile(
    r"http://schemas\.microsoft\.com/3dmanufacturing/(core|material|production|trianglesets|slice|beamlattice)/"
)
BAMBU_SETTINGS = "Metadata/model_settings.config"
PRUSA_SETTINGS = "Metadata/Slic3r_PE_model.config"
CURA_MODIFIERS = ("cura:anti_overhang_mesh", "cura:cutting_mesh", "cura:infill_mesh", "cura:support_mesh")

Resource = tuple[str, str]  # the path of a model in the package, and an object's id in it


class XmlTag(NamedTuple):
    owner: Resource  # the object that was opened last
    name: str
    attributes: str
    text: str

    def get(self, attribute: str) -> str:
        match = re.search(rf"""[\s:]{attribute}\s*=\s*(["'])(.*?)\1""", self.attributes)
        return html.unescape(match[2]) if match else ""

    @property
    def target(self) -> Resource:
        """What a build item or a component places."""
        return self.get("path") or self.owner[0], self.get("objectid")


class Package(ModelFile):
    unit = "MilliMeter"  # by lib3mf's name, once the file is loaded

    @cached_property
    def _files(self) -> dict[str, bytes]:
        with zipfile.ZipFile(self.path) as archive:
            return {name: archive.read(name) for name in archive.namelist()}

    @cached_property
    def _models(self) -> dict[str, str]:
        texts = {
            name: data.decode(errors="replace") for name, data in self._files.items() if name.lower().endswith(".model")
        }
        return {name: re.sub(r"(?s)<!--.*?-->", "", text) for name, text in texts.items()}

    @cached_property
    def _tags(self) -> list[XmlTag]:
        return [tag for name, text in self._models.items() for tag in _tags_in(f"/{name}", text)]

    @cached_property
    def _objects(self) -> dict[Resource, XmlTag]:
        return {tag.owner: tag for tag in self._all("object")}

    @cached_property
    def metadata(self) -> dict[str, str]:
        """The standard entries. A slicer's own would make it look for settings that the result does not have."""
        entries = (tag for tag in self._all("metadata") if not tag.owner[1] and ":" not in tag.get("name"))
        return {tag.get("name"): html.unescape(tag.text) for tag in entries}

    @cached_property
    def unprinted_ranges(self) -> dict[tuple[str, range], str]:
        """PrusaSlicer keeps all parts of an object in one mesh. The names of those not printed, by id and triangles."""
        found = {}
        for owner in self._settings(PRUSA_SETTINGS):
            for part in owner.iter("volume"):
                kind = _setting(part, "volume_type") or "modifier" * (_setting(part, "modifier") == "1")
                if kind not in ("", "ModelPart"):
                    triangles = range(int(part.get("firstid", 0)), int(part.get("lastid", -1)) + 1)
                    found[owner.get("id", ""), triangles] = _setting(part, "name") or kind
        return found

    def _settings(self, name: str) -> Iterator[ElementTree.Element]:
        """Each object's entry in a slicer's settings file."""
        return ElementTree.fromstring(self._files.get(name, "<config/>")).iter("object")

    def check_extensions(self) -> None:
        """The standard forbids reading a model without an extension that it requires."""
        for model in self._all("model"):
            for prefix in model.get("requiredextensions").split():
                if not KNOWN_EXTENSIONS.match(name := model.get(f"xmlns:{re.escape(prefix)}") or prefix):
                    raise HermitriError(
                        f"The file needs the 3MF extension '{name}', which Hermitri lacks: export it as a plain mesh"
                    )

    def write_printed_triangles(self, path: Path) -> Path:
        """A copy without the unprinted ranges, and without the collapsed triangles that lib3mf refuses."""

        def printed(element: re.Match[str]) -> str:
            number = XmlTag(("", ""), "object", element[1], "").get("id")
            ranges = [span for owner, span in self.unprinted_ranges if owner == number]
            pieces = re.split(r"(<triangle\s[^>]*/>)", element[0])
            for index, triangle in enumerate(pieces[1::2]):
                corners = set(re.findall(r"""v[123]\s*=\s*["'](\d+)""", triangle))
                if len(corners) < 3 or any(index in span for span in ranges):
                    pieces[2 * index + 1] = ""
            return "".join(pieces)

        models = {
            name: re.sub(r"(?s)<object(\s[^>]*)>.*?</object>", printed, text) for name, text in self._models.items()
        }
        with zipfile.ZipFile(path, "w") as copy:
            for name, data in self._files.items():
                copy.writestr(name, models.get(name, data))
        return path

    def inventory(self) -> Inventory:
        metadata = {name: text.strip() for name, text in self.metadata.items()}
        textures = self._all("texture2d")
        names = distinct(tag.name for tag in self._tags)
        types = distinct(tag.get("type") for key, tag in self._objects.items() if key not in self.unprinted)
        return {
            Kind.OBJECTS: self._mesh_names(),
            Kind.MATERIALS: [tag.get("name") for tag in self._all("base")],
            Kind.SHADING: tilings([tag.get(f"tilestyle{axis}") or "wrap" for axis in "uv"] for tag in textures),
            Kind.TEXTURES: [file_name(tag.get("path")) for tag in textures],
            Kind.UV_MAPS: unnamed("tex2coord" in names),
            Kind.COLORS: unnamed("color" in names),
            Kind.CREDITS: [metadata["Copyright"]] if metadata.get("Copyright") else [],
            Kind.OTHER: [
                *(f"the object type '{name}'" for name in types if name not in ("", "model")),
                *distinct(name for text in self._models.values() for name in PAINT.findall(text)),
                *(name for name in names if name not in KNOWN_TAGS),
                *(file_name(name) for name in self._files if not name.lower().endswith(KNOWN_SUFFIXES)),
                *(name for name in ("Title", "Designer", "Description", "LicenseTerms") if metadata.get(name)),
            ],
        }

    def _all(self, name: str) -> list[XmlTag]:
        return [tag for tag in self._tags if tag.name == name]

    @cached_property
    def unprinted(self) -> dict[Resource, str]:
        """The names of the negative parts, modifiers and support blockers. Each slicer marks them in its own way."""
        parts = {
            (owner.get("id"), part.get("id")): part
            for owner in self._settings(BAMBU_SETTINGS)
            for part in owner.iter("part")
        }
        found = {
            tag.owner: ""
            for tag in self._all("metadata")
            if tag.get("name") in CURA_MODIFIERS and tag.text.strip().lower() == "true"
        }
        for tag in self._all("component"):
            part = parts.get((tag.owner[1], tag.target[1]), ElementTree.Element("part"))
            is_other = tag.target in self._objects and self._objects[tag.target].get("type") == "other"
            if is_other or part.get("subtype", "normal_part") != "normal_part":
                found[tag.target] = _setting(part, "name")
        return {
            key: found[key] or tag.get("name") or f"object {key[1]}"
            for key, tag in self._objects.items()
            if key in found
        }

    def _mesh_names(self) -> list[str]:
        """Each mesh's name, once for each placement on the build plate, and once if it has none."""
        components: dict[Resource, list[Resource]] = {}
        for tag in self._all("component"):
            components.setdefault(tag.owner, []).append(tag.target)
        placed = [tag.target for tag in self._all("item")]
        for resource in placed:  # The list grows as it is read. It ends, because lib3mf has refused any cycle.
            placed += components.get(resource, [])
        uses = Counter(placed)
        meshes = [tag.owner for tag in self._all("mesh") if tag.owner not in self.unprinted]
        return [self._objects[mesh].get("name") for mesh in meshes for _ in range(uses[mesh] or 1)]


def _tags_in(model: str, text: str) -> Iterator[XmlTag]:
    owner = model, ""
    for found in TAG.findall(text):
        tag = XmlTag(owner, *found)
        owner = (model, tag.get("id")) if tag.name == "object" else owner
        yield tag._replace(owner=owner)


def _setting(part: ElementTree.Element, key: str) -> str:
    return next((each.get("value", "") for each in part.iter("metadata") if each.get("key") == key), "")
