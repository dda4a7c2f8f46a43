"""The numbers under test, beside their true values and the errors that are allowed.

Sizes are held as their logarithms to base 2, so that no scale of the data overflows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpinterp.toolkit import exact, is_nonfinite
from mpinterp.typing import Exact
from verification.inputs.arrays import log2s

LOG10_2 = math.log10(2)


def log_ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top - bottom, where no error is within anything, and an infinite error within nothing."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(top), top, top - bottom)


@dataclass(frozen=True, eq=False)
class CheckedNumbers:
    """All arrays hold log2. `got` may be shorter or longer than `expected`, which never passes."""

    got: Sequence[Exact]
    expected: Sequence[Exact]
    unit: np.ndarray  # unit roundoff * condition scale
    allowed: np.ndarray
    size: np.ndarray  # of the data, in the units of each entry

    @cached_property
    def differences(self) -> list[Exact]:
        found = [math.inf if is_nonfinite(a) else a - b for a, b in zip(self.got, self.expected)]
        return found + [math.inf] * (len(self.expected) - len(found))

    @cached_property
    def error(self) -> np.ndarray:
        return log2s(self.differences)

    @cached_property
    def excess(self) -> np.ndarray:
        return log_ratio(self.error, self.allowed)

    @property
    def failures(self) -> np.ndarray:
        return np.flatnonzero(~(self.excess <= 0))

    @property
    def passed(self) -> bool:
        return len(self.got) == len(self.expected) > 0 and not len(self.failures)

    @property
    def misfit(self) -> float:
        """log2 of the sum of the squared finite errors, against the size of the data."""
        logs = 2 * log_ratio(self.error, self.size)
        return float(np.logaddexp2.reduce(logs[logs < np.inf], initial=-np.inf))

    def ratios(self) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.exp2(log_ratio(self.error, self.unit))

    def digits(self, logs: np.ndarray) -> float:
        return max(0.0, -float(log_ratio(logs, self.size).max()) * LOG10_2)

    def allowing(self, allowed: np.ndarray) -> CheckedNumbers:
        """The same entries under another allowance. Their errors are not computed again."""
        entries = replace(self, allowed=allowed)
        vars(entries).update(differences=self.differences, error=self.error)
        return entries

    def also_allowing(self, *extras: np.ndarray) -> CheckedNumbers:
        return self.allowing(np.logaddexp2.reduce([self.allowed, *extras]))

    def with_unchecked(self, got: Sequence[Exact], count: int) -> CheckedNumbers:
        """These, followed up to `count` by entries of which only finiteness is asked."""
        rest = count - len(self.expected)
        unit, allowed = (np.r_[logs, np.full(rest, np.inf)] for logs in (self.unit, self.allowed))
        return CheckedNumbers(
            got, [*self.expected, *[exact(0)] * rest], unit, allowed, np.r_[self.size, np.zeros(rest)]
        )


class Layout(NamedTuple):
    names: Sequence[str] = ()  # of the entries
    points: Sequence[Exact] = ()  # of the entries of one column
    columns: Sequence[str] = ()  # their names, if the entries run through several
    rows: int = 0  # the entries in each of those

    def label(self, i: int) -> str:
        """Entry i in a table."""
        if self.columns:
            column, row = divmod(i, self.rows)
            return f"{row} of {self.columns[min(column, len(self.columns) - 1)]}"
        return self.names[i] if self.names else str(i)

    def place(self, i: int) -> str:
        """Entry i in a sentence."""
        return self.label(i) if self.names else f"index {self.label(i)}"


def size_text(log2: float) -> str:
    """2^log2 to two digits, at any magnitude."""
    if not math.isfinite(log2):
        return "0" if log2 < 0 else "inf"
    exponent = math.floor(log2 * LOG10_2 + 0.0022)  # 9.95 and up prints as 1.0
    return f"{10 ** (log2 * LOG10_2 - exponent):.1f}e{exponent:+03d}"


def multiple_text(log2: float) -> str:
    """A factor: plain while it is small."""
    return f"{2**log2:.{1 if log2 < 3.3 else 0}f}" if log2 < 13 else size_text(log2)
