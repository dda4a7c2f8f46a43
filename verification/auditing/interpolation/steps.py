"""The three steps of Newton interpolation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import Any

import numpy as np
from gmpy2 import mpq

from mpinterp.toolkit import exact_all, is_nonfinite
from mpinterp.typing import Exact
from verification.auditing.calling.search import Probe
from verification.auditing.calling.signatures import Call, Delivery
from verification.auditing.interpolation import battery
from verification.auditing.interpolation.battery import InterpolationInput
from verification.auditing.interpolation.limits import LimitFinder
from verification.auditing.interpolation.losses import Losses
from verification.auditing.interpolation.shrinking import Shrinker
from verification.auditing.running.code_under_test import CodeUnderTest, Reason
from verification.auditing.running.functions import FunctionUnderTest, in_format
from verification.auditing.step import Digits, Limit, Step
from verification.auditing.trials import Trial
from verification.interpolation.coefficients import check_coefficients
from verification.interpolation.values import check_values
from verification.reports.causes import Cause, Kind, without_causes
from verification.reports.report import Report, account_of

_EXACT_NODES = 12  # beyond these, the true fractions are too long to read
_TELLING = range(8, 34)  # nodes: enough to tell faults apart, and few enough that no garbage overflows
_WITNESSES = 8
# Of the probes. The points lie between the first two nodes, and are more than the nodes.
_NODES = [0.5, -1.5, 2, -0.25, 1.25]
_DATA = [1.75, -3.5, 6.25, 0.625, -2.75]
_POINTS = [-0.75, 0.375, -1.25, -0.125, -1, 0.125, -0.5]
_SIZES: tuple[tuple[str, ...], ...] = ((), ("n",), ("degree",))


def _calls(data: Sequence[tuple[str, ...]], points: Sequence[tuple[tuple[str, ...], Delivery]]) -> list[Call]:
    return [Call((*roles, *more, *size), way) for roles, (more, way), size in product(data, points, _SIZES)]


_SAMPLES = [("x", "y"), ("x", "f"), ("x", "table"), ("pairs",), ("columns",)]
_AT_POINTS = [
    (("z",), Delivery.DIRECT),
    (("t",), Delivery.EACH),
    ((), Delivery.LATER),
    (("z", "out"), Delivery.DIRECT),
    (("z", "m"), Delivery.DIRECT),
    (("z", "m", "out"), Delivery.DIRECT),
]


class InterpolationStep(Step):
    """What the three steps of Newton interpolation share."""

    unit = "node"
    largest = 1000
    data = "samples"  # the check's name for the second argument
    fewest = 1  # nodes

    def __init__(self, code: CodeUnderTest, seed: int) -> None:
        super().__init__(code, seed)
        self.refuses_outside = False
        self.losses = Losses(self)
        self.has_points = "z" in self.parameters
        if isinstance(code, FunctionUnderTest) and not code.language.has_empty_loops:
            self.fewest = 2

    def small(self, x: Sequence[Any], data: Sequence[Any], z: Sequence[Any]) -> InterpolationInput:
        points = exact_all(z, "point") if self.has_points else None
        return InterpolationInput(exact_all(x, "node"), exact_all(data, "sample"), points)

    def probes(self) -> list[Probe]:
        flat = [2.5] * 4 if self.data == "samples" else [2.5, 0, 0, 0]
        problems = [
            self.small(_NODES[: len(data)], data, _POINTS) for data in (_DATA[:2], _DATA[:3], flat, _DATA)
        ]
        return [Probe(given, np.array(self.fractions(given), float)) for given in problems]

    def problems(self, largest: int) -> Iterator[InterpolationInput]:
        for given in battery.problems(self.format, min(self.fewest, largest), largest, self.seed):
            if self.data == "coefficients":
                given = replace(given, data=battery.coefficients_of(given.x, given.data, self.format))
            yield given if self.has_points else replace(given, z=None)
        for given in battery.special_problems(self.format, self.has_points, self.seed):
            if len(given) <= largest:
                yield given

    def pairs(self) -> Iterator[tuple[InterpolationInput, InterpolationInput]]:
        first = self.small([0, 2], [1, 5], [1])
        yield first, self.small([3, -1], [2, 4], [0])
        yield first, self.small([0, 2], [3, -1], [1])
        yield self.small([3, -1, 0], [2, 4, 7], [1]), self.small([0, 4, 1], [1, 5, -2], [2])
        yield self.small([3, -1, 0], [2, 4, 7], [1, 2]), first

    def _check(self, given: InterpolationInput, numbers: Any, limit: float | None = None) -> Report:
        options: dict[str, Any] = {self.data: given.data, "format": self.format, "limit": limit}
        if given.z is None:
            return check_coefficients(given.x, numbers, **options)
        return check_values(given.x, given.z, numbers, **options)

    def check(self, given: InterpolationInput, numbers: Any) -> Report:
        if given.z is not None and len(given) == len(numbers) == 1:
            numbers = list(numbers) * len(given.z)  # a constant may come back as one number
        with without_causes():
            lenient = self._check(given, numbers, given.limit) if given.limit else None
        return lenient or self._check(given, numbers)

    def within_limits(self, given: InterpolationInput) -> InterpolationInput | None:
        if not self.refuses_outside or given.z is None:
            return given
        low, high = min(given.x), max(given.x)
        inside = [z for z in given.z if low <= z <= high]
        return replace(given, z=inside) if inside else None

    def tolerates(self, failure: Trial) -> bool:
        return self.losses.accept(failure)

    def caveats(self) -> list[str]:
        return self.losses.caveats()

    def excuses(self, failure: Trial) -> bool:
        """Tell whether a failure is only a refusal to extrapolate.

        A code may refuse points outside its nodes, by an error or by NaN, if it is right at the others.
        """
        if self.refuses_outside or not self.has_points:
            return False
        if failure.error is not None:
            refuses = failure.error.reason is Reason.REFUSAL
        else:
            entries = account_of(failure.report).entries
            wrong = [entries.got[i] for i in entries.failures if i < len(entries.got)]
            refuses = bool(wrong) and all(is_nonfinite(z) and z != z for z in wrong)
        self.refuses_outside = refuses
        inside = self.within_limits(failure.given)
        self.refuses_outside = (
            refuses and inside != failure.given and (inside is None or self.run(inside).passed)
        )
        return self.refuses_outside

    def shrunk(self, failure: Trial) -> Trial:
        return Shrinker(self, failure, self.fewest).shrunk()

    def witnesses(self, failure: Trial, largest: int) -> Iterator[InterpolationInput]:
        if len(failure.given) >= _TELLING.start or failure.given.limit:
            yield failure.given
        if not failure.given.limit and len(failure.given) < _TELLING.stop and largest >= _TELLING.start:
            larger = (given for given in self.problems(min(largest, _TELLING[-1])) if len(given) in _TELLING)
            yield from islice(larger, 0, 3 * _WITNESSES, 3)
        if len(failure.given) < _TELLING.start:  # some faults give only NaN on more nodes
            yield from (self.small(_NODES[:n], _DATA[:n], _POINTS) for n in (4, 5))

    def cause_by_growth(self) -> Cause | None:
        """Recognise powers of z: on five nodes about c they lose c^4, while differences of nodes lose
        nothing.
        """
        x, z = np.array(_NODES), np.array(_POINTS)
        data = [self.format.round(mpq(y) / 3) for y in _DATA]
        if not self.has_points or not self.run(self.small(x / 2, data, z / 2)).passed:
            return None
        for log2_centre in (round(share * self.format.precision / 4) for share in (0.3, 0.55, 0.8)):
            outcome = self.run(self.small(x + 2**log2_centre, data, z + 2**log2_centre))
            if outcome.passed or not outcome.errs_by(4 * (log2_centre + 1) - self.format.precision):
                return None
        return Cause(
            Kind.UNSTABLE,
            "a power basis: when five nodes are moved to a distance c from 0, the error grows as "
            "c^4. The code is "
            "correct, but powers of z cancel; keep the factors z - x[k], or use the barycentric form",
        )

    def is_telling(self, failure: Trial) -> bool:
        return len(failure.given) >= len(_NODES)

    def limits(self, largest: int) -> tuple[list[Limit], list[Digits]]:
        prober = LimitFinder(self, largest)
        limits = list(prober.limits())
        if self.fewest > 1:
            limits.append(prober.takes("a single node", self.small([1], [3], [0, 1])))
        if self.refuses_outside:
            limits.append(Limit(self.name, "extrapolation", False, "refuses points outside its nodes"))
        return [*limits, *prober.kinds_of_arrays()], list(prober.digits_kept())

    def assertion(self, given: InterpolationInput) -> str:
        start = "values(x, z" if self.has_points else "coefficients(x"
        return f"v.assert_{start}, result, {self.data}={self.parameters[1]}, format={self.format.name!r})"

    def columns(self, given: InterpolationInput) -> dict[str, Sequence[Any]]:
        return dict(zip(self.parameters, given.arguments))

    def fields(self, given: InterpolationInput) -> dict[str, Any]:
        arrays = [in_format(part, self.format) for part in given.arguments]
        return {"step": self.name} | dict(zip(("nodes", "samples", "points"), arrays))

    def fractions(self, given: InterpolationInput) -> list[Exact] | None:
        x = given.x
        if len(x) > _EXACT_NODES:
            return None
        a = list(given.data)
        for k in range(len(x) if self.data == "samples" else 0):
            a[k + 1 :] = [(a_j - a[k]) / (x_j - x[k]) for a_j, x_j in zip(a[k + 1 :], x[k + 1 :])]
        if given.z is None:
            return a
        values = [mpq(0)] * len(given.z)
        for node, coefficient in zip(x[::-1], a[::-1]):
            values = [value * (z - node) + coefficient for value, z in zip(values, given.z)]
        return values


class CoefficientsStep(InterpolationStep):
    """The step from nodes and samples to Newton coefficients."""

    name = "coefficients"
    parameters = ("x", "y")
    role = "coefficient"
    documented = (Call(parameters),)
    calls = _calls(_SAMPLES, [((), Delivery.DIRECT), (("out",), Delivery.DIRECT), ((), Delivery.PREFIXES)])


class EvaluateStep(InterpolationStep):
    """The step from Newton coefficients to values."""

    name = "evaluate"
    parameters = ("x", "a", "z")
    role = "value"
    data = "coefficients"
    documented = (Call(parameters),)
    calls = _calls([("x", "a")], _AT_POINTS)


class InterpolateStep(InterpolationStep):
    """The step from nodes and samples to values, by any method."""

    name = "interpolate"
    parameters = ("x", "y", "z")
    role = "value"
    fewest = 2  # a barycentric code cannot scale a single node
    documented = (Call(parameters),)
    calls = _calls(_SAMPLES, _AT_POINTS)
