"""Every number of a backend is checked, ignored or reported, and the flags that a report prints settle it."""

import gzip
import json
import os
import re
import shlex
from pathlib import Path

import codes
import numpy as np
import pytest
from layouts import DUMP, correct_cases, lines, rows

import mpinterp as mi
import verification as v
from mpinterp import InputError
from mpinterp.toolkit import Series
from verification.backends.ledger import Ledger
from verification.reports.causes import without_causes

L2, LINF = 0.17681672447735317, 0.5157496037675992  # of Runge's function on 10 Fast Leja points
GOOD = f"function,family,n,L2\nrunge,fl,10,{L2}\n"
CASE = next(c for c in correct_cases() if (c["function"], c["family"], c["n"]) == ("runge", "leja", 10))


def write(**files):
    """Write files to the folder "out". In a name, "__" stands for the dot."""
    for name, text in files.items():
        lines(Path("out", name.replace("__", ".")), text.rstrip("\n"))


def flags_in(text, name):
    return [f"--{name} {value}" for value in re.findall(rf"--{name} ('[^']*'|[^\s,;]*[^\s,;.])", text)]


def is_incomplete(report):
    return report.passed and not report.conclusive and str(report).startswith("PASS, BUT INCOMPLETE")


@pytest.mark.parametrize("row", ["20 failed", "20 1 (diverged)", "20 nan (overflow)", "20", "20 error error"])
@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("labels", ["", "runge leja "])
def test_a_row_that_holds_words_is_still_a_row(run, row, place, labels):
    table = [f"10 {L2}", f"10 {L2}"]
    table.insert(place, row)
    header = "function family n L2" if labels else "Runge, Fast Leja\nn L2"
    write(errors__txt="\n".join([header, *(labels + line for line in table)]))
    with without_causes():
        assert run("mpinterp-verify backend out --strict")[0] in (1, 2)


@pytest.mark.parametrize("cell", ["**********", "n/a"])
def test_a_heading_in_a_log_that_has_no_number_does_not_pass(run, cell):
    write(run__log=f"runge leja n=10 L2 {L2} Linf {cell}")
    assert run("mpinterp-verify backend out")[0] in (1, 2)


def test_remarks_around_results_promise_nothing(run):
    table = f"*** Runge, Fast Leja: max error ****\nn L2\n10 {L2}\n4 functions done"
    write(errors__txt=table, run__log="starting n=10\nn=1000 took 0.3 s\nn=2000\nelapsed 0.9 s")
    status, out, _ = run("mpinterp-verify backend out --strict")
    assert status == 0, out


HEADINGS = (
    "Einf e_max max_abs_err newton_coef alpha b w err L2_rate rel_L2 L3 foo err_2 maxdev rms MSE resid coef2 "
    "u v t q h tol cond lebesgue ratio order x_max f_exact p_n out res y2 c_k delta eps score norm"
)


@pytest.mark.parametrize("is_dump", [False, True])
def test_a_wrong_column_never_passes_in_full_under_any_heading(is_dump, tmp_path):
    for heading in HEADINGS.split():
        texts = ["x,y,coefficient", *rows(CASE, DUMP)] if is_dump else GOOD.split()
        lines(tmp_path / "runge_leja_n10.csv", f"{texts[0]},{heading}", *(f"{row},42.5" for row in texts[1:]))
        with without_causes():
            report = v.check_backend(tmp_path)
        assert not (report.passed and report.conclusive), heading


