import gc
import os
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import flint
import pytest
from mpmath import mp

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the other cores run other tests
SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(autouse=True, scope="session")
def quick_processes(tmp_path_factory):
    """Child processes share their compiled modules, even where no bytecode may be written beside them."""
    with pytest.MonkeyPatch.context() as patch:
        if sys.dont_write_bytecode:
            patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
            patch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.mktemp("bytecode")))
        gc.freeze()  # the libraries' objects need not be searched again and again
        yield


@pytest.fixture(autouse=True)
def default_precision():
    """Every test starts at 53 bits, and the library must leave Arb's settings alone."""
    mp.prec, before = 53, (flint.ctx.prec, flint.ctx.cap)
    yield
    mp.prec = 53
    assert (flint.ctx.prec, flint.ctx.cap) == before


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the folder of outside files is absent")
    return SHARED


def in_turn(items, *keys, count=1):
    """A few of the items, chosen by the keys, where all would be slow. MPINTERP_EVERY_CASE gives all."""
    items, start = list(items), zlib.crc32(repr(keys).encode())
    if os.environ.get("MPINTERP_EVERY_CASE"):
        return items
    return [items[(start + i) % len(items)] for i in range(count)]


def require_tool(program, header=None):
    """Skip the test if a program or a C header is missing; fail instead where the tools are required."""
    missing = None if shutil.which(program) else program
    if header and not missing:
        probe = subprocess.run(
            [program, "-E", "-"], input=f"#include <{header}>".encode(), capture_output=True
        )
        missing = header if probe.returncode else None
    if missing:
        (pytest.fail if os.environ.get("MPINTERP_REQUIRE_TOOLS") else pytest.skip)(
            f"{missing} is not installed"
        )


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """Build a program, and return its path."""

    def build(compiler, *arguments, needs=None):
        require_tool(compiler, needs)
        folder = tmp_path_factory.mktemp("build")
        result = subprocess.run(
            [compiler, "-o", "program", *map(str, arguments)], cwd=folder, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stderr
        return str(folder / "program")

    return build


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run a command line in an empty folder: its status, output and error output."""
    import shlex

    from mpinterp.commands.main import main
    from verification.commands.main import main as verify

    def command(line):
        name, *words = shlex.split(line)
        status = {"mpinterp": main, "mpinterp-verify": verify}[name](words)
        out, err = capsys.readouterr()
        if "Traceback" in err:
            pytest.fail(err)
        return status, out, err

    monkeypatch.chdir(tmp_path)
    return command
