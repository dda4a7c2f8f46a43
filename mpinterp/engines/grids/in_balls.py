"""The gridding in ball arithmetic, which accounts for its own roundings."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, chain, repeat
from math import isqrt
from operator import add, mul, pos
from typing import NamedTuple

from flint import acb, arb, arb_mat, arb_poly

from mpinterp.engines.gridding import Gridding, Located, gaussians
from mpinterp.numbers.precision import working
from mpinterp.running import threaded

# Cosine sums on the grid t_m = (m + 1/2) pi / M, by one complex DFT of length M / 2.
#
# Makhoul's order (even m ascending, then odd m descending) turns the grid into the equally spaced
# angles (4 n + 1) pi / (2 M). Packing two neighbours as v_2n + i v_2n+1 halves the length again:
#
#     v_2n + i v_2n+1 = sum_{|k| <= d} b_|k| T_k exp(2 pi i k n / L),   L = M / 2,
#     T_k = w^k + i w^5k,   w = exp(i pi / (2 M)).


def _unit_powers(angle: arb, count: int) -> list[acb]:
    """Return exp(i pi angle k) for k < count. A running product would lose half a bit a step to wrapping."""
    step = isqrt(count) + 1
    fine = [acb(angle * k).exp_pi_i() for k in range(step)]
    coarse = [acb(angle * k).exp_pi_i() for k in range(0, count, step)]
    return [a * b for a in coarse for b in fine][:count]


def _dft(values: list[acb]) -> list[acb]:
    with threaded(len(values)):
        return acb.dft(values)


class BallCosineTransform:
    """The transform u_m = sum_{|k| <= d} weights_|k| c_|k| cos(k t_m), and its transpose.

    Needs d <= M / 2.
    """

    def __init__(self, size: int, weights: list[arb], prec: int) -> None:
        self.size = size
        self.prec = prec
        with working(prec):
            angle = arb(1) / (2 * size)
            i = acb(0, 1)
            pairs = list(zip(_unit_powers(angle, len(weights)), _unit_powers(5 * angle, len(weights))))
            self.plus = [(a + i * b) * weight for (a, b), weight in zip(pairs, weights)]
            self.minus = [(a - i * b).conjugate() * weight for (a, b), weight in zip(pairs, weights)]

    def to_grid(self, series: list[arb]) -> list[arb]:
        half = self.size // 2
        with working(self.prec):
            spectrum = [acb(0)] * half  # indexed by -k, since Arb's DFT has the negative sign
            spectrum[0] = self.plus[0] * series[0]
            for k in range(1, len(series)):
                spectrum[-k % half] += self.plus[k] * series[k]
                spectrum[k % half] += self.minus[k] * series[k]
            ordered = [part for z in _dft(spectrum) for part in (z.real, z.imag)]
        grid = ordered.copy()
        grid[0::2] = ordered[:half]
        grid[1::2] = ordered[: half - 1 : -1]
        return grid

    def from_grid(self, grid: list[arb]) -> list[arb]:
        """Return weights_k sum_m grid_m cos(k t_m), for k = 0, ..., d."""
        half = self.size // 2
        ordered = grid[0::2] + grid[:0:-2]
        with working(self.prec):
            spectrum = _dft([acb(a, -b) for a, b in zip(ordered[0::2], ordered[1::2])])
            return [
                (plus * spectrum[-k % half] + minus * spectrum[k % half]).real / 2
                for k, (plus, minus) in enumerate(zip(self.plus, self.minus))
            ]


# The gridding in ball arithmetic, which accounts for its own roundings.
#
# The Gaussian is exp(-alpha (s - m)^2) = exp(-alpha s^2) y^m exp(-alpha m^2) with y = exp(2 alpha s).
# The last factor goes into the grid; what is left is a polynomial in y, and the points of one block
# of cells share its coefficients. Splitting y^m into baby and giant steps makes that a matrix product.
# The points x and -x, at angles t and pi - t, share their powers of y: only the grid is mirrored.

_BATCH = 40  # above this many rows Arb leaves dot products for a method that is slow on Gaussians


class Block(NamedTuple):
    """The distinct |x| that share one window of the grid."""

    start: int  # where the window begins in the padded grid
    indices: list[int]
    ratios: list[arb]  # y
    leads: list[arb]  # exp(-alpha s^2) y^m at the window's first m


def _powers(first: arb, ratio: arb, count: int) -> Iterator[arb]:
    return accumulate(repeat(ratio, count - 1), mul, initial=first)


class BallGridding(Gridding):
    """The gridding in Arb's balls."""

    def __init__(self, degree: int, bits: int) -> None:
        super().__init__(degree, bits)
        w = self.w
        n = 2 * self.size
        self.baby = math.isqrt(3 * w // 2) + 1  # a baby step costs about two giant ones
        self.giant = -(-(5 * w // 2 + 2) // self.baby)
        self.cells = self.baby * self.giant - 2 * w - 1  # in a block
        with working(self.factor_prec):
            chirp = gaussians(-self.alpha, self.size // 2 + self.cells + w + 1)
        with working(self.prec):
            chirp = list(map(pos, chirp))
        self.chirp = chirp[w:0:-1] + chirp  # the padded grid begins at m = -w
        folded = [min(m % n, (-1 - m) % n) for m in range(-w, len(chirp))]
        self.sides = folded, [self.size - 1 - m for m in folded]  # where it is in the grid, for x and for -x
        self.transform = BallCosineTransform(self.size, self.phi, self.prec)

    def place(self, positions: list[arb]) -> list[Block]:
        groups = defaultdict(list)
        for i, s in enumerate(positions):
            # A window has half a cell to spare, far more than s's radius or this rounding.
            groups[int(float(s) + 0.25) // self.cells * self.cells].append(i)
        blocks = []
        for start, members in groups.items():
            twice_first = arb(2 * (start - self.w))
            for k in range(0, len(members), _BATCH):
                batch = members[k : k + _BATCH]
                slopes = [self.alpha * positions[i] for i in batch]
                leads = [(a * (twice_first - positions[i])).exp() for a, i in zip(slopes, batch)]
                with working(self.prec):
                    ratios = [(a + a).exp() for a in slopes]
                blocks.append(Block(start, batch, ratios, leads))
        return blocks

    def _giant_steps(self, block: Block) -> arb_mat:
        """Return y^(a baby) for a < giant, a row for each point.

        Dot products then run across the whole Gaussian, and Arb spends few limbs on its tails.
        """
        rows = (_powers(arb(1), y**self.baby, self.giant) for y in block.ratios)
        return arb_mat(len(block.ratios), self.giant, list(chain.from_iterable(rows)))

    def values(self, series: list[arb], located: Located) -> list[arb]:
        grid = self.transform.to_grid([c.mid() for c in series])
        baby = self.baby
        results = {}
        with working(self.prec):
            error = 2 * self.error(series)
            padded = [[grid[m] * factor for m, factor in zip(side, self.chirp)] for side in self.sides]
            for block in located.placed:
                steps = self._giant_steps(block)
                window = slice(block.start, block.start + self.giant * baby)
                for sign, side in enumerate(padded):
                    sums = (steps * arb_mat(self.giant, baby, side[window])).entries()
                    for i, (y, lead) in enumerate(zip(block.ratios, block.leads)):
                        results[2 * block.indices[i] + sign] = (
                            arb_poly(sums[i * baby : (i + 1) * baby])(y) * lead + error
                        )
        return [results[slot] for slot in located.slots]

    def moments(self, weights: list[arb], located: Located) -> list[arb]:
        zero = arb(0)
        baby = self.baby
        with working(self.prec):
            by_slot = defaultdict[int, arb](arb)
            padded = [[zero] * len(self.chirp) for _ in self.sides]
            for slot, weight in zip(located.slots, weights):
                by_slot[slot] += weight.mid()
            for block in located.placed:
                steps = self._giant_steps(block).transpose()
                window = slice(block.start, block.start + self.giant * baby)
                for sign, side in enumerate(padded):
                    leads = (by_slot[2 * i + sign] * lead for i, lead in zip(block.indices, block.leads))
                    rows = list(chain.from_iterable(map(_powers, leads, block.ratios, repeat(baby))))
                    sums = (steps * arb_mat(len(block.leads), baby, rows)).entries()
                    side[window] = map(add, side[window], sums)
            grid = [zero] * self.size
            for places, side in zip(self.sides, padded):
                for m, value, factor in zip(places, side, self.chirp):
                    grid[m] += value * factor
            error = self.error(weights)
            return [moment + error for moment in self.transform.from_grid(grid)]
