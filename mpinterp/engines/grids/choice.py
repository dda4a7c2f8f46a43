"""Which arithmetic the gridding runs in. Both give enclosures, so the choice changes only the time."""

from mpinterp.engines.gridding import Gridding
from mpinterp.engines.grids.in_balls import BallGridding
from mpinterp.engines.grids.in_limbs import LimbGridding

_LEAST_DEGREE = 3000  # below it, the calls of NumPy cost more than its loops save
_MOST_BITS = 400  # a product in limbs is quadratic in their number, and Arb's limbs are three times as wide


def gridding_for(degree: int, bits: int) -> Gridding:
    if degree < _LEAST_DEGREE or bits > _MOST_BITS:
        return BallGridding(degree, bits)
    return LimbGridding(degree, bits)
