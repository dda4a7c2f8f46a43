"""What every polynomial in Newton form can do, wherever its coefficients come from."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from flint import arb

from mpinterp.engines import direct, series, tree
from mpinterp.limits import checked_count
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.convert import Ball, Number, exact, exact_all, is_sequence, to_ball
from mpinterp.numbers.precision import GUARD, target_precision, working
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import Exact, Gaussian, any_complex
from mpinterp.numbers.rounding import error_bound, rounded
from mpinterp.numbers.segment import Segment
from mpinterp.polynomials import bases
from mpinterp.polynomials.layout import Layout
from mpinterp.polynomials.options import Options
from mpinterp.polynomials.settling import Coefficients, settle_values, times_powers

_FEW_POINTS = 48  # Horner's scheme at so many points costs what a Chebyshev series does


class Polynomial(ABC):
    """p(x) = sum_k a_k prod_{i<k} (x - x_i). Every result follows the `mp.prec` in force when asked for."""

    def __init__(self, layout: Layout, options: Options) -> None:
        self._layout, self._options = layout, options
        self._settled: tuple[int, list[Ball]] = 0, []  # for which mp.prec; a prefix after `extend`
        self._rounded: tuple[int, tuple[Number, ...]] = 0, ()
        self._series_cache: tuple[int, list[Ball]] = 0, []

    @abstractmethod
    def _newton(self, count: int, bits: int) -> Sequence[Ball]:
        """The first coefficients, with errors of about 2^-bits times their condition scales."""

    @abstractmethod
    def _size(self) -> arb:
        """A lower bound of the largest sample."""

    @property
    @abstractmethod
    def _is_complex(self) -> bool: ...

    def _has_newton(self, bits: int) -> bool:
        """Whether `_newton` costs next to nothing."""
        return True

    def _settle(self, known: list[Ball]) -> list[Ball]:
        return self._sequence(self._newton, self._layout.scale).settle(self._layout.n, known)

    def _sequence(self, compute: Callable[[int, int], Sequence[Ball]], scale: Exact) -> Coefficients:
        return Coefficients(compute, scale, self._size, self._options)

    def _series_on(self, segment: Segment, bits: int) -> list[Ball]:
        """The Chebyshev series on a segment. The tree's loss hits the coefficients' radii too."""
        layout = self._layout
        prec = layout.direct_precision(layout.tree_precision(bits))
        with working(prec):
            product_tree = tree.build([to_ball(t) for t in segment.to_unit(layout.points)], prec)
        scaled = times_powers(self._newton(layout.n, prec), segment.scale, prec)
        return tree.series_from_newton(product_tree, scaled, prec)

    def _series(self, bits: int) -> list[Ball]:
        """The Chebyshev series on the frame."""
        if self._series_cache[0] != bits:
            self._series_cache = bits, self._series_on(self._layout.frame, bits)
        return self._series_cache[1]

    def _horner(self, points: Sequence[Exact], order: int, bits: int) -> list[Ball]:
        layout = self._layout
        prec = layout.direct_precision(bits) + layout.n * any_complex(points) // 2
        nodes, coefficients = layout.balls(prec), self._newton(layout.n, bits)
        with working(prec):
            return [direct.taylor(nodes, coefficients, to_ball(z), order, prec) for z in points]

    def _values(self, points: Sequence[Exact], bits: int) -> list[Ball]:
        """p at the points, by the engine that suits each."""
        layout = self._layout
        few = len(points) <= _FEW_POINTS and layout.engine == "auto" and self._has_newton(bits)
        if few or not layout.uses_fast(bits, len(points)):
            return self._horner(points, 0, bits)
        unit = layout.frame.to_unit(points)
        on_line = [t for t in unit if type(t) is not Gaussian]
        off_line = [z for z, t in zip(points, unit) if type(t) is Gaussian]
        on = iter(series.values(self._series(bits), on_line, bits) if on_line else ())
        off = iter(self._horner(off_line, 0, bits) if off_line else ())
        return [next(off if type(t) is Gaussian else on) for t in unit]

    def _trend(self, bits: int) -> list[Ball]:
        """Coefficients that show how fast the expansion converges, in the basis that is at hand."""
        if self._layout.uses_series(bits):
            return self._series(bits)
        return times_powers(self._newton(self._layout.n, bits), self._layout.scale, GUARD)

    def _coefficient_balls(self) -> list[Ball]:
        prec = target_precision()
        known = self._settled[1] if self._settled[0] == prec else []
        if len(known) < self._layout.n:
            known = self._settle(known)
            self._settled = prec, known
        return known

    def _scaled_balls(self) -> list[Ball]:
        if self.degree:
            self._layout.required_segment("scaling to [-2, 2]")
        return times_powers(self._coefficient_balls(), self._layout.scale, target_precision())

    def _value_balls(self, points: Sequence[Exact], order: int = 0) -> list[Ball]:
        """Settled balls of p^(order) at the points."""
        if order > self.degree:
            return [arb(0)] * len(points)

        def compute(indices: list[int], bits: int) -> list[Ball]:
            chosen = [points[i] for i in indices]
            if not order:
                return self._values(chosen, bits)
            return [term * math.factorial(order) for term in self._horner(chosen, order, bits)]

        def size(_: list[Ball]) -> arb:
            return (self._size() / abs(to_ball(self._layout.scale)) ** order).abs_lower()

        def name(i: int) -> str:
            return f"The value at {short_text(points[i])}"

        return settle_values(compute, len(points), size, self._options, name)

    def _numbers(self, balls: Sequence[Ball], as_complex: bool = False) -> list[Number]:
        prec, as_complex = target_precision(), as_complex or self._is_complex
        return [rounded(ball, prec, as_complex) for ball in balls]

    @property
    def nodes(self) -> Nodes:
        """The nodes, exactly, in the order given."""
        return self._layout.nodes

    @property
    def degree(self) -> int:
        """The number of nodes, less one."""
        return self._layout.n - 1

    @property
    def interval(self) -> tuple[Number, Number] | None:
        """The nodes' interval."""
        return self.nodes.interval

    @property
    def coefficients(self) -> tuple[Number, ...]:
        """The a_k, in the user's variable."""
        prec = target_precision()
        known = self._rounded[1] if self._rounded[0] == prec else ()
        if len(known) < self._layout.n:
            known += tuple(self._numbers(self._coefficient_balls()[len(known) :]))
            self._rounded = prec, known
        return known

    @property
    def scaled_coefficients(self) -> tuple[Number, ...]:
        """The coefficients in the variable mapped to [-2, 2]: a_k ((b - a) / 4)^k."""
        return tuple(self._numbers(self._scaled_balls()))

    @property
    def coefficient_bounds(self) -> tuple[Number, ...]:
        """Proven bounds of |returned - exact| for `coefficients`, those returned as 0 included."""
        prec = target_precision()
        return tuple(
            error_bound(ball, a, prec) for ball, a in zip(self._coefficient_balls(), self.coefficients)
        )

    def __call__(self, z: Any) -> Any:
        """p(z): a number for a number, a list for a sequence. Pass many points at once; it is faster."""
        return self.derivative(z, 0)

    def derivative(self, z: Any, order: int = 1) -> Any:
        """The derivative of that order at z, a number or a sequence; O(n order) a point."""
        order = checked_count(order, "order", 0)
        points = exact_all(z, "point") if is_sequence(z) else [exact(z, "the point")]
        numbers = self._numbers(self._value_balls(points, order), any_complex(points))
        return numbers if is_sequence(z) else numbers[0]

    def integral(self, a: Any = None, b: Any = None) -> Number:
        """The integral from a to b, which default to the ends of the interval."""
        ends = [None if end is None else exact(end, "a limit") for end in (a, b)]
        if None in ends:
            segment = self._layout.required_segment("an integral without limits")
            ends = [default if end is None else end for end, default in zip(ends, (segment.a, segment.b))]
        return self._numbers([bases.integral(self, *ends)], any_complex(ends))[0]

    @property
    def chebyshev_coefficients(self) -> tuple[Number, ...]:
        """The c_k in p = sum c_k T_k(s), where s runs over [-1, 1] as x runs over the interval."""
        return tuple(self._numbers(bases.chebyshev(self)))

    @property
    def monomial_coefficients(self) -> tuple[Number, ...]:
        """The c_k in p = sum c_k x^k, lowest power first. It takes O(n^2) operations."""
        return tuple(self._numbers(bases.monomial(self)))

    def to_sympy(self, symbol: Any = None) -> Any:
        """p in powers of a SymPy symbol, x by default; the `Float`s are `monomial_coefficients`."""
        return bases.symbolic(self.monomial_coefficients, symbol)

    def __repr__(self) -> str:
        where = f" on {self._layout.segment}" if self._layout.segment else ""
        return f"<{type(self).__name__} of degree {self.degree}{where}>"
