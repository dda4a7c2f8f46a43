"""What the checks of an interpolant's coefficients and of its values have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mpinterp import Format
from verification.allowances.demand import Demand
from verification.allowances.entries import CheckedNumbers
from verification.allowances.margins import Margins
from verification.diagnosis import precision
from verification.inputs.arrays import Array
from verification.inputs.problem import Problem

Self = TypeVar("Self", bound="Check")


@dataclass(eq=False)
class Check(ABC):
    """The numbers that a code `got` on a problem. Errors and allowances are log2."""

    problem: Problem
    got: Array
    demand: Demand

    @property
    @abstractmethod
    def entries(self) -> CheckedNumbers:
        """Beside the truth, under the allowance that needs no replay."""

    @property
    @abstractmethod
    def sampling(self) -> np.ndarray:
        """What the rounding of a code's own samples of f may cost."""

    @property
    @abstractmethod
    def floor(self) -> float:
        """The envelope's least ratio."""

    @abstractmethod
    def envelopes(self) -> Iterator[np.ndarray]:
        """The ratios of good codes, replayed."""

    @property
    def is_by_replay(self) -> bool:
        return not self.demand.is_own

    def on(self: Self, problem: Problem) -> Self:
        """The same check, on nodes slightly moved, or in another format."""
        return replace(self, problem=problem)

    def placed_at_jumps(self: Self) -> Self:
        placed = self.problem.placed_at_jumps(lambda other: self.on(other).entries.misfit)
        return self if placed is self.problem else self.on(placed)

    def is_clear(self) -> bool:
        """Whether the numbers pass before any replay or allowance for their print."""
        if not self.is_by_replay:
            return self.entries.also_allowing(self.sampling).passed
        return Margins(self.entries, self.floor, self.sampling).clear.passed

    def margins(self, printing: np.ndarray | float = -np.inf) -> Margins:
        margins = Margins(self.entries, self.floor, self.sampling, printing)
        if margins.clear.passed or precision.is_evidently_narrower(self.entries, self.problem.format):
            return margins
        return margins.replayed(self.envelopes())

    def passes_in(self, format: Format) -> bool:
        return self.on(self.problem.in_format(format)).margins().whole.passed
