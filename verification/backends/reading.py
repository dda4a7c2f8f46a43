"""From a backend's files to its cases. A case is one function on one family of nodes at one size n.

A file's columns say what it holds. Its key columns, or else its name, say to which cases that belongs.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from mpinterp import Column, Format, InputError, Table, read_table
from mpinterp.toolkit import parse_column, role_of
from verification.backends.names import (
    family_in,
    family_named,
    format_in,
    function_in,
    function_named,
    key_of,
    words_of,
)
from verification.inputs.arrays import BINARY64, format_of, read_arrays
from verification.interpolation.grid_errors import NAMES

ROLES = ("x", "y", "coefficient", "z", "value", *NAMES)
_MOST_FILES = 20_000
_TELLING = 50  # numbers of a column, and cases of a file, that show its format
_NO_DATA = (
    ".c",
    ".h",
    ".cpp",
    ".f",
    ".f90",
    ".py",
    ".jl",
    ".o",
    ".mod",
    ".exe",
    ".md",
    ".png",
    ".pdf",
    ".svg",
    ".html",
    ".sh",
)
_STATED = re.compile(r"(\w+) *[=:] *([\w|()+*/^.-]+)")

NormCells = (
    list[str] | list[Any] | Column
)  # of one column: as written, as Python holds them, or from a binary file


@dataclass(frozen=True)
class Keys:
    """What a piece of data belongs to. None stands for what is not said."""

    backend: str | None = None
    format: str | None = None
    function: str | None = None
    family: str | None = None
    n: int | None = None

    def over(self, other: Keys) -> Keys:
        """Return these keys, with the other's where these say nothing."""
        return replace(other, **{name: value for name, value in vars(self).items() if value is not None})


@dataclass(eq=False)
class Piece:
    """The columns of one case that one file holds, by their roles, and the format that the file shows."""

    source: str
    keys: Keys
    columns: dict[str, Any]
    format: Format

    @cached_property
    def arrays(self) -> dict[str, Any]:
        """The columns as `Array`s of the format. They are parsed on first use, by whichever process checks
        them.
        """
        if self.format == BINARY64:
            quick = {role: _full_doubles(cells) for role, cells in self.columns.items()}
            if all(quick.values()) and any(set(column or ()) - {0, 1} for column in quick.values()):
                return read_arrays(self.format, quick, {})[1]
        columns = {role: _parsed(role, cells) for role, cells in self.columns.items()}
        return read_arrays(self.format, columns, {})[1]

    @property
    def is_norms(self) -> bool:
        return any(name in self.columns for name in NAMES)


@dataclass
class BackendContents:
    """What was found in one backend: its pieces, and a sentence for each thing that is not used."""

    pieces: list[Piece] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)


class _NoDumpError(Exception):
    """The file holds nothing that can be checked. The message says why."""


def _key(name: str, cell: Any) -> Any:
    text = str(cell).strip()
    if name == "n":
        if not re.fullmatch(
            r"0*[1-9]\d{0,7}(\.0*)?|\d\.\d+[eE]\+?\d", text.replace("e+0", "e+").replace("E+0", "E+")
        ):
            raise InputError(f"n must be a positive integer, not {text!r}")
        return round(float(text))
    return {"function": function_named, "family": family_named}.get(name, str)(text)


def _keys_in_name(name: str) -> Keys:
    """Read a file's name, as in runge/coef_leja_n100.txt."""
    function, family = function_in(name), family_in(name)
    sizes = re.findall(r"(?<![a-z])n[=_]?0*([1-9]\d{0,6})(?!\d)", name.lower())
    return Keys(None, format_in(name), function, family, int(sizes[-1]) if sizes else None)


def _keys_in_comments(path: Path) -> Keys:
    """Read the lines above a table, as in "# function = runge, n = 100"."""
    found: dict[str, Any] = {}
    with path.open("rb") as file:
        lines = file.read(2000).decode(errors="replace").splitlines()
    for line in takewhile(lambda line: line.lstrip()[:1] in "#%!", lines):
        for heading, value in _STATED.findall(line):
            key = {"f": "function", "nodes": "family"}.get(heading.lower()) or key_of(heading)
            with suppress(InputError):
                if key in ("function", "family", "n"):
                    found[key] = _key(key, value)
    return Keys(**found)


