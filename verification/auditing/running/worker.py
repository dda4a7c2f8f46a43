"""Calling a user's Python function. Run as a script, it serves calls to one, so that a crash ends only it.

It imports nothing from this package, and so starts quickly. Results leave it as plain dictionaries.
"""

import sys

if __name__ == "__main__":
    sys.path[0] = ""  # the user's folder, and not this one

import ast
import importlib
import inspect
import io
import os
import pickle
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from functools import lru_cache, reduce
from multiprocessing.connection import Listener
from typing import Any

import numpy as np
from mpmath import mp

MOST_OUTPUT = 2**26  # bytes that one call of a code may print
_ACCIDENTS = (LookupError, ArithmeticError, RecursionError, MemoryError)


class Flood(BaseException):
    """A code has printed too much. It is no `Exception`, so that the code does not catch it."""


class _Print(io.StringIO):
    """What a code prints, up to a limit."""

    def __init__(self) -> None:
        super().__init__()
        self.size = 0

    def write(self, text: str) -> int:
        self.size += len(text) + 16  # each piece has a cost of its own, so that many short ones count too
        if self.size > MOST_OUTPUT:
            raise Flood
        return super().write(text)


def _is_of_the_result(frames: list[traceback.FrameSummary], text: str) -> bool:
    """Tell whether our lambda failed to take the result apart. Compiled code also raises without a frame."""
    is_in_lambda = bool(frames) and frames[-1].filename == "<call>"
    return is_in_lambda and any(
        sign in text for sign in ("not callable", "not subscriptable", "too many indices")
    )


def described(error: BaseException) -> tuple[str, str]:
    """Return the exception with the line of the user's code that raised it, and the value of its `Reason`."""
    text = "".join(traceback.format_exception_only(error)).strip()
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    own = [frame for frame in frames if "site-packages" not in frame.filename and frame.line]
    if own:
        text += f"\n  at {os.path.basename(own[-1].filename)}, line {own[-1].lineno}: {own[-1].line}"
    if isinstance(error, Flood):
        return text, "flood"
    if isinstance(error, NameError):
        return text, "undefined"
    if isinstance(error, IndexError | TypeError) and _is_of_the_result(frames, text):
        return text, "adapter"
    if isinstance(error, TypeError | AttributeError):
        return text, "mismatch"
    return text, "accident" if isinstance(error, _ACCIDENTS) else "refusal"


def parameters_of(function: Callable[..., Any]) -> list[tuple[str, bool, bool]] | None:
    """Return each name, whether it is required, and whether it must be named; None if any arguments are
    taken.
    """
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    if any(p.kind == p.VAR_POSITIONAL for p in found):
        return None
    return [
        (p.name, p.default is p.empty, p.kind == p.KEYWORD_ONLY) for p in found if p.kind != p.VAR_KEYWORD
    ]


@contextmanager
def captured() -> Iterator[io.StringIO]:
    """Capture what is printed meanwhile. NumPy prints every entry in full."""
    with redirect_stdout(_Print()) as text, np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        yield text


def _is_sequence(item: Any) -> bool:
    return isinstance(item, list | tuple) or bool(getattr(item, "shape", ()))


def _is_scalar(item: Any) -> bool:
    return not _is_sequence(item) and (hasattr(item, "__float__") or isinstance(item, complex))


def _of_object(result: Any) -> dict[str, Any]:
    attributes: list[str] = []
    methods: list[str] = []
    for name in (name for name in dir(result) if not name.startswith("_")):
        (methods if inspect.isroutine(inspect.getattr_static(result, name, None)) else attributes).append(
            name
        )
    return {
        "form": "function" if callable(result) else "object",
        "attributes": attributes,
        "methods": methods,
    }


def description(result: Any) -> dict[str, Any]:
    """Return the fields of a `Value`. The numbers are a copy."""
    if result is None:
        return {"form": "nothing"}
    if getattr(result, "free_symbols", None):
        return {"form": "function" if hasattr(result, "gens") else "formula"}
    if isinstance(result, dict):
        return {"form": "members", "members": list(result)}
    if hasattr(result, "__array__") and not callable(result):
        array = result.copy() if np.ma.isMaskedArray(result) else np.array(result)
        return {
            "form": "numbers",
            "numbers": array,
            "shape": array.shape,
            "is_plain": type(result) is np.ndarray,
        }
    if _is_scalar(result):
        return {"form": "numbers", "numbers": [result], "shape": ()}
    if not isinstance(result, list | tuple):
        return _of_object(result)
    if all(_is_scalar(item) or isinstance(item, str) for item in result):
        return {"form": "numbers", "numbers": list(result), "shape": (len(result),)}
    if isinstance(result, list) and all(map(_is_sequence, result)):
        if all(len(row) == 1 for row in result):
            return {"form": "numbers", "numbers": [row[0] for row in result], "shape": (len(result),)}
        if len(result) != 2 or all(map(_is_scalar, (*result[0], *result[1]))):
            return {"form": "numbers", "shape": (len(result), max(map(len, result)))}
    return {"form": "members", "members": list(range(len(result)))}


