"""Every choice of a working precision for an interpolant. A poor one wastes time, never a digit.

`prec` is that of the results, and `bits` the accuracy that a pass aims at. An engine runs with more, by what
it loses. `numbers/precision.py` has the loop that raises `bits`, and `decay.py` forecasts how far.
"""

import math
from collections.abc import Sequence

from flint import arb

from mpinterp.engines import cost
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.precision import GUARD
from mpinterp.numbers.rounding import SLACK, ball_exponent, log2_size
from mpinterp.solver import decay

CHEAP_WORK = 2**22  # nodes times bits: a pass of this size takes a few seconds at most
CHEAP_CALLABLE_BITS = 4096  # mpmath's special functions get slow above this
_CHEAP_ROOT_WORK = 2**17  # the search for roots evaluates at a dozen points for each node
_CHEAP_ROOT_BITS = 1024
MANY = 5000  # nodes; on fewer, the usual guard covers the smallest coefficients
# The coefficients of sqrt |x| fall as n^-1.5, and the least of n is up to n times below the rest.
# Those of a smoother function may take a second pass.
_ROUGH_DECAY = 2.5
_ROUNDED = 64  # bits by which the coefficients of rounded samples lie below those, at least


def tree_loss(n: int, node_swing: float) -> int:
    """Return the bits by which the tree's global bound lies above its unit.

    The constants are fitted to both families for n up to 10^6.
    """
    return math.ceil(7 * math.log2(n + 1) + 4 * cost.disorder(n, node_swing))


def conversion_loss(n: int, node_swing: float) -> int:
    """Return the same for a tree of balls, each of whose log2 n levels loses O(log n) bits."""
    return math.ceil(10 + 1.05 * math.log2(n + 1) ** 2 + 4 * cost.disorder(n, node_swing))


def wrapping_loss(n: int) -> int:
    """Return the bits that n complex products may lose.

    Each product of two rectangular complex balls may widen them by half a bit.
    """
    return n // 2


def guard(n: int, is_absolute: bool) -> int:
    """Return the guard bits.

    On many nodes, absolute accuracy needs no guard against small coefficients, only the engine's own.
    """
    return 2 * SLACK if is_absolute and n > 2 * MANY else GUARD


def first_bits(prec: int, n: int, is_symmetric: bool, has_run: bool) -> int:
    """Return the bits of the first pass.

    On many nodes a second pass is dear, so the first allows for coefficients that are small.
    """
    if is_symmetric:  # the last coefficients of even or odd data are about n times smaller
        return prec + GUARD + n.bit_length()
    if has_run:  # the run that gave values is worth a try
        return 0
    return prec + SLACK + math.ceil(_ROUGH_DECAY * math.log2(n))


def shared_bits(prec: int) -> int:
    """Return the bits of a pass on many columns at once, which should leave few of them a second one."""
    return prec + GUARD + max(_ROUNDED, prec)


def bits_at_end_of_decay(prec: int, scaled: Sequence[Ball], size: arb, n: int) -> int:
    """Return what coefficient n - 1 needs if the first ones go on decaying; 0 if they do not."""
    unit = ball_exponent(size)
    trend = decay.fit(scaled, unit)
    if trend is None or 2 * trend.start < len(scaled):
        return 0
    return decay.with_margin(log2_size(size, unit) - trend.level_at(n)) + prec + SLACK + GUARD


def cheap_bits(n: int, is_callable: bool, least: int) -> int:
    """Return how far a result that may be 0 is followed down: at least to well below `least` bits."""
    cheap = CHEAP_WORK // n
    return max(min(cheap, CHEAP_CALLABLE_BITS) if is_callable else cheap, least + GUARD)


def cheap_bits_for_roots(prec: int, n: int) -> int:
    return min(_CHEAP_ROOT_WORK // n, max(_CHEAP_ROOT_BITS, 4 * prec))
