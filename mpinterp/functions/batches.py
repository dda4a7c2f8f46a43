"""A real formula at many points, one operation at a time: the same values as `values.apply`, sooner."""

from collections.abc import Sequence
from functools import partial
from operator import methodcaller
from typing import Any

from flint import arb
from gmpy2 import mpq

from mpinterp.functions import values
from mpinterp.functions.operations import ARITHMETIC, OPERATIONS
from mpinterp.functions.program import Instruction, Program, run
from mpinterp.numbers.convert import to_ball
from mpinterp.numbers.rationals import Exact, length_in_bits

_SHORT_BITS = 20_000  # rationals so far below the limit on their length need no check one by one


def _apply(name: str, *columns: list[Any]) -> list[Any]:
    one_by_one = partial(values.apply, False, name)
    kinds = [set(map(type, column)) for column in columns]
    are_rational = all(kind == {mpq} for kind in kinds)
    if are_rational and name in (*ARITHMETIC, "abs") and (name != "div" or all(columns[1])):
        results = list(map(ARITHMETIC.get(name, abs), *columns))
        if len(columns) == 1 or max(map(length_in_bits, results)) < _SHORT_BITS:
            return results
    if len(columns) > 1 or name == "neg" or not kinds[0] <= {mpq, arb}:
        return list(map(one_by_one, *columns))
    (column,) = columns
    function = OPERATIONS[name].ball or methodcaller(name)
    rational = OPERATIONS[name].exact
    results = []
    for u in column:
        if type(u) is not mpq:
            ball = function(u)
        elif rational and (value := rational(u)) is not None:
            results.append(value)
            continue
        else:
            ball = function(to_ball(u))
        results.append(ball if ball.is_finite() and not ball.is_exact() else values.settled(ball))
    return results


def real_values(program: Program, points: Sequence[Exact]) -> list[Any]:
    """Raises `UndefinedError` if the formula is undefined at a point, even on a branch not taken."""

    def leaf(step: Instruction) -> list[Any]:
        return list(points) if step.name == "x" else [values.constant(step)] * len(points)

    def apply(name: str, *columns: Any) -> list[Any]:
        for column in columns:
            if isinstance(column, Exception):
                raise column
        return _apply(name, *columns)

    return run(program, leaf, apply)
