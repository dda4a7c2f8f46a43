"""The immutable sequence that node generators return."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.isolation import isolated
from mpinterp.lazy import np
from mpinterp.numbers.convert import ExactSequence, Number, exact_all, to_mp
from mpinterp.numbers.kinds import Numbers
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import Exact, any_complex
from mpinterp.numbers.segment import Interval, Segment
from mpinterp.numbers.sequences import ArrayOperators, NumberTuple, as_array


@isolated
class Nodes(ExactSequence, ArrayOperators):
    """An immutable sequence of points that know their interval.

    Items are `mpf`, or `mpc` off the real axis. Slices and sums are `Nodes` again.
    `np.array(nodes, dtype)` rounds once and correctly, to long double too.

    Parameters
    ----------
    points
        The points, which are taken exactly.
    interval
        Its two ends. The default is the shortest interval that holds the points.

    Raises
    ------
    InputError
        If there is no point, if one is not a finite number, or if the interval is empty.

    Examples
    --------
    >>> Nodes([1, "0.5", 0], interval=(0, 2))[:2]
    <2 nodes on [0, 2]: 1, 0.5>
    """

    __slots__ = ("_segment",)

    def __init__(self, points: Numbers, interval: Interval | None = None) -> None:
        super().__init__(tuple(exact_all(points, "node")))
        if not self._exact:
            raise InputError("there are no nodes; at least one is needed")
        self._segment: Segment | None
        if interval is not None:
            self._segment = Segment.of(interval)
        else:
            self._segment = segment_of(points) if isinstance(points, Nodes) else Segment.hull(self._exact)

    @property
    def interval(self) -> tuple[Number, Number] | None:
        """The two ends; None for a single point, or for complex points off any line."""
        return NumberTuple((to_mp(self._segment.a), to_mp(self._segment.b))) if self._segment else None

    def __getitem__(self, index: Any) -> Any:
        item = self._exact[index]
        return nodes_on(item, self._segment) if isinstance(index, slice) else to_mp(item)

    def __iter__(self) -> Iterator[Number]:
        return map(to_mp, self._exact)

    def __add__(self, other: Numbers) -> Nodes:
        added = tuple(exact_all(other, "node"))
        points = points_of(self) + added
        if self._segment and not any_complex(self._segment.to_unit(added)):
            return nodes_on(points, self._segment.widened(added) if added else self._segment)
        if self._segment and isinstance(other, Nodes) and self._segment == segment_of(other):
            return nodes_on(points, self._segment)  # rounding has moved them off a slanted segment
        return nodes_on(points, Segment.hull(points))

    def __mul__(self, factor: Any) -> Any:
        return np.multiply(self._as_numbers(), factor)

    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Nodes):
            return self._exact == points_of(other)
        return list(self) == list(other) if isinstance(other, list | tuple) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return as_array(self, dtype)

    def __repr__(self) -> str:
        shown = [short_text(x, 8) for x in self._exact[:6]]
        if len(self) > 6:
            shown.append("...")
        place = f" on {self._segment}" if self._segment else ""
        return f"<{len(self)} nodes{place}: {', '.join(shown)}>"


def nodes_on(points: Iterable[Exact], segment: Segment | None) -> Nodes:
    """Make `Nodes` from points that are exact already, without any check."""
    nodes = object.__new__(Nodes)
    ExactSequence.__init__(nodes, tuple(points))
    nodes._segment = segment
    return nodes


def points_of(nodes: Nodes) -> tuple[Exact, ...]:
    return tuple(nodes._exact)  # noqa: SLF001


def repeats(points: Sequence[Exact]) -> dict[int, int]:
    """Map each index whose point came before to the latest earlier index of that point."""
    if len(set(points)) == len(points):
        return {}
    latest: dict[Exact, int] = {}
    previous = {}
    for i, point in enumerate(points):
        if point in latest:
            previous[i] = latest[point]
        latest[point] = i
    return previous


def require_distinct(points: Sequence[Exact], remedy: str) -> None:
    for later, earlier in repeats(points).items():
        raise InputError(
            f"nodes {earlier} and {later} are repeated: both are {short_text(points[later])}; {remedy}"
        )


def segment_of(nodes: Nodes) -> Segment | None:
    """Return the nodes' interval, with its exact ends; None for one point, or for points off any line.

    >>> print(segment_of(Nodes(["1/4", 1])))
    [0.25, 1]
    """
    return nodes._segment  # noqa: SLF001
