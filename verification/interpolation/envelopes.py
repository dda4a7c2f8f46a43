"""What stable algorithms achieve on the user's own problem, in the user's format.

An envelope is log2 of the ratio error / (unit roundoff * condition scale) that they reach at each entry. The
generators here yield one envelope after another, the cheapest first, so that a check can stop as soon as the
user's errors are covered. A run that exceeds the stability limit is unstable on this problem, and is left
out.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, results
from verification.inputs.arrays import BINARY64, floats
from verification.interpolation.problem import Problem
from verification.interpolation.replays import evaluators, orders, solvers
from verification.interpolation.replays.orders import Order, ScaledProblem
from verification.interpolation.replays.solvers import NewtonBasis
from verification.reports.entries import CheckedNumbers, log2_ratio
from verification.verdict import MARGIN

_SHORT = 2048  # nodes on which a replay costs little beside the reference
_LONG = 20_000  # nodes beyond which only the user's own data are replayed, and no multiples
_POINTS = 96  # at which values are replayed
DETERMINED_BITS = 4  # bits of a value that must survive the rounding of the data for it to be judged


def log2_stability_limit(nodes: np.ndarray | int) -> np.ndarray:
    """Return the largest ratio that counts as stable, for an entry that depends on so many nodes.

    It grows as the square of their number, as the error bound of the textbook's table does in a Leja order.
    """
    return np.log2(4 * (nodes + 16.0) ** 2)


def _trials(n: int) -> list[slice]:
    if n <= _SHORT // 4:
        return [slice(None)]
    return [slice(1)] if n > _LONG else [slice(1), slice(1, None)]


def _arithmetic(problem: Problem, nodes: int, points: Sequence[Exact] = ()) -> Arithmetic:
    """Return the user's own problem in its format.

    Where that is slow, binary64 stands in: ratios hardly depend on the format.
    """
    code = Arithmetic.for_data(problem.format, problem.x, problem.y, points)
    too_slow = nodes > code.affordable(_SHORT) and code.emulated
    return Arithmetic(BINARY64) if too_slow and problem.points.are_apart(problem.ranks) else code


def _in_wider_format(bench: ScaledProblem) -> tuple[Arithmetic, NewtonBasis, np.ndarray]:
    """Return a stand-in's rounded problem in a wider arithmetic, which gives the truth for it."""
    wide = bench.code.wider()
    assert bench.basis.shrink is not None
    x, shrink, y = (wide.array(results(row)) for row in (bench.basis.x, bench.basis.shrink, bench.data[0]))
    return wide, NewtonBasis(x, bench.basis.previous, shrink, bench.basis.order), y


def listed_order(problem: Problem, count: int) -> Order:
    return Order(np.arange(count), -problem.log2_weight_sums[:count])


def _in_windows(ratios: np.ndarray, n: int) -> np.ndarray:
    """Return the largest ratio up to the end of each dyadic window, growing as sqrt(k) past the last."""
    count = len(ratios)
    ends = [2**k for k in range(3, 30) if 1.5 * 2**k <= count] + [count]
    highest = np.maximum.accumulate(ratios)[np.array(ends) - 1]
    beyond = highest[-1] + np.log2(np.arange(count, n) / count) / 2
    return np.r_[np.repeat(highest, np.diff(ends, prepend=0)), beyond]


