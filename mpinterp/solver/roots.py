"""The real roots of a real polynomial on an interval.

A simple root is proven by a change of sign where p is monotone. No ball can prove a multiple root, a root at
an end, or a root that is exactly 0. Exact arithmetic does so at rational points. Any other such place is
followed down while that is cheap, and is then returned with its doubt.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from mpinterp.engines.blocks import GUARD
from mpinterp.exceptions import InputError
from mpinterp.limits import checked_count
from mpinterp.numbers.convert import midpoint, to_ball
from mpinterp.numbers.precision import Retry, refine, target_precision, working
from mpinterp.numbers.printing import decimal_text, short_text
from mpinterp.numbers.rationals import simplest_between
from mpinterp.numbers.rounding import holds_zero, missing_bits, total
from mpinterp.numbers.segment import Segment
from mpinterp.solver import precisions
from mpinterp.solver.forms import Form
from mpinterp.solver.options import Options
from mpinterp.solver.pieces import MAX_NODES, LocalPolynomial, pieces


class Root(NamedTuple):
    """A real root, its multiplicity, and any doubt about it."""

    ball: arb
    multiplicity: int  # at most, if there is a doubt
    doubt: str = ""


def _exact_root(form: Form, nodes: list[mpq], low: mpq, high: mpq, order: int, ends: list[mpq]) -> mpq | None:
    """Return a point between low and high at which p is proven to vanish to this order."""
    near = nodes[bisect_left(nodes, low) : bisect_right(nodes, high)][:2]
    for z in dict.fromkeys([*ends, *near, simplest_between(low, high) if low < high else low]):
        if all(form.lacks(z, k) or form.rational_taylor(z, k) == 0 for k in range(order)):
            return z
    return None


def _doubt(low: mpq, high: mpq, order: int, is_at_end: bool) -> str:
    centre = mpq(0) if low <= 0 <= high else (low + high) / 2
    place = f"within {decimal_text(high - low, 2, upward=True)} of {short_text(centre, 12)}"
    if order > 1:
        return (
            f"a multiple root, or a cluster of up to {order} roots that need not be real, lies {place}; "
            f"it cannot be separated, and is listed {order} times"
        )
    if is_at_end:
        return f"a root {place} is listed, but may lie just outside the interval"
    return f"a root is returned as 0, but only proven to lie {place}"


def real_roots(form: Form, segment: Segment, options: Options) -> list[Root]:
    """Return the real roots in ascending order.

    Each ball can be rounded to the precision in force, or holds 0 and has a doubt.
    """
    if form.is_complex or not segment.is_real:
        raise InputError("roots() needs a real polynomial on a real interval")
    n = checked_count(form.geometry.n, "the number of nodes for roots()", most=MAX_NODES)
    nodes = sorted(form.geometry.points)
    prec = target_precision()
    ceiling = options.ceiling(prec)
    cheap = min(precisions.cheap_bits_for_roots(prec, n), ceiling)

    def attempt(depth: int) -> list[Root] | Retry:
        cells, bits = pieces(form, segment, depth, False)
        if not all(cell.tail.is_finite() and cell.local(1).is_finite() for cell in cells):
            return Retry("The roots cannot be separated")
        if not any(c != 0 for cell in cells for c in cell.local.coeffs()):
            if all(form.rational.coefficient(k) == 0 for k in range(n)):
                raise InputError("the polynomial is 0, so every point is a root")
            return Retry("The polynomial cannot be told from 0")
        roots = []
        with working(bits):
            found = stretches(cells, n - 1, mpq(1, 2) ** depth)
            for i, stretch in enumerate(found):
                if stretch.sign:
                    continue
                low, high = segment.from_unit([2 * stretch.low, 2 * stretch.high])
                obstacle = f"The roots near {short_text((low + high) / 2, 8)} cannot be separated"
                order = most_roots(cells, stretch, n - 1)
                if order is None:
                    return Retry(obstacle)
                ball = hull(low, high)
                ends = [end for end in (segment.a, segment.b) if low <= end <= high]
                is_narrow = missing_bits(ball, prec) <= 0
                if order == 1 and not ends and is_narrow:
                    roots += [Root(ball, 1)] if found[i - 1].sign != found[i + 1].sign else []
                elif (z := _exact_root(form, nodes, low, high, order, ends)) is not None:
                    with working(max(bits, prec + GUARD)):  # maxprec may lie below the digits asked for
                        roots.append(Root(to_ball(z), order))
                elif depth < cheap or not (is_narrow or _is_nearly_zero(low, high, segment, prec)):
                    return Retry(obstacle)
                else:
                    roots.append(Root(ball, order, _doubt(low, high, order, bool(ends))))
        return roots

    remedy = options.remedy if options.recorded else "raise maxprec=, or lower mp.dps"
    return refine(attempt, ceiling, remedy=remedy)


def _is_nearly_zero(low: mpq, high: mpq, segment: Segment, prec: int) -> bool:
    return low <= 0 <= high and high - low < segment.scale / mpq(2) ** (2 * prec)


# Where a real polynomial is proven positive or negative, from the cells of `pieces.py`.
#
# On a cell, p minus the local polynomial is itself a polynomial of degree d at most, and below the tail. By
# Markov's inequality its k-th derivative is below d^2k times the tail. So a cell bounds p's derivatives too.
#
# A cell is halved until p has one sign on it, is monotone on it, or is lost in the tail. On a monotone one,
# the interval Newton method (Moore, 1966) narrows the stretch that may hold a root.


class Stretch(NamedTuple):
    """A part of [-1, 1], with the sign of p there.

    The sign is 0 where p may vanish; those stretches hold their ends.
    """

    low: mpq
    high: mpq
    sign: int


def hull(low: mpq, high: mpq) -> arb:
    return to_ball(low).union(to_ball(high))


def _sign(ball: arb) -> int:
    return 1 if ball > 0 else -1


def _on_monotone(cell: LocalPolynomial, slopes: arb, degree: int) -> Iterator[Stretch]:
    """Yield the stretches of a cell on which p is monotone.

    Left of m - p(m) / p' the mean value theorem gives p the sign of -p', and right of it that of p'.
    """
    derivative = cell.local.derivative()
    error = arb(0, cell.tail.upper())
    low, high = arb(-1), arb(1)
    width = arb(4)
    while low < high and 4 * (high - low) < 3 * width:
        width = high - low
        centre = ((low + high) / 2).mid()
        near = derivative(low.union(high)) + error * degree**2
        root = centre - (cell.local(centre) + error) / (near if near.rad() < slopes.rad() else slopes)
        low, high = max(low, root.lower()), min(high, root.upper())
    start, end = cell.centre - cell.radius, cell.centre + cell.radius
    if low > high:
        yield Stretch(start, end, _sign(slopes) if high < -1 else -_sign(slopes))
        return
    left, right = (cell.centre + cell.radius * midpoint(h) for h in (low, high))
    if start < left:
        yield Stretch(start, left, -_sign(slopes))
    yield Stretch(left, right, 0)
    if right < end:
        yield Stretch(right, end, _sign(slopes))


def _on_cell(whole: LocalPolynomial, degree: int, finest: mpq) -> Iterator[Stretch]:
    waiting = [whole]
    while waiting:
        cell = waiting.pop()
        value, slope, *others = coefficients = [*cell.local.coeffs(), arb(0), arb(0)]
        swing = total(coefficients[1:])
        bending = total([k * c for k, c in enumerate(others, 2)]) + degree**2 * cell.tail
        ends = cell.centre - cell.radius, cell.centre + cell.radius
        if abs(value) > swing + cell.tail:
            yield Stretch(*ends, _sign(value))
        elif abs(slope) > 3 * (bending + slope.rad()):
            yield from _on_monotone(cell, slope + arb(0, bending.upper()), degree)
        elif cell.radius < finest or not swing > 2 * (cell.tail + value.rad()):
            yield Stretch(*ends, 0)
        else:
            spare = whole.tail / len(coefficients) / 256
            waiting += [cell.half(side, spare) for side in (1, -1)]


def stretches(cells: Sequence[LocalPolynomial], degree: int, finest: mpq) -> list[Stretch]:
    """Divide all of [-1, 1] into stretches, in ascending order.

    Undecided stretches that lie within a few of their lengths are joined.
    """
    found: list[Stretch] = []
    undecided: list[int] = []  # their places in `found`
    for cell in cells:
        for stretch in _on_cell(cell, degree, finest):
            while not stretch.sign and undecided:
                last = found[undecided[-1]]
                if stretch.low - last.high > 4 * min(last.high - last.low, stretch.high - stretch.low):
                    break
                del found[undecided.pop() :]
                stretch = stretch._replace(low=last.low)
            undecided += [] if stretch.sign else [len(found)]
            found.append(stretch)
    return found


def most_roots(cells: Sequence[LocalPolynomial], stretch: Stretch, degree: int) -> int | None:
    """Return the least order of a derivative that has no root on the stretch: by Rolle, p has no more than
    that.
    """
    first = bisect_left(cells, stretch.low, key=lambda cell: cell.centre + cell.radius)
    last = bisect_left(cells, stretch.high, key=lambda cell: cell.centre + cell.radius)
    parts = []
    for cell in cells[first : last + 1]:
        low, high = ((end - cell.centre) / cell.radius for end in (stretch.low, stretch.high))
        parts.append((cell.local, hull(max(low, mpq(-1)), min(high, mpq(1))), arb(0, cell.tail.upper())))
    for order in range(1, min(local.degree() for local, _, _ in parts) + 1):
        parts = [(local.derivative(), span, error * degree**2) for local, span, error in parts]
        if not any(holds_zero(local(span) + error) for local, span, error in parts):
            return order
    return None
