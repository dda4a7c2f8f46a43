"""The guarantee, against exact rationals and outside values."""

import csv
import math
import pickle
import random
from fractions import Fraction as F

import gmpy2
import numpy as np
import pytest
from mpmath import mp
from oracles import assert_rounded, divided_differences, newton_value, rational, rationals, ulps

import mpinterp as mi
from mpinterp import InputError, PrecisionError
from mpinterp.engines import direct, fast
from mpinterp.solver.interpolation import InterpolationForm

ENGINES = ["direct", "fast"]


def random_nodes(rng, spread, n, a, b):
    unit = {
        "leja": lambda: rationals(mi.fast_leja(n, (0, 1))),
        "sorted": lambda: sorted(F(k, 1009) for k in rng.sample(range(1010), n)),
        "equispaced": lambda: [F(k, n) for k in range(n)],
        "clustered": lambda: [F(k % 2) + F(k, 10**25) * (-1) ** k for k in rng.sample(range(100), n)],
    }[spread]()
    return [F(a) + (F(b) - F(a)) * t for t in unit]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("interval", [(-2, 2), (0, 1e-30), (1e6, 1e6 + 1)])
@pytest.mark.parametrize("spread", ["leja", "sorted", "equispaced", "clustered"])
def test_every_digit_against_rationals(engine, interval, spread):
    rng = random.Random(f"{interval}{spread}")
    for n in (1, 2, rng.randint(3, 9), rng.randint(10, 22)):
        mp.prec = rng.choice([10, 11, 24, 53, rng.randint(60, 300)])
        x = random_nodes(rng, spread, n, *interval)
        y = [F(rng.randint(-(10**6), 10**6), 997) for _ in x]
        p, a = mi.interpolate(y, x, interval=interval, engine=engine), divided_differences(x, y)
        assert_rounded(p.coefficients, a)
        width = F(interval[1]) - F(interval[0])
        assert_rounded(p.scaled_coefficients, [c * (width / 4) ** k for k, c in enumerate(a)])
        for got, bound, exact in zip(p.coefficients, p.coefficient_bounds, a):
            assert abs(rational(got) - exact) <= rational(bound) <= abs(exact) * F(2) ** (1 - mp.prec)
        z = [x[-1], *(F(interval[0]) + width * F(rng.randint(-500, 1500), 1000) for _ in range(4))]
        assert_rounded(p(z), [newton_value(x, a, point) for point in z])
        assert_rounded(
            mi.NewtonPolynomial(x, a, engine=engine)(z), [newton_value(x, a, point) for point in z]
        )


def test_sympy_as_a_second_oracle():
    sympy = pytest.importorskip("sympy")
    t, x = sympy.Symbol("t"), [sympy.Rational(k, 7) for k in (9, -11, 1, 4, -3)]
    exact = sympy.interpolate([(node, 1 / (2 + node)) for node in x], t)
    p = mi.interpolate(1 / (2 + t), x)
    assert_rounded([p("0.3")], [F(str(exact.subs(t, sympy.Rational(3, 10))))])
    assert_rounded(p.monomial_coefficients, [F(str(c)) for c in sympy.Poly(exact, t).all_coeffs()[::-1]])
    assert abs((p.to_sympy(t) - exact).subs(t, 1)) < 1e-15


def agrees(value, text):
    """To the 40 digits that the outside values have."""
    return abs(rational(value) - F(text)) <= abs(F(text)) / 10**39


@pytest.mark.parametrize("engine", ENGINES)
def test_some_outside_values(engine):
    mp.dps = 45
    p = mi.interpolate("sqrt_abs", mi.fast_leja(500), engine=engine)
    assert agrees(p.coefficients[499], "-4.012112587255015223671219631185486510782e-04")
    assert p.coefficients[1] == 0
    e = mi.error_norms("sawtooth", mi.interpolate("sawtooth", mi.chebyshev(101), engine=engine))
    assert agrees(e.l1, "4.099000406545745421775503617116642063133e-02")
    assert agrees(e.l2, "1.096812749670627522800690925693594250199e-01")
    assert agrees(e.linf, "1.000704982208754792317948395386253831839e+00")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("f", ["runge", "heaviside", "sawtooth", "sqrt_abs"])
