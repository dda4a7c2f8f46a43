"""The kind `integer`: integer arrays, or integer division."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from mpinterp.toolkit import exact, is_nonfinite
from verification.arithmetic import results
from verification.interpolation.causes.failure import Failure, Model
from verification.reports.causes import Kind

_ADVICE = "Convert the arrays to floating point first, as with np.array(y, dtype=float), and divide with /"
_ROUNDINGS: dict[str, Callable] = {
    "cut to whole numbers": math.trunc,
    "rounded down to whole numbers": math.floor,
}
_VISIBLE = -7  # log2; integer arrays and a code that returns only zeros cannot be told apart on smaller data


def _whole(failure: Failure, rounding: Callable, array: np.ndarray) -> np.ndarray:
    if failure.code.emulated:
        return failure.code.array([z if is_nonfinite(z) else exact(rounding(z)) for z in results(array)])
    return np.trunc(array) if rounding is math.trunc else np.floor(array)


def _in_recurrence(failure: Failure, how: str, whole: Callable[[np.ndarray], np.ndarray]) -> Iterator[Model]:
    for solve, y in product(failure.recurrences, (whole(failure.y), failure.y)):
        numbers = failure.outcome(partial(solve, divide=lambda top, gaps: whole(top / gaps)), y=y)
        text = f"integer arithmetic: the quotients are {how}, as in an integer array. {_ADVICE}"
        yield Model(Kind.INTEGER, text, numbers)
        if failure.has_values:
            yield Model(Kind.INTEGER, text, whole(numbers))
    for solve, a in zip(failure.recurrences, failure.coefficient_sets):
        text = f"integer arrays: the {{}} are {how}. {_ADVICE}"
        yield Model(Kind.INTEGER, text.format("samples"), failure.outcome(solve, y=whole(failure.y)))
        yield Model(Kind.INTEGER, text.format("coefficients"), failure.finished(whole(a)))


def _in_evaluation(failure: Failure, how: str, whole: Callable[[np.ndarray], np.ndarray]) -> Iterator[Model]:
    text = f"integer arrays: the values are {how}, as in np.zeros_like(z) for integer z. {_ADVICE}"
    for a in failure.coefficient_sets:
        yield Model(Kind.INTEGER, text, whole(failure.finished(a)))
        p = whole(a[-1] + np.zeros_like(failure.points))
        for k in range(len(a) - 2, -1, -1):
            p = whole(p * (failure.points - failure.x[k]) + a[k])
        yield Model(Kind.INTEGER, text, p)


def suspects(failure: Failure) -> Iterator[Model]:
    numbers = [*failure.nodes.x, *failure.entries.expected, *(failure.z or ())]
    if any(z.imag for z in numbers) or (
        not any(failure.entries.got) and failure.entries.log2_size[0] < _VISIBLE
    ):
        return
    for how, rounding in _ROUNDINGS.items():
        whole = partial(_whole, failure, rounding)
        if failure.can_solve:
            yield from _in_recurrence(failure, how, whole)
        if failure.has_values:
            yield from _in_evaluation(failure, how, whole)
