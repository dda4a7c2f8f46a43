"""The check of values of the interpolant."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np

from mpinterp import InputError, Interpolant
from mpinterp.toolkit import isolated
from mpinterp.typing import FormatLike, FunctionLike, NumberLike, Numbers
from verification.inputs.arrays import Array, log2s
from verification.inputs.blocks import read_columns
from verification.interpolation import envelopes
from verification.interpolation.causes import conventions, search
from verification.interpolation.causes.failure import Failure
from verification.interpolation.check import InterpolantCheck
from verification.interpolation.evaluation import evaluation_finding
from verification.interpolation.problem import Problem, label
from verification.interpolation.replays.matching import Matcher
from verification.interpolation.samples import with_samples_judged
from verification.interpolation.value_scales import (
    change_within_print,
    covering,
    log2_growth,
    log2_input_print_error,
)
from verification.reports.entries import CheckedNumbers, size_text
from verification.reports.report import Report
from verification.verdict import (
    Diagnosis,
    Finding,
    Log2,
    UserTolerance,
    by_column,
    format_warnings,
    judge,
    passes_at_once,
    report_on,
)

JUDGED_AGAINST_INTERPOLANT = "the values are judged against the exact interpolant"
_MOST_ORDER = 20


@dataclass(eq=False)
class _ValuesCheck(InterpolantCheck):
    """The check of one column of values at the points `z`."""

    z: Array
    noun = "value"

    @cached_property
    def p(self) -> Interpolant:
        accuracy = "relative" if self.tolerance.has_tolerance else "absolute"
        return self.problem.interpolant(accuracy, interval=covering(self.problem, self.z.values))

    @cached_property
    def log2_growth(self) -> np.ndarray:
        """How far each value moves if every sample moves by 1."""
        return log2_growth(self.problem.geometry, self.problem.order, tuple(self.z.values))

    @cached_property
    def reference(self) -> CheckedNumbers:
        problem = self.problem
        expected = problem.values(problem.differentiated(self.p), self.z.values)
        if problem.order:
            unit = problem.log2_roundoff + self.log2_growth + problem.log2_sizes[-1]
            size = np.maximum(problem.log2_sizes[-1] - problem.order * problem.log2_scale, log2s(expected))
        else:  # the second barycentric form errs in proportion to |p(z)|, where that exceeds the samples
            size = np.maximum(problem.log2_sizes[-1], log2s(expected))
            unit = problem.log2_roundoff + self.log2_growth + size
        return CheckedNumbers.of(self.got.values, expected, unit, size)

    @property
    def log2_least_ratio(self) -> float:
        return envelopes.log2_least_ratio_of_values(self.problem.n)

    def replayed_ratios(self) -> Iterator[np.ndarray]:
        return envelopes.of_values(self.problem, self.z.values, self.reference)

    def log2_sampling_error(self) -> Log2:
        return -math.inf if self.problem.f is None else self.problem.log2_sampling_error + self.log2_growth

    @property
    def printed(self) -> list[Array]:
        return [array for array in (self.got, *self.problem.arrays, self.z) if array.uncertainty]

    def log2_print_error(self) -> np.ndarray:
        problem = self.problem
        of_points = change_within_print(problem, problem.differentiated(self.p), self.z)
        of_inputs = log2_input_print_error(problem, self.p, self.z.values)
        return np.logaddexp2.reduce([self.got.log2_uncertainty(len(self.z)), of_points, of_inputs])

    def diagnose(self, entries: CheckedNumbers) -> Diagnosis:
        failure = Failure(self.problem, entries, self.z.values, blur=self.log2_hidden_by_print())
        return search.diagnose(failure, conventions.of_values(failure), self.passes_in)

    def distance_to_f(self, f: Any) -> tuple[str, ...]:
        """Say how far the interpolant is from f.

        The verdict is on the interpolant, so how far that is from f is only noted.
        """
        with suppress(InputError):  # f need not be defined at the points
            targets = Problem(self.problem.format, self.problem.nodes, None, f).sample(self.z.values)
            distance = log2s([y - value for y, value in zip(targets, self.reference.expected)]).max()
            resolution = self.reference.log2_size.max() - self.problem.prec + 4
            amount = (
                f"up to {size_text(distance)}" if distance > resolution else f"under {size_text(resolution)}"
            )
            return (
                f"{JUDGED_AGAINST_INTERPOLANT}, not against {label(f)} itself. At "
                f"these points the interpolant differs from that function by {amount}",
            )
        return (f"{JUDGED_AGAINST_INTERPOLANT}; f has no value at some of the points",)


def _finding(check: _ValuesCheck, f: FunctionLike | None) -> Finding:
    problem = check.problem
    format = problem.format
    if problem.ranks.any():
        problem.require_distinguishable()
    if check.printed and not passes_at_once(check):
        check = check.placed_at_jumps()
    finding = judge(check)
    if f is not None and not problem.order:
        finding = finding._replace(notes=(*finding.notes, *check.distance_to_f(f)))
    if problem.samples is not None and f is not None:
        finding = with_samples_judged(finding, problem, f)
    return finding._replace(
        warnings=(*finding.warnings, *format_warnings(check.got, format)),
        matcher=Matcher(format, check.got.values, problem.x, problem.y, check.z.values, order=problem.order),
    )


@isolated
def check_values(
    nodes: Numbers,
    points: Numbers,
    values: Numbers,
    *,
    samples: Numbers | None = None,
    f: FunctionLike | None = None,
    coefficients: Numbers | None = None,
    format: FormatLike | None = None,
    derivatives: bool = False,
    order: int = 0,
    limit: NumberLike | None = None,
    rtol: NumberLike | None = None,
    atol: NumberLike | None = None,
) -> Report:
    """Check your code's values of an interpolant, from any method, against the exact ones.

    Parameters
    ----------
    nodes
        The nodes as your code holds them, after any rounding.
    points, values
        Where your code evaluated the interpolant, and what it got. NaN in `values` is a failure.
    samples
        The data at the nodes. The values are judged against the exact interpolant of these. With m
        columns of them, `values` has m columns too, and the report names the column.
    f
        The function, as `mpinterp.interpolate` takes it. The values are judged against its exact
        interpolant, not against f. Together with `samples`, those are judged against f first.
    coefficients
        Your own Newton coefficients. With them only the evaluation is judged: the values are
        compared with the exact ones of this Newton form.
    format
        Your code's format, such as "binary32". The default is the values' dtype.
    derivatives
        Whether the sample at a node's r-th repeat is the r-th derivative there.
    order
        The order of the derivative of the interpolant that `values` holds.
    limit
        Your own limit on error / (unit roundoff * condition scale), in place of the replays.
    rtol, atol
        Your own tolerance, atol + rtol * |true value|, in place of the whole allowance.

    Returns
    -------
    Report
        The verdict, with its cause where one can be shown.

    Raises
    ------
    InputError
        If the nodes, the points, the samples, f or an option are unusable.

    Examples
    --------
    >>> check_values([0.0, 1.0], [0.5], [1.5001], samples=[1.0, 2.0]).passed
    False
    """
    tolerance = UserTolerance(limit, rtol, atol)
    if not (isinstance(order, Integral) and 0 <= order <= _MOST_ORDER):
        raise InputError(f"order must be a whole number from 0 to {_MOST_ORDER}, not {order!r}")
    order = int(order)
    inputs = {"node": nodes, "point": points, "sample": samples, "coefficient": coefficients}
    format, columns = read_columns(format, {"value": values}, inputs)
    if coefficients is not None:
        finding = by_column(partial(evaluation_finding, format, tolerance, order), columns)
        question = "the exact values of your own Newton form, so that the evaluation alone is judged"
    else:
        problems = [Problem(format, c["node"], c.get("sample"), f, derivatives, order) for c in columns]
        checks = [
            _ValuesCheck(problem, c["value"], tolerance, c["point"]) for problem, c in zip(problems, columns)
        ]
        finding = by_column(partial(_finding, f=f), checks)
        question = problems[0].question
    question += f"; the derivative of order {order}" if order else ""
    finding = finding._replace(layout=finding.layout._replace(points=columns[0]["point"].values))
    return report_on(finding, "values", question, format, is_conclusive=tolerance.is_given)
