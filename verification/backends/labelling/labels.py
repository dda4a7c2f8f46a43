"""Telling the labels of a section from its results, and reading the cells of labels."""

from __future__ import annotations

import re
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any

from mpinterp import InputError
from mpinterp.toolkit import Series, exact
from verification.backends import advice
from verification.backends.labelling.names import (
    ARRAY_ROLES,
    COUNT_ROLES,
    WORD_ROLES,
    Meaning,
    function_spelled,
)
from verification.backends.labelling.paths import Labels, NamePath, UnusableKey
from verification.backends.labelling.vocabulary import Vocabulary
from verification.interpolation.grid_errors import NAMES

LABEL_ROLES = (*COUNT_ROLES, *WORD_ROLES, "name")
GENERAL_HEADING = re.compile(r"(?i)val(ue)?s?|results?|data|(error|err|norm)[ _]?(val(ue)?)?s?")
_MOST_NODES = 10_000_000
_TELLING_WORDS = 100  # different cells, which show what a column of words holds
_ROLES_OF_WORDS = {"function": ("function", "y"), "family": ("family", "x", "z")}  # "f" may be "runge"
_COUNTERS = ("step", "iter", "iteration", "run")  # with other numbers, "step" is the function
_PLAIN_HEADINGS = ("function", "func", "f", "f(x)", "family", "nodes")  # whose cells name nothing else


def count_in(cell: Any) -> int | None:
    """Return the whole number in a cell, however it is spelled; None if it holds something else."""
    if isinstance(cell, str) and cell.isdecimal() and len(cell) < 19:
        return int(cell)
    with suppress(InputError):
        number = exact(cell.replace(",", ".") if isinstance(cell, str) and ",0" in cell else cell)
        if not number.imag and number.denominator == 1 and 0 <= number < 10**18:
            return int(number)
    return None


def are_counts(series: Series) -> bool:
    return len(series) > 0 and all(count_in(cell) is not None for cell in series.cells)


def counts_rows(series: Series) -> bool:
    """Tell whether a series counts 0, 1, 2, ... or 1, 2, 3, ..., perhaps starting again for each case."""
    if list(map(count_in, series.cells[:3])) not in ([0, 1, 2], [1, 2, 3]):
        return False
    counts = list(map(count_in, series.cells))
    return all(b == counts[0] or (a is not None and b == a + 1) for a, b in pairwise(counts))


def is_blank(series: Series) -> bool:
    return all(isinstance(cell, str) and not cell for cell in series.cells)


def _role_of_numbers(series: Series, role: str | None) -> str | None:
    """Return the role of numbers whose heading has this one."""
    heading = series.heading.lower()
    is_count = not series.shape and are_counts(series) and all(map(count_in, series.cells))
    if is_count and role in ("x", "z", "family") and re.search("nodes?$|p(oin)?ts$|^grid$", heading):
        return "n" if role == "x" else "points"  # as in "nodes = 10"
    if heading in _COUNTERS and are_counts(series):
        return "index"
    if role in ("function", "family"):  # whole numbers may be the user's codes for those
        has_words = any(
            isinstance(cell, str) and not series.take([i]).holds_numbers()
            for i, cell in enumerate(series.cells)
        )
        return role if has_words or are_counts(series) else None
    if role == "format" and is_count:  # as in "precision = 64"
        return "setting"
    return None if role in WORD_ROLES else role


def _role_of_words(series: Series, role: str | None, vocabulary: Vocabulary, has_size: bool) -> str | None:
    """Return the role of words whose heading has this one. It is None if they say nothing of the case."""
    heading = series.heading.lower()
    is_description = len(series) == 1 and " " in series.cells[0] and not has_size
    is_result = role in (*NAMES, "coefficient", "value") and not GENERAL_HEADING.fullmatch(heading)
    if (is_result and not is_description) or heading == "n" or role in ("format", "backend"):
        return role  # where numbers belong, the words are bad cells
    if re.search("order|sort", heading):
        return None  # "Leja" here is no family
    cells = list(islice(dict.fromkeys(series.cells), _TELLING_WORDS))
    said = [vocabulary.of_name(cell).keys.keys() - {"number"} for cell in cells]
    for key, roles in _ROLES_OF_WORDS.items():
        is_headed_so = role in roles and (
            heading in _PLAIN_HEADINGS or any(vocabulary.named(key, c) for c in cells)
        )
        if (is_headed_so or (len(series) > 1 and {key} in said)) and all(len(keys) < 2 for keys in said):
            return key
    roles_of_cells = {vocabulary.of_heading(cell).role for cell in cells}
    return "quantity" if role in ("quantity", "error") or roles_of_cells & {*NAMES, *ARRAY_ROLES} else "name"


