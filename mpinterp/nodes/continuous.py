"""Continuous Leja points on [-2, 2]: each is the proven global maximiser of the product of distances."""

from __future__ import annotations

from math import prod

from flint import arb, ctx

from mpinterp.lazy import np
from mpinterp.numbers.rounding import log2_size

# Binary64 bounds of log prod |x - x_i| in each gap between points of [-2, 2].
#
# The function is concave in a gap. If it has value L and slope S at a probe, and its second derivative
# is at most -C throughout the gap, its maximum there is at most L + S^2 / (2 C). A new point updates L,
# S and C of every gap in O(n); a probe moves to its gap's maximum only when that gap may be the highest.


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
        """Return the number of the gap that holds x; None if x is a point already, or lies outside.

        >>> Gaps(5).containing(1.5)
        0
        """
        inside = np.flatnonzero((self.left[: self.count] < x) & (x < self.right[: self.count]))
        return int(inside[0]) if len(inside) else None

    def summit(self, i: int) -> tuple[float, float]:
        """Return where the product of distances is largest in gap i, and its natural logarithm there.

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
        """Return lower and upper bounds of each maximum, with points that are wrong by up to 2^-50.

        Such a change moves the value by 2^-50 sum 1/|d| <= 2^-50 sqrt(k bend), and the slope by
        2^-50 bend. The terms in k cover the roundings of the sums.
        """
        k = self.count
        reach = np.sqrt((k + 1) * self.bend[:k])
        error = 2.0**-48 * (reach + 16.0 * (k + 1) ** 2)
        slope = np.abs(self.slope[:k]) + 2.0**-48 * (self.bend[:k] + k * reach)
        return self.value[:k] - error, self.value[:k] + error + slope**2 / (1.9 * self.least_bend[:k])

    def contenders(self) -> list[int]:
        """Return the numbers of the gaps that may hold the global maximum: several only at a tie, or near
        one.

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


# Continuous Leja points on [-2, 2]: each the proven global maximiser of prod |x - x_i|.
#
# Earlier points enter as balls around their exact values, so no rounding steers the sequence. In a
# gap the maximiser is the one root of S(x) = sum 1 / (x - x_i), which an interval Newton step encloses.


def _maximiser(guess: float, points: list[arb]) -> arb:
    """Return an enclosure of the root of S in the gap of `guess`; NaN if none is proven."""
    x = arb(guess)
    for _ in range(ctx.prec.bit_length() + 4):
        inverses = [1 / (x - point) for point in points]
        slope = sum(inverses, arb(0))
        step = slope / sum(v * v for v in inverses)
        if log2_size(step) < 8 + log2_size(step.rad()) or log2_size(step) < -ctx.prec * 2 // 3:
            break
        x = (x + step).mid()
    region = x + arb(0, 2 * step.abs_upper())
    root = x + slope / sum((region - point) ** -2 for point in points)
    return root if region.contains(root) and abs(root - guess) < 2.0**-40 else arb.nan()


def leja_balls(n: int, symmetric: bool = False) -> list[arb] | None:
    """Return the first n points at the working precision, or None if that cannot decide a choice.

    If `symmetric`, the centre comes first, and each point is followed by its mirror image.
    """
    points = [arb(0), arb(2), arb(-2)] if symmetric else [arb(2), arb(-2), arb(0)]
    gaps = Gaps(n + 1)
    gaps.add(0, 0.0)
    while len(points) < n:
        close = gaps.contenders()
        if symmetric or len(points) == 3:  # mirror images tie exactly, and the right one wins
            close = [i for i in close if gaps.right[i] > 0]
        roots = [_maximiser(gaps.summit(i)[0], points) for i in close]
        best = 0
        if len(close) > 1:
            heights = [abs(prod((root - point for point in points), start=arb(1))) for root in roots]
            best = max(range(len(close)), key=lambda i: heights[i].mid())
            if not all(heights[best] > height for i, height in enumerate(heights) if i != best):
                return None
        i = close[best]
        root = roots[best]
        if not (root.rad() < 2.0**-54 and gaps.left[i] + 2.0**-50 < root < gaps.right[i] - 2.0**-50):
            return None
        points.append(root)
        gaps.add(i, float(root))
        if symmetric:
            points.append(-root)
            gaps.split(-float(root))
    return points[:n]
