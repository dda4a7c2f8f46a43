"""The real roots of a real polynomial on an interval.

A simple root is proven by a change of sign where p is monotone. No ball can prove a multiple root, a root at
an end, or a root that is exactly 0. Exact arithmetic does so at rational points. Any other such place is
followed down while that is cheap, and is then returned with its doubt.
"""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from mpinterp.engines.blocks import GUARD
from mpinterp.exceptions import InputError
from mpinterp.limits import checked_count
from mpinterp.numbers.convert import to_ball
from mpinterp.numbers.precision import Retry, refine, target_precision, working
from mpinterp.numbers.printing import decimal_text, short_text
from mpinterp.numbers.rationals import simplest_between
from mpinterp.numbers.rounding import missing_bits
from mpinterp.numbers.segment import Segment
from mpinterp.solver import precisions
from mpinterp.solver.forms import Form
from mpinterp.solver.options import Options
from mpinterp.solver.pieces import MAX_NODES, pieces
from mpinterp.solver.signs import hull, most_roots, stretches


class Root(NamedTuple):
    ball: arb
    multiplicity: int  # at most, if there is a doubt
    doubt: str = ""


def _exact_root(form: Form, nodes: list[mpq], low: mpq, high: mpq, order: int, ends: list[mpq]) -> mpq | None:
    """A point between low and high at which p is proven to vanish to this order."""
    near = nodes[bisect_left(nodes, low) : bisect_right(nodes, high)][:2]
    for z in dict.fromkeys([*ends, *near, simplest_between(low, high) if low < high else low]):
        if all(form.lacks(z, k) or form.rational_taylor(z, k) == 0 for k in range(order)):
            return z
    return None


def _doubt(low: mpq, high: mpq, order: int, is_at_end: bool) -> str:
    centre = mpq(0) if low <= 0 <= high else (low + high) / 2
    place = f"within {decimal_text(high - low, 2, upward=True)} of {short_text(centre, 12)}"
    if order > 1:
        return (
            f"a multiple root, or a cluster of up to {order} roots that need not be real, lies {place}; "
            f"it cannot be separated, and is listed {order} times"
        )
    if is_at_end:
        return f"a root {place} is listed, but may lie just outside the interval"
    return f"a root is returned as 0, but only proven to lie {place}"


def real_roots(form: Form, segment: Segment, options: Options) -> list[Root]:
    """Ascending. Each ball can be rounded to the precision in force, or holds 0 and has a doubt."""
    if form.is_complex or not segment.is_real:
        raise InputError("roots() needs a real polynomial on a real interval")
    n = checked_count(form.geometry.n, "the number of nodes for roots()", most=MAX_NODES)
    nodes = sorted(form.geometry.points)
    prec = target_precision()
    ceiling = options.ceiling(prec)
    cheap = min(precisions.cheap_bits_for_roots(prec, n), ceiling)

    def attempt(depth: int) -> list[Root] | Retry:
        cells, bits = pieces(form, segment, depth, False)
        if not all(cell.tail.is_finite() and cell.local(1).is_finite() for cell in cells):
            return Retry("The roots cannot be separated")
        if not any(c != 0 for cell in cells for c in cell.local.coeffs()):
            if all(form.rational.coefficient(k) == 0 for k in range(n)):
                raise InputError("the polynomial is 0, so every point is a root")
            return Retry("The polynomial cannot be told from 0")
        roots = []
        with working(bits):
            found = stretches(cells, n - 1, mpq(1, 2) ** depth)
            for i, stretch in enumerate(found):
                if stretch.sign:
                    continue
                low, high = segment.from_unit([2 * stretch.low, 2 * stretch.high])
                obstacle = f"The roots near {short_text((low + high) / 2, 8)} cannot be separated"
                order = most_roots(cells, stretch, n - 1)
                if order is None:
                    return Retry(obstacle)
                ball = hull(low, high)
                ends = [end for end in (segment.a, segment.b) if low <= end <= high]
                is_narrow = missing_bits(ball, prec) <= 0
                if order == 1 and not ends and is_narrow:
                    roots += [Root(ball, 1)] if found[i - 1].sign != found[i + 1].sign else []
                elif (z := _exact_root(form, nodes, low, high, order, ends)) is not None:
                    with working(max(bits, prec + GUARD)):  # maxprec may lie below the digits asked for
                        roots.append(Root(to_ball(z), order))
                elif depth < cheap or not (is_narrow or _is_nearly_zero(low, high, segment, prec)):
                    return Retry(obstacle)
                else:
                    roots.append(Root(ball, order, _doubt(low, high, order, bool(ends))))
        return roots

    remedy = options.remedy if options.recorded else "raise maxprec=, or lower mp.dps"
    return refine(attempt, ceiling, remedy=remedy)


def _is_nearly_zero(low: mpq, high: mpq, segment: Segment, prec: int) -> bool:
    return low <= 0 <= high and high - low < segment.scale / mpq(2) ** (2 * prec)
