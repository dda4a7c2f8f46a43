"""The product tree of the factors x - x_i on [-2, 2], in integers, with one global bound of its error.

A product W is held as the polynomial h with W = 2 sum h_k cos(k t) at x = 2 cos t, in units of 2^-prec.
`Growth`, below, bounds the error E of every product, and the products S of any range's last factors.

The Newton coefficients are a_k = L(prod_{i>k} (x - x_i)), for the linear map with L(cos(k t)) = m_k.
Going down, a range's right half keeps the first moments, and its left half gets those of
q -> L(q W_right). Take the computed moments of a range as exact. The step then errs, on any q, by

    |L(q E_right)| + |rounding(q)| <= (|m| max |E_right| + |r|) max |q|,

where |m| and |r| are the 2-norms of the two-sided moments and of their roundings; this is Parseval's
identity and the Cauchy-Schwarz inequality. What a_k needs of that half is q = the product of its factors
after k, so max |q| <= S. The error of a_k is the sum of these terms over the levels, and of the same term
for the given moments. No error is multiplied by more than one bound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from flint import arb, fmpz, fmpz_poly
from gmpy2 import mpq

from mpinterp.lazy import np
from mpinterp.numbers.convert import to_ball
from mpinterp.numbers.precision import working
from mpinterp.numbers.rounding import fixed_point, log2_size
from mpinterp.running import threaded

_LEAF = 12  # the most nodes in a leaf; below this the calls would cost more than the arithmetic
_ROUGH_BITS = 200  # of the blocks' products as they go into binary64
_SPARE = 6  # bits by which a level's rounding stays below the error that it is added to


def _entries(polynomial: fmpz_poly, count: int) -> list[fmpz]:
    entries = polynomial.coeffs()
    return entries + [fmpz(0)] * (count - len(entries))


def _shifted(polynomial: fmpz_poly, bits: int) -> fmpz_poly:
    """Divide each coefficient by 2^bits, to within 1."""
    return polynomial // (fmpz(1) << bits) if bits > 0 else polynomial * (fmpz(1) << -bits)


def _leaf(nodes: Sequence[mpq], prec: int) -> fmpz_poly:
    """Return the exact product, rounded once."""
    product = fmpz_poly([1])
    for x in nodes:
        bottom = int(x.denominator)
        product *= fmpz_poly([bottom, -int(x.numerator), bottom])
    upper = product.right_shift(len(nodes)) * 2
    upper[0] = product[len(nodes)]
    return upper * (fmpz(1) << prec) // (2 * product[0])


def _product(left: fmpz_poly, right: fmpz_poly, right_size: int, prec: int) -> fmpz_poly:
    """Multiply two cosine series.

    2 cos(j t) 2 cos(k t) = 2 cos((j + k) t) + 2 cos((j - k) t): a convolution and a correlation.
    """
    with threaded(right_size):
        sums = left * right
        differences = left * fmpz_poly(_entries(right, right_size + 1)[::-1])
    negative = _entries(differences.truncate(right_size), right_size)
    folded = differences.right_shift(right_size) + fmpz_poly([0, *reversed(negative)])
    return _shifted(sums + folded, prec)


def _floats(product: fmpz_poly, prec: int) -> np.ndarray:
    rough = _shifted(product, prec - _ROUGH_BITS)
    if rough.height_bits() > 1000:
        return np.array([np.inf])
    return np.array([float(int(h)) for h in rough.coeffs()]) * 2.0**-_ROUGH_BITS


def _log_sum(logs: Sequence[float]) -> float:
    return float(np.logaddexp2.reduce(logs))


def _ball_of(log_radius: float) -> arb:
    """Return log2 of a bound of the product. The 0.01 covers the rounding of the logarithms."""
    return arb(0, 1) * arb(2) ** (log_radius + 0.01)


class Tree:
    """The product tree of the factors x - x_i.

    `root` is the product of all factors. `levels[i]` bounds the ranges of 2^i leaves.
    """

    def __init__(self, nodes: Sequence[mpq], prec: int) -> None:
        self.nodes = nodes
        self.n = len(nodes)
        self.depth = (-(-self.n // _LEAF) - 1).bit_length()
        self.edges = [i * self.n >> self.depth for i in range(2**self.depth + 1)]
        growth = Growth(list(map(float, nodes)), self.edges)
        self._build(growth, prec)
        # The bounds take the product of two errors to be below one unit.
        while (needed := math.ceil(2 * max(level.error for level in self.levels))) > self.prec:
            self._build(growth, needed)

    def _build(self, growth: Growth, prec: int) -> None:
        self.prec = prec
        self._rights: list[list[fmpz_poly]] = []  # the left halves are not needed again
        products = [_leaf(self.nodes[start:end], prec) for start, end in pairwise(self.edges)]
        blocks = []
        for level in range(self.depth):
            if level == growth.block_level:
                blocks = [_floats(product, prec) for product in products]
            self._rights.append(products[1::2])
            pairs = zip(products[0::2], products[1::2], self._sizes(level)[1::2])
            products = [_product(left, right, size, prec) for left, right, size in pairs]
        self.root = products[0]
        self.levels: list[Level] = growth.levels(blocks, 2.0 ** -min(prec, _ROUGH_BITS))

    def _sizes(self, level: int) -> list[int]:
        return [end - start for start, end in pairwise(self.edges[:: 2**level])]

    @property
    def log_error(self) -> float:
        """log2 of a bound of the root's error on [-2, 2]."""
        return self.levels[-1].error - self.prec

    @property
    def log_growth(self) -> float:
        """log2 of a bound of every product of last factors."""
        return self.levels[-1].suffix

    def derivative(self) -> list[arb]:
        """Return the series D of the computed root's derivative, exactly: D_(k-1) = D_(k+1) + k h_k."""
        h = _entries(self.root, self.n + 1)
        d = [fmpz(0)] * (self.n + 2)
        for k in range(self.n, 0, -1):
            d[k - 1] = d[k + 1] + k * h[k]
        return [arb((term, -self.prec)) for term in d[: self.n]]

    def series(self, moments: list[arb], log_carried: float, prec: int) -> list[arb]:
        """Return the series of W(x) sum_j g_j / (x - x_j), where moments_k = sum_j g_j cos(k t_j).

        With x = z + 1/z, 1 / (x - x_j) = sum_k U_k(cos t_j) z^(-k-1), and U_k = U_(k-2) + 2 cos(k t). Each
        moment may be off by 2^log_carried besides its radius, and so each U_k by n + 1 times their sum. No
        coefficient of the root is off by more than the maximum of its error.
        """
        top = max(log_carried, *map(log2_size, moments))
        if math.isinf(top):
            return [arb(0) if top < 0 else arb.nan()] * self.n
        exponent = prec + 2 * self.n.bit_length() - math.floor(top)
        second_kind = [2 * fixed_point(m, exponent) for m in moments]
        second_kind[0] //= 2
        for k in range(2, self.n):
            second_kind[k] += second_kind[k - 2]
        outer = _entries(self.root, self.n + 1)[:0:-1]
        of_moments = _log_sum([log2_size(max(m.rad() for m in moments)), log_carried, -exponent])
        of_sums = of_moments + math.log2(self.n + 1)
        log_sums = _log_sum(
            [math.log2(sum(map(abs, second_kind)) + 1) - exponent, of_sums + math.log2(self.n)]
        )
        log_outer = math.log2(int(sum(map(abs, outer)))) - self.prec
        with threaded(self.n):
            product = fmpz_poly(outer).mul_low(fmpz_poly(second_kind), self.n)
        with working(prec):
            radius = _ball_of(_log_sum([log_outer + of_sums, self.log_error + log_sums]))
            return [arb((c, -exponent - self.prec)) + radius for c in reversed(_entries(product, self.n))]

    def newton(self, moments: list[arb], log_carried: float) -> list[arb]:
        """Return the Newton coefficients.

        Besides the moments' radii, L errs by at most 2^log_carried max |q|.
        """
        top = max(log_carried, *map(log2_size, moments))
        if math.isinf(top):
            return [arb(0) if top < 0 else arb.nan()] * self.n
        widest = log2_size(max(m.rad() for m in moments))
        given = _log_sum([widest + _log_root(self.n), log_carried, top - self.prec]) + self.log_growth
        errors = [given]
        exponent = self._exponent(self.depth, given)
        errors.append(self.log_growth + _log_root(self.n) - exponent)
        ranges = [fmpz_poly([fixed_point(m, exponent) for m in moments])]
        for level in reversed(range(self.depth)):
            ranges, exponent, error = self._descend(level, ranges, exponent, given)
            errors.append(error)
        return self._finish(ranges, exponent, _ball_of(_log_sum(errors)))

    def _exponent(self, level: int, tolerated: float) -> int:
        """Return the exponent of a level. The moments at this level are held in units of 2^-exponent."""
        return math.ceil(self.levels[level].suffix + _log_root(self._sizes(level)[-1]) - tolerated) + _SPARE

    def _descend(
        self, level: int, parents: list[fmpz_poly], exponent: int, tolerated: float
    ) -> tuple[list[fmpz_poly], int, float]:
        """Return the moments of the ranges at this level, their exponent, and log2 of the error that this
        adds.
        """
        sizes = self._sizes(level)
        size = max(sizes)
        bounds = self.levels[level]
        log_norm = max(m.height_bits() for m in parents) - exponent + _log_root(2 * size)
        factor_bits = math.ceil(bounds.suffix + log_norm + math.log2(step_error(size)) - tolerated) + _SPARE
        factor_bits = min(factor_bits, self.prec)
        new_exponent = min(self._exponent(level, tolerated), exponent)
        halves = []
        for parent, right, left_size, right_size in zip(
            parents, self._rights[level], sizes[0::2], sizes[1::2]
        ):
            m = _entries(parent, left_size + right_size)
            factor = _entries(_shifted(right, self.prec - factor_bits), right_size + 1)
            # sums[left_size - 1 + j] = sum_k h_k m_|j + k|, for |j| < left_size.
            with threaded(size):
                product = fmpz_poly(m[left_size - 1 : 0 : -1] + m) * fmpz_poly(factor[::-1])
            sums = _entries(product.right_shift(right_size).truncate(2 * left_size - 1), 2 * left_size - 1)
            left = fmpz_poly(sums[left_size - 1 :]) + fmpz_poly(sums[left_size - 1 :: -1])
            halves.append(_shifted(left, factor_bits + exponent - new_exponent))
            halves.append(_shifted(parent.truncate(right_size), exponent - new_exponent))
        of_factor = _log_sum([bounds.error - self.prec, math.log2(step_error(size)) - factor_bits])
        error = _log_sum([log_norm + of_factor, _log_root(size) - new_exponent]) + bounds.suffix
        return halves, new_exponent, error

    def _finish(self, leaves: list[fmpz_poly], exponent: int, radius: arb) -> list[arb]:
        """Finish inside the leaves, one factor at a time in ball arithmetic, and all leaves of a size at
        once.
        """
        coefficients = np.empty(self.n, object)
        sizes = np.diff(self.edges)
        with working(max(m.height_bits() for m in leaves) + 3 * _LEAF):
            nodes = np.array([to_ball(x) for x in self.nodes], object)
            for size in set(sizes.tolist()):
                chosen = np.flatnonzero(sizes == size)
                starts = np.array(self.edges)[chosen]
                rows = [[arb((entry, -exponent)) for entry in _entries(leaves[i], size)] for i in chosen]
                m = np.array(rows, object).T
                for last in reversed(range(size)):
                    coefficients[starts + last] = m[0] + radius
                    if last:  # 2 cos t cos(j t) = cos((j + 1) t) + cos((j - 1) t)
                        m = m[1:] + m[np.abs(np.arange(last) - 1)] - m[:-1] * nodes[starts + last]
        return coefficients.tolist()


