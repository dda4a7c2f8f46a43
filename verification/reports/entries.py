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


def log2_ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Return top - bottom, such that an error of 0 is within anything, and an infinite one within nothing."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(top), top, top - bottom)


@dataclass(frozen=True, eq=False)
class CheckedNumbers:
    """The numbers that a code `got`, beside the `expected` ones. If their counts differ, they never pass."""

    got: Sequence[Exact]
    expected: Sequence[Exact]
    log2_unit: np.ndarray  # unit roundoff * condition scale: what rounding the data once can cost
    log2_allowed: np.ndarray
    log2_size: np.ndarray  # of the data, in the units of each entry

    @staticmethod
    def of(
        got: Sequence[Exact], expected: Sequence[Exact], log2_unit: np.ndarray, log2_size: np.ndarray
    ) -> CheckedNumbers:
        """Return entries that are allowed no error yet."""
        return CheckedNumbers(got, expected, log2_unit, np.full(len(expected), -np.inf), log2_size)

    @staticmethod
    def joined(parts: Sequence[CheckedNumbers]) -> CheckedNumbers:
        """Return the entries of all the parts, one after another."""
        return CheckedNumbers(
            [z for part in parts for z in part.got],
            [z for part in parts for z in part.expected],
            np.concatenate([part.log2_unit for part in parts]),
            np.concatenate([part.log2_allowed for part in parts]),
            np.concatenate([part.log2_size for part in parts]),
        )

    @cached_property
    def differences(self) -> list[Exact]:
        found = [math.inf if is_nonfinite(a) else a - b for a, b in zip(self.got, self.expected)]
        return found + [math.inf] * (len(self.expected) - len(found))

    @cached_property
    def log2_error(self) -> np.ndarray:
        return log2s(self.differences)

    @cached_property
    def log2_excess(self) -> np.ndarray:
        """Each error over its allowance. It is positive where an entry fails."""
        return log2_ratio(self.log2_error, self.log2_allowed)

    @property
    def failures(self) -> np.ndarray:
        return np.flatnonzero(~(self.log2_excess <= 0))

    @property
    def passed(self) -> bool:
        return len(self.got) == len(self.expected) > 0 and not len(self.failures)

    @property
    def log2_misfit(self) -> float:
        """The sum of the squared finite errors, each over the size of the data."""
        logs = 2 * log2_ratio(self.log2_error, self.log2_size)
        return float(np.logaddexp2.reduce(logs[logs < np.inf], initial=-np.inf))

    def ratios(self) -> np.ndarray:
        """Return error / (unit roundoff * condition scale) for each entry."""
        with np.errstate(over="ignore"):
            return np.exp2(log2_ratio(self.log2_error, self.log2_unit))

    def digits(self, log2_errors: np.ndarray) -> float:
        """Return the decimal digits that these errors leave, against the size of the data."""
        return max(0.0, -float(log2_ratio(log2_errors, self.log2_size).max()) * LOG10_2)

    def allowing(self, log2_allowed: np.ndarray) -> CheckedNumbers:
        """Return the same entries under another allowance. Their errors are not computed again."""
        entries = replace(self, log2_allowed=log2_allowed)
        vars(entries).update(differences=self.differences, log2_error=self.log2_error)
        return entries

    def with_unchecked(self, got: Sequence[Exact], count: int) -> CheckedNumbers:
        """Return these entries, followed up to `count` by entries that need only be finite."""
        rest = count - len(self.expected)
        anything = np.full(rest, np.inf)
        unchecked = CheckedNumbers([], [exact(0)] * rest, anything, anything, np.zeros(rest))
        return replace(CheckedNumbers.joined([self, unchecked]), got=got)


class Layout(NamedTuple):
    """What a report's entries are: a plain list, values at points, columns of these, or named quantities."""

    names: Sequence[str] = ()  # of the entries
    points: Sequence[Exact] = ()  # of the entries of one column
    columns: Sequence[str] = ()  # their names, if the entries run through several
    rows: int = 0  # the entries in each of those
    scale: str = "the largest sample"  # what the correct digits are relative to
    log2_norms: tuple[float, float] | None = None  # the error and its allowance, of a vector judged by norm
    log2_resolution: float = -math.inf  # the error of the true values themselves
    # These are only drawn.
    nodes: Sequence[Exact] = ()  # a whole table of nodes, of which the entries may be the first
    log2_curve: np.ndarray | None = None  # |f - p| at the points, where the entries are its norms
    log2_curve_resolution: float = -math.inf

    def label(self, i: int) -> str:
        """Name entry i in a table."""
        if self.columns:
            column, row = divmod(i, self.rows)
            return f"{row} of {self.columns[min(column, len(self.columns) - 1)]}"
        return self.names[i] if self.names else str(i)

    def place(self, i: int) -> str:
        """Name entry i in a sentence."""
        return self.label(i) if self.names else f"index {self.label(i)}"


def size_text(log2: float) -> str:
    """Write 2^log2 to two digits, at any magnitude."""
    if not math.isfinite(log2):
        return "0" if log2 < 0 else "inf"
    exponent = math.floor(log2 * LOG10_2 + 0.0022)  # 9.95 and up prints as 1.0
    return f"{10 ** (log2 * LOG10_2 - exponent):.1f}e{exponent:+03d}"


def multiple_text(log2: float) -> str:
    """Write a factor as a plain number while it is small, and else with an exponent."""
    return f"{2**log2:.{1 if log2 < 3.3 else 0}f}" if log2 < 13 else size_text(log2)
