import pickle
import random
import zlib
from fractions import Fraction as F
from itertools import pairwise
from math import prod

import numpy as np
import oracles
import pytest
from mpmath import mp
from oracles import assert_rounded, rational, rationals

import mpinterp as mi
from mpinterp import InputError
from mpinterp.nodes import chebyshev_order, fast_leja_search, fast_leja_table
from mpinterp.nodes.chebyshev_order import is_one
from mpinterp.nodes.ties import TieBreaker
from mpinterp.numbers.convert import exact

KNOWN = {
    3: 1,
    5: F(3, 2),
    49: F(17, 16),
    100: F(-31, 32),
    999: F(925, 512),
    9999: F(-32575, 16384),
    99999: F(-24203, 32768),
}


def test_fast_leja_is_exact_at_any_precision():
    mp.prec = 10
    x = mi.fast_leja(100_000)
    assert {i: rational(x[i]) for i in KNOWN} == KNOWN


def test_fast_leja_against_rationals():
    chosen = [F(2), F(-2)]
    while len(chosen) < 70:
        ordered = sorted(chosen)
        middles = [(a + b) / 2 for a, b in pairwise(ordered)]
        chosen.append(max(middles, key=lambda c: (prod(abs(c - x) for x in chosen), c)))
    assert rationals(mi.fast_leja(70)) == chosen
    assert rationals(mi.fast_leja(70, (1, 2))) == [(x + 6) / 4 for x in chosen]


def test_the_search_regenerates_and_continues_the_table():
    stored = fast_leja_table.first(6000)
    assert np.array_equal(fast_leja_search.continued(fast_leja_search.START, 5000), stored[:5000])
    assert np.array_equal(fast_leja_search.continued(stored[:5500], 6000), stored)


def test_the_file_is_the_encoding_of_its_points():
    again = fast_leja_table.encoded(fast_leja_table.first(fast_leja_table.STORED))
    assert zlib.decompress(again) == zlib.decompress(fast_leja_table.PATH.read_bytes())


def test_the_search_from_deep_in_the_table():
    stored = fast_leja_table.first(40_300)
    assert fast_leja_search.continued(stored[:40_000], 40_300) == stored


def test_more_points_continue_from_the_known_ones(monkeypatch):
    stored = fast_leja_table.first(400)
    monkeypatch.setattr(fast_leja_table, "_known", stored[:300])
    monkeypatch.setattr(fast_leja_table, "STORED", 300)
    assert mi.fast_leja(400) == stored
    assert len(fast_leja_table._known) == 400


@pytest.mark.parametrize("k", [20_011, 77_777, fast_leja_table.STORED - 1])
def test_sampled_choices_of_the_table(k):
    """A stored point is the middle of a gap, and beats the widest gaps' middles and a random sample."""
    x = np.array(fast_leja_table.first(k + 1))
    ordered = np.sort(x[:k])
    middles = (ordered[:-1] + ordered[1:]) / 2
    assert x[k] in middles
    widest = np.argsort(np.diff(np.arccos(ordered / 2)))[:700]
    rivals = np.setdiff1d(np.r_[middles[widest], np.random.default_rng(k).choice(middles, 300)], x[k])
    assert max(np.log(np.abs(c - x[:k])).sum() for c in rivals) < np.log(np.abs(x[k] - x[:k])).sum()


@pytest.mark.parametrize("kind", [1, 2])
@pytest.mark.parametrize("n", [*range(2, 26), 30, 31, 33, 36, 45, 49, 60, 61, 65])
def test_chebyshev_order_with_exact_ties(n, kind):
    with mp.workprec(400):
        rest = [
            2 * mp.cospi(mp.mpf(2 * j + 1) / (2 * n) if kind == 1 else mp.mpf(j) / (n - 1)) for j in range(n)
        ]
        chosen = [rest.pop(0)]
        while rest:
            products = [mp.fprod(abs(x - c) for c in chosen) for x in rest]
            chosen.append(
                rest.pop(
                    next(i for i, p in enumerate(products) if p > max(products) * (1 - mp.mpf(2) ** -300))
                )
            )
    for mp.prec in (20, 53, 200):
        assert_rounded(mi.chebyshev(n, kind=kind), chosen)


