"""Binary numbers: NumPy's files and raw arrays."""

import io
import math
import re
import zipfile
from collections.abc import Sequence
from functools import partial

import numpy as np

from mpinterp.exceptions import InputError
from mpinterp.files.rows import named
from mpinterp.files.sources import damage_reported
from mpinterp.files.table import Cells, Column, Entry, Table
from mpinterp.limits import MAX_ROWS
from mpinterp.numbers.convert import exact_all
from mpinterp.numbers.formats import BINARY64, X87, Format
from mpinterp.numbers.rationals import Exact, dyadic

_MOST_COLUMNS = 100_000


def _column(source: str, name: str, array: np.ndarray) -> Column:
    if array.dtype.kind not in "fciu" or not array.size:
        raise InputError(f"{source}: it holds no numbers")
    parts = (array.real, array.imag) if array.dtype.kind == "c" else (array,)
    cells = tuple(Cells(exact_all(part.ravel(), "number", finite=False)) for part in parts)
    return Column(name, cells, Format.named(array.dtype) if array.dtype.kind in "fc" else None)


def variable(source: str, name: str, array: np.ndarray, names: Sequence[str] | None = None) -> Column | Table:
    """A vector as a column; a matrix, or an array with fields, as a table.

    A matrix is split into its columns, unless only its rows are as many as `names`.
    """
    if array.dtype.names:
        fields = array.dtype.names
        titles = named(source, names, len(fields)) if names else fields
        return Table(source, [(t, partial(variable, source, t, array[f])) for t, f in zip(titles, fields)])
    if sum(length != 1 for length in array.shape) <= 1 and not (names and 1 < len(names) == array.size):
        return _column(source, name, array)
    array = np.atleast_2d(array)
    if array.ndim > 2 or not array.size:
        raise InputError(f"{source}: an array of shape {array.shape} is no table")
    vectors = array if names and len(names) == len(array) != array.shape[1] else array.T
    if len(vectors) > _MOST_COLUMNS:
        raise InputError(
            f"{source}: it has {len(vectors):,} columns; if its rows are meant, name them with --columns"
        )
    titles = named(source, names, len(vectors))
    return Table(source, [(t, partial(_column, source, t, vector)) for t, vector in zip(titles, vectors)])


def as_table(source: str, item: Column | Table, names: Sequence[str] | None = None) -> Table:
    if isinstance(item, Table):
        return item
    return Table(source, [(named(source, names, 1)[0] or item.name, lambda: item)])


def npy_array(source: str, data: bytes) -> np.ndarray:
    """The array of a .npy file. Its header is checked first, so a false shape allocates nothing."""
    file = io.BytesIO(data)
    with damage_reported(source, ".npy"):
        old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(file)
        if dtype.hasobject:
            raise InputError(
                f"{source}: it holds pickled objects, which are never loaded; save plain numbers"
            )
        stated, present = math.prod(shape) * dtype.itemsize, len(data) - file.tell()
        if stated != present:
            raise InputError(f"{source}: its header states {stated:,} bytes of data, but {present:,} follow")
        return np.load(io.BytesIO(data), allow_pickle=False)


def npz_table(source: str, archive: zipfile.ZipFile, names: Sequence[str] | None) -> Table:
    """`names` are for the columns of a matrix."""

    def load(member: str) -> Column | Table:
        name = member.removesuffix(".npy")
        with damage_reported(source, ".npz"):
            data = archive.read(member)
        return variable(f"{source}:{name}", name, npy_array(f"{source}:{name}", data), names)

    return Table(
        source, [(member.removesuffix(".npy"), partial(load, member)) for member in archive.namelist()]
    )


def _decode(word: int, format: Format) -> Exact:
    """The number in an IEEE bit pattern. x87 stores its leading bit; bits above the sign are padding."""
    assert format.emax is not None
    stored, all_ones = format.precision - (format != X87), 2 * format.emax + 1
    fraction, exponent = word % 2**stored, word >> stored & all_ones
    sign = -1 if word >> stored + all_ones.bit_length() & 1 else 1
    if exponent == all_ones:
        return math.nan if fraction % 2 ** (format.precision - 1) else sign * math.inf
    if exponent and format == X87 and fraction < 2**63:
        return math.nan  # the processor takes an "unnormal" for invalid
    fraction |= bool(exponent) << format.precision - 1
    return dyadic(sign * fraction, max(exponent, 1) - format.emax + 1 - format.precision)


def _raw_layout(raw: str) -> tuple[Format, int]:
    if match := re.fullmatch(r"x87[-_:](10|12|16)", raw.lower()):
        return X87, int(match[1])
    format = Format.named(raw)
    if format.emax is None:
        raise InputError(f"{format} has no binary layout")
    if format == X87 and "long" not in raw.lower():
        raise InputError("x87 numbers are stored in 10, 12 or 16 bytes; give --raw x87-10, x87-12 or x87-16")
    bits = format.precision + (2 * format.emax).bit_length()
    return format, np.dtype(np.longdouble).itemsize if format == X87 else 16 if format.paired else bits // 8


def raw_table(source: str, data: bytes, raw: str, byte_order: str, names: Sequence[str] | None) -> Table:
    """Numbers back to back. With several `names`, the file holds one row after another."""
    (format, size), titles = _raw_layout(raw), names or [""]
    row = size * len(titles)
    if byte_order not in ("little", "big"):
        raise InputError(f'the byte order must be "little" or "big", not {byte_order!r}')
    if len(data) % row or not 0 < len(data) // row <= MAX_ROWS:
        raise InputError(
            f"{source}: its {len(data):,} bytes are not 1 to {MAX_ROWS:,} whole rows of {row} bytes"
        )

    def number(start: int, size: int, format: Format) -> Exact:
        if format.paired:
            high, low = number(start, 8, BINARY64), number(start + 8, 8, BINARY64)
            return high if type(high) is float else low if type(low) is float else high + low
        return _decode(
            int.from_bytes(data[start : start + size], "big" if byte_order == "big" else "little"), format
        )

    def column(j: int) -> Column:
        return Column(
            titles[j], (Cells([number(i, size, format) for i in range(j * size, len(data), row)]),), format
        )

    entries: list[tuple[str, Entry]] = [(title, partial(column, j)) for j, title in enumerate(titles)]
    return Table(source, entries)
