"""The result of checking whole backends: as a screen of text, a table, figures and a page."""

from __future__ import annotations

import json
import os
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mpinterp import InputError
from mpinterp.toolkit import (
    csv_text,
    decimal_text,
    isolated,
    log2_modulus,
    new_figure,
    norms_figure,
    save_figure,
    table_text,
    write_file,
)
from mpinterp.typing import Exact
from verification.reports import page, rendering
from verification.reports.entries import LOG10_2
from verification.reports.rendering import true_text
from verification.reports.report import Report, VerificationError, account_of
from verification.verdict import CoarsePrint

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUANTITIES = {"nodes": "N", "coefficients": "C", "values": "V", "norms": "E"}  # in the order of the work
_LEGEND = (
    "ok: all pass. Failing: N nodes, C coefficients, V values, E error norms. ?: a pass is inconclusive."
)
_MOST_SIZES = 14  # columns of the grid; more sizes take one character each
_MOST_CAUSES = 8
_MOST_UNUSED = 8
_TELLING_TEXT = 70  # characters of a cause that tell it from others
_SAME_TRUTH = -20  # log2 of the relative difference within which two backends have the same true norm
_FOLLOWS = "an earlier stage of the same case is wrong too, so mend that first"
_SIDE_BY_SIDE = (
    "Correct digits: of a norm against its own size, and of the coefficients against the largest sample. "
    "floor: the true norm is below the format's rounding errors. *: this code's nodes or grid differ, "
    "and so does its true norm."
)


@isolated
@dataclass(frozen=True, eq=False)
class BackendRow:
    """One thing that was checked.

    Attributes
    ----------
    backend
        The name of its file or folder.
    function, nodes, n
        The case: the function, the node family and the number of nodes. The function of a row of nodes is
        None, and so is a name that is not known.
    quantity
        "nodes", "coefficients", "values" or "norms".
    report
        The `Report` of that check.
    """

    backend: str
    function: str | None
    nodes: str | None
    n: int
    quantity: str
    report: Report


class _GroupedCause(NamedTuple):
    """One cause, or the lack of one, with all the rows that have it."""

    kind: str
    text: str
    rows: list[BackendRow]


def _case(row: BackendRow) -> tuple[str, str]:
    return row.function or (
        "(nodes)" if row.quantity == "nodes" else "(your samples)"
    ), row.nodes or "(other)"


def _where(rows: Sequence[BackendRow]) -> str:
    """Say in a few words which rows these are."""
    functions = ", ".join(dict.fromkeys(row.function for row in rows if row.function))
    families = " and ".join(dict.fromkeys(row.nodes or "other" for row in rows))
    sizes = sorted({row.n for row in rows})
    listed = ", ".join(map(str, sizes)) if len(sizes) <= 5 else f"{sizes[0]} to {sizes[-1]}"
    return f"{functions + ' on ' if functions else ''}{families} nodes, n = {listed}"


def _faults(rows: Sequence[BackendRow]) -> list[_GroupedCause]:
    """Gather the failing rows of one backend by their causes, the earliest stage first."""
    stages = list(QUANTITIES)
    failing = sorted(
        (row for row in rows if not row.report), key=lambda row: (stages.index(row.quantity), row.n)
    )
    faults: dict[tuple[str, str], _GroupedCause] = {}
    for row in failing:
        causes = list(zip(row.report.cause_kinds, row.report.causes))
        has_earlier = any(
            (other.nodes, other.n) == (row.nodes, row.n)
            and other.function in (None, row.function)
            and stages.index(other.quantity) < stages.index(row.quantity)
            for other in failing
        )
        if not causes and has_earlier:
            causes = [("", _FOLLOWS)]
        elif not causes:
            account = account_of(row.report)
            example = " ".join([account.summary, *account.evidence[:1]])
            causes = [("", f"unknown. In the first of these rows, {example}")]
        for kind, text in causes:
            # The same fault has other numbers in each row, and the first row's text stands for all.
            wording = text
            if row.quantity != "norms" and not text.startswith("another function"):
                wording = re.sub(r"[-+]?\d[\d.e+-]*|,| and | more", "", text).replace(" ", "")[:_TELLING_TEXT]
            is_unknown = text.startswith("unknown")
            key = (kind, row.quantity if is_unknown else wording)
            faults.setdefault(key, _GroupedCause(kind, text, [])).rows.append(row)
    return list(faults.values())


