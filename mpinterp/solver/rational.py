"""The Newton form in exact rationals, for as long as the data are rational and the work is small.

No ball can prove a 0, or decide a number halfway between two floats. This can. Each coefficient is the
residual of the earlier ones at its node, so data from a polynomial of degree d cost only O(n d).
"""

from collections.abc import Callable, Sequence
from functools import cached_property

from gmpy2 import mpq

from mpinterp.exceptions import InputError
from mpinterp.numbers.rationals import Exact, length_in_bits, product
from mpinterp.numbers.segment import Segment
from mpinterp.solver.geometry import Geometry

# Work is counted as operations times the bits of their operands. These allow about a second, and a
# pass over the nodes with a polynomial of low degree.
_WORK = 10**8
_WORK_PER_NODE = 20_000
_WORK_ON_REQUEST = 100 * _WORK
_OVERHEAD_BITS = 200  # what an operation on short numbers costs


def _taylor(nodes: Sequence[Exact], coefficients: Sequence[Exact], z: Exact, count: int) -> list[Exact]:
    """Return the first Taylor coefficients of a Newton form at z. Each sweep divides by x - z."""
    terms = list(coefficients)
    found = []
    for _ in range(count):
        value = mpq(0)
        for k in reversed(range(len(terms))):
            terms[k] = value = value * (z - nodes[k]) + terms[k]
        found.append(value)
        del terms[:1]
    return found


class RationalForm:
    """The Newton form in exact rationals.

    Every method returns None where the data are not rational, or the work would be too much.

    `datum(j)` is f^(r) / r! at node j, its r-th repeat; or else the coefficients are `given`.
    """

    def __init__(
        self, geometry: Geometry, datum: Callable[[int], Exact | None], given: Sequence[Exact] = ()
    ) -> None:
        self._geometry = geometry
        self._datum = datum
        self._solved = 0
        self._leading: list[Exact] = []  # the coefficients up to the last one that is not 0
        self._bits = 0
        self._work_left = _WORK + _WORK_PER_NODE * geometry.n
        self._is_stuck = False
        self._series: dict[Segment, list[Exact] | None] = {}
        for coefficient in given:
            self._append(coefficient)

    def _append(self, coefficient: Exact) -> None:
        if coefficient:
            self._leading += [mpq(0)] * (self._solved - len(self._leading)) + [coefficient]
            self._bits = max(self._bits, length_in_bits(coefficient))
        self._solved += 1

    def _affords(self, sweeps: int, z: Exact) -> bool:
        terms = len(self._leading)
        work = sweeps * terms * (_OVERHEAD_BITS + self._bits + terms * length_in_bits(z))
        if work > self._work_left:
            return False
        self._work_left -= work
        return True

    def _solves(self, count: int) -> bool:
        points = self._geometry.points
        while self._solved < count and not self._is_stuck:
            k = self._solved
            rank = self._geometry.ranks[k]
            datum = self._datum(k)
            if datum is None or not self._affords(rank + 1, points[k]):
                self._is_stuck = True
                break
            residual = datum - _taylor(points, self._leading, points[k], rank + 1)[rank]
            if residual:
                residual /= product([points[k] - x for x in points[:k] if x != points[k]])
            self._append(residual)
        return self._solved >= count

    def coefficient(self, k: int) -> Exact | None:
        if not self._solves(k + 1):
            return None
        return self._leading[k] if k < len(self._leading) else mpq(0)

    def _expanded(self, z: Exact, count: int) -> list[Exact] | None:
        if not (self._solves(self._geometry.n) and self._affords(count, z)):
            return None
        return _taylor(self._geometry.points, self._leading, z, count)

    def _all_terms(self, z: Exact) -> list[Exact] | None:
        return self._expanded(z, len(self._leading)) if self._solves(self._geometry.n) else None

    def taylor(self, z: Exact, order: int) -> Exact | None:
        """Return p^(order)(z) / order!."""
        terms = self._expanded(z, order + 1)
        return None if terms is None else terms[order]

    @cached_property
    def _powers(self) -> list[Exact] | None:
        return self._all_terms(mpq(0))

    def all_monomials(self) -> list[Exact]:
        """Return the exact coefficients of the powers, with far more work than a proof may take; or say why
        not.
        """
        irrational = next((j for j in range(self._solved, self._geometry.n) if self._datum(j) is None), None)
        if irrational is not None:
            raise InputError(
                f"the sample at node {irrational} is not known to be rational, so there is no exact "
                "form; leave out exact=True"
            )
        self._work_left, self._is_stuck = _WORK_ON_REQUEST, False
        powers = self._all_terms(mpq(0))
        self._work_left = min(self._work_left, _WORK)
        if powers is None:
            raise InputError(
                "the exact coefficients are too long to compute; use fewer or simpler nodes, or "
                "leave out exact=True"
            )
        return powers

    def monomial(self, k: int) -> Exact | None:
        return _entry(self._powers, k)

    def chebyshev(self, segment: Segment, k: int) -> Exact | None:
        if segment not in self._series:
            terms = self._all_terms(segment.centre)
            self._series[segment] = None if terms is None else _in_chebyshev_basis(terms, segment.scale)
        return _entry(self._series[segment], k)

    def integral(self, a: Exact, b: Exact) -> Exact | None:
        terms = self._all_terms(a)
        if terms is None:
            return None
        return sum((term * (b - a) ** (k + 1) / (k + 1) for k, term in enumerate(terms)), mpq(0))


def _entry(terms: list[Exact] | None, k: int) -> Exact | None:
    if terms is None:
        return None
    return terms[k] if k < len(terms) else mpq(0)


def _in_chebyshev_basis(terms: list[Exact], scale: Exact) -> list[Exact]:
    """Convert from powers of 2 scale s to the T_k(s), by Horner's scheme with 2 s T_k = T_(k+1) + T_|k-1|."""
    series: list[Exact] = []
    for term in reversed(terms):
        longer = [term] + [mpq(0)] * len(series)
        for k, c in enumerate(series):
            longer[k + 1] += c * scale
            longer[abs(k - 1)] += c * scale
        series = longer
    return series
