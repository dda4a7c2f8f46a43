"""One run of an engine, in the user's variable."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from mpinterp.engines import blocks, direct, fast
from mpinterp.engines.series import times_powers
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import working
from mpinterp.solver.geometry import Geometry
from mpinterp.solver.samples import Samples

_FEW_NODES = 200  # appending more than this costs more than a new run of the fast engine


class DirectRun:
    """One run of the direct engine."""

    has_coefficients = True
    coefficients: Sequence[Ball]
    weighted: Sequence[Ball]

    def __init__(self, geometry: Geometry, samples: Samples, bits: int, start: EngineRun | None) -> None:
        self.n = geometry.n
        self.bits = bits
        prec = geometry.direct_precision(bits)
        nodes = geometry.balls(prec)
        data = samples.balls(geometry.n, prec)
        if start is None and blocks.applies(nodes, data, prec) and geometry.is_well_ordered:
            solution = blocks.solve(nodes, samples.balls(geometry.n, prec + blocks.GUARD), prec)
        else:
            earlier = (
                direct.DirectSolution(start.coefficients, start.weighted)
                if start
                else direct.DirectSolution()
            )
            solution = direct.solve(nodes, geometry.previous, data, prec, earlier)
        self.coefficients, self.weighted = solution


class FastRun:
    """One run of the fast engine."""

    def __init__(self, geometry: Geometry, samples: Samples, bits: int) -> None:
        self.n = geometry.n
        self.bits = bits
        self.prec = geometry.tree_precision(bits)
        basis = fast.basis(geometry.unit, bits, self.prec)
        self.solution = fast.FastSolution(basis, samples.balls(geometry.n, self.prec))
        self.ratio = 1 / geometry.frame.scale
        self.has_coefficients = False  # values need none, so they are computed only when asked for

    @cached_property
    def coefficients(self) -> Sequence[Ball]:
        self.has_coefficients = True
        return times_powers(self.solution.coefficients, self.ratio, self.prec)

    @property
    def weighted(self) -> Sequence[Ball]:
        if self.ratio == 1:
            return self.solution.weighted
        with working(self.prec):
            factor = to_ball(self.ratio) ** (self.n - 1)
            return [g * factor for g in self.solution.weighted]


EngineRun = DirectRun | FastRun


def can_continue(start: EngineRun, geometry: Geometry, bits: int) -> bool:
    """Tell whether an earlier run is precise enough, and worth continuing to all the nodes."""
    if start.bits < bits:
        return False
    return geometry.n - start.n <= min(_FEW_NODES, start.n) or not geometry.uses_fast(bits)


def run(geometry: Geometry, samples: Samples, bits: int, start: EngineRun | None) -> EngineRun:
    if start is not None and can_continue(start, geometry, bits):
        return DirectRun(geometry, samples, start.bits, start)
    geometry.require_memory(bits)
    if geometry.uses_fast(bits):
        return FastRun(geometry, samples, bits)
    return DirectRun(geometry, samples, bits, None)
