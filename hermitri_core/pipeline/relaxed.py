"""Let the vertices give way."""

from ..arrays import Array
from ..germs.frame import Frame
from ..relaxing.moves import relaxing_moves
from ..settings import Settings
from ..topology.measures import Measures


def relaxed(
    frame: Frame, rest: Measures, measures: Measures, amount: Array, held: Array, settings: Settings
) -> Measures:
    """`amount` is from 0 to 1 for each vertex, and `held` masks those that stay. `measures` may be of a pose."""
    moves = relaxing_moves(frame, rest.positions, measures.positions, amount > 0, held, settings)
    return Measures(frame.mesh, measures.positions + amount * moves) if moves.any() else measures
