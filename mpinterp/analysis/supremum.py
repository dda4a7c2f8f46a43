"""A proven enclosure of max |f - p| on a whole interval, by branch and bound."""

from __future__ import annotations

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from flint import arb, ctx
from gmpy2 import mpq
from mpmath import mp

from mpinterp.analysis.norms import error_problem, reproduces
from mpinterp.engines.series import times_powers
from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.functions import expansions, taylor, values
from mpinterp.functions.dispatch import FunctionLike
from mpinterp.functions.formula import Formula
from mpinterp.functions.ranges import Ranges
from mpinterp.functions.series import UndefinedError
from mpinterp.isolation import isolated
from mpinterp.limits import checked_count
from mpinterp.numbers.convert import Ball, Number, exact, raw_midpoint, to_ball, to_mp
from mpinterp.numbers.precision import GUARD, Retry, at_precision, refine, target_precision, working
from mpinterp.numbers.printing import decimal_text, short_text
from mpinterp.numbers.rationals import Exact, simplest_between
from mpinterp.numbers.rounding import ball_exponent, largest, log2_radius, log2_size, total, upper_bound
from mpinterp.numbers.segment import Interval, Segment
from mpinterp.polynomials.polynomial import Polynomial, solver_of
from mpinterp.solver import decay
from mpinterp.solver.pieces import MAX_NODES, LocalPolynomial, pieces
from mpinterp.solver.precisions import CHEAP_WORK
from mpinterp.solver.solver import Solver

# max |f - p| on an interval, by branch and bound.
#
# Where f is analytic on a cell, its Taylor polynomial is subtracted, with Lagrange's remainder taken from
# the series on the whole cell. The sum of the absolute coefficients then bounds the error, and exceeds it
# only by O(radius^2) near a maximum. Across a jump or a kink, the range of f is compared with the range
# of p. Lower bounds are values at the cells' ends and centres. The cell with the highest bound is halved
# until the two sides meet.


class BranchAndBound:
    """The search for the largest error, which halves the cells that may hold it.

    `lower` is the largest error found, at `at` in [-1, 1]. Errors below `negligible` are not sought.

    The search ends when the upper bound is within the share `gap` of it. `order` is that of the Taylor
    polynomials.
    """

    def __init__(self, function: Formula, segment: Segment, gap: arb, negligible: arb) -> None:
        self.function = function
        self.segment = segment
        self.gap = gap
        self.negligible = negligible
        self.lower = arb(0)
        self.at = mpq(0)
        self.order = 2
        self._ranges = Ranges(function.program)

    @property
    def level(self) -> arb:
        return max(self.lower, self.negligible)

    def point(self, h: mpq) -> Exact:
        return self.segment.centre + 2 * self.segment.scale * h

    def offer(self, h: mpq, error: Ball, tail: arb) -> None:
        """Raise the lower bound by the error at one point."""
        lower = (abs(error) - tail).lower()
        if lower > self.lower:
            self.lower = lower
            self.at = h

    def _probe(self, cell: LocalPolynomial, h: mpq) -> None:
        error = cell.local(to_ball((h - cell.centre) / cell.radius))
        if not cell.subtracted:
            error -= self.function.balls([self.point(h)], ctx.prec, "point")[0]
        self.offer(h, error, cell.tail)

    def _region(self, cell: LocalPolynomial) -> Ball:
        return to_ball(self.point(cell.centre)) + to_ball(2 * self.segment.scale * cell.radius) * arb(0, 1)

    def _anchor(self, cell: LocalPolynomial) -> mpq:
        """Return where on the cell a formula is most likely to be singular."""
        low = cell.centre - cell.radius
        high = cell.centre + cell.radius
        if not self.segment.is_real:
            return simplest_between(low, high)
        return self.segment.to_unit([simplest_between(self.point(low), self.point(high))])[0] / 2

    def _subtract(self, cell: LocalPolynomial) -> LocalPolynomial:
        """Return the cell with f's Taylor polynomial taken off. Raises `UndefinedError` if f has none."""
        f = self.function
        step = 2 * self.segment.scale * cell.radius
        region = self._region(cell)
        anchor = cell.centre
        try:
            series = expansions.plainly(f.program, self.point(anchor), self.order + 1, f.in_plane, region)
        except UndefinedError:
            anchor = self._anchor(cell)
            with suppress(InputError):  # a pole is reported as a cell that cannot be enclosed
                self._probe(cell, anchor)
            if not f.needs_limit(self.point(anchor)):
                raise
            series = expansions.through_zeros(
                f.program, self.point(anchor), self.order + 1, f.in_plane, region
            )
        polynomial = type(cell.local)
        shift = to_ball((cell.centre - anchor) / cell.radius)
        model = polynomial(times_powers(series.terms(self.order), step, ctx.prec))(polynomial([shift, 1]))
        last = taylor.terms(series.over or series.at, self.order + 1)[-1]
        remainder = abs(last) * (abs(to_ball(step)) * (1 + abs(shift))) ** self.order
        return cell._replace(local=cell.local - model, tail=cell.tail + remainder, subtracted=True)

    def _rough_bound(self, cell: LocalPolynomial) -> arb:
        first, *others = cell.local.coeffs() or [arb(0)]
        low, high = (self.point(cell.centre + side * cell.radius) for side in (-1, 1))
        with suppress(UndefinedError):
            if self.function.in_plane:
                reach = [values.as_ball(self.function.value(self._region(cell)))]
            else:
                reach = [to_ball(y) for y in self._ranges.on(low, high)]
            return max((abs(y - first) + total(others) + cell.tail).upper() for y in reach)
        return arb.pos_inf()

    def _bounded(self, cell: LocalPolynomial) -> tuple[arb, LocalPolynomial]:
        """Return an upper bound on the cell, and the cell in the form that its halves should inherit."""
        for side in (-1, 0, 1):
            self._probe(cell, cell.centre + side * cell.radius)
        try:
            smooth = cell if cell.subtracted else self._subtract(cell)
        except UndefinedError:
            return self._rough_bound(cell), cell
        upper = (total(smooth.local.coeffs()) + smooth.tail).upper()
        if cell.subtracted or smooth.tail < self.level * self.gap / 8:
            return upper, smooth
        return min(upper, self._rough_bound(cell)), cell

    def run(self, cells: list[LocalPolynomial], smallest: mpq, most_halvings: int) -> arb | LocalPolynomial:
        """Return the upper bound, once it is within `gap` of the lower; or the cell that prevents it."""
        heap: list[tuple[arb, int, LocalPolynomial]] = []
        serial = count()
        for _ in range(most_halvings):
            for upper, cell in map(self._bounded, cells):
                heapq.heappush(heap, (-upper, -next(serial), cell))
            negated, _, cell = heapq.heappop(heap)
            if -negated <= self.level * (1 + self.gap):
                return -negated
            if cell.radius < smallest:
                break
            spare = self.level * self.gap / 2**12 / (cell.local.length() + 1)  # enough for 2^9 halvings
            cells = [cell.half(side, spare) for side in (-1, 1)]
        return cell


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
    """Return both ends to ten digits, rounded outward."""
    lower = exact(error.lower) * (1 - mpq(5, 10**10))
    return decimal_text(lower, 10), decimal_text(exact(error.upper), 10, upward=True)


def _location(x: Exact) -> Number:
    """Return x, exactly if it is a binary fraction; else with twice the bits that tell it from a jump."""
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
        unit = ball_exponent(size)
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
    """Return sup |f - p| to so many digits, unless it is below `negligible`."""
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
    """Return a proven enclosure of the largest |f - p| on the whole interval.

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
