"""A problem set up for replays that stay in range, on its data and on multiples of them."""

from collections.abc import Sequence
from itertools import repeat

import numpy as np
from gmpy2 import mpq

from mpinterp.typing import Exact
from verification.inputs.problem import Problem, previous_copies
from verification.replay.arithmetic import Arithmetic, times_power_of_two
from verification.replay.basis import Basis
from verification.replay.orders import Order

# The data times these give other rounding errors of the same size. They are exact in every format.
FACTORS = [mpq(1), mpq(171, 256), mpq(213, 256), mpq(149, 256)]


class Bench:
    """The nodes in `order`, and a row of data for each of the `FACTORS`, scaled to a size near 1.

    A replay's coefficient k is the true one times 2^`exponents[k]`, and its values are the true ones
    times 2^`exponents[0]`.
    """

    def __init__(self, problem: Problem, code: Arithmetic, order: Order) -> None:
        self.code = code
        indices = order.indices.tolist()
        x = [problem.x[j] for j in indices]
        # Coarse steps leave most factors at 1, where they cost nothing.
        step = max(1, min(code.format.emax or 1024, 1024) // 16)
        logs = order.log_basis + np.arange(len(x)) * problem.log_scale
        basis_exponents = np.rint(np.nan_to_num(logs, posinf=0, neginf=0) / step).astype(int) * step
        basis_exponents -= basis_exponents[0]
        data_exponent = -round(problem.sizes[-1]) if np.isfinite(problem.sizes[-1]) else 0
        self.exponents = basis_exponents + data_exponent
        shifts, position = np.unique(np.r_[-np.diff(basis_exponents), 0], return_inverse=True)
        shrink = code.array(times_power_of_two([mpq(1)] * len(shifts), shifts.tolist()))[position]
        self.basis = Basis(code.array(x), previous_copies(x), shrink, problem.order)
        self.factors = code.array(FACTORS)[:, None]
        with code.rounding():
            self.data = self.factors * self.values([problem.y[j] for j in indices])

    def values(self, values: Sequence[Exact]) -> np.ndarray:
        """Samples or values, as a replay would hold them."""
        return self.code.array(times_power_of_two(values, repeat(int(self.exponents[0]))))

    def coefficients(self, coefficients: Sequence[Exact]) -> np.ndarray:
        """Coefficients, as a replay would hold them."""
        return self.code.array(times_power_of_two(coefficients, self.exponents.tolist()))

    def unscaled_values(self, values: Sequence[Exact]) -> list[Exact]:
        return times_power_of_two(values, repeat(-int(self.exponents[0])))

    def unscaled_coefficients(self, coefficients: Sequence[Exact]) -> list[Exact]:
        return times_power_of_two(coefficients, (-self.exponents).tolist())

    def log_errors(self, runs: np.ndarray, truth: np.ndarray, trials: slice = slice(None)) -> np.ndarray:
        """log2 of the largest error of the trials, in the replay's scale. NaN counts as no error."""
        with self.code.rounding():
            logs = self.code.log2(runs / self.factors[trials] - truth)
        return np.where(logs == np.inf, -np.inf, logs).max(axis=0)
