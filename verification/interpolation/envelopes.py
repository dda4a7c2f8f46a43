"""What stable algorithms achieve on the user's own problem, in the user's format.

An envelope is log2 of a ratio, error / (unit roundoff * condition scale), for each entry. The
generators here yield one envelope after another, the cheapest first, so that a check can stop as
soon as the user's errors are covered. docs/verdicts.md has the measurements behind the constants.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, results
from verification.inputs.arrays import BINARY64
from verification.interpolation.problem import Problem
from verification.interpolation.replays import evaluators, orders, solvers
from verification.interpolation.replays.orders import Order, ScaledProblem
from verification.interpolation.replays.solvers import NewtonBasis
from verification.reports.entries import CheckedNumbers, log_ratio

_SHORT = 2048  # nodes on which a replay costs little beside the reference
_LONG = 20_000  # nodes beyond which only the user's own data are replayed, and no multiples
_POINTS = 96  # at which values are replayed
_DETERMINED = 4  # bits of a value that must survive the rounding of the data for it to be judged


def far_worse_than_the_data_allow(nodes: np.ndarray | int) -> np.ndarray:
    """The ratio that no stable algorithm reaches in a Leja order, for an entry that depends on `nodes`."""
    return np.log2(4 * (nodes + 16.0) ** 2)


def _trials(n: int) -> list[slice]:
    if n <= _SHORT // 4:
        return [slice(None)]
    return [slice(1)] if n > _LONG else [slice(1), slice(1, None)]


def _arithmetic(problem: Problem, nodes: int, points: Sequence[Exact] = ()) -> Arithmetic:
    """The user's own. Where that is slow, binary64 stands in: ratios hardly depend on the format."""
    code = Arithmetic.for_data(problem.format, problem.x, problem.y, points)
    too_slow = nodes > code.affordable(_SHORT) and code.emulated
    return Arithmetic(BINARY64) if too_slow and problem.points.are_apart(problem.ranks) else code


def _in_wider_format(bench: ScaledProblem) -> tuple[Arithmetic, NewtonBasis, np.ndarray]:
    """A stand-in's rounded problem in a wider arithmetic, which gives the truth for it."""
    wide = bench.code.wider()
    assert bench.basis.shrink is not None
    x, shrink, y = (wide.array(results(row)) for row in (bench.basis.x, bench.basis.shrink, bench.data[0]))
    return wide, NewtonBasis(x, bench.basis.previous, shrink, bench.basis.order), y


def listed_order(problem: Problem, count: int) -> Order:
    return Order(np.arange(count), -problem.weight_sums[:count])


def _in_windows(ratios: np.ndarray, n: int) -> np.ndarray:
    """The largest ratio up to the end of each dyadic window, growing as sqrt(k) past the last."""
    count = len(ratios)
    ends = [2**k for k in range(3, 30) if 1.5 * 2**k <= count] + [count]
    highest = np.maximum.accumulate(ratios)[np.array(ends) - 1]
    beyond = highest[-1] + np.log2(np.arange(count, n) / count) / 2
    return np.r_[np.repeat(highest, np.diff(ends, prepend=0)), beyond]


def of_coefficients(problem: Problem, truth: Sequence[Exact], unit: np.ndarray) -> Iterator[np.ndarray]:
    """`truth` and `unit` are in the nodes' own variable."""
    n = problem.n
    ceiling = far_worse_than_the_data_allow(np.arange(n))
    for count in sorted({min(n, Arithmetic(problem.format).affordable(_SHORT)), n}):
        code = _arithmetic(problem, count)
        bench = ScaledProblem(problem, code, listed_order(problem, count))
        if code.format == problem.format:
            target = bench.coefficients(truth[:count])
        else:
            wide, basis, y = _in_wider_format(bench)
            with wide.rounding():
                target = code.array(results(solvers.fixed_pivot(basis, y)))
        own_unit = unit[:count] + bench.exponents + problem.format.precision - code.format.precision
        for trials in _trials(count):
            for solve in solvers.stable_solvers(bench.basis).values():
                with code.rounding():
                    runs = solve(bench.basis, bench.data[trials])
                ratios = log_ratio(bench.log_errors(runs, target, trials), own_unit)
                yield np.minimum(_in_windows(ratios, n), ceiling)


