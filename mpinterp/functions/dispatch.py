"""What a user may pass as f."""

import sys
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

from mpinterp.exceptions import InputError
from mpinterp.functions.blackbox import BlackBox, Recorded
from mpinterp.functions.formula import Formula
from mpinterp.functions.symbolic import compiled
from mpinterp.limits import MAX_FORMULA_LENGTH
from mpinterp.numbers.convert import Number
from mpinterp.numbers.kinds import NumberLike


class SymPyExpression(Protocol):
    """A SymPy expression in one symbol."""

    @property
    def free_symbols(self) -> set[Any]: ...


Function: TypeAlias = Formula | BlackBox | Recorded
FunctionLike: TypeAlias = str | SymPyExpression | Callable[[Number], NumberLike] | Function


def _is_symbolic(f: object) -> bool:
    return "sympy" in sys.modules and isinstance(f, sys.modules["sympy"].Basic)


def _is_sympy_function(f: object) -> bool:
    """Tell whether this is one of SymPy's own, such as `sympy.exp` or `sympy.sqrt`."""
    return str(getattr(f, "__module__", "")).startswith("sympy.functions")


def is_function(f: object) -> bool:
    return isinstance(f, str | Function) or callable(f) or _is_symbolic(f)


def as_function(f: Any, in_plane: bool = False) -> Function:
    """Return a name, a formula, a SymPy expression or a callable; `in_plane` if some points are complex."""
    if isinstance(f, Formula):
        return Formula(f.text, True, f.program) if in_plane and not f.in_plane else f
    if isinstance(f, BlackBox | Recorded):
        return f
    if isinstance(f, str):
        if len(f) > MAX_FORMULA_LENGTH:
            raise InputError(f"the formula is longer than the limit of {MAX_FORMULA_LENGTH:,} characters")
        return Formula(f, in_plane)
    if _is_symbolic(f):
        program, text = compiled(f)
        return Formula(text, in_plane, program)
    if not callable(f):
        kind = type(f).__name__
        raise InputError(
            f"f must be a name, a formula, a SymPy expression or a callable, not of the type {kind}"
        )
    if _is_sympy_function(f) or type(f).__name__ == "UndefinedFunction":
        try:
            return as_function(f(sys.modules["sympy"].Symbol("x")), in_plane)
        except TypeError:
            raise InputError(f"SymPy's {f} takes several arguments; pass an expression") from None
    return BlackBox(f)
