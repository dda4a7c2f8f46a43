"""Settled balls for everything that a polynomial is asked for."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

from flint import arb
from gmpy2 import mpq

from mpinterp.engines.series import times_powers
from mpinterp.functions.blackbox import BlackBox
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import target_precision
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import Exact
from mpinterp.solver import precisions
from mpinterp.solver.forms import Form
from mpinterp.solver.options import Options
from mpinterp.solver.refinement import CoefficientSequence, settle_values
from mpinterp.solver.zeros import Evidence


class Solver:
    """The source of proven results for one polynomial.

    Each method returns balls that can be rounded to the precision in force, or raises `PrecisionError`.

    `settled` holds the precision for which the first Newton coefficients are settled, and their balls.
    """

    def __init__(self, form: Form, options: Options, settled: tuple[int, list[Ball]] | None = None) -> None:
        self.form = form
        self.geometry = form.geometry
        self.options = options
        self.settled = settled or (0, [])

    @cached_property
    def _spread(self) -> int:
        return math.ceil(self.form.spread())

    def _cheap_bits(self, count: int) -> int:
        below_every_sample = self.options.zero_bits(target_precision()) + self._spread
        return precisions.cheap_bits(count, isinstance(self.form.function, BlackBox), below_every_sample)

    def _evidence(self, is_zero: Callable[[int], bool], rational: Callable[[int], Exact | None]) -> Evidence:
        return Evidence(is_zero, rational, lambda _: self._cheap_bits(self.geometry.n))

    def _sequence(
        self, compute: Callable[[int, int], Sequence[Ball]], scale: Exact, evidence: Evidence
    ) -> CoefficientSequence:
        size = self.form.size
        return CoefficientSequence(compute, scale=scale, size=size, evidence=evidence, options=self.options)

    def _first_bits(self, prec: int) -> int:
        n = self.geometry.n
        if n <= precisions.MANY or self.options.absolute:
            return 0
        return precisions.first_bits(prec, n, not sum(self.geometry.unit), bool(self.form.ready_bits()))

    def coefficients(self) -> list[Ball]:
        prec = target_precision()
        form = self.form
        n = self.geometry.n
        known = self.settled[1] if self.settled[0] == prec else []
        if len(known) < n:
            evidence = Evidence(
                form.lacks_coefficient,
                lambda k: form.rational.coefficient(k),
                lambda k: self._cheap_bits(k + 1),
            )
            sequence = self._sequence(form.newton, self.geometry.scale, evidence)
            if known or form.has_newton(0):
                known = sequence.settle(n, known, form.ready_bits())
            else:
                known = sequence.settle_long(n, self._first_bits(prec))
            self.settled = prec, known
        return known

    def scaled_coefficients(self) -> list[Ball]:
        if self.geometry.n > 1:
            self.geometry.required_segment("scaling to [-2, 2]")
        return times_powers(self.coefficients(), self.geometry.scale, target_precision())

    def chebyshev_coefficients(self) -> list[Ball]:
        geometry = self.geometry
        segment = geometry.required_segment("a Chebyshev basis") if geometry.n > 1 else geometry.frame

        def compute(count: int, bits: int) -> list[Ball]:
            c = self.form.series(segment, bits)
            return [c[0], *(2 * term for term in c[1:count])]

        evidence = self._evidence(
            lambda k: self.form.lacks(segment.centre, k), lambda k: self.form.rational.chebyshev(segment, k)
        )
        return self._sequence(compute, mpq(1), evidence).settle(geometry.n)

    def monomial_coefficients(self) -> list[Ball]:
        form = self.form
        evidence = self._evidence(lambda k: form.lacks(mpq(0), k), lambda k: form.rational.monomial(k))
        sequence = self._sequence(
            lambda count, bits: form.powers(bits)[:count], self.geometry.scale, evidence
        )
        return sequence.settle(self.geometry.n)

    def values(self, points: Sequence[Exact], order: int = 0) -> list[Ball]:
        """Return the derivative of that order at the points."""
        if order >= self.geometry.n:
            return [arb(0)] * len(points)

        def rational(i: int) -> Exact | None:
            term = self.form.rational_taylor(points[i], order)
            return None if term is None else term * math.factorial(order)

        return settle_values(
            lambda indices, bits: self.form.values([points[i] for i in indices], bits, order),
            len(points),
            size=lambda _: (self.form.size() / abs(to_ball(self.geometry.scale)) ** order).abs_lower(),
            evidence=self._evidence(lambda i: self.form.lacks(points[i], order), rational),
            options=self.options,
            name=lambda i: f"The value at {short_text(points[i])}",
        )

    def integral(self, a: Exact, b: Exact) -> Ball:
        if a == b:
            return arb(0)
        form = self.form
        return settle_values(
            lambda _, bits: [form.integral(a, b, bits)],
            1,
            size=lambda _: (form.size() * to_ball(b - a)).abs_lower(),
            evidence=self._evidence(
                lambda _: form.lacks((a + b) / 2, 0), lambda _: form.rational.integral(a, b)
            ),
            options=self.options,
            name=lambda _: "The integral",
        )[0]
