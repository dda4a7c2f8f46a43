"""A file's bytes and text, within the limits."""

import codecs
import gzip
import importlib
import io
import os
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.limits import MAX_FILE_BYTES

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def require_size(size: int, source: str, what: str = "it is") -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{source}: {what} larger than the limit of {MAX_FILE_BYTES:,} bytes")


def read_bytes(path: str) -> bytes:
    """The whole file; "-" is standard input."""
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


def unpacked(data: bytes, source: str) -> bytes:
    """The bytes, without gzip's compression if they have it."""
    if not data.startswith(b"\x1f\x8b\x08"):
        return data
    with damage_reported(source, "gzip"), gzip.open(io.BytesIO(data)) as file:
        plain = bytearray()
        while chunk := file.read(2**22):
            plain += chunk
            require_size(len(plain), source, "unpacked it is")
    return bytes(plain)


def decoded(data: bytes, source: str) -> str:
    """The text, with \\n for every line end.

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
        raise InputError(f"{source}: it is not text; for raw binary numbers, give --raw FORMAT")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


class DamageError(InputError):
    """A file cannot be parsed as the kind that it seems to be."""


@contextmanager
def damage_reported(source: str, kind: str) -> Iterator[None]:
    """A library that meets a damaged file may raise anything at all."""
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
