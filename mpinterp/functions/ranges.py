"""A real formula's range on an interval with exact ends.

A ball always reaches a little past its interval. With exact ends, floor(x) on [1, 1.1] is just 1,
and sqrt(abs(x)) on [0, 0.1] exists.
"""

from itertools import product
from typing import Any

from gmpy2 import mpq

from mpinterp.exceptions import InputError
from mpinterp.functions import values
from mpinterp.functions.operations import ARITHMETIC, MONOTONE, UndefinedError
from mpinterp.functions.parser import Step, run
from mpinterp.numbers.convert import midpoint

Range = tuple[Any, Any]  # the ends: rationals, or rational multiples of pi


def _outward(value: Any) -> tuple[mpq, mpq]:
    if type(value) is mpq:
        return value, value
    ball = values.as_ball(value)
    try:
        return midpoint(ball.lower()), midpoint(ball.upper())
    except InputError:
        raise UndefinedError("its size is beyond the limit") from None


def _hull(results: list[Any]) -> Range:
    if all(type(result) is values.PiTimes for result in results):
        return min(results, key=lambda r: r.factor), max(results, key=lambda r: r.factor)
    lows, highs = zip(*map(_outward, results))
    return min(lows), max(highs)


def _apply(name: str, *operands: Range) -> Range:
    rational = [(_outward(low)[0], _outward(high)[1]) for low, high in operands]
    across = [low <= 0 <= high for low, high in rational]
    if (name == "div" and across[1]) or (name == "pow" and across[0] and rational[1][0] < 0):
        raise UndefinedError("it may divide by 0")
    if name == "pow" and rational[0][0] < 0 and rational[1][0] != rational[1][1]:
        raise UndefinedError("it raises a negative number to a varying power")
    if name in MONOTONE or name in ARITHMETIC or name in ("abs", "pow", "cosh"):
        if name in ("abs", "pow", "cosh") and across[0]:  # these turn at 0, and only there
            operands = ((*operands[0], mpq(0)), *operands[1:])
        return _hull([values.apply(False, name, *corner) for corner in product(*operands)])
    low, high = map(values.as_ball, operands[0])
    ball = low.union(high)
    whole = values.apply(False, name, ball)
    monotone = name == "tan" or (name == "sin" and ball.cos() != 0) or (name == "cos" and ball.sin() != 0)
    return _hull([values.apply(False, name, end) for end in operands[0]] if monotone else [whole])


def enclosure(program: list[Step], low: mpq, high: mpq) -> tuple[mpq, mpq]:
    """Bounds of f on [low, high], at the working precision."""
    ends = run(
        program, lambda step: (low, high) if step.name == "x" else (values.constant(step),) * 2, _apply
    )
    return _outward(ends[0])[0], _outward(ends[1])[1]
