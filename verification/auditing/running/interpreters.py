"""A function in Octave or R. One process serves all calls, behind a driver in that language.

For a call, the file `source` holds a lambda. The file `arguments` holds binary64 numbers: for each array
its rows, its columns, a flag, its real parts and its imaginary parts. A byte on standard input starts the
call, and a marker on standard output ends it. The first line of the file `reply` is then a `ValueKind`, or
"error".
"""

import os
import queue
import re
import shutil
import subprocess
import tempfile
import threading
import time
from abc import abstractmethod
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any, ClassVar

import numpy as np

from mpinterp import Format, InputError
from verification.auditing.calling import languages
from verification.auditing.running import processes
from verification.auditing.running.code_under_test import (
    LOADING_TIME,
    TIMEOUT,
    Input,
    Reason,
    RunError,
    RunErrorKind,
)
from verification.auditing.running.functions import FunctionUnderTest, Parameter, Value, ValueKind
from verification.auditing.running.worker import MOST_OUTPUT

_MARKER = b"mpinterp-replied"
_CONTINUATION = re.compile(r"\.\.\.[^\n]*\n")
_HEADER = re.compile(r"^[ \t]*function\b(?:[^=(\n%#]*=)?\s*(\w+)[ \t]*(?:\(([^)]*)\))?", re.MULTILINE)


def _relay(stream: IO[bytes], prints: queue.SimpleQueue) -> None:
    """Pass on what is printed up to each marker; at the end None, or `MOST_OUTPUT` if it is too much."""
    text = bytearray()
    with stream:
        for line in iter(lambda: stream.readline(2**16), b""):
            if line.strip() == _MARKER:
                prints.put(text.decode(errors="replace"))
                text.clear()
            elif len(text) < MOST_OUTPUT:
                text += line
            else:
                prints.put(MOST_OUTPUT)
                return
    prints.put(None)


def _value(lines: list[str], printed: str) -> Value:
    if lines[0] == "error":
        raise RunError(RunErrorKind.EXCEPTION, "\n".join(lines[2:]), Reason(lines[1]))
    word, *warned = lines[0].split()
    form = ValueKind(word)
    if form is not ValueKind.NUMBERS:
        return Value(
            form, members=[int(key) if key.isdecimal() else key for key in lines[1:]], printed=printed
        )
    parts = np.array([float(word) for word in " ".join(lines[2:]).replace("NA", "nan").split()])
    numbers = parts.view(complex) if np.nan_to_num(parts[1::2]).any() else parts[::2]
    return Value(
        form, numbers, tuple(map(int, lines[1].split())), is_plain=True, printed=printed, warned=bool(warned)
    )


class Interpreted(FunctionUnderTest):
    """A function that an interpreter runs in a child process."""

    programs: ClassVar[tuple[str, ...]]
    package: ClassVar[str]
    formats: ClassVar[tuple[str, ...]]

    def __init__(self, path: str, name: str, format: Format, timeout: float | None) -> None:
        super().__init__(":".join(filter(None, (path, name))), format, timeout or TIMEOUT)
        self.has_file = bool(path)  # else the name is that of a package's function
        self.path = Path(path).absolute()
        self.symbol = name
        if path and not self.path.is_file():
            raise InputError(f"cannot load {path}: there is no such file")
        if format.name not in self.formats:
            raise InputError(
                f"{self.language.name} computes in {' or '.join(self.formats)}, not {format.name}"
            )
        program = next(filter(None, map(shutil.which, self.programs)), None)
        if program is None:
            raise InputError(
                f"{self.name} needs {self.programs[-1]}, which is not on the PATH. Install "
                f"{self.language.name}; "
                f"on Debian and Ubuntu with: apt install {self.package}"
            )
        self.program = program
        self.guard = processes.ProcessGuard()
        self.running: ExitStack | None = None
        self._start()

    @abstractmethod
    def _command(self) -> list[str]:
        """Prepare the folder, and give the driver's command."""

    @abstractmethod
    def _flag(self, array: np.ndarray) -> int: ...

    def _take_parameters(self, words: list[str]) -> None:
        """Record the function's parameters, as the driver lists them."""

    def _launch(self, running: ExitStack) -> None:
        self.folder = Path(running.enter_context(tempfile.TemporaryDirectory()))
        self.messages = running.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        command = self._command()
        told = {"FOLDER": self.folder, "FILE": self.path, "HOME": self.path.parent, "NAME": self.symbol}
        environment = os.environ | {f"MPINTERP_{key}": str(value) for key, value in told.items()}
        environment["TMPDIR"] = str(self.folder)  # R is ended before it can remove its own folder
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self.messages}
        self.process = self.guard.start(command, self.program, env=environment, **streams)
        assert self.process.stdin is not None
        self.orders = running.enter_context(self.process.stdin)
        running.callback(self.guard.end, self.process)
        self.prints: queue.SimpleQueue = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(self.process.stdout, self.prints), daemon=True).start()

    def _start(self) -> None:
        self.running = ExitStack()
        try:
            self._launch(self.running)
            (self.symbol, outputs, *words), _ = self._reply(LOADING_TIME)
        except BaseException as error:
            self.close()
            if isinstance(error, RunError):
                raise InputError(f"cannot load {self.name}: {error}") from None
            raise
        self.outputs = int(outputs)
        self._take_parameters(words)

    def _printed(self, seconds: float) -> str | None:
        """Return what is printed before the driver's next marker, or None if the process ends first."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            with suppress(queue.Empty):
                if (printed := self.prints.get(timeout=0.1)) != MOST_OUTPUT:
                    return printed
                break
            if processes.has_flooded(self.messages):
                break
        else:
            self.forget()
            raise self.timed_out()
        self.forget()
        raise self.flooded()

    def cpu_seconds(self) -> float:
        return processes.cpu_seconds(self.process)

    def _reply(self, seconds: float) -> tuple[list[str], str]:
        printed = self._printed(seconds)
        if printed is None:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(1)
            self.guard.end(self.process)
            message = f"{processes.how_it_ended(self.process.returncode)}\n{processes.tail(self.messages)}"
            message = message.replace(str(self.folder / "definitions.m"), self.path.name)
            message = message.replace(str(self.folder) + os.sep, "").partition("error: called from")[0]
            self.forget()
            raise RunError(RunErrorKind.CRASH, message.strip())
        return (self.folder / "reply").read_text(errors="replace").splitlines(), printed

    def evaluate(self, source: str, arguments: list[Any]) -> Value:
        if self.running is None:
            self._start()
        numbers: list[Any] = []
        for argument in arguments:
            array = np.atleast_2d(argument)
            numbers += [[*array.shape, self._flag(argument)], array.real.ravel("F"), array.imag.ravel("F")]
        np.concatenate(numbers).astype("<f8").tofile(self.folder / "arguments")
        (self.folder / "source").write_text(source + "\n", "utf-8")
        with suppress(OSError):  # the reply tells how it ended
            os.write(self.orders.fileno(), b"\n")
        return _value(*self._reply(self.timeout or TIMEOUT))

    def pasted(self, given: Input, names: Mapping[str, str]) -> tuple[list[str], list[str]]:
        where = f"{self.path}:{self.symbol}" if self.has_file else self.symbol
        printed = f", printed={self.convention.printed!r}" if self.convention.printed else ""
        arguments = ", ".join(names.values())
        return [], [f"result = v.result_of({where!r}, {arguments}, call={self.convention.source!r}{printed})"]

    def forget(self) -> None:
        if self.running is not None:
            self.running.close()
            self.running = None

    def close(self) -> None:
        self.forget()
        self.guard.close()


def _octave_parameters(listed: str, body: str) -> list[Parameter] | None:
    """Read a header's parameters. One is optional if the body gives it a value when it is missing."""
    words = [word.strip() for word in listed.split(",") if word.strip()]
    if words == ["varargin"]:
        return None
    parameters = []
    for word in words:
        name, has_default, _ = (part.strip() for part in word.partition("="))
        default = (
            rf"\b(nargin|exist)\b[^\n]*\n?[^\n]*?\b{re.escape(name)}\s*=(?!=)(?![^\n;]*\b{re.escape(name)}\b)"
        )
        if name != "varargin":
            parameters.append(Parameter(name, not (has_default or re.search(default, body))))
    return parameters


