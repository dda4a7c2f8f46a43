"""Exact numbers: gmpy2's rationals, and pairs of them for the complex plane."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import gmpy2
from gmpy2 import mpq, mpz


@dataclass(frozen=True, slots=True)
class Gaussian:
    """A complex rational off the real axis. Results that are real come back as `mpq`."""

    real: mpq
    imag: mpq

    def __add__(self, other: Exact) -> Exact:
        return gaussian(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: Exact) -> Exact:
        return gaussian(self.real - other.real, self.imag - other.imag)

    def __rsub__(self, other: Exact) -> Exact:
        return -self + other

    def __neg__(self) -> Gaussian:
        return Gaussian(-self.real, -self.imag)

    def __mul__(self, other: Exact) -> Exact:
        a = self.real
        b = self.imag
        c = other.real
        d = other.imag
        return gaussian(a * c - b * d, a * d + b * c)

    def __truediv__(self, other: Exact) -> Exact:
        return self * other.conjugate() * (1 / mpq(squared_modulus(other)))

    def __rtruediv__(self, other: Exact) -> Exact:
        return self.conjugate() * (other / squared_modulus(self))

    def __pow__(self, k: int) -> Exact:
        if k <= 0:
            return 1 / self**-k if k else mpq(1)
        return whole_power(self, k)

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)

    def conjugate(self) -> Gaussian:
        return Gaussian(self.real, -self.imag)

    __radd__ = __add__
    __rmul__ = __mul__


if TYPE_CHECKING:
    # Much code holds an `Exact` that it knows to be real, which a checker cannot follow through the union.
    Exact: TypeAlias = Any
else:
    Exact = mpq | Gaussian


def gaussian(real: mpq, imag: mpq) -> Exact:
    """Return the exact number real + i imag."""
    return Gaussian(real, imag) if imag else real


def squared_modulus(z: Exact) -> mpq:
    return z.real * z.real + z.imag * z.imag


def lexical(z: Exact) -> tuple[mpq, mpq]:
    """Return the order in which one point is "larger" than another: by real part, then imaginary."""
    return z.real, z.imag


def is_nonfinite(z: Exact) -> bool:
    """Tell whether a number from `exact_all` is NaN or an infinity, which are held as floats.

    >>> is_nonfinite(math.inf), is_nonfinite(mpq(1))
    (True, False)
    """
    return type(z) is float


def any_complex(values: Any) -> bool:
    return Gaussian in set(map(type, values))


def dyadic(mantissa: int, exponent: int) -> mpq:
    """Return mantissa * 2^exponent."""
    return mpq(mpz(mantissa) << exponent) if exponent >= 0 else mpq(mantissa, mpz(1) << -exponent)


def is_dyadic(z: Exact) -> bool:
    return z.real.denominator.bit_count() == 1 and z.imag.denominator.bit_count() == 1


def binary_exponent(q: mpq) -> int:
    """Return the e with 2^e <= |q| < 2^(e + 1), for q other than 0."""
    top = abs(q.numerator)
    bottom = q.denominator
    e = top.bit_length() - bottom.bit_length()
    return e if (top >= bottom << e if e >= 0 else top << -e >= bottom) else e - 1


def length_in_bits(z: Exact) -> int:
    if type(z) is Gaussian:
        return length_in_bits(z.real) + length_in_bits(z.imag)
    return z.numerator.bit_length() + z.denominator.bit_length()


def log2_modulus(z: Exact) -> float:
    """Return log2 |z|, at any magnitude; -inf for 0.

    >>> log2_modulus(mpq(1, 2**5000))
    -5000.0
    """
    if type(z) is Gaussian:
        return log2_modulus(squared_modulus(z)) / 2
    return math.log2(abs(int(z.numerator))) - math.log2(int(z.denominator)) if z else -math.inf


def whole_power(base: Any, exponent: int) -> Any:
    """Return base^exponent for exponent >= 1, by squaring. Arb's own power of a ball around 0 is NaN."""
    result = base
    for bit in bin(exponent)[3:]:
        result = result * result
        if bit == "1":
            result = result * base
    return result


def product(factors: list[Exact]) -> Exact:
    """Return the product, taken pairwise so that long operands meet only at the end."""
    while len(factors) > 1:
        factors = [a * b for a, b in zip(factors[::2], factors[1::2])] + factors[len(factors) & ~1 :]
    return factors[0] if factors else mpq(1)


def simplest_between(low: mpq, high: mpq) -> mpq:
    """Return the fraction with the smallest denominator in [low, high], from their continued fractions."""
    if low <= 0 <= high:
        return mpq(0)
    wholes = []
    while math.ceil(low) > high:
        wholes.append(math.floor(low))
        low, high = 1 / (high - wholes[-1]), 1 / (low - wholes[-1])
    fraction = mpq(math.ceil(low))
    for whole in reversed(wholes):
        fraction = whole + 1 / fraction
    return fraction


def rational_root(q: Exact, degree: int) -> mpq | None:
    if type(q) is not mpq or q < 0 or degree > 1000 or (degree == 2 and not gmpy2.is_square(q.numerator)):
        return None
    top, whole = gmpy2.iroot(q.numerator, degree)
    bottom, whole = gmpy2.iroot(q.denominator, degree) if whole else (1, False)
    return mpq(top, bottom) if whole else None


def whole_logarithm(q: Exact, base: int) -> mpq | None:
    k = round(log2_modulus(q) / math.log2(base)) if q else 0
    return mpq(k) if q == mpq(base) ** k else None


def is_small_whole(value: Any) -> bool:
    return type(value) is mpq and value.denominator == 1 and abs(value) < 2**64
