"""Results and arguments, as someone who is used to NumPy and SciPy handles them."""

import datetime
import json
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from mpmath import mp
from oracles import rational

import mpinterp as mi
import verification as v
from mpinterp.toolkit import parse_column

pytestmark = pytest.mark.filterwarnings("error")


def test_every_sequence_converts_with_one_rounding():
    mp.dps = 40
    p = mi.interpolate("1/3 + x/7", [0, 1])
    third = np.longdouble(1) / 3
    report = v.check_coefficients([0.0, 1.0], [1 / 3, 1 / 7], f="1/3 + x/7")
    for numbers in (
        p.coefficients,
        p.coefficients[:1],
        p.monomial_coefficients,
        p.scaled_coefficients,
        p([0]),
        mi.sample("1/3", [5]),
        parse_column("x", ["1/3"]),
        report.expected,
    ):
        assert np.array(numbers, np.longdouble)[0] == third
    tiny = np.array(mi.interpolate(["1e-3000"], [0]).coefficients, np.longdouble)[0]
    assert tiny == np.longdouble("1e-3000")


def test_evaluate_keeps_the_shape():
    p = mi.interpolate("x/3", [0, 1])
    z = np.arange(6.0).reshape(2, 3)
    assert np.array_equal(p.evaluate(z, np.longdouble), z.astype(np.longdouble) / 3)
    assert p.evaluate(z).dtype == object
    assert p.evaluate(z).shape == (2, 3)
    assert p.evaluate(1.5, float).shape == ()
    assert p.evaluate([], float).shape == (0,)
    assert p.evaluate([3j], complex)[0] == 1j
    assert p.evaluate(mi.fast_leja(3), float)[0] == 2 / 3
    for z, dtype in (([1j], float), ([1], int), ([[1], [2, 3]], None), ([1], "nonsense")):
        with pytest.raises(mi.InputError):
            p.evaluate(z, dtype)


def test_repeating_a_list_of_values_warns():
    values = mi.interpolate("x", [0, 1])(np.array([1.0, 2.0]))
    assert isinstance(values, list)
    with pytest.warns(UserWarning, match="evaluate"):
        assert 2 * values == [1, 2, 1, 2]


@pytest.mark.parametrize(
    "nodes", [mi.fast_leja(20), np.array(mi.chebyshev(20), float), np.linspace(0, 1, 20)]
)
def test_scipys_order_warns(nodes):
    y = np.exp(np.array(nodes, float))
    mi.interpolate(y, nodes)
    with pytest.warns(UserWarning, match="SciPy"):
        mi.interpolate(nodes, y)


def test_a_stray_dps_warns(monkeypatch):
    monkeypatch.setitem(vars(mpmath), "dps", 50)  # mpmath 1.4 refuses the assignment itself
    with pytest.warns(UserWarning, match="mp.dps"):
        mi.interpolate("x", [0, 1])


def test_the_repr_shows_the_precision():
    mp.dps = 33
    assert "33 digits" in repr(mi.interpolate("x", [0, 1]))


def test_arrays_without_dimensions():
    p = mi.interpolate([np.array(1.0), np.array(3)], [np.array(0), 1], interval=(np.array(0.0), np.array(1)))
    assert p(np.array(0.5)) == 2
    assert mi.sample("x", np.array(2)) == 2


def test_every_fixed_unit_of_time_is_in_nanoseconds():
    days = np.array(["1970-01-01", "1970-01-03"], "datetime64[D]")
    p = mi.interpolate([0, 2], days)
    assert p(np.datetime64("1970-01-01T12", "h")) == 0.5 == p(datetime.datetime(1970, 1, 1, 12))
    assert rational(mi.Nodes(np.array([2], "timedelta64[s]"))[0]) == F(2 * 10**9)
    with pytest.raises(mi.InputError, match="month"):
        mi.Nodes(np.array([1, 2], "timedelta64[M]"))


def test_short_data_in_scipys_order_warn_unless_the_nodes_are_named():
    for first, second in ([0, 1, 2], [1, 3, 7]), ([0, 0.3, 1, 1.1, 4, 9], [5, 2, 2.5, 2.4, 7, 1]):
        with pytest.warns(UserWarning, match="SciPy"):
            mi.interpolate(first, second)
        assert mi.interpolate(first, nodes=second).nodes == second
        mi.interpolate(second, first)
    mi.interpolate([1, 2, 3], [0, 1, 2])


def test_numpys_functions_keep_the_digits():
    mp.dps = 40
    p = mi.interpolate("x/3", [0, 1])
    z = np.array([1.0, 2.0])
    assert list(np.exp(p(z))) == list(np.exp(p.evaluate(z))) == [mp.exp(value) for value in p(z)]
    assert rational((z.astype(np.longdouble) / 3 - p(z))[0]) == F(1, 3 * 2**65) + F(1, 3) - rational(p(1))
    assert np.isfinite(p.coefficients).all()
    assert np.max(np.abs(p(-z))) == p(2)
    for mine, rtol in (z / 3, 1e-16), (z.astype(np.longdouble) / 3, 1e-19):
        np.testing.assert_allclose(mine, p(z), rtol=rtol)
        np.testing.assert_allclose(p(z), mine, rtol=rtol)
        with pytest.raises(AssertionError, match="Mismatched"):
            np.testing.assert_allclose(mine, p(z), rtol=rtol / 100)


def test_numpys_names_point_to_ours():
    with pytest.raises(AttributeError, match=r"p.derivative\(z, order\)"):
        mi.interpolate("x", [0, 1]).deriv()


def test_a_studys_norms_are_numbers_and_their_text():
    coarse, fine = (row["linf"] for row in mi.study("exp(x)", "fast-leja", [3, 20]))
    assert fine < 1e-10 < coarse
    assert min(coarse, fine) is fine
    assert coarse / fine > 1e10
    assert 2 * fine > fine
    assert f"{coarse:.1e}" == f"{float(coarse):.1e}"
    assert "= " + coarse == f"= {coarse}"
    assert json.loads(json.dumps(coarse)) == coarse
    (row,) = mi.study("exp(x)", "fast-leja", 3, numbers=True)
    assert type(row["linf"]) is mp.mpf
    assert row["linf"] == coarse.number
