"""The bounds on cells, and the Leja order that rests on them, at sizes where oracles can follow."""

import math
import random
from fractions import Fraction as F

import numpy as np
import oracles
import pytest
from mpmath import mp

import mpinterp as mi
from mpinterp.nodes import cell_products, ordering
from mpinterp.nodes.cell_products import CellProducts, are_spread
from mpinterp.nodes.cells import ScoreCells
from mpinterp.nodes.chebyshev_order import leja_permutation
from mpinterp.nodes.running_products import DELTA


@pytest.fixture
def cells_only(monkeypatch):
    monkeypatch.setattr(ordering, "CELLS_FROM", 2)
    monkeypatch.setattr(ordering, "RunningProducts", None)


def true_scores(candidates, points):
    return np.log(np.abs(candidates[:, None].astype(np.longdouble) - points)).sum(axis=1)


def test_scores_keep_within_their_margin_and_their_bounds():
    x = np.array(mi.chebyshev(3000), float)
    cells = ScoreCells(x[:1000], x[1000:], 3000)
    for k in range(1000, 2000):
        assert x[k] in cells.contenders()
        cells.take(x[k])
        if k % 50 == 0:
            for g, bound in enumerate(cells.upper + np.abs(cells.slope)):
                exact = true_scores(cells.cells[g].candidates, x[: k + 1])
                assert np.all(np.abs(cells.scores(g) - exact) < cells.margin / 100)
                assert np.all(exact <= bound + 1e-9)
    assert cells.margin < 1e-6


@pytest.mark.parametrize(("doubts", "contenders"), [(0, [1.5]), (0.1, [1.5]), (0.25, [-1, 1.5])])
def test_candidates_contend_when_their_doubts_bridge_the_gap(doubts, contenders):
    """The scores are 0 and log 1.5 = 0.405."""
    cells = ScoreCells(np.zeros(1), np.array([-1, 1.5]), 50, doubts)
    for _ in range(2):  # the second time, the bounds of the cells are known
        assert sorted(cells.contenders()) == contenders


@pytest.mark.parametrize("seed", range(10))
def test_mirror_images_contend_together_whatever_their_roundings(seed):
    known, candidates = np.random.default_rng(seed).uniform(0, 2, (2, 200))
    contenders = ScoreCells(np.r_[known, -known], np.r_[candidates, -candidates], 800).contenders()
    assert len(contenders) == 2
    assert sum(contenders) == 0


def test_a_doubt_is_at_least_the_sum_over_all_other_points():
    rng = np.random.default_rng(0)
    for x in (rng.uniform(-2, 2, 700), np.linspace(2, -2, 513), 2 * np.cos(np.linspace(0, np.pi, 300))):
        distances = np.abs(x[:, None] - x) + np.diag(np.full(len(x), np.inf))
        ratios = cell_products._doubts(x) / (DELTA / distances).sum(axis=1)
        assert ratios.min() >= 1
        assert ratios.max() < 10


def test_close_points_leave_their_rivals_in_doubt():
    """The candidates tie against 0, 1 and -1 but for 2^-16, which is less than rounding may have hidden."""
    gap = 2.0**-36
    products = CellProducts(np.array([0, 1, -1, 1 + gap, -1 - gap * (1 + 2.0**-16)]))
    products.take([0, 1, 2])
    assert sorted(products.contenders()) == [3, 4]


def test_a_long_product_keeps_its_range_and_its_digits():
    others = np.random.default_rng(1).uniform(-1e-9, 1e-9, 300_000)
    exact = math.fsum(map(math.log, np.abs(others)))
    assert abs(cell_products._log_distance(0.0, others) - exact) < 8 * len(others) * DELTA


def test_only_spread_real_points_go_to_cells():
    even = np.linspace(-2, 2, 5000)
    assert are_spread(even)
    assert are_spread(2 * np.sin(even * np.pi / 4))
    assert not are_spread(even * 1j)
    assert not are_spread(np.r_[even, even[7] + 1e-15])
    assert not are_spread(np.r_[-2, 2, even / 1000])


@pytest.mark.parametrize("seed", range(20))
def test_the_order_against_rationals(cells_only, seed):
    rng = random.Random(seed)
    points = [
        {F(rng.randint(-200, 200), 7) for _ in range(40)},
        {F(k, 3) for k in range(-seed, seed + 1)},
        {s * F(k, 3) + F(rng.randint(-3, 3), 10**18) for s in (-1, 1) for k in range(1, 16)},
        {
            s * (F(k, 3) + F(j, 10**11)) + F(rng.randint(-9, 9), 10**17)
            for s in (-1, 1)
            for k in range(1, 8)
            for j in (0, 1)
        },
    ][seed % 4]
    assert list(mi.leja_order(list(points))._exact) == oracles.leja_order(list(points))


@pytest.mark.parametrize("kind", [1, 2])
@pytest.mark.parametrize("n", [2, 3, 12, 36, 61, 65])
def test_chebyshev_ties_go_to_the_larger_node(cells_only, n, kind):
    order = leja_permutation.__wrapped__(n, kind)
    with mp.workprec(400):
        x = [mp.cospi(mp.mpf(2 * j + 1) / (2 * n) if kind == 1 else mp.mpf(j) / (n - 1)) for j in range(n)]
        for k in range(1, n):
            products = {j: mp.fprod(abs(x[j] - x[i]) for i in order[:k]) for j in order[k:]}
            top = max(products.values()) * (1 - mp.mpf(2) ** -300)
            assert order[k] == min(j for j in products if products[j] > top)


@pytest.mark.parametrize(("n", "kind"), [(3000, 1), (2049, 2)])
def test_both_ways_give_one_order(monkeypatch, n, kind):
    by_running_products = leja_permutation(n, kind)
    monkeypatch.setattr(ordering, "CELLS_FROM", 2)
    assert leja_permutation.__wrapped__(n, kind) == by_running_products
