"""Exact numbers as text, rounded once."""

import math

from gmpy2 import mpq

from mpinterp.numbers.numerals import power_of_ten
from mpinterp.numbers.rationals import (
    Exact,
    Gaussian,
    binary_exponent,
    is_dyadic,
    log2_modulus,
    nearest_integer,
)


def decimal_exponent(q: mpq) -> int:
    """The e with 10^e <= |q| < 10^(e + 1), for q other than 0."""
    e = math.floor(log2_modulus(q) * math.log10(2) + 0.5)
    return e - (abs(q) < power_of_ten(e))


def _complex_text(real: str, imag: str) -> str:
    return f"{real}{'' if imag.startswith('-') else '+'}{imag}i"


def decimal_text(z: Exact, digits: int, *, upward: bool = False) -> str:
    """z to `digits` significant digits (of its modulus); `upward` rounds a bound away from 0."""
    if type(z) is float:
        return str(z)
    if type(z) is Gaussian:
        top = decimal_exponent(max(abs(z.real), abs(z.imag)))
        kept = [(part, digits - top + decimal_exponent(part) if part else 0) for part in (z.real, z.imag)]
        return _complex_text(*(decimal_text(part, count) if count > 0 else "0" for part, count in kept))
    if not z:
        return "0"
    e = decimal_exponent(z)
    scaled = abs(z) * power_of_ten(digits - 1 - e)
    text = (math.ceil(scaled) if upward else nearest_integer(scaled.numerator, scaled.denominator)).digits()
    e += len(text) - digits
    return f"{'-' * (z < 0)}{text[0]}{'.' * (digits > 1)}{text[1:digits]}e{e:+03d}"


def hex_text(z: Exact) -> str:
    """A binary fraction as a C hexadecimal float, exactly."""
    if type(z) is float:
        return str(z)
    if type(z) is Gaussian:
        return _complex_text(hex_text(z.real), hex_text(z.imag))
    if not z:
        return "0x0p+0"
    top = abs(z.numerator)
    text = (top << (1 - top.bit_length()) % 4).digits(16).rstrip("0")
    return f"{'-' * (z < 0)}0x1{'.' * (len(text) > 1)}{text[1:]}p{binary_exponent(z):+d}"


def exact_text(z: Exact) -> str:
    """A spelling that reads back as exactly z."""
    if type(z) is Gaussian:
        return _complex_text(exact_text(z.real), exact_text(z.imag))
    return hex_text(z) if is_dyadic(z) else str(z)


def short_text(z: Exact, digits: int = 17) -> str:
    """z for people: as `decimal_text`, but plain where those digits hold it exactly."""
    if type(z) is Gaussian:
        return _complex_text(short_text(z.real, digits), short_text(z.imag, digits))
    if type(z) is float or not z or not -6 <= (e := decimal_exponent(z)) < digits:
        return decimal_text(z, digits)
    places = digits - 1 - e
    scaled = abs(z) * power_of_ten(places)
    if scaled.denominator != 1:
        return decimal_text(z, digits)
    text = scaled.numerator.digits().zfill(places + 1)
    whole, fraction = text[: len(text) - places], text[len(text) - places :].rstrip("0")
    return f"{'-' * (z < 0)}{whole}{'.' * bool(fraction)}{fraction}"
