"""One finding from those on several columns."""

from collections.abc import Sequence

import numpy as np

from verification.allowances.entries import CheckedNumbers
from verification.diagnosis.case import Cause, entry_list
from verification.reports.verdict import Finding


def joined(findings: Sequence[Finding], names: Sequence[str]) -> Finding:
    """The entries follow one another, and the account is that of the column that fails first, or
    else worst.
    """
    if len(findings) == 1:
        return findings[0]
    parts = [finding.entries for finding in findings]
    failing = [j for j, entries in enumerate(parts) if not entries.passed]
    shown = failing[0] if failing else int(np.argmax([entries.excess.max() for entries in parts]))
    finding, name = findings[shown], names[shown]
    entries = CheckedNumbers(
        [z for part in parts for z in part.got],
        [z for part in parts for z in part.expected],
        *(np.concatenate([getattr(part, field) for part in parts]) for field in ("unit", "allowed", "size")),
    )
    notes = [
        f"the indices run through one vector after another, with {len(parts[0].expected)} entries in each"
    ]
    if len(failing) > 1:
        notes.append(f"{len(failing)} of the {len(parts)} vectors fail: numbers {entry_list(failing)}")
    return finding._replace(
        entries=entries,
        summary=(
            f"In {name}{'' if failing else ', the worst'}: {finding.summary[0].lower()}{finding.summary[1:]}"
        ),
        causes=tuple(Cause(cause.kind, f"in {name}, {cause.text}") for cause in finding.causes),
        notes=(*notes, *finding.notes),
        doubt=next((finding.doubt for finding in findings if finding.doubt), ""),
    )
