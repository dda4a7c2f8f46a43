"""The check of values of the interpolant."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mpmath import mp

from mpinterp import Interpolant
from mpinterp.toolkit import Segment, exact_all
from verification import conditioning
from verification.arithmetic import results
from verification.arrays import Array, Exact, log2s, read_arrays
from verification.checks import causes
from verification.checks.problem import Problem
from verification.checks.table_noise import allowing_for_the_table, table_noise
from verification.entries import Demand, Entries
from verification.points import Points
from verification.report import Report
from verification.verdict import conclude, print_warning

LIMIT = 8  # the ratio allowed on n nodes is LIMIT (n + 1); docs/limits.md derives it


def true_values(problem: Problem, p: Interpolant, points: Sequence[Exact]) -> list[Exact]:
    with mp.workprec(problem.prec):
        return exact_all(p(points), "value")


def covering(problem: Problem, points: Sequence[Exact]) -> Segment | None:
    """An interval for the reference that takes in points just beyond the outer nodes."""
    hull = Segment.hull(problem.x)
    return hull and hull.widened(
        [z for z, t in zip(points, hull.to_unit(points)) if abs(t.real) < 2 + 8 / problem.n**2]
        or problem.x[:1]
    )


def amplification(problem: Problem, points: Sequence[Exact]) -> np.ndarray:
    """log2 of the Lebesgue function; for repeated nodes, of the bound that the Newton form gives."""
    z = Points(points, problem.frame)
    if not problem.ranks.any():
        return np.maximum(conditioning.lebesgue(problem.points, z), 0)
    basis, total = np.zeros(len(z)), np.full(len(z), -np.inf)
    with np.errstate(divide="ignore"):
        for k, weight in enumerate(conditioning.weight_sums(problem.points, problem.ranks)):
            total = np.logaddexp2(total, basis + weight)
            basis += np.log2(np.abs(z.minus(problem.points, k)))
    return total if z.in_range else np.full(len(z), np.inf)


def _change(problem: Problem, p: Interpolant, array: Array) -> np.ndarray:
    """The most that p changes when each point moves by its print's uncertainty."""
    if not array.uncertainty:
        return np.full(len(array), -np.inf)
    centre = true_values(problem, p, array.values)
    sides = (
        true_values(problem, p, [z + s * d for z, d in zip(array.values, array.uncertainty)]) for s in (-1, 1)
    )
    return np.maximum(*(log2s([a - b for a, b in zip(side, centre)]) for side in sides))


def input_blur(problem: Problem, p: Interpolant, points: Sequence[Exact]) -> np.ndarray:
    """What the print of the nodes and samples costs at each point."""
    if not any(array.uncertainty for array in problem.arrays):
        return np.full(len(points), -np.inf)
    problem.require_distinguishable()
    # Moving a node acts as moving its sample by p's change there; twice that covers the second order.
    moved = _change(problem, p, problem.nodes) + 1
    moved = np.logaddexp2(moved, problem.sample_blur(problem.nodes.uncertainty))
    if problem.ranks.any():
        return (moved + problem.ranks * problem.log_scale).max() + amplification(problem, points)
    return conditioning.lebesgue(problem.points, Points(points, problem.frame), moved)


def _entries(
    problem: Problem, z: list[Exact], got: list[Exact], demand: Demand
) -> tuple[Interpolant, Entries]:
    p = problem.interpolant("relative" if demand.has_tolerance else "absolute", interval=covering(problem, z))
    expected, growth = true_values(problem, p, z), amplification(problem, z)
    # The second barycentric form errs in proportion to |p(z)|, where that exceeds the samples.
    size = np.maximum(problem.sizes[-1], log2s(expected))
    unit = problem.roundoff + growth + size
    entries = Entries(got, expected, unit, demand.allowed(expected, unit, LIMIT * (problem.n + 1)), size)
    if problem.f is not None and not demand.has_tolerance:
        entries = entries.widened(problem.sampling_error + growth)
    if not demand.is_own:
        entries = allowing_for_the_table(problem, entries, problem.n, lambda: table_noise(problem, z))
    return p, entries


def _explain(problem: Problem, points: list[Exact], entries: Entries) -> list[str]:
    def one_term_short() -> list[str]:
        shorter = problem.prefix(problem.n - 1)
        lacking = replace(entries, expected=true_values(shorter, shorter.interpolant(), points))
        return [
            "a tail is lost: these are the values without the last term of the Newton form"
        ] * lacking.passed

    return (
        causes.out_of_range(problem, problem.n - 1)
        or causes.misplaced(entries)
        or problem.unrepresentable_input()
        or (one_term_short() if problem.n > 1 else [])
        or causes.bad_order(
            problem,
            entries,
            lambda code: results(code.values(problem.x, code.coefficients(problem.x, problem.y), points)),
        )
        or causes.lower_precision(entries, problem.format)
    )


def check_values(
    nodes: Any,
    points: Any,
    values: Any,
    *,
    samples: Any = None,
    f: Any = None,
    format: Any = None,
    derivatives: bool = False,
    limit: Any = None,
    rtol: Any = None,
    atol: Any = None,
) -> Report:
    """Judge values of the interpolant at `points`, from any method, Newton or not.

    Each may err by a multiple of the unit roundoff, the Lebesgue function and the largest sample.
    The other arguments are those of `check_coefficients`.

    >>> check_values([0.0, 1.0], [0.5], [1.5], samples=[1.0, 2.0]).passed
    True
    """
    demand, inputs = Demand(limit, rtol, atol), {"node": nodes, "point": points, "sample": samples}
    format, arrays = read_arrays(format, {"value": values}, inputs)
    problem = Problem(format, arrays["node"], arrays.get("sample"), f, derivatives)
    z, got = arrays["point"], arrays["value"]
    if problem.ranks.any():
        problem.require_distinguishable()
    p, entries = _entries(problem, z.values, got.values, demand)
    blurred, warnings = [array for array in arrays.values() if array.uncertainty], []
    if blurred and not entries.passed:
        placed = problem.placed_at_jumps(
            lambda other: _entries(other, z.values, got.values, demand)[1].misfit
        )
        if placed is not problem:
            problem, (p, entries) = placed, _entries(placed, z.values, got.values, demand)
        costs = got.log_uncertainty(len(z)), _change(problem, p, z), input_blur(problem, p, z.values)
        entries = entries.widened(*costs)
        warnings = [print_warning(blurred, entries, format)]
    elif not demand.is_own:
        entries = causes.held_to_own_format(entries, format)
    return conclude(
        "values",
        problem.question,
        format,
        entries,
        lambda e: _explain(problem, z.values, e),
        warnings,
        own_demand=demand.is_own,
    )
