"""SymPy expressions, translated into formula text."""

from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.functions.operations import ALIASES, DERIVED, FUNCTIONS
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


def _text(expression: Any, depth: int) -> str:
    kind = type(expression).__name__
    if depth > MAX_FORMULA_DEPTH:
        raise InputError(f"the expression is nested deeper than the limit of {MAX_FORMULA_DEPTH}")
    if expression.is_Symbol:
        return "x"
    if expression.is_Number:
        return f"({exact(expression, 'a constant of the expression')})"
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    name = ALIASES.get(kind, kind.lower())
    operator = {"Add": " + ", "Mul": "*", "Pow": "^"}.get(kind)
    # A user's own sympy.Function("sin") is not the sine.
    if not operator and not (
        str(type(expression).__module__).startswith("sympy") and name in (*FUNCTIONS, *DERIVED)
    ):
        raise InputError(
            f"SymPy's {kind} is not among the functions that formulas cover; "
            'pass sympy.lambdify(x, expression, "mpmath") to use it as a callable'
        )
    operands = [_text(argument, depth + 1) for argument in expression.args]
    if operator:
        return f"({operator.join(operands)})"
    if kind == "Heaviside":  # its second argument is its value at 0
        return f"(heaviside({operands[0]}) + {operands[1]}*(1 - abs(sign({operands[0]}))))"
    return f"{name}({', '.join(operands)})"


def formula_text(expression: Any) -> str:
    """The formula for an expression in at most one symbol. A `Float` means its exact binary value."""
    if type(expression).__name__ == "Lambda":
        expression = expression.expr
    elif expression.is_Poly:
        expression = expression.as_expr()
    if len(expression.free_symbols) > 1:
        names = ", ".join(sorted(map(str, expression.free_symbols)))
        raise InputError(f"the expression must have one variable, but has {names}")
    return _text(expression, 0)