@pytest.mark.parametrize(
    "files",
    [
        {"more__csv": "function,family,n,worst\nrunge,fl,10,0.5"},
        {"more__csv": "function,family,n,L2\ng3,fl,10,0.5"},
        {"more__csv": "function,family,n,L2\nrunge,gauss,10,0.5"},
        {"more__csv": "function,family,n,norm,error\nrunge,fl,10,energy,0.5"},
        {"more__csv": "function,family,n,degree,Linf\nrunge,fl,10,10,0.5157496037675992"},
        {"more__log": "runge fl n=10 condition number = 7"},
        {"more__log": f"Runge, Fast Leja\nn L2\n10 {L2}\n\nMy g3\nn L2\n10 0.5"},
        {"more__log": "Chebyshev nodes, n = 3\nweights:\n0.5 0.25 0.125"},
        {"more__json": '{"runge": {"leja": {"n": 10, "stats": {"spread": [0.5, 0.25]}}}}'},
        {"more__json": '{"runge": [1.5, 2.5'},
        {"coef_runge_leja_n3__txt": "0.5\n0.25\n0.125"},
        {"more__txt": "0.5 0.25\n0.125 0.75"},
        {"more__csv": "x,y,coefficient"},
        {"more__csv": "x,y\n1,2,3\n4,5"},
        {"more__md": "| Grad | Fehler |\n|--|--|\n| 9 | 0.5 |"},
        {"more__f64": "\0\1\2"},
        {"more__csv": ""},
        {"more__log": f"== runge, leja ==\nn L2\n10 {L2}\n== Gaussian ==\nn L2\n200 1e-16"},
        {"abs__log": f"== runge, leja ==\nn L2\n10 {L2}\n== abs, cheb ==\nn L2\n20 0.03"},
        {"more__log": f"== runge, leja ==\nn L2\n10 {L2}\nworst Linf = 0.9"},
        {"more__log": f"runge leja n=10 L2={L2}\nrunge leja n=40 FAILED"},
        {"more__log": f"runge leja n=10 L2={L2}\nsawtooth leja n=10 L2"},
        {"runge_leja_n20__txt": "Error: out of memory"},
        {"more__json": '{"runge": {"leja": {"20": null}}}'},
        {"more__json": '{"sawtooth": {}}'},
        {"more__json": '[{"function": "runge", "family": "leja", "n": 40, "L2": {}}]'},
    ],
    ids=lambda files: next(iter(files.values()))[-25:],
)
def test_what_is_unchecked_makes_a_pass_incomplete_and_its_flag_settles_it(run, files):
    write(errors__csv=GOOD, **files)
    report = v.check_backend("out")
    assert is_incomplete(report), report
    assert run("mpinterp-verify backend out")[0] == 0
    status, out, _ = run("mpinterp-verify backend out --strict")
    assert status == 3
    assert flags_in(out, "ignore") == flags_in(" ".join(report.unused), "ignore")
    flags = " ".join(flags_in(line, "ignore")[0] for line in report.unused)
    status, out, _ = run(f"mpinterp-verify backend out --strict {flags}")
    assert status == 0, out
    assert "ignored" in out or "no results    more.md" in out


def test_numbers_that_no_rule_settles_are_unchecked():
    ledger, series = Ledger(), Series("a", ["1", "2", ""], "file")
    ledger.enter(series)
    ledger.settle(series.take([0]))
    assert [str(omission)[:22] for omission in ledger.omissions()] == ["file: 1 of its numbers"]


def test_damaged_linked_and_unreadable_files(tmp_path, monkeypatch):
    root, other = tmp_path / "out", tmp_path / "other"
    lines(root / "errors.csv", GOOD)
    lines(other / "errors.csv", GOOD.replace("0.17", "0.27"))
    (root / "cut.csv.gz").write_bytes(gzip.compress(GOOD.encode())[:-9])
    (root / "broken").symlink_to("nowhere")
    (root / "loop").symlink_to(root)
    (root / "locked").mkdir()
    listdir = os.listdir

    def refusing(path):
        if Path(path).name == "locked":
            raise PermissionError(13, "Permission denied")
        return listdir(path)

    monkeypatch.setattr(os, "listdir", refusing)
    report = v.check_backend(root)
    assert is_incomplete(report)
    assert sorted(line.split(":")[0] for line in report.unused) == ["broken", "cut.csv.gz", "locked"]
    (root / "linked").symlink_to(other)
    with without_causes():
        assert not v.check_backend(root)


