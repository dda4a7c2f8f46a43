"""A formula's Taylor coefficients, by series arithmetic on balls.

The centre may be a wide ball; the result then holds the coefficients at each of its points. An
operation that is not analytic throughout (a kink, a jump, a pole, a branch cut) raises.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from flint import acb, acb_series, arb, arb_series, ctx
from gmpy2 import mpq

from mpinterp.functions import values
from mpinterp.functions.operations import ARITHMETIC, UndefinedError, phi
from mpinterp.functions.parser import Step, run
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.precision import working


class Jet(NamedTuple):
    """A value as `values` computes it, and its series; None for a constant."""

    value: Any
    series: Any = None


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
    return type(u)(coefficients)(type(u)([0, *u.coeffs()[1:]]))


def _alternating(even: Ball, odd: Ball, u: Any) -> Any:
    return _composed([(odd if k % 2 else even) / math.factorial(k) for k in range(ctx.cap)], u)


def _sinh(u: Any) -> Any:
    return _alternating(u[0].sinh(), u[0].cosh(), u)


def _cosh(u: Any) -> Any:
    return _alternating(u[0].cosh(), u[0].sinh(), u)


# The series up to its constant term, which `values` supplies.
_SERIES: dict[str, Callable[[Any], Any]] = {
    "exp": lambda u: u.exp(),
    "expm1": lambda u: u.exp(),
    "sin": lambda u: u.sin(),
    "cos": lambda u: u.cos(),
    "tan": lambda u: u.sin() * _inverse(u.cos()),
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
}
_DERIVATIVES: dict[str, Callable[[Any], Any]] = {
    "asin": lambda u: _rsqrt(1 - u * u),
    "acos": lambda u: -_rsqrt(1 - u * u),
    "atan": lambda u: _inverse(_off_cut(1 + u * u)),
    "asinh": lambda u: _rsqrt(1 + u * u),
    "acosh": lambda u: _rsqrt(u + 1) * _rsqrt(u - 1),
    "atanh": lambda u: _inverse(_off_cut(1 - u * u)),
}


def _power(u: Any, v: Any, exponent: Jet) -> Any:
    k = exponent.value
    if exponent.series is not None or type(k) is not mpq or k.denominator != 1 or abs(k) >= 2**64:
        return (v * _off_cut(u).log()).exp()
    base, result = _inverse(u) if k < 0 else u, type(u)([1])
    for bit in bin(int(abs(k)))[2:]:
        result = result * result * (base if bit == "1" else 1)
    return result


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


def _apply(in_plane: bool, name: str, *operands: Jet) -> Jet:
    value = values.apply(in_plane, name, *(jet.value for jet in operands))
    if all(jet.series is None for jet in operands):
        return Jet(value)
    kind = acb_series if in_plane else arb_series
    series = [kind([values.as_ball(jet.value)]) if jet.series is None else jet.series for jet in operands]
    u = series[0]
    if name == "div":
        result = u * _inverse(series[1])
    elif name in ARITHMETIC:
        result = ARITHMETIC[name](*series)
    elif name == "pow":
        result = _power(u, series[1], operands[1])
    elif name == "phi":
        result = _composed([phi(u[0], series[1][0], order) for order in range(ctx.cap)], series[1])
    elif name in _SERIES:
        result = _SERIES[name](u)
    elif name in _DERIVATIVES:
        result = (_DERIVATIVES[name](u) * u.derivative()).integral()
    elif (result := _piece(name, operands, series)) is None:
        return Jet(value)
    return Jet(value, kind([values.as_ball(value), *result.coeffs()[1:]]))


def coefficients(program: list[Step], centre: Any, count: int, in_plane: bool, prec: int) -> list[Ball]:
    """f^(k)(centre) / k! for k < count, where count is at least 2."""
    with working(prec, count):
        x = Jet(centre, (acb_series if in_plane else arb_series)([values.as_ball(centre), 1]))
        jet = run(
            program,
            lambda step: x if step.name == "x" else Jet(values.constant(step)),
            partial(_apply, in_plane),
        )
        terms = [values.as_ball(jet.value)] if jet.series is None else jet.series.coeffs()
    _require(all(term.is_finite() for term in terms))
    terms = [term.real if term.imag.is_zero() else term for term in terms]
    return terms + [arb(0)] * (count - len(terms))