def test_the_test_for_cyclotomic_identities():
    assert is_one(np.array([1, 5]), np.array([1, 1]), 12)  # 2 sin 15 * 2 sin 75
    assert is_one(np.array([3, 6]), np.array([2, -1]), 12)  # (2 sin 45)^2 / (2 sin 90)
    assert not is_one(np.array([1, 5]), np.array([1, -1]), 12)  # a unit other than 1
    assert not is_one(np.array([32, 27]), np.array([1, -1]), 864)  # near 1, with other primes


def test_the_chebyshev_referee_without_a_tie():
    x, chosen = 2 * np.cos(np.pi * (np.arange(20) + 0.5) / 20), [0, 19, 9]
    for contenders in ([2, 13], [6, 17], [1, 5, 12, 18]):
        best = max(contenders, key=lambda i: abs(np.prod(x[i] - x[chosen])))
        assert chebyshev_order._ChebyshevTieBreaker(20, 1)(contenders, chosen) == best


def test_chebyshev_is_symmetric_and_ordered_alike_on_any_interval():
    x = mi.chebyshev(1001, order="ascending")
    assert list(x) == [-t for t in reversed(x)] == sorted(x)
    assert x[500] == 0
    ranks = [
        np.argsort(np.array(mi.chebyshev(300, interval), float)).tolist()
        for interval in ((-2, 2), (-7, "0.1"), (0, 1e-30))
    ]
    assert ranks[0] == ranks[1] == ranks[2]
    assert mi.chebyshev(4, (-1, 3), kind=2) == [3, -1, 2, 0]
    assert mi.chebyshev(1, kind=2) == mi.chebyshev(1) == mi.equispaced(1) == [0]


@pytest.mark.parametrize("seed", range(30))
def test_leja_order_against_rationals(seed):
    rng = random.Random(seed)
    points = [
        {F(rng.randint(-20, 20), 4) for _ in range(25)},
        {F(k, 3) for k in range(-seed, seed + 1)},
        {
            rng.choice([-1, 0, 1]) + F(rng.randint(-50, 50), 10 ** rng.choice([15, 17, 40, 400]))
            for _ in range(20)
        },
        {10**6 + F(rng.random()) for _ in range(30)},
        {s * F(k) + F(rng.randint(-3, 3), 10**16) for s in (-1, 1) for k in range(9)},
    ][seed % 5]
    assert list(mi.leja_order(list(points))._exact) == oracles.leja_order(list(points))


def test_leja_order_where_products_leave_the_range_of_binary64():
    x = np.array(mi.leja_order(list(range(3000))), float)
    for k in (1500, 2500, 2990):
        logs = np.log(np.abs(x[k:, None] - x[:k])).sum(axis=1)
        assert logs[0] >= logs.max() - 1e-9


def test_a_margin_below_every_working_precision_is_seen():
    candidates = [exact(1), exact(-1 - F(1, 10**80))]
    assert TieBreaker().winner(candidates, [exact(0)]) == 1
    assert TieBreaker().winner([exact(-1), exact(1)], [exact(0)]) == 1


