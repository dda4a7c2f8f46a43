"""Exact points as binary64 numbers, for sums that need only a few digits."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from mpinterp.toolkit import Segment, exact_all, log2_modulus
from mpinterp.typing import Exact

_LOG2_RANGE = 1000  # numbers within so many bits of 1 are safe in binary64
_LEAST_GAP = 2.0**-40  # the difference of two rounded points so far apart still has a few digits


def frame_of(points: Sequence[Exact]) -> Segment:
    """Return a segment whose map to [-2, 2] gives the points a moderate size."""
    hull = Segment.hull(points)
    if hull is not None:
        return hull
    radius = max(max(abs(d.real), abs(d.imag)) for d in (x - points[0] for x in points)) or mpq(2)
    return Segment(points[0] - radius, points[0] + radius)


class Points:
    """Points in a frame's variable, each the sum of two binary64 numbers, so that close ones stay apart."""

    def __init__(self, points: Sequence[Exact], frame: Segment) -> None:
        unit = frame.to_unit(points)
        self.is_real = not any(t.imag for t in unit)
        kind = float if self.is_real else complex
        self.in_range = all(log2_modulus(t) < _LOG2_RANGE for t in unit if abs(t.real) > 4 or t.imag)
        self.high = np.array([kind(t) if self.in_range else 0 for t in unit], kind)
        self.low = np.array(
            [kind(t - h) if self.in_range else 0 for t, h in zip(unit, exact_all(self.high, "point"))], kind
        )

    def __len__(self) -> int:
        return len(self.high)

    def minus(self, other: "Points", k: int, part: slice = slice(None)) -> np.ndarray:
        """Return each of these points, less the other's point k."""
        return (self.high[part] - other.high[k]) + (self.low[part] - other.low[k])

    def are_apart(self, ranks: np.ndarray) -> bool:
        """Tell whether binary64 tells all the points apart that differ; `ranks` counts the earlier copies."""
        return len(np.unique(self.high)) == np.count_nonzero(ranks == 0)

    @property
    def are_separated(self) -> bool:
        """Whether `high` alone gives every distance between them to three digits."""
        return self.is_real and bool(np.diff(np.sort(self.high)).min(initial=1) > _LEAST_GAP)


def _simplest_near(value: float, tolerance: float) -> mpq:
    """Return the shortest decimal within the tolerance."""
    candidates = (mpq(f"{value:.{digits}e}") for digits in range(17))
    return (
        mpq(0)
        if abs(value) <= tolerance
        else next((q for q in candidates if abs(q - value) <= tolerance), mpq(value))
    )


def implied_interval(points: Sequence[Exact], interval: Any, roundoff: float) -> Segment | None:
    """Return the stated interval; or that of which the points are Chebyshev roots; or else their hull."""
    if interval is not None:
        return Segment.of(interval)
    hull = Segment.hull(points)
    n = len(points)
    if n == 1 and points[0] in (0, 2, -2):
        return Segment.of((-2, 2))
    if (
        hull is None
        or not hull.is_real
        or max(abs(log2_modulus(z or 1)) for z in (hull.scale, hull.a, hull.b)) > _LOG2_RANGE
    ):
        return hull
    size = float(max(abs(hull.a), abs(hull.b)))
    shrink = math.cos(math.pi / (2 * n))
    half = float(2 * hull.scale) / shrink
    tolerance = min(16 * max(roundoff, 2.0**-53) * size, half / 1000)
    ends = [_simplest_near(float(hull.centre) + side * half, tolerance) for side in (-1, 1)]
    roots = float(hull.centre) - half * np.cos(np.pi * (np.arange(n) + 0.5) / n)
    fits = np.abs(np.sort([float(x) for x in points]) - roots).max() <= tolerance
    # Any two points, and any three in equal steps, are the roots for some interval.
    is_plain = all(abs(end - mpq(f"{float(end):.2e}")) == 0 for end in ends)
    return Segment(*ends) if fits and ends[0] < ends[1] and (n > 3 or is_plain) else hull
