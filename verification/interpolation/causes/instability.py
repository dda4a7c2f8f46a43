"""The kinds `order`, `range`, `unstable` and `cancellation`: a correct code, which fails all the same."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mpinterp.toolkit import exact, is_nonfinite, log2_modulus
from verification.arithmetic import results
from verification.inputs.arrays import Array, log2s
from verification.inputs.points import Points
from verification.interpolation import envelopes
from verification.interpolation.causes.failure import Failure, Model
from verification.interpolation.problem import Problem
from verification.interpolation.replays import evaluators, orders, solvers
from verification.interpolation.replays.orders import ScaledProblem
from verification.interpolation.replays.solvers import NewtonBasis
from verification.reports.causes import Cause, Kind
from verification.reports.entries import log2_ratio

_ALIKE = 7  # bits by which the errors of two correct codes may differ at a point, in a bad order
_PATTERN = 4  # entries; fewer errors than this are alike in size by chance
_LEAST_SPREAD = 8  # bits over which errors must vary to form a pattern; else only their size is alike
_CORRELATED = 0.6  # the least rank correlation of two runs of one unstable method
_DEVIATIONS = 2.5  # standard deviations by which it must exceed that of unrelated errors
_HUGE = 1e6  # a logarithm that stands for infinity
_AS_MUCH = 3  # bits within which a less stable method is said to lose as much
_BESIDE = 8  # bits by which a point beside a node is nearer to it than to the next one
_FEW_ULPS = 4  # bits: the error, in ulps, of two rounded numbers whose difference cancels
_LOST_BITS = 12  # so many trailing zeros of a difference are no chance
_MOST_MATRIX_NODES = 1500
_MOST_EXPANDED = 64
_MOST_NODES = 20_000
ReplayMethod = Callable[[NewtonBasis, np.ndarray], np.ndarray]
_SHARE_NOT_WORSE = 0.9  # of the failing entries must be no worse than the replay's
_SHARE_NOT_BETTER = 0.75  # of the inexact entries must be no better; some are right by luck


class Replay(NamedTuple):
    """A correct algorithm, and what it gives for the case's window when it runs as a user would write it."""

    name: str
    method: ReplayMethod
    numbers: np.ndarray
    is_less_stable: bool = False


def _at_points(
    evaluate: evaluators.Evaluator, z: np.ndarray, basis: NewtonBasis, data: np.ndarray
) -> np.ndarray:
    return evaluate(basis, data, z)


def correct_replays(failure: Failure) -> list[Replay]:
    """Run every known correct algorithm on the failure's data."""
    if failure.count > failure.code.affordable(_MOST_NODES):
        return []
    basis = failure.basis
    from_coefficients = failure.given is not None
    data = failure.code.array(failure.given) if failure.given is not None else failure.y[: failure.count]
    if not failure.has_values:
        return [
            Replay(name, solve, solve(basis, data)) for name, solve in solvers.known_solvers(basis).items()
        ]
    stable = evaluators.EVALUATORS
    if not from_coefficients:
        stable = evaluators.newton_methods(basis) | evaluators.direct_methods(basis)
    most_nodes = failure.code.affordable(evaluators.MOST_NEVILLE_NODES)
    replays = []
    for name, evaluate in (
        stable | evaluators.less_stable_methods(basis, from_coefficients, most_nodes)
    ).items():
        method = partial(_at_points, evaluate, failure.points)
        replays.append(Replay(name, method, method(basis, data), name not in stable))
    return replays


def _log2_errors(failure: Failure, numbers: list) -> np.ndarray:
    true = [failure.entries.expected[i] for i in failure.window]
    return log2s([z if is_nonfinite(z) else z - t for z, t in zip(numbers, true)])


