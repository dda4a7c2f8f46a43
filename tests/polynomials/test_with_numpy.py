"""Results under NumPy's functions, at a low `maxprec`, and from DataFrames."""

import numpy as np
import pandas as pd
import pytest
import sympy
from mpmath import mp

import mpinterp as mi

UNARY = (
    "real imag conj abs angle iscomplex isreal iscomplexobj isrealobj sum mean var std cumsum diff round sort"
)


@pytest.mark.parametrize("name", UNARY.split())
def test_numpys_functions_are_right_on_complex_results_or_raise(name):
    values = mi.interpolate("x^2", [0, 1, 2]).evaluate([1 + 2j, 3j, 2])
    expected = getattr(np, name)(np.array([-3 + 4j, -9, 4]))
    try:
        got = getattr(np, name)(values)
    except (TypeError, mi.InputError):
        assert name not in ("real", "imag", "conj", "abs", "sum")
    else:
        assert np.allclose(np.array(got, complex), expected)


def test_the_parts_of_complex_values():
    values = mi.interpolate("x^2", [0, 1, 2]).evaluate([1 + 2j, 3j])
    assert list(values.real) == [-3, -9]
    assert list(values.imag) == [4, 0]


def test_integers_beside_floats_in_a_data_frame_stay_exact():
    frame = pd.DataFrame({"a": np.array([2**60, 2**60 + 1]), "b": [0.5, 1.5]})
    assert mi.interpolate(frame, nodes=[0, 1]).coefficients[1][0] == 1


@pytest.mark.parametrize("maxprec", [64, 100])
def test_a_low_maxprec_gives_a_refusal_or_every_digit(maxprec):
    mp.dps = 60
    third = mp.mpf(1) / 3
    for result in (
        lambda: mi.interpolate([-1, 2], nodes=[0, 1], maxprec=maxprec).roots()[0],
        lambda: mi.interpolate([[0, 0], [1, 2]], nodes=[0, 3], maxprec=maxprec).coefficients[1][0],
    ):
        try:
            assert abs(result() - third) <= mp.eps * third
        except mi.PrecisionError as error:
            assert "maxprec" in str(error)


def test_quadrature_weights_are_those_of_newton_and_cotes():
    weights = mi.interpolate(np.eye(9), nodes=range(9), engine="direct").integral()
    half = [3956, 23552, -3712, 41984]
    assert list(weights) == [mp.mpf(w) / 14175 for w in (*half, -18160, *half[::-1])]


def test_integrals_of_columns_are_those_of_each_column():
    rng = np.random.default_rng(32)
    x, block = np.cos(np.arange(30.0)), rng.normal(size=(30, 12))
    p = mi.interpolate(block, nodes=x, engine="direct")
    for ends in ((None, None), (2, -0.5), (0, 1j)):
        assert list(p.integral(*ends)) == [mi.interpolate(y, nodes=x).integral(*ends) for y in block.T]


def test_exact_data_give_an_exact_expression():
    x = sympy.Symbol("x")
    assert mi.interpolate([0, "1/3", 1], nodes=[0, 1, 2]).to_sympy(exact=True) == x**2 / 6 + x / 6
    hermite = mi.interpolate([0, 0, 1, 1j], nodes=[0, 0, 3, 3], derivatives=True).to_sympy(exact=True)
    assert [hermite.subs(x, 3).expand(), hermite.diff(x).subs(x, 3).expand()] == [1, sympy.I]
    with pytest.raises(mi.InputError, match="node 1 is not known to be rational"):
        mi.interpolate("sin(x)", [0, 1]).to_sympy(exact=True)


def test_what_users_type_first():
    p = mi.interpolate([[0, 1], [-2, 3]], nodes=[0, 1])
    assert list(p([0, 1])[:, 1]) == [1, 3]
    assert list(abs(p.column(0)([0, 1]))) == [0, 2]
    assert list(mi.fast_leja(3) / 2) == [1, -1, 0]
    _, _, linf = mi.error_norms("x^2", mi.interpolate("x^2", [-2, 2]))
    assert linf == 4
    with pytest.raises(mi.InputError, match=r"fast_leja\(100\)"):
        mi.interpolate("runge", 100)
    assert str(mi.Format.named("longdouble")).startswith("longdouble (")


def test_a_plot_shows_p_its_nodes_f_and_the_error():
    above, below = mi.interpolate("x^2", [-2, 2]).plot().axes
    curves = {line.get_label(): line.get_xydata().T for line in above.lines}
    assert np.allclose(curves["p"][1], 4)
    assert np.allclose(curves["f"][1], curves["f"][0] ** 2)
    assert sorted(curves["nodes"][0]) == [-2, 2]
    assert np.nanmax(below.lines[0].get_ydata()) == pytest.approx(np.log10(4), abs=1e-4)
    assert len(mi.interpolate([1, 2], nodes=[0, 1]).plot().axes) == 1
    with pytest.raises(mi.InputError, match="real interval"):
        mi.interpolate("x", [0, 1j]).plot()
