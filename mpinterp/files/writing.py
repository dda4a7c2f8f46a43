"""Writes that are whole or absent, and users' text that stays text."""

from __future__ import annotations

import csv
import errno
import io
import os
import re
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mpinterp.exceptions import InputError

SCRATCH_PATTERN = "." + "[0-9a-f]" * 12 + ".part"

_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]


def _descriptor(path: str | os.PathLike[str]) -> int | None:
    """Return the open file that a name such as /dev/stdout stands for. Opening it again would empty it."""
    name = os.path.abspath(path)
    match = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", name)
    return int(match[1]) if match else _STREAMS.get(name)


@contextmanager
def _removed_at_the_end(scratch: Path) -> Iterator[None]:
    """Remove a scratch file at the end, also when a signal ends the process, which runs no `finally`.

    Only the main thread can see to that.
    """

    def remove_and_end(number: int, _: object) -> None:
        scratch.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    fatal = [number for number in _ENDINGS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, remove_and_end)
    try:
        yield
    finally:
        scratch.unlink(missing_ok=True)
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


def _is_read_only(target: Path) -> bool:
    """Tell whether a file is protected. Replacing it would succeed, since that only changes its folder."""
    return target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222)


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse now what `write_file` would refuse after the work."""
    target = Path(path).resolve()
    if _descriptor(path) is not None:
        return
    if target.is_dir():
        problem = errno.EISDIR
    elif target.exists() and not target.is_file():
        return
    elif not target.parent.is_dir():
        problem = errno.ENOTDIR if target.parent.exists() else errno.ENOENT
    elif _is_read_only(target) or not os.access(target.parent, os.W_OK):
        problem = errno.EACCES
    else:
        return
    raise InputError(f"cannot write {path}: {os.strerror(problem)}")


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace a file in one step, so that an interruption leaves the old one or the new one.

    Text is written as UTF-8. A device, a pipe or standard output is written to as it is. A failure, such as a
    full disk, is an `InputError`.

    >>> write_file("note.txt", "done")
    """
    data = content.encode() if isinstance(content, str) else content
    try:
        if (descriptor := _descriptor(path)) is not None:
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
            return
        if Path(path).exists() and not Path(path).is_file():  # a device or a pipe must not be replaced
            Path(path).write_bytes(data)
            return
        target = Path(path).resolve()
        if _is_read_only(target):
            raise InputError(f"cannot write {path}: it is read-only")
        scratch = target.with_name(f".{secrets.token_hex(6)}.part")
        with _removed_at_the_end(scratch):
            with scratch.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def comment_text(text: str) -> str:
    """Return one line of ASCII that ends no comment, in any of the languages, and starts no spreadsheet
    formula.
    """
    line = text.encode("unicode_escape").decode().replace("\\", "%").replace('"', "'")
    line = re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", line)
    return re.sub(r"[,;](?= *[=+@-])", r"\g<0>'", line)


def _cell(value: Any) -> str:
    text = str(value)
    is_number = re.fullmatch(r"-(inf|[\d.]+(e[+-]\d+)?([+-][\d.]+(e[+-]\d+)?)?i?|0x[\da-fxpi.+-]+)", text)
    return "'" + text if text[:1] in tuple("=+-@\t\r") and not is_number else text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]], comments: Sequence[str] = ()) -> str:
    """Return CSV in which no cell can be taken for a spreadsheet formula.

    The `comments` go first, each behind #.

    >>> print(csv_text(["f"], [["=1"]]))
    f
    '=1
    """
    out = io.StringIO()
    out.writelines(f"# {comment_text(comment)}\n" for comment in comments)
    csv.writer(out, lineterminator="\n").writerows(
        [header, *([_cell(value) for value in row] for row in rows)]
    )
    return out.getvalue()
