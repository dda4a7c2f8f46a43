"""A report as a screenful of text, as JSON and as CSV."""

import math
import re
import textwrap
from typing import Any, NamedTuple, Protocol

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import csv_text, decimal_text, exact, hex_text, is_nonfinite, log2_modulus, table_text
from mpinterp.typing import Exact
from verification.inputs.arrays import log2s
from verification.reports.entries import LOG10_2, CheckedNumbers, Layout, log2_ratio, size_text

_WIDTH = 110
_FLAG = re.compile(r"--[a-z]+ (?:'[^']*'|\S+)")
_ROWS = 3
_MOST_DIGITS = 36  # those of binary128
_MOST_HEX = 44  # characters
_FEWEST_KNOWN = 3  # digits of a true value; with fewer it is shown as a bound
_ROUNDS_UP = 0.08  # added to a logarithm, so that its two printed digits are still an upper bound
_NO_CAUSE = "unknown: none of the faults and algorithms that we know gives these numbers"


class BitMatcher(Protocol):
    """A search for the known correct algorithm that gives a user's very bits."""

    def is_quick(self) -> bool: ...

    def name(self) -> str | None: ...


class Account(NamedTuple):
    """What a report shows besides its public fields."""

    entries: CheckedNumbers
    summary: str
    evidence: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    matcher: BitMatcher | None = None
    split: dict[str, Any] | None = None
    layout: Layout = Layout()


def verdict(passed: bool, conclusive: bool) -> str:
    if not passed:
        return "FAIL"
    return "PASS" if conclusive else "PASS, BUT INCONCLUSIVE"


def _filled(text: str, first: str, indent: str) -> str:
    """Wrap a paragraph. A flag stays on one line with its value, so that it can be copied."""
    text = _FLAG.sub(lambda flag: flag[0].replace(" ", "\0"), text)
    options: dict[str, Any] = {"break_on_hyphens": False, "break_long_words": False}
    return textwrap.fill(text, _WIDTH, initial_indent=first, subsequent_indent=indent, **options).replace(
        "\0", " "
    )


def labelled(fields: list[tuple[str, str]]) -> list[str]:
    """Return paragraphs, each indented behind its label. A paragraph's own line breaks are kept."""
    indent = max([16, *(len(label) + 4 for label, _ in fields if len(label) > 13)])
    lines = []
    for label, paragraph in fields:
        for i, line in enumerate(paragraph.splitlines()):
            first = ("" if i else f"  {label}").ljust(indent)
            lines.append(_filled(line, first, " " * indent))
    return lines


def true_text(number: Exact, digits: int, log2_resolution: float) -> str:
    """Write a true value with no more digits than are known, or as a bound if none is."""
    if log2_resolution == -math.inf:
        return decimal_text(number, digits)
    known = (log2_modulus(number) - log2_resolution) * LOG10_2
    if known < _FEWEST_KNOWN:
        return "< " + size_text(float(np.logaddexp2(log2_modulus(number), log2_resolution)) + _ROUNDS_UP)
    return decimal_text(number, min(digits, int(known) - 1))


def _worst_rows(entries: CheckedNumbers, format: Format, layout: Layout) -> list[str]:
    """Tabulate the entries that fail by most, each above its true value."""
    digits = min(format.digits, _MOST_DIGITS)

    def in_hex(number: Exact) -> str:
        is_binary = is_nonfinite(number) or number == format.round(number)
        return hex_text(number)[:_MOST_HEX] if is_binary else ""

    rows = []
    failures = entries.failures
    for i in failures[np.argsort(-entries.log2_excess[failures], kind="stable")][:_ROWS].tolist():
        yours = ["missing", ""]
        if i < len(entries.got):
            yours = [decimal_text(entries.got[i], digits), in_hex(entries.got[i])]
        sizes = size_text(entries.log2_error[i]), size_text(entries.log2_allowed[i])
        rows.append([layout.label(i), "yours", *yours, *sizes])
        true = entries.expected[i]
        is_known = log2_modulus(true) - format.precision >= layout.log2_resolution
        binary = in_hex(format.round(true)) if is_known else ""
        rows.append(["", "true", true_text(true, digits, layout.log2_resolution), binary, "", ""])
    header = ["" if layout.names else "index", "", "decimal", "hex", "error", "allowed"]
    return table_text(header, rows).splitlines() if rows else []


