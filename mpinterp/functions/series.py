"""Functions of a Taylor series of balls. Each raises unless it is analytic throughout the first ball."""

import math
from collections.abc import Callable
from typing import Any

from flint import acb, ctx
from gmpy2 import mpq

from mpinterp.functions import special
from mpinterp.numbers.convert import Ball


class UndefinedError(ArithmeticError):
    """An operation has no finite value here, or none that this precision can establish."""


def require(condition: object) -> None:
    if not condition:
        raise UndefinedError("it is not differentiable there")


def off_cut(u: Any) -> Any:
    """Return u, if it keeps off 0 and does not cross the negative axis, where log and sqrt jump."""
    z = u[0]
    require(z != 0 and (z.real > 0 or (type(z) is acb and (z.imag != 0 or z.imag.is_zero()))))
    return u


def inverse(u: Any) -> Any:
    require(u[0] != 0)
    return u.inv()


def rsqrt(u: Any) -> Any:
    return off_cut(u).rsqrt()


def composed(coefficients: list[Ball], u: Any) -> Any:
    """Return g(u), from g's Taylor coefficients at the value of u."""
    step = type(u)([0, *u.coeffs()[1:]])
    if not step.length():  # FLINT refuses to compose with the zero series
        return type(u)(coefficients[:1])
    return type(u)(coefficients)(step)


def _alternating(even: Ball, odd: Ball, u: Any) -> Any:
    return composed([(odd if k % 2 else even) / math.factorial(k) for k in range(ctx.cap)], u)


def sinh(u: Any) -> Any:
    return _alternating(u[0].sinh(), u[0].cosh(), u)


def cosh(u: Any) -> Any:
    return _alternating(u[0].cosh(), u[0].sinh(), u)


def hyp0f1(b: Ball, z: Any) -> Any:
    factors = (b.real.rising(k) * math.factorial(k) for k in range(ctx.cap))
    return composed([special.hyp0f1(b.real + k, z[0]) / factor for k, factor in enumerate(factors)], z)


def tan(u: Any) -> Any:
    require(u[0].cos() != 0)
    return u.tan()


def phi(k: Any, u: Any) -> Any:
    return composed([special.phi(k[0], u[0], order) for order in range(ctx.cap)], u)


def with_derivative(derivative: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Make a series function from its derivative, where python-flint has none that notices a branch cut."""
    return lambda u: (derivative(u) * u.derivative()).integral()


def side(u: Any) -> int:
    """Return the sign of a real series, throughout the ball."""
    require(u[0].real != 0)
    return 1 if u[0].real > 0 else -1


def off_integers(value: Any, u: Any) -> None:
    require(value.denominator != 1 if type(value) is mpq else not u[0].real.contains_integer())
