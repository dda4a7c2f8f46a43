"""sum_m u_m exp(-alpha (s - m)^2) over the m near s, for many s at once, and the transpose; in limbs.

The points of a block of cells share a window of the grid. Count from the block's centre: s = sigma, with
|sigma| < S, and m = delta + k, where k = baby a + b and 0 <= b < baby. Then the Gaussian is the product of

    the lead    exp(-alpha (sigma - delta)^2 - 1),
    Y^b         Y = exp(2 alpha (sigma - S)),
    G^|a|       G = exp(2 alpha baby (sigma - S)) for a >= 0, and exp(2 alpha baby (-sigma - S)) otherwise,
    the chirp   exp(1 - alpha (k^2 + 2 delta k - 2 S (b + baby |a|))).

The first three are below 1, and belong to the point. The chirp is the same in every block, and is scaled to a
sum below 1. So the sum over a is a product of matrices, and no number on the way exceeds 1. The points x and
-x share their factors: only the grid is mirrored. Three errors:

- Rounding. A product errs by L + 1 units, and an operand by 2; nothing magnifies either. `_rounding` counts
  the products behind a value, or behind all the cells that a batch of points is spread on.
- The factors are balls. Their midpoints change each Gaussian by a small share of itself.
- The errors of the u_m. Like those shares they count with the Gaussians' sum, below 1 + sqrt(pi / alpha).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb

from mpinterp.lazy import np
from mpinterp.numbers.fractions import Fractions, Scaled
from mpinterp.numbers.limbs import LimbArray
from mpinterp.numbers.precision import working
from mpinterp.numbers.rounding import binary_exponent, total
from mpinterp.running import mapped

_BATCH = 40  # the most points that are summed at once
_CHUNK = 24_000  # limbs in an array with a number for each point: the work then stays in the cache
_BLOCK = 0.4  # its cells, over w; a wider one shares more, and costs more bits


class Chunk(NamedTuple):
    """Batches of points, each from one block. Short ones are filled up with zeros."""

    starts: LimbArray  # of their windows in the padded grid
    points: LimbArray  # their indices, by batch and place; -1 for none
    factors: LimbArray  # the limbs of the lead, Y and both G, by batch and place


class Placed(NamedTuple):
    size: int
    chunks: list[Chunk]
    share: arb  # by which the product of a point's factors may be off


class Windows:
    """On a grid of `size` cells, mirrored at its ends, for -1/2 <= s <= size / 2.

    Every m within w + 1/2 of s counts. `prec` is the most bits that will be asked for.
    """

    def __init__(self, size: int, w: int, alpha: arb, prec: int) -> None:
        self.size = size
        self.w = w
        self.alpha = alpha
        self.prec = prec
        self.baby = math.isqrt(w) + 1  # a baby step is taken for both sides, and costs bits too
        self.giant = -(-(2 * w + 2 + int(_BLOCK * w)) // self.baby)
        self.span = self.baby * self.giant
        self.cells = self.span - 2 * w - 1  # in a block
        self._middle = self.giant // 2  # where a is 0
        self._reach = self.cells / 2 + 1  # S
        self._delta = self.baby * self._middle - w - self.cells / 2
        with working(prec + 32):
            chirp = [self._chirp_at(*divmod(j, self.baby)) for j in range(self.span)]
            self._gain = binary_exponent(total(chirp))
            self.weight = 1 + (arb.pi() / alpha).sqrt()
        self._accuracy = min(map(arb.rel_accuracy_bits, chirp))
        bits = prec + self._gain + 2 * self._rounding(prec).bit_length()
        self.arithmetic = Fractions.for_sums(max(self.giant, _BATCH) + 1, bits)
        self.length = self.arithmetic.length(bits)
        self._chirp = self.arithmetic.of_balls(chirp, self._gain, self.length)
        m = np.arange(-w, size // 2 + self.span) % (2 * size)
        folded = np.minimum(m, 2 * size - 1 - m)
        self._places = np.stack([folded, size - 1 - folded], axis=1)  # in the grid, for x and for -x

    def _chirp_at(self, row: int, b: int) -> arb:
        a = row - self._middle
        k = self.baby * a + b
        return (
            1 - self.alpha * (k * (k + 2 * self._delta) - 2 * self._reach * (b + self.baby * abs(a)))
        ).exp()

    def _rounding(self, length: int) -> int:
        return (length + 3) * (4 * self.span + _BATCH * (self.baby + 3))

    def _length_for(self, log_tolerance: int) -> int:
        """The limbs that keep the rounding below 2^log_tolerance, if all that is summed is below 1."""
        bits = self._gain + self._rounding(self.length).bit_length() - log_tolerance
        return min(self.length, self.arithmetic.length(bits))

    def _rounding_error(self, length: int, exponent: int) -> arb:
        return arb((self._rounding(length), exponent + self._gain + self.arithmetic.unit_exponent(length)))

    def _batches(self, blocks: LimbArray) -> Iterator[list[LimbArray]]:
        """Batches of about one size go together, so that few places are empty."""
        order = np.argsort(blocks, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)
        batches = [group[k : k + _BATCH] for group in groups for k in range(0, len(group), _BATCH)]
        batches.sort(key=len)
        while batches:
            count = _CHUNK // (self.length * max(len(batches[-1]), self.baby)) + 1
            yield batches[-count:]
            del batches[-count:]

    def place(self, positions: Sequence[arb]) -> Placed:
        # A window has half a cell to spare, far more than a position's radius or this rounding.
        starts = (np.array(list(map(float, positions))) + 0.25).astype(int) // self.cells * self.cells
        chunks = []
        accuracy = self._accuracy
        with working(self.prec + 8):
            twice = 2 * self.alpha
            both = (-2 * twice * self.baby * self._reach).exp()
            for batches in self._batches(starts):
                points = np.full((len(batches), len(batches[-1])), -1)
                balls: list[arb] = []
                for row, batch in zip(points, batches):
                    row[: len(batch)] = batch
                    centre = starts[batch[0]] + self.cells / 2
                    edge, peak = arb(centre + self._reach), arb(centre + self._delta)
                    for i in batch.tolist():
                        y = (twice * (positions[i] - edge)).exp()
                        giant = y**self.baby
                        off = positions[i] - peak
                        balls += (-1 - self.alpha * off * off).exp(), y, giant, both / giant
                accuracy = min(accuracy, *map(arb.rel_accuracy_bits, balls))
                factors = np.zeros((self.length, *points.shape, 4), np.float32)  # that holds every limb
                factors[:, points >= 0] = self.arithmetic.of_balls(balls, 0, self.length).reshape(
                    self.length, -1, 4
                )
                chunks.append(Chunk(starts[points[:, 0]], points, np.moveaxis(factors, 3, 0)))
            share = ((self.baby + self.giant + 2) * arb((1, 1 - accuracy))).expm1()
        return Placed(len(positions), chunks, share)

    def _giant_steps(self, up: LimbArray, down: LimbArray) -> LimbArray:
        """G^|a|, with the axes a, batch and place."""
        ratios = np.stack([up, down], axis=1)
        steps = np.zeros((len(up), 2 * self._middle + 1, *up.shape[1:]))
        steps[0, self._middle] = 2.0 ** (self.arithmetic.width - 1)
        powers = ratios
        for a in range(1, self._middle + 1):
            powers = self.arithmetic.times(powers, ratios) if a > 1 else ratios
            steps[:, self._middle + a], steps[:, self._middle - a] = powers[:, 0], powers[:, 1]
        return steps[:, : self.giant]

    def values(self, grid: Scaled, placed: Placed, tolerance: arb) -> Scaled:
        """The sums for x and for -x, point after point. Both errors are those of each entry."""
        arithmetic = self.arithmetic
        top = np.abs(grid.array[0] * 2.0**arithmetic.width + grid.array[1]).max() + 1
        shift = max(0, 2 * arithmetic.width - 1 - int(top).bit_length())
        exponent = grid.exponent - shift
        length = self._length_for(binary_exponent(tolerance) - exponent)
        limbs = np.ascontiguousarray(arithmetic.rescaled(grid.array, shift, length).T)
        chirp = self._chirp[:length]
        results = np.empty((length, placed.size, 2))

        def gather(chunk: Chunk) -> None:
            lead, y, up, down = np.ascontiguousarray(chunk.factors[:, :length], float)
            count = len(chunk.starts)
            places = self._places[np.arange(self.span)[:, None] + chunk.starts].reshape(self.span, -1)
            window = arithmetic.rows_times(limbs.take(places, axis=0), chirp)
            window = window.reshape(length, self.giant, self.baby, count, 2).transpose(0, 1, 3, 2, 4)
            raw = arithmetic.sums(window.reshape(length, self.giant, count, -1), self._giant_steps(up, down))
            terms = raw.reshape(length + 1, count, self.baby, 2, -1).transpose(2, 0, 3, 1, 4)
            value = arithmetic.carried(terms[-1].copy())
            for term in terms[-2::-1]:
                value = arithmetic.times(value, y[:, None], term)
            value = np.moveaxis(arithmetic.times(value, lead[:, None]), 1, 3)
            results[:, chunk.points[chunk.points >= 0]] = value[:, chunk.points >= 0]

        list(mapped(gather, placed.chunks, placed.size))
        blur = placed.share * arb((1, exponent)) + grid.error
        error = self._rounding_error(length, exponent) + self.weight * blur
        return Scaled(results, exponent + self._gain, error)

    def spread(self, weights: list[arb], placed: Placed, tolerance: arb) -> Scaled:
        """The transpose, for the weights' midpoints. The error is the sum of those of the grid."""
        arithmetic = self.arithmetic
        exponent = binary_exponent(_BATCH * max(map(arb.abs_upper, weights)))
        windows = 2 * sum(len(chunk.starts) for chunk in placed.chunks)
        length = self._length_for(binary_exponent(tolerance / windows) - exponent)
        limbs = arithmetic.of_balls(weights, exponent, length).reshape(length, -1, 2)
        chirp = self._chirp[:length]

        def scatter(chunk: Chunk) -> LimbArray:
            lead, y, up, down = np.ascontiguousarray(chunk.factors[:, :length], float)
            count, places = chunk.points.shape
            own = np.ascontiguousarray(np.moveaxis(limbs[:, chunk.points], 3, 1))
            rows = [arithmetic.times(own, lead[:, None])]  # an empty place has the lead 0
            for _ in range(self.baby - 1):
                rows.append(arithmetic.times(rows[-1], y[:, None]))
            steps = self._giant_steps(up, down).transpose(0, 3, 2, 1)
            babies = np.array(rows).transpose(1, 4, 3, 0, 2).reshape(length, places, count, -1)
            window = arithmetic.carried(arithmetic.sums(steps, babies)).reshape(length, count, self.span, 2)
            cells = window.transpose(2, 1, 3, 0).reshape(self.span, -1, length)
            return (
                arithmetic.rows_times(cells, chirp).reshape(length, self.span, count, 2).transpose(2, 1, 3, 0)
            )

        padded = np.zeros((*self._places.shape, length))
        for chunk, found in zip(placed.chunks, mapped(scatter, placed.chunks, placed.size)):
            for start, window in zip(chunk.starts.tolist(), found):
                padded[start : start + self.span] += window
        places = self._places.ravel()
        grid = np.array([np.bincount(places, limb, self.size) for limb in padded.reshape(-1, length).T])
        error = windows * self._rounding_error(length, exponent) + self.weight * placed.share * total(weights)
        return Scaled(grid, exponent + self._gain, error)
