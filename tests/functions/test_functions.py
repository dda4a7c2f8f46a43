import math
import random
from fractions import Fraction as F

import numpy as np
import pytest
from mpmath import mp
from oracles import assert_close_in_modulus, assert_rounded

import mpinterp as mi
from mpinterp import InputError, PrecisionError

NAMES = "sqrt exp expm1 log log1p log10 cbrt sin cos tan cot sec csc asin acos atan"
NAMES += " sinh cosh tanh coth sech csch asinh atanh erf erfc gamma"
CASES = {f"{name}(x)": getattr(mp, name) for name in NAMES.split()} | {
    "acosh(x + 1)": lambda x: mp.acosh(x + 1),
    "log2(x)": lambda x: mp.log(x, 2),
    "x^x + 2**-x - x^-3": lambda x: x**x + 2**-x - x**-3,
    "-x^2 + e^(pi*x) * euler * catalan * golden": lambda x: (
        -(x**2) + mp.exp(mp.pi * x) * mp.euler * mp.catalan * mp.phi
    ),
    "phi(2, 3*x)": lambda x: (mp.exp(3 * x) - 1 - 3 * x) / (3 * x) ** 2,
}


@pytest.mark.parametrize("formula", CASES)
def test_values_and_derivatives_against_mpmath(formula):
    for x, check in ((mp.mpf(0.375), assert_rounded), (mp.mpc(0.375, 0.25), assert_close_in_modulus)):
        if x.imag and formula == "cbrt(x)":
            continue
        with mp.workprec(300):
            exact = mp.taylor(CASES[formula], x, 5, chop=False)
        check([mi.sample(formula, x)], exact[:1])
        check(mi.interpolate(formula, [x] * 6).coefficients, exact)


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [
        ("floor(3*x)", "1/3", 1),
        ("ceil(10*x) + frac(-x)", "0.3", F(37, 10)),
        ("sign(x - 0.1)", "0.1", 0),
        ("sign(x - 0.1)", 0.1, 1),
        ("floor(3*sqrt(x))", "1/9", 1),
        ("floor(3*x^(1/3)) + cbrt(-x)", "1/27", F(2, 3)),
        ("floor(log10(x)) + floor(log2(8))", "0.001", 0),
        ("sign(sin(pi*x)) + cos(x*pi/3)", 3, -1),
        ("floor(exp(x))", 0, 1),
        ("max(x, 1, -2) - min(x, 1) + abs(-x)", 3, 5),
        ("2^(3^2) - -2^2", 0, 516),
        ("heaviside", 0, 0),
        ("sawtooth", "-1/4", F(3, 4)),
        ("runge", "0.4", F(1, 2)),
        ("phi(3, x)", 0, F(1, 6)),
        ("phi(1, x) - 1", F(1, 10**300), F(1, 2 * 10**300)),
        ("(x + pi - pi)^2 + abs(3 + 4i)", 0, 5),
        ("+".join(["x"] * 500), 2, 1000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_rational_results(formula, x, expected):
    assert_rounded([mi.sample(formula, x)], [expected])


def test_what_no_ball_decides_is_refused():
    with pytest.raises(PrecisionError):
        mi.sample("floor(sqrt(x)^2)", 2)
    with pytest.raises(PrecisionError):
        _ = mi.interpolate("sign(log(exp(x)) - 1)", [0, 1]).coefficients


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("rnge", "did you mean 'runge'"),
        ("sinn(x)", "did you mean 'sin'"),
        ("sin", "needs an argument"),
        ("y + 1", "the variable is x"),
        ("1/2x", "ambiguous"),
        ("", "cannot be read"),
        ("x.real", "not allowed"),
        ("open('made', 'w')", "not allowed"),
        ("[x for x in (1,)]", "not allowed"),
        ("x if x else 1", "not allowed"),
        ("x % 2", "not allowed"),
        ("True", "not allowed"),
        ("x # note", "not allowed"),
        ("sin(x, 1)", "takes 1 argument"),
        ("phi(x, 1)", "whole number"),
        ("9**9**9**9", "limit"),
        ("1e99999999999", "limit"),
        ("exp(exp(exp(9*x)))", "limit|no finite"),
        ("sin(" * 150 + "x" + ")" * 150, "nested"),
        ("-" * 9000 + "x", "nested"),
        ("x+" * 6000 + "x", "longer"),
        ("log(x - 1)", "node 0"),
        ("sqrt(-x)", "not real"),
        ("tan(pi*x/2)", "pole"),
        ("gamma(-x)", "pole"),
        ("1/0 + x", "divides by 0"),
        ("floor(i*x)", "real argument"),
    ],
    ids=lambda value: value[:20],
)
def test_refused_formulas(formula, message):
    with pytest.raises(InputError, match=message):
        mi.interpolate(formula, [1, 2])


