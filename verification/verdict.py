"""The one procedure by which every check reaches its verdict.

1. Reference: the check computes the true numbers.
2. Allowance: each entry may err by a margin times what stable methods lose on this problem, and by what the
   user's samples and print may cost. The size of the user's error has no part in it.
3. Compare: a result passes if every entry is within its allowance.
4. Diagnose: a failure gets a cause if a model reproduces the user's errors.
5. Report.

`judge` takes the first four steps, and `report_on` the last. A `Check` supplies the parts that depend on the
subject. Sizes are held as logarithms to base 2, so that no scale of the data overflows.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mpinterp import Format, InputError
from mpinterp.toolkit import exact, log2_modulus
from verification.inputs.arrays import Array, log2s
from verification.reports.causes import Cause, Kind, are_causes_wanted, entry_list, with_causes_wanted
from verification.reports.entries import CheckedNumbers, Layout, log2_ratio, multiple_text
from verification.reports.rendering import Account, BitMatcher
from verification.reports.report import Report

T = TypeVar("T")
Log2 = np.ndarray | float  # one logarithm for all entries, or one for each

# Two correct codes with the same error bound differ by chance. docs/verdicts.md has the measurements.
STRICT_MARGIN = 2  # times the stable methods' error: as good as they are, so no fault is looked for
MARGIN = 5  # times the stable methods' error: beyond this, rounding does not explain the error
_LOG2_USUAL_SAMPLING = math.log2(1 / 4)  # libraries compute f better than the worst case that is allowed
CONCLUSIVE_DIGITS = 2  # with fewer left to check, even a gross error can hide in the allowance
CONCLUSIVE_BITS = CONCLUSIVE_DIGITS * math.log2(10)
_LEJA_REMEDY = (
    "Check the code on Fast Leja or Leja-ordered Chebyshev nodes, on fewer nodes, or in a wider format"
)
_FULL_PRINTS = {
    "R": "print(..., digits = 17)",
    "Octave": "`format long e`, or save the variables to a .mat file",
    "NumPy": 'np.set_printoptions(floatmode="unique"), or write the arrays with np.savetxt',
    "pandas": "to_csv, which keeps every digit",
}


@dataclass(frozen=True)
class UserTolerance:
    """A user's own `limit` on error / (unit roundoff * condition scale), or else atol + rtol |true value|."""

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

    def log2_allowed(self, log2_true: Log2, log2_unit: Log2) -> np.ndarray:
        """Return the error that passes, for true values and units of these sizes."""
        if self.has_tolerance:
            rtol, atol = (log2_modulus(exact(value or 0)) for value in (self.rtol, self.atol))
            return np.logaddexp2(atol, np.add(rtol, log2_true))
        if not exact(self.limit):
            return np.full_like(log2_unit, -np.inf)
        return np.add(log2_unit, log2_modulus(exact(self.limit)))


class Allowance(NamedTuple):
    """The error that each entry may have.

    A result passes within `log2_strict`, and fails beyond `log2_full`. In between it fails only if a model of
    a bug reproduces it. `log2_stable` is the error of stable methods, where the allowance rests on them.
    """

    log2_strict: np.ndarray
    log2_full: np.ndarray
    log2_stable: np.ndarray | None = None

    @staticmethod
    def fixed(log2_allowed: np.ndarray, *log2_extras: Log2) -> Allowance:
        """Return an allowance without a margin: the sum of the given errors."""
        for extra in log2_extras:
            log2_allowed = np.logaddexp2(log2_allowed, extra)
        return Allowance(log2_allowed, log2_allowed)

    @staticmethod
    def with_margin(log2_stable: np.ndarray, log2_sampling: Log2, log2_print: Log2) -> Allowance:
        """Return margin * the error of stable methods + sampling error + print error."""

        def total(margin: float, log2_share: float) -> np.ndarray:
            computed = np.logaddexp2(log2_stable + math.log2(margin), log2_sampling + log2_share)
            return np.logaddexp2(computed, log2_print)

        usual = _LOG2_USUAL_SAMPLING
        return Allowance(total(STRICT_MARGIN, usual), total(MARGIN, 0), total(1, usual - 1))


