"""A file's bytes and text, within the limits."""

import codecs
import importlib
import io
import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from mpinterp.exceptions import InputError
from mpinterp.limits import MAX_FILE_BYTES, MAX_ROWS, require_memory

_MOST_OTHER_LINES = 1000  # titles, headers and comments
_BYTES_PER_CELL = 400  # its text, its exact number, and its digits and place
_PACKINGS = {
    "gzip": rb"\x1f\x8b\x08",
    "bz2": rb"BZh[1-9]1AY&SY",
    "lzma": rb"\xfd7zXZ\0",
    "zip": rb"PK\x03\x04",
}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def require_size(size: int, source: str, what: str = "it is") -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{source}: {what} larger than the limit of {MAX_FILE_BYTES:,} bytes")


def require_room(source: str, text: str) -> None:
    """Refuse a text that has too many rows, or cannot be parsed in the memory, before it is split."""
    lines = text.count("\n")
    if lines > MAX_ROWS + _MOST_OTHER_LINES:
        raise InputError(f"{source}: it has more rows than the limit of {MAX_ROWS:,}")
    cells = max(lines, text.count("."), text.count(","))
    require_memory(_BYTES_PER_CELL * cells, f"{source}: reading it", "save the numbers as .npy, or use fewer")


def read_bytes(path: str) -> bytes:
    """Return the whole file; "-" is standard input."""
    data = bytearray()
    try:
        with open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as file:
            require_size(os.fstat(file.fileno()).st_size, path)
            while chunk := file.read(2**22):  # a pipe has no size to ask for
                data += chunk
                require_size(len(data), path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return bytes(data)


def _only_member(data: bytes, source: str) -> IO[bytes] | None:
    """Open the only file in a zip archive. Return None for NumPy's archives, and for those of office
    programs.
    """
    archive = opened_zip(data, source)
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", name)]
    if all(name.endswith(".npy") for name in names) or {"[Content_Types].xml", "mimetype"} & set(names):
        return None
    if len(names) > 1:
        raise InputError(
            f"{source}: it holds several files, {', '.join(names[:5])}; unpack the one that is meant"
        )
    return archive.open(names[0])


def is_packed(data: bytes) -> bool:
    return any(re.match(start, data) for start in _PACKINGS.values())


def unpacked(data: bytes, source: str) -> bytes:
    """Return the bytes, without the compression of gzip, bzip2, xz or zip if they have it."""
    file: Any = None
    kind = next((kind for kind, start in _PACKINGS.items() if re.match(start, data)), None)
    with damage_reported(source, kind or ""):
        if kind == "zip":
            file = _only_member(data, source)
        elif kind is not None:
            file = importlib.import_module(kind).open(io.BytesIO(data))
        if file is None:
            return data
        with file:
            plain = bytearray()
            while chunk := file.read(2**22):
                plain += chunk
                require_size(len(plain), source, "unpacked it is")
    return bytes(plain)


class NotTextError(InputError):
    """A file is binary, and of no kind that we know."""


def decoded(data: bytes, source: str) -> str:
    """Return the text, with \\n for every line end.

    Code pages differ only in letters, which no number contains; any of them reads as Windows-1252.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    for name, zeros, rest in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if encoding is None and 2 * zeros.count(0) > len(zeros) and not rest.count(0):
            encoding = name
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{source}: it begins as {encoding} text, but is cut or damaged") from None
        text = data.decode("cp1252", "replace")
    if "\0" in text:
        raise NotTextError(f"{source}: it is not text; for raw binary numbers, give --raw FORMAT")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


class DamageError(InputError):
    """A file cannot be parsed as the kind that it seems to be."""


@contextmanager
def damage_reported(source: str, kind: str) -> Iterator[None]:
    """Report any exception of a reading library as damage to the file.

    A library that meets a damaged file may raise anything at all.
    """
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise DamageError(f"{source}: it is damaged, or is no {kind} file ({str(error)[:120]})") from None


def opened_zip(data: bytes, source: str) -> zipfile.ZipFile:
    with damage_reported(source, "zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    require_size(sum(member.file_size for member in archive.infolist()), source, "unpacked it is")
    return archive


def optional_module(name: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise InputError(
            f'{purpose} needs {package}: run  pip install {package} (in a clone: pip install ".[{extra}]")'
        ) from None
