"""Fast approximate sums over many nodes, from which their condition scales are computed."""

import math
from collections.abc import Callable

import numpy as np

# Sums of weights_j kernel(|z - x_j|) over real points, to about nine digits, in O(n^1.5) operations.
#
# The sorted sources are cut into groups. Seen from three half-widths away or more, the kernel on a
# group is a polynomial of low degree, so the group acts as a few Chebyshev points do.

_ORDER = 12  # the error falls by 3 + sqrt(8) with each
_ANGLES = np.pi * (np.arange(_ORDER) + 0.5) / _ORDER
_TO_PROXIES = np.cos(np.outer(_ANGLES, np.arange(_ORDER))) * np.r_[1, np.full(_ORDER - 1, 2)] / _ORDER
_REACH = 4  # cells of the grid, within which the logarithm is smoothed
_CHUNK = 2**16  # distances at a time: they stay in the cache

SumKernel = Callable[[np.ndarray], np.ndarray]


def _direct(sources: np.ndarray, weights: np.ndarray, targets: np.ndarray, kernel: SumKernel) -> np.ndarray:
    result = np.empty(len(targets))
    step = max(1, _CHUNK // len(sources))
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
    """For each angle, the first of four points of a grid on the circle, and their Lagrange weights."""
    position = angles * (size / (2 * np.pi))
    first = position.astype(int)
    t = position - first
    inner = t * (t - 1)
    outer = (t + 1) * (t - 2)
    return first - 1, [-inner * (t - 2) / 6, outer * (t - 1) / 2, -outer * t / 2, inner * (t + 1) / 6]


def log_potential(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """sum log2 |target - source| to about two digits, for points of [-2, 2] that are even in the angle.

    With x = 2 cos t, each factor is |2 sin((t - s) / 2)| |2 sin((t + s) / 2)|, so the sum is a convolution
    on the circle. A smoothed kernel is convolved by FFT, and the near pairs are corrected one by one. A
    source at a target is left out.
    """
    if len(sources) * len(targets) < 2**16:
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
    """In each of so many cells, equal in angle, the two points of the Gauss rule for its weights."""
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
    """log2 of the sums for a range's `nodes`, with weights 2^`logs`; `points` stand for the earlier nodes."""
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
