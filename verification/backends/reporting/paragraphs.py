"""The sentences of a backend's report. Each cause, warning and note is given once, with its rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from verification.backends.labelling.parts import Strips
from verification.backends.planning.companions import PAPERS_FUNCTIONS
from verification.backends.reporting.rows import (
    NORM_NAMES,
    QUANTITIES,
    BackendRow,
    Truth,
    case_of,
    case_order,
    origin_of,
    samples_of,
    verdicts_of,
)
from verification.interpolation.norms import AT_FLOOR, ON_ROUNDED_GRID
from verification.interpolation.samples import SAMPLES_ARE_RIGHT
from verification.interpolation.values import JUDGED_AGAINST_INTERPOLANT
from verification.reports.report import account_of

Paragraphs = list[tuple[str, str]]  # each with its label

_TELLING_TEXT = 70  # characters of a cause that tell it from others
_TELLING_REMARK = 24  # letters of a warning or a note that do
_NAMED_NORMS = re.compile(r"^l\w+(, l\w+)*: ")  # rows with the same remark differ in these
_LIBRARY_OPTION = re.compile(r"\. If you need [^.]*accuracy=.*")  # which a backend's check does not have
# A rounded grid is told by `_departures`, and the other two say only what was checked.
_TOLD_ELSEWHERE = (ON_ROUNDED_GRID, SAMPLES_ARE_RIGHT, JUDGED_AGAINST_INTERPOLANT)
_FOLLOWS = "an earlier stage of the same case is wrong too, so mend that first"


class GroupedCause(NamedTuple):
    """One cause, or the lack of one, with all the rows that have it."""

    kind: str
    text: str
    rows: list[BackendRow]


def where(rows: Sequence[BackendRow]) -> str:
    """Say in a few words which rows these are."""
    rows = sorted(rows, key=lambda row: case_order(case_of(row)))
    functions = ", ".join(dict.fromkeys(row.function for row in rows if row.function))
    families = " and ".join(dict.fromkeys(row.nodes or "other" for row in rows))
    sizes = sorted({row.n for row in rows})
    listed = ", ".join(map(str, sizes)) if len(sizes) <= 5 else f"{sizes[0]} to {sizes[-1]}"
    return f"{functions + ' on ' if functions else ''}{families} nodes, n = {listed}"


def _seen_in(rows: Sequence[BackendRow]) -> str:
    quantities = " and ".join(dict.fromkeys(row.quantity for row in rows))
    return f"the {quantities} of {len(rows)} row{'s' if rows[1:] else ''}: {where(rows)}"


def faults_of(rows: Sequence[BackendRow]) -> list[GroupedCause]:
    """Gather the failing rows of one backend by their causes, the earliest stage first."""
    stages = list(QUANTITIES)
    failing = sorted(
        (row for row in rows if not row.report), key=lambda row: (stages.index(row.quantity), row.n)
    )
    faults: dict[tuple[str, str], GroupedCause] = {}
    by_nodes: dict[tuple[str | None, int], list[BackendRow]] = {}
    for row in failing:
        by_nodes.setdefault((row.nodes, row.n), []).append(row)
    for row in failing:
        causes = list(zip(row.report.cause_kinds, row.report.causes))
        has_earlier = any(
            other.function in (None, row.function)
            and stages.index(other.quantity) < stages.index(row.quantity)
            for other in by_nodes[row.nodes, row.n]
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
            faults.setdefault(key, GroupedCause(kind, text, [])).rows.append(row)
    return list(faults.values())


def fault_paragraphs(rows: Sequence[BackendRow]) -> Paragraphs:
    paragraphs = []
    for kind, text, own in faults_of(rows):
        paragraphs += [("cause", f"[{kind}] {text}" if kind else text), ("  seen in", _seen_in(own))]
    return paragraphs


def counts(rows: Sequence[BackendRow]) -> dict[str, int]:
    """Count the arrays of each quantity that were checked, and the single norms."""
    found = Counter(row.quantity for row in rows if row.quantity != "norms")
    found["samples"] += len(
        {(row.backend, row.function, row.nodes, row.n, samples_of(row)) for row in rows if samples_of(row)}
    )
    found["norms"] = sum(len(verdicts_of(row)) for row in rows if row.quantity == "norms")
    return {quantity: found[quantity] for quantity in QUANTITIES if found[quantity]}


def checked_paragraphs(rows: Sequence[BackendRow]) -> Paragraphs:
    """Say how much was checked, and which of the paper's functions are absent."""
    phrases: list[str] = []
    for quantity, count in counts(rows).items():
        plural = "s" if count > 1 else ""
        if quantity == "norms":
            phrases.append(f"{count:,} norm{plural}")
        else:  # as in "4 sets of nodes, 8 of coefficients"
            phrases.append(f"{count:,} of {quantity}" if phrases else f"{count:,} set{plural} of {quantity}")
    text = ", ".join(phrases)
    absent = [function for function in PAPERS_FUNCTIONS if all(row.function != function for row in rows)]
    if 0 < len(absent) < len(PAPERS_FUNCTIONS):
        text += f". There are no results for {', '.join(absent)}"
    if any(row.function is None and row.quantity != "nodes" for row in rows):
        text += ". Where nothing names the function, the samples are taken as given; --function checks them"
    return [("checked", text)]


