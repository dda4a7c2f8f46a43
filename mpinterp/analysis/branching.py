"""max |f - p| on an interval, by branch and bound.

Where f is analytic on a cell, its Taylor polynomial is subtracted, with Lagrange's remainder taken from
the series on the whole cell. The sum of the absolute coefficients then bounds the error, and exceeds it
only by O(radius^2) near a maximum. Across a jump or a kink, the range of f is compared with the range
of p. Lower bounds are values at the cells' ends and centres. The cell with the highest bound is halved
until the two sides meet.
"""

import heapq
from contextlib import suppress
from itertools import count

from flint import arb, ctx
from gmpy2 import mpq

from mpinterp.engines.series import times_powers
from mpinterp.exceptions import InputError
from mpinterp.functions import expansions, taylor, values
from mpinterp.functions.formula import Formula
from mpinterp.functions.ranges import Ranges
from mpinterp.functions.series import UndefinedError
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.rationals import Exact, simplest_between
from mpinterp.numbers.rounding import total
from mpinterp.numbers.segment import Segment
from mpinterp.solver.pieces import LocalPolynomial


class BranchAndBound:
    """`lower` is the largest error found, at `at` in [-1, 1]. Errors below `negligible` are not sought.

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
        """Where on the cell a formula is most likely to be singular."""
        low = cell.centre - cell.radius
        high = cell.centre + cell.radius
        if not self.segment.is_real:
            return simplest_between(low, high)
        return self.segment.to_unit([simplest_between(self.point(low), self.point(high))])[0] / 2

    def _subtract(self, cell: LocalPolynomial) -> LocalPolynomial:
        """The cell with f's Taylor polynomial taken off. Raises `UndefinedError` if f has none."""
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
        """An upper bound on the cell, and the cell in the form that its halves should inherit."""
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
        """The upper bound, once it is within `gap` of the lower; or the cell that prevents it."""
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
