"""f(A) b against closed forms, mp.expm and SciPy."""

import random
import sys
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from mpmath import mp

import mpinterp as mi
from mpinterp.matrices import choice
from mpinterp.matrices.action import job_for
from mpinterp.matrices.eigenvalues import EigenvalueRoute
from mpinterp.matrices.numerical_range import Effort
from mpinterp.matrices.stepping import stepping_route

pytestmark = pytest.mark.filterwarnings("error")


def assert_by_norm(got, truth):
    bound = 0.51 * mp.mpf(2) ** (1 - mp.prec)
    with mp.workprec(4 * mp.prec):
        size = max(map(abs, truth))
        assert all(abs(a - b) <= bound * size for a, b in zip(got, truth, strict=True))


def force(monkeypatch, route):
    def choose(job, bits):
        if route == "steps":
            return stepping_route(job, Effort.DISCS)
        return EigenvalueRoute(job) if route == "eigenvalues" else next(choice._large_routes(job, bits))

    monkeypatch.setattr("mpinterp.matrices.refinement.choose", choose)


@pytest.fixture
def by_series(monkeypatch):
    force(monkeypatch, "series")


@pytest.fixture(params=["eigenvalues", "series", "steps"])
def each_route(request, monkeypatch):
    force(monkeypatch, request.param)
    monkeypatch.setattr(
        "mpinterp.matrices.stepping._Flow.plan", lambda self, bits: (self._seconds(4, bits), 4)
    )


def laplacian(n):
    return np.diag([-2.0] * n) + np.diag([1.0] * (n - 1), 1) + np.diag([1.0] * (n - 1), -1)


@pytest.mark.parametrize(
    ("text", "f"),
    [
        ("exp(250*x)", lambda x: mp.exp(250 * x)),
        ("phi(2, 9*x)", lambda x: (mp.expm1(9 * x) - 9 * x) / (9 * x) ** 2),
        ("(exp(3*x) - 1)/x", lambda x: mp.expm1(3 * x) / x),
        ("exp(20*i*x)", lambda x: mp.expj(20 * x)),
        (
            "cos(3*sqrt(-x)) + sin(sqrt(-x))/sqrt(-x)",
            lambda x: mp.cos(3 * mp.sqrt(-x)) + mp.sinc(mp.sqrt(-x)),
        ),
        ("sqrt(-x)", lambda x: mp.sqrt(-x)),
        ("1/(1 - x)", lambda x: 1 / (1 - x)),
    ],
)
@pytest.mark.parametrize("route", ["eigenvalues", "series"])
def test_sine_modes(text, f, route, monkeypatch):
    force(monkeypatch, route)
    monkeypatch.setattr(choice, "_QUICK", 1e9)
    mp.dps, n = 25, 20
    b = [(-1) ** j * j * j for j in range(n)]
    with mp.workdps(120):
        truth = [0] * n
        for k in range(1, n + 1):
            mode = [mp.sinpi(mp.mpf(j * k) / (n + 1)) for j in range(1, n + 1)]
            weight = f(2 * mp.cospi(mp.mpf(k) / (n + 1)) - 2) * mp.fdot(mode, b) * 2 / (n + 1)
            truth = [t + weight * m for t, m in zip(truth, mode)]
    assert_by_norm(mi.matrix_action(text, laplacian(n), b), truth)


@pytest.mark.parametrize("coupling", [1, 30, 10**9])
def test_jordan_blocks(coupling):
    n = 6
    A = [[-3 if i == j else coupling if j == i + 1 else 0 for j in range(n)] for i in range(n)]
    with mp.workdps(60):
        truth = [mp.exp(-3) * mp.mpf(coupling) ** k / mp.factorial(k) for k in reversed(range(n))]
    assert_by_norm(mi.matrix_action("exp(x)", A, [0] * (n - 1) + [1]), truth)


def test_rotations_stay_real():
    w = mi.matrix_action("exp(x)", [[0, -300], [300, 0]], [1, 0])
    with mp.workdps(60):
        truth = [mp.cos(300), mp.sin(300)]
    assert_by_norm(w, truth)
    assert all(isinstance(z, mp.mpf) for z in w)


