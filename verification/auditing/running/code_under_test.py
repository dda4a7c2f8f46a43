"""What every code under audit has in common, and what it may answer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple, Protocol

from mpinterp import Format
from verification.auditing.running.processes import cpu_seconds, printable
from verification.auditing.running.worker import MOST_OUTPUT

TIMEOUT = 30.0  # seconds for one call in another process, unless the user says otherwise
LOADING_TIME = 120.0  # seconds; importing JAX takes several
MOST_HANGS = 2  # calls that do not end, after which a code is not called again


class RunErrorKind(Enum):
    """Why a code gave no numbers. The values are the kinds of its cause."""

    EXCEPTION = "exception"
    CRASH = "crash"
    TIMEOUT = "timeout"
    OUTPUT = "output"


class Reason(Enum):
    """What an exception suggests."""

    REFUSAL = "refusal"  # the code may have meant it
    MISMATCH = "mismatch"  # it may want other arguments
    ACCIDENT = "accident"
    UNDEFINED = "undefined"  # it uses a name that does not exist, which is wrong however it is called
    ADAPTER = "adapter"  # our lambda raised it, outside the code


class RunError(Exception):
    """A run of the code that ended without numbers."""

    def __init__(self, kind: RunErrorKind, message: str, reason: Reason = Reason.ACCIDENT) -> None:
        super().__init__(printable(message))
        self.kind = kind
        self.reason = reason


class Input(Protocol):
    """One problem of any step. Its length is its size."""

    @property
    def title(self) -> str: ...

    @property
    def arguments(self) -> Sequence[Any]:
        """Exact numbers, lists of them, or lists of rows, in the order of the step's parameters."""

    def program_input(self, format: Format) -> str: ...

    def __len__(self) -> int: ...


class Output(NamedTuple):
    """The numbers that a run gave, and what else it changed."""

    numbers: Any
    changed: Sequence[int] = ()  # the positions of the arguments that the code overwrote
    earlier: Any = None  # what the result of the call before holds now, if this call changed it


class CodeUnderTest(ABC):
    """A user's code, which can be run on problems."""

    def __init__(self, name: str, format: Format, timeout: float | None) -> None:
        self.name = printable(name)
        self.format = format
        self.timeout = timeout
        self.hangs = 0  # the calls that ran out of time, or printed without end

    @abstractmethod
    def run(self, given: Input) -> Output:
        """Run the code on one problem, and raise `RunError` if it gives no answer."""

    @abstractmethod
    def pasted(self, given: Input, names: Mapping[str, str]) -> tuple[list[str], list[str]]:
        """Return the imports of a test, and its lines that set `result`.

        `names` are the test's for the step's.
        """

    def forget(self) -> None:  # noqa: B027  (a program remembers nothing)
        """Make the next call as if it were the first."""

    def close(self) -> None:  # noqa: B027  (a function here holds nothing)
        """End whatever still runs."""

    def cpu_seconds(self) -> float:
        """Return a clock of the CPU time that calls take."""
        return cpu_seconds()

    def timed_out(self) -> RunError:
        self.hangs += 1
        return RunError(RunErrorKind.TIMEOUT, f"it gave no answer in {self.timeout:g} s")

    def flooded(self) -> RunError:
        self.hangs += 1
        return RunError(RunErrorKind.OUTPUT, f"it printed more than {MOST_OUTPUT:,} bytes")
