"""What relaxing does at each step of a build: move the vertices, choose their normals, and check the volume."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, mask_of, sum_by
from ..germs.frame import Frame
from ..germs.germs import Germs
from ..germs.reading import Reading
from ..relaxing.bulge import measured_bulges
from ..relaxing.held import held_vertices
from ..relaxing.moves import surface_moves
from ..relaxing.normals import limit_normals, relaxed_normals
from ..relaxing.scope import Scope
from ..relaxing.terrain import terrain_moves
from ..relaxing.volume import Volume
from ..settings import Settings
from ..surface.net import Net
from ..surface.patches import Patches
from ..topology.measures import Measures
from ..vectors import norm, pick, ramp, unit

# The estimate of a bulge will do where normals lean off their face by less than the first of these angles.
SHALLOW_PATCH, DEEP_PATCH = np.cos(np.radians([8, 16]))
# An edge that grows more than this had next to no length.
MOST_GROWTH = 2.0


class Relaxation:
    """What may move, and how freely, is decided at rest, and so is the same in every pose."""

    @staticmethod
    def of(
        frame: Frame, rest: Measures, reading: Reading, amount: Array | None, settings: Settings
    ) -> "Relaxation | None":
        """`amount` is from 0 to 1 for each vertex. None where nothing can move."""
        if amount is None:
            return None
        held = held_vertices(frame, rest, reading)
        if not frame.mesh.faces_at((amount > 0) & ~held).any():
            return None
        return Relaxation(frame, rest.positions, amount, held, settings)

    def __init__(self, frame: Frame, rest: Array, amount: Array, held: Array, settings: Settings) -> None:
        self._frame = frame
        self._settings = settings
        self._part = frame.mesh.part(frame.mesh.faces_at((amount > 0) & ~held))
        self._rest = self._own(rest)
        self._amount = self._own(amount)
        self._scope = Scope(frame, self._part, self._rest, amount > 0, held, settings)

    def moved(self, measures: Measures, reading: Reading) -> tuple[Measures, Reading]:
        positions, settings = self._own(measures.positions), self._settings
        if settings.mode == "height_field":
            moves = terrain_moves(self._scope, self._rest, positions, settings.limit_overshoot)
        else:
            moves = surface_moves(self._scope, self._rest, positions, settings.strength)
        moved = Measures(measures.mesh, measures.positions + self._on_whole(self._amount * moves))
        if reading.normals is None:
            return moved, reading
        moved_along = relaxed_normals(reading.normals, self._frame, measures, moved)
        return moved, replace(reading, normals=np.where(reading.is_exact, reading.normals, moved_along))

    def with_normals(self, germs: Germs, reading: Reading) -> Germs:
        """Guessed normals give way to those of the limit surface, as far as their vertices relax."""
        frame, normals = self._frame, germs.normals
        vertex = np.empty(frame.fan_count, np.intp)
        vertex[frame.fan] = frame.mesh.vert
        share = self._on_whole(self._amount * self._scope.freedom)[vertex]
        if reading.normals is not None:
            share[frame.fan[reading.normals.any(axis=0) & ~reading.is_exact]] = 0
        limit = pick(self._on_whole(limit_normals(self._scope, self._own(germs.measures.positions))), vertex)
        # A flat whose corners relax is one no longer. Vertices that now lie on an exact shape keep its normals.
        kept = 1 - share * normals.is_pinned
        certainty, exactness = normals.certainty * kept, normals.exactness * kept
        direction = unit(normals.direction + share * (1 - exactness) * (limit - normals.direction))
        # Turned to round off the lip of a thin wall, they would swell the wall through its other side.
        normals = replace(normals, direction=direction, certainty=certainty, exactness=exactness, firmness=share)
        return replace(germs, normals=normals)

    def with_volume(self, patches: Patches) -> Net:
        """The net, moved by what its patches hold beyond the estimate. That is too little to change its normals."""
        net, cells, faces = patches.net, self._frame.cells, self._part.faces
        volume = Volume(self._scope, self._own(net.positions), self._settings.strength)
        has_tip = mask_of(cells.face[net.mesh.face[net.tips]], cells.faces.face_count)
        doubt = ramp(volume.bulges.upright, SHALLOW_PATCH, DEEP_PATCH) * ~has_tip[faces]
        chosen = np.flatnonzero(mask_of(faces[doubt > 0], cells.faces.face_count)[cells.face])
        if len(chosen) == 0:
            return net
        measured = sum_by(cells.face[chosen], measured_bulges(patches, chosen), cells.faces.face_count)[faces]
        moves = self._on_whole(self._amount * volume.moves_to_lose(doubt * (measured - volume.bulges.volume)))
        if cells.centre_count:
            moves = np.hstack([moves, cells.centre_mean(pick(moves, cells.faces.vert[cells.spokes[1]]))])
        return _moved_net(net, moves)

    def _own(self, values: Array) -> Array:
        return pick(values, self._part.vertices)

    def _on_whole(self, values: Array) -> Array:
        """Values (..., V) of the part, with 0 for the other vertices."""
        whole = np.zeros((*values.shape[:-1], self._frame.mesh.vertex_count))
        whole[..., self._part.vertices] = values
        return whole


def _moved_net(net: Net, moves: Array) -> Net:
    """Tangents keep their directions and grow with their chords, so a ball stays round."""
    positions = net.positions + moves
    before, after = (norm(np.diff(pick(points, net.mesh.edges))[..., 0]) for points in (net.positions, positions))
    growth = np.minimum(after / before, MOST_GROWTH)
    return replace(net, positions=positions, tangents=net.tangents * np.repeat(growth, 2))
