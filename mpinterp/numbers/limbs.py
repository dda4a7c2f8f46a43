"""Many long numbers as one binary64 array, so that BLAS and sparse products do exact arithmetic on them.

Row l of the array holds whole numbers, the limbs, in units of 2^(width (low + l)). They are *carried* if each
is at most h = 2^(width - 1) in modulus. The limbs below any place p then sum to at most

    h (2^(width (p - 1)) + 2^(width (p - 2)) + ...) < 0.51 * 2^(width p).

Binary64 holds every whole number up to 2^53. If the moduli of some whole terms sum to no more than that,
every partial sum is such a number. So the sum is exact in any order, with fused operations or without, and on
any number of threads. A sum of t products of carried limbs is at most t h^2. `ROOM` is half of 2^53, which
leaves room for a carry and for a few more limbs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from mpinterp.lazy import np

ROOM = 2.0**52
WIDEST = 24

LimbArray: TypeAlias = "np.ndarray"  # a dataclass would look that name up, and so import NumPy


def width_for(terms: int) -> int:
    """Return the widest limbs of which so many products have an exact sum."""
    return min(WIDEST, (54 - math.ceil(math.log2(max(terms, 1)))) // 2)


def most_terms(width: int) -> int:
    return int(ROOM) >> 2 * (width - 1)


def require_exact(largest_sum: float) -> None:
    if not largest_sum <= ROOM:
        raise AssertionError("a sum of products of limbs would not be exact")


def _words(buffer: bytes | bytearray, count: int, stride: int, bit: int) -> LimbArray:
    """Return, for each record in the buffer, the 64 bits from the byte that holds this bit."""
    return np.ndarray((count,), "<u8", buffer, bit // 8, (stride,))


@dataclass(frozen=True, eq=False)
class Limbs:
    """An array of long fixed-point numbers, each cut into limbs that binary64 holds exactly.

    `digits` has the lowest limb first, and then the axes of the numbers.
    """

    digits: LimbArray
    low: int
    width: int

    @property
    def high(self) -> int:
        """The place above the highest limb. Carried numbers are below 0.51 * 2^(width high)."""
        return self.low + len(self.digits)

    @staticmethod
    def of_integers(numbers: Sequence[int], low: int, width: int) -> Limbs:
        """Make limbs of integers in the unit of the place `low`."""
        count = max(max(numbers), -min(numbers)).bit_length() // width + 1
        stride = count * width // 8 + 8
        buffer = b"".join([number.to_bytes(stride, "little", signed=True) for number in numbers])
        digits = np.empty((count, len(numbers)))
        for place, row in enumerate(digits):
            words = _words(buffer, len(numbers), stride, place * width)
            row[:] = (words >> np.uint64(place * width % 8)) & np.uint64(2**width - 1)
        digits[-1] -= (digits[-1] >= 2 ** (width - 1)) * 2.0**width  # the sign
        return Limbs(digits, low, width).carried()

    @staticmethod
    def of_floats(numbers: LimbArray, exponent: int, low: int, width: int) -> tuple[Limbs, bool]:
        """Return numbers * 2^exponent, within half a unit of the place `low`, and whether that is exact.

        The numbers must be below 2^1000. Each limb is taken off exactly, as leading bits.
        """
        rest = numbers.astype(float)
        place = max(low, (math.frexp(np.abs(rest).max())[1] + exponent) // width)
        rows: list[LimbArray] = []
        while not rows or (place >= low and rest.any()):
            rows.append(np.rint(np.ldexp(rest, max(-4000, exponent - place * width))))
            rest -= np.ldexp(rows[-1], min(4000, place * width - exponent))
            place -= 1
        return Limbs(np.array(rows[::-1]), place + 1, width), not rest.any()

    def carried(self) -> Limbs:
        """Return the same numbers, without leading zeros.

        This overwrites `digits`, which must be within 1.5 `ROOM`.
        """
        digits = self.digits
        base = 2.0**self.width
        over = np.empty_like(digits[0])
        for place in range(len(digits) - 1):
            np.rint(np.multiply(digits[place], 1 / base, out=over), out=over)
            digits[place + 1] += over
            digits[place] -= np.multiply(over, base, out=over)
        while True:
            largest = max(digits[-1].max(), -digits[-1].min())
            if largest > base / 2:
                over = np.rint(digits[-1] / base)
                digits[-1] -= over * base
                digits = np.concatenate([digits, over[None]])
            elif largest or len(digits) == 1:
                return Limbs(digits, self.low, self.width)
            else:
                digits = digits[:-1]

    def between(self, low: int, high: int) -> LimbArray:
        """Return a copy of the limbs at these places, with zeros where there are none."""
        digits = np.empty((high - low, *self.digits.shape[1:]))
        start = min(max(low, self.low), high)
        end = max(min(high, self.high), start)
        digits[: start - low] = 0
        digits[start - low : end - low] = self.digits[max(start - self.low, 0) :][: end - start]
        digits[end - low :] = 0
        return digits

    def above(self, low: int) -> Limbs:
        """Round carried numbers to this place, within 0.51 of its units."""
        if low >= self.high:
            return Limbs(np.zeros_like(self.digits[:1]), low, self.width)
        return Limbs(self.digits[max(0, low - self.low) :], max(low, self.low), self.width)

    def times(self, whole: int, exponent: int = 0) -> Limbs:
        """Multiply carried numbers by whole * 2^exponent, exactly."""
        places, shift = divmod(exponent, self.width)
        factor = Limbs.of_integers([whole << shift], 0, self.width).digits[:, 0]
        require_exact(len(factor) * 4.0 ** (self.width - 1))
        digits = np.zeros((len(self.digits) + len(factor) - 1, *self.digits.shape[1:]))
        for place, limb in enumerate(factor):
            digits[place : place + len(self.digits)] += limb * self.digits
        return Limbs(digits, self.low + places, self.width).carried()

    def plus(self, other: Limbs) -> Limbs:
        low, high = min(self.low, other.low), max(self.high, other.high)
        digits = self.between(low, high)
        digits[other.low - low : other.high - low] += other.digits
        return Limbs(digits, low, self.width).carried()

    def bounds(self) -> tuple[LimbArray, int]:
        """Bound carried numbers: they are at most the returned floats times 2 to the returned power."""
        top = self.digits[-1]
        if len(self.digits) == 1:
            return np.abs(top), self.width * self.low
        return np.abs(top * 2.0**self.width + self.digits[-2]) + 1, self.width * (self.high - 2)

    def integers(self) -> list[int]:
        """Return carried numbers, flattened, in the unit of the place `low`."""
        width = self.width
        rows = self.digits.reshape(len(self.digits), -1)
        count = rows.shape[1]
        stride = len(rows) * width // 8 + 8
        buffer = bytearray(stride * count)
        rest = np.zeros(count, np.int64)
        for place, row in enumerate(rows):
            rest += row.astype(np.int64)
            words = _words(buffer, count, stride, place * width)
            words |= (rest & (2**width - 1)).astype(np.uint64) << np.uint64(place * width % 8)
            rest >>= width
        words = _words(buffer, count, stride, len(rows) * width)
        words |= (rest << (len(rows) * width % 8)).view(np.uint64)  # 0 or -1: the sign fills the record
        convert = int.from_bytes
        return [
            convert(record, "little", signed=True) for record in np.frombuffer(buffer, f"V{stride}").tolist()
        ]
