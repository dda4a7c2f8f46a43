"""How much errors in the samples can grow in coefficients and values.

All results are log2, in a frame's variable.
With w_kj = 1 / prod_{i<=k, i!=j} (x_j - x_i), a_k = sum_j w_kj f_j. So a change of at most 1 in every
sample moves a_k by at most sum_j |w_kj|, and p(z) by at most the Lebesgue function sum_j |l_j(z)|.
"""

import math
from collections.abc import Callable

import numpy as np

from verification.inputs.points import Points

_CHUNK = 25_000  # weights that are peeled together, and stay in the cache
_MANY = 30_000  # nodes, above which merging points is faster than the exact sums
_MOST_UNEVEN = 8  # places by which a node may be off an even spread; Leja orders stay within 3
_ORDER_PROBE = 400  # nodes; a bad order shows long before
_GROWTH_BITS = 3  # on Leja-ordered nodes the growth stays below 2^this times a power of the index
_GROWTH_POWER = 1.25  # and this is that power
_MOST_DIRECT_PAIRS = 2**16  # below this, the plain sum over all pairs is the faster


def _log_weights(x: Points) -> np.ndarray:
    """Return |w_j| for all the nodes, which are distinct."""
    if x.are_separated:
        return -kernel_sums(x.high, np.ones(len(x)), x.high, np.log2)
    return np.array([-np.log2(np.abs(np.delete(x.minus(x, k), k))).sum() for k in range(len(x))])


def _peeled(x: Points) -> np.ndarray:
    """Return the weight sums by taking the nodes off from the last: three passes a node, and no logarithm."""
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
    """Return the weight sums at any range, and for repeated nodes.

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
    """Tell whether each prefix of 2^k nodes is about even in the angle, as in a Leja order."""
    angles = np.arccos(np.clip(x / 2, -1, 1)) / np.pi
    for count in (len(x) >> k for k in range(len(x).bit_length() - 6)):
        ranks = np.sort(angles[:count]) * count
        if np.abs(ranks - np.arange(count)).max() > _MOST_UNEVEN:
            return False
    return True


def weight_sums(x: Points, ranks: np.ndarray) -> np.ndarray:
    """Return sum_j |w_kj| for each k. `ranks` says how often each node came before."""
    if len(x) > _MANY and x.are_separated and _is_evenly_spread(x.high):
        return peeled_sums(x.high, -log_potential(x.high, x.high), np.empty(0), np.empty(0))
    if x.are_separated:
        try:
            return _peeled(x)
        except FloatingPointError:  # badly spread nodes: the weights leave the range
            pass
    return _logarithmic(x, ranks)


def is_well_ordered(x: Points, sums: np.ndarray) -> bool:
    """Tell whether the first nodes predict the data at each next one without amplifying their errors much.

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
    return bool((growth <= _GROWTH_BITS + _GROWTH_POWER * np.log2(np.arange(count) + 1)).all())


def perturbation(
    x: Points, coefficients: np.ndarray, of_samples: np.ndarray, of_nodes: np.ndarray
) -> np.ndarray:
    """Return the most that each a_k moves, to first order, if samples and nodes move by these plain amounts.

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
    """Return sum_j |l_j(z)| factor_j at each z, for distinct nodes."""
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
    """Return a bound of the Lebesgue function on repeated nodes. It does not depend on their order.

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
    """Return running sums of the moduli of the first Taylor coefficients of 1 / prod (gap - h)."""
    radius = np.abs(gaps).min(initial=1)
    power_sums = [((radius / gaps) ** t).sum() for t in range(1, count)]
    series = [1.0]
    for t in range(1, count):
        series.append(np.dot(power_sums[:t], series[::-1]) / t)
    logs = np.log2(np.abs(series)) - np.arange(count) * np.log2(radius)
    return np.logaddexp2.accumulate(logs) - np.log2(np.abs(gaps)).sum()


# Sums of weights_j kernel(|z - x_j|) over real points, to about nine digits, in O(n^1.5) operations.
#
# The sorted sources are cut into groups. Seen from three half-widths away or more, the kernel on a
# group is a polynomial of low degree, so the group acts as a few Chebyshev points do.

