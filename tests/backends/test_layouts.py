"""A correct backend is checked in full in every layout, and no spoiled result gets by."""

import json
import random
import subprocess
import zlib

import codes
import numpy as np
import pytest
from conftest import require_tool
from layouts import LAYOUTS, NORMS, correct_cases

import verification as v
from mpinterp import InputError
from verification.reports.causes import without_causes

COUNTED_AS = {"y": "samples", "f": "samples", "a": "coefficients", "p": "values", "e": "pointwise errors"}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_correct_backend_is_checked_in_full(name, tmp_path):
    write, results = LAYOUTS[name]
    cases = correct_cases()
    write(tmp_path, cases)
    report = v.check_backend(tmp_path)
    assert report.passed and report.conclusive and not report.unused, report
    expected = {"nodes": 4} if "x" in results else {}
    for result in set(results) - {"x", "z"}:
        quantity = COUNTED_AS.get(result, "norms")
        expected[quantity] = expected.get(quantity, 0) + len(cases)
    assert json.loads(report.to_json())["checked"] == expected
    checked = {(row.function, row.nodes[:4], row.n) for row in report.rows if row.function}
    assert checked == {(c["function"], {"leja": "fast"}.get(c["family"], "cheb"), c["n"]) for c in cases}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_spoiled_result_fails(name, tmp_path):
    """Each kind of result is spoiled once, at a random place: by a thousandth, or by NaN."""
    write, results = LAYOUTS[name]
    generator = random.Random(zlib.crc32(name.encode()))
    for result in results:
        cases = correct_cases()
        case = generator.choice(cases)
        change = generator.choice([1e-3, -1e-3, float("nan")])
        if result in NORMS:
            case[result] += change
        else:
            case[result][generator.randrange(len(case[result]))] += change
        (folder := tmp_path / result / "out").mkdir(parents=True)
        write(folder, cases)
        with without_causes():
            report = v.check_backend(folder)
        assert not report.passed, (result, change, report)


@pytest.mark.parametrize("change", [0, 1e-3])
def test_one_grid_and_one_sequence_of_nodes_serve_the_values_of_several_sizes(change, tmp_path):
    small, large = (c for c in correct_cases() if (c["function"], c["family"]) == ("runge", "leja"))
    z = np.array(large["z"])
    values = codes.horner(np.array(small["x"]), np.array(small["a"]), z) + change
    grid = np.c_[z, large["f"], values, large["p"]]
    np.savetxt(tmp_path / "runge_leja_values.txt", grid, header="x exact p.n6 p.n10")
    np.savetxt(tmp_path / "runge_leja_coef.txt", np.c_[large["x"], large["a"]], header="node coef")
    report = v.check_backend(tmp_path)
    assert not report.unused
    assert {row.n: row.report.passed for row in report.rows if row.quantity == "values"} == {
        6: not change,
        10: True,
    }


def test_r_data_files_are_read_whole_or_not_at_all(tmp_path):
    require_tool("Rscript")
    pytest.importorskip("rdata")
    c = correct_cases()[0]
    x, a = (", ".join(map(float.hex, c[name])) for name in "xa")
    script = f"""
        l1 <- {c["l1"].hex()}
        fit <- list(n = 6, nodes = c({x}), coefficients = c({a}), errors = c(L1 = l1))
        saveRDS(list(Runge = list(leja = fit)), "right.rds")
        runge <- data.frame(k = 1:3, family = factor("leja"), n = 6L, L1 = c(l1, l1, NA))
        save(runge, file = "missing.RData")
        saveRDS(list(runge_leja_n6 = c(L1 = 0.9, L1 = l1)), "repeated_entry.rds")
        saveRDS(list(runge_leja_n6 = list(L1 = 0.9, L1 = l1)), "repeated_member.rds")
        saveRDS(list(runge_leja_n6 = list(L1 = structure(l1, L2 = 0.9))), "attribute.rds")
        saveRDS(list(f = function(x) x), "function.rds")
    """
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    report = v.check_backend(tmp_path / "right.rds")
    assert report.passed and report.conclusive
    assert json.loads(report.to_json())["checked"] == {"nodes": 1, "coefficients": 1, "norms": 1}
    with without_causes():
        assert not v.check_backend(tmp_path / "missing.RData").passed
        assert not v.check_backend(tmp_path / "repeated_entry.rds").passed
    for name in ("repeated_member", "attribute", "function"):
        with pytest.raises(InputError, match=r"write\.csv"):
            v.check_backend(tmp_path / f"{name}.rds")
