"""Writing a reference table for a user's code, as data or as source code."""

from __future__ import annotations

import io
import json
import math
import os
import re
import struct
import textwrap
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from mpinterp.exceptions import InputError
from mpinterp.exports.rounded_table import RoundedTable, rounded_table
from mpinterp.files.sources import optional_module
from mpinterp.files.writing import comment_text, csv_text, write_file
from mpinterp.functions.dispatch import FunctionLike
from mpinterp.isolation import isolated
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.formats import (
    BFLOAT16,
    BINARY16,
    BINARY32,
    BINARY64,
    BINARY128,
    X87,
    Format,
    FormatLike,
)
from mpinterp.numbers.kinds import Numbers
from mpinterp.numbers.printing import decimal_text, hex_text
from mpinterp.numbers.rationals import Exact, any_complex, dyadic, is_nonfinite

_TINY_QUAD = dyadic(1, -16200)  # below this, the last bits of a binary128 number underflow x87
_FORTRAN_LINES = 200  # a statement may have 255 continuation lines


def real_columns(table: RoundedTable) -> dict[str, list[Exact]]:
    """Return the columns, each complex one as two."""
    columns = {}
    for name, values in table.columns.items():
        if any_complex(values):
            columns[f"{name}_re"] = [z.real for z in values]
            columns[f"{name}_im"] = [z if is_nonfinite(z) else z.imag for z in values]
        else:
            columns[name] = values
    return columns


def typed_columns(
    table: RoundedTable, columns: dict[str, list[Exact]]
) -> tuple[Format, dict[str, list[Exact]]]:
    """Return the columns in a format that languages have: double-double becomes two of binary64."""
    if not table.format.paired:
        return table.format, columns
    halves = {}
    for name, values in columns.items():
        halves[f"{name}_hi"] = high = list(map(BINARY64.round, values))
        halves[f"{name}_lo"] = [0.0 if is_nonfinite(h) else v - h for v, h in zip(values, high)]
    return BINARY64, halves


def _comments(table: RoundedTable, mark: str) -> Iterator[str]:
    for text in (*table.header, *table.warnings):
        yield from (f"{mark} {line}" for line in textwrap.wrap(comment_text(text), 100))


def _literals(values: list[Exact], finite: Callable[[Exact], str], infinity: str) -> list[str]:
    infinities = {math.inf: infinity, -math.inf: f"-{infinity}"}
    return [infinities[v] if is_nonfinite(v) and v else finite(v or 0) for v in values]


def _holder(format: Format, types: dict, language: str) -> tuple:
    """Return the narrowest of a language's types that holds every number of the format."""
    for holder, description in types.items():
        if format.emax and holder.precision >= format.precision and holder.emax >= format.emax:
            return holder, description
    raise InputError(f"{language} has no type for {format}; export it as CSV, JSON, Julia or Python")


def _quad_type(name: str) -> list[str]:
    return [
        "#if !defined __cplusplus && defined __FLT128_MANT_DIG__",
        f"typedef _Float128 {name}_real;",
        "#elif LDBL_MANT_DIG >= 113",
        f"typedef long double {name}_real;",
        "#else",
        f"typedef __float128 {name}_real;",
        "#endif",
    ]


def _quad_literal(kind: str, value: Exact) -> str:
    """Return an exact sum of two long doubles, since C and C++ share no suffix for binary128."""
    if value and abs(value) < _TINY_QUAD:
        return f"({_quad_literal(kind, value * 2**256)}) * 0x1p-256L"
    step = X87.ulp(value)
    high = int(value / step) * step  # towards 0, so that it cannot overflow
    return f"({kind}){hex_text(high)}L + {hex_text(value - high)}L"


def c_source(table: RoundedTable, name: str) -> str:
    format, columns = typed_columns(table, real_columns(table))
    types = {
        BINARY32: ("float", "f"),
        BINARY64: ("double", ""),
        X87: ("long double", "L"),
        BINARY128: (f"{name}_real", ""),
    }
    holder, (kind, suffix) = _holder(format, types, "C")
    lines = [*_comments(table, "//"), f"#ifndef {name.upper()}_TABLE", f"#define {name.upper()}_TABLE"]
    lines += ["#include <float.h>", "#include <math.h>"]
    if holder in (X87, BINARY128):
        lines += ["#if LDBL_MANT_DIG < 64", '#error "long double cannot hold this table"', "#endif"]
    if holder == BINARY128:
        lines += _quad_type(name)

    def literal(value: Exact) -> str:
        return _quad_literal(kind, value) if holder == BINARY128 else hex_text(value) + suffix

    lines.append(
        f"enum {{ {name}_n = {len(table.columns['x'])}, {name}_checks = {len(table.columns['z'])} }};"
    )
    for column, values in columns.items():
        literals = _literals(values, literal, "INFINITY")
        lines += [
            f"static const {kind} {name}_{column}[{len(values)}] = {{",
            *(f"    {s}," for s in literals),
            "};",
        ]
    return "\n".join([*lines, "#endif", ""])


