"""Binary64 bounds of log prod |x - x_i| in each gap between points of [-2, 2].

The function is concave in a gap. If it has value L and slope S at a probe, and its second derivative
is at most -C throughout the gap, its maximum there is at most L + S^2 / (2 C). A new point updates L,
S and C of every gap in O(n); a probe moves to its gap's maximum only when that gap may be the highest.
"""

from __future__ import annotations

from mpinterp.lazy import np


class Gaps:
    """The gaps between the points added so far, beginning with the ends of [-2, 2]. All is in binary64.

    `capacity` is the most points that will be added.

    >>> Gaps(5).contenders()
    [0]
    """

    def __init__(self, capacity: int) -> None:
        self.points = np.zeros(capacity + 2)
        self.points[:2] = (2, -2)
        self.count = 1
        self._rows = np.zeros((7, capacity + 1))
        self.left, self.right, self.probe, self.value, self.slope, self.bend, self.least_bend = self._rows
        self.left[0] = -2
        self.right[0] = 2
        self._climb(0)

    def _climb(self, i: int) -> None:
        """Move a probe to its gap's maximum, by Newton's method."""
        points = self.points[: self.count + 1]
        left = self.left[i]
        right = self.right[i]
        x = self.probe[i] if left < self.probe[i] < right else (left + right) / 2
        for _ in range(60):
            inverses = 1 / (x - points)
            slope = inverses.sum()
            bend = inverses @ inverses
            step = min(max(slope / bend, (left - x) / 2), (right - x) / 2)
            if abs(step) <= 1e-9 * (right - left) or x + step == x:
                break
            x += step
        else:
            inverses = 1 / (x - points)
            slope = inverses.sum()
            bend = inverses @ inverses
        farthest = np.maximum(np.abs(left - points), np.abs(right - points))
        self._rows[2:, i] = x, -np.log(np.abs(inverses)).sum(), slope, bend, (farthest**-2.0).sum()

    def containing(self, x: float) -> int | None:
        """The number of the gap that holds x; None if x is a point already, or lies outside.

        >>> Gaps(5).containing(1.5)
        0
        """
        inside = np.flatnonzero((self.left[: self.count] < x) & (x < self.right[: self.count]))
        return int(inside[0]) if len(inside) else None

    def summit(self, i: int) -> tuple[float, float]:
        """Where the product of distances is largest in gap i, and its natural logarithm there.

        >>> float(Gaps(5).summit(0)[0])
        0.0
        """
        self._climb(i)
        return self.probe[i] + self.slope[i] / self.bend[i], self.value[i]

    def add(self, i: int, x: float) -> None:
        """Add the point x, which lies in gap i.

        >>> gaps = Gaps(5)
        >>> gaps.add(0, 0.0)
        >>> gaps.containing(1.0)
        1
        """
        k = self.count
        self.probe[i] = self.left[i] - 1  # out of the way; it is placed anew below
        distances = self.probe[:k] - x
        self.value[:k] += np.log(np.abs(distances))
        self.slope[:k] += 1 / distances
        self.bend[:k] += distances**-2.0
        self.least_bend[:k] += np.maximum(np.abs(self.left[:k] - x), np.abs(self.right[:k] - x)) ** -2.0
        self.left[k] = x
        self.right[k] = self.right[i]
        self.right[i] = x
        self.probe[k] = -3
        self.points[k + 1] = x
        self.count = k + 1
        self._climb(i)
        self._climb(k)

    def split(self, x: float) -> None:
        """Add a point, if it lies in a gap.

        >>> gaps = Gaps(5)
        >>> gaps.split(0.0)
        >>> gaps.containing(1.0)
        1
        """
        if (i := self.containing(x)) is not None:
            self.add(i, x)

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper bounds of each maximum, with points that are wrong by up to 2^-50.

        Such a change moves the value by 2^-50 sum 1/|d| <= 2^-50 sqrt(k bend), and the slope by
        2^-50 bend. The terms in k cover the roundings of the sums.
        """
        k = self.count
        reach = np.sqrt((k + 1) * self.bend[:k])
        error = 2.0**-48 * (reach + 16.0 * (k + 1) ** 2)
        slope = np.abs(self.slope[:k]) + 2.0**-48 * (self.bend[:k] + k * reach)
        return self.value[:k] - error, self.value[:k] + error + slope**2 / (1.9 * self.least_bend[:k])

    def contenders(self) -> list[int]:
        """The numbers of the gaps that may hold the global maximum: several only at a tie, or near one.

        >>> Gaps(5).contenders()
        [0]
        """
        climbed: list[int] = []
        lower, upper = self._bounds()
        while True:
            waiting = np.setdiff1d(np.flatnonzero(upper >= lower.max()), climbed)
            if not len(waiting):
                return [i for i in climbed if upper[i] >= lower.max()]
            for i in waiting[np.argsort(-upper[waiting])[:8]].tolist():
                self._climb(i)
                climbed.append(i)
            lower, upper = self._bounds()
