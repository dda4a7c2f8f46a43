"""Values of a Chebyshev series c_0 + 2 sum c_k cos(k t), at real points x = 2 cos t."""

from collections.abc import Callable, Sequence
from itertools import accumulate, repeat
from operator import mul

from flint import acb, arb, arb_poly
from gmpy2 import mpq

from mpinterp.engines.cache import remembered
from mpinterp.engines.grids.choice import gridding_for
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import GUARD, working
from mpinterp.numbers.rationals import Exact
from mpinterp.running import long_job


def ball_bytes(prec: int) -> float:
    """Return the bytes that one ball takes. A ball, its limbs and its Python object."""
    return 100 + prec / 8


def times_powers(balls: Sequence[Ball], ratio: Exact, prec: int) -> list[Ball]:
    """Return balls_k ratio^k."""
    if ratio == 1:
        return list(balls)
    with working(prec + GUARD):
        r = to_ball(ratio)
        if type(r) is acb:  # a running product of complex balls wraps
            return [ball * r**k for k, ball in enumerate(balls)]
        return list(map(mul, balls, accumulate(repeat(r), mul, initial=arb(1))))


def by_parts(linear: Callable[[list[arb]], list[arb]], balls: Sequence[Ball]) -> list[Ball]:
    """Apply a real linear map to balls that may be complex."""
    if acb not in set(map(type, balls)):
        return linear(list(balls))
    return list(map(acb, linear([z.real for z in balls]), linear([z.imag for z in balls])))


def _outside(series: list[arb], points: list[mpq], prec: int) -> list[arb]:
    """Evaluate a series outside [-2, 2].

    Beyond [-2, 2], x = z + 1/z has a real solution, so Horner's scheme does not wrap.
    """
    with working(prec):
        half = arb_poly(series)
        roots = [(to_ball(x) + to_ball(x * x - 4).sqrt() * (1 if x > 0 else -1)) / 2 for x in points]
        return [half(z) + half(1 / z) - series[0] for z in roots]


def values(series: list[Ball], points: list[mpq], bits: int) -> list[Ball]:
    """Return the series at the points; inside [-2, 2] the radii grow by about 2^-bits sum |c_k|."""
    degree = len(series) - 1
    size = ball_bytes(bits)
    inside = tuple(x for x in points if -2 <= x <= 2)
    outside = [x for x in points if not -2 <= x <= 2]

    def real_values(part: list[arb]) -> list[arb]:
        near = iter(())
        far = iter(_outside(part, outside, bits + degree.bit_length()))
        if inside:
            gridding = remembered(
                ("gridding", degree, bits), 8 * degree * size, lambda: gridding_for(degree, bits)
            )
            key = ("located", degree, bits, inside)
            located = remembered(key, 3 * len(inside) * size, lambda: gridding.locate(inside))
            near = iter(gridding.values(part, located))
        return [next(near if -2 <= x <= 2 else far) for x in points] if outside else list(near)

    with long_job("computing values", min(degree, len(points))):
        return by_parts(real_values, series)


def antiderivative(series: list[Ball], prec: int) -> list[Ball]:
    """Return a series whose derivative in x is the given one: the inverse of `Tree.derivative`."""
    padded = series + [arb(0)] * 2
    with working(prec):
        return [arb(0)] + [(padded[k - 1] - padded[k + 1]) / k for k in range(1, len(series) + 1)]
