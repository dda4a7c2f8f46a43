"""Where a correct code stops working. None of this fails an audit."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import mpinterp as mi
from mpinterp import InputError
from mpinterp.toolkit import at_precision, exact, exact_all
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, results
from verification.auditing.interpolation.battery import InterpolationInput, coefficients_of, rounded_nodes
from verification.auditing.running.code_under_test import Output, RunError
from verification.auditing.running.python import PythonFunction
from verification.auditing.step import Digits, Limit, Step
from verification.inputs.arrays import BINARY16, log2s
from verification.interpolation.replays.evaluators import horner
from verification.interpolation.replays.solvers import NewtonBasis, fixed_pivot
from verification.reports.entries import LOG10_2

_FAMILY = "Leja-ordered Chebyshev"


class LimitFinder:
    """The search for the sizes and inputs at which a correct code stops working."""

    def __init__(self, step: Step, max_nodes: int) -> None:
        self.step = step
        self.name = step.name
        self.code = step.code
        self.format = step.format
        self.has_points = "z" in step.parameters
        self.has_samples = "y" in step.parameters
        self.max_nodes = max_nodes
        self.full_digits = self.format.precision * LOG10_2

    def _input(self, n: int, interval: tuple[int, int], ascending: bool = False) -> InterpolationInput | None:
        """Return a function with a cusp, whose coefficients never become negligible."""
        x = rounded_nodes(_FAMILY, n, interval, self.format)
        if x is None:
            return None
        x = sorted(x) if ascending else x
        low = interval[0]
        width = interval[1] - interval[0]
        y = [self.format.round(abs(float((node - low) / width) - 0.4) ** 0.5) for node in x]
        z = [self.format.round(low + width * exact(k + 0.37) / 16) for k in range(16)]
        return self.step.within_limits(InterpolationInput(x, y, z))

    def _digits(self, given: InterpolationInput, code: Callable[[InterpolationInput], Any]) -> float:
        """Return the correct digits of the interpolant's values.

        A code's coefficients are evaluated without rounding.
        """
        assert given.z is not None
        data = given.data if self.has_samples else coefficients_of(given.x, given.data, self.format)
        if float in map(type, data):
            return 0.0
        try:
            got = exact_all(
                code(InterpolationInput(given.x, data, given.z if self.has_points else None)), "result"
            )
            with at_precision(self.format.precision + 16, quiet=True):
                true = exact_all(mi.interpolate(given.data, given.x, accuracy="absolute")(given.z), "value")
                if not self.has_points:
                    got = exact_all(mi.NewtonPolynomial(given.x, got, accuracy="absolute")(given.z), "value")
        except (RunError, InputError, mi.PrecisionError):
            return 0.0
        if len(got) != len(true):
            return 0.0
        error = log2s([a - b for a, b in zip(got, true)]).max() - log2s(given.data).max()
        return float(np.clip(-error * LOG10_2, 0, self.full_digits))

    def _own(self, given: InterpolationInput) -> Any:
        return self.code.run(given).numbers

    def _good(self, given: InterpolationInput) -> list[Exact]:
        code = Arithmetic(self.format)
        basis = NewtonBasis(code.array(given.x), np.full(len(given), -1))
        with code.rounding():
            data = code.array(given.data)
            a = fixed_pivot(basis, data) if self.has_samples else data
            return results(a if given.z is None else horner(basis, a, code.array(given.z)))

    def _ladder(self) -> list[int]:
        return sorted(
            {n for n in (*(4**k for k in range(1, 12)), self.max_nodes) if 2 <= n <= self.max_nodes}
        )

    def digits_kept(self) -> Iterator[Digits]:
        for n in self._ladder():
            if (given := self._input(n, (-2, 2))) is not None:
                yield Digits(self.name, n, self._digits(given, self._own), self._digits(given, self._good))

    def _reach(self, name: str, why: str, interval: tuple[int, int], ascending: bool = False) -> Limit:
        """Return the most nodes on which the code keeps half of the format's digits, by bisection."""

        def works(n: int) -> bool | None:
            given = self._input(n, interval, ascending)
            return None if given is None else self._digits(given, self._own) >= self.full_digits / 2

        most = 1
        failing = None
        for n in self._ladder():
            if (outcome := works(n)) is None:
                break
            if not outcome:
                failing = n
                break
            most = n
        if failing is None:
            return Limit(self.name, name, True, f"works on all sizes tried, up to n = {most}", most)
        while failing > most + 1:
            middle = (most + failing) // 2
            most, failing = (middle, failing) if works(middle) else (most, middle)
        text = f"works up to n = {most}, and then keeps less than half of its digits"
        beyond = self._input(failing + failing // 4, interval, ascending)
        if beyond is not None and self._digits(beyond, self._good) < self.full_digits / 2:
            text += f". So does a good Newton code soon after, {why}"
        return Limit(self.name, name, False, text, most)

    def takes(self, name: str, given: InterpolationInput, arguments: list[Any] | None = None) -> Limit:
        """Try whether the code solves a problem.

        `arguments` stand in for the problem's own, in another type.
        """
        if arguments is None:
            report = self.step.run(self.step.within_limits(given)).report
        else:
            report = self.step.judged(given, self._answer(arguments)).report
        if report.passed:
            return Limit(self.name, name, True, "works")
        cause = report.causes[0].splitlines()[0] if report.causes else "the numbers are wrong"
        return Limit(self.name, name, False, f"fails: {cause}")

    def _answer(self, arguments: list[Any]) -> Output | RunError:
        assert isinstance(self.code, PythonFunction)
        try:
            return self.code.call(arguments)
        except RunError as error:
            return error

    def _small(self, *parts: list[Any]) -> InterpolationInput:
        x, data, z = (exact_all(part, "number") for part in parts)
        return InterpolationInput(x, data, z if self.has_points else None)

    def kinds_of_arrays(self) -> Iterator[Limit]:
        if not isinstance(self.code, PythonFunction):
            return
        whole = [[3, -4, 0, 2, -2], [511, 230, -347, 709, 401], [1, -1, -3]]
        given = self._small(*whole)
        answer = self.step.run(given).answer
        names = " and ".join(self.step.parameters[i] for i in (answer.changed if answer else ()))
        text = f"overwrites {names}; pass a copy if you still need it" if names else "are left as they were"
        yield Limit(self.name, "arguments", not names, text)
        if self.format.dtype is None:
            return
        yield self.takes("integer arrays", given, list(map(np.array, whole[: len(given.arguments)])))
        if self.format.precision > BINARY16.precision:
            given = self._small([2j, -2j, 0, 1j, 0.5 - 1j], [1 + 1j, 2, -3j, 0.5, 4 - 1j], [0.5j, 1, -1 + 1j])
            yield self.takes("complex arrays", given, self.code.arguments(given))

    def limits(self) -> Iterator[Limit]:
        unscaled = "as its coefficients leave the format's range; map the nodes to [-2, 2]"
        yield self._reach("sorted nodes", "as that order is unstable; use mpinterp.leja_order", (-2, 2), True)
        yield self._reach("[0, 1] unscaled", unscaled, (0, 1))
        yield self._reach("[0, 1000] unscaled", unscaled, (0, 1000))
