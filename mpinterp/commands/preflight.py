"""What can be refused from a command's flags alone is refused before the work starts."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator

from mpinterp.analysis import supremum
from mpinterp.engines import fast
from mpinterp.exceptions import InputError
from mpinterp.files.reader import split_selectors
from mpinterp.files.writing import require_writable
from mpinterp.functions.formula import Formula
from mpinterp.limits import checked_count, require_memory
from mpinterp.numbers.formats import Format
from mpinterp.numbers.precision import GUARD, target_precision

_OUTPUTS = ("out", "plot", "digits")
_INPUTS = (
    "file",
    "x",
    "y",
    "z",
    "nodes",
    "coefficients",
    "values",
    "matrix",
    "vector",
    "result",
    "a",
    "b",
    "code",
)


def _texts(args: Namespace, *flags: str) -> Iterator[tuple[str, str]]:
    for flag in flags:
        given = getattr(args, flag, None)
        yield from (
            (flag, text) for text in (given if isinstance(given, list) else [given]) if isinstance(text, str)
        )


def _is_same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.isfile(first) and os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _is_standard_input(path: str) -> bool:
    try:
        return os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(sys.stdin.fileno()))
    except (OSError, ValueError, AttributeError):  # there is no standard input, or it is no file
        return False


def _require_outputs(args: Namespace) -> None:
    """An output must be writable, and be neither an input nor another output."""
    files = [split_selectors(text)[0] for _, text in _texts(args, *_INPUTS)]
    taken = {path: "an input" for path in files if os.path.isfile(path)}
    for flag, path in _texts(args, *_OUTPUTS):
        require_writable(path)
        if "-" in files and _is_standard_input(path):
            raise InputError(f"--{flag} {path} would overwrite an input; name another file")
        for other, role in taken.items():
            if _is_same_file(path, other):
                raise InputError(f"--{flag} {path} would overwrite {role}; name another file")
        taken[path] = f"the file of --{flag}"


def require_feasible(args: Namespace) -> None:
    for _, text in _texts(args, "function"):
        Formula(text)
    for _, name in _texts(args, "format"):
        Format.named(name)
    if getattr(args, "writes_folder", False):
        return
    _require_outputs(args)
    if (
        (n := getattr(args, "n", None))
        and getattr(args, "function", None)
        and getattr(args, "engine", "") != "direct"
    ):
        if getattr(args, "sup", False):
            checked_count(n, "the number of nodes for --sup", most=supremum.MAX_NODES)
        bits = target_precision() + GUARD
        require_memory(fast.memory(n, bits), f"interpolation on {n:,} nodes at {bits:,} bits")
