"""An interval of the real line or a segment of the plane, and its exact map to [-2, 2]."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from gmpy2 import mpq
from mpmath import mp

from mpinterp.exceptions import InputError
from mpinterp.limits import require_memory
from mpinterp.numbers.convert import exact_all
from mpinterp.numbers.kinds import Numbers
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import Exact, any_complex, lexical

_BYTES_PER_GRID_POINT = 800  # the exact point, and the values of f, p and their difference at it


@dataclass(frozen=True)
class Segment:
    """An interval or a segment of the plane: x = centre + scale * t runs over it as t runs from -2 to 2.

    Its ends a and b are exact. `Segment.of` takes any numbers.

    >>> Segment.of((0, 1)).scale
    mpq(1,4)
    """

    a: Exact
    b: Exact

    @staticmethod
    def of(interval: Interval) -> Segment:
        """Return the segment for a user's two ends.

        Raises `InputError` if they are equal, or real and reversed.

        >>> print(Segment.of(("0.5", 2j)))
        [0.5, 0+2i]
        """
        if isinstance(interval, Segment):
            return interval
        ends = exact_all(interval, "interval end")
        if len(ends) != 2:
            raise InputError(f"an interval is two numbers, not {len(ends)}")
        segment = Segment(*ends)
        if ends[0] == ends[1]:
            raise InputError(f"the interval {segment} is empty")
        if segment.is_real and ends[0] > ends[1]:
            raise InputError(f"the interval {segment} is reversed; give the smaller end first")
        return segment

    @staticmethod
    def hull(points: Sequence[Exact]) -> Segment | None:
        """Return the shortest segment that holds the points; None for one point, or for points off any line.

        >>> print(Segment.hull([mpq(1), mpq(3), mpq(0)]))
        [0, 3]
        """
        key = lexical if any_complex(points) else None
        segment = Segment(min(points, key=key), max(points, key=key))
        if segment.a == segment.b or (key and any_complex(segment.to_unit(points))):
            return None
        return segment

    @cached_property
    def centre(self) -> Exact:
        return (self.a + self.b) / 2

    @cached_property
    def scale(self) -> Exact:
        return (self.b - self.a) / 4

    @property
    def is_real(self) -> bool:
        return not any_complex((self.a, self.b))

    def to_unit(self, points: Sequence[Exact]) -> list[Exact]:
        """Map the segment to [-2, 2], exactly.

        >>> Segment.of((0, 1)).to_unit([mpq(1)])
        [mpq(2,1)]
        """
        centre = self.centre
        inverse = 1 / self.scale
        return list(points) if self == UNIT else [(x - centre) * inverse for x in points]

    def from_unit(self, points: Sequence[Exact]) -> list[Exact]:
        """Map [-2, 2] to the segment, exactly.

        >>> Segment.of((0, 1)).from_unit([mpq(0)])
        [mpq(1,2)]
        """
        centre = self.centre
        scale = self.scale
        return list(points) if self == UNIT else [centre + scale * t for t in points]

    def widened(self, points: Sequence[Exact]) -> Segment:
        """Return the shortest segment that holds this one and the points' projections on its line.

        >>> print(Segment.of((0, 1)).widened([mpq(3)]))
        [0, 3]
        """
        reach = [t.real for t in self.to_unit(points)]
        return Segment(*self.from_unit([min(mpq(-2), min(reach)), max(mpq(2), max(reach))]))

    def grid(self, strips: int) -> list[Exact]:
        """Return the exact ends of so many equal strips.

        >>> Segment.of((0, 1)).grid(2)
        [mpq(0,1), mpq(1,2), mpq(1,1)]
        """
        needed = strips * (_BYTES_PER_GRID_POINT + mp.prec // 2)
        require_memory(needed, f"a grid of {strips:,} strips", "use fewer strips or fewer digits")
        return self.from_unit([mpq(4 * i - 2 * strips, strips) for i in range(strips + 1)])

    def __str__(self) -> str:
        return f"[{short_text(self.a)}, {short_text(self.b)}]"


UNIT = Segment(mpq(-2), mpq(2))
Interval: TypeAlias = Numbers | Segment  # two ends
