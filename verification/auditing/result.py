"""The result of an audit, and its summary as text and as JSON."""

from __future__ import annotations

import json
import os
import textwrap
from dataclasses import asdict, dataclass

from mpinterp import Format
from mpinterp.toolkit import isolated, table_text, write_file
from verification.auditing.counterexample import Counterexample
from verification.auditing.step import Digits, Limit
from verification.reports import page, plots
from verification.reports.rendering import labelled
from verification.reports.report import VerificationError, account_of

_MOST_ROWS = 12  # of a counterexample, on a terminal
_MOST_TEST_LINES = 30
_DIGITS = "Correct digits of the interpolant, for a function with a cusp on Leja-ordered Chebyshev nodes:"
_NO_CAUSE = "unknown: no known fault gives these numbers"


@isolated
@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """The verdict on a whole code; `print` it. It is true if it `passed`.

    Attributes
    ----------
    codes
        The name of the code for each step that was audited.
    format, seed
        The floating-point format, and the seed of the battery.
    problems, largest
        How many problems were passed, and the most nodes among them.
    counterexample
        The simplest input found on which the code is wrong, or None.
    limits
        Where a correct code stops working: each has `step`, `name`, `works`, `nodes` and `text`.
    digits
        For growing `n`, the digits that the code keeps (`yours`) and that a good code keeps (`good`).
    warnings
        What weakens the verdict, such as a program that prints too few digits.
    call
        How the function was called, as a lambda in its language; a line for each. None for a program.
    conclusive
        False if the code passed, but is so slow that much of the battery was left out.

    Examples
    --------
    >>> from verification import audit
    >>> audit(coefficients=lambda x, y: y, max_nodes=3).passed
    False
    """

    codes: dict[str, str]
    format: Format
    seed: int
    problems: int
    largest: int
    counterexample: Counterexample | None
    limits: tuple[Limit, ...]
    digits: tuple[Digits, ...]
    warnings: tuple[str, ...]
    call: str | None = None
    conclusive: bool = True
    _unit: str = "node"
    _caveats: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether the code passed every problem of the battery. Limits do not count."""
        return self.counterexample is None

    def raise_if_failed(self) -> None:
        """Make the audit a test: raise `VerificationError`, with the summary, unless it passed.

        >>> from verification import audit
        >>> audit(coefficients=lambda x, y: y, max_nodes=3).raise_if_failed()
        Traceback (most recent call last):
        verification.reports.report.VerificationError: FAIL: ...
        """
        __tracebackhide__ = True
        if self.counterexample is not None:
            raise VerificationError(self.counterexample.report, str(self))

    def _headline(self) -> str:
        if self.counterexample is None:
            names = " and ".join(self.codes.values())
            verdict = "PASS" if self.conclusive else "PASS, BUT INCONCLUSIVE"
            reach = f"on up to {self.largest} {self._unit}s in {self.format}"
            return " ".join(
                [f"{verdict}: {names} passed all {self.problems} problems, {reach}.", *self._caveats]
            )
        return self.counterexample.headline(self.format)

    def _findings(self) -> list[tuple[str, str]]:
        found = [("WARNING", warning) for warning in self.warnings]
        if self.counterexample is not None:
            report = self.counterexample.report
            causes = [f"[{kind}] {cause}" for kind, cause in zip(report.cause_kinds, report.causes)]
            found += [("cause", cause) for cause in causes or [_NO_CAUSE]]
            if not causes and (evidence := account_of(report).evidence):
                found.append(("evidence", "; ".join(evidence)))
        return [*found, ("called as", self.call)] if self.call else found

    def _limit_name(self, limit: Limit) -> str:
        return f"{limit.name} ({limit.step})" if len(self.codes) > 1 else limit.name

    def _digit_rows(self) -> list[list[str]]:
        rows = [[row.step, str(row.n), f"{row.yours:.1f}", f"{row.good:.1f}"] for row in self.digits]
        return [["step", "nodes", "your code", "a good code"], *rows]

    def to_json(self) -> str:
        """Return the whole result as JSON. The counterexample's floating-point numbers are strings.

        >>> from verification import audit
        >>> json.loads(audit(coefficients=lambda x, y: y, max_nodes=3).to_json())["passed"]
        False
        """
        example = self.counterexample
        document = {
            "passed": self.passed,
            "conclusive": self.conclusive,
            "summary": self._headline(),
            "codes": self.codes,
            "call": self.call,
            "format": self.format.name,
            "seed": self.seed,
            "problems": self.problems,
            "largest": self.largest,
            "warnings": self.warnings,
            "limits": [asdict(limit) for limit in self.limits],
            "digits": [row._asdict() for row in self.digits],
            "counterexample": None,
        }
        if example is not None:
            document["counterexample"] = example.document() | {"report": json.loads(example.report.to_json())}
        return json.dumps(document, indent=1)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return one page that needs no other file, with the counterexample and the plots.

        Parameters
        ----------
        path
            Where to write the page. Without it, the page is only returned.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> from verification import audit
        >>> "FAIL" in audit(coefficients=lambda x, y: y, max_nodes=3).to_html()
        True
        """
        parts = [page.verdict(self._headline(), self.passed), page.definitions(self._findings())]
        if (example := self.counterexample) is not None:
            parts += [page.heading("The smallest failing input"), page.table(example.table)]
            parts += [page.heading("A test to paste"), page.code(example.test)]
            if "yours" in example.table[0]:
                parts += [
                    page.heading("The check on this input"),
                    page.figure(example.report.plot(), "errors by index"),
                ]
                parts.append(page.code(str(example.report)))
        if self.limits:
            parts += [page.heading("Limits"), page.paragraph("These do not fail the audit.")]
            parts.append(page.definitions([(self._limit_name(limit), limit.text) for limit in self.limits]))
        if self.digits:
            parts += [page.heading("Digits kept"), page.paragraph(_DIGITS)]
            parts += [
                page.figure(plots.digits_kept(self.digits), "digits against nodes"),
                page.table(self._digit_rows()),
            ]
        parts.append(page.paragraph(f"Seed {self.seed}; {self.problems} problems passed."))
        text = page.document("mpinterp audit", parts)
        if path is not None:
            write_file(path, text)
        return text

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        findings = self._findings()[: -1 if self.call else None]
        lines = [self._headline(), *labelled(findings)]
        lines += [f"  called as     {call}" for call in (self.call or "").splitlines()]  # never wrapped
        if (example := self.counterexample) is not None:
            header, *rows = example.table
            wrong = [row for row in rows if row[-1] == "wrong"]
            shown = rows if len(rows) <= _MOST_ROWS else (wrong or rows)[:_MOST_ROWS]
            lines += ["", textwrap.indent(table_text(header, shown), "  ")]
            if len(shown) < len(rows):
                lines.append(f"  ({len(shown)} of {len(rows)} rows)")
            if len(example.test) <= 100 * _MOST_TEST_LINES:
                lines += ["", "A test to paste:", "", example.test]
            else:
                lines += ["", "The whole input and a test to paste are in the JSON and on the HTML page."]
        if self.limits:
            lines += ["", "Limits, which do not fail the audit:"]
            lines += labelled([(self._limit_name(limit), limit.text) for limit in self.limits])
        if self.digits:
            titles, *digit_rows = self._digit_rows()
            lines += ["", _DIGITS, textwrap.indent(table_text(titles, digit_rows), "  ")]
        return "\n".join(lines)