@pytest.mark.parametrize("seed", range(12))
def test_random_matrices_against_expm(seed, each_route):
    rng = np.random.default_rng(seed)
    mp.dps = int(rng.choice([5, 15, 40]))
    n = int(rng.integers(1, 7))
    A = rng.normal(size=(n, n)) * 10 ** rng.uniform(-2, 1.5) - rng.choice([0, 500]) * np.eye(n)
    A = [A, A + 1j * rng.normal(size=(n, n)), np.triu(A), A - A.T][seed % 4]
    b = rng.normal(size=n) * (1 + 1j if seed % 3 == 0 else 1e-200)
    with mp.workdps(200):
        truth = list(mp.expm(mp.matrix(A.tolist())) * mp.matrix(b.tolist()))
    for kind in (A, A.tolist(), mp.matrix(A.tolist()) if mp.dps >= 15 else A):
        assert_by_norm(mi.matrix_action("exp(x)", kind, b), truth)


def test_sparse_formats_against_scipy(run):
    sparse = pytest.importorskip("scipy.sparse")
    import scipy.io
    from scipy.sparse.linalg import expm_multiply

    A = sparse.diags([30.0, -50.0, 20.0], [-1, 0, 1], (200, 200), format="csr")
    b = np.cos(np.arange(200.0))
    sparse.save_npz("bool.npz", sparse.coo_matrix(([True, True], ([0, 0], [0, 0]))))
    assert mi.matrix_action("x", sparse.load_npz("bool.npz"), [1]) == [1]
    w = mi.matrix_action("exp(x)", A, b)
    assert np.allclose(np.array(w, float), expm_multiply(A, b), rtol=0, atol=1e-14)
    assert all(mi.matrix_action("exp(x)", A.asformat(kind), b) == w for kind in ("csc", "dia", "lil"))
    np.savetxt("b.txt", b)
    scipy.io.mmwrite("A.mtx", A)
    scipy.io.savemat("A.mat", {"A": A, "b": b})
    np.savetxt("A.txt", A.toarray())
    sparse.save_npz("A.npz", A)
    sparse.save_npz("coo.npz", A.tocoo())
    for name in ("A.mtx", "A.mat", "A.txt", "A.npz", "coo.npz"):
        status, _, _ = run(
            f"mpinterp action --function 'exp(x)' --matrix {name} --vector A.mat:b --out w.csv"
        )
        assert status == 0
        assert np.allclose(np.array(mi.read_table("w.csv")["value"], float), np.array(w, float))
        assert (
            run(f"mpinterp-verify action --function 'exp(x)' --matrix {name} --vector b.txt --result w.csv")[
                0
            ]
            == 0
        )


def test_matrix_market_symmetries(run):
    Path("b.mtx").write_text("%%MatrixMarket matrix array real general\n2 1\n1\n0\n")
    for kind, body, first in [
        ("coordinate real symmetric", "2 2 1\n2 1 0.1", "1.0e-02"),
        ("array real skew-symmetric", "2 2\n3", "-9.0e+00"),
        ("coordinate complex hermitian", "2 2 1\n2 1 0 2", "4.0e+00"),
    ]:
        Path("A.mtx").write_text(f"%%MatrixMarket matrix {kind}\n% comment\n{body}\n")
        assert first in run("mpinterp action --function x^2 --matrix A.mtx --vector b.mtx --dps 2")[1]
    Path("A.mtx").write_text("%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 1\n")
    assert "states 3 entries" in run("mpinterp action --function x --matrix A.mtx --vector b.mtx")[2]


