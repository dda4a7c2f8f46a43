"""Raising the precision until every value, or every coefficient, is settled."""

import math
from collections.abc import Callable, Sequence

from flint import arb

from mpinterp.engines.series import times_powers
from mpinterp.exceptions import PrecisionError
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.precision import GUARD, Retry, refine, target_precision
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import holds_zero
from mpinterp.solver import decay, precisions
from mpinterp.solver.options import Options
from mpinterp.solver.zeros import Evidence, ZeroRule

_SCOUT = 256  # the first prefix on which a long sequence is tried
# A decay is taken to go on once it is so many bits past mp.prec, where rounded samples level off.
_TRUSTED = 512


def _more(shortfall: float) -> int | None:
    return math.ceil(shortfall) if math.isfinite(shortfall) else None


def settle_values(
    compute: Callable[[list[int], int], list[Ball]],
    count: int,
    *,
    size: Callable[[list[Ball]], arb],
    evidence: Evidence,
    options: Options,
    name: Callable[[int], str],
) -> list[Ball]:
    """Raise the precision until independent results are proven.

    `compute(indices, bits)` gives their balls, `size(balls)` the scale of a zero.
    """
    prec = target_precision()
    rule = ZeroRule(evidence, options, prec)
    balls = [arb.nan()] * count
    pending = list(range(count))

    def attempt(bits: int) -> list[Ball] | Retry:
        nonlocal pending
        for i, ball in zip(pending, compute(pending, bits)):
            balls[i] = ball
        scale = size(balls)
        reference = rule.reference(scale)
        shortfalls = {}
        for i in pending:
            shortfall = options.shortfall(balls[i], prec, scale, reference)
            balls[i], shortfalls[i] = rule.review(i, balls[i], shortfall, bits)
        pending = [i for i in pending if shortfalls[i]]
        if not pending:
            return balls
        # A radius that stays wide, as at a jump that no ball decides, must not be chased in small steps.
        more = _more(max(*shortfalls.values(), bits - prec - GUARD))
        return Retry(f"{name(pending[0])} cannot be proven", more)

    return refine(attempt, options.ceiling(prec), remedy=options.remedy) if count else []


def _obstacle(k: int) -> str:
    return f"Coefficient {k} cannot be proven"


class CoefficientSequence:
    """A sequence of results that may decay. `compute(count, bits)` gives the first `count` balls.

    The balls times `scale`^k are the coefficients in the scaled variable; `size()` is the largest
    sample. Each pass covers only the prefix that ends with the last unsettled entry.
    """

    def __init__(
        self,
        compute: Callable[[int, int], Sequence[Ball]],
        *,
        scale: Exact,
        size: Callable[[], arb],
        evidence: Evidence,
        options: Options,
    ) -> None:
        self.compute = compute
        self.scale = scale
        self.size = size
        self.options = options
        self.prec = target_precision()
        self.rule = ZeroRule(evidence, options, self.prec)

    def _review(
        self, balls: list[Ball], settled: list[bool], count: int, bits: int
    ) -> tuple[float, float | None]:
        """Mark what is settled. Returns the worst shortfall, and the bits down to the end of a decay."""
        scaled = times_powers(balls[:count], self.scale, bits)
        size = self.size()
        below = None if self.options.absolute else decay.bits_to_follow(scaled)
        last: Ball | None = self.rule.reference(size)  # the last coefficient that is not 0
        worst = 0.0
        for k, ball in enumerate(scaled):
            if not settled[k]:
                reference = None if last is None else last.abs_lower()
                shortfall = self.options.shortfall(ball, self.prec, size, reference)
                balls[k], shortfall = self.rule.review(k, balls[k], shortfall, bits, below is not None)
                settled[k] = not shortfall
                if reference is not None or not ball.is_finite():
                    worst = max(worst, shortfall)
                if shortfall and holds_zero(ball):
                    last = None  # it may yet prove to be the last non-zero coefficient
            if not holds_zero(ball):
                last = ball
        return worst, below

    def settle(self, n: int, known: Sequence[Ball] = (), start: int = 0) -> list[Ball]:
        """Return the first n, of which `known` are settled already."""
        ceiling = self.options.ceiling(self.prec)
        balls = [*known, *[arb.nan()] * (n - len(known))]
        settled = [k < len(known) for k in range(n)]
        count = n
        is_first_pass = True

        def attempt(bits: int) -> list[Ball] | Retry:
            nonlocal count, is_first_pass
            for k, ball in enumerate(self.compute(count, bits)):
                if not settled[k]:
                    balls[k] = ball
            worst, below = self._review(balls, settled, count, bits)
            if all(settled):
                return balls
            count = n - settled[::-1].index(False)
            if below is not None:
                more = decay.with_margin(below) + self.prec + GUARD
                return Retry(_obstacle(count - 1), more, hopeless=decay.is_beyond(below, ceiling - bits))
            if not is_first_pass:
                worst = max(worst, bits)
            is_first_pass = False
            return Retry(_obstacle(settled.index(False)), _more(worst))

        guard = precisions.guard(n, self.options.absolute)
        return refine(attempt, ceiling, start, self.options.remedy, guard)

    def settle_long(self, n: int, start: int) -> list[Ball]:
        """Return the first n.

        Short prefixes go first: they tell the precision to use, or that none will do.
        """
        known: list[Ball] = []
        count = _SCOUT
        ceiling = self.options.ceiling(self.prec)
        need = 0
        while 4 * count <= n and not self.options.absolute:
            known = self.settle(count, known, self._bits_for(known, count))
            need = self._bits_for(known, n)
            if not need:
                break
            is_trusted = self._bits_for(known, count) > 2 * self.prec + _TRUSTED or 8 * count > n
            if is_trusted and 0.9 * need > ceiling:  # a long prefix forecasts to within a tenth
                raise PrecisionError(
                    f"{_obstacle(n - 1)}. At the rate at which the first {count} decay it needs about "
                    f"{need:,} bits, and maxprec is {ceiling:,}: {self.options.remedy}"
                )
            count *= 2
        return self.settle(n, known, max(start, need))

    def _bits_for(self, known: list[Ball], n: int) -> int:
        return precisions.bits_at_end_of_decay(
            self.prec, times_powers(known, self.scale, GUARD), self.size(), n
        )