def test_all_outside_values(shared, engine, f):
    def rows(name):
        return [
            row
            for row in csv.DictReader((shared / "truth" / name).read_text().splitlines())
            if row.get("function", f) == f
        ]

    mp.dps = 100  # the outside norms are for unrounded Chebyshev nodes
    x = mi.fast_leja(100_000)
    assert all(rational(x[int(row["index"])]) == F(row["x"]) for row in rows("fast_leja.csv"))
    nodes = {
        (r["nodes"], r["n"]): (mi.fast_leja if r["nodes"] == "fast-leja" else mi.chebyshev)(int(r["n"]))
        for r in rows("error_norms.csv")
    }
    mp.dps = 45
    a = mi.interpolate(f, x[:1000], engine=engine).coefficients
    assert [agrees(a[int(row["index"])], row["coefficient"]) for row in rows("coefficients.csv")] == [
        True
    ] * 8
    for row in rows("error_norms.csv"):
        e = mi.error_norms(f, mi.interpolate(f, nodes[row["nodes"], row["n"]], engine=engine))
        assert e.resolved
        assert all(agrees(getattr(e, name), row[name]) for name in ("l1", "l2", "linf"))


@pytest.mark.parametrize(("f", "engine"), [("exp(x)", "auto"), ("exp(x)", "fast"), (mp.exp, "auto")])
def test_decaying_coefficients_are_followed_all_the_way_down(f, engine):
    x = mi.fast_leja(200)
    with mp.workprec(1800):
        exact = mi.textbook.coefficients(list(x), [mp.exp(t) for t in x])
    assert_rounded(mi.interpolate(f, x, engine=engine).coefficients, exact)
    assert exact[-1] < mp.mpf("1e-372")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "f", ["x^3 - 0.1*x", lambda x: x**3 - x / 10, None], ids=["formula", "callable", "samples"]
)
def test_a_cubic_ends_in_zeros(engine, f):
    x = mi.fast_leja(90)
    p = mi.interpolate(f or [t**3 - t / 10 for t in rationals(x)], x, engine=engine, maxprec=400)
    assert_rounded(p.coefficients, [F(39, 5), F(39, 10), 0, 1] + [0] * 86)
    assert max(p.coefficient_bounds[4:]) < mp.mpf(2) ** -106


def test_the_rule_for_zeros():
    x = [F(1, 3), F(2, 7), F(-5, 3), F(9, 11)]

    def interpolant(a, **options):
        return mi.interpolate([newton_value(x, a, t) for t in x], x, **options)

    # Just above 2^-106 of the last non-zero coefficient, which is itself tiny.
    a = [F(1), F(1, 2**100), F(0), F(1, 2**203)]
    assert_rounded(interpolant(a).coefficients, a)
    assert interpolant(a).coefficient_bounds[2] == 0
    a = [F(1), F(1, 2**1000), F(0), F(0)]
    assert_rounded(interpolant(a).coefficients, a)
    chosen = interpolant(a, zeroprec=106)
    assert chosen.coefficients == (1, 0, 0, 0)
    assert chosen.coefficient_bounds[1] > mp.mpf(2) ** -1000
    assert_rounded(interpolant(a, zeroprec=1100).coefficients, a)
    p = mi.interpolate([t - F(1, 7) for t in x], x)
    assert_rounded(p([F(1, 7), F(1, 7) + F(1, 2**103)]), [0, F(1, 2**103)])


def test_runge_norms_far_below_the_precision():
    e = mi.error_norms("runge", mi.interpolate("runge", mi.fast_leja(500)))
    exact = [
        "7.612750846407287837627474797992e-44",
        "1.844378926828727617564814958070e-43",
        "1.324259659317968283539980559554e-42",
    ]
    assert_rounded([e.l1, e.l2, e.linf], list(map(F, exact)))


def test_a_norm_is_never_a_silent_zero():
    e = mi.error_norms("runge", mi.interpolate("runge", mi.fast_leja(500), maxprec=100))
    assert not e.resolved
    assert 1.33e-42 < e.linf < 1e-20
    assert "linf < " in str(e)
    x = mi.fast_leja(8)
    e = mi.error_norms("x^3/3", mi.interpolate([t**3 / 3 for t in rationals(x)], x), strips=7)
    assert not e.resolved
    assert 0 < e.l1 < mp.mpf("1e-4900")
    assert mi.error_norms("x^3/3", mi.interpolate("x^3/3", x)) == mi.ErrorNorms(0, 0, 0, True)
    assert mi.error_norms("x^3/3", mi.interpolate("x^3/3", x[:3])).linf > 0.9


