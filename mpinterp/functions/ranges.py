"""A real formula's range on an interval with exact ends.

A ball always reaches a little past its interval. With exact ends, floor(x) on [1, 1.1] is just 1, and
sqrt(abs(x)) on [0, 0.1] exists. An argument is cut to its function's domain, so the range is that of
the points where f is defined.

Where floor or sign jumps inside the interval, each of its values is a case of its own. The same jump
takes the same value throughout a case, so jumps that cancel leave no gap in the range.
"""

import math
from itertools import product
from typing import Any, NamedTuple

from gmpy2 import mpq

from mpinterp.exceptions import InputError
from mpinterp.functions import values
from mpinterp.functions.algebra import Algebra, TooLargeError
from mpinterp.functions.operations import OPERATIONS, Shape
from mpinterp.functions.program import Instruction, Program, run
from mpinterp.functions.series import UndefinedError
from mpinterp.numbers.convert import midpoint
from mpinterp.numbers.rationals import is_small_whole

Ends = tuple[Any, Any]  # rationals, or rational multiples of pi

_MOST_CASES = 81  # four signs


def _outward(value: Any) -> tuple[mpq, mpq]:
    if type(value) is mpq:
        return value, value
    ball = values.as_ball(value)
    try:
        return midpoint(ball.lower()), midpoint(ball.upper())
    except InputError:
        raise UndefinedError("its size is beyond the limit") from None


def _rational(ends: Ends) -> tuple[mpq, mpq]:
    return _outward(ends[0])[0], _outward(ends[1])[1]


def _hull(results: list[Any]) -> Ends:
    if all(type(result) is values.PiTimes for result in results):
        return min(results, key=lambda r: r.factor), max(results, key=lambda r: r.factor)
    lows, highs = zip(*map(_outward, results))
    return min(lows), max(highs)


def _within_domain(name: str, operands: tuple[Ends, ...]) -> tuple[Ends, ...]:
    exponent = operands[-1][0]
    is_root = name == "pow" and exponent == operands[-1][1] and not is_small_whole(exponent)
    domain = (0, math.inf) if is_root else OPERATIONS[name].domain
    if domain is None:
        return operands
    least, most = domain
    low, high = _rational(operands[0])
    if high < least or low > most:
        raise UndefinedError("it is not real")
    return (mpq(max(low, least)), mpq(min(high, most))), *operands[1:]


def _range(name: str, *operands: Ends) -> Ends:
    operands = _within_domain(name, operands)
    rational = list(map(_rational, operands))
    across = [low <= 0 <= high for low, high in rational]
    if (name == "div" and across[1]) or (name == "pow" and across[0] and rational[1][0] < 0):
        raise UndefinedError("it may divide by 0")
    if name == "pow" and rational[0][0] < 0 and rational[1][0] != rational[1][1]:
        raise UndefinedError("it raises a negative number to a varying power")
    operation = OPERATIONS[name]
    if operation.shape:
        candidates: list[tuple[Any, ...]] = list(operands)
        if operation.shape is Shape.TURNS_AT_ZERO and across[0]:
            candidates[0] = (*operands[0], mpq(0))
        return _hull([values.apply(False, name, *corner) for corner in product(*candidates)])
    balls = [values.as_ball(low).union(values.as_ball(high)) for low, high in operands]
    whole = values.apply(False, name, *balls)
    if operation.is_monotone_on and operation.is_monotone_on(balls[0]):
        return _hull([values.apply(False, name, end) for end in operands[0]])
    return _hull([whole])


class _RangeTerm(NamedTuple):
    """The range of a part of a formula, and its identity in the algebra."""

    ends: Ends
    identity: int  # the same for the same subexpression


class _UndecidedError(Exception):
    """The range depends on the side of a jump, so both sides must be tried."""

    def __init__(self, jump: str, options: list[int]) -> None:
        self.jump = jump
        self.options = options


class Ranges:
    """Bounds of one formula on many intervals, at the working precision."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._algebra = Algebra()
        self._identities: dict[tuple[Any, ...], int] = {}
        self._forms: list[Any] = []  # for each identity; None if it is too large

    def _identity(self, name: str, *operands: Any) -> int:
        key = (name, *operands)
        if key not in self._identities:
            self._identities[key] = len(self._forms)
            self._forms.append(self._form(name, operands))
        return self._identities[key]

    def _form(self, name: str, operands: tuple[Any, ...]) -> Any:
        try:
            if name == "leaf":
                return self._algebra.t if operands[0].name == "x" else self._algebra.constant(operands[0])
            forms = [self._forms[identity] for identity in operands]
            return None if any(form is None for form in forms) else self._algebra.apply(name, *forms)
        except TooLargeError:
            return None

    def _jump(self, identity: int) -> tuple[str, int]:
        """Return a name for the jump, and the sign with which it enters: sign(1 - x) is -sign(x - 1)."""
        form = self._forms[identity]
        if form is None:
            return f"#{identity}", 1
        sign = 1 if form.leading_coefficient() > 0 else -1
        return str(sign * form), sign

    def _in_case(self, low: mpq, high: mpq, case: dict[str, int]) -> Ends:
        def leaf(step: Instruction) -> _RangeTerm:
            ends = (low, high) if step.name == "x" else (values.constant(step), values.constant(step))
            return _RangeTerm(ends, self._identity("leaf", step))

        def apply(name: str, *operands: Any) -> Any:
            if name == "where":
                return self._branch(*operands)
            identity = self._identity(name, *(operand.identity for operand in operands))
            least, most = _range(name, *(operand.ends for operand in operands))
            if name in ("floor", "sign") and 0 < most - least <= 2:
                jump, sign = self._jump(identity)
                if jump not in case:
                    raise _UndecidedError(jump, [sign * k for k in range(int(least), int(most) + 1)])
                least = most = mpq(sign * case[jump])
            return _RangeTerm((least, most), identity)

        return _rational(run(self._program, leaf, apply).ends)

    def _branch(self, condition: _RangeTerm, *branches: Any) -> Any:
        low, high = _rational(condition.ends)
        if low <= 0 <= high and low != high:
            raise UndefinedError("its condition is not decided")
        chosen = branches[0] if low else branches[1]
        if isinstance(chosen, UndefinedError):
            return chosen
        # Its identity must differ from the branch's own, which holds only on a part of the interval.
        identities = [branch.identity for branch in (condition, *branches) if isinstance(branch, _RangeTerm)]
        return _RangeTerm(chosen.ends, self._identity("where", *identities, chosen.identity))

    def on(self, low: mpq, high: mpq) -> tuple[mpq, mpq]:
        """Return bounds of f on [low, high]. Raises `UndefinedError` if there are none."""
        waiting: list[dict[str, int]] = [{}]
        found = []
        while waiting:
            case = waiting.pop()
            try:
                found.append(self._in_case(low, high, case))
            except _UndecidedError as undecided:
                waiting += [case | {undecided.jump: option} for option in undecided.options]
            if len(found) + len(waiting) > _MOST_CASES:
                raise UndefinedError("it has too many jumps")
        return min(ends[0] for ends in found), max(ends[1] for ends in found)
