"""Each term of the bounds of f(A) b, at precisions so low that it matters."""

import random
from fractions import Fraction as F

import numpy as np
import pytest
from flint import acb, arb, fmpz_mat, fmpz_poly
from mpmath import mp
from oracles import holds

from mpinterp import PrecisionError
from mpinterp.functions.formula import Formula
from mpinterp.matrices import eigenvalues, recurrence
from mpinterp.matrices.action import job_for
from mpinterp.matrices.expansion import ChebyshevSeries, Expander
from mpinterp.matrices.numerical_range import Effort, enclosing_rectangle
from mpinterp.matrices.series import normalised, wholes
from mpinterp.matrices.stepping import stepping_route
from mpinterp.numbers.convert import exact_all
from mpinterp.numbers.limbs import Limbs
from mpinterp.numbers.matrix import Matrix
from mpinterp.numbers.precision import working
from mpinterp.numbers.rounding import rounded


def ellipse_of(A, effort=Effort.EIGENVALUES):
    return enclosing_rectangle(A, effort).ellipse(1, 10)


def times(A, v):
    return [sum(a * x for a, x in zip(row, v)) for row in A]


def applied(A, b, ellipse, series, bits, change=lambda recurrence: None):
    with working(400):
        kernel = recurrence.Recurrence(A, ellipse, [series], bits)
        change(kernel)
        vector, error, exponents = normalised(np.array([exact_all(b, "entry")], object), kernel)
        return wholes(*kernel.apply(vector, error)[0], exponents)[0].balls()


def coarse(part):
    """Leaves one source of error far above the others."""

    def change(kernel):
        if part == "b":
            kernel.exponents[0] += 48
        elif part == "vectors":
            kernel.exponents[1:] = [exponent + 48 for exponent in kernel.exponents[1:]]
        elif part == "sums":
            kernel.sum_low += 2

    return change


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("part", ["b", "vectors", "sums", "matrix", "radii", "tail"])
def test_the_recurrence_encloses(seed, part, monkeypatch):
    rng = random.Random(seed)
    n = rng.choice([2, 5])
    rows = [[F(rng.randint(-99, 99), 31) for _ in range(n)] for _ in range(n)]
    rows = [[rows[i][j] + (rows[j][i] if seed % 2 else 0) + (i == j) * i for j in range(n)] for i in range(n)]
    b = [F(rng.randint(1, 99), 7) for _ in range(n)]
    A = Matrix.of(rows)
    ellipse = ellipse_of(A)
    if ellipse.axis.imag:
        ellipse = ellipse._replace(axis=ellipse.axis.imag, rho=arb(3))
    centre, axis = (F(int(q.numerator), int(q.denominator)) for q in ellipse[:2])
    B = [[(a - centre * (i == j)) / axis for j, a in enumerate(row)] for i, row in enumerate(rows)]
    c = [F(rng.randint(-999, 999), 2**10 * (64 if part == "tail" else 4) ** k) for k in range(30)]
    terms = [b, times(B, b)]
    while len(terms) < len(c):
        terms.append([2 * p - q for p, q in zip(times(B, terms[-1]), terms[-2])])
    if part == "matrix":
        exact = recurrence.limb_matrix
        monkeypatch.setattr(recurrence, "limb_matrix", lambda A, ellipse, bits: exact(A, ellipse, -20))
    blur = 2.0**-20 if part == "radii" else 0
    with working(200):
        balls = [acb(arb(float(a)) + arb(blur, blur) * 4.0**-k) for k, a in enumerate(c)]
    found = applied(A, b, ellipse, ChebyshevSeries(balls, arb(0)), 10 if part == "tail" else 90, coarse(part))
    assert all(holds(ball, sum(a * t[i] for a, t in zip(c, terms))) for i, ball in enumerate(found))


def test_an_error_in_a_vector_grows_as_the_second_kind_does():
    assert list(map(float, recurrence._reaches([arb(0), arb(0), arb(1)], arb(2)))) == [12, 4, 1]


def test_a_function_of_a_matrix_may_exceed_its_values_on_the_range():
    """The range of this matrix is the unit disc, and g(z) = z has the norm 2 at it. So the series 0 is
    within 1 of g there, and must enclose g(A) b.
    """
    A = Matrix.of([[0, 2], [0, 0]])
    assert holds(applied(A, [0, 1], ellipse_of(A), ChebyshevSeries([acb(0)], arb(1)), 30)[0], 2)


def test_skipped_products_are_bounded():
    n = 60
    A = Matrix.of(np.full((n, n), F(1, 7)) + np.diag(np.arange(n)))
    matrix = recurrence.limb_matrix(A, ellipse_of(A, Effort.DISCS), 100)
    width = matrix.width
    digits = np.zeros((12, 1, 1, n))
    for place, _, product in matrix.layers:  # each meets its worst limb just below the cut
        digits[-place] = 2.0 ** (width - 1) * np.sign(product(np.eye(n))[:, 0])
    vector = Limbs(digits, -5, width)
    whole, cut = np.zeros((24, 1, 1, n)), np.zeros((13, 1, 1, n))
    matrix.add_product(whole, -15, vector)
    matrix.add_product(cut, -4, vector)
    whole[11:] -= cut
    lost = max(map(abs, Limbs(whole, -15, width).carried().integers())) / 2 ** (12 * width)
    assert matrix.skipped() / 2 < lost <= matrix.skipped()


