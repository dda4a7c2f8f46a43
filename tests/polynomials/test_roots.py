"""Real roots, against closed forms and SymPy's exact isolation."""

import random
from fractions import Fraction as F

import pytest
import sympy
from flint import arb, arb_poly
from gmpy2 import mpq
from mpmath import mp
from oracles import rational

import mpinterp as mi
from mpinterp.solver.pieces import LocalPolynomial
from mpinterp.solver.roots import most_roots, stretches

pytestmark = pytest.mark.filterwarnings("error")


def is_rounded(found, expected):
    pairs = zip(map(rational, found), expected, strict=True)
    return all(abs(a - b) <= abs(b) * F(102, 100) / 2**mp.prec for a, b in pairs)


def test_a_sine():
    mp.dps = 30
    found = mi.interpolate("sin(30*x)", mi.fast_leja(200)).roots()
    with mp.workdps(60):
        expected = [rational(k * mp.pi / 30) for k in range(-19, 20)]
    assert is_rounded(found, expected)


@pytest.mark.parametrize("seed", range(12))
def test_planted_rational_roots(seed):
    rng = random.Random(seed)
    scale, shift = F(10) ** rng.choice([-30, 0, 20]), rng.choice([0, 0, 1000])
    pool = [F(k, 12) for k in range(-30, 31)] + [-2, 2, 0, F(1, 3) + F(1, 10**12), F(1, 10**40)]
    roots = [
        r for r in rng.sample(pool, 5) + rng.sample(pool[-5:], 2) for _ in range(rng.choice([1, 1, 2, 3]))
    ]
    x = [F(4 * k, len(roots) + 4) - 2 for k in range(len(roots) + 5)]
    y = [(t * t + F(1, 10**50)) * sympy.prod(t - r for r in roots) for t in x]
    found = mi.interpolate(y, nodes=[(t + shift) * scale for t in x]).roots()
    assert is_rounded(found, sorted((r + shift) * scale for r in roots if abs(r) <= 2))


@pytest.mark.parametrize("seed", range(4))
def test_random_samples(seed):
    rng = random.Random(seed)
    x, y = range(12), [rng.randint(-9, 9) for _ in range(12)]
    t = sympy.Symbol("t")
    boxes = sympy.Poly(sympy.interpolate(list(zip(x, y)), t), t).intervals(eps=F(1, 10**30), inf=0, sup=11)
    expected = [F(int(low.p), int(low.q)) for (low, _), count in boxes for _ in range(count)]
    assert is_rounded(mi.interpolate(y, nodes=x).roots(), expected)


def test_near_misses_are_told_apart():
    x = [2, -2, 0]
    assert mi.interpolate("(x - 1/3)^2 + 1e-100", x).roots() == []
    assert is_rounded(mi.interpolate("(x - 1/3)^2 - 1e-100", x).roots(), [F(1, 3)] * 2)
    assert mi.interpolate("x - 2 - 1e-100", x).roots() == []
    assert is_rounded(mi.interpolate("x - 1e-200", x).roots(), [F(1, 10**200)])
    assert mi.interpolate("exp(x)", mi.fast_leja(60)).roots() == mi.interpolate([3, 3], [0, 1]).roots() == []


def test_what_is_not_proven_is_listed_with_a_warning():
    with pytest.warns(UserWarning, match="cluster of up to 2 roots"):
        assert mi.interpolate("(x^2 - 2)^2", mi.fast_leja(5)).roots((0, 2)) == [mp.sqrt(2)] * 2
    one = "(sin(1)^2 + cos(1)^2)"
    with pytest.warns(UserWarning, match="just outside"):
        assert mi.interpolate(f"x - {one}", [0, 1]).roots() == [1]
    with pytest.warns(UserWarning, match="returned as 0"):
        assert mi.interpolate(f"x + 1 - {one}", [-1, 2]).roots() == [0]


def test_refusals():
    for p, words in [
        (mi.interpolate([0, 0], [0, 1]), "every point"),
        (mi.interpolate([1j, 1], [0, 1]), "real"),
        (mi.interpolate([1], [0]), "interval"),
    ]:
        with pytest.raises(mi.InputError, match=words):
            p.roots()


def test_what_the_tail_may_hide_stays_undecided():
    def signs(coefficients, tail):
        cell = LocalPolynomial(mpq(0), mpq(1), arb_poly(coefficients), arb(tail))
        found = stretches([cell], 10, mpq(1, 2**30))
        return found, [most_roots([cell], stretch, 10) for stretch in found if not stretch.sign]

    assert signs([1], 2) == ([(-1, 1, 0)], [None])
    (_, (low, high, _), _), orders = signs([0, 1], 2.0**-20)
    assert low <= -(2.0**-20)
    assert high >= 2.0**-20
    assert orders == [1]
    # A polynomial of degree 10 that is below 1/64 may have a slope above 1.
    assert signs([0, 1], 2.0**-6)[1] == [None]


def test_a_simple_rational_root_does_not_stand_for_its_neighbour():
    with pytest.warns(UserWarning, match="cluster"):
        assert mi.interpolate("(x - 1) * (x - 1 - 1e-900)", [2, -2, 0]).roots() == [1, 1]
