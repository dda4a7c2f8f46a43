"""Proven values of a function itself."""

from __future__ import annotations

from collections.abc import Sequence

from flint import acb

from mpinterp.exceptions import ZeroWarning
from mpinterp.functions.blackbox import BlackBox
from mpinterp.functions.dispatch import Function, FunctionLike, as_function
from mpinterp.isolation import isolated
from mpinterp.limits import MAX_PREC
from mpinterp.numbers.convert import Ball, Number, exact_points
from mpinterp.numbers.kinds import NumberLike, Numbers
from mpinterp.numbers.notices import warn, warn_of_stray_precision
from mpinterp.numbers.precision import GUARD, target_precision
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import Exact, any_complex
from mpinterp.numbers.rounding import largest, rounded
from mpinterp.numbers.sequences import NumberList, one_or_many
from mpinterp.solver.options import Options
from mpinterp.solver.precisions import CHEAP_CALLABLE_BITS, CHEAP_WORK
from mpinterp.solver.refinement import settle_values
from mpinterp.solver.zeros import Evidence, zero_warning

_LEAST_DEPTH = 2048  # bits to which a value is followed down, however many points there are


def sample_balls(function: Function, points: Sequence[Exact], maxprec: int | None = None) -> list[Ball]:
    """Return settled balls of f at the points."""
    pending = len(points)

    def compute(indices: list[int], bits: int) -> list[Ball]:
        nonlocal pending
        pending = len(indices)
        return function.balls([points[i] for i in indices], bits, "point")

    def cheap_bits(_: int) -> int:
        most = CHEAP_CALLABLE_BITS if isinstance(function, BlackBox) else MAX_PREC
        return max(min(CHEAP_WORK // pending, most), _LEAST_DEPTH, 2 * target_precision() + GUARD)

    return settle_values(
        compute,
        len(points),
        size=largest,
        evidence=Evidence(lambda _: False, lambda _: None, cheap_bits),  # a rational value is an exact ball
        options=Options(maxprec=maxprec),
        name=lambda i: f"The value of {function.label[:60]} at {short_text(points[i])}",
    )


def _cancellation_warning(function: BlackBox, points: list[Exact], balls: list[Ball]) -> ZeroWarning | None:
    prec = target_precision() + GUARD
    indices = [i for i, x in enumerate(points) if balls[i].is_zero() and function.may_have_cancelled(x, prec)]
    if not indices:
        return None
    return ZeroWarning(
        f"{function.label} returns 0 at and beside {short_text(points[indices[0]])}, at every "
        "precision tried; if its digits cancel there, the true value is not 0",
        indices=indices,
    )


@isolated
def sample(
    f: FunctionLike, points: NumberLike | Numbers, *, maxprec: int | None = None
) -> Number | NumberList:
    """Return the values of f, each within 0.51 ulp. A 0 that is not proven comes with a `ZeroWarning`.

    Parameters
    ----------
    f
        A formula in x, a built-in name, a SymPy expression, or a callable that computes with mpmath.
    points
        A point, or a sequence of points.
    maxprec
        The most working precision, in bits; by default `mp.prec + 16384`.

    Returns
    -------
    number or list
        A number for a number, and a list for a sequence.

    Raises
    ------
    InputError
        If f cannot be read, or has no finite value at a point.
    PrecisionError
        If a value cannot be proven within `maxprec`.

    Examples
    --------
    >>> sample("floor(3*x)", ["1/3", "0.3333"])
    [mpf('1.0'), mpf('0.0')]
    """
    warn_of_stray_precision()
    places = exact_points(points)
    function = as_function(f, any_complex(places))
    balls = sample_balls(function, places, maxprec)
    warning = zero_warning(balls, "value", Options())
    if warning is None and isinstance(function, BlackBox):
        warning = _cancellation_warning(function, places, balls)
    if warning:
        warn(warning)
    as_complex = any_complex(places) or acb in set(map(type, balls))
    prec = target_precision()
    return one_or_many([rounded(ball, prec, as_complex) for ball in balls], points)
