"""A report as a screenful of text, as JSON and as CSV."""

import math
import textwrap
from typing import Any, NamedTuple

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import csv_text, decimal_text, exact, hex_text, is_nonfinite, table_text
from verification.interpolation.replays.matching import Matcher
from verification.reports.entries import CheckedNumbers, Layout, log_ratio, size_text

_WIDTH = 100
_ROWS = 3
_NO_CAUSE = "unknown: no known fault, and no correct algorithm, gives these numbers"


class Account(NamedTuple):
    """What a report shows besides its public fields."""

    entries: CheckedNumbers
    summary: str
    evidence: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    matcher: Matcher | None = None
    total: int | None = None  # of the numbers under test, where the entries stop at the first wrong one
    split: dict[str, Any] | None = None
    layout: Layout = Layout()


def verdict(passed: bool, conclusive: bool) -> str:
    if not passed:
        return "FAIL"
    return "PASS" if conclusive else "PASS, BUT INCONCLUSIVE"


def labelled(fields: list[tuple[str, str]]) -> list[str]:
    """Paragraphs, each indented behind its label. A paragraph's own line breaks are kept."""
    indent = max([16, *(len(label) + 4 for label, _ in fields if len(label) > 13)])
    lines = []
    for label, paragraph in fields:
        for i, line in enumerate(paragraph.splitlines()):
            first = ("" if i else f"  {label}").ljust(indent)
            lines.append(textwrap.fill(line, _WIDTH, initial_indent=first, subsequent_indent=" " * indent))
    return lines


def _worst_rows(entries: CheckedNumbers, format: Format, layout: Layout) -> str:
    digits = min(format.digits, 36)

    def row(label: str, value: Any, binary: Any) -> list[str]:
        is_binary = is_nonfinite(binary) or binary == format.round(binary)
        return [label, decimal_text(value, digits), hex_text(binary)[:44] if is_binary else ""]

    rows = []
    for i in np.argsort(-entries.excess, kind="stable")[:_ROWS].tolist():
        yours = (
            row("yours", entries.got[i], entries.got[i]) if i < len(entries.got) else ["yours", "missing", ""]
        )
        rows.append([layout.label(i), *yours, size_text(entries.error[i]), size_text(entries.allowed[i])])
        rows.append(["", *row("true", entries.expected[i], format.round(entries.expected[i])), "", ""])
    return table_text(["" if layout.names else "index", "", "decimal", "hex", "error", "allowed"], rows)


def _digits_text(digits: float) -> str:
    return "all" if math.isinf(digits) else f"{digits:.1f}"


def text(fields: dict[str, Any], format: Format, account: Account, matches: str | None) -> str:
    """`fields` are the report's public ones. A pass needs no table of its worst entries."""
    entries = account.entries
    count = len(entries.expected)
    largest = int(entries.error.argmax())
    worst = fields["worst_index"]
    place = account.layout.place
    paragraphs = [("WARNING", warning) for warning in fields["warnings"]]
    paragraphs += [
        ("cause", f"[{kind}] {cause}") for kind, cause in zip(fields["cause_kinds"], fields["causes"])
    ]
    if not fields["passed"] and not fields["causes"]:
        paragraphs.append(("cause", "none in the code: it is a correct algorithm" if matches else _NO_CAUSE))
    if account.evidence:
        paragraphs.append(("evidence", "; ".join(account.evidence)))
    if matches:
        paragraphs.append(("matches", f"{matches}, bit for bit"))
    paragraphs.append(("question", fields["question"]))
    if not fields["passed"]:
        among = f"the first {count}" if count < (account.total or 0) else str(count)
        failures = f"{place(fields['first_failure'])}; {len(entries.failures)} of {among} fail"
        paragraphs.append(("first failure", failures))
    paragraphs += [
        (
            "error",
            f"at most {size_text(entries.error[largest])}, at {place(largest)}. Against the size of the "
            f"data, {_digits_text(fields['digits'])} digits are correct, and a pass vouches for "
            f"{_digits_text(fields['digits_checked'])}",
        ),
        (
            "ratio",
            f"{fields['ratio']:.3g} at {place(worst)}, where the limit is {fields['limit']:.3g}, in units of "
            "what rounding the data once can cost",
        ),
    ]
    paragraphs += [("note", note) for note in account.notes]
    head = verdict(fields["passed"], fields["conclusive"])
    head += f": {fields['check']}, {account.total or count} in {format}. {account.summary}"
    rows = [] if fields["passed"] else _worst_rows(entries, format, account.layout).splitlines()
    return "\n".join(
        [textwrap.fill(head, 120), *labelled(paragraphs), *("  " + row.rstrip() for row in rows)]
    )


def columns(entries: CheckedNumbers, format: Format) -> dict[str, list[Any]]:
    count = len(entries.expected)
    missing = ["missing"] * (count - len(entries.got))
    return {
        "index": list(range(count)),
        "yours": [decimal_text(z, format.digits) for z in entries.got[:count]] + missing,
        "true": [decimal_text(z, format.digits) for z in entries.expected],
        "error": list(map(size_text, entries.error)),
        "allowed": list(map(size_text, entries.allowed)),
        "ratio": list(map(size_text, log_ratio(entries.error, entries.unit))),
    }


def document(fields: dict[str, Any], format: Format, account: Account, matches: str | None) -> dict[str, Any]:
    numbers = {name: f"{fields[name]:.6g}" for name in ("ratio", "limit", "digits", "digits_checked")}
    told: dict[str, Any] = {
        "summary": account.summary,
        "matches": matches,
        "evidence": account.evidence,
        "notes": account.notes,
    }
    if account.split:
        told["split"] = {
            name: part if isinstance(part, int | None) else decimal_text(exact(part), 3)
            for name, part in account.split.items()
        }
    return fields | numbers | told | {"format": format.name, "entries": columns(account.entries, format)}


def csv(fields: dict[str, Any], format: Format, account: Account) -> str:
    table = columns(account.entries, format)
    head = f"{verdict(fields['passed'], fields['conclusive'])}: {fields['check']} in {format}"
    comments = [head, fields["question"], *fields["warnings"], *fields["causes"]]
    return csv_text(list(table), zip(*table.values()), comments)
