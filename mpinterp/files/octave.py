"""The text that Octave's `save` writes by default."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mpinterp.exceptions import InputError
from mpinterp.files.cells import CellParser
from mpinterp.files.nested import nested_entry
from mpinterp.files.series.model import Series
from mpinterp.files.table import Column, Entry, Table, column_of, with_fields_exposed
from mpinterp.numbers.convert import exact_all
from mpinterp.numbers.formats import BINARY32, BINARY64, Format

VARIABLE = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)$", re.MULTILINE)

_SIZE = re.compile(r"^[#%] (\w+): (\d{1,9})[ \t]*$", re.MULTILINE)
_NUMERIC = re.compile(r"(float |u?int\d+ )?(complex )?(matrix|scalar)")
_DEEPEST = 32
_LONGEST_RANGE = 10**7


class Variable(NamedTuple):
    """One variable of a file that Octave has saved, with its cells still as text."""

    name: str
    kind: str
    sizes: dict[str, int]  # from the lines such as "# rows: 4"
    cells: list[str]
    body: str = ""


def variables(text: str) -> Iterator[Variable]:
    pieces = VARIABLE.split(text)
    for name, kind, body in zip(pieces[1::3], pieces[2::3], pieces[3::3]):
        sizes = {key: int(value) for key, value in _SIZE.findall(body)}
        body = re.sub(r"(?m)^[#%].*", "", body)
        yield Variable(name.strip(), kind.strip(), sizes, body.split(), body)


def _shape(source: str, variable: Variable) -> tuple[list[int], list[str]]:
    """Return the sizes, and the cells that follow them."""
    count = variable.sizes.get("ndims", 0)
    if not count:
        return [variable.sizes.get("rows", 1), variable.sizes.get("columns", 1)], variable.cells
    if not all(cell.isdecimal() and len(cell) < 10 for cell in variable.cells[:count]):
        raise InputError(f"{source}: its size cannot be read")
    return list(map(int, variable.cells[:count])), variable.cells[count:]


def _in_format(item: Column | Table, format: Format) -> Column | Table:
    """Round a variable to its format.

    Octave prints enough digits to identify each number, so the numbers are those of its type.
    """
    if isinstance(item, Table):
        columns = [item[j] for j in range(len(item.names))]
        return Table(
            item.source, [(name, partial(_in_format, c, format)) for name, c in zip(item.names, columns)]
        )
    return column_of(item.name, list(map(format.round, exact_all(item, "number", finite=False))), format)


def _range(source: str, cells: list[str]) -> list[str]:
    try:
        base, limit, step = map(float, cells)
        count = math.floor((limit - base) / step * (1 + 2**-51)) + 1
    except (ValueError, ArithmeticError):
        count = 0
    if not 0 < count <= _LONGEST_RANGE:
        raise InputError(f"{source}: this range cannot be read; save it as a vector, as with x = x(:)")
    clip = min if step > 0 else max
    return [clip(base + k * step, limit).hex() for k in range(count)]


def _array(source: str, variable: Variable, names: Sequence[str] | None) -> Column | Table:
    if variable.kind.endswith("range"):
        item: list = _range(source, variable.cells)
    else:
        shape, item = _shape(source, variable)
        if len(item) != math.prod(shape):
            raise InputError(f"{source}: it states {math.prod(shape)} numbers, but {len(item)} follow")
        if sum(size != 1 for size in shape) > 1:
            if len(shape) > 2 or not item:
                raise InputError(f"{source}: an array of shape {tuple(shape)} is no table")
            rows, columns = shape
            is_by_column = "ndims" in variable.sizes
            item = [
                item[i::rows] if is_by_column else item[i * columns : (i + 1) * columns] for i in range(rows)
            ]
    entry = nested_entry(CellParser(source), variable.name, item, names)
    if max(map(len, variable.cells)) < 9 or "int" in variable.kind:
        return entry  # too short to show that `save_precision` was not lowered
    if variable.kind.startswith("float"):
        return _in_format(entry, BINARY32)
    return _in_format(entry, BINARY64) if any(len(cell) > 17 for cell in variable.cells) else entry


def _table(
    source: str, listed: Iterator[Variable], count: float, names: Sequence[str] | None, depth: int = 0
) -> tuple[Table, list[str]]:
    """Return the next `count` variables, and the names of the structs among them."""
    if depth > _DEEPEST:
        raise InputError(f"{source}: its structs are nested too deeply")
    entries: list[tuple[str, Entry]] = []
    skipped = []
    structs = []
    while count and (variable := next(listed, None)):
        count -= 1
        place = f"{source}:{variable.name}"
        if _NUMERIC.fullmatch(variable.kind) or variable.kind.endswith("range"):
            entries.append((variable.name, partial(_array, place, variable, names)))
        elif variable.kind.endswith("struct"):
            fields, _ = _table(place, listed, variable.sizes.get("length", 0), names, depth + 1)
            entries.append((variable.name, partial(lambda table: table, fields)))
            structs.append(variable.name)
        else:
            if variable.kind == "cell":
                _table(place, listed, math.prod(_shape(place, variable)[0]), names, depth + 1)
            skipped.append(
                f"variable {variable.name}: a {variable.kind.replace('sq_', '')}, not a numeric array"
            )
    return Table(source, entries, skipped), structs


def octave_table(source: str, text: str, names: Sequence[str] | None) -> Table:
    return with_fields_exposed(*_table(source, variables(text), math.inf, names))


def _numbers(source: str, variable: Variable) -> Series | np.ndarray:
    """Return a numeric variable with its shape. It stays text, unless it is binary32 with all its digits."""
    if variable.kind.endswith("range"):
        return np.array(list(map(float.fromhex, _range(source, variable.cells))))
    shape, cells = _shape(source, variable)
    if len(cells) != math.prod(shape):
        raise InputError(f"{source}: it states {math.prod(shape)} numbers, but {len(cells)} follow")
    texts = np.array(cells, object).reshape(shape, order="F" if "ndims" in variable.sizes else "C").squeeze()
    series = Series(variable.name, list(texts.ravel()), source, shape=texts.shape if texts.ndim > 1 else ())
    if variable.kind.startswith("float") and max(map(len, cells), default=0) >= 9:
        return BINARY32.array(exact_all(series.numbers(), "number", finite=False)).reshape(texts.shape)
    return series


def _members(source: str, listed: Iterator[Variable], count: float, depth: int) -> list[tuple[str, Any]]:
    """Return the next `count` variables. A struct is a dict, and a cell array or a struct array is a list."""
    if depth > _DEEPEST:
        raise InputError(f"{source}: its structs are nested too deeply")
    members: list[tuple[str, Any]] = []
    while len(members) < count and (variable := next(listed, None)):
        kind = variable.kind
        item: Any
        if _NUMERIC.fullmatch(kind) or kind.endswith("range") or kind == "null_matrix":
            item = _numbers(source, variable)
        elif kind.endswith("struct"):
            item = dict(_members(source, listed, variable.sizes.get("length", 0), depth + 1))
            if kind == "struct":  # an array of structs holds a cell array for each field
                item = [dict(zip(item, values)) for values in zip(*item.values())]
        elif kind == "cell":
            size = math.prod(_shape(source, variable)[0])
            item = [element for _, element in _members(source, listed, size, depth + 1)]
        elif kind.endswith("string"):
            item = [line.strip() for line in variable.body.split("\n") if line.strip()]
        elif kind.startswith("bool") or kind.endswith("handle"):
            item = kind
        else:
            raise InputError(f"{source}: its variable {variable.name} is a {kind}; save it as a full matrix")
        members.append((variable.name, item))
    if len(members) < count < math.inf:
        raise InputError(f"{source}: it ends within a struct or a cell array, so it is cut short")
    return members


def octave_document(source: str, text: str) -> list[dict[str, Any]]:
    """Return all the variables. Where a name comes again, as after `save -append`, a new record begins."""
    records: list[dict[str, Any]] = [{}]
    for name, item in _members(source, variables(text), math.inf, 0):
        if name in records[-1]:
            records.append({})
        records[-1][name] = item
    return records
