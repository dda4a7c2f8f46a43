"""Sorting the series of a section into labels, results, and numbers that are neither, such as timings."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from mpinterp import InputError
from mpinterp.toolkit import Section, Segment, Series, exact_all, log2_modulus
from verification.backends import advice
from verification.backends.labelling.columns import NAMELESS, SKIPPED
from verification.backends.labelling.labels import (
    LABEL_ROLES,
    are_counts,
    counts_rows,
    is_blank,
    role_of_series,
    with_labels,
)
from verification.backends.labelling.names import ARRAY_ROLES, COUNT_ROLES, RESULT_ROLES
from verification.backends.labelling.paths import Labels, NamePath
from verification.backends.labelling.vocabulary import Vocabulary
from verification.backends.ledger import Ledger
from verification.interpolation.grid_errors import NAMES

_END_OF_INTERVAL = re.compile(r"(?i)[ab]|x_?(min|max|lo|hi|left|right)|lo(wer)?|hi|upper|left|right")
_VERSION = re.compile(r"\d+\.\d\d?")


def _is_machine_epsilon(series: Series) -> bool:
    if "eps" not in series.heading.lower():
        return False
    with suppress(InputError):
        exponent = log2_modulus(exact_all(series.numbers(), "number")[0])
        return math.isfinite(exponent) and abs(exponent - round(exponent)) < 0.02  # two digits are printed
    return False


class Sorter:
    """The first reader of each section. It enters all numbers in the ledger, and settles all but results."""

    def __init__(self, vocabulary: Vocabulary, segment: Segment, ledger: Ledger) -> None:
        self.vocabulary = vocabulary
        self.segment = segment
        self.ledger = ledger

    def sort(self, columns: Sequence[Series], path: NamePath, step: int) -> tuple[list[Labels], list[Series]]:
        """Return the labels and the results among the columns of a section."""
        labels: list[Labels] = []
        results: list[Series] = []
        for series in columns:
            heading = series.heading
            role = role_of_series(series, path, self.vocabulary)
            is_nameless = bool(NAMELESS.fullmatch(heading))
            if role not in RESULT_ROLES and not series.holds_numbers():
                says_nothing = is_blank(series) and len(series) < 2 and role != "n"
                if role in LABEL_ROLES and not (says_nothing or self._is_ignored(heading)):
                    labels.append(self._labels(series, role, step))
                continue
            self.ledger.enter(series)
            if self._is_ignored(heading) or role in ("timing", "setting"):
                self.ledger.ignore(series, "timings" if role == "timing" and " " in heading else heading)
            elif (role == "index" and are_counts(series)) or (not role and counts_rows(series)):
                self.ledger.ignore(series, "the numbers of the rows" if is_nameless else heading)
            elif is_nameless and series is columns[0] and len(columns) > 1 and are_counts(series):
                self.ledger.settle(series)
                labels.append(Labels(series, "number", {}, step))  # sizes, or else the labels of the rows
            elif self._states_the_interval(series, columns):
                self.ledger.settle(series)
            elif role in LABEL_ROLES:
                labels.append(self._labels(series, role, step))
                if role not in COUNT_ROLES or are_counts(series):
                    self.ledger.settle(series)
            else:
                results.append(series)
        return labels, results

    def without_settings(self, results: list[Series], path: NamePath) -> list[Series]:
        """Return the results of a line or a record, or none if they are all settings of the run."""
        if not all(self._is_setting(series, path) for series in results):
            return results
        for series in results:
            self.ledger.ignore(series, series.heading)
        return []

    def with_lent_keys(self, section: Section, path: NamePath, step: int) -> NamePath:
        """Let a record without results, such as "meta", supply the keys that its neighbours lack."""
        for child in filter(self._is_plain_record, section.sections):
            roles = {series: role_of_series(series, path, self.vocabulary) for series in child.series}
            results = [series for series, role in roles.items() if role in RESULT_ROLES]
            if all(self._states_the_interval(series, child.series) for series in results):
                labels = [
                    self._labels(series, role, step)
                    for series, role in roles.items()
                    if role in LABEL_ROLES and not self.vocabulary.ignores(series.heading)
                ]
                lent = with_labels(path, labels, False, self.vocabulary)
                path = replace(lent, said=lent.said | path.said)
        return path

    def _labels(self, series: Series, role: str, step: int) -> Labels:
        return Labels(series, role, self.vocabulary.of_heading(series.heading).keys, step)

    def _is_ignored(self, heading: str) -> bool:
        names = (heading, advice.without_position(heading))
        return heading == SKIPPED or any(map(self.vocabulary.ignores, names))

    def _is_plain_record(self, section: Section) -> bool:
        """Tell whether a section is an innermost record whose name says nothing of a case."""
        if not section.name or section.is_line or section.sections or self.vocabulary.ignores(section.name):
            return False
        meaning = self.vocabulary.of_name(section.name)
        return not (meaning.keys or meaning.role)

    def _is_setting(self, series: Series, path: NamePath) -> bool:
        """Tell whether a series is a setting of the run, such as threads=2, version 0.3 or a machine epsilon.

        That is one short number under an unknown heading, outside any case.
        """
        has_sizes = any(labels.key == "n" and labels.step == path.scopes[-1] for labels in path.vectors)
        if path["n"] or path["number"] or has_sizes or path["role"] in NAMES:
            return False
        if len(series) != 1 or not series.heading or self.vocabulary.of_heading(series.heading).role:
            return False
        if self.vocabulary.of_name(series.heading).role in (*NAMES, "error"):  # as in "worst Linf"
            return _is_machine_epsilon(series)
        is_short = are_counts(series) or bool(series.lines and _VERSION.fullmatch(series.cells[0]))
        return (is_short and path["role"] != "error") or _is_machine_epsilon(series)

    def _states_the_interval(self, series: Series, columns: Sequence[Series]) -> bool:
        """Tell whether a series is only the interval of the check, or one of its ends."""
        heading, a, b = series.heading, self.segment.a, self.segment.b
        if len(series) == 2:
            is_meant = " " in heading or self.vocabulary.of_heading(heading).role not in ARRAY_ROLES
        else:  # an "a" without a "b" is a coefficient
            has_other_end = heading.lower() != "a" or any(other.heading.lower() == "b" for other in columns)
            is_meant = len(series) == 1 and has_other_end and bool(_END_OF_INTERVAL.fullmatch(heading))
        with suppress(InputError):
            return is_meant and exact_all(series.numbers(), "end") in ([a, b], [a], [b])
        return False
