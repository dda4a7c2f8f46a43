"""The one reader: it tells the kind of a file by its content."""

import os
import re
from collections.abc import Sequence

from mpinterp.exceptions import InputError
from mpinterp.files import arrays, documents
from mpinterp.files.bits import raw_layout
from mpinterp.files.cells import Parser
from mpinterp.files.displays import printer_of
from mpinterp.files.market import market_table
from mpinterp.files.nested import json_document, nested_entry
from mpinterp.files.octave import VARIABLE, octave_table
from mpinterp.files.roles import role_of
from mpinterp.files.sources import DamageError, decoded, opened_zip, read_bytes, unpacked
from mpinterp.files.table import Column, Table, as_table, entries_of, printed_by
from mpinterp.files.text import text_table
from mpinterp.isolation import isolated

_NUMPY = (b"\x93NUMPY", b"PK\x03\x04")
# How files begin that cannot be read, what they are, and how to save the numbers instead.
_OTHER_KINDS = [
    (rb"Octave-1-[LB]", "in Octave's own binary format", "save -v7, or plain save"),
    (rb"RD[AXB][23]\n|[AXB]\n\0\0\0[\2\3]", "an R data file", "write.csv"),
    (rb"\x80[\2-\5].*\.$", "a Python pickle, which is never loaded", "np.savez or to_csv"),
    (rb"PAR1|ARROW1|FEA1", "a Parquet or Arrow file", "to_csv"),
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook", "Save As .xlsx or CSV"),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis", "an OpenDocument file", "Save As .xlsx or CSV"),
]
_MARKS = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}


def split_selectors(spec: str) -> tuple[str, list[str]]:
    """FILE:VARIABLE:INDEX, or FILE:VARIABLE[INDEX]. A file whose own name has colons comes first."""
    path = spec
    selectors: list[str] = []
    if not os.path.exists(path):
        path = re.sub(r"\[(\d+)\]$", r":\1", path)
    while not os.path.exists(path) and path != "-" and ":" in path:
        path, _, last = path.rpartition(":")
        selectors.insert(0, last)
    return (path, selectors) if os.path.exists(path) or path == "-" else (spec, [])


def _text(
    source: str, text: str, suffix: str, names: Sequence[str] | None, decimal: str | None
) -> Column | Table:
    if text[:14].lower() == "%%matrixmarket":
        return market_table(source, text)
    if VARIABLE.search(text, 0, 1000):
        return octave_table(source, text, names)
    if suffix in (".json", ".jsonl") or re.match(r'\s*[{\[]\s*[-\d\["{]', text):
        try:
            return nested_entry(Parser(source), "", json_document(source, text), names)
        except DamageError:
            if suffix == ".json" or not text.lstrip().startswith("["):
                raise
    return text_table(source, text, names, decimal)


def is_matlab(path: str, data: bytes) -> bool:
    """Version 4 has no signature, and Octave gives its text the same suffix."""
    is_named = path.lower().removesuffix(".gz").endswith(".mat")
    return (data.startswith((b"MATLAB", b"\x89HDF")) or is_named) and b"\0" in data[:600]


def _contents(
    path: str, source: str, data: bytes, names: Sequence[str] | None, decimal: str | None, raw: str | None
) -> Column | Table:
    """`raw` settles which long double a NumPy file holds."""
    suffix = os.path.splitext(path.lower().removesuffix(".gz"))[1]
    long_double = None if raw is None else raw_layout(raw)[0]
    for start, kind, remedy in _OTHER_KINDS:
        if re.match(start, data, re.DOTALL):
            raise InputError(f"{source}: it is {kind}; write the numbers with {remedy}")
    if data.startswith(b"\x93NUMPY") or suffix == ".npy":
        return arrays.variable(source, "", arrays.npy_array(source, data, long_double), names)
    if data.startswith(b"PK\x03\x04") or suffix in (".npz", ".xlsx"):
        archive = opened_zip(data, source)
        if "[Content_Types].xml" in archive.namelist() or suffix == ".xlsx":
            return documents.excel_table(source, data, names, decimal)
        return arrays.npz_table(source, archive, names, long_double)
    if is_matlab(path, data):
        return documents.matlab_table(source, data, names)
    text = decoded(data, source)
    return printed_by(printer_of(text), _text(source, text, suffix, names, decimal))


def _renamed(table: Table, names: Sequence[str]) -> Table:
    """Arrays side by side get the names in order, unless their own names say otherwise."""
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
        item = _contents(file, source, unpacked(data, source), names, _MARKS[decimal], raw)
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
