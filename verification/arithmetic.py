"""The paper's algorithms, run in a given format: on the hardware's type, or else in gmpy2's model of it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gmpy2
import numpy as np

from mpinterp import Format
from mpinterp.toolkit import exact_all
from verification.arrays import Exact


class Arithmetic:
    """Arrays whose every operation rounds to the format. Double-double is modelled as 106 bits."""

    def __init__(self, format: Format, emulate: bool = False) -> None:
        self.format, self.emulated = format, emulate or format.dtype is None

    @contextmanager
    def rounding(self) -> Iterator[None]:
        p, emax = self.format.precision, self.format.emax
        limits = {} if emax is None else {"emin": 3 - emax - p, "emax": emax + 1, "subnormalize": True}
        with np.errstate(all="ignore"), gmpy2.context(precision=p, **limits):
            yield

    def array(self, values: Sequence[Exact]) -> np.ndarray:
        if not self.emulated:
            return self.format.array(list(values))
        with self.rounding():
            in_plane = any(z.imag for z in values)
            numbers = [
                gmpy2.mpc(gmpy2.mpfr(z.real), gmpy2.mpfr(z.imag)) if in_plane else gmpy2.mpfr(z)
                for z in values
            ]
            return np.array(numbers, object)

    def rounded(self, values: Sequence[Exact]) -> list[Exact]:
        return exact_all(self.array(values), "number", finite=False)

    def coefficients(self, nodes: Sequence[Exact], samples: Sequence[Exact]) -> np.ndarray:
        """Forward substitution, a column of the triangular system at a time."""
        x, y = self.array(nodes), self.array(samples)
        a = y.astype(np.result_type(x, y))
        totals, basis = np.zeros_like(a), self.array([gmpy2.mpq(1)] * len(x)).astype(x.dtype)
        with self.rounding():
            for k in range(len(x)):
                a[k] = (a[k] - totals[k]) / basis[k]
                totals[k + 1 :] += basis[k + 1 :] * a[k]
                basis[k + 1 :] *= x[k + 1 :] - x[k]
        return a

    def values(self, nodes: Sequence[Exact], a: np.ndarray, points: Sequence[Exact]) -> np.ndarray:
        """Horner's scheme."""
        x, z = self.array(nodes), self.array(points)
        result = np.full(len(z), a[-1], a.dtype)
        with self.rounding():
            for k in range(len(x) - 2, -1, -1):
                result = result * (z - x[k]) + a[k]
        return result

    def leja_order(self, points: Sequence[Exact]) -> list[int]:
        """The order that products in this format give. Of equal ones, the larger point wins."""
        rest = np.array(
            sorted(range(len(points)), key=lambda i: (points[i].real, points[i].imag), reverse=True)
        )
        x, order = self.array(points)[rest], list[int]()
        with self.rounding():
            products = np.abs(x)
            while len(rest):
                i = int(products.argmax())
                distances = np.abs(x - x[i])
                products = distances * products if order else distances
                order.append(int(rest[i]))
                rest, x, products = (np.delete(array, i) for array in (rest, x, products))
        return order

    def fast_leja(self, n: int) -> list[Exact]:
        """The points on [-2, 2] that a search in this format finds."""
        x, left, right, candidates, products = (self.array([gmpy2.mpq(0)] * (n + 2)) for _ in range(5))
        x[:2] = right[0], left[0] = self.array([gmpy2.mpq(2), gmpy2.mpq(-2)])
        with self.rounding():
            for k in range(2, n):
                live = products[: k - 1]
                best = np.flatnonzero(live == live[live.argmax()])
                i = best[candidates[best].argmax()] if len(best) else 0  # NaN equals nothing
                x[k] = candidates[i]
                live *= np.abs(candidates[: k - 1] - x[k])
                left[k - 1], right[k - 1], right[i] = x[k], right[i], x[k]
                for j in (i, k - 1):
                    candidates[j] = (left[j] + right[j]) / 2
                    # accumulate rounds every step; NumPy's prod keeps binary16 products in binary32.
                    products[j] = np.multiply.accumulate(np.abs(candidates[j] - x[: k + 1]))[-1]
        return exact_all(x[:n], "node")


def results(array: Any) -> list[Exact]:
    return exact_all(array, "result", finite=False)
