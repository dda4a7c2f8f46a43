"""The Lebesgue function L(z) = sum_j |l_j(z)| = |W(z)| S(z), S(z) = sum_j 1 / (|W'(x_j)| |z - x_j|).

On real nodes L has exactly one local maximum between neighbours and grows monotonically outside
them, so the sign of L' brackets each maximum. Within a gap log |W| is concave and log S is convex:
the tangent of the one plus the chord of the other bounds log L on a bracket, to second order.
"""

import heapq
from itertools import pairwise, repeat
from math import prod
from operator import mul, sub, truediv
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from mpinterp.engines import direct, fast
from mpinterp.exceptions import InputError
from mpinterp.nodes.sequence import Nodes, require_distinct
from mpinterp.numbers.convert import Ball, Number, exact, exact_all, is_sequence, to_ball
from mpinterp.numbers.precision import Retry, refine, target_precision
from mpinterp.numbers.rationals import any_complex
from mpinterp.numbers.rounding import holds_zero, missing_bits, rounded
from mpinterp.polynomials.layout import Layout
from mpinterp.polynomials.options import Options
from mpinterp.polynomials.settling import settle_values


def _layout(nodes: Any, interval: Any = None) -> Layout:
    given = Nodes(nodes, interval)
    require_distinct(given._exact, "the Lebesgue function needs distinct nodes")
    return Layout(given._exact, given._segment, "auto")


class _Probe(NamedTuple):
    """|W|, S, and the derivatives of log |W| and log L, at a point that is no node."""

    w: arb
    s: arb
    w_slope: arb
    slope: arb


class _Lebesgue:
    """In the frame's variable, since L is invariant under affine maps."""

    def __init__(self, layout: Layout, bits: int) -> None:
        self.known, self.nodes = set(layout.unit), [to_ball(t) for t in layout.unit]
        if layout.uses_fast(bits):
            weights = fast.basis(layout.unit, layout.tree_precision(bits)).weights
        else:
            weights = list(
                direct.solve(self.nodes, {}, [arb(1)] * layout.n, bits, direct.Solution()).weighted
            )
        self.weights = list(map(abs, weights))

    def value(self, t: Any) -> arb:
        if t in self.known:
            return arb(1)
        distances = list(map(abs, map(sub, repeat(to_ball(t)), self.nodes)))
        return prod(distances) * sum(map(truediv, self.weights, distances))

    def probe(self, t: mpq) -> _Probe:
        gaps = list(map(sub, repeat(to_ball(t)), self.nodes))
        inverses = list(map(truediv, repeat(arb(1)), gaps))
        terms = list(map(mul, self.weights, map(abs, inverses)))
        s, w_slope = sum(terms), sum(inverses)
        return _Probe(abs(prod(gaps)), s, w_slope, w_slope - sum(map(mul, terms, inverses)) / s)


def lebesgue_function(nodes: Any, z: Any) -> Any:
    """sum_j |l_j(z)|, the factor by which errors in the samples can grow in p(z); O(n) a point.

    >>> lebesgue_function([-1, 0, 1], "0.5")
    mpf('1.25')
    """
    layout = _layout(nodes)
    points = layout.frame.to_unit(exact_all(z, "point") if is_sequence(z) else [exact(z, "the point")])

    def compute(indices: list[int], bits: int) -> list[Ball]:
        function = _Lebesgue(layout, bits)
        return [function.value(points[i]) for i in indices]

    balls = settle_values(
        compute, len(points), lambda _: arb(0), Options(), lambda i: f"The value at point {i}"
    )
    numbers = [rounded(ball, target_precision()) for ball in balls]
    return numbers if is_sequence(z) else numbers[0]


def _maximum(function: _Lebesgue, ends: list[mpq], prec: int) -> arb | None:
    """The maximum between ends[0] and ends[-1], the rest being the nodes in between; None if unproven."""
    best = function.value(ends[0]).max(function.value(ends[-1]))
    outer = {t: function.probe(t) for t in (ends[0], ends[-1]) if t not in function.known}
    heap = [(arb.neg_inf(), a, b, outer.get(a), outer.get(b)) for a, b in pairwise(ends)]
    while heap:
        negated, a, b, left, right = heapq.heappop(heap)
        if -negated <= best.upper() * (1 + arb((1, -prec - 16))):
            return best.union(best.max(-negated))
        if (left and left.slope < 0) or (right and right.slope > 0):
            continue  # monotone: the maximum is at an end of the interval
        middle = (63 * a + 65 * b) / 128  # off-centre, since a symmetric gap peaks at its centre
        probe = function.probe(middle)
        best = best.max(probe.w * probe.s)
        if holds_zero(probe.slope) or missing_bits(best, prec + 8) > 0:
            return None
        a, b, left, right = (middle, b, probe, right) if probe.slope > 0 else (a, middle, left, probe)
        upper = arb.pos_inf()
        if left and right:
            far = left.w * (left.w_slope * to_ball(b - a)).exp() * right.s
            upper = far.max(left.w * left.s).upper()
        heapq.heappush(heap, (-upper, a, b, left, right))
    return best


def lebesgue_constant(nodes: Any, *, interval: Any = None) -> Number:
    """The proven maximum of the Lebesgue function on the interval. It takes O(n^2) operations.

    >>> lebesgue_constant([-1, 0, 1])
    mpf('1.25')
    """
    layout, prec = _layout(nodes, interval), target_precision()
    if layout.n == 1:
        return rounded(arb(1), prec)
    segment = layout.required_segment("the Lebesgue constant")
    if any_complex(layout.unit):
        raise InputError("the Lebesgue constant needs nodes that lie exactly on the interval's line")
    a, b = layout.frame.to_unit([segment.a, segment.b])
    ends = [a, *sorted(t for t in layout.unit if a < t < b), b]

    def attempt(bits: int) -> Number | Retry:
        function = _Lebesgue(layout, bits)
        # On two nodes L is convex, and constant between them.
        ball = _maximum(function, ends, prec) if layout.n > 2 else function.value(a).max(function.value(b))
        if ball is None or missing_bits(ball, prec) > 0:
            return Retry("The Lebesgue constant cannot be proven")
        return rounded(ball, prec)

    return refine(attempt)
