"""The reader of all that a file holds. `read_table`, in contrast, finds the one table in it."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.files.arrays import npy_array, raw_table
from mpinterp.files.documents import matlab_archive, sheets_of
from mpinterp.files.market import market_table
from mpinterp.files.nested import json_document
from mpinterp.files.octave import octave_document
from mpinterp.files.r_data import R_DATA, r_document
from mpinterp.files.reader import FileKind, detect, require_readable_start
from mpinterp.files.series.model import Section, Series
from mpinterp.files.series.prose import IsHeading
from mpinterp.files.series.records import record_section
from mpinterp.files.series.text import text_sections
from mpinterp.files.sources import (
    DamageError,
    NotTextError,
    damage_reported,
    opened_zip,
    read_bytes,
    require_room,
    unpacked,
)
from mpinterp.isolation import isolated
from mpinterp.numbers.convert import exact_all


def _archived(source: str, archive: zipfile.ZipFile) -> dict[str, Any]:
    """Return the arrays of an .npz archive. Its folders are structs."""
    document: dict[str, Any] = {}
    for member in archive.namelist():
        *folders, name = member.removesuffix(".npy").split("/")
        struct = document
        with damage_reported(source, ".npz"):
            for folder in folders:
                struct = struct.setdefault(folder, {})
            struct[name] = npy_array(f"{source}:{name}", archive.read(member))
    return document


def _of_matlab(source: str, data: bytes) -> dict[str, Any]:
    archive = matlab_archive(source, data, is_whole=True)
    if archive.comment:
        left_out = archive.comment.decode(errors="replace").splitlines()[0]
        raise InputError(f"{source}: {left_out}; save arrays and structs, as with table2struct")
    return _archived(source, archive)


def _of_market(source: str, text: str) -> Any:
    table = market_table(source, text)
    columns = [table[j] for j in range(len(table.names))]
    return [Series("", exact_all(c, "entry", finite=False), source) for c in columns]


def _of_workbook(source: str, data: bytes, is_heading: IsHeading, width: int) -> Section:
    workbook = Section("")
    for title, rows in sheets_of(source, data).items():
        lines = [""] * rows[-1].line
        margin = min(next(j for j, cell in enumerate(row.cells) if cell) for row in rows)
        for line, cells in rows:
            lines[line - 1] = "\t".join(" ".join(cell.split()) for cell in cells[margin:])
        sections = text_sections(f"{source}:{title}", "\n".join(lines), is_heading, width, is_sheet=True)
        workbook.sections.append(Section(title, sections=sections))
    return workbook


def _first_lines(path: str, most_bytes: int) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(most_bytes).rpartition(b"\n")[0]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _of_raw(source: str, data: bytes, raw: str, byte_order: str, width: int) -> Section:
    table = raw_table(source, data, raw, byte_order, [""] * width)
    columns = (table[j] for j in range(len(table.names)))
    return Section(
        "", [Series("", exact_all(c, "number", finite=False), source, _format=c.format) for c in columns]
    )


def _of_file(path: str, source: str, is_heading: IsHeading, width: int, most_bytes: int | None) -> Section:
    require_readable_start(path, source)
    data = read_bytes(path) if most_bytes is None else _first_lines(path, most_bytes)
    if not data or data.isspace():
        raise InputError(f"{source}: it is empty")
    data = unpacked(data, source)
    if R_DATA.match(data):
        return record_section(source, r_document(source, data))
    kind, data, text = detect(path, source, data)
    require_room(source, text)
    documents: dict[FileKind, Callable[[], Any]] = {
        FileKind.NPY: lambda: npy_array(source, data),
        FileKind.NPZ: lambda: _archived(source, opened_zip(data, source)),
        FileKind.MATLAB: lambda: _of_matlab(source, data),
        FileKind.MARKET: lambda: _of_market(source, text),
        FileKind.OCTAVE: lambda: octave_document(source, text),
    }
    if kind is FileKind.EXCEL:
        return _of_workbook(source, data, is_heading, width)
    if kind in documents:
        return record_section(source, documents[kind]())
    if kind is not FileKind.TEXT:
        with suppress(*[] if ".json" in path.lower()[-10:] else [DamageError]):  # a log may begin like JSON
            return record_section(source, json_document(source, text))
    return Section("", sections=text_sections(source, text, is_heading, width))


@isolated
def read_series(
    item: Any,
    source: str,
    is_heading: Callable[[str], bool],
    width: int = 0,
    most_bytes: int | None = None,
    raw: str | None = None,
    byte_order: str = "little",
) -> Section:
    """Read all that a file or a container holds, as series of cells in sections that nest.

    No number is left out, and none is given a meaning. A text may hold many tables, with titles and log lines
    between them.

    Parameters
    ----------
    item
        A path; or nested dicts, lists, arrays and DataFrames.
    source
        What messages call it.
    is_heading
        It tells whether a text is a heading that the caller knows. That sets a header apart from a title.
    width
        The number of columns of tables without a header, if the caller knows it.
    most_bytes
        If it is given, only the whole lines within so many bytes of a text are read.
    raw, byte_order
        The format of the numbers in a file that is neither text nor of a known kind, as for `read_table`.

    Raises
    ------
    InputError
        If the file is empty, damaged, too large, or of a kind that cannot be read.

    Examples
    --------
    >>> _ = open("run.log", "w").write("Runge: n=10 L1=0.09")
    >>> (line,) = read_series("run.log", "run.log", lambda text: text in ("n", "L1")).sections
    >>> line.name, [series.heading for series in line.series]
    ('Runge', ['n', 'L1'])
    """
    if not isinstance(item, str | os.PathLike):
        return record_section(source, item)
    try:
        return _of_file(os.fspath(item), source, is_heading, width, most_bytes)
    except NotTextError:
        if raw is None or most_bytes is not None:
            raise
    return _of_raw(source, read_bytes(os.fspath(item)), raw, byte_order, width)
