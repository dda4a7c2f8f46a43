"""On many nodes, the forecast of the precision must save a second run of the engine."""

import pytest
from mpmath import mp

import mpinterp as mi
from mpinterp.solver import runs


@pytest.fixture
def long_runs(monkeypatch):
    sizes, run = [], runs.FastRun.__init__

    def counted(self, geometry, samples, bits):
        if geometry.n > 10_000:
            sizes.append(geometry.n)
        run(self, geometry, samples, bits)

    monkeypatch.setattr(runs.FastRun, "__init__", counted)
    return sizes


def test_the_small_coefficients_of_a_rough_function_are_settled_by_the_first_run(long_runs):
    mp.dps = 5
    assert len(mi.interpolate("abs(x)", mi.fast_leja(25_000)).coefficients) == 25_000
    assert long_runs == [25_000]


def test_the_run_that_gave_values_gives_the_coefficients_too(long_runs):
    mp.dps = 5
    p = mi.interpolate("sqrt_abs", mi.fast_leja(14_000))
    assert p(0.3) > 0
    assert len(p.coefficients) == 14_000
    assert long_runs == [14_000]


@pytest.mark.parametrize("exponent", ["-1e17", "-1e19", "-1e30"])
@pytest.mark.parametrize("accuracy", ["relative", "absolute"])
def test_a_huge_exponent_only_scales_the_results(exponent, accuracy):
    x = mi.fast_leja(200)
    p = mi.interpolate(f"exp({exponent})/(3-x)", x, engine="fast", accuracy=accuracy)
    found = [*p.coefficients[:3], p(0.3)]
    with mp.workprec(2000):
        factor = mp.exp(mp.mpf(exponent))
        truth = [factor, factor / 5, factor / 15, factor / (3 - mp.mpf(0.3))]
        assert all(abs(a / b - 1) < 2e-15 for a, b in zip(found, truth))
