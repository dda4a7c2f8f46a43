"""A Python function: in this process, or in a child that may crash."""

import keyword
import os
import pickle
import secrets
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Client
from typing import Any

from mpinterp import Format, InputError
from mpinterp.toolkit import as_the_caller
from verification.auditing.calling import languages
from verification.auditing.running import processes, worker
from verification.auditing.running.code_under_test import (
    LOADING_TIME,
    TIMEOUT,
    Input,
    Reason,
    RunError,
    RunErrorKind,
)
from verification.auditing.running.fresh_copy import clone
from verification.auditing.running.functions import FunctionUnderTest, Parameter, Value, ValueKind

_TAKEN = {*"xyaztkwpsuAbhv", "np", "row", "scipy", "sympy"}  # names that the lambdas use themselves
_STREAMS = threading.RLock()  # a call takes over sys.stdout, which all threads share


def _symbol(name: str) -> str:
    return name if name.isidentifier() and not keyword.iskeyword(name) and name not in _TAKEN else "your_code"


def _parameters(found: list[tuple[str, bool, bool]] | None) -> list[Parameter] | None:
    return None if found is None else [Parameter(*parameter) for parameter in found]


def _value(fields: dict[str, Any]) -> Value:
    return Value(ValueKind(fields.pop("form")), **fields)


class PythonFunction(FunctionUnderTest):
    """A function in Python."""

    def __init__(self, name: str, format: Format, timeout: float | None) -> None:
        super().__init__(name, format, timeout)
        self.language = languages.python(format)
        self.prec = None if format.dtype else format.precision  # for a call on mpmath's numbers
        self.imports: list[str] = []

    def _raised(self, text: str, reason: str) -> RunError:
        """Turn what `worker.described` says of an exception into the end of a run."""
        if reason == "flood":
            return self.flooded()
        if reason == Reason.ADAPTER.value:
            return RunError(
                RunErrorKind.OUTPUT, "its result has another form than on other problems", Reason.ADAPTER
            )
        return RunError(RunErrorKind.EXCEPTION, text, Reason(reason))

    def pasted(self, given: Input, names: Mapping[str, str]) -> tuple[list[str], list[str]]:
        copies = ", ".join(name if role == "h" else f"{name}.copy()" for role, name in names.items())
        modules = [name for name in ("sympy", "scipy.sparse") if f"{name}." in self.convention.source]
        imports = [*self.imports, *(f"import {name}" for name in modules)]
        if self.call_text.partition(": ")[2] == f"{self.symbol}({', '.join(names)})":
            return imports, [f"result = {self.symbol}({copies})"]
        return imports, [f"call = {self.call_text}", f"result = call({copies})"]


class _Late(BaseException):
    """The end of a call's time. It is no `Exception`, so that the user's code does not catch it."""


class LocalFunction(PythonFunction):
    """A Python function that runs in this process."""

    def __init__(self, function: Callable[..., Any], format: Format, timeout: float | None) -> None:
        super().__init__(str(getattr(function, "__name__", type(function).__name__)), format, timeout)
        if timeout is not None and not hasattr(signal, "setitimer"):
            raise InputError(
                'on Windows a function in this process cannot be timed out; pass it as "file.py:name"'
            )
        if timeout is not None and threading.current_thread() is not threading.main_thread():
            raise InputError('a function can be timed out only in the main thread; pass it as "file.py:name"')
        self.symbol = _symbol(self.name)
        self.parameters = _parameters(worker.parameters_of(function))
        self.pristine = clone(function)
        self.evaluator = worker.LambdaRunner(function, self.symbol)
        module = str(getattr(function, "__module__", None) or "__main__")
        is_global = getattr(function, "__qualname__", None) == self.symbol and module != "__main__"
        if is_global and all(part.isidentifier() for part in module.split(".")):
            self.imports = [f"from {module} import {self.symbol}"]
        else:
            self.imports = [f"# Import or define {self.symbol} here."]

    @contextmanager
    def _alarm(self) -> Iterator[None]:
        def ring(*_: Any) -> None:
            raise _Late

        if self.timeout is None:
            yield
            return
        handler = signal.signal(signal.SIGALRM, ring)
        earlier = signal.setitimer(signal.ITIMER_REAL, self.timeout)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, *earlier)
            signal.signal(signal.SIGALRM, handler)

    def evaluate(self, source: str, arguments: list[Any]) -> Value:
        try:
            with _STREAMS, self._alarm(), as_the_caller():
                return _value(self.evaluator(source, arguments, self.prec))
        except _Late:
            raise self.timed_out() from None
        except (Exception, SystemExit, worker.Flood) as error:
            raise self._raised(*worker.described(error)) from None

    def forget(self) -> None:
        self.evaluator = worker.LambdaRunner(clone(self.pristine), self.symbol)


