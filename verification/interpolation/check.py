"""What the checks of an interpolant's coefficients and values share, and the check of a code's samples."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import short_text
from verification.inputs.arrays import Array
from verification.interpolation.causes import precision
from verification.interpolation.causes.failure import are_enough_to_fit
from verification.interpolation.causes.norms import OTHER_FUNCTIONS
from verification.interpolation.problem import Problem, label, problem_of_function
from verification.reports.causes import Cause, Kind, entry_list
from verification.reports.entries import CheckedNumbers, size_text
from verification.verdict import Check, Finding, UserTolerance, passes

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


def samples_against(problem: Problem, f: object) -> CheckedNumbers:
    """Return a problem's samples beside the values of f, allowing for their rounding and their print."""
    true = problem_of_function(problem.format, problem.nodes, f)
    to_derivative = -problem.ranks * problem.log2_scale
    size = true.log2_sizes[-1] + to_derivative
    costs = [
        true.log2_sampling_error + to_derivative,
        true.log2_sample_print_error(problem.nodes.uncertainty),
        problem.log2_sample_print_error(None),
    ]
    return CheckedNumbers(problem.y, true.y, size + problem.log2_roundoff, np.logaddexp2.reduce(costs), size)


def _cause_of_samples(problem: Problem, f: object, entries: CheckedNumbers) -> Cause:
    if isinstance(f, str):
        for formula, text in OTHER_FUNCTIONS.get(f, {}).items():
            if samples_against(problem, formula).passed:
                return Cause(Kind.SAMPLES, f"another function: {text}")
    narrower = precision.stored_narrower(entries, problem.format)
    if narrower and narrower[1] > 1 and samples_against(problem.in_format(narrower[0]), f).passed:
        text = (
            f"your samples of {label(f)} are numbers of {narrower[0].name}. Compute f in "
            f"{problem.format.name}"
        )
        return Cause(Kind.SAMPLES, f"a lower precision: {text}")
    wrong = entries.failures[np.argsort(-entries.log2_excess[entries.failures])]
    worst = wrong[0]
    return Cause(
        Kind.SAMPLES,
        f"your samples are not those of f = {label(f)}: {len(wrong)} differ ({entry_list(wrong)}), "
        f"by up to {size_text(entries.log2_error[worst])} at x = {short_text(problem.x[worst], 6)}, where "
        f"rounding explains {size_text(entries.log2_allowed[worst])}. Mend how f is computed there",
    )


def with_samples_judged(finding: Finding, problem: Problem, f: object) -> Finding:
    """Join a finding that was made against the samples with that on the samples against f."""
    entries = samples_against(problem, f)
    if entries.passed:
        note = f"your samples are those of {label(f)}, to within rounding"
        return finding._replace(notes=(*finding.notes, note))
    cause = _cause_of_samples(problem, f, entries)
    if not finding.entries.passed:
        return finding._replace(causes=(cause, *finding.causes))
    note = "the figures and rows of this report are those of the samples"
    summary = "the results are right for your samples, but the samples are wrong."
    return Finding(entries, summary, (cause,), notes=(note,))
