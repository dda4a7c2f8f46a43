"""Arrays of numbers of modulus at most 1, in limbs, with products that are cut to a fixed length.

With b = 2^width, an array with L rows holds the numbers 2 (d_0 / b + d_1 / b^2 + ...), and its unit is
2 / b^L. The limbs d_i are whole, and at most H = 9 b / 16 in modulus. A *raw* array has one more row, and
limbs up to `ROOM`.

In a product, d_i e_j lands in row i + j + 1, doubled. The pairs with i + j >= L are left out. They sum to
less than 4 L H^2 / b^(L + 2) / (1 - 1 / b), which is under 0.7 L units. Dropping the raw array's last row
costs 0.6 more. So a product is within L + 1 units, and the product of its operands' errors fits in too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb

from mpinterp.lazy import np
from mpinterp.numbers.limbs import ROOM, LimbArray, Limbs, require_exact, width_for
from mpinterp.numbers.rounding import fixed_point

_MOST_ENTRIES = 2**16  # of the matrices that are built at a time


class Scaled(NamedTuple):
    """The array times 2^exponent. Whoever makes it says in which norm it has this error."""

    array: LimbArray
    exponent: int
    error: arb


@dataclass(frozen=True)
class Fractions:
    """The arithmetic. An array's first axis is that of the limbs, and the others broadcast."""

    width: int

    @staticmethod
    def for_sums(terms: int, bits: int) -> Fractions:
        """Return the widest in which so many products of that many bits have an exact sum."""
        width = width_for(terms)
        while (narrower := width_for(3 * terms * Fractions(width).length(bits))) < width:
            width = narrower
        return Fractions(width)

    def length(self, bits: int) -> int:
        """Return the limbs with which the unit is at most 2^-bits."""
        return max(bits, 32) // self.width + 1

    def unit_exponent(self, length: int) -> int:
        return 1 - self.width * length

    def _of_limbs(self, limbs: Limbs, length: int) -> LimbArray:
        """Convert carried limbs, of which the place 0 is the unit."""
        digits = limbs.between(0, max(limbs.high, length + 1))[::-1]
        if digits[:-length].any():  # a number of modulus 1 may have carried over
            digits[-length] += digits[-length - 1] * 2.0**self.width
            assert np.abs(digits[-length]).max() <= 9 / 16 * 2**self.width and not digits[: -length - 1].any()
        return digits[-length:]

    def of_balls(self, balls: Sequence[arb], exponent: int, length: int) -> LimbArray:
        """Return the midpoints over 2^exponent, within a unit; and within 2 units of any shorter length."""
        shift = -exponent - self.unit_exponent(length)
        integers = [fixed_point(ball, shift) for ball in balls]
        return self._of_limbs(Limbs.of_integers(integers, 0, self.width), length)

    def rescaled(self, array: LimbArray, shift: int, length: int) -> LimbArray:
        """Return sums of arrays, times 2^shift, within a unit. The results must be at most 1."""
        limbs = Limbs(array[::-1].copy(), length - len(array), self.width).carried()
        return self._of_limbs(limbs.times(1, shift), length)

    def to_balls(self, array: LimbArray, exponent: int, error: arb) -> list[arb]:
        """Return sums of arrays, times 2^exponent, flattened, each with this error."""
        unit = arb((1, exponent + self.unit_exponent(len(array))))
        radius = arb(0, error.upper())
        integers = Limbs(array[::-1].copy(), 0, self.width).carried().integers()
        return [arb(whole) * unit + radius for whole in integers]

    def _require_room(self, products: int) -> None:
        require_exact(2 * products * (9 / 16 * 2.0**self.width) ** 2)

    def carried(self, raw: LimbArray) -> LimbArray:
        """Carry between the limbs.

        All rows carry at once, until what they receive is small. This overwrites `raw`.
        """
        base = 2.0**self.width
        lower = raw[1:]
        over = np.empty_like(lower)
        received = 2 * ROOM
        while received > base / 16:
            np.rint(np.multiply(lower, 1 / base, out=over), out=over)
            raw[:-1] += over
            lower -= np.multiply(over, base, out=over)
            received = received / base + 2
        return raw[:-1]

    def _raw_product(self, a: LimbArray, b: LimbArray) -> LimbArray:
        self._require_room(2 * len(a))
        raw = np.empty((len(a) + 1, *np.broadcast_shapes(a.shape[1:], b.shape[1:])))
        raw[0] = 0
        doubled = 2 * b
        for k in range(len(a)):
            np.einsum("i...,i...->...", a[: k + 1], doubled[k::-1], out=raw[k + 1])
        return raw

    def times(self, a: LimbArray, b: LimbArray, plus: LimbArray | None = None) -> LimbArray:
        """Return a b, entry by entry, with a raw array added."""
        raw = self._raw_product(a, b)
        if plus is not None:
            raw += plus
        return self.carried(raw)

    def complex_times(self, a: LimbArray, b: LimbArray) -> LimbArray:
        """Return the second axis holds the real and the imaginary part. Each part errs as two products do."""
        turned = np.stack([-b[:, 1], b[:, 0]], axis=1)
        return self.times(b, a[:, :1], self._raw_product(turned, a[:, 1:]))

    def rows_times(self, rows: LimbArray, factors: LimbArray) -> LimbArray:
        """Return row j times factor j, by BLAS. In `rows` alone, the limbs are the last axis."""
        count, columns, length = rows.shape
        self._require_room(length)
        padded = np.zeros((count, 2 * length))
        padded[:, length:] = 2 * factors.T
        toeplitz = length - 1 + np.arange(length + 1)[:, None] - np.arange(length)
        raw = np.empty((length + 1, count, columns))
        for j in range(0, count, step := _MOST_ENTRIES // toeplitz.size + 1):
            part = slice(j, j + step)
            matrices = padded[part].take(toeplitz, axis=1)
            np.matmul(matrices, rows[part].transpose(0, 2, 1), out=raw[:, part].transpose(1, 0, 2))
        return self.carried(raw)

    def sums(self, a: LimbArray, b: LimbArray) -> LimbArray:
        """Return the raw array of sum_t a[t, q, i] b[t, q, j] by q, i and j.

        Each term errs as a product does.
        """
        length, terms, count, rows = a.shape
        self._require_room(length * (terms + 1))
        left = (2 * a[::-1]).reshape(-1, count, rows).transpose(1, 2, 0)
        right = b.reshape(length * terms, count, -1).transpose(1, 0, 2)
        raw = np.empty((length + 1, count, rows, right.shape[2]))
        raw[0] = 0
        for k in range(length):
            np.matmul(left[:, :, (length - 1 - k) * terms :], right[:, : (k + 1) * terms], out=raw[k + 1])
        return raw
