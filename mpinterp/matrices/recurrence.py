"""Sums of c_k T_k(B) b in limbs, where B is the matrix with the ellipse's foci mapped to -1 and 1.

The vectors v_0 = b and v_k = 2 T_k(B) b obey v_(k+1) = 2 B v_k - v_(k-1), but for v_2, which takes 2 v_0.
They serve any number of series at once. An error d_j in v_j reaches v_k as U_(k-j)(B) d_j, and on the ellipse
|U_m| <= (m + 1) rho^m. For any g that is analytic on a set which holds the numerical range, ||g(B)|| <= (1 +
sqrt 2) max |g| there (Crouzeix and Palencia, SIAM J. Matrix Anal. Appl. 38, 2017). With a_0 = c_0 and a_k =
c_k / 2,

    ||error|| <= (1 + sqrt 2) (E ||b|| + 2 G_0 ||d_0|| + sum G_j ||d_j||) + the rounding of the sums,
    G_j = sum over k >= j of |a_k| (k - j + 1) rho^(k - j),

where E bounds the series' own error and its coefficients' radii. G_j falls, so later vectors need fewer
limbs. For an imaginary axis the recurrence runs on i^k v_k, which keeps a real matrix real and only turns a
sign.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, islice, repeat, zip_longest
from operator import mul
from typing import NamedTuple

from flint import acb, arb
from gmpy2 import mpq

from mpinterp.lazy import np
from mpinterp.matrices.expansion import ChebyshevSeries
from mpinterp.matrices.numerical_range import Ellipse
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.limbs import ROOM, Limbs, most_terms, require_exact, width_for
from mpinterp.numbers.matrix import Matrix, is_complex
from mpinterp.numbers.rationals import dyadic
from mpinterp.numbers.rounding import ball_exponent, fixed_point, holds_zero

CROUZEIX = 2.42  # above 1 + sqrt 2
HEADROOM = 4  # b is scaled to 2^-HEADROOM, so that its products seldom need a further limb
_BATCH_BYTES = 2**27  # of vectors that wait to be summed


def _truncated(series: ChebyshevSeries, rho: arb, tolerance: arb, is_upright: bool) -> tuple[list[Ball], arb]:
    """Return the a_k that matter, turned for an imaginary axis, and the bound E."""
    coefficients = list(series.coefficients)
    growths = list(accumulate(repeat(rho, len(coefficients) - 1), mul, initial=arb(1)))
    dropped = arb(0)
    while (
        len(coefficients) > 1 and dropped + abs(coefficients[-1]) * growths[len(coefficients) - 1] < tolerance
    ):
        dropped += abs(coefficients.pop()) * growths[len(coefficients)]
    if is_upright:
        turns = [acb(1), acb(0, -1), acb(-1), acb(0, 1)]
        coefficients = [c * turns[k % 4] for k, c in enumerate(coefficients)]
    if all(holds_zero(c.imag) for c in coefficients):
        dropped += sum(abs(c.imag) * growth for c, growth in zip(coefficients, growths))
        coefficients = [c.real for c in coefficients]
    halved = [c / 2 for c in coefficients[1:]]  # this rounds, so the radii are summed afterwards
    radii = coefficients[0].rad() + 2 * sum(a.rad() * growth for a, growth in zip(halved, growths[1:]))
    return [coefficients[0], *halved], series.error + dropped + radii


def _reaches(sizes: Sequence[arb], rho: arb) -> list[arb]:
    """Return the bounds G_j, which the derivation above defines."""
    plain = weighted = arb(0)
    reaches = []
    for size in reversed(sizes):
        plain = size + rho * plain
        weighted = plain + rho * weighted
        reaches.append(weighted.upper())
    return reaches[::-1]


class Recurrence:
    """The recurrence that sums series of a size near 1 at a matrix, to about 2^-bits of a vector's largest
    entry.
    """

    def __init__(self, A: Matrix, ellipse: Ellipse, series: Sequence[ChebyshevSeries], bits: int) -> None:
        root_n = math.ceil(math.log2(A.n) / 2)
        tolerance = arb((1, -bits - root_n - 2))
        plain = [_truncated(one, ellipse.rho, tolerance, False)[0] for one in series]
        sizes = [max(a.abs_upper() for a in row) for row in zip_longest(*plain, fillvalue=arb(0))]
        self.reaches = _reaches(sizes, ellipse.rho)
        spare = bits + HEADROOM + root_n + len(sizes).bit_length() + 3
        self.exponents = [-spare - ball_exponent(reach) for reach in self.reaches]  # of each v_j's unit
        growth = math.log2(float(ellipse.rho))
        longest = math.ceil(max(j * growth - e for j, e in enumerate(self.exponents))) + 2 * root_n
        self.matrix = limb_matrix(A, ellipse, max(longest, 1))
        self.width = self.matrix.width
        self.sum_low = -spare // self.width - 1
        found = [_truncated(one, ellipse.rho, tolerance, self.matrix.is_upright) for one in series]
        self.errors = [error for _, error in found]
        self.is_complex = any(type(coefficients[0]) is acb for coefficients, _ in found)
        parts = ("real", "imag") if self.is_complex else ("real",)
        self.rows = [[getattr(a, part) for a in coefficients] for coefficients, _ in found for part in parts]

    def low(self, j: int) -> int:
        """Return the lowest place that v_j needs."""
        return self.exponents[j] // self.width

    def _next(self, last: Limbs, before: Limbs | None, low: int) -> tuple[Limbs, arb]:
        """Return the next vector, and a bound of the error of each of its parts.

        Cutting it costs 0.51 units, and cutting the vector `before` less than the rest of one.
        """
        matrix = self.matrix
        high = max(last.high + matrix.top, before.high if before else low, low + 1)
        sums = before.between(low - 1, high) if before else np.zeros((high - low + 1, *last.digits.shape[1:]))
        if before and not matrix.is_upright:
            np.negative(sums, out=sums)
        matrix.add_product(sums, low - 1, last)
        error = arb((1 + matrix.skipped(), low * self.width))
        if not matrix.is_exact:
            error += arb((2 * matrix.row_length, (last.high - matrix.places) * self.width))
        return Limbs(sums, low - 1, self.width).carried().above(low), error

    def _vectors(self, b: Limbs) -> Iterator[tuple[Limbs, arb]]:
        last, before = b, None
        yield b, arb(0)
        for j in range(1, len(self.reaches)):
            following, error = self._next(last, before, self.low(j))
            last, before = following, last if j > 1 else b.times(2)
            yield following, error

    def _batches(self, b: Limbs) -> Iterator[list[tuple[Limbs, arb]]]:
        room = min(most_terms(self.width), _BATCH_BYTES // b.digits[0].nbytes)
        batch: list[tuple[Limbs, arb]] = []
        count = 0
        for vector, error in self._vectors(b):
            if batch and count + len(vector.digits) > room:
                yield batch
                batch, count = [], 0
            batch.append((vector, error))
            count += len(vector.digits)
        yield batch

    def _combination(self, start: int, vectors: Sequence[Limbs]) -> Limbs:
        """Return the sum of a_k v_k for each row of coefficients, as one product of matrices, not carried.

        A limb of v_k meets only those limbs of a_k whose product lands at `sum_low` or above. The others sum
        to less than 2 units of the lowest that it meets, so each limb costs less than a unit of the place
        above.
        """
        low = self.sum_low - max(vector.high for vector in vectors) + 1
        count = len(vectors)
        chosen = (islice([*row[start : start + count], *[arb(0)] * count], count) for row in self.rows)
        wholes = [fixed_point(a, -low * self.width) for row in chosen for a in row]
        table = Limbs.of_integers(wholes, low, self.width)
        which = np.repeat(np.arange(count), [len(vector.digits) for vector in vectors])
        places = np.concatenate([np.arange(vector.low, vector.high) for vector in vectors])
        require_exact(len(places) * 4.0 ** (self.width - 1))
        wanted = np.arange(self.sum_low, table.high + places.max())[:, None] - places
        digits = table.between(low, int(wanted.max()) + 1).reshape(-1, len(self.rows), count)
        weights = digits[wanted - low, :, which].transpose(0, 2, 1).reshape(-1, len(places))
        stacked = np.concatenate([vector.digits for vector in vectors])
        sums = weights @ stacked.reshape(len(places), -1)
        return Limbs(sums.reshape(len(wanted), len(self.rows), *stacked.shape[1:]), self.sum_low, self.width)

    def _by_series(self, sums: Limbs) -> list[Limbs]:
        rows = sums.digits.swapaxes(0, 1)
        if self.is_complex and rows.shape[2] == 1:
            rows = np.concatenate([rows[::2], rows[1::2]], axis=2)
        elif self.is_complex:
            real, imag = rows[::2], rows[1::2]
            rows = np.stack([real[:, :, 0] - imag[:, :, 1], real[:, :, 1] + imag[:, :, 0]], axis=2)
        return [Limbs(np.ascontiguousarray(row), sums.low, self.width).carried() for row in rows]

    def apply(self, b: Limbs, b_error: arb) -> list[tuple[Limbs, arb]]:
        """Return each series times b, and a bound of the error's norm in any column.

        `b_error` is of each part of b.
        """
        if self.matrix.is_complex and b.digits.shape[1] == 1:
            b = Limbs(np.concatenate([b.digits, np.zeros_like(b.digits)], axis=1), b.low, self.width)
        total: Limbs | None = None
        spread = 2 * self.reaches[0] * b_error
        start = limbs = 0
        for batch in self._batches(b):
            vectors, errors = zip(*batch)
            spread += sum(map(mul, errors, self.reaches[start : start + len(batch)]))
            part = self._combination(start, vectors)
            total = part.carried() if total is None else part.plus(total)
            start += len(batch)
            limbs += sum(len(vector.digits) for vector in vectors)
        assert total is not None
        bounds, exponent = b.bounds()
        root = arb(2 * self.matrix.n).sqrt()
        b_norm = arb(float(np.square(bounds).sum(axis=(0, 2)).max()) * 1.001).sqrt() * arb((1, exponent))
        b_norm += root * b_error
        summing = arb((2 * limbs, (self.sum_low + 1) * self.width))
        return [
            (sums, (CROUZEIX * (error * b_norm + spread * root) + summing * root).upper())
            for sums, error in zip(self._by_series(total), self.errors)
        ]


# The matrix M = 2 (A - centre) / |axis| in limbs, and its exact products with vectors in limbs.
#
# Vectors have the axes (limb, part, column, entry), with one part if they are real and two if not.

_DENSE = 0.1  # the share of entries from which BLAS is faster
_SHORT = 1500  # rows, up to which one call for all limbs saves more than its copies cost

Product = Callable[["np.ndarray"], "np.ndarray"]  # of the rows of an array


def in_limbs(numbers: np.ndarray, exponent: int, low: int, width: int) -> tuple[Limbs, bool]:
    """Return the numbers times 2^exponent, by parts, to a unit of the place `low`;
    and whether that is exact.
    """
    if numbers.dtype != object:
        parts = np.array([numbers.real, numbers.imag]) if is_complex(numbers) else numbers[None]
        return Limbs.of_floats(parts, exponent, low, width)
    flat = numbers.ravel().tolist()
    factor = dyadic(1, exponent - low * width)
    scaled = [z.real * factor for z in flat] + (
        [z.imag * factor for z in flat] if is_complex(numbers) else []
    )
    digits = Limbs.of_integers(list(map(int, scaled)), low, width).digits
    limbs = Limbs(digits.reshape(len(digits), -1, *numbers.shape), low, width)
    return limbs, all(q.denominator == 1 for q in scaled)


def _product(A: Matrix, limb: np.ndarray) -> Product:
    """Return the function that multiplies by one limb of the matrix.

    SciPy's sparse product is several times faster than NumPy's means, but need not be installed.
    """
    kept = np.flatnonzero(limb)
    rows, columns, limb = A.rows[kept], A.columns[kept], limb[kept]
    if len(limb) > _DENSE * A.n**2:
        transposed = np.zeros((A.n, A.n))
        transposed[columns, rows] = limb
        return lambda vectors: vectors @ transposed
    try:
        from scipy.sparse import csr_matrix
    except ImportError:
        return lambda vectors: np.array([np.bincount(rows, limb * v[columns], A.n) for v in vectors])
    sparse = csr_matrix((limb, columns, np.searchsorted(rows, np.arange(A.n + 1))), (A.n, A.n))
    return lambda vectors: (sparse @ vectors[0])[None] if len(vectors) == 1 else (sparse @ vectors.T).T


class _Layer(NamedTuple):
    """One limb of the real or the imaginary part of a matrix, with its product."""

    place: int
    is_imaginary: bool
    product: Product


def _split(q: mpq) -> tuple[int, int]:
    """Return a binary fraction as a whole number and an exponent."""
    zeros = q.numerator.bit_scan1() or 0
    return int(q.numerator >> zeros), zeros + 1 - q.denominator.bit_length()


def _mapped(A: Matrix, ellipse: Ellipse, places: int, width: int) -> tuple[Limbs, bool]:
    scale = 2 / (ellipse.axis.imag or ellipse.axis)
    whole, exponent = _split(scale)
    entries, is_exact = in_limbs(A.data, exponent, -places - whole.bit_length() // width - 1, width)
    entries = entries.times(whole)
    shift = np.array([-ellipse.centre * scale], object)
    offset, is_short = in_limbs(shift, 0, -64 // width, width)
    assert is_short
    diagonal = np.zeros((len(offset.digits), *entries.digits.shape[1:]))
    diagonal[:, : offset.digits.shape[1], A.rows == A.columns] = offset.digits
    return entries.plus(Limbs(diagonal, offset.low, width)), is_exact


class LimbMatrix:
    """A matrix in limbs. Each entry's parts are within a unit of the place -`places`, or else `is_exact`.

    If the axis is imaginary and M is too, M / i is held, and the matrix is not `is_upright`.
    """

    def __init__(self, A: Matrix, ellipse: Ellipse, bits: int, width: int) -> None:
        self.n = A.n
        self.width = width
        self.row_length = int(np.bincount(A.rows).max())
        self.places = (bits + self.row_length.bit_length()) // width + 2
        entries, self.is_exact = _mapped(A, ellipse, self.places, width)
        digits = entries.digits
        self.is_upright = bool(ellipse.axis.imag)
        if self.is_upright and digits.shape[1] == 2 and not digits[:, 0].any():
            self.is_upright = False
            digits = digits[:, 1:]
        if (
            entries.high == 1 and len(digits) > 1 and np.abs(digits[-1]).max() <= 4
        ):  # the usual case: one limb fewer
            digits[-2] += digits[-1] * 2.0**width
            digits = digits[:-1]
        self.layers = []
        self.row_sums = 0.0  # of the moduli of all limbs, at most
        for place, parts in enumerate(digits, entries.low):
            for part, limb in enumerate(parts):
                if limb.any():
                    self.layers.append(_Layer(place, bool(part), _product(A, limb)))
                    self.row_sums += float(np.bincount(A.rows, np.abs(limb)).max())
        self.is_complex = any(layer.is_imaginary for layer in self.layers)
        self.top = max((layer.place for layer in self.layers), default=0)
        self.largest_sum = self.row_sums * 2.0 ** (width - 1)

    def add_product(self, sums: np.ndarray, low: int, vector: Limbs) -> None:
        """Add the products of limbs that land at the place `low` or above to `sums`, which start there."""
        require_exact(self.largest_sum)
        for place, is_imaginary, product in self.layers:
            first = max(0, low - place - vector.low)
            limbs = vector.digits[first:]
            targets = sums[place + vector.low + first - low :][: len(limbs)]
            is_one_call = self.n <= _SHORT and len(limbs)
            for target, limb in [(targets, limbs)] if is_one_call else zip(targets, limbs):
                found = product(limb.reshape(-1, self.n)).reshape(limb.shape)
                if is_imaginary:
                    target[..., 0, :, :] -= found[..., 1, :, :]
                    target[..., 1, :, :] += found[..., 0, :, :]
                else:
                    target += found

    def skipped(self) -> int:
        """Return a bound of the products that land below a place, in units of the place above that."""
        return math.ceil(0.51 * self.row_sums / 2**self.width)


def limb_matrix(A: Matrix, ellipse: Ellipse, bits: int) -> LimbMatrix:
    """Return the matrix in the widest limbs whose products are exact, for vectors of so many bits."""
    width = width_for(bits // 8 + 16)  # the limbs of one vector are summed at once
    while (matrix := LimbMatrix(A, ellipse, bits, width)).largest_sum > ROOM:
        width -= math.ceil(math.log2(matrix.largest_sum / ROOM) / 2)
    return matrix
