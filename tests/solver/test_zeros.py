"""A 0 is proven, or it comes with a warning."""

import warnings
from fractions import Fraction as F

import pytest
import sympy
from mpmath import mp
from oracles import assert_rounded, divided_differences, rational, rationals

import mpinterp as mi

pytestmark = pytest.mark.filterwarnings("error")
ENGINES = ["direct", "fast"]


def precisely(compute):
    with mp.workdps(400):
        return compute()


@pytest.mark.parametrize("engine", ENGINES)
def test_small_results_are_followed_down(engine):
    p = mi.interpolate("exp(x)", mi.fast_leja(300, (0, 100)), engine=engine)
    assert_rounded(
        [p(10), p.derivative(10), p.integral(1, 2)], precisely(lambda: [mp.e**10, mp.e**10, mp.e**2 - mp.e])
    )
    p = mi.interpolate("exp(x)", mi.fast_leja(20, (0, "0.01")), engine=engine)
    x = rationals(p.nodes)
    samples = precisely(lambda: rationals(map(mp.exp, p.nodes)))
    assert_rounded([p.derivative(0, 19)], [divided_differences(x, samples)[-1] * int(mp.factorial(19))])
    assert mi.interpolate("exp(x)", [0, 1e-40, 2e-40], engine=engine).coefficients == (1, 1, 0.5)
    p = mi.interpolate("exp(-x^2)", mi.fast_leja(600, (-20, 20)), engine=engine)
    assert_rounded(p.coefficients[:1], [precisely(lambda: mp.exp(-400))])


@pytest.mark.parametrize("engine", ENGINES)
def test_low_powers_on_a_long_interval(engine):
    p = mi.interpolate("x^10 + x + 1", mi.chebyshev(11, (-1e6, 1e6)), engine=engine)
    assert p.monomial_coefficients == (1, 1, *[0] * 8, 1)
    assert len(p.to_sympy().args) == 3
    assert p.to_sympy().subs(sympy.Symbol("x"), 1) == 3.0


def test_a_callable_whose_digits_cancel():
    value = mi.sample(lambda x: mp.exp(x * x) * (1 - mp.erf(x)), 15)
    assert_rounded([value], [precisely(lambda: mp.exp(225) * mp.erfc(15))])
    with pytest.warns(mi.ZeroWarning, match="cancel"):
        assert mi.sample(lambda x: 1 - mp.erf(x), 1000) == 0


@pytest.mark.parametrize("engine", ENGINES)
def test_symmetry_proves_zeros(engine):
    even = mi.interpolate("cos(x) + abs(x)", mi.chebyshev(60), engine=engine)
    assert even.coefficients[-1] == even.coefficient_bounds[-1] == even.derivative(0) == 0
    assert not any(even.chebyshev_coefficients[1::2] + even.monomial_coefficients[1::2])
    assert all(even.chebyshev_coefficients[::2])
    odd = mi.interpolate("erf(x - 3)", mi.equispaced(65, (1, 5))[::2], engine=engine)
    assert odd(3) == odd.integral() == odd.integral(2, 4) == 0 != odd.integral(2, 5)


def test_symmetric_samples_prove_zeros_at_any_size():
    x = mi.chebyshev(2000)
    assert mi.interpolate([abs(float(t)) ** 0.5 for t in x], x).coefficients[-1] == 0


def test_nearly_symmetric_data_are_not_taken_for_symmetric():
    x = mi.chebyshev(8)
    tiny = F(1, 2**300)
    for nodes, samples in [
        (rationals(x), [abs(rational(t)) + (tiny if t == x[3] else 0) for t in x]),
        ([rational(t) + (tiny if t == x[3] else 0) for t in x], [abs(rational(t)) for t in x]),
    ]:
        assert_rounded(mi.interpolate(samples, nodes).coefficients, divided_differences(nodes, samples))
    assert mi.interpolate("cos(x) + 1e-90*sin(x)", x).coefficients[-1] != 0


@pytest.mark.parametrize("engine", ENGINES)
def test_rational_data_prove_zeros(engine):
    x = [F(k * 37 % 301, 100) for k in range(300)]
    p = mi.interpolate([(3 * t - 1) * t * t for t in x], x, engine=engine)
    assert not any(p.coefficients[4:])
    assert not any(p.coefficient_bounds[4:])
    assert p("1/3") == p.derivative("2/9") == p.integral(0, "4/9") == p.chebyshev_coefficients[4] == 0
    assert mi.NewtonPolynomial(["1/3", 1], ["-1/3", 1])("2/3") == 0


def test_an_unproven_zero_has_a_warning_with_its_bound():
    p = mi.interpolate("sin(x)^2 + cos(x)^2", [1, 2, 4])
    for _ in range(2):
        with pytest.warns(mi.ZeroWarning, match="2 coefficients, the first at index 1") as caught:
            assert p.coefficients == (1, 0, 0)
    warning = caught[0].message
    assert warning.indices == (1, 2)
    assert 0 < warning.bound < mp.mpf("1e-4000")
    assert caught[0].filename == __file__
    for ask in (lambda: p.derivative(3), lambda: p.monomial_coefficients, lambda: p.chebyshev_coefficients):
        with pytest.warns(mi.ZeroWarning):
            ask()


@pytest.mark.parametrize("choice", [{"zeroprec": 80}, {"accuracy": "absolute"}])
def test_a_chosen_threshold_gives_no_warning(choice):
    assert mi.interpolate("exp(x)", [0, 1e-40, 2e-40], **choice).coefficients == (1, 0, 0)


def test_the_commands_say_where_a_zero_is_not_proven(run):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for command in (
            "coefficients",
            "evaluate --order 1 --at 0.3",
            "export --format x87 --maxprec 500 --out t.csv",
        ):
            status, _, err = run(f'mpinterp {command} --function "sin(x)^2 + cos(x)^2" -n 4')
            assert status == 0
            assert "only proven to be below" in err
        assert run('mpinterp coefficients --function "cos(x)" --nodes chebyshev -n 4')[2] == ""
