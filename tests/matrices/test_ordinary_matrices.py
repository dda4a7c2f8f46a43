"""Small matrices with structure, against closed forms and mpmath's own exponential."""

import warnings

import numpy as np
import pytest
import scipy.linalg
from mpmath import mp
from scipy.sparse.linalg import LinearOperator

import mpinterp as mi


def assert_is_the_exponential(A, b):
    got = mi.matrix_action("exp(x)", A, b, accuracy="relative")
    with mp.workdps(400):
        true = mp.expm(mp.matrix(np.asarray(A).tolist())) * mp.matrix(list(b))
        for entry, expected in zip(got, true):
            assert abs(entry - expected) <= abs(expected) * 2.0**-51 + mp.mpf(10) ** -380


@pytest.mark.parametrize("n", [3, 4, 6])
@pytest.mark.parametrize("factor", [-1j, 1 + 1j])
def test_rings_whose_eigenvalues_lack_their_conjugates(n, factor):
    H = np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0)
    assert_is_the_exponential(factor * H, [1] + [0] * (n - 1))


def test_random_matrices_of_gaussian_integers():
    rng = np.random.default_rng(30)
    for n in rng.integers(2, 5, 25):
        assert_is_the_exponential(rng.integers(-1, 2, (n, n)) + 1j * rng.integers(-1, 2, (n, n)), [1] * n)


def test_eigenvalues_that_nearly_coincide():
    assert_is_the_exponential([[-1, 1e-300], [-1e-300, -1]], [1, 0])
    assert_is_the_exponential(np.eye(6) + 1e-100 * np.random.default_rng(1).normal(size=(6, 6)), [1] * 6)


def test_independent_decay_chains_are_solved_one_by_one():
    chains = [np.diag([-(10.0**k), -1.0, 0]) + np.diag([10.0**k, 1.0], -1) for k in np.linspace(1, 18, 140)]
    got = mi.matrix_action("exp(x)", scipy.linalg.block_diag(*chains), [0, 1, 0] * 140)
    assert list(got[1::3]) == [mp.exp(-1)] * 140
    assert not any(got[::3])


def test_a_removable_singularity_at_the_step_0():
    first, second = mi.matrix_action("(exp(x)-1)/x", [[2.0]], [3.0], step=[0, 1])
    assert first[0] == 3
    assert abs(second[0] - 1.5 * mp.expm1(2)) < 1e-14


def test_an_operator_may_reuse_its_output():
    A = np.array([[1.0, 2], [3, 4]])
    buffer = np.zeros(2)
    operator = LinearOperator((2, 2), lambda u: np.dot(A, np.ravel(u), out=buffer), dtype=float)
    assert list(mi.matrix_action("x", operator, [1, 1])) == [3, 7]


def test_a_vector_of_zeros_under_absolute_accuracy_is_never_silent():
    n = 300
    A = np.eye(n, k=1) + np.eye(n, k=-1) - 2000 * np.eye(n) - np.diag(np.arange(n) * 10.0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = mi.matrix_action("exp(x)", A, np.ones(n), accuracy="absolute", maxprec=200)
    assert any(result) or caught
