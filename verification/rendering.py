"""A report as a screenful of text, as JSON and as CSV."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from mpinterp.toolkit import csv_text, decimal_text, hex_text, log2_modulus, table_text
from verification.entries import LOG10_2, log_ratio

if TYPE_CHECKING:
    from verification.report import Report

_WIDTH = 100
_ROWS = 3


def size_text(log2: float) -> str:
    """2^log2 to two digits, at any magnitude."""
    if not math.isfinite(log2):
        return "0" if log2 < 0 else "inf"
    exponent = math.floor(log2 * LOG10_2 + 0.0022)  # 9.95 and up prints as 1.0
    return f"{10 ** (log2 * LOG10_2 - exponent):.1f}e{exponent:+03d}"


def verdict(report: Report) -> str:
    return "FAIL" if not report.passed else "PASS" if report.conclusive else "PASS, BUT INCONCLUSIVE"


def _ulps(report: Report, i: int) -> float:
    """log2 of the error in units of the last place of the reference, or of the entry if that is larger."""
    entries = report._entries
    if not math.isfinite(entries.error[i]):
        return entries.error[i]
    return entries.error[i] - log2_modulus(max(map(report.format.ulp, (entries.got[i], entries.expected[i]))))


def _worst_rows(report: Report) -> str:
    entries, rows, digits = report._entries, [], min(report.format.digits, 36)
    for i in np.argsort(-entries.excess, kind="stable")[:_ROWS].tolist():
        nearest = report.format.round(entries.expected[i])
        pairs = [("yours", entries.got[i], entries.got[i])] if i < len(entries.got) else []
        for label, value, binary in (*pairs, ("true", entries.expected[i], nearest)):
            is_binary = type(binary) is float or binary == report.format.round(binary)
            rows.append(
                ["", label, decimal_text(value, digits), hex_text(binary)[:44] if is_binary else "", "", ""]
            )
        first = rows[-1 - len(pairs)]
        first[0], first[4:] = str(i), (size_text(entries.error[i]), size_text(entries.allowed[i]))
    return table_text(["index", "", "decimal", "hex", "error", "allowed"], rows)


def text(report: Report) -> str:
    entries, worst = report._entries, report.worst_index
    count, largest = len(entries.expected), int(entries.error.argmax())
    rms = (np.logaddexp2.reduce(2 * entries.error) - math.log2(count)) / 2
    digits = "all" if math.isinf(report.digits) else f"{report.digits:.1f}"
    checked = "all" if math.isinf(report.digits_checked) else f"{report.digits_checked:.1f}"
    failed = (
        f"index {report.first_failure}; {len(entries.failures)} of {count} fail"
        if not report.passed
        else "none"
    )
    fields = [
        *(("WARNING", warning) for warning in report.warnings),
        *(("cause", cause) for cause in report.causes),
        ("question", report.question),
        ("ratio", f"{report.ratio:.3g} at index {worst}, where the limit is {report.limit:.3g}"),
        ("error", f"largest {size_text(entries.error[largest])} ({size_text(_ulps(report, largest))} ulps) "
                  f"at index {largest}, RMS {size_text(rms)}"),
        ("digits", f"{digits} correct, against the size of the data; a pass vouches for {checked}"),
        ("first failure", failed),
    ]  # fmt: skip
    lines = [f"{verdict(report)}: {report.check}, {count} in {report.format}"]
    lines += [
        textwrap.fill(v, _WIDTH, initial_indent=f"  {k:<14}", subsequent_indent=" " * 16) for k, v in fields
    ]
    return "\n".join([*lines, *("  " + row.rstrip() for row in _worst_rows(report).splitlines())])


def _columns(report: Report) -> dict[str, list[Any]]:
    entries, digits = report._entries, report.format.digits
    count = len(entries.expected)
    return {
        "index": list(range(count)),
        "yours": [decimal_text(z, digits) for z in entries.got[:count]]
        + ["missing"] * (count - len(entries.got)),
        "true": [decimal_text(z, digits) for z in entries.expected],
        "error": list(map(size_text, entries.error)),
        "allowed": list(map(size_text, entries.allowed)),
        "ratio": list(map(size_text, log_ratio(entries.error, entries.unit))),
    }


def document(report: Report) -> dict[str, Any]:
    plain = (
        "check",
        "question",
        "passed",
        "conclusive",
        "worst_index",
        "first_failure",
        "causes",
        "warnings",
    )
    numbers = {
        name: f"{getattr(report, name):.6g}" for name in ("ratio", "limit", "digits", "digits_checked")
    }
    return (
        {name: getattr(report, name) for name in plain}
        | numbers
        | {"format": report.format.name, "entries": _columns(report)}
    )


def csv(report: Report) -> str:
    columns = _columns(report)
    comments = [
        f"{verdict(report)}: {report.check} in {report.format}",
        report.question,
        *report.warnings,
        *report.causes,
    ]
    return csv_text(list(columns), zip(*columns.values()), comments)