def test_values_do_not_depend_on_the_order():
    leja, ascending = (mi.chebyshev(700, order=order) for order in ("leja", "ascending"))
    p, q = (mi.interpolate([t**2 * int(t > 0) for t in rationals(x)], x) for x in (leja, ascending))
    assert mi.error_norms("max(x, 0)^2", p) == mi.error_norms("max(x, 0)^2", q)
    assert p(3) == q(3)
    assert q._forms[0].reordered.geometry.uses_series(100)
    assert p._forms[0].reordered is None


def test_a_large_exact_reproduction_ends_with_a_bound():
    e = mi.error_norms("1", mi.interpolate([1] * 2000, mi.fast_leja(2000)))
    assert not e.resolved
    assert 0 < e.linf < mp.mpf(2) ** -212


def test_norms_on_other_strips_and_intervals():
    e = mi.error_norms("x^2", mi.NewtonPolynomial([0], [0]), strips=3, interval=(0, 1))
    assert_rounded([e.l1, e.linf], [F(19, 54), 1])


def test_absolute_accuracy_and_maxprec():
    x = mi.fast_leja(400)
    exact = mi.interpolate("runge", x).coefficients
    with pytest.raises(PrecisionError, match=r'maxprec is 120.*accuracy="absolute"'):
        _ = mi.interpolate("runge", x, maxprec=120).coefficients
    p = mi.interpolate("runge", x, maxprec=120, accuracy="absolute")
    for got, bound, truth in zip(p.coefficients, p.coefficient_bounds, exact):
        assert abs(got - truth) <= bound + abs(truth) * 2.0**-52
        assert bound <= 0.51 * 2.0**-52


def test_absolute_accuracy_on_ill_conditioned_nodes():
    x = [F(k, 20) for k in range(-40, 41)]
    y = [1 / (3 + t) for t in x]
    p, a = mi.interpolate(y, x, accuracy="absolute"), divided_differences(x, y)
    z = [F(k, 100) for k in range(-199, 0, 6)]
    assert max(abs(rational(v) - newton_value(x, a, t)) for v, t in zip(p(z), z)) <= F(51, 100) / 2**52


def test_a_hopeless_job_is_refused_from_a_prefix(monkeypatch):
    sizes = []
    newton = InterpolationForm.newton

    def recorded(form, count, bits):
        sizes.append(count)
        return newton(form, count, bits)

    monkeypatch.setattr(InterpolationForm, "newton", recorded)
    with pytest.raises(PrecisionError, match="absolute"):
        _ = mi.interpolate("exp(x)", mi.fast_leja(20_000)).coefficients
    assert 0 < max(sizes) <= 1024


def test_decay_that_levels_off_is_not_refused():
    x = np.array(mi.fast_leja(4000), float)
    assert 1e-19 < abs(mi.interpolate(np.exp(x), x).coefficients[-1]) < 1e-13


def test_raising_the_precision_gives_more_digits():
    x = rationals(mi.fast_leja(12))
    p, a = mi.interpolate("1/(3+x)", x), divided_differences(x, [1 / (3 + t) for t in x])
    for mp.dps in (15, 200, 8):
        assert_rounded([*p.coefficients, p("0.1")], [*a, newton_value(x, a, F(1, 10))])


@pytest.mark.parametrize("interval", [(-2, 2), (0, 3)])
@pytest.mark.parametrize("n", [20, 700])
def test_extend_continues(monkeypatch, n, interval):
    x = mi.fast_leja(n + 6, interval)
    whole, p = mi.interpolate("sqrt(abs(x-0.3))", x), mi.interpolate("sqrt(abs(x-0.3))", x[:n])
    expected, value, before = whole.coefficients, whole("0.7"), p.coefficients
    appended, residue = [], direct._residue
    monkeypatch.setattr(direct, "_residue", lambda *args: appended.append(1) or residue(*args))
    monkeypatch.setattr(fast, "FastSolution", None)
    q = p.extend(x[n : n + 5])
    assert len(q.coefficients) == n + 5
    q = q.extend(x[n + 5 :])
    assert q.coefficients == expected
    assert q("0.7") == value
    assert q.nodes == x
    assert len(appended) == 6
    assert p.coefficients == before
    assert p.degree == n - 1


