"""Writing a reference table for a user's code."""

from __future__ import annotations

import io
import json
import os
import re
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

import numpy as np

from mpinterp.exceptions import InputError
from mpinterp.exports import languages
from mpinterp.exports.rounded_table import RoundedTable, rounded_table
from mpinterp.files.sources import optional_module
from mpinterp.files.writing import csv_text, write_file
from mpinterp.functions.dispatch import FunctionLike
from mpinterp.isolation import isolated
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.formats import BFLOAT16, BINARY16, BINARY32, BINARY64, Format, FormatLike
from mpinterp.numbers.kinds import Numbers
from mpinterp.numbers.printing import decimal_text, hex_text


def _texts(table: RoundedTable) -> dict[str, list[str]]:
    """No fixed number of decimal digits identifies a double-double, so those are in hexadecimal."""
    format = table.format
    return {
        name: [hex_text(v) if format.paired else decimal_text(v, format.digits) for v in values]
        for name, values in languages.real_columns(table).items()
    }


def _csv(table: RoundedTable, name: str) -> str:
    texts = _texts(table)
    return csv_text(list(texts), zip_longest(*texts.values(), fillvalue=""), [*table.header, *table.warnings])


def _json(table: RoundedTable, name: str) -> str:
    document = {"header": " ".join(table.header), "warnings": table.warnings, "format": table.format.name}
    return json.dumps(document | _texts(table), indent=1) + "\n"


def _arrays(table: RoundedTable, as_binary32: tuple[Format, ...] = (BFLOAT16,)) -> dict[str, np.ndarray]:
    format, columns = languages.typed_columns(table, table.columns)
    groups: dict[str, list[np.ndarray]] = {}  # y_0, y_1, ... are the columns of y
    for name, values in columns.items():
        array = (BINARY32 if format in as_binary32 else format).array(values)
        groups.setdefault(re.sub(r"_\d+", "", name), []).append(array)
    return {name: np.stack(group, axis=1) if group[1:] else group[0] for name, group in groups.items()}


def _bytes(write: Callable[[io.BytesIO], None]) -> bytes:
    out = io.BytesIO()
    write(out)
    return out.getvalue()


def _npy(table: RoundedTable, name: str) -> bytes:
    arrays = _arrays(table)
    if len({len(array) for array in arrays.values()}) > 1:
        raise InputError("a .npy table needs as many check points as nodes; write .npz instead")
    rows = np.empty(
        len(table.columns["x"]), [(field, array.dtype, array.shape[1:]) for field, array in arrays.items()]
    )
    for field, array in arrays.items():
        rows[field] = array
    return _bytes(lambda out: np.save(out, rows))


def _npz(table: RoundedTable, name: str) -> bytes:
    arrays: dict[str, Any] = _arrays(table)
    return _bytes(lambda out: np.savez(out, header=" ".join(table.header), **arrays))


def _mat(table: RoundedTable, name: str) -> bytes:
    scipy_io = optional_module("scipy.io", "mat", "writing .mat")
    if not table.format.paired and (table.format.emax is None or table.format.precision > BINARY64.precision):
        raise InputError(f"MATLAB has no type for {table.format}; export it as CSV or JSON")
    variables = {"header": " ".join(table.header)} | _arrays(table, (BFLOAT16, BINARY16))
    return _bytes(lambda out: scipy_io.savemat(out, variables, oned_as="column"))


WRITERS: dict[str, Callable[[RoundedTable, str], str | bytes]] = {
    "csv": _csv,
    "json": _json,
    "npy": _npy,
    "npz": _npz,
    "mat": _mat,
    "c": languages.c_source,
    "fortran": languages.fortran_source,
    "julia": languages.julia_source,
    "python": languages.python_source,
}
_SUFFIXES = {"h": "c", "f90": "fortran", "jl": "julia", "py": "python"}


def file_kind(path: str | os.PathLike[str], kind: str | None) -> str:
    suffix = os.path.splitext(path)[1].lower().lstrip(".")
    kind = kind or _SUFFIXES.get(suffix, suffix)
    if kind not in WRITERS:
        raise InputError(
            f"cannot tell what to write from {os.fspath(path)!r}; the kinds are {', '.join(WRITERS)}"
        )
    return kind


@isolated
def export(
    path: str | os.PathLike[str],
    f: FunctionLike | Numbers,
    nodes: Numbers,
    format: FormatLike = "binary64",
    *,
    points: Numbers | None = None,
    scaled: bool = False,
    kind: str | None = None,
    name: str = "newton",
    derivatives: bool = False,
    maxprec: int | None = None,
) -> list[str]:
    """Write nodes, samples, coefficients and check values, each rounded once and correctly.

    The nodes, and any given samples, are rounded first. The coefficients belong to them as rounded.

    Parameters
    ----------
    path
        The file. It is replaced in one step.
    f
        A formula, a built-in name, a SymPy expression, an mpmath callable, or a sample for each node.
        Samples of shape (n, m) give m columns of each result: y_0, y_1 and so on, or a matrix y.
    nodes
        The points.
    format
        The floating-point format of your code.
    points
        Where the check values are; by default at the centres of n equal strips.
    scaled
        Whether the coefficients are in the variable that maps the interval to [-2, 2].
    kind
        "csv", "json", "npy", "npz", "mat", "c", "fortran", "julia" or "python"; by default the path's
        suffix says.
    name
        The prefix of the arrays in a source table.
    derivatives
        Whether the sample at a node's r-th repeat is the r-th derivative there.
    maxprec
        The most working precision, in bits.

    Returns
    -------
    list
        A warning for each column that overflows or underflows, or holds a 0 that is not proven.

    Raises
    ------
    InputError
        If nodes round to the same number, the kind cannot hold the format, or the file cannot be written.
    PrecisionError
        If a number cannot be rounded within `maxprec`.

    Examples
    --------
    >>> export("table.h", "exp(x)", [2, -2, 0], "binary32")
    []
    """
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", name):
        raise InputError(
            f"the name {name!r} must be a letter and up to 30 more letters, digits or underscores"
        )
    write = WRITERS[file_kind(path, kind)]
    table = rounded_table(
        f,
        Nodes(nodes),
        Format.named(format),
        points=points,
        scaled=scaled,
        derivatives=derivatives,
        maxprec=maxprec,
    )
    write_file(path, write(table, name))
    return table.warnings
