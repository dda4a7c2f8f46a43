"""The kinds of cause. Their names are stable, and docs/checking.md explains each."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np


class Kind(Enum):
    """A kind `is_bug` if a model of it may fail a result that rounding alone could explain."""

    is_bug: bool

    def __new__(cls, name: str, is_bug: bool = False) -> "Kind":
        kind = object.__new__(cls)
        kind._value_ = name
        kind.is_bug = is_bug
        return kind

    @property
    def is_loss(self) -> bool:
        """Whether this is a loss of accuracy in a correct code, which its user may choose to accept."""
        return self in (Kind.UNSTABLE, Kind.ORDER, Kind.CANCELLATION)

    SLIP = "slip", True
    LENGTH = "length", True
    MISPLACED = "misplaced", True
    INTEGER = "integer", True
    SAMPLES = "samples", True
    NODES = "nodes", True
    CONVENTION = "convention", True
    LOWER_PRECISION = "lower-precision", True
    # A correct code, which fails all the same
    ORDER = "order"
    RANGE = "range"
    UNSTABLE = "unstable"
    CANCELLATION = "cancellation"
    # Of f(A) b
    STEP = "step", True
    FUNCTION = "function", True
    TRANSPOSED = "transposed", True
    SPECTRUM = "spectrum"
    COEFFICIENTS = "coefficients"
    # Of an audit
    STATE = "state"
    EXCEPTION = "exception"
    CRASH = "crash"
    TIMEOUT = "timeout"
    OUTPUT = "output"


class Cause(NamedTuple):
    """The cause of a failure. `text` says what was found and what to change."""

    kind: Kind
    text: str


def alternatives(causes: list[Cause]) -> list[Cause]:
    """Word causes that fit equally well, each as one of several."""
    words = ["either ", *["or, as likely, "] * len(causes)] if len(causes) > 1 else [""]
    return [Cause(cause.kind, word + cause.text) for word, cause in zip(words, causes)]


def entry_list(indices: Sequence[int] | np.ndarray) -> str:
    shown = ", ".join(map(str, indices[:4]))
    return shown + (f" and {len(indices) - 4} more" if len(indices) > 4 else "")


_WANTED: ContextVar[bool] = ContextVar("causes are wanted", default=True)


@contextmanager
def with_causes_wanted(are_wanted: bool = True) -> Iterator[None]:
    """Tell whether this thread searches for causes, which takes most of a failing check's time."""
    token = _WANTED.set(are_wanted)
    try:
        yield
    finally:
        _WANTED.reset(token)


without_causes = partial(with_causes_wanted, False)


def are_causes_wanted() -> bool:
    return _WANTED.get()
