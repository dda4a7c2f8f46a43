import csv
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from mpmath import mp

import mpinterp as mi
import verification as v
from mpinterp import InputError
from mpinterp.studies import experiment, figures

SMALL = (["runge", "-x + sqrt(abs(x))"], ["fast-leja", "chebyshev"], [10, 11, 150])


def stored(folder):
    path = folder / "results.csv"
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def test_the_default_sizes():
    sizes = experiment.geometric_sizes()
    assert sizes[-2:] == [2047, 2048]
    assert sum(n % 2 for n in sizes) == len(sizes) // 2 > 10
    assert experiment.geometric_sizes(1) == [1]


def test_a_study_writes_its_table_and_figures(tmp_path):
    mp.dps = 20
    rows = mi.study(*SMALL, out=tmp_path)
    assert len(rows) == len(stored(tmp_path)) == 12
    assert rows[0]["l2"] == stored(tmp_path)[0]["l2"] == "1.7681672447735313303e-01"
    assert stored(tmp_path)[1]["function"] == "'-x + sqrt(abs(x))"
    assert all(
        (tmp_path / f"{norm}.png").read_bytes().startswith(b"\x89PNG") for norm in ("l1", "l2", "linf")
    )


def test_norms_below_the_range_of_binary64_are_drawn():
    rows = mi.study("exp(x)", "fast-leja", [200, 201]) + mi.study("exp(x)", "fast-leja", [300], maxprec=1500)
    (axes,) = figures.norms_figure(rows, "linf").axes
    assert -376 < axes.lines[0].get_ydata()[0] < -370
    assert axes.lines[-1].get_label() == "upper bound"


@pytest.mark.parametrize(
    "pool",
    [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, multiprocessing.get_context("spawn"))],
    ids=["threads", "processes"],
)
def test_any_executor_gives_the_serial_rows(pool):
    mp.dps = 33
    with pool(2) as executor:
        assert mi.study(*SMALL, executor=executor) == mi.study(*SMALL)
    assert mp.dps == 33


def test_a_study_resumes_and_never_mixes_settings(tmp_path, monkeypatch):
    calls, real = [], experiment.error_norms

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return real(*arguments)

    expected = mi.study(*SMALL)
    monkeypatch.setattr(experiment, "error_norms", interrupted)
    with pytest.raises(KeyboardInterrupt):
        mi.study(*SMALL, out=tmp_path)
    assert len(stored(tmp_path)) == 5
    assert mi.study(*SMALL, out=tmp_path) == expected
    assert len(calls) == 13
    mp.dps = 25
    with pytest.raises(InputError, match=r"other settings \(precision\)"):
        mi.study(*SMALL, out=tmp_path)
    assert len(stored(tmp_path)) == 12
    assert mi.study("runge", "leja", 5, out=tmp_path, restart=True)[0]["l1"] == stored(tmp_path)[0]["l1"]
    (tmp_path / "journal.json").write_text("[1")
    with pytest.raises(InputError, match="cannot be read"):
        mi.study("runge", "leja", 5, out=tmp_path)


def test_a_journal_of_version_1_resumes(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parents[1] / "saved" / "version-1-journal.json", tmp_path / "journal.json")
    monkeypatch.setattr(experiment, "error_norms", None)
    assert mi.study("runge", "fast-leja", [10], out=tmp_path)[0]["l1"] == "9.03528055621927e-02"


def test_a_folder_is_neither_blocked_by_a_failed_start_nor_overwritten(tmp_path):
    with pytest.raises(InputError, match="on 5 fast-leja nodes"):
        mi.study("1/x", "fast-leja", 5, out=tmp_path)
    assert mi.study("1/(x + 3)", "fast-leja", 5, out=tmp_path)
    (tmp_path / "journal.json").unlink()
    with pytest.raises(InputError, match="of no study"):
        mi.study("x", "fast-leja", 5, out=tmp_path)


def wait_for_rows(folder, count, process):
    while len(stored(folder)) < count:
        assert process.poll() is None
        time.sleep(0.01)


LONG = "--function sqrt_abs sawtooth --sizes 20 21 500 501 700 701 --dps 15 --json"


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_the_command_resumes_after_a_signal(run, tmp_path, stop):
    command = [sys.executable, "-m", "mpinterp", "study", "--out", "s", "--jobs", "2", *LONG.split()]
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for_rows(tmp_path / "s", 3, process)
    process.send_signal(getattr(signal, stop))
    _, err = process.communicate(timeout=120)  # the pipes close only once the workers have gone too
    assert "Traceback" not in err
    assert process.returncode in (130, -9)
    assert 3 <= len(stored(tmp_path / "s")) < 24
    status, out, err = run(f"mpinterp study --out s --jobs 1 {LONG}")
    assert status == 0
    assert not err
    assert json.loads(out) == mi.study(["sqrt_abs", "sawtooth"], sizes=[20, 21, 500, 501, 700, 701])


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        command = [
            sys.executable,
            "-m",
            "mpinterp",
            "study",
            "--out",
            tmp_path,
            "--scheduler",
            cluster.scheduler_address,
        ]
        process = subprocess.Popen([*command, *LONG.split()], stdout=subprocess.PIPE)
        wait_for_rows(tmp_path, 3, process)
        os.kill(victim, signal.SIGKILL)
        assert len(stored(tmp_path)) < 24
        rows = json.loads(process.communicate(timeout=300)[0])
        mp.dps = 40
        comparison = v.compare_precisions("runge", mi.chebyshev(20), executor=client.get_executor(pure=False))
    assert comparison.to_json() == v.compare_precisions("runge", mi.chebyshev(20)).to_json()
    mp.dps = 15
    assert rows == mi.study(["sqrt_abs", "sawtooth"], sizes=[20, 21, 500, 501, 700, 701])


def test_floating_point_curves_beside_the_exact_ones(run, tmp_path):
    rows = json.loads(
        run(
            "mpinterp-verify study --out s --function runge --nodes fast-leja --sizes 300 "
            "--format float double --json"
        )[1]
    )
    linf = {row["format"]: float(row["linf"]) for row in rows}
    assert linf["exact"] < 1e-24
    assert 1e-16 < linf["binary64"] < 1e-14
    assert 1e-7 < linf["binary32"] < 1e-5
    assert run("mpinterp study --out s --function runge --nodes fast-leja --sizes 300")[0] == 2