def _fault_paragraphs(rows: Sequence[BackendRow]) -> list[tuple[str, str]]:
    paragraphs = []
    for kind, text, own in _faults(rows):
        quantities = " and ".join(dict.fromkeys(row.quantity for row in own))
        paragraphs.append(("cause", f"[{kind}] {text}" if kind else text))
        paragraphs.append(
            ("  seen in", f"the {quantities} of {len(own)} row{'s' if own[1:] else ''}: {_where(own)}")
        )
    return paragraphs


def _warnings(rows: Sequence[BackendRow]) -> list[tuple[str, str]]:
    """Say once each what weakens the verdicts, and which nodes were taken for rows of norms."""
    paragraphs = []
    coarse = [warning for row in rows for warning in row.report.warnings if isinstance(warning, CoarsePrint)]
    if coarse:
        paragraphs.append(
            (
                "WARNING",
                f"in {len(coarse)} rows the print is too coarse for small faults to show. In the "
                f"first, {coarse[0]}",
            )
        )
    if doubtful := [row for row in rows if row.report.passed and not row.report.conclusive]:
        paragraphs.append(
            (
                "WARNING",
                f"{len(doubtful)} passes are inconclusive, since the problem is ill-conditioned: "
                f"{_where(doubtful)}",
            )
        )
    if mirrored := [row for row in rows if "mirror image" in row.report.question and row.report]:
        sizes = ", ".join(map(str, sorted({row.n for row in mirrored})[:_MOST_SIZES]))
        text = f"at n = {sizes}, the norms are those on the mirror image of our Leja points"
        paragraphs.append(("note", f"{text}, which another rule for ties gives. That is no fault"))
    return paragraphs


def _cell(rows: Sequence[BackendRow]) -> str:
    failing = "".join(
        letter for q, letter in QUANTITIES.items() if any(r.quantity == q and not r.report for r in rows)
    )
    if failing or not rows:
        return failing
    return "ok" if all(row.report.conclusive for row in rows) else "?"


def _grid(rows: Sequence[BackendRow]) -> list[list[str]]:
    """Tabulate one backend's verdicts by function, family and n. The first row is the header."""
    cases: dict[tuple[str, str], dict[int, list[BackendRow]]] = {}
    for row in rows:
        cases.setdefault(_case(row), {}).setdefault(row.n, []).append(row)
    sizes = sorted({row.n for row in rows})
    body = [[*case, *(_cell(cases[case].get(n, ())) for n in sizes)] for case in sorted(cases)]
    return [["function", "nodes", f"n = {sizes[0]}", *map(str, sizes[1:])], *body]


