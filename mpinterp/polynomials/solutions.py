"""One run of an engine, in the user's variable."""

from collections.abc import Sequence
from functools import cached_property

from mpinterp.engines import direct, fast
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import working
from mpinterp.polynomials.data import Data
from mpinterp.polynomials.layout import Layout
from mpinterp.polynomials.settling import times_powers

_FEW_NODES = 200  # appending more than this costs more than a new run of the fast engine


class DirectRun:
    coefficients: Sequence[Ball]
    weighted: Sequence[Ball]

    def __init__(self, layout: Layout, data: Data, bits: int, start: "DirectRun | FastRun | None") -> None:
        self.n, self.bits, prec = layout.n, bits, layout.direct_precision(bits)
        earlier = direct.Solution(start.coefficients, start.weighted) if start else direct.Solution()
        self.coefficients, self.weighted = direct.solve(
            layout.balls(prec), layout.previous, data.balls(layout.n, prec), prec, earlier
        )


class FastRun:
    def __init__(self, layout: Layout, data: Data, bits: int) -> None:
        self.n, self.bits, self.prec = layout.n, bits, layout.tree_precision(bits)
        self.solution = fast.Solution(layout.unit, data.balls(layout.n, self.prec), self.prec)
        self.ratio = 1 / layout.frame.scale

    @cached_property
    def coefficients(self) -> Sequence[Ball]:
        return times_powers(self.solution.coefficients, self.ratio, self.prec)

    @property
    def weighted(self) -> Sequence[Ball]:
        if self.ratio == 1:
            return self.solution.weighted
        with working(self.prec):
            factor = to_ball(self.ratio) ** (self.n - 1)
            return [g * factor for g in self.solution.weighted]


Run = DirectRun | FastRun


def can_continue(start: Run | None, layout: Layout, bits: int) -> bool:
    """Whether an earlier run is precise enough, and worth continuing to the whole layout."""
    if start is None or start.bits < bits:
        return False
    return layout.n - start.n <= min(_FEW_NODES, start.n) or not layout.uses_fast(bits)


def run(layout: Layout, data: Data, bits: int, start: Run | None) -> Run:
    if start is not None and can_continue(start, layout, bits):
        return DirectRun(layout, data, start.bits, start)
    layout.require_memory(bits)
    return FastRun(layout, data, bits) if layout.uses_fast(bits) else DirectRun(layout, data, bits, None)