class Diagnosis(NamedTuple):
    """The causes of a failure, or else the evidence that may help to find one."""

    causes: tuple[Cause, ...] = ()
    evidence: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class Check(ABC):
    """The parts of a verdict that depend on what is checked. `noun` is what one entry is called."""

    format: Format
    tolerance: UserTolerance
    noun: str
    may_be_a_loss = True  # a failure without a cause may be the loss of a less stable method

    @property
    @abstractmethod
    def reference(self) -> CheckedNumbers:
        """The user's numbers beside the true ones. Nothing is allowed yet."""

    @abstractmethod
    def diagnose(self, entries: CheckedNumbers) -> Diagnosis:
        """Look for the cause of the failure of these entries."""

    def stable_errors(self) -> Iterator[np.ndarray]:
        """Yield log2 of what rounding the data costs, and then of the errors of one stable method after
        another.

        The cheapest come first, since they are run only until the user's errors are covered.
        """
        yield self.reference.log2_unit

    def log2_sampling_error(self) -> Log2:
        """Return what it may cost that the user's code computes its own samples of f."""
        return -math.inf

    @property
    def printed(self) -> list[Array]:
        """The user's arrays that were printed with too few digits to be read back exactly."""
        return []

    @property
    def has_inexact_inputs(self) -> bool:
        """Whether the code may have held other numbers than we were given."""
        return bool(self.printed)

    def log2_print_error(self) -> Log2:
        """Return what it may cost that the code held other numbers than we were given."""
        return -math.inf

    def allowances(self, log2_print: Log2) -> Iterator[Allowance]:
        """Yield ever larger allowances, of which the last is the check's."""
        log2_sampling = self.log2_sampling_error()
        log2_stable = np.array(-math.inf)
        for log2_errors in self.stable_errors():
            log2_stable = np.maximum(log2_stable, log2_errors)
            yield Allowance.with_margin(log2_stable, log2_sampling, log2_print)

    @cached_property
    def allowance(self) -> tuple[Allowance, bool]:
        """The allowance, and whether it includes the print's error."""
        return _allowance(self)

    def log2_tolerated(self) -> np.ndarray:
        """Return the error that the user's own tolerance allows."""
        return self.tolerance.log2_allowed(log2s(self.reference.expected), self.reference.log2_unit)

    def can_show_a_small_fault(self, entries: CheckedNumbers) -> bool:
        """Tell whether these errors, which lie inside the margin, are too many to fit a model by chance."""
        return False


class Finding(NamedTuple):
    """What a check found, and all that its report shows."""

    entries: CheckedNumbers
    summary: str  # it follows "PASS: " or "FAIL: "
    causes: tuple[Cause, ...] = ()
    evidence: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    doubt: str = ""  # why a pass would mean little
    split: dict[str, Any] | None = None
    layout: Layout = Layout()
    matcher: BitMatcher | None = None

    @property
    def is_bug(self) -> bool:
        return any(cause.kind.is_bug for cause in self.causes)


def judge(check: Check) -> Finding:
    """Reach the verdict on one result."""
    # 1. Reference.
    entries = check.reference

    # 2. Allowance.
    allowance, includes_print = check.allowance
    strict = entries.allowing(allowance.log2_strict)
    full = entries.allowing(allowance.log2_full)
    coarse = [array for array in check.printed if includes_print and array.is_evidently_coarse(check.format)]
    warnings = (print_warning(coarse, full, check.format),) if coarse else ()

    # 3. Compare, and 4. diagnose.
    judged, diagnosis = full, Diagnosis()
    if not full.passed:
        diagnosis = _diagnosis(check, full)
    elif not strict.passed and check.can_show_a_small_fault(strict):
        small_fault = check.diagnose(strict)
        if any(cause.kind.is_bug for cause in small_fault.causes):
            judged, diagnosis = strict, small_fault

    summary = _summary(check, judged) + _comparison(strict, judged, allowance)
    return Finding(judged, summary, *diagnosis, warnings=warnings)


def passes(check: Check) -> bool:
    """Tell whether a result is within its whole allowance, without a diagnosis."""
    return check.reference.allowing(check.allowance[0].log2_full).passed


def passes_at_once(check: Check) -> bool:
    """Tell whether a result passes before any replay, and with nothing allowed for its print."""
    return check.reference.allowing(next(_allowances(check, -math.inf)).log2_strict).passed