def test_extend_with_samples_beyond_the_interval():
    x, y = [F(0), F(1), F(1, 3), F(5), F(-2)], [F(1), F(-1), F(2, 7), F(3), F(0)]
    p = mi.interpolate(y[:3], x[:3])
    assert_rounded(p.coefficients, divided_differences(x[:3], y[:3]))
    q = p.extend(x[3:], values=y[3:])
    assert q.interval == (-2, 5)
    assert_rounded(q.scaled_coefficients, [a * F(7, 4) ** k for k, a in enumerate(divided_differences(x, y))])


def test_polynomials_can_be_sent_to_other_processes():
    for p in (mi.interpolate("exp(x)", mi.fast_leja(9)), mi.NewtonPolynomial([0, 8], [1, 1], scaled=True)):
        value = p("0.1")
        assert pickle.loads(pickle.dumps(p))("0.1") == value


def test_newton_polynomial_takes_floats_as_exact():
    x, a = np.array([0.1, 0.7, -0.3]), np.array([1e20, -1e20, 0.1, 3], np.float32)
    exact = newton_value([*map(F, x), 0], [F(float(c)) for c in a], F(11, 10))
    assert ulps(mi.NewtonPolynomial(x, a)("1.1"), exact) <= 0.51
    assert mi.NewtonPolynomial([0, 8], [1, 1], scaled=True)(6) == 4


@pytest.mark.parametrize("interrupt", [KeyboardInterrupt, RuntimeError])
def test_global_precision_survives_an_interruption(interrupt):
    calls = []

    def f(x):
        calls.append(x)
        if mp.prec > 400:
            raise interrupt
        return mp.exp(x)

    mp.prec, context = 37, gmpy2.get_context().precision
    with pytest.raises(interrupt):
        _ = mi.interpolate(f, mi.fast_leja(100)).coefficients
    assert (mp.prec, gmpy2.get_context().precision) == (37, context)  # conftest checks Arb's


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: mi.interpolate([1, 2, 3], nodes=[0, 0.5, "1/2"]),
            "nodes 1 and 2 are repeated: both are 0.5",
        ),
        (lambda: mi.interpolate(mp.exp, [0, 0]), "nodes 0 and 1 are repeated"),
        (lambda: mi.interpolate("x", [0, math.nan]), "node 1 is nan"),
        (lambda: mi.interpolate([0, math.inf], [0, 1]), "sample 1 is inf"),
        (lambda: mi.interpolate([1], [0, 1]), "2 nodes, but 1 samples"),
        (lambda: mi.interpolate([], []), "no nodes"),
        (lambda: mi.interpolate("x", np.ones((2, 2))), "one-dimensional"),
        (lambda: mi.interpolate("x", {1, 2}), "sequence"),
        (lambda: mi.interpolate("1/x", mi.fast_leja(5)), r"node 2 \(x = 0\)"),
        (lambda: mi.interpolate("x", [0], engine="quick"), "engine"),
        (lambda: mi.interpolate("x", [0, 0], engine="fast"), "distinct"),
        (lambda: mi.interpolate("x", [0], accuracy="loose"), "accuracy"),
        (lambda: mi.interpolate("x", [0], maxprec=-1), "maxprec"),
        (lambda: mi.interpolate("x", [0])(math.nan), "finite"),
        (lambda: mi.interpolate([1], [0]).extend([1]), "values="),
        (lambda: mi.interpolate([1], [0]).extend([0], values=[1]), "repeated"),
        (lambda: mi.interpolate([1], [0]).extend([1, 2], values=[1]), "lengths"),
        (lambda: mi.interpolate("x", [0]).extend([1], values=[1]), "leave out"),
        (lambda: mi.NewtonPolynomial([0, 1], [1]), "lengths"),
        (lambda: mi.error_norms("x", mi.interpolate("x", [0])), "interval="),
        (lambda: mi.error_norms("1/(x-0.5)", mi.interpolate("x", [0, 1])), "grid point 2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_job_that_cannot_fit_is_refused_at_the_start(monkeypatch):
    monkeypatch.setattr("mpinterp.limits.available_memory", lambda: 3 * 10**8)
    with pytest.raises(InputError, match=r"needs about \d\.\d GB"):
        mi.interpolate("runge", mi.fast_leja(100_000))
    with pytest.raises(InputError, match="a study up to n = 100,000 needs"):
        mi.study(sizes=[10, 100_000])