@pytest.mark.parametrize(
    ("f", "A", "b", "cause"),
    [
        ("exp(x)", [[1, 2, 3], [4, 5, 6]], [1, 2], "square"),
        ("exp(x)", [1, 2], [1, 2], "square"),
        ("exp(x)", np.eye(2), [1, 2, 3], "shapes"),
        ("exp(x)", np.array([[np.nan]]), [1], "finite"),
        ("exp(x)", [[1]], [float("inf")], "finite"),
        (mp.exp, [[1]], [1], "formula"),
        ("sqrt(x)", [[1, 0], [0, -1]], [1, 1], "analytic"),
        ("1/(x - 0.5)", [[1, 0], [0, 0.5]], [1, 0], "eigenvalue 0.5"),
        ("sqrt(x)", [[0, 1], [0, 0]], [1, 0], "defective eigenvalue 0"),
        ("1/(x^2 - 2)", [[0, 2], [1, 0]], [1, 0], "eigenvalue -?1.41421"),
        ("abs(x)", [[0, 1], [-1, 0]], [1, 1], "analytic"),
        ("sqrt(x)", np.diag(np.arange(-1.0, 700)), np.ones(701), "eigenvalue -1"),
        ("sqrt(x)", np.diag(np.arange(-1.0, 700)) + np.eye(701, k=1), np.ones(701), "numerical range"),
        ("exp(x)", 1e12j * laplacian(500), np.ones(500), "smaller step"),
        (["exp(x)", "x"], [[1]], [[1]], "as many vectors"),
        ("exp(x)", np.eye(2), np.ones((3, 2)), "3 rows"),
    ],
)
def test_refusals(f, A, b, cause):
    with pytest.raises(mi.InputError, match=cause):
        mi.matrix_action(f, A, b)


def test_zero_results():
    assert mi.matrix_action("exp(x)", [[1]], [0]) == [0]
    assert mi.matrix_action("sin(x)", [[1, -1], [1, -1]], [1, 1], maxprec=300) == [0, 0]
    with pytest.warns(mi.ZeroWarning):
        assert mi.matrix_action("sin(pi*x^2)", [[0, 2], [1, 0]], [1, 1], maxprec=300) == [0, 0]


def test_a_result_far_below_the_size_of_f_is_no_zero(by_series):
    """A is nilpotent, but exp reaches e^100 on its numerical range."""
    mp.prec = 10
    A = [[100, -100], [100, -100]]
    assert mi.matrix_action("exp(x)", A, [1, 0]) == [101, 100]
    with pytest.raises(mi.PrecisionError):
        mi.matrix_action("exp(x)", [[0, 90], [90, 0]], [1, -1], maxprec=100)


def times(A, v):
    return [sum(a * x for a, x in zip(row, v)) for row in A]


def test_a_newton_form_at_a_matrix():
    rng = random.Random(1)
    A = [[F(rng.randint(-99, 99), 7) for _ in range(4)] for _ in range(4)]
    x, a, v = ([F(rng.randint(-99, 99), 13) for _ in range(count)] for count in (25, 25, 4))
    w = mi.NewtonPolynomial(x, a).matrix_action(A, v)
    truth = [0] * 4
    for node, coefficient in zip(x, a):
        truth = [t + coefficient * c for t, c in zip(truth, v)]
        v = [p - node * c for p, c in zip(times(A, v), v)]
    with mp.workdps(60):
        truth = [mp.mpf(t.numerator) / t.denominator for t in truth]
    assert_by_norm(w, truth)


@pytest.mark.parametrize(
    "f, A, truth",
    [
        ("exp(x)", [[0, 1e6], [-1e6, 0]], lambda: [mp.cos(10**6), -mp.sin(10**6)]),
        ("exp(x)", [[1e4, 1e4], [-1e4, -1e4]], lambda: [10001, -10000]),
        ("exp(x)", [[-1001, 1000], [-1000, 999]], lambda: [-999 / mp.e, -1000 / mp.e]),
        ("cos(sqrt(x))", [[1, -1], [-1, 1]], lambda: [(1 + s * mp.cos(mp.sqrt(2))) / 2 for s in (1, -1)]),
        ("cos(sqrt(x))", [[0, 0], [1, 0]], lambda: [1, -0.5]),
        ("1/x", [[1, 0], [0, -1]], lambda: [1, 0]),
        ("1/(x + i)", [[1j, 0], [1, 2]], lambda: [-0.5j, 0.5j / mp.mpc(2, 1)]),
        ("sqrt(x)", [[1, -1], [-1, 1]], lambda: [mp.sqrt(0.5), -mp.sqrt(0.5)]),
        ("(exp(x) - 1)/x", [[0, 0], [3, 0]], lambda: [1, 1.5]),
        ("exp(1e5*x)", [[-1, 0], [1, 0]], lambda: [mp.exp(-(10**5)), 1]),
        ("exp(x)", [[-1e18, 0], [1e18, 0]], lambda: [mp.exp(-(10**18)), 1]),
    ],
)
def test_small_matrices_entry_by_entry(f, A, truth):
    got = mi.matrix_action(f, A, [1, 0], accuracy="relative")
    with mp.workdps(80):
        assert all(abs(a - b) <= 0.51 * 2.0**-52 * abs(b) for a, b in zip(got, truth()))


