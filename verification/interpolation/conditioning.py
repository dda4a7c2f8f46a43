"""How much errors in the samples can grow in coefficients and values.

All results are log2, in a frame's variable.
With w_kj = 1 / prod_{i<=k, i!=j} (x_j - x_i), a_k = sum_j w_kj f_j. So a change of at most 1 in every
sample moves a_k by at most sum_j |w_kj|, and p(z) by at most the Lebesgue function sum_j |l_j(z)|.
"""

import numpy as np

from verification.inputs.points import Points
from verification.interpolation.weight_sums import kernel_sums, log_potential, peeled_sums

_CHUNK = 25_000  # weights that are peeled together, and stay in the cache
_MANY = 30_000  # nodes, above which merging points is faster than the exact sums
_MOST_UNEVEN = 8  # places by which a node may be off an even spread; Leja orders stay within 3
_ORDER_PROBE = 400  # nodes; a bad order shows long before


def _log_weights(x: Points) -> np.ndarray:
    """|w_j| for all the nodes, which are distinct."""
    if x.are_separated:
        return -kernel_sums(x.high, np.ones(len(x)), x.high, np.log2)
    return np.array([-np.log2(np.abs(np.delete(x.minus(x, k), k))).sum() for k in range(len(x))])


def _peeled(x: Points) -> np.ndarray:
    """The weight sums by taking the nodes off from the last: three passes a node, and no logarithm."""
    logs = _log_weights(x)
    sums = np.zeros(len(x))
    scratch = np.empty(_CHUNK)
    places = x.high.tolist()
    with np.errstate(all="raise"):
        for start in range(0, len(x), _CHUNK):
            weights = np.exp2(logs[start : start + _CHUNK] - logs.max())
            own = x.high[start : start + _CHUNK]
            gaps = scratch[: len(weights)]
            for k in range(len(x) - 1, start - 1, -1):
                sums[k] += weights.sum()
                if k - start < len(weights):  # node k is this chunk's last
                    weights = weights[:-1]
                    own = own[:-1]
                    gaps = gaps[:-1]
                weights *= np.abs(np.subtract(own, places[k], out=gaps), out=gaps)
    return np.log2(sums) + logs.max()


def _logarithmic(x: Points, ranks: np.ndarray) -> np.ndarray:
    """The weight sums at any range, and for repeated nodes.

    The r-th repeat of a node holds the coefficient of h^r in (1 + h + h^2 + ...) / prod (|x - x_i| - h),
    which bounds the series of the true weights.
    """
    logs = np.zeros(len(x))
    last = np.zeros(len(x), bool)
    sums = np.empty(len(x))
    order = np.lexsort((np.arange(len(x)), x.low.imag, x.low.real, x.high.imag, x.high.real))
    previous = np.empty(len(x), int)
    previous[order] = np.roll(order, 1)
    layers = [np.flatnonzero(ranks == rank) for rank in range(ranks.max() + 1)]
    for k in range(len(x)):
        distances = np.abs(x.minus(x, k))
        same = distances == 0
        steps = np.log2(np.where(same, 1, distances))
        logs[layers[0]] -= steps[layers[0]]
        for layer in layers[1:]:
            moved = layer[~same[layer]]
            logs[moved] = np.logaddexp2(logs[moved], logs[previous[moved]]) - steps[moved]
        last[same] = False
        last[k] = True
        sums[k] = np.logaddexp2.reduce(logs[last])
    return sums


def _is_evenly_spread(x: np.ndarray) -> bool:
    """Whether each prefix of 2^k nodes is about even in the angle, as in a Leja order."""
    angles = np.arccos(np.clip(x / 2, -1, 1)) / np.pi
    for count in (len(x) >> k for k in range(len(x).bit_length() - 6)):
        ranks = np.sort(angles[:count]) * count
        if np.abs(ranks - np.arange(count)).max() > _MOST_UNEVEN:
            return False
    return True


def weight_sums(x: Points, ranks: np.ndarray) -> np.ndarray:
    """sum_j |w_kj| for each k. `ranks` says how often each node came before."""
    if len(x) > _MANY and x.are_separated and _is_evenly_spread(x.high):
        return peeled_sums(x.high, -log_potential(x.high, x.high), np.empty(0), np.empty(0))
    if x.are_separated:
        try:
            return _peeled(x)
        except FloatingPointError:  # badly spread nodes: the weights leave the range
            pass
    return _logarithmic(x, ranks)