def _is_words(cells: NormCells) -> bool:
    try:
        if not isinstance(cells, Column) and isinstance(cells[0], str) and cells[0]:
            parse_column("", cells[:1])
    except InputError:
        return True
    return False


def _key_of_column(heading: str, cells: NormCells, has_norms: bool) -> str | None:
    """Return the key that a column holds. Headings such as "f" and "nodes" may hold numbers or names."""
    if not _is_words(cells):
        key = "n" if has_norms and role_of(heading) in ("x", "z") else key_of(heading)
        return key if key != "n" or has_norms or not _counts_rows(cells) else None
    if (key := key_of(heading)) is not None and key != "n":
        return key
    if role_of(heading) == "y" or function_in(str(cells[0])):
        return "function"
    if role_of(heading) in ("x", "z") or family_in(str(cells[0])):
        return "family"
    return "format" if format_in(str(cells[0])) else None


def _counts_rows(cells: NormCells) -> bool:
    return len(cells) > 2 and [str(cell) for cell in cells[:3]] in (["0", "1", "2"], ["1", "2", "3"])


def _role_of_column(heading: str) -> tuple[str | None, Keys]:
    """Return a column's role. A heading such as "L2_cheb" also says to which cases it belongs."""
    role = {"inf": "linf", "max": "linf"}.get(heading.lower()) or role_of(heading)
    if role in ROLES:
        return role, Keys()
    norms = [role for word in words_of(heading) if (role := role_of(word)) in NAMES]
    keys = Keys(function=function_in(heading), family=family_in(heading))
    return (norms[0], keys) if norms and keys != Keys() else (None, Keys())


def _numbers(role: str, cells: NormCells, rows: Sequence[int]) -> Any:
    """Return these rows of a column, without the empty cells at their end; None if all are empty."""
    if isinstance(cells, Column):
        if rows[-1] - rows[0] >= len(rows):
            raise InputError("the rows of each case must follow one another")
        return cells[rows[0] : rows[-1] + 1] if rows[0] < len(cells) else None
    chosen = [cells[i] for i in rows if i < len(cells)]
    if role in NAMES and chosen == [""]:  # pandas writes NaN so, and a missing norm must not pass unseen
        return ["nan"]
    while chosen and (chosen[-1] is None or (isinstance(chosen[-1], str) and not chosen[-1])):
        chosen.pop()
    return chosen or None


def _full_doubles(cells: NormCells) -> list[float] | None:
    """Return the numbers of a column that is evidently a full print of binary64, which is quick to read."""
    if isinstance(cells, list) and isinstance(cells[0], str):
        with suppress(ValueError, TypeError):
            numbers = list(map(float, cells))
            needs_17_digits = any(float(f"{z:.16g}") != z for z in numbers if z == z)
            is_as_printed = all(cell in (repr(z), f"{z:.17g}") for cell, z in zip(cells, numbers))
            if is_as_printed and (needs_17_digits or set(numbers) <= {0, 1}):
                return numbers
    return None


def _parsed(role: str, cells: NormCells) -> Any:
    is_text = isinstance(cells, list) and all(isinstance(cell, str) for cell in cells)
    return parse_column(role, cells) if is_text else cells


