"""The steps from margins to a verdict, which the checks of coefficients and values share."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from mpinterp import Format
from verification.interpolation.causes import search
from verification.interpolation.causes.failure import Failure, Model
from verification.reports.causes import are_causes_wanted
from verification.reports.entries import CheckedNumbers, multiple_text
from verification.verdict import Finding, Margins

_CONVINCING = 3  # errors of a few units in fewer entries than this fit some fault by chance
AS_GOOD = "They are as accurate as a good code's."


class Examiner:
    """Looks for the cause of a failure. `case` lacks only the entries that failed."""

    def __init__(
        self,
        case: Failure,
        conventions: Callable[[Failure], Iterable[Model]],
        passes_in: Callable[[Format], bool],
        cancels: Callable[[], bool] | None = None,
    ) -> None:
        self.case = case
        self.conventions = conventions
        self.passes_in = passes_in
        self.cancels = cancels

    def failure(self, entries: CheckedNumbers, summary: str) -> Finding:
        """The finding on entries that fail, with their cause or else the evidence."""
        case = replace(self.case, entries=entries)
        present = entries.failures[entries.failures < len(entries.got)]
        if len(entries.got) != len(entries.expected) and not len(present):
            return Finding(entries, "Their number is wrong.")
        if not are_causes_wanted():
            return Finding(entries, summary)
        causes, candidates = search.find_cause(case, self.conventions(case), self.passes_in, self.cancels)
        if causes:
            return Finding(entries, summary, tuple(causes))
        possible = [f"too few numbers to be sure, but they fit {text}" for text in candidates]
        return Finding(entries, summary, evidence=(*search.evidence(case), *possible))

    def by_demand(self, entries: CheckedNumbers, wording: str = "your own tolerance") -> Finding:
        if entries.passed:
            return Finding(entries, f"They meet {wording}.")
        return self.failure(entries, f"They miss {wording}{_by(entries.excess.max(), ' by a factor of {}')}.")

    def by_margins(self, margins: Margins, whole: CheckedNumbers | None = None) -> Finding:
        """A clear pass; else a fault that reproduces the numbers; else a pass within the margin."""
        clear = margins.clear
        whole = whole or margins.whole
        if clear.passed:
            return Finding(whole, AS_GOOD)
        summary = _by(margins.log_multiple, "Their error is {} times a good code's.")
        summary = summary or "Some are NaN, infinite or missing."
        if not whole.passed:
            return self.failure(whole, summary)
        if len(clear.failures) >= _CONVINCING and self.case.nodes.n > _CONVINCING:
            finding = self.failure(clear, summary)
            if finding.is_bug:
                return finding
        return Finding(whole, f"{summary[:-1]}, which rounding can explain.")


def _by(log_factor: float, template: str) -> str:
    return template.format(multiple_text(log_factor)) if np.isfinite(log_factor) else ""
