"""Reading binary numbers from NumPy's files and raw arrays, whatever this machine's own types are."""

import io
import math
import re
import struct
import zipfile
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mpinterp.exceptions import InputError
from mpinterp.files.rows import named
from mpinterp.files.sources import damage_reported
from mpinterp.files.table import Cells, Column, Entry, Table, with_fields_exposed
from mpinterp.limits import MAX_ROWS
from mpinterp.numbers.convert import exact_all
from mpinterp.numbers.formats import BINARY64, BINARY128, DOUBLE_DOUBLE, X87, Format
from mpinterp.numbers.rationals import Exact, dyadic, is_nonfinite

_BIAS = 16383  # of both x87 and binary128
_MODERATE = 1100  # exponents up to this are those of real data; other bits give one by a chance of 1 in 15
_CONVINCING = 3  # moderate numbers


def _decode_word(word: int, format: Format) -> Exact:
    """Return the number in an IEEE bit pattern.

    x87 stores its leading bit; bits above the sign are padding.
    """
    assert format.emax is not None
    stored = format.precision if format == X87 else format.precision - 1
    all_ones = 2 * format.emax + 1
    fraction = word % 2**stored
    exponent = word >> stored & all_ones
    sign = -1 if word >> stored + all_ones.bit_length() & 1 else 1
    if exponent == all_ones:
        return math.nan if fraction % 2 ** (format.precision - 1) else sign * math.inf
    if exponent and format == X87 and fraction < 2**63:
        return math.nan  # the processor takes an "unnormal" for invalid
    if exponent:
        fraction |= 1 << format.precision - 1
    return dyadic(sign * fraction, max(exponent, 1) - format.emax + 1 - format.precision)


def decode(data: bytes, format: Format, byte_order: str) -> Exact:
    if format.paired:
        high = decode(data[:8], BINARY64, byte_order)
        low = decode(data[8:], BINARY64, byte_order)
        return next(filter(is_nonfinite, (high, low)), None) or high + low
    return _decode_word(int.from_bytes(data, "big" if byte_order == "big" else "little"), format)


def raw_layout(raw: str) -> tuple[Format, int]:
    """Return the format that `--raw` names, and the bytes of one number."""
    if match := re.fullmatch(r"x87[-_:](10|12|16)", raw.lower()):
        return X87, int(match[1])
    format = Format.named(raw)
    if format.emax is None:
        raise InputError(f"{format} has no binary layout")
    if format == X87 and "long" not in raw.lower():
        raise InputError("x87 numbers are stored in 10, 12 or 16 bytes; give --raw x87-10, x87-12 or x87-16")
    if format == X87:
        return format, np.dtype(np.longdouble).itemsize
    return format, 16 if format.paired else (format.precision + (2 * format.emax).bit_length()) // 8


def _is_moderate(exponent_bits: int) -> bool:
    return abs(exponent_bits % 2**15 - _BIAS) < _MODERATE


def _is_double_double(data: bytes, byte_order: str) -> bool:
    high, low = struct.unpack(">dd" if byte_order == "big" else "<dd", data)
    return 1e-100 < abs(high) < 1e100 and high + low == high


def long_double_format(source: str, numbers: Sequence[bytes], byte_order: str) -> Format:
    """Find which long double a NumPy file holds.

    NumPy's files call three formats "f16". Their bits tell them apart, since x87 stores its leading 1.
    """
    numbers = [number for number in numbers if any(number)]
    words = [int.from_bytes(number, "big" if byte_order == "big" else "little") for number in numbers]
    may_be_x87 = all(bool(word >> 64 & 0x7FFF) == bool(word >> 63 & 1) for word in words)
    if 2 * sum(0 < word % 2**79 < 2**63 for word in words) > len(words):
        may_be_x87 = False  # most would be subnormal
    as_x87 = sum(_is_moderate(word >> 64) for word in words)
    as_quad = sum(_is_moderate(word >> 112) for word in words)
    if may_be_x87 and (not as_quad or as_x87 >= _CONVINCING):
        return X87
    if not may_be_x87 and 2 * sum(_is_double_double(number, byte_order) for number in numbers) > len(words):
        if len(words) >= _CONVINCING:
            return DOUBLE_DOUBLE
    elif 2 * as_quad > len(words) and not (may_be_x87 and as_x87):
        return BINARY128
    raise InputError(
        f"{source}: its bits do not tell which long double it holds; give --raw x87-16 if it was written "
        "on x86, --raw binary128 if on ARM, or --raw double-double if on POWER"
    )


_MOST_COLUMNS = 100_000
_LONG_DOUBLE = re.compile(rb"'([<>])(?:f(12|16)|c(24|32))'")
_BYTES_OF_A_PART = {12: 12, 16: 16, 24: 12, 32: 16}


class Stored(NamedTuple):
    """An array whose long doubles are still bytes, since their meaning depends on who wrote them."""

    array: np.ndarray
    byte_order: str = ""
    long_double: Format | None = None


def _long_doubles(array: np.ndarray) -> list[bytes]:
    """Return the bytes of each real number, or of each part of a complex one."""
    if array.dtype.names:
        return [number for name in array.dtype.names for number in _long_doubles(array[name])]
    size = _BYTES_OF_A_PART.get(array.dtype.itemsize) if array.dtype.kind == "V" else None
    data = array.tobytes()
    return [data[i : i + size] for i in range(0, len(data), size)] if size else []


