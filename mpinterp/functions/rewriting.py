"""Formulas in other forms, for functions of a matrix."""

from typing import Any, NamedTuple

from gmpy2 import mpq

from mpinterp.functions import values
from mpinterp.functions.operations import ARITHMETIC, OPERATIONS, Parity
from mpinterp.functions.program import Instruction, Program, number_step, run
from mpinterp.functions.series import UndefinedError
from mpinterp.numbers.precision import working
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import log2_size

_LONGEST = 2000  # steps of a rewritten formula


def at_multiple(program: Program, factor: Exact) -> Program:
    """Return the program of x -> f(factor x)."""
    if factor == 1:
        return program
    multiple = [number_step(factor), Instruction("x"), Instruction("mul", 2)]
    return [new for step in program for new in (multiple if step.name == "x" else [step])]


class _Rooted(NamedTuple):
    """The expression factor * sqrt(root), or just the factor; `plain` is the same as it was written."""

    plain: Program
    factor: Program
    root: Program | None = None


def _rooted(step: Instruction, operands: list[_Rooted]) -> _Rooted:
    name = step.name
    plain = [*(s for u in operands for s in u.plain), step]
    factors = [*(s for u in operands for s in u.factor), step]
    roots = [u.root for u in operands if u.root]
    first = operands[0]
    times = Instruction("mul", 2)
    if name == "sqrt" or (name == "pow" and operands[1].plain == [number_step(mpq(1, 2))]):
        is_varying = Instruction("x") in first.plain
        return _Rooted(plain, [number_step(1)], first.plain) if is_varying else _Rooted(plain, plain)
    if not roots or any(root != roots[0] for root in roots) or len(factors) > _LONGEST:
        return _Rooted(plain, plain)
    root = roots[0]
    if in_squares := OPERATIONS[name].in_squares:
        b, sign = in_squares
        square = [*first.factor, *first.factor, times, *root, times]
        series = [number_step(b), *square, number_step(mpq(sign, 4)), times, Instruction("hyp0f1", 2)]
        if OPERATIONS[name].parity is Parity.ODD:
            return _Rooted(plain, [*first.factor, *series, times], root)
        return _Rooted(series, series)
    if name in ("mul", "div") and len(roots) == 2:
        whole = [*factors, *root, times] if name == "mul" else factors
        return _Rooted(whole, whole)
    is_multiple = name == "mul" or (name == "div" and first.root)
    if is_multiple or (name in ("add", "sub", "neg") and len(roots) == len(operands)):
        return _Rooted(plain, factors, root)
    return _Rooted(plain, plain)


def without_even_roots(program: Program) -> Program:
    """Rewrite cos(sqrt(x)) and sin(h sqrt(x)) / sqrt(x) as the entire functions that they are."""
    stack: list[_Rooted] = []
    for step in program:
        if step.arity:
            stack[-step.arity :] = [_rooted(step, stack[-step.arity :])]
        else:
            stack.append(_Rooted([step], [step]))
    return stack[0].plain


class _Linear(NamedTuple):
    """The linear function slope * x + offset."""

    slope: Any
    offset: Any


def _line(name: str, lines: tuple[_Linear, ...]) -> _Linear | None:
    def do(operation: str, *operands: Any) -> Any:
        return values.apply(True, operation, *operands)

    first, last = lines[0], lines[-1]
    if all(line.slope == 0 for line in lines):
        return _Linear(mpq(0), do(name, *(line.offset for line in lines)))
    if name in ("add", "sub", "neg"):
        return _Linear(*(do(name, *parts) for parts in zip(*lines)))
    if name in ("mul", "div") and last.slope == 0:
        return _Linear(*(do(name, part, last.offset) for part in first))
    return _line(name, lines[::-1]) if name == "mul" and first.slope == 0 else None


def _leaf(step: Instruction) -> _Linear:
    return _Linear(mpq(1), mpq(0)) if step.name == "x" else _Linear(mpq(0), values.constant(step))


def log2_rate(program: Program) -> float:
    """Return about log2 of the factor by which the formula scales x before it applies a function."""
    rates: list[float] = []

    def apply(name: str, *operands: Any) -> _Linear | None:
        line = None if None in operands else _line(name, operands)
        if line is None and name not in ARITHMETIC:
            rates.extend(log2_size(values.as_ball(u.slope)) for u in operands if u and u.slope != 0)
        return line

    try:
        with working(64):
            run(program, _leaf, apply)
    except UndefinedError:
        return 0
    return max(rates, default=0)


class Phis(NamedTuple):
    """The sum of weight * phi_k(rate x), where phi_0 is exp."""

    rate: Exact
    weights: dict[int, Exact]


def _phis(name: str, operands: tuple[Any, ...]) -> Phis:
    first, last = operands[0], operands[-1]
    if name in ("exp", "phi") and type(last) is _Linear and last.offset == 0 and values.is_exact(last.slope):
        return Phis(last.slope, {int(first.offset) if name == "phi" else 0: mpq(1)})
    if name in ("add", "sub", "neg") and type(first) is type(last) is Phis and first.rate == last.rate:
        orders = {*first.weights, *last.weights}
        return Phis(
            first.rate, {k: ARITHMETIC[name](*(u.weights.get(k, 0) for u in operands)) for k in orders}
        )
    if name == "mul" and type(first) is _Linear:
        first, last = last, first
    is_constant = type(last) is _Linear and last.slope == 0 and values.is_exact(last.offset) and last.offset
    if name in ("mul", "div") and type(first) is Phis and is_constant:
        return Phis(first.rate, {k: ARITHMETIC[name](w, last.offset) for k, w in first.weights.items()})
    raise UndefinedError


def as_phis(program: Program) -> Phis | None:
    """Return the formula as a sum of phi functions, if it plainly is one with a rational rate and weights."""

    def apply(name: str, *operands: Any) -> _Linear | Phis:
        are_lines = all(type(operand) is _Linear for operand in operands)
        return (are_lines and _line(name, operands)) or _phis(name, operands)

    try:
        with working(64):
            found = run(program, _leaf, apply)
    except UndefinedError:
        return None
    return found if type(found) is Phis else None
