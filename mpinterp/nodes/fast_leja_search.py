"""The exact search for Fast Leja points on [-2, 2] (Baglama, Calvetti and Reichel, 1998).

There is one candidate in the middle of each gap. `ScoreCells` rules out nearly all of them. Points and
candidates are binary fractions with at most 50 places, so binary64 holds their differences exactly.
A product of k of them then has a relative error below 1.01 k 2^-53, unless it leaves the range, which
is made an error. Every contender within 4 k 2^-53 of the leader goes to the exact referee.
"""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from mpinterp.nodes.cells import ScoreCells
from mpinterp.nodes.ties import TieBreaker

START = (2.0, -2.0)


def _distance(candidate: float, points: np.ndarray) -> float:
    """Return |prod (candidate - x)|, as eight runs side by side.

    Products of consecutive factors stay in range.
    """
    factors = candidate - points
    cut = len(factors) // 8 * 8
    return abs(factors[:cut].reshape(8, -1).prod(axis=0).prod() * factors[cut:].prod())


def _winner(contenders: list[float], points: np.ndarray) -> float:
    if len(contenders) > 1:
        with np.errstate(all="raise"):
            products = [_distance(candidate, points) for candidate in contenders]
        floor = max(products) * (1 - len(points) * 2.0**-51)
        contenders = [candidate for candidate, product in zip(contenders, products) if product >= floor]
    if len(contenders) == 1:
        return contenders[0]
    return contenders[TieBreaker().winner(list(map(mpq, contenders)), list(map(mpq, points.tolist())))]


def continued(known: Sequence[float], n: int) -> tuple[float, ...]:
    """Return the first n points, given the first few. It takes O(n^1.5) binary64 operations."""
    points = np.zeros(n)
    points[: len(known)] = known
    ascending = np.sort(known)
    halves = np.diff(ascending) / 2
    middles = ascending[:-1] + halves
    half_gaps = dict(zip(middles.tolist(), halves.tolist()))
    cells = ScoreCells(ascending, middles, n)
    for k in range(len(known), n):
        points[k] = x = _winner(cells.contenders(), points[:k])
        cells.take(x)
        step = half_gaps.pop(x) / 2
        if step < 2.0**-50:
            raise FloatingPointError("the Fast Leja points no longer fit binary64")
        for candidate in (x - step, x + step):
            half_gaps[candidate] = step
            cells.add(candidate)
    return tuple(points.tolist())
