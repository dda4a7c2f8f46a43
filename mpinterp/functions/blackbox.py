"""A function given as a callable. It is tested, not proven: it must agree with itself."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq
from mpmath import mp

from mpinterp.exceptions import InputError
from mpinterp.isolation import as_the_caller
from mpinterp.lazy import np
from mpinterp.limits import MAX_BINARY_EXPONENT
from mpinterp.numbers.convert import Ball, exact, to_ball, to_mp, with_error
from mpinterp.numbers.formats import Format
from mpinterp.numbers.precision import DEFAULT_HEADROOM, at_precision, working
from mpinterp.numbers.printing import decimal_text, short_text
from mpinterp.numbers.rationals import Exact, dyadic, gaussian, lexical, log2_modulus

_REMEDY = 'pass a formula such as "sin(x)", or use mpmath\'s functions, such as mp.sin, throughout'
_PROBES = (mpq(2719, 10007), mpq(5477, 10007), mpq(8243, 10007))  # of the way between the extreme points
_RUN = 16  # neighbours that must all repeat themselves, since x / 3 is exact at every third
_SHORT = Format("32 bits", 32)
_SHORT_DIGITS = 9  # a float that was typed, and not computed, has no more


class _CallResult(NamedTuple):
    """What a callable returned at one point, and of what type that was."""

    value: Exact
    is_float: bool
    is_mpmath: bool


def _length(z: Exact) -> int:
    """Return the bits that a binary fraction needs."""
    tops = (part.numerator for part in (z.real, z.imag) if part)
    return max((top.bit_length() - top.bit_scan1() for top in tops), default=0)


def _real_ball(value: Any) -> arb | None:
    """Return an `mpf` other than 0, exactly; None for anything else, or beyond the limit on exponents."""
    if type(value) is not mp.mpf:
        return None
    sign, mantissa, exponent, length = value._mpf_
    if not mantissa or abs(exponent + length) > MAX_BINARY_EXPONENT:
        return None
    return arb((int(-mantissa if sign else mantissa), int(exponent)))


def _looks_typed(z: Exact) -> bool:
    parts = (z.real, z.imag)
    return _SHORT.round(z) == z or all(float(decimal_text(q, _SHORT_DIGITS)) == q for q in parts)


def _nearby(x: Exact, steps: int) -> Exact:
    return x + steps * dyadic(1, int(log2_modulus(x or 1)) - 24)


class BlackBox:
    """A callable that takes and returns mpmath numbers at the precision in force."""

    text = None
    degree = None

    def __init__(self, function: Callable[[Any], Any]) -> None:
        name = getattr(function, "__name__", "f")  # mpmath's own functions are all named f
        self.label = "the callable" if name in ("f", "<lambda>") else name
        while hasattr(function, "cache_info") and hasattr(function, "__wrapped__"):
            function = function.__wrapped__  # a cache would answer at the precision of the first call
        self.function = function
        self._constants: set[Exact] = set()  # floats that it has been seen to return as they were typed

    def _returned(self, x: Exact, prec: int, place: str) -> Any:
        try:
            with at_precision(None), mp.workprec(prec):
                argument = to_mp(x)
                with as_the_caller():
                    result = self.function(argument)
                if hasattr(result, "shape") and result.shape == ():
                    result = np.asarray(result)[()]
                return +result if isinstance(result, mp.constant) else result
        except InputError:
            raise
        except (ArithmeticError, ValueError) as error:
            cause = str(error) or type(error).__name__
            raise InputError(f"{self.label} has no finite value at {place}: {cause}") from error
        except (TypeError, AttributeError) as error:
            raise InputError(
                f"{self.label} cannot be called with an mpmath number ({error}); {_REMEDY}"
            ) from error

    def _result(self, x: Exact, prec: int, place: str) -> _CallResult:
        result = self._returned(x, prec, place)
        value = exact(result, f"the value of {self.label} at {place}")
        is_mpmath = isinstance(result, mp.mpf | mp.mpc)
        return _CallResult(
            value, not is_mpmath and isinstance(result, float | complex | np.inexact), is_mpmath
        )

    def _varies_as_float(self, x: Exact, prec: int) -> bool:
        for side in (-1, 1):
            with suppress(InputError):  # f need not be defined beside the point
                near, far = (self._result(_nearby(x, side * k), prec, "a probe") for k in (1, 2))
                if near.is_float and far.is_float and near.value != far.value:
                    return True
        return False

    def _call(self, x: Exact, prec: int, place: str = "a probe") -> Exact:
        """Return a callable's result as a ball.

        A float is taken only where it is a constant of the code, as in max(x, 0.0).
        """
        value, is_float, _ = self._result(x, prec, place)
        if is_float and value not in self._constants:
            if not _looks_typed(value) or self._varies_as_float(x, prec):
                raise InputError(f"{self.label} returned a float, which has a fixed precision; {_REMEDY}")
            self._constants.add(value)
        return value

    def _is_coarse(self, x: Exact, width: Exact, prec: int, spare: int) -> bool:
        """Tell whether f, smooth at a moderate scale, is a staircase at the scale of `prec` bits."""
        inner = 2 * prec + spare + max(0, int(max(log2_modulus(x), 0) - log2_modulus(width)))
        base = self._call(x, inner)
        steps = [width * dyadic(1, -k) for k in (17, 18, 22, 26, prec + 32)]
        rises = [self._call(x + step, inner) - base for step in steps]
        coarse, moderate, fine, finest = (rise / step for rise, step in zip(rises[1:], steps[1:]))
        # A rise that is far below the value may rightly be rounded away.
        if not coarse or log2_modulus(rises[1]) < log2_modulus(base) - prec:
            return False
        if not finest:
            return bool(rises[0] != rises[1])
        drift = max(log2_modulus(moderate - fine), log2_modulus(fine) - 30)
        return drift < log2_modulus(fine) - 8 and log2_modulus(finest - fine) > drift + 6

    def _remembers(self, x: Exact, width: Exact, prec: int) -> bool:
        """Tell whether f repeats a rough answer when asked for more, though a fresh neighbour gets more."""
        step = dyadic(1, int(log2_modulus(width)) - 32)
        # A binary fraction is the same argument at every precision. No other pass has used this one.
        start = gaussian(*(round(part / step) * step for part in (x.real, x.imag))) + 2 * _RUN * prec * step
        longest = prec
        for k in range(_RUN):
            rough = self._call(start + k * step, prec)
            if self._call(start + k * step, 4 * prec) != rough:
                return False
            longest = max(longest, _length(rough))
        return _length(self._call(start + _RUN * step, 4 * prec)) > longest + prec

    def _require_precision(self, points: Sequence[Exact], prec: int) -> None:
        if self._call(points[0], prec) != self._call(points[0], prec):
            raise InputError(f"{self.label} gives different values for the same argument")
        low = min(points, key=lexical)
        width = (max(points, key=lexical) - low) or low / 4 or mpq(1)
        staircases = 0
        for fraction in _PROBES:
            x = low + width * fraction
            remembers = False
            with suppress(InputError):  # f need not be defined between the points
                remembers = self._remembers(x, width, prec)
                # Cancellation inside f makes a staircase too, but more bits smooth that one.
                if all(self._is_coarse(x, width, prec, spare) for spare in (64, 4096)):
                    staircases += 1
            if remembers:
                raise InputError(
                    f"{self.label} gains no digits with precision, as if it cached its results; {_REMEDY}"
                )
        if staircases >= 2:
            raise InputError(f"{self.label} ignores the precision, as if it computed with floats; {_REMEDY}")

    def _ball(self, x: Exact, prec: int, place: str) -> Ball:
        """Return f at the higher of two precisions, with their difference as the radius.

        Two equal values may both have lost the same term, as 1 - erf(15) does. They are believed only
        if the highest precision gives that value too.
        """
        low, high = (_real_ball(self._returned(x, bits, place)) for bits in (prec, 2 * prec))
        if low is not None and high is not None and low != high:  # the usual case needs no rationals
            return with_error(+high, abs(high - low) + abs(high) * arb((1, -prec)))
        rough = self._call(x, prec, place)
        bits = 2 * prec
        value = self._call(x, bits, place)
        if value == rough and self._call(x, prec + DEFAULT_HEADROOM, place) != value:
            while value == rough and bits < 2 * (prec + DEFAULT_HEADROOM):
                bits *= 2
                value = self._call(x, bits, place)
            rough = self._call(x, bits + prec, place)
            value = self._call(x, 2 * bits + prec, place)
        ball = to_ball(value)
        return with_error(ball, abs(to_ball(value - rough)) + abs(ball) * arb((1, -prec)))

    def balls(self, points: Sequence[Exact], prec: int, place: str) -> list[Ball]:
        """Return f at the points; errors call one a `place`."""
        with working(prec):
            balls = [self._ball(x, prec, f"{place} {i} (x = {short_text(x)})") for i, x in enumerate(points)]
            if points:
                self._require_precision(points, prec)
        return balls

    def may_have_cancelled(self, x: Exact, prec: int) -> bool:
        """Tell whether f's 0 at x was computed, and f is 0 beside x too, as when all its digits cancel."""
        with working(prec), suppress(InputError):
            results = [self._result(_nearby(x, k), prec, "a probe") for k in (0, -1, 1)]
            return all(result.is_mpmath and not result.value for result in results)
        return False


class Recorded:
    """What a saved file holds of a callable: a value and a radius at each node, from a run at `bits`."""

    text = None
    degree = None
    label = "the saved callable"

    def __init__(self, values: dict[Exact, tuple[Exact, ...]], bits: int) -> None:
        self.values = values
        self.bits = bits

    def balls(self, points: Sequence[Exact], prec: int, place: str) -> list[Ball]:
        for x in points:
            if x not in self.values:
                raise InputError(
                    f"a callable is saved only at its nodes, not at {short_text(x)}; interpolate it again"
                )
        with working(prec):
            return [
                with_error(to_ball(value), abs(to_ball(radius)))
                for value, radius in map(self.values.__getitem__, points)
            ]
