"""What the conditioning costs f(A) b, and what good methods lose on it in the user's format.

Sizes are log2.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mpinterp.toolkit import Matrix, exact, exact_all, log2_modulus
from verification.inputs.arrays import log2s
from verification.matrices import methods
from verification.matrices.problem import Action, Method, Operator, Term, proven_action
from verification.verdict import CLEAR, MARGIN

_NUDGE = 30  # the data move by 2^-30 of their size, which is well within the linear range
_GOOD = 4  # bits above what the conditioning costs, within which a method is good at this problem
_ALIKE = 5  # bits by which a code may beat a poorer method, and still be taken for it
_INFORMATIVE = 7  # bits that a poorer method must keep
_TRIALS = 3
_FEW_ROWS = 64


class Run(NamedTuple):
    name: str
    error: float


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


def _is_alike(error: float, run: Run) -> bool:
    return -_ALIKE <= error - run.error <= math.log2(MARGIN)


class Allowance:
    def __init__(self, action: Action) -> None:
        self.action = action
        self.format = action.format
        self.dtype = np.float32 if self.format.precision <= 24 else np.float64
        # Formats that BLAS lacks are replayed in the nearest that it has: ratios hardly depend on the format.
        self.to_user = np.finfo(self.dtype).nmant + 1 - self.format.precision
        self.underflow = log2_modulus(self.format.smallest_normal) + math.log2(action.matrix.n) / 2
        self.runs: list[Run] = []

    @cached_property
    def by_entries(self) -> float:
        """The result's change when each entry of A and b moves by a small share, over that share."""
        action = self.action
        change = action.log_error_of(action.run(methods.model, partial(_nudged, 2.0**-_NUDGE, 0, True)))
        if change == math.inf:  # beyond the range of binary64
            return action.size + math.log2(1 + action.terms[0].Z.balanced.norm)
        return float(np.logaddexp2(change + _NUDGE, action.size))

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
    def scale(self) -> float:
        """The condition scale: that, and ||f(A)|| ||b|| for any change of b."""
        of_b = self.action.log_size_of(self.action.run(methods.model, self._worst_vector))
        return float(np.logaddexp2(self.by_entries, of_b if of_b < math.inf else -math.inf))

    @property
    def floor(self) -> float:
        return max(self.by_entries - self.format.precision, self.underflow - math.log2(CLEAR))

    def _trials(self) -> Iterator[Callable[[Term], Term]]:
        """The user's data, and then data one rounding away, which give other rounding errors."""
        yield partial(methods.in_format, self.dtype)
        for seed in range(1, _TRIALS if self.action.operator.n <= _FEW_ROWS else 0):
            nudge = partial(_nudged, float(np.finfo(self.dtype).eps), seed, False)
            yield lambda term, nudge=nudge: methods.in_format(self.dtype, nudge(term))  # type: ignore[misc]

    def _replays(self, named: Iterable[tuple[str, Method]]) -> Iterator[Run]:
        action = self.action
        for name, method in named:
            for trial in self._trials():
                error = action.log_error_of(action.run(method, trial)) + self.to_user
                if error == math.inf:
                    break
                yield Run(name, error)

    @property
    def envelope(self) -> Run:
        """The largest error so far among the methods that are good at this problem."""
        least = max(self.floor, min((run.error for run in self.runs), default=-math.inf))
        good = [run for run in self.runs if run.error <= least + _GOOD]
        return max([Run("rounding the data", self.floor), *good], key=lambda run: run.error)

    def replay(self, error: float) -> None:
        """Run one method after another, until one is about as far off as the user's code."""
        for run in self._replays(methods.good_methods(self.action.operator)):
            self.runs.append(run)
            is_good = run.error <= self.floor + _GOOD
            if error <= math.log2(CLEAR) + max(self.floor, run.error if is_good else -math.inf):
                return
            if abs(run.error - error) < math.log2(CLEAR) and not self.action.operator.is_small:
                return

    def poorer(self, error: float) -> Run | None:
        """A correct method that loses about as much as the user's code, and still leaves something."""
        by_norm = Run("a method that is stable by norm", self.scale - self.format.precision)
        informative = [run for run in (*self.runs, by_norm) if error < self.action.size - _INFORMATIVE]
        is_alike = partial(_is_alike, error)
        if alike := list(filter(is_alike, informative)):
            return min(alike, key=lambda run: abs(run.error - error))
        tiny = self.action.log_b - self.format.precision + 2 * _ALIKE
        return next(filter(is_alike, self._replays(methods.UP_TO_ZERO)), None) if error < tiny else None

    def eigenvectors_lose(self, error: float) -> bool:
        """Whether diagonalising A, which is unstable far from normal, loses about so much."""
        return any(_is_alike(error, run) for run in self._replays([("", methods.by_eigenvectors)]))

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
        envelope = np.maximum(unit + math.log2(2 + A.n) / 2, self.underflow - math.log2(CLEAR))
        for _, method in methods.good_methods(action.operator):
            if (run := action.run(method, partial(methods.in_format, self.dtype))) is not None:
                with np.errstate(all="ignore"):
                    errors = np.log2(np.abs(run - action.target)) + action.exponent + self.to_user
                is_good = errors < np.minimum(sizes - self.format.precision / 2, unit + 3 * _GOOD)
                envelope = np.where(is_good, np.maximum(envelope, errors), envelope)
        return unit, envelope
