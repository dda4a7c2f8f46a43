"""A Newton form's Chebyshev series on [-2, 2], for any nodes, in ball arithmetic.

It serves where the fast engine cannot: given coefficients, and repeated or complex nodes. Without it those
would take O(n^2) operations for a grid of values; benchmarks/run.py measures the difference.

With x = z + 1/z, the series c_0 + 2 sum c_k cos(k t) is the symmetric Laurent polynomial
sum c_|k| z^k. A "series" is the list c_0, ..., c_d; a polynomial object here holds it times z^d.
"""

from typing import Any

from flint import acb, acb_poly, arb, arb_poly

from mpinterp.numbers.convert import Ball
from mpinterp.numbers.precision import working


def polynomial_type(*balls: list[Ball]) -> Any:
    return acb_poly if any(acb in set(map(type, group)) for group in balls) else arb_poly


def coefficient_slice(polynomial: Any, start: int, count: int) -> list[Ball]:
    coefficients = polynomial.right_shift(start).truncate(count).coeffs()
    return coefficients + [arb(0)] * (count - len(coefficients))  # Arb drops leading zeros


def series_from_newton(nodes: list[Ball], coefficients: list[Ball], prec: int) -> list[Ball]:
    """By halves: P = P_left + W_left P_right, where W is the product of a range's factors x - x_i."""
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
