"""The check of the error norms that a code reports."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq

from mpinterp import Column, Format, InputError
from mpinterp.toolkit import Segment, exact, exact_all, is_nonfinite, isolated, log2_modulus
from mpinterp.typing import Exact, FormatLike, FunctionLike, Interval, NumberLike, Numbers
from verification.arithmetic import floating
from verification.inputs.arrays import BINARY64, Array, log2s, read_arrays, stated_interval
from verification.inputs.points import implied_interval
from verification.interpolation import envelopes
from verification.interpolation.judging import AS_GOOD
from verification.interpolation.problem import Problem, label
from verification.interpolation.value_scales import amplification, input_blur
from verification.reports.causes import Cause, Kind
from verification.reports.entries import CheckedNumbers, Layout, multiple_text
from verification.reports.report import Report
from verification.verdict import Finding, Margins, UserTolerance, conclude, print_warning

_REPLAYED_POINTS = 400
NAMES = ("l1", "l2", "linf")


def grid_norms(errors: Sequence[Exact], prec: int) -> list[Exact]:
    """The paper's three norms of errors at equally spaced points; infinite if one is not finite."""
    if any(is_nonfinite(error) for error in errors):
        return [math.inf] * 3
    with gmpy2.context(precision=prec):
        sizes = [abs(floating(error)) for error in errors]

        def mean(values: list[Any]) -> Any:
            return (gmpy2.fsum(values[1:-1]) + (values[0] + values[-1]) / 2) / (len(values) - 1)

        return exact_all([mean(sizes), gmpy2.sqrt(mean([size**2 for size in sizes])), max(sizes)], "norm")


def _log_norms(logs: np.ndarray) -> np.ndarray:
    """Bounds of the three norms of 2^logs."""
    means = [(np.logaddexp2.reduce(power * logs) - math.log2(len(logs) - 1)) / power for power in (1, 2)]
    return np.array([*means, logs.max()])


def _rounded_grids(segment: Segment, strips: int, format: Format) -> Iterator[list[Exact]]:
    """The grid as codes compute it. Its points may miss a jump that the exact ones lie on."""
    r = format.round
    steps = range(strips + 1)
    a = r(segment.a)
    b = r(segment.b)
    width = r(b - a)
    h = r(width / strips)
    stepped = [r(a + r(i * h)) for i in steps]
    yield [*stepped[:-1], b]  # linspace
    yield stepped
    yield [r(a + i * h) for i in steps]  # with a fused multiply-add
    yield [r(a + r(r(width * i) / strips)) for i in steps]
    yield [r(a + r(width * r(mpq(i, strips)))) for i in steps]
    yield list(map(r, segment.grid(strips)))
    yield list(accumulate(steps[1:], lambda z, _: r(z + h), initial=a))
    if format != BINARY64:  # NumPy and MATLAB make grids of other types in binary64
        yield list(map(r, next(_rounded_grids(segment, strips, BINARY64))))


