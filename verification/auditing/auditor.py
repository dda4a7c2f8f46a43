"""The entry point of an audit."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from mpinterp import Format, InputError
from mpinterp.toolkit import isolated
from mpinterp.typing import FormatLike, FunctionLike, NumberLike
from verification.auditing.counterexample import Counterexample, counterexample
from verification.auditing.interpolation.node_steps import GeneratorStep, OrderingStep
from verification.auditing.interpolation.steps import CoefficientsStep, EvaluateStep, InterpolateStep
from verification.auditing.kernels.step import KernelStep
from verification.auditing.result import Audit
from verification.auditing.running.codes import Code, runnable
from verification.auditing.running.functions import FunctionUnderTest
from verification.auditing.running.processes import require_scratch_space
from verification.auditing.step import Digits, Limit, Step
from verification.auditing.step_audit import StepAudit
from verification.verdict import UserTolerance

STEPS: dict[str, type[Step]] = {
    step.name: step
    for step in (CoefficientsStep, EvaluateStep, InterpolateStep, KernelStep, GeneratorStep, OrderingStep)
}
_MOST_NODES = 100_000
_LONGEST_TIMEOUT = 10**6  # seconds; the system's timers overflow not far beyond


class _Default(int):
    """A default value, which can be told from the same number given by the user."""


_UNLESS_SLOW = _Default(1000)


def _whole_number(value: Any, name: str, least: int, most: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        number = least - 1
    if not least <= number <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return number


@contextmanager
def _own_failures_reported() -> Iterator[None]:
    """Report a failure of our own files as such. The exceptions of a user's code never get this far."""
    try:
        yield
    except OSError as error:
        raise InputError(f"the audit cannot use its temporary files: {error.strerror or error}") from None


@isolated
def audit(
    *,
    coefficients: Code | None = None,
    evaluate: Code | None = None,
    interpolate: Code | None = None,
    action: Code | None = None,
    f: FunctionLike | None = None,
    rtol: NumberLike | None = None,
    format: FormatLike = "binary64",
    max_nodes: int = _UNLESS_SLOW,
    seed: int = 0,
    timeout: float | None = None,
    progress: bool = False,
    nodes: Code | None = None,
    order: Code | None = None,
) -> Audit:
    """Run your code on a battery of problems, and find the smallest input on which it is wrong.

    A code is a function, its name as "file.py:name", "module:name", "file.m" or "file.R:name", or a list of
    the words that run a program. A named function runs in a child process, so that its crash is a finding
    too. A function may take its arguments and give its results in any usual way; `call` shows which.

    Parameters
    ----------
    coefficients
        A code `dd(x, y)` that gives the Newton coefficients.
    evaluate
        A code `horner(x, a, z)` that gives the values of a Newton form at the points z.
    interpolate
        A code `f(x, y, z)` that gives the values of the interpolant, by any method.
    action
        A kernel `expmv(A, b)`, `expmv(A, b, h)` or `expm(A)` for f(h A) b. It is judged on the classes of
        matrices that it serves, and the others are its limits.
    f, rtol
        The kernel's function, by default "exp(x)"; and its tolerance, against the larger of b and the result.
    format
        The floating-point format that the code works in, and gets its arguments in.
    max_nodes
        The size of the largest problems. The default is 1,000 nodes or 256 rows, or fewer if the code is
        slow.
    seed
        Another seed gives another battery.
    timeout
        The seconds that one call may take. The default is 30, and no limit for a function in this process.
    progress
        Whether to show progress on a terminal.
    nodes
        A generator `fast_leja(n)` of Fast Leja, Leja, Chebyshev or equispaced nodes, on any interval.
    order
        A code `leja_order(x)` that gives the points in Leja order, or their indices.

    Returns
    -------
    Audit
        The verdict: with a counterexample if the code fails, and with its limits if it passes.

    Raises
    ------
    InputError
        If no code is given, if one cannot be found, started or called, or if an option is unusable.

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
        step: code
        for step, code in zip(STEPS, (coefficients, evaluate, interpolate, action, nodes, order))
        if code is not None
    }
    if not codes:
        raise InputError(
            "there is no code to audit; give coefficients=, evaluate=, interpolate=, action=, "
            "nodes= or order="
        )
    options = {
        name: value
        for name, value in {"f": f, "rtol": UserTolerance(rtol=rtol).rtol}.items()
        if value is not None
    }
    if options and action is None:
        raise InputError("f and rtol are for a kernel; give action= too")
    if timeout is not None and not (isinstance(timeout, int | float) and 0 < timeout < _LONGEST_TIMEOUT):
        raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}")
    format = Format.named(format)
    largest = None if max_nodes is _UNLESS_SLOW else _whole_number(max_nodes, "max_nodes", 1, _MOST_NODES)
    seed = _whole_number(seed, "seed", 0, 2**63)
    with _own_failures_reported(), ExitStack() as stack:
        steps = []
        for name, code in codes.items():
            under_test = stack.enter_context(closing(runnable(code, STEPS[name].role, format, timeout)))
            steps.append(STEPS[name](under_test, seed, **options if name == KernelStep.name else {}))
        result = _outcome([StepAudit(step, largest, progress) for step in steps])
        if not result.passed and not all(map(callable, codes.values())):
            require_scratch_space()  # a full folder cuts a correct code's output short
        return result


def _outcome(examinations: list[StepAudit]) -> Audit:
    found: Counterexample | None = None
    limits: list[Limit] = []
    digits: list[Digits] = []
    for examination in examinations:
        if (calls := examination.failure()) is not None:
            found = counterexample(examination.step, calls)
            break
    if found is None:
        for examination in examinations:
            more_limits, more_digits = examination.step.limits(examination.pace.quick_size)
            limits += more_limits
            digits += more_digits
    sizes = [len(given) for examination in examinations for given in examination.passed]
    warnings = [f"{e.code.name}: {warning}" for e in examinations for warning in e.warnings()]
    step = examinations[0].step
    pace = examinations[0].pace
    if found is None and step.unit == "node" and max(sizes) < pace.largest and not pace.skipped:
        warnings.append(f"{step.format.name} cannot keep more than {max(sizes)} nodes well apart")
    return Audit(
        codes={e.step.name: e.code.name for e in examinations},
        format=step.format,
        seed=step.seed,
        problems=len(sizes),
        largest=max(sizes, default=0),
        counterexample=found,
        limits=tuple(limits),
        digits=tuple(digits),
        warnings=tuple(warnings),
        call="\n".join(e.code.call_text for e in examinations if isinstance(e.code, FunctionUnderTest))
        or None,
        conclusive=found is not None or all(e.is_conclusive for e in examinations),
        _unit=step.unit,
        _caveats=tuple(caveat for e in examinations for caveat in e.step.caveats()),
    )
