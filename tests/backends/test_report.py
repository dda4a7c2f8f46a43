"""A backend's report: its one true value, its remarks, its grid, its figures and its folder."""

import csv
import io
import json
from fractions import Fraction
from pathlib import Path

import codes
import numpy as np
import pytest
from layouts import NORMS, correct_cases, pick

import verification as v
from mpinterp import InputError
from verification.reports.causes import without_causes

# The sawtooth on 1,000 Chebyshev nodes, in double, and in long double on a grid that crosses a jump.
SAWTOOTH = {"function": "sawtooth", "family": "cheb", "n": 1000}
DOUBLE = SAWTOOTH | {"L2": "3.3908496179986571e-02", "Linf": "9.9934460203722131e-01"}
LONG = SAWTOOTH | {"L2": "2.31794495167048876491e-02", "Linf": "4.99999999999999973654e-01"}


def norm_rows(sizes=(6, 10)):
    return [pick(c, "function", "family", "n", *NORMS) for c in correct_cases(sizes)]


def records(report):
    return list(csv.DictReader(io.StringIO(report.to_csv())))


def words(report):
    return " ".join(str(report).split())


def exact_maximum(x):
    """The largest error of the sawtooth's interpolant on the paper's grid, in rationals."""
    x = list(map(Fraction, x))
    grid = [Fraction(2 * i, len(x)) - 2 for i in range(2 * len(x) + 1)]

    def p(z):
        return sum((a % 1) * np.prod([(z - b) / (a - b) for b in x if b != a]) for a in x)

    return max(abs(z % 1 - p(z)) for z in grid)


def test_the_true_value_is_the_papers_and_the_code_that_departs_is_marked():
    report = v.check_backend([DOUBLE], [LONG])
    assert report.passed
    double, long = (line for line in records(report) if line["norm"] == "l2")
    assert double["true"] == long["true"] and abs(float(long["true"]) / float(DOUBLE["L2"]) - 1) < 1e-12
    assert (double["differs"], "crosses a jump" in long["differs"]) == ("", True)
    alone = words(v.check_backend([LONG]))
    assert "ok*" in alone and "is 5.0000e-01, where the paper's is 9.9934e-01" in alone


def test_the_mirror_image_is_the_truth_only_if_every_backend_has_it():
    x = codes.fast_leja(10)
    maxima = [exact_maximum(sign * x) for sign in (1, -1)]
    tables = [[{"function": "sawtooth", "family": "fl", "n": 10, "linf": float(m)}] for m in maxima]
    for table, maximum in zip(tables, maxima):
        (line,) = records(v.check_backend(table))
        assert abs(Fraction(line["true"]) - maximum) < 1e-16 and not line["differs"]
    both = records(v.check_backend(*tables))
    assert both[0]["true"] == both[1]["true"]
    assert sorted("mirror image" in line["differs"] for line in both) == [False, True]


def test_remarks_that_bear_on_a_pass():
    row = {"function": "runge", "family": "fl", "n": 300}
    assert "WARNING norms exactly 0" in words(v.check_backend([row | {"L2": "0"}]))
    printed = words(v.check_backend([row | {"L2": "0.000000", "n": 100}]))
    assert printed.startswith("PASS:") and "could be checked" in printed and "exactly 0" not in printed
    assert "rounding floor" in words(v.check_backend([row | {"L2": 2e-16}]))
    roots = 2 * np.cos(np.pi * (np.arange(11) + 0.5) / 11)
    assert "starts at the largest point" in words(v.check_backend({"x": codes.leja_order(roots, start=5)}))
    assert "largest point" not in words(v.check_backend({"x": codes.leja_order(roots)}))


def test_the_grid_says_what_was_checked_what_fails_and_what_is_absent():
    table = [row for row in norm_rows() if (row["function"], row["family"]) != ("runge", "cheb")][1:]
    for row in table:
        row["l2"] *= 1 + (row["function"] == "sawtooth")
    with without_causes():
        text = words(v.check_backend(table[::-1]))
    assert (
        "runge fast-leja L1, L2, Linf - ok runge chebyshev nothing - - "
        "sawtooth fast-leja L1, Linf ok ok sawtooth fast-leja L2 FAIL FAIL "
        "sawtooth chebyshev L1, Linf ok ok sawtooth chebyshev L2 FAIL FAIL"
    ) in text
    assert "checked 15 norms. There are no results for heaviside, sqrt_abs" in text


def test_one_wrong_norm_leaves_the_others_on_a_rounded_grid_passing():
    with without_causes():
        report = v.check_backend([LONG | {"L2": "4.63588990334097752982e-02"}])
    assert [line["verdict"] for line in records(report)] == ["FAIL", "PASS"]


