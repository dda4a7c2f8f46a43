"""The tree's global bound, against exact arithmetic and brute force, at precisions where it is strained."""

import math
import random
from fractions import Fraction as F

import flint
import numpy as np
import pytest
from flint import arb, fmpz_poly
from gmpy2 import mpq
from mpmath import mp
from oracles import assert_rounded, divided_differences, holds, rational, rationals

import mpinterp as mi
from mpinterp import running
from mpinterp.engines import blocks, fast, tree
from mpinterp.numbers.convert import to_ball
from mpinterp.numbers.precision import working

ORDERS = ["leja", "sorted", "shuffled", "clustered"]


def nodes(order, n):
    x = rationals(mi.fast_leja(n))
    if order == "clustered":
        return [2 - (t + 2) / 7 for t in x]
    if order == "shuffled":
        random.Random(n).shuffle(x)
    return sorted(x) if order == "sorted" else x


def built(x, prec):
    return tree.Tree(list(map(mpq, x)), prec)


def balls(values, prec=2000):
    with working(prec):
        return [to_ball(mpq(value)) for value in values]


def cosines(x, count):
    values = [F(1), x / 2]
    while len(values) < count:
        values.append(x * values[-1] - values[-2])
    return values[:count]


def functional(x, point):
    """The moments of q -> q(point), and its Newton coefficients."""
    return cosines(point, len(x)), [math.prod(point - t for t in x[k + 1 :]) for k in range(len(x))]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("n", [1, 5, 13, 50, 100])
@pytest.mark.parametrize(("bits", "least"), [(2, 4), (20, 60), (60, 900)])
def test_the_engine_encloses_in_any_order(order, n, bits, least):
    """At the first precision that gives finite balls, where the bound is strained most."""
    x = nodes(order, n)
    y = [F(random.Random(k).randint(-99, 99), 7) for k in range(n)]
    runs = (
        fast.FastSolution(fast.Basis(tuple(map(mpq, x)), bits, prec), balls(y, prec)).coefficients
        for prec in range(least, 901, 40)
    )
    found = next(run for run in runs if all(ball.is_finite() for ball in run))
    assert all(holds(ball, a) for ball, a in zip(found, divided_differences(x, y), strict=True))


def brute_force(x, edges, level):
    """The largest product of last factors, and the error if every step's own were at its worst."""
    grid = 2 * np.cos(np.linspace(0, np.pi, 40 * len(x)))
    logs = np.log2(np.abs(grid - np.array(x, float)[:, None]) + 1e-300)
    suffix = error = 0
    for first in range(0, len(edges) - 1, 2**level):
        start, end = edges[first], edges[first + 2**level]
        suffix = max(suffix, np.cumsum(logs[start:end][::-1], axis=0).max())
        steps = [
            (edges[i], edges[i + 2**lower])
            for lower in range(level + 1)
            for i in range(first, first + 2**level, 2**lower)
        ]
        terms = [
            np.log2(2 * (b - a) + 2) + logs[start:a].sum(axis=0) + logs[b:end].sum(axis=0) for a, b in steps
        ]
        error = max(error, np.logaddexp2.reduce(terms).max())
    return error, suffix


@pytest.mark.parametrize(("order", "n"), [*((order, 90) for order in ORDERS), ("leja", 11), ("leja", 420)])
def test_growth_bounds_hold_and_are_tight(order, n):
    x = nodes(order, n)
    product = built(x, 100)
    for level, bounds in enumerate(product.levels):
        for bound, truth in zip(bounds, brute_force(x, product.edges, level)):
            assert truth <= bound
            assert order != "leja" or bound < truth + 16


def test_a_peak_between_the_points_of_the_grid():
    """One leaf, whose product of last factors is largest where the coarse grid has no point."""
    for shift in np.linspace(0, 0.3, 12):
        x = [F(t) for t in (2, -2) * 5] + [F(2) - F(shift), F(2)]
        assert (
            tree.Growth(list(map(float, x)), [0, 12]).levels([], 1)[0].suffix >= brute_force(x, [0, 12], 0)[1]
        )
    x = [2.0, -2.0] * 6
    assert tree.Growth(x, [0, 12]).levels([], 1)[0].suffix >= 12


