"""The kind `misplaced`: right numbers in the wrong places."""

from collections.abc import Iterator

import numpy as np

from verification.diagnosis.case import Case, Suspect
from verification.diagnosis.kinds import Kind


def suspects(case: Case) -> Iterator[Suspect]:
    true = list(case.entries.expected)
    got = case.got(range(len(true)))
    if len(true) >= 3:
        yield Suspect(
            Kind.MISPLACED, "the entries are reversed: read backwards, they are right", true[::-1], every=True
        )
    if len(true) >= 4:  # the entry that a shift leaves open may hold anything
        text = "the entries are shifted by one: your entry {} is the true entry {}. Indices start at 0"
        yield Suspect(Kind.MISPLACED, text.format("k + 1", "k"), got[:1] + true[:-1], every=True, freedom=1)
        yield Suspect(Kind.MISPLACED, text.format("k", "k + 1"), true[1:] + got[-1:], every=True, freedom=1)
    if len(case.entries.failures) == 2:
        i, j = case.entries.failures.tolist()
        swapped = true.copy()
        swapped[i] = true[j]
        swapped[j] = true[i]
        yield Suspect(Kind.MISPLACED, f"the entries {i} and {j} are swapped", swapped, every=True)
    for a in case.coefficient_sets if case.has_values and case.nodes.n > 2 else ():
        text = "the evaluation reads the coefficients {}; a[k] belongs to the product of the first k factors"
        yield Suspect(Kind.MISPLACED, text.format("in reverse"), case.finished(a[::-1]))
        for shifted in (np.roll(a, 1), np.roll(a, -1), a[1:], np.r_[0 * a[:1], a[:-1]]):
            yield Suspect(Kind.MISPLACED, text.format("shifted by one"), case.finished(shifted))