def test_source_code_pictures_notes_and_timings_do_no_harm(run):
    write(
        errors__csv=f",function,family,n,L2,seconds\n0,runge,fl,10,{L2},0.25",
        newton__c="double h = 0.5;",
        README__md="It needs 3.5 GB, and 0.125 of that is cache.",
    )
    Path("out/plot.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    Path("out/a.out").write_bytes(b"\x7fELF\0\0")
    status, out, _ = run("mpinterp-verify backend out --strict")
    assert status == 0, out
    assert re.search(r"ignored .*seconds", out) and re.search(r"no results .*newton\.c", out)


@pytest.mark.parametrize(
    "text",
    [
        "x,y,coefficient\n" + "\n".join(row + "," for row in rows(CASE, "xy")),
        "x,y,coefficient\n" + "\n".join([*rows(CASE, DUMP)[:-1], rows(CASE, "xy")[-1]]),
        "x y coefficient\n" + "\n".join([*rows(CASE, DUMP, between=" ")[:-1], str(CASE["x"][-1])]),
        "x,y\n" + "\n".join(rows(CASE | {"y": [3 * y for y in CASE["y"]]}, "xy")),
        "L1=\n",
        json.dumps({"L2": None}),
        json.dumps({"x": CASE["x"], "coefficients": []}),
        json.dumps({"x": CASE["x"], "y": [None, *CASE["y"][1:]], "coefficients": CASE["a"]}),
        json.dumps({"x": CASE["x"], "coefficients": [42] * 10, "L2": L2}),
        json.dumps({"x": CASE["x"], "curve": {"z": CASE["z"], "y": [42] * 21}}),
    ],
    ids=range(10),
)
def test_missing_and_wrong_results_fail(tmp_path, text):
    lines(tmp_path / "runge_leja_n10.txt", text)
    with without_causes():
        assert not v.check_backend(tmp_path)


def test_renaming_headings_functions_and_families(run):
    write(a__csv=f"Funktion,Knoten,Grad,Fehler_max\ng1,S,9,{LINF}", g1_S2_N9__txt=f"worst = {LINF}")
    status, _, err = run("mpinterp-verify backend out")
    assert status == 2
    assert "--rename Fehler_max=linf" in err and "--rename Grad=HEADING" in err
    names = {
        "Fehler_max": "linf",
        "worst": "linf",
        "Grad": "degree",
        "N": "degree",
        "S": "fast-leja",
        "S2": "fl",
    }
    for function in ("runge", "1/(1 + 6.25*x^2)"):
        flags = " ".join(
            f"--rename {shlex.quote(f'{old}={new}')}" for old, new in (names | {"g1": function}).items()
        )
        status, out, _ = run(f"mpinterp-verify backend out --strict {flags}")
        assert (status, "2 norms" in out) == (0, True), out
    assert "cannot be renamed" in run("mpinterp-verify backend out --rename a=foo")[2]
    assert "as in --rename Einf=linf" in run("mpinterp-verify backend out --rename a")[2]


@pytest.mark.parametrize(
    ("heading", "size", "strips", "flags"),
    [
        ("degree", 9, 20, []),
        ("n", 10, 18, ["--strips 2n-2"]),
        ("n", 10, 1000, ["--strips 1000"]),
        ("N", 9, 18, ["--rename N=degree", "--strips 2n-2"]),
        ("degree", 10, 20, ["--rename degree=n"]),
    ],
)
def test_other_conventions_pass_with_the_flags_that_their_cause_prints(run, heading, size, strips, flags):
    x, z = np.array(CASE["x"]), np.linspace(-2, 2, strips + 1)
    norms = codes.norms(codes.FUNCTIONS["runge"](z) - codes.horner(x, np.array(CASE["a"]), z))
    write(runge_leja__txt=f"{heading} L1 L2 Linf\n{size} " + " ".join(map(str, norms.values())))
    status, out, _ = run("mpinterp-verify backend out")
    assert (status, flags_in(out, "rename") + flags_in(out, "strips")) == (bool(flags), flags)
    assert run(f"mpinterp-verify backend out --strict {' '.join(flags)}")[0] == 0


def test_names_for_tables_without_a_header_and_raw_numbers(run):
    write(a__txt="\n".join(rows(CASE, DUMP)), b__txt="\n".join(rows(CASE, "zpe")), c__txt=f"10 {L2}")
    np.array(CASE["a"]).tofile("out/coef.bin")
    flags = "--function runge --nodes leja --strict --columns a.txt:x,y,a --columns b.txt:z,value,error"
    flags += " --columns c.t*:n,l2"
    assert "--raw" in run(f"mpinterp-verify backend out {flags}")[1]
    status, out, err = run(f"mpinterp-verify backend out {flags} --raw binary64 --json")
    assert status == 0, out + err
    counts = {"nodes": 1, "samples": 1, "coefficients": 2, "values": 1, "pointwise errors": 1, "norms": 1}
    assert json.loads(out)["checked"] == counts


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GOOD + "runge,fl,20,oops", r"errors.csv, line 3, under 'L2': 'oops' is not a number"),
        (GOOD + "runge,fl,2.5,0.1", r"errors.csv, line 3, under 'n': n must be a positive integer"),
        (GOOD + "runge,fl,1e+09,0.1", r"line 3, under 'n': 1,000,000,000 is beyond the limit"),
        ("x,y,coef\n2,1,1\n-2,1,*****\n0,1,1", r"errors.csv, line 3, under 'coef'"),
        ("runge fl n=10 L2=failed", r"line 1, under 'L2': 'failed'"),
        (GOOD + f"runge,fl,10,{L2}\n" * 250_000, r"more rows of norms than the limit of 100,000"),
    ],
    ids=range(6),
)
def test_a_bad_cell_is_named_by_its_file_line_and_heading(tmp_path, text, words):
    lines(tmp_path / "errors.csv", text)
    with pytest.raises(InputError, match=words):
        v.check_backend(tmp_path)


