"""Bounds of the scores log prod |c - x_i| of candidates c, at O(sqrt n) for each new point x_i.

[-2, 2] is cut into about sqrt n cells, equal in angle. A point is near a cell if it lies in it or in
a neighbour. Near points act on each candidate directly. Far points act on a few Chebyshev points of
the cell, from which the candidates interpolate. Between such evaluations a cell keeps only an upper
bound: a far point's term is concave on the cell, and so lies below its tangent at the centre, and a
near point's term is at most that of the cell's farther end.

Errors of a score after k points, with u = 2^-53:

- A far point is 2.2 half-widths from the centre or more, so its term's Chebyshev coefficients fall
  by rho > 4 each, and interpolation misses at most 4 rho^-r / (r (1 - 1 / rho)) < 8 u, for r = 24.
- Each far sum takes k roundings of u M, M being the largest so far. Interpolation multiplies that by
  under 3.1, and adds fewer than 10^4 roundings of its own. M is measured, with room for its drift.
- A near sum has m terms below 35 in size, and so errs by less than 35 m^2 u.

`margin` is more than twice their sum. M is at least the size of the upper bounds, so that it covers
their roundings as well.
"""

import bisect
import math

import numpy as np

_ORDER = 24
_DEGREES = np.arange(_ORDER)
_ANGLES = np.pi * (_DEGREES + 0.5) / _ORDER
_TO_SERIES = np.cos(np.outer(_DEGREES, _ANGLES)) * np.where(_DEGREES, 2, 1)[:, None] / _ORDER
_EDGE_ROUNDING = 2.0**-50  # more than a centre and a half-width can miss an edge by
_MEASURED_EVERY = 32  # so many far factors, each above 2^-25, stay within the range of binary64


def _log_product(factors: np.ndarray) -> float:
    """Return the logarithm of a product.

    Sixteen factors between 2^-50 and 4 stay in range, and their product costs far less than logarithms.
    """
    cut = len(factors) // 16 * 16
    products = np.multiply.reduce(factors[:cut].reshape(16, -1))
    return np.add.reduce(np.log(np.abs(products))) + math.log(abs(math.prod(factors[cut:].tolist())))


def cell_edges(n: int) -> np.ndarray:
    count = math.isqrt(2 * n)
    return -2 * np.cos(np.pi * np.arange(count + 1) / count)


class _Cell:
    """A column of `table` holds a candidate, its sum over the near points, and its interpolation weights."""

    def __init__(self, centre: float, half_width: float, near: np.ndarray, candidates: np.ndarray) -> None:
        self.centre = centre
        self.half_width = half_width
        self.near = near
        self.count = len(candidates)
        self.table = np.empty((2 + _ORDER, self.count + 8))
        near_sums = np.log(np.abs(candidates[:, None] - near)).sum(axis=1)
        angles = np.arccos(np.clip((candidates - centre) / half_width, -1, 1))
        weights = np.cos(np.outer(angles, _DEGREES)) @ _TO_SERIES
        self.table[:, : self.count] = np.vstack([candidates, near_sums, weights.T])

    @property
    def candidates(self) -> np.ndarray:
        return self.table[0, : self.count]

    def add(self, candidate: float) -> None:
        if self.count == self.table.shape[1]:
            self.table = np.hstack([self.table, self.table])
        angle = math.acos(max(-1, min(1, (candidate - self.centre) / self.half_width)))
        column = self.table[:, self.count]
        column[:2] = candidate, _log_product(candidate - self.near)
        column[2:] = np.cos(angle * _DEGREES) @ _TO_SERIES
        self.count += 1

    def remove(self, candidate: float) -> None:
        i = (self.candidates == candidate).argmax()
        self.count -= 1
        self.table[:, i] = self.table[:, self.count]

    def include(self, point: float) -> None:
        self.table[1, : self.count] += np.log(np.abs(self.candidates - point))
        self.near = np.concatenate((self.near, (point,)))

    def scores(self, far: np.ndarray) -> np.ndarray:
        return self.table[1, : self.count] + far @ self.table[2:, : self.count]


