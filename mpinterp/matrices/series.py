"""The route for large matrices near normal: one Chebyshev series on an ellipse around the numerical range."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from flint import arb

from mpinterp.lazy import np
from mpinterp.limits import require_memory
from mpinterp.matrices.expansion import ChebyshevSeries, EllipseExpansion, Forecast
from mpinterp.matrices.job import Balls, Enclosure, FixedPointVector, Job
from mpinterp.matrices.numerical_range import Ellipse, scaled_floats
from mpinterp.matrices.recurrence import HEADROOM, Recurrence, in_limbs
from mpinterp.numbers.limbs import Limbs
from mpinterp.numbers.matrix import SMALLER, Matrix, is_complex, is_nonzero
from mpinterp.numbers.precision import GUARD, Retry, working
from mpinterp.numbers.rationals import binary_exponent
from mpinterp.numbers.rounding import ball_exponent, fixed_point, times_power_of_two


def recurrence_seconds(A: Matrix, columns: int, forecast: Forecast) -> float:
    """Forecast the seconds that the recurrence takes.

    Entries with full mantissas fill three limbs, and fractions as many as a vector.
    """
    limbs = forecast.bits / 24 + 1
    layers = 2 if A.data.dtype != object else min(limbs, 6)
    product = (
        columns
        * (len(A.data) * layers * 1e-9 + A.n * (3 + limbs / 20) * 1e-9)
        * (1 + is_complex(A.data[:99]))
    )
    return forecast.degree * (limbs * (product + 6e-6) + 6e-5)


def expansion_seconds(forecast: Forecast) -> float:
    return forecast.degree * 8e-5 * (1 + (forecast.bits / 400) ** 1.6)


def recurrence_for(
    A: Matrix, ellipse: Ellipse, expansions: Sequence[EllipseExpansion], columns: int, bits: int
) -> tuple[Recurrence, list[int]] | None:
    """Return the recurrence for the functions over powers of two, and those powers; None if a series is not
    finite.
    """
    units = [ball_exponent(expansion.size()) for expansion in expansions]
    found = []
    most = bits
    for expansion, unit in zip(expansions, units):
        log_tolerance = unit - bits - A.n.bit_length() // 2 - 3
        series = expansion.series(log_tolerance)
        if not all(c.is_finite() for c in series.coefficients):
            return None
        most = max(most, math.ceil(expansion.forecast(log_tolerance).bits))
        with working(max(c.bits() for c in series.coefficients) + most):
            coefficients = times_power_of_two(series.coefficients, -unit)
            found.append(ChebyshevSeries(coefficients, series.error * arb((1, -unit))))
    job = f"{columns * len(found):,} vectors of {A.n:,} entries at {most:,} bits"
    require_memory(A.n * columns * (len(found) * (200 + 2 * most) + 2 * most), job, SMALLER)
    with working(2 * most + GUARD):
        return Recurrence(A, ellipse, found, bits), units


def normalised(block: np.ndarray, recurrence: Recurrence) -> tuple[Limbs, arb, list[int]]:
    """Return each vector over a power of two, the error of each part, and those powers."""
    low, width = recurrence.low(0), recurrence.width
    exponents = [binary_exponent(scaled_floats(vector)[1]) + HEADROOM for vector in block]
    found = [in_limbs(vector, -exponent, low, width) for vector, exponent in zip(block, exponents)]
    lowest, high = min(limbs.low for limbs, _ in found), max(limbs.high for limbs, _ in found)
    digits = np.zeros((high - lowest, 1 + is_complex(block), *block.shape))
    for j, (limbs, _) in enumerate(found):
        digits[:, : limbs.digits.shape[1], j] = limbs.between(lowest, high)
    error = arb(0) if all(is_exact for _, is_exact in found) else arb((1, low * width))
    return Limbs(digits, lowest, width), error, exponents


def wholes(sums: Limbs, error: arb, exponents: Sequence[int]) -> list[FixedPointVector]:
    """Return the columns, each times its power of two."""
    unit = sums.low * sums.width
    radius = fixed_point(error.upper(), -unit) + 1
    return [
        FixedPointVector(
            [Limbs(part, sums.low, sums.width).integers() for part in parts.swapaxes(0, 1)], unit + e, radius
        )
        for parts, e in zip(np.moveaxis(sums.digits, 2, 0), exponents)
    ]


class SeriesRoute:
    """The route that sums one Chebyshev series.

    `expand(f, ellipse)` gives each of the job's functions on the ellipse.
    """

    def __init__(
        self, job: Job, ellipse: Ellipse, expand: Callable[[Any, Ellipse], EllipseExpansion]
    ) -> None:
        self.job = job
        self.ellipse = ellipse
        self.terms = [[expand(f, ellipse) for f in functions] for functions in zip(*job.functions)]

    @cached_property
    def _units(self) -> list[list[int]]:
        return [[ball_exponent(expansion.size()) for expansion in term] for term in self.terms]

    def seconds(self, bits: int) -> float:
        total = 0.0
        for term, units in zip(self.terms, self._units):
            spare = bits + self.job.A.n.bit_length() // 2 + 3
            forecasts = [expansion.forecast(unit - spare) for expansion, unit in zip(term, units)]
            total += recurrence_seconds(self.job.A, self.job.columns, max(forecasts))
            total += sum(map(expansion_seconds, forecasts))
        return total

    def _term(
        self, expansions: Sequence[EllipseExpansion], block: np.ndarray, bits: int
    ) -> list[FixedPointVector] | None:
        found = recurrence_for(self.job.A, self.ellipse, expansions, len(block), bits)
        if found is None:
            return None
        recurrence, units = found
        b, b_error, exponents = normalised(block, recurrence)
        results: list[FixedPointVector] = []
        for (sums, error), unit in zip(recurrence.apply(b, b_error), units):
            vectors = wholes(sums, error, [unit + exponent for exponent in exponents])
            results += (
                w if is_nonzero(v).any() else FixedPointVector(w.parts, 0, 0) for w, v in zip(vectors, block)
            )
        return results

    def enclose(self, bits: int) -> list[Enclosure] | Retry:
        terms: list[Any] = [self._term(*pair, bits) for pair in zip(self.terms, self.job.blocks)]
        if None in terms:
            return Retry("The polynomial for f cannot be proven")
        if len(terms) == 1:
            return terms[0]
        with working(bits + GUARD):
            return [Balls(list(map(sum, zip(*(w.balls() for w in vectors))))) for vectors in zip(*terms)]
