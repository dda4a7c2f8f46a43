"""When a ball that holds 0 may be returned.

No precision proves a 0. One is returned in silence only where symmetry, a degree or exact arithmetic
proves it. Otherwise the precision rises while that is cheap, and a ball that still holds 0 is returned
as it is: whoever rounds it gives the warning. With `zeroprec=` or absolute accuracy the user has said
what counts as 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import arb

from mpinterp.engines.blocks import GUARD
from mpinterp.exceptions import ZeroWarning
from mpinterp.numbers.convert import Ball, exact, to_ball
from mpinterp.numbers.precision import working
from mpinterp.numbers.printing import decimal_text
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import is_undecided, upper_bound
from mpinterp.solver.options import Options


@dataclass(frozen=True)
class Evidence:
    """What is known about result i besides its ball."""

    is_zero: Callable[[int], bool]  # a proof that costs next to nothing
    rational: Callable[[int], Exact | None]  # the exact result, which may cost a second
    cheap_bits: Callable[[int], int]  # how far it is followed down


class ZeroRule:
    """The rule that decides when a ball that holds 0 may be returned."""

    def __init__(self, evidence: Evidence, options: Options, prec: int) -> None:
        self._evidence = evidence
        self._options = options
        self._prec = prec

    def reference(self, size: arb) -> arb:
        """Return what a small ball is compared with. If every sample may be 0, there is only 1."""
        return size if size > 0 or self._options.chooses_zeros else arb(1)

    def review(
        self, i: int, ball: Ball, shortfall: float, bits: int, is_decaying: bool = False
    ) -> tuple[Ball, float]:
        """Return the ball to keep, and the bits that it still lacks.

        `shortfall` is that by its width alone.
        """
        options = self._options
        if not is_undecided(ball) or (options.chooses_zeros and not shortfall):
            return ball, shortfall
        if self._evidence.is_zero(i):
            return arb(0), 0
        if shortfall:
            return ball, shortfall
        if (value := self._evidence.rational(i)) is not None:
            with working(
                max(bits, self._prec + GUARD)
            ):  # maxprec may lie below the digits that are asked for
                return to_ball(value), 0
        if is_decaying:
            return ball, bits
        limit = min(self._evidence.cheap_bits(i), options.ceiling(self._prec))
        return ball, max(0, min(bits, limit - bits))


def zero_warning(balls: Sequence[Ball], noun: str, options: Options) -> ZeroWarning | None:
    """Return the warning that is due when these settled balls are rounded. Each is a `noun`."""
    if options.chooses_zeros:
        return None
    indices = [i for i, ball in enumerate(balls) if is_undecided(ball)]
    if not indices:
        return None
    bound = max(upper_bound(balls[i]) for i in indices)
    if len(balls) == 1:
        subject = f"the {noun} is"
    elif len(indices) == 1:
        subject = f"{noun} {indices[0]} is"
    else:
        subject = f"{len(indices):,} {noun}s, the first at index {indices[0]}, are"
    size = decimal_text(exact(bound), 2, upward=True)
    return ZeroWarning(f"{subject} returned as 0, but only proven to be below {size}", bound, indices)
