import json
import os
import re
import subprocess
import sys
from fractions import Fraction as F

import bugs
import numpy as np
import pytest

COMMANDS = {
    "mpinterp": ["nodes", "coefficients", "evaluate", "errors", "study", "export"],
    "mpinterp-verify": ["nodes", "coefficients", "values", "errors", "precisions", "diff", "study"],
}


@pytest.mark.parametrize("line", [f"{name} {command}" for name in COMMANDS for command in COMMANDS[name]])
def test_the_example_in_each_help_runs(run, line):
    x, y, a = bugs.setup(20, "runge")
    for name in ("dump.csv", "c.csv", "julia.csv", "points.txt"):
        np.savetxt(name, np.c_[x, y, a, x, y], header="x y coefficient z value")
    status, out, _ = run(f"{line} --help")
    example = out.split("example:")[1].strip()
    assert status == 0
    assert example.startswith(line)
    assert run(example + " -n 8" * line.endswith("study"))[0] == 0


def test_json_keeps_every_digit(run):
    document = json.loads(run("mpinterp coefficients --function runge -n 51 --dps 40 --json")[1])
    assert document["coefficient"][50] == "-8.716727954127571306885810774677125789318e-06"
    assert document["coefficient"][1] == "0"
    assert document["x"][49] == "1.0625"
    document = json.loads(
        run("mpinterp errors --function sawtooth --nodes chebyshev -n 10 --dps 20 --json --sup")[1]
    )
    assert document["linf"] == "9.3629377959717452941e-01"
    assert F(document["sup_upper"]) >= F(document["linf"])
    document = json.loads(
        run('mpinterp evaluate --function "-x^3" -n 5 --at -1/3 -1e-1 --order 1 --dps 5 --json')[1]
    )
    assert document["value"] == ["-3.3333e-01", "-3.0000e-02"]
    assert F(1, 300_000) <= F(document["bound"][0]) < 4e-6


def test_absolute_accuracy_prints_only_proven_digits(run):
    exact, rough = (
        json.loads(run(f"mpinterp coefficients --function exp(x) -n 60 --dps 15 --json {flag}")[1])
        for flag in ("", "--accuracy absolute")
    )
    for truth, text, bound in zip(exact["coefficient"], rough["coefficient"], rough["bound"]):
        assert abs(F(text) - F(truth)) <= F(bound) + abs(F(truth)) / 10**14
        assert text == "0" or abs(F(text) / F(truth) - 1) < F(10) ** (
            1 - len(re.sub(r"\D", "", text.split("e")[0]))
        )
    assert rough["coefficient"][-1] == "0"


def test_nodes_and_samples_from_files(run, tmp_path):
    (tmp_path / "data.csv").write_text("x;y\n0;0\n0,1;0,01\n1;1\n")
    assert list(map(F, json.loads(run("mpinterp coefficients data.csv --json")[1])["coefficient"])) == [
        0,
        F(1, 10),
        1,
    ]
    assert (
        F(json.loads(run("mpinterp coefficients data.csv --format double --json")[1])["coefficient"][2]) != 1
    )
    assert F(json.loads(run("mpinterp evaluate --x data.csv --y data.csv --at 3 --json")[1])["value"][0]) == 9
    assert json.loads(run("mpinterp errors data.csv --function x^2+1 --dps 2 --json")[1])["l2"] == "1.0e+00"
    assert json.loads(run("mpinterp nodes data.csv --json")[1])["x"] == ["1", "0", "0.1"]
    (tmp_path / "lone").write_text("5\n7\n")
    assert json.loads(run("mpinterp coefficients lone -n 2 --function x --json")[1])["x"] == ["5", "7"]
    assert json.loads(run("mpinterp coefficients lone -n 2 --json")[1])["x"] == ["2", "-2"]
    for name in ("nodes.csv", "nodes.json"):
        run(f"mpinterp nodes --nodes chebyshev -n 30 --format binary64 --out {name}")
        status, out, _ = run(f"mpinterp-verify nodes {name} --nodes chebyshev")
        assert status == 0
        assert "WARNING" not in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mpinterp", "COMMAND"),
        ("mpinterp nodes", "-n N"),
        ("mpinterp nodes -n 1e12", "limit"),
        ("mpinterp nodes -n 0", "at least 1"),
        ("mpinterp nodes -n -3", "at least 1"),
        ("mpinterp nodes -n 2.5", "whole number"),
        ("mpinterp nodes -n 3 --dps 1e9", "limit"),
        ("mpinterp nodes -n 3 --nodes gauss", "the families are"),
        ("mpinterp nodes -n 3 --interval 1 -1", "reversed"),
        ("mpinterp nodes -n 3 --interval 0 nan", "finite"),
        ("mpinterp nodes -n 3 --out missing/x.csv", "cannot write"),
        ("mpinterp coefficients -n 3", "--function"),
        ("mpinterp coefficients -n 3 --function rung", "did you mean 'runge'"),
        ("mpinterp coefficients -n 3 --function 9**9**9**9", "limit"),
        ("mpinterp coefficients -n 3 --function 1/x", "node 2"),
        ("mpinterp coefficients -n 300 --function exp(x) --maxprec 200", "--accuracy absolute"),
        ("mpinterp coefficients missing.csv", "cannot read missing.csv"),
        ("mpinterp coefficients .", "cannot read"),
        ("mpinterp evaluate -n 3 --function x", "--at"),
        ("mpinterp export -n 3 --function x --out table.doc", "kinds"),
        ("mpinterp study --out s --function sine", "unknown name"),
        ("mpinterp-verify coefficients", "column x is missing"),
        ("mpinterp-verify errors --function runge -n 5", "no norm"),
        ("mpinterp-verify precisions --function runge -n 5 --format doubel", "did you mean"),
    ],
)
def test_unusable_input_exits_2(run, tmp_path, line, message):
    status, out, err = run(line)
    assert status == 2
    assert message in err
    assert not out
    assert not list(tmp_path.iterdir())


def test_reports_as_files(run, tmp_path):
    x, y, a = bugs.setup(20)
    np.savetxt("dump", np.c_[x, y, a + 1e-9], header="x y a")
    status, out, _ = run("mpinterp-verify coefficients dump --json --out r.csv --plot r.png")
    assert status == 1
    assert json.loads(out)["first_failure"] == 0
    assert (tmp_path / "r.png").exists()
    assert (tmp_path / "r.csv").read_text().startswith("# FAIL")
    assert run("mpinterp-verify coefficients dump --atol 1e-8")[0] == 0
    assert run("mpinterp-verify coefficients dump -n 21")[0] == 2


@pytest.mark.parametrize("package", ["mpinterp", "verification"])
def test_as_a_module(package):
    result = subprocess.run(
        [sys.executable, "-m", package, "--version"], capture_output=True, text=True, check=True
    )
    assert re.fullmatch(r"mpinterp(-verify)? \d+\.\d+\.\d+\n", result.stdout)


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_only(monkeypatch, capsys):
    import fcntl
    import pty
    import select
    import struct
    import termios
    import threading

    from mpinterp.toolkit import CommandLine

    threads = threading.active_count()
    with CommandLine.busy("working"):
        assert threading.active_count() <= threads  # nothing has started that could write later
    assert capsys.readouterr().err == ""
    reader, writer = pty.openpty()
    with os.fdopen(writer, "w") as terminal:
        fcntl.ioctl(writer, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        monkeypatch.setattr(sys, "stderr", terminal)
        with CommandLine.busy("working"):
            assert select.select([reader], [], [], 60)[0]
            assert b"working" in os.read(reader, 1000)
    os.close(reader)