def _remarks_of(row: BackendRow) -> Paragraphs:
    """Return the warnings of one check, and its notes if it passes."""
    notes = account_of(row.report).notes if row.report else ()
    remarks = [*(("WARNING", text) for text in row.report.warnings), *(("note", text) for text in notes)]
    return [
        ("note" if AT_FLOOR in text else label, _NAMED_NORMS.sub("norms ", _LIBRARY_OPTION.sub("", text)))
        for label, text in remarks
        if not text.startswith(_TOLD_ELSEWHERE)
    ]


def _remarks(rows: Sequence[BackendRow]) -> Paragraphs:
    """Gather the warnings and notes of the single checks. The first row's text stands for those like it."""
    alike: dict[tuple[str, str], list[tuple[str, BackendRow]]] = {}
    for row in rows:
        for label, text in _remarks_of(row):
            wording = re.sub(r"[^A-Za-z]|(?<=digit)s", "", text)[:_TELLING_REMARK]
            alike.setdefault((label, wording), []).append((text, row))
    paragraphs = []
    for (label, _), found in sorted(alike.items(), key=lambda item: item[0][0]):
        texts, own = zip(*found)
        caveat = "; the figures are those of the first" if len(set(texts)) > 1 else ""
        paragraphs += [(label, texts[0]), ("  seen in", _seen_in(own) + caveat)]
    return paragraphs


def _departures(rows: Sequence[BackendRow], truth: Truth) -> Paragraphs:
    """Say which norms pass although they are not the paper's, why, and by how much the farthest differs."""
    reasons: dict[str, list[BackendRow]] = {}
    for row in rows:
        for reason in set(truth.departures(row).values()):
            reasons.setdefault(reason, []).append(row)
    paragraphs = []
    for reason, own in reasons.items():
        row, measure = max(
            ((row, measure) for row in own for measure in truth.measures(row) if measure.departure),
            key=lambda pair: abs(float(pair[1].yours) / (float(pair[1].true.lstrip("< ")) or 1) - 1),
        )
        text = (
            f"the norms marked * are right for this code, but are not the paper's values: {reason}. "
            f"{NORM_NAMES[measure.name]} of {where([row])} is {float(measure.yours):.4e}, "
            "where the paper's is "
            f"{float(measure.true.lstrip('< ')):.4e}"
        )
        paragraphs += [("WARNING", text), ("  seen in", _seen_in(own))]
    return paragraphs


def _repeated_cases(rows: Sequence[BackendRow]) -> Paragraphs:
    """Warn of failures whose case also has a result that passes, since their names may have been misread."""
    passing = {
        (*case_of(row), row.n, name) for row in rows for name, passed in verdicts_of(row).items() if passed
    }
    repeats = [
        row
        for row in rows
        if any(
            not passed and (*case_of(row), row.n, name) in passing
            for name, passed in verdicts_of(row).items()
        )
    ]
    text = (
        "some cases come more than once, and both pass and fail. If those results are of different "
        "cases, the names in the files do not tell them apart"
    )
    return [("WARNING", text), ("  seen in", _seen_in(repeats))] if repeats else []


def remark_paragraphs(rows: Sequence[BackendRow], truth: Truth) -> Paragraphs:
    """Say all that bears on the passes of one backend."""
    paragraphs = [*_repeated_cases(rows), *_departures(rows, truth), *_remarks(rows)]
    if mirrored := [row for row in rows if origin_of(row) and truth.is_mirrored(row)]:
        text = "the nodes are the mirror image of our Leja points, as another rule for ties gives them"
        text += ". That is no fault, and the true values are those on the mirror image"
        paragraphs += [("note", text), ("  seen in", _seen_in(mirrored))]
    if (rule := strips_rule(rows)) not in ("", "2n"):
        paragraphs.append(("note", f"the norms are taken on {rule} strips, and the paper's on 2n"))
    return paragraphs


def strips_rule(rows: Sequence[BackendRow]) -> str:
    """Return the number of strips of these rows in terms of n; "" if none has norms."""
    pairs = sorted({(row.n, origin.strips) for row in rows if (origin := origin_of(row))})
    if not pairs:
        return ""
    (n, strips), (last_n, last_strips) = pairs[0], pairs[-1]
    multiple = (last_strips - strips) // (last_n - n) if last_n > n else 2 * (abs(strips - 2 * n) <= 2)
    rule = Strips(multiple, strips - multiple * n)
    fits_all = multiple >= 0 and all(rule.on(n) == strips for n, strips in pairs)
    return str(rule) if fits_all else "your own numbers of"
