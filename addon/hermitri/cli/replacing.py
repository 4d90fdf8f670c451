"""Gives objects their refined meshes. The objects stay, and with them names, hierarchy, rigs and animation."""

import math
import re
from fnmatch import fnmatchcase
from functools import partial
from operator import attrgetter
from typing import Any

import bpy
import numpy as np
from bpy.types import Key, Mesh, Object

from ..build import settings_for, whole_build
from ..core import HermitriError, Refinement, region_records
from ..fill.objects import fill_object
from ..meshes.modifiers import fit_modifiers
from ..narrowing import mesh_of
from ..options import DISTANCES, Options, completed
from .jobs import FileOutcome, Job, Say, listed

NAMES_IN_MESSAGE = 8
# A move may exceed its limit by this share through rounding alone.
DISTANCE_ROUNDING = 1e-3

Remark = tuple[str, str]  # an object's name, and a warning about it


def _choose_objects(patterns: list[str]) -> list[Object]:
    meshes = [obj for obj in bpy.data.objects if obj.type == "MESH" and obj.users_collection]
    if not meshes:
        raise HermitriError("The file holds no mesh: give a model with faces")
    for pattern in patterns:
        if not any(_matches(obj, pattern) for obj in meshes):
            names = listed((obj.name for obj in meshes), NAMES_IN_MESSAGE)
            raise HermitriError(f"No mesh object is named '{pattern}': choose from {names}")
    return [obj for obj in meshes if not patterns or any(_matches(obj, pattern) for pattern in patterns)]


def refine_in_place(job: Job, warn: Say, announce: Say) -> FileOutcome:
    options = completed(job.settings)
    groups = _instance_groups(_refinable(_choose_objects(job.objects), options, warn), options)
    faces_before = {obj: len(mesh_of(obj).polygons) for instances in groups for obj in instances}
    outcome = FileOutcome()
    remarks: list[Remark] = []
    # Every mesh is built before any is replaced, because one object's modifiers may read another's mesh.
    meshes = []
    for index, instances in enumerate(groups):
        # Distances have to hold for the instance that is scaled up the most.
        source = min(instances, key=lambda obj: attrgetter(*DISTANCES)(settings_for(obj, options)))
        progress = partial(_announce_share, announce, f"refining {source.name}", index, len(groups))
        progress(0.0)
        try:
            if job.fill_holes:
                remarks += [(source.name, warning) for warning in _fill_holes(instances, outcome)]
            build = whole_build(bpy.context, source, options, progress)
            meshes.append(build.new_mesh(source))
        except HermitriError as error:
            raise HermitriError(f"{source.name}: {error}") from None
        remarks += [(source.name, warning) for warning in build.warnings]
        _record_findings(build.refinement, instances, job, outcome)
        if 0 < options["max_distance"] < (move := outcome.largest_move[source.name]) * (1 - DISTANCE_ROUNDING):
            remarks.append((source.name, f"It moved by {move:.3g}, which is over --max-distance: use --mode surface"))
    for instances, mesh in zip(groups, meshes, strict=True):
        for obj in instances:
            outcome.objects.append(
                {"name": obj.name, "faces_before": faces_before[obj], "faces_after": len(mesh.polygons)}
            )
            remarks += [(obj.name, each) for each in fit_modifiers(obj, use_modifiers=options["use_modifiers"])]
        _replace_mesh(instances, mesh)
    _warn_once_of_each_kind(remarks, warn)
    return outcome


def _fill_holes(instances: list[Object], outcome: FileOutcome) -> list[str]:
    """Fill the mesh that the instances share, and return the warnings."""
    if any(modifier.type == "MIRROR" for obj in instances for modifier in obj.modifiers):
        return ["Its holes are not filled, as the Mirror modifier's seam would count as one: apply that first"]
    mesh = mesh_of(instances[0])
    if mesh.library or mesh.users - mesh.use_fake_user > len(instances):
        # Other objects are to keep the mesh as it is.
        copy = mesh.copy()
        for obj in instances:
            obj.data = copy
    result = fill_object(instances[0])
    outcome.holes_filled |= {obj.name: result.filled for obj in instances if result.filled}
    return result.warnings


def _record_findings(refinement: Refinement, instances: list[Object], job: Job, outcome: FileOutcome) -> None:
    report = refinement.report
    shapes = report.found()
    regions: list[dict[str, Any]] = region_records(refinement.analysis) if job.measures_regions else []
    regions = [each | {"angle": math.degrees(each["angle"])} if "angle" in each else each for each in regions]
    for obj in instances:
        largest_scale = float(np.linalg.norm(np.nan_to_num(np.array(obj.matrix_world)[:3, :3]), 2))
        outcome.largest_move[obj.name] = float(f"{report.largest_move * largest_scale:.6g}")
        outcome.found |= {obj.name: shapes} if shapes else {}
        outcome.regions |= {obj.name: regions} if regions else {}
        outcome.suggestions |= {obj.name: report.suggestion} if report.suggestion else {}


