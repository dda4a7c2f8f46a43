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

from gmpy2 import mpq

from mpinterp.engines import tree
from mpinterp.engines.cache import remembered
from mpinterp.engines.gridding import Gridding
from mpinterp.engines.series import ball_bytes, by_parts
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import working


def memory(n: int, prec: int) -> float:
    """Peak bytes: 2 n balls on each level of the tree, the grids, and the products at its root."""
    return n * (2 * math.log2(n + 1) + 40) * ball_bytes(prec)


class Basis:
    """What the engine needs to know about the nodes."""

    def __init__(self, nodes: tuple[mpq, ...], prec: int) -> None:
        with working(prec):
            self.tree = tree.build([to_ball(x) for x in nodes], prec)
        derivative = tree.root_derivative(self.tree, prec)
        # Bits that the tree has lost need not be carried through the gridding.
        self.prec = tree.useful_precision(derivative, prec)
        self.gridding = Gridding(len(nodes) - 1, self.prec)
        self.located = self.gridding.locate(nodes)
        slopes = self.gridding.values(derivative, self.located)
        with working(self.prec):
            self.weights = [1 / slope for slope in slopes]


def basis(nodes: tuple[mpq, ...], prec: int) -> Basis:
    return remembered(("basis", nodes, prec), memory(len(nodes), prec) * 0.7, lambda: Basis(nodes, prec))


class Solution:
    """The interpolant of `samples`, in the variable of [-2, 2]."""

    def __init__(self, nodes: tuple[mpq, ...], samples: Sequence[Ball], prec: int) -> None:
        self.basis = b = basis(nodes, prec)
        with working(b.prec):
            self.weighted = [f * weight for f, weight in zip(samples, b.weights)]
        self.moments = by_parts(lambda g: b.gridding.moments(g, b.located), self.weighted)

    @cached_property
    def coefficients(self) -> list[Ball]:
        return by_parts(lambda m: tree.newton_from_moments(self.basis.tree, m, self.basis.prec), self.moments)

    def series(self, prec: int) -> list[Ball]:
        return by_parts(lambda m: tree.series_from_moments(self.basis.tree, m, prec), self.moments)