def _fortran_infinities(format: Format) -> Iterator[str]:
    """Yield Fortran's declarations of the infinities.

    Fortran has no literal for infinity, so it is made from its bits. gfortran misreads those of x87.
    """
    if format not in (BINARY32, BINARY64):
        raise InputError(
            f"entries overflow {format}, and Fortran cannot spell its infinity; scale the interval"
        )
    kind, code, integer = (9, "f", "i") if format == BINARY32 else (18, "d", "q")
    yield f"  integer, parameter, private :: bits = selected_int_kind({kind})"
    for name, value in (("plus_inf", math.inf), ("minus_inf", -math.inf)):
        (bits,) = struct.unpack(integer, struct.pack(code, value))
        yield f"  real(wp), parameter, private :: {name} = transfer({bits}_bits, 1.0_wp)"


def fortran_source(table: RoundedTable, name: str) -> str:
    """Write a Fortran module. Its DATA statements are long, since gfortran is slow on many short ones."""
    format, columns = typed_columns(table, real_columns(table))
    holder, kind = _holder(
        format, {BINARY32: "6, 37", BINARY64: "15, 307", X87: "18, 4931", BINARY128: "33, 4931"}, "Fortran"
    )
    lines = [*_comments(table, "!"), f"module {name}_table", "  implicit none", "  private :: wp"]
    lines.append(f"  integer, parameter :: wp = selected_real_kind({kind})")
    lines.append(f"  integer, parameter :: {name}_n = {len(table.columns['x'])}")
    lines.append(f"  integer, parameter :: {name}_checks = {len(table.columns['z'])}")
    if any(is_nonfinite(value) and value for values in columns.values() for value in values):
        lines += _fortran_infinities(holder)
    lines += [
        f"  real(wp), protected :: {name}_{column}({len(values)})" for column, values in columns.items()
    ]
    for column, values in columns.items():
        literals = _literals(
            values, lambda v: f"{decimal_text(v, holder.digits + 2) if v else 0.0}_wp", "plus_inf"
        )
        for start in range(0, len(literals), _FORTRAN_LINES):
            chunk = [text.replace("-plus", "minus") for text in literals[start : start + _FORTRAN_LINES]]
            lines.append(f"  data {name}_{column}({start + 1}:{start + len(chunk)}) / &")
            lines.append("    " + ", &\n    ".join(chunk) + " /")
    return "\n".join([*lines, f"end module {name}_table", ""])


def _fits_binary64(format: Format) -> bool:
    return format.emax is not None and format.precision <= BINARY64.precision


def julia_source(table: RoundedTable, name: str) -> str:
    format, columns = typed_columns(table, real_columns(table))
    kind = "BigFloat"
    literal = f'BigFloat("{{}}"; precision={format.precision})'
    if _fits_binary64(format):
        kind = _holder(format, {BINARY16: "Float16", BINARY32: "Float32", BINARY64: "Float64"}, "Julia")[1]
        literal = "{}"
    lines = list(_comments(table, "#"))
    for column, values in columns.items():
        literals = _literals(values, lambda v: literal.format(hex_text(v)), "Inf")
        lines += [f"const {name}_{column} = {kind}[", *(f"    {s}," for s in literals), "]"]
    return "\n".join([*lines, ""])


def _fraction_literal(value: Exact) -> str:
    if not value:
        return "Fraction(0)"
    zeros = value.numerator.bit_scan1()
    return f"{int(value.numerator >> zeros):#x} * Fraction(2) ** {zeros + 1 - value.denominator.bit_length()}"


def python_source(table: RoundedTable, name: str) -> str:
    """Write a Python module of floats, or of exact fractions where a float cannot hold the format."""
    format, columns = typed_columns(table, real_columns(table))
    narrow = _fits_binary64(format)
    lines = list(_comments(table, "#"))
    if not narrow:
        lines.append("from fractions import Fraction")
    for column, values in columns.items():
        literals = _literals(
            values, (lambda v: repr(float(v))) if narrow else _fraction_literal, 'float("inf")'
        )
        lines += ["", f"{name}_{column} = [", *(f"    {s}," for s in literals), "]"]
    return "\n".join([*lines, ""])


def _texts(table: RoundedTable) -> dict[str, list[str]]:
    """Write each column as text.

    No fixed number of decimal digits identifies a double-double, so those are in hexadecimal.
    """
    format = table.format
    return {
        name: [hex_text(v) if format.paired else decimal_text(v, format.digits) for v in values]
        for name, values in real_columns(table).items()
    }


def _csv(table: RoundedTable, name: str) -> str:
    texts = _texts(table)
    return csv_text(list(texts), zip_longest(*texts.values(), fillvalue=""), [*table.header, *table.warnings])


def _json(table: RoundedTable, name: str) -> str:
    document = {"header": " ".join(table.header), "warnings": table.warnings, "format": table.format.name}
    return json.dumps(document | _texts(table), indent=1) + "\n"


def _arrays(table: RoundedTable, as_binary32: tuple[Format, ...] = (BFLOAT16,)) -> dict[str, np.ndarray]:
    format, columns = typed_columns(table, table.columns)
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
    "c": c_source,
    "fortran": fortran_source,
    "julia": julia_source,
    "python": python_source,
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
