"""The residuals p(x_j) - y_j of given coefficients, which stay meaningful on any nodes.

In a bad order, coefficients that are each as accurate as the samples allow can still add up to a
polynomial that is far from the samples. The recurrences do better: their errors cancel. So a code
is held to the residuals of the algorithm that it resembles.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, results
from verification.interpolation.envelopes import listed_order, log2_stability_limit
from verification.interpolation.problem import Problem
from verification.interpolation.replays import solvers
from verification.interpolation.replays.orders import ScaledProblem
from verification.interpolation.replays.solvers import NewtonBasis
from verification.reports.entries import log2_ratio
from verification.verdict import MARGIN

_MOST_NODES = 3000
_ALIKE = 5  # bits; in a bad order, one algorithm's errors scatter by less than this
_FAR_BETTER = 20  # bits by which a code must beat the explicit sum to be certainly another algorithm


def _taylor_terms(basis: NewtonBasis, a: np.ndarray, absolute: bool = False) -> np.ndarray:
    """Return the Newton form at its own nodes: p^(r) / r! at an r-th repeat.

    Or the sum of its terms' sizes.
    """
    terms = np.zeros(a.shape, np.result_type(a, basis.x))
    repeated = np.flatnonzero(basis.previous >= 0)
    for k in range(len(basis) - 1, -1, -1):
        start = 0 if len(repeated) else k  # distinct nodes before k do not see term k
        gaps = basis.x[start:] - basis.x[k]
        added = a[..., k, None]
        if len(repeated):
            added = added + np.zeros_like(terms)
            added[..., repeated] = basis.shrunk(terms[..., basis.previous[repeated]], k)
        terms[..., start:] = terms[..., start:] * basis.shrunk(np.abs(gaps) if absolute else gaps, k) + added
    return terms


@dataclass(frozen=True)
class Residuals:
    """The sizes of the residuals at the first nodes, and the noise that one rounding makes there."""

    log2_sizes: np.ndarray
    log2_noise: np.ndarray
    implied: list[Exact]  # the samples that the coefficients belong to

    @property
    def ratios(self) -> np.ndarray:
        return log2_ratio(self.log2_sizes, self.log2_noise)

    @property
    def rounding(self) -> np.ndarray:
        """The ratio that the j roundings of a backward stable recurrence stay under."""
        return np.log2(3 * np.sqrt(np.arange(len(self.log2_sizes)) + 1))


class ResidualCalculator:
    """The calculator of residuals.

    Residuals are computed in a wider arithmetic, on as many nodes as that affords.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.code = Arithmetic.for_data(problem.format, problem.x, problem.y)
        wide = self.code.wider()
        self.count = min(problem.n, wide.affordable(_MOST_NODES))
        self.order = listed_order(problem, self.count)
        self.wide = ScaledProblem(problem, wide, self.order)

    def of(self, coefficients: Sequence[Exact], factor: int = 0) -> Residuals:
        """Return the residuals of coefficients in the nodes' own variable, for the data times
        `FACTORS[factor]`.
        """
        bench = self.wide
        problem = self.problem
        exponent = int(bench.exponents[0])
        with bench.code.rounding():
            a = bench.coefficients(coefficients[: self.count])
            implied = _taylor_terms(bench.basis, a)
            sizes = bench.code.log2(implied - bench.data[factor]) - exponent
            terms = bench.code.log2(_taylor_terms(bench.basis, np.abs(a), absolute=True)) - exponent
        to_derivative = -problem.ranks[: self.count] * problem.log2_scale
        least = np.maximum(
            problem.log2_roundoff + problem.log2_sizes[: self.count], problem.log2_sampling_error
        )
        noise = np.maximum(terms + problem.log2_roundoff, least + to_derivative)
        return Residuals(sizes, noise, bench.unscaled_values(results(implied)))

    def replays(self, truth: Sequence[Exact]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Return, for each stable solver, log2 of its errors and the ratios of its residuals."""
        bench = ScaledProblem(self.problem, self.code, self.order)
        target = bench.coefficients(truth[: self.count])
        found = {}
        for name, solve in solvers.stable_solvers(bench.basis).items():
            with self.code.rounding():
                runs = solve(bench.basis, bench.data)
            ratios = np.array(
                [self.of(bench.unscaled_coefficients(results(run)), i).ratios for i, run in enumerate(runs)]
            )
            ratios[ratios == np.inf] = -np.inf
            found[name] = bench.log2_errors(runs, target) - bench.exponents, ratios.max(axis=0)
        return found


@dataclass(frozen=True)
class Resemblance:
    """How a code's coefficients compare with correct algorithms' in a bad order.

    `log2_envelope` is the ratio that stable codes reach, and `log2_most` the one that this code may reach.
    Where `log2_excess` is positive, the residual is too large by that much.
    """

    looks_correct: bool
    log2_envelope: np.ndarray
    log2_most: np.ndarray
    log2_excess: np.ndarray
    residuals: Residuals


def _so_far(ratios: np.ndarray, floor: np.ndarray | float) -> np.ndarray:
    """Return the largest ratio up to two entries ahead, since growth may begin a little earlier in another
    code.
    """
    highest = np.maximum.accumulate(np.maximum(ratios, floor))
    return np.r_[highest, highest[-1], highest[-1]][2:]


def resemblance(
    problem: Problem, got: Sequence[Exact], truth: Sequence[Exact], unit: np.ndarray, ratios: np.ndarray
) -> Resemblance:
    """Tell whether coefficients with these forward `ratios` behave like those of one correct algorithm."""
    bench = ResidualCalculator(problem)
    count = bench.count
    residuals = bench.of(got)
    own = residuals.ratios
    finite = own < np.inf  # an overflow is for the forward check to judge
    ceiling = log2_stability_limit(np.arange(problem.n))
    is_backward_stable = bool((own <= residuals.rounding)[finite].all())
    envelope = np.full(count, -1.0)
    if is_backward_stable and (ratios <= 0).all():
        return Resemblance(True, np.zeros(problem.n), ceiling, np.full(count, -np.inf), residuals)
    looks_correct = is_backward_stable
    usual = residuals.rounding
    for name, (errors, replayed) in bench.replays(truth).items():
        forward = _so_far(log2_ratio(errors, unit[:count]), -1)
        backward = _so_far(replayed, residuals.rounding - 2)
        near = ratios[:count] <= forward + _ALIKE
        if name == solvers.EXPLICIT_SUM:
            envelope = np.maximum(envelope, forward)
            stable_so_far = np.maximum.accumulate(own - residuals.rounding) <= 0
            if not stable_so_far[replayed > _FAR_BETTER].any():
                usual = np.maximum(usual, backward)
        elif near[finite & (own > usual)].all():
            usual = np.maximum(usual, backward)
            if (near & (own <= backward + _ALIKE))[finite].all():
                looks_correct = True
                envelope = np.maximum(envelope, forward)
    envelope = np.minimum(np.r_[envelope, ceiling[count:]], ceiling)
    most = ceiling if is_backward_stable else np.minimum(envelope + math.log2(MARGIN), ceiling)
    return Resemblance(
        looks_correct, envelope, most, np.where(finite, own - usual - _ALIKE, -np.inf), residuals
    )