def test_an_eigenvalue_that_b_does_not_need():
    assert mi.matrix_action("exp(x)", [[0, 10**9], [10**9, 0]], [1, -1])[0] == mp.exp(-(10**9))


def test_a_zero_without_proof_draws_a_warning():
    A = np.diag([-300, -1e5, 0])
    with pytest.warns(mi.ZeroWarning) as caught:
        assert mi.matrix_action("exp(x)", A, [1, 1, 0], maxprec=100000) == [mp.exp(-300), 0, 0]
    assert list(caught[0].message.indices) == [1]
    assert mi.matrix_action("exp(x)", A, [1, 1, 0], accuracy="absolute")[1] == 0


def test_a_decay_chain_against_batemans_formula():
    rates = [F(10) ** k for k in (3, -2, 9, 0, 15, -8, 2, 5, -4, 12, 1, 7, -1, 4)]
    n = len(rates)
    A = [[-rates[j] if i == j else rates[j] * (i == j + 1) for j in range(n)] for i in range(n)]
    got = mi.matrix_action("exp(x)", A, [1] + [0] * (n - 1), accuracy="relative")
    with mp.workdps(400):
        r = [mp.mpf(q.numerator) / q.denominator for q in rates]
        for i, w in enumerate(got):
            terms = (mp.exp(-a) / mp.fprod(c - a for c in r[: i + 1] if c != a) for a in r[: i + 1])
            assert abs(w / (mp.fprod(r[:i]) * mp.fsum(terms)) - 1) < 2.0**-52


def test_each_entry_of_a_large_matrix(by_series):
    got = mi.matrix_action("exp(x)", np.eye(90, k=-1) - np.eye(90), np.eye(90)[1], accuracy="relative")
    with mp.workdps(40):
        assert got[0] == 0
        assert all(abs(w * mp.e * mp.factorial(k) - 1) < 2.0**-52 for k, w in enumerate(got[1:]))


def test_blocks_steps_and_sums(each_route):
    rng = np.random.default_rng(3)
    A, B, C = (
        rng.normal(size=(4, 4)) * 3,
        rng.normal(size=(4, 2)) * [1, 1e-40],
        rng.normal(size=(4, 2)) * [1, 1e-40],
    )
    found = mi.matrix_action(["exp(x)", "3*phi(2, x)"], A, [B, C], step=[0.5, -2, 1j])
    assert np.array(found, complex).shape == (3, 4, 2)
    for h, block in zip([0.5, -2, 1j], found):
        with mp.workdps(100):
            Z = h * mp.matrix(A.tolist())
            truth = mp.expm(Z) * mp.matrix(B.tolist()) + 3 * Z**-2 * (mp.expm(Z) - mp.eye(4) - Z) * mp.matrix(
                C.tolist()
            )
        for j in range(2):
            assert_by_norm([row[j] for row in block], list(truth[:, j]))


def test_an_operator_and_no_scipy(monkeypatch):
    linalg = pytest.importorskip("scipy.sparse.linalg")
    A, b = 7.3 * laplacian(420), np.cos(np.arange(420.0))
    w = mi.matrix_action("exp(x)", linalg.aslinearoperator(A), b)
    with pytest.raises(mi.InputError, match="not linear"):
        mi.matrix_action("exp(x)", linalg.LinearOperator((3, 3), np.square), [1, 2, 3])
    monkeypatch.setitem(sys.modules, "scipy.sparse", None)
    assert mi.matrix_action("exp(x)", A, b) == w