def _rise_together(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether two lists of sizes are correlated in rank, by more than chance would give."""
    ranks = np.argsort(np.argsort([first, second]))
    return bool(np.asarray(np.corrcoef(ranks))[0, 1] >= max(_CORRELATED, _DEVIATIONS / len(first) ** 0.5))


def _fails_alike(failure: Failure, replay: Replay) -> bool:
    """Tell whether the replay gives the user's numbers, or errors that rise and fall with theirs."""
    entries = failure.entries
    window = failure.window
    own = entries.log2_error[window]
    errors = _log2_errors(failure, results(replay.numbers))
    allowed = entries.log2_allowed[window]
    if not (errors > allowed).any():
        return False
    if failure.explains(failure.fit(replay.numbers)):
        return True
    reach = np.maximum(errors, allowed)
    if not failure.has_values:  # an overflow may come an entry or two earlier in another code
        ratios = np.maximum.accumulate(log2_ratio(reach, entries.log2_unit[window]))
        reach = np.r_[ratios, ratios[-1], ratios[-1]][2:] + entries.log2_unit[window]
    failing = own > allowed
    inexact = np.maximum(own, errors) > entries.log2_unit[window] + 2
    if inexact.sum() < _PATTERN:
        return bool((own[failing] == np.inf).all() and (reach[failing] == np.inf).all())
    sizes = np.clip(errors[inexact], -_HUGE, _HUGE)
    if np.ptp(sizes) < _LEAST_SPREAD and sizes.max() < _HUGE:
        return False
    if failure.has_values and sizes.max() < _HUGE and not _rise_together(sizes, own[inexact]):
        return False
    with np.errstate(invalid="ignore"):
        not_worse = np.mean(own[failing] <= reach[failing] + _ALIKE) >= _SHARE_NOT_WORSE
        not_better = np.mean(own[inexact] >= errors[inexact] - _ALIKE) >= _SHARE_NOT_BETTER
        return bool(not_worse and not_better and (own <= reach + 2 * _ALIKE).all())


def _in_range(failure: Failure, replay: Replay) -> np.ndarray:
    """Return log2 of the errors that the replay has when powers of two keep it in range."""
    problem = failure.problem
    bench = ScaledProblem(problem, failure.code, envelopes.listed_order(problem, failure.count))
    run = results(replay.method(bench.basis, bench.data[0]))
    if failure.has_values:
        return _log2_errors(failure, bench.unscaled_values(run))
    return _log2_errors(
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
    smallest = problem.log2_weight_sums[:count].min() + problem.log2_sizes[-1] + problem.log2_roundoff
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
    unit = (
        ordered.log2_roundoff
        + ordered.log2_sizes
        + ordered.log2_weight_sums
        - np.arange(ordered.n) * ordered.log2_scale
    )
    envelope = next(envelopes.of_coefficients(ordered, truth, unit))
    return bool((envelope < envelopes.log2_stability_limit(np.arange(ordered.n))).all())


def order(failure: Failure, algorithm: str = "a correct recurrence") -> Cause:
    text = (
        f"the code itself looks correct, but the nodes are not in Leja order, and in this order {algorithm} "
        "loses far more than the data allow"
    )
    if _leja_order_cures(failure):
        text += ". Reorder the nodes and their samples with mpinterp.leja_order, which cures it in a replay"
    return Cause(Kind.ORDER, text)


def of_a_correct_code(failure: Failure, replays: list[Replay]) -> Cause | None:
    """Return `range`, `order` or `unstable`, if a correct algorithm fails as the user's code does."""
    stable = [replay for replay in replays if not replay.is_less_stable]
    if failure.given is None and (cause := _range_or_order(failure, stable)):
        return cause
    for replay in replays:
        text = (
            f"these are the numbers of {replay.name}. The code is correct, but that method is unstable here"
        )
        model = Model(Kind.UNSTABLE, text, replay.numbers)
        if failure.explains(failure.fit(model.numbers)) and failure.is_convincing(model):
            return Cause(model.kind, model.text)
    return None


def _range_or_order(failure: Failure, replays: list[Replay]) -> Cause | None:
    entries = failure.entries
    window = failure.window
    nodes = failure.nodes.n if failure.has_values else window
    far = entries.log2_unit[window] + envelopes.log2_stability_limit(nodes)
    allowed = entries.log2_allowed[window]
    for replay in replays:
        if "[-2, 2]" in replay.name or not _fails_alike(failure, replay):
            continue
        plain = _log2_errors(failure, results(replay.numbers))
        kept = _in_range(failure, replay)
        if (plain > np.maximum(kept, allowed)).any() and (kept <= np.maximum(allowed, far)).all():
            return _range(failure, replay)
        depends_on_order = "barycentric" not in replay.name
        is_unstable = (kept > allowed).any() and not failure.nodes.is_well_ordered and depends_on_order
        if is_unstable and (failure.has_values or failure.explains(failure.fit(replay.numbers))):
            return order(failure, replay.name)
    return None


def losing_as_much(failure: Failure, replays: list[Replay]) -> tuple[str, ...]:
    """Return a note if a less stable method has errors of the user's size. A size names no cause."""
    units = failure.entries.log2_unit[failure.window]
    own = log2_ratio(failure.entries.log2_error[failure.window], units).max()
    for replay in replays:
        if replay.is_less_stable and own < np.inf:
            ratio = log2_ratio(_log2_errors(failure, results(replay.numbers)), units).max()
            if abs(ratio - own) <= _AS_MUCH:
                return (f"{replay.name} loses about as much here, but so would many a bug",)
    return ()


def _solved(matrix: np.ndarray, y: np.ndarray) -> np.ndarray:
    with suppress(np.linalg.LinAlgError):
        return np.linalg.solve(matrix, y)
    return y * np.nan


def _multiplied_out(failure: Failure) -> Iterator[np.ndarray]:
    """Yield power coefficients, the highest first: from Lagrange's form, as in SciPy, or from Newton's."""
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


def _reordered(failure: Failure) -> Iterator[Model]:
    """Model a correct scheme that first puts the nodes into an unstable order of its own."""
    x, y, z = failure.x, failure.y, failure.points
    text = (
        "these are the values of {}, with the nodes {}. The code is correct, but that order is unstable; "
        "keep the nodes in Leja order"
    )
    for name, order in (("rising", np.argsort(x)), ("falling", np.argsort(x)[::-1])):
        for solve in failure.recurrences:
            values = failure.finished(failure.solved(solve, x[order], y[order]), x[order])
            yield Model(Kind.ORDER, text.format("the Newton form", f"sorted, {name}"), values)
    orders = [np.argsort(abs(x - point), kind="stable") for point in z]
    methods = evaluators.NEVILLE | evaluators.newton_methods(failure.basis)
    first = failure.entries.log2_excess[failure.window].argmax()
    for name, evaluate in methods.items():

        def at(i: int, evaluate: evaluators.Evaluator = evaluate) -> Any:
            return evaluate(failure.basis_on(x[orders[i]]), y[orders[i]], z[i : i + 1])[0]

        if results(np.array([at(int(first))])) == failure.got(
            [failure.window[first]]
        ):  # else it is another code
            values = np.array([at(i) for i in range(len(z))])
            yield Model(
                Kind.ORDER, text.format(name.partition(" by ")[0], "nearest to each point first"), values
            )


def less_stable_methods(failure: Failure) -> Iterator[Model]:
    """Model the correct methods that lose more than the data allow. LAPACK has only binary32 and binary64."""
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
    if n <= evaluators.MOST_NEVILLE_NODES and failure.nodes.is_well_ordered:
        yield from _reordered(failure)
    text = f"these are the values of the polynomial multiplied out into powers. {remedy}"
    if n <= _MOST_EXPANDED:
        for powers in _multiplied_out(failure):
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


def _is_a_cancelled_difference(failure: Failure) -> bool:
    """Tell whether the first wrong coefficient is the difference of two rounded neighbours, over a gap.

    Times that gap, it is then a whole number of their ulps, and is off by only a few.
    """
    k = failure.first
    (got,) = failure.got([k])
    if not k or is_nonfinite(got) or got.imag:
        return False
    neighbour = failure.entries.expected[k - 1]
    half_ulp = failure.nodes.format.ulp(neighbour) / 2  # the other may lie below a power of two
    for gap in results(failure.x[k] - failure.x[:k]):
        ulps = (got * gap / half_ulp).real
        is_short = log2_modulus(ulps) < failure.nodes.format.precision - _LOST_BITS - _FEW_ULPS
        is_whole = log2_modulus(ulps - round(ulps)) < -_LOST_BITS
        is_near = log2_modulus(failure.entries.differences[k] * gap / half_ulp) <= _FEW_ULPS
        if ulps and is_short and is_whole and is_near:
            return True
    return False


def cancellation(failure: Failure, replays: list[Replay]) -> Cause | None:
    """Under `accuracy="relative"`, recognise the errors of subtracting rounded numbers."""
    if not (_is_a_cancelled_difference(failure) or any(_fails_alike(failure, replay) for replay in replays)):
        return None
    return Cause(
        Kind.CANCELLATION,
        "cancellation: the errors are those of subtracting rounded numbers that are nearly equal. They are "
        "small against the data, but not against the coefficients. For relative accuracy, compute the "
        "divided differences from f itself (for exp, by scaling and squaring), or in a higher precision",
    )


def cancellation_beside_nodes(failure: Failure) -> Cause | None:
    """Recognise a derivative that divides the rounding of p(z) - y[j] by z - x[j].

    That predicts which points fail, namely those beside a node, and by how much each does.
    """
    nodes, entries = failure.nodes, failure.entries
    if failure.z is None or failure.given is not None or not nodes.order or nodes.n < 2:
        return None
    points = Points(failure.z, nodes.frame)
    wrong = entries.failures
    if len(wrong) == len(points) or len(wrong) * nodes.n > _MOST_NODES**2:
        return None
    for i in wrong.tolist():
        distances = np.abs(nodes.points.minus(points, i))
        nearest, second = np.log2(np.partition(distances, 1)[:2]) + nodes.log2_scale
        predicted = failure.problem.log2_sizes[-1] + nodes.log2_roundoff - nodes.order * nearest
        is_as_predicted = -_LOST_BITS < entries.log2_error[i] - predicted <= _FEW_ULPS
        if not (nearest < second - _BESIDE and is_as_predicted):
            return None
    return Cause(
        Kind.CANCELLATION,
        "cancellation: the wrong points lie beside nodes, and each errs by a rounding of the "
        "samples over its "
        "distance from the node, as when (p(z) - y[j]) / (z - x[j]) is computed as written. Interpolate the "
        "derivatives at the nodes instead, or differentiate the Newton form",
    )
