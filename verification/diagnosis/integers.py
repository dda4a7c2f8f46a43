"""The kind `integer`: integer arrays, or integer division."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from mpinterp.toolkit import exact, is_nonfinite
from verification.diagnosis.case import Case, Suspect
from verification.diagnosis.kinds import Kind
from verification.replay.arithmetic import results

_ADVICE = "Convert the arrays to floating point first, as with np.array(y, dtype=float), and divide with /"
_ROUNDINGS: dict[str, Callable] = {
    "cut to whole numbers": math.trunc,
    "rounded down to whole numbers": math.floor,
}
_VISIBLE = -7  # log2; integer arrays and a code that returns only zeros cannot be told apart on smaller data


def _whole(case: Case, rounding: Callable, array: np.ndarray) -> np.ndarray:
    if case.code.emulated:
        return case.code.array([z if is_nonfinite(z) else exact(rounding(z)) for z in results(array)])
    return np.trunc(array) if rounding is math.trunc else np.floor(array)


def _in_recurrence(case: Case, how: str, whole: Callable[[np.ndarray], np.ndarray]) -> Iterator[Suspect]:
    for solve, y in product(case.recurrences, (whole(case.y), case.y)):
        numbers = case.outcome(partial(solve, divide=lambda top, gaps: whole(top / gaps)), y=y)
        text = f"integer arithmetic: the quotients are {how}, as in an integer array. {_ADVICE}"
        yield Suspect(Kind.INTEGER, text, numbers)
        if case.has_values:
            yield Suspect(Kind.INTEGER, text, whole(numbers))
    for solve, a in zip(case.recurrences, case.coefficient_sets):
        text = f"integer arrays: the {{}} are {how}. {_ADVICE}"
        yield Suspect(Kind.INTEGER, text.format("samples"), case.outcome(solve, y=whole(case.y)))
        yield Suspect(Kind.INTEGER, text.format("coefficients"), case.finished(whole(a)))


def _in_evaluation(case: Case, how: str, whole: Callable[[np.ndarray], np.ndarray]) -> Iterator[Suspect]:
    text = f"integer arrays: the values are {how}, as in np.zeros_like(z) for integer z. {_ADVICE}"
    for a in case.coefficient_sets:
        yield Suspect(Kind.INTEGER, text, whole(case.finished(a)))
        p = whole(a[-1] + np.zeros_like(case.points))
        for k in range(len(a) - 2, -1, -1):
            p = whole(p * (case.points - case.x[k]) + a[k])
        yield Suspect(Kind.INTEGER, text, p)


def suspects(case: Case) -> Iterator[Suspect]:
    numbers = [*case.nodes.x, *case.entries.expected, *(case.z or ())]
    if any(z.imag for z in numbers) or (not any(case.entries.got) and case.entries.size[0] < _VISIBLE):
        return
    for how, rounding in _ROUNDINGS.items():
        whole = partial(_whole, case, rounding)
        if case.can_solve:
            yield from _in_recurrence(case, how, whole)
        if case.has_values:
            yield from _in_evaluation(case, how, whole)
