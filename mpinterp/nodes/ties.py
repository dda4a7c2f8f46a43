"""Exact comparison of products of distances, for the choices that binary64 cannot make."""

from collections import Counter
from collections.abc import Sequence
from math import prod

from flint import arb

from mpinterp.numbers.convert import to_ball
from mpinterp.numbers.precision import working
from mpinterp.numbers.rationals import Exact, lexical, product, squared_modulus

_BITS = 128


class TieBreaker:
    """The exact choice of the candidate that is farthest from the chosen points. Exact ties go to the larger.

    Ball products are kept between calls, so a tight cluster, whose points contend at every step,
    costs O(n^2) in all.
    """

    def __init__(self) -> None:
        self._products: dict[Exact, tuple[int, arb]] = {}

    def _ball(self, candidate: Exact, chosen: Sequence[Exact]) -> arb:
        done, ball = self._products.get(candidate, (0, arb(1)))
        ball = prod((to_ball(squared_modulus(candidate - x)) for x in chosen[done:]), start=ball)
        self._products[candidate] = len(chosen), ball
        return ball

    def winner(self, candidates: Sequence[Exact], chosen: Sequence[Exact]) -> int:
        """Return the winner's position in `candidates`."""
        with working(_BITS):
            balls = [self._ball(candidate, chosen) for candidate in candidates]
            floor = max(ball.lower() for ball in balls)
            close = [i for i, ball in enumerate(balls) if ball.upper() >= floor]
        best, *rivals = sorted(close, key=lambda i: lexical(candidates[i]), reverse=True)
        for rival in rivals:
            factors = Counter(squared_modulus(candidates[rival] - x) for x in chosen)
            factors.subtract(squared_modulus(candidates[best] - x) for x in chosen)
            if product(list((+factors).elements())) > product(list((-factors).elements())):
                best = rival
        return best