def test_a_size_beyond_the_memory_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr("mpinterp.limits.available_memory", lambda: 2**30)
    with pytest.raises(InputError, match=r"on 1,000,000 nodes .* GB of memory"):
        v.check_backend([{"function": "runge", "family": "fl", "n": "1e+06", "L2": 0.1}])


def test_large_unrelated_files_are_not_read_whole(tmp_path, monkeypatch):
    lines(tmp_path / "errors.csv", GOOD)
    lines(tmp_path / "solver.log", *(f"iteration {i}: energy 0.00125" for i in range(100_000)))
    (tmp_path / "core").write_bytes(bytes(range(256)) * 10_000)
    read = []
    monkeypatch.setattr("mpinterp.files.series.reader.read_bytes", lambda p: read.append(p) or GOOD.encode())
    report = v.check_backend(tmp_path)
    assert is_incomplete(report) and len(report.unused) == 2
    assert [Path(path).name for path in read] == ["errors.csv"]


def test_a_name_in_latin_1(run):
    write(errors__csv=GOOD)
    try:
        Path(os.fsdecode(b"out/vid\xe9.csv")).touch()
    except (OSError, UnicodeError):
        pytest.skip("this file system takes only UTF-8")
    assert "vid\xe9.csv: it is empty" in run("mpinterp-verify backend out --out report")[1]
    assert run("mpinterp-verify backend out --strict --ignore vid\xe9.csv")[0] == 0


@pytest.mark.parametrize(
    ("backend", "options", "words"),
    [
        ([{"n": 10, "L2": L2}], {"function": np.sin}, "function of the type ufunc"),
        ([{"n": 10, "L2": L2}], {"nodes": [2.0, -2.0]}, "node family of the type list"),
        ([{"n": 10, "L2": L2}], {"columns": 3}, "names in columns"),
        ([{"n": 10, "L2": L2}], {"rename": ["a"]}, "must be a dict"),
        ([{"n": 10, "L2": L2}], {"strips": "2m"}, "k n"),
        ("", {}, "path of a backend is empty"),
        (3.5, {}, "must be a path"),
    ],
)
def test_unusable_arguments(backend, options, words):
    with pytest.raises(InputError, match=words):
        v.check_backend(backend, **options)


def test_a_series_and_a_list_of_column_names(tmp_path):
    pandas = pytest.importorskip("pandas")
    assert v.check_backend(pandas.Series({"function": "runge", "family": "fl", "n": 10, "L2": L2})).conclusive
    assert v.check_backend(pandas.Series(CASE["x"], name="x")).rows[0].nodes == "fast-leja"
    lines(tmp_path / "table.txt", *rows(CASE, DUMP))
    assert len(v.check_backend(tmp_path, columns=["x", "y", "coefficient"]).rows) == 2


def test_nodes_in_a_wider_format_than_the_rest():
    """The paper orders its nodes in long double, and interpolates in double."""
    wide = codes.nodes("chebyshev", 12, np.longdouble)
    x = wide.astype(float)
    a = codes.fixed_pivot(x, codes.FUNCTIONS["runge"](x))
    report = v.check_backend(
        {"runge": {"x": [f"{node!s}0000" for node in wide], "a": list(map(repr, a.tolist()))}}
    )
    assert report.passed and {row.report.format for row in report.rows} == {mi.Format.named("binary64")}


def test_the_samples_that_come_with_the_project(shared):
    folder = shared / "failing" / "backends"
    for path in (folder / "unchecked").glob("*"):
        with without_causes():
            report = v.check_backend(path)
        assert is_incomplete(report) if path.name == "crashed_run" else not report.passed, path
    for path in (*(folder / "layouts").glob("*"), *(folder / "misread").glob("*")):
        report = v.check_backend(path, strips="2n-2" if path.name == "degree_log.txt" else "2n")
        assert report.passed and report.conclusive, path


def test_zeros_by_which_r_pads_rounded_norms_are_no_digits(tmp_path):
    cases = [c for c in correct_cases() if c["family"] == "leja"]
    body = [f"{c['function']} {c['n']} {float(format(c['l2'], '.4g')):.7f}" for c in cases]
    lines(tmp_path / "leja.txt", "f n L2", *body)
    assert v.check_backend(tmp_path)
    lines(tmp_path / "leja.txt", "f n L2", *body[1:], body[0][:-1] + "1")
    with without_causes():
        assert not v.check_backend(tmp_path)
