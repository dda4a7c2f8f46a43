"""Each limit of docs/verdicts.md is where the page says. Constant data leave the replays no error."""

import math
from fractions import Fraction as F

import codes
import numpy as np
import pytest

import mpinterp as mi
import verification as v

U = F(1, 2**53)
DOUBLE = {"format": "binary64"}


def limit(report):
    """The ratio that is allowed."""
    assert report.passed, report
    return pytest.approx(report.limit)


def test_the_least_envelopes():
    x = codes.nodes("fast-leja", 100)
    ones = np.ones(100)
    assert limit(v.check_coefficients(x, np.eye(100)[0], samples=ones)) == 5 * 0.5
    assert limit(v.check_values(x, [0.3], [1.0], samples=ones)) == 5 * math.sqrt(100) / 8
    assert limit(v.check_nodes(x[:9])) == 16
    assert limit(v.check_values(x[:4], [0.3], [1.0], samples=ones[:4])) == 5 * 0.75
    assert limit(v.check_values(x, [0.3], [1.0], coefficients=np.eye(100)[0])) == 5 * 0.8


@pytest.mark.parametrize(("times", "words"), [(1.9, "as accurate"), (2.1, "rounding can"), (5.1, "FAIL")])
def test_a_clear_pass_a_narrow_one_and_a_failure(times, words):
    report = v.check_coefficients([0], [1 + F(times) * U / 2], samples=[1], **DOUBLE)
    assert words in " ".join(str(report).split())


def test_the_samples_of_f():
    assert limit(v.check_coefficients([1.0], [1.0], f="x")) == 5 * 0.5 + 4 * (1 + 1)


def test_relative_accuracy():
    assert limit(v.check_coefficients([1.0], [1.0], samples=[1.0], accuracy="relative")) == 8 * 2
    x = codes.nodes("fast-leja", 25)
    report = v.check_coefficients(x, codes.fixed_pivot(x, np.exp(x)), f="exp(x)", accuracy="relative")
    assert report.cause_kinds == ("cancellation",)


def test_a_codes_own_map_to_the_unit_interval():
    t = codes.nodes("chebyshev", 20)
    x = 1000 + t / 3
    a = codes.fixed_pivot(t, np.exp(t))
    assert v.check_coefficients(
        x, a, samples=np.exp(t), scaled=True, interval=(1000 - F(2, 3), 1000 + F(2, 3))
    )


@pytest.mark.parametrize("accuracy", ["absolute", "relative"])
def test_a_matrix_without_any_conditioning(accuracy):
    def passes(roundoffs):
        return v.check_matrix_action([[0]], [1], [1 + roundoffs * U], f="exp(x)", accuracy=accuracy, **DOUBLE)

    assert passes(4)
    assert not passes(40)


def test_a_poorer_evaluation_excuses_no_known_fault():
    x, z = np.array(mi.fast_leja(7, (98, 102)), float), np.linspace(98.1, 101.7, 40)
    a = np.array(mi.interpolate("sin(3*x)", x).coefficients, float)
    multiplied_out = printed = 0 * z
    for node, coefficient in zip(x[::-1], a[::-1]):
        multiplied_out = z * multiplied_out - node * multiplied_out + coefficient
        printed = (z - node) * printed + float(f"{coefficient:.13g}")
    assert v.check_values(x, z, multiplied_out, coefficients=a).cause_kinds == ("unstable",)
    assert v.check_values(x, z, printed, coefficients=a).cause_kinds == ("lower-precision",)
