"""A default print of a correct code passes, and that of a gross bug fails."""

import codes
import numpy as np
import prints
import pytest
from conftest import require_tool

import mpinterp as mi

ADVICE = {"R's": "digits = 17", "Octave's": "format long", "NumPy's": "set_printoptions", "C's": "%.17g"}


@pytest.mark.parametrize("style", prints.STYLES)
def test_default_prints(run, tmp_path, style):
    if style in prints.IN_PROGRAMS:
        require_tool(prints.IN_PROGRAMS[style][0][0])
    tables = []
    for family, n, interval in (
        ("fast-leja", 27, (-1, 1)),
        ("chebyshev", 8, (-2, 2)),
        ("chebyshev", 15, (0, 4)),
    ):
        x = codes.nodes(family, n, prints.dtype_of(style), interval)
        y = 300 * np.cos(x + 1) if n > 20 else np.exp(x)
        a = codes.fixed_pivot(x, y)
        tables += [(x, y, a), (x, y, np.where(np.arange(n) == 2, -a, a))]
    for i, text in enumerate(prints.printed(style, tables)):
        (tmp_path / "print").write_text(text)
        status, out, _ = run(f"mpinterp-verify coefficients print {prints.flags_of(style)}")
        out = " ".join(out.split())
        assert status == i % 2, text + out
        if "float32" in style:
            assert "--format binary32" in out
            assert "could be checked" not in out
        else:
            assert ADVICE.get(style.split()[0], "to_csv") in out
            assert "binary32" not in out


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_a_print_that_reads_back_is_not_called_coarse(run, tmp_path, dtype):
    x = codes.nodes("chebyshev", 7, dtype)
    columns = x, np.exp(x), codes.fixed_pivot(x, np.exp(x))
    (tmp_path / "print").write_text("x y a\n" + "\n".join(" ".join(map(str, row)) for row in zip(*columns)))
    status, out, _ = run("mpinterp-verify coefficients print")
    assert status == 0
    assert f"binary{np.finfo(dtype).bits}" in out
    assert "could be checked" not in out


@pytest.mark.parametrize(
    ("text", "count", "note"),
    [
        ("0\n1.0\n2.0\n3.0\n", 3, "taken for pandas' header"),
        ("0\n2.5\n5.0\n", 2, "taken for pandas' header"),
        ("0,1\n1.0,0.5\n2.0,0.25\n", 2, "taken for pandas' header"),
        ("0\n0.5\n0.75\n", 3, "if it is pandas' header"),
        ("0\n3\n7\n", 3, "if it is pandas' header"),
        ("0\n0.5\n1\n", 3, None),
        ("0\n0.5000\n1.0000\n", 3, None),
        ("0.0\n1.0\n", 2, None),
    ],
)
def test_the_header_of_an_unnamed_series(tmp_path, text, count, note):
    (tmp_path / "s.csv").write_text(text)
    table = mi.read_table(tmp_path / "s.csv", decimal="point")
    assert len(table[0]) == count
    assert [note in each for each in table.notes] == ([True] if note else [])
