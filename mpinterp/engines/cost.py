"""Forecasts of what the fast engine loses and costs. A wrong one wastes time, never a digit."""

import math
from collections.abc import Sequence
from itertools import accumulate

from gmpy2 import mpq

_PROBES = [2 * math.cos(math.pi * (k + 0.4871) / 8) for k in range(8)]  # off-centre, so that none is a node


def swing(nodes: Sequence[mpq]) -> float:
    """About log2 of the largest product of consecutive factors x - x_i, or of its inverse, on [-2, 2].

    It is O(log n) for Leja-ordered nodes, and O(n) for sorted or equispaced ones.
    """
    points = list(map(float, nodes))
    sums = (list(accumulate((math.log2(abs(z - x) + 1e-300) for x in points), initial=0.0)) for z in _PROBES)
    return max(max(logs) - min(logs) for logs in sums)


def tree_loss(n: int, node_swing: float) -> int:
    """The bits lost on the way to the Newton coefficients.

    On Leja-ordered nodes each of the log2 n levels of the tree loses O(log n) bits, on the way up
    and again on the way down; the constants are fitted to both families for n up to 10^5.
    """
    levels = math.log2(n + 1)
    return math.ceil(10 + 1.05 * levels**2 + 4 * max(0, node_swing - 3 * levels))


def fast_is_cheaper(n: int, points: int, prec: int) -> bool:
    """For a node, gridding takes O(prec) long products; the direct engine, O(n + points) shorter ones."""
    return n >= 48 and n + 2 * points >= 250 + prec**2 // 700
