"""From a formula's text to a postfix program. Python's parser reads it; nothing is ever evaluated."""

import ast
import difflib
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.functions.operations import ALIASES, CONSTANTS, DERIVED, FUNCTIONS
from mpinterp.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from mpinterp.numbers.convert import exact

BUILTINS = {
    "runge": "1 / (1 + 6.25*x^2)",
    "heaviside": "heaviside(x)",
    "sawtooth": "x - floor(x)",
    "sqrt_abs": "sqrt(abs(x))",
}
_OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
_ARITIES = dict.fromkeys((*FUNCTIONS, *DERIVED), 1) | {"min": 2, "max": 2, "phi": 2}


class Step(NamedTuple):
    """Push `x`, a "number" or a constant; or apply an operation to the last `arity` results."""

    name: str
    arity: int = 0
    number: Any = None


def run(program: list[Step], leaf: Callable[[Step], Any], apply: Callable[..., Any]) -> Any:
    """Interpret a program: `leaf(step)` gives the operands, `apply(name, *operands)` combines them."""
    stack: list[Any] = []
    for step in program:
        if not step.arity:
            stack.append(leaf(step))
        elif step.name in DERIVED:
            stack[-1] = DERIVED[step.name](apply, lambda n: leaf(Step("number", 0, exact(n))), stack[-1])
        else:
            stack[-step.arity :] = [apply(step.name, *stack[-step.arity :])]
    return stack[0]


def _unknown(kind: str, name: str, known: list[str]) -> InputError:
    near = difflib.get_close_matches(name.lower(), known, 1)
    return InputError(f"unknown {kind} {name!r}" + (f"; did you mean {near[0]!r}?" if near else ""))


class _Compiler:
    def __init__(self, source: str) -> None:
        self.source = source
        self.program: list[Step] = []

    def _text(self, node: ast.expr) -> str:
        return self.source[node.col_offset : node.end_col_offset]

    def visit(self, node: ast.expr, depth: int) -> None:
        if depth > MAX_FORMULA_DEPTH:
            raise InputError(f"it is nested deeper than the limit of {MAX_FORMULA_DEPTH}")
        chain = []  # a long sum or product is not nesting
        while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            chain.append(node)
            node = node.left
        self._operand(node, depth + 1)
        for link in reversed(chain):
            self.visit(link.right, depth + 1)
            self.program.append(Step(_OPERATORS[type(link.op)], 2))

    def _operand(self, node: ast.expr, depth: int) -> None:
        if isinstance(node, ast.Constant) and type(node.value) in (int, float, complex):
            self.program.append(Step("number", 0, exact(self._text(node).replace("_", ""), "a constant")))
        elif isinstance(node, ast.Name):
            self._name(ALIASES.get(node.id, node.id))
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.UAdd | ast.USub):
            self.visit(node.operand, depth)
            self.program += [Step("neg", 1)] * isinstance(node.op, ast.USub)
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
            self._call(ALIASES.get(node.func.id, node.func.id), node.args, depth)
        else:
            raise InputError(
                f"{self._text(node)[:40]!r} is not allowed; a formula holds only x, numbers, constants, "
                "+ - * / ^ and calls such as sin(x)"
            )

    def _name(self, name: str) -> None:
        if name in _ARITIES:
            raise InputError(f"{name} needs an argument, as in {name}({'1, ' * (_ARITIES[name] - 1)}x)")
        if name in BUILTINS:
            raise InputError(f"{name} can only stand alone; in a formula, write {BUILTINS[name]}")
        if name != "x" and name not in CONSTANTS:
            error = _unknown("name", name, [*BUILTINS, "x", *CONSTANTS])
            raise InputError(f"{error} (the variable is x; the built-ins are {', '.join(BUILTINS)})")
        self.program.append(Step(name))

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> None:
        if name not in _ARITIES:
            raise _unknown("function", name, list(_ARITIES))
        arity = _ARITIES[name]
        if len(arguments) != arity and not (name in ("min", "max") and len(arguments) > 2):
            raise InputError(f"{name} takes {arity} argument{'s' * (arity > 1)}, not {len(arguments)}")
        if name == "phi" and not re.fullmatch(r"\d{1,4}", self._text(arguments[0])):
            raise InputError("the k of phi(k, x) must be a whole number from 0 to 9999")
        for i, argument in enumerate(arguments):
            self.visit(argument, depth)
            self.program += [Step(name, arity)] * (i + 1 >= arity)


def parse(text: str) -> list[Step]:
    """The program of a formula, or of a built-in function's name."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(f"it is longer than the limit of {MAX_FORMULA_LENGTH:,} characters")
    source = " ".join(BUILTINS.get(text.strip(), text).split())
    source = source.replace("^", "**").replace("\u2212", "-").replace("\u03c0", "pi")
    source = re.sub(r"(?<=[\d.])i\b", "j", source)
    if stray := re.search(r"[^ -~]|#", source):
        raise InputError(f"the character {stray[0]!r} is not allowed")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval")
    except SyntaxError as error:
        near = source[max((error.offset or 1) - 2, 0) :][:20]
        raise InputError(f"it cannot be read near {near!r} ({error.msg}); write products as 2*x") from None
    except (RecursionError, MemoryError):
        raise InputError(f"it has too many terms, or is nested deeper than {MAX_FORMULA_DEPTH}") from None
    compiler = _Compiler(source)
    compiler.visit(tree.body, 0)
    return compiler.program
