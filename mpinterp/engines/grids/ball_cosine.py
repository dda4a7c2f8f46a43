"""Cosine sums on the grid t_m = (m + 1/2) pi / M, by one complex DFT of length M / 2.

Makhoul's order (even m ascending, then odd m descending) turns the grid into the equally spaced
angles (4 n + 1) pi / (2 M). Packing two neighbours as v_2n + i v_2n+1 halves the length again:

    v_2n + i v_2n+1 = sum_{|k| <= d} b_|k| T_k exp(2 pi i k n / L),   L = M / 2,
    T_k = w^k + i w^5k,   w = exp(i pi / (2 M)).
"""

from math import isqrt

from flint import acb, arb

from mpinterp.numbers.precision import working
from mpinterp.running import threaded


def _unit_powers(angle: arb, count: int) -> list[acb]:
    """exp(i pi angle k) for k < count. A running product would lose half a bit a step to wrapping."""
    step = isqrt(count) + 1
    fine = [acb(angle * k).exp_pi_i() for k in range(step)]
    coarse = [acb(angle * k).exp_pi_i() for k in range(0, count, step)]
    return [a * b for a in coarse for b in fine][:count]


def _dft(values: list[acb]) -> list[acb]:
    with threaded(len(values)):
        return acb.dft(values)


class BallCosineTransform:
    """u_m = sum_{|k| <= d} weights_|k| c_|k| cos(k t_m), and its transpose. Needs d <= M / 2."""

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
        """weights_k sum_m grid_m cos(k t_m), for k = 0, ..., d."""
        half = self.size // 2
        ordered = grid[0::2] + grid[:0:-2]
        with working(self.prec):
            spectrum = _dft([acb(a, -b) for a, b in zip(ordered[0::2], ordered[1::2])])
            return [
                (plus * spectrum[-k % half] + minus * spectrum[k % half]).real / 2
                for k, (plus, minus) in enumerate(zip(self.plus, self.minus))
            ]
