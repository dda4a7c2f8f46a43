"""The Lebesgue function L(z) = sum_j |l_j(z)| = |W(z)| S(z), S(z) = sum_j 1 / (|W'(x_j)| |z - x_j|).

On real nodes L has exactly one local maximum between neighbours and grows monotonically outside
them, so the sign of L' brackets each maximum. Within a gap log |W| is concave and log S is convex:
the tangent of the one plus the chord of the other bounds log L on a bracket, to second order.
"""

from __future__ import annotations

import heapq
from itertools import pairwise, repeat
from math import prod
from operator import mul, sub, truediv
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from mpinterp.engines import direct, fast
from mpinterp.exceptions import InputError
from mpinterp.isolation import isolated
from mpinterp.nodes.sequence import Nodes, points_of, require_distinct, segment_of
from mpinterp.numbers.convert import Number, exact_points, to_ball
from mpinterp.numbers.kinds import NumberLike, Numbers
from mpinterp.numbers.precision import Retry, refine, target_precision
from mpinterp.numbers.rationals import any_complex
from mpinterp.numbers.rounding import holds_zero, missing_bits, rounded
from mpinterp.numbers.segment import Interval
from mpinterp.numbers.sequences import NumberList, one_or_many
from mpinterp.solver.geometry import Geometry


def _geometry(nodes: Any, interval: Any = None) -> Geometry:
    given = Nodes(nodes, interval)
    require_distinct(points_of(given), "the Lebesgue function needs distinct nodes")
    return Geometry(points_of(given), segment_of(given), "auto")


class _Sample(NamedTuple):
    """The values of |W| and S, and the derivatives of log |W| and log L, at a point that is no node."""

    w: arb
    s: arb
    w_slope: arb
    slope: arb


class _Lebesgue:
    """The Lebesgue function in the frame's variable. It is invariant under affine maps."""

    def __init__(self, geometry: Geometry, bits: int) -> None:
        self.known = set(geometry.unit)
        self.nodes = [to_ball(t) for t in geometry.unit]
        if geometry.uses_fast(bits):
            weights = fast.basis(geometry.unit, bits, geometry.tree_precision(bits)).weights
        else:
            weights = list(
                direct.solve(self.nodes, {}, [arb(1)] * geometry.n, bits, direct.DirectSolution()).weighted
            )
        self.weights = list(map(abs, weights))

    def value(self, t: Any) -> arb:
        if t in self.known:
            return arb(1)
        distances = list(map(abs, map(sub, repeat(to_ball(t)), self.nodes)))
        return prod(distances) * sum(map(truediv, self.weights, distances))

    def probe(self, t: mpq) -> _Sample:
        gaps = list(map(sub, repeat(to_ball(t)), self.nodes))
        inverses = list(map(truediv, repeat(arb(1)), gaps))
        terms = list(map(mul, self.weights, map(abs, inverses)))
        s = sum(terms)
        w_slope = sum(inverses)
        return _Sample(abs(prod(gaps)), s, w_slope, w_slope - sum(map(mul, terms, inverses)) / s)


@isolated
def lebesgue_function(nodes: Numbers, z: NumberLike | Numbers) -> Number | NumberList:
    """Return sum_j |l_j(z)|, the factor by which errors in the samples can grow in p(z).

    It takes O(n) a point.

    Parameters
    ----------
    nodes
        Distinct points, real or complex.
    z
        A point, or a sequence of points.

    Returns
    -------
    mpf or list
        A number for a number, and a list for a sequence.

    Raises
    ------
    InputError
        If a node is repeated.

    Examples
    --------
    >>> lebesgue_function([-1, 0, 1], "0.5")
    mpf('1.25')
    """
    geometry = _geometry(nodes)
    prec = target_precision()
    points = geometry.frame.to_unit(exact_points(z))

    def attempt(bits: int) -> list[Number] | Retry:
        balls = list(map(_Lebesgue(geometry, bits).value, points))
        if any(missing_bits(ball, prec) > 0 for ball in balls):
            return Retry("The Lebesgue function cannot be proven")
        return [rounded(ball, prec) for ball in balls]

    return one_or_many(refine(attempt), z)


def _maximum(function: _Lebesgue, ends: list[mpq], prec: int) -> arb | None:
    """Return the maximum between ends[0] and ends[-1], the rest being the nodes in between;
    None if unproven.
    """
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


@isolated
def lebesgue_constant(nodes: Numbers, *, interval: Interval | None = None) -> Number:
    """Return the maximum of the Lebesgue function on the interval. It takes O(n^2) operations.

    Parameters
    ----------
    nodes
        Distinct points on the interval's line.
    interval
        Its two ends. The default is the nodes' own, or else the shortest that holds them.

    Returns
    -------
    mpf
        The proven maximum, within 0.51 ulp.

    Raises
    ------
    InputError
        If a node is repeated, or lies off the line.

    Examples
    --------
    >>> lebesgue_constant([-1, 0, 1])
    mpf('1.25')
    """
    geometry = _geometry(nodes, interval)
    prec = target_precision()
    if geometry.n == 1:
        return rounded(arb(1), prec)
    segment = geometry.required_segment("the Lebesgue constant")
    if any_complex(geometry.unit):
        raise InputError("the Lebesgue constant needs nodes that lie exactly on the interval's line")
    a, b = geometry.frame.to_unit([segment.a, segment.b])
    ends = [a, *sorted(t for t in geometry.unit if a < t < b), b]

    def attempt(bits: int) -> Number | Retry:
        function = _Lebesgue(geometry, bits)
        # On two nodes L is convex, and constant between them.
        ball = _maximum(function, ends, prec) if geometry.n > 2 else function.value(a).max(function.value(b))
        if ball is None or missing_bits(ball, prec) > 0:
            return Retry("The Lebesgue constant cannot be proven")
        return rounded(ball, prec)

    return refine(attempt)
