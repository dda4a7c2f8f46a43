"""What the checks of an interpolant's coefficients and of its values have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import short_text
from verification.inputs.arrays import Array
from verification.interpolation.causes import precision
from verification.interpolation.problem import Problem, label
from verification.reports.causes import Cause, Kind, entry_list
from verification.reports.entries import CheckedNumbers, size_text
from verification.verdict import Finding, Margins, UserTolerance

Self = TypeVar("Self", bound="Check")


@dataclass(eq=False)
class Check(ABC):
    """The numbers that a code `got` on a problem. Errors and allowances are log2."""

    problem: Problem
    got: Array
    tolerance: UserTolerance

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
        return not self.tolerance.is_given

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


def with_samples_judged(finding: Finding, problem: Problem, f: object) -> Finding:
    """A finding that was made against the samples, joined with that on the samples against f."""
    exact = Problem(problem.format, problem.nodes, None, f)
    to_derivative = -problem.ranks * problem.log_scale
    size = exact.sizes[-1] + to_derivative
    allowed = [exact.sampling_error + to_derivative, exact.sample_blur(problem.nodes.uncertainty)]
    allowed.append(problem.sample_blur(None))
    entries = CheckedNumbers(problem.y, exact.y, size + problem.roundoff, np.logaddexp2.reduce(allowed), size)
    if entries.passed:
        return finding._replace(
            notes=(*finding.notes, f"your samples are those of {label(f)}, to within rounding")
        )
    wrong = entries.failures[np.argsort(-entries.excess[entries.failures])]
    worst = wrong[0]
    cause = Cause(
        Kind.SAMPLES,
        f"your samples are not those of f = {label(f)}: {len(wrong)} differ ({entry_list(wrong)}), "
        f"by up to {size_text(entries.error[worst])} at x = {short_text(problem.x[worst], 6)}, where "
        f"rounding explains {size_text(entries.allowed[worst])}. Mend how f is computed there",
    )
    if not finding.entries.passed:
        return finding._replace(causes=(cause, *finding.causes))
    note = "the figures and rows of this report are those of the samples"
    return Finding(
        entries, "They are right for your samples, but the samples are wrong.", (cause,), notes=(note,)
    )