def _pieces(source: str, table: Sequence[tuple[str, NormCells]], outer: Keys) -> list[Piece]:
    """Split a table into its cases. `outer` holds what is known of them from outside."""
    table = [(heading, cells) for heading, cells in table if len(cells)]
    has_norms = any(_role_of_column(heading)[0] in NAMES for heading, _ in table)
    keys: dict[str, NormCells] = {}
    data: dict[Keys, dict[str, NormCells]] = {}
    for heading, cells in table:
        role, own_keys = _role_of_column(heading)
        if (key := _key_of_column(heading, cells, has_norms) if role not in NAMES else None) is not None:
            keys.setdefault(key, cells)
        elif role is not None and (role in NAMES) == has_norms:
            if role in data.setdefault(own_keys, {}):
                raise InputError(f"two columns could each be {role}; rename the one that is not")
            data[own_keys][role] = cells
    if not data:
        headings = ", ".join(heading for heading, _ in table[:8] if heading)
        if not headings:
            raise _NoDumpError("it has no header; give it one, or name its columns with --columns")
        raise _NoDumpError(f"none of its columns ({headings}) is x, y, coefficient, z, value, L1, L2 or Linf")

    # Each row of norms is a case. The rows of a dump that share their keys are one.
    count = max(len(cells) for columns in data.values() for cells in columns.values())
    heading, first = table[0]
    cases: dict[tuple[Any, ...], list[int]] = {}
    for i in (i for i in range(count) if i >= len(first) or first[i] != heading):  # a header may be repeated
        labels = tuple(str(cells[min(i, len(cells) - 1)]) for cells in keys.values())
        cases.setdefault((i if has_norms else 0, *labels), []).append(i)
    pieces = []
    for ((_, *labels), rows), (own_keys, columns) in product(cases.items(), data.items()):
        stated = Keys(**{key: _key(key, cell) for key, cell in zip(keys, labels)})
        found = {role: numbers for role, cells in columns.items() if (numbers := _numbers(role, cells, rows))}
        if "value" in found and not {"z", "coefficient"} & set(found) and "x" in found:
            found["z"] = found.pop("x")  # a table of x and p(x)
        if "z" in found and "x" not in found:
            found.pop("y", None)  # that is f on the grid
        if found:
            pieces.append(Piece(source, own_keys.over(stated).over(outer), found, BINARY64))
    _set_formats(pieces)
    return pieces


def _set_formats(pieces: Sequence[Piece]) -> None:
    """Infer the format from a file's numbers together, since a few short ones show nothing."""
    groups: dict[tuple[str | None, str | None], list[Piece]] = {}
    for piece in pieces:
        groups.setdefault((piece.keys.backend, piece.keys.format), []).append(piece)
    for group in groups.values():
        arrays = [
            _parsed(role, cells[:_TELLING])
            for piece in group[-_TELLING:]
            for role, cells in piece.columns.items()
        ]
        format = format_of(arrays[::-1], [])[0]
        for piece in group:
            piece.format = format


def _from_records(records: Any) -> list[tuple[str, NormCells]]:
    """Return the columns of a DataFrame, of a dictionary of columns, or of a list of dictionaries."""
    if hasattr(records, "columns") and hasattr(records, "reset_index"):
        frame = records.reset_index() if any(records.index.names) else records
        return [(str(name), list(column.to_numpy())) for name, column in frame.items()]
    if isinstance(records, Mapping):
        return [(str(k), list(v) if np.ndim(v) else [v]) for k, v in records.items()]
    names = dict.fromkeys(name for record in records for name in record)
    return [(str(name), [record.get(name) for record in records]) for name in names]


def _record_pieces(source: str, records: Any, outer: Keys) -> list[Piece]:
    """Read JSON records. A record is a row of a table, unless it holds arrays: then it is a whole case."""
    if isinstance(records, list | tuple) and any(np.ndim(v) for record in records for v in record.values()):
        return [piece for record in records for piece in _pieces(source, _from_records(record), outer)]
    return _pieces(source, _from_records(records), outer)


def _is_records(item: Any) -> bool:
    return isinstance(item, list | tuple) and bool(item) and all(isinstance(r, Mapping) for r in item)


def _json_records(path: Path) -> Any:
    """Return the records of a JSON file, with their numbers as written; None if it holds something else."""
    with suppress(ValueError, RecursionError):
        document = json.loads(
            path.read_text(encoding="utf-8-sig"), parse_float=str, parse_int=str, parse_constant=str
        )
        is_columns = isinstance(document, dict) and any(map(role_of, document))
        if _is_records(document) or (is_columns and not any(isinstance(v, dict) for v in document.values())):
            return document
    return None


