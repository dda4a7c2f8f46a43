"""The course of an audit: the battery, then either shrinking or the limits."""

import operator
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from mpinterp import Format, InputError
from mpinterp.toolkit import isolated
from mpinterp.typing import FormatLike, Numbers
from verification.auditing import battery
from verification.auditing.battery import Input
from verification.auditing.counterexample import Counterexample, counterexample
from verification.auditing.limits import Digits, Limit, Prober
from verification.auditing.result import Audit
from verification.auditing.shrinking import Shrinker
from verification.auditing.subjects import Function, Subject, subject_for
from verification.auditing.trials import Trial, trial
from verification.diagnosis.case import Cause
from verification.reports.report import entries_of, with_causes

STEPS = ("coefficients", "evaluate", "interpolate")
_MOST_NODES = 100_000
_TELLING = range(8, 34)  # nodes: enough to tell faults apart, and few enough that no garbage overflows
_WITNESSES = 8

# A function, its name as "file.py:name" or "module:name", or the words that run a program.
Code: TypeAlias = Callable[..., Numbers] | str | Sequence[str]


def _shown(problems: Iterable[Input], title: str, progress: bool) -> Iterable[Input]:
    if not progress:
        yield from problems
        return
    from tqdm import tqdm

    with tqdm(desc=title, unit=" problems", disable=None, leave=False) as bar:
        for given in problems:
            bar.set_postfix_str(f"n = {len(given)}", refresh=False)
            bar.update()
            yield given


class _StepAudit:
    def __init__(self, step: str, subject: Subject, max_nodes: int, seed: int, progress: bool) -> None:
        self.step = step
        self.subject = subject
        self.max_nodes = max_nodes
        self.progress = progress
        self.problems = partial(battery.problems, step, subject.format, max_nodes, seed)
        self.run = partial(trial, step, subject)
        self.passed: list[int] = []  # the size of each problem that was passed
        self.warnings: dict[str, str] = {}

    def _battery(self) -> Trial | None:
        self.passed = []
        for given in _shown(self.problems(), f"{self.step}, the battery", self.progress):
            outcome = self.run(given)
            if not outcome.report.passed:
                return outcome
            self.passed.append(len(given))
            for warning in outcome.report.warnings:
                if warning.startswith("only"):
                    self.warnings["print"] = f"its output is too coarse for subtle faults to show: {warning}"
        return None

    def first_failure(self) -> Trial | None:
        """A function that fails on arrays may be written for lists, and then gets those."""
        failure = self._battery()
        subject = self.subject
        if failure is None or not isinstance(subject, Function) or failure.breakdown in ("crash", "timeout"):
            return failure
        subject.as_lists = True
        if not self.run(failure.given).report.passed:
            subject.as_lists = False
            return failure
        self.warnings["lists"] = "it fails on NumPy arrays, so it was given lists"
        return self._battery()

    def _witness(self, failure: Trial) -> Trial:
        """A failure with enough wrong numbers to show its cause. On two nodes, many faults look alike."""
        if len(failure.given) >= _TELLING.start and failure.report.causes:
            return failure
        larger = (
            (g for g in self.problems() if len(g) >= _TELLING.start)
            if self.max_nodes >= _TELLING.start
            else ()
        )
        others = [self.run(given) for given in islice(larger, 0, 3 * _WITNESSES, 3) if len(given) in _TELLING]
        explained = [other for other in others if other.report.causes and not other.breakdown]
        return max(explained, key=lambda other: len(entries_of(other.report).failures), default=failure)

    def counterexample(self, failure: Trial) -> Counterexample:
        fewest = 2 if self.step == "interpolate" else 1
        smallest = Shrinker(self.run, failure, self.subject.format, fewest).shrunk()
        if not smallest.breakdown:
            explained = self.run(smallest.given)
            smallest = smallest if explained.report.passed else explained  # the code may not be repeatable
            witness = self._witness(failure)
            report = witness.report
            if report.causes != smallest.report.causes and "length is wrong" not in "".join(
                smallest.report.causes
            ):
                where = f" (as shown by {witness.given.title})"
                causes = [Cause(kind, text + where) for kind, text in zip(report.cause_kinds, report.causes)]
                smallest = smallest._replace(report=with_causes(smallest.report, causes))
        return counterexample(self.step, smallest, self.subject)


