"""The check of the error norms that a code reports."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
from gmpy2 import mpq
from mpmath import mp

from mpinterp import Column, Format, InputError
from mpinterp.toolkit import Segment, exact, exact_all, to_mp
from verification.arrays import BINARY64, Array, Exact, log2s, read_arrays, stated_interval
from verification.checks.problem import Problem, label
from verification.checks.table_noise import allowing_for_the_table, table_noise
from verification.checks.values import LIMIT, amplification, input_blur, true_values
from verification.entries import Demand, Entries
from verification.points import implied_interval
from verification.report import Report
from verification.verdict import conclude, print_warning

NAMES = ("l1", "l2", "linf")


def grid_norms(errors: Sequence[Exact], prec: int) -> list[Exact]:
    """The paper's three norms of errors at equally spaced points; infinite if one is not finite."""
    if any(type(error) is float for error in errors):
        return [math.inf] * 3
    with mp.workprec(prec):
        sizes = [abs(to_mp(error, prec)) for error in errors]

        def mean(values: list[Any]) -> Any:
            return (mp.fsum(values[1:-1]) + (values[0] + values[-1]) / 2) / (len(values) - 1)

        return exact_all([mean(sizes), mp.sqrt(mean([size**2 for size in sizes])), max(sizes)], "norm")


def _log_norms(logs: np.ndarray) -> np.ndarray:
    """Bounds of the three norms of 2^logs."""
    means = [(np.logaddexp2.reduce(power * logs) - math.log2(len(logs) - 1)) / power for power in (1, 2)]
    return np.array([*means, logs.max()])


def _rounded_grids(segment: Segment, strips: int, format: Format) -> Iterator[list[Exact]]:
    """The grid as codes compute it. Its points may miss a jump that the exact ones lie on."""
    r, steps = format.round, range(strips + 1)
    a, b = r(segment.a), r(segment.b)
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


class _Check:
    def __init__(
        self, problem: Problem, segment: Segment, reported: dict[str, Array], demand: Demand
    ) -> None:
        self.problem, self.segment, self.demand = problem, segment, demand
        self.got, self.rows = (
            [array.values[0] for array in reported.values()],
            [NAMES.index(name) for name in reported],
        )
        self.p = problem.interpolant("relative" if demand.has_tolerance else "absolute", interval=segment)

    def truth(self, grid: Sequence[Exact]) -> list[Exact]:
        problem = self.problem
        errors = [y - value for y, value in zip(problem.sample(grid), true_values(problem, self.p, grid))]
        norms = grid_norms(errors, problem.prec)
        return [norms[row] for row in self.rows]

    def entries(self, grid: Sequence[Exact]) -> Entries:
        """A norm may err by the norm of the values' allowances, and by the rounding of its own sum."""
        problem, expected = self.problem, self.truth(grid)
        growth, size = (
            _log_norms(amplification(problem, grid))[self.rows],
            np.maximum(problem.sizes[-1], log2s(expected)),
        )
        unit = problem.roundoff + growth + size
        entries = Entries(
            self.got, expected, unit, self.demand.allowed(expected, unit, LIMIT * (problem.n + 1)), size
        )
        if self.demand.has_tolerance:
            return entries
        return entries.widened(
            problem.sampling_error + growth + 1, problem.roundoff + math.log2(len(grid)) + log2s(expected)
        )

    def on_best_grid(self, entries: Entries, grids: Iterator[list[Exact]]) -> Entries | None:
        for grid in grids:
            try:
                other = replace(entries, expected=self.truth(grid))
            except InputError:  # a rounded point lies outside f's domain
                continue
            if other.passed:
                return other
        return None

    def explain(self, entries: Entries, strips: int) -> list[str]:
        n, length = self.problem.n, abs(to_mp(self.segment.b - self.segment.a))
        for factor, what in (
            (length, "divided by the interval's length"),
            (mp.mpf(strips), "multiplied by the strip's width"),
        ):
            factors = [exact((factor, mp.sqrt(factor), 1)[row]) for row in self.rows]
            if self.rows != [2] and all(type(z) is not float for z in self.got):
                loose = entries.widened(log2s(entries.expected) - 10)
                if loose.would_pass([z / scale for z, scale in zip(self.got, factors)]):
                    return [f"the norms are not normalised: the sums are not {what}"]
        for other in (n, n - 1, 2 * n - 1, 2 * n - 2, 2 * n + 1, 2 * n + 2, 4 * n, 2 * n):
            if other not in (strips, 0):
                grids = iter(
                    [self.segment.grid(other), next(_rounded_grids(self.segment, other, self.problem.format))]
                )
                if self.on_best_grid(entries, grids):
                    return [
                        f"the norms are on {other} strips, not {strips}; pass strips={other} if that is meant"
                    ]
        return []


def check_error_norms(
    nodes: Any,
    *,
    f: Any,
    l1: Any = None,
    l2: Any = None,
    linf: Any = None,
    strips: int | None = None,
    interval: Any = None,
    format: Any = None,
    limit: Any = None,
    rtol: Any = None,
    atol: Any = None,
) -> Report:
    """Judge the norms of f - p that a code reports; give any of the three, as the paper defines them.

    Above the format's rounding floor they must agree with the truth. At the floor they measure
    rounding, not approximation, and the report says so. The interval defaults to the one of which
    the nodes are Chebyshev roots, or else to their hull.

    >>> check_error_norms([2.0, -2.0], f="x^2", linf=4.0).passed
    True
    """
    given = {
        name: v if isinstance(v, Column) else [v] for name, v in zip(NAMES, (l1, l2, linf)) if v is not None
    }
    if not given:
        raise InputError("there is no norm to check; give l1, l2 or linf")
    demand = Demand(limit, rtol, atol)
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
    check, grid, warnings = _Check(problem, segment, arrays, demand), segment.grid(strips), []
    entries = check.entries(grid)
    if not demand.is_own:
        entries = allowing_for_the_table(
            problem, entries, problem.n, lambda: _log_norms(table_noise(problem, grid))[check.rows]
        )
    blurred = [array for array in (*arrays.values(), problem.nodes) if array.uncertainty]
    if blurred and not entries.passed:
        own = np.concatenate([array.log_uncertainty() for array in arrays.values()])
        entries = entries.widened(own, _log_norms(input_blur(problem, check.p, grid))[check.rows])
        warnings.append(print_warning(blurred, entries, format))
    if not entries.passed and (other := check.on_best_grid(entries, _rounded_grids(segment, strips, format))):
        entries = other
        warnings.append(
            "these are the norms on a rounded grid, whose points miss the exact ones (at a jump, say)"
        )
    # No norm is negative, however far within the allowance.
    negative = [type(z) is not float and (bool(z.imag) or z < 0) for z in check.got]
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
        entries,
        lambda e: check.explain(e, strips),
        warnings,
        own_demand=demand.is_own,
    )