def is_well_ordered(x: Points, sums: np.ndarray) -> bool:
    """Whether the first nodes predict the data at each next one without amplifying their errors much.

    sums_k + log2 |w_k(x_k)| is log2 of 1 plus the Lebesgue function of the earlier nodes at x_k. That
    grows more slowly than k in a Leja order, and exponentially in a sorted one.
    """
    count = min(len(x), _ORDER_PROBE)
    high = x.high[:count]
    low = x.low[:count]
    distances = np.abs((high[:, None] - high) + (low[:, None] - low))
    with np.errstate(divide="ignore"):
        log2_basis = np.log2(distances, out=np.zeros((count, count)), where=np.tri(count, k=-1, dtype=bool))
    growth = sums[:count] + log2_basis.sum(axis=1)
    return bool((growth <= 3 + 1.25 * np.log2(np.arange(count) + 1)).all())


def perturbation(
    x: Points, coefficients: np.ndarray, of_samples: np.ndarray, of_nodes: np.ndarray
) -> np.ndarray:
    """To first order, the most that each a_k moves if samples and nodes move by these plain amounts.

    Moving node j by d, with its sample fixed, acts on a_k as moving the sample by -d p_k'(x_j) does.
    """
    basis = np.ones_like(x.high)
    slope = np.zeros_like(x.high)
    derivative = np.zeros(len(x), complex if not x.is_real or coefficients.dtype.kind == "c" else float)
    result = np.empty(len(x))
    with np.errstate(all="ignore"):
        for k in range(len(x)):
            derivative += coefficients[k] * slope
            gaps = x.minus(x, k)
            slope = slope * gaps + basis
            basis = basis * gaps
            moved = of_samples[: k + 1] + of_nodes[: k + 1] * np.abs(derivative[: k + 1])
            result[k] = np.log2((moved / np.abs(slope[: k + 1])).sum())
    return np.where(np.isnan(result), np.inf, result)


def lebesgue(x: Points, z: Points, log_factors: np.ndarray | None = None) -> np.ndarray:
    """sum_j |l_j(z)| factor_j at each z, for distinct nodes."""
    if not z.in_range:
        return np.full(len(z), np.inf)
    factors = np.zeros(len(x)) if log_factors is None else log_factors
    logs = _log_weights(x) + factors
    if not np.isfinite(top := logs.max()):
        return np.full(len(z), top)
    if x.are_separated and z.is_real:
        sums = kernel_sums(x.high, np.exp2(logs - top), z.high, np.reciprocal)
        result = top + np.log2(sums) + kernel_sums(x.high, np.ones(len(x)), z.high, np.log2)
        order = np.argsort(x.high)
        nearest = order[np.searchsorted(x.high[order], z.high).clip(max=len(x) - 1)]
        on_node = np.flatnonzero(x.high[nearest] == z.high)
        result[on_node] = factors[nearest[on_node]]
        rest = on_node[x.low[nearest[on_node]] != z.low[on_node]]  # beside a node, by less than binary64 sees
    else:
        result = np.empty(len(z))
        rest = np.arange(len(z))
    for i in rest:
        distances = np.abs(x.minus(z, i))
        if distances.all():
            steps = np.log2(distances)
            result[i] = steps.sum() + np.logaddexp2.reduce(logs - steps)
        else:
            result[i] = factors[distances.argmin()]
    return result


def hermite_lebesgue(x: Points, ranks: np.ndarray, z: Points) -> np.ndarray:
    """A bound of the Lebesgue function on repeated nodes. It does not depend on their order.

    In partial fractions, p(z) / W(z) is the sum over the nodes, and over s below a node's multiplicity
    m, of e_(m-1-s) / (z - x_j)^(s+1). Here e is the series at x_j of f (z - x_j)^m / W.
    """
    if not z.in_range:
        return np.full(len(z), np.inf)
    total = np.full(len(z), -np.inf)
    log_product = np.zeros(len(z))
    with np.errstate(all="ignore"):
        for j in np.flatnonzero(ranks == 0).tolist():
            gaps = x.minus(x, j)
            others = gaps[gaps != 0]
            multiplicity = len(gaps) - len(others)
            bounds = _inverse_series_sums(others, multiplicity)
            steps = np.log2(np.abs(z.minus(x, j)))
            log_product += multiplicity * steps
            for s in range(multiplicity):
                total = np.logaddexp2(total, bounds[multiplicity - 1 - s] - (s + 1) * steps)
        return np.where(np.isneginf(log_product), 0, total + log_product)


def _inverse_series_sums(gaps: np.ndarray, count: int) -> np.ndarray:
    """Running sums of the moduli of the first Taylor coefficients of 1 / prod (gap - h)."""
    radius = np.abs(gaps).min(initial=1)
    power_sums = [((radius / gaps) ** t).sum() for t in range(1, count)]
    series = [1.0]
    for t in range(1, count):
        series.append(np.dot(power_sums[:t], series[::-1]) / t)
    logs = np.log2(np.abs(series)) - np.arange(count) * np.log2(radius)
    return np.logaddexp2.accumulate(logs) - np.log2(np.abs(gaps)).sum()
