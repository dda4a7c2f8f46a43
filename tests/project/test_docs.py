"""Every example in the docstrings and the manual runs.

In a page, `python` blocks are executed, `pycon` blocks are doctests, `sh` blocks run in a shell, and a
`c` or `fortran` block is saved under the name in its first line. `console` blocks install software or
take minutes, and are not run.
"""

import doctest
import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import require_tool

import mpinterp
import verification

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("package", [mpinterp, verification], ids=lambda package: package.__name__)
def test_docstrings(package, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [
        package.__name__,
        *(m.name for m in pkgutil.walk_packages(package.__path__, package.__name__ + ".")),
    ]
    results = [doctest.testmod(importlib.import_module(name), optionflags=FLAGS) for name in names]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    text, names = page.read_text(encoding="utf-8"), {}
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
        elif language in ("c", "fortran"):
            require_tool("cc" if language == "c" else "gfortran")
            Path(re.search(r"\w+\.\w+", code)[0]).write_text(code)
        elif language == "sh":
            require_tool("bash")
            if re.search(r"\bcc ", code):
                require_tool("cc")
            result = subprocess.run(["bash", "-eo", "pipefail", "-c", code], capture_output=True, text=True)
            assert result.returncode == 0, result.stdout + result.stderr