def of_coefficients(problem: Problem, truth: Sequence[Exact], unit: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the growing ratios that stable solvers reach on the coefficients.

    `truth` and `unit` are in the nodes' own variable.
    """
    n = problem.n
    ceiling = log2_stability_limit(np.arange(n))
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
                ratios = log2_ratio(bench.log2_errors(runs, target, trials), own_unit)
                is_unstable = np.logical_or.accumulate(ratios > ceiling[:count])
                yield np.minimum(_in_windows(np.where(is_unstable, -np.inf, ratios), n), ceiling)


def value_errors(
    problem: Problem,
    points: Sequence[Exact],
    truth: Sequence[Exact],
    order: Order,
    methods: dict[str, evaluators.Evaluator] | None = None,
) -> Iterator[np.ndarray]:
    """Yield log2 of each method's largest error at each point. The default is the stable methods."""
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
        for method in (methods or _stable_methods(bench.basis)).values():
            with code.rounding():
                runs = method(bench.basis, bench.data[trials], z)
            yield bench.log2_errors(runs, target, trials) + to_user


def _stable_methods(basis: NewtonBasis) -> dict[str, evaluators.Evaluator]:
    methods: dict[str, evaluators.Evaluator] = {
        name: partial(evaluators.newton, solve, evaluators.horner)
        for name, solve in solvers.stable_solvers(basis).items()
    }
    methods["a forward sum"] = partial(evaluators.newton, solvers.fixed_pivot, evaluators.forward_sum)
    return methods | evaluators.direct_methods(basis)


def in_good_orders(problem: Problem, points: Sequence[Exact], truth: Sequence[Exact]) -> Iterator[np.ndarray]:
    """Yield log2 of the errors of the stable methods. Only the table's depend much on the order."""
    methods: dict[str, evaluators.Evaluator] | None = None
    for order in orders.good_orders(problem):
        yield from value_errors(problem, points, truth, order, methods)
        methods = {"table": partial(evaluators.newton, solvers.neighbour_table, evaluators.horner)}
    if problem.is_well_ordered:
        yield from value_errors(problem, points, truth, listed_order(problem, problem.n))


def at_points(
    points: Sequence[Exact],
    entries: CheckedNumbers,
    replay: Callable[[list[Exact], list[Exact]], Iterator[np.ndarray]],
    log2_limit: float,
) -> Iterator[np.ndarray]:
    """Yield envelopes for values. `replay` gives log2 of each method's errors, from points and true values.

    A point is allowed the largest ratio on a fixed sample of the points, or else the ratio at that point
    itself. The latter is computed only where the user's error needs it.
    """
    count = len(points)
    by_place = np.argsort(floats(points).real, kind="stable")
    spread = by_place[np.linspace(0, count - 1, min(count, _POINTS)).astype(int)]
    is_determined = entries.log2_unit < entries.log2_size - DETERMINED_BITS
    own = np.where(is_determined, log2_ratio(entries.log2_error, entries.log2_unit), -np.inf)
    worst = np.argsort(-own, kind="stable")[: _POINTS // 3]
    envelope = np.full(count, -np.inf)

    def raised_at(indices: np.ndarray) -> Iterator[np.ndarray]:
        chosen = np.union1d(spread, indices)
        is_in_sample = np.isin(chosen, spread) & is_determined[chosen]
        for errors in replay([points[i] for i in chosen], [entries.expected[i] for i in chosen]):
            ratios = log2_ratio(errors, entries.log2_unit[chosen])
            highest = ratios[is_in_sample].max(initial=-np.inf)
            if highest <= log2_limit:
                np.maximum(envelope, highest, out=envelope)
                envelope[chosen] = np.maximum(envelope[chosen], np.minimum(ratios, log2_limit))
                yield envelope.copy()

    yield from raised_at(worst)
    is_uncovered = own > envelope + math.log2(MARGIN)
    if not is_uncovered[worst].all() and len(
        rest := np.setdiff1d(np.flatnonzero(is_uncovered), [*worst, *spread])
    ):
        yield from raised_at(rest)


def of_values(problem: Problem, points: Sequence[Exact], entries: CheckedNumbers) -> Iterator[np.ndarray]:
    """Yield envelopes for values from samples. Where the data determine no digit, any number will do."""
    anything = np.where(entries.log2_unit < entries.log2_size - DETERMINED_BITS, -np.inf, np.inf)
    yield anything
    limit = float(log2_stability_limit(problem.n))
    for envelope in at_points(points, entries, partial(in_good_orders, problem), limit):
        yield np.maximum(envelope, anything)


def log2_least_ratio_of_values(n: int) -> float:
    """Return log2 of the ratio that any evaluation is granted.

    Every method chains n roundings, and some stable one errs by this much on almost any data.
    """
    return math.log2(max(0.75, math.sqrt(n) / 8))
