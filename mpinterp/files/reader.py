"""The one reader of tables. It tells the kind of a file by its content."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.files import arrays, documents
from mpinterp.files.arrays import raw_layout
from mpinterp.files.cells import CellParser
from mpinterp.files.delimited import printer_of
from mpinterp.files.market import market_table
from mpinterp.files.nested import json_document, nested_entry
from mpinterp.files.octave import VARIABLE, octave_table
from mpinterp.files.r_data import R_DATA
from mpinterp.files.sources import (
    DamageError,
    decoded,
    is_packed,
    opened_zip,
    read_bytes,
    require_room,
    unpacked,
)
from mpinterp.files.table import Column, Table, as_table, entries_of, printed_by, role_of
from mpinterp.files.text import text_table
from mpinterp.isolation import isolated

# How files begin that cannot be read, what they are, and how to save the numbers instead.
_OTHER_KINDS = [
    (rb"Octave-1-[LB]", "in Octave's own binary format", "save -v7, or plain save"),
    (R_DATA.pattern, "an R data file", "write.csv"),
    (rb"\x80[\2-\5].*\.$", "a Python pickle, which is never loaded", "np.savez or to_csv"),
    (rb"PAR1|ARROW1|FEA1", "a Parquet or Arrow file", "to_csv"),
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook", "Save As .xlsx or CSV"),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis", "an OpenDocument file", "Save As .xlsx or CSV"),
]
_BINARY_STARTS = (b"\x93NUMPY", b"MATLAB", b"\x89HDF")
_LARGE = 2**20  # bytes
_START = 2**16  # bytes that tell text from binary data


class FileKind(Enum):
    """The kinds of file that can be read."""

    NPY = auto()
    NPZ = auto()
    EXCEL = auto()
    MATLAB = auto()
    MARKET = auto()
    OCTAVE = auto()
    JSON = auto()
    JSON_OR_BRACKETS = auto()  # a list, as JSON or as another language prints one
    TEXT = auto()


class Contents(NamedTuple):
    """A file's kind and contents. `data` is unpacked. Only the kinds that are text have a `text`."""

    kind: FileKind
    data: bytes
    text: str = ""


def _of_text(text: str, suffix: str) -> FileKind:
    if text[:14].lower() == "%%matrixmarket":
        return FileKind.MARKET
    if VARIABLE.search(text, 0, 1000):
        return FileKind.OCTAVE
    if suffix in (".json", ".jsonl") or re.match(r'\s*[{\[]\s*[-\d\["{]', text):
        return FileKind.JSON if suffix == ".json" or text.lstrip()[:1] != "[" else FileKind.JSON_OR_BRACKETS
    return FileKind.TEXT


def require_readable_start(path: str, source: str) -> None:
    """Refuse a large file whose first bytes show that it cannot be read, before it is read whole."""
    with suppress(OSError):  # reading it will say what is wrong
        if os.path.isfile(path) and os.path.getsize(path) > _LARGE:
            with open(path, "rb") as file:
                start = file.read(_START)
            _require_known_kind(source, start)
            if not (start.startswith(_BINARY_STARTS) or is_packed(start) or path.lower().endswith(".mat")):
                decoded(start, source)


def _require_known_kind(source: str, data: bytes) -> None:
    for start, kind, remedy in _OTHER_KINDS:
        if re.match(start, data, re.DOTALL):
            raise InputError(f"{source}: it is {kind}; write the numbers with {remedy}")


def detect(path: str, source: str, data: bytes) -> Contents:
    """Tell the kind of a file by its content.

    A suffix only decides which damage is reported, and marks old .mat files, which have no signature.
    """
    data = unpacked(data, source)
    suffix = os.path.splitext(re.sub(r"\.(gz|bz2|xz|zip)$", "", path.lower()))[1]
    _require_known_kind(source, data)
    if data.startswith(b"\x93NUMPY") or suffix == ".npy":
        return Contents(FileKind.NPY, data)
    if data.startswith(b"PK\x03\x04") or suffix in (".npz", ".xlsx"):
        is_workbook = "[Content_Types].xml" in opened_zip(data, source).namelist() or suffix == ".xlsx"
        return Contents(FileKind.EXCEL if is_workbook else FileKind.NPZ, data)
    if (data.startswith((b"MATLAB", b"\x89HDF")) or suffix == ".mat") and b"\0" in data[:600]:
        return Contents(FileKind.MATLAB, data)
    text = decoded(data, source)
    return Contents(_of_text(text, suffix), data, text)


_NUMPY = (b"\x93NUMPY", b"PK\x03\x04")
_MARKS = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}


