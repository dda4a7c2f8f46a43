"""Proven values of a function itself."""

from typing import Any

from flint import acb

from mpinterp.functions.dispatch import as_function
from mpinterp.numbers.convert import Ball, exact, exact_all, is_sequence
from mpinterp.numbers.precision import target_precision
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import any_complex
from mpinterp.numbers.rounding import largest, rounded
from mpinterp.polynomials.options import Options
from mpinterp.polynomials.settling import settle_values


def sample_balls(f: Any, points: list[Any], maxprec: int | None = None) -> list[Ball]:
    function = as_function(f, any_complex(points))

    def compute(indices: list[int], bits: int) -> list[Ball]:
        return function.balls([points[i] for i in indices], bits, "point")

    def name(i: int) -> str:
        return f"The value of {function.label[:60]} at {short_text(points[i])}"

    # Single values are cheap, so a far smaller one than usual is needed to count as 0.
    options = Options(maxprec=maxprec, zeroprec=max(2 * target_precision(), 2048))
    return settle_values(compute, len(points), largest, options, name)


def sample(f: Any, points: Any, *, maxprec: int | None = None) -> Any:
    """f at a point, or a list for a sequence of points, within 0.51 ulp.

    >>> sample("floor(3*x)", ["1/3", "0.3333"])
    [mpf('1.0'), mpf('0.0')]
    """
    exact_points = exact_all(points, "point") if is_sequence(points) else [exact(points, "the point")]
    balls = sample_balls(f, exact_points, maxprec)
    prec, as_complex = target_precision(), any_complex(exact_points) or acb in set(map(type, balls))
    numbers = [rounded(ball, prec, as_complex) for ball in balls]
    return numbers if is_sequence(points) else numbers[0]
