"""Verdicts on whole backends in NumPy, C and Fortran: correct ones, and copies with one planted bug each."""

import subprocess
import sys
import tempfile
from pathlib import Path

from claims import table

import verification as v

ROOT = Path(__file__).parents[1]
SOURCES = {
    "NumPy": ROOT / "docs/examples/newton.py",
    "C": ROOT / "docs/examples/newton.c",
    "Fortran": ROOT / "benchmarks/backends/newton.f90",
}
CORRECT = [
    ("NumPy", ""),
    ("NumPy", "longdouble"),
    ("C", "-O2"),
    ("C", "-O2 -DLONG"),
    ("C", "-O3 -ffast-math -march=native"),
    ("C", "-O3 -ffast-math -DLONG"),
    ("Fortran", "-O2"),
    ("Fortran", "-O3 -ffast-math -march=native"),
    ("Fortran", "-O2 -freal-8-real-10"),
]
# The backend, its options, the right text, the wrong text, and words of which a true cause has one.
BUGS = [
    ("NumPy", "", "- (values[0] + values[-1]) / 2", "", "weight 1"),
    ("NumPy", "", "np.sqrt(mean(errors**2))", "mean(errors**2)", "square root"),
    ("NumPy", "", "real(2), 2 * n + 1)", "real(2), 2 * n)", "2n - 1 strips"),
    ("NumPy", "", "(x > 0)", "(x >= 0)", "H(0) = 1,"),
    ("NumPy", "", "(x > 0).astype(real)", "np.heaviside(x, 0.5)", "H(0) = 1/2"),
    ("NumPy", "", "x - np.floor(x)", "np.fmod(x, 1)", "truncates"),
    ("NumPy", "", "x = family(n)", "x = family(n + 1)", "degree|length"),
    ("NumPy", "", "(2 * np.arange(n, dtype=real) + 1) / (2 * n)", "np.arange(n) / (n - 1)", "extrema"),
    ("NumPy", "", "        products[[k, i]] = products[[i, k]]\n", "", "not swapped|first wrong"),
    ("NumPy", "", "np.abs(candidates - x[-1])", "(candidates - x[-1])", "absolute value|first wrong"),
    ("NumPy", "", "np.abs(errors).max()", "errors.max()", "absolute value"),
    ("NumPy", "", "a = y.copy()", "a = y.astype(np.float32)", "lower precision|in those"),
    ("NumPy", "longdouble", "np.arccos(real(-1))", "np.pi", "lower precision"),
    ("C", "-O2", "sqrt(l2 / strips)", "sqrt(l2 * 4 / strips) / 4", "normalisation"),
    ("C", "-O2", "i <= strips", "i < strips", "last point"),
    ("C", "-O2", "x - floor(x)", "x - (int)x", "truncates"),
    ("C", "-O2", "6.25 * x * x", "25 / 4 * x * x", "integer division"),
    ("C", "-O2", "x[j] - x[j - k]", "x[j] - x[j - 1]", "denominator|in those"),
    ("C", "-O2", "int j = n - 1; j >= k; j--", "int j = k; j < n; j++", "direction|in those"),
    ("C", "-O2", "k = n - 2; k >= 0", "k = n - 2; k > 0", "first term"),
    ("C", "-O2", "count = k - 1, best = 0", "count = k - 1, best = 1", "skipped|first wrong"),
    ("C", "-O2", "real p = a[n - 1];", "float p = a[n - 1];", "lower precision"),
    ("C", "-O2", "p[i] *= fabs(candidate[i] - x[k]);", "{}", "stale|first wrong|not Fast"),
    ("C", "-O2 -DLONG", "sqrt(fabs(x))", "sqrt((double)fabs(x))", "lower precision|samples"),
    ("Fortran", "-O2", "m = 2 * n", "m = 1000", "1000 strips"),
    ("Fortran", "-O2", "modulo(t, 1._wp)", "mod(t, 1._wp)", "truncates"),
    ("Fortran", "-O2", "t > 0)", "t >= 0)", "H(0) = 1,"),
    ("Fortran", "-O2", "n = sizes(s)", "n = sizes(s) + 1", "degree"),
    ("Fortran", "-O2", "(2 * j - 1) / (2 * n)", "(j - 1) / (n - 1)", "extrema"),
    ("Fortran", "-O2", "h * sum(e(:m) + e(2:)) / 8", "h * sum(e(:m) + e(2:)) / 2", "normalisation"),
    ("Fortran", "-O2", "a = f(which, x)", "a = real(f(which, x))", "lower precision"),
    ("Fortran", "-O2", "25 * t**2 / 4", "25 * t**2", "25 x^2"),
    ("Fortran", "-O2", "4 * atan(1._wp)", "4._wp * atan(1.)", "lower precision"),
    ("Fortran", "-O2", "do j = size(x), 1, -1", "do j = size(x) - 1, 1, -1", "missing"),
]


def checked(language, options, right="", wrong="", words=""):
    """Build and run a backend, and return its report."""
    text = SOURCES[language].read_text()
    assert right in text, right
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, SOURCES[language].name), Path(folder, "results")
        source.write_text(text.replace(right, wrong))
        out.mkdir()
        command = [sys.executable, "-Wignore", source, out, *options.split()]
        if language != "NumPy":
            command = [Path(folder, "program")]
            compiler = "cc" if language == "C" else "gfortran"
            subprocess.run([compiler, *options.split(), source, "-o", *command, "-lm"], check=True)
        if printed := subprocess.check_output(command, cwd=out):
            (out / "log.txt").write_bytes(printed)
        return v.check_backend(out)


def outcome(case):
    report = checked(*case)
    causes = {cause for row in report.rows for cause in row.report.causes}
    return len(report.rows), sum(not row.report for row in report.rows), causes, str(report)


def report(pool, words):
    found = list(pool.map(outcome, [*CORRECT, *BUGS]))
    correct, buggy = found[: len(CORRECT)], found[len(CORRECT) :]
    right = false = 0
    for case, (_, failing, _, text) in zip(CORRECT, correct):
        if failing or "all" in words:
            print(case, text, sep="\n")
    for case, (_, _, causes, text) in zip(BUGS, buggy):
        true = case[4].split("|")
        others = [cause for cause in causes if not any(word in cause for word in true)]
        is_right = any(true[0] in cause for cause in causes)
        right += is_right
        false += bool(others)
        if "all" in words or ("causes" in words and (others or not is_right)):
            print(case, *others[:2], text, sep="\n")
    rows = [
        [
            "failing rows of correct backends",
            f"{sum(f[1] for f in correct)} of {sum(f[0] for f in correct):,}",
        ],
        ["bugs caught", f"{sum(bool(f[1]) for f in buggy)} of {len(BUGS)}"],
        ["bugs with the right cause", f"{right} of {len(BUGS)}"],
        ["bugs with another cause in some row", f"{false} of {len(BUGS)}"],
    ]
    table(["count", "cases"], rows)
