"""Results on their way out."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import require_tool

import mpinterp as mi
from mpinterp import limits
from mpinterp.studies.journal import claimed

COMMAND = [sys.executable, "-m", "mpinterp", "nodes", "-n", "3"]


def test_a_folder_holds_one_study_at_a_time(tmp_path):
    (tmp_path / ".0123456789ab.part").write_text("left by a killed study")
    with claimed(tmp_path), pytest.raises(mi.InputError, match="another study"):
        mi.study("x^2", "fast-leja", [4], out=tmp_path)
    assert not list(tmp_path.iterdir())
    assert mi.study("x^2", "fast-leja", [4], out=tmp_path)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's devices")
def test_standard_output_is_appended_to_and_may_be_full(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with log.open("a") as file:
        subprocess.run([*COMMAND, "--out", "/dev/stdout"], stdout=file, check=True)
    assert log.read_text().startswith("earlier\n# n: 3")
    with open("/dev/full", "w") as full:
        result = subprocess.run(COMMAND, stdout=full, stderr=subprocess.PIPE, text=True)
    assert result.returncode == 2
    assert result.stderr.count("\n") == 1
    assert "No space" in result.stderr


def test_text_is_not_written_under_a_binary_name(run):
    status, _, err = run("mpinterp coefficients --function x -n 3 --out c.npy")
    assert status == 2
    assert "export" in err
    assert not Path("c.npy").exists()


def test_the_memory_guard_sees_its_own_control_group(tmp_path, monkeypatch):
    (tmp_path / "jobs" / "7").mkdir(parents=True)
    (tmp_path / "jobs" / "memory.max").write_text("300000000\n")
    (tmp_path / "jobs" / "7" / "memory.max").write_text("max\n")
    (tmp_path / "groups").write_text("0::/jobs/7\n")
    monkeypatch.setattr(limits, "_GROUP_ROOT", tmp_path)
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "groups")
    assert limits.available_memory() == 300_000_000


@pytest.mark.parametrize("standard", ["-std=c++17", "-std=gnu++17"])
def test_the_binary128_table_compiles_as_cpp(tmp_path, standard):
    require_tool("g++")
    mi.export(tmp_path / "t.h", ["1/3", "1e-4940"], [0, 1], "binary128")
    (tmp_path / "main.cc").write_text(
        '#include "t.h"\nint main() { return !(newton_y[0] == (newton_x[1] / 3) && newton_y[1] > 0); }'
    )
    subprocess.run(["g++", standard, "-Wall", "-Werror", "main.cc"], cwd=tmp_path, check=True)
    subprocess.run([tmp_path / "a.out"], check=True)


def test_a_dask_client_with_and_without_workers(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("mpinterp.studies.sweeps._PATIENCE_SECONDS", 0)
    with distributed.Client(n_workers=0, processes=False, dashboard_address=None) as client:
        with pytest.raises(mi.InputError, match="no workers"):
            mi.study("runge", "fast-leja", [4], executor=client)
        client.cluster.scale(1)
        client.wait_for_workers(1)
        assert mi.study("runge", "fast-leja", [4], executor=client) == mi.study("runge", "fast-leja", [4])


@pytest.mark.parametrize(
    "command",
    [
        "mpinterp coefficients in.csv --out in.csv",
        "mpinterp nodes --x in.csv:x --out link.csv",
        "mpinterp export in.csv --out ./in.csv",
        "mpinterp-verify coefficients in.csv --out in.csv",
    ],
)
def test_an_output_does_not_replace_an_input(run, tmp_path, command):
    text = "x,y,a\n0,1,1\n1,2,1\n"
    (tmp_path / "in.csv").write_text(text)
    (tmp_path / "link.csv").symlink_to("in.csv")
    status, _, err = run(command)
    assert status == 2
    assert "overwrite" in err
    assert (tmp_path / "in.csv").read_text() == text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-n 100001 --sup", "100,000"),
        ("-n 99 --out no/x.csv", "cannot write"),
        ("-n 9000000 --dps 9000", "GB"),
    ],
)
def test_refusals_come_before_the_nodes(run, monkeypatch, flags, cause):
    monkeypatch.setattr("mpinterp.commands.inputs.Inputs.nodes", lambda _: pytest.fail("work was started"))
    status, _, err = run(f"mpinterp errors --function sqrt_abs {flags}")
    assert status == 2
    assert cause in err


def test_a_terminated_write_leaves_nothing(tmp_path):
    program = (
        "import os, signal; from mpinterp.toolkit import write_file;"
        "os.fsync = lambda _: signal.raise_signal(signal.SIGTERM); write_file('out', 'text')"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == -signal.SIGTERM
    assert not list(tmp_path.iterdir())


def test_a_lock_that_fails_is_reported(monkeypatch, tmp_path):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", fail)
    number = errno.ENOLCK
    with pytest.warns(UserWarning, match="no locks"), claimed(tmp_path):
        number = errno.EIO
    with pytest.raises(mi.InputError, match="cannot lock"), claimed(tmp_path):
        pass
