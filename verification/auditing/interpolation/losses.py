"""Correct methods that are less stable than the data allow, such as Neville's scheme.

One check cannot tell such a method from a bug of the same size. An audit can: the code is right on the
smallest problems, and then loses digits gradually, and no more than the method does.
"""

import math
from collections.abc import Iterator

import numpy as np

from mpinterp.toolkit import is_nonfinite
from verification.arithmetic import Arithmetic, results
from verification.auditing.interpolation.battery import InterpolationInput
from verification.auditing.step import Step
from verification.auditing.trials import Trial
from verification.inputs.arrays import log2s
from verification.interpolation.replays import evaluators
from verification.interpolation.replays.solvers import NewtonBasis
from verification.reports.causes import Kind, with_causes_wanted
from verification.reports.entries import LOG10_2, CheckedNumbers, log2_ratio
from verification.reports.report import account_of
from verification.verdict import MARGIN

_SCATTER = 3  # bits by which two ways of writing one method may differ in their largest errors
_GRADUAL = 7  # bits by which the loss on one problem may exceed all losses before it
_MOST_NODES = 1200  # on which Neville's scheme is replayed
_MOST_POINTS = 32  # at which it is
_MOST_DIAGNOSED = 33  # nodes; a known bug shows on so few


class Losses:
    """The loss that a code has shown so far, as log2 of its error over the allowance, and its method."""

    def __init__(self, step: Step) -> None:
        self.step = step
        self.log2_loss = 0.0
        self.method = ""

    def _replays(self, given: InterpolationInput, entries: CheckedNumbers) -> Iterator[tuple[str, float]]:
        """Yield each less stable method's largest error over the allowance, where the code's are largest."""
        assert given.z is not None
        chosen = np.argsort(-entries.log2_excess, kind="stable")[:_MOST_POINTS]
        code = Arithmetic(self.step.format)
        basis = NewtonBasis(code.array(given.x), np.full(len(given), -1))
        data, z = code.array(given.data), code.array([given.z[i] for i in chosen])
        methods = evaluators.less_stable_methods(basis, "a" in self.step.parameters, _MOST_NODES)
        for name, evaluate in methods.items():
            with code.rounding():
                values = results(evaluate(basis, data, z))
            errors = log2s(
                [p if is_nonfinite(p) else p - entries.expected[i] for p, i in zip(values, chosen)]
            )
            yield name, float(log2_ratio(errors, entries.log2_allowed[chosen]).max())

    def accept(self, failure: Trial) -> bool:
        """Tell whether a failure is one more step of such a loss, and record it if so."""
        entries = account_of(failure.report).entries
        loss = float(entries.log2_excess.max())
        if failure.answer is None or failure.given.z is None or not 0 < loss <= self.log2_loss + _GRADUAL:
            return False
        name = next(
            (name for name, own in self._replays(failure.given, entries) if loss <= own + _SCATTER), None
        )
        if name is None:
            return False
        if len(failure.given) <= _MOST_DIAGNOSED:
            with with_causes_wanted():
                kinds = self.step.judged(failure.given, failure.answer).report.cause_kinds
            if any(Kind(kind).is_bug for kind in kinds):
                return False
        if loss > self.log2_loss:
            self.log2_loss = loss
            self.method = name.partition(" by ")[0]
        return True

    def caveats(self) -> list[str]:
        if not self.method:
            return []
        digits = (self.log2_loss + math.log2(MARGIN)) * LOG10_2
        return [f"It loses up to {digits:.1f} digits more than a stable code, as {self.method} does."]
