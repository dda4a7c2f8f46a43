"""The gridding in fixed point: a cosine transform and Gaussian windows, with roundings bounded in advance."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from math import isqrt
from operator import mul
from typing import NamedTuple

from flint import acb, arb

from mpinterp.engines.gridding import Gridding, Located
from mpinterp.lazy import np
from mpinterp.numbers.fractions import Fractions, Scaled
from mpinterp.numbers.limbs import LimbArray
from mpinterp.numbers.precision import working
from mpinterp.numbers.rounding import ball_exponent, total
from mpinterp.running import mapped

# Cosine sums on the grid t_m = (m + 1/2) pi / M, by one complex DFT of length N = M / 2, in limbs.
#
# `in_balls.py` derives that DFT, and its factors T_k = w^k + i w^5k.
#
# The DFT is Stockham's, and each stage is a product with the matrix of a short DFT, and then with twiddle
# factors. The input's moduli sum to at most 1, so no number on the way is larger. With L limbs, a tabulated
# factor is within 2 L + 9 units in each part, and a stage of radix r adds less than 3 (r + 4) (L + 5) to each
# modulus. An error is then summed into a result with the weight 1. Of the entries after stages with the
# radices
# r_1, ..., r_i, a result takes N / (r_1 ... r_i), which makes fewer than N in all.

_RADIX = 8
_CHUNK = 4096  # numbers that are worked on at a time, in the cache


class LimbCosineTransform:
    """The transform u_m = sum_{|k| <= d} b_|k| cos(k t_m), and its transpose, for d <= M / 2.

    Each result gets the limbs that a tolerance asks for, up to `length`.
    """

    def __init__(self, size: int, degree: int, arithmetic: Fractions, length: int) -> None:
        self.size = size
        self.degree = degree
        self._arithmetic = arithmetic
        self._length = length
        self._roots = self._unit_powers(4, size // 2)
        self._first = self._unit_powers(0.5, degree + 1)  # w^k
        self._fifth = self._unit_powers(2.5, degree + 1)

    def _unit_powers(self, turn: float, count: int) -> LimbArray:
        """Return exp(i pi turn k / M) for k < count. The axes are k, the limbs and the parts."""
        arithmetic = self._arithmetic
        step = isqrt(count) + 1
        with working(32 - arithmetic.unit_exponent(self._length)):
            roots = [acb(turn * k / self.size).exp_pi_i() for k in (*range(step), *range(0, count, step))]
        parts = arithmetic.of_balls([z.real for z in roots] + [z.imag for z in roots], 0, self._length)
        fine, coarse = np.split(parts.reshape(self._length, 2, -1), [step], axis=2)
        table = np.empty((coarse.shape[2], step, self._length, 2), np.float32)  # that holds every limb
        for i in range(0, len(table), rows := _CHUNK // step + 1):
            products = arithmetic.complex_times(coarse[:, :, i : i + rows, None], fine[:, :, None])
            table[i : i + rows] = products.transpose(2, 3, 0, 1)
        return table.reshape(-1, self._length, 2)[:count]

    def _rounding(self, length: int) -> int:
        """Bound the rounding error in units: that of the stages, and as much again for the input and the
        factors T_k.
        """
        return 3 * (_RADIX + 4) * (length + 5) * (self.size + 4)

    def _length_for(self, tolerance: arb, exponent: int) -> int:
        bits = self._rounding(self._length).bit_length() + exponent - ball_exponent(tolerance) + 1
        return min(self._length, self._arithmetic.length(bits))

    def _rounding_error(self, length: int, exponent: int) -> arb:
        return arb((self._rounding(length), exponent + self._arithmetic.unit_exponent(length)))

    def _dft(self, values: LimbArray) -> LimbArray:
        """Return sum_k values_k exp(2 pi i k n / N). The axes are the limbs, the parts and k."""
        length, _, n = values.shape
        done = 1
        while done < n:
            radix = min(_RADIX, n // done)
            indices = np.outer(np.arange(radix), np.arange(radix)) % radix * (n // radix)
            real, imag = _looked_up(self._roots, indices, length).swapaxes(0, 1)
            matrix = np.block([[real, imag], [-imag, real]])[:, :, None]
            results = np.empty((length, 2, n // radix // done, radix, done))
            stage = partial(self._stage, matrix, values.reshape(length, 2 * radix, 1, -1), results)
            list(mapped(stage, range(0, n // radix, _CHUNK // _RADIX), n))
            values = results.reshape(length, 2, n)
            done *= radix
        return values

    def _stage(self, matrix: LimbArray, values: LimbArray, results: LimbArray, start: int) -> None:
        arithmetic = self._arithmetic
        length, _, left, radix, done = results.shape
        part = values[..., start : start + _CHUNK // _RADIX]
        found = arithmetic.carried(arithmetic.sums(matrix, part)).reshape(length, 2, radix, -1)
        count = found.shape[3]
        row, column = divmod(start, done)
        if left > 1:
            powers = np.outer(np.arange(radix), np.arange(start, start + count) // done * done)
            found = arithmetic.complex_times(_looked_up(self._roots, powers, length), found)
        found = found.reshape(length, 2, radix, -1, min(count, done)).swapaxes(2, 3)
        results[:, :, row : row + found.shape[2], :, column : column + count] = found

    def _chunks(self) -> list[LimbArray]:
        """Divide the indices k into chunks.

        0 and N have the same place in the spectrum, so they are never in one.
        """
        return np.array_split(
            np.arange(self.degree + 1), self.degree // _CHUNK + 1 + (2 * self.degree == self.size)
        )

    def to_grid(self, terms: list[arb], tolerance: arb) -> Scaled:
        """Transform the midpoints of the b_k to the grid. The error is that of each u_m."""
        arithmetic = self._arithmetic
        half = self.size // 2
        exponent = ball_exponent(total(terms)) + 2
        length = self._length_for(tolerance, exponent)
        b = arithmetic.of_balls(terms, exponent, length)[:, None]
        spectrum = np.zeros((length + 1, 2, half))
        for k in self._chunks():
            (c, s), (c5, s5) = (
                arithmetic.times(_looked_up(table, k, length), b[..., k]).swapaxes(0, 1)
                for table in (self._first, self._fifth)
            )
            spectrum[:-1, :, k % half] += np.stack([c - s5, s + c5], axis=1)
            spectrum[:-1, :, -k % half] += np.stack([c + s5, c5 - s], axis=1) * (k > 0)
        ordered = self._dft(arithmetic.carried(spectrum)).swapaxes(1, 2).reshape(length, self.size)
        grid = np.empty_like(ordered)
        grid[:, 0::2] = ordered[:, :half]
        grid[:, 1::2] = ordered[:, : half - 1 : -1]
        return Scaled(grid, exponent, self._rounding_error(length, exponent))

    def from_grid(self, grid: Scaled, size: arb, tolerance: arb) -> Scaled:
        """Return sum_m u_m cos(k t_m), each with its error.

        `size` and the grid's error are sums of moduli.
        """
        arithmetic = self._arithmetic
        half = self.size // 2
        exponent = ball_exponent(size + grid.error)
        length = self._length_for(tolerance, exponent)
        u = arithmetic.rescaled(grid.array, grid.exponent - exponent, length)
        ordered = np.concatenate([u[:, 0::2], u[:, :0:-2]], axis=1)
        spectrum = self._dft(np.stack([ordered[:, 0::2], -ordered[:, 1::2]], axis=1))
        sums = np.zeros((length, self.degree + 1))
        for k in self._chunks():
            # Re(T_k S_k + T_-k S_-k) / 2, where T_-k = conj(w^k) + i conj(w^5k).
            (a, b), (c, d) = (spectrum[..., index % half].swapaxes(0, 1) for index in (k, -k))
            pairs = np.array([[a + c, d - b], [-b - d, c - a]]).transpose(2, 0, 1, 3)
            halves = arithmetic.rescaled(pairs, -1, length)
            for j, table in enumerate((self._first, self._fifth)):
                sums[:, k] += arithmetic.times(_looked_up(table, k, length), halves[:, j]).sum(axis=1)
        return Scaled(sums, exponent, grid.error + 4 * self._rounding_error(length, exponent))


def _looked_up(table: LimbArray, indices: LimbArray, length: int) -> LimbArray:
    """Look up entries of a table, and return them with the limbs and the parts as the first axes."""
    return np.ascontiguousarray(np.moveaxis(table[indices, :length], (-2, -1), (0, 1)), float)


# sum_m u_m exp(-alpha (s - m)^2) over the m near s, for many s at once, and the transpose; in limbs.
#
# The points of a block of cells share a window of the grid. Count from the block's centre: s = sigma, with
# |sigma| < S, and m = delta + k, where k = baby a + b and 0 <= b < baby. Then the Gaussian is the product of
#
#     the lead    exp(-alpha (sigma - delta)^2 - 1),
#     Y^b         Y = exp(2 alpha (sigma - S)),
#     G^|a|       G = exp(2 alpha baby (sigma - S)) for a >= 0, and exp(2 alpha baby (-sigma - S)) otherwise,
#     the chirp   exp(1 - alpha (k^2 + 2 delta k - 2 S (b + baby |a|))).
#
# The first three are below 1, and belong to the point. The chirp is the same in every block, and is scaled to
# a
# sum below 1. So the sum over a is a product of matrices, and no number on the way exceeds 1. The points x
# and
# -x share their factors: only the grid is mirrored. Three errors:
#
# - Rounding. A product errs by L + 1 units, and an operand by 2; nothing magnifies either. `_rounding` counts
#   the products behind a value, or behind all the cells that a batch of points is spread on.
# - The factors are balls. Their midpoints change each Gaussian by a small share of itself.
# - The errors of the u_m. Like those shares they count with the Gaussians' sum, below 1 + sqrt(pi / alpha).

_BATCH = 40  # the most points that are summed at once
_WINDOW_CHUNK = 24_000  # limbs in an array with a number for each point: the work then stays in the cache
_BLOCK = 0.4  # its cells, over w; a wider one shares more, and costs more bits


class Chunk(NamedTuple):
    """Batches of points, each from one block. Short ones are filled up with zeros."""

    starts: LimbArray  # of their windows in the padded grid
    points: LimbArray  # their indices, by batch and place; -1 for none
    factors: LimbArray  # the limbs of the lead, Y and both G, by batch and place


class Placed(NamedTuple):
    """Points that are sorted into chunks for the windows."""

    size: int
    chunks: list[Chunk]
    share: arb  # by which the product of a point's factors may be off


class Windows:
    """The Gaussian windows on a grid of `size` cells, mirrored at its ends, for -1/2 <= s <= size / 2.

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
            self._gain = ball_exponent(total(chirp))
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
        """Return the limbs that keep the rounding below 2^log_tolerance, if all that is summed is below 1."""
        bits = self._gain + self._rounding(self.length).bit_length() - log_tolerance
        return min(self.length, self.arithmetic.length(bits))

    def _rounding_error(self, length: int, exponent: int) -> arb:
        return arb((self._rounding(length), exponent + self._gain + self.arithmetic.unit_exponent(length)))

    def _batches(self, blocks: LimbArray) -> Iterator[list[LimbArray]]:
        """Group the points of the blocks into chunks.

        Batches of about one size go together, so that few places are empty.
        """
        order = np.argsort(blocks, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)
        batches = [group[k : k + _BATCH] for group in groups for k in range(0, len(group), _BATCH)]
        batches.sort(key=len)
        while batches:
            count = _WINDOW_CHUNK // (self.length * max(len(batches[-1]), self.baby)) + 1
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
        """Return G^|a|, with the axes a, batch and place."""
        ratios = np.stack([up, down], axis=1)
        steps = np.zeros((len(up), 2 * self._middle + 1, *up.shape[1:]))
        steps[0, self._middle] = 2.0 ** (self.arithmetic.width - 1)
        powers = ratios
        for a in range(1, self._middle + 1):
            powers = self.arithmetic.times(powers, ratios) if a > 1 else ratios
            steps[:, self._middle + a], steps[:, self._middle - a] = powers[:, 0], powers[:, 1]
        return steps[:, : self.giant]

    def values(self, grid: Scaled, placed: Placed, tolerance: arb) -> Scaled:
        """Return the sums for x and for -x, point after point. Both errors are those of each entry."""
        arithmetic = self.arithmetic
        top = np.abs(grid.array[0] * 2.0**arithmetic.width + grid.array[1]).max() + 1
        shift = max(0, 2 * arithmetic.width - 1 - int(top).bit_length())
        exponent = grid.exponent - shift
        length = self._length_for(ball_exponent(tolerance) - exponent)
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
        """Return the transpose, for the weights' midpoints. The error is the sum of those of the grid."""
        arithmetic = self.arithmetic
        exponent = ball_exponent(_BATCH * max(map(arb.abs_upper, weights)))
        windows = 2 * sum(len(chunk.starts) for chunk in placed.chunks)
        length = self._length_for(ball_exponent(tolerance / windows) - exponent)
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


