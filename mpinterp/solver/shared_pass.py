"""Several columns of samples on the same nodes. They share a first pass; then each goes on alone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import arb

from mpinterp.engines import cost, matrix_products
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import GUARD, target_precision, working
from mpinterp.numbers.rationals import Exact, any_complex
from mpinterp.solver import precisions
from mpinterp.solver.geometry import Geometry
from mpinterp.solver.interpolation import InterpolationForm
from mpinterp.solver.samples import Samples

_MANY_POINTS = 8


class _SharedPass:
    """One pass over all columns at once.

    It keeps the coefficients, and the last values and integrals, for the precision in force.
    """

    def __init__(self, geometry: Geometry, samples: Sequence[Samples]) -> None:
        self._geometry = geometry
        self._samples = samples
        self._solution: tuple[int, matrix_products.ColumnSolution] | None = None
        self._values: tuple[object, list[Sequence[Ball]]] = None, []
        self._integrals: tuple[object, list[Ball]] = None, []

    @staticmethod
    def bits() -> int:
        return precisions.shared_bits(target_precision())

    def _data(self, prec: int) -> list[list[Ball]]:
        return [samples.balls(self._geometry.n, prec) for samples in self._samples]

    def solution(self) -> matrix_products.ColumnSolution:
        prec = self._geometry.direct_precision(self.bits())
        if self._solution is None or self._solution[0] != prec:
            with working(prec):
                self._solution = prec, matrix_products.solve(self._geometry.balls(prec), self._data(prec))
        return self._solution[1]

    def values(self, points: Sequence[Exact]) -> list[Sequence[Ball]]:
        geometry = self._geometry
        prec = geometry.direct_precision(self.bits()) + (
            precisions.wrapping_loss(geometry.n) if any_complex(points) else 0
        )
        if self._values[0] != (prec, points):
            weights = self.solution().weights
            with working(prec):
                found = matrix_products.values(
                    geometry.balls(prec), weights, self._data(prec), [*map(to_ball, points)]
                )
            self._values = (prec, points), found
        return self._values[1]

    def integrals(self, a: Exact, b: Exact) -> list[Ball]:
        """Integrate every column by Gauss and Legendre's rule, which is exact for their degree."""
        geometry = self._geometry
        prec = geometry.direct_precision(self.bits()) + (
            precisions.wrapping_loss(geometry.n) if any_complex([a, b]) else 0
        )
        if self._integrals[0] != (prec, a, b):
            weights = self.solution().weights
            count = 2 * (geometry.n // 4 + 1)  # it is even, since the centre is often a node
            with working(prec):
                rule = [arb.legendre_p_root(count, k, weight=True) for k in range(count)]
                centre, half = to_ball((a + b) / 2), to_ball((b - a) / 2)
                values = matrix_products.values(
                    geometry.balls(prec), weights, self._data(prec), [centre + half * t for t, _ in rule]
                )
                found = [half * sum(w * value for (_, w), value in zip(rule, column)) for column in values]
            self._integrals = (prec, a, b), found
        return self._integrals[1]


class _ColumnForm(InterpolationForm):
    """The Newton form of one column, which takes its first results from the shared pass."""

    def __init__(self, samples: Samples, shared: _SharedPass, index: int) -> None:
        super().__init__(samples)
        self._shared = shared
        self._index = index

    def newton(self, count: int, bits: int) -> Sequence[Ball]:
        if bits > self._shared.bits():
            return super().newton(count, bits)
        return self._shared.solution().coefficients[self._index][:count]

    def has_newton(self, bits: int) -> bool:
        return bits <= self._shared.bits() or super().has_newton(bits)

    def integral(self, a: Exact, b: Exact, bits: int) -> Ball:
        if bits > target_precision() + GUARD:
            return super().integral(a, b, bits)
        return self._shared.integrals(a, b)[self._index]

    def values_between(self, points: Sequence[Exact], bits: int, order: int) -> list[Ball]:
        """Return the values between the nodes, from the shared pass if that serves.

        A request with more bits than a first one is for the few points that this column has left.
        """
        if order or len(points) < _MANY_POINTS or bits > target_precision() + GUARD:
            return super().values_between(points, bits, order)
        return list(self._shared.values(points)[self._index])


def column_forms(block: Sequence[Any], geometry: Geometry, derivatives: bool) -> list[InterpolationForm]:
    """Return a form for each column of samples. A lone one may be a function."""
    samples = [Samples(column, geometry, derivatives) for column in block]
    is_cheaper = geometry.engine == "direct" or cost.sharing_is_cheaper(geometry.n, len(block))
    if len(block) == 1 or geometry.previous or geometry.engine == "fast" or not is_cheaper:
        return list(map(InterpolationForm, samples))
    shared = _SharedPass(geometry, samples)
    return [_ColumnForm(column, shared, j) for j, column in enumerate(samples)]