def telling_points(entries: CheckedNumbers, count: int = _POINTS) -> np.ndarray:
    """The indices of the entries with the largest ratios, and of others that are evenly spread."""
    total = len(entries.expected)
    if total <= count:
        return np.arange(total)
    ratios = log_ratio(entries.error, entries.unit)
    ratios[(entries.unit >= entries.size - _DETERMINED) & (ratios < np.inf)] = -np.inf
    worst = np.argsort(-ratios, kind="stable")[: count // 3]
    return np.union1d(worst, np.linspace(0, total - 1, count - len(worst)).astype(int))


def value_errors(
    problem: Problem,
    points: Sequence[Exact],
    truth: Sequence[Exact],
    order: Order,
    methods: dict[str, evaluators.Evaluator] | None = None,
) -> Iterator[tuple[str, np.ndarray]]:
    """Each method's name, and log2 of its largest error at each point; by default the stable methods."""
    code = _arithmetic(problem, problem.n, points)
    bench = ScaledProblem(problem, code, order)
    z = code.array(points)
    if code.format == problem.format:
        target = bench.values(truth)
    else:
        wide, basis, y = _in_wider_format(bench)
        with wide.rounding():
            values = evaluators.horner(basis, solvers.fixed_pivot(basis, y), wide.array(results(z)))
        target = code.array(results(values))
    to_user = code.format.precision - problem.format.precision - bench.exponents[0]
    for trials in _trials(problem.n):
        for name, method in (_stable_methods(bench.basis) if methods is None else methods).items():
            with code.rounding():
                runs = method(bench.basis, bench.data[trials], z)
            yield name, bench.log_errors(runs, target, trials) + to_user


def _stable_methods(basis: NewtonBasis) -> dict[str, evaluators.Evaluator]:
    methods: dict[str, evaluators.Evaluator] = {
        name: partial(evaluators.newton, solve, evaluators.horner)
        for name, solve in solvers.stable_solvers(basis).items()
    }
    methods["a forward sum"] = partial(evaluators.newton, solvers.fixed_pivot, evaluators.forward_sum)
    return methods | evaluators.direct_methods(basis)


def in_good_orders(problem: Problem, points: Sequence[Exact], truth: Sequence[Exact]) -> Iterator[np.ndarray]:
    """log2 of the errors of the stable methods. Only the table's depend much on which good order it is."""
    methods: dict[str, evaluators.Evaluator] | None = None
    for order in orders.good_orders(problem):
        yield from (errors for _, errors in value_errors(problem, points, truth, order, methods))
        methods = {"table": partial(evaluators.newton, solvers.neighbour_table, evaluators.horner)}


def of_values(problem: Problem, points: Sequence[Exact], entries: CheckedNumbers) -> Iterator[np.ndarray]:
    """One ratio for all the points. Where the data determine no digit, any finite value will do."""
    chosen = telling_points(entries)
    determined = entries.unit < entries.size - _DETERMINED
    ceiling = far_worse_than_the_data_allow(problem.n)
    z, truth = ([numbers[i] for i in chosen] for numbers in (points, entries.expected))
    for errors in in_good_orders(problem, z, truth):
        ratios = log_ratio(errors, entries.unit[chosen])
        highest = min(ratios[determined[chosen]].max(initial=-np.inf), float(ceiling))
        yield np.where(determined, highest, np.inf)


def floor_of_values(n: int) -> float:
    """Every method chains n roundings, and some stable one errs by this much on almost any data."""
    return math.log2(max(0.75, math.sqrt(n) / 8))