class Octave(Interpreted):
    """A function in Octave or MATLAB, which Octave runs."""

    language = languages.OCTAVE
    programs = ("octave-cli", "octave")
    package = "octave"
    formats = ("binary64", "binary32")

    def _command(self) -> list[str]:
        """Prepare the file so that any of its functions can be called, without a script before them."""
        text = self.path.read_text("utf-8-sig", "replace")
        text = re.sub(r"(?ms)^[ \t]*[%#]\{\s*$.*?^[ \t]*[%#]\}", "", text)  # block comments
        joined = _CONTINUATION.sub(lambda dots: " " * len(dots[0]), text)  # every position stays the same
        headers = {found[1]: found for found in _HEADER.finditer(joined)}
        self.symbol = self.symbol or (
            self.path.stem if self.path.stem in headers else next(iter(headers), "")
        )
        if self.symbol not in headers:
            raise InputError(f"cannot load {self.name}: it defines {', '.join(headers) or 'no function'}")
        header = headers[self.symbol]
        starts = sorted(found.start() for found in headers.values())
        end = next((start for start in starts if start > header.start()), len(text))
        self.parameters = _octave_parameters(header[2] or "", joined[header.end() : end])

        # In a function file the functions need no `end`, but only the first can be called. So ours goes
        # first.
        is_function_file = not re.search(r"(?m)^\s*[^\s%#]", text[: starts[0]])
        is_first = header.start() == starts[0]
        if is_function_file:
            reordered = f"{text[header.start() : end]}\n{text[: header.start()]}{text[end:]}"
            (self.folder / f"{self.symbol}.m").write_text(text if is_first else reordered, "utf-8")
        script = ""
        if not is_function_file:
            packages = "; ".join(re.findall(r"(?m)^\s*(pkg load [\w ]+)", text[: starts[0]]))
            script = packages + ";" + "\n" * text.count("\n", 0, starts[0]) + text[starts[0] :]
        (self.folder / "definitions.m").write_text(f"1; {script}\n", "utf-8")
        driver = Path(__file__).with_name("driver.m")
        return [self.program, "--quiet", "--norc", "--no-history", "--no-window-system", str(driver)]

    def _flag(self, array: np.ndarray) -> int:
        return self.format.name == "binary32"


class R(Interpreted):
    """A function in R, from a file or from a package."""

    language = languages.R
    programs = ("Rscript",)
    package = "r-base-core"
    formats = ("binary64",)

    def _command(self) -> list[str]:
        return [self.program, "--vanilla", str(Path(__file__).with_name("driver.R"))]

    def _flag(self, array: np.ndarray) -> int:
        return np.ndim(array)

    def _take_parameters(self, words: list[str]) -> None:
        named = [Parameter(word.rstrip("="), not word.endswith("=")) for word in words if word != "..."]
        self.parameters = None if words == ["..."] else named