def curves(figure):
    return [{line.get_label(): line for line in axes.lines} for axes in figure.axes]


def test_colours_and_panels_do_not_depend_on_the_order_of_the_rows():
    figures = [v.check_backend(table).plot() for table in (norm_rows(), norm_rows()[::-1], norm_rows()[2:4])]
    assert len({curves(figure)[0]["Chebyshev, even n (exact)"].get_color() for figure in figures}) == 1
    assert [axes.get_title() for axes in figures[0].axes] == [axes.get_title() for axes in figures[1].axes]


def test_an_exact_curve_has_no_fork_and_no_bound_and_a_lone_point_has_a_marker():
    runge = [{"function": "runge", "family": "fl", "n": n, "L2": 1e-16} for n in (300, 900)]
    odd = [row for row in norm_rows((11,)) if (row["function"], row["family"]) == ("runge", "leja")]
    figure = v.check_backend([DOUBLE, *runge, *odd], [LONG]).plot(norm="l2")
    first, second = curves(figure)
    assert list(first["Fast Leja, even n (exact)"].get_xdata()) == [300]
    assert first["Fast Leja, odd n (exact)"].get_marker() == "+"
    assert sum("exact" in line.get_label() for line in figure.axes[1].lines) == 1
    assert list(10 ** second["right for its own nodes and grid"].get_ydata()) == pytest.approx(
        [float(LONG["L2"])]
    )


def test_a_report_replaces_only_its_own_files(run):
    Path("l1.json").write_text(
        json.dumps([pick(row, "function", "family", "n", "l1") for row in norm_rows()[:1]])
    )
    Path("l2.json").write_text(Path("l1.json").read_text().replace('"l1"', '"l2"'))
    assert run("mpinterp-verify backend l1.json --out report")[0] == 0
    Path("report/linf.png").write_text("mine")
    assert run("mpinterp-verify backend l2.json --out report")[0] == 1
    names = sorted(path.name for path in Path("report").iterdir())
    assert names == ["l2.pdf", "l2.png", "linf.png", "report.html", "results.csv"]
    for name in ("l2.png", "report.html"):
        ours = Path("report", name).read_bytes()
        Path("report", name).write_text("mine")
        status, out, err = run("mpinterp-verify backend l2.json --out report")
        assert (status, out, name in err, Path("report", name).read_text()) == (2, "", True, "mine")
        Path("report", name).write_bytes(ours)
    assert run("mpinterp-verify backend l2.json --out l1.json/report")[:2] == (2, "")
    with pytest.raises(InputError, match="empty name"):
        v.check_backend("l1.json").save("")


def test_a_report_of_the_first_release_is_replaced_too(tmp_path):
    (tmp_path / "report.html").write_text('<title>mpinterp: backend report</title><img alt="the figure l1">')
    (tmp_path / "l1.png").write_bytes(b"\x89PNG Matplotlib")
    v.check_backend({"x": codes.fast_leja(5)}).save(tmp_path)
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["digits", "digits", "report", "results"]


def test_a_lost_worker_and_a_bad_scheduler(run):
    from concurrent.futures import BrokenExecutor, Executor

    class Broken(Executor):
        def submit(self, *arguments):
            raise BrokenExecutor

    with pytest.raises(InputError, match=r"was killed; try fewer at once, as --jobs 1$"):
        v.check_backend(norm_rows()[:1], executor=Broken())
    pytest.importorskip("distributed")
    Path("errors.json").write_text(json.dumps(norm_rows()[:1]))
    status, _, err = run("mpinterp-verify backend errors.json --scheduler nonsense")
    assert (status, "missing port" in err) == (2, True)


def test_a_norm_that_the_print_hides_is_not_said_to_be_at_the_rounding_floor(tmp_path):
    (tmp_path / "runge_leja.csv").write_text("n,Linf\n10,0.52\n20,0.08\n40,0.00\n")  # the last is 0.0017
    text = " ".join(str(v.check_backend(tmp_path)).split())
    assert "no digit was checked" in text and "floor" not in text


def test_a_short_wrong_norm_is_not_blamed_on_a_narrow_format():
    report = v.check_backend([{"function": "runge", "family": "leja", "n": 10, "Linf": 0.5}])
    assert not report.passed and "lower-precision" not in str(report)


def test_a_wrong_fast_leja_point_is_found_though_no_family_is_named(tmp_path):
    x = codes.fast_leja(10)
    x[5] += 0.01
    (tmp_path / "nodes.csv").write_text("\n".join(["x", *map(repr, x.tolist())]))
    assert "node 5," in str(v.check_backend(tmp_path))
