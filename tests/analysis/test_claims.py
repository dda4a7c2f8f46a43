"""What `approximate` and `sup_error` claim, against dense searches in mpmath."""

import pytest
from flint import arb
from gmpy2 import mpq
from mpmath import mp

import mpinterp as mi
from mpinterp.numbers.convert import to_ball
from mpinterp.numbers.precision import working
from mpinterp.polynomials.polynomial import solver_of
from mpinterp.solver.pieces import pieces


def searched(f, p):
    a, b = p.interval
    shares = [mp.mpf(k) / 301 for k in range(302)] + [mp.mpf(2) ** (-k / 4) for k in range(120)] + [0.5]
    points = [a + (b - a) * share for share in shares]
    with mp.workdps(40):
        return max(abs(f(z) - value) for z, value in zip(points, p(points)))


@pytest.mark.parametrize(
    ("text", "f", "tol", "interval"),
    [
        ("sqrt(x)", mp.sqrt, 2e-3, (0, 1)),
        ("exp(x)", mp.exp, 1e-10, (-10j, 10j)),
        ("exp(-100*x^2)", lambda x: mp.exp(-100 * x * x), 1e-3, (-3, 3)),
        ("sin(x)/x", mp.sinc, 1e-20, (-1, 2)),
        ("abs(x)", abs, 1e-10, (1, 2)),
    ],
)
def test_a_met_tolerance_is_proven(text, f, tol, interval):
    result = mi.approximate(text, tol, interval=interval)
    assert result.converged
    assert result.proven
    assert searched(f, result.polynomial) - 1e-35 <= result.error <= tol


def test_a_peak_that_no_grid_sees():
    result = mi.approximate("exp(-1e12*(x - 0.3137)^2)", 1e-3, max_nodes=20)
    assert not result.converged
    assert result.error > 0.9


def test_a_callable_gets_a_search_and_an_estimate():
    result = mi.approximate(lambda x: mp.exp(-100 * x * x), 1e-3, interval=(-100, 100), max_nodes=10)
    assert not result.converged
    result = mi.approximate(mp.exp, 1e-6)
    assert result.converged
    assert not result.proven
    assert "estimate" in result.reason
    assert "is met" not in repr(result)


@pytest.mark.parametrize(
    ("text", "f", "interval"),
    [
        ("abs(x - floor(x + 1/2))", lambda x: abs(x - mp.floor(x + 0.5)), (-2, 2)),
        ("sqrt(x - x^2)", lambda x: mp.sqrt(x - x * x), (0, 1)),
        ("sqrt(x^2 - 2*x + 1)", lambda x: abs(x - 1), (-2, 2)),
        ("x*heaviside(x - 1/3) + (1 - heaviside(x - 1/3))/3", lambda x: max(x, mp.mpf(1) / 3), (-2, 2)),
        ("(exp(x) - 1)/x", lambda x: mp.expm1(x) / x if x else 1, (-1, 2)),
    ],
)
@pytest.mark.parametrize("n", [9, 70])
def test_bounded_functions_are_enclosed(text, f, interval, n):
    p = mi.interpolate(text, mi.chebyshev(n if "exp" not in text else n // 4, interval))
    error = mi.sup_error(text, p)
    assert searched(f, p) <= error.upper <= error.lower * (1 + 1e-7)
    with mp.workdps(60):
        assert abs(f(error.location) - p(error.location)) >= error.lower


def test_an_unbounded_function_is_refused():
    with pytest.raises(mi.PrecisionError, match="unbounded"):
        mi.sup_error("1/(x^2 - 2)", mi.interpolate("x", [0, 2]))


@pytest.mark.parametrize("depth", [-8, 0, 20])
def test_pieces_enclose_the_polynomial(depth):
    """T_40 attains Bernstein's bound. With few points a piece, the tails are all that holds it."""
    x = mi.chebyshev(41, kind=2)
    solver = solver_of(mi.interpolate([mp.nint(mp.chebyt(40, t / 2)) for t in x], x))
    cells, _ = pieces(solver.form, solver.geometry.segment, depth, False)
    assert len(cells) > 1
    assert sum(cell.radius for cell in cells) == 1
    with working(200):
        for cell in cells:
            for h in (mpq(-1), mpq(1, 7), mpq(1)):
                value = solver.form.values([2 * (cell.centre + h * cell.radius)], 200)[0]
                assert (cell.local(to_ball(h)) + arb(0, 1) * cell.tail).contains(value)