def _log_root(size: int) -> float:
    """Return log2 of the 2-norm of the two-sided sequence of so many ones."""
    return math.log2(2 * size) / 2


# How far the product tree can magnify an error: proven bounds, from binary64 values on a grid.
#
# For a range u of the nodes let W_u = prod (x - x_i), and let E_u be the error of the computed W_u. If u
# has the halves L and R, and its own step adds at most eta, then at every x of [-2, 2]
#
#     |W_u| = |W_L| |W_R|,
#     |E_u| <= |E_L| |W_R| + |W_L| |E_R| + eta,
#     S_u = max(S_R, S_L |W_R|),
#
# where S_u is the largest modulus of a product of u's last factors. Taken point by point, these keep the
# cancellation between large and small factors that ball arithmetic loses by multiplying norms.
#
# E_u and each such product are polynomials of degree d <= |u|. In the angle t of x = 2 cos t, such a
# polynomial falls from its maximum no faster than cos(d t) does. On the points 2 cos(pi j / m) it therefore
# reaches at least cos(pi d / 2 m) of that maximum, and so maxima on a grid give bounds.
#
# One grid for all n nodes would cost O(n^2). The recurrences therefore run twice: within blocks of about
# sqrt n nodes, each on a grid of its own, and then across the blocks, whose values come from FFTs.
#
# Rounding: each value that enters is raised by a bound of its error, and by a floor that rules out
# underflow. All later operations are on positive numbers, and `_SAFETY` covers their relative errors.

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
    """Return eta: a unit in each of the 2 size + 2 Laurent terms, and one for the product of two errors."""
    return 2 * size + 3


def _joined(left: _NodeValues, right: _NodeValues, size: int) -> _NodeValues:
    return _NodeValues(
        left.product * right.product + _FLOOR,
        left.error * right.product + left.product * right.error + step_error(size),
        np.maximum(right.suffix, left.suffix * right.product),
    )


def _grid_size(degree: int) -> int:
    """Return the least m with few prime factors that oversamples enough."""
    least = _OVERSAMPLING * degree
    return min(odd << max(0, math.ceil(math.log2(least / odd))) for odd in (1, 3, 5, 9, 15))


def _leaves(nodes: np.ndarray, grid: np.ndarray) -> _NodeValues:
    """Bound the leaves on the grid. `nodes` has a row for each leaf, with NaN where it is shorter."""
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
        """Return the bounds of |E| and S for one block."""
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
        """Return the bounds for each level of the tree.

        `blocks` are the computed products of the blocks, as h in 2 sum h_k cos(k t), each h_k within `unit`
        of the tree's, which is at least the tree's own unit.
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
