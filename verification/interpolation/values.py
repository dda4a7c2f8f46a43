"""The check of values of the interpolant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np

from mpinterp import InputError, Interpolant
from mpinterp.toolkit import isolated, log2_modulus
from mpinterp.typing import Exact, FormatLike, FunctionLike, NumberLike, Numbers
from verification.inputs.arrays import Array, log2s
from verification.inputs.blocks import read_columns
from verification.interpolation import envelopes
from verification.interpolation.causes import conventions
from verification.interpolation.causes.failure import Failure
from verification.interpolation.check import Check, with_samples_judged
from verification.interpolation.evaluation import evaluation_finding
from verification.interpolation.judging import Examiner
from verification.interpolation.problem import Problem, label
from verification.interpolation.replays import evaluators, orders, solvers
from verification.interpolation.replays.matching import Matcher
from verification.interpolation.value_scales import (
    amplification,
    change_within_print,
    covering,
    input_blur,
    of_derivative,
)
from verification.reports.causes import Kind
from verification.reports.entries import CheckedNumbers, log_ratio, multiple_text, size_text
from verification.reports.report import Report
from verification.verdict import (
    CONCLUSIVE_BITS,
    Finding,
    Margins,
    UserTolerance,
    by_column,
    conclude,
    format_warnings,
    print_warning,
)

_NEVILLE_POINTS = 32
_FEW_NODES = 32  # up to here Neville's scheme loses so little that its pattern is not asked for
_MOST_ORDER = 20
_ALIKE = 2.5  # bits by which the typical errors of two runs of one method may differ


@dataclass(eq=False)
class _Values(Check):
    z: Array

    @cached_property
    def p(self) -> Interpolant:
        accuracy = "relative" if self.tolerance.has_tolerance else "absolute"
        return self.problem.interpolant(accuracy, interval=covering(self.problem, self.z.values))

    @cached_property
    def growth(self) -> np.ndarray:
        return of_derivative(self.problem, self.z.values, partial(amplification, self.problem))

    @cached_property
    def entries(self) -> CheckedNumbers:
        problem = self.problem
        expected = problem.values(problem.differentiated(self.p), self.z.values)
        if problem.order:
            unit = problem.roundoff + self.growth + problem.sizes[-1]
            size = np.maximum(problem.sizes[-1] - problem.order * problem.log_scale, log2s(expected))
        else:  # the second barycentric form errs in proportion to |p(z)|, where that exceeds the samples
            size = np.maximum(problem.sizes[-1], log2s(expected))
            unit = problem.roundoff + self.growth + size
        return CheckedNumbers(self.got.values, expected, unit, self.tolerance.allowed(expected, unit), size)

    @property
    def sampling(self) -> np.ndarray:
        if self.problem.f is None or self.tolerance.has_tolerance:
            return np.full(len(self.z), -np.inf)
        return self.problem.sampling_error + self.growth

    @property
    def floor(self) -> float:
        return envelopes.floor_of_values(self.problem.n)

    def envelopes(self) -> Iterator[np.ndarray]:
        return envelopes.of_values(self.problem, self.z.values, self.entries)

    def _like_a_correct_code(self, margins: Margins) -> Finding | None:
        """A pass for Neville's scheme, or for a stable method in a good order that was not replayed."""
        entries = margins.whole
        if not (entries.error < np.inf).all() or len(entries.got) != len(entries.expected):
            return None
        chosen = envelopes.telling_points(entries, _NEVILLE_POINTS)
        few_nodes = self.problem.n <= _FEW_NODES
        is_widespread = np.count_nonzero(log_ratio(entries.error, entries.unit)[chosen] > 1) >= min(
            3, len(chosen)
        )
        if not (few_nodes or is_widespread):
            chosen = entries.failures
        z, truth = ([numbers[i] for i in chosen] for numbers in (self.z.values, entries.expected))
        own = log_ratio(entries.error, entries.unit)[chosen]
        pointwise = np.full(len(entries.unit), -np.inf)  # Aitken's scheme errs much at a few points
        for name, errors in self._further_replays(z, truth):
            ratios = log_ratio(errors, entries.unit[chosen])
            pointwise[chosen] = np.maximum(pointwise[chosen], ratios)
            with np.errstate(invalid="ignore"):
                typical = np.median(np.maximum(own, 0) - np.maximum(ratios, 0))
            is_alike = few_nodes or (is_widespread and abs(typical + 1) <= _ALIKE)
            envelope = np.maximum(ratios.max() if is_alike else pointwise, margins.envelope)
            wider = Margins(entries, envelope, self.sampling, margins.printing).whole
            if wider.passed and (wider.allowed - wider.size)[entries.failures].max() < -CONCLUSIVE_BITS:
                lost = multiple_text(margins.log_multiple)
                return Finding(wider, f"They are as accurate as {name}, which loses a factor of {lost} here.")
        return None

    def _further_replays(self, z: Sequence[Exact], truth: Sequence[Exact]) -> Any:
        problem = self.problem
        good = list(orders.good_orders(problem))
        if problem.is_well_ordered:
            good.insert(0, envelopes.listed_order(problem, problem.n))
            yield from envelopes.value_errors(problem, z, truth, good[0])
        if problem.order:
            return
        if max(map(log2_modulus, problem.x)) < problem.log_scale + evaluators.NEAR_ZERO:
            ways = evaluators.MULTIPLIED_OUT.items()
            methods: Any = {name: partial(evaluators.newton, solvers.fixed_pivot, way) for name, way in ways}
            yield from envelopes.value_errors(problem, z, truth, good[0], methods)
        if problem.n <= evaluators.MOST_NEVILLE_NODES and not problem.ranks.any():
            for order in good[: 4 if problem.n <= evaluators.MOST_NEVILLE_NODES // 8 else 1]:
                yield from envelopes.value_errors(problem, z, truth, order, evaluators.NEVILLE)

    def finding(self, blurred: bool) -> Finding:
        problem = self.problem
        count = len(self.z)
        printing = np.full(count, -np.inf)
        blur = self.got.log_uncertainty(count) if blurred and self.got.uncertainty else None
        if blurred:
            moved = change_within_print(problem, problem.differentiated(self.p), self.z)
            costs = moved, input_blur(problem, self.p, self.z.values)
            printing = np.logaddexp2.reduce([self.got.log_uncertainty(count), *costs])
        case = Failure(problem, self.entries, self.z.values, blur=blur)
        examiner = Examiner(case, conventions.of_values, self.passes_in)
        if self.tolerance.is_given:
            return examiner.by_demand(self.entries.also_allowing(self.sampling, printing))
        margins = self.margins(printing)
        finding = examiner.by_margins(margins)
        if finding.entries.passed or any(cause.kind is not Kind.ORDER for cause in finding.causes):
            return finding
        return self._like_a_correct_code(margins) or finding

    def distance_to_f(self, f: Any) -> tuple[str, ...]:
        """The verdict is on the interpolant, so how far that is from f is only noted."""
        with suppress(InputError):  # f need not be defined at the points
            targets = Problem(self.problem.format, self.problem.nodes, None, f).sample(self.z.values)
            distance = log2s([y - value for y, value in zip(targets, self.entries.expected)]).max()
            resolution = self.entries.size.max() - self.problem.prec + 4
            amount = (
                f"up to {size_text(distance)}" if distance > resolution else f"under {size_text(resolution)}"
            )
            return (
                f"the values are judged against the exact interpolant, not against {label(f)} itself. At "
                f"these points the interpolant differs from that function by {amount}",
            )
        return ("the values are judged against the exact interpolant; f has no value at some of the points",)


def _finding(check: _Values, f: FunctionLike | None) -> Finding:
    problem = check.problem
    format = problem.format
    if problem.ranks.any():
        problem.require_distinguishable()
    printed = [array for array in (check.got, *problem.arrays, check.z) if array.uncertainty]
    blurred = bool(printed) and not check.is_clear()
    check = check.placed_at_jumps() if blurred else check
    finding = check.finding(blurred)
    warnings = [print_warning(printed, finding.entries, format)] if blurred else []
    if f is not None and not problem.order:
        finding = finding._replace(notes=check.distance_to_f(f))
    if problem.samples is not None and f is not None:
        finding = with_samples_judged(finding, problem, f)
    return finding._replace(
        warnings=(*warnings, *format_warnings(check.got, format)),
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
        question = "the evaluation alone: exact for your own coefficients, on your nodes"
    else:
        problems = [Problem(format, c["node"], c.get("sample"), f, derivatives, order) for c in columns]
        checks = [
            _Values(problem, c["value"], tolerance, c["point"]) for problem, c in zip(problems, columns)
        ]
        finding = by_column(partial(_finding, f=f), checks)
        question = problems[0].question
    question += f"; the derivative of order {order}" if order else ""
    finding = finding._replace(layout=finding.layout._replace(points=columns[0]["point"].values))
    return conclude("values", question, format, finding, own_demand=tolerance.is_given)
