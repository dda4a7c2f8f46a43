"""The kinds `order`, `range`, `unstable` and `cancellation`: a correct code, which fails all the same."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mpinterp.toolkit import exact, is_nonfinite
from verification.arithmetic import results
from verification.inputs.arrays import Array, log2s
from verification.interpolation import envelopes
from verification.interpolation.causes.failure import Failure, Model
from verification.interpolation.problem import Problem
from verification.interpolation.replays import evaluators, orders, solvers
from verification.interpolation.replays.orders import ScaledProblem
from verification.interpolation.replays.solvers import NewtonBasis
from verification.reports.causes import Cause, Kind
from verification.reports.entries import log_ratio

_ALIKE = 7  # bits by which the errors of two correct codes may differ at a point, in a bad order
_PATTERN = 4  # entries; fewer errors than this are alike in size by chance
_MOST_MATRIX_NODES = 1500
_MOST_EXPANDED = 64
_MOST_NODES = 20_000
Method = Callable[[NewtonBasis, np.ndarray], np.ndarray]


class Replay(NamedTuple):
    """A correct algorithm, and what it gives for the case's window when it runs as a user would write it."""

    name: str
    method: Method
    numbers: np.ndarray


def correct_replays(failure: Failure) -> list[Replay]:
    if failure.count > failure.code.affordable(_MOST_NODES):
        return []
    methods: dict[str, Method] = dict(solvers.known_solvers(failure.basis))
    data = failure.code.array(failure.given) if failure.given is not None else failure.y[: failure.count]
    if failure.has_values:
        ways = evaluators.EVALUATORS
        if failure.given is None:
            ways = evaluators.newton_methods(failure.basis) | evaluators.direct_methods(failure.basis)
            if failure.count <= failure.code.affordable(evaluators.MOST_NEVILLE_NODES // 4) and not (
                failure.basis.repeats or failure.nodes.order
            ):
                ways |= evaluators.NEVILLE
        methods = {
            name: lambda basis, y, way=way: way(basis, y, failure.points) for name, way in ways.items()
        }  # type: ignore[misc]
    return [Replay(name, method, method(failure.basis, data)) for name, method in methods.items()]


def _log_errors(failure: Failure, numbers: list) -> np.ndarray:
    true = [failure.entries.expected[i] for i in failure.window]
    return log2s([z if is_nonfinite(z) else z - t for z, t in zip(numbers, true)])


def _fails_alike(failure: Failure, replay: Replay) -> bool:
    """Whether the replay gives the user's numbers, or errors of their size at every entry."""
    entries = failure.entries
    window = failure.window
    own = entries.error[window]
    errors = _log_errors(failure, results(replay.numbers))
    allowed = entries.allowed[window]
    if not (errors > allowed).any():
        return False
    if failure.explains(failure.fit(replay.numbers)):
        return True
    reach = np.maximum(errors, allowed)
    if not failure.has_values:  # an overflow may come an entry or two earlier in another code
        ratios = np.maximum.accumulate(log_ratio(reach, entries.unit[window]))
        reach = np.r_[ratios, ratios[-1], ratios[-1]][2:] + entries.unit[window]
    failing = own > allowed
    inexact = np.maximum(own, errors) > entries.unit[window] + 2
    if inexact.sum() < _PATTERN:
        return bool((own[failing] == np.inf).all() and (reach[failing] == np.inf).all())
    with np.errstate(invalid="ignore"):
        not_worse = np.mean(own[failing] <= reach[failing] + _ALIKE) >= 0.9
        not_better = np.mean(own[inexact] >= errors[inexact] - _ALIKE) >= 0.75
        return bool(not_worse and not_better and (own <= reach + 2 * _ALIKE).all())


def _in_range(failure: Failure, replay: Replay) -> np.ndarray:
    """log2 of the errors that the replay has when powers of two keep it in range."""
    problem = failure.problem
    bench = ScaledProblem(problem, failure.code, envelopes.listed_order(problem, failure.count))
    run = results(replay.method(bench.basis, bench.data[0]))
    if failure.has_values:
        return _log_errors(failure, bench.unscaled_values(run))
    return _log_errors(
        failure,
        [
            z * failure.ratio**k if not is_nonfinite(z) else z
            for k, z in enumerate(bench.unscaled_coefficients(run))
        ],
    )


def _mapping_cures(failure: Failure, replay: Replay) -> bool:
    problem = failure.problem
    count = failure.count
    x = failure.code.array(problem.frame.to_unit(problem.x[:count]))
    y = failure.code.array(
        [y * problem.frame.scale**r for y, r in zip(problem.y[:count], problem.ranks.tolist())]
    )
    a = solvers.fixed_pivot(NewtonBasis(x, problem.previous[:count]), y)
    smallest = problem.weight_sums[:count].min() + problem.sizes[-1] + problem.roundoff
    in_range = smallest > log2s([problem.format.smallest_normal])[0]
    return problem.frame.scale != 1 and in_range and bool((failure.code.log2(a) < np.inf).all())


def _range(failure: Failure, replay: Replay) -> Cause:
    problem = failure.problem
    text = (
        f"overflow or underflow: {replay.name} fails in the same way in {problem.format.name}, and is "
        "right once its numbers are kept in range"
    )
    if failure.ratio == 1 and _mapping_cures(failure, replay):
        text += f". The cause is the unscaled interval {problem.frame}: map the nodes to [-2, 2]"
    return Cause(Kind.RANGE, text)


