"""The paper's error norms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

from flint import arb
from mpmath import mp

from mpinterp.functions.dispatch import Function, FunctionLike, as_function
from mpinterp.functions.formula import Formula
from mpinterp.isolation import isolated
from mpinterp.limits import MAX_ROWS, checked_count
from mpinterp.numbers.convert import Ball, Number, exact
from mpinterp.numbers.notices import warn, warn_of_stray_precision
from mpinterp.numbers.precision import GUARD, Retry, refine, target_precision
from mpinterp.numbers.printing import decimal_text
from mpinterp.numbers.rounding import holds_zero, missing_bits, rounded, upper_bound
from mpinterp.numbers.segment import Interval, Segment
from mpinterp.polynomials.polynomial import Polynomial, solver_of
from mpinterp.solver import decay
from mpinterp.solver.interpolation import InterpolationForm
from mpinterp.solver.solver import Solver

_CHEAP = 2**24  # nodes times bits: below this a pass at maxprec is run even if it is forecast to fail


def norm_text(value: Number, resolved: bool, digits: int) -> str:
    return (
        decimal_text(exact(value), digits) if resolved else "< " + decimal_text(exact(value), 2, upward=True)
    )


@isolated
@dataclass(frozen=True)
class ErrorNorms:
    """The result of `error_norms`. It unpacks as `l1, l2, linf`.

    Parameters
    ----------
    l1, l2, linf
        The norms of f - p on the grid.
    resolved
        False if all three are only upper bounds.

    Examples
    --------
    >>> ErrorNorms(mp.mpf(1), mp.mpf(2), mp.mpf(3), resolved=False)
    l1 < 1.0e+00, l2 < 2.0e+00, linf < 3.0e+00
    """

    l1: Number
    l2: Number
    linf: Number
    resolved: bool

    def __iter__(self) -> Iterator[Number]:
        """Yield l1, l2 and linf. Bounds come with a warning, since unpacking leaves `resolved` behind."""
        if not self.resolved:
            warn("these norms are only upper bounds; raise maxprec or mp.dps to resolve them")
        return iter((self.l1, self.l2, self.linf))

    def __repr__(self) -> str:
        digits = min(mp.dps, 15)
        texts = {name: norm_text(getattr(self, name), self.resolved, digits) for name in ("l1", "l2", "linf")}
        sign = "= " if self.resolved else ""
        return ", ".join(f"{name} {sign}{text}" for name, text in texts.items())


def error_problem(f: FunctionLike, solver: Solver, interval: Interval | None) -> tuple[Function, Segment]:
    """Check the arguments of a measure of f - p."""
    warn_of_stray_precision()
    geometry = solver.geometry
    segment = geometry.required_segment("an error norm") if interval is None else Segment.of(interval)
    return as_function(f, geometry.is_complex or not segment.is_real), segment


def reproduces(function: Function, solver: Solver) -> bool:
    """Tell whether p is the interpolant of this very function, a polynomial of no higher degree."""
    form = solver.form
    return isinstance(form, InterpolationForm) and isinstance(function, Formula) and form.reproduces(function)


def _norms(sizes: list[arb]) -> list[Ball]:
    def mean(values: list[arb]) -> arb:
        return ((sum(values) - (values[0] + values[-1]) / 2) / (len(values) - 1)).nonnegative_part()

    return [mean(sizes), mean([size * size for size in sizes]).sqrt(), reduce(arb.max, sizes)]


@isolated
def error_norms(
    f: FunctionLike, p: Polynomial, *, strips: int | None = None, interval: Interval | None = None
) -> ErrorNorms:
    """Return the L1, L2 and L-infinity norms of f - p on a grid, as the paper defines them.

    The trapezoidal rule is normalised so that the constant 1 has norm 1. `linf` is the maximum on the
    grid; for the maximum on the whole interval see `sup_error`.

    Parameters
    ----------
    f
        A formula in x, a built-in name, a SymPy expression, or a callable that computes with mpmath.
    p
        An interpolant or a `NewtonPolynomial`.
    strips
        The number of equal strips; by default twice the number of nodes.
    interval
        Its two ends; by default p's.

    Returns
    -------
    ErrorNorms
        Norms that p's `maxprec` cannot resolve, or that lie below p's absolute accuracy, come back as
        upper bounds, with `resolved` false.

    Raises
    ------
    InputError
        If f has no finite value at a point of the grid, or there is no interval.

    Examples
    --------
    >>> from mpinterp import fast_leja, interpolate
    >>> error_norms("runge", interpolate("runge", fast_leja(10)))
    l1 = 9.03528055621927e-02, l2 = 1.76816724477353e-01, linf = 5.15749603767599e-01
    """
    solver = solver_of(p)
    function, segment = error_problem(f, solver, interval)
    form = solver.form
    options = solver.options
    n = p.degree + 1
    prec = target_precision()
    ceiling = options.ceiling(prec)
    grid = segment.grid(2 * n if strips is None else checked_count(strips, "strips", most=MAX_ROWS - 1))
    if reproduces(function, solver):
        return ErrorNorms(mp.zero, mp.zero, mp.zero, True)

    def attempt(bits: int) -> ErrorNorms | Retry:
        targets = function.balls(grid, bits, "grid point")
        norms = _norms([abs(y - value) for y, value in zip(targets, form.values(grid, bits))])
        missing = max(missing_bits(norm, prec) for norm in norms)
        if missing <= 0:
            l1, l2, linf = (rounded(norm, prec) for norm in norms)
            return ErrorNorms(l1, l2, linf, True)
        obstacle = "The error cannot be bounded"
        if not all(norm.is_finite() for norm in norms):
            return Retry(obstacle)
        l1, l2, linf = map(upper_bound, norms)
        bounds = ErrorNorms(l1, l2, linf, False)
        largest = norms[2]
        if not holds_zero(largest):
            return Retry(obstacle, max(min(missing, bits), bits - prec - GUARD), fallback=bounds)
        if options.absolute and not options.shortfall(largest, prec, form.size(), None):
            return bounds
        below = None if options.absolute else decay.bits_to_follow(form.trend(bits))
        if below is None:  # f may well be reproduced exactly, which no precision would show
            is_vanishing = largest < form.size() * arb((1, -4 * prec))
            is_costly = options.maxprec is None and n * bits > _CHEAP // 16
            return bounds if is_vanishing and is_costly else Retry(obstacle, fallback=bounds)
        hopeless = n * ceiling > _CHEAP and decay.is_beyond(below, ceiling)
        return Retry(obstacle, decay.with_margin(below) + prec + GUARD, hopeless, bounds)

    return refine(attempt, ceiling, remedy=options.remedy)
