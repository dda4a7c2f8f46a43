"""Putting a user's own points in Leja order."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise

from mpinterp.exceptions import InputError
from mpinterp.isolation import isolated
from mpinterp.lazy import np
from mpinterp.nodes.ordering import leja_indices
from mpinterp.nodes.sequence import Nodes, nodes_on, points_of, segment_of
from mpinterp.nodes.ties import TieBreaker
from mpinterp.numbers.kinds import Numbers
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import Exact, any_complex, lexical, squared_modulus


def _normalised(points: list[Exact]) -> np.ndarray:
    """Return the points, moved and scaled exactly to a modulus of at most 2, then rounded to binary64."""
    if not any_complex(points):
        low, high = min(points), max(points)
        return np.array([float(4 * (x - low) / (high - low or 1) - 2) for x in points])
    shifted = [x - points[0] for x in points]
    size = max(max(abs(x.real), abs(x.imag)) for x in shifted) or 1
    return np.array([complex(x / size) for x in shifted])


@isolated
def leja_order(points: Numbers, *, conjugate_pairs: bool = False, rounds: bool = False) -> Nodes:
    """Put any real or complex points in exact Leja order, beginning at the largest modulus.

    Ties go to the larger real part, then the larger imaginary part.

    Parameters
    ----------
    points
        The points, taken exactly. They may repeat.
    conjugate_pairs
        Follow every point off the real axis by its conjugate.
    rounds
        Deal the copies of repeated points in rounds: every point once, then those that have a second
        copy, each round in Leja order. This keeps products of the factors small. By default a point's
        copies stay together, and each counts as a factor.

    Returns
    -------
    Nodes
        The same points, reordered.

    Raises
    ------
    InputError
        If a point is not finite, or lacks the conjugate that `conjugate_pairs` asks for.

    Examples
    --------
    >>> leja_order([0, 1, -3, 2, 2])
    <5 nodes on [-3, 2]: -3, 2, 2, 0, 1>
    >>> leja_order([0, 1, -3, 2, 2], rounds=True)
    <5 nodes on [-3, 2]: -3, 2, 0, 1, 2>
    """
    nodes = Nodes(points)
    counts = Counter(points_of(nodes))
    if not rounds:
        return nodes_on(_ordered(counts, conjugate_pairs), segment_of(nodes))
    dealt: list[Exact] = []
    for done, depth in pairwise([0, *sorted(set(counts.values()))]):
        dealt += _ordered(Counter(x for x in counts if counts[x] >= depth), conjugate_pairs) * (depth - done)
    return nodes_on(dealt, segment_of(nodes))


def _ordered(counts: Counter[Exact], conjugate_pairs: bool) -> list[Exact]:
    distinct = list(counts)
    referee = TieBreaker()
    index = {x: i for i, x in enumerate(distinct)}
    groups = [[i] * counts[x] for i, x in enumerate(distinct)]
    for i, x in enumerate(distinct):
        if conjugate_pairs and x.imag:
            if counts[x.conjugate()] != counts[x]:
                raise InputError(
                    f"the conjugate of {short_text(x)} is not among the points as often as it is"
                )
            groups[i] = [i, index[x.conjugate()]] * counts[x]

    def settle(contenders: list[int], chosen: list[int]) -> int:
        return contenders[referee.winner([distinct[i] for i in contenders], [distinct[i] for i in chosen])]

    first = index[max(distinct, key=lambda x: (squared_modulus(x), lexical(x)))]
    order = leja_indices(_normalised(distinct), first, settle, groups.__getitem__)
    return [distinct[i] for i in order]
