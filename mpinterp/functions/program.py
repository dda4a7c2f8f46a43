"""A formula as a postfix program, and the loop that every interpretation of it shares."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gmpy2 import mpq

from mpinterp.functions.operations import OPERATIONS
from mpinterp.functions.series import UndefinedError


class Instruction(NamedTuple):
    """One instruction of a formula's program.

    Push `x`, a "number" or a constant; or apply an operation to the last `arity` results.
    """

    name: str
    arity: int = 0
    number: Any = None


Program = list[Instruction]


def number_step(value: Any) -> Instruction:
    return Instruction("number", 0, mpq(value) if isinstance(value, int) else value)


def run(program: Program, leaf: Callable[[Instruction], Any], apply: Callable[..., Any]) -> Any:
    """Interpret a program: `leaf(step)` gives the operands, and `apply(name, *operands)` combines them.

    The branch that `where` does not take may be undefined. So an `UndefinedError` travels up the stack
    in place of a value, and is raised only if it reaches the top.
    """
    stack: list[Any] = []
    has_failed = False
    for step in program:
        name, arity, _ = step
        if not arity:
            stack.append(leaf(step))
            continue
        operands = stack[-arity:]
        try:
            if has_failed:
                _raise_any_error(operands[:1] if name == "where" else operands)
            if derived := OPERATIONS[name].derived:
                result = derived(apply, lambda n: leaf(number_step(n)), *operands)
            else:
                result = apply(name, *operands)
        except UndefinedError as error:
            result = error
            has_failed = True
        stack[-arity:] = [result]
    if has_failed:
        _raise_any_error(stack)
    return stack[0]


def _raise_any_error(operands: list[Any]) -> None:
    for operand in operands:
        if isinstance(operand, UndefinedError):
            raise operand
