"""Complex and repeated nodes, calculus, maximum errors and adaptive approximation."""

import random
from fractions import Fraction as F
from math import factorial, perm, prod

import oracles
import pytest
import sympy
from mpmath import mp
from oracles import assert_close_in_modulus, assert_rounded, divided_differences, rational, rationals

import mpinterp as mi
from mpinterp import InputError, PrecisionError


def test_taylor_coefficients():
    assert_rounded(mi.interpolate("exp(x)", [0] * 40).coefficients, [F(1, factorial(k)) for k in range(40)])
    assert_rounded(
        mi.interpolate("phi(2, x)", [0] * 40).coefficients, [F(1, factorial(k + 2)) for k in range(40)]
    )


@pytest.mark.parametrize("engine", ["direct", "fast"])
def test_exp_on_the_imaginary_axis(engine):
    p = mi.interpolate("exp(x)", [k * 1j for k in range(60)], engine=engine)
    with mp.workprec(300):
        exact = [((mp.expj(1) - 1) / 1j) ** k / mp.factorial(k) for k in range(60)]
        value = mp.fsum(a * mp.fprod(0.5 + 3j - i * 1j for i in range(k)) for k, a in enumerate(exact))
    assert_close_in_modulus([*p.coefficients, p(0.5 + 3j)], [*exact, value])
    assert all(isinstance(a, mp.mpc) for a in p.coefficients)


def test_roots_of_unity():
    """On the n-th roots of unity, 1 / (2 - x) is sum 2^(n-1-k) x^k / (2^n - 1)."""
    with mp.workprec(400):
        x = mi.leja_order(mp.unitroots(24))
        exact = [1 / mp.fprod(2 - z for z in x[: k + 1]) for k in range(24)]
    p = mi.interpolate("1/(2 - x)", x)
    assert_close_in_modulus(p.coefficients, exact)
    assert_rounded(
        [c.real for c in p.monomial_coefficients], [F(2 ** (23 - k), 2**24 - 1) for k in range(24)]
    )


def test_complex_samples_on_real_nodes_with_the_fast_engine():
    x, rng = mi.fast_leja(60), random.Random(0)
    y = [complex(rng.random(), rng.random()) for _ in x]
    parts = [divided_differences(rationals(x), [F(getattr(v, part)) for v in y]) for part in ("real", "imag")]
    with mp.workprec(300):
        exact = [
            mp.mpc(mp.mpf(a.numerator) / a.denominator, mp.mpf(b.numerator) / b.denominator)
            for a, b in zip(*parts)
        ]
    assert_close_in_modulus(mi.interpolate(y, x, engine="fast").coefficients, exact)
    assert isinstance(mi.interpolate("x", x)(1), mp.mpf)


@pytest.mark.parametrize("seed", range(12))
def test_hermite_data_against_rationals(seed):
    rng = random.Random(seed)
    mp.prec = rng.choice([10, 53, 150])
    x = [F(rng.randint(-2, 3), 3) for _ in range(rng.randint(2, 11))]

    def derivative(node, r):
        return factorial(r) / (2 - node) ** (r + 1)

    exact, data = (
        oracles.hermite_differences(x, derivative),
        [derivative(t, x[:j].count(t)) for j, t in enumerate(x)],
    )
    first = mi.interpolate("1/(2 - x)", x[:2])
    assert_rounded(first.coefficients, exact[:2])
    for p in (mi.interpolate("1/(2 - x)", x), mi.interpolate(data, x, derivatives=True), first.extend(x[2:])):
        assert_rounded(p.coefficients, exact)
        assert_rounded(p([x[-1], F(5, 7)]), [oracles.newton_value(x, exact, z) for z in (x[-1], F(5, 7))])


@pytest.mark.parametrize("engine", ["direct", "fast"])
@pytest.mark.parametrize("seed", range(5))
def test_calculus_against_rationals(seed, engine):
    rng = random.Random(seed)
    x = [F(k, 7) for k in rng.sample(range(-7, 22), rng.randint(2, 12))]
    y = [F(rng.randint(-99, 99), 13) for _ in x]
    p, c = mi.interpolate(y, x, interval=(-1, 3), engine=engine), oracles.powers(x, divided_differences(x, y))
    assert_rounded(p.monomial_coefficients, c)
    for order in (1, 2, len(x)):
        exact = [
            sum(perm(k, order) * a * z ** max(k - order, 0) for k, a in enumerate(c)) for z in (x[0], F(9, 2))
        ]
        assert_rounded(p.derivative([x[0], F(9, 2)], order), exact)

    def primitive(z):
        return sum(a * F(z) ** (k + 1) / (k + 1) for k, a in enumerate(c))

    exact = [primitive(3) - primitive(-1), primitive("1/3") - primitive(5), 0]
    assert_rounded([p.integral(), p.integral(5, "1/3"), p.integral(1, 1)], exact)
    # Peel T_k((x - 1) / 2) off from the top.
    basis = [[F(1)], [F(-1, 2), F(1, 2)]]
    while len(basis) < len(x):
        basis.append([u - v - w for u, v, w in zip([0, *basis[-1]], [*basis[-1], 0], [*basis[-2], 0, 0])])
    exact = []
    for t in reversed(basis):
        exact.insert(0, c[len(t) - 1] / t[-1])
        c = [a - exact[0] * b for a, b in zip(c, t)]
    assert_rounded(p.chebyshev_coefficients, exact)


