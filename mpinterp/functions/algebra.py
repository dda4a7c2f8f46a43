"""A formula as a polynomial in atoms, so that some identities can be proven without any rounding.

An atom is the variable, a constant such as pi, or a function of earlier polynomials. Arguments are
normalised by the functions' symmetries, so cos(-u) and cos(u) are one atom. Equal polynomials are
equal functions. The converse fails: sin(u)^2 + cos(u)^2 is not seen to be 1.
"""

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from gmpy2 import mpq

from mpinterp.functions.operations import ARITHMETIC, OPERATIONS, Parity
from mpinterp.functions.program import Instruction, Program, run
from mpinterp.numbers.rationals import Exact

_MOST_ATOMS = 64
_MOST_TERMS = 400
_EXPANDED_POWER = 32  # a higher power stays an atom


class TooLargeError(Exception):
    """The formula has too many atoms or terms to be worth expanding."""


def _fmpq(q: mpq) -> fmpq:
    return fmpq(int(q.numerator), int(q.denominator))


def _lead(u: fmpq_mpoly) -> fmpq:
    return u.leading_coefficient() if u else fmpq(1)


class Algebra:
    """The atoms that have been met so far. `t` is the variable."""

    def __init__(self, in_plane: bool = False) -> None:
        self._ring = fmpq_mpoly_ctx.get(("atom", _MOST_ATOMS), "lex")
        self._in_plane = in_plane
        self._indices: dict[tuple[str, ...], int] = {}
        self._varying: list[int] = []  # the atoms that are functions of t
        self.t = self._atom("t")

    def _atom(self, name: str, *arguments: fmpq_mpoly) -> fmpq_mpoly:
        key = (name, *map(str, arguments))
        if key not in self._indices:
            if len(self._indices) == _MOST_ATOMS:
                raise TooLargeError
            if any(self.degree(argument) not in (-1, 0) for argument in arguments):
                self._varying.append(len(self._indices))
            self._indices[key] = len(self._indices)
        return self._ring.gen(self._indices[key])

    def degree(self, u: fmpq_mpoly) -> int | None:
        """Return the degree in t, which is -1 for 0; None if u is not evidently a polynomial in t."""
        degrees = u.degrees()
        return None if any(degrees[i] > 0 for i in self._varying) else int(degrees[0])

    def number(self, z: Exact) -> fmpq_mpoly:
        real = self._ring.constant(_fmpq(z.real))
        return real + self._atom("i") * _fmpq(z.imag) if z.imag else real

    def constant(self, step: Instruction) -> fmpq_mpoly:
        return self.number(step.number) if step.name == "number" else self._atom(step.name)

    def _inverse(self, u: fmpq_mpoly) -> fmpq_mpoly:
        monic = u / _lead(u)
        return (monic if monic.is_one() else self._atom("inverse", monic)) / _lead(u)

    def _power(self, base: fmpq_mpoly, exponent: fmpq_mpoly) -> fmpq_mpoly:
        k = _lead(exponent) if exponent else fmpq(0)
        if not exponent.is_constant() or k.q != 1:
            return self._atom("pow", base, exponent)
        if k < 0:
            return self._inverse(self._power(base, -exponent))
        if k <= _EXPANDED_POWER and (len(base) <= 2 or len(base) ** int(k) <= _MOST_TERMS):
            return base ** int(k)
        if _lead(base) > 0:
            return self._atom("pow", base, exponent)
        return self._atom("pow", -base, exponent) * (-1 if k.p % 2 else 1)

    def _symmetric(self, name: str, u: fmpq_mpoly) -> fmpq_mpoly:
        if _lead(u) > 0:
            return self._atom(name, u)
        return self._atom(name, -u) if OPERATIONS[name].parity is Parity.EVEN else -self._atom(name, -u)

    def _circular(self, name: str, u: fmpq_mpoly) -> fmpq_mpoly:
        """Return sin or cos, with any multiple of pi / 2 taken out of the argument."""
        pi = self._atom("pi")
        quarter_turns = 2 * u[pi.monoms()[0]]
        if quarter_turns.q != 1:
            return self._symmetric(name, u)
        phase = (int(quarter_turns.p) + (1 if name == "cos" else 0)) % 4
        value = self._symmetric("cos" if phase % 2 else "sin", u - pi * quarter_turns / 2)
        return value if phase < 2 else -value

    def apply(self, name: str, *operands: fmpq_mpoly) -> fmpq_mpoly:
        u = operands[0]
        if any(len(operand) > _MOST_TERMS for operand in operands):
            raise TooLargeError
        if name == "div":
            return u * self._inverse(operands[1])
        if name in ARITHMETIC:
            return ARITHMETIC[name](*operands)
        if name == "pow":
            return self._power(*operands)
        if name == "exp" and u.is_constant() and _lead(u).q == 1:
            return self._power(self._atom("e"), u)
        if name == "expm1":
            return self.apply("exp", u) - 1
        if name == "abs":
            return self._atom(name, u / _lead(u)) * abs(_lead(u))
        if name == "sign":
            return self._atom(name, u / _lead(u)) * (1 if _lead(u) > 0 else -1)
        if name in ("min", "max"):
            distance = self.apply("abs", u - operands[1])
            return (u + operands[1] + (distance if name == "max" else -distance)) / 2
        if name in ("sin", "cos"):
            return self._circular(name, u)
        if OPERATIONS[name].parity and not (self._in_plane and OPERATIONS[name].has_cut):
            return self._symmetric(name, u)
        return self._atom(name, *operands)

    def substituted(self, program: Program, x: fmpq_mpoly) -> fmpq_mpoly:
        return run(program, lambda step: x if step.name == "x" else self.constant(step), self.apply)


def degrees_of_parts(program: Program, centre: Exact, in_plane: bool) -> list[int | None]:
    """Return the degrees of f's even and odd parts about a centre, as `Algebra.degree` gives them."""
    algebra = Algebra(in_plane)
    try:
        right = algebra.substituted(program, algebra.number(centre) + algebra.t)
        left = algebra.substituted(program, algebra.number(centre) - algebra.t)
    except TooLargeError:
        return [None, None]
    return [algebra.degree(right + left), algebra.degree(right - left)]