def split_selectors(spec: str) -> tuple[str, list[str]]:
    """Split FILE:VARIABLE:INDEX, or FILE:VARIABLE[INDEX], into the file and its selectors.

    A file whose own name has colons comes first.
    """
    path = spec
    selectors: list[str] = []
    if not os.path.exists(path):
        path = re.sub(r"\[(\d+)\]$", r":\1", path)
    while not os.path.exists(path) and path != "-" and ":" in path:
        path, _, last = path.rpartition(":")
        selectors.insert(0, last)
    return (path, selectors) if os.path.exists(path) or path == "-" else (spec, [])


def _text(
    source: str, contents: Contents, names: Sequence[str] | None, decimal: str | None
) -> Column | Table:
    kind, _, text = contents
    require_room(source, text)
    if kind is FileKind.MARKET:
        return market_table(source, text)
    if kind is FileKind.OCTAVE:
        return octave_table(source, text, names)
    if kind is not FileKind.TEXT:
        with suppress(*[DamageError] if kind is FileKind.JSON_OR_BRACKETS else []):
            return nested_entry(CellParser(source), "", json_document(source, text), names)
    return text_table(source, text, names, decimal)


def _contents(
    source: str, contents: Contents, names: Sequence[str] | None, decimal: str | None, raw: str | None
) -> Column | Table:
    """Read a file's contents by their kind. `raw` settles which long double a NumPy file holds."""
    kind, data, text = contents
    long_double = None if raw is None else raw_layout(raw)[0]
    if kind is FileKind.NPY:
        return arrays.variable(source, "", arrays.npy_array(source, data, long_double), names)
    if kind is FileKind.NPZ:
        return arrays.npz_table(source, opened_zip(data, source), names, long_double)
    if kind is FileKind.EXCEL:
        return documents.excel_table(source, data, names, decimal)
    if kind is FileKind.MATLAB:
        return documents.matlab_table(source, data, names)
    return printed_by(printer_of(text), _text(source, contents, names, decimal))


def _renamed(table: Table, names: Sequence[str]) -> Table:
    """Give the names to arrays that stand side by side, in order, unless their own names say otherwise."""
    old = table.names
    if len(old) != len(names) or all(name == "_" or name in old for name in names):
        return table
    roles = list(map(role_of, names))
    if list(map(role_of, old)) == roles and all(roles):
        return table
    if any(role and role != new and role in roles for role, new in zip(map(role_of, old), roles)):
        return table
    pairs = ", ".join(f"{own or 'one'} as {new}" for own, new in zip(old, names))
    entries = [(name, entry) for name, (_, entry) in zip(names, entries_of(table))]
    return Table(
        table.source, entries, table.skipped, [*table.notes, f"its arrays are taken in order: {pairs}"]
    )


@isolated
def read_table(
    path: str | os.PathLike[str],
    *,
    columns: str | Sequence[str] | None = None,
    raw: str | None = None,
    byte_order: str = "little",
    decimal: str | None = None,
) -> Table:
    """Read numbers exactly from text, JSON, .npy, .npz, .mat, .xlsx or a raw array.

    Parameters
    ----------
    path
        The file; "-" is standard input. It may go on with `:VARIABLE` and `:INDEX` (from 0) to pick a
        variable, a sheet or a column.
    columns
        Names for the columns in order, as in "x,y,coefficient".
    raw
        The format of a file of bare binary numbers, or of the long doubles in a NumPy file.
    byte_order
        "little" or "big", for bare binary numbers.
    decimal
        "point" or "comma", for the rare text that is ambiguous.

    Returns
    -------
    Table
        Its columns are parsed when they are asked for.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in two ways. The message gives the place.

    Examples
    --------
    >>> _ = open("printed.txt", "w").write("[[0. 1.]\\n [2. 5.]\\n [4. 0.5]]")
    >>> read_table("printed.txt", columns="x,y")["y"][2]
    Fraction(1, 2)
    """
    if decimal not in _MARKS:
        raise InputError(f'the decimal mark must be "point" or "comma", not {decimal!r}')
    names = (columns.replace(",", " ").split() if isinstance(columns, str) else columns) or None
    file, selectors = split_selectors(os.fspath(path))
    source = "standard input" if file == "-" else file
    data = read_bytes(file)
    if not data:
        raise InputError(f"{source}: it is empty")
    if raw is None or data.startswith(_NUMPY):
        item = _contents(source, detect(file, source, data), names, _MARKS[decimal], raw)
    else:
        item = arrays.raw_table(source, data, raw, byte_order, names)
    passed = [item]  # the tables on the way to the one that is meant
    for selector in selectors:
        item = as_table(source, item)[selector]
        source = f"{source}:{selector}"
        passed.append(item)
    while isinstance(item, Table) and len(item.names) == 1:  # a lone matrix, or a wrapper around a table
        item = item[0]
        passed.append(item)
    table = as_table(source, item, None if selectors else names)
    tables = [each for each in passed if isinstance(each, Table)]
    table.skipped = tuple(dict.fromkeys(line for each in tables for line in each.skipped))
    table.notes = tuple(dict.fromkeys(note for each in tables for note in each.notes))
    return _renamed(table, names) if names else table
