"""The one rule that says what each series of numbers is, and to which case it belongs.

A series has a path of names: its folders and its file, the sheets, records and titles above it, the cells of
words and sizes in its row, and its own heading. Any name on the path may say a key or the role, and the
nearest one wins. The result is a list of parts: the numbers of one series that belong to one case.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from mpinterp import InputError
from mpinterp.toolkit import Section, Segment, Series, exact, exact_all
from verification.backends.ledger import Ledger, flag
from verification.backends.names import (
    ARRAY_ROLES,
    COUNT_ROLES,
    FAMILY_NAMES,
    FUNCTION_NAMES,
    IGNORED_ROLES,
    RESULT_ROLES,
    ROLE_NAMES,
    WORD_ROLES,
    Meaning,
    Vocabulary,
)
from verification.backends.parts import Keys, Part, Strips
from verification.interpolation.grid_errors import NAMES

MOST_NORM_ROWS = 100_000
_MOST_NODES = 10_000_000
_REMEMBERED_WORDS = 12  # of those above a series that say nothing; one of them may be the user's own name
_GENERAL_HEADING = re.compile(r"(?i)(val(ue)?s?|results?|data|(error|err|norm)[ _]?(val(ue)?)?s?)")
_END_OF_INTERVAL = re.compile(r"(?i)[ab]|x_?(min|max|lo|hi|left|right)|lo(wer)?|hi|upper|left|right")
_NAMELESS = re.compile(r"column \d+|arr_\d+|V\d+|")
_SECONDARY_KEYS = ("other n", "points", "strips", "number")  # which hold only as long as n does


class _UnusableKey(NamedTuple):
    """A cell that should say a key, and does not. A bad cell `is_error`, and an unknown name is not."""

    message: str
    is_error: bool = False


class _Said(NamedTuple):
    """The value of a key, or the role. `step` counts the names, so the nearest has the largest."""

    value: Any
    step: int
    heading: str = ""


@dataclass(eq=False)
class _Labels:
    """A series whose cells say keys. `key` is the one that they hold, or None if each is a free name."""

    series: Series
    key: str | None
    scope: dict[str, Any]  # the keys in its heading, as in "n_cheb"; it applies only to those cases
    step: int


@dataclass(frozen=True)
class _Path:
    """All that the names above a series say."""

    said: dict[str, _Said] = field(default_factory=dict)
    vectors: tuple[_Labels, ...] = ()  # each applies, entry by entry, to the series that are as long
    unknown: tuple[tuple[str, int], ...] = ()  # words, with their steps
    scopes: tuple[Any, ...] = ()  # the folders, the file and the sections, from the outside in
    ignored: str = ""  # the name for which all below it is ignored

    def __getitem__(self, key: str) -> Any:
        return self.said[key].value if key in self.said else None

    def then(self, meaning: Meaning, step: int, heading: str = "") -> _Path:
        """Return the path with one more name."""
        said = self.said | {key: _Said(value, step, heading) for key, value in meaning.keys.items()}
        if meaning.role:
            said["role"] = _Said(meaning.role, step)
        elif meaning.unknown and not meaning.keys.keys() - {"number"}:
            said.pop("role", None)  # the name may be that of another quantity
        unknown = (*self.unknown, *((word, step) for word in meaning.unknown))[-_REMEMBERED_WORDS:]
        return _Path(said, self.vectors, unknown, self.scopes, self.ignored)


def _count_in(cell: Any) -> int | None:
    """Return the whole number in a cell, however it is spelled; None if it holds something else."""
    if isinstance(cell, str) and cell.isdecimal() and len(cell) < 19:
        return int(cell)
    with suppress(InputError):
        number = exact(cell.replace(",", ".") if isinstance(cell, str) and ",0" in cell else cell)
        if not number.imag and number.denominator == 1 and 0 <= number < 10**18:
            return int(number)
    return None


def _are_counts(series: Series) -> bool:
    return len(series) > 0 and all(_count_in(cell) is not None for cell in series.cells)


def _counts_rows(series: Series) -> bool:
    """Tell whether a series counts 0, 1, 2, ... or 1, 2, 3, ..., perhaps starting again for each case."""
    if len(series) < 3 or [_count_in(cell) for cell in series.cells[:3]] not in ([0, 1, 2], [1, 2, 3]):
        return False
    counts = list(map(_count_in, series.cells))
    return all(b == counts[0] or (a is not None and b == a + 1) for a, b in pairwise(counts))


def _is_blank(series: Series) -> bool:
    return all(isinstance(cell, str) and not cell for cell in series.cells)


def _column(matrix: Series, axis: int, j: int, heading: str) -> Series:
    positions = np.arange(len(matrix)).reshape(matrix.shape).take(j, axis)
    return replace(matrix.take(positions.tolist()), heading=heading)


class Labeller:
    """The reader of one backend's names. It gathers the `parts`, and tells the ledger of all else."""

    def __init__(
        self, vocabulary: Vocabulary, columns: Sequence[str], segment: Segment, strips: Strips, ledger: Ledger
    ) -> None:
        self.vocabulary = vocabulary
        self.columns = columns
        self.segment = segment
        self.strips = strips
        self.ledger = ledger
        self.parts: list[Part] = []
        self._steps = count(1)
        self._last_result = 0  # the step of the last section that held results
        self._norm_rows: dict[str, int] = dict.fromkeys(NAMES, 0)
        self.has_results = False  # whether any series has had the role of a result
        self._file_role = ""
        self._first_of_case: dict[tuple[Keys, str], _Path] = {}
        self._doubtful_words: set[str] = set()

    def add_file(self, content: Section, names: Sequence[str], defaults: dict[str, Any]) -> None:
        """Label all that a file holds. `names` are its folders and its own, and `defaults` the user's keys."""
        path = _Path(scopes=tuple("/".join(names[:i]) for i in range(len(names) + 1)))
        path = path.then(Meaning("", defaults), 0)
        for i, name in enumerate(names, 1):
            is_file = i == len(names)
            stem = re.sub(r"(\.[A-Za-z]\w{0,5})+$", "", name) if is_file else name
            meaning = self.vocabulary.of_name(stem.replace(" ", "_"))
            is_timing_folder = meaning.role == "timing" and not is_file
            path = path.then(meaning._replace(role="") if is_timing_folder else meaning, next(self._steps))
        # The name of a file with one series says what it is, whatever its heading.
        self._file_role = path["role"] if sum(1 for _ in numeric_series(content)) == 1 else ""
        self._first_of_case = {}
        self._doubtful_words = set()
        self._walk(content, path)

    # The path.

    def _walk(self, section: Section, path: _Path) -> _Path:
        """Label a section and those within it. Return the path that it leaves for what follows it."""
        step = next(self._steps)
        outer = path
        path = path.then(self.vocabulary.of_name(section.name), step)
        if self.vocabulary.ignores(section.name, by_words=True):
            path = replace(path, ignored=section.name)
        if not section.is_line:
            path = replace(path, scopes=(*path.scopes, step))
        labels, results = self._sorted_out(section, path, step)
        path = self._with_labels(path, labels, section.is_line)
        if section.is_line:
            for series in results:  # in "Runge L1=0.1 L2=0.2", the first heading speaks for the line
                keys = self.vocabulary.of_heading(series.heading).keys
                path = path.then(
                    Meaning("", {k: v for k, v in keys.items() if path.said.get(k, _Said(0, 0)).step < step}),
                    step,
                )
            path = self._without_stale_keys(outer, path, step)
        else:
            path = self._with_settings(section, path, step)
        for series in results:
            self._add(series, path, results)
        if results:
            self._last_result = step
        inner = path
        title_step = 0
        for child in section.sections:
            if child.is_line and inner.ignored and not path.ignored and self._last_result >= title_step:
                inner = replace(inner, ignored="")  # an ignored title covers its results up to the next line
            following = self._walk(child, inner)
            if child.is_line:
                title_step = (
                    self._last_result + 1
                    if following.ignored != inner.ignored
                    else 0
                    if not following.ignored
                    else title_step
                )
                inner = following
        if section.is_line and results:
            return replace(path, ignored=outer.ignored)
        return path

    def _without_stale_keys(self, outer: _Path, path: _Path, step: int) -> _Path:
        """Forget what belonged to the last case, when a title after its results begins the next.

        Titles make an outline. A key that is said again closes all that was said since it was last said. The
        function and the family are never forgotten, since a title may give only the one that changes.
        """
        restated = [
            outer.said[key].step
            for key in ("function", "family", "n")
            if key in outer.said and path.said[key].step == step and outer.said[key].step > path.scopes[-1]
        ]
        since = min(restated, default=step)

        def is_stale(key: str, said_at: int) -> bool:
            return since + (key not in _SECONDARY_KEYS) <= said_at <= self._last_result

        said = {
            key: value
            for key, value in path.said.items()
            if key in ("function", "family", "format", "backend") or not is_stale(key, value.step)
        }
        if "role" in said and said["role"].value == "timing" and said["role"].step <= self._last_result:
            del said["role"]
        unknown = tuple(pair for pair in path.unknown if not is_stale("number", pair[1]))
        return replace(path, said=said, unknown=unknown)

    def _with_settings(self, section: Section, path: _Path, step: int) -> _Path:
        """Let a record of settings, such as "meta", supply the keys that its neighbours lack."""
        for child in section.sections:
            meaning = self.vocabulary.of_name(child.name)
            if (
                child.name
                and child.series
                and not (child.is_line or child.sections or meaning.keys or meaning.role)
            ):
                roles = [self._role(series, path) for series in child.series]
                if not set(roles) & set(RESULT_ROLES) and not self.vocabulary.ignores(child.name):
                    labels = [self._labels(s, role, step - 1) for s, role in zip(child.series, roles)]
                    lent = self._with_labels(path, list(filter(None, labels)), is_line=False)
                    path = replace(lent, said=lent.said | path.said, unknown=path.unknown)
        return path

    # The sorts of series.

    def _role(self, series: Series, path: _Path) -> str | None:
        """Return the role that a series has by its heading and its cells. Words without a key are "names"."""
        role = self.vocabulary.of_heading(series.heading).role
        if series.holds_numbers() or _is_blank(series):
            is_count = role in ("x", "z") and _are_counts(series) and min(map(_count_in, series.cells)) > 0  # type: ignore[type-var,operator]
            if is_count and len(series.heading) > 2 and not series.shape:
                return "n" if role == "x" else "points"  # as in "nodes = 10"
            is_code = role in ("function", "family") and (
                _is_blank(series)
                or _are_counts(series)
                or any(isinstance(cell, str) and cell[:1].isalpha() for cell in series.cells)
            )
            if role == "family" and _are_counts(series) and series.heading.lower() == "pts":
                return "points"
            return None if role in WORD_ROLES and not is_code else role
        is_described = len(series) == 1 and " " in series.cells[0] and path["n"] is None
        if (
            role in (*NAMES, "coefficient", "value")
            and not is_described
            and not _GENERAL_HEADING.fullmatch(series.heading)
        ):
            return role  # its cells are bad
        if role == "n" and series.heading.lower() == "n":
            return role
        for key, roles in (("function", ("y",)), ("family", ("x", "z"))):
            cells = list(dict.fromkeys(series.cells))[:100]
            is_named = any(key in self.vocabulary.of_name(cell).keys for cell in cells)
            is_plain = series.heading.lower() in (key, "func", "f", "nodes")
            if role in (key, *roles) and (
                is_plain or (key == "function" and any(self.vocabulary.named(key, cell) for cell in cells))
            ):
                return key
            if (
                is_named
                and (role in (key, *roles) or len(series) > 1)
                and not re.search("(?i)order|sort", series.heading)
            ):
                if not any(len(self.vocabulary.of_name(cell).keys.keys() - {"number"}) > 1 for cell in cells):
                    return key
        return role if role in ("format", "backend") else "names"

    def _labels(self, series: Series, role: str | None, step: int) -> _Labels | None:
        if role not in (*COUNT_ROLES, *WORD_ROLES, "names") or re.search("(?i)order|sort", series.heading):
            return None
        scope = self.vocabulary.of_heading(series.heading).keys
        return _Labels(series, None if role in ("names", "norm") else role, scope, step)

    def _is_interval(self, series: Series, section: Section) -> bool:
        """Tell whether a series only states the interval, or one of its ends."""
        ends = [self.segment.a, self.segment.b]
        if len(series) > 2 or not series.holds_numbers():
            return False
        with suppress(InputError):
            numbers = exact_all(series.numbers(), "end")
            if len(series) == 2:
                return numbers == ends and self.vocabulary.of_heading(series.heading).role not in ARRAY_ROLES
            has_other_end = series.heading.lower() != "a" or any(
                s.heading.lower() == "b" for s in section.series
            )
            return numbers[0] in ends and has_other_end and bool(_END_OF_INTERVAL.fullmatch(series.heading))
        return False

    def _tables(self, section: Section, path: _Path) -> Iterator[Series]:
        """Yield a section's series, with matrices split into columns, and with the user's names for those."""
        nameless = [series for series in section.series if _NAMELESS.fullmatch(series.heading)]
        is_table = len(nameless) == len(section.series) and not section.is_line
        for j, series in enumerate(section.series):
            if len(series.shape) == 2:
                yield from self._columns_of(series, section, path)
            elif is_table and len(nameless) == len(self.columns):
                yield replace(series, heading=self.columns[j])
            elif (
                is_table
                and len(nameless) == 1
                and len(series) == len(self.columns)
                and len(set(series.lines)) == 1
            ):
                yield from (replace(series.take([k]), heading=name) for k, name in enumerate(self.columns))
            else:
                yield (
                    replace(series, heading=f"column {j + 1}")
                    if is_table and len(nameless) > 1 and not series.heading
                    else series
                )

    def _columns_of(self, matrix: Series, section: Section, path: _Path) -> Iterator[Series]:
        """Split a matrix into its columns, unless series of labels say what its rows and columns are."""
        meaning = self.vocabulary.of_heading(matrix.heading)
        others = [*(labels.series for labels in path.vectors), *section.series]
        labels = [
            s for s in others if not s.shape and self._role(s, path) in (*COUNT_ROLES, *WORD_ROLES, "names")
        ]
        headers = [
            s.cells
            for s in labels
            if not s.holds_numbers()
            and {self.vocabulary.of_heading(cell).role for cell in s.cells} & {"n", "degree", *ARRAY_ROLES}
        ]
        free = [axis for axis in (1, 0) if matrix.shape[axis] not in map(len, labels)]
        for names in (self.columns, *headers):
            for axis in (axis for axis in (1, 0) if matrix.shape[axis] == len(names)):
                prefix = f"{matrix.heading} " if meaning.keys or meaning.role in NAMES else ""
                yield from (
                    _column(matrix, axis, j, prefix + name if name != "_" else name)
                    for j, name in enumerate(names)
                )
                return
        is_array = (meaning.role or path["role"]) in ARRAY_ROLES
        if is_array and matrix.lines and path["n"] == len(matrix):
            yield replace(matrix, shape=())  # one vector, printed with several numbers on a line
        elif len(free) < 1 + is_array:
            yield matrix
        else:
            axis = 1 if matrix.lines else min(free, key=matrix.shape.__getitem__)
            prefix = f"{matrix.heading} " if matrix.heading else ""
            yield from (
                _column(matrix, axis, j, f"{prefix}column {j + 1}") for j in range(matrix.shape[axis])
            )

    def _sorted_out(self, section: Section, path: _Path, step: int) -> tuple[list[_Labels], list[Series]]:
        """Return the series of labels and those of results. The rest is settled here."""
        labels: list[_Labels] = []
        results: list[Series] = []
        tables = list(self._tables(section, path))
        headings = [series.heading for series in tables]
        for j, series in enumerate(tables):
            heading = series.heading
            if heading and heading != "_" and headings.count(heading) > 1:  # nothing tells them apart
                series = replace(
                    series, heading=f"{heading} (column {j + 1})".replace(" (", " in ").rstrip(")")
                )
            role = self._role(series, path)
            holds_numbers = series.holds_numbers()
            if (
                not holds_numbers
                and _is_blank(series)
                and role not in (*RESULT_ROLES, *COUNT_ROLES, "function", "family")
            ):
                continue
            is_entered = holds_numbers or role in RESULT_ROLES
            if is_entered:
                self.ledger.enter(series)
            is_first_of_table = j == 0 and len(tables) > 1 and _NAMELESS.fullmatch(heading)
            if heading == "_" or path.ignored or self.vocabulary.ignores(series.heading):
                if is_entered:
                    self.ledger.ignore(series, path.ignored or series.heading)
            elif role in ("timing", "label") or (role == "index" and _are_counts(series)):
                self.ledger.ignore(series, heading.strip("[]") if heading.startswith("[") else heading)
            elif is_first_of_table and _are_counts(series) or (not role and heading and _counts_rows(series)):
                self.ledger.ignore(series, heading or "the numbers of the rows")
                labels += [] if _counts_rows(series) else [_Labels(series, "number", {}, step)]
            elif self._is_interval(series, section):
                self.ledger.settle(series)
            elif found := self._labels(series, role, step):
                labels.append(found)
                if holds_numbers and (role in WORD_ROLES or _are_counts(series)):
                    self.ledger.settle(series)
            elif is_entered:
                results.append(series)
        return labels, results

    # The cells of labels.

    def _with_labels(self, path: _Path, labels: list[_Labels], is_line: bool) -> _Path:
        """Return the path with these labels. Those of one cell apply at once, and the others row by row."""
        # Free names go first, so that a column which is headed as a key overrules them. So does "n" the rest.
        for found in sorted(
            labels,
            key=lambda l: (l.key is not None, l.key in COUNT_ROLES and l.series.heading.lower() != "n"),
        ):
            if len(found.series) == 1 and (is_line or not found.scope):
                path = self._with_cell(path.then(Meaning("", found.scope), found.step), found, 0)
            else:
                is_replaced = lambda old: (
                    (old.key, old.scope) == (found.key, found.scope) and old.step < found.step
                )  # noqa: E731, B023
                path = replace(path, vectors=(*(old for old in path.vectors if not is_replaced(old)), found))
        return path

    def _with_cell(self, path: _Path, labels: _Labels, i: int) -> _Path:
        series, key, step = labels.series, labels.key, labels.step
        cell = series.cells[i]
        if key is None:
            meaning = self.vocabulary.of_name(cell)
            if self.vocabulary.ignores(cell):
                return replace(path, ignored=cell)
            said = path.then(meaning._replace(role="", unknown=()), step).said
            if self._names_quantities(series):
                said = said | {"quantity": _Said(cell, step)}
            return replace(
                path,
                said=said,
                unknown=(*path.unknown, *((w, step) for w in meaning.unknown if len(series) == 1))[
                    -_REMEMBERED_WORDS:
                ],
            )
        if key in ("format", "backend"):
            value: Any = cell
        elif key in ("function", "family"):
            name = (
                cell
                if isinstance(cell, str) and not cell.isdecimal()
                else f"{series.heading} {_count_in(cell)}"
            )
            if self.vocabulary.ignores(name):
                return replace(path, ignored=name)
            value = self._named(key, name, series, i)
            if (
                isinstance(value, _UnusableKey)
                and not value.is_error
                and key in path.said
                and path.said[key].step == step
            ):
                return path  # as in "Runge: f(x) = ...", the name stands beside a description
            if key in path.said and path.said[key].step == step and "(" in str(value):
                return path
        else:
            key, value = self._size(key, series, i, path, step)
        return path.then(Meaning("", {key: value}), step, series.heading)

    def _names_quantities(self, series: Series) -> bool:
        """Tell whether a series of words says what the numbers beside it are, as "norm" does in a long table."""
        if not hasattr(series, "names_quantities"):
            is_headed_so = self.vocabulary.of_heading(series.heading).role in ("norm", "error")
            roles = {
                self.vocabulary.of_heading(cell).role for cell in list(dict.fromkeys(series.cells))[:100]
            }
            series.names_quantities = is_headed_so or bool(roles & {*NAMES, *ARRAY_ROLES})  # type: ignore[attr-defined]
        return series.names_quantities  # type: ignore[attr-defined]

    def _named(self, key: str, name: str, series: Series, i: int) -> str | _UnusableKey:
        what, known = ("function", FUNCTION_NAMES) if key == "function" else ("node family", FAMILY_NAMES)
        if not name:
            return _UnusableKey(
                f"{series.place(i)}: a row has an empty cell for its {what}; name it in every row", True
            )
        return self.vocabulary.named(key, name) or _UnusableKey(
            f"the {what} {name!r} is not known. Give {flag('rename', f'{name}={key.upper()}')}, "
            f"or {flag('ignore', name)}. The names are {known}"
        )

    def _size(self, key: str, series: Series, i: int, path: _Path, step: int) -> tuple[str, Any]:
        """Return the key that a cell with a count says, and its value."""
        size = _count_in(series.cells[i])
        stated = path.said.get("n")
        has_other = stated is not None and stated.heading != series.heading
        if key == "n" and re.search("(?i)p(oin)?ts", series.heading):
            key = "points"
        if (
            key == "points"
            and not re.search("(?i)eval|grid|2n", series.heading)
            and (not has_other or stated.value == size)
        ):  # type: ignore[union-attr]
            key = "n"  # "points" are the nodes, unless something else counts those
        if size is None or size < (key != "degree"):
            text = str(series.cells[i])[:40]
            value: Any = _UnusableKey(
                f"{series.place(i)}: {key} must be a positive integer, not {text!r}", True
            )
        elif size > _MOST_NODES * (1 if key in ("n", "degree") else 2):
            value = _UnusableKey(
                f"{series.place(i)}: {size:,} is above the limit of {_MOST_NODES:,} nodes", True
            )
        else:
            value = size + (key == "degree")
        if key in ("n", "degree"):
            key = "other n" if has_other and stated.heading and stated.step == step else "n"  # type: ignore[union-attr]
        return key, value

    # The parts.

    def _groups(
        self, series: Series, path: _Path, keys: dict[str, Any], is_array: bool
    ) -> Iterator[tuple[_Path, list[int]]]:
        """Yield the positions in a series that have the same labels, each time with their path."""
        shape = series.shape or (len(series),)
        applying = [
            labels
            for labels in path.vectors
            if shape.count(len(labels.series)) == 1
            and all(keys.get(key, path[key]) == value for key, value in labels.scope.items())
            and (labels.key not in path.said or path.said[labels.key].step <= labels.step)
            and not (
                is_array
                and (labels.key == "number" or (labels.key in COUNT_ROLES and _counts_rows(labels.series)))
            )
        ]
        if not applying or not len(series):
            yield path, list(range(len(series)))
            return
        indices = np.unravel_index(np.arange(len(series)), shape)
        rows = [indices[shape.index(len(labels.series))].tolist() for labels in applying]
        cells = [[labels.series.cells[i] for i in own] for labels, own in zip(applying, rows)]
        paths: dict[tuple[Any, ...], tuple[_Path, list[int]]] = {}
        by_meaning: dict[tuple[Any, ...], tuple[_Path, list[int]]] = {}
        for position, row in enumerate(zip(*cells)):
            if row not in paths:
                own = path
                for labels, index in zip(applying, rows):
                    own = self._with_cell(own, labels, index[position])
                meaning = (
                    own.ignored,
                    *((k, s.value) for k, s in own.said.items() if k != "number" or not is_array),
                )
                paths[row] = by_meaning.setdefault(meaning, (own, []))
            paths[row][1].append(position)
        yield from by_meaning.values()

    def _role_on(self, series: Series, path: _Path, neighbours: list[Series]) -> tuple[str | None, str]:
        """Return the role of a series, and the name that should say it."""
        heading = series.heading
        role = self.vocabulary.of_heading(heading).role
        is_alone = len(neighbours) == 1
        if is_alone and (named := re.fullmatch(r"(.*) ?column \d+", heading) or _NAMELESS.fullmatch(heading)):
            role = role or self.vocabulary.of_heading(named.groups("")[0] if named.groups() else "").role
        is_general = role == "" or bool(_GENERAL_HEADING.fullmatch(heading))
        quantity = path["quantity"]
        if is_general and quantity is not None:
            return self.vocabulary.of_heading(quantity).role or None, quantity
        outer = path["role"]
        if (
            outer == "timing"
            and role not in (*NAMES, "error", "coefficient")
            or (outer == "timing" and len(series) == 1 and role == "coefficient")
        ):
            return outer, heading
        if role == "" or (
            is_general and (outer in NAMES or (is_alone and outer in ARRAY_ROLES and role != "error"))
        ):
            role = outer or ("x" if heading.lower() == "leja" else None)
        if role is None and self._file_role and not self.vocabulary.of_heading(heading).keys:
            role = self._file_role
        return role, heading

    def _add(self, series: Series, path: _Path, neighbours: list[Series]) -> None:
        """Split a series of results into its cases."""
        meaning = self.vocabulary.of_heading(series.heading)
        role, name = self._role_on(series, path, neighbours)
        may_have_quantities = any(
            labels.key is None and self._names_quantities(labels.series) for labels in path.vectors
        )
        if role not in RESULT_ROLES and not may_have_quantities:
            self._leave(series, role, name, path)
            return
        if role in NAMES or may_have_quantities:
            self._require_few_rows(series, role)
        step = next(self._steps)
        for own, rows in self._groups(
            series, path, meaning.keys, role in ARRAY_ROLES and not may_have_quantities
        ):
            cells = series if len(rows) == len(series) and not series.shape else series.take(rows)
            role, name = self._role_on(series, own, neighbours)
            if own.ignored:
                self.ledger.ignore(cells, own.ignored)
            elif role not in RESULT_ROLES:
                self._leave(cells, role, name, own)
            elif series.shape and (role in NAMES and len(rows) > 1):
                self.ledger.leave_unchecked(
                    cells,
                    f"nothing says what the axes of {series.heading!r} are, whose shape is {series.shape}; save a list of names or sizes for each, of different lengths, or give {flag('ignore', series.heading)}",
                )
            else:
                keys = meaning.keys | self.vocabulary.of_heading(name).keys
                self._add_part(cells, role, own.then(Meaning("", keys), step))

    def _require_few_rows(self, series: Series, role: str | None) -> None:
        if role in NAMES:
            self._norm_rows[role] += len(series)
        if self._norm_rows.get(role or "", len(series) // 3 if role != "value" else 0) > MOST_NORM_ROWS:
            raise InputError(
                f"{series.source}: it has more rows of norms than the limit of {MOST_NORM_ROWS:,}"
            )

    def _add_part(self, series: Series, role: str, path: _Path) -> None:
        self.has_results = True
        for said in path.said.values():
            if isinstance(said.value, _UnusableKey) and said.value.is_error:
                raise InputError(said.value.message)
        for said in path.said.values():
            if isinstance(said.value, _UnusableKey):
                self.ledger.leave_unchecked(series, said.value.message)
                return
        keys = Keys(*(path[name] for name in Keys._fields))
        if (word := self._doubtful_word(keys, role, path)) is not None:
            if self.vocabulary.ignores(word):
                self.ledger.ignore(series, word)
            else:
                reason = f"the results under {word!r} would be those of an earlier case again. If it names a function, a node family or a quantity, give {flag('rename', f'{word}=NAME')}; else {flag('ignore', word)}"
                self.ledger.leave_unchecked(series, reason)
            return
        self._require_sizes_to_agree(series.source, path)
        unknown = tuple(dict.fromkeys(word for word, _ in reversed(path.unknown)))
        size_heading = path.said["n"].heading if "n" in path.said else ""
        self.parts.append(Part(series, role, keys, path.scopes, path["number"], size_heading, unknown))

    def _doubtful_word(self, keys: Keys, role: str, path: _Path) -> str | None:
        """Return the unknown word that alone sets these results apart from earlier ones, if there is one.

        Under the title of a function that we do not know, the last known one would still be in force.
        """
        first = self._first_of_case.setdefault((keys, role), path)
        inherited = [
            path.said[key].step
            for key in ("function", "family", "role")
            if key in path.said and path.said[key] == first.said.get(key)
        ]
        newer = [word for word, step in reversed(path.unknown) if step > min(inherited, default=step)]
        self._doubtful_words |= set(newer) - {word for word, _ in first.unknown}
        return next((word for word, _ in reversed(path.unknown) if word in self._doubtful_words), None)

    def _require_sizes_to_agree(self, file: str, path: _Path) -> None:
        """Leave a second count unchecked if it contradicts n, so that it cannot go unnoticed."""
        n = path["n"]
        if n is None:
            return
        if path["other n"] not in (None, n):
            heading, other = path.said["n"].heading, path.said["other n"].heading
            self.ledger.omit(
                file,
                f"{heading!r} and {other!r} disagree on the number of nodes, and {heading!r} was taken; give {flag('ignore', other)} or {flag('ignore', heading)}",
            )
        strips = path["strips"] or self.strips.on(n)
        if path["points"] not in (None, strips, strips + 1):
            heading = path.said["points"].heading
            self.ledger.omit(
                file,
                f"{heading!r} is not the number of points on {self.strips} strips. If the norms are taken on those points, say so with --strips; else give {flag('ignore', heading)}",
            )

    def _leave(self, series: Series, role: str | None, name: str, path: _Path) -> None:
        """Settle a series that has no role among the results."""
        if role in IGNORED_ROLES and (role != "index" or _are_counts(series)):
            self.ledger.ignore(series, name or "a timing")
        else:
            self.ledger.leave_unchecked(series, self._advice(series, name, path))

    def _advice(self, series: Series, name: str, path: _Path) -> str:
        """Say why a series was not understood, and which flag settles it."""
        if len(series) == 2 and re.search("(?i)interval|domain|range|bounds", name):
            return f"it states another interval than {self.segment}; give --interval {' '.join(map(str, series.cells))}"
        meaning = self.vocabulary.of_heading(name)
        if _NAMELESS.fullmatch(name) or meaning.role == "":
            title = path.unknown[-1][0] if path.unknown else ""
            if name.startswith(("column", "arr_", "V")):
                return f"its columns have no headings. Name them with --columns, as in --columns n,l1,l2,linf or --columns x,y,coefficient, or give {flag('ignore', series.source)}"
            what = (
                f"the numbers under {name!r}"
                if name
                else f"the numbers on line {series.lines[0]}"
                if series.lines
                else "its numbers"
            )
            old = name or title
            naming = flag("rename", f"{old}={old + '_' if name else ''}NAME") if old else "--columns NAME"
            return f"nothing says what {what} are. Give {naming}, or {flag('ignore', name or series.source)}. The names are {ROLE_NAMES}"
        guess = self.vocabulary.of_name(name).role
        if guess in RESULT_ROLES and len(meaning.unknown) == 1:
            for key in ("function", "family"):
                if (
                    path[key] is None
                    and key not in meaning.keys
                    and not any(labels.key == key for labels in path.vectors)
                ):
                    word = next(iter(re.findall(r"column \d+", name)), meaning.unknown[0])
                    return f"in the heading {name!r}, {word!r} is not known. Give {flag('rename', f'{word}={key.upper()}')} if it names a {key}, or {flag('rename', f'{name}={guess}')}, or {flag('ignore', name)}"
        if guess in (*ARRAY_ROLES, *NAMES):
            return f"the heading {name!r} is not known. Give {flag('rename', f'{name}={guess}')} if that is what it holds, or else {flag('ignore', name)}"
        return f"the heading {name!r} is not known. Give {flag('ignore', name)} if it holds no results, or else {flag('rename', f'{name}=NAME')}. The names are {ROLE_NAMES}"


def numeric_series(section: Section) -> Iterator[Series]:
    """Yield the series in and below a section that hold numbers."""
    yield from (series for series in section.series if series.holds_numbers())
    for child in section.sections:
        yield from numeric_series(child)
