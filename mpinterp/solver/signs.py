"""Where a real polynomial is proven positive or negative, from the cells of `pieces.py`.

On a cell, p minus the local polynomial is itself a polynomial of degree d at most, and below the tail. By
Markov's inequality its k-th derivative is below d^2k times the tail. So a cell bounds p's derivatives too.

A cell is halved until p has one sign on it, is monotone on it, or is lost in the tail. On a monotone one,
the interval Newton method (Moore, 1966) narrows the stretch that may hold a root.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from mpinterp.numbers.convert import midpoint, to_ball
from mpinterp.numbers.rounding import holds_zero, total
from mpinterp.solver.pieces import LocalPolynomial


class Stretch(NamedTuple):
    """Part of [-1, 1]. The sign is 0 where p may vanish; those stretches hold their ends."""

    low: mpq
    high: mpq
    sign: int


def hull(low: mpq, high: mpq) -> arb:
    return to_ball(low).union(to_ball(high))


def _sign(ball: arb) -> int:
    return 1 if ball > 0 else -1


def _on_monotone(cell: LocalPolynomial, slopes: arb, degree: int) -> Iterator[Stretch]:
    """Left of m - p(m) / p' the mean value theorem gives p the sign of -p', and right of it that of p'."""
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
    yield from [Stretch(start, left, -_sign(slopes))] if start < left else ()
    yield Stretch(left, right, 0)
    yield from [Stretch(right, end, _sign(slopes))] if right < end else ()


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
    """All of [-1, 1], ascending. Undecided stretches that lie within a few of their lengths are joined."""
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
    """The least order of a derivative that has no root on the stretch: by Rolle, p has no more than that."""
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