def test_the_blocks_own_errors_enter_their_values():
    """Blocks that are computed as 0, with a unit so large that this is within their error."""
    x = nodes("sorted", 90)
    edges = built(x, 100).edges
    bounds = tree.Growth(list(map(float, x)), edges)
    zeros = [np.zeros(1)] * 2 ** (bounds.depth - bounds.block_level)
    assert bounds.levels(zeros, 1.0)[-1].suffix >= brute_force(x, edges, bounds.depth)[1]


@pytest.mark.parametrize("order", ORDERS)
def test_the_root_and_its_derivative_hold_their_bounds(order):
    x = nodes(order, 60)
    product = built(x, 8)
    assert product.prec >= 2 * product.levels[-1].error
    for z in (F(2), F(-2), F(1, 3), F(-199, 100)):
        value = 2 * sum(int(h) * c for h, c in zip(product.root.coeffs(), cosines(z, 61))) / 2**product.prec
        assert abs(value - math.prod(z - t for t in x)) <= 2.0**product.log_error
    # T_n times the bound is an error that attains the inequalities of Bernstein and Markov.
    for t, error in zip(x, fast._slope_errors(product)):
        steepest = min(60**2 / 2, 60 / math.sqrt(max(4 - t * t, 1e-9)))
        assert (
            steepest * 2.0**product.log_error <= float(error.rad()) <= 5 * steepest * 2.0**product.log_error
        )


def test_a_root_that_is_off_by_its_whole_bound(monkeypatch):
    x = nodes("leja", 30)
    product = built(x, 300)
    product.root += fmpz_poly([0] * 29 + [2**199])
    product.levels[-1] = product.levels[-1]._replace(error=200)
    monkeypatch.setattr(fast, "Tree", lambda *_: product)
    weights = fast.Basis(tuple(map(mpq, x)), 250, 300).weights
    assert all(holds(w, 1 / math.prod(t - s for s in x if s != t)) for w, t in zip(weights, x))
    moments = [
        sum(c) for c in zip(*([v / math.prod(t - s for s in x if s != t) for v in cosines(t, 30)] for t in x))
    ]
    moments[0] += 1
    exact = built(x, 900).series(balls(moments), -math.inf, 900)
    assert all(
        ball.contains(truth.mid())
        for ball, truth in zip(product.series(balls(moments), -math.inf, 900), exact)
    )


def assert_encloses(product, moments, truth, carried=-math.inf, slack=24):
    with working(2000):
        found = product.newton(moments, carried)
    assert all(map(holds, found, truth))
    worst = max(abs(rational(ball.mid()) - a) for ball, a in zip(found, truth))
    assert worst * 2**slack > rational(found[0].rad())


@pytest.mark.parametrize("order", ["leja", "sorted"])
def test_each_source_of_error_on_the_way_down(order, monkeypatch):
    x = [t * F(298, 299) for t in nodes(order, 48)]
    point = F(-199, 101) if order == "sorted" else F(1, 3)
    exact, truth = functional(x, point)
    slack = 24 if order == "leja" else 120
    with working(2000):
        moments = balls(exact)
        wide = [m * (1 + arb(2.0**-30)) + arb(0, 2.0**-30) for m in moments]
        moved = [m * (1 + arb(2.0**-30)) for m in moments]
    assert_encloses(built(x, 400), wide, truth, slack=slack)
    assert_encloses(built(x, 400), moved, truth, carried=-30, slack=slack)
    product = built(x, 400)
    product._rights[1][0] += 2**299
    product.levels[1] = product.levels[1]._replace(error=300)
    assert_encloses(product, balls([m * 2**60 for m in exact]), [a * 2**60 for a in truth], slack=slack)
    original = tree.Tree._exponent
    for coarse in (0, 2):
        with monkeypatch.context() as patch:
            patch.setattr(
                tree.Tree,
                "_exponent",
                lambda s, level, t, c=coarse: original(s, level, t) - 200 * (level == c),
            )
            if coarse == 2:  # so that only the rounding of the given moments is coarse
                patch.setattr(tree.Tree, "_descend", finely(tree.Tree._descend))
            assert_encloses(built(x, 400), moments, truth, slack=slack)
    with monkeypatch.context() as patch:
        patch.setattr(tree, "_SPARE", -200)
        patch.setattr(tree.Tree, "_exponent", lambda s, level, t: original(s, level, t) + 206)
        assert_encloses(built(x, 400), moments, truth, slack=slack)


