"""Balls must hold the exact result, and be narrow."""

import math
import random
from fractions import Fraction as F

import pytest
from flint import arb
from gmpy2 import mpq
from oracles import divided_differences, holds, newton_value, rational, rationals

import mpinterp as mi
from mpinterp.engines import cache, direct, fast, series
from mpinterp.engines.grids import choice
from mpinterp.engines.grids.choice import gridding_for
from mpinterp.numbers.convert import to_ball
from mpinterp.numbers.precision import working
from mpinterp.solver import precisions


@pytest.fixture(params=["balls", "limbs"], autouse=True)
def arithmetic(request, monkeypatch):
    """Every test runs with the gridding in each of its arithmetics."""
    monkeypatch.setattr(choice, "_LEAST_DEGREE", 0 if request.param == "limbs" else math.inf)
    monkeypatch.setattr(choice, "_MOST_BITS", math.inf)
    monkeypatch.setattr(cache, "_entries", {})


def balls(values, prec):
    with working(prec):
        return [to_ball(mpq(value)) for value in values]


def chebyshev_t(x, degree):
    """cos(k t) at x = 2 cos t."""
    values = [F(1), x / 2]
    while len(values) <= degree:
        values.append(x * values[-1] - values[-2])
    return values[: degree + 1]


def problem(seed):
    rng = random.Random(seed)
    n = rng.choice([1, 2, 3, 7, 16, 33, 70, 130])
    x = rationals(mi.fast_leja(n))
    return rng, x, [F(rng.randint(-999, 999), 999) for _ in x], rng.choice([10, 17, 40, 53, 200, 700])


@pytest.mark.parametrize("seed", range(24))
def test_both_engines_enclose_tightly(seed):
    rng, x, y, bits = problem(seed)
    exact = divided_differences(x, y)
    z = [F(2), F(-2), F(0), F(-5, 2), F(201, 100), *(F(rng.randint(-2000, 2000), 1000) for _ in range(5))]
    prec = bits + precisions.tree_loss(len(x), 0)
    solution = fast.FastSolution(fast.Basis(tuple(map(mpq, x)), bits, prec), balls(y, prec))
    slow = direct.solve(balls(x, bits + 16), {}, balls(y, bits + 16), bits + 16, direct.DirectSolution())
    for found in (solution.coefficients, slow.coefficients):
        assert all(
            holds(ball, a) and rational(ball.rad()) < F(2) ** (12 - bits)
            for ball, a in zip(found, exact, strict=True)
        )
    prec = bits + precisions.conversion_loss(len(x), 0)
    with working(prec):
        upward = direct.series_from_newton(balls(x, prec), balls(exact, prec), prec)
    for c in (solution.series(prec), upward):
        for ball, point in zip(series.values(c, list(map(mpq, z)), bits), z, strict=True):
            assert holds(ball, newton_value(x, exact, point))
            assert abs(point) > 2 or rational(ball.rad()) < F(2) ** (12 - bits)


def gridding_case(degree, bits, blur=0):
    """Whether values and moments hold the truth, and their largest radius. Inputs are off by `blur`."""
    rng = random.Random(degree)
    c = [F(rng.randint(1, 8), 8) for _ in range(degree + 1)]
    x = [F(rng.randint(-64, 64), 32) for _ in c]
    cosines, gridding = [chebyshev_t(point, degree) for point in x], gridding_for(degree, bits)
    blocks, given = gridding.locate(list(map(mpq, x))), [arb(float(v) + blur, blur) for v in c]
    values = gridding.values(given, blocks)
    moments = gridding.moments(given, blocks)
    return (
        all(holds(ball, 2 * sum(a * t for a, t in zip(c, row)) - c[0]) for ball, row in zip(values, cosines)),
        all(holds(ball, sum(g * row[k] for g, row in zip(c, cosines))) for k, ball in enumerate(moments)),
        max(rational(ball.rad()) for ball in values + moments) / sum(c),
    )