def _leja_order_cures(failure: Failure) -> bool:
    problem = failure.problem
    indices = orders.leja(problem).indices.tolist()[: failure.code.affordable(_MOST_MATRIX_NODES)]
    x = [problem.x[j] for j in indices]
    nodes = Array(x)
    factorials = [exact(np.prod(np.arange(1, r + 1), dtype=object)) for r in problem.ranks[indices]]
    samples = Array([problem.y[j] * factorial for j, factorial in zip(indices, factorials)])
    ordered = Problem(problem.format, nodes, samples, None, derivatives=True)
    truth = ordered.coefficients()
    unit = ordered.roundoff + ordered.sizes + ordered.weight_sums - np.arange(ordered.n) * ordered.log_scale
    envelope = next(envelopes.of_coefficients(ordered, truth, unit))
    return bool((envelope < envelopes.far_worse_than_the_data_allow(np.arange(ordered.n))).all())


def order(failure: Failure, algorithm: str = "a correct recurrence") -> Cause:
    text = (
        f"the code itself looks correct, but the nodes are not in Leja order, and in this order {algorithm} "
        "loses far more than the data allow"
    )
    if _leja_order_cures(failure):
        text += ". Reorder the nodes and their samples with mpinterp.leja_order, which cures it in a replay"
    return Cause(Kind.ORDER, text)


def of_a_correct_code(failure: Failure, replays: list[Replay]) -> Cause | None:
    """`range` or `order`, if a correct algorithm fails as the user's code does."""
    if failure.given is not None:
        return None
    entries = failure.entries
    window = failure.window
    nodes = failure.nodes.n if failure.has_values else window
    far = entries.unit[window] + envelopes.far_worse_than_the_data_allow(nodes)
    allowed = entries.allowed[window]
    for replay in replays:
        if "[-2, 2]" in replay.name or not _fails_alike(failure, replay):
            continue
        plain = _log_errors(failure, results(replay.numbers))
        kept = _in_range(failure, replay)
        if (plain > np.maximum(kept, allowed)).any() and (kept <= np.maximum(allowed, far)).all():
            return _range(failure, replay)
        unstable = (
            (kept > allowed).any() and not failure.nodes.is_well_ordered and "barycentric" not in replay.name
        )
        if unstable and (failure.has_values or failure.explains(failure.fit(replay.numbers))):
            return order(failure, replay.name)
    return None


def _solved(matrix: np.ndarray, y: np.ndarray) -> np.ndarray:
    with suppress(np.linalg.LinAlgError):
        return np.linalg.solve(matrix, y)
    return y * np.nan


def _multiplied_out(failure: Failure) -> Iterator[np.ndarray]:
    """Power coefficients, the highest first: from Lagrange's form, as in SciPy, or from Newton's."""
    x = failure.x
    for divides_early in (True, False):
        total = np.zeros_like(failure.y)
        for j, sample in enumerate(failure.y):
            others = np.delete(x, j)
            term = np.array([sample if divides_early else 1], total.dtype)
            for node in others:
                term = np.convolve(
                    term, np.array([1, -node], x.dtype) / (x[j] - node if divides_early else 1)
                )
            total = total + (term if divides_early else term * sample / np.prod(x[j] - others))
        yield total
    for a in failure.coefficient_sets:
        nested = summed = a[:0]
        product = np.ones(1, x.dtype)
        for k in range(len(x)):
            factor = np.array([1, -x[-1 - k]], x.dtype)
            nested = np.polyadd(np.convolve(nested, factor) if k else nested, a[-1 - k :][:1])
            summed = np.polyadd(summed, a[k] * product)
            product = np.convolve(product, np.array([1, -x[k]], x.dtype))
        yield from (nested, summed)


def less_stable_methods(failure: Failure) -> Iterator[Model]:
    """LAPACK has only binary32 and binary64."""
    n = failure.nodes.n
    x = failure.x
    if failure.given is not None or n > _MOST_MATRIX_NODES or failure.nodes.ranks.any():
        return
    if failure.nodes.format.dtype not in (np.float32, np.float64):
        return
    remedy = "The code is correct, but this method is less stable than a recurrence for divided differences"
    newton = np.ones((n, n), x.dtype)
    newton[:, 1:] = np.cumprod(x[:, None] - x[:-1], axis=1)
    text = f"these are the numbers of LU with pivoting, on the triangular system. {remedy}"
    yield Model(Kind.UNSTABLE, text, failure.finished(_solved(newton, failure.y)))
    if failure.nodes.order or not failure.has_values:
        return
    text = f"these are the values of the polynomial multiplied out into powers. {remedy}"
    for powers in _multiplied_out(failure) if n <= _MOST_EXPANDED else ():
        yield Model(Kind.UNSTABLE, text, np.polyval(powers, failure.points))
    if np.isfinite(vandermonde := np.vander(x)).all():
        text = f"these are the values of power coefficients from the Vandermonde system. {remedy}"
        yield Model(Kind.UNSTABLE, text, np.polyval(_solved(vandermonde, failure.y), failure.points))
        yield Model(
            Kind.UNSTABLE, text, np.polyval(_solved(vandermonde[:, ::-1], failure.y)[::-1], failure.points)
        )
        with suppress(np.linalg.LinAlgError):
            yield Model(
                Kind.UNSTABLE, text, np.polyval(np.polyfit(x, failure.y, n - 1, full=True)[0], failure.points)
            )


def cancellation(failure: Failure, replays: list[Replay]) -> Cause | None:
    """Under `accuracy="relative"`: differencing rounded samples loses just as much."""
    if not any(_fails_alike(failure, replay) for replay in replays):
        return None
    return Cause(
        Kind.CANCELLATION,
        "cancellation: the errors are those of differencing rounded samples, as a replay shows. They are "
        "small against the data, but not against the coefficients. For relative accuracy, compute the "
        "divided differences from f itself (for exp, by scaling and squaring), or in a higher precision",
    )
