"""The tables of a backend's report: the grid of verdicts, and several backends beside the truth."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

from mpinterp.toolkit import table_text
from verification.backends.reporting.rows import (
    NORM_NAMES,
    QUANTITIES,
    BackendRow,
    Measure,
    Truth,
    case_of,
    case_order,
    origin_of,
    verdicts_of,
)

_MOST_SIZES = 14  # columns of the grid; more sizes take one character each
_MOST_MARKS = 70
_ABSENT = "-"
_MEANINGS = {
    "FAIL": "FAIL: it is wrong.",
    "?": "?: the pass is inconclusive.",
    "ok*": "ok*: it is right for your nodes and grid, but is not the paper's value.",
    "ok": "",
    _ABSENT: "-: there is no such result.",
}  # the cells of the grid, from the one that matters most
_MARKS = {"FAIL": "F", "ok*": "*", "ok": "."}
SIDE_BY_SIDE = (
    "The true value is the paper's. Each code's column has its correct digits: of a norm against its "
    "own size, "
    "and of an array against the largest sample. floor: the true norm is below the format's rounding errors. "
    "*: this code's nodes or grid rightly give another value, against which its digits are counted."
)


def _cells_of(row: BackendRow, truth: Truth) -> dict[str, str]:
    departures = truth.departures(row)
    passing = "ok" if row.report.conclusive else "?"
    return {
        name: "FAIL" if not passed else "ok*" if name in departures else passing
        for name, passed in verdicts_of(row).items()
    }


def grid(rows: Sequence[BackendRow], truth: Truth) -> list[list[str]]:
    """Tabulate one backend's verdicts by function, family, quantity and n. The first row is the header.

    Quantities with the same verdicts share a line. A function has a line for each family that any has.
    """
    cases: dict[tuple[str, str], dict[str, dict[int, str]]] = {}
    for row in rows:
        for name, cell in _cells_of(row, truth).items():
            cells = cases.setdefault(case_of(row), {}).setdefault(name, {})
            cells[row.n] = min(cell, cells.get(row.n, cell), key=list(_MEANINGS).index)
    with_functions = [case for case in cases if case[0]]
    for case in product(
        {function for function, _ in with_functions}, {family for _, family in with_functions}
    ):
        cases.setdefault(case, {"nothing": {}})
    sizes = sorted({row.n for row in rows})
    table = [["function", "nodes", "checked", f"n = {sizes[0]}", *map(str, sizes[1:])]]
    for case in sorted(cases, key=case_order):
        lines: dict[tuple[str, ...], list[str]] = {}
        for name in (name for name in (*QUANTITIES, *NORM_NAMES, "nothing") if name in cases[case]):
            verdicts = tuple(cases[case][name].get(n, _ABSENT) for n in sizes)
            lines.setdefault(verdicts, []).append(NORM_NAMES.get(name, name))
        table += [[*case, ", ".join(names), *verdicts] for verdicts, names in lines.items()]
    return table


def legend(table: Sequence[Sequence[str]]) -> str:
    """Explain those cells of a grid that are not "ok"."""
    cells = {cell for line in table[1:] for cell in line[3:]}
    return " ".join(text for cell, text in _MEANINGS.items() if text and cell in cells - {"FAIL"})


def grid_text(table: Sequence[Sequence[str]]) -> str:
    """Write a grid. With many sizes each takes one character, and neighbours share one if need be."""
    header, *body = table
    count = len(header) - 3
    if count <= _MOST_SIZES:
        return table_text(header, body)
    width = -(-count // _MOST_MARKS)
    lines = []
    for line in body:
        worst = (min(line[i : i + width], key=list(_MEANINGS).index) for i in range(3, len(line), width))
        lines.append([*line[:3], "".join(_MARKS.get(cell, cell) for cell in worst)])
    return table_text(
        [*header[:3], f"{count} sizes from {header[3]} to {header[-1]} (. is ok, F fails)"], lines
    )


def side_by_side(rows: Sequence[BackendRow], truth: Truth, in_full: bool) -> list[list[str]]:
    """Tabulate the truth and each backend's correct digits. Unless `in_full`, only the largest n is shown."""
    backends = list(dict.fromkeys(row.backend for row in rows))
    order = (*QUANTITIES, *NORM_NAMES)
    lines: dict[tuple[str, str, int, str, int], dict[str, BackendRow]] = {}
    for row in rows:
        origin = origin_of(row)
        for name, passed in verdicts_of(row).items() if row.quantity != "nodes" else ():
            line = lines.setdefault((*case_of(row), row.n, name, origin.strips if origin else 0), {})
            if row.backend not in line or not passed:
                line[row.backend] = row
    keys = sorted(lines, key=lambda key: (case_order(key[:2]), key[2], order.index(key[3])))
    if not in_full:
        norm = next((name for name in ("l2", "linf", "l1") if any(key[3] == name for key in keys)), "")
        shown = sorted(
            (key for key in keys if key[3] in (norm, "coefficients")), key=lambda key: len(lines[key])
        )
        largest = set({(key[0], key[1], key[3]): key for key in shown}.values())
        keys = [key for key in keys if key in largest]
    table = [["function", "nodes", "n", "quantity", "true value", *backends]]
    for key in keys:
        function, family, n, name, _ = key
        measures = {
            backend: next(measure for measure in truth.measures(row) if measure.name == name)
            for backend, row in lines[key].items()
        }
        cells = [
            _digits(measures[backend], in_full) if backend in measures else _ABSENT for backend in backends
        ]
        table.append(
            [function, family, str(n), NORM_NAMES.get(name, name), next(iter(measures.values())).true, *cells]
        )
    return table


def _digits(measure: Measure, in_full: bool) -> str:
    digits = measure.digits + ("*" if measure.departure else "") + ("" if measure.passed else " FAIL")
    return f"{measure.yours} ({digits})" if in_full and measure.yours else digits