def role_of_series(series: Series, path: NamePath, vocabulary: Vocabulary) -> str | None:
    """Return the role that a series has by its heading and its cells."""
    role = vocabulary.of_heading(series.heading).role
    if series.holds_numbers() or is_blank(series):
        return _role_of_numbers(series, role)
    return _role_of_words(series, role, vocabulary, has_size=path["n"] is not None)


def with_labels(path: NamePath, labels: list[Labels], is_line: bool, vocabulary: Vocabulary) -> NamePath:
    """Return the path with a section's labels. Those of one cell apply at once, and the others row by row."""

    def rank(found: Labels) -> tuple[bool, bool]:
        """A column that is headed as a key overrules a free name, and "n" comes before other counts."""
        return found.key != "name", found.key in COUNT_ROLES and found.series.heading.lower() != "n"

    for found in sorted(labels, key=rank):
        if len(found.series) == 1 and (is_line or not found.scope):
            path = with_cell(path.with_keys(found.scope, found.step), found, 0, vocabulary)
        else:
            path = path.with_vector(found)
    return path


def with_cell(path: NamePath, labels: Labels, i: int, vocabulary: Vocabulary) -> NamePath:
    """Return the path with what cell i of some labels says."""
    series, key, _, step = labels
    cell = series.cells[i]
    if key in (*COUNT_ROLES, "number"):
        return path.with_keys(_count_said(path, labels, i), step, series.heading)
    if not isinstance(cell, str) or cell.isdecimal():
        cell = f"{series.heading} {count_in(cell)}"  # function 1 is not family 1
    if vocabulary.ignores(cell):
        return path.with_keys({"ignored": cell}, step)
    if key in ("name", "quantity"):
        keys = vocabulary.of_name(cell).keys
        return path.with_keys(keys | {key: cell} if key == "quantity" else keys, step)
    if key in ("format", "backend"):
        return path.with_keys({key: cell}, step)
    value = vocabulary.named(key, cell)
    if "(" in series.heading:  # "f(x) = ..." describes a function, which may be one of the paper's
        value = function_spelled(cell, is_whole=True) or value
        if value is None:
            return path.with_name(Meaning("", {}, (cell,)), step)
    if cell and path.step_of(key) == step and (value is None or "(" in value):
        return path  # as in "Runge: f(x) = ...", where the name stands beside its formula
    if not cell:
        return path.with_keys({key: UnusableKey(advice.for_blank_name(series.place(i), key), True)}, step)
    return path.with_keys({key: value or UnusableKey(advice.for_unknown_name(cell, key))}, step)


def _count_said(path: NamePath, labels: Labels, i: int) -> dict[str, Any]:
    """Return the key that a count says. A second count of the nodes in one section is the "other n"."""
    series, key = labels.series, labels.key
    count = count_in(series.cells[i])
    if key == "number":
        return {key: count or None}
    size = path.said.get("n")
    is_second = size is not None and size.heading != series.heading
    if re.search("(?i)p(oin)?ts", series.heading) and not re.search("(?i)eval|grid", series.heading):
        # They are the nodes, unless those have a count of their own.
        key = "points" if is_second and path["n"] != count else "n"
    value: Any
    if count is None or count < (key != "degree"):
        text = str(series.cells[i])[:40]
        value = UnusableKey(f"{series.place(i)}: {key} must be a positive integer, not {text!r}", True)
    elif count > _MOST_NODES * (1 if key in ("n", "degree") else 2):
        value = UnusableKey(
            f"{series.place(i)}: {count:,} is beyond the limit of {_MOST_NODES:,} nodes", True
        )
    else:
        value = count + (key == "degree")
    if key not in ("n", "degree"):
        return {key: value}
    return {"other n" if size and is_second and size.heading and size.step == labels.step else "n": value}