def _allowances(check: Check, log2_print: Log2) -> Iterator[Allowance]:
    if check.tolerance.has_tolerance:
        yield Allowance.fixed(check.log2_tolerated(), log2_print)
    elif check.tolerance.is_given:
        yield Allowance.fixed(check.log2_tolerated(), check.log2_sampling_error(), log2_print)
    else:
        yield from check.allowances(log2_print)


def _allowance(check: Check) -> tuple[Allowance, bool]:
    """Return the allowance, and whether it includes the print's error.

    It only grows, so the work stops once it covers the user's errors. That changes no verdict.
    """
    includes_print = check.has_inexact_inputs and not passes_at_once(check)
    errors = check.reference.log2_error
    for allowance in _allowances(check, check.log2_print_error() if includes_print else -math.inf):
        if ((errors <= allowance.log2_strict) | (errors == np.inf)).all():  # nothing covers a NaN
            break
    return allowance, includes_print


def _diagnosis(check: Check, entries: CheckedNumbers) -> Diagnosis:
    has_wrong_numbers = (entries.failures < len(entries.got)).any()
    if not has_wrong_numbers or not are_causes_wanted():
        return Diagnosis()
    diagnosis = check.diagnose(entries)
    may_be_correct = all(cause.kind.is_loss for cause in diagnosis.causes)
    keeps_digits = check.may_be_a_loss and entries.digits(entries.log2_error) >= CONCLUSIVE_DIGITS
    ratio = float(entries.ratios().max())
    if may_be_correct and (diagnosis.causes or keeps_digits) and 0 < ratio < 1e300:
        limit = f"{2 * ratio:.0e}"  # rounding to one digit leaves it above the ratio
        advice = (
            f"to accept this loss, pass limit={limit} (--limit {limit}), or a tolerance as rtol= or atol="
        )
        return diagnosis._replace(notes=(*diagnosis.notes, advice))
    return diagnosis


def _summary(check: Check, entries: CheckedNumbers) -> str:
    """Say in a sentence how many entries pass or fail."""
    count = len(entries.expected)
    wrong = np.count_nonzero(entries.failures < len(entries.got))
    if not entries.passed and not wrong:
        return f"the number of {check.noun}s is wrong."
    broken = np.count_nonzero(entries.log2_error[: len(entries.got)] == np.inf)
    if count == 1:
        subject = f"the {check.noun} is"
    elif entries.passed:
        subject = f"all {count} {check.noun}s are"
    else:
        subject = f"{wrong} of {count} {check.noun}s {'is' if wrong == 1 else 'are'}"
    if wrong and broken == wrong:
        return f"{subject} NaN, infinite or incomplete in {check.format}."
    if check.tolerance.is_given:
        return f"{subject} {'within' if entries.passed else 'outside'} your own tolerance, in {check.format}."
    return f"{subject} {'as accurate as' if entries.passed else 'less accurate than'} {check.format} allows."


def _comparison(strict: CheckedNumbers, judged: CheckedNumbers, allowance: Allowance) -> str:
    """Say how the error compares with that of stable methods, unless it is as small."""
    if strict.passed or allowance.log2_stable is None:
        return ""
    log2_multiple = float(log2_ratio(strict.log2_error, allowance.log2_stable).max())
    if not 0 < log2_multiple < math.inf:
        return ""
    ending = ", which rounding can explain" if judged.passed else ""
    return f" The error is up to {multiple_text(log2_multiple)} times a stable code's{ending}."


def by_column(judge_one: Callable[[T], Finding], columns: Sequence[T]) -> Finding:
    """Judge each column of a result. Only the first failure is diagnosed."""
    findings: list[Finding] = []
    has_failed = False
    for column in columns:
        with with_causes_wanted(are_causes_wanted() and not has_failed):
            findings.append(judge_one(column))
        has_failed = has_failed or not findings[-1].entries.passed
    return joined(findings, [f"column {j}" for j in range(len(columns))])


