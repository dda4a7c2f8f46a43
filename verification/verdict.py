"""x"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mpinterp import Format, InputError
from mpinterp.toolkit import exact, log2_modulus
from mpinterp.typing import Exact
from verification.inputs.arrays import Array, log2s
from verification.interpolation.replays.matching import Matcher
from verification.reports.causes import Cause, Kind, are_causes_wanted, entry_list, with_causes_wanted
from verification.reports.entries import CheckedNumbers, Layout, log_ratio
from verification.reports.rendering import Account
from verification.reports.report import Report


@dataclass(frozen=True)
class UserTolerance:
    """A `limit` on the ratio, or `atol + rtol |reference|` in place of the whole allowance."""

    limit: Any = None
    rtol: Any = None
    atol: Any = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and (exact(value, name).imag or exact(value, name) < 0):
                raise InputError(f"{name} must not be negative")
        if self.limit is not None and self.has_tolerance:
            raise InputError("give a limit, or rtol and atol, not both")

    @property
    def has_tolerance(self) -> bool:
        return self.rtol is not None or self.atol is not None

    @property
    def is_given(self) -> bool:
        return self.has_tolerance or self.limit is not None

    def allowed(self, expected: Sequence[Exact], unit: np.ndarray, limit: Any = 1) -> np.ndarray:
        """log2 of the error that passes. `limit` is the default ratio: a number, or one for each entry."""
        if self.has_tolerance:
            rtol, atol = (log2_modulus(exact(value or 0)) for value in (self.rtol, self.atol))
            return np.logaddexp2(atol, rtol + log2s(expected))
        factor = np.log2(limit) if self.limit is None else log2_modulus(exact(self.limit))
        return np.where(np.isneginf(factor), -np.inf, np.where(np.isinf(unit), unit, unit + factor))


CLEAR = 2  # times the envelope: as good as a good code, so no fault is looked for
MARGIN = 5  # times the envelope: beyond this, rounding does not explain the error


@dataclass(frozen=True)
class Margins:
    """All are log2. `envelope` is a ratio; `sampling` and `printing` are errors that come on top of it."""

    entries: CheckedNumbers
    envelope: np.ndarray | float
    sampling: np.ndarray | float = -math.inf
    printing: np.ndarray | float = -math.inf

    def _allowing(self, factor: float, sampling: np.ndarray | float) -> CheckedNumbers:
        rounding = self.entries.unit + self.envelope + math.log2(factor)
        return self.entries.allowing(np.logaddexp2(np.logaddexp2(rounding, sampling), self.printing))

    @property
    def clear(self) -> CheckedNumbers:
        """Libraries compute f better than the worst case that `sampling` allows for."""
        return self._allowing(CLEAR, self.sampling - 2)

    @property
    def whole(self) -> CheckedNumbers:
        return self._allowing(MARGIN, self.sampling)

    @property
    def log_multiple(self) -> float:
        """The user's error as a multiple of good codes', at the entry where that is largest."""
        return float(log_ratio(self.entries.error, self._allowing(1, self.sampling - 3).allowed).max())

    def replayed(self, envelopes: Iterable[np.ndarray]) -> "Margins":
        """These margins, raised by one envelope after another until the pass is clear."""
        margins = self
        remaining = iter(envelopes)
        finite = self.entries.error < np.inf
        while (margins.clear.excess[finite] > 0).any() and (envelope := next(remaining, None)) is not None:
            margins = replace(margins, envelope=np.maximum(margins.envelope, envelope))
        return margins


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


T = TypeVar("T")


def joined(findings: Sequence[Finding], names: Sequence[str]) -> Finding:
    """The entries follow one another. The account is of the column that fails first, or else of the worst."""
    if len(findings) == 1:
        return findings[0]
    parts = [finding.entries for finding in findings]
    if len({len(part.got) for part in parts}) > 1:
        raise InputError("the columns of the result differ in length")
    failing = [j for j, entries in enumerate(parts) if not entries.passed]
    shown = failing[0] if failing else int(np.argmax([entries.excess.max() for entries in parts]))
    finding, name = findings[shown], names[shown]
    rows = len(parts[0].expected)
    if len(parts[0].got) != rows:  # every column is as wrong as this one
        return finding
    entries = CheckedNumbers(
        [z for part in parts for z in part.got],
        [z for part in parts for z in part.expected],
        *(np.concatenate([getattr(part, field) for part in parts]) for field in ("unit", "allowed", "size")),
    )
    notes = [f"{len(failing)} of the {len(parts)} columns fail: {entry_list(failing)}"] if failing[1:] else []
    summary = f"{finding.summary[0].lower()}{finding.summary[1:]}"
    return finding._replace(
        entries=entries,
        summary=f"In {name}{'' if failing else ', the worst'}: {summary}",
        causes=tuple(Cause(cause.kind, f"in {name}, {cause.text}") for cause in finding.causes),
        notes=(*notes, *finding.notes),
        doubt=next((finding.doubt for finding in findings if finding.doubt), ""),
        layout=finding.layout._replace(columns=names, rows=rows),
        warnings=finding.warnings or next((other.warnings for other in findings if other.warnings), ()),
    )


def by_column(judge: Callable[[T], Finding], columns: Sequence[T]) -> Finding:
    """Only the first failure is explained."""
    findings: list[Finding] = []
    for column in columns:
        with with_causes_wanted(are_causes_wanted() and all(found.entries.passed for found in findings)):
            findings.append(judge(column))
    return joined(findings, [f"column {j}" for j in range(len(columns))])
