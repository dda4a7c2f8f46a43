"""Conversions: the numbers of any library come in without rounding, and leave as mpmath's or as balls."""

from __future__ import annotations

import datetime
import math
import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from numbers import Rational
from typing import Any, TypeAlias

import gmpy2
from flint import acb, arb
from gmpy2 import mpq
from mpmath import libmp, mp, mpc, mpf

from mpinterp.exceptions import InputError
from mpinterp.isolation import isolated
from mpinterp.lazy import np
from mpinterp.limits import MAX_BINARY_EXPONENT, MAX_ROWS
from mpinterp.numbers.kinds import NumberLike, Numbers
from mpinterp.numbers.numerals import joined, parse_numerals
from mpinterp.numbers.precision import target_precision
from mpinterp.numbers.rationals import Exact, Gaussian, dyadic, gaussian, is_nonfinite

_SECOND = 10**9
_NANOSECONDS = {
    "W": 604_800 * _SECOND,
    "D": 86_400 * _SECOND,
    "h": 3600 * _SECOND,
    "m": 60 * _SECOND,
    "s": _SECOND,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
    "ps": mpq(1, 10**3),
    "fs": mpq(1, 10**6),
    "as": mpq(1, 10**9),
    "generic": 1,
}


def _as_numpy(value: Any) -> Any:
    if hasattr(value, "to_numpy"):  # pandas keeps nanoseconds, which the standard library lacks
        return value.to_numpy()
    if isinstance(value, datetime.datetime) and value.utcoffset() is not None:
        value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    return np.datetime64(value) if isinstance(value, datetime.date) else value


