"""A polynomial that vanishes at a matrix of Gaussian integers, exactly, and its roots as balls."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any, NamedTuple

import gmpy2
from flint import acb, acb_poly, arb, ctx, fmpz_poly, nmod, nmod_mat

from mpinterp.numbers.convert import with_error
from mpinterp.numbers.precision import working
from mpinterp.numbers.rounding import holds_zero

_FEW_ROOTS = 2  # up to this degree, FLINT's own search is quicker than refining guesses
_NEWTON_STEPS = 12  # before the precision starts to double


class Pair(NamedTuple):
    """real + i imag, of integer matrices or polynomials."""

    real: Any
    imag: Any

    def times(self, other: Pair) -> Pair:
        a, b = self
        c, d = other
        return Pair(a * c - b * d, a * d + b * c)


def _primes() -> Iterator[int]:
    """Those for which -1 is a square."""
    prime = 2**62
    while True:
        prime = int(gmpy2.next_prime(prime))
        if prime % 4 == 1:
            yield prime


def characteristic(Z: Pair) -> Pair:
    """Modulo a prime, i is either root of -1, and the two characteristic polynomials give both parts.

    A coefficient is a sum of at most 2^n principal minors, each within Hadamard's bound.
    """
    if Z.imag.is_zero():
        return Pair(Z.real.charpoly(), fmpz_poly(0))
    rows = zip(Z.real.tolist(), Z.imag.tolist())
    bound = 2 * math.prod(2 + 2 * sum(map(abs, real + imag)) for real, imag in rows)
    parts = [[0] * (Z.real.nrows() + 1) for _ in Z]
    modulus = 1
    primes = _primes()
    while modulus <= bound:
        prime = next(primes)
        i = nmod(-1, prime).sqrt()
        plus, minus = ((nmod_mat(Z.real, prime) + nmod_mat(Z.imag, prime) * r).charpoly() for r in (i, -i))
        inverse = pow(modulus, -1, prime)
        for part, residues in zip(
            parts, ((plus + minus) * (1 / nmod(2, prime)), (plus - minus) * (1 / (2 * i)))
        ):
            part[:] = [c + (int(residues[k]) - c) * inverse % prime * modulus for k, c in enumerate(part)]
        modulus *= prime
    return Pair(*(fmpz_poly([c - modulus if 2 * c > modulus else c for c in part]) for part in parts))


def _enclosed(polynomial: acb_poly, slope: acb_poly, z: acb) -> acb:
    """Some root lies within degree * |p / p'| of any point."""
    return with_error(z, polynomial.degree() * abs(polynomial(z) / slope(z)))


def _refined(exact: fmpz_poly, guesses: Sequence[acb]) -> list[acb] | None:
    """All the roots, which are simple, by Newton's method; None unless they come out apart.

    A disc about a real point that holds one root of a real polynomial holds a real one.
    """
    prec = ctx.prec
    spare = 3 * exact.degree() + 32
    with working(prec + spare):
        polynomial, slope = acb_poly(exact), acb_poly(exact.derivative())
        steps = [(abs(polynomial(z) / slope(z)).mid(), k) for k, z in enumerate(guesses)]
        if not all(step.is_finite() for step, _ in steps):
            return None
        roots = []
        for _, k in sorted(steps)[: exact.degree()]:
            z = guesses[k]
            for _ in range(_NEWTON_STEPS + prec.bit_length()):
                value = polynomial(z)
                if holds_zero(value):
                    break
                step = value / slope(z)
                z = (z - step).mid()
                if abs(step) < abs(z) * arb((1, -prec // 2 - 16)):
                    break
            roots.append(_enclosed(polynomial, slope, z))
    if not all(
        root.is_finite() and (root.rel_accuracy_bits() > prec // 2 or root.is_zero()) for root in roots
    ):
        return None
    if any(a.overlaps(b) for a, b in combinations(roots, 2)):
        return None
    return [acb(root.real) if root.imag.mid().is_zero() else root for root in roots]


def _sharpened(root: acb, polynomial: fmpz_poly) -> acb:
    """A rational root of a monic polynomial is whole, and is then given exactly."""
    with suppress(ValueError):
        whole = [part.unique_fmpz() for part in (root.real, root.imag)]
        if None not in whole:
            value = Pair(0, 0)
            for c in reversed(polynomial.coeffs()):
                value = value.times(Pair(*whole))
                value = Pair(value.real + c, value.imag)
            if value == (0, 0):
                return acb(*whole)
    return root


class _Factor(NamedTuple):
    """A real squarefree factor.

    Each of its roots counts `in_real` times, and one of each conjugate pair `in_rest` times more.
    """

    polynomial: fmpz_poly
    in_real: int
    in_rest: int


def _coprime_factors(real: fmpz_poly, doubled: fmpz_poly) -> list[_Factor]:
    """Split the squarefree factors of two polynomials, so that no two have a root in common."""
    others = [_Factor(factor, 0, times) for factor, times in doubled.factor_squarefree()[1]]
    factors = []
    for factor, times in real.factor_squarefree()[1]:
        for i, other in enumerate(others):
            common = factor.gcd(other.polynomial)
            factor //= common
            others[i] = other._replace(polynomial=other.polynomial // common)
            factors.append(_Factor(common, times, other.in_rest))
        factors.append(_Factor(factor, times, 0))
    return [factor for factor in (*factors, *others) if factor.polynomial.degree() > 0]


def _searched(polynomial: fmpz_poly) -> list[acb]:
    """Return all the roots by FLINT's search. It is slow on a cluster, so their mean is first moved to 0."""
    degree = polynomial.degree()
    mean = -polynomial[degree - 1] // (degree * polynomial[degree])
    roots = polynomial(fmpz_poly([mean, 1])).complex_roots()
    with working(ctx.prec + mean.bit_length()):
        return [root + mean for root, _ in roots]


class Spectrum:
    """The roots of a monic polynomial over the Gaussian integers.

    Its real factor has its roots in conjugate pairs. The rest, times its conjugate, is real too, and of each
    pair of that product's roots exactly one is a root of the rest.
    """

    def __init__(self, polynomial: Pair, guesses: Sequence[acb]) -> None:
        self.guesses = guesses
        real = polynomial.real.gcd(polynomial.imag)
        self.rest = Pair(polynomial.real // real, polynomial.imag // real)
        self.factors = _coprime_factors(real, self.rest.real**2 + self.rest.imag**2)

    def _all_roots(self, factor: _Factor) -> list[acb]:
        guesses = [*self.guesses, *(z.conjugate() for z in self.guesses if not factor.in_real)]
        polynomial = factor.polynomial
        is_long = _FEW_ROOTS < polynomial.degree() <= len(guesses)
        roots = (is_long and _refined(polynomial, guesses)) or _searched(polynomial)
        return [_sharpened(root, polynomial) for root in roots]

    def roots(self) -> list[tuple[acb, int]] | None:
        """Return each with its multiplicity; None if this precision cannot tell them from conjugates."""
        found = []
        rest = acb_poly(self.rest.real) + acb_poly(self.rest.imag) * acb(0, 1)
        for factor in self.factors:
            roots = self._all_roots(factor)
            extras = [factor.in_rest if factor.in_rest and holds_zero(rest(root)) else 0 for root in roots]
            if 2 * sum(extras) != factor.in_rest * len(roots):
                return None
            found += [
                (root, factor.in_real + extra) for root, extra in zip(roots, extras) if factor.in_real + extra
            ]
        return found
