"""Raising the precision until each vector is proven: by norm, or entry by entry."""

from __future__ import annotations

import math
from enum import Enum, auto

from flint import arb
from mpmath import mp

from mpinterp.exceptions import ZeroWarning
from mpinterp.functions import regions
from mpinterp.functions.formula import Formula
from mpinterp.lazy import np
from mpinterp.limits import require_memory
from mpinterp.matrices import graph
from mpinterp.matrices.choice import choose, require_feasible
from mpinterp.matrices.job import Balls, Enclosure, Job
from mpinterp.matrices.numerical_range import scaled_floats
from mpinterp.numbers.convert import Ball, Number, to_ball
from mpinterp.numbers.matrix import is_nonzero
from mpinterp.numbers.notices import warn
from mpinterp.numbers.precision import Retry, refine, target_precision, working
from mpinterp.numbers.rounding import SLACK, holds_zero, log2_ratio, missing_bits, upper_bound

_GUARD = SLACK + 14  # bits in a first pass: enough unless the result is far smaller than f and b
_PATIENCE = 5.0  # seconds for a further attempt on what may be 0, unless the user gave maxprec
_BYTES_PER_RESULT = 350  # an mpf with its tuple and integers, and the enclosure that it comes from
_OBSTACLE = "The result cannot be proven"


class Goal(Enum):
    """The accuracy that a user asks of f(A) b."""

    NORM = auto()  # warns of each entry that comes out as 0 without proof
    NORM_ALONE = auto()  # warns only if a whole vector does
    ENTRIES = auto()


class _Refinement:
    """The loop that raises the precision until a job is proven.

    `job` is the part of the whole that is still open, on the rows `indices`.
    """

    def __init__(self, job: Job, goal: Goal, is_patient: bool) -> None:
        self.goal = goal
        self.is_patient = is_patient
        self.prec = target_precision()
        self.n = job.A.n
        starts = np.any([is_nonzero(block) for block in job.blocks], axis=0)
        self.reached = [graph.reached(job.A, start) for start in starts] * len(job.functions)
        self.job = job
        self.indices = np.arange(self.n)
        with working(64):  # a singularity counts even at an eigenvalue that b cannot reach
            formulas = (f for row in job.functions for f in row if isinstance(f, Formula))
            are_entire = all(regions.is_entire(f.program) for f in formulas)
        wanted = np.any(self.reached, axis=0)
        self._restrict(wanted if are_entire and wanted.any() else np.ones(self.n, bool), self.prec + _GUARD)
        self.known: list[list[Ball]] = []

    def _restrict(self, chosen: np.ndarray, bits: int) -> None:
        if not chosen.all():
            self.job = self.job.restricted(chosen)
            self.indices = self.indices[chosen]
        self.route = choose(self.job, bits)

    def _in_place(self, vector: Enclosure, reached: np.ndarray) -> Enclosure:
        if len(self.indices) == self.n and reached.all():
            return vector
        balls: list[Ball] = [arb(0)] * self.n
        for i, ball in zip(self.indices.tolist(), vector.balls()):
            balls[i] = ball if reached[i] else balls[i]
        return Balls(balls)

    def _enclose(self, bits: int) -> list[Enclosure] | Retry:
        require_feasible(self.job, self.route, bits)
        found = self.route.enclose(bits)
        return found if isinstance(found, Retry) else list(map(self._in_place, found, self.reached))

    def _further_down(self, vectors: list[Enclosure], widest: arb, bits: int) -> list[Enclosure] | Retry:
        """Decide whether to raise the precision, when an entry holds 0.

        f may be far larger than the result is, so a 0 must be small against b too.
        """
        unit = max(scaled_floats(block.ravel())[1] for block in self.job.blocks)
        if not log2_ratio(widest, to_ball(unit)) < -2 * self.prec:
            return Retry(_OBSTACLE)
        if not self.is_patient and bits > 4 * self.prec and self.route.seconds(2 * bits) > _PATIENCE:
            return vectors
        return Retry(_OBSTACLE, fallback=vectors)

    def by_norm(self, bits: int) -> list[Enclosure] | Retry:
        vectors = self._enclose(bits)
        if isinstance(vectors, Retry):
            return vectors
        sizes = [
            (widest, vector.largest()) for vector in vectors if not (widest := vector.widest()).is_zero()
        ]
        missing = max((log2_ratio(*pair) + self.prec + SLACK + 1 for pair in sizes if pair[1] > 0), default=0)
        if missing > 0:
            return Retry(_OBSTACLE, math.ceil(missing) if missing < math.inf else None)
        of_zeros = [widest for widest, size in sizes if not size > 0]
        return self._further_down(vectors, max(of_zeros), bits) if of_zeros else vectors

    def _shortfall(self, ball: Ball) -> int:
        return 0 if ball.is_zero() else max(0, missing_bits(ball, self.prec + 1))

    def by_entry(self, bits: int) -> list[Enclosure] | Retry:
        """Refine each entry to its own size.

        The open entries depend only on a part of A, in which they are often no longer small.
        """
        while True:
            found = self._enclose(bits)
            if isinstance(found, Retry):
                return found
            self.known = self.known or [list(vector.balls()) for vector in found]
            is_open = np.zeros(self.n, bool)
            unsettled = []
            for known, balls in zip(self.known, (vector.balls() for vector in found)):
                for i in self.indices.tolist():
                    known[i] = balls[i] if self._shortfall(known[i]) else known[i]
                    if self._shortfall(known[i]):
                        is_open[i] = True
                        unsettled.append(known[i])
            vectors: list[Enclosure] = [Balls(list(known)) for known in self.known]
            if not unsettled:
                return vectors
            needed = graph.needed(self.job.A, is_open[self.indices])
            if needed.sum() >= len(needed) - len(needed) // 50:
                break
            self._restrict(needed, bits)
        if all(map(holds_zero, unsettled)):
            return self._further_down(vectors, Balls(unsettled).widest(), bits)
        return Retry(
            _OBSTACLE, None if any(map(holds_zero, unsettled)) else max(map(self._shortfall, unsettled))
        )


