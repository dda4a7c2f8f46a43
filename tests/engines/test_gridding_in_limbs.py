"""The fixed-point parts of the gridding, with so few limbs that their own errors are all there is."""

import random
from fractions import Fraction as F

import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq
from mpmath import mp
from oracles import holds, rational

from mpinterp import running
from mpinterp.engines.grids import in_limbs
from mpinterp.engines.grids.in_balls import BallGridding
from mpinterp.engines.grids.in_limbs import LimbGridding
from mpinterp.numbers.fractions import Fractions, Scaled
from mpinterp.numbers.precision import working

ARITHMETIC = Fractions(21)


def exactly(array, width):
    return [2 * sum(F(int(d), 2 ** (width * i)) for i, d in enumerate(column, 1)) for column in array.T]


def as_balls(arithmetic, scaled):
    with working(500):
        return arithmetic.to_balls(*scaled)


@pytest.mark.parametrize("length", [2, 5, 40])
@pytest.mark.parametrize("terms", [1, 41])
def test_products_of_the_largest_limbs(length, terms):
    arithmetic = Fractions.for_sums(terms + 1, 24 * length)
    width = arithmetic.width
    a = np.full((length, 3), 9 * 2.0 ** (width - 4) - 1) * [1, -1, 1]
    a[0] = 2 ** (width - 1) // (terms + 1)
    a[1::2, 2] *= -1
    unit = F(2) ** arithmetic.unit_exponent(length)
    squares = [z * z for z in exactly(a, width)]
    stacked = np.repeat(a[:, None, :, None], terms, axis=1)
    for count, found in [
        (1, arithmetic.times(a, a)),
        (1, arithmetic.rows_times(a.T[:, None], a)[:, :, 0]),
        (terms, arithmetic.carried(arithmetic.sums(stacked, stacked))[:, :, 0, 0]),
    ]:
        assert np.abs(found).max() <= 9 * 2 ** (width - 4)
        assert all(
            abs(z - count * s) <= count * (length + 1) * unit for z, s in zip(exactly(found, width), squares)
        )


def test_a_sum_that_would_round_is_refused():
    a = np.ones((30, 50, 1, 1))
    with pytest.raises(AssertionError, match="exact"):
        Fractions(24).sums(a, a)


@pytest.mark.parametrize(("size", "degree"), [(4, 2), (64, 32), (256, 100)])
def test_the_cosine_transform(size, degree, monkeypatch):
    monkeypatch.setattr(in_limbs, "_CHUNK", 32)
    mp.dps = 40
    rng = random.Random(size)
    transform = in_limbs.LimbCosineTransform(size, degree, ARITHMETIC, 3)
    cosines = [
        [rational(mp.cospi(mp.mpf(k * (2 * m + 1)) / (2 * size))) for k in range(degree + 1)]
        for m in range(size)
    ]
    b = [rng.uniform(-1, 1) for _ in range(degree + 1)]
    grid = transform.to_grid(list(map(arb, b)), arb(1))
    assert len(grid.array) == 2
    for ball, row in zip(as_balls(ARITHMETIC, grid), cosines, strict=True):
        assert holds(ball, 2 * sum(F(c) * t for c, t in zip(b, row)) - F(b[0]))
    u = [rng.uniform(0, 1) for _ in range(size)]
    for blur, tolerance in (0, arb(1)), (2.0**-20, arb(2.0**-60)):
        given = Scaled(ARITHMETIC.of_balls([arb(z + blur) for z in u], 1, 4), 1, arb(blur * size))
        for k, ball in enumerate(as_balls(ARITHMETIC, transform.from_grid(given, arb(size), tolerance))):
            assert holds(ball, sum(F(z) * row[k] for z, row in zip(u, cosines)))


@pytest.mark.parametrize(
    ("tolerance", "of_positions", "of_grid"), [(1, 0, 0), (2.0**-90, 2.0**-40, 0), (2.0**-90, 0, 2.0**-30)]
)
def test_each_error_of_the_windows(tolerance, of_positions, of_grid):
    mp.dps = 50
    size, w, alpha = 64, 30, 0.125  # the terms outside a window are below 1e-50
    rng = random.Random(0)
    windows = in_limbs.Windows(size, w, arb(alpha), 100)
    s = [-0.5, 32, *(rng.randrange(2**15) / 2**10 for _ in range(9))]
    with working(200):
        placed = windows.place([arb(z + of_positions, of_positions * 1.01) for z in s])
        kernel = [[mp.zero] * size for _ in range(2 * len(s))]
        for i, z in enumerate(s):
            for m in range(-size, size + w):
                place = min(m % (2 * size), (-1 - m) % (2 * size))
                kernel[2 * i][place] += mp.exp(-alpha * (mp.mpf(z) - m) ** 2)
                kernel[2 * i + 1][size - 1 - place] = kernel[2 * i][place]
        u = [rng.randrange(2**20) / 2**20 for _ in range(size)]
        grid = windows.arithmetic.of_balls([arb(z + of_grid) for z in u], 1, windows.length)
        found = windows.values(Scaled(grid, 1, arb(of_grid)), placed, arb(tolerance))
        for ball, row in zip(as_balls(windows.arithmetic, found), kernel, strict=True):
            assert holds(ball, rational(mp.fdot(row, u)))
        spread = windows.spread(list(map(arb, u[: len(kernel)])), placed, arb(tolerance))
        cells = as_balls(windows.arithmetic, spread._replace(error=arb(0)))
        errors = [
            rational(ball.mid()) - rational(mp.fdot(zip(column, u)))
            for ball, column in zip(cells, zip(*kernel))
        ]
        assert sum(map(abs, errors)) <= rational(spread.error.upper())


@pytest.mark.parametrize("exponent", [0, -(10**19)])
def test_against_balls_on_threads(exponent, monkeypatch):
    monkeypatch.setattr(running, "THREADED", 0)
    monkeypatch.setattr(running, "_is_worker", lambda: False)
    monkeypatch.setattr(in_limbs, "_WINDOW_CHUNK", 2000)
    rng = random.Random(1)
    x = [
        mpq(2),
        mpq(-2),
        mpq(0),
        *(mpq(rng.randint(-999, 999), rng.choice([500, 10**9])) for _ in range(2600)),
    ]
    c = [arb((rng.randint(-99, 99), exponent + rng.randint(-99, 0))) for _ in x]
    results = []
    for gridding in (BallGridding(len(x) - 1, 150), LimbGridding(len(x) - 1, 150)):
        located = gridding.locate(x)
        results.append(gridding.values(c, located) + gridding.moments(c, located))
    assert all(a.overlaps(b) and b.rad() < 2 * a.rad() for a, b in zip(*results, strict=True))
