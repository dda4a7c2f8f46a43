"""From what a user names to something that can be run."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from mpinterp import Format, InputError
from mpinterp.toolkit import isolated
from verification.auditing.calling.prints import PARTS, numbers_in
from verification.auditing.running import worker
from verification.auditing.running.code_under_test import CodeUnderTest, RunError
from verification.auditing.running.functions import Convention
from verification.auditing.running.interpreters import Interpreted, Octave, R
from verification.auditing.running.programs import ProgramUnderTest
from verification.auditing.running.python import LocalFunction, RemoteFunction

# A function; "file.py:name", "module:name", "file.m" or "file.R:name"; or the words that run a program.
Code: TypeAlias = Callable[..., Any] | str | Sequence[str]

_SPEC = re.compile(r"(.+):([^\W\d][\w.]*)")
_IN_R_PACKAGE = re.compile(r"[\w.]+:::?[\w.]+")
_SHARED_LIBRARY = re.compile(r"(.+\.(?:so[.\d]*|dll|dylib))(?::(\w+))?", re.I)
_INTERPRETERS: dict[str, type[Interpreted]] = {".m": Octave, ".r": R}


def _is_script(path: str) -> bool:
    """Tell whether the file runs by itself, as a program. On Windows, where every file is executable, none
    does.
    """
    if os.name == "nt" or not (os.path.isfile(path) and os.access(path, os.X_OK)):
        return False
    with open(path, "rb") as file:
        return file.read(2) == b"#!"


def _interpreted(word: str, format: Format, timeout: float | None) -> Interpreted | None:
    if _IN_R_PACKAGE.fullmatch(word):
        return R("", word, format, timeout)
    spec = _SPEC.fullmatch(word)
    path, name = spec.groups() if spec and not os.path.isfile(word) else (word, "")
    kind = _INTERPRETERS.get(Path(path).suffix.lower())
    is_module = name and path.endswith(".r") and not os.path.exists(path)
    return kind(path, name, format, timeout) if kind and not is_module and not _is_script(word) else None


def runnable(code: Any, role: str, format: Format, timeout: float | None) -> CodeUnderTest:
    """Turn what a user names into a code that can be run.

    `role` is the heading under which a program may print its results.
    """
    if callable(code):
        return LocalFunction(code, format, timeout)
    given = [code] if isinstance(code, str | os.PathLike) else code
    if not (
        isinstance(given, list | tuple) and given and all(isinstance(w, str | os.PathLike) for w in given)
    ):
        raise InputError(
            'a code must be a function, "file.py:name", "module:name", "file.m", "file.R:name", '
            "or the words of a command"
        )
    first, *rest = map(os.fspath, given)
    if not rest:
        if (library := _SHARED_LIBRARY.fullmatch(first)) and os.path.isfile(library[1]):
            raise InputError(
                f"{library[1]} is a shared library, which does not say what arguments its "
                "functions take. Write a "
                "Python function that calls it through ctypes, and audit that as file.py:name; or "
                "link it into a "
                "program that reads the problem from standard input"
            )
        if interpreted := _interpreted(first, format, timeout):
            return interpreted
        if _SPEC.fullmatch(first) and not os.path.isfile(first):
            return RemoteFunction(first, format, timeout)
        if first.endswith(".py") and not _is_script(first):
            raise InputError(
                f"name the function too, as in {first}:name; or run the script as python {first}"
            )
    return ProgramUnderTest([first, *rest], role, format, timeout)


@isolated
def result_of(code: Callable[..., Any] | str, *arguments: Any, call: str = "", printed: str = "") -> Any:
    """Return the numbers of a function that Python cannot simply call. The tests that an audit writes use it.

    Parameters
    ----------
    code
        A function in Octave or R, as "file.m" or "file.R:name"; or a Python function that prints.
    arguments
        Its arrays.
    call
        For Octave and R, the lambda that calls the function, as `Audit.call` shows it.
    printed
        Where the results stand in what it prints: "all" numbers that are no labels; the "first" or the
        "last" on each line; or those on the "first line" or the "last line".

    Raises
    ------
    InputError
        If the code cannot be started, or gives no numbers.

    Examples
    --------
    >>> [float(a) for a in result_of(lambda x: print("a[0] =", 2 * x), 0.25, printed="last")]
    [0.5]
    """
    if printed and printed not in PARTS:
        raise InputError(f"printed must be one of {', '.join(map(repr, PARTS))}, not {printed!r}")
    if callable(code):
        with worker.captured() as text:
            code(*arguments)
        return numbers_in(text.getvalue(), printed or "all")
    arrays = [np.asarray(argument) for argument in arguments]
    is_single = any(array.dtype in (np.float32, np.complex64) for array in arrays)
    under_test = _interpreted(os.fspath(code), Format.named("binary32" if is_single else "binary64"), None)
    if under_test is None:
        raise InputError(f"{code!r} is neither a function, nor a .m or a .R file")
    with closing(under_test):
        names = [f"x{i}" for i in range(len(arrays))]
        plain = under_test.language.lambda_(names, f"{under_test.symbol}({', '.join(names)})")
        under_test.convention = Convention(call or plain, printed)
        try:
            return under_test.call(arrays).numbers
        except RunError as error:
            raise InputError(f"{under_test.name} gave no numbers: {error}") from None
