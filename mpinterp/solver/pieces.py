"""A polynomial of high degree as many of low degree, each with a proven bound of the difference.

Let p have degree d, and |p| <= M on [-1, 1]. By Bernstein's inequality |p(z)| <= M exp(d acosh s), where
s = (|z - 1| + |z + 1|) / 2. Since s is convex, its maximum on the rectangle that reaches R past a cell
is at a corner. Cauchy's estimate then bounds p^(r) / r! on the cell by that maximum over R^r. So the
interpolant of p at r points of a cell of radius h is within

    tau M,   tau = max |w| (h / R)^r exp(d acosh s),

of p, where w is the monic node polynomial on [-1, 1]. M itself is at most the largest bound of a piece,
divided by 1 - tau. Cells that span r / 4 d in the angle give about 2.5 bits for each point.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

from flint import acb_mat, acb_poly, arb, arb_mat, arb_poly
from gmpy2 import mpq

from mpinterp.engines import direct
from mpinterp.numbers.convert import to_ball
from mpinterp.numbers.precision import GUARD, working
from mpinterp.numbers.rounding import total
from mpinterp.numbers.segment import Segment
from mpinterp.solver.forms import Form

MAX_NODES = 100_000
_RADII = (4, 8, 16, 32, 64, 128)  # the R / h that are tried
_GRID = 2**60  # the cells' ends and points are multiples of its inverse


class LocalPolynomial(NamedTuple):
    """A polynomial of low degree that stands for a function on a small interval.

    On centre + radius h, |h| <= 1, a function is within `tail` of the polynomial `local`(h).
    """

    centre: mpq
    radius: mpq
    local: Any
    tail: arb
    subtracted: bool = False  # whether the function is p - f, and not p

    def half(self, side: int, spare: arb) -> "LocalPolynomial":
        """Return the left (-1) or right (1) half. Last coefficients below `spare` go into the tail."""
        polynomial = type(self.local)
        coefficients = self.local(polynomial([side / 2, 0.5])).coeffs()
        tail = self.tail
        while len(coefficients) > 1 and abs(coefficients[-1]) < spare:
            tail += abs(coefficients.pop())
        radius = self.radius / 2
        return LocalPolynomial(
            self.centre + side * radius, radius, polynomial(coefficients), tail, self.subtracted
        )


def _cosines(angles: list[float]) -> list[mpq]:
    return [mpq(round(-math.cos(math.pi * angle) * _GRID), _GRID) for angle in angles]


def _relative_tail(low: mpq, high: mpq, degree: int, count: int) -> arb:
    """Return tau, without its factor max |w|."""
    radius = to_ball((high - low) / 2)
    farthest = to_ball(max(-low, high))

    def bound(ratio: int) -> arb:
        reach = ratio * radius
        corner = farthest + reach
        s = (((corner - 1) * (corner - 1) + reach**2).sqrt() + ((corner + 1) ** 2 + reach**2).sqrt()) / 2
        return ((degree * s.upper().acosh()).exp() / arb(ratio) ** count).upper()

    return min(map(bound, _RADII))


def _largest_value(nodes: list[mpq]) -> arb:
    """Return a bound of the node polynomial on [-1, 1]: the sum of its Chebyshev coefficients."""
    count = len(nodes)
    series = direct.series_from_newton(
        [to_ball(2 * h) for h in (*nodes, nodes[0])], [arb(0)] * count + [arb(1)], 4 * count + 64
    )
    return 2 * total(series) / arb(2) ** count


def pieces(form: Form, segment: Segment, depth: int, is_complex: bool) -> tuple[list[LocalPolynomial], int]:
    """Return cells that cover the segment, mapped to [-1, 1], for p to about `depth` bits;
    and the bits used.
    """
    n = form.geometry.n
    count = min(n, depth // 2 + 8)
    cells = 1 if count == n else 2 * math.ceil(2 * math.pi * n / count)
    edges = _cosines([k / cells for k in range(cells + 1)])
    spans = [((a + b) / 2, (b - a) / 2) for a, b in pairwise(edges)]
    nodes = _cosines([(k + 0.5) / count for k in range(count)])
    bits = max(depth, GUARD) + 3 * count  # powers of h are an ill-conditioned basis
    points = segment.from_unit([2 * (centre + radius * h) for centre, radius in spans for h in nodes])
    with working(bits):
        values = form.values(points, bits)
        balls = [to_ball(h) for h in nodes]
        monic = arb_poly.from_roots(balls)
        lagrange = []
        for h in balls:
            others = monic // arb_poly([-h, 1])
            weight = math.prod(h - other for other in balls if other is not h)
            lagrange += [c / weight for c in others.coeffs()]
        matrix, polynomial = (acb_mat, acb_poly) if is_complex else (arb_mat, arb_poly)
        rows = (matrix(cells, count, values) * matrix(count, count, lagrange)).tolist()
        tails = [arb(0)]
        if count < n:
            factor = _largest_value(nodes)
            with working(128):
                shares = [factor * _relative_tail(a, b, n - 1, count) for a, b in pairwise(edges)]
                slack = 1 - max(share.upper() for share in shares)
                size = max(total(row).upper() for row in rows) / slack if slack > 0 else arb.pos_inf()
                tails = [share * size for share in shares]
        return [
            LocalPolynomial(*span, polynomial(row), tail) for span, row, tail in zip(spans, rows, tails)
        ], bits
