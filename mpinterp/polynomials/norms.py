"""The paper's error norms."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

from flint import arb
from mpmath import mp

from mpinterp.exceptions import InputError
from mpinterp.functions.dispatch import Function, as_function
from mpinterp.limits import MAX_ROWS, checked_count
from mpinterp.numbers.convert import Ball, Number, exact
from mpinterp.numbers.precision import GUARD, Retry, refine, target_precision
from mpinterp.numbers.printing import decimal_text
from mpinterp.numbers.rounding import holds_zero, missing_bits, rounded, upper_bound
from mpinterp.numbers.segment import Segment
from mpinterp.polynomials import decay
from mpinterp.polynomials.interpolant import Interpolant
from mpinterp.polynomials.polynomial import Polynomial

_CHEAP = 2**24  # nodes times bits: below this a pass at maxprec is run even if it is forecast to fail


def norm_text(value: Number, resolved: bool, digits: int) -> str:
    return (
        decimal_text(exact(value), digits) if resolved else "< " + decimal_text(exact(value), 2, upward=True)
    )


@dataclass(frozen=True)
class ErrorNorms:
    """The norms of f - p on a grid. Unless `resolved`, all three are only upper bounds."""

    l1: Number
    l2: Number
    linf: Number
    resolved: bool

    def __repr__(self) -> str:
        digits = min(mp.dps, 15)
        texts = {name: norm_text(getattr(self, name), self.resolved, digits) for name in ("l1", "l2", "linf")}
        return ", ".join(f"{name} {'= ' * self.resolved}{text}" for name, text in texts.items())


def error_problem(f: Any, p: Any, interval: Any) -> tuple[Function, Segment]:
    """Check the arguments of a measure of f - p."""
    if not isinstance(p, Polynomial):
        raise InputError(f"p must be an interpolant or a NewtonPolynomial, not a {type(p).__name__}")
    segment = p._layout.required_segment("an error norm") if interval is None else Segment.of(interval)
    return as_function(f, p._layout.is_complex or not segment.is_real), segment


def reproduces(function: Function, p: Polynomial) -> bool:
    """Whether p is the interpolant of this very function, a polynomial of no higher degree."""
    own = p._data.function if isinstance(p, Interpolant) else None
    return own is not None and own.text == function.text and own.degree is not None and own.degree <= p.degree


def _norms(sizes: list[arb]) -> list[Ball]:
    def mean(values: list[arb]) -> arb:
        return ((sum(values) - (values[0] + values[-1]) / 2) / (len(values) - 1)).nonnegative_part()

    return [mean(sizes), mean([size * size for size in sizes]).sqrt(), reduce(arb.max, sizes)]


def error_norms(f: Any, p: Polynomial, *, strips: int | None = None, interval: Any = None) -> ErrorNorms:
    """The L1, L2 and L-infinity norms of f - p, as the paper defines them.

    The trapezoidal rule runs over `strips` equal strips (default 2 n) of `interval` (default p's),
    and is normalised so that the constant 1 has norm 1. `linf` is the maximum on that grid; for the
    maximum on the whole interval see `sup_error`. A norm that p's `maxprec` cannot resolve, or that
    lies below p's absolute accuracy, comes back as an upper bound with `resolved` false.

    >>> from mpinterp import fast_leja, interpolate
    >>> error_norms("runge", interpolate("runge", fast_leja(10)))
    l1 = 9.03528055621927e-02, l2 = 1.76816724477353e-01, linf = 5.15749603767599e-01
    """
    function, segment = error_problem(f, p, interval)
    n, prec, options = p.degree + 1, target_precision(), p._options
    grid = segment.grid(2 * n if strips is None else checked_count(strips, "strips", most=MAX_ROWS - 1))
    if reproduces(function, p):
        return ErrorNorms(mp.zero, mp.zero, mp.zero, True)

    def attempt(bits: int) -> ErrorNorms | Retry:
        targets = function.balls(grid, bits, "grid point")
        norms = _norms([abs(y - value) for y, value in zip(targets, p._values(grid, bits))])
        missing = max(missing_bits(norm, prec) for norm in norms)
        if missing <= 0:
            l1, l2, linf = (rounded(norm, prec) for norm in norms)
            return ErrorNorms(l1, l2, linf, True)
        obstacle = "The error cannot be bounded"
        if not all(norm.is_finite() for norm in norms):
            return Retry(obstacle)
        l1, l2, linf = map(upper_bound, norms)
        bounds, ceiling = ErrorNorms(l1, l2, linf, False), options.ceiling(prec)
        if (
            options.absolute
            and not options.shortfall(norms[2], prec, p._size(), None)
            and holds_zero(norms[2])
        ):
            return bounds
        if not holds_zero(norms[2]):
            return Retry(obstacle, max(min(missing, bits), bits - prec - GUARD), fallback=bounds)
        below = None if options.absolute else decay.bits_to_follow(p._trend(bits))
        if below is None:  # f may well be reproduced exactly, which no precision would show
            vanishing = norms[2] < p._size() * arb((1, -4 * prec))
            costly = options.maxprec is None and n * bits > _CHEAP // 16
            return bounds if vanishing and costly else Retry(obstacle, fallback=bounds)
        hopeless = n * ceiling > _CHEAP and 0.8 * below > ceiling
        more = math.ceil(1.03 * max(below, 0)) + prec + GUARD
        return Retry(obstacle, more, hopeless, bounds)

    return refine(attempt, options.ceiling(prec), remedy=options.remedy)
