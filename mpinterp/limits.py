"""Limits on input, far above real use, so that a typing error is refused instead of run."""

import operator
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from mpinterp.exceptions import InputError

MAX_NODES = 10_000_000
MAX_DPS = 100_000
MAX_PREC = 4_000_000  # bits of working precision
MAX_DIGITS = 200_000  # characters in one written number
MAX_DECIMAL_EXPONENT = 1_000_000
MAX_BINARY_EXPONENT = 4_000_000
MAX_FORMULA_LENGTH = 10_000
MAX_FORMULA_DEPTH = 100
MAX_FILE_BYTES = 2**30  # on disk, and again once unpacked
MAX_ROWS = 20_000_001  # the grid of MAX_NODES nodes
MAX_LOG_LINES = 100_000  # of a text, besides the rows of its tables

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUP_ROOT = Path("/sys/fs/cgroup")


def checked_count(value: Any, name: str, least: int = 1, most: int = MAX_NODES) -> int:
    """Return `value` as an int, or say why it is no usable count."""
    try:
        count = operator.index(value)
    except TypeError:
        count = None
    if count is None or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if count < least:
        raise InputError(f"{name} must be at least {least}, not {max(count, -(10**18))}")
    if count > most:
        raise InputError(f"{name} is above the limit of {most:,}")
    return count


def _group_limits() -> Iterator[int]:
    """Yield the limits of this process's control groups, and of the groups above them, on Linux."""
    own = ["/"]
    with suppress(OSError):
        lines = (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines())
        own += [line[2] for line in lines if len(line) == 3 and (not line[1] or "memory" in line[1])]
    for path in map(PurePosixPath, own):
        for group in (path, *path.parents):
            for name in (f"./{group}/memory.max", f"memory/{group}/memory.limit_in_bytes"):
                with suppress(ValueError, OSError):
                    yield int((_GROUP_ROOT / name).read_text())


def available_memory() -> int | None:
    """Return the bytes that this process may use, or None where the system does not say."""
    sizes = list(_group_limits())
    with suppress(AttributeError, OSError):
        import psutil

        sizes.append(psutil.virtual_memory().total)
    with suppress(ImportError):
        import resource

        sizes.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((size for size in sizes if size > 0), default=None)


def require_memory(needed: float, job: str, remedy: str = "use fewer nodes or fewer digits") -> None:
    """Refuse a job that cannot fit: FLINT ends the process when an allocation fails.

    `needed` is its forecast in bytes. The `InputError` names the `job`, and ends with the `remedy`.

    >>> require_memory(1e6, "a small job")
    """
    if needed < 2**28:
        return
    available = available_memory()
    if available is not None and needed > available:
        raise InputError(
            f"{job} needs about {needed / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB are "
            f"available; {remedy}"
        )
