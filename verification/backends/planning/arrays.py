"""From the parts of a backend to whole arrays, each with its final role and its format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

from mpinterp import Format, InputError
from mpinterp.toolkit import exact_all
from verification.backends.labelling.names import SUBSCRIPT
from verification.backends.labelling.parts import Part, Piece, joined, shown_format
from verification.inputs.arrays import BINARY64

_TELLING_POINTS = 8  # which show whether points are sorted


def _stem(part: Part) -> str:
    return SUBSCRIPT.sub("", part.series.heading)


def _side_by_side(parts: Sequence[Part]) -> list[list[Part]]:
    """Group the parts of one case that share a table or a record. In a log, they follow one another."""
    rows: list[list[Part]] = []
    latest: dict[tuple[Any, ...], list[Part]] = {}
    for part in parts:
        line = tuple(part.series.lines) if len(part) == 1 else ()  # single entries must share their line
        place = part.scopes, part.keys, part.number, line
        row = latest.setdefault(place, [])
        if any((other.role, other.series.heading) == (part.role, part.series.heading) for other in row):
            row = latest[place] = []
        if not row:
            rows.append(row)
        row.append(part)
    return rows


def _tables(parts: Sequence[Part]) -> Iterator[list[Part]]:
    """Yield the arrays that stand side by side for one case. Those that come in bits are put together.

    A log may give one entry on each line, and a comment may interrupt a table.
    """
    runs: list[list[list[Part]]] = []
    latest: dict[tuple[Any, ...], tuple[list[list[Part]], int]] = {}
    for row in _side_by_side(parts):
        first = row[0]
        kind = (first.series.source, first.keys, first.number, *((part.role, _stem(part)) for part in row))
        run, length = latest.get(kind, ([], 0))
        subscript = SUBSCRIPT.search(first.series.heading)
        starts_again = bool(run and subscript and first.series.heading == run[0][0].series.heading)
        are_entries = bool(run) and len(first) == len(run[-1][0]) == 1 and not starts_again
        if not (are_entries or (run and length + len(first) <= (first.keys.n or 0))):
            run, length = [], 0
            runs.append(run)
        run.append(row)
        latest[kind] = run, length + len(first)
    for run in runs:
        if all(SUBSCRIPT.search(row[0].series.heading) for row in run):
            run.sort(key=lambda row: int(SUBSCRIPT.search(row[0].series.heading)[1]))  # type: ignore[index]
        yield [
            replace(column[0], series=joined([part.series for part in column])) if len(run) > 1 else column[0]
            for column in zip(*run)
        ]


def is_blank_cell(cell: Any) -> bool:
    return isinstance(cell, str) and not cell


def _without_padding(table: list[Part]) -> list[Part]:
    """Cut off the blanks by which short columns are padded. A result keeps those beside its points."""
    filled = {}
    for part in table:
        cells = part.series.cells
        filled[part] = next((i + 1 for i in range(len(cells) - 1, -1, -1) if not is_blank_cell(cells[i])), 0)
    points = [filled[part] for part in table if part.role in ("x", "z")] or [max(filled.values())]
    for part in table:
        length = min((count for count in points if count >= filled[part]), default=filled[part])
        if not len(part.series):
            part.series = replace(part.series, cells=[""])
        elif length < len(part.series):
            part.series = part.series.take(range(max(length, 1)))
    return table


def _is_sorted(part: Part) -> bool:
    """Tell whether points begin in rising or falling order, as a grid does and no Leja order can."""
    with suppress(InputError):
        first = exact_all(part.series.take(range(min(_TELLING_POINTS, len(part)))).numbers(), "point")
        steps = [(b - a).real for a, b in pairwise(first)]
        return len(steps) > 1 and (min(steps) > 0 or max(steps) < 0)
    return False


def _role_of_points(part: Part, table: Sequence[Part], has_values_nearby: bool) -> str:
    """Say whether an x or a z holds nodes or evaluation points, since people use both letters for both.

    Values `nearby` are as long and in the same section, and may be of other cases, as p_n10 and p_n20 are.
    """
    beside = {other.role for other in table if len(other) == len(part) and other is not part}
    n = part.keys.n or part.number
    may_be_nodes = n in (None, len(part)) and not _is_sorted(part)
    if part.role == "z":
        is_free = "value" not in beside and all(other.role != "x" for other in table)
        return "x" if is_free and ("coefficient" in beside or (len(part) > 2 and may_be_nodes)) else "z"
    if "coefficient" in beside:
        return "x"
    has_values = "value" in beside and "z" not in beside
    is_too_long = part.keys.n is not None and len(part) > part.keys.n + 1
    is_grid = (is_too_long or (has_values_nearby and n is None)) and _is_sorted(part)
    return "z" if (has_values and not may_be_nodes) or is_grid else "x"


def _settle_roles(table: Sequence[Part], with_values: set[tuple[Any, int]]) -> None:
    """`with_values` has the section and the length of each array of values in the backend."""
    values = [part for part in table if part.role == "value"]
    named_y = [part for part in values if part.series.heading[:1] in ("y", "Y")]
    for part in named_y:
        if any(other not in named_y and len(other) == len(part) for other in values):
            part.role = "y"  # beside "p_eval", "yy" is f
    for part in table:
        if part.role in ("x", "z"):
            part.role = _role_of_points(part, table, (part.scopes, len(part)) in with_values)


def _format_of_dumps(arrays: Sequence[Part]) -> Format:
    """Return the widest format that any file shows.

    The nodes count only if there is nothing else, since the paper finds them in a wider format than the rest.
    """
    files: dict[str, list[Part]] = {}
    for part in [part for part in arrays if part.role != "x"] or arrays:
        files.setdefault(part.series.source, []).append(part)
    return max(map(shown_format, files.values()), key=lambda format: format.precision, default=BINARY64)


def whole_arrays(parts: Sequence[Part], format: Format | None) -> list[Part]:
    """Return the arrays that these parts make. They all get the user's format, or the one that they show."""
    tables = [_without_padding(table) for table in _tables(parts)]
    arrays = [part for table in tables for part in table]
    with_values = {(part.scopes, len(part)) for part in arrays if part.role == "value"}
    for table in tables:
        _settle_roles(table, with_values)
    format = format or _format_of_dumps(arrays)
    for table in tables:
        Piece(table, format)  # each part keeps the piece that it is in
    return arrays
