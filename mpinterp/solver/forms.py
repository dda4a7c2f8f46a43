"""A polynomial in Newton form as a source of balls, at whatever number of bits is asked for."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

from flint import arb
from gmpy2 import mpq

from mpinterp.engines import direct, series
from mpinterp.engines.series import times_powers
from mpinterp.functions.dispatch import Function
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import GUARD, working
from mpinterp.numbers.rationals import Exact, Gaussian, any_complex
from mpinterp.numbers.segment import Segment
from mpinterp.solver import precisions
from mpinterp.solver.geometry import Geometry
from mpinterp.solver.rational import RationalForm

_FEW_POINTS = 48  # Horner's scheme at so many points costs what a Chebyshev series does


def _common_denominator(points: Sequence[Exact]) -> int:
    """Return the odd part of the points' common denominator; 1 if it is long, or they are too few to gain
    from it.
    """
    common = 1
    if len(points) > 2:
        for z in points:
            bottom = z.real.denominator
            common = math.lcm(common, int(bottom >> bottom.bit_scan1()))
            if common >= 2**32:
                return 1
    return common


class Form(ABC):
    """A polynomial in Newton form, as a source of balls.

    With `bits`, each ball's radius is about 2^-bits times its condition scale.
    """

    function: Function | None = None  # the one that is interpolated

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self._frame_series: tuple[int, list[Ball]] = 0, []

    @abstractmethod
    def newton(self, count: int, bits: int) -> Sequence[Ball]:
        """Return the first coefficients."""

    @abstractmethod
    def size(self) -> arb:
        """Return a lower bound of the largest sample."""

    @cached_property
    @abstractmethod
    def is_complex(self) -> bool: ...

    @cached_property
    @abstractmethod
    def rational(self) -> RationalForm: ...

    def spread(self) -> float:
        """Return log2 of the largest sample over the smallest that is not 0."""
        return 0

    def ready_bits(self) -> int:
        """Return the bits of the work that is done already."""
        return 0

    def has_newton(self, bits: int) -> bool:
        """Tell whether `newton` costs next to nothing."""
        return True

    def integral(self, a: Exact, b: Exact, bits: int) -> Ball:
        """Integrate the Chebyshev series on [a, b] itself, or on the frame if a and b lie on its line."""
        frame = self.geometry.frame
        segment = Segment(a, b) if any(t.imag for t in frame.to_unit([a, b])) else frame
        primitive = series.antiderivative(self.series(segment, bits), bits)
        low, high = series.values(primitive, segment.to_unit([a, b]), bits)
        return (high - low) * to_ball(segment.scale)

    def lacks(self, centre: Exact, order: int) -> bool:
        """Tell whether the terms about the centre of this order, and the higher ones of its parity, are 0."""
        return False

    def lacks_coefficient(self, k: int) -> bool:
        """Tell whether Newton coefficient k is evidently 0."""
        return False

    def rational_taylor(self, z: Exact, order: int) -> Exact | None:
        """Return p^(order)(z) / order!, where it can be shown to be rational."""
        return self.rational.taylor(z, order)

    def converted_series(self, segment: Segment, bits: int) -> list[Ball]:
        """Return the Chebyshev series on a segment. The tree's loss hits the coefficients' radii too."""
        geometry = self.geometry
        prec = geometry.direct_precision(geometry.conversion_precision(bits))
        with working(prec):
            nodes = [to_ball(t) for t in segment.to_unit(geometry.points)]
        scaled = times_powers(self.newton(geometry.n, prec), segment.scale, prec)
        return direct.series_from_newton(nodes, scaled, prec)

    def series(self, segment: Segment, bits: int) -> list[Ball]:
        """Return the Chebyshev series on a segment."""
        if segment != self.geometry.frame:
            return self.converted_series(segment, bits)
        if self._frame_series[0] != bits:
            self._frame_series = bits, self.converted_series(segment, bits)
        return self._frame_series[1]

    def powers(self, bits: int) -> list[Ball]:
        """Return the coefficients in powers of x, by Horner's scheme."""
        nodes = self.geometry.balls(bits)
        coefficients = list(self.newton(self.geometry.n, bits))
        polynomial = direct.polynomial_type(nodes, coefficients)
        with working(bits):
            result = polynomial([])
            for x, a in zip(reversed(nodes), reversed(coefficients)):
                result = result * polynomial([-x, 1]) + polynomial([a])
        return direct.coefficient_slice(result, 0, self.geometry.n)

    def _horner(self, points: Sequence[Exact], order: int, bits: int) -> list[Ball]:
        geometry = self.geometry
        prec = geometry.direct_precision(bits)
        if any_complex(points):
            prec += precisions.wrapping_loss(geometry.n)
        nodes = geometry.balls(prec)
        coefficients = self.newton(geometry.n, bits)
        with working(prec):
            if not order:
                # In the variable times their common denominator, the points are short, and so is each gap.
                q = _common_denominator(points)
                nodes = [x * q for x in nodes]
                coefficients = times_powers(coefficients, mpq(1, q), prec)
                return [direct.value(nodes, coefficients, to_ball(z * q)) for z in points]
            factorial = math.factorial(order)
            return [direct.taylor(nodes, coefficients, to_ball(z), order, prec) * factorial for z in points]

    def values(self, points: Sequence[Exact], bits: int, order: int = 0) -> list[Ball]:
        """Return the derivative of that order at the points, by the engine that suits each."""
        geometry = self.geometry
        are_few = len(points) <= _FEW_POINTS and geometry.engine == "auto" and self.has_newton(bits)
        if order or are_few or not geometry.uses_fast(bits, len(points)):
            return self._horner(points, order, bits)
        unit = geometry.frame.to_unit(points)
        on_line = [t for t in unit if type(t) is not Gaussian]
        off_line = [z for z, t in zip(points, unit) if type(t) is Gaussian]
        on = iter(series.values(self.series(geometry.frame, bits), on_line, bits) if on_line else ())
        off = iter(self._horner(off_line, 0, bits) if off_line else ())
        return [next(off if type(t) is Gaussian else on) for t in unit]

    def trend(self, bits: int) -> list[Ball]:
        """Return coefficients that show how fast the expansion converges, in the basis that is at hand."""
        if self.geometry.uses_series(bits):
            return self.series(self.geometry.frame, bits)
        return times_powers(self.newton(self.geometry.n, bits), self.geometry.scale, GUARD)


class GivenForm(Form):
    """The Newton form with given coefficients. Coefficient k is `given`[k] times `ratio`^k."""

    def __init__(self, geometry: Geometry, given: Sequence[Exact], ratio: Exact) -> None:
        super().__init__(geometry)
        self.given = given
        self.ratio = ratio

    def newton(self, count: int, bits: int) -> Sequence[Ball]:
        with working(bits):
            return times_powers([to_ball(a) for a in self.given[:count]], self.ratio, bits)

    def size(self) -> arb:
        k = next((k for k, a in enumerate(self.given) if a), 0)
        return (to_ball(self.given[k]) * to_ball(self.geometry.scale * self.ratio) ** k).abs_lower()

    @cached_property
    def is_complex(self) -> bool:
        return self.geometry.is_complex or any_complex(self.given)

    @cached_property
    def rational(self) -> RationalForm:
        coefficients = [a and a * self.ratio**k for k, a in enumerate(self.given)]
        return RationalForm(self.geometry, lambda j: None, coefficients)