@pytest.mark.parametrize("degree", [0, 1, 2, 5, 16, 17, 32, 100])
@pytest.mark.parametrize("bits", [2, 10, 25, 100])
def test_gridding_holds_its_truncation_error(degree, bits):
    """At few bits the truncation dwarfs all rounding, so this fails if its term is dropped."""
    values_hold, moments_hold, radius = gridding_case(degree, bits)
    assert values_hold
    assert moments_hold
    assert radius < F(2) ** (3 - bits)


def test_gridding_carries_the_radii_of_its_input():
    assert gridding_case(20, 100, blur=2.0**-20)[:2] == (True, True)


@pytest.mark.parametrize("degree", [2, 16, 31])
@pytest.mark.parametrize("bits", [4, 12, 24])
def test_the_truncation_bound_is_nearly_attained(degree, bits):
    """The highest frequency suffers the most aliasing."""
    gridding, x = gridding_for(degree, bits), [F(k, 97) for k in range(-194, 195)]
    values = gridding.values([arb(0)] * degree + [arb(0.5)], gridding.locate(list(map(mpq, x))))
    used = max(
        abs(rational(b.mid()) - chebyshev_t(z, degree)[-1]) / rational(b.rad()) for b, z in zip(values, x)
    )
    assert 0.1 < used <= 1


def test_radii_that_all_push_one_way():
    gridding = gridding_for(9, 60)
    (value,) = gridding.values([arb(2.0**-20, 2.0**-20)] * 10, gridding.locate([mpq(2)]))
    assert holds(value, 0)
    assert rational(value.rad()) < F(21, 2**20)


@pytest.mark.parametrize("degree", [3, 16, 100])
def test_the_truncation_bound_against_its_sums(degree):
    """Aliasing and the omitted terms, added up one by one."""
    gridding = gridding_for(degree, 30)
    n, alpha = 2 * gridding.size, float(gridding.alpha)
    tau = (math.pi / n) ** 2 / alpha
    aliasing = sum(2 * math.exp(-tau * j * n * (j * n - 2 * degree)) for j in range(1, 9))
    omitted = sum(2 * math.exp(-alpha * (m + 0.5) ** 2) for m in range(gridding.w, 3 * gridding.w))
    total = aliasing + math.sqrt(math.pi / tau) * math.exp(degree**2 * tau) / n * omitted
    assert total <= float(gridding.truncation) <= 1.01 * total


def test_auto_chooses_by_size_and_spread():
    def uses_fast(x):
        return mi.interpolate("runge", x)._forms[0].geometry.uses_fast(200)

    assert uses_fast(mi.fast_leja(3000))
    assert uses_fast(mi.chebyshev(3000))
    assert not any(
        map(
            uses_fast,
            [mi.fast_leja(30), mi.chebyshev(3000, order="ascending"), mi.leja_order(mi.equispaced(3000))],
        )
    )


def test_functions_on_the_same_nodes_share_one_basis():
    first, second = (mi.interpolate(f, mi.fast_leja(700)) for f in ("sqrt_abs", "sawtooth"))
    assert first.coefficients != second.coefficients
    assert first._forms[0].run.solution.basis is second._forms[0].run.solution.basis


def test_the_cache_is_bounded(monkeypatch):
    monkeypatch.setattr(cache, "_entries", {})
    for k in range(50):
        assert cache.remembered(k, 1, lambda k=k: k) == k
    assert len(cache._entries) == cache.MAX_ENTRIES
    assert cache.remembered(49, 1, lambda: None) == 49
    cache.remembered("huge", cache.MAX_BYTES, list)
    assert list(cache._entries) == ["huge"]


def test_the_cache_can_be_cleared():
    first = mi.interpolate("abs(x)", mi.fast_leja(60), engine="fast").coefficients
    assert cache._entries
    mi.clear_cache()
    assert not cache._entries
    assert mi.interpolate("abs(x)", mi.fast_leja(60), engine="fast").coefficients == first
