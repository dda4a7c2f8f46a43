"""The matrix M = 2 (A - centre) / |axis| in limbs, and its exact products with vectors in limbs.

Vectors have the axes (limb, part, column, entry), with one part if they are real and two if not.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from gmpy2 import mpq

from mpinterp.lazy import np
from mpinterp.matrices.entries import Matrix, is_complex
from mpinterp.matrices.numerical_range import Ellipse
from mpinterp.numbers.limbs import ROOM, Limbs, require_exact, width_for
from mpinterp.numbers.rationals import dyadic

_DENSE = 0.1  # the share of entries from which BLAS is faster
_SHORT = 1500  # rows, up to which one call for all limbs saves more than its copies cost

Product = Callable[["np.ndarray"], "np.ndarray"]  # of the rows of an array


def in_limbs(numbers: np.ndarray, exponent: int, low: int, width: int) -> tuple[Limbs, bool]:
    """The numbers times 2^exponent, by parts, to a unit of the place `low`; and whether that is exact."""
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
    """SciPy's sparse product is several times faster than NumPy's means, but need not be installed."""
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
    place: int
    is_imaginary: bool
    product: Product


def _split(q: mpq) -> tuple[int, int]:
    """A binary fraction as a whole number and an exponent."""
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
    """Each entry's parts are within a unit of the place -`places`, or else `is_exact`.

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
        """A bound of the products that land below a place, in units of the place above that."""
        return math.ceil(0.51 * self.row_sums / 2**self.width)


def limb_matrix(A: Matrix, ellipse: Ellipse, bits: int) -> LimbMatrix:
    """In the widest limbs that are exact, for vectors of so many bits."""
    width = width_for(bits // 8 + 16)  # the limbs of one vector are summed at once
    while (matrix := LimbMatrix(A, ellipse, bits, width)).largest_sum > ROOM:
        width -= math.ceil(math.log2(matrix.largest_sum / ROOM) / 2)
    return matrix
