"""A user's table of nodes beside the exact nodes that it stands for, and the search for its family."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from gmpy2 import mpq

import mpinterp as mi
from mpinterp import Format
from mpinterp.toolkit import Segment, at_precision, exact, exact_all, is_nonfinite, log2_modulus
from mpinterp.typing import Exact
from verification.inputs.arrays import Array, log2s
from verification.inputs.points import implied_interval
from verification.interpolation.node_choices import (
    ChoiceFollower,
    TieTolerance,
    WrongChoice,
    first_misdealt,
    first_misordered,
    walk_circle,
    walk_fast_leja,
    walk_leja,
)
from verification.interpolation.problem import REFERENCE_BITS
from verification.reports.entries import LOG10_2, CheckedNumbers
from verification.verdict import UserTolerance

LIMIT = 16  # roundoffs of the interval's larger end; a cosine of a rounded angle and a map need about 8
KINDS = {
    "fast-leja": "Fast Leja points",
    "chebyshev": "Leja-ordered Chebyshev nodes",
    "leja": "continuous Leja points",
    "leja-symmetric": "symmetric Leja points",
    "chebyshev-sorted": "sorted Chebyshev nodes",
    "equispaced": "equispaced points",
    "leja-circle": "Leja points on a circle",
    "leja-order": "points in Leja order",
}
SEQUENCES = ("fast-leja", "leja", "leja-symmetric", "leja-circle")  # whose first points do not depend on n
_LEAST_SEPARATION = 0.01  # rounding must move a node by less than this share of the smallest gap
_FAR_OFF_BITS = 64  # a point so far beyond the interval is garbage, and ends the comparison
_END_ROUNDOFFS = 8  # an end of the interval, found from rounded nodes, is off by so many


def _cut(points: list[Exact], wrong: WrongChoice | None) -> ChoiceFollower:
    return ChoiceFollower(points if wrong is None else [*points[: wrong.position], wrong.better], wrong)


@dataclass(frozen=True)
class NodeTable:
    """A user's table of nodes, with the family that it is meant to be."""

    x: Array
    kind: str
    segment: Segment
    format: Format
    tolerance: UserTolerance = field(default_factory=UserTolerance)
    repeats: bool = False
    conjugate_pairs: bool = False
    rounds: bool = False
    chebyshev_kinds: tuple[int, ...] = (1, 2)  # 1 for the roots, and 2 for the extrema

    @property
    def _size(self) -> float:
        return max(log2_modulus(self.segment.a), log2_modulus(self.segment.b))

    def entries(self, ideal: Sequence[Exact], with_print: bool) -> CheckedNumbers:
        size = np.full(len(ideal), self._size)
        unit = size - self.format.precision
        allowed = unit + math.log2(LIMIT)
        if self.tolerance.is_given:
            allowed = self.tolerance.log2_allowed(log2s(ideal), unit)
        if with_print:
            allowed = np.logaddexp2(allowed, self.log2_print_error(len(ideal)))
        return CheckedNumbers(self.x.values[: len(ideal)], ideal, unit, allowed, size)

    def log2_print_error(self, count: int) -> np.ndarray:
        """Return the print error of the first nodes. A continuous Leja point inherits its neighbours'."""
        errors = self.x.log2_uncertainty(count)
        return np.maximum.accumulate(errors) + 1 if self.kind in ("leja", "leja-symmetric") else errors

    def _chebyshev(self, unit: list[Exact], blur: float) -> ChoiceFollower:
        """Return the nodes of whichever kind is nearer, matched to the user's by rank."""
        n = len(unit)
        ranks = np.argsort(sorted(range(len(unit)), key=lambda i: unit[i].real))
        with at_precision(self.format.precision + REFERENCE_BITS + 2 * n.bit_length(), quiet=True):
            sets = [
                exact_all(mi.chebyshev(n, order="ascending", kind=kind), "node")
                for kind in self.chebyshev_kinds
            ]
        probes = range(0, n, n // 50 + 1)
        nearer = min(sets, key=lambda nodes: sum(abs(nodes[ranks[i]] - unit[i].real) for i in probes))
        if self.kind == "chebyshev-sorted":
            return ChoiceFollower(nearer if unit[0].real <= unit[-1].real else nearer[::-1])
        ideal = [nearer[rank] for rank in ranks]
        if not self.entries(self.segment.from_unit(ideal), True).passed:
            return ChoiceFollower(ideal)  # the order of a wrong set is beside the point
        return _cut(ideal, first_misordered(ideal, TieTolerance(self.format, blur)))

    def _walk_on_unit_interval(self, printed: Exact) -> ChoiceFollower:
        format = self.format
        log2_scale = log2_modulus(self.segment.scale)
        unit = self.segment.to_unit(self.x.values)
        allowed = self.entries([self.segment.b], False).log2_allowed[0]
        tolerance = sum(2.0 ** min(0, log - log2_scale) for log in (allowed, log2_modulus(printed)))
        if self.kind == "equispaced":
            grid = Segment.of((-2, 2)).grid(len(unit) - 1) if len(unit) > 1 else [mpq(0)]
            return ChoiceFollower(grid if unit[0].real <= unit[-1].real else grid[::-1])
        if self.kind == "leja-circle":
            return walk_circle(unit, format.precision + REFERENCE_BITS)
        if self.kind.startswith("chebyshev"):  # a coarse print may also give a node its neighbour's rank
            return self._chebyshev(unit, 2 * tolerance if printed else tolerance / 2)
        if self.kind.startswith("leja"):
            return walk_leja(
                [t.real for t in unit], TieTolerance(format, tolerance), self.kind == "leja-symmetric"
            )
        # On [-2, 2] the candidates are short binary fractions, which a code holds exactly.
        are_short = len(unit) ** 2 * format.unit_roundoff < _LEAST_SEPARATION
        is_exact = are_short and (self.segment.a, self.segment.b) == (-2, 2)
        blur = 0 if is_exact else 2.0 ** min(0, self._size - log2_scale + 1 - format.precision)
        return walk_fast_leja(
            np.array([float(t.real) for t in unit]), tolerance + 2.0**-51, TieTolerance(format, blur)
        )

    def _walk(self) -> ChoiceFollower:
        """Follow the user's choices, in the user's variable.

        It ends at once at a NaN, an infinity, or a point far off the interval.
        """
        x = self.x.values
        segment = self.segment
        for i, z in enumerate(x):
            if is_nonfinite(z) or log2_modulus(z) > self._size + _FAR_OFF_BITS:
                return _cut(x, WrongChoice(i, segment.centre, None))
        printed = max(self.x.uncertainty or [mpq(0)])
        if self.kind == "leja-order":
            judge = TieTolerance(self.format, printed + max(map(self.format.ulp, x)))
            if self.rounds:
                return _cut(x, first_misdealt(x, judge, self.conjugate_pairs))
            return _cut(x, first_misordered(x, judge, self.repeats, self.conjugate_pairs))
        ideal, wrong = self._walk_on_unit_interval(printed)
        return ChoiceFollower(segment.from_unit(ideal), wrong)

    def compared(self) -> tuple[CheckedNumbers, WrongChoice | None]:
        """Return the entries up to any wrong choice, under their whole allowance, and that choice."""
        ideal, wrong = self._walk()
        entries = self.entries(ideal, with_print=True)
        if (
            wrong and entries.log2_excess[-1] <= 0
        ):  # no tolerance excuses it, however near the better point is
            got = entries.got if entries.log2_error[-1] > -math.inf else [*entries.got[:-1], math.nan]
            allowed = np.r_[entries.log2_allowed[:-1], entries.log2_error[-1] - 1]
            entries = replace(entries, got=got, log2_allowed=allowed)
        return entries, wrong


_TELLING = 60  # of a sequence: enough to tell what it is
_FEWEST = 6  # fewer nodes come near some family by chance
_ROUGH = 1e-4  # of the interval's length: a table with so few digits is still recognised


def _rounded_ends(segment: Segment, roundoff: float) -> Segment:
    """Return the ends with the fewest decimal digits that lie within the roundoff."""
    size = max(abs(complex(end)) for end in (segment.a, segment.b))

    def short(part: float) -> str:
        return next(
            t
            for d in range(18)
            if abs(float(t := f"{part:.{d}e}") - part) <= _END_ROUNDOFFS * roundoff * size
        )

    def end(z: complex) -> object:
        real, imag = (
            exact(0 if abs(part) <= _END_ROUNDOFFS * roundoff * size else short(part))
            for part in (z.real, z.imag)
        )
        return real + imag * exact(1j)

    return Segment(end(complex(segment.a)), end(complex(segment.b)))


def _segments(x: Array, format: Format, kind: str) -> list[Segment]:
    """Return the intervals that the nodes suggest, the plainest first."""
    found = []
    for roundoff in (x.roundoff(format), _ROUGH / 16):
        if kind == "leja-circle":
            centre = (x.values[0] + x.values[1]) / 2
            reach = exact(abs(complex(x.values[0] - centre)))
            segment: Segment | None = Segment(centre - reach, centre + reach)
        else:
            segment = implied_interval(x.values, None, roundoff)
        if segment is not None and 1e-300 < abs(complex(segment.scale)) < 1e300:
            found += [_rounded_ends(segment, roundoff), segment]
    return [segment for segment in dict.fromkeys(found) if segment.a != segment.b]


def _candidates(x: Array, format: Format, stated: Segment | None) -> Iterator[NodeTable]:
    on_lines = _segments(x, format, "leja")
    for kind in KINDS:
        if kind != "leja-order":
            found = _segments(x, format, kind) if kind == "leja-circle" else on_lines
            yield from (NodeTable(x, kind, segment, format) for segment in ([stated] if stated else found))


def _may_fit(table: NodeTable) -> bool:
    """Take a quick look at a set whose exact nodes would take long to make."""
    t = np.array([complex(z) for z in table.segment.to_unit(table.x.values)])
    n = len(t)
    shapes = [np.linspace(-2, 2, n)]
    if table.kind != "equispaced":
        shapes = [-2 * np.cos(np.linspace(end, np.pi - end, n)) for end in (0, np.pi / (2 * n))]
    orders = [np.sort(t)] if table.kind == "chebyshev" else [t, t[::-1]]
    return any(np.abs(order - shape).max() < 8 * _ROUGH for order in orders for shape in shapes)


def _is_roughly(table: NodeTable) -> bool:
    if table.kind not in SEQUENCES and not _may_fit(table):
        return False
    atol = exact(_ROUGH * 4 * abs(complex(table.segment.scale)))
    x = table.x.prefix(_TELLING) if table.kind in SEQUENCES else table.x
    return replace(table, x=x, tolerance=UserTolerance(atol=atol)).compared()[0].passed


def identified(x: Array, format: Format, stated: Segment | None, most: int) -> NodeTable | None:
    """Return the family that the nodes are, or else are nearest to with fewer digits; None if there is none.

    A sequence is followed for at `most` so many nodes.
    """
    if len(x) < 2 or log2s(x.values).max() > 900:  # also NaN and the infinities
        return None
    best = None
    most_digits = 2.0
    for table in filter(_is_roughly, _candidates(x, format, stated)):
        if table.kind in SEQUENCES:
            table = replace(table, x=x.prefix(most))
        entries = table.compared()[0]
        if entries.passed:
            return table
        digits = float(-(entries.log2_error - entries.log2_size)[:_TELLING].max()) * LOG10_2
        if len(x) >= _FEWEST and digits > most_digits:
            best = table
            most_digits = digits
    return best


def family_of(x: Array, format: Format, segment: Segment) -> str | None:
    """Return mpinterp's name for the family that these nodes are, on this interval, or None."""
    table = identified(x, format, segment, _TELLING)
    if table is None or not table.compared()[0].passed:
        return None
    if table.kind.startswith("chebyshev"):
        return "chebyshev2" if are_extrema(table) else "chebyshev"
    return table.kind if table.kind in ("fast-leja", "leja", "equispaced") else None


def are_extrema(table: NodeTable) -> bool:
    """Tell Chebyshev extrema, which reach the interval's ends, from roots, which stop 2.5 / n^2 short."""
    reach = max(abs(t.real) for t in table.segment.to_unit(table.x.values) if not is_nonfinite(t))
    return bool((2 - reach) * len(table.x) ** 2 < 1)