@pytest.mark.parametrize("formula", ["abs(x)", "floor(x)", "sqrt(x)", "max(x, 0)", "heaviside"])
def test_no_derivative_at_a_kink(formula):
    with pytest.raises(InputError, match="no derivative"):
        mi.interpolate(formula, [0, 0])


def test_derivatives_beside_a_kink():
    assert mi.interpolate("abs(x)*x + floor(x) + max(x, 0) + sign(x)", ["-1/2"] * 3).coefficients == (
        -2.25,
        1,
        -1,
    )


def test_sympy_expressions():
    sympy = pytest.importorskip("sympy")
    t, x = sympy.Symbol("t"), mi.fast_leja(9)
    expression = sympy.exp(t / 3) * sympy.Abs(t) - sympy.Max(t, 0) * sympy.pi + sympy.sqrt(t**2 + 1) / 7
    formula = "exp(x/3)*abs(x) - max(x, 0)*pi + sqrt(x^2 + 1)/7"
    assert mi.interpolate(expression, x).coefficients == mi.interpolate(formula, x).coefficients
    assert mi.sample(sympy.Heaviside(t), [-1, 0, 1]) == [0, 0.5, 1]
    assert mi.sample(sympy.sin, 1) == mi.sample(sympy.Lambda(t, sympy.sin(t)), 1) == mi.sample("sin(x)", 1)
    for bad, message in [
        (t * sympy.Symbol("s"), "one variable"),
        (sympy.zeta(t), "lambdify"),
        (sympy.Function("sin")(t), "lambdify"),
    ]:
        with pytest.raises(InputError, match=message):
            mi.interpolate(bad, x)


def at_thirty_digits(x):
    with mp.workdps(30):
        return mp.sin(x)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (math.sin, "returned a float"),
        (np.sin, "mpmath"),
        (lambda x: mp.mpf(math.sin(x)), "ignores the precision"),
        (lambda x: mp.sin(float(x)), "ignores the precision"),
        (lambda x: x + math.sin(x), "ignores the precision"),
        (lambda x: mp.exp(x) * math.cos(x), "ignores the precision"),
        (at_thirty_digits, "ignores the precision"),
        (lambda x: x + random.random(), "different values"),
        (lambda x: 1 / x, "node 2"),
        (lambda x: mp.log(abs(x)), "node 2"),
        (lambda x: None, "not a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused_callables(f, message):
    with pytest.raises(InputError, match=message):
        mi.interpolate(f, mi.fast_leja(9))


@pytest.mark.parametrize(
    ("f", "formula"),
    [
        (lambda x: x - mp.floor(x), "sawtooth"),
        (lambda x: int(x > 0), "heaviside"),
        (lambda x: mp.floor(1000 * x), "floor(1000*x)"),
        (lambda x: mp.sin(10**9 * x), "sin(1e9*x)"),
        (lambda x: mp.tanh(300 * x) + 2, "tanh(300*x) + 2"),
        (lambda x: mp.exp(-100 * x * x), "exp(-100*x^2)"),
        (lambda x: (mp.exp(x) + 10**50) - 10**50, "exp(x)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_honest_callables(f, formula):
    x = mi.fast_leja(12)
    assert mi.interpolate(f, x).coefficients == mi.interpolate(formula, x).coefficients