def _warn_of_zeros(vectors: list[Enclosure], goal: Goal, n: int) -> None:
    found = [(vector, vector.unproven_zeros()) for vector in vectors]
    if goal is Goal.NORM_ALONE:
        found = [(vector, zeros) for vector, zeros in found if not vector.largest() > 0]
    indices = [k * n + i for k, (_, zeros) in enumerate(found) for i in zeros]
    if not indices:
        return
    bound = max(upper_bound(3 * vector.widest()) for vector, zeros in found if zeros)
    what = f"entry {indices[0] % n} is" if len(indices) == 1 else f"{len(indices)} entries are"
    advice = (
        "raise maxprec=" if goal is not Goal.NORM else 'accuracy="relative" gives each entry to its own size'
    )
    text = f"{what} returned as 0, but only proven to be below {mp.nstr(bound * 1.06, 2)}; {advice}"
    warn(ZeroWarning(text, bound, indices))


def settle(job: Job, goal: Goal, maxprec: int | None, as_complex: bool) -> list[list[Number]]:
    """Prove and round each column for the first row of functions, and so on."""
    vectors_held = len(job.functions) * job.columns
    needed = vectors_held * job.A.n * (_BYTES_PER_RESULT + 3 * target_precision() / 8)
    require_memory(
        needed, f"a result of {vectors_held:,} vectors of {job.A.n:,} entries", "take fewer at a time"
    )
    settler = _Refinement(job, goal, is_patient=maxprec is not None)
    attempt = settler.by_entry if goal is Goal.ENTRIES else settler.by_norm
    vectors = refine(attempt, maxprec, remedy="raise maxprec=", guard=_GUARD)
    _warn_of_zeros(vectors, goal, job.A.n)
    return [vector.numbers(settler.prec, as_complex) for vector in vectors]
