"""Numbers under test beside their references and allowances: the verdict's arithmetic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mpinterp import InputError
from mpinterp.toolkit import exact, log2_modulus
from verification.arrays import Exact, log2s

LOG10_2 = math.log10(2)


def log_ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top - bottom, where no error is within anything, and an infinite error within nothing."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(top), top, top - bottom)


@dataclass(frozen=True, eq=False)
class Entries:
    """All arrays hold log2. `got` may be shorter or longer than `expected`, which never passes."""

    got: Sequence[Exact]
    expected: Sequence[Exact]
    unit: np.ndarray  # unit roundoff * condition scale
    allowed: np.ndarray
    size: np.ndarray  # of the data, in the units of each entry

    @cached_property
    def differences(self) -> list[Exact]:
        found = [math.inf if type(a) is float else a - b for a, b in zip(self.got, self.expected)]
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

    def widened(self, *extras: np.ndarray) -> Entries:
        return replace(self, allowed=np.logaddexp2.reduce([self.allowed, *extras]))

    def with_unchecked(self, got: Sequence[Exact], count: int) -> Entries:
        """These, followed up to `count` by entries of which only finiteness is asked."""
        rest = count - len(self.expected)
        unit, allowed = (np.r_[logs, np.full(rest, np.inf)] for logs in (self.unit, self.allowed))
        return Entries(
            got, [*self.expected, *[exact(0)] * rest], unit, allowed, np.r_[self.size, np.zeros(rest)]
        )

    def would_pass(self, got: Sequence[Exact], part: slice = slice(None)) -> bool:
        """Whether other numbers would pass in that part."""
        return Entries(got, self.expected[part], self.unit[part], self.allowed[part], self.size[part]).passed


@dataclass(frozen=True)
class Demand:
    """A user's own `limit` on the ratio, or `atol + rtol |reference|` in place of the whole allowance."""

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
    def is_own(self) -> bool:
        return self.has_tolerance or self.limit is not None

    def allowed(self, expected: Sequence[Exact], unit: np.ndarray, limit: Any) -> np.ndarray:
        """`limit` is the default: a number, or one for each entry."""
        if self.has_tolerance:
            rtol, atol = (log2_modulus(exact(value or 0)) for value in (self.rtol, self.atol))
            return np.logaddexp2(atol, rtol + log2s(expected))
        factor = np.log2(limit) if self.limit is None else log2_modulus(exact(self.limit))
        return np.where(np.isneginf(factor), -np.inf, np.where(np.isinf(unit), unit, unit + factor))
