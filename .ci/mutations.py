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
    "mpinterp/engines/growth.py": [
        ("tree", "_SAFETY = 3.3", "_SAFETY = 1.0"),
        ("tree", "return 2 * size + 3", "return 0"),
        ("tree", "left.error * right.product + ", ""),
        ("tree", " + left.product * right.error", ""),
        ("tree", "np.maximum(right.suffix, left.suffix * right.product)", "right.suffix"),
        ("tree", "np.maximum(right.suffix, left.suffix * right.product)", "left.suffix * right.product"),
        ("tree", "        factor += _FACTOR_ERROR\n", ""),
        ("tree", "2 * _FFT_ERROR * np.abs(series).sum() + ", ""),
        ("tree", " + (error + 2 * len(series)) * unit", ""),
        ("tree", "min(suffix, 2 * size)", "min(suffix, size)"),
    ],
    "mpinterp/engines/tree.py": [
        ("tree", "math.ceil(2 * max(level.error", "math.ceil(max(level.error"),
        ("tree", "[widest + _log_root(self.n), log_carried,", "[log_carried,"),
        ("tree", "[widest + _log_root(self.n), log_carried,", "[widest + _log_root(self.n),"),
        ("tree", "top - self.prec]) + self.log_growth", "top - self.prec])"),
        ("tree", "        errors.append(self.log_growth + _log_root(self.n) - exponent)\n", ""),
        ("tree", "[bounds.error - self.prec, math", "[math"),
        ("tree", ", math.log2(step_error(size)) - factor_bits])", "])"),
        ("tree", "[log_norm + of_factor, ", "[of_factor, "),
        ("tree", ", _log_root(size) - new_exponent])", "])"),
        ("tree", "new_exponent]) + bounds.suffix", "new_exponent])"),
        ("tree", ", self.log_error + log_sums]", "]"),
        ("tree", "[log2_size(max(m.rad() for m in moments)), log_carried,", "[log_carried,"),
        ("tree", "log_carried, -exponent])", "-exponent])"),
        ("tree", "of_moments + math.log2(self.n + 1)", "of_moments - 8"),
    ],
    "mpinterp/engines/fast.py": [
        ("tree", "(slope + error)", "slope"),
        ("tree", "np.log2(factors) + tree.log_error", "tree.log_error + 0 * factors"),
    ],
    "mpinterp/matrices/clenshaw.py": [
        ("action", "series_error * b_norm + ", ""),
        ("action", "series.error + dropped + radii", "dropped + radii"),
        ("action", "series.error + dropped + radii", "series.error + radii"),
        ("action", "series.error + dropped + radii", "series.error + dropped"),
        ("action", "rounding += error * growths[k]", "pass"),
        ("action", "CROUZEIX = 2.42", "CROUZEIX = 1"),
    ],
    "mpinterp/matrices/expansion.py": [("action", "4 * maximum * q ** (count + 1)", "q ** (2 * count)")],
    "mpinterp/matrices/numerical_range.py": [
        ("action", "(centres + radii).max()", "centres.max()"),
        ("action", "acb(1, to_ball(min(width, height) / length))", "acb(1, 2.0**-40)"),
    ],
    "mpinterp/numbers/rounding.py": [
        ("rounding", "SLACK = 10", "SLACK = 4"),
        ("rounding", 'ball.abs_upper(), prec, "u"', 'ball.abs_upper(), prec, "d"'),
        ("interpolant", "upper_bound(_difference(ball, value))", "upper_bound(ball.rad())"),
    ],
    "mpinterp/numbers/convert.py": [("interpolant", 'rounding: str = "n"', 'rounding: str = "d"')],
    "mpinterp/numbers/formats.py": [
        ("numbers", "shift > self.emax + 1", "shift > self.emax"),
        ("numbers", "max(binary_exponent(z), 1 - self.emax)", "max(binary_exponent(z), -self.emax)"),
    ],
    "mpinterp/solver/options.py": [
        ("rounding", "self.zeroprec or 2 * prec", "self.zeroprec or prec"),
        ("rounding", "log2_size(size) + prec + SLACK", "log2_size(size) + prec - SLACK"),
    ],
    "mpinterp/solver/settling.py": [("rounding", "last = None  #", "pass  #")],
    "mpinterp/solver/symmetry.py": [
        ("zeros", "part is not None and part < order", "part is not None and part <= order"),
        ("zeros", "if not is_reproduced and not self._is_symmetric(centre, count)", "if False"),
    ],
    "mpinterp/analysis/norms.py": [
        ("interpolant", "(values[0] + values[-1]) / 2", "values[0]"),
        ("interpolant", "ErrorNorms(l1, l2, linf, False)", "ErrorNorms(l1, l2, linf, True)"),
    ],
    "mpinterp/analysis/branching.py": [
        ("calculus_and_bounds", "tail=cell.tail + remainder", "tail=cell.tail"),
        ("calculus_and_bounds", " + total(others) + cell.tail", " + cell.tail"),
    ],
    "mpinterp/solver/pieces.py": [("claims", "share * size for", "share * size / 2**20 for")],
    "mpinterp/functions/ranges.py": [("calculus_and_bounds", '"cosh") and across[0]:', '"cosh") and False:')],
    "mpinterp/functions/blackbox.py": [("functions", "abs(high - low) + ", "")],
    "mpinterp/nodes/cells.py": [
        ("cells", "self.upper + np.abs(self.slope) + ", "self.upper + "),
        ("cells", "distances[near] += self.half_widths[near] + _EDGE_ROUNDING", "distances[near] += 1e-300"),
        ("cells", "np.abs(self.slope) + self.doubts", "np.abs(self.slope)"),
        ("cells", " - self.doubts[g] - self.margin", " - self.margin"),
        ("cells", " - self.doubts[g] - self.margin", " - self.doubts[g]"),
        ("cells", "least = floor - self.doubts[g]", "least = floor"),
    ],
    "mpinterp/nodes/cell_products.py": [
        ("cells", "        sums[order[:-s]] += terms\n", ""),
        ("cells", "terms = s / (", "terms = 1 / ("),
        ("cells", "self.doubts[indices] + 8", "8"),
    ],
    "mpinterp/nodes/ties.py": [("nodes", "reverse=True", "reverse=False")],
    "mpinterp/nodes/running_products.py": [
        ("nodes", "        distances += DELTA\n", "        distances += 1e-300\n")
    ],
    "mpinterp/nodes/chebyshev_order.py": [("nodes", "ratio > 1", "ratio < 1")],
    "mpinterp/exports/rounded_table.py": [("writing", "format.round(centre + radius)", "low")],
    "mpinterp/files/printed.py": [("dumps", "power_of_ten(last) / 2", "power_of_ten(last)")],
    "verification/allowances/entries.py": [
        ("verdicts", "~(self.excess <= 0)", "~(self.excess <= 0.01)"),
        ("verdicts", "len(self.got) == len(self.expected) > 0", "len(self.got) > 0"),
        ("verdicts", "np.where(np.isinf(top), top, top - bottom)", "np.nan_to_num(top - bottom)"),
    ],
    "verification/reports/verdict.py": [("verdicts", "left >= CONCLUSIVE_DIGITS", "left >= 0")],
    "verification/allowances/conditioning.py": [
        ("verdicts", "+= weights.sum()", "+= weights[: max(len(weights) - 1, 1)].sum()")
    ],
    "verification/checks/walks.py": [("verdicts", "if least > doubt", "if least > 0")],
}


def status(copy, *tests):
    files = [next(copy.glob(f"tests/*/test_{name}.py")) for name in tests]
    environment = os.environ | {"PYTHONPATH": str(copy)}
    command = [sys.executable, "-B", "-m", "pytest", "-xq", *files]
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
        assert status(Path(folder), *baseline) == 0, "the tests fail without any mutation"
        for file in files:
            for tests, right, wrong in MUTATIONS[file]:
                noticed = is_noticed(Path(folder), file, tests, right, wrong)
                survivors += not noticed
                print("noticed " if noticed else "SURVIVED", file, right.strip(), flush=True)
    return survivors > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
