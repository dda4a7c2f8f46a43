"""The one rule that says what each series of numbers is, and to which case it belongs.

A series has a path of names: its folders and its file, the sheets, records and titles above it, the labels in
its row, and its own heading. Any name on the path may say a key or the role, and the nearest one wins. The
outcome is a list of parts, each of which has the numbers of one series that belong to one case.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from mpinterp import InputError
from mpinterp.toolkit import Section, Segment, Series
from verification.backends import advice
from verification.backends.labelling.columns import headed_columns
from verification.backends.labelling.labels import (
    GENERAL_HEADING,
    counts_rows,
    role_of_series,
    with_cell,
    with_labels,
)
from verification.backends.labelling.names import ARRAY_ROLES, COUNT_ROLES, RESULT_ROLES
from verification.backends.labelling.parts import Keys, Part, Strips
from verification.backends.labelling.paths import Labels, NamePath, Said, UnusableKey
from verification.backends.labelling.promises import Promises
from verification.backends.labelling.sorting import Sorter
from verification.backends.labelling.vocabulary import Vocabulary
from verification.backends.ledger import Ledger
from verification.interpolation.grid_errors import NAMES

MOST_NORM_ROWS = 100_000
_SUFFIXES = re.compile(r"\.[A-Za-z]\w{0,5}(\.(gz|bz2|xz|zip))?$")


class Conventions(NamedTuple):
    """What the user has said of a backend's files."""

    vocabulary: Vocabulary
    columns: Sequence[tuple[str, Sequence[str]]]  # the files that they are for, and names for headless tables
    segment: Segment
    strips: Strips

    def columns_of(self, file: str) -> list[Sequence[str]]:
        """Return the user's names for a file's tables, one list for each width."""
        return [names for files, names in self.columns if fnmatch(file, files) or fnmatch(file, f"*/{files}")]


def _numeric_series(section: Section) -> Iterator[Series]:
    yield from (series for series in section.series if series.holds_numbers())
    for child in section.sections:
        yield from _numeric_series(child)


def _has_no_negative(series: Series) -> bool:
    return not any(str(cell).startswith("-") for cell in series.cells)