class _Norms:
    """A norm may err by the norm of the values' errors, and by the rounding of its own sum."""

    def __init__(
        self,
        problem: Problem,
        segment: Segment,
        strips: int,
        reported: dict[str, Array],
        tolerance: UserTolerance,
    ) -> None:
        self.problem = problem
        self.segment = segment
        self.strips = strips
        self.tolerance = tolerance
        self.got = [array.values[0] for array in reported.values()]
        self.rows = [NAMES.index(name) for name in reported]
        self.p = problem.interpolant("relative" if tolerance.has_tolerance else "absolute", interval=segment)
        self.grid = segment.grid(strips)
        self.values = problem.values(self.p, self.grid)

    def truth(self, grid: Sequence[Exact]) -> list[Exact]:
        problem = self.problem
        values = self.values if grid is self.grid else problem.values(self.p, grid)
        norms = grid_norms([y - value for y, value in zip(problem.sample(grid), values)], problem.prec)
        return [norms[row] for row in self.rows]

    def _envelopes(self, unit: np.ndarray) -> Iterator[np.ndarray]:
        chosen = np.unique(np.linspace(0, self.strips, _REPLAYED_POINTS).astype(int))
        z, truth = ([numbers[i] for i in chosen] for numbers in (self.grid, self.values))
        ceiling = envelopes.far_worse_than_the_data_allow(self.problem.n)
        for errors in envelopes.in_good_orders(self.problem, z, truth):
            yield np.minimum(_log_norms(errors)[self.rows] - unit, ceiling)

    def margins(self) -> Margins:
        problem = self.problem
        expected = self.truth(self.grid)
        growth = _log_norms(amplification(problem, self.grid))[self.rows]
        size = np.maximum(problem.sizes[-1], log2s(expected))
        unit = problem.roundoff + growth + size
        entries = CheckedNumbers(self.got, expected, unit, self.tolerance.allowed(expected, unit), size)
        summing = problem.roundoff + math.log2(len(self.grid)) + log2s(expected)
        sampling = np.logaddexp2(problem.sampling_error + growth + 1, summing)
        return Margins(entries, envelopes.floor_of_values(problem.n), sampling)

    def allowed(self, margins: Margins) -> tuple[Margins, CheckedNumbers]:
        if self.tolerance.is_given:
            costs = [margins.printing] + ([] if self.tolerance.has_tolerance else [margins.sampling])
            return margins, margins.entries.also_allowing(
                *(cost + np.zeros(len(self.rows)) for cost in costs)
            )
        if not margins.whole.passed:
            margins = margins.replayed(self._envelopes(margins.entries.unit))
        return margins, margins.whole

    def on_best_grid(self, entries: CheckedNumbers, grids: Iterator[list[Exact]]) -> CheckedNumbers | None:
        for grid in grids:
            try:
                other = replace(entries, expected=self.truth(grid))
            except InputError:  # a rounded point lies outside f's domain
                continue
            if other.passed:
                return other
        return None

    def _other_definitions(self, true: Sequence[Exact]) -> Iterator[tuple[Cause, list[Exact]]]:
        length = exact(2.0 ** log2_modulus(self.segment.b - self.segment.a))
        for factor, what in ((length, "divided by the interval's length"), (self.strips, "averaged")):
            factors = (factor, exact(math.sqrt(factor)), 1)
            cause = Cause(Kind.CONVENTION, f"the norms are not normalised: the sums are not {what}")
            yield cause, [z * factors[row] for z, row in zip(true, self.rows)]
        cause = Cause(Kind.SLIP, "l2 is the mean of the squares; take its square root")
        yield cause, [z * z if row == 1 else z for z, row in zip(true, self.rows)]

    def explain(self, entries: CheckedNumbers) -> tuple[Cause, ...]:
        for cause, numbers in self._other_definitions(entries.expected):
            if replace(entries, expected=numbers).also_allowing(log2s(numbers) - 40).passed:
                return (cause,)
        n = self.problem.n
        format = self.problem.format
        for other in (n, n - 1, 2 * n - 1, 2 * n - 2, 2 * n + 1, 2 * n + 2, 4 * n, 2 * n):
            if other not in (self.strips, 0):
                grids = iter([self.segment.grid(other), next(_rounded_grids(self.segment, other, format))])
                if self.on_best_grid(entries, grids):
                    text = (
                        f"the norms are on {other} strips, not {self.strips}; if meant, pass strips={other}"
                    )
                    return (Cause(Kind.CONVENTION, text),)
        return ()

    def finding(self, margins: Margins, entries: CheckedNumbers) -> Finding:
        own = self.tolerance.is_given
        if entries.passed:
            return Finding(entries, "They meet your own tolerance." if own else AS_GOOD)
        summary = "Some are negative or not finite."
        if np.isfinite(entries.excess.max()):
            factor = multiple_text(margins.log_multiple)
            summary = (
                "They miss your own tolerance." if own else f"Their error is {factor} times a good code's."
            )
        return Finding(entries, summary, self.explain(entries))


