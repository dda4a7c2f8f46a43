"""One operation on Taylor series of balls.

The centre may be a wide ball; the result then holds the coefficients at each of its points. An
operation that is not analytic throughout (a kink, a jump, a pole, a branch cut) raises.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from flint import acb, acb_series, arb, arb_series, ctx
from gmpy2 import mpq

from mpinterp.functions import values
from mpinterp.functions.operations import ARITHMETIC, UndefinedError, hyp0f1, phi
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.rationals import whole_power


class Jet(NamedTuple):
    """A value as `values` computes it, and its series; None for a constant."""

    value: Any
    series: Any = None
    stays_real: bool = False  # for real x near the centre, which no finite number of terms can show


def _is_real(jet: Jet) -> bool:
    return jet.stays_real if jet.series is not None else values.as_ball(jet.value).imag.is_zero()


def variable(centre: Any, in_plane: bool) -> Jet:
    kind = acb_series if in_plane else arb_series
    return Jet(centre, kind([values.as_ball(centre), 1]), values.as_ball(centre).imag.is_zero())


def with_value(value: Any, series: Any, stays_real: bool) -> Jet:
    """The jet whose series begins with this value, which is the sharper."""
    return Jet(value, type(series)([values.as_ball(value), *series.coeffs()[1:]]), stays_real)


def shifted(jet: Jet) -> Jet:
    """The series without its first term."""
    series = type(jet.series)(jet.series.coeffs()[1:])
    return Jet(values.settled(series[0]), series, jet.stays_real)


def terms(jet: Jet, count: int) -> list[Ball]:
    """The first coefficients, as real balls where they are real."""
    found = [values.as_ball(jet.value)] if jet.series is None else jet.series.coeffs()[:count]
    _require(all(term.is_finite() for term in found))
    found = [term.real if term.imag.is_zero() else term for term in found]
    return found + [arb(0)] * (count - len(found))


def is_true(condition: Jet) -> bool:
    """Whether the condition differs from 0. It must do so throughout, or nowhere."""
    _require(condition.series is None or condition.series[0] != 0)
    return values.is_true(condition.value)


def _require(condition: object) -> None:
    if not condition:
        raise UndefinedError("it is not differentiable there")


def _off_cut(u: Any) -> Any:
    """u, if it keeps off 0 and does not cross the negative axis, where log and sqrt jump."""
    z = u[0]
    _require(z != 0 and (z.real > 0 or (type(z) is acb and (z.imag != 0 or z.imag.is_zero()))))
    return u


def _inverse(u: Any) -> Any:
    _require(u[0] != 0)
    return u.inv()


def _rsqrt(u: Any) -> Any:
    return _off_cut(u).rsqrt()


def _composed(coefficients: list[Ball], u: Any) -> Any:
    """g(u), from g's Taylor coefficients at the value of u."""
    step = type(u)([0, *u.coeffs()[1:]])
    if not step.length():  # FLINT refuses to compose with the zero series
        return type(u)(coefficients[:1])
    return type(u)(coefficients)(step)


def _alternating(even: Ball, odd: Ball, u: Any) -> Any:
    return _composed([(odd if k % 2 else even) / math.factorial(k) for k in range(ctx.cap)], u)


def _sinh(u: Any) -> Any:
    return _alternating(u[0].sinh(), u[0].cosh(), u)


def _cosh(u: Any) -> Any:
    return _alternating(u[0].cosh(), u[0].sinh(), u)


def _hyp0f1(b: Ball, z: Any) -> Any:
    factors = (b.real.rising(k) * math.factorial(k) for k in range(ctx.cap))
    return _composed([hyp0f1(b.real + k, z[0]) / factor for k, factor in enumerate(factors)], z)


def _sinc(u: Any) -> Any:
    return _hyp0f1(arb(1.5), -u * u / 4)


def _tan(u: Any) -> Any:
    _require(u[0].cos() != 0)
    return u.tan()


def _atan(u: Any) -> Any:
    _off_cut(1 + u * u)
    return u.atan()


