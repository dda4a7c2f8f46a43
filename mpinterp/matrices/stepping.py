"""The route for large matrices far from normal, and for waves: exp(c A) as s steps of exp(c A / s).

The ellipse sticks out of the numerical range, and there f is larger by a number of bits that grows with the
norm. In steps it stays small, and so does the series. An error grows in a step by at most the largest
|exp(c z / s)| on the numerical range (Lumer and Phillips).

A sum of phi_k(c A) b_k is the top of exp(c [[A, W], [0, g J]]) [b_0; h e_1], where J shifts down and column k
of W is b_k / (c^k g^(k - 1) h) (Al-Mohy and Higham, SIAM J. Sci. Comput. 33, 2011, theorem 2.1). The powers
of two g and h keep the new rows and columns from widening the numerical range.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import acb, arb
from gmpy2 import mpq

from mpinterp.functions.formula import Formula
from mpinterp.functions.program import Instruction
from mpinterp.functions.rewriting import Phis, as_phis, at_multiple
from mpinterp.lazy import np
from mpinterp.matrices.expansion import Expander, ellipse_for
from mpinterp.matrices.job import Enclosure, FixedPointVector, Job
from mpinterp.matrices.numerical_range import Effort, enclosing_rectangle
from mpinterp.matrices.recurrence import HEADROOM
from mpinterp.matrices.series import expansion_seconds, normalised, recurrence_for, recurrence_seconds, wholes
from mpinterp.numbers.convert import exact_all, to_ball
from mpinterp.numbers.matrix import Matrix
from mpinterp.numbers.precision import Retry
from mpinterp.numbers.rationals import Exact, dyadic, log2_modulus
from mpinterp.numbers.rounding import ball_exponent

_SHORTEST = 16  # the norm of one step, below which more steps only add terms


def _exponential(rate: Exact) -> Formula:
    return Formula("exp(x)", True, at_multiple([Instruction("x"), Instruction("exp", 1)], rate))


class _Flow:
    """The first `count` entries of exp(rate A) times each vector."""

    def __init__(self, A: Matrix, rate: Exact, block: np.ndarray, count: int, effort: Effort) -> None:
        self.A = A
        self.rate = rate
        self.block = block
        self.count = count
        self.rectangle = enclosing_rectangle(A, effort)
        self.ellipse = ellipse_for(self.rectangle, [_exponential(rate)])
        self.expanders: dict[int, Expander] = {}

    def _seconds(self, steps: int, bits: int) -> float:
        if steps not in self.expanders:
            self.expanders[steps] = Expander(_exponential(self.rate / steps), self.ellipse)
        expander = self.expanders[steps]
        forecast = expander.forecast(ball_exponent(expander.size()) - bits - steps.bit_length() - 10)
        return steps * recurrence_seconds(self.A, len(self.block), forecast) + expansion_seconds(forecast)

    def plan(self, bits: int) -> tuple[float, int]:
        """Return the least forecast, and its number of steps."""
        most = log2_modulus(self.rate * self.ellipse.axis / _SHORTEST)
        if most > 60:
            return math.inf, 1
        return min(
            (self._seconds(2**k, bits), 2**k) for k in range(max(0, int(most) - 12), max(1, int(most)))
        )

    def enclose(self, bits: int) -> list[Enclosure]:
        steps = self.plan(bits)[1]
        found = recurrence_for(
            self.A, self.ellipse, [self.expanders[steps]], len(self.block), bits + steps.bit_length()
        )
        assert found is not None
        recurrence, (unit,) = found
        exponents = (
            acb(to_ball(corner * self.rate / steps)).real.upper() for corner in self.rectangle.corners
        )
        growth = max(exponents).exp() * arb((1, -unit))
        vector, rounding, scales = normalised(self.block, recurrence)
        error = arb(0)
        exponent = 0
        for _ in range(steps):
            ((sums, fresh),) = recurrence.apply(vector, rounding)
            bounds, power = sums.bounds()
            shift = math.frexp(bounds.max())[1] + power + HEADROOM
            error = (error * growth + fresh) * arb((1, -shift))
            exponent += unit + shift
            result = sums.times(1, -shift)
            vector = result.above(recurrence.low(0))
            rounding = arb((1, recurrence.low(0) * recurrence.width))
        columns = wholes(result, error, [scale + exponent for scale in scales])
        return [
            FixedPointVector([part[: self.count] for part in w.parts], w.exponent, w.radius) for w in columns
        ]


def _augmented(A: Matrix, rate: Exact, vectors: dict[int, np.ndarray], effort: Effort) -> _Flow:
    n, order = A.n, max(vectors)
    g = dyadic(1, -round(log2_modulus(rate)))
    columns = {k: [z / (rate**k * g ** (k - 1)) for z in vector] for k, vector in vectors.items() if k}
    largest = max(max(map(log2_modulus, column)) for column in columns.values())
    h = dyadic(1, math.ceil(largest + math.log2(n))) / g if largest > -math.inf else mpq(1)
    entries = [*zip(A.rows.tolist(), A.columns.tolist(), A.values)]
    entries += [(i, n + k - 1, z / h) for k, column in columns.items() for i, z in enumerate(column) if z]
    entries += [(n + k, n + k - 1, g) for k in range(1, order)]
    rows, places, values = zip(*entries)
    start = [*vectors.get(0, [mpq(0)] * n), h, *[mpq(0)] * (order - 1)]
    return _Flow(
        Matrix.from_entries(n + order, rows, places, values), rate, np.array([start], object), n, effort
    )


def _flows(job: Job, sums: Sequence[Phis], effort: Effort) -> list[_Flow]:
    rate = sums[0].rate
    if len(sums) == 1 and sums[0].weights == {0: 1}:
        return [_Flow(job.A, rate, job.blocks[0], job.A.n, effort)]
    flows = []
    for column in zip(*job.blocks):
        vectors: dict[int, np.ndarray] = {}
        for phis, b in zip(sums, column):
            for k, weight in phis.weights.items():
                vectors[k] = vectors.get(k, 0) + np.array([weight * z for z in exact_all(b, "entry")], object)
        is_plain = set(vectors) == {0}
        flows.append(
            _Flow(job.A, rate, vectors[0][None], job.A.n, effort)
            if is_plain
            else _augmented(job.A, rate, vectors, effort)
        )
    return flows


class SteppingRoute:
    """The route that takes many short steps of the exponential."""

    def __init__(self, flows: Sequence[_Flow]) -> None:
        self.flows = flows

    def seconds(self, bits: int) -> float:
        return sum(flow.plan(bits)[0] for flow in self.flows)

    def enclose(self, bits: int) -> list[Enclosure] | Retry:
        return [vector for flow in self.flows for vector in flow.enclose(bits)]


def stepping_route(job: Job, effort: Effort) -> SteppingRoute | None:
    """Return this route, or None unless each row of functions is a sum of exp and phi functions of one
    multiple of x.
    """
    flows = []
    for functions in job.functions:
        sums = [phis for formula in functions if (phis := as_phis(formula.program))]
        if len(sums) < len(functions) or any(phis.rate != sums[0].rate for phis in sums):
            return None
        flows += _flows(job, sums, effort)
    return SteppingRoute(flows)
