"""The checks of one vector f(A) b, by its norm or entry by entry, and what stable methods lose on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

import gmpy2
import numpy as np

from mpinterp.toolkit import Matrix, exact, exact_all, is_nonfinite, log2_modulus
from verification.arithmetic import results
from verification.inputs.arrays import Array, log2_norm, log2s
from verification.matrices import methods
from verification.matrices.causes import find_causes
from verification.matrices.problem import Action, Method, Operator, Term, log2_distance, proven_action
from verification.reports.causes import Cause, Kind, are_causes_wanted
from verification.reports.entries import CheckedNumbers, Layout, multiple_text, size_text
from verification.verdict import STRICT_MARGIN, Check, Diagnosis, Finding, UserTolerance, judge

# What the conditioning costs f(A) b, and what good methods lose on it in the user's format.
#
# Sizes are log2.

_NUDGE_BITS = 30  # the data move by 2^-30 of their size, which is well within the linear range
# The bits above what the conditioning costs within which a method is stable on a problem. Pade's
# approximation and Taylor's series are backward stable, but their sums cancel by up to exp of the norm of a
# substep. That costs SciPy's kernels a factor of 100 on a plain rotation.
_STABLE_BITS = 8
_STABLE_BY_LUCK_BITS = 5  # the same for a method that loses any number of digits on some matrices
_AS_MUCH_BITS = 3  # bits within which an unstable method is said to lose as much
_TRIALS = 3
_FEW_ROWS = 64


class MethodError(NamedTuple):
    """One replay of a method, and the norm of its error."""

    name: str
    log2_error: float


def _nudged(size: float, seed: int, shifts: bool, term: Term) -> Term:
    """Move each entry by up to `size` of itself.

    `shifts` moves the spectrum by so much of its radius too.
    """
    rng = np.random.default_rng(seed)
    A = term.A
    noise = rng.uniform(-1, 1, A.n)
    factors = (noise[A.rows] + noise[A.columns]) / 2 if A.symmetry else rng.uniform(-1, 1, len(A.data))
    moved = A.with_data(A.data * (1 + size * factors))
    if shifts:
        moved = moved.shifted(size * A.balanced.norm * (A.symmetry or 1) / 2)
    return replace(term, A=moved, b=term.b * (1 + size * rng.uniform(-1, 1, A.n)))


class Conditioning:
    """What rounding the data costs one vector f(A) b, and what stable methods lose on it."""

    def __init__(self, action: Action) -> None:
        self.action = action
        self.format = action.format
        self.dtype = np.float32 if self.format.precision <= 24 else np.float64
        # Formats that BLAS lacks are replayed in the nearest that it has: ratios hardly depend on the format.
        self.log2_to_user = np.finfo(self.dtype).nmant + 1 - self.format.precision
        self.log2_underflow = log2_modulus(self.format.smallest_normal) + math.log2(action.matrix.n) / 2
        self.unstable: list[MethodError] = []  # the replays so far that lose more than the conditioning costs

    @cached_property
    def log2_by_entries(self) -> float:
        """The result's change when each entry of A and b moves by a small share, over that share."""
        action = self.action
        change = action.log2_error_of(action.run(methods.model, partial(_nudged, 2.0**-_NUDGE_BITS, 0, True)))
        if change == math.inf:  # beyond the range of binary64
            return action.log2_size + math.log2(1 + action.terms[0].Z.balanced.norm)
        return float(np.logaddexp2(change + _NUDGE_BITS, action.log2_size))

    def _worst_vector(self, term: Term) -> Term:
        """Return a vector of b's norm that f(A) magnifies about as much as any, by a step of the power
        method.
        """
        A: Operator = term.A
        v = np.random.default_rng(0).normal(1, 1, A.n)
        if A.n <= _FEW_ROWS:
            image = methods.model(replace(term, A=A.balanced, b=v))
            v = methods.model(
                replace(term, A=A.balanced.transposed, b=image.conj() / np.abs(image).max())
            ).conj()
            v = v / np.abs(v).max()
        return replace(term, b=A.balance * v * (np.linalg.norm(term.b / A.balance) / np.linalg.norm(v)))

    @cached_property
    def log2_scale(self) -> float:
        """The condition scale: that, and ||f(A)|| ||b|| for any change of b."""
        of_b = self.action.log2_size_of(self.action.run(methods.model, self._worst_vector))
        return float(np.logaddexp2(self.log2_by_entries, of_b if of_b < math.inf else -math.inf))

    @property
    def log2_floor(self) -> float:
        return max(
            self.log2_by_entries - self.format.precision, self.log2_underflow - math.log2(STRICT_MARGIN)
        )

    def _trials(self) -> Iterator[Callable[[Term], Term]]:
        """Yield the user's data, and then data one rounding away, which give other rounding errors."""
        yield partial(methods.in_format, self.dtype)
        for seed in range(1, _TRIALS if self.action.operator.n <= _FEW_ROWS else 0):
            nudge = partial(_nudged, float(np.finfo(self.dtype).eps), seed, False)
            yield lambda term, nudge=nudge: methods.in_format(self.dtype, nudge(term))  # type: ignore[misc]

    def _replays(self, named: Iterable[tuple[str, Method]]) -> Iterator[MethodError]:
        action = self.action
        for name, method in named:
            for trial in self._trials():
                error = action.log2_error_of(action.run(method, trial)) + self.log2_to_user
                if error == math.inf:
                    break
                yield MethodError(name, error)

    def stable_runs(self) -> Iterator[MethodError]:
        """Replay one method after another, and yield the runs that are stable on this problem."""
        yield MethodError("rounding the data", self.log2_floor)
        for run in self._replays(methods.good_methods(self.action.operator)):
            has_bound = run.name not in methods.WITHOUT_BOUND
            if run.log2_error <= self.log2_floor + (_STABLE_BITS if has_bound else _STABLE_BY_LUCK_BITS):
                yield run
            else:
                self.unstable.append(run)

    def losing_as_much(self, log2_error: float) -> str | None:
        """Return the name of a correct method that is unstable here, and errs by about so much."""
        for run in chain(self.unstable, self._replays(methods.RISKY_METHODS)):
            if abs(run.log2_error - log2_error) <= _AS_MUCH_BITS:
                return run.name
        return None

    def of_each_entry(self) -> tuple[np.ndarray, np.ndarray]:
        """Return what rounding the data costs each entry, and the errors of good methods there."""
        action = self.action
        A = action.matrix
        rng = np.random.default_rng(0)
        sizes = scales = log2s(action.truth)
        for spread in (0, 1):

            def moved(numbers: Iterable, spread: int = spread) -> list:
                return [z + z * exact(rng.uniform(1 - 2 * spread, 1)) / 2**_NUDGE_BITS for z in numbers]

            other = Matrix(A.n, A.rows, A.columns, moved(A.values)), list(map(moved, action.vectors))
            found = proven_action(list(action.functions), *other, _NUDGE_BITS + 16, action.step, "relative")
            changes = log2s([a - b for a, b in zip(exact_all(found, "entry"), action.truth)])
            scales = np.logaddexp2(scales, changes + _NUDGE_BITS)
        unit = np.maximum(scales, log2_modulus(self.format.smallest_normal)) - self.format.precision
        envelope = np.maximum(unit + math.log2(2 + A.n) / 2, self.log2_underflow - math.log2(STRICT_MARGIN))
        limit = np.minimum(sizes - self.format.precision / 2, envelope + _STABLE_BITS)
        for _, method in methods.good_methods(action.operator):
            if (run := action.run(method, partial(methods.in_format, self.dtype))) is not None:
                with np.errstate(all="ignore"):
                    errors = np.log2(np.abs(run - action.target)) + action.exponent + self.log2_to_user
                envelope = np.where(errors < limit, np.maximum(envelope, errors), envelope)
        return unit, envelope


# Bits above the smallest normal number, below which a result counts as underflowing.
_NEAR_UNDERFLOW_BITS = 10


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
        return self.action.log2_size < self.conditioning.log2_underflow + _NEAR_UNDERFLOW_BITS


class ByNorm(_VectorCheck):
    """The check of a vector by its norm.

    This check has a single entry: the norm of the error, which should be 0.
    """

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
    """The check of a vector entry by entry. This check asks that each entry be accurate to its own size."""

    noun = "component"

    @cached_property
    def _log2_costs(self) -> tuple[np.ndarray, np.ndarray]:
        return self.conditioning.of_each_entry()

    @cached_property
    def reference(self) -> CheckedNumbers:
        size = np.maximum(log2s(self.action.truth), self.conditioning.log2_underflow + _NEAR_UNDERFLOW_BITS)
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
