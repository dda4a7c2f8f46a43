"""The searches for nodes, as a code in a given format would run them."""

from collections.abc import Sequence

import gmpy2
import numpy as np

from mpinterp.toolkit import exact_all
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic


def leja_order(code: Arithmetic, points: Sequence[Exact]) -> list[int]:
    """Return the order that products in this format give. Of equal ones, the larger point wins."""
    rest = np.array(sorted(range(len(points)), key=lambda i: (points[i].real, points[i].imag), reverse=True))
    x = code.array(points)[rest]
    order: list[int] = []
    with code.rounding():
        products = np.abs(x)
        while len(rest):
            i = int(products.argmax())
            distances = np.abs(x - x[i])
            products = distances * products if order else distances
            order.append(int(rest[i]))
            rest, x, products = (np.delete(array, i) for array in (rest, x, products))
    return order


def fast_leja(code: Arithmetic, n: int) -> list[Exact]:
    """Return the points on [-2, 2] that a search in this format finds."""
    x, left, right, candidates, products = (code.array([gmpy2.mpq(0)] * (n + 2)) for _ in range(5))
    x[:2] = right[0], left[0] = code.array([gmpy2.mpq(2), gmpy2.mpq(-2)])
    with code.rounding():
        for k in range(2, n):
            live = products[: k - 1]
            best = np.flatnonzero(live == live[live.argmax()])
            i = best[candidates[best].argmax()] if len(best) else 0  # NaN equals nothing
            x[k] = candidates[i]
            live *= np.abs(candidates[: k - 1] - x[k])
            left[k - 1] = x[k]
            right[k - 1] = right[i]
            right[i] = x[k]
            for j in (i, k - 1):
                candidates[j] = (left[j] + right[j]) / 2
                # accumulate rounds every step; NumPy's prod keeps binary16 products in binary32.
                products[j] = np.multiply.accumulate(np.abs(candidates[j] - x[: k + 1]))[-1]
    return exact_all(x[:n], "node")
