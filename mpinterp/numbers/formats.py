"""Floating-point formats as data, and exact rounding to them."""

from __future__ import annotations

import difflib
import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any, Protocol, TypeAlias

from gmpy2 import mpq, mpz
from mpmath import libmp

from mpinterp.exceptions import InputError
from mpinterp.isolation import isolated
from mpinterp.lazy import np
from mpinterp.limits import MAX_DPS, checked_count
from mpinterp.numbers.convert import exact, exact_all, exact_or_special
from mpinterp.numbers.kinds import NumberLike, Numbers
from mpinterp.numbers.numerals import joined
from mpinterp.numbers.rationals import (
    Exact,
    Gaussian,
    any_complex,
    binary_exponent,
    dyadic,
    is_nonfinite,
)


@isolated
@dataclass(frozen=True)
class Format:
    """A binary floating-point format. `Format.named` gives the usual ones.

    Parameters
    ----------
    name
        What reports call it.
    precision
        The bits of its significand, the leading one included.
    emax
        Its exponents run from 1 - emax to emax; None allows any.
    paired
        Whether a number is the unevaluated sum of two binary64 numbers.

    Examples
    --------
    >>> Format.named("double").round("0.1") == 0.1
    True
    """

    name: str
    precision: int
    emax: int | None = None
    paired: bool = False  # the unevaluated sum of two binary64 numbers
    _is_long_double: bool = field(default=False, compare=False, repr=False)  # it was asked for by that name

    @staticmethod
    def named(spec: FormatLike) -> Format:
        """Return the format that a name, a type or a number of digits stands for.

        Parameters
        ----------
        spec
            A name such as "binary32", "x87" or "100 bits"; a NumPy type; or a number of decimal digits.

        Raises
        ------
        InputError
            If the name is unknown. The message lists the known ones.

        Examples
        --------
        >>> Format.named("quad").precision
        113
        """
        if isinstance(spec, Format):
            return spec
        if isinstance(spec, Integral):
            return _sized(checked_count(spec, "the number of digits", most=MAX_DPS), "digits")
        if isinstance(spec, type | np.dtype):
            return replace(_of_dtype(np.dtype(spec)), _is_long_double=np.dtype(spec).char in "gG")
        name = re.sub(r"[\s_-]", "", str(spec).lower())
        if match := re.fullmatch(r"(\d{1,9})(bits?|digits?|dps|)", name):
            return _sized(int(match[1]), match[2])
        if name in ("longdouble", "clongdouble"):
            return Format.named(np.longdouble)
        if name not in _NAMES:
            near = "".join(
                f" did you mean {n!r}?" for n in difflib.get_close_matches(name, [*_NAMES, "longdouble"], 1)
            )
            known = ", ".join(item.name for item in STANDARD)
            raise InputError(f"unknown format {spec!r};{near} The formats are {known}, N digits, N bits")
        return _NAMES[name]

    @property
    def unit_roundoff(self) -> mpq:
        return dyadic(1, -self.precision)

    @property
    def digits(self) -> int:
        """The significant decimal digits that identify every number of the format."""
        return math.ceil(self.precision * math.log10(2)) + 1

    @cached_property
    def smallest_normal(self) -> mpq:
        """Below this, numbers have less than the full precision."""
        if self.emax is None:
            return mpq(0)
        return dyadic(1, 1 - self.emax + (BINARY64.precision if self.paired else 0))

    @cached_property
    def dtype(self) -> Any:
        """The NumPy type that is this format on this platform, or None."""
        native = np.float16, np.float32, np.float64, np.longdouble
        return next((kind for kind in native if _of_dtype(np.dtype(kind)) == self), None)

    def ulp(self, z: NumberLike) -> mpq:
        """Return the unit in the last place: the spacing of the format's numbers.

        Parameters
        ----------
        z
            Where. Of a complex number the larger part counts.

        Returns
        -------
        mpq
            The spacing, exactly.

        Raises
        ------
        InputError
            If z is not a finite number.

        Examples
        --------
        >>> Format.named("binary16").ulp(1)
        mpq(1,1024)
        """
        value = exact(z)
        size = max(abs(value.real), abs(value.imag), self.smallest_normal)
        return dyadic(1, binary_exponent(size) + 1 - self.precision) if size else mpq(0)

    def round(self, z: NumberLike) -> Exact:
        """Return the nearest number of the format, with ties to even.

        Parameters
        ----------
        z
            Any number, taken exactly.

        Returns
        -------
        Exact
            An exact rational, or a float infinity on overflow. NaN stays NaN.

        Raises
        ------
        InputError
            If z is not a number.

        Examples
        --------
        >>> Format.named("binary16").round("1/3")
        mpq(1365,4096)
        """
        return self._rounded(exact_or_special(z))

    def _rounded(self, z: Exact) -> Exact:
        if type(z) is Gaussian:
            return joined(self.round(z.real), self.round(z.imag))
        if is_nonfinite(z) or not z:
            return z
        if self.paired:
            high = BINARY64.round(z)
            return high if is_nonfinite(high) else high + BINARY64.round(z - high)
        exponent = binary_exponent(z) if self.emax is None else max(binary_exponent(z), 1 - self.emax)
        shift = exponent + 1 - self.precision
        steps = round(z * dyadic(1, -shift))
        if self.emax is not None and steps.bit_length() + shift > self.emax + 1:
            return math.inf if z > 0 else -math.inf
        return dyadic(steps, shift)

    def array(self, values: Numbers) -> np.ndarray:
        """Return numbers in the format's NumPy type, each rounded once.

        Parameters
        ----------
        values
            Any numbers, taken exactly.

        Returns
        -------
        numpy.ndarray
            A vector, which is complex if any number is.

        Raises
        ------
        InputError
            If NumPy has no such type on this platform.

        Examples
        --------
        >>> Format.named("binary32").array(["0.1"])
        array([0.1], dtype=float32)
        """
        if self.dtype is None:
            raise InputError(f"NumPy has no {self.name} type on this platform")
        numbers = exact_all(values, "value", finite=False)
        if not any_complex(numbers):
            if self.dtype is np.float64:
                return np.array(list(map(_double, numbers)))
            return np.array([_scalar(self.round(z), self.dtype) for z in numbers], self.dtype)
        result = np.empty(len(numbers), np.result_type(self.dtype, np.complex64))
        result.real = self.array([z.real for z in numbers])
        result.imag = self.array([z if is_nonfinite(z) else z.imag for z in numbers])
        return result

    def __str__(self) -> str:
        """Give the name; that of long double depends on the platform, so it has the format beside it."""
        if self._is_long_double:
            return f"longdouble ({self.name})"
        return self.name + (" (long double here)" if self.dtype is np.longdouble else "")