def _address(folder: str) -> str:
    """Return an address at which the child can listen.

    A socket's path has room for only about 100 characters; Linux can do without one.
    """
    name = f"mpinterp-{secrets.token_hex(8)}"
    return {"win32": rf"\\.\pipe\{name}", "linux": f"\0{name}"}.get(sys.platform, os.path.join(folder, "s"))


class RemoteFunction(PythonFunction):
    """One child process serves all calls, and is started again after a crash or a timeout.

    It is no `multiprocessing.Process`, which under "spawn" would run the user's main script again.
    """

    def __init__(self, spec: str, format: Format, timeout: float | None) -> None:
        super().__init__(spec, format, timeout or TIMEOUT)
        self.spec = spec
        source, _, name = spec.rpartition(":")
        first, dot, rest = name.partition(".")
        self.holder = _symbol(first)
        self.symbol = self.holder + dot + rest
        if worker.is_file(source):
            self.imports = ["import runpy", f"{self.holder} = runpy.run_path({source!r})[{first!r}]"]
        else:
            self.imports = [f"from {source} import {first}" + (f" as {self.holder}" * (first != self.holder))]
        self.guard = processes.ProcessGuard()
        self.running: ExitStack | None = None
        self._start()

    def _connect(self, running: ExitStack) -> None:
        address = _address(running.enter_context(tempfile.TemporaryDirectory()))
        key = secrets.token_bytes(16)
        self.messages = running.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        command = [sys.executable, "-X", "faulthandler", worker.__file__]
        pipe = subprocess.PIPE
        self.process = self.guard.start(command, self.name, stdin=pipe, stdout=pipe, stderr=self.messages)
        running.callback(self.guard.end, self.process)
        assert self.process.stdin is not None and self.process.stdout is not None
        try:
            with self.process.stdout as signals:
                with self.process.stdin as orders:
                    pickle.dump((address, key, self.spec, self.holder), orders)
                signals.readline()
            self.connection = running.enter_context(Client(address, authkey=key))
        except (OSError, EOFError):
            raise self._crash() from None

    def _start(self) -> None:
        self.running = ExitStack()
        try:
            self._connect(self.running)
            self.parameters = _parameters(self._reply(LOADING_TIME))
        except BaseException as error:
            self.close()
            if isinstance(error, RunError):
                raise InputError(f"cannot load {self.name}: {error}") from None
            raise

    def _crash(self) -> RunError:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self.guard.end(self.process)
        message = f"{processes.how_it_ended(self.process.returncode)}\n{processes.tail(self.messages)}"
        self.forget()
        return RunError(RunErrorKind.CRASH, message.partition("\nExtension modules")[0].strip())

    def _reply(self, seconds: float) -> Any:
        deadline = time.monotonic() + seconds
        try:
            while not self.connection.poll(0.1):
                if self.process.poll() is not None:  # its own children may hold the connection open
                    raise self._crash()
                if processes.has_flooded(self.messages):
                    self.forget()
                    raise self.flooded()
                if time.monotonic() > deadline:
                    self.forget()
                    raise self.timed_out()
            message = self.connection.recv_bytes()
        except (OSError, EOFError):
            raise self._crash() from None
        try:
            succeeded, value = pickle.loads(message)
        except Exception:
            raise RunError(RunErrorKind.OUTPUT, "it returned an object that is no array of numbers") from None
        if not succeeded:
            raise self._raised(*value)
        return value

    def evaluate(self, source: str, arguments: list[Any]) -> Value:
        if self.running is None:
            self._start()
        with suppress(OSError):  # the reply tells how it ended
            self.connection.send((source, arguments, self.prec))
        return _value(self._reply(self.timeout or TIMEOUT))

    def cpu_seconds(self) -> float:
        return processes.cpu_seconds(self.process)

    def forget(self) -> None:
        if self.running is not None:
            self.running.close()
            self.running = None

    def close(self) -> None:
        self.forget()
        self.guard.close()
