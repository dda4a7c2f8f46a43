"""How far the product tree can magnify an error: proven bounds, from binary64 values on a grid.

For a range u of the nodes let W_u = prod (x - x_i), and let E_u be the error of the computed W_u. If u
has the halves L and R, and its own step adds at most eta, then at every x of [-2, 2]

    |W_u| = |W_L| |W_R|,
    |E_u| <= |E_L| |W_R| + |W_L| |E_R| + eta,
    S_u = max(S_R, S_L |W_R|),

where S_u is the largest modulus of a product of u's last factors. Taken point by point, these keep the
cancellation between large and small factors that ball arithmetic loses by multiplying norms.

E_u and each such product are polynomials of degree d <= |u|. In the angle t of x = 2 cos t, such a
polynomial falls from its maximum no faster than cos(d t) does. On the points 2 cos(pi j / m) it therefore
reaches at least cos(pi d / 2 m) of that maximum, and so maxima on a grid give bounds.

One grid for all n nodes would cost O(n^2). The recurrences therefore run twice: within blocks of about
sqrt n nodes, each on a grid of its own, and then across the blocks, whose values come from FFTs.

Rounding: each value that enters is raised by a bound of its error, and by a floor that rules out
underflow. All later operations are on positive numbers, and `_SAFETY` covers their relative errors.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from mpinterp.lazy import np

_OVERSAMPLING = 1.25  # m / d
_SAFETY = 3.3  # above 1 / cos(pi / 2.5) = 3.24, with 2% left for the roundings
_FACTOR_ERROR = 2.0**-48  # of a node in binary64, a point of the grid, and their difference
_FFT_ERROR = 2.0**-36  # of the sum of the absolute inputs; a stage of an FFT adds less than 2^-50
_FLOOR = 2.0**-300
_CELLS = 2**15  # values at a time, which stay in the cache


class Level(NamedTuple):
    """log2 of the bounds, for all ranges at one level of the tree. `error` is in the tree's units."""

    error: float
    suffix: float


class _NodeValues(NamedTuple):
    """Upper bounds of |W|, |E| and S at each point."""

    product: np.ndarray
    error: np.ndarray
    suffix: np.ndarray


def step_error(size: int) -> int:
    """eta: a unit in each of the 2 size + 2 Laurent terms, and one for the product of two errors."""
    return 2 * size + 3


def _joined(left: _NodeValues, right: _NodeValues, size: int) -> _NodeValues:
    return _NodeValues(
        left.product * right.product + _FLOOR,
        left.error * right.product + left.product * right.error + step_error(size),
        np.maximum(right.suffix, left.suffix * right.product),
    )


def _grid_size(degree: int) -> int:
    """The least m with few prime factors that oversamples enough."""
    least = _OVERSAMPLING * degree
    return min(odd << max(0, math.ceil(math.log2(least / odd))) for odd in (1, 3, 5, 9, 15))


def _leaves(nodes: np.ndarray, grid: np.ndarray) -> _NodeValues:
    """`nodes` has a row for each leaf, with NaN where it is shorter."""
    product = np.ones((len(nodes), len(grid)))
    suffix = product.copy()
    factor = np.empty_like(product)
    for column in nodes.T[::-1]:
        np.abs(np.subtract(grid, column[:, None], out=factor), out=factor)
        factor += _FACTOR_ERROR
        factor[np.isnan(column)] = 1
        product *= factor
        np.maximum(suffix, product, out=suffix)
    return _NodeValues(product + _FLOOR, np.full_like(product, step_error(nodes.shape[1])), suffix)


class Growth:
    """The bounds for a tree whose leaves begin at `edges`. Level 0 is the leaves."""

    def __init__(self, nodes: Sequence[float], edges: Sequence[int]) -> None:
        self._edges = edges
        self.depth = (len(edges) - 1).bit_length() - 1
        self.block_level = self.depth - min(self.depth, max(0, round(math.log2(len(nodes)) / 2 - 1.5)))
        self._maxima = np.ones((self.depth + 1, 2))
        places = np.array(edges[:-1])[:, None] + np.arange(self._size(0))
        rows = np.where(places < np.array(edges[1:])[:, None], np.take(nodes, places, mode="clip"), np.nan)
        with np.errstate(over="ignore"):
            self._blocks = [
                self._block(block) for block in np.split(rows, 2 ** (self.depth - self.block_level))
            ]

    def _size(self, level: int) -> int:
        return -(-self._edges[-1] // 2 ** (self.depth - level))

    def _note(self, level: int, values: _NodeValues) -> np.ndarray:
        bounds = _SAFETY * np.array([values.error.max(), values.suffix.max()])
        self._maxima[level] = np.maximum(self._maxima[level], bounds)
        return bounds

    def _block(self, rows: np.ndarray) -> np.ndarray:
        """The bounds of |E| and S for one block."""
        m = _grid_size(self._size(self.block_level))
        grid = 2 * np.cos(np.pi * np.arange(m + 1) / m)
        bounds = np.ones(2)
        for points in np.array_split(grid, -(-len(rows) * m // _CELLS)):
            values = _leaves(rows, points)
            found = self._note(0, values)
            for level in range(1, self.block_level + 1):
                left = _NodeValues(*(array[0::2] for array in values))
                right = _NodeValues(*(array[1::2] for array in values))
                values = _joined(left, right, self._size(level))
                found = self._note(level, values)
            bounds = np.maximum(bounds, found)
        return bounds

    def _across(self, level: int, first: int, blocks: Sequence[np.ndarray], unit: float) -> _NodeValues:
        if level > self.block_level:
            half = 2 ** (level - 1 - self.block_level)
            left, right = (self._across(level - 1, i, blocks, unit) for i in (first, first + half))
            values = _joined(left, right, self._size(level))
            self._note(level, values)
            return values
        error, suffix = self._blocks[first]
        m = _grid_size(self._edges[-1])
        series = blocks[first]
        product = np.abs(np.fft.rfft(2 * series, 2 * m).real)
        product += 2 * _FFT_ERROR * np.abs(series).sum() + (error + 2 * len(series)) * unit
        return _NodeValues(np.where(np.isnan(product), np.inf, product), error, suffix)

    def levels(self, blocks: Sequence[np.ndarray], unit: float) -> list[Level]:
        """`blocks` are the computed products of the blocks, as h in 2 sum h_k cos(k t), each h_k within
        `unit` of the tree's, which is at least the tree's own unit.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            if self.depth > self.block_level:
                self._across(self.depth, 0, blocks, unit)
            found = np.log2(self._maxima).tolist()
        # Badly ordered nodes overflow. No factor exceeds 4, and there are fewer steps than nodes.
        sizes = map(self._size, range(self.depth + 1))
        return [
            Level(min(error, 2 * size + math.log2(size * step_error(size))), min(suffix, 2 * size))
            for (error, suffix), size in zip(found, sizes)
        ]