def test_integrals_against_antiderivatives():
    with mp.workprec(200):
        exact = [mp.exp(2) - mp.exp(-2), mp.atan(5) * 4 / 5], [mp.expj(1) - 1]
    p = mi.interpolate("exp(x)", mi.fast_leja(60))
    assert_rounded([p.integral(), mi.interpolate("runge", mi.chebyshev(1500)).integral()], exact[0])
    assert_close_in_modulus([p.integral(0, 1j)], exact[1])
    assert mi.interpolate("sin(x)", mi.chebyshev(8)).integral() == 0


def test_lebesgue_function_and_constant():
    x = [F(k, 5) for k in (-4, 0, 1, 3, 9)]

    def exact(z):
        return sum(abs(prod((z - t) / (node - t) for t in x if t != node)) for node in x)

    z = [F(1, 5), F(1, 3), F(-7)]
    assert_rounded(mi.lebesgue_function(x, z), [exact(point) for point in z])
    sampled = max(exact(F(k, 1000)) for k in range(-800, 1801))
    assert sampled <= rational(mi.lebesgue_constant(x)) <= sampled * (1 + F(1, 10**5))
    assert_rounded(
        [mi.lebesgue_constant(x, interval=(-3, 2)), mi.lebesgue_constant(x, interval=(1, "1.1"))],
        [exact(F(-3)), exact(F(11, 10))],
    )
    with mp.workprec(200):
        nodes = mi.chebyshev(30), mi.chebyshev(32, kind=2)
        closed = [
            mp.fsum(mp.cot((2 * k - 1) * mp.pi / (4 * n)) for k in range(1, n + 1)) / n for n in (30, 31)
        ]
    assert_rounded([mi.lebesgue_constant(each) for each in nodes], closed)
    with mp.workprec(200):
        nodes, closed = (
            mi.chebyshev(900),
            mp.fsum(mp.cot((2 * k - 1) * mp.pi / 3600) for k in range(1, 901)) / 900,
        )
    assert_rounded([mi.lebesgue_function(nodes, 2)], [closed])


SUP_CASES = [
    "runge",
    "sawtooth",
    "heaviside",
    "sqrt_abs",
    "exp(x)*floor(3*x)",
    "sign(sin(pi*x))",
    "abs(x - 0.3)^3 + tanh(3*x)",
    "phi(1, 4*x)",
    "exp(3*i*x)",
    "sqrt(4 - x^2)",
    "sign(floor(x)) + abs(floor(x))*x",
    "max(cos(5*x), x/2)",
]


@pytest.mark.parametrize("f", SUP_CASES)
def test_sup_error_encloses_a_dense_sampling(f):
    rng = random.Random(f)
    p = mi.interpolate(f, rng.choice([mi.fast_leja, mi.chebyshev])(rng.randint(2, 30)))
    if rng.random() < 0.5:
        p = mi.NewtonPolynomial(p.nodes, [complex(a) for a in p.coefficients])
    e = mi.sup_error(f, p)
    mp.dps = 60
    assert mi.error_norms(f, p, strips=1501).linf <= e.upper <= e.lower * (1 + 1e-6)
    assert e.lower <= abs(mi.sample(f, e.location) - p(e.location)) <= e.upper


def test_sup_error_in_closed_form():
    zero = mi.NewtonPolynomial([0], [0], interval=(-2, 2))
    for f, p, exact in [
        ("x^9", mi.interpolate("x^9", mi.chebyshev(9)), 2),
        ("sawtooth", mi.interpolate("sawtooth", mi.fast_leja(5)), 1),
        ("exp(-(1e4*(x - 0.123))^2) + 0.001", zero, mp.mpf("1.001")),  # a peak that grids miss
        ("x^21", zero, 2**21),
    ]:
        e = mi.sup_error(f, p)
        assert e.lower * (1 - 1e-13) <= exact <= e.upper * (1 + 1e-13)
        assert e.upper < e.lower * (1 + 1e-6)


@pytest.mark.parametrize("f", ["runge", "sawtooth"])
def test_sup_error_at_two_hundred_nodes(f):
    p = mi.interpolate(f, mi.fast_leja(200))
    e = mi.sup_error(f, p)
    assert mi.error_norms(f, p).linf <= e.upper <= e.lower * (1 + 1e-6)


def test_sup_error_refuses_rather_than_guesses():
    p = mi.interpolate("x", mi.fast_leja(5))
    with pytest.raises(InputError, match="formula"):
        mi.sup_error(mp.exp, p)
    with pytest.raises(PrecisionError, match=r"near x = 3\.0"):
        mi.sup_error("1/(x - 0.3)", p)


def test_approximate():
    result = mi.approximate("runge", 1e-12)
    assert result.converged
    assert result.proven
    assert "a proof" in str(result)
    assert result.polynomial.degree < 170
    assert mi.error_norms("runge", result.polynomial, strips=3001).linf <= result.error <= 1e-12
    estimate = mi.approximate(mp.sin, "1e-20", interval=(0, 1))
    assert estimate.converged
    assert not estimate.proven
    assert "an estimate" in str(estimate)
    jump = mi.approximate("heaviside", 1e-3)
    assert not jump.converged
    assert "stopped falling" in jump.reason
    assert "max_nodes" in mi.approximate("sqrt_abs", 1e-9, max_nodes=50).reason
    with pytest.raises(InputError, match="positive"):
        mi.approximate("x", 0)


def test_a_formula_converges_only_by_proof():
    t = sympy.Symbol("x")
    bump = sympy.Piecewise(
        (sympy.exp(-1), abs(t - sympy.Rational(123, 1000)) < sympy.Rational(1, 10**5)), (0, True)
    )
    assert not mi.approximate(sympy.exp(t) + bump, 1e-8, max_nodes=30).converged
