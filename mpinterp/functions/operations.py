"""The whitelist: a record for each function that a formula may hold, with all that is known of it."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

import gmpy2
from flint import acb, arb, fmpq, fmpq_series
from gmpy2 import mpq

from mpinterp.functions import series, special
from mpinterp.functions.series import inverse, off_cut, rsqrt, side, with_derivative
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.rationals import Exact, is_small_whole, rational_root, squared_modulus, whole_logarithm


class Parity(Enum):
    """Whether a function is even or odd."""

    EVEN = auto()
    ODD = auto()


class Shape(Enum):
    """How a function runs on the real line, within a domain that is one interval."""

    MONOTONE = auto()  # in each argument
    TURNS_AT_ZERO = auto()  # and only there


@dataclass(frozen=True)
class Operation:
    """All that is known of one function that a formula may hold.

    `ball` and `series` default to python-flint's methods of this name.
    """

    name: str
    arity: int = 1
    aliases: tuple[str, ...] = ()
    is_internal: bool = False  # users cannot call it
    # In terms of the others, which then supply everything: `do(name, *operands)`, and `n(k)` for a number.
    derived: Callable[..., Any] | None = None

    ball: Callable[..., Ball] | None = None
    exact: Callable[..., Exact | None] | None = None  # at rationals; None where the result is not rational
    of_pi_times: Callable[[Any, mpq], Any] | None = None  # `do`, as above, and the factor of pi
    series: Callable[..., Any] | None = None  # up to its constant term
    # In place of `series`, from the first operand's value and all the series: the smooth piece that it is on.
    piece: Callable[..., Any] | None = None  # None from it means a constant one
    rational_series: tuple[int, Callable[[Any], Any]] | None = None  # about this argument

    parity: Parity | None = None  # with a branch cut, it holds on the real line alone
    is_entire: bool = False
    has_cut: bool = False
    is_real_only: bool = False
    domain: tuple[float, float] | None = None  # closed; where it is real
    shape: Shape | None = None
    is_monotone_on: Callable[[arb], bool] | None = None  # a ball on which it is finite
    in_squares: tuple[mpq, int] | None = None  # b and a sign, for 0F1(b; sign u^2 / 4), times u if it is odd

    def on_balls(self, *operands: Ball) -> Ball:
        return (self.ball or operator.methodcaller(self.name))(*operands)

    def on_series(self, *operands: Any) -> Any:
        return (self.series or operator.methodcaller(self.name))(*operands)


def _fmpq(q: mpq) -> fmpq:
    return fmpq(int(q.numerator), int(q.denominator))


def _one_at_zero(*operands: Exact) -> mpq | None:
    return mpq(1) if operands[-1] == 0 else None


def _bessel(sign: int, do: Any, n: Any, order: Any, u: Any) -> Any:
    """Return J for the sign -1, and I for +1: (u / 2)^nu 0F1(nu + 1; sign u^2 / 4) / Gamma(nu + 1)."""
    half = do("div", u, n(2))
    b = do("add", order, n(1))
    entire = do("hyp0f1", b, do("mul", n(sign), do("pow", half, n(2))))
    return do("div", do("mul", do("pow", half, order), entire), do("gamma", b))


def _reciprocal(name: str, of: str) -> Operation:
    return Operation(name, derived=lambda do, n, u: do("div", n(1), do(of, u)))


def _logarithm(base: int) -> Operation:
    return Operation(
        f"log{base}",
        ball=lambda u: u.log() / arb(base).log(),
        exact=lambda q: whole_logarithm(q, base),
        series=lambda u: off_cut(u).log() / arb(base).log(),
        has_cut=True,
        shape=Shape.MONOTONE,
    )


def _inverse_function(name: str, derivative: Callable[[Any], Any], **facts: Any) -> Operation:
    """Make the record of an inverse circular or hyperbolic function.

    The odd ones have a rational series about 0.
    """
    if "parity" in facts:
        facts["rational_series"] = 0, getattr(fmpq_series, name)
    return Operation(
        name,
        aliases=(f"arc{name[1:]}",),
        series=with_derivative(derivative),
        has_cut=True,
        shape=Shape.MONOTONE,
        **facts,
    )


def _stepwise(name: str, **facts: Any) -> Operation:
    return Operation(name, is_real_only=True, shape=Shape.MONOTONE, **facts)


_ALL = [
    Operation(
        "sqrt",
        exact=lambda q: rational_root(q, 2),
        series=lambda u: off_cut(u).sqrt(),
        rational_series=(1, fmpq_series.sqrt),
        has_cut=True,
        domain=(0, math.inf),
        shape=Shape.MONOTONE,
    ),
    Operation("exp", rational_series=(0, fmpq_series.exp), is_entire=True, shape=Shape.MONOTONE),
    Operation(
        "expm1",
        series=lambda u: u.exp(),
        rational_series=(0, lambda u: u.exp() - 1),
        is_entire=True,
        shape=Shape.MONOTONE,
    ),
    Operation(
        "phi",
        arity=2,
        ball=special.phi,
        exact=lambda k, q: mpq(1, gmpy2.fac(int(k))) if q == 0 else None,
        series=series.phi,
        is_entire=True,
        shape=Shape.MONOTONE,
    ),
    Operation(
        "log",
        aliases=("ln",),
        series=lambda u: off_cut(u).log(),
        rational_series=(1, fmpq_series.log),
        has_cut=True,
        shape=Shape.MONOTONE,
    ),
    Operation(
        "log1p",
        series=lambda u: off_cut(1 + u).log(),
        rational_series=(0, lambda u: (1 + u).log()),
        has_cut=True,
        shape=Shape.MONOTONE,
    ),
    _logarithm(2),
    _logarithm(10),
    Operation(
        "sin",
        of_pi_times=lambda do, q: arb.sin_pi_fmpq(_fmpq(q)),
        rational_series=(0, fmpq_series.sin),
        parity=Parity.ODD,
        is_entire=True,
        is_monotone_on=lambda u: u.cos() != 0,
        in_squares=(mpq(3, 2), -1),
    ),
    Operation(
        "cos",
        of_pi_times=lambda do, q: arb.cos_pi_fmpq(_fmpq(q)),
        rational_series=(0, fmpq_series.cos),
        parity=Parity.EVEN,
        is_entire=True,
        is_monotone_on=lambda u: u.sin() != 0,
        in_squares=(mpq(1, 2), -1),
    ),
    Operation(
        "tan",
        of_pi_times=lambda do, q: operator.truediv(*arb.sin_cos_pi_fmpq(_fmpq(q))),
        series=series.tan,
        rational_series=(0, fmpq_series.tan),
        parity=Parity.ODD,
        is_monotone_on=lambda u: True,
    ),
    Operation(
        "sinh",
        series=series.sinh,
        rational_series=(0, fmpq_series.sinh),
        parity=Parity.ODD,
        is_entire=True,
        shape=Shape.MONOTONE,
        in_squares=(mpq(3, 2), 1),
    ),
    Operation(
        "cosh",
        series=series.cosh,
        rational_series=(0, fmpq_series.cosh),
        parity=Parity.EVEN,
        is_entire=True,
        shape=Shape.TURNS_AT_ZERO,
        in_squares=(mpq(1, 2), 1),
    ),
    Operation(
        "tanh",
        series=lambda u: series.sinh(u) * inverse(series.cosh(u)),
        rational_series=(0, fmpq_series.tanh),
        parity=Parity.ODD,
        shape=Shape.MONOTONE,
    ),
    _inverse_function("asin", lambda u: rsqrt(1 - u * u), parity=Parity.ODD, domain=(-1, 1)),
    _inverse_function("acos", lambda u: -rsqrt(1 - u * u), domain=(-1, 1)),
    _inverse_function("atan", lambda u: inverse(off_cut(1 + u * u)), parity=Parity.ODD),
    _inverse_function("asinh", lambda u: rsqrt(1 + u * u), parity=Parity.ODD),
    _inverse_function("acosh", lambda u: rsqrt(u + 1) * rsqrt(u - 1), domain=(1, math.inf)),
    _inverse_function("atanh", lambda u: inverse(off_cut(1 - u * u)), parity=Parity.ODD),
    Operation("erf", parity=Parity.ODD, is_entire=True, shape=Shape.MONOTONE),
    Operation("erfc", is_entire=True, shape=Shape.MONOTONE),
    Operation("gamma"),
    Operation(
        "sinc",
        exact=_one_at_zero,
        of_pi_times=lambda do, q: do("sincpi", q),
        series=lambda u: series.hyp0f1(arb(1.5), -u * u / 4),
        parity=Parity.EVEN,
        is_entire=True,
        in_squares=(mpq(3, 2), -1),
    ),
    Operation(
        "sincpi",  # what NumPy and SciPy call sinc
        ball=lambda u: u.sinc_pi(),
        exact=lambda q: mpq(0 if q else 1) if is_small_whole(q) else None,
        series=lambda u: OPERATIONS["sinc"].on_series(u * arb.pi()),
        parity=Parity.EVEN,
        is_entire=True,
    ),
    Operation(
        "hyp0f1",
        arity=2,
        is_internal=True,
        ball=special.hyp0f1,
        exact=_one_at_zero,
        series=lambda b, z: series.hyp0f1(b[0], z),
        is_entire=True,
    ),
    Operation(
        "abs",
        aliases=("Abs", "fabs", "absolute"),
        ball=abs,
        exact=lambda z: abs(z) if type(z) is mpq else rational_root(squared_modulus(z), 2),
        piece=lambda _, u: side(u) * u,
        shape=Shape.TURNS_AT_ZERO,
    ),
    Operation(
        "cbrt",
        ball=lambda u: u.sgn() * abs(u).root(3),
        exact=lambda q: (root := rational_root(abs(q), 3)) and root * gmpy2.sign(q),
        piece=lambda _, u: side(u) * ((side(u) * u).log() / 3).exp(),
        parity=Parity.ODD,
        is_real_only=True,
        shape=Shape.MONOTONE,
    ),
    _stepwise("floor", exact=lambda q: mpq(math.floor(q)), piece=series.off_integers),
    _stepwise(
        "sign",
        aliases=("sgn",),
        ball=arb.sgn,
        exact=lambda q: mpq(gmpy2.sign(q)),
        piece=lambda _, u: series.require(side(u)),
    ),
    _stepwise(
        "min",
        arity=2,
        aliases=("minimum",),
        ball=arb.min,
        exact=min,
        piece=lambda _, u, v: v if side(u - v) > 0 else u,
    ),
    _stepwise(
        "max",
        arity=2,
        aliases=("maximum",),
        ball=arb.max,
        exact=max,
        piece=lambda _, u, v: u if side(u - v) > 0 else v,
    ),
    Operation("cot", derived=lambda do, n, u: do("div", do("cos", u), do("sin", u))),
    _reciprocal("sec", "cos"),
    _reciprocal("csc", "sin"),
    _reciprocal("coth", "tanh"),
    _reciprocal("sech", "cosh"),
    _reciprocal("csch", "sinh"),
    Operation("ceil", aliases=("ceiling",), derived=lambda do, n, u: do("neg", do("floor", do("neg", u)))),
    Operation("frac", derived=lambda do, n, u: do("sub", u, do("floor", u))),
    Operation("heaviside", derived=lambda do, n, u: do("max", do("sign", u), n(0))),
    Operation("square", derived=lambda do, n, u: do("pow", u, n(2))),
    Operation("besselj", arity=2, aliases=("jv",), derived=partial(_bessel, -1)),
    Operation("besseli", arity=2, aliases=("iv",), derived=partial(_bessel, 1)),
    # These two are part of the language: every interpreter of a program treats them itself.
    Operation("pow", arity=2, aliases=("power",), has_cut=True, shape=Shape.TURNS_AT_ZERO),
    Operation("where", arity=3),
]

ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
}
_ALL += [
    Operation(
        name,
        is_internal=True,
        ball=function,
        exact=function,
        series=(lambda u, v: u * inverse(v)) if name == "div" else function,
        is_entire=name != "div",
        shape=Shape.MONOTONE,
    )
    for name, function in ARITHMETIC.items()
]

OPERATIONS: dict[str, Operation] = {operation.name: operation for operation in _ALL}
ARITIES = {operation.name: operation.arity for operation in _ALL if not operation.is_internal}
ALIASES = {alias: operation.name for operation in _ALL for alias in operation.aliases}
ALIASES |= {"E": "e", "I": "i", "j": "i"}
BESSEL_SHORTHANDS = {"j0": ("besselj", 0), "j1": ("besselj", 1), "i0": ("besseli", 0), "i1": ("besseli", 1)}
CONSTANTS: dict[str, Callable[[], Ball]] = {
    "pi": arb.pi,
    "e": arb.const_e,
    "euler": arb.const_euler,
    "catalan": arb.const_catalan,
    "golden": lambda: (1 + arb(5).sqrt()) / 2,
    "i": lambda: acb(0, 1),
}