class Labeller:
    """The reader of one backend's names. It gathers the `parts`, and tells the ledger of all else."""

    def __init__(self, conventions: Conventions, ledger: Ledger) -> None:
        self.conventions = conventions
        self.vocabulary = conventions.vocabulary
        self.ledger = ledger
        self.parts: list[Part] = []
        self.has_met_results = False  # whether any series has had the role of a result, or stood in a table
        self._sorter = Sorter(self.vocabulary, conventions.segment, ledger)
        self._promises = Promises(self.vocabulary)
        self._steps = count(1)
        self._last_result = 0  # the step of the last section that held numbers besides labels
        self._norm_rows: Counter[str] = Counter()
        self._width = 0  # the columns of the present section
        self._titles: set[int] = set()  # the steps of the lines that have no numbers
        self._titles_of_both: set[int] = set()  # those that name a function and a family
        # Of the present file:
        self._file = ""
        self._file_role = ""  # if it holds one series, its name says what that is, whatever the heading
        self._columns: list[Sequence[str]] = []
        self._first_paths: dict[tuple[Keys, str, int], NamePath] = {}
        self._doubtful_words: set[str] = set()

    def add_file(self, content: Section, names: Sequence[str], defaults: dict[str, Any]) -> None:
        """Label all that a file holds. `names` are its folders and its own; `defaults`, the user's keys."""
        scopes = tuple("/".join(names[:i]) for i in range(len(names) + 1))
        path = NamePath(scopes=scopes).with_keys(defaults, 0)
        *folders, file = names
        for folder in folders:
            meaning = self.vocabulary.of_name(folder.replace(" ", "_"))
            if meaning.role == "timing":  # a folder of benchmarks holds results too
                meaning = meaning._replace(role="")
            path = path.with_name(meaning, next(self._steps))
        stem = _SUFFIXES.sub("", file).replace(" ", "_")
        path = path.with_name(self.vocabulary.of_name(stem), next(self._steps))
        has_one_series = len(list(islice(_numeric_series(content), 2))) == 1
        self._file_role = path["role"] if has_one_series else ""
        self._file = "/".join(names)
        self._columns = self.conventions.columns_of(self._file)
        self._first_paths = {}
        self._doubtful_words = set()
        self._promises.add_sizes(self._file, path, path.step_of("n"))
        self._walk(content, path)

    def finished(self) -> list[Part]:
        """Return the parts of all files. A case that is named and has none is left unchecked."""
        self._promises.report(self.parts, self.ledger)
        return self.parts

    def _walk(self, section: Section, outer: NamePath) -> NamePath:
        """Label a section and those within it. Return the path that a line leaves for what follows it."""
        step = next(self._steps)
        path = outer.with_name(self.vocabulary.of_name(section.name), step)
        ignores = self.vocabulary.ignores_title if section.is_line else self.vocabulary.ignores
        if ignores(section.name):
            path = path.with_keys({"ignored": section.name}, step)
        columns = headed_columns(section, path, self._columns, self.vocabulary)
        self._width = len(columns)
        labels, results = self._sorter.sort(columns, path, step)
        path = with_labels(path, labels, section.is_line, self.vocabulary)
        if section.is_line:
            path = self._with_headings(section, path, step).after_results(outer, step, self._last_result)
        else:
            path = self._sorter.with_lent_keys(section, replace(path, scopes=(*path.scopes, step)), step)
        label_series = {found.series for found in labels}
        if path["ignored"] or any(series.holds_numbers() for series in columns if series not in label_series):
            self._promises.keep(path)
        else:
            self._note_title(section, path, step)
        self._promises.add_empty_members(self._file, section, path)
        is_table = not section.is_line and any(series.lines for series in results)
        if not is_table:
            results = self._sorter.without_settings(results, path)
        for series in results:
            self._add(series, path, is_alone=len(results) == 1)
        if results:
            self._last_result = step
            self.has_met_results |= not section.is_line
        inner = path
        for child in section.sections:
            following = self._walk(child, inner)
            inner = following if child.is_line else inner
        return path

    def _note_title(self, section: Section, path: NamePath, step: int) -> None:
        """Note what a section without results says."""
        self._promises.add_sizes(self._file, path, step)
        if section.is_line and path.step_of("n") != step:
            self._titles.add(step)
            if path.step_of("function") == path.step_of("family") == step:
                self._titles_of_both.add(step)

    def _with_headings(self, line: Section, path: NamePath, step: int) -> NamePath:
        """Let the headings of a line speak for all of it, as the first one does in "Runge L1=0.1 L2=0.2"."""
        for series in line.series:
            keys = self.vocabulary.of_heading(series.heading).keys
            if keys and role_of_series(series, path, self.vocabulary) != "index":
                path = path.with_keys({key: keys[key] for key in keys if path.step_of(key) < step}, step)
        return path

    def _role_on(self, path: NamePath, series: Series, is_alone: bool) -> tuple[str | None, str]:
        """Return the role of a series, and the name that should say it.

        The heading is the nearest name. One as general as "value" or "error" gives way to those further out.
        """
        heading = series.heading
        meaning = self.vocabulary.of_heading(heading)
        role = meaning.role
        if is_alone and (column := re.fullmatch(r"(.*?) ?(?:column \d+|arr_0|V1)", heading)):
            role = self.vocabulary.of_heading(column[1]).role  # the other column has only counted the rows
        is_general = role in ("", "error") or bool(GENERAL_HEADING.fullmatch(heading))
        if is_general and path["quantity"] is not None:
            return self.vocabulary.of_heading(path["quantity"]).role or None, path["quantity"]
        outer = path["role"]
        if outer == "timing" and role not in NAMES and _has_no_negative(series):
            return outer, heading
        if outer in ("x", "z") and not is_alone and _has_no_negative(series):
            outer = None  # a title's "Chebyshev nodes" only names the family
        is_lone_array = is_alone and outer in ARRAY_ROLES and role != "error"
        if role == "" or (is_general and (outer in NAMES or is_lone_array)):
            family, function = (meaning.keys.get(key) or path[key] for key in ("family", "function"))
            are_nodes = family and not function and not _has_no_negative(series)
            role = outer or ("x" if are_nodes else None)
        if role is None and is_alone and not meaning.keys:
            role = self._file_role or None
        return role, heading

    def _groups(self, series: Series, path: NamePath, is_array: bool) -> Iterator[tuple[NamePath, list[int]]]:
        """Yield the positions in a series whose labels say the same, each time with their path."""
        shape = series.shape or (len(series),)
        own_keys = self.vocabulary.of_heading(series.heading).keys

        def applies(labels: Labels) -> bool:
            only_counts_entries = labels.key == "number" or (
                labels.key in COUNT_ROLES and counts_rows(labels.series)
            )
            return (
                shape.count(len(labels.series)) == 1
                and path.step_of(labels.key) <= labels.step
                and all(own_keys.get(key, path[key]) == value for key, value in labels.scope.items())
                and not (is_array and only_counts_entries)
            )

        applying = list(filter(applies, path.vectors))
        if not applying:
            yield path, list(range(len(series)))
            return
        indices = np.unravel_index(np.arange(len(series)), shape)
        rows = [indices[shape.index(len(labels.series))].tolist() for labels in applying]
        cells = [[labels.series.cells[i] for i in own] for labels, own in zip(applying, rows)]
        by_cells: dict[tuple[Any, ...], tuple[NamePath, list[int]]] = {}
        by_meaning: dict[tuple[Any, ...], tuple[NamePath, list[int]]] = {}
        for position, row in enumerate(zip(*cells)):
            if row not in by_cells:
                own = path
                for labels, index in zip(applying, rows):
                    own = with_cell(own, labels, index[position], self.vocabulary)
                meaning = tuple((key, own[key]) for key in own.said if key != "number" or not is_array)
                by_cells[row] = by_meaning.setdefault(meaning, (own, []))
            by_cells[row][1].append(position)
        yield from by_meaning.values()

    def _add(self, series: Series, path: NamePath, is_alone: bool) -> None:
        """Split a series into its cases, and settle each or make it a part."""
        self._promises.keep(path)
        role = self._role_on(path, series, is_alone)[0]
        is_long_table = any(labels.key == "quantity" for labels in path.vectors)
        groups: Any = [(path, range(len(series)))]
        has_results = not path["ignored"] and (role in RESULT_ROLES or is_long_table)
        if has_results and (path.vectors or not series.shape):
            self._require_few_norms(series, role, path)
            groups = self._groups(series, path, is_array=role in ARRAY_ROLES and not is_long_table)
        for own, rows in groups:
            cells = series if len(rows) == len(series) else series.take(rows)
            role, name = self._role_on(own, series, is_alone)
            if own["ignored"] or role == "timing":
                self.ledger.ignore(cells, own["ignored"] or name or "timings")
            elif role not in RESULT_ROLES:
                self._leave(cells, name, own)
            elif series.shape and len(rows) > (1 if role in NAMES else max(series.shape)):
                self.ledger.leave_unchecked(cells, advice.for_unlabelled_axes(series))
            elif role in NAMES and len(rows) > 1 and len(set(cells.lines)) == 1:
                self.ledger.leave_unchecked(cells, advice.for_several_norms(cells))
            else:
                keys = self.vocabulary.of_heading(series.heading).keys | self.vocabulary.of_heading(name).keys
                self._add_part(cells, role, own.with_keys(keys, next(self._steps)))

    def _leave(self, series: Series, name: str, path: NamePath) -> None:
        """Settle numbers that have no role. The user may have ignored the title over them."""
        title = advice.unknown_title(series, path)
        if title and self.vocabulary.ignores(title):
            self.ledger.ignore(series, title)
            return
        segment = self.conventions.segment
        reason = advice.for_unknown_series(series, name, path, self.vocabulary, segment, self._width)
        self.ledger.leave_unchecked(series, reason)
        for labels in path.vectors:  # so that one message has all the flags that are needed
            for word in self._unknown_names(labels):
                self.ledger.omit(series.source, advice.for_unknown_name(word, labels.key))

    def _unknown_names(self, labels: Labels) -> list[str]:
        """Return the functions or families in a column of labels that we do not know."""
        if labels.key not in ("function", "family"):
            return []
        cells = dict.fromkeys(labels.series.cells)
        words = [cell for cell in cells if isinstance(cell, str) and cell[:1].isalpha()]
        unknown = [word for word in words if not self.vocabulary.named(labels.key, word)]
        return [word for word in unknown if not self.vocabulary.ignores(word)]

    def _require_few_norms(self, series: Series, role: str | None, path: NamePath) -> None:
        """Refuse more norms than could be checked, before they are split into their cases."""
        quantities = [labels.series.cells for labels in path.vectors if labels.key == "quantity"]
        for name, rows in Counter(quantities[0]).items() if quantities and role not in NAMES else ():
            self._norm_rows[self.vocabulary.of_heading(name).role or ""] += rows
        self._norm_rows[role or ""] += len(series)
        if any(self._norm_rows[name] > MOST_NORM_ROWS for name in NAMES):
            raise InputError(advice.for_too_many_norms(series.source, MOST_NORM_ROWS))

    def _add_part(self, series: Series, role: str, path: NamePath) -> None:
        self.has_met_results = True
        unusable = [said.value for said in path.said.values() if isinstance(said.value, UnusableKey)]
        for key in unusable:
            if key.is_error:
                raise InputError(key.message)
        if unusable:
            self.ledger.leave_unchecked(series, unusable[0].message)
            for key in unusable[1:]:
                self.ledger.omit(series.source, key.message)
            return
        keys = Keys(*(path[name] for name in Keys._fields))
        word = self._doubtful_word(keys, role, len(series), path)
        if word is None:
            self._note_other_sizes(series.source, path)
            unknown = tuple(said.value for said in reversed(path.unknown))
            size_heading = path.said["n"].heading if keys.n else ""
            self.parts.append(Part(series, role, keys, path.scopes, path["number"], size_heading, unknown))
        elif self.vocabulary.ignores(word):
            self.ledger.ignore(series, word)
        else:
            self.ledger.leave_unchecked(series, advice.for_doubtful_word(word))

    def _doubtful_word(self, keys: Keys, role: str, length: int, path: NamePath) -> str | None:
        """Return the unknown word that alone sets these results apart from earlier ones, if there is one.

        Under the title of a function that we do not know, the last known one is still in force, and the
        results must not be judged as its own. That shows when a case comes a second time, or when a title
        stands between norms that nothing but their sizes tell apart.
        """
        self._doubtful_words |= {word.value for word in self._new_words((keys, role, length), path)}
        if role in NAMES:
            names_both = path.step_of("function") in self._titles_of_both
            curve = keys._replace(n=None, strips=None, family=None if names_both else keys.family)
            words = self._new_words((curve, role, 0), path)
            self._doubtful_words |= {word.value for word in words if word.step in self._titles}
        doubtful = [word.value for word in path.unknown if word.value in self._doubtful_words]
        return doubtful[-1] if doubtful else None

    def _new_words(self, results: tuple[Keys, str, int], path: NamePath) -> list[Said]:
        """Return the unknown words since the name that still holds from the first results of this sort."""
        first = self._first_paths.setdefault(results, path)
        inherited = [
            said.step
            for key in ("function", "family", "role")
            if (said := path.said.get(key)) and said.value and said == first.said.get(key)
        ]
        if not inherited:
            return []
        earlier = {word.value for word in first.unknown if word.step >= min(inherited)}
        return [word for word in path.unknown if word.step > min(inherited) and word.value not in earlier]

    def _note_other_sizes(self, file: str, path: NamePath) -> None:
        """Leave a second count unchecked if it contradicts n or the strips."""
        if path["n"] is None:
            return
        if path["other n"] not in (None, path["n"]):
            self.ledger.omit(file, advice.for_two_sizes(path.said["n"].heading, path.said["other n"].heading))
        strips = path["strips"] or self.conventions.strips.on(path["n"])
        if path["points"] not in (None, strips, strips + 1):
            reason = advice.for_other_grid(path.said["points"].heading, str(self.conventions.strips))
            self.ledger.omit(file, reason)
