"""A proven enclosure of max |f - p| on a whole interval, by branch and bound.

A cell is a piece centre + radius * h, |h| <= 1, of the interval. It carries p as a polynomial in h,
up to a known `tail`. Where f is analytic on the cell, its Taylor polynomial is subtracted, with
Lagrange's remainder taken from the series on the whole cell; the sum of the absolute coefficients
then bounds the error, and exceeds it only by O(radius^2) near a maximum. Across a jump or a kink,
the range of f is compared with the range of p. Lower bounds are values at the cells' ends and
centres. The cell with the highest bound is halved until the two sides meet.
"""

import heapq
import math
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from flint import acb_poly, arb, arb_poly
from gmpy2 import mpq
from mpmath import mp

from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.functions import ranges, taylor, values
from mpinterp.functions.formula import Formula
from mpinterp.functions.operations import UndefinedError
from mpinterp.limits import checked_count
from mpinterp.numbers.convert import Number, exact, raw_midpoint, to_ball, to_mp
from mpinterp.numbers.precision import GUARD, Retry, refine, target_precision
from mpinterp.numbers.printing import decimal_text, short_text
from mpinterp.numbers.rounding import log2_size, upper_bound
from mpinterp.numbers.segment import Segment
from mpinterp.polynomials.bases import in_powers
from mpinterp.polynomials.norms import error_problem, reproduces
from mpinterp.polynomials.polynomial import Polynomial
from mpinterp.polynomials.settling import times_powers

MAX_NODES = 20_000
_MAX_CELLS = 100_000
_DEEPEST = 80  # halvings for each digit: enough for a cusp as sharp as |x|^(1/20)


@dataclass(frozen=True)
class SupError:
    """`lower` <= sup |f - p| <= `upper`, and |f - p| is at least `lower` at `location`.

    `location` may hold more bits than `mp.prec`; it is exact if the interval's ends are binary
    fractions. Beside a jump the supremum is a limit, and `location` lies just to that side.
    """

    lower: Number
    upper: Number
    location: Number

    def _ends(self) -> tuple[str, str]:
        """Both ends to ten digits, rounded outward."""
        lower = exact(self.lower) * (1 - mpq(5, 10**10))
        return decimal_text(lower, 10), decimal_text(exact(self.upper), 10, upward=True)

    def __repr__(self) -> str:
        return f"sup |f - p| in [{', '.join(self._ends())}], near x = {short_text(exact(self.location), 12)}"


class Cell(NamedTuple):
    centre: mpq  # in [-1, 1]
    radius: mpq
    local: Any  # p, or p - f once `subtracted`
    tail: arb
    subtracted: bool = False


def _total(coefficients: list[Any]) -> arb:
    return sum(map(abs, coefficients), arb(0))


class _Search:
    def __init__(self, function: Formula, segment: Segment, polynomial: Any, gap: arb, bits: int) -> None:
        self.function, self.segment, self.kind, self.gap, self.bits = (
            function,
            segment,
            type(polynomial),
            gap,
            bits,
        )
        self.root, self.lower, self.at = polynomial, arb(0), mpq(0)
        self.noise = -math.inf  # log2 of the largest radius of an error at a point
        for h in (mpq((2 * k - 67) / 67) for k in range(68)):  # binary fractions, yet no Fast Leja points
            self._try(h, polynomial(to_ball(h)))
        # The remainder falls by about 3 bits a term on the cells that the search ends up with.
        depth = log2_size(polynomial(arb(0.3)).abs_upper() + self.lower) - log2_size(self.lower * gap)
        self.order = int(min(max(depth, 0), bits) / 3) + 6 if self.lower > 0 else 0

    def point(self, h: mpq) -> Any:
        return self.segment.centre + 2 * self.segment.scale * h

    def _try(self, h: mpq, value: Any, subtracted: bool = False, tail: Any = 0) -> None:
        """Raise the lower bound by the error at one point."""
        if not subtracted:
            value = value - self.function.balls([self.point(h)], self.bits, "point")[0]
            self.noise = max(self.noise, log2_size(value.rad()))
        lower = (abs(value) - tail).lower()
        if lower > self.lower:
            self.lower, self.at = lower, h

    def _subtract(self, cell: Cell) -> Cell:
        """The cell with f's Taylor polynomial taken off. Raises `UndefinedError` if f has none."""
        f, step = self.function, 2 * self.segment.scale * cell.radius
        region = to_ball(self.point(cell.centre)) + to_ball(step) * arb(0, 1)
        last = taylor.coefficients(f.program, region, self.order + 1, f.in_plane, self.bits)[-1]
        terms = taylor.coefficients(f.program, self.point(cell.centre), self.order, f.in_plane, self.bits)
        remainder = abs(last) * abs(to_ball(step)) ** self.order
        difference = cell.local - self.kind(times_powers(terms, step, self.bits))
        return cell._replace(local=difference, tail=cell.tail + remainder, subtracted=True)

    def _rough_bound(self, cell: Cell) -> arb:
        coefficients = cell.local.coeffs() or [arb(0)]
        ends = [self.point(cell.centre + side * cell.radius) for side in (-1, 1)]
        try:
            if self.function.in_plane:
                reach = [values.as_ball(self.function.value(to_ball(ends[0]).union(to_ball(ends[1]))))]
            else:
                reach = [to_ball(y) for y in ranges.enclosure(self.function.program, *ends)]
        except UndefinedError:
            return arb.pos_inf()
        return max((abs(y - coefficients[0]) + _total(coefficients[1:]) + cell.tail).upper() for y in reach)

    def bounded(self, cell: Cell) -> tuple[arb, Cell]:
        """An upper bound on the cell, and the cell in the form that its halves should inherit."""
        for h in (-1, 0, 1):
            self._try(cell.centre + h * cell.radius, cell.local(arb(h)), cell.subtracted, cell.tail)
        try:
            smooth = cell if cell.subtracted else self._subtract(cell)
        except UndefinedError:
            return self._rough_bound(cell), cell
        upper = (_total(smooth.local.coeffs()) + smooth.tail).upper()
        if smooth.tail < self.lower * self.gap / 8:
            return upper, smooth
        return upper if cell.subtracted else min(upper, self._rough_bound(cell)), cell

    def half(self, cell: Cell, side: int) -> Cell:
        coefficients = cell.local(self.kind([side / 2, 0.5])).coeffs()
        tail, spare = cell.tail, self.lower * self.gap / 2**12 / (len(coefficients) + 1)
        while len(coefficients) > 1 and abs(coefficients[-1]) < spare:
            tail += abs(coefficients.pop())
        radius = cell.radius / 2
        return Cell(cell.centre + side * radius, radius, self.kind(coefficients), tail, cell.subtracted)

    def run(self) -> arb | Cell:
        """The upper bound, once it is within `gap` of the lower; or the cell that prevents it."""
        heap: list[tuple[arb, int, Cell]] = []
        fresh, serial = [Cell(mpq(0), mpq(1), self.root, arb(0))], count()
        smallest = mpq(1, 2) ** (self.bits - GUARD)  # balls cannot tell smaller cells apart
        while True:
            for upper, cell in map(self.bounded, fresh):
                heapq.heappush(heap, (-upper, -next(serial), cell))
            negated, _, cell = heapq.heappop(heap)
            if -negated <= self.lower * (1 + self.gap):
                return -negated
            if cell.radius < smallest or len(heap) > _MAX_CELLS:
                return cell
            fresh = [self.half(cell, side) for side in (-1, 1)]