class LimbGridding(Gridding):
    """The gridding in limbs, which are the digits of fixed-point numbers."""

    def __init__(self, degree: int, bits: int) -> None:
        super().__init__(degree, bits)
        self.windows = Windows(self.size, self.w, self.alpha, self.prec)
        self.transform = LimbCosineTransform(self.size, degree, self.windows.arithmetic, self.windows.length)

    def place(self, positions: list[arb]) -> Placed:
        return self.windows.place(positions)

    def values(self, series: list[arb], located: Located) -> list[arb]:
        with working(self.prec):
            size = total(series)
            if not size.is_finite() or size.is_zero():
                return [size] * len(located.slots)
            tolerance = size * arb((1, -self.bits - 4))
            terms = list(map(mul, map(arb.mid, series), self.phi))
            grid = self.transform.to_grid(terms, tolerance / self.windows.weight)
            grid = grid._replace(error=grid.error + 2 * sum(map(arb.rad, terms)))
            sums, exponent, error = self.windows.values(grid, located.placed, tolerance)
            sums = sums.reshape(len(sums), -1).take(located.slots, axis=1)
            return self.windows.arithmetic.to_balls(sums, exponent, error + 2 * self.error(series).rad())

    def moments(self, weights: list[arb], located: Located) -> list[arb]:
        with working(self.prec):
            size = total(weights)
            if not size.is_finite() or size.is_zero():
                return [size] * len(self.phi)
            by_slot = [arb(0)] * (2 * located.placed.size)
            for slot, weight in zip(located.slots, weights):
                by_slot[slot] += weight.mid()
            tolerance = size * arb((1, -self.bits - 4)) / self.phi[-1]
            grid = self.windows.spread(by_slot, located.placed, tolerance)
            sums = self.windows.arithmetic.to_balls(
                *self.transform.from_grid(grid, size * self.windows.weight, tolerance)
            )
            error = self.error(weights) + arb(0, sum(map(arb.rad, by_slot), arb(0)).upper())
            return [moment * phi + error for moment, phi in zip(sums, self.phi)]
