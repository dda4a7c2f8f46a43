"""A correct backend is checked in full in every layout, and no spoiled result gets by."""

import json
import random
import zlib

import pytest
from layouts import LAYOUTS, NORMS, correct_cases

import verification as v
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
