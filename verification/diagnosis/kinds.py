"""The kinds of cause. Their names are stable, and docs/checking.md explains each."""

from enum import Enum


class Kind(Enum):
    """A kind `is_bug` if a model of it may fail a result that rounding alone could explain."""

    is_bug: bool

    def __new__(cls, name: str, is_bug: bool = False) -> "Kind":
        kind = object.__new__(cls)
        kind._value_ = name
        kind.is_bug = is_bug
        return kind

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