def joined(findings: Sequence[Finding], names: Sequence[str]) -> Finding:
    """Join the findings on several columns. The first that fails is described, or else the worst."""
    if len(findings) == 1:
        return findings[0]
    parts = [finding.entries for finding in findings]
    if len({len(part.got) for part in parts}) > 1:
        raise InputError("the columns of the result differ in length")
    failing = [j for j, entries in enumerate(parts) if not entries.passed]
    shown = failing[0] if failing else int(np.argmax([entries.log2_excess.max() for entries in parts]))
    finding, name = findings[shown], names[shown]
    rows = len(parts[0].expected)
    if len(parts[0].got) != rows:  # every column is as wrong as this one
        return finding
    notes = [f"{len(failing)} of the {len(parts)} columns fail: {entry_list(failing)}"] if failing[1:] else []
    place = name if failing else f"{name}, the worst of {len(parts)}"
    return finding._replace(
        entries=CheckedNumbers.joined(parts),
        summary=f"in {place}, {finding.summary}",
        causes=tuple(Cause(cause.kind, f"in {name}, {cause.text}") for cause in finding.causes),
        notes=(*notes, *finding.notes),
        doubt=next((finding.doubt for finding in findings if finding.doubt), ""),
        layout=finding.layout._replace(columns=names, rows=rows),
        warnings=finding.warnings or next((other.warnings for other in findings if other.warnings), ()),
    )


def report_on(
    finding: Finding,
    check: str,
    question: str,
    format: Format,
    *,
    is_conclusive: bool = False,
    remedy: str = _LEJA_REMEDY,
) -> Report:
    """Take the last step: make the report. Unless `is_conclusive`, a wide allowance makes it inconclusive."""
    entries = finding.entries
    count = len(entries.expected)
    warnings = list(finding.warnings)
    causes = list(finding.causes)
    if len(entries.got) != count:
        found = "there is 1 entry" if len(entries.got) == 1 else f"there are {len(entries.got)} entries"
        text = f"the length is wrong: {found}, where {count} {'is' if count == 1 else 'are'} expected"
        causes.insert(0, Cause(Kind.LENGTH, text))
    doubt = "" if is_conclusive else _doubt(entries) or finding.doubt
    if doubt:
        if any(isinstance(warning, CoarsePrint) for warning in warnings):
            remedy = f"Print more digits first. If that is not enough, {remedy[0].lower()}{remedy[1:]}"
        warnings.insert(0, f"ILL-CONDITIONED: a pass says next to nothing, since {doubt}. {remedy}")
    worst = int(entries.log2_excess.argmax())
    with np.errstate(over="ignore", invalid="ignore"):
        limit = float(np.exp2(entries.log2_allowed[worst] - entries.log2_unit[worst]))
    return Report(
        check=check,
        question=question,
        format=format,
        passed=entries.passed,
        conclusive=not doubt,
        ratio=float(entries.ratios()[worst]) if len(entries.got) <= count else math.inf,
        limit=limit,
        worst_index=worst,
        first_failure=None if entries.passed else int(np.append(entries.failures, count)[0]),
        causes=tuple(cause.text for cause in causes),
        warnings=tuple(warnings),
        cause_kinds=tuple(cause.kind.value for cause in causes),
        _account=Account(**{name: getattr(finding, name) for name in Account._fields}),
    )


def _doubt(entries: CheckedNumbers) -> str:
    """Say why a pass would mean little, or return an empty text."""
    left = entries.digits(entries.log2_allowed)
    if left >= CONCLUSIVE_DIGITS:
        return ""
    start = np.flatnonzero(~(log2_ratio(entries.log2_allowed, entries.log2_size) <= -CONCLUSIVE_BITS))
    where = f" from entry {start[0]} on" if len(start) and start[0] else ""
    return f"{left:.1f} digits are left to check{where}"


class CoarsePrint(str):
    """The warning that too few digits were printed."""


def format_warnings(array: Array, format: Format) -> list[str]:
    """Warn if a narrow format was only inferred from the look of a print."""
    if not array.is_format_guessed:
        return []
    return [
        f"the numbers look like a print of {format.name}, and are read as with --format {format.name}; "
        "if your code computes in binary64, give --format binary64"
    ]


def print_warning(arrays: Sequence[Array], entries: CheckedNumbers, format: Format) -> str:
    """Say how many digits the print of these arrays left to check, and how to print them all."""
    digits = min(array.digits for array in arrays if array.digits)
    styles = {53: "%a or %.17g", 24: "%a or %.9g", 64: "%La or %.21Lg"}
    advice = _FULL_PRINTS.get(arrays[0].printer) or styles.get(format.precision, f"{format.digits} digits")
    left = math.floor(min(entries.digits(entries.log2_allowed), digits))
    worst = f" (at worst {left} of the data's size)" if left < digits else ""
    plural = "" if digits == 1 else "s"
    return CoarsePrint(f"only {digits} digit{plural} could be checked{worst}; print with {advice}")
