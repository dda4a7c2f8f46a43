"""Results under NumPy's functions, at a low `maxprec`, and from DataFrames."""

import numpy as np
import pandas as pd
import pytest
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
