"""A polynomial in other bases, and its integral."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from flint import arb
from gmpy2 import mpq
from mpmath import mp

from mpinterp.engines import series, tree
from mpinterp.numbers.convert import Ball, Number, to_ball
from mpinterp.numbers.precision import working
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.segment import Segment
from mpinterp.polynomials.settling import settle_values

if TYPE_CHECKING:
    from mpinterp.polynomials.polynomial import Polynomial


def series_on(p: Polynomial, segment: Segment, bits: int) -> list[Ball]:
    return p._series(bits) if segment == p._layout.frame else p._series_on(segment, bits)


def chebyshev(p: Polynomial) -> list[Ball]:
    segment = p._layout.required_segment("a Chebyshev basis") if p.degree else p._layout.frame

    def compute(count: int, bits: int) -> list[Ball]:
        c = series_on(p, segment, bits)
        return [c[0], *(2 * term for term in c[1:count])]

    return p._sequence(compute, mpq(1)).settle(p.degree + 1)


def in_powers(nodes: list[Ball], coefficients: Sequence[Ball], prec: int) -> Any:
    """A Newton form as an Arb polynomial, by Horner's scheme."""
    polynomial = tree.polynomial_type(nodes, list(coefficients))
    with working(prec):
        result = polynomial([])
        for x, a in zip(nodes[len(coefficients) - 1 :: -1], coefficients[::-1]):
            result = result * polynomial([-x, 1]) + polynomial([a])
        return result


def monomial(p: Polynomial) -> list[Ball]:
    n = p.degree + 1

    def compute(count: int, bits: int) -> list[Ball]:
        return tree.coefficient_slice(in_powers(p._layout.balls(bits), p._newton(n, bits), bits), 0, count)

    return p._sequence(compute, p._layout.scale).settle(n)


def integral(p: Polynomial, a: Exact, b: Exact) -> Ball:
    """From the Chebyshev series on [a, b] itself, or on the frame if a and b lie on its line."""
    frame = p._layout.frame
    if a == b:
        return arb(0)
    segment = frame if not any(t.imag for t in frame.to_unit([a, b])) else Segment(a, b)

    def compute(_: list[int], bits: int) -> list[Ball]:
        primitive = series.antiderivative(series_on(p, segment, bits), bits)
        low, high = series.values(primitive, segment.to_unit([a, b]), bits)
        return [(high - low) * to_ball(segment.scale)]

    def size(_: list[Ball]) -> arb:
        return (p._size() * to_ball(b - a)).abs_lower()

    return settle_values(compute, 1, size, p._options, lambda _: "The integral")[0]


def symbolic(coefficients: Sequence[Number], symbol: Any) -> Any:
    import sympy

    x = sympy.Symbol(symbol or "x") if symbol is None or isinstance(symbol, str) else symbol
    parts = (
        (k, unit, part) for k, c in enumerate(coefficients) for unit, part in ((1, c.real), (sympy.I, c.imag))
    )
    return sympy.Add(*(sympy.Float(part, precision=mp.prec) * unit * x**k for k, unit, part in parts if part))
