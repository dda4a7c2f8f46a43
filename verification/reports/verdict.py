"""From a finding to a report: the rules that every check shares."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mpinterp import Format
from verification.allowances.entries import CheckedNumbers, log_ratio
from verification.diagnosis.case import Cause
from verification.diagnosis.kinds import Kind
from verification.inputs.arrays import Array
from verification.replay.matching import Matcher
from verification.reports.layout import Layout
from verification.reports.rendering import Account
from verification.reports.report import Report

CONCLUSIVE_DIGITS = 2  # with fewer, even a gross error can hide in the allowance
CONCLUSIVE_BITS = CONCLUSIVE_DIGITS * math.log2(10)
_FULL_PRINTS = {
    "R": "print(..., digits = 17)",
    "Octave": "`format long e`, or save the variables to a .mat file",
    "NumPy": 'np.set_printoptions(floatmode="unique"), or write the arrays with np.savetxt',
    "pandas": "to_csv, which keeps every digit",
}
_LEJA_REMEDY = (
    "Check the code on Fast Leja or Leja-ordered Chebyshev nodes, on fewer nodes, or in a wider format"
)


class Finding(NamedTuple):
    """What a check found. `summary` is one sentence; `doubt` says why a pass would mean little."""

    entries: CheckedNumbers
    summary: str
    causes: tuple[Cause, ...] = ()
    evidence: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    doubt: str = ""
    total: int | None = None  # the numbers under test, if there are more than entries
    split: dict[str, Any] | None = None
    layout: Layout = Layout()
    warnings: tuple[str, ...] = ()
    matcher: Matcher | None = None

    @property
    def is_bug(self) -> bool:
        return any(cause.kind.is_bug for cause in self.causes)


class CoarsePrint(str):
    """The warning that too few digits were printed."""


def format_warnings(array: Array, format: Format) -> list[str]:
    if not array.is_format_guessed:
        return []
    return [
        f"the numbers look like a print of {format.name}, and are read as with --format {format.name}; "
        "if your code computes in binary64, give --format binary64"
    ]


def print_warning(arrays: Sequence[Array], entries: CheckedNumbers, format: Format) -> str:
    digits = min(array.digits for array in arrays if array.digits)
    styles = {53: "%a or %.17g", 24: "%a or %.9g", 64: "%La or %.21Lg"}
    advice = _FULL_PRINTS.get(arrays[0].printer) or styles.get(format.precision, f"{format.digits} digits")
    left = math.floor(min(entries.digits(entries.allowed), digits))
    worst = f" (at worst {left} of the data's size)" if left < digits else ""
    plural = "" if digits == 1 else "s"
    return CoarsePrint(f"only {digits} digit{plural} could be checked{worst}; print with {advice}")


def _doubt(entries: CheckedNumbers) -> str:
    left = entries.digits(entries.allowed)
    if left >= CONCLUSIVE_DIGITS:
        return ""
    start = np.flatnonzero(~(log_ratio(entries.allowed, entries.size) <= -CONCLUSIVE_BITS))
    where = f" from entry {start[0]} on" if len(start) and start[0] else ""
    return f"{left:.1f} digits are left to check{where}"


def conclude(
    check: str,
    question: str,
    format: Format,
    finding: Finding,
    warnings: Sequence[str] = (),
    *,
    own_demand: bool = False,
    remedy: str = _LEJA_REMEDY,
) -> Report:
    """A user's `own_demand` is conclusive, however loose."""
    entries = finding.entries
    count = len(entries.expected)
    warnings = [*finding.warnings, *warnings]
    causes = list(finding.causes)
    if len(entries.got) != count:
        found = "there is 1 entry" if len(entries.got) == 1 else f"there are {len(entries.got)} entries"
        text = f"the length is wrong: {found}, where {count} {'is' if count == 1 else 'are'} expected"
        causes.insert(0, Cause(Kind.LENGTH, text))
    doubt = "" if own_demand else _doubt(entries) or finding.doubt
    if doubt:
        warnings = [f"ILL-CONDITIONED: a pass says next to nothing, since {doubt}. {remedy}", *warnings]
    worst = int(entries.excess.argmax())
    with np.errstate(over="ignore", invalid="ignore"):
        limit = float(np.exp2(entries.allowed[worst] - entries.unit[worst]))
    first_failure = None if entries.passed else int(np.append(entries.failures, count)[0])
    return Report(
        check=check,
        question=question,
        format=format,
        passed=entries.passed,
        conclusive=not doubt,
        ratio=float(entries.ratios()[worst]) if len(entries.got) <= count else math.inf,
        limit=limit,
        worst_index=worst,
        first_failure=first_failure,
        causes=tuple(cause.text for cause in causes),
        warnings=tuple(warnings),
        cause_kinds=tuple(cause.kind.value for cause in causes),
        _account=Account(
            entries,
            finding.summary,
            finding.evidence,
            finding.notes,
            finding.matcher,
            finding.total,
            finding.split,
            finding.layout,
        ),
    )