@isolated
def check_error_norms(
    nodes: Numbers,
    *,
    f: FunctionLike,
    l1: NumberLike | Numbers | None = None,
    l2: NumberLike | Numbers | None = None,
    linf: NumberLike | Numbers | None = None,
    strips: int | None = None,
    interval: Interval | None = None,
    format: FormatLike | None = None,
    limit: NumberLike | None = None,
    rtol: NumberLike | None = None,
    atol: NumberLike | None = None,
) -> Report:
    """Check the norms of f - p that your code reports, as `mpinterp.error_norms` defines them.

    Above the format's rounding floor they must agree with the truth. At the floor they measure
    rounding, not approximation, and the report says so.

    Parameters
    ----------
    nodes
        The nodes as your code holds them.
    f
        The function, as `mpinterp.interpolate` takes it.
    l1, l2, linf
        The norms that your code reports. Give at least one.
    strips
        The number of strips of the trapezoidal rule. The default is twice the number of nodes.
    interval
        The default is the one of which the nodes are Chebyshev roots, or else the shortest that holds them.
    format
        Your code's format. The default is the narrower of the norms' and the nodes' dtypes.
    limit
        Your own limit on error / (unit roundoff * condition scale), in place of the replays.
    rtol, atol
        Your own tolerance, atol + rtol * |true value|, in place of the whole allowance.

    Returns
    -------
    Report
        The verdict on the norms that were given, in the order l1, l2, linf.

    Raises
    ------
    InputError
        If no norm is given, or the nodes, f or an option are unusable.

    Examples
    --------
    >>> check_error_norms([2.0, -2.0], f="x^2", linf=4.0).passed
    True
    """
    given = {
        name: v if isinstance(v, Column) else [v] for name, v in zip(NAMES, (l1, l2, linf)) if v is not None
    }
    if not given:
        raise InputError("there is no norm to check; give l1, l2 or linf")
    tolerance = UserTolerance(limit, rtol, atol)
    if format is None and hasattr(nodes, "dtype"):  # norms are often summed in a wider type than the code's
        implied = read_arrays(None, given, {})[0], read_arrays(None, {}, {"node": nodes})[0]
        format = min(implied, key=lambda item: item.precision)
    format, arrays = read_arrays(format, given, {"node": nodes})
    problem = Problem(format, arrays.pop("node"), None, f)
    if any(len(array) != 1 for array in arrays.values()):
        raise InputError("each norm must be one number")
    if problem.ranks.any():
        problem.require_distinguishable()
    segment = implied_interval(problem.x, stated_interval(nodes, interval), problem.node_roundoff)
    if segment is None:
        raise InputError("the norms need an interval, and these nodes span none; pass interval=")
    if strips is not None and not (isinstance(strips, int | np.integer) and 0 < strips <= 10**7):
        raise InputError(f"strips must be a whole number from 1 to 10,000,000, not {strips!r}")
    strips = int(strips or 2 * problem.n)
    check = _Norms(problem, segment, strips, arrays, tolerance)
    warnings = []
    margins, entries = check.allowed(check.margins())
    printed = [array for array in (*arrays.values(), problem.nodes) if array.uncertainty]
    if printed and not entries.passed:
        own = np.concatenate([array.log_uncertainty() for array in arrays.values()])
        cost = np.logaddexp2(own, _log_norms(input_blur(problem, check.p, check.grid))[check.rows])
        margins, entries = check.allowed(replace(margins, printing=cost))
        warnings.append(print_warning(printed, entries, format))
    if not entries.passed and (other := check.on_best_grid(entries, _rounded_grids(segment, strips, format))):
        entries = other
        warnings.append(
            "these are the norms on a rounded grid, whose points miss the exact ones (at a jump, say)"
        )
    # No norm is negative, however far within the allowance.
    negative = [not is_nonfinite(z) and (bool(z.imag) or z < 0) for z in check.got]
    entries = replace(entries, allowed=np.where(negative, -np.inf, entries.allowed))
    if floor := [
        name
        for name, allowed, true in zip(arrays, entries.allowed, log2s(entries.expected))
        if allowed >= true
    ]:
        warnings.append(
            f"{', '.join(floor)}: at the rounding floor of {format.name}. What a code reports here "
            "measures rounding, not approximation; it was only checked to be as small as rounding allows"
        )
    question = f"{', '.join(arrays)} (in this order) of f - p for f = {label(f)}, on your nodes, "
    question += f"over {strips} strips of {segment}"
    return conclude(
        "error norms",
        question,
        format,
        check.finding(margins, entries)._replace(layout=Layout(names=list(arrays))),
        warnings,
        own_demand=tolerance.is_given,
    )
