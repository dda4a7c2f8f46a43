"""Forecasts of what the engines cost. A wrong one wastes time, never a digit."""

import math
from collections.abc import Sequence
from itertools import accumulate

from gmpy2 import mpq

_PROBES = [2 * math.cos(math.pi * (k + 0.4871) / 8) for k in range(8)]  # off-centre, unlike most nodes


def swing(nodes: Sequence[mpq]) -> float:
    """Return about log2 of the largest product of consecutive factors x - x_i, or of its inverse, on [-2, 2].

    It is O(log n) for Leja-ordered nodes, and O(n) for sorted or equispaced ones. A node that
    happens to lie on a probe says nothing about the order, so no distance counts as less than 1 / n.
    """
    points = list(map(float, nodes))
    least = 1 / len(points)
    sums = (
        list(accumulate((math.log2(max(abs(z - x), least)) for x in points), initial=0.0)) for z in _PROBES
    )
    return max(max(logs) - min(logs) for logs in sums)


def disorder(n: int, node_swing: float) -> float:
    """Return the swing beyond that of Leja-ordered nodes."""
    return max(0, node_swing - 3 * math.log2(n + 1))


def fast_is_cheaper(n: int, points: int, prec: int) -> bool:
    """Tell whether the fast engine is cheaper than the direct one.

    For a node, gridding takes O(prec) long products; the direct engine, O(n + points) shorter ones.
    """
    return n >= 48 and n + 2 * points >= 250 + prec**2 // 700


def sharing_is_cheaper(n: int, columns: int) -> bool:
    """Tell whether a shared pass is cheaper. For a node it takes O(n) steps, and O(n) far shorter ones a
    column.
    """
    return n * (30 + columns) < 10_000 * (columns - 1)
