"""What follows from the nodes alone: their frame, their repeats, and the engine that suits them."""

import math
from functools import cached_property
from typing import Any

from gmpy2 import mpq

from mpinterp.engines import cost, fast
from mpinterp.exceptions import InputError
from mpinterp.limits import require_memory
from mpinterp.nodes.sequence import Nodes, nodes_on, points_of, repeats, segment_of
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import working
from mpinterp.numbers.rationals import Exact, Gaussian, any_complex
from mpinterp.numbers.segment import Segment
from mpinterp.solver import precisions

_GOLDEN = (math.sqrt(5) - 1) / 2


class Geometry:
    """All that follows from the nodes alone.

    Repeats matter only when `solving` for coefficients, not for evaluating given ones.
    """

    def __init__(
        self, points: tuple[Exact, ...], segment: Segment | None, engine: str, solving: bool = True
    ) -> None:
        self.points = points
        self.segment = segment
        self.engine = engine
        self.n = len(points)
        self.previous = repeats(points) if solving else {}
        self.is_complex = any_complex(points)
        self._balls: tuple[int, list[Ball]] = 0, []
        if engine == "fast" and not self.fast_applies:
            raise InputError('engine="fast" needs distinct nodes on a line; use engine="auto"')

    @property
    def nodes(self) -> Nodes:
        return nodes_on(self.points, self.segment)

    @cached_property
    def ranks(self) -> list[int]:
        """How often each node came before."""
        ranks = [0] * self.n
        for j, earlier in self.previous.items():
            ranks[j] = ranks[earlier] + 1
        return ranks

    @cached_property
    def indices(self) -> dict[tuple[Exact, int], int]:
        """The index for a node and a rank."""
        return {key: j for j, key in enumerate(zip(self.points, self.ranks))}

    @cached_property
    def scale(self) -> Exact:
        """The unit of the scaled variable. Without an interval it is a quarter of the nodes' extent."""
        if self.segment:
            return self.segment.scale
        parts = [x.real for x in self.points], [x.imag for x in self.points]
        return max(max(part) - min(part) for part in parts) / 4 or mpq(1)

    def required_segment(self, purpose: str) -> Segment:
        if self.segment is None:
            raise InputError(f"{purpose} needs an interval, and these nodes span none; pass interval=")
        return self.segment

    @cached_property
    def frame(self) -> Segment:
        """The segment that the Chebyshev basis lives on; it covers the nodes."""
        if self.segment:
            return self.segment.widened(self.points)
        return Segment(self.points[0] - 2 * self.scale, self.points[0] + 2 * self.scale)

    @cached_property
    def unit(self) -> tuple[Exact, ...]:
        """The nodes in the frame's variable."""
        return tuple(self.frame.to_unit(self.points))

    @cached_property
    def fast_applies(self) -> bool:
        return not self.previous and not any_complex(self.unit)

    @cached_property
    def swing(self) -> float:
        return cost.swing(self.unit)

    @property
    def is_well_ordered(self) -> bool:
        return self.fast_applies and not cost.disorder(self.n, self.swing)

    def prefix(self, count: int) -> "Geometry":
        return self if count == self.n else Geometry(self.points[:count], self.segment, self.engine)

    def tree_precision(self, bits: int) -> int:
        return bits + precisions.tree_loss(self.n, self.swing if self.fast_applies else 0)

    def conversion_precision(self, bits: int) -> int:
        """Return the working precision for going from Newton coefficients to a Chebyshev series."""
        return bits + precisions.conversion_loss(self.n, self.swing if self.fast_applies else 0)

    def direct_precision(self, bits: int) -> int:
        wraps = self.is_complex and any(
            type(x) is Gaussian and x.real != self.points[0].real for x in self.points
        )
        return bits + precisions.wrapping_loss(self.n) if wraps else bits

    def uses_fast(self, bits: int, points: int = 0) -> bool:
        """Tell whether to use the fast engine, given that values at so many points are wanted too."""
        if self.engine != "auto":
            return self.engine == "fast"
        if not (cost.fast_is_cheaper(self.n, points, bits) and self.fast_applies):
            return False
        return cost.fast_is_cheaper(self.n, min(points, 2 * self.n), self.tree_precision(bits))

    def uses_series(self, bits: int) -> bool:
        """Tell whether a grid of values is best taken from the Chebyshev series."""
        return self.uses_fast(bits, 2 * self.n)

    def precision(self, bits: int) -> int:
        """Return the working precision at which the chosen engine keeps about `bits`."""
        return self.tree_precision(bits) if self.uses_fast(bits) else self.direct_precision(bits)

    def require_memory(self, bits: int) -> None:
        prec = self.precision(bits)
        needed = fast.memory(self.n, prec) if self.uses_fast(bits) else 6 * self.n * fast.ball_bytes(prec)
        require_memory(needed, f"interpolation on {self.n:,} nodes at {prec:,} bits")

    def balls(self, prec: int) -> list[Ball]:
        """Return the nodes, at `prec` bits or more."""
        if self._balls[0] < prec:
            with working(prec):
                self._balls = prec, [to_ball(x) for x in self.points]
        return self._balls[1]

    def spread_order(self) -> list[int] | None:
        """Return a better order of the same nodes, if theirs is bad: golden-ratio steps through the sorted
        ones.
        """
        if self.n < 100 or not self.fast_applies or self.swing < 8 * math.log2(self.n):
            return None
        ascending = sorted(range(self.n), key=self.unit.__getitem__)
        order = [ascending[j] for j in sorted(range(self.n), key=lambda j: j * _GOLDEN % 1)]
        return order if cost.swing([self.unit[j] for j in order]) < 0.75 * self.swing else None

    def followed_by(self, nodes: Any) -> "Geometry":
        longer = self.nodes + nodes
        return Geometry(points_of(longer), segment_of(longer), self.engine)
