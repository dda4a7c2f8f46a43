"""Child processes that leave nothing behind."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

import psutil

from mpinterp import InputError
from verification.auditing.running.worker import MOST_OUTPUT

_LEAST_SCRATCH = 2**23  # bytes; the largest problem takes a few million as text
_SHOWN = 1500  # bytes from the end of a code's own messages
# Reads the number of the process to guard, or 0 for none. Its input ends when we do, however that happens.
_GUARDIAN = """
import os, signal, subprocess, sys
last = int(["0", *sys.stdin][-1])
if last and os.name == "nt":
    subprocess.run(["taskkill", "/F", "/T", "/PID", str(last)])
elif last:
    os.killpg(last, signal.SIGKILL)
"""


def _tree(process: subprocess.Popen) -> list[psutil.Process]:
    """Return a running process and its descendants. An ended one may have lost its number to another."""
    if process.poll() is None:
        with suppress(psutil.Error):
            root = psutil.Process(process.pid)
            return [root, *root.children(recursive=True)]
    return []


def cpu_seconds(process: subprocess.Popen | None = None) -> float:
    """Return the CPU time of a running process, by default this one, with that of its ended children."""
    try:
        return sum(psutil.Process(process and process.pid).cpu_times()[:4])
    except psutil.Error:
        return 0.0


class ProcessGuard:
    """A guard that runs one child at a time, and ends it with this process even if this one is killed."""

    def __init__(self) -> None:
        self.guardian: subprocess.Popen | None = None

    def _guard(self, number: int) -> None:
        assert self.guardian is not None and self.guardian.stdin is not None
        with suppress(OSError):
            self.guardian.stdin.write(b"%d\n" % number)

    def start(self, command: Sequence[str], name: str, **options: Any) -> subprocess.Popen:
        """Start a child process.

        The process leads a group of its own, so that its children can be ended with it.
        """
        require_scratch_space()
        try:
            self.guardian = self.guardian or subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _GUARDIAN],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            process = subprocess.Popen(list(command), start_new_session=True, **options)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            is_here = os.path.isfile(name) and os.sep not in name
            hint = f"; for a program in this folder write ./{name}" if is_here else ""
            raise InputError(f"cannot start {name}: {cause}{hint}") from None
        self._guard(process.pid)
        return process

    def end(self, process: subprocess.Popen) -> None:
        """End the process and all its descendants.

        Its group holds those whose parents have died. Its tree holds those that left the group, and on
        Windows, which has no groups, all of them.
        """
        descendants = _tree(process)[1:]
        with suppress(ProcessLookupError, PermissionError):
            if hasattr(os, "killpg"):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        for descendant in descendants:
            with suppress(psutil.Error):
                descendant.kill()
        process.wait()
        self._guard(0)

    def close(self) -> None:
        if self.guardian is not None and self.guardian.stdin is not None:
            self.guardian.stdin.close()
            with suppress(subprocess.TimeoutExpired):  # a fork of this process may hold its input open
                self.guardian.wait(1)
            self.guardian.kill()
            self.guardian.wait()
            self.guardian = None


def has_flooded(*files: IO[bytes]) -> bool:
    """Tell whether a process has written more to these files than any code needs to."""
    return sum(os.fstat(file.fileno()).st_size for file in files) > MOST_OUTPUT


def require_scratch_space() -> None:
    """Refuse to go on in a full temporary folder, where a code's input or output would be cut short."""
    try:
        folder = tempfile.gettempdir()
        is_full = shutil.disk_usage(folder).free < _LEAST_SCRATCH
    except OSError:
        raise InputError("no temporary folder can be written to; set TMPDIR to one") from None
    if is_full:
        raise InputError(f"the temporary folder {folder} is full; free it, or set TMPDIR to another")


def tail(file: IO[bytes]) -> str:
    """Return the end of what a process wrote, without the characters that would steer a terminal."""
    file.seek(max(0, os.fstat(file.fileno()).st_size - _SHOWN))
    return printable(file.read(_SHOWN).decode(errors="replace").strip())


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)


def how_it_ended(status: int) -> str:
    if status >= 0:
        return f"it ended with status {status}"
    with suppress(ValueError):
        return f"it crashed with {signal.Signals(-status).name} ({signal.strsignal(-status)})"
    return f"it was ended by signal {-status}"
