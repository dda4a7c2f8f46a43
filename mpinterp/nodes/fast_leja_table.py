"""The stored Fast Leja points, and those found beyond them in this process.

`python -m mpinterp.nodes.fast_leja_table` rebuilds the file. It holds little-endian binary64 numbers,
which are exact, with the bytes transposed (all first bytes, then all second, ...) and deflated.
"""

import zlib
from pathlib import Path

import numpy as np

from mpinterp.nodes.fast_leja_search import START, continued

STORED = 131_072
PATH = Path(__file__).with_name("fast_leja.bin")

_known = np.empty(0)


def first(n: int) -> np.ndarray:
    """The first n Fast Leja points on [-2, 2]."""
    global _known
    if not len(_known):
        planes = np.frombuffer(zlib.decompress(PATH.read_bytes()), np.uint8).reshape(8, STORED)
        _known = planes.T.copy().view("<f8").ravel()
    if n > len(_known):
        _known = continued(_known, n)
    return _known[:n]


def rebuild() -> None:
    planes = continued(START, STORED).astype("<f8").view(np.uint8).reshape(STORED, 8).T
    scratch = PATH.with_suffix(".part")
    scratch.write_bytes(zlib.compress(planes.tobytes(), 9))
    scratch.replace(PATH)


if __name__ == "__main__":
    rebuild()
