"""Cosine sums on the grid t_m = (m + 1/2) pi / M, by one complex DFT of length N = M / 2, in limbs.

`ball_cosine.py` derives that DFT, and its factors T_k = w^k + i w^5k.

The DFT is Stockham's, and each stage is a product with the matrix of a short DFT, and then with twiddle
factors. The input's moduli sum to at most 1, so no number on the way is larger. With L limbs, a tabulated
factor is within 2 L + 9 units in each part, and a stage of radix r adds less than 3 (r + 4) (L + 5) to each
modulus. An error is then summed into a result with the weight 1. Of the entries after stages with the radices
r_1, ..., r_i, a result takes N / (r_1 ... r_i), which makes fewer than N in all.
"""

from __future__ import annotations

from functools import partial
from math import isqrt

from flint import acb, arb

from mpinterp.lazy import np
from mpinterp.numbers.fractions import Fractions, Scaled
from mpinterp.numbers.limbs import LimbArray
from mpinterp.numbers.precision import working
from mpinterp.numbers.rounding import binary_exponent, total
from mpinterp.running import mapped

_RADIX = 8
_CHUNK = 4096  # numbers that are worked on at a time, in the cache


class LimbCosineTransform:
    """u_m = sum_{|k| <= d} b_|k| cos(k t_m), and its transpose, for d <= M / 2.

    Each result gets the limbs that a tolerance asks for, up to `length`.
    """

    def __init__(self, size: int, degree: int, arithmetic: Fractions, length: int) -> None:
        self.size = size
        self.degree = degree
        self._arithmetic = arithmetic
        self._length = length
        self._roots = self._unit_powers(4, size // 2)
        self._first = self._unit_powers(0.5, degree + 1)  # w^k
        self._fifth = self._unit_powers(2.5, degree + 1)

    def _unit_powers(self, turn: float, count: int) -> LimbArray:
        """exp(i pi turn k / M) for k < count. The axes are k, the limbs and the parts."""
        arithmetic = self._arithmetic
        step = isqrt(count) + 1
        with working(32 - arithmetic.unit_exponent(self._length)):
            roots = [acb(turn * k / self.size).exp_pi_i() for k in (*range(step), *range(0, count, step))]
        parts = arithmetic.of_balls([z.real for z in roots] + [z.imag for z in roots], 0, self._length)
        fine, coarse = np.split(parts.reshape(self._length, 2, -1), [step], axis=2)
        table = np.empty((coarse.shape[2], step, self._length, 2), np.float32)  # that holds every limb
        for i in range(0, len(table), rows := _CHUNK // step + 1):
            products = arithmetic.complex_times(coarse[:, :, i : i + rows, None], fine[:, :, None])
            table[i : i + rows] = products.transpose(2, 3, 0, 1)
        return table.reshape(-1, self._length, 2)[:count]

    def _rounding(self, length: int) -> int:
        """In units: the stages, and as much again for the input and the factors T_k."""
        return 3 * (_RADIX + 4) * (length + 5) * (self.size + 4)

    def _length_for(self, tolerance: arb, exponent: int) -> int:
        bits = self._rounding(self._length).bit_length() + exponent - binary_exponent(tolerance) + 1
        return min(self._length, self._arithmetic.length(bits))

    def _rounding_error(self, length: int, exponent: int) -> arb:
        return arb((self._rounding(length), exponent + self._arithmetic.unit_exponent(length)))

    def _dft(self, values: LimbArray) -> LimbArray:
        """sum_k values_k exp(2 pi i k n / N). The axes are the limbs, the parts and k."""
        length, _, n = values.shape
        done = 1
        while done < n:
            radix = min(_RADIX, n // done)
            indices = np.outer(np.arange(radix), np.arange(radix)) % radix * (n // radix)
            real, imag = _looked_up(self._roots, indices, length).swapaxes(0, 1)
            matrix = np.block([[real, imag], [-imag, real]])[:, :, None]
            results = np.empty((length, 2, n // radix // done, radix, done))
            stage = partial(self._stage, matrix, values.reshape(length, 2 * radix, 1, -1), results)
            list(mapped(stage, range(0, n // radix, _CHUNK // _RADIX), n))
            values = results.reshape(length, 2, n)
            done *= radix
        return values

    def _stage(self, matrix: LimbArray, values: LimbArray, results: LimbArray, start: int) -> None:
        arithmetic = self._arithmetic
        length, _, left, radix, done = results.shape
        part = values[..., start : start + _CHUNK // _RADIX]
        found = arithmetic.carried(arithmetic.sums(matrix, part)).reshape(length, 2, radix, -1)
        count = found.shape[3]
        row, column = divmod(start, done)
        if left > 1:
            powers = np.outer(np.arange(radix), np.arange(start, start + count) // done * done)
            found = arithmetic.complex_times(_looked_up(self._roots, powers, length), found)
        found = found.reshape(length, 2, radix, -1, min(count, done)).swapaxes(2, 3)
        results[:, :, row : row + found.shape[2], :, column : column + count] = found

    def _chunks(self) -> list[LimbArray]:
        """Of the k. 0 and N have the same place in the spectrum, so they are never in one."""
        return np.array_split(
            np.arange(self.degree + 1), self.degree // _CHUNK + 1 + (2 * self.degree == self.size)
        )

    def to_grid(self, terms: list[arb], tolerance: arb) -> Scaled:
        """For the midpoints of the b_k. The error is that of each u_m."""
        arithmetic = self._arithmetic
        half = self.size // 2
        exponent = binary_exponent(total(terms)) + 2
        length = self._length_for(tolerance, exponent)
        b = arithmetic.of_balls(terms, exponent, length)[:, None]
        spectrum = np.zeros((length + 1, 2, half))
        for k in self._chunks():
            (c, s), (c5, s5) = (
                arithmetic.times(_looked_up(table, k, length), b[..., k]).swapaxes(0, 1)
                for table in (self._first, self._fifth)
            )
            spectrum[:-1, :, k % half] += np.stack([c - s5, s + c5], axis=1)
            spectrum[:-1, :, -k % half] += np.stack([c + s5, c5 - s], axis=1) * (k > 0)
        ordered = self._dft(arithmetic.carried(spectrum)).swapaxes(1, 2).reshape(length, self.size)
        grid = np.empty_like(ordered)
        grid[:, 0::2] = ordered[:, :half]
        grid[:, 1::2] = ordered[:, : half - 1 : -1]
        return Scaled(grid, exponent, self._rounding_error(length, exponent))

    def from_grid(self, grid: Scaled, size: arb, tolerance: arb) -> Scaled:
        """sum_m u_m cos(k t_m), each with its error. `size` and the grid's error are sums of moduli."""
        arithmetic = self._arithmetic
        half = self.size // 2
        exponent = binary_exponent(size + grid.error)
        length = self._length_for(tolerance, exponent)
        u = arithmetic.rescaled(grid.array, grid.exponent - exponent, length)
        ordered = np.concatenate([u[:, 0::2], u[:, :0:-2]], axis=1)
        spectrum = self._dft(np.stack([ordered[:, 0::2], -ordered[:, 1::2]], axis=1))
        sums = np.zeros((length, self.degree + 1))
        for k in self._chunks():
            # Re(T_k S_k + T_-k S_-k) / 2, where T_-k = conj(w^k) + i conj(w^5k).
            (a, b), (c, d) = (spectrum[..., index % half].swapaxes(0, 1) for index in (k, -k))
            pairs = np.array([[a + c, d - b], [-b - d, c - a]]).transpose(2, 0, 1, 3)
            halves = arithmetic.rescaled(pairs, -1, length)
            for j, table in enumerate((self._first, self._fifth)):
                sums[:, k] += arithmetic.times(_looked_up(table, k, length), halves[:, j]).sum(axis=1)
        return Scaled(sums, exponent, grid.error + 4 * self._rounding_error(length, exponent))


def _looked_up(table: LimbArray, indices: LimbArray, length: int) -> LimbArray:
    """With the limbs and the parts as the first axes."""
    return np.ascontiguousarray(np.moveaxis(table[indices, :length], (-2, -1), (0, 1)), float)
