"""The check of a table of nodes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gmpy2 import mpq
from mpmath import mp

import mpinterp as mi
from mpinterp import Format, InputError
from mpinterp.toolkit import Segment, exact_all, log2_modulus, short_text
from verification.arrays import Array, Exact, read_arrays, stated_interval
from verification.checks import walks
from verification.checks.problem import REFERENCE_BITS
from verification.entries import Demand, Entries
from verification.points import implied_interval
from verification.report import Report
from verification.verdict import conclude, print_warning

KINDS = {
    "fast-leja": "Fast Leja points",
    "chebyshev": "Leja-ordered Chebyshev nodes",
    "leja": "continuous Leja points",
    "leja-order": "points in Leja order",
}
LIMIT = (
    16  # roundoffs of the interval's larger end: a cosine of a rounded angle and an affine map need about 8
)
_HINT_NODES = 60


@dataclass(frozen=True)
class _Table:
    x: Array
    kind: str
    segment: Segment
    format: Format
    demand: Demand = Demand()  # noqa: RUF009  (frozen)
    repeats: bool = False
    conjugate_pairs: bool = False

    @property
    def size(self) -> float:
        return max(log2_modulus(self.segment.a), log2_modulus(self.segment.b))

    def entries(self, ideal: list[Exact], blurred: bool) -> Entries:
        size = np.full(len(ideal), self.size)
        unit = size - self.format.precision
        entries = Entries(
            self.x.values[: len(ideal)], ideal, unit, self.demand.allowed(ideal, unit, LIMIT), size
        )
        # A continuous Leja point follows its neighbours, and so inherits their blur.
        blur = self.x.log_uncertainty(len(ideal))
        return (
            entries.widened(np.maximum.accumulate(blur) + 1 if self.kind == "leja" else blur)
            if blurred
            else entries
        )

    def _chebyshev(self, finite: list[Exact]) -> list[Exact]:
        """The nodes of whichever kind is nearer, matched to the user's by rank."""
        unit = self.segment.to_unit(finite)
        ranks = np.argsort(sorted(range(len(unit)), key=lambda i: unit[i].real))
        with mp.workprec(self.format.precision + REFERENCE_BITS + 2 * len(unit).bit_length()):
            sets = [
                exact_all(mi.chebyshev(len(unit), order="ascending", kind=kind), "node") for kind in (1, 2)
            ]
        probes = range(0, len(unit), len(unit) // 50 + 1)
        nearer = min(sets, key=lambda s: sum(abs(s[ranks[i]] - unit[i].real) for i in probes))
        return [nearer[rank] for rank in ranks]

    def walk(self) -> walks.Walk:
        """The walk in the user's variable. It ends at the first NaN or infinity, or wild point."""
        x, segment, format = self.x.values, self.segment, self.format
        count = next(
            (i for i, z in enumerate(x) if type(z) is float or log2_modulus(z) > self.size + 64), len(x)
        )
        if count < len(x):
            return walks.Walk([*x[:count], segment.centre], walks.WrongChoice(count, segment.centre, None))
        printed = max(self.x.uncertainty or [mpq(0)])
        if self.kind == "leja-order":
            judge = walks.Judge(format, printed + max(map(format.ulp, x)))
            wrong = walks.first_misordered(x, judge, self.repeats, self.conjugate_pairs)
            return walks.Walk(list(x) if wrong is None else [*x[: wrong.position], wrong.better], wrong)
        log_scale, unit = log2_modulus(segment.scale), segment.to_unit(x)
        rounding = 2.0 ** (self.size - log_scale + 1) * float(format.unit_roundoff)
        tolerance = 2.0 ** min(0, self.entries([segment.b], False).allowed[0] - log_scale) + 2.0 ** (
            log2_modulus(printed) - log_scale
        )
        if self.kind == "fast-leja":
            # On [-2, 2] the candidates are short binary fractions, which a code holds exactly.
            is_exact = (segment.a, segment.b) == (-2, 2) and len(x) ** 2 * format.unit_roundoff < 0.01
            t = np.array([float(z.real) for z in unit])
            ideal, wrong = walks.walk_fast_leja(
                t, tolerance + 2.0**-51, walks.Judge(format, 0 if is_exact else rounding)
            )
        elif self.kind == "leja":
            ideal, wrong = walks.walk_leja([z.real for z in unit], walks.Judge(format, tolerance))
        else:
            ideal = self._chebyshev(x)
            wrong = walks.first_misordered(ideal, walks.Judge(format, 2 * tolerance if printed else tolerance / 2))
            misplaced = self.entries(segment.from_unit(ideal), True).failures
            wrong = None if len(misplaced) else wrong
            ideal = ideal if wrong is None else [*ideal[: wrong.position], wrong.better]
        return walks.Walk(
            segment.from_unit(ideal), wrong and wrong._replace(better=segment.from_unit([wrong.better])[0])
        )

    def judged(self) -> tuple[Entries, walks.WrongChoice | None, bool]:
        """The entries, the wrong choice if any, and whether the print had to be allowed for."""
        ideal, wrong = self.walk()
        entries = self.entries(ideal, False)
        blurred = bool(self.x.uncertainty) and bool(
            len(entries.failures[entries.failures != (wrong.position if wrong else -1)])
        )
        entries = self.entries(ideal, blurred)
        if wrong:  # no tolerance excuses it, and it fails even if the better point is its twin
            got = [*entries.got[:-1], np.nan] if entries.got[-1] == ideal[-1] else entries.got
            entries = replace(
                entries,
                got=got,
                allowed=np.r_[entries.allowed[:-1], min(entries.allowed[-1], entries.error[-1] - 1)]
                if np.isfinite(entries.error[-1])
                else entries.allowed,
            )
        return entries, wrong, blurred


def _alternatives(table: _Table) -> Iterator[_Table]:
    x = table.x
    if any(type(z) is float for z in x.values) or len(x) < 6:
        return
    roundoff, head = x.roundoff(table.format), x.prefix(_HINT_NODES)
    for segment in dict.fromkeys([table.segment, implied_interval(x.values, None, roundoff)]):
        for kind in ("fast-leja", "leja", "chebyshev"):
            if (
                segment
                and (kind, segment) != (table.kind, table.segment)
                and (kind != "chebyshev" or len(x) < 5000)
            ):
                yield _Table(x if kind == "chebyshev" else head, kind, segment, table.format)


def _explain(table: _Table, entries: Entries, wrong: walks.WrongChoice | None) -> list[str]:
    first = int(entries.failures[0])
    yours, better = short_text(entries.got[first]), short_text(entries.expected[first])
    if wrong and wrong.position == first and wrong.margin:
        causes = [
            f"the first wrong choice is node {first}, {yours}: the product of distances at {better} is larger, by a relative margin of {wrong.margin:.3g}"
        ]
    elif wrong and wrong.position == first:
        causes = [
            f"the first wrong choice is node {first}, {short_text(table.x.values[first])}, which is no candidate there"
        ]
    else:
        causes = [
            f"node {first} is {yours}, not {better}; the table has {entries.digits(entries.error):.1f} correct digits"
        ]
    for other in _alternatives(table):
        if other.judged()[0].passed:
            part = "these are" if len(other.x) == len(table.x) else f"the first {len(other.x)} are"
            return [
                *causes,
                f'{part} {KINDS[other.kind]} on {other.segment}: check them as kind "{other.kind}" on that interval',
            ]
    return causes


def check_nodes(
    nodes: Any,
    kind: str = "fast-leja",
    *,
    interval: Any = None,
    format: Any = None,
    repeats: bool = False,
    conjugate_pairs: bool = False,
    limit: Any = None,
    rtol: Any = None,
    atol: Any = None,
) -> Report:
    """Judge a table of nodes on `interval` (default [-2, 2]), following your own choices.

    `kind` is "fast-leja", "chebyshev" (Leja-ordered, of either kind), "leja" (continuous), or
    "leja-order" (any set; with `repeats` and `conjugate_pairs` as `mpinterp.leja_order` arranges them).
    Another start, the mirror image, either side of a tie and a near tie that `format` cannot decide
    are all valid. Otherwise the report names the first wrong choice and its margin. `limit`, `rtol`
    and `atol` apply to the nodes' positions.

    >>> check_nodes([-2.0, 2.0, 0.0, -1.0, 1.0]).passed
    True
    """
    kind = str(kind).lower().replace("_", "-")
    if kind not in KINDS:
        raise InputError(f"unknown kind of nodes {kind!r}; the kinds are {', '.join(KINDS)}")
    format, arrays = read_arrays(format, {"node": nodes}, {})
    x, stated = arrays["node"], stated_interval(nodes, interval)
    if not x:
        raise InputError("there are no nodes; at least one is needed")
    segment = Segment.of((-2, 2) if stated is None else stated)
    if kind == "leja-order":
        reach = max((max(abs(z.real), abs(z.imag)) for z in x.values if type(z) is not float), default=0) or 1
        segment = Segment.of((-reach, reach))
    table = _Table(x, kind, segment, format, Demand(limit, rtol, atol), repeats, conjugate_pairs)
    entries, wrong, blurred = table.judged()
    question = (
        f"are these {len(x)} {KINDS[kind]}"
        + ("" if kind == "leja-order" else f" on {segment}")
        + ", given your own earlier choices"
    )
    warnings = [print_warning([x], entries, format)] if blurred else []
    return conclude(
        "nodes",
        question,
        format,
        entries,
        lambda e: _explain(table, e, wrong),
        warnings,
        own_demand=table.demand.is_own,
        remedy="Use a wider format",
    )
