import os
import shutil
import subprocess
from pathlib import Path

import flint
import pytest
from mpmath import mp

SHARED = Path(__file__).parents[2] / "shared"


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
