"""Turn a source object into a refined mesh, with no result object and no operator."""

from typing import NamedTuple

from bpy.types import Context, Mesh, Object

from .meshes.building import Build, Progress, depsgraph_for
from .meshes.building import settings_for as settings_for
from .meshes.modifiers import has_instances
from .meshes.snapshot import take_snapshot
from .options import Options, completed


class BuiltMesh(NamedTuple):
    mesh: Mesh
    warnings: list[str]


def refined_mesh(context: Context, source: Object, options: Options, progress: Progress | None = None) -> BuiltMesh:
    """A new mesh with no users that refines the whole of `source`, which is left as it was.

    `options` are the operator's keyword arguments, and may leave out any. `progress` gets fractions from 0 to 1.
    Raises `HermitriError` on input that is refused. An object that takes the mesh in place of its own then needs
    `modifiers.fit_modifiers`.
    """
    build = whole_build(context, source, completed(options), progress)
    return BuiltMesh(build.new_mesh(source), build.warnings)


def whole_build(context: Context, source: Object, options: Options, progress: Progress | None) -> Build:
    """`options` are complete."""
    snapshot = take_snapshot(source, options, depsgraph_for(context, options))
    build = Build(snapshot, settings_for(source, options), options["custom_normals"], progress=progress)
    if options["use_modifiers"] and has_instances(source, context.evaluated_depsgraph_get()):
        build.warnings.append("The instances that its modifiers make cannot be carried: add a Realize Instances node")
    return build
