"""What the conditioning costs f(A) b, and what good methods lose on it in the user's format.

Sizes are log2.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from mpinterp.toolkit import Matrix, exact, exact_all, log2_modulus
from verification.inputs.arrays import log2s
from verification.matrices import methods
from verification.matrices.problem import Action, Method, Operator, Term, proven_action
from verification.verdict import STRICT_MARGIN

_NUDGE = 30  # the data move by 2^-30 of their size, which is well within the linear range
# The bits above what the conditioning costs within which a method is stable on a problem. Pade's
# approximation
# and Taylor's series are backward stable, but their sums cancel by up to exp of the norm of a substep. That
# costs SciPy's kernels a factor of 100 on a plain rotation.
_STABLE = 8
_STABLE_BY_LUCK = 5  # the same for a method that loses any number of digits on some matrices
_AS_MUCH = 3  # bits within which an unstable method is said to lose as much
_TRIALS = 3
_FEW_ROWS = 64


class MethodError(NamedTuple):
    """One replay of a method, and the norm of its error."""

    name: str
    log2_error: float


def _nudged(size: float, seed: int, shifts: bool, term: Term) -> Term:
    """Each entry moved by up to `size` of itself.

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
        change = action.log2_error_of(action.run(methods.model, partial(_nudged, 2.0**-_NUDGE, 0, True)))
        if change == math.inf:  # beyond the range of binary64
            return action.log2_size + math.log2(1 + action.terms[0].Z.balanced.norm)
        return float(np.logaddexp2(change + _NUDGE, action.log2_size))

    def _worst_vector(self, term: Term) -> Term:
        """One of b's norm that f(A) magnifies about as much as any, by a step of the power method."""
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
        """The user's data, and then data one rounding away, which give other rounding errors."""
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
            if run.log2_error <= self.log2_floor + (_STABLE if has_bound else _STABLE_BY_LUCK):
                yield run
            else:
                self.unstable.append(run)

    def losing_as_much(self, log2_error: float) -> str | None:
        """Return the name of a correct method that is unstable here, and errs by about so much."""
        for run in chain(self.unstable, self._replays(methods.RISKY_METHODS)):
            if abs(run.log2_error - log2_error) <= _AS_MUCH:
                return run.name
        return None

    def of_each_entry(self) -> tuple[np.ndarray, np.ndarray]:
        """What rounding the data costs each entry, and the errors of good methods there."""
        action = self.action
        A = action.matrix
        rng = np.random.default_rng(0)
        sizes = scales = log2s(action.truth)
        for spread in (0, 1):

            def moved(numbers: Iterable, spread: int = spread) -> list:
                return [z + z * exact(rng.uniform(1 - 2 * spread, 1)) / 2**_NUDGE for z in numbers]

            other = Matrix(A.n, A.rows, A.columns, moved(A.values)), list(map(moved, action.vectors))
            found = proven_action(list(action.functions), *other, _NUDGE + 16, action.step, "relative")
            changes = log2s([a - b for a, b in zip(exact_all(found, "entry"), action.truth)])
            scales = np.logaddexp2(scales, changes + _NUDGE)
        unit = np.maximum(scales, log2_modulus(self.format.smallest_normal)) - self.format.precision
        envelope = np.maximum(unit + math.log2(2 + A.n) / 2, self.log2_underflow - math.log2(STRICT_MARGIN))
        limit = np.minimum(sizes - self.format.precision / 2, envelope + _STABLE)
        for _, method in methods.good_methods(action.operator):
            if (run := action.run(method, partial(methods.in_format, self.dtype))) is not None:
                with np.errstate(all="ignore"):
                    errors = np.log2(np.abs(run - action.target)) + action.exponent + self.log2_to_user
                envelope = np.where(errors < limit, np.maximum(envelope, errors), envelope)
        return unit, envelope
