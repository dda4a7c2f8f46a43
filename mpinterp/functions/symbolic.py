"""SymPy expressions, compiled into programs. A `Float` means its exact binary value."""

from functools import reduce
from typing import Any, NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.functions.operations import ALIASES, ARITIES
from mpinterp.functions.parser import call
from mpinterp.functions.program import Instruction, Program, number_step
from mpinterp.limits import MAX_FORMULA_DEPTH
from mpinterp.numbers.convert import exact

_CONSTANTS = {
    "Pi": "pi",
    "Exp1": "e",
    "EulerGamma": "euler",
    "Catalan": "catalan",
    "GoldenRatio": "golden",
    "ImaginaryUnit": "i",
}
_OPERATORS = {"Add": "add", "Mul": "mul", "Pow": "pow"}
_SYMBOLS = {"add": " + ", "sub": " - ", "mul": "*", "div": "/", "pow": "^"}


class Compiled(NamedTuple):
    """A program, and a formula that means the same, for labels and saved files."""

    program: Program
    text: str


def _number(value: Any) -> Compiled:
    value = exact(value, "a constant of the expression")
    return Compiled([number_step(value)], f"({value})")


def _joined(name: str, *operands: Compiled) -> Compiled:
    program = list(operands[0].program)
    for operand in operands[1:]:
        program += [*operand.program, Instruction(name, 2)]
    return Compiled(program, f"({_SYMBOLS[name].join(operand.text for operand in operands)})")


def _called(name: str, *operands: Compiled) -> Compiled:
    program = call(name, [operand.program for operand in operands])
    return Compiled(program, f"{name}({', '.join(operand.text for operand in operands)})")


def _negated(truth: Compiled) -> Compiled:
    return _joined("sub", _number(1), truth)


def _truth(condition: Any, depth: int) -> Compiled:
    """Return 1 where the condition holds, and 0 elsewhere."""
    kind = type(condition).__name__
    if kind in ("BooleanTrue", "BooleanFalse"):
        return _number(int(bool(condition)))
    if kind in ("And", "Or"):
        truths = (_truth(part, depth + 1) for part in condition.args)
        return _called("min" if kind == "And" else "max", *truths)
    if kind == "Not":
        return _negated(_truth(condition.args[0], depth + 1))
    if not condition.is_Relational:
        raise InputError(f"a condition of Piecewise must be made of comparisons, not of {kind}")
    left, right = (_compiled(side, depth + 1) for side in condition.args)
    if condition.rel_op in ("==", "!="):
        strict = _called("abs", _called("sign", _joined("sub", left, right)))
    elif condition.rel_op in (">", "<="):
        strict = _called("heaviside", _joined("sub", left, right))
    else:
        strict = _called("heaviside", _joined("sub", right, left))
    return strict if condition.rel_op in ("!=", ">", "<") else _negated(strict)


def _piecewise(pieces: Any, depth: int) -> Compiled:
    """Return the first piece whose condition holds. Where none does, the value is undefined."""

    def before(otherwise: Compiled, piece: Any) -> Compiled:
        value = _compiled(piece.expr, depth + 1)
        if type(piece.cond).__name__ == "BooleanTrue":
            return value
        return _called("where", _truth(piece.cond, depth + 1), value, otherwise)

    return reduce(before, reversed(pieces), _joined("div", _number(1), _number(0)))


def _heaviside(u: Compiled, at_zero: Compiled) -> Compiled:
    is_zero = _negated(_called("abs", _called("sign", u)))
    program = _joined("add", _called("heaviside", u), _joined("mul", at_zero, is_zero)).program
    return Compiled(program, f"(heaviside({u.text}) + {at_zero.text}*(1 - abs(sign({u.text}))))")


def _compiled(expression: Any, depth: int) -> Compiled:
    kind = type(expression).__name__
    if depth > MAX_FORMULA_DEPTH:
        raise InputError(f"the expression is nested deeper than the limit of {MAX_FORMULA_DEPTH}")
    if expression.is_Symbol:
        return Compiled([Instruction("x")], "x")
    if expression.is_Number:
        return _number(expression)
    if kind in _CONSTANTS:
        return Compiled([Instruction(_CONSTANTS[kind])], _CONSTANTS[kind])
    name = ALIASES.get(kind, kind.lower())
    is_sympys = str(type(expression).__module__).startswith("sympy")  # a user's Function("sin") is no sine
    if is_sympys and kind == "Piecewise":
        return _piecewise(expression.args, depth)
    if not is_sympys or not (kind in _OPERATORS or name in ARITIES):
        raise InputError(
            f"SymPy's {kind} is not among the functions that formulas cover; "
            'pass sympy.lambdify(x, expression, "mpmath") to use it as a callable'
        )
    operands = [_compiled(argument, depth + 1) for argument in expression.args]
    if kind in _OPERATORS:
        return _joined(_OPERATORS[kind], *operands)
    return _heaviside(*operands) if kind == "Heaviside" else _called(name, *operands)


def compiled(expression: Any) -> Compiled:
    """Return the program for an expression in at most one symbol."""
    if type(expression).__name__ == "Lambda":
        expression = expression.expr
    elif expression.is_Poly:
        expression = expression.as_expr()
    if len(expression.free_symbols) > 1:
        names = ", ".join(sorted(map(str, expression.free_symbols)))
        raise InputError(f"the expression must have one variable, but has {names}")
    return _compiled(expression, 0)
