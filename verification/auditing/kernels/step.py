"""The step `action`: a kernel for f(h A) b is judged on the classes of matrices that it serves."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle, product
from typing import Any

import numpy as np

from mpinterp import Format, InputError, PrecisionError
from mpinterp.toolkit import Matrix, exact, exact_all, is_nonfinite, short_text
from mpinterp.typing import Exact
from verification.auditing.calling.search import Probe
from verification.auditing.calling.signatures import STEP_NAMES, Call, Way
from verification.auditing.kernels.classes import CLASSES, MatrixClass, Standing
from verification.auditing.running.functions import Function, in_format
from verification.auditing.running.subjects import Breakdown, Subject
from verification.auditing.step import Digits, Limit, Step
from verification.auditing.trials import Trial
from verification.inputs.arrays import floats, log2_norm
from verification.matrices.check import check_matrix_action
from verification.matrices.problem import proven_action
from verification.reports.causes import Kind, with_causes_wanted, without_causes
from verification.reports.report import Report, account_of

_NORMS = (1, 8, 2.0**-4, 40, 2.0**-20, 200, 3, 2.0**-10, 100, 20)
_STEPS = (0.375, 3, 2.0**-7, 1)
_SIMPLE = np.array([[1.0, 2, 0, 1], [3, -1, 1, 0], [0, 2, -2, 1], [1, 0, 3, 2]])
_SIMPLE_SCALES = ("1", "4", "10", "50", "1e-3", "1e-6")
_TELLING = 4  # rows, from which a model's fit convicts a kernel on any class
_MISTAKES = {kind.value for kind in (Kind.STEP, Kind.FUNCTION, Kind.TRANSPOSED, Kind.MISPLACED, Kind.INTEGER)}
_GROSS = 2  # digits


@dataclass(frozen=True)
class KernelInput:
    A: Sequence[Sequence[Exact]]
    b: Sequence[Exact]
    h: Exact
    family: MatrixClass
    shape: str = ""

    @property
    def title(self) -> str:
        return f"a matrix of {self.shape} in the class '{self.family.name}'"

    def __len__(self) -> int:
        return len(self.b)

    @property
    def arguments(self) -> list[Any]:
        return [self.A, self.b, self.h]

    def program_input(self, format: Format) -> str:
        """n and h, then the rows of A, then the row b."""
        rows = [(exact(len(self)), self.h), *self.A, self.b]
        return "".join(" ".join(short_text(z, format.digits) for z in row) + "\n" for row in rows)


def _sort(trial: Trial) -> tuple[Breakdown | None, bool]:
    return trial.breakdown, any(map(is_nonfinite, account_of(trial.report).entries.got))


def _is_gross(trial: Trial) -> bool:
    return _sort(trial) == (None, False) and trial.report.digits < _GROSS


class Kernel(Step):
    name = "action"
    parameters = ("A", "b", "h")
    role = "value"
    unit = "row"
    largest = 24
    documented = (Call(parameters), Call(("hA", "b")), Call(("hA",), Way.TIMES), Call(("A", "h"), Way.TIMES))

    def __init__(self, subject: Subject, seed: int, f: Any = "exp(x)", rtol: Any = None) -> None:
        super().__init__(subject, seed)
        self.f = f
        self.rtol = rtol
        self.failures: dict[str, Trial] = {}  # the first on each class
        self.tried: Counter[str] = Counter()
        self.calls = [*self.documented, *(Call((*roles, "n"), way) for roles, way in self.documented)]
        self.calls += [Call((*roles, "out")) for roles, _ in self.documented[:2]]
        parameters = subject.parameters or () if isinstance(subject, Function) else ()
        if any(re.fullmatch(STEP_NAMES, parameter.name.lower()) for parameter in parameters):
            # h A in place of A would hide a step that is ignored
            self.calls = [call for call in self.calls if "h" in call.roles]

    @property
    def takes_a_step(self) -> bool:
        return not isinstance(self.subject, Function) or "h" in self.subject.convention.roles

    def _input(self, family: MatrixClass, A: np.ndarray, b: Any, h: Any, title: str = "") -> KernelInput:
        def rounded(numbers: Any) -> list[Exact]:
            return list(map(self.format.round, exact_all(numbers, "entry")))

        return KernelInput(list(map(rounded, A)), rounded(b), rounded([h])[0], family, title)

    def _truth(self, given: KernelInput) -> np.ndarray | None:
        """None where f is not defined, or the result is beyond the format's range."""
        with suppress(InputError, PrecisionError):
            truth = exact_all(proven_action(self.f, Matrix.of(given.A), given.b, 24, given.h), "entry")
            if log2_norm(truth) < min(self.format.emax or 1000, 1000) / 2:
                return floats(truth)
        return None

    def probes(self) -> list[Probe]:
        pairs = product(CLASSES[:2], (2, 3))
        inputs = [self._input(c, c.make(_SIMPLE[:n, :n]), [1, -2, 3][:n], 0.125) for c, n in pairs]
        inputs += [replace(given, A=[[-z for z in row] for row in given.A]) for given in inputs[:2]]
        found = [Probe(given, truth) for given in inputs if (truth := self._truth(given)) is not None]
        if not found:
            proven_action(self.f, Matrix.of(inputs[0].A), inputs[0].b, 24)
        return found[:2]

    def _of_class(self, family: MatrixClass, largest: int) -> Iterator[KernelInput]:
        rng = np.random.default_rng([self.seed, CLASSES.index(family)])
        sizes = [min(n, largest) for n in family.sizes]
        count = 18 if family.standing is Standing.HOME else 7
        steps = cycle(_STEPS if self.takes_a_step else [1])
        for k, norm, h in zip(range(count), cycle(_NORMS), steps):
            n = sizes[k * len(sizes) // count]
            A = family.make(rng.uniform(0.5, 1.5, (n, n)) * rng.choice([-1, 1], (n, n)))
            size = np.linalg.norm(A, 2) if n > 1 else 1
            b = (
                rng.normal(size=n)
                * (1 + 1j * rng.normal(size=n) * (A.dtype.kind == "c"))
                * rng.choice([1, 1, 300])
            )
            title = f"{n} row{'s' * (n > 1)} and norm {norm:.2g}"
            yield self._input(family, A * (norm / h / (size or 1)), b, h, title)

    def problems(self, largest: int) -> Iterator[KernelInput]:
        for family in CLASSES:
            is_complex = family.make(_SIMPLE).dtype.kind == "c"
            if is_complex and not (isinstance(self.subject, Function) and self.format.precision > 11):
                continue
            for given in self._of_class(family, largest):
                if family.name not in self.failures and self._truth(given) is not None:
                    self.tried[family.name] += 1
                    yield given

    def pairs(self) -> Iterator[tuple[KernelInput, KernelInput]]:
        family = CLASSES[0]
        A = family.make(_SIMPLE[:2, :2])
        first = self._input(family, A, [1, 0], 1)
        yield first, self._input(family, 4 * A, [1, 2], 1)
        yield first, self._input(family, A, [1, 2], 2)

    def check(self, given: KernelInput, numbers: Any) -> Report:
        """A tolerance is met against b or the result, whichever is larger; or else to within rounding."""
        options: dict[str, Any] = {"f": self.f, "step": given.h, "format": self.format}
        if self.rtol is None:
            return check_matrix_action(given.A, given.b, numbers, **options)
        report = check_matrix_action(
            given.A, given.b, numbers, rtol=self.rtol, atol=self._atol(given), **options
        )
        with without_causes():
            return report or check_matrix_action(given.A, given.b, numbers, **options) or report

    def _atol(self, given: KernelInput) -> float:
        return float(exact(self.rtol)) * 2 ** log2_norm(given.b)

    def within_limits(self, given: KernelInput) -> KernelInput:
        return given

    def excuses(self, failure: Trial) -> bool:
        """Until every class is tried, any may be a limit; unless the numbers show a mistake."""
        self.failures[failure.given.family.name] = failure
        return not self._shows_a_mistake(failure)

    def _shows_a_mistake(self, failure: Trial) -> bool:
        larger = (given for given in self._of_class(failure.given.family, 8) if len(given) >= _TELLING)
        for given, _ in zip(larger, range(2 if _sort(failure) == (None, False) else 0)):
            if self._truth(given) is not None:
                with with_causes_wanted():
                    kinds = set(self.run(given).report.cause_kinds)
                if kinds and kinds <= _MISTAKES:
                    return True
        return False

    def unexcused(self) -> Trial | None:
        """A kernel must serve one class in full. What it serves, it must serve in its special cases too."""
        homes = [family for family in CLASSES if family.standing is Standing.HOME and self.tried[family.name]]
        homes = homes or [family for family in CLASSES if self.tried[family.name]]
        served = [family for family in homes if family.name not in self.failures]
        if not served:
            nearest = max(homes, key=lambda family: self.tried[family.name])
            first = self.failures[homes[0].name]
            is_near = self.tried[homes[0].name] > 1 or first.report.digits >= _GROSS
            return first if is_near else self.failures[nearest.name]
        for failure in filter(_is_gross, self.failures.values()):
            family = failure.given.family
            is_real = not any(z.imag for z in failure.given.b)
            is_special = family.standing is Standing.SPECIAL and CLASSES[0] in served
            if is_special or (family in homes and is_real and any(other.is_general for other in served)):
                return failure
        return None

    def _simple_inputs(self, family: MatrixClass, most: int) -> Iterator[KernelInput]:
        steps = (1, 2, 0.5) if self.takes_a_step else (1,)
        for n in range(1, min(most, len(_SIMPLE)) + 1):
            A = family.make(_SIMPLE[:n, :n])
            A = A * 16 if (np.round(A) != A).any() and n == 1 else A
            for scale, h, b in product(
                _SIMPLE_SCALES, steps, [[1] + [0] * (n - 1), range(1, n + 1)][: min(n, 2)]
            ):
                if (A.any() or not family.make(_SIMPLE).any()) and (h == 1 or scale == "1"):
                    yield self._input(family, A * float(scale), list(b), h)

    def shrunk(self, failure: Trial) -> Trial:
        """Within its class, where a failure is still the kernel's fault."""
        given = failure.given
        if failure.breakdown is Breakdown.TIMEOUT:
            return failure
        blocks = (
            replace(given, A=[row[:n] for row in given.A[:n]], b=given.b[:n]) for n in range(2, len(given))
        )
        for other in (*self._simple_inputs(given.family, len(given)), *blocks):
            if self._truth(other) is not None:
                trial = self.run(other)
                is_alike = _sort(trial) == _sort(failure) and trial.report.digits < failure.report.digits + 6
                if not trial.passed and is_alike:
                    return trial
        return failure

    def witnesses(self, failure: Trial, largest: int) -> Iterator[KernelInput]:
        larger = [
            given for given in self._of_class(failure.given.family, max(largest, 8)) if len(given) >= _TELLING
        ]
        general = next(family for family in CLASSES if family.is_general)
        if failure.given.family is CLASSES[1]:  # there a transpose is a change of sign
            larger = [given for given in self._of_class(general, 8) if len(given) >= _TELLING][:4] + larger
        return (given for given in larger if self._truth(given) is not None)

    def limits(self, largest: int) -> tuple[list[Limit], list[Digits]]:
        limits = []
        for name in self.tried:
            text = "works"
            if (failure := self.failures.get(name)) is not None:
                what = f"keeps {failure.report.digits:.0f} digits" if not _sort(failure)[1] else "gives NaN"
                what = str(failure.error).splitlines()[0] if failure.error else what
                text = f"not served: on {failure.given.shape}, {what}"
            limits.append(Limit(self.name, name, failure is None, text))
        return limits, []

    def assertion(self, given: KernelInput) -> str:
        tolerance = "" if self.rtol is None else f", rtol={self.rtol!r}, atol={self._atol(given):.3g}"
        return (
            f"v.assert_matrix_action(A, b, result, f={str(self.f)!r}, step=h, "
            f"format={self.format.name!r}{tolerance})"
        )

    def columns(self, given: KernelInput) -> dict[str, Sequence[Any]]:
        shown = {f"A[:, {j}]": column for j, column in enumerate(zip(*given.A)) if len(given) <= len(_SIMPLE)}
        return shown | {"b": given.b, "h": [given.h]}

    def fields(self, given: KernelInput) -> dict[str, Any]:
        return dict(
            zip(("matrix", "vector", "step"), (in_format(part, self.format) for part in given.arguments))
        )