def _grid_text(rows: Sequence[BackendRow]) -> str:
    """Write the grid. With many sizes each takes one character, and neighbours share one if need be."""
    header, *body = _grid(rows)
    count = len(header) - 2
    if count <= _MOST_SIZES:
        return table_text(header, body)
    width = -(-count // 70)
    lines = []
    for function, family, *cells in body:
        merged = ("".join(cells[i : i + width]) for i in range(0, count, width))
        marks = "".join(next((c for c in "NCVE?" if c in cell), "." if cell else " ") for cell in merged)
        lines.append([function, family, marks])
    return table_text([*header[:2], f"{count} sizes from {header[2]} to {header[-1]} (a dot is ok)"], lines)


class _Measure(NamedTuple):
    """One number of a row, or all its entries together, as text."""

    name: str
    yours: str
    true: str
    digits: str
    passed: bool
    exact: Exact = None


def _measures(row: BackendRow) -> list[_Measure]:
    report = row.report
    account = account_of(report)
    entries, format = account.entries, report.format
    if row.quantity != "norms":
        return [
            _Measure(
                row.quantity, "", "", f"{min(report.digits, format.precision * LOG10_2):.1f}", report.passed
            )
        ]
    measures = []
    for i, (name, true) in enumerate(zip(account.layout.names, entries.expected)):
        digits = (
            np.clip((log2_modulus(true) - entries.log2_error[i]) if true else 0, 0, format.precision)
            * LOG10_2
        )
        passed = bool(entries.log2_excess[i] <= 0)
        is_at_floor = passed and entries.log2_allowed[i] >= log2_modulus(true)
        texts = (
            decimal_text(entries.got[i], format.digits),
            true_text(true, format.digits, account.layout.log2_resolution),
        )
        measures.append(_Measure(name, *texts, "floor" if is_at_floor else f"{digits:.1f}", passed, true))
    return measures


def _side_by_side(rows: Sequence[BackendRow], in_full: bool) -> list[list[str]]:
    """Tabulate the truth and each backend's correct digits. Unless `in_full`, only the largest n is shown."""
    backends = list(dict.fromkeys(row.backend for row in rows))
    lines: dict[tuple[str, str, int, str], dict[str, _Measure]] = {}
    for row in sorted(rows, key=lambda row: -row.report.format.precision):  # the widest knows the truth best
        if row.quantity != "nodes":
            for measure in _measures(row):
                lines.setdefault((*_case(row), row.n, measure.name), {}).setdefault(row.backend, measure)
    keys = sorted(lines)
    if not in_full:
        norm = next((name for name in ("l2", "linf", "l1") if any(key[3] == name for key in keys)), "")
        shown = sorted(
            (key for key in keys if key[3] in (norm, "coefficients")), key=lambda key: len(lines[key])
        )
        keys = sorted({(key[0], key[1], key[3]): key for key in shown}.values())
    table = [["function", "nodes", "n", "quantity", "true value", *backends]]
    for key in keys:
        first = next(iter(lines[key].values()))
        cells = []
        for backend in backends:
            if backend not in lines[key]:
                cells.append("")
                continue
            measure = lines[key][backend]
            is_comparable = first.exact and measure.exact and "floor" not in (first.digits, measure.digits)
            differs = is_comparable and log2_modulus(measure.exact / first.exact - 1) > _SAME_TRUTH
            digits = measure.digits + ("*" if differs else "") + ("" if measure.passed else " FAIL")
            cells.append(f"{measure.yours} ({digits})" if in_full and measure.yours else digits)
        table.append([key[0], key[1], str(key[2]), key[3], first.true, *cells])
    return table


def _digits_figure(rows: Sequence[BackendRow]) -> Figure:
    """Draw the correct digits against n, for backends that report no norms."""
    figure, (axes,) = new_figure()
    series: dict[str, list[BackendRow]] = {}
    for row in rows:
        series.setdefault(f"{row.backend}: {row.quantity}".replace("$", r"\$"), []).append(row)
    if failing := [row for row in rows if not row.report]:
        series["fails the check"] = failing
    for rank, (name, own) in enumerate(series.items()):
        style: dict[str, Any] = (
            {"marker": "x", "color": "C3"}
            if own is failing
            else {"marker": "osD^vph"[rank % 7], "fillstyle": "none"}
        )
        digits = [float(_measures(row)[0].digits.replace("floor", "nan")) for row in own]
        axes.plot([row.n for row in own], digits, linestyle="", markersize=8, label=name, **style)
    axes.set(xscale="log", xlabel="nodes n", ylabel="correct digits, relative to the size of the data")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@isolated
@dataclass(frozen=True, eq=False, repr=False)
class BackendReport:
    """The verdict on one or several whole implementations; `print` it. It is true if it `passed`.

    Attributes
    ----------
    rows
        A `BackendRow` for each thing that was checked.
    unused
        A sentence for each file or line that was not used, which says why.

    Examples
    --------
    >>> from verification import check_backend
    >>> check_backend([{"x": [2.0, -2.0, 0.0, 1.0]}]).rows[0].nodes
    'fast-leja'
    """

    rows: tuple[BackendRow, ...]
    unused: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether every row passed."""
        return all(row.report.passed for row in self.rows)

    @property
    def conclusive(self) -> bool:
        """Whether no pass is inconclusive."""
        return all(row.report.conclusive for row in self.rows if row.report.passed)

    @property
    def cause_kinds(self) -> tuple[str, ...]:
        """The kinds of the causes that were found, each once, from the earliest stage to the last."""
        return tuple(
            dict.fromkeys(
                fault.kind for rows in self._backends().values() for fault in _faults(rows) if fault.kind
            )
        )

    def _backends(self) -> dict[str, list[BackendRow]]:
        backends: dict[str, list[BackendRow]] = {}
        for row in self.rows:
            backends.setdefault(row.backend, []).append(row)
        return backends

    def _headline(self) -> str:
        failing = sum(not row.report for row in self.rows)
        count = (
            f"{failing} of {len(self.rows)} checks fail" if failing else f"all {len(self.rows)} checks pass"
        )
        count = count if len(self.rows) > 1 else f"the one check {'fails' if failing else 'passes'}"
        names = []
        for name, rows in self._backends().items():
            names.append(f"{name} in {' and '.join(dict.fromkeys(str(row.report.format) for row in rows))}")
        unused = f" {len(self.unused)} files or lines were not used." if self.unused[1:] else ""
        return f"{rendering.verdict(self.passed, self.conclusive)}: {count}, for {'; '.join(names)}.{unused}"

    def raise_if_failed(self) -> None:
        """Make the check a test: raise `VerificationError`, with the summary, unless every row passed."""
        __tracebackhide__ = True
        for row in self.rows:
            if not row.report:
                raise VerificationError(row.report, str(self))

    def _records(self) -> list[dict[str, Any]]:
        records = []
        for row in self.rows:
            report = row.report
            case = {"backend": row.backend, "function": row.function, "nodes": row.nodes, "n": row.n}
            for measure in _measures(row):
                records.append(
                    case
                    | {"quantity": row.quantity, "norm": measure.name if row.quantity == "norms" else None}
                    | {
                        "format": report.format.name,
                        "verdict": rendering.verdict(measure.passed, report.conclusive),
                    }
                    | {"yours": measure.yours, "true": measure.true, "digits": measure.digits}
                    | {"cause_kinds": "" if measure.passed else " ".join(report.cause_kinds)}
                )
        return records

    def to_csv(self) -> str:
        """Return CSV with a line for each norm and for each other row: the verdict and the correct digits."""
        records = self._records()
        return csv_text(list(records[0]), [["" if v is None else v for v in r.values()] for r in records])

    def to_json(self) -> str:
        """Return the verdict, the causes and every row as JSON. Floating-point numbers are strings."""
        rows = []
        for row in self.rows:
            report = row.report
            fields = {name: value for name, value in vars(row).items() if name != "report"}
            fields |= {
                name: getattr(report, name)
                for name in ("passed", "conclusive", "cause_kinds", "causes", "warnings")
            }
            measures = {
                m.name: {"yours": m.yours, "true": m.true, "digits": m.digits} for m in _measures(row)
            }
            rows.append(
                fields | {"format": report.format.name, "reference": report.question, "measures": measures}
            )
        verdict = {name: getattr(self, name) for name in ("passed", "conclusive", "cause_kinds", "unused")}
        return json.dumps(verdict | {"summary": self._headline(), "rows": rows}, indent=1)

    def _norms(self) -> list[str]:
        """Return the norms that were checked, those with failures first."""
        measures = [measure for row in self.rows if row.quantity == "norms" for measure in _measures(row)]
        names = [name for name in ("l2", "linf", "l1") if any(measure.name == name for measure in measures)]
        return sorted(names, key=lambda name: all(m.passed for m in measures if m.name == name))

    def plot(self, path: str | os.PathLike[str] | None = None, norm: str | None = None) -> Figure:
        """Draw your errors over the true curves, with the failing points marked.

        `path` is a .png, .pdf or .svg file; without it the figure is only returned. `norm` is "l1", "l2" or
        "linf", and by default one that fails. Without any norms, the correct digits are drawn.
        """
        norms = self._norms()
        if norm is not None and norm not in norms:
            raise InputError(
                f"there is no norm {norm!r} to draw; the backend has {', '.join(norms) or 'none'}"
            )
        if norms:
            norm = norm or norms[0]
            points = []
            for row in (row for row in self.rows if row.quantity == "norms"):
                case = dict(zip(("function", "nodes"), _case(row)), n=row.n)
                for measure in (measure for measure in _measures(row) if measure.name == norm):
                    points.append(case | {"curve": row.backend, norm: measure.true})
                    failing = () if measure.passed else (norm,)
                    points.append(case | {"format": row.backend, norm: measure.yours, "failing": failing})
            figure = norms_figure(points, norm)
        else:
            figure = _digits_figure(self.rows)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _page(self, figures: dict[str, Figure]) -> str:
        parts = [page.verdict(self._headline(), self.passed)]
        for name, rows in sorted(
            self._backends().items(), key=lambda item: all(row.report for row in item[1])
        ):
            parts.append(page.heading(name))
            parts += [page.definitions([*_fault_paragraphs(rows), *_warnings(rows)]), page.grid(_grid(rows))]
        parts.append(page.paragraph(_LEGEND))
        parts += [page.figure(figure, f"the figure {name}") for name, figure in figures.items()]
        faults = [fault for rows in self._backends().values() for fault in _faults(rows)]
        for row in (fault.rows[0] for fault in faults[:_MOST_CAUSES]):
            parts += [
                page.heading(f"{row.backend}: the {row.quantity} of {_where([row])}"),
                page.code(str(row.report)),
            ]
        parts += [page.heading("Your numbers beside the truth"), page.paragraph(_SIDE_BY_SIDE)]
        parts.append(page.grid(_side_by_side(self.rows, in_full=True)))
        if self.unused:
            parts += [page.heading("Not used"), *map(page.paragraph, self.unused)]
        return page.document("mpinterp: backend report", parts)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.csv, each figure as .png and .pdf, and report.html, which needs no other file."""
        require_report_folder(folder)
        figures = {norm: self.plot(norm=norm) for norm in self._norms()} or {"digits": self.plot()}
        write_file(Path(folder, "results.csv"), self.to_csv())
        for (name, figure), suffix in product(figures.items(), ("png", "pdf")):
            save_figure(figure, Path(folder, f"{name}.{suffix}"))
        write_file(Path(folder, "report.html"), self._page(figures))

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [textwrap.fill(self._headline(), 120)]
        backends = self._backends()
        for name, rows in backends.items():
            if len(backends) > 1:
                failing = sum(not row.report for row in rows)
                lines += [
                    "",
                    f"{name}: {f'{failing} of {len(rows)} fail' if failing else f'all {len(rows)} pass'}",
                ]
            if len(backends) == 1 or not all(row.report for row in rows):
                lines += [
                    textwrap.indent(_grid_text(rows), "  "),
                    *([f"  {_LEGEND}"] if not all(r.report.conclusive and r.report for r in rows) else []),
                ]
            faults = _fault_paragraphs(rows)
            if len(faults) > 2 * _MOST_CAUSES:
                faults[2 * _MOST_CAUSES :] = [("", "There are more causes; --json lists those of every row.")]
            lines += rendering.labelled([*faults, *_warnings(rows)])
        if len(backends) > 1:
            header, *body = _side_by_side(self.rows, in_full=False)
            lines += ["", table_text(header, body), textwrap.fill(_SIDE_BY_SIDE, 110)] if body else []
        unused = [("not used", reason) for reason in self.unused[:_MOST_UNUSED]]
        if len(self.unused) > _MOST_UNUSED:
            unused.append(
                ("not used", f"{len(self.unused) - _MOST_UNUSED} more, which --json and the page list")
            )
        return "\n".join([*lines, *rendering.labelled(unused)])


def require_report_folder(folder: str | os.PathLike[str]) -> None:
    """Make the folder for a report, unless that would replace a results.csv which is not a report's."""
    results = Path(folder, "results.csv")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        is_foreign = results.exists() and not results.read_bytes().startswith(
            b"backend,function,nodes,n,quantity,"
        )
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    if is_foreign:
        raise InputError(f"{results} is not a report of ours, and would be replaced; name another folder")