def nanoseconds(value: Any) -> mpq | float:
    """Return the number for a date or a duration of NumPy, pandas or the standard library. NaT gives NaN."""
    if type(value) is datetime.timedelta:
        return mpq(value // datetime.timedelta(microseconds=1) * 1000)
    value = _as_numpy(value)
    if np.isnat(value):
        return math.nan
    if np.datetime_data(value.dtype)[0] in ("Y", "M"):
        if value.dtype.kind == "m":
            raise InputError("a duration in months or years has no fixed length; convert it to days")
        value = value.astype("datetime64[D]")
    unit, multiple = np.datetime_data(value.dtype)
    return mpq(int(value.astype(np.int64)) * multiple) * _NANOSECONDS[unit]


Ball: TypeAlias = arb | acb
Number: TypeAlias = mpf | mpc

_SPECIAL = {libmp.fnan: math.nan, libmp.finf: math.inf, libmp.fninf: -math.inf}
_NUMPY_TIMES = ("datetime64", "timedelta64")


class ExactSequence(Sequence):
    """A sequence that holds its numbers exactly, whatever its items look like.

    `place_of_special` says where a file has its first NaN or infinity, as the start of a message.
    """

    __slots__ = ("_exact", "_place_of_special")

    def __init__(self, values: Sequence[Exact], place_of_special: str = "") -> None:
        self._exact = values
        self._place_of_special = place_of_special

    def __len__(self) -> int:
        return len(self._exact)


def _bounded(mantissa: Any, exponent: Any) -> mpq:
    mantissa = int(mantissa)
    exponent = int(exponent)
    if mantissa and abs(exponent + mantissa.bit_length()) > MAX_BINARY_EXPONENT:
        raise InputError(f"its binary exponent is beyond the limit of {MAX_BINARY_EXPONENT:,}")
    return dyadic(mantissa, exponent) if mantissa else mpq(0)


def _from_raw(raw: tuple) -> Exact:
    sign, mantissa, exponent, _ = raw
    return _bounded(-mantissa if sign else mantissa, exponent) if mantissa else _SPECIAL.get(raw, mpq(0))


def _from_sympy(value: Any) -> Exact:
    if value.is_Rational:
        return mpq(value.p, value.q)
    if value.is_Float:
        return _from_raw(value._mpf_)
    if value.is_number and not value.is_finite:
        return float(value) if value.is_extended_real else math.nan
    if value.is_number and value.is_real is False:
        return joined(*map(_from_sympy, value.as_real_imag()))
    raise InputError(f"{value} is not a rational or a float; round it first, with sympy.N(value, digits)")


def exact_or_special(value: Any) -> Exact:
    """Return the exact value of any number. NaN and the infinities come back as Python floats."""
    kind = type(value)
    if kind is mpq or kind is Gaussian:
        return value
    if isinstance(value, float):
        return mpq(float(value)) if math.isfinite(value) else float(value)
    if kind is mp.mpf:
        return _from_raw(value._mpf_)
    if isinstance(value, int | gmpy2.mpz):
        return mpq(int(value))
    if isinstance(value, str | Decimal):
        numerals = parse_numerals(str(value))
        if numerals is None:
            raise InputError(f"{str(value)[:60]!r} is not a number")
        return joined(*(numeral.value for numeral in numerals))
    if isinstance(value, gmpy2.mpfr):
        return _bounded(*value.as_mantissa_exp()) if gmpy2.is_finite(value) else float(value)
    if "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Expr):
        return _from_sympy(value)
    if isinstance(value, datetime.date | datetime.timedelta) or kind.__name__ in _NUMPY_TIMES:
        return nanoseconds(value)
    if isinstance(value, Rational):
        return mpq(int(value.numerator), int(value.denominator))
    if isinstance(value, np.bool_):
        return mpq(int(value))
    if isinstance(value, np.floating):
        return mpq(*value.as_integer_ratio()) if np.isfinite(value) else float(value)
    if isinstance(value, complex | np.complexfloating | gmpy2.mpc) or hasattr(value, "_mpc_"):
        return joined(exact_or_special(value.real), exact_or_special(value.imag))
    if hasattr(value, "_mpf_"):  # mpmath's constants, at the precision in force, and other contexts
        return _from_raw(value._mpf_)
    if hasattr(value, "__array__") and np.ndim(value) == 0:
        item = np.asarray(value)[()]
        if type(item) is not kind:
            return exact_or_special(item)
        if kind.__name__ == "bfloat16":
            return exact_or_special(float(item))
    raise InputError(f"a {kind.__name__} is not a number")


def exact(value: NumberLike, name: str = "the number") -> Exact:
    """Return the exact value of a finite number of any library, or of its text.

    An `InputError` calls it `name`.

    >>> exact("0.1")
    mpq(1,10)
    """
    try:
        result = exact_or_special(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if is_nonfinite(result):
        raise InputError(f"{name} is {result}; it must be finite")
    return result


def is_sequence(value: Any) -> bool:
    if hasattr(value, "__array__") and not isinstance(value, Sequence):
        return np.ndim(value) > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)


def _items(values: Any, name: str) -> list[Any]:
    if hasattr(values, "source") and hasattr(values, "names"):
        raise InputError(
            f"{values.source} has {len(values.names)} columns of {name}s; choose one, as in {values.source}:0"
        )
    if not is_sequence(values):
        raise InputError(
            f"the {name}s must be a sequence of numbers, not of the type {type(values).__name__}"
        )
    if hasattr(values, "__len__") and len(values) > MAX_ROWS:
        raise InputError(f"the number of {name}s is above the limit of {MAX_ROWS:,}")
    if isinstance(values, list | tuple) or not hasattr(values, "__array__"):
        return list(values)
    if np.ma.is_masked(values):
        raise InputError(f"the {name}s have masked entries; remove or fill them")
    is_frame = hasattr(values, "columns") and hasattr(values, "astype")  # its one row may mix types
    array = np.asarray(values.astype(object) if is_frame else values)
    if sum(length != 1 for length in array.shape) > 1:
        raise InputError(f"the {name}s must be one-dimensional, not of shape {array.shape}")
    if array.dtype.kind in "mM":  # tolist would lose the unit of a date or a duration
        return list(array.ravel())
    return array.ravel().tolist()  # exact: tolist leaves long doubles as they are


@isolated
def exact_all(values: Numbers, name: str, *, finite: bool = True) -> list[Exact]:
    """Return the exact values of a sequence or an array.

    An `InputError` gives `name` and the index. Unless they must be `finite`, NaN and the infinities are let
    through as floats.

    >>> exact_all([0.5, "nan"], "sample", finite=False)
    [mpq(1,2), nan]
    """
    place = ""
    if isinstance(values, ExactSequence):
        place = values._place_of_special  # noqa: SLF001
        values = values._exact  # noqa: SLF001
    items = _items(values, name)
    results = []
    try:
        for item in items:
            results.append(exact_or_special(item))
    except InputError as error:
        raise InputError(f"{name} {len(results)}: {error}") from None
    if finite and float in (kinds := list(map(type, results))):
        i = kinds.index(float)
        raise InputError(f"{place}{name} {i} is {results[i]}; it must be finite")
    return results


def exact_points(z: Any, name: str = "point") -> list[Exact]:
    """Return a number, or each of a sequence."""
    return exact_all(z, name) if is_sequence(z) else [exact(z, f"the {name}")]


def to_ball(z: Exact) -> Ball:
    """Return a ball that holds z, at the working precision."""
    if type(z) is Gaussian:
        return acb(to_ball(z.real), to_ball(z.imag))
    return arb(int(z.numerator)) / int(z.denominator)


def with_error(ball: Ball, error: arb) -> Ball:
    """Return the ball, with `error` added to the radius of each of its parts."""
    spread = arb(0, error.upper())
    return ball + (acb(spread, spread) if type(ball) is acb else spread)


def midpoint(ball: Ball) -> Exact:
    if type(ball) is acb:
        return gaussian(midpoint(ball.real), midpoint(ball.imag))
    return _bounded(*ball.mid().man_exp())


def raw_midpoint(ball: arb, prec: int, rounding: str = "n") -> tuple:
    """Return the midpoint as mpmath's raw tuple, rounded once to `prec` bits."""
    mantissa, exponent = ball.mid().man_exp()
    return libmp.from_man_exp(libmp.MPZ(int(mantissa)), int(exponent), prec, rounding)


def _raw(q: mpq, prec: int | None) -> tuple:
    top = libmp.MPZ(q.numerator)
    bottom = libmp.MPZ(q.denominator)
    if q.denominator.bit_count() == 1:
        return libmp.from_man_exp(top, 1 - bottom.bit_length(), prec or 0, "n")
    return libmp.from_rational(top, bottom, prec or target_precision(), "n")


@isolated
def to_mp(z: Exact, prec: int | None = None) -> Number:
    """Return an exact number as mpmath's, rounded once to `prec` bits.

    Without `prec` a binary fraction stays exact, and any other is rounded to `mp.prec`.

    >>> to_mp(mpq(1, 3), 4)
    mpf('0.34375')
    """
    if type(z) is Gaussian:
        return mp.make_mpc((_raw(z.real, prec), _raw(z.imag, prec)))
    return mp.mpf(z) if is_nonfinite(z) else mp.make_mpf(_raw(z, prec))
