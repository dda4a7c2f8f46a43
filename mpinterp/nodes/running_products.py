"""Which points may be next in Leja order, from a running product at every one: O(n) for each choice.

The points come as binary64 numbers of modulus at most 2, each part within 2^-52 of the truth. A
computed distance d is then within DELTA of the true one, so the running product U of d + DELTA is
an upper bound, up to its own roundings. The leader's true product is at least
U prod (1 - 2 DELTA / (d + DELTA)) >= U (1 - 2 DELTA sum 1 / d). Whoever reaches that contends.
"""

from __future__ import annotations

from mpinterp.lazy import np

DELTA = 2.0**-49
_FOLD = 16  # so many factors between DELTA and 5 cannot leave the range of binary64


class RunningProducts:
    """Upper bounds of the products at the unchosen points, as mantissas and exponents.

    `count` is the number of points with their copies.
    """

    def __init__(self, points: np.ndarray, count: int) -> None:
        self.all_points = points
        self.nearest = _nearest_gaps(points)
        self.chosen = np.empty(count, points.dtype)
        self.taken = 0
        self.indices = np.arange(len(points))
        self.points = points
        self.mantissas = np.ones(len(points))
        self.exponents = np.zeros(len(points), np.int64)
        self._fold()

    def _fold(self) -> None:
        """Drop the chosen points, whose mantissas are 0, and move the growth into the exponents."""
        live = self.mantissas > 0
        self.indices = self.indices[live]
        self.points = self.points[live]
        self.mantissas, growth = np.frexp(self.mantissas[live])
        self.exponents = self.exponents[live] + growth
        self.scratch = np.empty(len(self.points))
        self.gaps = self.scratch if self.points.dtype == float else np.empty_like(self.points)
        self.lag = self.exponents - self.exponents.max()
        self.weights = np.ldexp(1.0, np.maximum(self.lag, -200).astype(np.intc))
        self.steps = 0

    def _multiply(self, point: complex) -> None:
        if self.steps == _FOLD:
            self._fold()
        gaps = np.subtract(self.points, point, out=self.gaps)
        distances = np.abs(gaps, out=self.scratch)
        distances += DELTA
        self.mantissas *= distances
        self.steps += 1

    def _scores(self) -> tuple[np.ndarray, int]:
        """Return the bounds in a common unit, and the leader. Only bounds far behind it are overstated."""
        scores = np.multiply(self.mantissas, self.weights, out=self.scratch)
        leader = int(scores.argmax())
        if self.lag[leader] < -200 or not scores[leader]:
            self._fold()
            return self._scores()
        return scores, leader

    def take(self, indices: list[int]) -> None:
        for i in set(indices):
            self.mantissas[np.searchsorted(self.indices, i)] = 0
        for i in indices:
            self._multiply(self.all_points[i])
            self.chosen[self.taken] = self.all_points[i]
            self.taken += 1

    def contenders(self) -> list[int]:
        scores, leader = self._scores()
        index = int(self.indices[leader])
        k = self.taken
        top = scores[leader]
        scores[leader] = 0
        # k DELTA covers the roundings. The first test is cheap; the second is sharp.
        if scores.max() < top * (1 - k * DELTA * (1 + 3 / (self.nearest[index] + DELTA))):
            return [index]
        inverses = 1 / (np.abs(self.chosen[:k] - self.all_points[index]) + DELTA)
        floor = max(0, top * (1 - DELTA * (k + 3 * inverses.sum())))
        return [index, *self.indices[scores > floor].tolist()]


def _nearest_gaps(points: np.ndarray) -> np.ndarray:
    """Return a lower bound of each point's distance to any other."""
    order = np.argsort(points.real)
    steps = np.diff(points.real[order], prepend=-np.inf, append=np.inf)
    gaps = np.empty(len(points))
    gaps[order] = np.minimum(steps[:-1], steps[1:])
    return gaps
