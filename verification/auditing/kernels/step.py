"""The step `action`: a kernel for f(h A) b is judged on the classes of matrices that it serves."""

import math
import re
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, cycle, product
from typing import Any

import numpy as np

from mpinterp import Format, InputError, PrecisionError
from mpinterp.toolkit import Matrix, exact, exact_all, is_nonfinite, short_text
from mpinterp.typing import Exact
from verification.auditing.calling.search import Probe
from verification.auditing.calling.signatures import STEP_NAMES, Call, Delivery
from verification.auditing.kernels.classes import CLASSES, ClassRole, MatrixClass
from verification.auditing.running.code_under_test import MOST_HANGS, CodeUnderTest, RunError, RunErrorKind
from verification.auditing.running.functions import Convention, FunctionUnderTest, in_format
from verification.auditing.step import Digits, Limit, Step
from verification.auditing.trials import Trial
from verification.inputs.arrays import BINARY16, floats, log2_norm
from verification.matrices.check import check_matrix_action
from verification.matrices.problem import proven_action
from verification.reports.causes import Cause, Kind, with_causes_wanted, without_causes
from verification.reports.report import Report, account_of, with_causes

_NORMS = (1, 8, 2.0**-4, 40, 2.0**-20, 200, 3, 2.0**-10, 100, 20)
_STEPS = (0.375, 3, 2.0**-7, 1)
_SIMPLE = np.array([[1.0, 2, 0, 1], [3, -1, 1, 0], [0, 2, -2, 1], [1, 0, 3, 2]])
_SIMPLE_SCALES = ("1", "4", "10", "50", "1e-3", "1e-6")
_TELLING = 4  # rows, from which a model's fit convicts a kernel on any class
_MISTAKES = {kind.value for kind in (Kind.STEP, Kind.FUNCTION, Kind.TRANSPOSED, Kind.MISPLACED, Kind.INTEGER)}
_GROSS = 2  # digits; a result with fewer is plainly wrong
_SMALL = 24  # rows of the largest dense problem
_MOST_ROWS = 1000  # of a sparse problem, which is passed as a dense array all the same
_LOG2_FAR = 10  # bits above the allowance, beyond what rounding can add up to in many substeps
_LOG2_UNITS = (8, 16, 24, 32, -8)  # powers of two by which A is divided, and h multiplied
_LOG2_SMALL_VECTOR = -48  # the power of two by which b is multiplied
_MOST_SLOWING = 8  # a kernel that other units slow down so much is not tried on more extreme ones
_CANCELLATION = Cause(
    Kind.CANCELLATION,
    "cancellation: as the norm of h A grows, the error grows as the unit roundoff times exp of that "
    "norm, which is "
    "the size of the largest terms of Taylor's series. More terms do not help; take substeps, or "
    "scale and square",
)
_MATRICES = ("sparse", "product")  # other forms in which a function may want A
_ALIKE_DIGITS = 6  # a failure with so many more correct digits may have another cause


@dataclass(frozen=True)
class KernelInput:
    """One problem f(h A) b, with the class of its matrix and a description."""

    A: Sequence[Sequence[Exact]]
    b: Sequence[Exact]
    h: Exact
    family: MatrixClass
    shape: str = ""
    original: "KernelInput | None" = None  # the same problem in ordinary units

    @property
    def title(self) -> str:
        return f"a matrix of {self.shape} in the class '{self.family.name}'"

    def __len__(self) -> int:
        return len(self.b)

    @property
    def arguments(self) -> list[Any]:
        return [self.A, self.b, self.h]

    def program_input(self, format: Format) -> str:
        """Write n and h, then the rows of A, then the row b."""
        rows = [(exact(len(self)), self.h), *self.A, self.b]
        return "".join(" ".join(short_text(z, format.digits) for z in row) + "\n" for row in rows)


def _sort(trial: Trial) -> tuple[RunErrorKind | None, bool]:
    return trial.breakdown, any(map(is_nonfinite, account_of(trial.report).entries.got))


def _is_gross(trial: Trial) -> bool:
    return _sort(trial) == (None, False) and trial.report.digits < _GROSS


def _outcome(failure: Trial) -> str:
    if failure.error:
        return str(failure.error).splitlines()[0]
    return f"keeps {failure.report.digits:.0f} digits" if failure.is_finite else "gives NaN"


