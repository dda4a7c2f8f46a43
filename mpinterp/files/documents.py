"""Excel and MATLAB files."""

import io
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.files.arrays import npz_table
from mpinterp.files.cells import UNCOMPUTED, CellParser
from mpinterp.files.header_footer import Row
from mpinterp.files.rows import table_of
from mpinterp.files.sources import damage_reported, opened_zip, optional_module
from mpinterp.files.table import Table
from mpinterp.limits import MAX_FILE_BYTES, MAX_ROWS

_MATLAB_SECONDS = 120


def _cell_text(stored: Any, written: Any) -> str:
    """Return the text of a spreadsheet's cell. Excel's numbers are binary64, so their repr loses nothing."""
    if stored.value is not None:
        return str(stored.value).strip()
    # A formula whose result is the empty string is stored with the type "str".
    return UNCOMPUTED if written is not None and stored.data_type == "n" else ""


def sheets_of(source: str, data: bytes) -> dict[str, list[Row]]:
    openpyxl = optional_module("openpyxl", "xlsx", "reading .xlsx")
    sheets = {}
    cells_read = 0
    with damage_reported(source, ".xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=d) for d in (True, False)]
        for values, formulas in zip(*(book.worksheets for book in books)):
            values.reset_dimensions()  # a wrong stated size would cut rows off
            formulas.reset_dimensions()
            rows = []
            for line, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(values_only=True)), 1):
                cells_read += 1 + len(pair[0])
                if cells_read > MAX_ROWS:
                    raise InputError(f"{source}: it has more cells than the limit of {MAX_ROWS:,}")
                cells = list(map(_cell_text, *pair))
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    rows.append(Row(line, cells))
            if rows:
                sheets[values.title] = rows
    return sheets


def excel_table(source: str, data: bytes, names: Sequence[str] | None, decimal: str | None) -> Table:
    """Return the only sheet that holds anything, or else a table of the sheets."""
    sheets = sheets_of(source, data)
    if len(sheets) <= 1:
        return table_of(CellParser(source, decimal), next(iter(sheets.values()), []), names)
    return Table(
        source,
        [
            (t, partial(table_of, CellParser(f"{source}:{t}", decimal), rows, names))
            for t, rows in sheets.items()
        ],
    )


def matlab_archive(source: str, data: bytes, is_whole: bool = False) -> zipfile.ZipFile:
    """Return the file's numeric arrays as .npz. The archive's comment lists the other variables.

    An archive that `is_whole` also holds the texts, and the members of cell arrays and struct arrays.
    """
    library = "h5py" if b"\x89HDF" in (data[:4], data[512:516]) else "scipy"
    optional_module(library, "mat", "reading this .mat file")
    script = Path(__file__).with_name("matlab_child.py")
    # Without the script's folder on the path, where our modules could hide the libraries' own.
    start = f"import runpy; runpy.run_path({str(script)!r}, run_name='__main__')"
    command = [sys.executable, "-W", "ignore", "-c", start, library, str(MAX_FILE_BYTES), str(is_whole)]
    try:
        child = subprocess.run(
            command, input=data, capture_output=True, timeout=_MATLAB_SECONDS, check=False, cwd=sys.prefix
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{source}: it was not read in {_MATLAB_SECONDS} s, and may be damaged") from None
    if child.returncode:
        cause = (child.stderr.decode(errors="replace").strip().splitlines() or ["its reader crashed"])[-1]
        raise InputError(f"{source}: it cannot be read as a .mat file: {cause[:160]}")
    return opened_zip(child.stdout, source)


def matlab_table(source: str, data: bytes, names: Sequence[str] | None) -> Table:
    archive = matlab_archive(source, data)
    table = npz_table(source, archive, names)
    table.skipped = tuple(archive.comment.decode(errors="replace").splitlines())
    if not table.names:
        raise InputError(
            f"{source}: it holds no numeric array ({'; '.join(table.skipped[:3]) or 'it is empty'}); "
            "save vectors or a matrix, as with table2array or cell2mat"
        )
    return table