def test_leja_order_in_the_plane_and_with_repeats():
    rng = random.Random(3)
    points = list({complex(rng.randint(-9, 9), rng.randint(1, 9)) for _ in range(20)})
    x = [complex(z) for z in mi.leja_order(points)]
    for k in range(1, len(x)):
        squares = [prod(int((z - c).real) ** 2 + int((z - c).imag) ** 2 for c in x[:k]) for z in x[k:]]
        assert squares[0] == max(squares)
    paired = list(mi.leja_order(points + [z.conjugate() for z in points], conjugate_pairs=True))
    assert all(a == b.conjugate() and a.imag > 0 for a, b in zip(paired[::2], paired[1::2]))
    assert mi.leja_order([10, 0, 4, 7]) == [10, 0, 4, 7]
    assert mi.leja_order([10, 0, 4, 0, 0, 7]) == [10, 0, 0, 0, 7, 4]
    with pytest.raises(InputError, match="conjugate of 1\\+1i"):
        mi.leja_order([1 + 1j, 2], conjugate_pairs=True)
    assert mi.fast_leja(5, (-4j, 4j)) == [4j, -4j, 0, 2j, -2j]


def test_continuous_leja_points_against_root_finding():
    with mp.workdps(80):
        points = [mp.mpf(2), mp.mpf(-2), mp.zero, 2 / mp.sqrt(3)]
        while len(points) < 14:
            ordered = sorted(points)
            slope = lambda x: mp.fsum(1 / (x - p) for p in points)  # noqa: E731
            roots = [
                mp.findroot(slope, (a + (b - a) / 20, b - (b - a) / 20), solver="anderson")
                for a, b in pairwise(ordered)
            ]
            points.append(max(roots, key=lambda x: abs(mp.fprod(x - p for p in points))))
    for mp.prec in (12, 53, 200):
        assert_rounded(mi.leja(14), points)


def test_each_continuous_leja_point_beats_a_dense_grid():
    x, grid = np.array(mi.leja(150), float), 2 * np.cos(np.linspace(0.001, np.pi - 0.001, 20_001) + 1e-7)
    logs = np.zeros_like(grid)
    for k in range(1, 150):
        logs += np.log(np.abs(grid - x[k - 1]))
        assert np.log(np.abs(x[k] - x[:k])).sum() >= logs.max() - 1e-12


def test_nodes_are_an_immutable_sequence_that_knows_its_interval():
    x = mi.fast_leja(9, (0, 8))
    assert x[3:].interval == (0, 8)
    assert x[-1] == 0.5
    assert isinstance(x[0], mp.mpf)
    assert len(x[::2]) == 5
    assert pickle.loads(pickle.dumps(x)) == x
    with pytest.raises(TypeError):
        x[0] = 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mi.fast_leja(0), "at least 1"),
        (lambda: mi.chebyshev(2.5), "whole number"),
        (lambda: mi.equispaced(10**12), "limit"),
        (lambda: mi.fast_leja(3, (1, 0)), "reversed"),
        (lambda: mi.fast_leja(3, (1, 1)), "empty"),
        (lambda: mi.fast_leja(3, (0, float("inf"))), "finite"),
        (lambda: mi.chebyshev(3, order="random"), "order"),
        (lambda: mi.chebyshev(3, kind=3), "kind"),
        (lambda: mi.chebyshev(50, (10**15, 10**15 + 1)), "raise mp.dps"),
        (lambda: mi.leja_order([]), "no nodes"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_textbook_agrees():
    mp.dps = 60
    book = mi.textbook
    x = book.fast_leja(40)
    assert x == list(mi.fast_leja(40))
    assert book.leja_order([mp.mpf(k) for k in (1, -7, 3, 4, 0)]) == list(mi.leja_order([1, -7, 3, 4, 0]))
    a, p = book.coefficients(x, [mp.exp(t) for t in x]), mi.interpolate("exp(x)", x)
    assert max(abs(u - v) for u, v in zip(a, p.coefficients)) < 1e-57
    e = mi.error_norms("exp(x)", p)
    assert max(abs(u / v - 1) for u, v in zip(book.error_norms(mp.exp, x, a), (e.l1, e.l2, e.linf))) < 1e-9
    assert (
        max(abs(u - v) for u, v in zip(book.chebyshev(9)[::-1], mi.chebyshev(9, order="ascending"))) < 1e-58
    )
