"""The public node generators. Each works on [-2, 2] and maps the result to the interval."""

from __future__ import annotations

from collections.abc import Callable

from flint import acb, arb, fmpq
from gmpy2 import mpq

from mpinterp.exceptions import InputError
from mpinterp.isolation import isolated
from mpinterp.limits import checked_count, require_memory
from mpinterp.nodes import chebyshev_order, fast_leja_table
from mpinterp.nodes.continuous import leja_balls
from mpinterp.nodes.sequence import Nodes, nodes_on, points_of, require_distinct
from mpinterp.numbers.convert import Ball, exact_or_special, midpoint, to_ball
from mpinterp.numbers.formats import Format
from mpinterp.numbers.notices import warn_of_stray_precision
from mpinterp.numbers.precision import Retry, refine, target_precision
from mpinterp.numbers.rationals import Exact, is_dyadic
from mpinterp.numbers.rounding import missing_bits, rounded
from mpinterp.numbers.segment import UNIT, Interval, Segment


def _size(n: int) -> int:
    n = checked_count(n, "n")
    warn_of_stray_precision()
    require_memory(n * (400 + target_precision() / 2), f"a set of {n:,} nodes")
    return n


def _distinct(points: list[Exact], segment: Segment) -> Nodes:
    require_distinct(
        points, f"mp.prec = {target_precision()} cannot tell them apart on {segment}; raise mp.dps"
    )
    return nodes_on(points, segment)


def _rounded(points: list[Exact]) -> list[Exact]:
    return list(map(Format("mp", target_precision()).round, points))


def _from_balls(
    unit_points: Callable[[int], list[Ball] | None], segment: Segment, start: int = 0
) -> list[Exact]:
    """Map irrational points of [-2, 2] to the segment, and round them once."""
    prec = target_precision()

    def attempt(bits: int) -> list[Exact] | Retry:
        balls = unit_points(bits)
        if balls is None:
            return Retry("Two candidates for a node cannot be told apart")
        if segment != UNIT:
            centre = to_ball(segment.centre)
            scale = to_ball(segment.scale)
            # A rational point may map to exactly 0, which no ball could prove.
            balls = [
                to_ball(segment.centre + segment.scale * midpoint(t)) if t.is_exact() else centre + scale * t
                for t in balls
            ]
        if any(missing_bits(ball, prec) > 0 for ball in balls):
            return Retry("A node is too close to 0 to be rounded")
        return [exact_or_special(rounded(ball, prec)) for ball in balls]

    return refine(attempt, start=start)


@isolated
def fast_leja(n: int, interval: Interval = (-2, 2), *, mirrored: bool = False) -> Nodes:
    """Return the first n Fast Leja points: each is the midpoint of a gap, the farthest from all before.

    Parameters
    ----------
    n
        How many. The first 131,072 are stored; past them the search continues.
    interval
        Its two ends, which may be complex.
    mirrored
        Whether to give the mirror image about the interval's centre. The search has ties, and every rule
        for breaking them gives, at each n, either our set of points or this image.

    Returns
    -------
    Nodes
        Exact at any `mp.dps` if the ends are binary fractions, and otherwise rounded to `mp.prec`.

    Raises
    ------
    InputError
        If n or the interval is unusable, or `mp.prec` cannot tell the points apart.

    Examples
    --------
    >>> fast_leja(8)
    <8 nodes on [-2, 2]: 2, -2, 0, 1, -1, 1.5, ...>
    """
    n = _size(n)
    segment = Segment.of(interval)
    unit = list(map(mpq, fast_leja_table.first(n)))
    points = segment.from_unit([-t for t in unit] if mirrored else unit)
    if is_dyadic(segment.a) and is_dyadic(segment.b):
        return nodes_on(points, segment)
    return _distinct(_rounded(points), segment)


@isolated
def chebyshev(n: int, interval: Interval = (-2, 2), order: str = "leja", kind: int = 1) -> Nodes:
    """Return the roots or the extrema of a Chebyshev polynomial.

    Parameters
    ----------
    n
        How many.
    interval
        Its two ends, which may be complex.
    order
        "leja" or "ascending". The Leja order is that of the exact nodes, at any `mp.dps`.
    kind
        1 for the roots, 2 for the extrema.

    Returns
    -------
    Nodes
        Each rounded once to `mp.prec`.

    Raises
    ------
    InputError
        If an argument is unusable, or `mp.prec` cannot tell the points apart.

    Examples
    --------
    >>> chebyshev(4, kind=2)
    <4 nodes on [-2, 2]: 2, -2, 1, -1>
    """
    n = _size(n)
    segment = Segment.of(interval)
    if order not in ("leja", "ascending"):
        raise InputError(f'order must be "leja" or "ascending", not {order!r}')
    if kind not in (1, 2):
        raise InputError(f"kind must be 1 or 2, not {kind!r}")
    points = _from_balls(lambda bits: chebyshev_order.descending(n, kind, bits), segment)
    indices = chebyshev_order.leja_permutation(n, kind) if order == "leja" else range(n - 1, -1, -1)
    return _distinct([points[i] for i in indices], segment)


