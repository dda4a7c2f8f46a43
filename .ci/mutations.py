"""Plant one fault at a time in a copy of the source, and see that a test fails: `python .ci/mutations.py`.

An argument is a pattern that chooses the files.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
# file: [(the tests that should notice, the right text, the wrong text), ...]
MUTATIONS = {
    "verification/backends/ledger.py": [
        ("account", "if count > 0:", "if count < 0:"),
    ],
    "verification/backends/labelling/promises.py": [
        ("account", "self._open[step] = file, _cases(path, sizes)", "pass"),
        ("account", "self._open.pop(step, None)", "pass"),
    ],
    "verification/backends/labelling/labeller.py": [
        ("account", "if word.step in self._titles", "if False"),
        ("account", '(None, path["n"]):', '(None, path["other n"]):'),
    ],
    "mpinterp/files/series/rows.py": [
        ("account", " or size > sizes[-1]", ""),
    ],
    "mpinterp/engines/gridding.py": [
        ("engines", "2 * q / (1 - q) + 2 * phi", "2 * phi"),
        ("engines", " + 2 * phi[-1] * tail", ""),
        ("engines", " + sum(map(arb.rad, balls))", ""),
    ],
    "mpinterp/engines/grids/in_balls.py": [
        ("engines", "error = 2 * self.error(series)", "error = self.error(series)"),
        ("engines", "[moment + error for", "[moment for"),
        ("engines", "self.baby * self.giant - 2 * w - 1", "self.baby * self.giant - 2 * w + 2"),
    ],
    "mpinterp/engines/grids/in_limbs.py": [
        ("engines", "error + 2 * self.error(series).rad()", "error + self.error(series).rad()"),
        ("engines", "2 * self.error(series).rad()", "0"),
        ("engines", "moment * phi + error for", "moment * phi for"),
        ("engines", "self.span - 2 * w - 1", "self.span - 2 * w + 2"),
        (
            "gridding_in_limbs",
            "self._rounding_error(length, exponent) + self.weight * blur",
            "self.weight * blur",
        ),
        ("gridding_in_limbs", "placed.share * arb((1, exponent)) + ", ""),
        ("gridding_in_limbs", "arb((1, exponent)) + grid.error", "arb((1, exponent))"),
        ("gridding_in_limbs", "1 + (arb.pi() / alpha).sqrt()", "arb(1)"),
        ("gridding_in_limbs", "windows * self._rounding_error(length, exponent) + ", ""),
        ("gridding_in_limbs", " + self.weight * placed.share * total(weights)", ""),
        ("gridding_in_limbs", "exponent, self._rounding_error(length, exponent))", "exponent, arb(0))"),
        ("gridding_in_limbs", "grid.error + 4 * self._rounding", "4 * self._rounding"),
        ("gridding_in_limbs", " + 4 * self._rounding_error(length, exponent)", ""),
    ],
    "mpinterp/numbers/fractions.py": [
        ("gridding_in_limbs", "received > base / 16", "received > base * base"),
        ("gridding_in_limbs", "require_exact(2 * products *", "require_exact(0 * products *"),
    ],
    "mpinterp/numbers/limbs.py": [
        ("limbs", "ROOM = 2.0**52", "ROOM = 2.0**55"),
        ("limbs", "(54 - math.ceil", "(58 - math.ceil"),
        ("limbs", "self.digits[-2]) + 1,", "self.digits[-2]),"),
    ],
    "mpinterp/engines/tree.py": [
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
    "mpinterp/matrices/recurrence.py": [
        ("action_bounds", "error * b_norm + ", ""),
        ("action_bounds", "series.error + dropped + radii", "dropped + radii"),
        ("action_bounds", "series.error + dropped + radii", "series.error + radii"),
        ("action_bounds", "series.error + dropped + radii", "series.error + dropped"),
        ("action_bounds", "2 * self.reaches[0] * b_error", "arb(0)"),
        ("action_bounds", "spread += sum(", "sum("),
        ("action_bounds", "plain + rho * weighted", "plain"),
        ("action_bounds", "if not matrix.is_exact:", "if False:"),
        ("action_bounds", " + summing * root", ""),
        ("action_bounds", "CROUZEIX = 2.42", "CROUZEIX = 1"),
        ("action_bounds", "0.51 * self.row_sums", "0.01 * self.row_sums"),
    ],
    "mpinterp/matrices/stepping.py": [
        ("action_bounds", "error * growth + fresh", "fresh"),
        ("action_bounds", "error * growth + fresh", "error * growth"),
    ],
    "mpinterp/matrices/eigenvalues.py": [
        ("action_bounds", "if any(a.overlaps(b) for", "if any(False for"),
        ("action_bounds", "x if y.is_zero() else acb(x, y)", "x if y.mid().is_zero() else acb(x, y)"),
        ("action_bounds", "all(part.is_zero() for part in value)", "True"),
    ],
    "mpinterp/matrices/expansion.py": [
        ("action_bounds", "4 * maximum * q ** (count + 1)", "q ** (2 * count)"),
        ("action_bounds", "with working(128 + self._offset_bits):", "if True:"),
    ],
    "mpinterp/matrices/numerical_range.py": [
        ("action_bounds", "(self.centres + radii).max()", "self.centres.max()"),
        ("action_bounds", "for corner in self.corners)", "for corner in [self.corners[0] / 2])"),
    ],
    "mpinterp/numbers/rounding.py": [
        ("rounding", "SLACK = 10", "SLACK = 4"),
        ("rounding", 'ball.abs_upper(), prec, "u"', 'ball.abs_upper(), prec, "d"'),
        ("interpolant", "upper_bound(_difference(ball, value))", "upper_bound(ball.rad())"),
        ("action_bounds", "missing_bits(ball, prec) > _SPARE_SLACK", "False"),
    ],
    "mpinterp/numbers/convert.py": [("interpolant", 'rounding: str = "n"', 'rounding: str = "d"')],
    "mpinterp/numbers/formats.py": [
        ("numbers", "shift > self.emax + 1", "shift > self.emax"),
        ("numbers", "max(binary_exponent(z), 1 - self.emax)", "max(binary_exponent(z), -self.emax)"),
    ],
    "mpinterp/solver/options.py": [
        ("rounding", "self.zeroprec or 2 * prec", "self.zeroprec or prec"),
        ("rounding", "size) + prec + SLACK", "size) + prec - SLACK"),
    ],
    "mpinterp/solver/roots.py": [
        ("roots", "swing + cell.tail:", "swing:"),
        ("roots", "cell.local(centre) + error", "cell.local(centre)"),
        ("roots", "local(span) + error", "local(span)"),
        ("roots", "== 0 for k in range(order))", "== 0 for k in range(1))"),
    ],
    "mpinterp/solver/refinement.py": [("rounding", "last = None  #", "pass  #")],
    "mpinterp/solver/symmetry.py": [
        ("zeros", "part is not None and part < order", "part is not None and part <= order"),
        ("zeros", "if not is_reproduced and not self._is_symmetric(centre, count)", "if False"),
    ],
    "mpinterp/analysis/norms.py": [
        ("interpolant", "(values[0] + values[-1]) / 2", "values[0]"),
        ("interpolant", "ErrorNorms(l1, l2, linf, False)", "ErrorNorms(l1, l2, linf, True)"),
    ],
    "mpinterp/analysis/supremum.py": [
        ("calculus_and_bounds", "tail=cell.tail + remainder", "tail=cell.tail"),
        ("calculus_and_bounds", " + total(others) + cell.tail", " + cell.tail"),
    ],
    "mpinterp/solver/pieces.py": [("claims", "share * size for", "share * size / 2**20 for")],
    "mpinterp/functions/ranges.py": [
        ("calculus_and_bounds", "TURNS_AT_ZERO and across[0]:", "TURNS_AT_ZERO and False:")
    ],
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
    "mpinterp/files/printed.py": [
        ("dumps", "power_of_ten(last) / 2", "power_of_ten(last)"),
        ("misreadings", "elif is_engineering:", "elif False:"),
    ],
    "verification/reports/entries.py": [
        ("verdicts", "len(self.got) == len(self.expected) > 0", "len(self.got) > 0"),
        ("verdicts", "np.where(np.isinf(top), top, top - bottom)", "np.nan_to_num(top - bottom)"),
        ("verdicts", "~(self.log2_excess <= 0)", "~(self.log2_excess <= 0.01)"),
    ],
    "verification/verdict.py": [
        ("verdicts", "left >= CONCLUSIVE_DIGITS", "left >= 0"),
        ("margins", "MARGIN = 5 ", "MARGIN = 6 "),
        ("margins", "MARGIN = 5 ", "MARGIN = 4 "),
        ("margins", "STRICT_MARGIN = 2 ", "STRICT_MARGIN = 3 "),
    ],
    "verification/interpolation/conditioning.py": [
        ("verdicts", "+= weights.sum()", "+= weights[: max(len(weights) - 1, 1)].sum()")
    ],
    "verification/interpolation/node_choices.py": [
        ("verdicts", "if least > doubt", "if least > 0"),
        ("verdicts", "PRODUCT_ROUNDOFFS = 8", "PRODUCT_ROUNDOFFS = 2**50"),
    ],
    "verification/interpolation/coefficients.py": [
        ("margins", "_RELATIVE_LIMIT = 8 ", "_RELATIVE_LIMIT = 10 "),
        ("replay", "_ARGUMENT_ROUNDOFFS = 16 ", "_ARGUMENT_ROUNDOFFS = mpq(1, 64) "),
        ("margins", "rounding = 2 * problem.format.ulp", "rounding = 0 * problem.format.ulp"),
        ("margins", "log2_least_ratio = math.log2(0.5)", "log2_least_ratio = math.log2(0.7)"),
    ],
    "verification/interpolation/node_tables.py": [("margins", "LIMIT = 16 ", "LIMIT = 20 ")],
    "verification/interpolation/envelopes.py": [("margins", "math.sqrt(n) / 8", "math.sqrt(n) / 6")],
    "verification/interpolation/problem.py": [("margins", "SAMPLE_ROUNDOFFS = 4 ", "SAMPLE_ROUNDOFFS = 8 ")],
    "verification/matrices/vectors.py": [
        ("margins", "unit + math.log2(2 + A.n) / 2", "unit + 5 + math.log2(2 + A.n) / 2"),
        (
            "margins",
            "self.log2_by_entries - self.format.precision,",
            "self.log2_by_entries + 5 - self.format.precision,",
        ),
    ],
    "verification/interpolation/causes/search.py": [
        ("replay", ", _runnable(conventions))", ")"),
        ("causes_and_derivatives", "        slips.derivative_suspects,\n", ""),
        ("replay", "        integers.suspects,\n", ""),
        ("replay", "        slips.suspects,\n", ""),
        ("replay", "        lengths.suspects,\n", ""),
        ("verdicts", "        lengths.misplaced_suspects,\n", ""),
        ("replay", "        nodes.suspects,\n", ""),
        ("replay", "        samples.suspects,\n", ""),
        ("replay", "        precision.suspects,\n", ""),
        ("evidence", "chain(faults, instability.less_stable_methods(failure))", "faults"),
        ("margins", "instability.cancellation(failure, replays) or cause", "cause"),
    ],
    "verification/matrices/causes.py": [
        ("kernels", "(_steps, _functions,", "(_functions,"),
        ("kernels", "_steps, _functions,", "_steps,"),
        ("kernels", " _other_matrices, _other_entries,", " _other_entries,"),
        ("kernels", "(_fitted_steps, _fitted_factor)", "(_fitted_factor,)"),
        ("kernels", "(_fitted_steps, _fitted_factor)", "(_fitted_steps,)"),
        ("kernels", "_other_entries, _rounded_data))", "_other_entries))"),
        ("kernels", "_best(failure, (truncation.models,))", "[]"),
        ("kernels", "cause = _range(failure, got, dtype) or", "cause ="),
        ("kernels", "cause := truncation.pattern(failure)", "cause := None"),
        ("kernels", "cause := _cancellation(failure, dtype) or _unstable", "cause := _unstable"),
    ],
    "verification/matrices/split.py": [("integrators", "Kind.COEFFICIENTS,", "Kind.UNSTABLE,")],
    "verification/auditing/state.py": [("strangers", "Cause(Kind.STATE,", "Cause(Kind.SLIP,")],
    "verification/interpolation/evaluation.py": [
        ("margins", "_LOG2_LEAST_RATIO = math.log2(0.8)", "_LOG2_LEAST_RATIO = math.log2(1.1)")
    ],
    "verification/interpolation/causes/instability.py": [
        ("replay", "return _range(failure, replay)", "return None"),
        ("verdicts", "return order(failure, replay.name)", "return None"),
    ],
    "verification/interpolation/bases.py": [
        ("bases", "yield np.logaddexp2(unit, self._log2_sums[2])", "yield unit"),
        ("bases", "if self.problem.n <= _MOST_SOLVED:", "if False:"),
    ],
    "mpinterp/files/writing.py": [("misreadings", "        if _is_read_only(target):", "        if False:")],
    "mpinterp/files/text.py": [
        ("misreadings", "return bool(_ASKS_FOR_SEVERAL.search(prompt))", "return True"),
        ("misreadings", "[repeat[2]] * int(repeat[1])", "[repeat[2]]"),
    ],
    "mpinterp/files/nested.py": [("misreadings", "sorted(item, key=len)", "sorted(item)")],
    "verification/auditing/kernels/step.py": [
        ("evidence", "_LOG2_UNITS = (8, 16, 24, 32, -8)", "_LOG2_UNITS = (8,)"),
        ("evidence", "if largest > _SMALL:", "if False:"),
    ],
    "verification/auditing/running/code_under_test.py": [("evidence", "MOST_HANGS = 2 ", "MOST_HANGS = 4 ")],
    "verification/auditing/running/processes.py": [
        ("evidence", "descendants = _tree(process)[1:]", "descendants = []")
    ],
    "verification/auditing/calling/signatures.py": [
        ("evidence", "role in _SIZES or (role", "False or (role")
    ],
    "verification/auditing/step_audit.py": [
        ("evidence", "min(wall, max(cpu + _CPU_TICK, wall / _MOST_LOAD))", "wall")
    ],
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
        files = [file for file in MUTATIONS if re.search(only, file)]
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
