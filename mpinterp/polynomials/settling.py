"""Raising the precision until every value, or every coefficient, is settled."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, repeat
from operator import mul

from flint import acb, arb

from mpinterp.exceptions import PrecisionError
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import GUARD, Retry, refine, target_precision, working
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import SLACK, holds_zero, log2_size
from mpinterp.polynomials import decay
from mpinterp.polynomials.options import Options

_SCOUT = 256  # the first prefix on which a long sequence is tried
# A decay is taken to go on once it is so many bits past mp.prec, where rounded samples level off.
_TRUSTED = 512


def times_powers(balls: Sequence[Ball], ratio: Exact, prec: int) -> list[Ball]:
    """balls_k ratio^k."""
    if ratio == 1:
        return list(balls)
    with working(prec + GUARD):
        r = to_ball(ratio)
        if type(r) is acb:  # a running product of complex balls wraps
            return [ball * r**k for k, ball in enumerate(balls)]
        return list(map(mul, balls, accumulate(repeat(r), mul, initial=arb(1))))


def _more(shortfall: float) -> int | None:
    return math.ceil(shortfall) if math.isfinite(shortfall) else None


def settle_values(
    compute: Callable[[list[int], int], list[Ball]],
    count: int,
    size: Callable[[list[Ball]], arb],
    options: Options,
    name: Callable[[int], str],
) -> list[Ball]:
    """Independent results. `compute(indices, bits)` gives their balls, `size(balls)` the scale of a zero."""
    prec, balls = target_precision(), [arb.nan()] * count
    pending = list(range(count))

    def attempt(bits: int) -> list[Ball] | Retry:
        nonlocal pending
        for i, ball in zip(pending, compute(pending, bits)):
            balls[i] = ball
        scale = size(balls)
        shortfalls = {i: options.shortfall(balls[i], prec, scale, scale) for i in pending}
        pending = [i for i in pending if shortfalls[i]]
        if not pending:
            return balls
        # A radius that stays wide, as at a jump that no ball decides, must not be chased in small steps.
        more = _more(max(*shortfalls.values(), bits - prec - GUARD))
        return Retry(f"{name(pending[0])} cannot be proven", more)

    return refine(attempt, options.ceiling(prec), remedy=options.remedy) if count else []


class Coefficients:
    """A sequence under the rule for zeros. `compute(count, bits)` gives the first `count` balls.

    The balls times `scale`^k are the coefficients in the scaled variable; `size()` is the largest
    sample. Each pass covers only the prefix that ends with the last unsettled entry.
    """

    def __init__(
        self,
        compute: Callable[[int, int], Sequence[Ball]],
        scale: Exact,
        size: Callable[[], arb],
        options: Options,
    ) -> None:
        self.compute, self.scale, self.size, self.options = compute, scale, size, options
        self.prec = target_precision()

    def _obstacle(self, k: int) -> str:
        return f"Coefficient {k} cannot be proven"

    def settle(self, n: int, known: Sequence[Ball] = (), start: int = 0) -> list[Ball]:
        """The first n, of which `known` are settled already."""
        prec, options = self.prec, self.options
        balls, settled, count = [*known, *[arb.nan()] * (n - len(known))], [True] * len(known), n
        settled += [False] * (n - len(known))
        passes = 0

        def attempt(bits: int) -> list[Ball] | Retry:
            nonlocal count, passes
            for k, ball in enumerate(self.compute(count, bits)):
                balls[k] = balls[k] if settled[k] else ball
            scaled, size = times_powers(balls[:count], self.scale, bits), self.size()
            last, worst, passes = size, 0.0, passes + 1
            for k, ball in enumerate(scaled):
                if not settled[k]:
                    reference = None if last is None else last.abs_lower()
                    shortfall = options.shortfall(ball, prec, size, reference)
                    settled[k] = not shortfall
                    if reference is not None or not ball.is_finite():
                        worst = max(worst, shortfall)
                    if shortfall and holds_zero(ball):
                        last = None  # it may yet prove to be the last non-zero coefficient
                if not holds_zero(ball):
                    last = ball
            if all(settled):
                return balls
            count = n - settled[::-1].index(False)
            below = None if options.absolute else decay.bits_to_follow(scaled[:count])
            if below is None:
                return Retry(self._obstacle(settled.index(False)), _more(max(worst, bits * (passes > 1))))
            more = math.ceil(1.03 * below) + prec + GUARD
            return Retry(self._obstacle(count - 1), more, hopeless=bits + 0.8 * below > options.ceiling(prec))

        return refine(attempt, options.ceiling(prec), start, options.remedy)

    def settle_long(self, n: int, start: int) -> list[Ball]:
        """The first n. Short prefixes go first: they tell the precision to use, or that none will do."""
        known: list[Ball] = []
        count, ceiling, need = _SCOUT, self.options.ceiling(self.prec), 0.0
        while 4 * count <= n and not self.options.absolute:
            known = self.settle(count, known, self._bits_for(known, count))
            need = self._bits_for(known, n)
            if not need:
                break
            if 0.9 * need > ceiling and (
                self._bits_for(known, count) > 2 * self.prec + _TRUSTED or 8 * count > n
            ):
                raise PrecisionError(
                    f"{self._obstacle(n - 1)}. At the rate at which the first {count} decay it needs about "
                    f"{need:,} bits, and maxprec is {ceiling:,}: {self.options.remedy}"
                )
            count *= 2
        return self.settle(n, known, max(start, int(need)))

    def _bits_for(self, known: list[Ball], n: int) -> int:
        """The bits that coefficient n - 1 needs if the known ones go on decaying; 0 if they do not."""
        trend = decay.fit(times_powers(known, self.scale, GUARD))
        if trend is None or 2 * trend.start < len(known):
            return 0
        return math.ceil(1.03 * (log2_size(self.size()) - trend.level_at(n))) + self.prec + SLACK + GUARD
