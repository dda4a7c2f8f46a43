"""Forecasts of the precision that decaying coefficients need."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mpinterp.numbers.convert import Ball
from mpinterp.numbers.rounding import ball_exponent, holds_zero, log2_radius, log2_ratio, log2_size

_SIGNIFICANT = 16  # bits; Fast Leja coefficients scatter by less than this
_MARGIN = 1.03  # on both families, forecasts for smooth functions fall short by less than 3%
_CAUTION = 0.8  # and overshoot by less than a fifth


class Decay(NamedTuple):
    """The rate at which coefficients fall.

    log2 of the coefficients is `level` at `start`, and falls by `rate` an index there.
    """

    start: int
    level: float
    rate: float
    steepening: float  # growth of the rate each time the index doubles: 1 for exp, 0 for Runge

    def level_at(self, k: int) -> float:
        curve = k * math.log2(k / self.start) - (k - self.start) / math.log(2)
        return self.level - self.rate * (k - self.start) - self.steepening * curve


def fit(balls: Sequence[Ball], unit: int) -> Decay | None:
    """Return the trend of the balls that exclude 0, over 2^unit; None if they do not clearly fall."""
    visible = [k for k, ball in enumerate(balls) if not holds_zero(ball)]
    if len(visible) < 8:
        return None

    def peak(position: int) -> tuple[float, int]:
        window = visible[max(0, position - min(16, len(visible) // 8)) : position + 1]
        return max((log2_size(balls[k], unit), k) for k in window)

    (first, i), (middle, j), (last, k) = (peak((len(visible) - 1) * part // 4) for part in (1, 2, 4))
    if middle - last < _SIGNIFICANT or not i < j < k:
        return None
    early = (first - middle) / (j - i)
    late = (middle - last) / (k - j)
    steepening = min(max(late - early, 0), 2) if late > 2 else 0  # a slow rate is too noisy to tell
    return Decay(k, last, late + steepening * 0.44, steepening)  # `late` holds at about 0.74 k


def bits_to_follow(balls: Sequence[Ball]) -> float | None:
    """Return the bits by which the last ball lies below its radius, if the balls fade into their radii."""
    if not balls[-1].is_finite() or not holds_zero(balls[-1]):
        return None
    unit = ball_exponent(balls[-1])
    decay = fit(balls, unit)
    if decay is None:
        return None
    end = max(k for k, ball in enumerate(balls) if not holds_zero(ball))
    if end + 2 >= len(balls) or log2_ratio(balls[end], balls[end + 1].rad()) > 4 * decay.rate + 32:
        return None  # they reach the end, or drop off a cliff as a polynomial's do
    return log2_radius(balls[-1], unit) - decay.level_at(len(balls))


def with_margin(forecast: float) -> int:
    """Return the bits to ask for, so that a forecast which is a little short does not cost another pass."""
    return math.ceil(_MARGIN * max(forecast, 0))


def is_beyond(forecast: float, available: int) -> bool:
    """Tell whether a forecast exceeds the available bits by more than it may be wrong."""
    return _CAUTION * forecast > available