def finely(descend):
    def with_more_bits(self, level, parents, exponent, tolerated):
        return descend(self, level, [m * 2**300 for m in parents], exponent + 300, tolerated)

    return with_more_bits


@pytest.mark.parametrize("engine", ["direct", "fast"])
def test_every_coefficient_against_the_closed_form(engine):
    """The divided differences of 1 / (s - x) are 1 / prod (s - x_i). They take the direct engine's blocks."""
    x = mi.fast_leja(700)
    product, truth = F(1), []
    for t in rationals(x):
        product *= 3 - t
        truth.append(1 / product)
    assert_rounded(mi.interpolate("1/(3 - x)", x, engine=engine).coefficients, truth)


def test_blocks_enclose_and_can_be_continued():
    x = nodes("leja", 200)
    y = [F(k * k % 17, 3) for k in range(200)]
    found = blocks.solve(balls(x), balls(y, 1000 + blocks.GUARD), 1000).coefficients
    assert all(holds(b, a) and b.rad() < arb((1, -980)) for b, a in zip(found, divided_differences(x, y)))
    mp.prec = 1000
    first = mi.interpolate(y[:195], x[:195])
    assert first.coefficients
    assert_rounded(first.extend(x[195:], y[195:]).coefficients, divided_differences(x, y))


def test_threads_are_used_and_restored(monkeypatch):
    monkeypatch.setattr(running, "cores", lambda: 2)
    monkeypatch.setattr(running, "_is_worker", lambda: False)
    with pytest.raises(KeyError), running.threaded(running.THREADED):
        assert flint.ctx.threads == 2
        raise KeyError
    assert flint.ctx.threads == 1
    monkeypatch.setattr(running, "_is_worker", lambda: True)
    with running.threaded(running.THREADED):
        assert flint.ctx.threads == 1


def test_binary64_errors_enter_the_bounds():
    """A value of 0 at a point of the grid may be that small error, which later factors magnify."""
    leaf = tree._leaves(np.array([[2.0]]), np.array([2.0]))
    assert leaf.product[0, 0] >= 2.0**-51
    edges = [0, 8, 16, 24, 32]
    bounds = tree.Growth([0.0] * 32, edges)
    vanishing = bounds._across(bounds.block_level, 0, [np.array([-0.5, 0.5])], 0.0)
    assert vanishing.product[0] >= 2.0**-48


def test_bounds_that_overflow_binary64():
    bounds = tree.Growth([-2.0] * 1200, [i * 1200 // 128 for i in range(129)])
    assert bounds.levels([np.array([np.inf])] * 128, 1.0)[-1].suffix == 2400


def test_the_radii_of_the_samples_reach_the_series():
    x = nodes("leja", 20)
    with working(200):
        samples = [arb(2.0**-20, 2.0**-20)] * 20
    series = fast.FastSolution(fast.Basis(tuple(map(mpq, x)), 100, 200), samples).series(200)
    assert all(holds(c, 0) for c in series)


def test_the_right_half_has_last_factors_of_its_own():
    one = np.ones(1)
    joined = tree._joined(tree._NodeValues(one, one, one), tree._NodeValues(one / 8, one, 5 * one), 24)
    assert joined.suffix[0] == 5


def test_the_radii_of_the_moments_reach_the_series():
    product = built(nodes("leja", 40), 200)
    for moments in ([arb(2.0**-20, 2.0**-20)] * 40, [arb(2.0**-20, 2.0**-20)] + [arb(0)] * 39):
        assert all(holds(c, 0) for c in product.series(moments, -math.inf, 200))