def _matches(obj: Object, pattern: str) -> bool:
    return obj.name == pattern or fnmatchcase(obj.name, pattern)


def _refinable(objects: list[Object], options: Options, warn: Say) -> list[Object]:
    obstacles = {obj: _obstacle(obj, options) for obj in objects}
    if all(obstacles.values()):
        raise HermitriError(f"There is nothing to refine, as {objects[0].name} {obstacles[objects[0]]}")
    for obstacle in filter(None, dict.fromkeys(obstacles.values())):
        names = [obj.name for obj in objects if obstacles[obj] == obstacle]
        warn(f"{'Each of ' * (len(names) > 1)}{listed(names)} is left as it is, as it {obstacle}")
    return [obj for obj in objects if not obstacles[obj]]


def _obstacle(obj: Object, options: Options) -> str | None:
    """Why `obj` cannot be refined, and the way out."""
    if obj.library or obj.override_library:
        return "is linked from another file: refine that file"
    if options["use_modifiers"] and obj.modifiers:
        is_evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).is_evaluated
        return None if is_evaluated else "is disabled, so its modifiers do not run: leave out --use-modifiers"
    if any(modifier.type == "MESH_SEQUENCE_CACHE" for modifier in obj.modifiers):
        return "has a new shape on every frame: add --use-modifiers to refine the current frame alone"
    if not mesh_of(obj).polygons and options["mode"] != "HEIGHT_FIELD":
        return "has no faces: add --mode height_field if it holds survey points"
    return None


def _instance_groups(objects: list[Object], options: Options) -> list[list[Object]]:
    """Objects that share a mesh go on sharing one, unless their own modifiers go into it."""
    groups: dict[object, list[Object]] = {}
    for obj in objects:
        groups.setdefault(obj if options["use_modifiers"] and obj.modifiers else obj.data, []).append(obj)
    return list(groups.values())


def _announce_share(announce: Say, step: str, index: int, count: int, fraction: float) -> None:
    announce(f"{step} {(index + fraction) / count:.0%}")


def _replace_mesh(instances: list[Object], mesh: Mesh) -> None:
    old_mesh = mesh_of(instances[0])
    name = old_mesh.name
    _copy_material_variants(old_mesh, mesh)
    for obj in instances:
        obj.data = mesh
    if old_mesh.library is None and not any(obj.data == old_mesh for obj in bpy.data.objects):
        if old_mesh.shape_keys and mesh.shape_keys:
            _redirect_drivers(old_mesh.shape_keys, mesh.shape_keys)
        old_mesh.user_remap(mesh)
        bpy.data.meshes.remove(old_mesh)
        mesh.name = name


def _warn_once_of_each_kind(remarks: list[Remark], warn: Say) -> None:
    """Warnings that differ only in their numbers are of one kind."""
    kinds: dict[str, list[Remark]] = {}
    for name, warning in remarks:
        kinds.setdefault(re.sub(r"\d[\d,.]*", "", warning), []).append((name, warning))
    for (name, warning), *others in kinds.values():
        warn(f"{name}: {warning}" + (f" (likewise {listed(other for other, _ in others)})" if others else ""))


def _copy_material_variants(old: Any, new: Any) -> None:
    """Blender's glTF add-on keeps variants on the mesh. Before Blender 5 they came along as custom properties."""
    if not getattr(old, "gltf2_variant_mesh_data", None) or new.gltf2_variant_mesh_data:
        return
    for default in old.gltf2_variant_default_materials:
        copy = new.gltf2_variant_default_materials.add()
        copy.material_slot_index = default.material_slot_index
        copy.default_material = default.default_material
    for choice in old.gltf2_variant_mesh_data:
        copy = new.gltf2_variant_mesh_data.add()
        copy.material_slot_index = choice.material_slot_index
        copy.material = choice.material
        for each in choice.variants:
            copy.variants.add().variant.variant_idx = each.variant.variant_idx


def _redirect_drivers(old: Key, new: Key) -> None:
    """`user_remap` would also hand the new keys to the old mesh, which takes them along when it is removed."""
    for user in bpy.data.user_map(subset=[old])[old]:  # type: ignore[call-arg]
        if animation := getattr(user, "animation_data", None):
            targets = (each for curve in animation.drivers for var in curve.driver.variables for each in var.targets)
            for target in targets:
                if target.id == old:
                    target.id = new
