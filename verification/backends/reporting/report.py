"""The result of checking whole backends: as a screen of text, CSV, JSON, figures and a page."""

from __future__ import annotations

import json
import os
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mpinterp import InputError
from mpinterp.toolkit import csv_text, isolated, save_figure, table_text
from verification.backends import advice, report_folder
from verification.backends.ledger import Omission, summarised
from verification.backends.reporting import paragraphs, tables
from verification.backends.reporting.figures import figure_of_digits, figure_of_norm
from verification.backends.reporting.paragraphs import Paragraphs
from verification.backends.reporting.rows import BackendRow, Truth, by_backend, verdicts_of
from verification.reports import page, rendering
from verification.reports.report import VerificationError, account_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CAUSES = 8
_MOST_OMISSIONS = 20  # on a terminal
_MOST_IGNORED = 12


def figure_names(norms: Iterable[str]) -> list[str]:
    """Return the figures of a report that has these norms."""
    present = set(norms)
    return [name for name in ("l2", "linf", "l1") if name in present] or ["digits"]


def _listed(names: list[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")


@isolated
@dataclass(frozen=True, eq=False, repr=False)
class BackendReport:
    """The verdict on one or several whole implementations; `print` it. It is true if it `passed`.

    Attributes
    ----------
    rows
        A `BackendRow` for each thing that was checked.
    unused
        A sentence for each thing that could not be checked, with the flag that settles it. Files that hold no
        results, such as source code, are listed too, and leave a pass conclusive.

    Examples
    --------
    >>> from verification import check_backend
    >>> check_backend([{"x": [2.0, -2.0, 0.0, 1.0]}]).rows[0].nodes
    'fast-leja'
    """

    rows: tuple[BackendRow, ...]
    unused: tuple[str, ...]
    _omissions: tuple[Omission, ...] = ()
    _ignored: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every row passed."""
        return all(row.report.passed for row in self.rows)

    @property
    def conclusive(self) -> bool:
        """Whether no number was left unchecked, and no pass is inconclusive."""
        return not self._unchecked and all(row.report.conclusive for row in self.rows if row.report.passed)

    @property
    def cause_kinds(self) -> tuple[str, ...]:
        """The kinds of the causes that were found, each once, from the earliest stage to the last."""
        faults = (fault for rows in by_backend(self.rows).values() for fault in paragraphs.faults_of(rows))
        return tuple(dict.fromkeys(fault.kind for fault in faults if fault.kind))

    @cached_property
    def _truth(self) -> Truth:
        return Truth(self.rows)

    @cached_property
    def _unchecked(self) -> list[Omission]:
        return [omission for omission in self._omissions if not omission.is_harmless]

    def _headline(self) -> str:
        failing = sum(not row.report for row in self.rows)
        count = (
            f"{failing} of {len(self.rows)} checks fail" if failing else f"all {len(self.rows)} checks pass"
        )
        count = count if len(self.rows) > 1 else f"the one check {'fails' if failing else 'passes'}"
        names = [
            f"{name} in {' and '.join(dict.fromkeys(str(row.report.format) for row in rows))}"
            for name, rows in by_backend(self.rows).items()
        ]
        verdict = rendering.verdict(self.passed, self.conclusive)
        if not self._unchecked:
            return f"{verdict}: {count}, for {'; '.join(names)}."
        verdict = "PASS, BUT INCOMPLETE" if self.passed else verdict
        return f"{verdict}: {count}, for {'; '.join(names)}. Some numbers were not checked."

    def _left_out(self, in_full: bool) -> Paragraphs:
        """Say what was not checked, what was ignored, and which files hold no results."""
        reasons = list(map(str, self._unchecked)) if in_full else summarised(self._unchecked, _MOST_OMISSIONS)
        lists = {
            "ignored": list(self._ignored),
            "no results": [omission.file for omission in self._omissions if omission.is_harmless],
        }
        found = [("NOT CHECKED", reason) for reason in reasons]
        found += [("", text) for text in advice.choices(reasons)]
        return found + [
            (label, _listed(names, len(names) if in_full else _MOST_IGNORED))
            for label, names in lists.items()
            if names
        ]

    def raise_if_failed(self) -> None:
        """Make the check a test: raise `VerificationError`, with the summary, unless every row passed.

        A pass that is incomplete raises nothing, so a test should also assert `conclusive`.
        """
        __tracebackhide__ = True
        for row in self.rows:
            if not row.report:
                raise VerificationError(row.report, str(self))

    def to_csv(self) -> str:
        """Return CSV with a line for each norm and for each other row: the verdict and the correct digits."""
        header = "backend function nodes n quantity norm format verdict yours true digits cause_kinds differs"
        lines = []
        for row in self.rows:
            report = row.report
            case = [row.backend, row.function or "", row.nodes or "", row.n, row.quantity]
            for measure in self._truth.measures(row):
                norm = measure.name if row.quantity == "norms" else ""
                verdict = rendering.verdict(measure.passed, report.conclusive)
                kinds = "" if measure.passed else " ".join(report.cause_kinds)
                numbers = [measure.yours, measure.true, measure.digits]
                lines.append([*case, norm, report.format.name, verdict, *numbers, kinds, measure.departure])
        return csv_text(header.split(), lines)

    def to_json(self) -> str:
        """Return the verdict, the causes and every row as JSON. Floating-point numbers are strings."""

        def fields(item: object, names: str) -> dict[str, Any]:
            return {name: getattr(item, name) for name in names.split()}

        rows = []
        for row in self.rows:
            report = row.report
            measures = {
                measure.name: fields(measure, "yours true digits passed") | {"differs": measure.departure}
                for measure in self._truth.measures(row)
            }
            rows.append(
                fields(row, "backend function nodes n quantity")
                | fields(report, "passed conclusive cause_kinds causes warnings")
                | {"notes": account_of(report).notes, "format": report.format.name}
                | {"reference": report.question, "measures": measures}
            )
        account = {
            "complete": not self._unchecked,
            "checked": paragraphs.counts(self.rows),
            "ignored": self._ignored,
        }
        verdict = fields(self, "passed conclusive cause_kinds unused")
        return json.dumps(verdict | account | {"summary": self._headline(), "rows": rows}, indent=1)

    def _figure_names(self) -> list[str]:
        """Return the norms that were checked, those with failures first; or else "digits"."""
        verdicts = [pair for row in self.rows for pair in verdicts_of(row).items()]
        failing = {name for name, passed in verdicts if not passed}
        return sorted(figure_names(name for name, _ in verdicts), key=lambda name: name not in failing)

    def _figure(self, name: str) -> Figure:
        if name == "digits":
            return figure_of_digits(self.rows, self._truth)
        return figure_of_norm(self.rows, self._truth, name)

    def plot(self, path: str | os.PathLike[str] | None = None, norm: str | None = None) -> Figure:
        """Draw your errors over the true curves, with the failing points marked.

        `path` is a .png, .pdf or .svg file; without it the figure is only returned. `norm` is "l1", "l2" or
        "linf", and by default one that fails. Without any norms, the correct digits are drawn.
        """
        names = self._figure_names()
        norms = [name for name in names if name != "digits"]
        if norm is not None and norm not in norms:
            raise InputError(
                f"there is no norm {norm!r} to draw; the backend has {', '.join(norms) or 'none'}"
            )
        figure = self._figure(norm or names[0])
        if path is not None:
            save_figure(figure, path)
        return figure

    def _page(self, figures: dict[str, Figure]) -> str:
        parts = [page.verdict(self._headline(), self.passed, self.conclusive)]
        parts.append(page.definitions(self._left_out(in_full=True)))
        backends = by_backend(self.rows)
        for name, rows in sorted(backends.items(), key=lambda item: all(row.report for row in item[1])):
            grid = tables.grid(rows, self._truth)
            remarks = paragraphs.remark_paragraphs(rows, self._truth)
            texts = [*paragraphs.checked_paragraphs(rows), *paragraphs.fault_paragraphs(rows), *remarks]
            parts += [
                page.heading(name),
                page.definitions(texts),
                page.grid(grid),
                page.paragraph(tables.legend(grid)),
            ]
        parts += [page.figure(figure, f"a figure of {name} against n") for name, figure in figures.items()]
        faults = [fault for rows in backends.values() for fault in paragraphs.faults_of(rows)]
        for row in (fault.rows[0] for fault in faults[:_MOST_CAUSES]):
            title = f"{row.backend}: the {row.quantity} of {paragraphs.where([row])}"
            parts += [page.heading(title), page.code(str(row.report))]
        parts += [page.heading("Your numbers beside the truth"), page.paragraph(tables.SIDE_BY_SIDE)]
        parts.append(page.grid(tables.side_by_side(self.rows, self._truth, in_full=True)))
        return page.document(report_folder.TITLE, parts)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.csv, each figure as .png and .pdf, and report.html, which needs no other file.

        An earlier report in the folder is replaced. If any other file would be, that is an `InputError`.
        """
        names = self._figure_names()
        report_folder.require_report_folder(folder, names)
        figures = {name: self._figure(name) for name in names}
        report_folder.write_report(folder, self.to_csv(), figures, self._page(figures))

    def __bool__(self) -> bool:
        return self.passed

    def _lines_of(
        self,
        rows: list[BackendRow],
    ) -> list[str]:
        grid = tables.grid(rows, self._truth)
        lines = [textwrap.indent(tables.grid_text(grid), "  ")]
        lines += textwrap.wrap(tables.legend(grid), 120, initial_indent="  ", subsequent_indent="  ")
        faults = paragraphs.fault_paragraphs(rows)
        if faults[2 * _MOST_CAUSES :]:
            faults[2 * _MOST_CAUSES :] = [("", "There are more causes; --json lists those of every row.")]
        remarks = paragraphs.remark_paragraphs(rows, self._truth)
        return lines + rendering.labelled([*paragraphs.checked_paragraphs(rows), *faults, *remarks])

    def __repr__(self) -> str:
        lines = [textwrap.fill(self._headline(), 120)]
        backends = by_backend(self.rows)
        for name, rows in backends.items():
            if len(backends) > 1:
                failing = sum(not row.report for row in rows)
                lines += [
                    "",
                    f"{name}: {f'{failing} of {len(rows)} checks fail' if failing else 'every check passes'}",
                ]
            lines += self._lines_of(rows)
        if len(backends) > 1:
            header, *body = tables.side_by_side(self.rows, self._truth, in_full=False)
            lines += ["", table_text(header, body), textwrap.fill(tables.SIDE_BY_SIDE, 110)] if body else []
        return "\n".join([*lines, *rendering.labelled(self._left_out(in_full=False))])
