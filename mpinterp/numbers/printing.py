"""Exact numbers as text, rounded once."""

import math

from gmpy2 import mpq

from mpinterp.isolation import isolated
from mpinterp.numbers.numerals import power_of_ten
from mpinterp.numbers.rationals import (
    Exact,
    Gaussian,
    binary_exponent,
    is_dyadic,
    is_nonfinite,
    log2_modulus,
)


def decimal_exponent(q: mpq) -> int:
    """Return the e with 10^e <= |q| < 10^(e + 1), for q other than 0."""
    e = math.floor(log2_modulus(q) * math.log10(2) + 0.5)
    return e - 1 if abs(q) < power_of_ten(e) else e


def _pointed(z: mpq, whole: str, fraction: str) -> str:
    sign = "-" if z < 0 else ""
    return f"{sign}{whole}.{fraction}" if fraction else f"{sign}{whole}"


def _complex_text(real: str, imag: str) -> str:
    return f"{real}{'' if imag.startswith('-') else '+'}{imag}i"


@isolated
def decimal_text(z: Exact, digits: int, *, upward: bool = False) -> str:
    """Return an exact number in scientific notation, rounded once; away from 0 if `upward`, as for a bound.

    For a complex number the digits are those of its larger part.

    >>> decimal_text(mpq(2, 3), 3)
    '6.67e-01'
    """
    if is_nonfinite(z):
        return str(z)
    if type(z) is Gaussian:
        top = decimal_exponent(max(abs(z.real), abs(z.imag)))
        kept = [(part, digits - top + decimal_exponent(part) if part else 0) for part in (z.real, z.imag)]
        return _complex_text(*(decimal_text(part, count) if count > 0 else "0" for part, count in kept))
    if not z:
        return "0"
    e = decimal_exponent(z)
    scaled = abs(z) * power_of_ten(digits - 1 - e)
    text = (math.ceil(scaled) if upward else round(scaled)).digits()
    e += len(text) - digits
    return f"{_pointed(z, text[0], text[1:digits])}e{e:+03d}"


@isolated
def hex_text(z: Exact) -> str:
    """Return a binary fraction as C's hexadecimal float, exactly.

    >>> hex_text(mpq(3, 8))
    '0x1.8p-2'
    """
    if is_nonfinite(z):
        return str(z)
    if type(z) is Gaussian:
        return _complex_text(hex_text(z.real), hex_text(z.imag))
    if not z:
        return "0x0p+0"
    top = abs(z.numerator)
    text = (top << (1 - top.bit_length()) % 4).digits(16).rstrip("0")
    return f"{_pointed(z, '0x1', text[1:])}p{binary_exponent(z):+d}"


def exact_text(z: Exact) -> str:
    """Return a spelling that reads back as exactly z."""
    if type(z) is Gaussian:
        return _complex_text(exact_text(z.real), exact_text(z.imag))
    return hex_text(z) if is_dyadic(z) else str(z)


@isolated
def short_text(z: Exact, digits: int = 17) -> str:
    """Return a number for people: plain where the digits hold it exactly, and else in scientific notation.

    >>> short_text(mpq(3, 8)), short_text(mpq(1, 3), 2)
    ('0.375', '3.3e-01')
    """
    if type(z) is Gaussian:
        return _complex_text(short_text(z.real, digits), short_text(z.imag, digits))
    if is_nonfinite(z) or not z or not -6 <= (e := decimal_exponent(z)) < digits:
        return decimal_text(z, digits)
    places = digits - 1 - e
    scaled = abs(z) * power_of_ten(places)
    if scaled.denominator != 1:
        return decimal_text(z, digits)
    text = scaled.numerator.digits().zfill(places + 1)
    whole = text[: len(text) - places]
    fraction = text[len(text) - places :].rstrip("0")
    return _pointed(z, whole, fraction)
