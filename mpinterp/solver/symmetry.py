"""Zeros that follow from symmetry and from a polynomial's degree.

On nodes that lie symmetrically about a centre, the even part of the interpolant is the interpolant of
the even part of f, and so for the odd parts. The same holds about any centre if f is a polynomial that
the interpolant reproduces. A part of low degree then proves every higher term of that parity to be 0.
"""

from functools import cached_property
from itertools import accumulate

from mpinterp.functions.algebra import degrees_of_parts
from mpinterp.functions.formula import Formula
from mpinterp.numbers.rationals import Exact
from mpinterp.solver.samples import Samples


class Symmetry:
    """The symmetries of nodes and data, from which exact zeros follow."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._geometry = samples.geometry
        self._formula = samples.function if isinstance(samples.function, Formula) else None
        self._parts: dict[Exact, list[int | None]] = {}
        self._symmetric_count: dict[Exact, int] = {}  # a prefix known to be symmetric about each centre

    @cached_property
    def _sums(self) -> list[Exact]:
        return list(accumulate(self._geometry.points))

    def mean(self, count: int) -> Exact:
        """Return the only point about which the first nodes can be symmetric."""
        return self._sums[count - 1] / count

    def _mirror(self, j: int, centre: Exact) -> int:
        """Return the index of the mirror image of node j; n if there is none."""
        key = (2 * centre - self._geometry.points[j], self._geometry.ranks[j])
        return self._geometry.indices.get(key, self._geometry.n)

    def _is_symmetric(self, centre: Exact, count: int) -> bool:
        known = self._symmetric_count.get(centre, 0)
        unchecked = range(known if known <= count else 0, count)
        if not all(self._mirror(j, centre) < count for j in reversed(unchecked)):
            return False
        self._symmetric_count[centre] = count
        return True

    def _degree_by_formula(self, centre: Exact, parity: int) -> int | None:
        if self._formula is None:
            return None
        if centre not in self._parts:
            self._parts[centre] = degrees_of_parts(self._formula.program, centre, self._formula.in_plane)
        return self._parts[centre][parity]

    def _degree_by_samples(self, centre: Exact, parity: int, count: int) -> int | None:
        """Return -1 if that part of the rational samples is 0, and 0 if it is another constant."""
        constant = 0 if parity else None  # an odd part that is constant is 0
        for j in range(count):
            rank = self._geometry.ranks[j]
            own = self._samples.rational(j)
            mirrored = self._samples.rational(self._mirror(j, centre))
            if own is None or mirrored is None:
                return None
            part = own - mirrored if (parity + rank) % 2 else own + mirrored
            if constant is None:
                constant = part
            if part != (0 if rank else constant):
                return None
        return 0 if constant else -1

    def lacks(self, centre: Exact, order: int, count: int) -> bool:
        """Tell whether the interpolant on the first nodes has no term of this order, or of a higher one of
        the same parity, about the centre.
        """
        degree = self._formula.degree if self._formula else None
        if degree is not None and degree < order:
            return True
        is_reproduced = degree is not None and degree < count
        if not is_reproduced and not self._is_symmetric(centre, count):
            return False
        part = self._degree_by_formula(centre, order % 2)
        if part is None and not is_reproduced:
            part = self._degree_by_samples(centre, order % 2, count)
        return part is not None and part < order
