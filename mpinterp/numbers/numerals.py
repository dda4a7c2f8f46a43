"""Written numbers, as C, Fortran, Julia, MATLAB and people spell them, read without rounding."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from gmpy2 import mpq, mpz

from mpinterp.exceptions import InputError
from mpinterp.limits import MAX_BINARY_EXPONENT, MAX_DECIMAL_EXPONENT, MAX_DIGITS
from mpinterp.numbers.rationals import Exact, dyadic, gaussian, is_nonfinite


class Numeral(NamedTuple):
    """A written real number, with what its spelling says about how it was printed."""

    value: Exact  # a float for NaN and the infinities
    digits: int = 0  # significant decimal digits, trailing zeros included
    place: int | None = None  # the last digit counts 10^place; None unless written in decimal
    scientific: bool = False


_DECIMAL = re.compile(
    r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[edqf]([+-]?\d+)|(?<=\d)([+-]\d{3,4}))?(?:[lfq]|_[a-z0-9]{1,8})?",
    re.ASCII,
)
_HEX = re.compile(r"([+-]?)0x(?=\.?[0-9a-f])([0-9a-f]*)(?:\.([0-9a-f]*))?(?:p([+-]?\d+)[lfq]?)?", re.ASCII)
_FRACTION = re.compile(r"([+-]?)(\d+) ?//? ?(\d+)", re.ASCII)
_NAN = re.compile(r"[+-]?([qs]?nan[qs]?(16|32|64)?(\(\w*\))?|1\.#(qnan|snan|ind)0*)|#n/a|#num!|#div/0!|na")
_INFINITY = re.compile(r"([+-]?)(inf(inity|16|32|64)?|\u221e|1\.#inf0*)")
_SIGN = re.compile(r"(?<=[^edp+-])[+-]")
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " "})


@lru_cache(maxsize=1024)
def power_of_ten(k: int) -> mpq:
    return mpq(10) ** k


def _exponent(digits: str | None, limit: int, text: str) -> int:
    exponent = mpz(digits.lstrip("+")) if digits else 0
    if abs(exponent) > limit:
        raise InputError(f"the exponent of {text[:40]!r} is beyond the limit of {limit:,}")
    return int(exponent)


def _real(text: str) -> Numeral | None:
    if match := _DECIMAL.fullmatch(text):
        sign, whole, fraction, exponent, bare = match.groups()
        if bare and fraction is None:  # Fortran drops the letter only behind a decimal point
            return None
        digits = (whole + (fraction or "")).lstrip("0")
        place = _exponent(exponent or bare, MAX_DECIMAL_EXPONENT, text) - len(fraction or "")
        value = mpz(digits) * power_of_ten(place) if digits else mpq(0)
        return Numeral(-value if sign == "-" else value, len(digits), place, bool(exponent or bare))
    if match := _HEX.fullmatch(text):
        sign, whole, fraction, exponent = match.groups("")
        shift = _exponent(exponent, MAX_BINARY_EXPONENT, text) - 4 * len(fraction)
        return Numeral(dyadic(mpz(sign.strip("+") + whole + fraction, 16), shift))
    if match := _FRACTION.fullmatch(text):
        sign, top, bottom = match.groups()
        return Numeral(mpq(mpz(sign.strip("+") + top, 10), mpz(bottom, 10))) if bottom.strip("0") else None
    if _NAN.fullmatch(text):
        return Numeral(math.nan)
    if match := _INFINITY.fullmatch(text):
        return Numeral(-math.inf if match[1] == "-" else math.inf)
    return None


def _complex_parts(text: str) -> tuple[str, str] | None:
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
        if text.count(",") == 1:  # Fortran and C++
            real, imag = text.split(",")
            return real.strip(), imag.strip()
    suffix = next((unit for unit in ("*im", "*i", "im", "i", "j") if text.endswith(unit)), None)
    if suffix is None:
        return None
    text = re.sub(r" ?([+-]) ?", r"\1", text[: -len(suffix)]).replace("+-", "-")
    cut = max((sign.start() for sign in _SIGN.finditer(text)), default=0)
    real = text[:cut]
    imag = text[cut:]
    if _FRACTION.fullmatch(imag) and not suffix.startswith("*"):
        raise InputError(
            f"{imag[:30]}{suffix} is ambiguous: MATLAB and Python would divide by the imaginary unit too; "
            f"write {imag[:30]}*i, or the other meaning as a decimal"
        )
    return real or "0", imag + "1" if imag in ("", "+", "-") else imag


def parse_numerals(text: str) -> tuple[Numeral, ...] | None:
    """Return one numeral for a real number, two for a complex one, None for anything else."""
    if len(text) > MAX_DIGITS:
        raise InputError(f"a number of {len(text):,} characters is above the limit of {MAX_DIGITS:,}")
    text = (text if text.isascii() else text.translate(_PLAIN)).strip().lower()
    if numeral := _real(text):
        return (numeral,)
    if parts := _complex_parts(text):
        real, imag = map(_real, parts)
        if real and imag:
            return real, imag
    return None


def joined(real: Exact, imag: Exact = 0) -> Exact:
    """Return the number with these parts; NaN or an infinity in either stands for the whole."""
    if is_nonfinite(real):
        return real
    return imag if is_nonfinite(imag) else gaussian(real, imag)
