"""The known correct algorithm that gives a user's very bits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import is_nonfinite
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, results
from verification.interpolation.problem import previous_copies
from verification.interpolation.replays import evaluators
from verification.interpolation.replays.solvers import NewtonBasis, known_solvers

_FIRST_LOOK = 32  # entries; an algorithm that rounds otherwise differs within them


def same_bits(first: Sequence[Exact], second: Sequence[Exact]) -> bool:
    """Tell whether two results have the same bits.

    NaN and the infinities count as alike, since codes differ in which of them they reach.
    """
    return len(first) == len(second) and all(
        type(a) is type(b) and (is_nonfinite(a) or a == b) for a, b in zip(first, second)
    )


@dataclass(frozen=True)
class Matcher:
    """The search for a known algorithm that gives a user's very bits.

    Without points `z`, `got` are coefficients. `data` are the samples, or else `from_coefficients`.
    """

    format: Format
    got: Sequence[Exact]
    x: Sequence[Exact]
    data: Sequence[Exact]
    z: Sequence[Exact] | None = None
    from_coefficients: bool = False
    order: int = 0

    def is_quick(self) -> bool:
        """Tell whether the search is cheap enough to run for every printed report."""
        return len(self.x) <= Arithmetic(self.format).affordable(10_000 if self.z is None else 3000)

    def name(self) -> str | None:
        code = Arithmetic.for_data(self.format, self.x, self.data, self.z or ())
        basis = NewtonBasis(code.array(self.x), previous_copies(self.x), order=self.order)
        data = code.array(self.data)
        with code.rounding():
            if self.z is None:
                return self._solver(basis, data)
            return self._method(basis, data, code.array(self.z))

    def _solver(self, basis: NewtonBasis, y: np.ndarray) -> str | None:
        for name, solve in known_solvers(basis).items():
            start = solve(basis.prefix(_FIRST_LOOK), y[:_FIRST_LOOK])
            if same_bits(results(start), self.got[:_FIRST_LOOK]):  # noqa: SIM102
                if same_bits(results(solve(basis, y)), self.got):
                    return name
        return None

    def _method(self, basis: NewtonBasis, data: np.ndarray, z: np.ndarray) -> str | None:
        methods = evaluators.EVALUATORS
        if not self.from_coefficients:
            methods = evaluators.newton_methods(basis) | evaluators.direct_methods(basis)
        methods = methods | evaluators.less_stable_methods(
            basis, self.from_coefficients, evaluators.MOST_NEVILLE_NODES
        )
        stride = len(z) // _FIRST_LOOK + 1
        for name, method in methods.items():
            # A matrix product may round otherwise on a few points than on all.
            first_look = stride > 1 and "barycentric" not in name
            if first_look and not same_bits(results(method(basis, data, z[::stride])), self.got[::stride]):
                continue
            if same_bits(results(method(basis, data, z)), self.got):
                return name
        return None
