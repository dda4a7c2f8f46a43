"""A formula's Chebyshev series on an ellipse, with a proven bound of what it leaves out.

Let f be analytic on a larger ellipse with the same foci, of parameter R, and at most M on its edge. Then
its Chebyshev coefficients are at most 2 M R^-k, by Cauchy's estimate in z, where
x = (z + 1/z) / 2. Interpolating at N + 1 Chebyshev points moves each later coefficient onto an
earlier polynomial, and on the ellipse of parameter rho each |T_k| is at most rho^k. So the interpolant
differs from f there by at most

    4 M q^(N + 1) / (1 - q),   q = rho / R.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

from flint import acb, arb, ctx, fmpq

from mpinterp.engines.series import ball_bytes
from mpinterp.exceptions import InputError
from mpinterp.functions import regions, values
from mpinterp.functions.formula import Formula
from mpinterp.functions.series import UndefinedError
from mpinterp.limits import require_memory
from mpinterp.matrices.numerical_range import Ellipse, Rectangle
from mpinterp.numbers.convert import Ball, midpoint, to_ball, with_error
from mpinterp.numbers.precision import GUARD, working
from mpinterp.numbers.rationals import log2_modulus
from mpinterp.numbers.rounding import ball_exponent, largest, log2_ratio, log2_size
from mpinterp.solver.solver import Solver

MAX_DEGREE = 2**20
_SHORT_BITS = 10  # of the factor that maps a matrix, so that short entries stay short
_TIGHT_BITS = 23
_ARCS = 16
_MOST_BOXES = 1500
_NEAREST = -18  # log2 of the least log(R / rho); nearer singularities need more than MAX_DEGREE terms
_FARTHEST = 10


class ChebyshevSeries(NamedTuple):
    """The series sum c_k T_k, which is within `error` of the function on the ellipse."""

    coefficients: list[Ball]
    error: arb


class EllipseExpansion(Protocol):
    """A function on an ellipse."""

    def size(self) -> arb:
        """Return about the largest |f| between the foci."""

    def forecast(self, log_tolerance: int) -> Forecast: ...

    def series(self, log_tolerance: int) -> ChebyshevSeries:
        """Return the series to within about 2^log_tolerance."""


class Forecast(NamedTuple):
    """The degree and the bits that a series is expected to need."""

    degree: float
    bits: float  # from the tolerance up to the largest |f| on the ellipse


class Expander:
    """The expansion of one formula on one ellipse."""

    def __init__(self, formula: Formula, ellipse: Ellipse) -> None:
        self._formula = formula
        self._ellipse = ellipse
        # The bits that tell the ellipse's points apart, which matters where it is small and far from 0.
        self._offset_bits = max(0, math.ceil(log2_modulus(ellipse.centre or 1) - log2_modulus(ellipse.axis)))
        self._maxima: dict[int, arb | None] = {}
        with working(128):
            self._is_entire = regions.is_entire(formula.program)

    def _mapped(self, w: acb) -> acb:
        return acb(to_ball(self._ellipse.centre) + to_ball(self._ellipse.axis) * w)

    def _bound(self, w: acb) -> arb | None:
        if not self._is_entire:
            return regions.analytic_bound(self._formula, self._mapped(w))
        try:
            return values.as_ball(self._formula.value(self._mapped(w))).abs_upper()
        except UndefinedError:
            return None

    def _radius(self, level: int) -> arb:
        """Return R, exactly. It is always the same number, at whatever precision M is proven or used."""
        with working(128 + self._offset_bits):
            return (self._ellipse.rho * (arb(2) ** level).exp()).upper()

    def _is_analytic(self, major: arb, minor: arb) -> bool:
        """Tell whether boxes on which f is analytic cover the ellipse with these half-axes."""
        waiting = [acb(arb(0, major.upper()), arb(0, minor.upper()))]
        for _ in range(_MOST_BOXES):
            if not waiting:
                return True
            box = waiting.pop()
            is_outside = (box.real.abs_lower() / major) ** 2 + (box.imag.abs_lower() / minor) ** 2 > 1
            if is_outside or self._bound(box) is not None:
                continue
            if box.rad() < minor * 2.0**-30:
                break
            is_wide = box.real.rad() >= box.imag.rad()
            part = box.real if is_wide else box.imag
            for side in (-1, 1):
                half = part.mid() + part.rad() / 2 * arb(side, 1)
                waiting.append(acb(half, box.imag) if is_wide else acb(box.real, half))
        return False

    def _edge_maximum(self, major: arb, minor: arb) -> arb | None:
        waiting = [arb((2 * k + 1) / _ARCS, 1 / _ARCS) for k in range(_ARCS)]  # angles over pi
        maximum = arb(0)
        for _ in range(_MOST_BOXES):
            if not waiting:
                return maximum
            arc = waiting.pop()
            bound = self._bound(acb(major * arc.cos_pi(), minor * arc.sin_pi()))
            if bound is None:
                waiting += [arc.mid() + arc.rad() / 2 * arb(side, 1) for side in (-1, 1)]
            else:
                maximum = max(maximum, bound)
        return None

    def _maximum(self, level: int) -> arb | None:
        """Return M for log(R / rho) = 2^level; None if f is not proven to be analytic that far."""
        if level not in self._maxima:
            with working(128 + self._offset_bits):
                R = self._radius(level)
                axes = (R + 1 / R) / 2, (R - 1 / R) / 2
                is_analytic = self._is_entire or self._is_analytic(*axes)
                self._maxima[level] = self._edge_maximum(*axes) if is_analytic else None
        return self._maxima[level]

    def applies(self) -> bool:
        """Tell whether f is proven to be analytic on and around the ellipse."""
        return self._is_entire or self._maximum(_NEAREST) is not None

    def at_foci(self) -> arb:
        with working(128 + self._offset_bits):
            return max(arb(0) if (bound := self._bound(acb(end))) is None else bound for end in (-1, 1))

    def size(self) -> arb:
        return self._size

    @cached_property
    def _size(self) -> arb:
        points = [self._ellipse.centre + self._ellipse.axis * k / 7 for k in range(-7, 8, 2)]
        return largest(self._formula.balls(points, 128 + self._offset_bits, "point"))

    def _degree(self, level: int, log_tolerance: int) -> float:
        maximum = self._maximum(level) if _NEAREST <= level <= _FARTHEST else None
        if maximum is None or maximum > arb((1, 2**40)):
            return math.inf
        return max(1, (log2_size(maximum, log_tolerance) + 3 - min(level, 0)) * math.log(2) / 2.0**level)

    def _best_level(self, log_tolerance: int) -> int:
        level = 0
        while level > _NEAREST and math.isinf(self._degree(level, log_tolerance)):
            level -= 1
        for step in (-1, 1):
            while self._degree(level + step, log_tolerance) < self._degree(level, log_tolerance):
                level += step
        return level

    def _near_level(self, level: int) -> int:
        """Return a smaller ellipse, on which f is hardly larger than on the inner one."""

        def log_slope(other: int) -> float:
            maximum = self._maximum(other)
            return (
                math.inf if maximum is None else log2_ratio(maximum, self._maxima[level]) - 2 * min(other, 0)
            )

        near = level
        while near > level - 40 and log_slope(near - 2) < log_slope(near) - 8:
            near -= 2
        return near

    def forecast(self, log_tolerance: int) -> Forecast:
        level = self._best_level(log_tolerance)
        degree = self._degree(level, log_tolerance)
        if degree > MAX_DEGREE:
            return Forecast(math.inf, math.inf)
        return Forecast(degree, max(log2_size(self._maxima[self._near_level(level)], log_tolerance), 1))

    def _samples(self, count: int, R: arb, maximum: arb) -> list[Ball]:
        """Return f at the Chebyshev points cos(pi j / count).

        Each is taken at the midpoint of the cosine's ball. Cauchy's estimate of the slope covers the
        rest, since the larger ellipse keeps its distance from the foci.
        """
        slope = maximum / ((R + 1 / R) / 2 - 1)
        cosines = [arb.cos_pi_fmpq(fmpq(j, count)) for j in range(count + 1)]
        points = [self._ellipse.centre + self._ellipse.axis * midpoint(cosine) for cosine in cosines]
        samples = self._formula.balls(points, ctx.prec, "point")
        return [with_error(acb(y), 2 * slope * cosine.rad()) for y, cosine in zip(samples, cosines)]

    def series(self, log_tolerance: int) -> ChebyshevSeries:
        level = self._best_level(log_tolerance)
        degree, bits = self.forecast(log_tolerance)
        if degree > MAX_DEGREE:
            raise InputError(
                f"{self._formula.label[:60]} needs a polynomial of degree above {MAX_DEGREE:,} on A's "
                "numerical range; take a smaller step"
            )
        maximum: arb = self._maxima[level]
        near = self._near_level(level)
        count = 2 ** max(1, math.ceil(math.log2(degree)))
        growth = count * math.log2(float(self._ellipse.rho))
        prec = math.ceil(bits + growth) + GUARD + self._offset_bits - 2 * min(near, 0)
        job = f"a series of {count:,} terms at {prec:,} bits, on A's numerical range,"
        require_memory(8 * count * ball_bytes(prec), job, "take a smaller step, or fewer digits")
        with working(prec):
            R = self._radius(level)
            samples = self._samples(count, self._radius(near), self._maxima[near])
            spectrum = acb.dft([*samples, *samples[-2:0:-1]])[: count + 1]
            coefficients = [c / (count if 0 < k < count else 2 * count) for k, c in enumerate(spectrum)]
            q = self._ellipse.rho / R
            return ChebyshevSeries(coefficients, 4 * maximum * q ** (count + 1) / (1 - q))


def ellipse_for(rectangle: Rectangle, formulas: Sequence[Formula]) -> Ellipse:
    """Choose the ellipse around a rectangle.

    It overshoots the rectangle at the end where that does less harm. It may meet a singularity.
    """
    with working(128):
        are_entire = all(regions.is_entire(formula.program) for formula in formulas)
    ellipses = [rectangle.ellipse(anchor, _SHORT_BITS if are_entire else _TIGHT_BITS) for anchor in (1, -1)]

    def harm(ellipse: Ellipse) -> float:
        expanders = [Expander(formula, ellipse) for formula in formulas]
        if not are_entire:
            return not all(expander.applies() for expander in expanders)
        return sum(max(log2_size(expander.at_foci()), -1e300) for expander in expanders)

    return ellipses[0] if ellipses[0][:2] == ellipses[1][:2] else min(ellipses, key=harm)


class PolynomialExpansion:
    """A polynomial's Chebyshev series around a matrix's numerical range."""

    def __init__(self, solver: Solver, ellipse: Ellipse) -> None:
        self.form = solver.form
        self.n = solver.geometry.n
        self.ellipse = ellipse

    def size(self) -> arb:
        return self.form.size()

    def forecast(self, log_tolerance: int) -> Forecast:
        growth = self.n * math.log2(float(self.ellipse.rho))
        return Forecast(self.n, max(ball_exponent(self.size()) - log_tolerance, 1) + growth)

    def series(self, log_tolerance: int) -> ChebyshevSeries:
        bits = math.ceil(self.forecast(log_tolerance).bits) + GUARD // 2
        first, *others = self.form.series(self.ellipse.foci, bits)
        with working(bits + GUARD):
            return ChebyshevSeries([acb(first), *(acb(2 * c) for c in others)], arb(0))
