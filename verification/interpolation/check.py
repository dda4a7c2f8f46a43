"""What the checks of an interpolant's coefficients and values share."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mpinterp import Format
from verification.inputs.arrays import Array
from verification.interpolation.causes import precision
from verification.interpolation.causes.failure import are_enough_to_fit
from verification.interpolation.problem import Problem
from verification.reports.entries import CheckedNumbers
from verification.verdict import Check, UserTolerance, passes

Self = TypeVar("Self", bound="InterpolantCheck")


@dataclass(eq=False)
class InterpolantCheck(Check):
    """A check of the numbers that a code `got` from a problem's nodes and data."""

    problem: Problem
    got: Array
    tolerance: UserTolerance

    def __post_init__(self) -> None:
        self.format = self.problem.format

    @property
    @abstractmethod
    def log2_least_ratio(self) -> float:
        """The error, in units of roundoff times condition scale, that stable codes reach on any data."""

    @abstractmethod
    def replayed_ratios(self) -> Iterator[np.ndarray]:
        """Yield log2 of the errors of one stable method after another, in those units."""

    def stable_errors(self) -> Iterator[np.ndarray]:
        yield self.reference.log2_unit + self.log2_least_ratio
        if not precision.is_evidently_narrower(self.reference, self.format):
            for log2_ratios in self.replayed_ratios():
                yield self.reference.log2_unit + np.maximum(log2_ratios, self.log2_least_ratio)

    @property
    def printed(self) -> list[Array]:
        return [array for array in (*self.problem.arrays, self.got) if array.uncertainty]

    def can_show_a_small_fault(self, entries: CheckedNumbers) -> bool:
        return are_enough_to_fit(entries, self.problem)

    def on(self: Self, problem: Problem) -> Self:
        """Return the same check on nodes that are slightly moved, or in another format."""
        return replace(self, problem=problem)

    def placed_at_jumps(self: Self) -> Self:
        """Return the check with each printed node on that side of a jump of f which fits the result best."""
        placed = self.problem.placed_at_jumps(lambda other: self.on(other).reference.log2_misfit)
        return self if placed is self.problem else self.on(placed)

    def passes_in(self, format: Format) -> bool:
        return passes(replace(self, problem=self.problem.in_format(format), tolerance=UserTolerance()))

    def log2_hidden_by_print(self) -> np.ndarray | None:
        """Return the print error of each result, or None if they were printed in full."""
        return self.got.log2_uncertainty(len(self.reference.expected)) if self.got.uncertainty else None
