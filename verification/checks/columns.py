"""One finding from those on several columns."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mpinterp import InputError
from verification.allowances.entries import CheckedNumbers
from verification.diagnosis.case import Cause, entry_list
from verification.diagnosis.search import are_causes_wanted, with_causes_wanted
from verification.reports.verdict import Finding

T = TypeVar("T")


def joined(findings: Sequence[Finding], names: Sequence[str]) -> Finding:
    """The entries follow one another. The account is of the column that fails first, or else of the worst."""
    if len(findings) == 1:
        return findings[0]
    parts = [finding.entries for finding in findings]
    if len({len(part.got) for part in parts}) > 1:
        raise InputError("the columns of the result differ in length")
    failing = [j for j, entries in enumerate(parts) if not entries.passed]
    shown = failing[0] if failing else int(np.argmax([entries.excess.max() for entries in parts]))
    finding, name = findings[shown], names[shown]
    rows = len(parts[0].expected)
    if len(parts[0].got) != rows:  # every column is as wrong as this one
        return finding
    entries = CheckedNumbers(
        [z for part in parts for z in part.got],
        [z for part in parts for z in part.expected],
        *(np.concatenate([getattr(part, field) for part in parts]) for field in ("unit", "allowed", "size")),
    )
    notes = [f"{len(failing)} of the {len(parts)} columns fail: {entry_list(failing)}"] if failing[1:] else []
    summary = f"{finding.summary[0].lower()}{finding.summary[1:]}"
    return finding._replace(
        entries=entries,
        summary=f"In {name}{'' if failing else ', the worst'}: {summary}",
        causes=tuple(Cause(cause.kind, f"in {name}, {cause.text}") for cause in finding.causes),
        notes=(*notes, *finding.notes),
        doubt=next((finding.doubt for finding in findings if finding.doubt), ""),
        layout=finding.layout._replace(columns=names, rows=rows),
        warnings=finding.warnings or next((other.warnings for other in findings if other.warnings), ()),
    )


def by_column(judge: Callable[[T], Finding], columns: Sequence[T]) -> Finding:
    """Only the first failure is explained."""
    findings: list[Finding] = []
    for column in columns:
        with with_causes_wanted(are_causes_wanted() and all(found.entries.passed for found in findings)):
            findings.append(judge(column))
    return joined(findings, [f"column {j}" for j in range(len(columns))])
