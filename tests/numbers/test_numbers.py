import math
import random
from decimal import Decimal
from fractions import Fraction as F

import gmpy2
import numpy as np
import pytest
from mpmath import mp
from oracles import rational

import mpinterp as mi
from mpinterp import Format, InputError
from mpinterp.numbers.convert import exact, exact_all, exact_or_special
from mpinterp.numbers.printing import decimal_text, exact_text, hex_text, short_text

LONG = np.finfo(np.longdouble).nmant


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (-7, -7),
        (10**5000, 10**5000),
        (0.1, F(3602879701896397, 2**55)),
        (5e-324, F(1, 2**1074)),
        ("0.1", F(1, 10)),
        ("-1/3", F(-1, 3)),
        (F(2, 7), F(2, 7)),
        (Decimal("-1.5E-400"), F(-15, 10**401)),
        (mp.mpf(-3) / 8, F(-3, 8)),
        (gmpy2.mpfr(0), 0),
        (gmpy2.mpfr(1 + gmpy2.mpq(1, 2**99), 100), 1 + F(1, 2**99)),
        (gmpy2.mpz(5), 5),
        (np.int8(-128), -128),
        (np.uint64(2**64 - 1), 2**64 - 1),
        (np.float16(0.1), F(819, 8192)),
        (np.float32(0.1), F(13421773, 2**27)),
        (1 + np.finfo(np.longdouble).eps, 1 + F(1, 2**LONG)),
        (np.array(2.5), F(5, 2)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_every_number_converts_exactly(value, expected):
    mp.prec = 10
    assert exact(value) == expected
    assert exact_all([value], "node") == [expected]
    assert exact_all(np.array([value]), "node") == [expected]


def test_sympy_numbers():
    sympy = pytest.importorskip("sympy")
    assert exact(sympy.Rational(1, 3)) == F(1, 3)
    assert exact(sympy.Float(0.1)) == F(0.1)
    assert exact(1 + 2 * sympy.I).imag == 2
    for bad in (sympy.pi, sympy.oo, sympy.nan, sympy.zoo, sympy.Symbol("x")):
        with pytest.raises(InputError):
            exact(bad)


@pytest.mark.parametrize(
    "value",
    [
        1.5 - 2j,
        mp.mpc(1.5, -2),
        gmpy2.mpc(1.5, -2),
        np.complex64(1.5 - 2j),
        np.clongdouble(1.5 - 2j),
        "1.5-2i",
        "1.5 - 2.0im",
        "(1.5,-2)",
        "(1.5-2j)",
        "15e-1-2e+0i",
        "0x1.8p+0-0x1p+1i",
    ],
)
def test_complex_numbers(value):
    z = exact(value)
    assert (z.real, z.imag) == (F(3, 2), -2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.0D-03", F(1, 1000)),
        ("1.0-300", F(1, 10**300)),
        ("0.5+100", F(10**100, 2)),
        ("-0x1.8p1", -3),
        ("0xc.ccp-7L", F(0xCCC, 2**15)),
        ("0x1f", 31),
        ("2.5L", F(5, 2)),
        ("2.5f", F(5, 2)),
        ("1.0f0", 1),
        ("2.5f-3", F(1, 400)),
        ("1.5_dp", F(3, 2)),
        ("\u22121e\u22122", F(-1, 100)),
        ("1//3", F(1, 3)),
        ("010/08", F(5, 4)),
        ("+.5", F(1, 2)),
        ("1e-3000", F(1, 10**3000)),
        ("-Infinity", -math.inf),
        ("1.#INF", math.inf),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_spellings(text, expected):
    assert exact_or_special(text) == expected


@pytest.mark.parametrize("text", ["nan", "-nan", "NaN", "nan(ind)", "-1.#IND", "1.#QNAN", "NaN32", "#N/A"])
def test_spellings_of_nan(text):
    assert math.isnan(exact_or_special(text))


@pytest.mark.parametrize(
    "value",
    [
        "",
        "1/0",
        "1-300",
        "1,5",
        "1e",
        "0x",
        "1e99999999999",
        "0x1p99999999999",
        "1" * 300_000,
        None,
        mp.mpf(2) ** 10**9,
        mp.inf,
        [1],
    ],
    ids=lambda v: "",
)
def test_refused(value):
    with pytest.raises(InputError):
        exact(value)


@pytest.mark.parametrize("name", ["bfloat16", "binary16", "binary32", "binary64", "x87", "binary128"])
def test_rounding_agrees_with_mpfr_at_every_edge(name):
    format, rng = Format.named(name), random.Random(1)
    p, emax = format.precision, format.emax
    for _ in range(600):
        exponent = rng.choice([emax, 0, 1 - emax, -emax, 3 - emax - p, 1 - emax - p]) + rng.randint(-1, 1)
        mantissa = rng.choice([2**p, 2 ** (p + 1) - 1, 2**p + 1, 2**p + 3, rng.getrandbits(p + 1)])
        q = rng.choice([-1, 1]) * (mantissa + rng.choice([0, gmpy2.mpq(1, 1000), gmpy2.mpq(-1, 1000)]))
        q *= gmpy2.mpq(2) ** (exponent - p)
        with gmpy2.context(precision=p, emin=3 - emax - p, emax=emax + 1, subnormalize=True):
            expected = gmpy2.mpfr(q)
        assert format.round(q) == expected
        if format.dtype and gmpy2.is_finite(expected):
            assert F(*format.array([q])[0].as_integer_ratio()) == F(*map(int, expected.as_integer_ratio()))


def test_format_names():
    names = [
        "float",
        "double",
        np.float16,
        "quad",
        "Double-Double",
        30,
        "30 digits",
        "100 bits",
        "longdouble",
    ]
    assert [Format.named(name).precision for name in names] == [24, 53, 11, 113, 106, 103, 103, 100, LONG + 1]
    with pytest.raises(InputError, match="did you mean 'binary64'"):
        Format.named("binray64")
    assert Format.named("dd").round(1 + gmpy2.mpq(1, 2**200)) == 1 + F(1, 2**200)


def test_a_format_rounds_any_number():
    single = Format.named("float")
    assert single.round(0.1) == single.round("0.1") == F(13421773, 2**27)
    assert single.ulp(1.5) == 2.0**-23
    assert single.array([0.1, 1e39]).tolist() == [np.float32(0.1), math.inf]


def test_printing_agrees_with_python():
    rng = random.Random(2)
    for value in [
        1.0,
        0.125,
        9.9999999,
        1e22,
        1e23,
        *(rng.uniform(-1, 1) * 10.0 ** rng.randint(-300, 300) for _ in range(300)),
    ]:
        digits = rng.randint(1, 25)
        assert decimal_text(exact(value), digits) == f"{value:.{digits - 1}e}"
        assert float.fromhex(hex_text(exact(value))) == value
        assert abs(F(decimal_text(exact(value), 2, upward=True))) >= abs(F(value))
    assert [short_text(exact(text)) for text in ("0.001", "-120", "1+0.5i")] == ["0.001", "-120", "1+0.5i"]
    for text in ("1/3-0.25i", "-0.375", "1e-5000"):
        assert exact(exact_text(exact(text))) == exact(text)


def test_nodes_round_once_to_long_double():
    mp.dps = 50
    x = mi.chebyshev(7)
    for got, node in zip(np.array(x, np.longdouble), x):
        assert abs(F(*got.as_integer_ratio()) - rational(node)) <= abs(rational(node)) / 2 ** (LONG + 1)
