"""Plant one fault at a time in a copy of the source, and see that a test fails: `python .ci/mutations.py`."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
# file: [(the tests that should notice, the right text, the wrong text), ...]
MUTATIONS = {
    "mpinterp/engines/gridding.py": [
        ("engines", "2 * q / (1 - q) + 2 * phi", "2 * phi"),
        ("engines", " + 2 * phi[-1] * tail", ""),
        ("engines", " + sum(map(arb.rad, balls))", ""),
        ("engines", "error = 2 * self._error(series)", "error = self._error(series)"),
        ("engines", "[moment + error for", "[moment for"),
        ("engines", "self.baby * self.giant - 2 * w - 1", "self.baby * self.giant - 2 * w + 2"),
    ],
    "mpinterp/numbers/rounding.py": [
        ("rounding", "SLACK = 10", "SLACK = 4"),
        ("rounding", 'ball.abs_upper(), prec, "u"', 'ball.abs_upper(), prec, "d"'),
        ("interpolant", "upper_bound(_difference(ball, value))", "upper_bound(ball.rad())"),
    ],
    "mpinterp/numbers/convert.py": [("interpolant", 'rounding: str = "n"', 'rounding: str = "d"')],
    "mpinterp/numbers/rationals.py": [("numbers", " + (quotient & 1) > bottom", " >= bottom")],
    "mpinterp/numbers/formats.py": [
        ("numbers", "shift > self.emax + 1", "shift > self.emax"),
        ("numbers", "max(binary_exponent(z), 1 - self.emax)", "max(binary_exponent(z), -self.emax)"),
    ],
    "mpinterp/polynomials/options.py": [
        ("rounding", "self.zeroprec or 2 * prec", "self.zeroprec or prec"),
        ("rounding", "log2_size(size) + prec + SLACK", "log2_size(size) + prec - SLACK"),
    ],
    "mpinterp/polynomials/settling.py": [
        ("interpolant", "                    last = ball\n", "                    pass\n"),
        ("rounding", "last = None  #", "pass  #"),
    ],
    "mpinterp/polynomials/norms.py": [
        ("interpolant", "(values[0] + values[-1]) / 2", "values[0]"),
        ("interpolant", "ErrorNorms(l1, l2, linf, False)", "ErrorNorms(l1, l2, linf, True)"),
    ],
    "mpinterp/polynomials/supremum.py": [
        ("beyond", "tail=cell.tail + remainder", "tail=cell.tail"),
        ("beyond", "_total(coefficients[1:]) + cell.tail", "cell.tail"),
    ],
    "mpinterp/functions/ranges.py": [("beyond", '"cosh") and across[0]:', '"cosh") and False:')],
    "mpinterp/functions/blackbox.py": [("functions", "abs(to_ball(value - rough)) + ", "")],
    "mpinterp/nodes/cells.py": [("nodes", "self.upper + np.abs(self.slope)", "self.upper.copy()")],
    "mpinterp/nodes/ties.py": [("nodes", "reverse=True", "reverse=False")],
    "mpinterp/nodes/ordering.py": [
        ("nodes", "        distances += DELTA\n", "        distances += 1e-300\n")
    ],
    "mpinterp/nodes/chebyshev_order.py": [("nodes", "ratio > 1", "ratio < 1")],
    "mpinterp/files/rounded_table.py": [("writing", "format.round(centre + radius)", "low")],
    "mpinterp/files/printed.py": [("dumps", "count - shown) / 2", "count - shown)")],
    "verification/entries.py": [
        ("verdicts", "~(self.excess <= 0)", "~(self.excess <= 0.01)"),
        ("verdicts", "len(self.got) == len(self.expected) > 0", "len(self.got) > 0"),
        ("verdicts", "np.where(np.isinf(top), top, top - bottom)", "np.nan_to_num(top - bottom)"),
    ],
    "verification/verdict.py": [("verdicts", "left >= CONCLUSIVE_DIGITS", "left >= 0")],
    "verification/conditioning.py": [
        ("verdicts", "+= weights.sum()", "+= weights[: max(len(weights) - 1, 1)].sum()")
    ],
    "verification/checks/values.py": [("verdicts", "LIMIT * (problem.n + 1)", "LIMIT * (problem.n + 2)")],
    "verification/checks/walks.py": [("verdicts", "if least > doubt", "if least > 0")],
    "verification/checks/table_noise.py": [("verdicts", "np.minimum(most, noise())", "noise()")],
    "verification/checks/norms.py": [("verdicts", "bool(z.imag) or z < 0", "bool(z.imag)")],
}


def status(copy, *tests):
    command = [sys.executable, "-B", "-m", "pytest", "-xq", *(f"tests/test_{name}.py" for name in tests)]
    environment = os.environ | {"PYTHONPATH": str(copy)}
    return subprocess.run(command, cwd=copy, env=environment, capture_output=True).returncode


def is_noticed(copy, file, tests, right, wrong):
    path, original = copy / file, (ROOT / file).read_text()
    assert right in original, f"{file} no longer holds {right!r}"
    path.write_text(original.replace(right, wrong, 1))
    failed = status(copy, tests) == 1
    path.write_text(original)
    return failed


def main(only=""):
    survivors = 0
    with tempfile.TemporaryDirectory() as folder:
        for part in ("mpinterp", "verification", "tests"):
            shutil.copytree(ROOT / part, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        files = [file for file in MUTATIONS if only in file]
        baseline = {tests for file in files for tests, _, _ in MUTATIONS[file]}
        assert status(folder, *baseline) == 0, "the tests fail without any mutation"
        for file in files:
            for tests, right, wrong in MUTATIONS[file]:
                noticed = is_noticed(Path(folder), file, tests, right, wrong)
                survivors += not noticed
                print("noticed " if noticed else "SURVIVED", file, right.strip(), flush=True)
    return survivors > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