def sup_error(f: Any, p: Polynomial, *, interval: Any = None, digits: int = 7) -> SupError:
    """A proven enclosure of the largest |f - p| on the whole interval, tight to `digits` digits.

    f is a built-in name, a formula or a SymPy expression; nothing can be proven of a callable
    between its samples. Where no enclosure is found, it raises `PrecisionError`.

    >>> from mpinterp import interpolate
    >>> e = sup_error("x^2", interpolate("x^2", [-1, 1]))
    >>> e.lower <= 1 <= e.upper, e.location
    (True, mpf('0.0'))
    """
    function, segment = error_problem(f, p, interval)
    if not isinstance(function, Formula):
        raise InputError("sup_error needs a formula or a SymPy expression; for a callable use error_norms")
    digits, prec = checked_count(digits, "digits", most=100), target_precision()
    n = checked_count(p.degree + 1, "the number of nodes for sup_error", most=MAX_NODES)
    if reproduces(function, p):
        return SupError(mp.zero, mp.zero, to_mp(segment.centre))
    kind, spread = acb_poly if function.in_plane or p._is_complex else arb_poly, 3 * n

    def attempt(bits: int) -> SupError | Retry:
        # Powers of h are an ill-conditioned basis: `spread` more bits go into the first cell.
        nodes = [to_ball(t / 2) for t in segment.to_unit(p._layout.points)]
        scaled = times_powers(p._newton(n, bits), 2 * segment.scale, bits)
        polynomial = kind(in_powers(nodes, scaled, bits))
        search = _Search(function, segment, polynomial, arb(10) ** -digits / 2, bits - spread)
        noise = log2_size(_total([c.rad() for c in polynomial.coeffs()]))
        if not search.lower > 0 or max(noise, search.noise) + 16 > log2_size(search.lower * search.gap):
            return Retry("The error is too small to be told from 0")
        upper, enough = search.run(), max(prec, 4 * digits + 16)
        if isinstance(upper, Cell):
            if search.bits < _DEEPEST * digits and upper.radius < mpq(1, 2) ** (search.bits - GUARD):
                return Retry("A cusp of f is too sharp", 2 * search.bits)
            raise PrecisionError(
                f"|f - p| cannot be enclosed near x = {short_text(search.point(upper.centre), 8)}: f may be "
                "unbounded there, or its formula may hold jumps that cancel, or too many extrema"
            )
        lower = mp.make_mpf(raw_midpoint(search.lower, enough, "d"))
        return SupError(lower, upper_bound(upper, enough), _location(search.point(search.at)))

    start = spread + prec + GUARD + 4 * digits
    return refine(attempt, p._options.ceiling(prec) + spread, start, "raise maxprec=")


def _location(x: Any) -> Number:
    """x, exactly if it is a binary fraction; else with twice the bits that tell it from a jump."""
    with mp.workprec(mp.prec + 2 * (x.real.denominator * x.imag.denominator).bit_length()):
        return to_mp(x)