@pytest.mark.parametrize("steps", [2, 16])
def test_errors_of_early_steps_grow(steps, monkeypatch):
    """b is nearly the decaying eigenvector, so the error outgrows the result."""
    monkeypatch.setattr(
        "mpinterp.matrices.stepping._Flow.plan", lambda self, bits: (self._seconds(steps, bits), steps)
    )
    job, _ = job_for("exp(x)", [[F(1, 3), 40], [40, F(1, 3)]], [F(1, 3), F(-1, 3)], None)
    with working(200):
        (found,) = stepping_route(job, Effort.DISCS).enclose(20)
        truth = (arb(1) / 3 - 40).exp() / 3
        assert found.balls()[0].contains(truth)


@pytest.mark.parametrize("text", ["exp(3*x)", "1/(x - 3)"])
@pytest.mark.parametrize("log_tolerance", [8, 0, -10])
def test_a_short_series_holds_its_bound_on_the_ellipse(text, log_tolerance):
    ellipse = ellipse_of(Matrix.of([[-1, 0], [0, 1 + 0.2j]]), Effort.DISCS)
    formula = Formula(text, in_plane=True)
    series = Expander(formula, ellipse).series(log_tolerance)
    with working(100):
        for k in range(8):
            z = ellipse.rho * acb(k / 4).exp_pi_i()
            s = (z + 1 / z) / 2
            x = acb(complex(ellipse.centre)) + acb(complex(ellipse.axis)) * s
            value = sum(c * s.chebyshev_t(j) for j, c in enumerate(series.coefficients))
            assert abs(value - formula.value(x)) < series.error < 2.0**log_tolerance


@pytest.mark.parametrize("effort", Effort)
@pytest.mark.parametrize("seed", range(8))
def test_the_ellipse_holds_the_numerical_range(seed, effort):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(5, 5)) + (1j * rng.normal(size=(5, 5)) if seed % 2 else 3)
    others = {
        5: np.diag([1 + 1j, -1 - 1j, 1 - 1j, 0, 0]),
        6: np.triu(A),
        7: 2 * np.eye(9) - 1.9 * np.eye(9, k=1),
    }
    A = others.get(seed, A)
    ellipse = ellipse_of(Matrix.of(A), effort)
    rho = float(ellipse.rho)
    for angle in np.linspace(0, 2 * np.pi, 41):
        turned = A * np.exp(1j * angle)
        v = np.linalg.eigh(turned + turned.conj().T)[1][:, -1]
        s = (v.conj() @ A @ v - complex(ellipse.centre)) / complex(ellipse.axis)
        assert abs(s - 1) + abs(s + 1) <= rho + 1 / rho + 1e-12


def test_a_complex_characteristic_polynomial():
    rng = random.Random(4)
    parts = [[[rng.randint(-(10**30), 10**30) for _ in range(4)] for _ in range(4)] for _ in range(2)]
    found = eigenvalues.characteristic(eigenvalues.Pair(*map(fmpz_mat, parts)))
    with mp.workdps(200):
        truth = mp.det(7 * mp.eye(4) - mp.matrix(parts[0]) - 1j * mp.matrix(parts[1]))
        assert [int(part(7)) for part in found] == [mp.nint(truth.real), mp.nint(truth.imag)]


def test_refined_roots_are_enclosed_and_apart():
    polynomial = fmpz_poly([-2, 0, 0, 1])
    guesses = [acb(1.3), acb(-0.6, 1.1), acb(-0.6, -1.1)]
    with working(64):
        roots = eigenvalues._refined(polynomial, guesses)
        assert eigenvalues._refined(polynomial, [acb(1.3), acb(1.2), guesses[1]]) is None
    with working(2000):
        assert any(root.imag.is_zero() and root.real.contains(arb(2).root(3)) for root in roots)


def test_imaginary_radii_are_kept_when_their_midpoints_are_0():
    route = eigenvalues.EigenvalueRoute(job_for("exp(x)", [[1, 2], [3, 4]], [1, 1], None)[0])
    with working(64):
        entries = route._combination([acb(1, arb(0, 1e-3)), acb(1)], 0)
    assert all(acb(entry).imag.rad() >= 1e-3 for entry in entries)


def test_a_factor_must_vanish_at_the_whole_matrix():
    route = eigenvalues.EigenvalueRoute(job_for("1/x", [[1, 0], [0, 2]], [1, 0], None)[0])
    assert route._annihilates(eigenvalues.Pair(fmpz_poly([2, -3, 1]), fmpz_poly([])))
    assert not route._annihilates(eigenvalues.Pair(fmpz_poly([-1, 1]), fmpz_poly([])))


def test_the_outer_radius_is_one_number_at_every_precision():
    expander = Expander(Formula("exp(x)"), ellipse_of(Matrix.of([[0, 1], [0, -3]])))
    radii = []
    for bits in (30, 500):
        with working(bits):
            radii.append(expander._radius(-3))
    assert radii[0] == radii[1]


def test_a_ball_that_is_too_wide_is_not_rounded():
    with pytest.raises(PrecisionError, match="all its digits"):
        rounded(arb(1, 1e-10), 53)