class ScoreCells:
    """The candidates' scores against the `known` points, laid out for a search up to n points.

    `doubts` says by how much each candidate's true score may differ from that of the binary64 numbers.
    """

    def __init__(
        self, known: np.ndarray, candidates: np.ndarray, n: int, doubts: np.ndarray | float = 0.0
    ) -> None:
        edges = cell_edges(n)
        count = len(edges) - 1
        self.centres = (edges[1:] + edges[:-1]) / 2
        self.half_widths = np.diff(edges) / 2
        self.edges = edges[1:-1].tolist()
        self.offsets = np.outer(np.cos(_ANGLES), self.half_widths)
        self.far, self.scratch = np.zeros((2, _ORDER, count))
        self.pending = np.ones((_ORDER, count))  # the latest far factors, which are not in `far` yet
        self.upper = np.full(count, np.inf)
        self.slope = np.zeros(count)
        self.doubts = np.zeros(count)
        np.maximum.at(self.doubts, np.searchsorted(self.edges, candidates), doubts)
        self.cells = []
        points = np.sort(known)
        candidates = np.sort(candidates)
        homes = np.searchsorted(self.edges, points)
        members = np.split(candidates, np.searchsorted(candidates, self.edges, side="right"))
        for g, (centre, half_width) in enumerate(zip(self.centres.tolist(), self.half_widths.tolist())):
            low, high = np.searchsorted(homes, [g - 1, g + 2])
            self.cells.append(_Cell(centre, half_width, points[low:high], members[g]))
            gaps = centre - np.concatenate([points[:low], points[high:]])
            self.far[:, g] = [_log_product(gaps + offset) for offset in self.offsets[:, g]]
        self.points = len(points)
        self.most_near = max(len(cell.near) for cell in self.cells)
        self.largest = 0.0
        self._measure()

    def _measure(self) -> None:
        self.far += np.log(np.abs(self.pending))
        self.pending.fill(1)
        of_bounds = (np.abs(self.upper) + np.abs(self.slope)).max(where=np.isfinite(self.upper), initial=0)
        self.largest = max(self.largest, max(np.abs(self.far).max(), of_bounds) + 35 * _MEASURED_EVERY)
        near = self.most_near + _MEASURED_EVERY
        self.margin = 2.0**-49 * ((self.points + 10_000) * self.largest + 35 * near**2)

    def scores(self, g: int) -> np.ndarray:
        return self.cells[g].scores(self.far[:, g] + np.log(np.abs(self.pending[:, g])))

    def contenders(self) -> list[float]:
        """Return the candidates that may have the highest score."""
        bounds = self.upper + np.abs(self.slope) + self.doubts
        floor = -math.inf
        scored = {}
        while bounds[g := int(bounds.argmax())] > floor:
            scored[g] = self.scores(g)
            self.upper[g] = scored[g].max(initial=-np.inf)
            self.slope[g] = 0
            bounds[g] = -np.inf
            floor = max(floor, self.upper[g] - self.doubts[g] - self.margin)
        contenders = []
        for g, scores in scored.items():
            least = floor - self.doubts[g]
            if self.upper[g] >= least:
                contenders += self.cells[g].candidates[scores >= least].tolist()
        return contenders

    def add(self, candidate: float) -> None:
        """Return a new candidate, which is exact."""
        g = bisect.bisect_left(self.edges, candidate)
        self.cells[g].add(candidate)
        self.upper[g] = np.inf

    def take(self, x: float) -> None:
        """Make that candidate a point."""
        g = bisect.bisect_left(self.edges, x)
        self.cells[g].remove(x)
        near = slice(max(g - 1, 0), g + 2)
        for cell in self.cells[near]:
            cell.include(x)
            self.most_near = max(self.most_near, len(cell.near))
        gaps = self.centres - x
        terms = np.add(self.offsets, gaps, out=self.scratch)
        terms[:, near] = 1
        self.pending *= terms
        distances = np.abs(gaps)
        distances[near] += self.half_widths[near] + _EDGE_ROUNDING
        self.upper += np.log(distances)
        gaps[near] = np.inf
        self.slope += self.half_widths / gaps
        self.points += 1
        if self.points % _MEASURED_EVERY == 0:
            self._measure()
