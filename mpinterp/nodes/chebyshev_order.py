"""The exact Leja order of Chebyshev nodes, whose ties are identities between algebraic numbers.

With q = 2 n (first kind) or 2 (n - 1) (second kind), node j is 2 cos(pi s_j / q), s_j = 2 j + 1 or
2 j. The distance between two nodes is S((s_i + s_j) / 2) S((s_i - s_j) / 2), where
S(m) = |2 sin(pi m / q)| = |1 - zeta_q^m|. So the ratio of two products is prod S(m)^e_m.
"""

from __future__ import annotations

import math
from functools import lru_cache

from flint import arb, fmpq, fmpz

from mpinterp.lazy import np
from mpinterp.nodes.ordering import leja_indices
from mpinterp.numbers.precision import working


def angles(n: int, kind: int) -> tuple[np.ndarray, int]:
    """Return the s_j and q, for the nodes in descending order. One node of either kind is 0."""
    return (2 * np.arange(n) + 1, 2 * n) if kind == 1 or n == 1 else (2 * np.arange(n), 2 * (n - 1))


def descending(n: int, kind: int, prec: int) -> list[arb]:
    """Return the nodes on [-2, 2], exactly symmetric."""
    steps, q = angles(n, kind)
    with working(prec):
        upper = [2 * arb.cos_pi_fmpq(fmpq(s, q)) for s in steps[: n // 2].tolist()]
        return upper + [arb(0)] * (n % 2) + [-x for x in reversed(upper)]


def is_one(m: np.ndarray, exponents: np.ndarray, q: int) -> bool:
    """Tell whether r = prod S(m)^exponents is exactly 1.

    1 - zeta is a unit unless zeta's order is a power of a prime p; then it has valuation
    1 / phi(order) at p. If the valuations cancel, r^2 - 1 is an algebraic integer, and if all its
    conjugates (m -> a m) are below 1 in size as well, its norm is 0. Both conditions are necessary.
    """
    orders = q // np.gcd(m, q)
    for prime, power in fmpz(q).factor():
        p = int(prime)
        if sum(int(exponents[orders == p**k].sum()) * p ** (power - k) for k in range(1, power + 1)):
            return False
    folded = np.minimum(np.arange(q), q - np.arange(q))
    logs = np.log(2 * np.sin(np.pi * np.maximum(folded, 1) / q))
    units = (a for a in range(1, q // 2 + 1) if math.gcd(a, q) == 1)
    return all(abs(logs[a * m % q] @ exponents) < 0.25 for a in units)  # e^0.5 < 2; rounding is ~1e-9


class _ChebyshevTieBreaker:
    """The exact comparison of products of distances between Chebyshev nodes."""

    def __init__(self, n: int, kind: int) -> None:
        self.steps, self.q = angles(n, kind)
        self._table: dict[int, arb] = {}

    def _sines(self, m: list[int], prec: int) -> list[arb]:
        with working(prec):
            return [2 * arb.sin_pi_fmpq(fmpq(k, self.q)) for k in m]

    def _exponents(self, i: int, chosen: np.ndarray) -> np.ndarray:
        m = np.concatenate([self.steps[i] + chosen, np.abs(self.steps[i] - chosen)]) // 2
        return np.bincount(np.minimum(m, self.q - m), minlength=self.q // 2 + 1)

    def _exceeds_one(self, exponents: np.ndarray) -> bool:
        m = np.flatnonzero(exponents)
        powers = exponents[m].tolist()
        prec = 128
        new = [k for k in m.tolist() if k not in self._table]
        self._table.update(zip(new, self._sines(new, prec)))
        sines = [self._table[k] for k in m.tolist()]
        while True:
            with working(prec):
                ratio = math.prod(map(pow, sines, powers), start=arb(1))
            if ratio != 1:
                return bool(ratio > 1)
            if not powers or is_one(m, exponents[m], self.q):
                return False
            prec *= 2  # this ends, since the ratio is not 1
            sines = self._sines(m.tolist(), prec)

    def __call__(self, contenders: list[int], chosen: list[int]) -> int:
        steps = self.steps[chosen]
        best, *rivals = sorted(contenders)  # a smaller index is a larger node
        for rival in rivals:
            if self._exceeds_one(self._exponents(rival, steps) - self._exponents(best, steps)):
                best = rival
        return best


@lru_cache(maxsize=4)
def leja_permutation(n: int, kind: int) -> tuple[int, ...]:
    """Return the Leja order, as indices into the descending nodes."""
    points = np.array([float(x) for x in descending(n, kind, 64)])
    return leja_indices(points, 0, _ChebyshevTieBreaker(n, kind))
