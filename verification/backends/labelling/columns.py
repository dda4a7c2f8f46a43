"""Giving every column of a section a heading of its own: those of matrices, and those without a header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mpinterp.toolkit import Section, Series
from verification.backends.labelling.labels import LABEL_ROLES, counts_rows, role_of_series
from verification.backends.labelling.names import ARRAY_ROLES
from verification.backends.labelling.paths import NamePath
from verification.backends.labelling.vocabulary import Vocabulary
from verification.interpolation.grid_errors import NAMES

NAMELESS = re.compile(r"column \d+|arr_\d+|V\d+|")  # ours, NumPy's and R's
_MOST_COLUMNS = 100  # a wider matrix is no table
SKIPPED = "_"  # the user's name for a column that is not to be read


def _split(matrix: Series, axis: int, headings: Sequence[str]) -> list[Series]:
    positions = np.arange(len(matrix)).reshape(matrix.shape)
    return [
        replace(matrix.take(positions.take([j], axis).ravel().tolist()), heading=h)
        for j, h in enumerate(headings)
    ]


def _is_header(words: Series, vocabulary: Vocabulary) -> bool:
    """Tell whether a series of labels holds the headings of a matrix's columns."""
    if words.holds_numbers():
        return False
    roles = {vocabulary.of_heading(cell).role for cell in words.cells}
    return words.heading.lower().startswith("col") or bool(roles & {"n", "degree", *ARRAY_ROLES})


def _of_matrix(
    matrix: Series, section: Section, path: NamePath, given: Sequence[Sequence[str]], vocabulary: Vocabulary
) -> list[Series]:
    """Split a matrix into its columns. It stays whole if labels say what its rows and its columns are."""
    meaning = vocabulary.of_heading(matrix.heading)
    nearby = [*(labels.series for labels in path.vectors), *section.series]
    labels = [s for s in nearby if not s.shape and role_of_series(s, path, vocabulary) in LABEL_ROLES]
    headers = [series.cells for series in labels if _is_header(series, vocabulary)]
    case = "".join(f"{key}_" for key in map(meaning.keys.get, ("function", "family")) if key)
    prefix = f"{matrix.heading} " if meaning.role in NAMES else case
    for header in (*given, *headers):
        for axis in (1, 0):
            if matrix.shape[axis] == len(header):
                return _split(matrix, axis, [name if name == SKIPPED else prefix + name for name in header])
    for names in given:
        if matrix.shape[1] == len(names) + 1 and counts_rows(_split(matrix, 1, [""])[0]):
            return _split(matrix, 1, ["", *names])
    is_array = (meaning.role or path["role"]) in ARRAY_ROLES
    if is_array and matrix.lines and path["n"] == len(matrix):
        return [replace(matrix, shape=())]  # one vector, printed with several numbers on a line
    if is_array and matrix.shape[1] == 2 < matrix.shape[0] and 2 not in map(len, labels):
        pairs = {"value": ["z", "value"], "coefficient": []}.get(meaning.role or path["role"], ["x", "y"])
        if pairs and not counts_rows(_split(matrix, 1, [""])[0]):
            return _split(matrix, 1, [prefix + name for name in pairs])
    unlabelled = [axis for axis in (1, 0) if matrix.shape[axis] not in map(len, labels)]
    is_bare_table = matrix.lines and not matrix.heading
    if len(unlabelled) <= is_array and not is_bare_table:  # an array runs along one axis
        return [matrix]
    axis = 1 if matrix.lines else min(unlabelled, key=matrix.shape.__getitem__)
    if matrix.shape[axis] > _MOST_COLUMNS:
        return [matrix]
    headings = [f"{matrix.heading} column {j + 1}".strip() for j in range(matrix.shape[axis])]
    return _split(matrix, axis, headings)


def _as_list(series: Series, vocabulary: Vocabulary) -> Series:
    """Split one text that lists headings, such as "L1 L2 Linf", so that it can label a matrix."""
    text = series.cells[0] if len(series) == 1 else None
    words = re.findall(r"[^\s,;]+", text) if isinstance(text, str) and not series.lines else []
    roles = [vocabulary.of_heading(word).role for word in words]
    are_headings = len(set(roles)) == len(roles) > 1 and all(roles) and "error" not in roles
    return replace(series, cells=words) if are_headings and set(roles) & {*NAMES, "coefficient"} else series


def _named(
    section: Section, path: NamePath, given: Sequence[Sequence[str]], vocabulary: Vocabulary
) -> Iterator[Series]:
    columns = section.series
    lacks_header = not section.is_line and all(NAMELESS.fullmatch(series.heading) for series in columns)
    is_one_row = lacks_header and len(columns) == 1 and len(set(columns[0].lines)) == 1
    width = len(columns[0]) if is_one_row else len(columns)
    names = next((names for names in given if len(names) == width), None) or next(
        (names for names in given if len(names) == 1), ()
    )
    for j, series in enumerate(columns):
        if len(series.shape) == 2:
            yield from _of_matrix(series, section, path, given, vocabulary)
        elif lacks_header and len(columns) == len(names):
            yield replace(series, heading=names[j])
        elif is_one_row and len(series) == len(names):
            yield from _split(replace(series, shape=(1, len(names))), 1, names)
        elif lacks_header and columns[1:] and not series.heading:
            yield replace(series, heading=f"column {j + 1}")
        else:
            yield series


def headed_columns(
    section: Section, path: NamePath, given: Sequence[Sequence[str]], vocabulary: Vocabulary
) -> list[Series]:
    """Return the series of a section. `given` are the user's names, for tables without a header.

    A heading that stands over several columns does not tell them apart, so each gets its position too.
    """
    section = replace(section, series=[_as_list(series, vocabulary) for series in section.series])
    columns = list(_named(section, path, given, vocabulary))
    repeated = {heading for heading, count in Counter(s.heading for s in columns).items() if count > 1}
    return [
        replace(series, heading=f"{series.heading} column {j + 1}")
        if series.heading in repeated - {"", SKIPPED} and series.holds_numbers()
        else series
        for j, series in enumerate(columns)
    ]