# The series up to its constant term, which `values` supplies.
_SERIES: dict[str, Callable[..., Any]] = {
    "exp": lambda u: u.exp(),
    "expm1": lambda u: u.exp(),
    "sin": lambda u: u.sin(),
    "cos": lambda u: u.cos(),
    "tan": _tan,
    "atan": _atan,
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": lambda u: _sinh(u) * _inverse(_cosh(u)),
    "sqrt": lambda u: _off_cut(u).sqrt(),
    "log": lambda u: _off_cut(u).log(),
    "log1p": lambda u: _off_cut(1 + u).log(),
    "log2": lambda u: _off_cut(u).log() / arb(2).log(),
    "log10": lambda u: _off_cut(u).log() / arb(10).log(),
    "erf": lambda u: u.erf(),
    "erfc": lambda u: u.erfc(),
    "gamma": lambda u: u.gamma(),
    "sinc": _sinc,
    "sincpi": lambda u: _sinc(u * arb.pi()),
    "div": lambda u, v: u * _inverse(v),
    "phi": lambda k, u: _composed([phi(k[0], u[0], order) for order in range(ctx.cap)], u),
    "hyp0f1": lambda b, z: _hyp0f1(b[0], z),
}
# python-flint has no complex series for these, and none that says when a ball crosses a branch cut.
_DERIVATIVES: dict[str, Callable[[Any], Any]] = {
    "asin": lambda u: _rsqrt(1 - u * u),
    "acos": lambda u: -_rsqrt(1 - u * u),
    "asinh": lambda u: _rsqrt(1 + u * u),
    "acosh": lambda u: _rsqrt(u + 1) * _rsqrt(u - 1),
    "atanh": lambda u: _inverse(_off_cut(1 - u * u)),
}


_WITH_CUTS = frozenset({"sqrt", "log", "log1p", "log2", "log10", "atan", "pow", *_DERIVATIVES})


def _power(u: Any, v: Any, exponent: Jet) -> Any:
    k = exponent.value
    if exponent.series is not None or not values.is_small_whole(k):
        return (v * _off_cut(u).log()).exp()
    if k == 0:
        return type(u)([1])
    return whole_power(_inverse(u) if k < 0 else u, int(abs(k)))


def _piece(name: str, operands: tuple[Jet, ...], series: list[Any]) -> Any:
    """The smooth piece that a piecewise operation is on, throughout the ball; None if it is constant."""
    u = series[0]
    _require(all(term.imag.is_zero() for s in series for term in s.coeffs()))
    if name == "floor":
        first = operands[0].value
        _require(first.denominator != 1 if type(first) is mpq else not u[0].real.contains_integer())
        return None
    side = u[0].real - (series[1][0].real if len(series) > 1 else 0)
    _require(side != 0)
    sign = 1 if side > 0 else -1
    if name in ("min", "max"):
        return u if (sign > 0) == (name == "max") else series[1]
    if name == "cbrt":
        return sign * ((sign * u).log() / 3).exp()
    return sign * u if name == "abs" else None


def _series(name: str, operands: tuple[Jet, ...], series: list[Any]) -> Any:
    if name in _SERIES:
        return _SERIES[name](*series)
    if name in ARITHMETIC:
        return ARITHMETIC[name](*series)
    if name == "pow":
        return _power(series[0], series[1], operands[1])
    if name in _DERIVATIVES:
        return (_DERIVATIVES[name](series[0]) * series[0].derivative()).integral()
    return _piece(name, operands, series)


def _beside(u: acb_series) -> acb_series:
    """A series that begins with a small box around u's value."""
    width = arb(0, u[0].abs_upper() * arb((1, -ctx.prec)))
    return acb_series([u[0] + acb(width, width), 1], prec=2)


def apply(in_plane: bool, name: str, *operands: Jet) -> Jet:
    """One operation, to as many terms as the working context says."""
    value = values.apply(in_plane, name, *(jet.value for jet in operands))
    if all(jet.series is None for jet in operands):
        return Jet(value)
    kind = acb_series if in_plane else arb_series
    series = [kind([values.as_ball(jet.value)]) if jet.series is None else jet.series for jet in operands]
    is_real = all(map(_is_real, operands))
    if in_plane and not is_real and name in _WITH_CUTS:
        # An argument may move along a cut, but not off it: on one side the function would jump.
        _series(
            name, operands, [_beside(u) if jet.series is not None else u for u, jet in zip(series, operands)]
        )
    result = _series(name, operands, series)
    if result is None:
        return Jet(value)
    return with_value(value, result, is_real and values.as_ball(value).imag.is_zero())
