"""The quasi-linear engine: distinct nodes in [-2, 2].

1. The product tree gives the node polynomial W, and gridding gives the weights 1 / W'(x_j).
2. With g_j = f_j / W'(x_j), transposed gridding gives the moments sum_j g_j cos(k t_j).
3. The moments give the Newton coefficients down the tree, and the Chebyshev series in one product.

Step 1 depends on the nodes alone and is cached. Every step returns enclosures, so the precisions
chosen here decide only how narrow the balls are, never whether they hold the truth.
"""

import math
from collections.abc import Sequence
from functools import cached_property

from flint import arb
from gmpy2 import mpq

from mpinterp.engines.cache import remembered
from mpinterp.engines.grids.choice import gridding_for
from mpinterp.engines.series import ball_bytes, by_parts
from mpinterp.engines.tree import Tree
from mpinterp.lazy import np
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.precision import working
from mpinterp.numbers.rounding import ball_exponent, log2_size, times_power_of_two, total
from mpinterp.running import long_job

_BITS_STEP = 8
_MODERATE = 2**16  # of binary exponents


def memory(n: int, prec: int) -> float:
    """Forecast the peak bytes: n / 2 integers on each level of the tree, the grids, and the products at its
    root.
    """
    return n * (math.log2(n + 1) / 2 + 40) * ball_bytes(prec)


def _slope_errors(tree: Tree) -> list[arb]:
    """Return balls around 0 that hold the derivative of the root's error at each node.

    By the inequalities of Bernstein and Markov that is at most n / sqrt(4 - x^2), and at most n^2 / 2,
    times the error's maximum. One more bit covers the rounding of x.
    """
    x = np.array(list(map(float, tree.nodes)))
    factors = tree.n / np.sqrt(np.maximum(4 - x * x, 4 / tree.n**2))
    exponents = np.ceil(np.log2(factors) + tree.log_error + 1).astype(int).tolist()
    balls = {exponent: arb(0, (1, exponent)) for exponent in set(exponents)}
    return [balls[exponent] for exponent in exponents]


class Basis:
    """What the engine needs to know about the nodes, for about `bits` with a tree of `prec`."""

    def __init__(self, nodes: tuple[mpq, ...], bits: int, prec: int) -> None:
        n = len(nodes)
        with long_job("building the product tree", n):
            self.tree = Tree(nodes, prec)
        with long_job("computing the weights", n):
            # The gridding's errors grow by about n in the weights, and by the tree's bound on the way
            # down. On badly spread nodes it needs all the bits that the tree has.
            wanted = bits + math.ceil(self.tree.log_growth + math.log2(n))
            is_well_spread = self.tree.root.height_bits() - self.tree.prec < math.log2(n) + 4
            self.prec = wanted if is_well_spread else max(wanted, prec)
            self.gridding = gridding_for(n - 1, self.prec)
            self.located = self.gridding.locate(nodes)
            slopes = self.gridding.values(self.tree.derivative(), self.located)
            with working(self.prec):
                self.weights = [1 / (slope + error) for slope, error in zip(slopes, _slope_errors(self.tree))]


def basis(nodes: tuple[mpq, ...], bits: int, prec: int) -> Basis:
    """Return the basis for at least these bits. Precisions that differ by little share one."""
    extra = -bits % _BITS_STEP
    bits, prec = bits + extra, prec + extra
    size = memory(len(nodes), prec) * 0.7
    return remembered(("basis", nodes, bits, prec), size, lambda: Basis(nodes, bits, prec))


class FastSolution:
    """The interpolant of `samples`, in the variable of [-2, 2]."""

    def __init__(self, basis: Basis, samples: Sequence[Ball]) -> None:
        self.basis = basis
        with long_job("computing the moments", len(samples)), working(basis.prec):
            self.weighted = [f * weight for f, weight in zip(samples, basis.weights)]
            # The tree's bounds are logarithms in floats, so it gets numbers of a moderate size.
            self._unit = (ball_exponent(total(self.weighted)) + _MODERATE // 2) // _MODERATE * _MODERATE
            scaled = times_power_of_two(self.weighted, -self._unit)
            # The radii of the g_j reach sum g_j q(x_j) only through max |q|, so they are kept apart.
            self._log_carried = log2_size(total([g.rad() for g in scaled]))
            midpoints = [g.mid() for g in scaled]
            self._moments = by_parts(lambda g: basis.gridding.moments(g, basis.located), midpoints)

    @cached_property
    def coefficients(self) -> list[Ball]:
        with long_job("going down the product tree", len(self.weighted)), working(self.basis.prec):
            scaled = by_parts(lambda m: self.basis.tree.newton(m, self._log_carried), self._moments)
            return times_power_of_two(scaled, self._unit)

    def series(self, prec: int) -> list[Ball]:
        with long_job("computing the Chebyshev series", len(self.weighted)), working(prec):
            scaled = by_parts(lambda m: self.basis.tree.series(m, self._log_carried, prec), self._moments)
            return times_power_of_two(scaled, self._unit)