class KernelStep(Step):
    """The step from A, b and h to f(h A) b."""

    name = "action"
    parameters = ("A", "b", "h")
    role = "value"
    unit = "row"
    largest = 256
    advice = (
        "A kernel for a sum of phi functions is audited one term at a time: pass b as that term's vector and "
        'zeros for the others, divide by the term\'s power of h, and give f="phi(k, x)".'
    )
    documented = (
        Call(parameters),
        Call(("hA", "b")),
        Call(("hA",), Delivery.TIMES),
        Call(("A", "h"), Delivery.TIMES),
    )

    def __init__(self, code: CodeUnderTest, seed: int, f: Any = "exp(x)", rtol: Any = None) -> None:
        super().__init__(code, seed)
        self.f = f
        self.rtol = rtol
        self.failures: dict[str, Trial] = {}  # the first on each class
        self.tried: Counter[str] = Counter()
        self.calls = [*self.documented, *(Call((*roles, "n"), way) for roles, way in self.documented)]
        self.calls += [Call((*roles, "out")) for roles, _ in self.documented[:2]]
        for form, (roles, way) in product(_MATRICES, list(self.calls)):
            if way is Delivery.DIRECT and "out" not in roles:
                self.calls.append(Call((f"{form} {roles[0]}", *roles[1:])))
        self.notes: dict[str, Limit] = {}  # on working sizes and on units
        self.inaccurate: set[str] = set()  # the classes that lose a few digits at a working size
        self.silent: list[str] = []  # what gets wrong numbers without an error, though the kernel passes
        parameters = code.parameters or () if isinstance(code, FunctionUnderTest) else ()
        if any(re.fullmatch(STEP_NAMES, parameter.name.lower()) for parameter in parameters):
            # h A in place of A would hide a step that is ignored
            self.calls = [call for call in self.calls if "h" in call.roles]

    @property
    def takes_a_step(self) -> bool:
        return not isinstance(self.code, FunctionUnderTest) or "h" in self.code.convention.roles

    def _input(self, family: MatrixClass, A: np.ndarray, b: Any, h: Any, title: str = "") -> KernelInput:
        def rounded(numbers: Any) -> list[Exact]:
            return [self.format.round(z) if z else z for z in exact_all(numbers, "entry")]

        return KernelInput(list(map(rounded, A)), rounded(b), rounded([h])[0], family, title)

    def _truth(self, given: KernelInput) -> np.ndarray | None:
        """Return the true result, or None where f is not defined or the result is beyond the
        format's range.
        """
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
        count = 18 if family.standing is ClassRole.HOME else 7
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

    def _at_working_size(self, family: MatrixClass, n: int) -> KernelInput:
        """Make a tridiagonal member of a class, whose Krylov spaces are far smaller than the matrix."""
        rng = np.random.default_rng([self.seed, CLASSES.index(family), n])
        # Nearly equal entries leave slow modes, as a differential operator has. Without them all would decay.
        G = rng.uniform(0.99, 1.01, (n, n)) * (rng.choice([-1, 1], (n, n)) if family.is_general else 1)
        A = family.make(np.triu(np.tril(G, 1), -1))
        h = _STEPS[0] if self.takes_a_step else 1
        norm = min(
            family.working_norm, 2.0 ** (self.format.precision / 3)
        )  # the problem must leave some digits
        b = rng.normal(size=n).astype(A.dtype)
        return self._input(
            family, A * (norm / h / np.linalg.norm(A, 1)), b, h, f"{n} rows and norm {norm:.3g}"
        )

    def _in_other_units(self, given: KernelInput) -> Iterator[KernelInput]:
        """Yield the same problem with b, or A and h, scaled by powers of two, which changes no rounding."""
        reach = min(self.format.emax or 1000, 1000) // 4
        if (k := max(_LOG2_SMALL_VECTOR, -reach)) < -self.format.precision / 2:
            b = [z * exact(2) ** k for z in given.b]
            yield replace(given, b=b, shape=f"{given.shape}, with b times 2^{k}", original=given)
        first = None
        for k in (k for k in _LOG2_UNITS if self.takes_a_step and abs(k) <= reach):
            unit = exact(2) ** k
            A = [[z / unit for z in row] for row in given.A]
            shape = f"{given.shape}, with A times 2^{-k} and h times 2^{k}"
            start = time.perf_counter()
            yield replace(given, A=A, h=given.h * unit, shape=shape, original=given)
            first = first or time.perf_counter() - start
            if time.perf_counter() - start > _MOST_SLOWING * first:
                return

    def problems(self, largest: int) -> Iterator[KernelInput]:
        """Yield small problems of each class. Those that are served come again in other units, and larger."""
        served = []
        for family in CLASSES:
            is_complex = family.make(_SIMPLE).dtype.kind == "c"
            if is_complex and not (
                isinstance(self.code, FunctionUnderTest) and self.format.precision > BINARY16.precision
            ):
                continue
            yield from self._while_served(self._of_class(family, min(largest, _SMALL)))
            if (
                family.standing is ClassRole.HOME
                and self.tried[family.name]
                and family.name not in self.failures
            ):
                served.append(family)
        for family in served[:1]:
            ordinary = [
                given for given in self._of_class(family, min(largest, 8)) if len(given) >= min(largest, 5)
            ]
            for given in ordinary[:1] + ordinary[5:6]:
                yield from self._while_served(self._in_other_units(given))
        if largest > _SMALL:
            yield from self._while_served(
                self._at_working_size(family, min(largest, _MOST_ROWS)) for family in served
            )

    def _while_served(self, problems: Iterable[KernelInput]) -> Iterator[KernelInput]:
        for given in problems:
            is_open = given.family.name not in self.failures and self.code.hangs < MOST_HANGS
            is_bounded = (
                len(given) > _SMALL and self.f == "exp(x)"
            )  # a home has no eigenvalue to the right of 0
            if is_open and (is_bounded or self._truth(given) is not None):
                self.tried[given.family.name] += 1
                yield given

    def is_essential(self, given: KernelInput) -> bool:
        return len(given) > _SMALL

    def convention(self, function: FunctionUnderTest) -> Convention:
        """Find the call. A parameter that was filled with the size must not be a degree, which changes the
        result.
        """
        found = super().convention(function)
        if "n" in found.roles:
            size = function.language.roles["n"].format(x="A")
            arguments = function.arguments(self.probes()[-1].given)
            with suppress(RunError):
                sources = (found.source, found.source.replace(size, f"{size} + 1"))
                own, other = (np.ravel(function.evaluate(source, arguments).numbers) for source in sources)
                if len(own) == len(other) and not np.array_equal(own, other):
                    raise InputError(
                        f"{function.name} has a parameter such as a degree, which we cannot choose, "
                        "so there is no verdict.\n"
                        f"Put its value in place of {size}, and audit this: {found.source}"
                    )
        return found

    def pairs(self) -> Iterator[tuple[KernelInput, KernelInput]]:
        family = CLASSES[0]
        A = family.make(_SIMPLE[:2, :2])
        first = self._input(family, A, [1, 0], 1)
        yield first, self._input(family, 4 * A, [1, 2], 1)
        yield first, self._input(family, A, [1, 2], 2)

    def check(self, given: KernelInput, numbers: Any) -> Report:
        """Judge a kernel's result.

        A tolerance is met against b or the result, whichever is larger; or else to within rounding.
        """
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
        """Tell whether a failure may be only a limit of the kernel.

        Until every class is tried, any may be a limit; unless the numbers show a mistake.
        """
        given = failure.given
        is_wrong = failure.is_finite and account_of(failure.report).entries.log2_excess.max() > _LOG2_FAR
        if given.original is not None:
            is_tolerance = self.rtol is not None and given.h == given.original.h
            if is_wrong and not is_tolerance:
                return False
            if is_wrong:
                self.silent = ["a tiny b, since its tolerance is absolute"]
            return self._noted("other units", failure)
        if len(given) > _SMALL and not is_wrong:  # it may refuse, and many substeps may cost some digits
            if failure.is_finite:
                self.inaccurate.add(given.family.name)
            return self._noted("working sizes", failure)
        self.failures[given.family.name] = failure
        return len(given) > _SMALL or not self._shows_a_mistake(failure)

    def _noted(self, name: str, failure: Trial) -> bool:
        self.notes.setdefault(
            name, Limit(self.name, name, False, f"on {failure.given.title}, {_outcome(failure)}")
        )
        return True

    def caveats(self) -> list[str]:
        classes = [f"'{name}'" for name, failure in self.failures.items() if _is_gross(failure)]
        wrong = [f"the class{'es' if classes[1:] else ''} {', '.join(classes)}"] if classes else []
        return [f"It returns wrong numbers, without an error, for {what}." for what in (*wrong, *self.silent)]

    def cause_by_growth(self) -> Cause | None:
        """Recognise Taylor's series by its error of u exp(||h A||), the rounding of its largest terms."""
        reach = self.format.precision * math.log(2)  # at this norm no digit is left
        A = CLASSES[0].make(_SIMPLE)
        for norm in (share * reach for share in (0.4, 0.6, 0.8, 1, 1.2)):
            outcome = self.run(self._input(CLASSES[0], A * norm / np.linalg.norm(A, 2), [1, -2, 3, 1], 1))
            if not outcome.errs_by(log2_predicted=(norm - reach) / math.log(2)):
                return None
        return _CANCELLATION

    def explained(self, smallest: Trial, failure: Trial, largest: int) -> Trial:
        original = failure.given.original
        if original is None or not self.run(original).passed:
            return super().explained(smallest, failure, largest)
        choice = "" if failure.given.h == original.h else ", or for a choice that is made from A or h alone"
        text = (
            f"the result depends on the units: it is wrong on {failure.given.shape}, and right "
            "without that scaling. "
            f"Look for an absolute threshold, as in a test for breakdown or convergence{choice}"
        )
        return smallest._replace(report=with_causes(smallest.report, [Cause(Kind.SLIP, text)]))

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
        """Return a failure that no limit of the kernel excuses.

        A kernel must serve one class in full. What it serves, it must serve in its special cases too.
        """
        homes = [
            family for family in CLASSES if family.standing is ClassRole.HOME and self.tried[family.name]
        ]
        homes = homes or [family for family in CLASSES if self.tried[family.name]]
        served = [family for family in homes if family.name not in self.failures]
        large = [failure for failure in self.failures.values() if len(failure.given) > _SMALL]
        if large and all(family.name in self.inaccurate for family in served):
            return large[0]  # it is wrong at a working size, and right on no class there
        if not served:
            nearest = max(homes, key=lambda family: self.tried[family.name])
            first = self.failures[homes[0].name]
            is_near = self.tried[homes[0].name] > 1 or first.report.digits >= _GROSS
            return first if is_near else self.failures[nearest.name]
        for failure in filter(_is_gross, self.failures.values()):
            family = failure.given.family
            is_real = not any(z.imag for z in failure.given.b)
            is_special = family.standing is ClassRole.SPECIAL and CLASSES[0] in served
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

    def _growing(self, given: KernelInput) -> Iterator[KernelInput]:
        """Yield sparse problems of the same class, from just above the dense ones to below this one."""
        n = _SMALL + 8
        while n < len(given):
            yield self._at_working_size(given.family, n)
            n += n // 2

    def shrunk(self, failure: Trial) -> Trial:
        """Return the simplest failure within its class, where it is still the kernel's fault."""
        given = failure.given
        if self.code.hangs:
            return failure
        others: Iterable[KernelInput]
        if len(given) > _SMALL:
            others = self._growing(given)
        else:
            blocks = (
                replace(given, A=[row[:n] for row in given.A[:n]], b=given.b[:n])
                for n in range(2, len(given))
            )
            others = (
                blocks if given.original else chain(self._simple_inputs(given.family, len(given)), blocks)
            )
        for other in others:
            if self._truth(other) is not None:
                trial = self.run(other)
                is_alike = (
                    _sort(trial) == _sort(failure)
                    and trial.report.digits < failure.report.digits + _ALIKE_DIGITS
                )
                if not trial.passed and is_alike:
                    return trial
        return failure

    def witnesses(self, failure: Trial, largest: int) -> Iterator[KernelInput]:
        if len(failure.given) > _SMALL:
            return chain(self._growing(failure.given), [failure.given])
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
                text = f"not served: on {failure.given.shape}, {_outcome(failure)}"
            limits.append(Limit(self.name, name, failure is None, text))
        return [*limits, *self.notes.values()], []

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
