"""Every public operation, on every kind of nodes and of function, against a linear solve in mpmath."""

import pickle
import random
import warnings
from fractions import Fraction as F

import pytest
import sympy
from mpmath import mp

import mpinterp as mi

X = sympy.Symbol("x")
# The text, and the same function for SymPy.
FUNCTIONS = [
    ("exp(x/2)", sympy.exp(X / 2)),
    ("tanh(x^2/9)", sympy.tanh(X**2 / 9)),
    ("1/(30 + x^2)", 1 / (30 + X**2)),
    ("x^3 - 2x", X**3 - 2 * X),
    ("cos(x) + i*x", sympy.cos(X) + sympy.I * X),
    ("7", sympy.Integer(7)),
    ("sqrt(x + 9)", sympy.sqrt(X + 9)),
    ("besselj(0, x)", sympy.besselj(0, X)),
    ("0*x", sympy.Integer(0)),
]


def random_nodes(rng, kind):
    n = rng.randint(1, 6)
    real = [k / 8 for k in rng.sample(range(-16, 17), n)]
    if kind == "symmetric":
        return list(dict.fromkeys(t for x in real[:3] for t in (x, -x)))
    if kind == "imaginary":
        return [1j * x for x in real]
    if kind == "plane":
        return [x + 1j * rng.randint(-8, 8) / 8 for x in real]
    if kind == "repeated":
        return [rng.choice([0.0, *real[:2], 1j][: rng.choice([3, 4])]) for _ in range(n + 1)]
    return real


def derivative_of(expression, order, z):
    return mp.mpmathify(sympy.lambdify(X, sympy.diff(expression, X, order), "mpmath")(mp.mpmathify(z)))


def power_derivative(k, order, z):
    return mp.ff(k, order) * mp.mpmathify(z) ** (k - order) if k >= order else 0


def solved(nodes, data):
    """The coefficients in powers of x."""
    rows = [
        [power_derivative(k, nodes[:j].count(x), x) for k in range(len(nodes))] for j, x in enumerate(nodes)
    ]
    return list(mp.lu_solve(mp.matrix(rows), mp.matrix(data)))


def value_of(powers, z, order=0):
    return mp.fsum(c * power_derivative(k, order, z) for k, c in enumerate(powers))


def assert_right(got, truth):
    with mp.workdps(120):
        for value, exact in zip(got, truth, strict=True):
            assert abs(value - exact) <= abs(exact) * 2**-52 + mp.mpf("1e-100"), (value, exact)


@pytest.mark.parametrize("kind", ["real", "symmetric", "imaginary", "plane", "repeated"])
@pytest.mark.parametrize("given_as", ["text", "sympy", "callable", "samples"])
@pytest.mark.parametrize("seed", range(3))
def test_operations(kind, given_as, seed, tmp_path):
    rng = random.Random(f"{kind} {given_as} {seed}")
    nodes = random_nodes(rng, kind)
    text, expression = rng.choice(FUNCTIONS)
    ranks = [nodes[:j].count(x) for j, x in enumerate(nodes)]
    z = rng.choice([0.0, 0.3, -1.75, 0.5 + 0.25j, nodes[0]])
    with mp.workdps(120):
        data = [derivative_of(expression, rank, x) for rank, x in zip(ranks, nodes)]
        powers = solved(nodes, data)
        newton = [solved(nodes[: k + 1], data[: k + 1])[k] for k in range(len(nodes))]
        values = [value_of(powers, z, order) for order in range(3)]
        integral = mp.fsum(
            c * (mp.mpmathify(z) ** (k + 1) - (-1) ** (k + 1)) / (k + 1) for k, c in enumerate(powers)
        )
    f = {
        "text": text,
        "sympy": expression,
        "callable": sympy.lambdify(X, expression, "mpmath"),
        "samples": data,
    }
    engine = rng.choice(["direct", "fast"]) if kind in ("real", "symmetric", "imaginary") else "auto"
    if given_as == "callable" and any(ranks):
        with pytest.raises(mi.InputError, match="Hermite"):
            mi.interpolate(f[given_as], nodes)
        return
    options = {"engine": engine, "derivatives": given_as == "samples", "maxprec": 700}
    p = mi.interpolate(f[given_as], nodes, **options)
    warnings.simplefilter("ignore", mi.ZeroWarning)
    assert_right(p.coefficients, newton)
    coefficients = p.coefficients
    with mp.workdps(120):
        errors = [abs(a - truth) - mp.mpf("1e-100") for a, truth in zip(coefficients, newton)]
    assert all(error <= bound for error, bound in zip(errors, p.coefficient_bounds))
    assert_right(p.monomial_coefficients, powers)
    assert_right([p(z), p.derivative(z), p.derivative([z], 2)[0]], values)
    assert_right([*p.evaluate([z]), p.integral(-1, z)], [values[0], integral])
    p.save(tmp_path / "p.txt")
    assert mi.load(tmp_path / "p.txt").coefficients == p.coefficients
    if given_as != "callable":
        assert pickle.loads(pickle.dumps(p))(z) == p(z)
    if len(nodes) > 1:
        first = mi.interpolate(data[:1] if given_as == "samples" else f[given_as], nodes[:1], **options)
        assert_right(
            first.extend(nodes[1:], data[1:] if given_as == "samples" else None).coefficients, newton
        )
    if p.interval is not None:
        check_on_the_interval(p, powers, text, expression)


def check_on_the_interval(p, powers, text, expression):
    chebyshev = p.chebyshev_coefficients
    linf = mi.error_norms(text, p, strips=4)
    sup = mi.sup_error(text, p, digits=2)
    with mp.workdps(120):
        a, b = p.interval
        grid = [a + (b - a) * k / 4 for k in range(5)]
        series = mp.fsum(c * mp.chebyt(k, 0.5) for k, c in enumerate(chebyshev))
        assert abs(series - value_of(powers, grid[3])) <= 1e-15 * mp.fsum(map(abs, chebyshev)) + 1e-100
        worst = max(abs(derivative_of(expression, 0, t) - value_of(powers, t)) for t in grid)
        assert worst <= sup.upper + 1e-100
        there = abs(derivative_of(expression, 0, sup.location) - value_of(powers, sup.location))
        assert sup.lower <= there + 1e-100
    assert abs(linf.linf - worst) <= 1e-15 * worst + 1e-100


def test_the_crashes_that_were_found():
    assert all(bound < 1e-15 for bound in mi.interpolate([1, 2, 3], nodes=[0, 1j, 2]).coefficient_bounds)
    assert mi.interpolate("tanh(x^2)", [0, 0, 1]).coefficients == (0, 0, mp.tanh(1))
    assert mi.interpolate([F(1), F(2)], [0, 1j])(1j) == 2