class NumPyDtype(Protocol):
    """What a NumPy dtype has, so that the type can be named without importing NumPy."""

    @property
    def itemsize(self) -> int: ...


FormatLike: TypeAlias = Format | str | int | type | NumPyDtype


def _double(q: Exact) -> float:
    """Round a rational to binary64.

    Python divides whole numbers with one correct rounding, to subnormal results too.
    """
    try:
        return q if is_nonfinite(q) else int(q.numerator) / int(q.denominator)
    except OverflowError:
        return math.inf if q > 0 else -math.inf


def _scalar(q: Exact, kind: Any) -> Any:
    """Return a number of the format as a NumPy scalar. NumPy would convert a long int through double."""
    if kind is not np.longdouble or is_nonfinite(q) or not q:
        return kind(float(q))
    zeros = mpz(q.numerator).bit_scan1()
    high, low = divmod(int(abs(q.numerator) >> zeros), 2**64)
    size = np.ldexp(kind(np.uint64(high)), 64) + kind(np.uint64(low))
    return np.ldexp(size if q > 0 else -size, zeros + 1 - q.denominator.bit_length())


def _sized(count: int, unit: str) -> Format:
    if unit.startswith("bit"):
        return Format(f"{count} bits", checked_count(count, "the number of bits", 2, 3 * MAX_DPS))
    count = checked_count(count, "the number of digits", most=MAX_DPS)
    return Format(f"{count} digits", libmp.dps_to_prec(count))


def _of_dtype(dtype: np.dtype) -> Format:
    if dtype.name == "bfloat16":
        return BFLOAT16
    if dtype.kind not in "fc":
        raise InputError(f"{dtype} is not a floating-point type")
    precision = np.finfo(dtype).nmant + 1
    return next(item for item in STANDARD if item.precision == precision)


BFLOAT16 = Format("bfloat16", 8, 127)
BINARY16 = Format("binary16", 11, 15)
BINARY32 = Format("binary32", 24, 127)
BINARY64 = Format("binary64", 53, 1023)
X87 = Format("x87", 64, 16383)
DOUBLE_DOUBLE = Format("double-double", 106, 1023, paired=True)
BINARY128 = Format("binary128", 113, 16383)
STANDARD = (BFLOAT16, BINARY16, BINARY32, BINARY64, X87, DOUBLE_DOUBLE, BINARY128)

_ALIASES = [
    (BFLOAT16, "bfloat16 bf16"),
    (BINARY16, "binary16 half float16 fp16"),
    (BINARY32, "binary32 float single float32 fp32 real4 complex64"),
    (BINARY64, "binary64 double float64 fp64 real8 complex128"),
    (X87, "x87 x87extended extended float80 fp80 real10"),
    (DOUBLE_DOUBLE, "doubledouble dd"),
    (BINARY128, "binary128 quad quadruple fp128 real16"),
]
_NAMES = {name: item for item, names in _ALIASES for name in names.split()}
