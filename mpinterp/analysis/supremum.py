"""A proven enclosure of max |f - p| on a whole interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

from flint import arb
from gmpy2 import mpq
from mpmath import mp

from mpinterp.analysis.branching import BranchAndBound
from mpinterp.analysis.norms import error_problem, reproduces
from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.functions.dispatch import FunctionLike
from mpinterp.functions.formula import Formula
from mpinterp.isolation import isolated
from mpinterp.limits import checked_count
from mpinterp.numbers.convert import Number, exact, raw_midpoint, to_mp
from mpinterp.numbers.precision import GUARD, Retry, at_precision, refine, target_precision, working
from mpinterp.numbers.printing import decimal_text, short_text
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import binary_exponent, largest, log2_radius, log2_size, upper_bound
from mpinterp.numbers.segment import Interval, Segment
from mpinterp.polynomials.polynomial import Polynomial, solver_of
from mpinterp.solver import decay
from mpinterp.solver.pieces import MAX_NODES, LocalPolynomial, pieces
from mpinterp.solver.precisions import CHEAP_WORK
from mpinterp.solver.solver import Solver

_HALVINGS = 20_000  # about half a minute; and for each node, which may add an extremum:
_HALVINGS_PER_NODE = 32
_DEEPEST = 80  # halvings for each digit: enough for a cusp as sharp as |x|^(1/20)
_PROBES = [mpq((2 * k - 67) / 67) for k in range(68)]  # binary fractions, yet no Fast Leja points


@isolated
@dataclass(frozen=True)
class SupError:
    """The result of `sup_error`.

    Parameters
    ----------
    lower, upper
        Proven bounds of sup |f - p|. `lower` is 0 where the error cannot be told from 0.
    location
        A point at which |f - p| is at least `lower`. It may hold more bits than `mp.prec`, and is exact
        if the interval's ends are binary fractions. Beside a jump it lies just to one side.

    Examples
    --------
    >>> SupError(mp.mpf(1), mp.mpf(2), mp.mpf(0)).upper
    mpf('2.0')
    """

    lower: Number
    upper: Number
    location: Number

    def __repr__(self) -> str:
        ends = ", ".join(printed_ends(self))
        return f"sup |f - p| in [{ends}], near x = {short_text(exact(self.location), 12)}"


def printed_ends(error: SupError) -> tuple[str, str]:
    """Both ends to ten digits, rounded outward."""
    lower = exact(error.lower) * (1 - mpq(5, 10**10))
    return decimal_text(lower, 10), decimal_text(exact(error.upper), 10, upward=True)


def _location(x: Exact) -> Number:
    """x, exactly if it is a binary fraction; else with twice the bits that tell it from a jump."""
    with at_precision(target_precision() + 2 * (x.real.denominator * x.imag.denominator).bit_length()):
        return to_mp(x)


def _needed_depth(search: BranchAndBound, solver: Solver) -> int:
    """Probe the error, and return the bits to which p is needed."""
    form = solver.form
    prec = target_precision()
    ceiling = solver.options.ceiling(prec)
    points = list(map(search.point, _PROBES))

    def attempt(bits: int) -> int | Retry:
        values = form.values(points, bits)
        errors = [p - y for p, y in zip(values, search.function.balls(points, bits, "point"))]
        for h, error in zip(_PROBES, errors):
            search.offer(h, error, arb(0))
        size = max(largest(values), search.lower)
        if not size > 0:
            size = arb(1)
        unit = binary_exponent(size)
        noise = max(log2_radius(error, unit) for error in errors)
        if not search.level > 0:
            is_last = bits >= min(ceiling, CHEAP_WORK // form.geometry.n)
            if not is_last or decay.bits_to_follow(form.trend(bits)) is not None:
                return Retry("The error is too small to be told from 0")
            search.negligible = (size * arb((1, -prec))).upper()  # p may well be f, which no bits show
        if noise > log2_size(search.level, unit) + 2:
            return Retry("The error is too small to be told from its rounding")
        finest = log2_size(search.level * search.gap, unit)
        # The remainder falls by about 3 bits a term on the cells that the search ends up with.
        search.order = int(max(log2_size(size, unit) - finest, 0) / 3) + 6
        return math.ceil(max(noise + bits, log2_size(size, unit), finest) - finest) + 24

    return refine(attempt, ceiling, remedy="raise maxprec=")


def enclosure(function: Formula, solver: Solver, segment: Segment, digits: int, negligible: arb) -> SupError:
    """sup |f - p| to so many digits, unless it is below `negligible`."""
    n = checked_count(solver.geometry.n, "the number of nodes for sup_error", most=MAX_NODES)
    if reproduces(function, solver):
        return SupError(mp.zero, mp.zero, to_mp(segment.centre))
    with working(GUARD):
        search = BranchAndBound(function, segment, arb(10) ** -digits / 2, negligible)
    depth = _needed_depth(search, solver)
    is_complex = function.in_plane or solver.form.is_complex
    cells, bits = pieces(solver.form, segment, depth, is_complex)
    deepest = max(depth, _DEEPEST * digits)
    with working(bits + GUARD):
        upper = search.run(cells, mpq(1, 2) ** (bits - 8), _HALVINGS + _HALVINGS_PER_NODE * n)
    if isinstance(upper, LocalPolynomial) and upper.radius < mpq(1, 2) ** (bits - 8) and bits < deepest:
        with working(deepest + GUARD):  # a sharp cusp
            upper = search.run(cells, mpq(1, 2) ** deepest, _HALVINGS + _HALVINGS_PER_NODE * n)
    if isinstance(upper, LocalPolynomial):
        raise PrecisionError(
            f"|f - p| cannot be enclosed near x = {short_text(search.point(upper.centre), 8)}: f may be "
            "unbounded there, or its formula may hold jumps that cancel, or too many extrema"
        )
    enough = max(target_precision(), 4 * digits + 16)
    lower = mp.make_mpf(raw_midpoint(search.lower, enough, "d"))
    with working(enough):
        return SupError(lower, upper_bound(upper, enough), _location(search.point(search.at)))


@isolated
def sup_error(
    f: FunctionLike, p: Polynomial, *, interval: Interval | None = None, digits: int = 7
) -> SupError:
    """A proven enclosure of the largest |f - p| on the whole interval.

    Parameters
    ----------
    f
        A formula, a built-in name or a SymPy expression. Nothing can be proven of a callable between
        its samples.
    p
        An interpolant or a `NewtonPolynomial`.
    interval
        Its two ends; by default p's.
    digits
        The digits to which the two bounds agree.

    Returns
    -------
    SupError
        The bounds, and where the error is largest.

    Raises
    ------
    InputError
        If f is a callable, or has a pole at a point that is probed.
    PrecisionError
        If no enclosure is found, as for an unbounded f.

    Examples
    --------
    >>> from mpinterp import interpolate
    >>> e = sup_error("x^2", interpolate("x^2", [-1, 1]))
    >>> e.lower <= 1 <= e.upper, e.location
    (True, mpf('0.0'))
    """
    solver = solver_of(p)
    function, segment = error_problem(f, solver, interval)
    if not isinstance(function, Formula):
        raise InputError("sup_error needs a formula or a SymPy expression; for a callable use error_norms")
    return enclosure(function, solver, segment, checked_count(digits, "digits", most=100), arb(0))