@lru_cache(maxsize=64)
def _compiled(source: str) -> Any:
    return compile(source, "<call>", "eval")


class LambdaRunner:
    """A runner of lambdas in which the user's function has this name."""

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        self.names: dict[str, Any] = {"np": np, name: function}
        self.last: tuple[Any, Any] | None = None  # the last result, and a copy of it

    def _overwritten(self) -> Any:
        """Return what the last result holds now, if that is not what it held."""
        if self.last is None:
            return None
        now = description(self.last[0]).get("numbers")
        return None if pickle.dumps(now) == pickle.dumps(self.last[1]) else now

    def __call__(self, source: str, arguments: list[Any], prec: int | None) -> dict[str, Any]:
        if "sympy." in source:
            self.names["sympy"] = importlib.import_module("sympy")
        if "scipy.sparse." in source:
            importlib.import_module("scipy.sparse")
            self.names["scipy"] = sys.modules["scipy"]
        copies = [argument.copy() if hasattr(argument, "copy") else argument for argument in arguments]
        precision = mp.workprec(prec) if prec else nullcontext()
        with np.errstate(all="ignore"), warnings.catch_warnings(), precision, captured() as text:
            warnings.simplefilter("ignore")
            result = eval(_compiled(source), self.names)(*copies)
            result = list(result) if hasattr(result, "__next__") else result
            fields = description(result)
        with suppress(Exception):  # such as entries that cannot be pickled
            fields["earlier"] = self._overwritten()
        self.last = (result, fields["numbers"]) if "numbers" in fields else None
        changed = [i for i, (old, new) in enumerate(zip(arguments, copies)) if not np.array_equal(old, new)]
        return fields | {"changed": changed, "printed": text.getvalue()}


def _run_file(path: str) -> dict[str, Any]:
    """Run a Python file, and return the names that it defines.

    A script that asks for input, or exits, is run no further, except for its definitions.
    """
    with open(path, "rb") as file:
        source = file.read()
    module = sys.modules["audited"] = type(sys)("audited")
    names = vars(module)
    names["__file__"] = path
    try:
        exec(compile(source, path, "exec"), names)
    except (EOFError, SystemExit):
        kinds = ast.FunctionDef | ast.ClassDef | ast.Import | ast.ImportFrom
        definitions: list[ast.stmt] = [line for line in ast.parse(source).body if isinstance(line, kinds)]
        exec(compile(ast.Module(definitions, []), path, "exec"), names)
    return names


def is_file(source: str) -> bool:
    return source.endswith(".py") or os.sep in source


def load(spec: str) -> tuple[Any, Callable[..., Any]]:
    """Load `file.py:name.attribute` or `module:name.attribute`. Return the thing of that name, and the
    function.
    """
    source, _, name = spec.rpartition(":")
    first, *rest = name.split(".")
    if is_file(source):
        sys.path.insert(0, os.path.dirname(os.path.abspath(source)))
    names = _run_file(source) if is_file(source) else vars(importlib.import_module(source))
    if first not in names:
        raise LookupError(f"{source} defines no {first}")
    function = reduce(getattr, rest, names[first])
    if not callable(function):
        raise TypeError(f"{name} is a {type(function).__name__}, not a function")
    return names[first], function


def serve() -> None:
    """Serve calls until the connection closes.

    Standard input says where to listen, and what to load. A line on standard output says when.
    """
    address, key, spec, name = pickle.load(sys.stdin.buffer)
    with Listener(address, authkey=key) as listener:
        print(flush=True)
        connection = listener.accept()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.environ.setdefault("MPLBACKEND", "Agg")  # a script's plot opens no window
    evaluators = []

    def start() -> Any:
        holder, function = load(spec)
        evaluators.append(LambdaRunner(holder, name))
        return parameters_of(function)

    def reply(action: Callable[..., Any], *arguments: Any) -> None:
        try:
            message = pickle.dumps((True, action(*arguments)))
        except BaseException as error:  # the user's code may even call exit
            message = pickle.dumps((False, described(error)))
        connection.send_bytes(message)

    reply(start)
    with suppress(EOFError):
        while evaluators:
            reply(evaluators[0], *connection.recv())


if __name__ == "__main__":
    serve()
