"""The patch basis of any RSD tuple that has range shift."""

from ..planar.formulas.blending import hermite_weights
from ..planar.formulas.curves import Curve
from ..planar.formulas.dual import Formula, Number, derivative, horner, total
from ..planar.formulas.rsd import RSDTuple, rsd_element
from .columns import columns, element_patch


def rsd_patch(tuple_name: str) -> Formula:
    shapes = RSDTuple.named(tuple_name)
    data = columns(3, extra_blocks=6)
    # The tuple's side curve less the cubic, as the weights of e, A and B.
    departures = [
        lambda t: shapes.p0(t) - hermite_weights(1, 1 - t)[0],
        lambda t: t * shapes.p1(1 - t) - hermite_weights(1, t)[1],
        lambda t: hermite_weights(1, 1 - t)[1] - (1 - t) * shapes.p1(t),
    ]

    def gap_on(i: int) -> Curve:
        def gap(t: Number) -> Number:
            own = shapes.p1(1 - t) * data.cross_starts[i] + shapes.p1(t) * data.cross_ends[i]
            drift = total(
                derivative(departure)(t) * horner([h0, h1 - h0], t)
                for departure, h0, h1 in zip(departures, data.extra[:3, i], data.extra[3:, i], strict=True)
            )
            return horner(data.cross[i], t) + drift - own

        orders = gap, derivative(gap)
        return lambda t, m: orders[m](t)

    return element_patch(rsd_element(shapes), data, [gap_on(i) for i in range(3)])
