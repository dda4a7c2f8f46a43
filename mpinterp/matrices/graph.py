"""Which entries of b can affect which entries of f(A) b."""

from __future__ import annotations

from collections.abc import Iterator

from mpinterp.lazy import np
from mpinterp.numbers.matrix import Matrix, is_nonzero


def _closure(n: int, sources: np.ndarray, targets: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Return the indices that are reached from the mask `start` along the edges from `sources`
    to `targets`.
    """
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
    """Return where some A^k b may differ from 0, if b does so only at `start`. Elsewhere f(A) b is 0."""
    if start.all():
        return start
    edges = is_nonzero(A.data)
    return _closure(A.n, A.columns[edges], A.rows[edges], start)


def needed(A: Matrix, wanted: np.ndarray) -> np.ndarray:
    """Return the rows and columns on which the `wanted` entries of f(A) b depend."""
    edges = is_nonzero(A.data)
    return _closure(A.n, A.rows[edges], A.columns[edges], wanted)


def submatrix(A: Matrix, chosen: np.ndarray) -> Matrix:
    inside = chosen[A.rows] & chosen[A.columns]
    numbers = np.cumsum(chosen, dtype=np.int64) - 1
    return Matrix(int(chosen.sum()), numbers[A.rows[inside]], numbers[A.columns[inside]], A.data[inside])


def components(A: Matrix) -> np.ndarray:
    """Number the independent blocks of A, which no entry joins in either direction, and return each row's."""
    parents = list(range(A.n))

    def root(i: int) -> int:
        while parents[i] != i:
            parents[i] = parents[parents[i]]
            i = parents[i]
        return i

    edges = is_nonzero(A.data) & (A.rows != A.columns)
    for row, column in zip(A.rows[edges].tolist(), A.columns[edges].tolist()):
        parents[root(row)] = root(column)
    return np.unique([root(i) for i in range(A.n)], return_inverse=True)[1]


def blocks(A: Matrix, labels: np.ndarray) -> Iterator[tuple[np.ndarray, Matrix]]:
    """Yield the rows and the matrix of each block."""
    inside = np.flatnonzero(labels[A.rows] == labels[A.columns])
    parts = []
    for indices, own in ((np.arange(A.n), labels), (inside, labels[A.rows[inside]])):
        parts.append(np.split(indices[np.argsort(own, kind="stable")], np.cumsum(np.bincount(own))[:-1]))
    for rows, entries in zip(*parts):
        places = (np.searchsorted(rows, indices[entries]) for indices in (A.rows, A.columns))
        yield rows, Matrix(len(rows), next(places), next(places), A.data[entries])
