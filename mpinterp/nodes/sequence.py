"""The immutable sequence that node generators return."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.lazy import np
from mpinterp.numbers.convert import Number, exact_all, to_mp
from mpinterp.numbers.formats import Format
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import Exact, any_complex
from mpinterp.numbers.segment import Segment


class Nodes(Sequence):
    """Points that know their interval. Items are `mpf` (`mpc` off the real axis); slices are `Nodes`.

    Without `interval` it is the shortest one that holds the points. `np.array(nodes, dtype)`
    rounds once and correctly, to long double too.
    """

    __slots__ = ("_exact", "_segment")

    def __init__(self, points: Any, interval: Any = None) -> None:
        self._exact: tuple[Exact, ...] = tuple(exact_all(points, "node"))
        if not self._exact:
            raise InputError("there are no nodes; at least one is needed")
        self._segment: Segment | None
        if interval is not None:
            self._segment = Segment.of(interval)
        else:
            self._segment = points._segment if isinstance(points, Nodes) else Segment.hull(self._exact)

    @staticmethod
    def _of(points: Iterable[Exact], segment: Segment | None) -> Nodes:
        nodes = object.__new__(Nodes)
        nodes._exact, nodes._segment = tuple(points), segment
        return nodes

    @property
    def interval(self) -> tuple[Number, Number] | None:
        """The two ends; None for a single point, or for complex points off any line."""
        return (to_mp(self._segment.a), to_mp(self._segment.b)) if self._segment else None

    def __len__(self) -> int:
        return len(self._exact)

    def __getitem__(self, index: Any) -> Any:
        item = self._exact[index]
        return Nodes._of(item, self._segment) if isinstance(index, slice) else to_mp(item)

    def __iter__(self) -> Iterator[Number]:
        return map(to_mp, self._exact)

    def __add__(self, other: Any) -> Nodes:
        added = tuple(exact_all(other, "node"))
        points = self._exact + added
        if self._segment and not any_complex(self._segment.to_unit(added)):
            return Nodes._of(points, self._segment.widened(added) if added else self._segment)
        on_complex_segment = self._segment is not None and self._segment == getattr(other, "_segment", None)
        return Nodes._of(points, self._segment if on_complex_segment else Segment.hull(points))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Nodes):
            return self._exact == other._exact
        return list(self) == list(other) if isinstance(other, list | tuple) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if dtype is None or np.dtype(dtype).kind not in "fc":
            return np.array(list(self), dtype=dtype or object)
        return Format.named(np.dtype(dtype)).array(list(self._exact)).astype(dtype, casting="same_kind")

    def __repr__(self) -> str:
        shown = ", ".join(short_text(x, 8) for x in self._exact[:6]) + ", ..." * (len(self) > 6)
        return f"<{len(self)} nodes{f' on {self._segment}' if self._segment else ''}: {shown}>"


def repeats(points: Sequence[Exact]) -> dict[int, int]:
    """For each index whose point came before, the latest earlier index of that point."""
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
    """The nodes' interval, with its exact ends."""
    return nodes._segment