_ORDER = 12  # the error falls by 3 + sqrt(8) with each
_ANGLES = np.pi * (np.arange(_ORDER) + 0.5) / _ORDER
_TO_PROXIES = np.cos(np.outer(_ANGLES, np.arange(_ORDER))) * np.r_[1, np.full(_ORDER - 1, 2)] / _ORDER
_REACH = 4  # cells of the grid, within which the logarithm is smoothed
_SUM_CHUNK = 2**16  # distances at a time: they stay in the cache

SumKernel = Callable[[np.ndarray], np.ndarray]


def _direct(sources: np.ndarray, weights: np.ndarray, targets: np.ndarray, kernel: SumKernel) -> np.ndarray:
    result = np.empty(len(targets))
    step = max(1, _SUM_CHUNK // len(sources))
    for start in range(0, len(targets), step):
        distances = np.abs(targets[start : start + step, None] - sources)
        distances[distances == 0] = 1  # log 1 = 0: a point exerts nothing on itself
        result[start : start + step] = np.einsum("ij,j->i", kernel(distances), weights)
    return result


def kernel_sums(
    sources: np.ndarray, weights: np.ndarray, targets: np.ndarray, kernel: SumKernel
) -> np.ndarray:
    if len(sources) < 1000 or len(targets) < 100:
        return _direct(sources, weights, targets, kernel)
    result = np.zeros(len(targets))
    for group in np.array_split(np.argsort(sources), math.isqrt(len(sources)) // 2):
        x = sources[group]
        w = weights[group]
        centre = (x[0] + x[-1]) / 2
        half = (x[-1] - x[0]) / 2
        near = np.abs(targets - centre) < 3 * half
        moments = w @ np.polynomial.chebyshev.chebvander((x - centre) / half, _ORDER - 1)
        result[near] += _direct(x, w, targets[near], kernel)
        result[~near] += _direct(
            centre + half * np.cos(_ANGLES), _TO_PROXIES @ moments, targets[~near], kernel
        )
    return result


def _spreading(angles: np.ndarray, size: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return, for each angle, the first of four points of a grid on the circle,
    and their Lagrange weights.
    """
    position = angles * (size / (2 * np.pi))
    first = position.astype(int)
    t = position - first
    inner = t * (t - 1)
    outer = (t + 1) * (t - 2)
    return first - 1, [-inner * (t - 2) / 6, outer * (t - 1) / 2, -outer * t / 2, inner * (t + 1) / 6]


def log_potential(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return sum log2 |target - source| to about two digits, for points of [-2, 2] that are even in the
    angle.

    With x = 2 cos t, each factor is |2 sin((t - s) / 2)| |2 sin((t + s) / 2)|, so the sum is a convolution
    on the circle. A smoothed kernel is convolved by FFT, and the near pairs are corrected one by one. A
    source at a target is left out.
    """
    if len(sources) * len(targets) < _MOST_DIRECT_PAIRS:
        return _direct(sources, np.ones(len(sources)), targets, np.log2)
    size = 2 ** math.ceil(math.log2(2 * _REACH * len(sources)))
    reach = 2 * np.pi * _REACH / size
    s, t = (
        2 * np.arctan2(np.sqrt(np.maximum(2 - x, 0)), np.sqrt(np.maximum(2 + x, 0)))
        for x in (sources, targets)
    )

    def smoothed(distance: np.ndarray) -> np.ndarray:
        """log(distance / reach), continued within the reach by its Taylor polynomial in the square."""
        v = 1 - (distance / reach) ** 2
        return -v * (1 / 2 + v * (1 / 4 + v * (1 / 6 + v / 8)))

    distances = 2 * np.pi * np.minimum(np.arange(size), size - np.arange(size)) / size
    near = smoothed(np.minimum(distances, reach)) + np.log(np.maximum(distances, reach))
    kernel = near + np.log(np.sinc(distances / (2 * np.pi)))
    first, weights = _spreading(s, size)
    charges = sum(np.bincount((first + k) % size, weight, size) for k, weight in enumerate(weights))
    field = np.fft.irfft(2 * np.fft.rfft(charges).real * np.fft.rfft(kernel).real, size)
    first, weights = _spreading(t, size)
    result = sum(field[first + k] * weight for k, weight in enumerate(weights))
    images = np.sort(np.r_[s, -s[s < reach], 2 * np.pi - s[s > np.pi - reach]])
    low, high = np.searchsorted(images, [t - reach, t + reach])
    rows = np.repeat(np.arange(len(t)), high - low)
    gaps = np.abs(t[rows] - images[np.arange(len(rows)) + (high - np.cumsum(high - low))[rows]])
    # At its own place a source has the factor 1, of which the mirror image would give |2 sin t|.
    is_end = np.abs(targets[rows]) == 2
    own = np.where(is_end, 1, 1 / np.maximum(2 * np.sin(t[rows]), 1e-300))
    corrections = np.log(np.where(gaps > 0, gaps, own) / reach) - smoothed(gaps)
    return (result + np.bincount(rows, corrections, len(t))) / math.log(2)


# sum_j g_j |prod_{i>k} (x_j - x_i)| for every k, to a few percent, in O(n log^2 n) operations.
#
# This is for nodes that are spread over [-2, 2] as Leja points are, about evenly in the angle. The range
# of k is halved again and again. For its first half, the weights are multiplied by the second half's
# factors. A range of d nodes sees only polynomials of degree d, so its weighted points are merged into a
# few for each of its nodes.

_DIRECT = 200  # nodes in a range that is peeled one factor at a time
_CELLS_PER_NODE = 2


def _merged(points: np.ndarray, logs: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Replace the points in each of so many cells, equal in angle, by the two of the Gauss rule for its
    weights.
    """
    if len(points) <= 3 * count:
        return points, logs
    _, cells = np.unique(
        (np.arccos(np.clip(points / 2, -1, 1)) * (count / np.pi)).astype(int), return_inverse=True
    )
    weights = np.exp2(logs - logs.max()) + 1e-300
    masses = np.bincount(cells, weights)
    shares = weights / masses[cells]
    means = np.bincount(cells, shares * points)
    offsets = points - means[cells]
    variances = np.bincount(cells, shares * offsets * offsets) + 1e-60
    skews = np.bincount(cells, shares * offsets * offsets * offsets) / (2 * variances)
    reach = np.sqrt(skews**2 + variances)
    upper_share = np.clip((1 - skews / reach) / 2, 1e-9, 1 - 1e-9)
    new_weights = np.r_[masses * upper_share, masses * (1 - upper_share)]
    return np.r_[means + skews + reach, means + skews - reach], np.log2(new_weights) + logs.max()


def peeled_sums(
    nodes: np.ndarray, logs: np.ndarray, points: np.ndarray, point_logs: np.ndarray
) -> np.ndarray:
    """Return log2 of the sums for a range's `nodes`, with weights 2^`logs`; `points` stand for the earlier
    nodes.
    """
    points, point_logs = _merged(points, point_logs, _CELLS_PER_NODE * len(nodes))
    everywhere = np.r_[points, nodes]
    all_logs = np.r_[point_logs, logs]
    if len(nodes) <= _DIRECT:
        terms = np.empty((len(nodes), len(everywhere)))
        terms[-1] = np.exp2(all_logs - all_logs.max())
        np.subtract(everywhere, nodes[1:, None], out=terms[:-1])
        for k in reversed(range(len(nodes) - 1)):
            terms[k] *= terms[k + 1]
        return np.log2(np.abs(terms, out=terms).sum(axis=1)) + all_logs.max()
    half = len(nodes) // 2
    before = len(points) + half
    second = peeled_sums(nodes[half:], logs[half:], everywhere[:before], all_logs[:before])
    moved = all_logs[:before] + log_potential(nodes[half:], everywhere[:before])
    return np.r_[peeled_sums(nodes[:half], moved[len(points) :], points, moved[: len(points)]), second]
