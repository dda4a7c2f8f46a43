"""From entries to a report: the rules that every check shares."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mpinterp import Format
from verification.arrays import Array
from verification.entries import Entries
from verification.report import Report

CONCLUSIVE_DIGITS = 2  # with fewer, even a gross error can hide in the allowance
_LEJA_REMEDY = "Use Fast Leja or Leja-ordered Chebyshev nodes, fewer nodes, or a wider format"


def print_warning(arrays: Iterable[Array], entries: Entries, format: Format) -> str:
    digits = min(array.digits for array in arrays if array.digits)
    advice = {53: "%a or %.17g", 24: "%a or %.9g", 64: "%La or %.21Lg"}.get(
        format.precision, f"{format.digits} digits"
    )
    left = math.floor(entries.digits(entries.allowed))
    worst = f" (at worst {left} of the data's size)" if left < digits else ""
    return f"only {digits} digit{'s' * (digits != 1)} could be checked{worst}; print with {advice}"


def conclude(
    check: str,
    question: str,
    format: Format,
    entries: Entries,
    explain: Callable[[Entries], Iterable[str]],
    warnings: Sequence[str] = (),
    *,
    own_demand: bool = False,
    remedy: str = _LEJA_REMEDY,
) -> Report:
    """`explain` gives the causes of a failure. A user's `own_demand` is conclusive, however loose."""
    worst, failures, count = int(entries.excess.argmax()), entries.failures, len(entries.expected)
    causes = [] if entries.passed else list(explain(entries))
    if len(entries.got) != count:
        causes.insert(
            0, f"the length is wrong: there are {len(entries.got)} entries, where {count} are expected"
        )
    left = entries.digits(entries.allowed)
    conclusive = own_demand or left >= CONCLUSIVE_DIGITS
    if not conclusive:
        start = np.flatnonzero(~(entries.allowed - entries.size <= -CONCLUSIVE_DIGITS * math.log2(10)))
        where = f"from entry {start[0]} on, " if len(start) and start[0] else ""
        warnings = [
            f"ILL-CONDITIONED: {where}a pass says next to nothing, "
            f"since {left:.1f} digits are left to check. {remedy}",
            *warnings,
        ]
    with np.errstate(over="ignore", invalid="ignore"):
        limit = float(np.exp2(entries.allowed[worst] - entries.unit[worst]))
    first = int(failures[0]) if len(failures) else None if entries.passed else count
    ratio = float(entries.ratios()[worst]) if len(entries.got) <= count else math.inf
    return Report(
        check,
        question,
        format,
        entries.passed,
        conclusive,
        ratio,
        limit,
        worst,
        first,
        tuple(causes),
        tuple(warnings),
        entries,
    )
