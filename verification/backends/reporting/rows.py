"""The rows of a backend's report, and the numbers that the report shows for each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mpinterp.toolkit import decimal_text, isolated, log2_modulus
from verification.backends.planning.companions import PAPERS_FUNCTIONS
from verification.backends.reporting.truth import NormOrigin, TrueNorms, papers_norms
from verification.inputs.arrays import log2s
from verification.interpolation.norms import at_floor
from verification.reports.entries import LOG10_2
from verification.reports.rendering import true_text
from verification.reports.report import Report, account_of

# In the order in which a code makes them.
QUANTITIES = ("nodes", "samples", "coefficients", "values", "pointwise errors", "norms")
NORM_NAMES = {"l1": "L1", "l2": "L2", "linf": "Linf"}
MIRRORED = "the nodes are the mirror image of ours"
_FAMILIES = ("fast-leja", "chebyshev")
_SAME_TRUTH = -20  # log2 of the relative difference within which a row's own true norm is the paper's


@isolated
@dataclass(frozen=True, eq=False)
class BackendRow:
    """One thing that was checked.

    Attributes
    ----------
    backend
        The name of its file or folder.
    function, nodes, n
        The case: the function, the node family and the number of nodes. The function of a row of nodes is
        None, and so is a name that is not known.
    quantity
        "nodes", "samples", "coefficients", "values", "pointwise errors" or "norms". Samples from which
        coefficients or values were computed are checked with those, and have no row of their own.
    report
        The `Report` of that check.
    """

    backend: str
    function: str | None
    nodes: str | None
    n: int
    quantity: str
    report: Report
    _samples: str = field(default="", repr=False)  # where the samples stand that were checked with it
    _origin: NormOrigin | None = field(default=None, repr=False)


def samples_of(row: BackendRow) -> str:
    return row._samples  # noqa: SLF001


def origin_of(row: BackendRow) -> NormOrigin | None:
    return row._origin  # noqa: SLF001


def case_of(row: BackendRow) -> tuple[str, str]:
    """Return a row's function and family as a report names them."""
    return row.function or ("" if row.quantity == "nodes" else "(your samples)"), row.nodes or "(other)"


def case_order(case: Sequence[str]) -> tuple[tuple[int, str], ...]:
    """Sort functions and families as the paper lists them, and any others after those."""
    lists = (("", *PAPERS_FUNCTIONS), _FAMILIES)
    return tuple(
        (known.index(name) if name in known else len(known), name) for name, known in zip(case, lists)
    )


def by_backend(rows: Iterable[BackendRow]) -> dict[str, list[BackendRow]]:
    backends: dict[str, list[BackendRow]] = {}
    for row in rows:
        backends.setdefault(row.backend, []).append(row)
    return backends


def verdicts_of(row: BackendRow) -> dict[str, bool]:
    """Return whether each norm of a row passes, or else the row's one quantity."""
    if row.quantity != "norms":
        return {row.quantity: row.report.passed}
    account = account_of(row.report)
    return {
        name: bool(excess <= 0) for name, excess in zip(account.layout.names, account.entries.log2_excess)
    }


class Measure(NamedTuple):
    """One norm, or all the entries of an array together, as text.

    `true` is the paper's value. If the row's own nodes or grid give another, `departure` says why, and the
    correct digits are counted against that other.
    """

    name: str
    yours: str
    true: str
    digits: str
    passed: bool
    departure: str = ""


class Truth:
    """The true values for the rows of one report. All the rows of one case get the same.

    They are on our nodes, unless every backend has the mirror image at that size. A search may take the
    other side at any tie, so one code can have ours at some sizes and the mirror image at others.
    """

    def __init__(self, rows: Sequence[BackendRow]) -> None:
        self._widest = max((row.report.format for row in rows), key=lambda format: format.precision)
        self._known: dict[tuple[Any, ...], TrueNorms] = {}
        sides: dict[tuple[str | None, int], set[bool | None]] = {}
        for row in rows:
            if origin := origin_of(row):
                sides.setdefault((row.nodes, row.n), set()).add(origin.is_mirrored)
        self._mirrored = {nodes for nodes, seen in sides.items() if seen == {True}}

    def is_mirrored(self, row: BackendRow) -> bool:
        """Tell whether the true values of a row are those on the mirror image of our nodes."""
        return (row.nodes, row.n) in self._mirrored

    def _papers(self, row: BackendRow, origin: NormOrigin) -> TrueNorms:
        if row.nodes is None or row.function is None:  # the paper has no value for these nodes
            account = account_of(row.report)
            return TrueNorms(
                dict(zip(account.layout.names, account.entries.expected)), account.layout.log2_resolution
            )
        case = (
            row.function,
            row.nodes,
            row.n,
            origin._replace(is_mirrored=self.is_mirrored(row), departure=""),
        )
        if case not in self._known:
            self._known[case] = papers_norms(*case, self._widest.precision)
        return self._known[case]

    def departures(self, row: BackendRow) -> dict[str, str]:
        """Return the norms of a row that pass and yet differ from the paper's, each with the reason."""
        origin = origin_of(row)
        if origin is None:
            return {}
        account = account_of(row.report)
        entries = account.entries
        is_other_side = origin.is_mirrored not in (None, self.is_mirrored(row))
        reasons = [MIRRORED] * is_other_side + [origin.departure] * bool(origin.departure)
        are_rounding_noise = (entries.log2_allowed >= log2s(entries.expected)).all()
        if not reasons or are_rounding_noise:
            return {}
        true = self._papers(row, origin).values
        return {
            name: ", or ".join(reasons)
            for i, (name, own) in enumerate(zip(account.layout.names, entries.expected))
            if entries.log2_excess[i] <= 0
            and log2_modulus(own - true[name]) > max(log2_modulus(own) + _SAME_TRUTH, entries.log2_allowed[i])
        }

    def measures(self, row: BackendRow) -> list[Measure]:
        report = row.report
        format = report.format
        origin = origin_of(row)
        if origin is None:
            digits = min(report.digits, format.precision * LOG10_2)
            return [Measure(row.quantity, "", "", f"{digits:.1f}", report.passed)]
        entries = account_of(report).entries
        true, log2_resolution = self._papers(row, origin)
        departures = self.departures(row)
        measures = []
        for i, (name, passed) in enumerate(verdicts_of(row).items()):
            own = entries.expected[i]
            bits = np.clip(log2_modulus(own) - entries.log2_error[i] if own else 0, 0, format.precision)
            is_at_floor = passed and at_floor(entries, row.n)[i]
            yours = decimal_text(entries.got[i], format.digits)
            shown = true_text(true[name], self._widest.digits, log2_resolution)
            text = "floor" if is_at_floor else f"{bits * LOG10_2:.1f}"
            measures.append(Measure(name, yours, shown, text, passed, departures.get(name, "")))
        return measures
