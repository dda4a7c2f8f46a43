"""Which entries of b can affect which entries of f(A) b."""

from __future__ import annotations

from mpinterp.lazy import np
from mpinterp.matrices.entries import Matrix, is_nonzero


def _closure(n: int, sources: np.ndarray, targets: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Those who are reached from the mask `start` along the edges from `sources` to `targets`."""
    order = np.argsort(sources, kind="stable")
    ends = targets[order].tolist()
    firsts = np.searchsorted(sources[order], np.arange(n + 1)).tolist()
    seen = start.tolist()
    waiting = np.flatnonzero(start).tolist()
    missing = n - len(waiting)
    while waiting and missing:
        node = waiting.pop()
        for end in ends[firsts[node] : firsts[node + 1]]:
            if not seen[end]:
                seen[end] = True
                missing -= 1
                waiting.append(end)
    return np.array(seen)


def reached(A: Matrix, start: np.ndarray) -> np.ndarray:
    """Where some A^k b may differ from 0, if b does so only at `start`. Elsewhere f(A) b is 0."""
    if start.all():
        return start
    edges = is_nonzero(A.data)
    return _closure(A.n, A.columns[edges], A.rows[edges], start)


def needed(A: Matrix, wanted: np.ndarray) -> np.ndarray:
    """The rows and columns on which the `wanted` entries of f(A) b depend."""
    edges = is_nonzero(A.data)
    return _closure(A.n, A.rows[edges], A.columns[edges], wanted)


def submatrix(A: Matrix, chosen: np.ndarray) -> Matrix:
    inside = chosen[A.rows] & chosen[A.columns]
    numbers = np.cumsum(chosen, dtype=np.int64) - 1
    return Matrix(int(chosen.sum()), numbers[A.rows[inside]], numbers[A.columns[inside]], A.data[inside])