def decoded_column(source: str, name: str, stored: Stored) -> Column:
    array = stored.array
    if stored.long_double and (numbers := _long_doubles(array)):
        values = [decode(number, stored.long_double, stored.byte_order) for number in numbers]
        step = len(values) // array.size
        return Column(name, tuple(Cells(values[k::step]) for k in range(step)), stored.long_double)
    if array.dtype.kind not in "fciu" or not array.size:
        raise InputError(f"{source}: it holds no numbers")
    parts = (array.real, array.imag) if array.dtype.kind == "c" else (array,)
    cells = tuple(Cells(exact_all(part.ravel(), "number", finite=False)) for part in parts)
    return Column(name, cells, Format.named(array.dtype) if array.dtype.kind in "fc" else None)


def variable(source: str, name: str, stored: Stored, names: Sequence[str] | None = None) -> Column | Table:
    """Return a vector as a column; a matrix, or an array with fields, as a table.

    A matrix is split into its columns, unless only its rows are as many as `names`.
    """
    array = stored.array
    if fields := array.dtype.names:
        titles = named(source, names, len(fields)) if names else fields
        parts = (stored._replace(array=array[field]) for field in fields)
        return Table(source, [(t, partial(variable, source, t, part)) for t, part in zip(titles, parts)])
    if sum(length != 1 for length in array.shape) <= 1 and not (names and 1 < len(names) == array.size):
        return decoded_column(source, name, stored)
    array = np.atleast_2d(array)
    if array.ndim > 2 or not array.size:
        raise InputError(f"{source}: an array of shape {array.shape} is no table")
    vectors = array if names and len(names) == len(array) != array.shape[1] else array.T
    if len(vectors) > _MOST_COLUMNS:
        raise InputError(
            f"{source}: it has {len(vectors):,} columns; if its rows are meant, name them with --columns"
        )
    titles = named(source, names, len(vectors))
    parts = (stored._replace(array=vector) for vector in vectors)
    return Table(source, [(t, partial(decoded_column, source, t, part)) for t, part in zip(titles, parts)])


def npy_array(source: str, data: bytes, long_double: Format | None = None) -> Stored:
    """Return the array of a .npy file. Its header is checked first, so a false shape allocates nothing."""
    end = data.find(b"}") + 1
    wide = _LONG_DOUBLE.search(data, 0, end)
    if wide:
        data = _LONG_DOUBLE.sub(lambda match: b"'|V" + (match[2] or match[3]) + b"'", data[:end]) + data[end:]
    file = io.BytesIO(data)
    with damage_reported(source, ".npy"):
        is_old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(file)
        if dtype.hasobject:
            raise InputError(
                f"{source}: it holds pickled objects, which are never loaded; save plain numbers"
            )
        stated = math.prod(shape) * dtype.itemsize
        present = len(data) - file.tell()
        if stated != present:
            raise InputError(f"{source}: its header states {stated:,} bytes of data, but {present:,} follow")
        array = np.load(io.BytesIO(data), allow_pickle=False)
    if not wide:
        return Stored(array)
    byte_order = "big" if wide[1] == b">" else "little"
    if (wide[2] or wide[3]) in (b"12", b"24"):
        long_double = X87
    return Stored(
        array, byte_order, long_double or long_double_format(source, _long_doubles(array), byte_order)
    )


def npz_table(
    source: str, archive: zipfile.ZipFile, names: Sequence[str] | None, long_double: Format | None = None
) -> Table:
    """Read an .npz archive as a table.

    `names` are for the columns of a matrix. A folder in the archive is a struct.
    """

    def load(member: str) -> Column | Table:
        place = f"{source}:{member.removesuffix('.npy').replace('/', ':')}"
        with damage_reported(source, ".npz"):
            data = archive.read(member)
        name = member.removesuffix(".npy").rpartition("/")[2]
        return variable(place, name, npy_array(place, data, long_double), names)

    def folder(prefix: str) -> Table:
        entries: dict[str, Entry] = {}
        structs = []
        for member in archive.namelist():
            if member.startswith(prefix):
                name, slash, _ = member.removeprefix(prefix).partition("/")
                if not slash:
                    entries[name.removesuffix(".npy")] = partial(load, member)
                elif name not in entries:
                    entries[name] = partial(folder, f"{prefix}{name}/")
                    structs.append(name)
        table = Table(":".join([source, *prefix.split("/")[:-1]]), list(entries.items()))
        return table if prefix else with_fields_exposed(table, structs)

    return folder("")


def raw_table(source: str, data: bytes, raw: str, byte_order: str, names: Sequence[str] | None) -> Table:
    """Read a file of binary numbers that stand back to back.

    With several `names`, the file holds one row after another.
    """
    format, size = raw_layout(raw)
    titles = names or [""]
    row = size * len(titles)
    if byte_order not in ("little", "big"):
        raise InputError(f'the byte order must be "little" or "big", not {byte_order!r}')
    if len(data) % row or not 0 < len(data) // row <= MAX_ROWS:
        raise InputError(
            f"{source}: its {len(data):,} bytes are not 1 to {MAX_ROWS:,} whole rows of {row} bytes"
        )

    def column(j: int) -> Column:
        values = [decode(data[i : i + size], format, byte_order) for i in range(j * size, len(data), row)]
        return Column(titles[j], (Cells(values),), format)

    entries: list[tuple[str, Entry]] = [(title, partial(column, j)) for j, title in enumerate(titles)]
    return Table(source, entries)
