"""Functions as people write them."""

import functools
import hashlib

import pytest
import sympy
from mpmath import mp
from oracles import assert_rounded

import mpinterp as mi

X = sympy.Symbol("x")
POINTS = [-1.5, -0.25, 0, 0.75, 2]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("sin(x)/x", mp.sinc),
        ("(exp(x) - 1)/x", lambda x: mp.expm1(x) / x if x else 1),
        ("(1 - cos(x))/x^2", lambda x: mp.sinc(x / 2) ** 2 / 2),
        ("1/(1+25x^2)", lambda x: 1 / (1 + 25 * x * x)),
        ("2|x| + 1", lambda x: 2 * abs(x) + 1),
        ("x.^2 .* 3", lambda x: 3 * x * x),
        ("np.exp(x)", mp.exp),
        ("sinc(x)", mp.sinc),
        ("np.sinc(x)", mp.sincpi),
        ("besselj(1, x)", lambda x: mp.besselj(1, x)),
        ("besseli(2, x)", lambda x: mp.besseli(2, x)),
        (sympy.Piecewise((X**2, X < 0), (sympy.sin(X), True)), lambda x: x * x if x < 0 else mp.sin(x)),
        (lambda x: max(x, 0.0), lambda x: max(x, 0)),
        (functools.cache(mp.exp), mp.exp),
        (sympy.exp, mp.exp),
    ],
)
def test_spellings(written, meant):
    with mp.workdps(60):
        truth = [mp.mpf(meant(mp.mpf(x))) for x in POINTS]
    assert_rounded(mi.sample(written, POINTS), truth)


@pytest.mark.parametrize("text", ["1/2x", "2^3x", "1/x(x+1)", "|x|x|x|"])
def test_what_has_two_readings_is_refused(text):
    with pytest.raises(mi.InputError):
        mi.sample(text, 1)


@pytest.mark.parametrize("text", ["sin(x)/x^2", "abs(x)/x", "1/x"])
def test_a_singularity_that_is_not_removable_is_refused(text):
    with pytest.raises(mi.InputError):
        mi.sample(text, 0)


def test_hermite_data_at_a_removable_singularity():
    assert mi.interpolate("(exp(x) - 1)/x", [0] * 4).coefficients == (1, 0.5, mp.mpf(1) / 6, mp.mpf(1) / 24)


def test_a_cache_does_not_spoil_the_coefficients():
    x = mi.fast_leja(40)
    assert mi.interpolate(functools.cache(mp.exp), x).coefficients == mi.interpolate("exp(x)", x).coefficients
    known = {}
    with pytest.raises(mi.InputError, match="cached"):
        _ = mi.interpolate(lambda t: known.setdefault(t, mp.exp(t)), x).coefficients


def test_a_long_sympy_expression():
    p = mi.interpolate("runge", mi.fast_leja(100))
    q = mi.interpolate(p.to_sympy(), mi.fast_leja(100))
    assert abs(q("0.1") - p("0.1")) < 1e-12


def test_constants_in_flags(run):
    status, out, _ = run("mpinterp evaluate --function 'sin(x)' -n 40 --interval -pi 2*pi --at pi/2 --dps 15")
    assert status == 0
    assert "1.00000000000000e+00" in out


@pytest.mark.parametrize("text", ["2.^x.^2", "2^x^2", "2^-x^2", "x**2^3"])
def test_a_chain_of_powers_needs_brackets(text):
    with pytest.raises(mi.InputError, match="MATLAB"):
        mi.sample(text, 1.5)


def test_what_the_languages_agree_on():
    assert mi.sample("2**x**2", 3) == 512
    assert mi.sample("(2.^x).^2", 1.5) == 8
    assert mi.sample("1/2i", 0) == -0.5j
    assert mi.sample("2i^2", 0) == -4
    assert mi.sample("x", "1/2*i") == 0.5j
    with pytest.raises(mi.InputError, match="ambiguous"):
        mi.sample("x", "1/2i")


def test_a_saved_chain_of_powers_keeps_its_meaning(tmp_path):
    mi.interpolate("2**x**2", ["1/3*i", 3]).save(tmp_path / "p")
    *lines, _ = (tmp_path / "p").read_text().replace("**", "^").splitlines(keepends=True)
    text = "".join(lines)
    (tmp_path / "p").write_text(f"{text}sha256 {hashlib.sha256(text.encode()).hexdigest()}\n")
    assert mi.load(tmp_path / "p")(3) == 512


@pytest.mark.parametrize(
    ("text", "x", "limit"),
    [
        ("(exp(x)-e)/(x-1)", 1, lambda: +mp.e),
        ("(exp(2*x)-e^2)/(x-1)", 1, lambda: 2 * mp.e**2),
        ("(sin(x)-sin(2))/(x-2)", 2, lambda: mp.cos(2)),
        ("(sqrt(x)-sqrt(2))/(x-2)", 2, lambda: mp.sqrt(2) / 4),
        ("(log(x)-log(3))/(x-3)", 3, lambda: mp.mpf(1) / 3),
        ("(sqrt(-1+x)-i)/x", 0, lambda: mp.mpc(0, -0.5)),
    ],
)
def test_limits_of_irrational_differences(text, x, limit):
    with mp.workdps(60):
        truth = limit()
    value = mi.sample(text, x)
    assert_rounded([value.real, value.imag], [truth.real, truth.imag])


@pytest.mark.parametrize("text", ["(sqrt(-1+i*x)-i)/x", "(sqrt(-1+i*x^9)-i)/x", "(log(-1+i*x)-log(-1))/x"])
def test_no_limit_is_taken_across_a_branch_cut(text):
    with pytest.raises(mi.InputError):
        mi.sample(text, 0)
