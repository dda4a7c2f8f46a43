"""The Newton form through given data. It runs the engines, and keeps the last run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

from flint import acb, arb

from mpinterp.functions.formula import Formula
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import GUARD, working
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import ball_exponent, holds_zero, largest, log2_size
from mpinterp.numbers.segment import Segment
from mpinterp.solver import runs
from mpinterp.solver.forms import Form
from mpinterp.solver.geometry import Geometry
from mpinterp.solver.rational import RationalForm
from mpinterp.solver.samples import Samples
from mpinterp.solver.symmetry import Symmetry


class InterpolationForm(Form):
    """The Newton form through given data.

    `run` may be one on the first nodes alone, which is then continued.
    """

    def __init__(self, samples: Samples, run: runs.EngineRun | None = None) -> None:
        super().__init__(samples.geometry)
        self.samples = samples
        self.function = samples.function
        self.run = run
        self._symmetry = Symmetry(samples)
        self._size = arb(0)
        self._sized_sample: Ball | None = None  # the last sample when `_size` was taken

    def newton(self, count: int, bits: int) -> Sequence[Ball]:
        # A formula that is a polynomial has exact zeros past its degree.
        degree = self.function.degree if self.function else None
        needed = count if degree is None else min(count, degree + 1)
        run = self.run
        if run is None or run.bits < bits or run.n < needed:
            if needed == self.geometry.n:
                run = self.run = runs.run(self.geometry, self.samples, bits, run)
            else:
                run = runs.run(self.geometry.prefix(needed), self.samples, bits, None)
        return [*run.coefficients[:needed], *[arb(0)] * (count - needed)]

    def ready_bits(self) -> int:
        return self.run.bits if self.run else 0

    def has_newton(self, bits: int) -> bool:
        run = self.run
        return run is not None and run.has_coefficients and runs.can_continue(run, self.geometry, bits)

    def converted_series(self, segment: Segment, bits: int) -> list[Ball]:
        if segment != self.geometry.frame or not self.geometry.uses_series(bits):
            return super().converted_series(segment, bits)
        run = self.run
        if not isinstance(run, runs.FastRun) or run.bits < bits or run.n < self.geometry.n:
            self.geometry.require_memory(bits)
            run = runs.FastRun(self.geometry, self.samples, bits)
            if self.run is None or self.run.bits <= bits:
                self.run = run
        return run.solution.series(bits + GUARD)

    def values(self, points: Sequence[Exact], bits: int, order: int = 0) -> list[Ball]:
        """Return the values or derivatives at the points.

        At a node the value is the sample, which may be exact.
        """
        indices = [self.geometry.indices.get((z, order)) for z in points]
        others = [z for z, j in zip(points, indices) if j is None]
        computed = iter(self.values_between(others, bits, order) if others else ())
        samples = self.samples.balls(self.geometry.n, bits)
        with working(bits):
            factorial = math.factorial(order)
            return [next(computed) if j is None else samples[j] * factorial for j in indices]

    def values_between(self, points: Sequence[Exact], bits: int, order: int) -> list[Ball]:
        if self.reordered and not order:
            return self.reordered.values(points, bits)
        return super().values(points, bits, order)

    def trend(self, bits: int) -> list[Ball]:
        return self.reordered.trend(bits) if self.reordered else super().trend(bits)

    @cached_property
    def reordered(self) -> InterpolationForm | None:
        """The same polynomial on better ordered nodes: for values, a bad order only costs bits."""
        order = self.geometry.spread_order()
        if order is None:
            return None
        points = tuple(self.geometry.points[j] for j in order)
        geometry = Geometry(points, self.geometry.segment, self.geometry.engine)
        source = self.function or [self.samples.given[j] for j in order]
        return InterpolationForm(Samples(source, geometry, derivatives=False))

    def _scaled_samples(self) -> list[Ball]:
        samples = self.samples.best
        if not self.geometry.previous:
            return samples
        scale = to_ball(self.geometry.scale)
        return [y * scale**rank for y, rank in zip(samples, self.geometry.ranks)]

    def size(self) -> arb:
        last = self.samples.best[-1]
        if last is not self._sized_sample:
            self._size = largest(self._scaled_samples())
            self._sized_sample = last
        return self._size

    def spread(self) -> float:
        unit = ball_exponent(self.size())
        sizes = [log2_size(y, unit) for y in self._scaled_samples() if not holds_zero(y)]
        return max(sizes, default=0) - min(sizes, default=0)

    @cached_property
    def is_complex(self) -> bool:
        return self.geometry.is_complex or acb in set(map(type, self.samples.best))

    @cached_property
    def rational(self) -> RationalForm:
        return RationalForm(self.geometry, self.samples.rational)

    def lacks(self, centre: Exact, order: int) -> bool:
        return self._symmetry.lacks(centre, order, self.geometry.n)

    def lacks_coefficient(self, k: int) -> bool:
        return self._symmetry.lacks(self._symmetry.mean(k + 1), k, k + 1)

    def rational_taylor(self, z: Exact, order: int) -> Exact | None:
        if (j := self.geometry.indices.get((z, order))) is not None:
            return self.samples.rational(j)
        if isinstance(self.function, Formula) and self.reproduces(self.function):
            return self.function.rational(z, order)
        return super().rational_taylor(z, order)

    def reproduces(self, formula: Formula) -> bool:
        """Tell whether this interpolates that very formula, a polynomial of no higher degree."""
        own = self.function
        is_same = isinstance(own, Formula) and own.text == formula.text
        return is_same and formula.degree is not None and formula.degree < self.geometry.n
