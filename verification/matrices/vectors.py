"""The checks of one vector f(A) b: by its norm, or entry by entry."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import gmpy2
import numpy as np

from mpinterp.toolkit import exact, is_nonfinite, log2_modulus
from verification.arithmetic import results
from verification.inputs.arrays import Array, log2_norm, log2s
from verification.matrices.allowance import Conditioning, MethodError
from verification.matrices.causes import find_causes
from verification.matrices.problem import Action, log2_distance
from verification.reports.causes import Cause, Kind, are_causes_wanted
from verification.reports.entries import CheckedNumbers, Layout, multiple_text, size_text
from verification.verdict import Check, Diagnosis, Finding, UserTolerance, judge

_NEAR_UNDERFLOW = 10  # bits above the smallest normal number, below which a result counts as underflowing


@dataclass(eq=False)
class _VectorCheck(Check):
    """The vector that a code `got`. `vectors` are the action's own b, as they were printed."""

    action: Action
    got: Array
    vectors: Sequence[Array]
    tolerance: UserTolerance

    def __post_init__(self) -> None:
        self.format = self.action.format
        self.conditioning = Conditioning(self.action)

    @property
    def printed(self) -> list[Array]:
        return [array for array in (self.got, *self.vectors) if array.uncertainty]

    @property
    def underflows(self) -> bool:
        return self.action.log2_size < self.conditioning.log2_underflow + _NEAR_UNDERFLOW


class ByNorm(_VectorCheck):
    """This check has a single entry: the norm of the error, which should be 0."""

    noun = "result"
    worst_stable = MethodError("", -math.inf)  # of the runs so far

    @cached_property
    def log2_error(self) -> float:
        is_whole = len(self.got) == len(self.action.truth) and not any(map(is_nonfinite, self.got.values))
        return log2_distance(self.got.values, self.action.truth) if is_whole else math.inf

    @cached_property
    def reference(self) -> CheckedNumbers:
        unit = (
            max(self.conditioning.log2_scale, log2_modulus(self.format.smallest_normal))
            - self.format.precision
        )
        size = max(self.action.log2_size, unit) if self.underflows else self.action.log2_size
        norm = 2.0**self.log2_error if math.isinf(self.log2_error) else gmpy2.exp2(self.log2_error)
        return CheckedNumbers.of(results([norm]), [exact(0)], np.array([unit]), np.array([size]))

    def stable_errors(self) -> Iterator[np.ndarray]:
        for run in self.conditioning.stable_runs():
            self.worst_stable = max(self.worst_stable, run, key=lambda run: run.log2_error)
            yield np.array([run.log2_error])

    def log2_tolerated(self) -> np.ndarray:
        allowed = self.tolerance.log2_allowed(np.array([self.action.log2_size]), self.reference.log2_unit)
        return (
            allowed if self.tolerance.has_tolerance else np.maximum(allowed, self.conditioning.log2_underflow)
        )

    def log2_print_error(self) -> float:
        of_b = max(log2_norm(vector.uncertainty or []) for vector in self.vectors)
        if of_b > -math.inf:
            of_b += self.conditioning.log2_scale - self.action.log2_b + 1
        return float(np.logaddexp2(log2_norm(self.got.uncertainty or []), of_b))

    def can_show_a_small_fault(self, entries: CheckedNumbers) -> bool:
        return True  # each model asks for enough predicted bits itself

    def diagnose(self, entries: CheckedNumbers) -> Diagnosis:
        if len(self.got) != len(self.action.truth) or not are_causes_wanted():
            return Diagnosis()
        causes = find_causes(self.action, self.got.values, self.log2_error, float(entries.log2_allowed[0]))
        if causes or self.log2_error == math.inf:
            return Diagnosis(tuple(causes))
        name = self.conditioning.losing_as_much(self.log2_error)
        return Diagnosis(notes=(f"{name} loses about as much here, but so would many a bug",) if name else ())

    def _notes(self) -> list[str]:
        action = self.action
        if action.log2_size == -math.inf:
            return []
        if self.underflows:
            return [
                f"the truth underflows: its norm {size_text(action.log2_size)} is too small for "
                f"{self.format.name}"
            ]
        text = (
            "the problem's condition number is about "
            f"{multiple_text(self.conditioning.log2_scale - action.log2_size)}"
        )
        if self.worst_stable.name:
            text += f", and {self.worst_stable.name} costs {size_text(self.worst_stable.log2_error)}"
        return [text]

    def finding(self) -> Finding:
        """Judge the norm, and then show the vector's entries, with bounds scaled to their largest error."""
        finding = judge(self)
        norm = finding.entries
        table = np.repeat([norm.log2_unit, norm.log2_allowed, norm.log2_size], len(self.action.truth), axis=1)
        entries = CheckedNumbers(self.got.values, self.action.truth, *table)
        if math.isfinite(self.log2_error):
            table += entries.log2_error.max() - norm.log2_error[0]
        norms = self.log2_error, float(norm.log2_allowed[0])
        layout = Layout(scale="the norm of the result", log2_norms=norms)
        return finding._replace(entries=entries, layout=layout, notes=(*self._notes(), *finding.notes))


class ByEntry(_VectorCheck):
    """This check asks that each entry be accurate to its own size."""

    noun = "component"

    @cached_property
    def _log2_costs(self) -> tuple[np.ndarray, np.ndarray]:
        return self.conditioning.of_each_entry()

    @cached_property
    def reference(self) -> CheckedNumbers:
        size = np.maximum(log2s(self.action.truth), self.conditioning.log2_underflow + _NEAR_UNDERFLOW)
        return CheckedNumbers.of(self.got.values, self.action.truth, self._log2_costs[0], size)

    def stable_errors(self) -> Iterator[np.ndarray]:
        yield self._log2_costs[1]

    def log2_print_error(self) -> np.ndarray:
        share = max((array.roundoff(self.format) for array in self.vectors if array.uncertainty), default=0)
        of_b = self.reference.log2_unit + self.format.precision + log2s([exact(share)])
        return np.logaddexp2(self.got.log2_uncertainty(len(self.action.truth)), of_b)

    def diagnose(self, entries: CheckedNumbers) -> Diagnosis:
        by_norm = ByNorm(self.action, self.got, self.vectors, UserTolerance()).finding()
        if not by_norm.entries.passed:
            return Diagnosis(by_norm.causes)
        text = (
            "the result is accurate by norm, but its small entries are not: they drown in the rounding "
            "of large ones. For a decay chain, use a method without subtractions, or more digits"
        )
        return Diagnosis((Cause(Kind.CANCELLATION, text),))

    def finding(self) -> Finding:
        return judge(self)._replace(layout=Layout(scale="each entry's own size"))