def test_the_inverse_of_a_large_laplacian():
    n = 610
    mp.dps = 10
    truth = [mp.mpf(j * (n + 1 - j)) / 2 for j in range(1, n + 1)]
    assert_by_norm(mi.matrix_action("1/x", -laplacian(n), np.ones(n)), truth)


def test_advection_takes_steps():
    """A cyclic shift less the identity has the Fourier modes as eigenvectors."""
    n = 450
    A = 3000 * (np.roll(np.eye(n), 1, 0) - np.eye(n))
    with mp.workdps(40):
        mode = [mp.expjpi(mp.mpf(2 * j) / n) for j in range(n)]
        truth = [(z * mp.exp(3000 * (1 / mode[1] - 1))).real for z in mode]
        b = [z.real for z in mode]
    assert type(choice.choose(job_for("exp(x)", A, b, None)[0], 77)).__name__ == "SteppingRoute"
    assert_by_norm(mi.matrix_action("exp(x)", A, b), truth)


SAMPLES = Path(__file__).parents[1] / "files" / "samples"


@pytest.mark.parametrize(
    "name",
    [
        "assignments.m",
        "octave_sparse.txt",
        "octave_sparse_v4.mat",
        "r_write_csv.csv",
        "r_write_table.txt",
        "triplets.txt",
        "octave_diagonal.txt",
        "unsigned.mtx",
    ],
)
def test_matrix_files_and_blocks(run, name):
    others = {"octave_diagonal.txt": np.diag([-1, -2, -3]), "unsigned.mtx": [[0, 1, 0], [1, 0, 2], [0, 3, 0]]}
    A = np.array(others.get(name, [[-2, 1, 0], [1, -2, 1], [0, 1, -2.5]]))
    np.savetxt("B.txt", np.eye(3))
    flags = f"--function x --matrix {SAMPLES / name} --vector B.txt --step 1 -2"
    assert run(f"mpinterp action {flags} --accuracy relative --out w.csv")[0] == 0
    table = mi.read_table("w.csv")
    assert (np.c_[A, -2 * A] == np.array([table[f"value_{k}"] for k in range(6)], float).T).all()
    assert run(f"mpinterp-verify action {flags} --result w.csv")[0] == 0


@pytest.mark.parametrize(
    "text, b, words",
    [
        ("1 2 5\n2 1 7", "1 1", "5.0e+00"),
        ("0 1 5\n1 0 7", "1 1", "5.0e+00"),
        ("1 1 5\n2 2 7", "1 1 1 1", "start at 0 or at 1"),
        ("1 1 5\n2 2 7\n3 3 1", "1 1 1", "three entries"),
        ("col,row,value\n2,1,5", "0 1", "0  5.0e+00"),
        ("c,j,i\n5,2,1\n7,1,2", "0 1", "0  5.0e+00"),
        ("x,col1,col2\n5,2,3\n4,1,1\n7,2,2", "1 0 0", "0  5.0e+00"),
        ("k,j,i\n5,2.5,3\n4,1,1\n7,2,2", "1 0 0", "0  5.0e+00"),
        (",V1,V2,V3\n1,-2,1,\n2,1,-2,\n3,0,1,", "1 1 1", "holds no numbers"),
        ("# name: A\n# type: diagonal matrix \n# rows: 1 \n# columns: 1 \n5 \n", "1", "5.0e+00"),
        ("# name: A\n# type: string\n# elements: 1\n# length: 1\na\n", "1", "no numeric array"),
        ("A(1,1) = 2;\nA(1,2) = pi;", "1 1", "not a number"),
        ("A(1,1) = 2;\nA = 2*A;", "1", "no assignment"),
    ],
)
def test_lists_of_entries_and_their_doubts(run, text, b, words):
    Path("A.txt").write_text(text)
    Path("b.txt").write_text(b)
    assert words in "".join(run("mpinterp action --function x --matrix A.txt --vector b.txt --dps 2")[1:])