def _whole_number(value: Any, name: str, least: int, most: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        number = least - 1
    if not least <= number <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return number


@isolated
def audit(
    *,
    coefficients: Code | None = None,
    evaluate: Code | None = None,
    interpolate: Code | None = None,
    format: FormatLike = "binary64",
    max_nodes: int = 1000,
    seed: int = 0,
    timeout: float | None = None,
    progress: bool = False,
) -> Audit:
    """Run your code on a battery of problems, and find the smallest input on which it is wrong.

    A code is a function, a string "file.py:name" or "module:name", or a list of the words that run a
    program. A function given as a string runs in a child process, so that its crash is a finding too.

    Parameters
    ----------
    coefficients
        A code `dd(x, y)` that gives the Newton coefficients.
    evaluate
        A code `horner(x, a, z)` that gives the values of a Newton form at the points z.
    interpolate
        A code `f(x, y, z)` that gives the values of the interpolant, by any method.
    format
        The floating-point format that the code works in, and gets its arguments in.
    max_nodes
        The size of the largest problems.
    seed
        Another seed gives another battery.
    timeout
        The seconds that one call may take. The default is 30, and no limit for a function in this process.
    progress
        Whether to show progress on a terminal.

    Returns
    -------
    Audit
        The verdict: with a counterexample if the code fails, and with its limits if it passes.

    Raises
    ------
    InputError
        If no code is given, if one cannot be found or started, or if an option is unusable.

    Examples
    --------
    >>> def dd(x, y):
    ...     for k in range(1, len(x)):
    ...         y[k:] = (y[k:] - y[k - 1]) / (x[k - 1] - x[k:])
    ...     return y
    >>> example = audit(coefficients=dd).counterexample
    >>> example.nodes.tolist(), example.samples.tolist(), example.report.cause_kinds
    ([0.0, 1.0], [0.0, 1.0], ('slip',))
    """
    codes = {
        step: code for step, code in zip(STEPS, (coefficients, evaluate, interpolate)) if code is not None
    }
    if not codes:
        raise InputError("there is no code to audit; give coefficients=, evaluate= or interpolate=")
    if timeout is not None and not (isinstance(timeout, int | float) and 0 < timeout < 10**6):
        raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}")
    format = Format.named(format)
    max_nodes = _whole_number(max_nodes, "max_nodes", 1, _MOST_NODES)
    seed = _whole_number(seed, "seed", 0, 2**63)
    found: Counterexample | None = None
    limits: list[Limit] = []
    digits: list[Digits] = []
    with ExitStack() as stack:
        subjects = {
            step: stack.enter_context(closing(subject_for(code, format, timeout)))
            for step, code in codes.items()
        }
        audits = [_StepAudit(step, subject, max_nodes, seed, progress) for step, subject in subjects.items()]
        for step_audit in audits:
            if (failure := step_audit.first_failure()) is not None:
                found = step_audit.counterexample(failure)
                break
        for step, subject in subjects.items() if found is None else ():
            prober = Prober(step, subject, max_nodes)
            limits += prober.limits()
            digits += prober.digits_kept()
    sizes = [n for step_audit in audits for n in step_audit.passed]
    warnings = [f"{a.subject.name}: {warning}" for a in audits for warning in a.warnings.values()]
    if found is None and max(sizes) < max_nodes:
        warnings.append(f"{format.name} cannot keep more than {max(sizes)} nodes well apart")
    return Audit(
        codes={step: subject.name for step, subject in subjects.items()},
        format=format,
        seed=seed,
        problems=len(sizes),
        largest=max(sizes, default=0),
        counterexample=found,
        limits=tuple(limits),
        digits=tuple(digits),
        warnings=tuple(warnings),
    )
