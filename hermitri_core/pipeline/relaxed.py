"""Let the vertices give way."""

from ..arrays import Array
from ..germs.frame import Frame
from ..relaxing.relaxer import Relaxer
from ..settings import Settings
from ..topology.measures import Measures


def relaxed(
    frame: Frame, measures: Measures, amount: Array, held: Array, selected: Array, settings: Settings
) -> Measures:
    """`amount` is from 0 to 1 for each vertex, `held` masks those that stay, and `selected` masks faces."""
    wanted = (amount > 0) & ~held
    if not frame.mesh.faces_at(wanted).any():
        return measures
    moves = Relaxer(frame, measures.positions, wanted, held, settings).moves(measures.positions)
    return Measures(frame.mesh, measures.positions + amount * moves)
