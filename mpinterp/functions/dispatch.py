"""What a user may pass as f."""

import sys
from typing import Any, TypeAlias

from mpinterp.exceptions import InputError
from mpinterp.functions.blackbox import BlackBox, Recorded
from mpinterp.functions.formula import Formula
from mpinterp.functions.symbolic import formula_text

Function: TypeAlias = Formula | BlackBox | Recorded


def _is_symbolic(f: Any) -> bool:
    return "sympy" in sys.modules and isinstance(f, sys.modules["sympy"].Basic)


def is_function(f: Any) -> bool:
    return isinstance(f, str | Function) or callable(f) or _is_symbolic(f)


def as_function(f: Any, in_plane: bool = False) -> Function:
    """A name, a formula, a SymPy expression or a callable; `in_plane` if some points are complex."""
    if isinstance(f, Formula):
        return Formula(f.text, True) if in_plane and not f.in_plane else f
    if isinstance(f, BlackBox | Recorded):
        return f
    if isinstance(f, str):
        return Formula(f, in_plane)
    if _is_symbolic(f):
        return Formula(formula_text(f), in_plane)
    if type(f).__name__ == "FunctionClass":  # sympy.sin itself
        return as_function(f(sys.modules["sympy"].Symbol("x")), in_plane)
    if callable(f):
        return BlackBox(f)
    raise InputError(
        f"f must be a name, a formula, a SymPy expression or a callable, not a {type(f).__name__}"
    )
