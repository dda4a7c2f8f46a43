"""P(t) = sum_{|k| <= d} c_|k| e^{ikt} at arbitrary angles, and the transpose, with proven radii.

Gaussian gridding (Greengard and Lee, 2004). On N points t_m = (m + 1/2) h, h = 2 pi / N, let

    u_m = sum_k c_|k| phi_k e^{ik t_m},   phi_k = sqrt(pi / tau) e^{k^2 tau} / N.

With s = t / h - 1/2 and alpha = h^2 / (4 tau), P(t) ~ sum_m u_m exp(-alpha (s - m)^2). Two errors:

- Aliasing. By Poisson's formula the sum over all m multiplies c_k e^{ikt} by
  1 + sum_{l != 0} e^{-tau (2 k l N + l^2 N^2)} e^{i ...}. Term l is at most q^|l| in size, with
  q = exp(-tau N (N - 2 d)), so the error is at most 2 q / (1 - q) sum |c_k|.
- The window. Terms with |s - m| >= w + 1/2 are left out. Each is at most r = exp(-2 alpha (w + 1))
  times the one before it, so they add up to at most 2 max|u_m| exp(-alpha (w + 1/2)^2) / (1 - r),
  and max|u_m| <= phi_d sum |c_k|.

Both are multiples of sum |c_k|; `Gridding.truncation` is their joint factor. The transpose is the
case P(t) = cos(k t), weighted by g_j, so the same factor applies to sum |g_j|.

The subclasses in `grids/` take the sums, and add the errors of their own arithmetic.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import accumulate, repeat
from operator import mul
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from mpinterp.numbers.precision import working


class Located(NamedTuple):
    """Points as the gridding holds them, and the way back to their original order."""

    placed: Any  # the distinct |x|, as the subclass wants them
    slots: list[int]  # for each point: twice the index of its |x|, and 1 more if it is negative


def gaussians(rate: arb, count: int) -> list[arb]:
    """Return exp(rate k^2) for k < count."""
    steps = accumulate(repeat((2 * rate).exp()), mul, initial=rate.exp())
    return list(accumulate((next(steps) for _ in range(count - 1)), mul, initial=arb(1)))


def _angle(x: mpq) -> arb:
    """Return the t in [0, pi / 2] with x = 2 cos t. Unlike acos, this keeps its accuracy near x = 2."""
    top = int(x.numerator)
    twice = 2 * int(x.denominator)
    return 2 * (arb(twice - top) / (twice + top)).sqrt().atan()


class Gridding(ABC):
    """A way to evaluate series up to `degree` at any points, with errors of about 2^-bits sum |c_k|."""

    def __init__(self, degree: int, bits: int) -> None:
        n = 1 << max(3, (4 * degree - 1).bit_length())
        w = math.ceil((bits + 4) * math.log(2) * (n - degree) / (math.pi * (n - 2 * degree)))
        alpha = math.pi * (n - degree) / (n * w)  # this balances the two errors
        # Rounding is magnified by phi_d / phi_0, and by the lengths of the sums.
        lost = (math.pi * degree / n) ** 2 / alpha / math.log(2) + math.log2(n + 4 * w)
        self.prec = max(64, bits + math.ceil(lost))
        self.factor_prec = self.prec + (n + 4 * w).bit_length()  # exponents reach alpha m^2
        self.size = n // 2
        self.w = w
        self.alpha = arb(alpha)
        self.bits = bits
        with working(self.factor_prec):
            tau = (arb.pi() / n) ** 2 / self.alpha
            phi_0 = (arb.pi() / tau).sqrt() / n
            phi = [phi_0 * value for value in gaussians(tau, degree + 1)]
            q = (-tau * n * (n - 2 * degree)).exp()
            tail = (-self.alpha * (w + 0.5) ** 2).exp() / (1 - (-2 * self.alpha * (w + 1)).exp())
            self.truncation = 2 * q / (1 - q) + 2 * phi[-1] * tail
        self.phi = phi

    def locate(self, points: Sequence[mpq]) -> Located:
        """Prepare points of [-2, 2]."""
        sizes = list(map(abs, points))
        index_of = {size: i for i, size in enumerate(dict.fromkeys(sizes))}
        slots = [2 * index_of[size] + (x < 0) for x, size in zip(points, sizes)]
        with working(self.factor_prec):
            per_radian = self.size / arb.pi()
            half = arb(0.5)
            return Located(self.place([_angle(x) * per_radian - half for x in index_of]), slots)

    def error(self, balls: list[arb]) -> arb:
        """Return the truncation, and the balls' own radii.

        Those bypass the grid, where phi would magnify them.
        """
        return arb(0, (sum(map(abs, balls)) * self.truncation + sum(map(arb.rad, balls))).upper())

    @abstractmethod
    def place(self, positions: list[arb]) -> Any:
        """Return what the sums need of the points with these s."""

    @abstractmethod
    def values(self, series: list[arb], located: Located) -> list[arb]:
        """Return P at the located points, in their original order."""

    @abstractmethod
    def moments(self, weights: list[arb], located: Located) -> list[arb]:
        """Return sum_j weights_j cos(k t_j) for k = 0, ..., degree."""