def _columns_of_file(path: Path, name: str, columns: str | None) -> tuple[list[tuple[str, NormCells]], Table]:
    table = read_table(path)
    if not any(table.names) and columns and len(re.split("[ ,]+", columns)) == len(table.names):
        table = read_table(path, columns=columns)
    headings = list(table.names)
    if len(headings) == 1 and not role_of(headings[0]):  # the file's name may say what its one column is
        roles = {
            role_of(word) or ""
            for word in words_of(Path(name).stem)
            if word not in ("leja", "f", "c", "data")
        }
        headings = [*roles & set(ROLES)] if len(roles & set(ROLES)) == 1 else headings
    found: list[tuple[str, NormCells]] = []
    for j, heading in enumerate(headings):
        if (texts := table.texts(j)) is not None:
            found.append((heading, texts))
        elif (_role_of_column(heading)[0] or key_of(heading)) and isinstance(column := table[j], Column):
            found.append((heading, column))
    return found, table


def _has_a_dumps_header(path: Path) -> bool:
    with path.open("rb") as file:
        lines = file.read(2000).decode(errors="replace").splitlines()[:3]
    roles = [[role_of(word) for word in re.split(r"[\s,;#]+", line.strip("# "))] for line in lines]
    return any(
        len(set(line) & set(ROLES)) >= 2 and len(line) < 12 and set(line) & {"x", "z", *NAMES}
        for line in roles
    )


def _file_pieces(path: Path, name: str, defaults: Keys, columns: str | None) -> tuple[list[Piece], list[str]]:
    """Return a file's pieces, and the lines of it that were skipped."""
    if path.suffix.lower() in _NO_DATA:
        raise _NoDumpError("it is no table")
    outer = _keys_in_comments(path).over(_keys_in_name(name)).over(defaults)
    if path.suffix.lower() == ".json" and (records := _json_records(path)) is not None:
        return _record_pieces(name, records, outer), []
    try:
        found, table = _columns_of_file(path, name, columns)
    except InputError as error:
        if _has_a_dumps_header(path):  # a damaged dump must not be passed over
            raise
        raise _NoDumpError(str(error).removeprefix(str(path)).lstrip(":, ")) from None
    return _pieces(name, found, outer), [
        f"{name}, {line!r}: it is no row of the table" for line in table.skipped
    ]


def _files(folder: Path) -> list[Path]:
    """Return the files in a folder and below it, without hidden ones."""
    found: list[Path] = []
    for place, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        found += [Path(place, name) for name in sorted(names) if not name.startswith(".")]
        if len(found) > _MOST_FILES:
            raise InputError(f"{folder} holds more than {_MOST_FILES:,} files; name the folder of the dumps")
    return [path for path in found if path.is_file()]


def read_backend(backend: Any, name: str, defaults: Keys, columns: str | None) -> BackendContents:
    """Read a folder, a file, a DataFrame or a list of dictionaries."""
    contents = BackendContents()
    if not isinstance(backend, str | os.PathLike):
        if not (_is_records(backend) or isinstance(backend, Mapping) or hasattr(backend, "reset_index")):
            raise InputError(f"{name} must be a path, a DataFrame or a list of dicts with at least one row")
        try:
            contents.pieces = _record_pieces(name, backend, defaults)
        except (_NoDumpError, InputError) as error:
            raise InputError(f"{name}: {error}") from None
        return contents
    root = Path(backend)
    if not root.exists():
        raise InputError(f"{root}: there is no such file or folder")
    for path in _files(root) if root.is_dir() else [root]:
        source = path.relative_to(root).as_posix() if root.is_dir() else path.name
        try:
            pieces, skipped = _file_pieces(path, source, defaults, columns)
        except _NoDumpError as error:
            contents.unused.append(f"{source}: {error}")
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
        else:
            contents.pieces += pieces
            contents.unused += skipped
    return contents
