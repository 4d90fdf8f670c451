"""Decide what is machined, which pieces were designed as they are, and where the creases run."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mask_of, sum_by
from ..settings import Settings
from .chords import ChordModel
from .creases import CreaseModel
from .pieces import Borders, Pieces, find_borders, log_ratio
from .shading import ANGLE_SLACK, SHADED_STEP, Stated, steep_edges
from .zones import free_form_pieces

# A shell is machined if this share of its area was designed. A creature has a flat sole at most. With no shading to
# say that it is smooth, the two flat ends of a spring are enough.
LEAST_DESIGNED, LEAST_IF_UNSHADED = 0.25, 0.003
# Under smooth shading, a piece is flat if it is this much wider than its neighbors, in the geometric mean. No one
# neighbor counts for more than the square of 2, so a narrow one and an equal one are not enough.
WIDER = 2.05


@dataclass(frozen=True)
class Classification:
    is_designed: Array  # pieces that keep their own normals
    sharp: Array  # (E,) creases, with those that were stated
    is_machined: Array  # (F,)


def classify_pieces(pieces: Pieces, stated: Stated, settings: Settings) -> Classification:
    measures, mesh = pieces.facets.measures, pieces.facets.measures.mesh
    is_steep = steep_edges(measures, settings.sharp_angle)
    is_free = free_form_pieces(pieces, is_steep, stated.sharp)
    is_unshaded = mask_of(pieces.of_face[stated.is_unshaded], pieces.count)
    is_anchor, is_untwisted = pieces.is_surface | pieces.is_flat, ~pieces.of_facets(pieces.facets.is_twisted)
    is_designed, sharp = np.zeros(pieces.count, bool), stated.sharp.copy()

    def borders_of(among: Array) -> Borders:
        return find_borders(pieces, mesh.is_inner & ~stated.sharp & among[pieces.of_face[mesh.edge_faces]].any(axis=0))

    if (is_asked := is_unshaded & ~is_free).any():
        borders = borders_of(is_asked)
        is_corner = steep_borders(pieces, borders, is_steep)
        is_chord = (ChordModel(pieces, borders, is_corner).log_odds() > 0) | is_free
        # Among the triangles of a free-form face, some are level or steep all around by chance.
        is_other = ~is_chord | pieces.is_straight
        is_enclosed = mask_of(borders.sides, pieces.count) & ~mask_of(
            borders.sides[is_other[borders.sides[::-1]]], pieces.count
        )
        is_chord |= is_enclosed & ~is_anchor & ~pieces.is_large
        is_designed = is_asked & ~is_chord & is_untwisted
        sharp[borders.edges[~borders.is_tangent & ~is_chord[borders.sides].any(axis=0)]] = True
        sharp[borders.edges[CreaseModel(pieces, borders, is_corner, is_chord).creases()]] = True

    is_regular = pieces.is_straight | pieces.is_large & is_untwisted
    may_be_machined = pieces.share_of_shell(is_anchor | is_regular) > LEAST_DESIGNED
    if (is_asked := ~is_unshaded & ~is_free & (is_anchor | is_regular & may_be_machined)).any():
        is_designed |= is_asked & _designed_under_shading(pieces, borders_of(is_asked))

    corners = find_borders(
        pieces, is_steep & ~stated.sharp & (~is_unshaded & ~is_free)[pieces.of_face[mesh.edge_faces]].all(axis=0)
    )
    is_sharp = corners.dihedral > max(SHADED_STEP, settings.sharp_angle + ANGLE_SLACK)
    if settings.sharp != "auto":
        # The settings ask for these corners to be rounded, which the pieces' own normals would prevent.
        is_designed[corners.sides[:, is_sharp & is_designed[corners.sides].all(axis=0)]] = False
    share = pieces.share_of_shell(is_designed | pieces.is_swept & ~is_free)
    is_machined = share > np.where(is_unshaded, LEAST_IF_UNSHADED, LEAST_DESIGNED)
    is_machined = (is_machined | _is_plate(pieces, corners)) & ~is_free
    # Any two rings lie on a cone, so a free-form shell keeps only the primitives that span more.
    is_designed &= is_machined | np.where(pieces.is_surface, pieces.is_sure, pieces.is_flat | pieces.is_large)
    if settings.sharp == "auto":
        # Smooth shading hides a machined part's corners. Only the step of a hexagon may be meant to be rounded.
        is_between_designed = is_designed[corners.sides].all(axis=0) & (
            corners.dihedral > settings.sharp_angle + ANGLE_SLACK
        )
        sharp[corners.edges[is_sharp & is_machined[corners.sides[0]] | is_between_designed]] = True
    return Classification(is_designed, sharp, is_machined[pieces.of_face])


def _is_plate(pieces: Pieces, corners: Borders) -> Array:
    """The pieces of the shells whose steep borders mostly run between wide faces and a thin rim."""
    surplus = (np.abs(log_ratio(*corners.widths)) - 2 * np.log(WIDER)) * pieces.facets.measures.length[corners.edges]
    plates: Array = (sum_by(pieces.shell[corners.sides[0]], surplus, pieces.count) > 0)[pieces.shell]
    return plates


def steep_borders(pieces: Pieces, borders: Borders, is_steep: Array) -> Array:
    """The borders at the edges in a mask, but for those across a sweep where its profile surely curves."""
    in_profile = pieces.sweeps.crosses[borders.edges] & pieces.is_curved[borders.sides].all(axis=0)
    steep: Array = is_steep[borders.edges] & ~in_profile
    return steep


def _designed_under_shading(pieces: Pieces, borders: Borders) -> Array:
    """Smooth shading says that gentle borders are to be rounded, so only what stands out among them is kept."""
    count, sides = pieces.count, borders.sides.ravel()
    is_gentle = ~borders.is_tangent & (borders.dihedral < SHADED_STEP)
    has_gentle = mask_of(borders.sides[:, is_gentle], count)
    counts = np.where(has_gentle[borders.sides], is_gentle, ~borders.is_tangent)
    # A border that hardly bends hardly counts, so a flat stays one when an edit splits it.
    weight = pieces.facets.measures.length[borders.edges] * borders.dihedral * counts
    surplus = np.log(np.clip(borders.widths / borders.widths[::-1], 1 / 4, 4) / WIDER) * weight
    is_fillet = sum_by(sides, np.tile(borders.share * borders.is_tangent, 2), count) > 0.5
    is_designed: Array = pieces.is_sure & pieces.is_certain | (sum_by(sides, surplus.ravel(), count) >= 0)
    is_designed |= pieces.is_surface & (is_fillet | ~has_gentle) | pieces.is_flat & (pieces.is_large | ~has_gentle)
    return is_designed
