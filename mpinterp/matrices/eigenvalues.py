"""The route for small matrices: f(A) is p(A), where p interpolates f at A's eigenvalues.

At a multiple eigenvalue p takes f's derivatives too (Higham, Functions of Matrices, 2008, definition 1.4).
This needs f only at the eigenvalues, and the norm costs nothing. With a common denominator d, Z = d A is
whole. Its characteristic polynomial and the vectors Z^k b are exact, so only p's coefficients are balls.
Factors of that polynomial which b does not need are dropped, since f may be huge at their roots.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import gmpy2
from flint import acb, acb_mat, acb_poly, arb, arb_mat, ctx, fmpz_mat, fmpz_poly, nmod, nmod_mat
from gmpy2 import lcm, mpq

from mpinterp.exceptions import InputError
from mpinterp.functions import expansions, regions, values
from mpinterp.functions.formula import Formula
from mpinterp.functions.series import UndefinedError
from mpinterp.lazy import np
from mpinterp.limits import require_memory
from mpinterp.matrices.job import Balls, Enclosure, Job
from mpinterp.matrices.numerical_range import scaled_floats
from mpinterp.numbers.convert import Ball, exact_all, midpoint, to_ball, with_error
from mpinterp.numbers.matrix import SMALLER, is_complex
from mpinterp.numbers.precision import Retry, target_precision, working
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import holds_zero

_POLE_BITS = 2048  # a value that is still not finite with so many more bits counts as none
_LONG_ENTRIES = 150  # bits, over their common denominator; shorter entries keep distinct eigenvalues apart
_CLOSE = 2.0**-20  # eigenvalues within this share of their size may be a cluster
_MOST_CLUSTERED = 100  # rows; on more, the exact arithmetic takes longer than that search
_CLUSTER_SECONDS = 10.0
_UNGUESSED = 2  # rows, up to which no eigenvalue is guessed in binary64


def _whole(numbers: Sequence[Exact], rows: int) -> tuple[Pair, int]:
    """Return the numbers as a matrix, times their common denominator; and that."""
    parts = [z.real for z in numbers], [z.imag for z in numbers]
    denominator = lcm(*{q.denominator for part in parts for q in part})
    columns = len(numbers) // rows
    return Pair(*(fmpz_mat(rows, columns, [int(q * denominator) for q in part]) for part in parts)), int(
        denominator
    )


def _taylor(formula: Formula, point: Any, count: int) -> list[Ball]:
    """Return the Taylor coefficients at an exact point or a ball.

    Raises `UndefinedError` where f(A) would not be defined.
    """
    if count > 1:
        try:
            return expansions.plainly(formula.program, point, count, True).terms(count)
        except UndefinedError:
            if not values.is_exact(point):
                raise
            return expansions.through_zeros(formula.program, point, count, True).terms(count)
    return [values.as_ball(formula.value(point))]


def _require_analytic(formula: Formula, point: Any, value: Ball) -> None:
    """Refuse a function that is not analytic at an eigenvalue.

    At a real point a real value is enough, as that of sqrt at 0 is.
    """
    ball = acb(values.as_ball(point))
    if ball.imag.is_zero() and value.imag.is_zero():
        return
    box = with_error(ball, (abs(ball) + ball.is_zero()) * arb((1, -ctx.prec // 2)))
    if regions.analytic_bound(formula, box) is None:
        raise UndefinedError("it is not analytic there")


def _interpolant(roots: Sequence[tuple[acb, int]], series: Sequence[Sequence[Ball]]) -> list[acb]:
    """Return the coefficients of the powers, from the Newton form with these Taylor coefficients at the
    roots.
    """
    nodes = [(group, root) for group, (root, times) in enumerate(roots) for _ in range(times)]
    table = [series[group][0] for group, _ in nodes]
    for k in range(1, len(nodes)):
        table[k:] = [
            series[group][k] if group == other else (new - old) / (z - earlier)
            for (group, z), (other, earlier), new, old in zip(nodes[k:], nodes, table[k:], table[k - 1 :])
        ]
    p = acb_poly([])
    for (_, z), a in zip(nodes[::-1], table[::-1]):
        p = p.left_shift(1) - p * z + a
    return [p[k] for k in range(len(nodes))]


class EigenvalueRoute:
    """The route that interpolates f at the eigenvalues."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.n = job.A.n
        with working(64):
            self.are_entire = all(regions.is_entire(f.program) for row in job.functions for f in row)

    @cached_property
    def _matrix(self) -> tuple[Pair, int]:
        A = self.job.A
        dense = [mpq(0)] * A.n**2
        for place, value in zip((A.rows * A.n + A.columns).tolist(), A.values):
            dense[place] = value
        return _whole(dense, A.n)

    @cached_property
    def _entry_bits(self) -> int:
        Z, _ = self._matrix
        return max(abs(entry) for part in Z for entry in part.entries()).bit_length() + self.n.bit_length()

    @cached_property
    def has_clusters(self) -> bool:
        """Tell whether long entries may put eigenvalues so close that it takes long to separate them."""
        if self.n > _MOST_CLUSTERED or self._entry_bits < _LONG_ENTRIES:
            return False
        with working(64):
            pairs = combinations(self._guesses(), 2)
            return any(abs(a - b) <= (abs(a) + abs(b)) * _CLOSE and a != 0 for a, b in pairs)

    def seconds(self, bits: int) -> float:
        n = self.n * (1 + 0.6 * is_complex(self.job.A.data))
        columns = self.job.columns * len(self.job.blocks)
        exact = n**4 * self._entry_bits * (6 + 2 * columns) * 1e-11
        passes = len(self.job.functions) * (len(self.job.blocks) + columns / 8) + 6
        if self.has_clusters:
            exact += _CLUSTER_SECONDS
        return exact + n**2 * passes * 2e-6 * (1 + ((bits + 8 * n) / 700) ** 1.6)

    @cached_property
    def _krylov(self) -> list[tuple[Pair, int]]:
        """For each vector, the matrix whose row k is Z^k b, up to k = n, and the denominator of b.

        If f may have singularities, a random vector comes last. It nearly always needs every eigenvalue.
        """
        n = self.n
        vectors = [exact_all(vector, "entry") for block in self.job.blocks for vector in block]
        if not self.are_entire:
            vectors.append(list(map(mpq, random.Random(0).choices(range(1, 2**40), k=n))))
        require_memory(
            len(vectors) * n**3 * self._entry_bits / 2, f"the powers of a matrix of {n} rows", SMALLER
        )
        transposed = Pair(*(part.transpose() for part in self._matrix[0]))
        found = []
        for vector in vectors:
            row, denominator = _whole(vector, 1)
            rows = [row]
            for _ in range(n):
                rows.append(rows[-1].times(transposed))
            found.append(
                (Pair(*(fmpz_mat([row.entries() for row in part]) for part in zip(*rows))), denominator)
            )
        return found

    def _needed_factor(self, polynomial: Pair) -> Pair:
        """Find a polynomial of low degree that vanishes at the matrix.

        The poles of r (x - Z)^-1 b, for a random row r, suggest it.

        Then it is tried on each b, exactly.
        """
        n = self.n
        if n == 1:
            return polynomial
        generator = random.Random(1)
        unneeded = polynomial.real.gcd(polynomial.imag)
        for powers, _ in self._krylov:
            row = fmpz_mat(n, 1, generator.choices(range(1, 2**40), k=n))
            moments = Pair(*(fmpz_poly((part * row).entries()[n - 1 :: -1]) for part in powers))
            for numerator in polynomial.times(moments):
                unneeded = unneeded.gcd(fmpz_poly(numerator.coeffs()[n:]))
            if unneeded.degree() == 0:
                return polynomial
        factor = Pair(*(part // unneeded for part in polynomial))
        padded = Pair(*(fmpz_mat([[part[k] for k in range(n + 1)]]) for part in factor))
        vanishes = all(part.is_zero() for powers, _ in self._krylov for part in padded.times(powers))
        return factor if vanishes and (self.are_entire or self._annihilates(factor)) else polynomial

    def _annihilates(self, factor: Pair) -> bool:
        """Tell whether a polynomial vanishes at the whole matrix, so that every eigenvalue is a root."""
        Z = self._matrix[0]
        identity = fmpz_mat(self.n, self.n, [int(k % (self.n + 1) == 0) for k in range(self.n**2)])
        value = Pair(0 * identity, 0 * identity)
        for k in reversed(range(max(part.degree() for part in factor) + 1)):
            value = Pair(*(part + identity * c[k] for part, c in zip(value.times(Z), factor)))
        return all(part.is_zero() for part in value)

    def _guesses(self) -> list[acb]:
        A = self.job.A
        data, unit = scaled_floats(A.data)
        dense = np.zeros((A.n, A.n), data.dtype)
        dense[A.rows, A.columns] = data
        with suppress(np.linalg.LinAlgError), working(64):
            is_hermitian = (dense == dense.conj().T).all()
            eigenvalues = np.linalg.eigvalsh(dense) if is_hermitian else np.linalg.eigvals(dense)
            return [(acb(z) * to_ball(unit * self._matrix[1])).mid() for z in eigenvalues.tolist()]
        return []

    @cached_property
    def _spectrum(self) -> Spectrum:
        polynomial = self._needed_factor(characteristic(self._matrix[0]))
        return Spectrum(polynomial, self._guesses() if self.n > _UNGUESSED else [])

    def _series(self, formula: Formula, root: acb, times: int) -> list[Ball]:
        """Return the Taylor coefficients of f(z / d)."""
        denominator = self._matrix[1]
        point = midpoint(root) / denominator if root.is_exact() else values.settled(root / denominator)
        try:
            series = _taylor(formula, point, times)
            if not self.are_entire:
                _require_analytic(formula, point, series[0])
        except UndefinedError as error:
            where = short_text(point if values.is_exact(point) else midpoint(point), 10)
            what = "defective eigenvalue" if times > 1 else "eigenvalue"
            cause = str(error) or "it is not finite there"
            raise UndefinedError(
                f"{formula.label[:60]} is not defined at A's {what} {where}: {cause}"
            ) from None
        return [term / arb(denominator) ** k for k, term in enumerate(series)]

    def _combination(self, coefficients: list[acb], index: int) -> list[Ball]:
        powers, denominator = self._krylov[index]
        padded = [c / denominator for c in coefficients] + [acb(0)] * (self.n + 1 - len(coefficients))
        if not powers.imag.is_zero():
            return (acb_mat([padded]) * (acb_mat(powers.real) + acb_mat(powers.imag) * acb(0, 1))).entries()
        real, imag = (
            arb_mat([[c.real for c in padded], [c.imag for c in padded]]) * arb_mat(powers.real)
        ).tolist()
        return [x if y.is_zero() else acb(x, y) for x, y in zip(real, imag)]

    def _polynomial(self, formula: Formula, roots: Sequence[tuple[acb, int]]) -> list[acb]:
        """Return the polynomial that agrees with f at the eigenvalues.

        A polynomial of low degree serves as it is, so its zeros stay exact.
        """
        if formula.degree is not None and formula.degree <= self.n:
            return list(map(acb, self._series(formula, acb(0), formula.degree + 1)))
        return _interpolant(roots, [self._series(formula, *root) for root in roots])

    def _sums(self, formulas: Sequence[Formula], roots: Sequence[tuple[acb, int]]) -> list[Enclosure]:
        polynomials = [self._polynomial(formula, roots) for formula in formulas]
        columns = self.job.columns
        terms = (
            [self._combination(p, k * columns + j) for k, p in enumerate(polynomials)] for j in range(columns)
        )
        return [Balls(list(map(sum, zip(*parts)))) for parts in terms]

    def enclose(self, bits: int) -> list[Enclosure] | Retry:
        spectrum = self._spectrum
        with working(bits + 64 + 8 * self.n):  # for a large argument of f, and the cancellation among powers
            if (roots := spectrum.roots()) is None:
                return Retry("The eigenvalues of A cannot be told apart")
            try:
                return [vector for formulas in self.job.functions for vector in self._sums(formulas, roots)]
            except UndefinedError as error:
                if bits < target_precision() + _POLE_BITS or self.are_entire:
                    return Retry(str(error), 4 * bits)
                raise InputError(str(error)) from None


_FEW_ROOTS = 2  # up to this degree, FLINT's own search is quicker than refining guesses
_NEWTON_STEPS = 12  # before the precision starts to double


class Pair(NamedTuple):
    """The complex matrix or polynomial real + i imag, with integer parts."""

    real: Any
    imag: Any

    def times(self, other: Pair) -> Pair:
        a, b = self
        c, d = other
        return Pair(a * c - b * d, a * d + b * c)


def _primes() -> Iterator[int]:
    """Yield the primes for which -1 is a square."""
    prime = 2**62
    while True:
        prime = int(gmpy2.next_prime(prime))
        if prime % 4 == 1:
            yield prime


def characteristic(Z: Pair) -> Pair:
    """Return the characteristic polynomial of a complex integer matrix.

    Modulo a prime, i is either root of -1, and the two characteristic polynomials give both parts.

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
    """Return a ball about z that holds a root. Some root lies within degree * |p / p'| of any point."""
    return with_error(z, polynomial.degree() * abs(polynomial(z) / slope(z)))


def _refined(exact: fmpz_poly, guesses: Sequence[acb]) -> list[acb] | None:
    """Return all the roots, which are simple, by Newton's method; None unless they come out apart.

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
    """Return the roots of a factor.

    A rational root of a monic polynomial is whole, and is then given exactly.
    """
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
