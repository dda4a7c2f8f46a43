"""What a user demands of a result, and the test that a ball meets the demand."""

import math
from dataclasses import dataclass

from flint import arb

from mpinterp.exceptions import InputError
from mpinterp.limits import MAX_PREC, checked_count
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.precision import DEFAULT_HEADROOM
from mpinterp.numbers.rounding import SLACK, holds_zero, log2_ratio, missing_bits


@dataclass(frozen=True)
class Options:
    """What a user demands of an interpolant's results."""

    engine: str = "auto"
    accuracy: str = "relative"
    maxprec: int | None = None
    zeroprec: int | None = None
    recorded: int | None = None  # the precision of a saved callable's samples

    def __post_init__(self) -> None:
        if self.engine not in ("auto", "direct", "fast"):
            raise InputError(f'engine must be "auto", "direct" or "fast", not {self.engine!r}')
        if self.accuracy not in ("relative", "absolute"):
            raise InputError(f'accuracy must be "relative" or "absolute", not {self.accuracy!r}')
        for name in ("maxprec", "zeroprec"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checked_count(getattr(self, name), name, 2, MAX_PREC))

    @property
    def absolute(self) -> bool:
        return self.accuracy == "absolute"

    @property
    def chooses_zeros(self) -> bool:
        """Whether the user has said what counts as 0."""
        return self.absolute or self.zeroprec is not None

    @property
    def remedy(self) -> str:
        if self.recorded:
            return "its samples were saved to that precision only, so interpolate the callable again"
        if self.absolute:
            return "raise maxprec=, lower mp.dps"
        return (
            "raise maxprec=, lower mp.dps, "
            'or pass accuracy="absolute" to measure errors against the largest sample'
        )

    def ceiling(self, prec: int) -> int:
        return min(self.maxprec or prec + DEFAULT_HEADROOM, self.recorded or MAX_PREC)

    def zero_bits(self, prec: int) -> int:
        return self.zeroprec or 2 * prec

    def shortfall(self, ball: Ball, prec: int, size: arb, reference: arb | None) -> float:
        """Return the bits by which a ball fails: 0 if it is settled, inf if that cannot be told.

        `size` is the largest sample. A ball that holds 0 is narrow enough once it is below
        2^-zeroprec times `reference`; None means that the reference is not yet known.
        """
        missing: float = missing_bits(ball, prec)
        if missing <= 0:
            return 0
        if not ball.is_finite():
            return math.inf
        if self.absolute:
            return max(0, min(missing, log2_ratio(ball.rad(), size) + prec + SLACK))
        if not holds_zero(ball):
            return missing
        if reference is None:
            return math.inf
        return max(0, log2_ratio(ball.rad(), reference) + 2 + self.zero_bits(prec))
