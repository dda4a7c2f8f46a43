"""The stored Fast Leja points, and those found beyond them in this process.

`python -m mpinterp.nodes.rebuild` rebuilds the file. It holds little-endian binary64 numbers,
which are exact, with the bytes transposed (all first bytes, then all second, ...) and deflated.
"""

import struct
import zlib
from pathlib import Path

from mpinterp.running import long_job

STORED = 131_072
PATH = Path(__file__).with_name("fast_leja.bin")

_known: tuple[float, ...] = ()


def _stored(n: int) -> tuple[float, ...]:
    """Read the first n stored points without NumPy, whose import would take longer than a small job."""
    planes = zlib.decompress(PATH.read_bytes())
    data = bytearray(8 * n)
    for byte in range(8):
        data[byte::8] = planes[byte * STORED : byte * STORED + n]
    return struct.unpack(f"<{n}d", data)


def first(n: int) -> tuple[float, ...]:
    """Return the first n Fast Leja points on [-2, 2]."""
    global _known
    if len(_known) < min(n, STORED):
        _known = _stored(min(2 * n, STORED))
    if len(_known) < n:
        from mpinterp.nodes.fast_leja_search import continued

        with long_job("searching for Fast Leja points", n):
            _known = continued(_known, n)
    return _known[:n]


def encoded(points: tuple[float, ...]) -> bytes:
    data = struct.pack(f"<{STORED}d", *points)
    return zlib.compress(b"".join(data[byte::8] for byte in range(8)), 9)
