"""The one reader: it tells the kind of a file by its content."""

import os
import re
from collections.abc import Sequence

from mpinterp.exceptions import InputError
from mpinterp.files import arrays, documents
from mpinterp.files.delimited import text_table
from mpinterp.files.sources import decoded, opened_zip, read_bytes
from mpinterp.files.table import Column, Table

_MARKS = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}


def _split_selectors(spec: str) -> tuple[str, list[str]]:
    """FILE:VARIABLE:INDEX, or FILE:VARIABLE[INDEX]. A file whose own name has colons comes first."""
    path, selectors = spec, list[str]()
    if not os.path.exists(path):
        path = re.sub(r"\[(\d+)\]$", r":\1", path)
    while not os.path.exists(path) and path != "-" and ":" in path:
        path, _, last = path.rpartition(":")
        selectors.insert(0, last)
    return (path, selectors) if os.path.exists(path) or path == "-" else (spec, [])


def _contents(
    path: str, source: str, data: bytes, names: Sequence[str] | None, decimal: str | None
) -> Column | Table:
    suffix = os.path.splitext(path)[1].lower()
    if data.startswith(b"\x93NUMPY") or suffix == ".npy":
        return arrays.variable(source, "", arrays.npy_array(source, data), names)
    if data.startswith(b"PK\x03\x04") or suffix in (".npz", ".xlsx"):
        archive = opened_zip(data, source)
        if "[Content_Types].xml" in archive.namelist() or suffix == ".xlsx":
            return documents.excel_table(source, data, names, decimal)
        return arrays.npz_table(source, archive, names)
    if (data.startswith((b"MATLAB", b"\x89HDF")) or suffix == ".mat") and b"\0" in data[:600]:
        return documents.matlab_table(source, data, names)
    text = decoded(data, source)
    if suffix == ".json" or re.match(r'\s*(\{\s*"|\[\s*[-\d\["{])', text):
        return documents.json_entry(source, text, names)
    return text_table(source, text, names, decimal)


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: str | Sequence[str] | None = None,
    raw: str | None = None,
    byte_order: str = "little",
    decimal: str | None = None,
) -> Table:
    """Read numbers exactly from text, JSON, .npy, .npz, .mat, .xlsx or a raw array; "-" is standard input.

    `path` may go on with `:VARIABLE` and `:INDEX` (from 0) to pick a variable, sheet or column.
    `columns` names the columns in order, as in "x,y,coefficient". `raw` is the format of a file of
    bare binary numbers. `decimal` is "point" or "comma", for the rare text that is ambiguous.
    """
    if decimal not in _MARKS:
        raise InputError(f'the decimal mark must be "point" or "comma", not {decimal!r}')
    names = columns.replace(",", " ").split() if isinstance(columns, str) else columns
    file, selectors = _split_selectors(os.fspath(path))
    source, data = "standard input" if file == "-" else file, read_bytes(file)
    if not data:
        raise InputError(f"{source}: it is empty")
    if raw is None:
        item = _contents(file, source, data, names or None, _MARKS[decimal])
    else:
        item = arrays.raw_table(source, data, raw, byte_order, names or None)
    skipped = item.skipped if isinstance(item, Table) else ()
    for selector in selectors:
        item, source = arrays.as_table(source, item)[selector], f"{source}:{selector}"
    while isinstance(item, Table) and len(item.names) == 1:  # a lone matrix, or a wrapper around a table
        item = item[0]
    table = arrays.as_table(source, item, None if selectors else names or None)
    table.skipped = table.skipped or skipped
    return table
