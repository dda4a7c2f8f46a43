"""The gridding in fixed point. Its roundings are bounded in advance, and are kept below the truncation."""

from operator import mul

from flint import arb

from mpinterp.engines.gridding import Gridding, Located
from mpinterp.engines.grids.limb_cosine import LimbCosineTransform
from mpinterp.engines.grids.limb_windows import Placed, Windows
from mpinterp.numbers.precision import working
from mpinterp.numbers.rounding import total


class LimbGridding(Gridding):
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
