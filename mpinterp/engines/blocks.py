"""The direct engine's sums a block of nodes at a time, for short nodes at a long precision.

Let g_j belong to all the nodes up to a block's end. For k in the block,

    a_k = sum_j g_j q(x_j),   q = the product of the block's factors after k,

so the power sums of the g_j give all its coefficients. The block's factors are applied together, as
one exact polynomial. Arb then does the O(n^2) part in its own loops, with one short operand.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise, repeat
from math import prod
from operator import mul, truediv

from flint import arb, arb_mat, arb_poly

from mpinterp.engines.direct import DirectSolution
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.precision import working

BLOCK = 24
GUARD = 4 * BLOCK  # bits: powers lose up to 4 a degree on well-ordered nodes
_LEAST_PREC = 1000  # below this, calls cost as much as the arithmetic that blocks save
_SHORT_BITS = 40  # so that a block's product is exact at that precision


def applies(nodes: Sequence[Ball], data: Sequence[Ball], prec: int) -> bool:
    if prec < _LEAST_PREC or len(nodes) < 8 * BLOCK or {*map(type, nodes), *map(type, data)} != {arb}:
        return False
    return all(x.is_exact() and (x - nodes[0]).bits() <= _SHORT_BITS for x in nodes)


def solve(nodes: Sequence[arb], data: Sequence[arb], prec: int) -> DirectSolution:
    """Compute the Newton coefficients on distinct nodes, from the first on.

    The data should have `GUARD` more bits.
    """
    coefficients: list[arb] = []
    g: list[arb] = []
    earlier: list[arb_poly] = []
    with working(prec + GUARD):
        x = [node - nodes[0] for node in nodes]
        powers = arb_mat([list(accumulate(repeat(t, BLOCK - 1), mul, initial=arb(1))) for t in x])
        for start in range(0, len(x), BLOCK):
            own = x[start : start + BLOCK]
            factors = arb_poly.from_roots(own)
            g = list(map(truediv, g, factors.evaluate(x[:start], algorithm="iter")))
            columns = [p.evaluate(own, algorithm="iter") for p in (*earlier, factors.derivative())]
            g += map(truediv, data[start : start + BLOCK], map(prod, zip(*columns)))
            earlier.append(factors)
            sums = (arb_mat(1, len(x), g + [0] * (len(x) - len(g))) * powers).entries()
            found = []
            for t in reversed(own):
                found.append(sums[0])
                sums = [higher - t * lower for lower, higher in pairwise(sums)]
            coefficients += reversed(found)
    return DirectSolution(coefficients, g)
