"""The finding on one vector f(A) b. Sizes are log2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpinterp.toolkit import exact, is_nonfinite, log2_modulus
from verification.inputs.arrays import Array, log2s, log_norm
from verification.matrices.allowance import Allowance
from verification.matrices.causes import find_causes
from verification.matrices.problem import Action, log_distance
from verification.reports.causes import Cause, Kind, are_causes_wanted
from verification.reports.entries import CheckedNumbers, multiple_text, size_text
from verification.verdict import CLEAR, MARGIN, Finding, UserTolerance

_BROKEN = "Some entries are NaN, infinite or missing."
_TOLERANCE = "if your code stops at a tolerance of its own, pass that as rtol= or atol="
_DIAGONALISING = "if your code diagonalises A: its eigenvectors are so ill-conditioned that they lose as much"


@dataclass(frozen=True, eq=False)
class Judge:
    """`vectors` are the action's, as they were printed."""

    action: Action
    got: Array
    vectors: Sequence[Array]
    tolerance: UserTolerance

    @cached_property
    def allowance(self) -> Allowance:
        return Allowance(self.action)

    @cached_property
    def error(self) -> float:
        is_whole = len(self.got) == len(self.action.truth) and not any(map(is_nonfinite, self.got.values))
        return log_distance(self.got.values, self.action.truth) if is_whole else math.inf

    @property
    def underflows(self) -> bool:
        return self.action.size < self.allowance.underflow + 10

    @cached_property
    def printing(self) -> float:
        of_b = max(log_norm(vector.uncertainty or []) for vector in self.vectors)
        if of_b > -math.inf:
            of_b += self.allowance.scale - self.action.log_b + 1
        return float(np.logaddexp2(log_norm(self.got.uncertainty or []), of_b))

    def _by_norm(self, allowed: float) -> CheckedNumbers:
        """Entries that pass just if the norm of their errors does: bounds are scaled to the largest."""
        action = self.action
        unit = (
            max(self.allowance.scale, log2_modulus(action.format.smallest_normal)) - action.format.precision
        )
        sizes = np.array([unit, allowed, max(action.size, unit) if self.underflows else action.size])
        table = np.repeat(sizes[:, None], len(action.truth), axis=1)
        entries = CheckedNumbers(self.got.values, action.truth, *table)
        if math.isfinite(self.error):
            table += entries.error.max() - self.error
        return entries

    def _causes(self, allowed: float) -> tuple[Cause, ...]:
        is_wanted = are_causes_wanted() and len(self.got) == len(self.action.truth)
        return tuple(find_causes(self.action, self.got.values, self.error, allowed)) if is_wanted else ()

    def _notes(self) -> list[str]:
        action, allowance = self.action, self.allowance
        if self.underflows and action.size > -math.inf:
            return [
                f"the truth underflows: its norm {size_text(action.size)} is too small for "
                f"{action.format.name}"
            ]
        if action.size == -math.inf:
            return []
        text = f"the problem's condition number is about {multiple_text(allowance.scale - action.size)}"
        good = allowance.envelope
        return [
            f"{text}. In {action.format.name}, good methods get to {size_text(good.error)}, by {good.name}"
        ]

    def _demanded(self) -> float:
        if not self.tolerance.has_tolerance:
            unit = self.allowance.scale - self.action.format.precision
            return max(unit + log2_modulus(exact(self.tolerance.limit)), self.allowance.underflow)
        rtol, atol = (log2_modulus(exact(value or 0)) for value in (self.tolerance.rtol, self.tolerance.atol))
        return float(np.logaddexp2(atol, rtol + self.action.size))

    def _allowed(self) -> tuple[float, str, tuple[Cause, ...]]:
        """A clear pass; else a fault that reproduces the vector; else a pass beside some correct method."""
        allowance, error = self.allowance, self.error
        allowance.replay(error if error < math.inf else -math.inf)
        good = allowance.envelope.error
        clear, whole = (float(np.logaddexp2(good + math.log2(k), self.printing)) for k in (CLEAR, MARGIN))
        bound = "what good methods allow"
        if error <= clear:
            return whole, bound, ()
        causes = self._causes(clear)
        if any(cause.kind.is_bug for cause in causes):
            return whole if error > whole else clear, bound, causes
        if error > whole and not causes and (poorer := allowance.poorer(error)):
            return poorer.error + math.log2(MARGIN), f"what {poorer.name} allows", ()
        return whole, bound, causes if error > whole else ()

    def by_norm(self) -> tuple[Finding, float]:
        """And the error that is allowed."""
        if self.tolerance.is_given:
            allowed, bound = float(np.logaddexp2(self._demanded(), self.printing)), "your tolerance"
            causes = self._causes(allowed) if self.error > allowed else ()
            self.allowance.replay(-math.inf)
        else:
            allowed, bound, causes = self._allowed()
        summary = f"Its error has norm {size_text(self.error)}, and {bound} is {size_text(allowed)}."
        notes = self._notes()
        if allowed < self.error < self.action.size - 7 and not self.tolerance.is_given:
            notes.append(_TOLERANCE)
            if not causes and self.allowance.eigenvectors_lose(self.error):
                notes.append(_DIAGONALISING)
        finding = Finding(self._by_norm(allowed), summary if self.error < math.inf else _BROKEN, causes)
        return finding._replace(notes=tuple(notes)), allowed

    def by_entry(self) -> Finding:
        truth = self.action.truth
        unit, envelope = self.allowance.of_each_entry()
        allowed = (
            self.tolerance.allowed(truth, unit) if self.tolerance.is_given else envelope + math.log2(MARGIN)
        )
        sizes = log2s(truth)
        blur = max(
            (array.roundoff(self.action.format) for array in self.vectors if array.uncertainty), default=0
        )
        printing = [
            self.got.log_uncertainty(len(truth)),
            unit + self.action.format.precision + log2s([exact(blur)]),
        ]
        size = np.maximum(sizes, self.allowance.underflow + 10)
        entries = CheckedNumbers(self.got.values, truth, unit, allowed, size).also_allowing(*printing)
        tolerance = (
            "your tolerance" if self.tolerance.is_given else "the relative accuracy that good methods reach"
        )
        if entries.passed:
            return Finding(entries, f"Each entry meets {tolerance}.")
        by_norm, _ = Judge(self.action, self.got, self.vectors, UserTolerance()).by_norm()
        causes = by_norm.causes
        if by_norm.entries.passed:
            text = (
                "the result is accurate by norm, but its small entries are not: they drown in the rounding "
                "of large ones. For a decay chain, use a method without subtractions, or more digits"
            )
            causes = (Cause(Kind.CANCELLATION, text),)
        return Finding(entries, f"Some entries miss {tolerance}.", causes, notes=by_norm.notes)
