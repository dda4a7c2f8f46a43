"""From a ball to a number: when a ball is narrow enough, and the one final rounding.

A ball with `prec + SLACK` accurate bits has a radius below 2^-(prec + SLACK) |mid|, and an ulp is
at least 2^-prec |mid|. Rounding the midpoint adds half an ulp, so the error is under 0.502 ulp.
That leaves room for one more operation at a higher precision within the promised 0.51.
"""

import math

from flint import acb, arb
from mpmath import libmp, mp

from mpinterp.exceptions import PrecisionError
from mpinterp.numbers.convert import Ball, Number, raw_midpoint
from mpinterp.numbers.precision import working

SLACK = 10
_SPARE_SLACK = 3  # bits of it that a last operation may use up: 0.5 + 2^-7 is still below 0.51
BOUND_BITS = 30  # Arb keeps radii to 30 bits
_FARTHEST = 10**300  # of exponents that a float can hold


def holds_zero(ball: Ball) -> bool:
    return not ball != 0  # noqa: SIM202  (on balls, != means "certainly differs")


def is_undecided(ball: Ball) -> bool:
    """Tell whether the ball holds 0 and other numbers too."""
    return holds_zero(ball) and not ball.is_zero()


def ball_exponent(ball: Ball) -> int:
    """Return the least k for which 2^k is above the ball's moduli; 0 for 0 and for an infinite ball."""
    if not ball.is_finite():
        return 0
    mantissa, exponent = ball.abs_upper().man_exp()
    return int(mantissa).bit_length() + int(exponent)


def log2_size(ball: Ball, unit: int = 0) -> float:
    """Return log2 of the largest modulus in the ball, over 2^unit: -inf for 0, inf for an infinite ball.

    Arb's exponents have no limit, and a float near 10^17 has no fraction left. A proof must therefore
    take its logarithms in a `unit` near the numbers that it is about.
    """
    if not ball.is_finite():
        return math.inf
    mantissa, exponent = ball.abs_upper().man_exp()
    whole = min(max(int(exponent) - unit, -_FARTHEST), _FARTHEST)
    return math.log2(int(mantissa)) + whole if mantissa else -math.inf


def log2_radius(ball: Ball, unit: int = 0) -> float:
    return log2_size(ball.rad(), unit) if ball.is_finite() else math.inf


def log2_ratio(top: Ball, bottom: Ball) -> float:
    """Return log2 of the one largest modulus over the other, however far both are from 1."""
    unit = ball_exponent(bottom)
    return log2_size(top, unit) - log2_size(bottom, unit)


def times_power_of_two(balls: list[Ball], exponent: int) -> list[Ball]:
    factor = arb((1, exponent))
    return [ball * factor for ball in balls] if exponent else balls


def missing_bits(ball: Ball, prec: int) -> int:
    """Return the bits by which the ball is too wide to be rounded to `prec`; 0 or less if it is not."""
    return prec + SLACK - ball.rel_accuracy_bits() if ball.is_finite() else 2**62


def largest(balls: list[Ball]) -> arb:
    """Return an exact lower bound of the largest modulus."""
    return max((ball.abs_lower() for ball in balls if ball.is_finite()), default=arb(0))


def total(balls: list[Ball]) -> arb:
    """Return the sum of the moduli."""
    return sum(map(abs, balls), arb(0))


def fixed_point(ball: arb, exponent: int) -> int:
    """Return the midpoint times 2^exponent, within 1."""
    mantissa, own = map(int, ball.mid().man_exp())
    shift = own + exponent
    return mantissa << shift if shift >= 0 else mantissa >> -shift


def _raw(part: arb, prec: int) -> tuple:
    return libmp.fzero if holds_zero(part) else raw_midpoint(part, prec)


def rounded(ball: Ball, prec: int, as_complex: bool = False, *, by_norm: bool = False) -> Number:
    """Return the midpoint at `prec` bits. A real or imaginary part whose ball holds 0 becomes 0.

    Every result leaves through here, so a ball that is too wide for its digits is refused. Only a caller that
    has tested the width `by_norm`, against a larger number, may waive that. It warns of a 0 itself.
    """
    if (
        not by_norm
        and missing_bits(ball, prec) > _SPARE_SLACK
        and not (ball.is_finite() and holds_zero(ball))
    ):
        raise PrecisionError("A result is not known to all its digits: raise maxprec=, or lower mp.dps")
    if as_complex or type(ball) is acb:
        return mp.make_mpc((_raw(ball.real, prec), _raw(ball.imag, prec)))
    return mp.make_mpf(_raw(ball, prec))


def upper_bound(ball: Ball, prec: int = BOUND_BITS) -> Number:
    """Return an `mpf` that no modulus in the ball exceeds."""
    return mp.make_mpf(raw_midpoint(ball.abs_upper(), prec, "u")) if ball.is_finite() else mp.inf


def error_bound(ball: Ball, value: Number, prec: int) -> Number:
    """Return a bound of the distance from `value`, which has `prec` bits, to any point of the ball."""
    with working(prec + BOUND_BITS):
        if type(ball) is acb or isinstance(value, mp.mpc):
            return upper_bound(acb(_difference(ball.real, value.real), _difference(ball.imag, value.imag)))
        return upper_bound(_difference(ball, value))


def _difference(ball: arb, value: Number) -> arb:
    sign, mantissa, exponent, _ = value._mpf_
    return ball - arb((int(-mantissa if sign else mantissa), int(exponent)))
