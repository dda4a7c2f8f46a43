"""Two codes' results, entry by entry."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpinterp import Format, InputError
from mpinterp.toolkit import csv_text, decimal_text, hex_text, table_text
from mpinterp.typing import Exact
from verification.inputs.arrays import log2s, read_arrays
from verification.reports.entries import LOG10_2, log2_ratio, size_text
from verification.reports.rendering import verdict
from verification.reports.report import Report, account_of

_ROWS = 3


@dataclass(frozen=True)
class Difference:
    """The differences between two codes' results.

    `ulps` and `relative` hold log2. An entry that is NaN or infinite on either side differs infinitely.
    """

    name: str
    format: Format  # the narrower of the two
    sides: tuple[list[Exact], list[Exact]]
    ulps: np.ndarray
    relative: np.ndarray
    warnings: list[str]
    reports: tuple[Report, Report] | None = None

    def nearer(self) -> tuple[str, str]:
        """Say which result is better, A, B or neither, by the RMS of the errors over their
        condition scales.
        """
        assert self.reports is not None
        first, second = (account_of(report).entries for report in self.reports)
        verdicts = [verdict(report.passed, report.conclusive) for report in self.reports]
        scale = first.log2_unit + self.reports[0].format.precision
        a, b = (
            np.logaddexp2.reduce(2 * log2_ratio(e.log2_error, scale)) / 2 - math.log2(len(scale)) / 2
            for e in (first, second)
        )
        wins = (
            int((first.log2_error < second.log2_error).sum()),
            int((second.log2_error < first.log2_error).sum()),
        )
        reason = (
            f"RMS error over condition scale: A {size_text(a)}, B {size_text(b)}; "
            f"A is nearer in {wins[0]} entries, B in {wins[1]}. "
            f"A: {verdicts[0]}, B: {verdicts[1]}"
        )
        return "A" if a < b else "B" if b < a else "neither", reason

    def _digits(self, i: int) -> str:
        return "all" if self.relative[i] == -np.inf else f"{max(0, -self.relative[i] * LOG10_2):.1f}"

    def _columns(self) -> dict[str, list[Any]]:
        index = list(range(len(self.ulps)))
        a, b = ([decimal_text(z, self.format.digits) for z in side] for side in self.sides)
        return {
            "index": index,
            "a": a,
            "b": b,
            "ulps": list(map(size_text, self.ulps)),
            "digits": list(map(self._digits, index)),
        }

    def to_csv(self) -> str:
        columns = self._columns()
        return csv_text(list(columns), zip(*columns.values()), self.warnings)

    def to_json(self) -> str:
        about: dict[str, Any] = {"column": self.name, "format": self.format.name, "warnings": self.warnings}
        about |= {"largest_ulps": size_text(self.ulps.max()), "nearer": self.reports and self.nearer()[0]}
        return json.dumps(about | {"entries": self._columns()}, indent=1)

    def __str__(self) -> str:
        worst = np.argsort(-self.ulps, kind="stable")[:_ROWS].tolist()
        differing = np.flatnonzero(self.ulps > -np.inf)
        lines = [
            f"{self.name}: {len(differing)} of {len(self.ulps)} entries differ, compared in {self.format}"
        ]
        lines += [f"WARNING: {warning}" for warning in self.warnings]
        if len(differing):
            lines.append(
                f"first at index {differing[0]}; largest {size_text(self.ulps[worst[0]])} ulps "
                f"at index {worst[0]}, median {size_text(np.sort(self.ulps)[len(self.ulps) // 2])} ulps"
            )
            rows = [
                [
                    i,
                    "AB"[s],
                    decimal_text(z, self.format.digits),
                    hex_text(self.format.round(z)),
                    size_text(self.ulps[i]),
                    self._digits(i),
                ]
                for i in worst
                if i in differing
                for s, z in enumerate(side[i] for side in self.sides)
            ]
            lines.append(table_text(["index", "", "decimal", "hex", "ulps", "digits"], rows))
        if self.reports:
            lines.append("nearer the truth: {}\n  {}".format(*self.nearer()))
        return "\n".join(lines)


def difference(name: str, a: Any, b: Any, format: Any = None) -> Difference:
    (format_a, first), (format_b, second) = (read_arrays(format, {name: side}, {}) for side in (a, b))
    x = first[name]
    y = second[name]
    narrow = min(format_a, format_b, key=lambda item: item.precision)
    if len(x) != len(y):
        raise InputError(f"the lengths differ: A has {len(x)} entries of {name}, B has {len(y)}")
    finite = [float not in (type(u), type(v)) for u, v in zip(x.values, y.values)]
    errors = log2s([u - v if ok else math.inf for u, v, ok in zip(x.values, y.values, finite)])
    ulps = log2s(
        [
            max(narrow.ulp(u), narrow.ulp(v)) if ok else math.inf
            for u, v, ok in zip(x.values, y.values, finite)
        ]
    )
    sizes = np.maximum(log2s(x.values), log2s(y.values))
    warnings = [
        f"{side} is printed with only {array.digits} digits; print with %a or %.17g"
        for side, array, own in zip("AB", (x, y), (format_a, format_b))
        if array.is_evidently_coarse(own)
    ]
    return Difference(
        name, narrow, (x.values, y.values), log2_ratio(errors, ulps), log2_ratio(errors, sizes), warnings
    )