def _digits_text(digits: float) -> str:
    return "all" if math.isinf(digits) else f"{digits:.1f}"


def _own_digits(entries: CheckedNumbers, format: Format, layout: Layout) -> list[str]:
    """Describe named quantities one by one, each against its own size."""
    lines = []
    for i, (name, true) in enumerate(zip(layout.names, entries.expected)):
        shown = true_text(true, 6, layout.log2_resolution)
        line = f"{name} is {shown}".replace("is <", "is below")
        correct, needed = (
            max(0, -float(log2_ratio(logs[i], log2s([true])[0])) * LOG10_2)
            for logs in (entries.log2_error, entries.log2_allowed)
        )
        if needed == math.inf:  # nothing is allowed
            lines.append(line)
        elif needed:
            correct = min(correct, format.precision * LOG10_2)
            lines.append(f"{line}; yours has {correct:.1f} correct digits, and a pass needs {needed:.1f}")
        else:
            lines.append(f"{line}; rounding may add up to {size_text(entries.log2_allowed[i])}")
    return lines


def _measures(fields: dict[str, Any], format: Format, account: Account) -> list[tuple[str, str]]:
    """Describe the error and the correct digits."""
    entries, layout, worst = account.entries, account.layout, fields["worst_index"]
    if layout.names:
        return [("true values", "\n".join(_own_digits(entries, format, layout)))]
    paragraphs = []
    if layout.log2_norms:
        error, allowed = map(size_text, layout.log2_norms)
        paragraphs.append(("error", f"{error} in the 2-norm, where {allowed} is allowed"))
    else:
        if not fields["passed"]:
            paragraphs.append(("first failure", layout.place(fields["first_failure"])))
        error, allowed = size_text(entries.log2_error[worst]), size_text(entries.log2_allowed[worst])
        paragraphs.append(("worst error", f"{error} at {layout.place(worst)}, where {allowed} is allowed"))
    correct, needed = (_digits_text(fields[name]) for name in ("digits", "digits_checked"))
    return [*paragraphs, ("digits", f"{correct} correct, relative to {layout.scale}; a pass needs {needed}")]


def text(fields: dict[str, Any], format: Format, account: Account, matches: str | None) -> str:
    """Write a report for a terminal. `fields` are its public ones."""
    paragraphs = [("WARNING", warning) for warning in fields["warnings"]]
    for kind, cause in zip(fields["cause_kinds"], fields["causes"]):
        paragraphs.append(("cause", f"[{kind}] {cause}"))
    if not fields["passed"] and not fields["causes"]:
        paragraphs.append(("cause", "none in the code: it is a correct algorithm" if matches else _NO_CAUSE))
    if account.evidence:
        paragraphs.append(("evidence", "; ".join(account.evidence)))
    if matches:
        paragraphs.append(("matches", f"{matches}, bit for bit"))
    paragraphs.append(("reference", fields["question"]))
    paragraphs += _measures(fields, format, account)
    paragraphs += [("note", note) for note in account.notes]
    head = f"{verdict(fields['passed'], fields['conclusive'])}: {account.summary}"
    rows = _worst_rows(account.entries, format, account.layout)
    return "\n".join(
        [textwrap.fill(head, 120), *labelled(paragraphs), *("  " + row.rstrip() for row in rows)]
    )


def columns(account: Account, format: Format) -> dict[str, list[Any]]:
    entries = account.entries
    count = len(entries.expected)
    missing = ["missing"] * (count - len(entries.got))
    return {
        "index": list(range(count)),
        "yours": [decimal_text(z, format.digits) for z in entries.got[:count]] + missing,
        "true": [true_text(z, format.digits, account.layout.log2_resolution) for z in entries.expected],
        "error": list(map(size_text, entries.log2_error)),
        "allowed": list(map(size_text, entries.log2_allowed)),
        "ratio": list(map(size_text, log2_ratio(entries.log2_error, entries.log2_unit))),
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
    return fields | numbers | told | {"format": format.name, "entries": columns(account, format)}


def csv(fields: dict[str, Any], format: Format, account: Account) -> str:
    table = columns(account, format)
    head = f"{verdict(fields['passed'], fields['conclusive'])}: {fields['check']} in {format}"
    comments = [head, fields["question"], *fields["warnings"], *fields["causes"]]
    return csv_text(list(table), zip(*table.values()), comments)
