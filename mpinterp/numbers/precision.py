"""Working precision: the only code that sets it, and the one loop that raises it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

from flint import ctx
from mpmath import libmp, mp

from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.limits import MAX_DPS

T = TypeVar("T")

DEFAULT_HEADROOM = 16_384  # bits above mp.prec, unless maxprec= says otherwise
GUARD = 44  # bits above mp.prec in a first pass: covers sums of 10^7 terms and mild cancellation

_MOST_BITS = libmp.dps_to_prec(MAX_DPS + 10)

# Both libraries keep their precision in one variable for all threads.
LOCK = threading.RLock()


@contextmanager
def working(prec: int, terms: int | None = None) -> Iterator[None]:
    """Run Arb at `prec` bits, and its power series at `terms` terms."""
    with LOCK:
        saved = ctx.prec, ctx.cap
        try:
            ctx.prec = prec
            ctx.cap = terms or ctx.cap
            yield
        finally:
            ctx.prec, ctx.cap = saved


class _Target(NamedTuple):
    """The precision that is asked for, and whether warnings about zeros are kept back."""

    prec: int | None = None
    is_quiet: bool = False


_OWN_TARGET: ContextVar[_Target] = ContextVar("target precision", default=_Target())  # noqa: B039


@contextmanager
def at_precision(prec: int | None, quiet: bool = False) -> Iterator[None]:
    """Give this thread's results `prec` bits, without touching `mp.prec`, which all threads share.

    None goes back to `mp.prec`. `quiet` holds back mpinterp's warnings in this thread, which `warnings`
    cannot do safely.

    >>> from mpinterp import sample
    >>> with at_precision(4):
    ...     sample("1/x", 3)
    mpf('0.34375')
    """
    token = _OWN_TARGET.set(_Target(prec, quiet or is_quiet()))
    try:
        yield
    finally:
        _OWN_TARGET.reset(token)


def is_quiet() -> bool:
    return _OWN_TARGET.get().is_quiet


def target_precision() -> int:
    """Return the bits that results are rounded to: `mp.prec`, unless `at_precision` says otherwise.

    >>> with at_precision(100):
    ...     target_precision()
    100
    """
    if (own := _OWN_TARGET.get().prec) is not None:
        return own
    with LOCK:  # another thread may have raised mp.prec to call a user's function
        prec = mp.prec
    if prec > _MOST_BITS:
        raise InputError(f"mp.dps = {mp.dps:,} is above the limit of {MAX_DPS:,}")
    return prec


class Retry(NamedTuple):
    """What an attempt returns when its balls are too wide."""

    obstacle: str  # what is unproven
    more: int | None = None  # further bits that should do; None if unknown
    hopeless: bool = False  # `more` is trusted enough to give up on, should it pass the ceiling
    fallback: Any = None  # a weaker result, to return in place of an error


def refine(
    attempt: Callable[[int], T | Retry],
    maxprec: int | None = None,
    start: int = 0,
    remedy: str = "lower mp.dps",
    guard: int = GUARD,
) -> T:
    """Call `attempt(bits)` with ever more bits until it returns a result, or `maxprec` is spent."""
    prec = target_precision()
    ceiling = maxprec or prec + DEFAULT_HEADROOM
    bits = min(max(start, prec + guard), ceiling)
    while True:
        with working(bits):
            outcome = attempt(bits)
        if not isinstance(outcome, Retry):
            return outcome
        # Growing by an eighth at least bounds the number of passes whatever the attempts predict.
        wanted = bits + (bits if outcome.more is None else max(outcome.more + 16, bits // 8))
        if bits >= ceiling or (outcome.hopeless and wanted > ceiling):
            if outcome.fallback is not None:
                return outcome.fallback
            need = f"about {wanted:,} bits" if outcome.hopeless else "more bits"
            raise PrecisionError(f"{outcome.obstacle}. It needs {need}, and maxprec is {ceiling:,}: {remedy}")
        bits = min(wanted, ceiling)
