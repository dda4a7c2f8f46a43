"""What is asked of a route, and what it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from flint import acb, arb
from mpmath import libmp, mp

from mpinterp.lazy import np
from mpinterp.matrices import graph
from mpinterp.numbers.convert import Ball, Number
from mpinterp.numbers.limbs import LimbArray
from mpinterp.numbers.matrix import Matrix
from mpinterp.numbers.precision import Retry, working
from mpinterp.numbers.rounding import holds_zero, largest, rounded


@dataclass(frozen=True, eq=False)
class Job:
    """A request for f(A) b.

    For each row of `functions`, the sum over k of its f_k(A) times each row of `blocks[k]`.
    """

    A: Matrix
    functions: Sequence[Sequence[Any]]
    blocks: Sequence[LimbArray]

    @property
    def columns(self) -> int:
        return len(self.blocks[0])

    def restricted(self, chosen: np.ndarray) -> Job:
        return Job(
            graph.submatrix(self.A, chosen), self.functions, [block[:, chosen] for block in self.blocks]
        )


@dataclass(frozen=True, eq=False)
class Balls:
    """A vector with a radius for each entry."""

    entries: list[Ball]

    def balls(self) -> list[Ball]:
        return self.entries

    def largest(self) -> arb:
        return largest(self.entries)

    def widest(self) -> arb:
        return max(ball.rad() if ball.is_finite() else arb.pos_inf() for ball in self.entries)

    def unproven_zeros(self) -> list[int]:
        return [i for i, ball in enumerate(self.entries) if holds_zero(ball) and not ball.is_zero()]

    def numbers(self, prec: int, as_complex: bool) -> list[Number]:
        """Round the entries. They are real unless some imaginary part is proven not to be 0."""
        if as_complex or not all(holds_zero(ball.imag) for ball in self.entries):
            return [rounded(ball, prec, True, by_norm=True) for ball in self.entries]
        return [rounded(ball.real, prec, by_norm=True) for ball in self.entries]


@dataclass(frozen=True, eq=False)
class FixedPointVector:
    """A vector as whole numbers times 2^exponent, each within `radius` of those units.

    Long ones are quick so.
    """

    parts: Sequence[list[int]]  # the real ones, and the imaginary ones if there are any
    exponent: int
    radius: int

    def _tops(self) -> int:
        return max(max(max(part), -min(part)) for part in self.parts)

    def balls(self) -> list[Ball]:
        with working(self._tops().bit_length() + 64):
            radius = arb(0, self.widest())
            parts = [[arb((whole, self.exponent)) + radius for whole in part] for part in self.parts]
        return parts[0] if len(parts) == 1 else list(map(acb, *parts))

    def largest(self) -> arb:
        return arb((max(0, self._tops() - self.radius), self.exponent)).lower()

    def widest(self) -> arb:
        return (arb((self.radius, self.exponent)) * len(self.parts)).upper()

    def unproven_zeros(self) -> list[int]:
        radius = self.radius
        small = [i for i, whole in enumerate(self.parts[0]) if -radius <= whole <= radius]
        return [i for i in small if abs(self.parts[-1][i]) <= radius] if radius else []

    def numbers(self, prec: int, as_complex: bool) -> list[Number]:
        raw, radius, exponent = libmp.from_man_exp, self.radius, self.exponent
        parts = [
            [libmp.fzero if -radius <= whole <= radius else raw(whole, exponent, prec, "n") for whole in part]
            for part in self.parts
        ]
        if len(parts) == 1 and not as_complex:
            return list(map(mp.make_mpf, parts[0]))
        return list(
            map(mp.make_mpc, zip(parts[0], parts[1] if len(parts) == 2 else [libmp.fzero] * len(parts[0])))
        )


Enclosure: TypeAlias = Balls | FixedPointVector


class Route(Protocol):
    """A way to compute f(A) b with a proven bound, and to forecast its cost."""

    def seconds(self, bits: int) -> float:
        """Return a rough forecast of an attempt."""

    def enclose(self, bits: int) -> list[Enclosure] | Retry:
        """Enclose each column for the first row of functions, and so on, to about 2^-bits of the size of f
        and b.
        """
