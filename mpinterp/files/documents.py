"""JSON, Excel and MATLAB files."""

import io
import json
import subprocess
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.files.arrays import npz_table
from mpinterp.files.rows import Parser, Row, named, table_of
from mpinterp.files.sources import damage_reported, opened_zip, optional_module
from mpinterp.files.table import Column, Entry, Table
from mpinterp.limits import MAX_FILE_BYTES, MAX_ROWS

_MATLAB_SECONDS = 120


def _json_entry(parser: Parser, name: str, item: Any, names: Sequence[str] | None) -> Column | Table:
    """A list of numbers is a column. An object, or a list of objects or of lists, is a table."""
    items = item if isinstance(item, list) else [item]
    if isinstance(item, dict):
        fields = list(item.items())
    elif items and all(isinstance(row, dict) for row in items):
        fields = [
            (key, [row.get(key) for row in items]) for key in dict.fromkeys(k for row in items for k in row)
        ]
    elif items and all(isinstance(row, list) and len(row) == len(items[0]) for row in items):
        vectors = (
            items if names and len(names) == len(items) != len(items[0]) else list(map(list, zip(*items)))
        )
        fields = list(zip(named(parser.source, names, len(vectors)), vectors))
    else:
        cells = [cell if isinstance(cell, str) and cell else json.dumps(cell)[:40] for cell in items]
        return parser.column(name, cells, lambda i: f"entry {i} of {name or 'the list'}")
    entries: list[tuple[str, Entry]] = [(k, partial(_json_entry, parser, k, v, names)) for k, v in fields]
    return Table(parser.source, entries)


def json_entry(source: str, text: str, names: Sequence[str] | None) -> Column | Table:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise InputError(f"{source}: an object in it has the same key twice")
        return dict(pairs)

    with damage_reported(source, "JSON"):  # numbers stay text, so that no digit is lost
        document = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=unique
        )
    return _json_entry(Parser(source), "", document, names)


def excel_table(source: str, data: bytes, names: Sequence[str] | None, decimal: str | None) -> Table:
    """The only sheet that holds anything, or else a table of the sheets."""
    openpyxl, sheets, cells_read = optional_module("openpyxl", "xlsx", "reading .xlsx"), {}, 0
    with damage_reported(source, ".xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # a wrong stated size would cut rows off
            rows = []
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                cells_read += 1 + len(values)
                if cells_read > MAX_ROWS:
                    raise InputError(f"{source}: it has more cells than the limit of {MAX_ROWS:,}")
                # Excel's numbers are binary64, so their repr loses nothing.
                cells = ["" if value is None else str(value).strip() for value in values]
                while cells and not cells[-1]:
                    cells.pop()
                rows += [Row(line, cells)] * bool(cells)
            if rows:
                sheets[sheet.title] = rows
    if len(sheets) <= 1:
        return table_of(source, next(iter(sheets.values()), []), names, decimal)
    return Table(
        source, [(t, partial(table_of, f"{source}:{t}", rows, names, decimal)) for t, rows in sheets.items()]
    )


def matlab_table(source: str, data: bytes, names: Sequence[str] | None) -> Table:
    library = "h5py" if b"\x89HDF" in (data[:4], data[512:516]) else "scipy"
    optional_module(library, "mat", "reading this .mat file")
    script = Path(__file__).with_name("matlab_child.py")
    command = [sys.executable, "-W", "ignore", str(script), library, str(MAX_FILE_BYTES)]
    try:
        child = subprocess.run(command, input=data, capture_output=True, timeout=_MATLAB_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise InputError(f"{source}: it was not read in {_MATLAB_SECONDS} s, and may be damaged") from None
    if child.returncode:
        cause = (child.stderr.decode(errors="replace").strip().splitlines() or ["its reader crashed"])[-1]
        raise InputError(f"{source}: it cannot be read as a .mat file: {cause[:160]}")
    return npz_table(source, opened_zip(child.stdout, source), names)