@isolated
def equispaced(n: int, interval: Interval = (-2, 2)) -> Nodes:
    """Return equally spaced points from one end to the other.

    Parameters
    ----------
    n
        How many. A single one is the centre.
    interval
        Its two ends, which may be complex.

    Returns
    -------
    Nodes
        Each rounded once to `mp.prec`.

    Raises
    ------
    InputError
        If an argument is unusable, or `mp.prec` cannot tell the points apart.

    Examples
    --------
    >>> equispaced(5, (0, 1))
    <5 nodes on [0, 1]: 0, 0.25, 0.5, 0.75, 1>
    """
    n = _size(n)
    segment = Segment.of(interval)
    return _distinct(_rounded(segment.grid(n - 1) if n > 1 else [segment.centre]), segment)


def _circle_balls(n: int) -> list[acb]:
    """Return Leja points on a circle.

    The roots of unity in bit-reversed order are Leja points, since 2^m of them give |z^(2^m) - 1|.
    """
    turns = (fmpq(int(bin(k)[:1:-1], 2), 2 ** len(bin(k)[2:])) for k in range(n))
    return [2 * acb(*reversed(arb.sin_cos_pi_fmpq(2 * turn))) for turn in turns]


@isolated
def leja(n: int, interval: Interval = (-2, 2), *, symmetric: bool = False, circle: bool = False) -> Nodes:
    """Return the first n continuous Leja points: each is the proven global maximiser of prod |x - x_i|.

    Later points follow the exact earlier ones, not the rounded ones, so the sequence is the same
    at every `mp.dps`. It takes O(n^2) operations.

    Parameters
    ----------
    n
        How many.
    interval
        Its two ends, which may be complex.
    symmetric
        Begin with the centre, and follow each point by its mirror image. On an imaginary interval these
        are conjugate pairs, which keep a real matrix's arithmetic real.
    circle
        Take the points on the circle that has the interval as its diameter.

    Returns
    -------
    Nodes
        Each rounded once to `mp.prec`.

    Raises
    ------
    InputError
        If an argument is unusable, or `mp.prec` cannot tell the points apart.

    Examples
    --------
    >>> leja(5)
    <5 nodes on [-2, 2]: 2, -2, 0, 1.1547005e+00, -1.3174132e+00>
    >>> leja(5, symmetric=True)
    <5 nodes on [-2, 2]: 0, 2, -2, 1.1547005e+00, -1.1547005e+00>
    """
    n = _size(n)
    segment = Segment.of(interval)
    if symmetric and circle:
        raise InputError("give symmetric=True or circle=True, not both")
    if circle:
        return Nodes(points_of(_distinct(_from_balls(lambda _: _circle_balls(n), segment), segment)))
    return _distinct(_from_balls(lambda _: leja_balls(n, symmetric), segment, start=96), segment)


FAMILIES: dict[str, Callable[..., Nodes]] = {
    "fast-leja": fast_leja,
    "chebyshev": chebyshev,
    "chebyshev2": lambda n, interval: chebyshev(n, interval, kind=2),
    "chebyshev-ascending": lambda n, interval: chebyshev(n, interval, order="ascending"),
    "chebyshev2-ascending": lambda n, interval: chebyshev(n, interval, order="ascending", kind=2),
    "equispaced": equispaced,
    "leja": leja,
    "leja-symmetric": lambda n, interval: leja(n, interval, symmetric=True),
    "leja-circle": lambda n, interval: leja(n, interval, circle=True),
}


def family(name: str) -> Callable[..., Nodes]:
    """Return the generator `(n, interval)` for a family, by its name on the command line, such as
    "fast-leja".

    >>> family("equispaced")(3, (0, 1))
    <3 nodes on [0, 1]: 0, 0.5, 1>
    """
    generator = FAMILIES.get(str(name).lower().replace("_", "-"))
    if generator is None:
        raise InputError(f"unknown node family {name!r}; the families are {', '.join(FAMILIES)}")
    return generator
