"""The whitelist: what a formula may contain, and what each entry does to a ball."""

import operator
from collections.abc import Callable
from typing import Any

from flint import acb, arb

from mpinterp.numbers.convert import Ball, widened


class UndefinedError(ArithmeticError):
    """An operation has no finite value here, or none that this precision can establish."""


def _cbrt(u: arb) -> arb:
    return u.sgn() * abs(u).root(3)


def phi(k: Ball, u: Ball, order: int = 0) -> Ball:
    """phi_k^(order)(u) / order! = 1F1(1 + order; k + 1 + order; u) / (k + order)!: no cancellation at 0.

    Arb's series overestimates badly on a wide ball. There the mean value theorem serves: as integrals
    of e^(su) with positive weights, the derivatives are largest at the largest real part.
    """
    if u.rad() < 2.0**-30:
        return u.hypgeom_1f1(1 + order, k + 1 + order, regularized=True)
    slope = (order + 1) * phi(k.real, u.real.upper(), order + 1)
    return widened(phi(k, u.mid(), order), slope * u.rad())


_METHODS = (
    "sqrt exp expm1 log log1p sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc gamma"
)
FUNCTIONS: dict[str, Callable[..., Ball]] = {
    name: operator.methodcaller(name) for name in _METHODS.split()
} | {
    "log2": lambda u: u.log() / arb(2).log(),
    "log10": lambda u: u.log() / arb(10).log(),
    "cbrt": _cbrt,
    "abs": abs,
    "floor": lambda u: u.floor(),
    "sign": lambda u: u.sgn(),
    "min": lambda u, v: u.min(v),
    "max": lambda u, v: u.max(v),
    "phi": phi,
}
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
}
REAL_ONLY = frozenset({"cbrt", "floor", "sign", "min", "max"})
# Monotone in each argument, on a domain that is one interval: the ends give the range.
MONOTONE = REAL_ONLY | frozenset(
    ["sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "asin", "acos", "atan"]
    + ["sinh", "tanh", "asinh", "acosh", "atanh", "erf", "erfc", "phi"]
)

# Written in terms of the others: `do(name, *operands)` applies one, `n(k)` is the number k.
DERIVED: dict[str, Callable[[Any, Any, Any], Any]] = {
    "cot": lambda do, n, u: do("div", do("cos", u), do("sin", u)),
    "sec": lambda do, n, u: do("div", n(1), do("cos", u)),
    "csc": lambda do, n, u: do("div", n(1), do("sin", u)),
    "coth": lambda do, n, u: do("div", n(1), do("tanh", u)),
    "sech": lambda do, n, u: do("div", n(1), do("cosh", u)),
    "csch": lambda do, n, u: do("div", n(1), do("sinh", u)),
    "ceil": lambda do, n, u: do("neg", do("floor", do("neg", u))),
    "frac": lambda do, n, u: do("sub", u, do("floor", u)),
    "heaviside": lambda do, n, u: do("max", do("sign", u), n(0)),
}
CONSTANTS: dict[str, Callable[[], Ball]] = {
    "pi": arb.pi,
    "e": arb.const_e,
    "euler": arb.const_euler,
    "catalan": arb.const_catalan,
    "golden": lambda: (1 + arb(5).sqrt()) / 2,
    "i": lambda: acb(0, 1),
}
ALIASES = {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")} | {
    "ln": "log",
    "sgn": "sign",
    "ceiling": "ceil",
    "Abs": "abs",
    "fabs": "abs",
    "E": "e",
    "I": "i",
    "j": "i",
}
