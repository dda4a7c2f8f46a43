"""A formula's value at a point: exact for as long as it stays rational, a ball from there on."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from flint import acb, arb
from gmpy2 import mpq

from mpinterp.functions.operations import ARITHMETIC, CONSTANTS, OPERATIONS
from mpinterp.functions.program import Instruction
from mpinterp.functions.series import UndefinedError
from mpinterp.numbers.convert import Ball, midpoint, to_ball
from mpinterp.numbers.rationals import (
    Exact,
    Gaussian,
    is_small_whole,
    length_in_bits,
    rational_root,
    whole_power,
)

_EXACT_BITS = 200_000  # a longer rational goes on as a ball
_HUGE = arb((1, _EXACT_BITS))
_TINY = arb((1, -_EXACT_BITS))


@dataclass(frozen=True, slots=True)
class PiTimes:
    """A rational multiple of pi, kept apart so that sin(pi x) is exactly 0 at the integers."""

    factor: mpq


def is_exact(value: Any) -> bool:
    return type(value) is mpq or type(value) is Gaussian


def is_true(condition: Any) -> bool:
    """Tell whether the value differs from 0."""
    if is_exact(condition):
        return bool(condition != 0)
    if as_ball(condition) != 0:
        return True
    raise UndefinedError("its condition cannot be decided")


def as_ball(value: Any) -> Ball:
    kind = type(value)
    if kind is PiTimes:
        return arb.pi() * to_ball(value.factor)
    return value if kind is arb or kind is acb else to_ball(value)


def constant(step: Instruction) -> Any:
    if step.name == "number":
        return step.number
    return PiTimes(mpq(1)) if step.name == "pi" else settled(CONSTANTS[step.name]())


def settled(ball: Ball) -> Any:
    """Return a value in its simplest type. A real result is real, and an exact one is rational again."""
    if not ball.is_finite():
        raise UndefinedError
    if type(ball) is acb and ball.imag.is_zero():
        ball = ball.real
    return midpoint(ball) if ball.is_exact() and (ball.is_zero() or _TINY < abs(ball) < _HUGE) else ball


def _power(base: Exact, exponent: Exact) -> Exact | None:
    if type(exponent) is not mpq or length_in_bits(base) * abs(exponent.numerator) > _EXACT_BITS:
        return None
    root = base if exponent.denominator == 1 else rational_root(base, exponent.denominator)
    return None if root is None else root ** int(exponent.numerator)


def _with_pi(name: str, operands: tuple) -> Any:
    """Return the result where it is a rational, a multiple of pi or a circular function of one; else None."""
    kinds = tuple(map(type, operands))
    numbers = [u.factor if type(u) is PiTimes else u for u in operands]
    if of_pi_times := OPERATIONS[name].of_pi_times:
        result = of_pi_times(partial(apply, False), numbers[0])
        return result if is_exact(result) else settled(result)
    if name == "div" and kinds == (PiTimes, PiTimes):
        return numbers[0] / numbers[1]
    linear = name in ("add", "sub", "neg", "abs") and set(kinds) == {PiTimes}
    if linear or (name == "mul" and mpq in kinds) or (name == "div" and kinds[1] is mpq):
        factor = (ARITHMETIC.get(name) or abs)(*numbers)
        return PiTimes(factor) if factor else factor
    return None


def ball_power(base: Ball, exponent: Any) -> Ball:
    if is_small_whole(exponent) and exponent > 0:
        return whole_power(base, int(exponent))
    return base ** as_ball(exponent)


def apply(in_plane: bool, name: str, *operands: Any) -> Any:
    """Apply one operation to values.

    Only `in_plane` may real operands give a complex result, on the principal branch.
    """
    if name == "where":
        return operands[1] if is_true(operands[0]) else operands[2]
    kinds = set(map(type, operands))
    operation = OPERATIONS[name]
    rational = _power if name == "pow" else operation.exact
    if operation.is_real_only and (Gaussian in kinds or acb in kinds):
        raise UndefinedError(f"{name} needs a real argument")
    try:
        if PiTimes in kinds:
            if (result := _with_pi(name, operands)) is not None:
                return result
        elif arb not in kinds and acb not in kinds and rational:
            result = rational(*operands)
            if result is not None:
                return (
                    result if len(operands) == 1 or length_in_bits(result) < _EXACT_BITS else to_ball(result)
                )
    except ZeroDivisionError:
        raise UndefinedError("it divides by 0") from None
    balls = [as_ball(u) for u in operands]
    if in_plane and not operation.is_real_only:
        balls = [acb(u) for u in balls]
    if name == "pow":
        return settled(ball_power(balls[0], operands[1]))
    return settled(operation.on_balls(*balls))
