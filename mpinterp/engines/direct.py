"""The O(n^2) engine: any nodes, real or complex, distinct or repeated.

    a_k = sum_{j<=k} g_j,   g_j = f_j / prod_{i<=k, i!=j} (x_j - x_i).

Unlike the recurrence for divided differences, this does not inflate radii: a_k's radius is a few
roundings of sum |g_j|, its condition scale. A further node divides every g_j by one more factor.

a_k is the sum of the residues of f(x) / prod_{i<=k} (x - x_i). So the r-th repeat of a node y holds
the coefficient of h^r in f(y + h) / prod_{x_i != y} (y + h - x_i), and the last repeat is summed.
"""

from collections.abc import Sequence
from itertools import compress, repeat
from math import prod
from operator import sub, truediv
from typing import Any, NamedTuple

from flint import acb, acb_poly, acb_series, arb, arb_poly, arb_series

from mpinterp.numbers.convert import Ball
from mpinterp.numbers.precision import working


class DirectSolution(NamedTuple):
    """The Newton coefficients on the first nodes, and the g_j that let it take more."""

    coefficients: Sequence[Ball] = ()
    weighted: Sequence[Ball] = ()


def earlier_copies(previous: dict[int, int], k: int) -> list[int]:
    """Return the indices before k of the node at k, ascending; `previous` links each repeat to the last."""
    copies = []
    while k in previous:
        k = previous[k]
        copies.append(k)
    return copies[::-1]


def _residue(taylor: list[Ball], gaps: list[Ball], prec: int) -> Ball:
    """Return the last coefficient of the series `taylor` divided by prod (h - gap)."""
    if len(taylor) == 1:
        return taylor[0] / prod(gaps, start=(-1) ** len(gaps))
    polynomial = polynomial_type(taylor, gaps)
    series = acb_series if polynomial is acb_poly else arb_series
    divisor = polynomial.from_roots(gaps).coeffs()[: len(taylor)]
    if not divisor[0] != 0:  # noqa: SIM202  (the nodes are too close for this precision)
        return arb.nan()
    with working(prec, len(taylor)):
        return (series(taylor) / series(divisor))[len(taylor) - 1]


def solve(
    nodes: list[Ball], previous: dict[int, int], data: Sequence[Ball], prec: int, start: DirectSolution
) -> DirectSolution:
    """Continue `start` to all the nodes, at O(n) a node. A node's r-th repeat has f^(r) / r! as data."""
    coefficients = list(start.coefficients)
    g = list(start.weighted)
    last = [True] * len(nodes)
    for j, earlier in previous.items():
        last[earlier] = j >= len(g)
    with working(prec):
        for k in range(len(g), len(nodes)):
            gaps = others = list(map(sub, nodes[:k], repeat(nodes[k])))
            copies = earlier_copies(previous, k)
            if own := set(copies):
                others = [gap for j, gap in enumerate(gaps) if j not in own]
                gaps = [arb(1) if j in own else gap for j, gap in enumerate(gaps)]
                last[copies[-1]] = False
            g = list(map(truediv, g, gaps))
            for j, earlier in previous.items():  # divide the series by gap + h
                if j < k and j not in own:
                    g[j] -= g[earlier] / gaps[j]
            g.append(_residue([data[j] for j in (*copies, k)], others, prec))
            coefficients.append(sum(compress(g, last)))
    return DirectSolution(coefficients, g)


def taylor(nodes: list[Ball], coefficients: Sequence[Ball], z: Ball, order: int, prec: int) -> Ball:
    """Return p^(order)(z) / order!, by Horner's scheme. Each radius is only ever multiplied by z - x_i."""
    with working(prec):
        gaps = list(map(sub, repeat(z), nodes[: len(coefficients)]))
        terms = list(coefficients)
        for _ in range(order + 1):  # each sweep divides by x - z
            value = arb(0)
            for k in range(len(terms) - 1, -1, -1):
                terms[k] = value = value * gaps[k] + terms[k]
            del terms[:1]
        return value


def value(nodes: list[Ball], coefficients: Sequence[Ball], z: Ball) -> Ball:
    """Return p(z) at the working precision: one sweep of `taylor`, which need not keep its terms."""
    result = arb(0)
    for x, a in zip(reversed(nodes), reversed(coefficients)):
        result = result * (z - x) + a
    return result


# A Newton form's Chebyshev series on [-2, 2], for any nodes, in ball arithmetic.
#
# It serves where the fast engine cannot: given coefficients, and repeated or complex nodes. Without it those
# would take O(n^2) operations for a grid of values; benchmarks/run.py measures the difference.
#
# With x = z + 1/z, the series c_0 + 2 sum c_k cos(k t) is the symmetric Laurent polynomial
# sum c_|k| z^k. A "series" is the list c_0, ..., c_d; a polynomial object here holds it times z^d.


def polynomial_type(*balls: list[Ball]) -> Any:
    return acb_poly if any(acb in set(map(type, group)) for group in balls) else arb_poly


def coefficient_slice(polynomial: Any, start: int, count: int) -> list[Ball]:
    coefficients = polynomial.right_shift(start).truncate(count).coeffs()
    return coefficients + [arb(0)] * (count - len(coefficients))  # Arb drops leading zeros


def series_from_newton(nodes: list[Ball], coefficients: list[Ball], prec: int) -> list[Ball]:
    """Convert a Newton form by halves: P = P_left + W_left P_right, where W is the product of a range's
    factors.
    """
    polynomial = polynomial_type(nodes, coefficients)
    n = len(nodes)

    def ascend(start: int, end: int) -> tuple[Any, Any]:
        """P and W for a range. The last range's W is never used."""
        if end - start == 1:
            return polynomial([coefficients[start]]), polynomial([1, -nodes[start], 1])
        middle = (start + end) // 2
        low, left = ascend(start, middle)
        high, right = ascend(middle, end)
        return low.left_shift(end - middle) + left * high, left * right if end < n else None

    with working(prec):
        return coefficient_slice(ascend(0, n)[0], n - 1, n)
