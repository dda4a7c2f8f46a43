"""A program's output with a name for each number, as in `x=0.5 y=1.2` or `x[0] = 0.5`; and its prompts."""

import re
from collections import defaultdict
from functools import partial
from typing import NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.files.cells import CellParser, is_number
from mpinterp.files.margins import Row, is_data, require_harmless
from mpinterp.files.roles import role_of
from mpinterp.files.table import Entry, Table

_PAIR = re.compile(
    r"([A-Za-z][\w.']{0,40}(?:\([a-z]\))?)(?:\[ *(\d{1,9}) *\]|\( *(\d{1,9}) *\))?[ \t]*[=:][ \t]*"
    r"((?:[^\s,;=:]|,(?=\d))+)[ \t]*[,;|]?[ \t]*"
)
_COUNTER = re.compile(r"\s*(?:(?:[A-Za-z]+ )?\d+[:)]\s+)?")
_SUFFIX = re.compile(r"([A-Za-km-z]\w*?)_?(\d{1,9})")  # x0 or x_0, but not the norm l2
_PROMPTS = re.compile(
    r"(?:\s*(?:(?:please )?(?:enter|input|give|type)\b[^:?>\n]*[:?>]|[A-Za-z][^:?\n]*\?))+", re.I
)
_ASKS_FOR_SEVERAL = re.compile(r",|\band\b|\b\w \w\b|[:?>].*[:?>]|interval|bounds|ends|points")
_CELL = re.compile(r"[^\s,;]+")
_INTEGER = re.compile(r"[-+]?\d+")
_KEPT_ZERO = re.compile(r"[-+]?\d*\.(\d*0)?([eEdD].*)?")
_HEAD = 50  # lines in which a layout must show itself


class _LabelledNumber(NamedTuple):
    line: int
    subscript: int | None
    text: str


def _pairs(line: str) -> list[tuple[str, int | None, str]]:
    """Nothing unless the whole line is such pairs."""
    position = _COUNTER.match(line).end()  # type: ignore[union-attr]
    found = []
    while match := _PAIR.match(line, position):
        name, index = match[1], match[2] or match[3]
        if index is None and (parts := _SUFFIX.fullmatch(name)) and role_of(parts[1]):
            name, index = parts.groups()
        found.append((name, None if index is None else int(index), match[4]))
        position = match.end()
    return found if position == len(line) else []


def _in_order(source: str, name: str, cells: list[_LabelledNumber]) -> list[_LabelledNumber]:
    indices = [cell.subscript for cell in cells if cell.subscript is not None]
    if not indices:
        return cells
    first = min(indices)
    if first > 1 or sorted(indices) != list(range(first, first + len(cells))):
        raise InputError(
            f"{source}: the indices of {name} do not count up from 0 or 1; some are missing or repeat"
        )
    return sorted(cells, key=lambda cell: cell.subscript or 0)


def _require_aligned(source: str, columns: dict[str, list[_LabelledNumber]]) -> None:
    """Names without indices that share a line must share every line."""
    lines = {name: {c.line for c in cells} for name, cells in columns.items() if cells[0].subscript is None}
    for name, own in lines.items():
        for other in lines.values():
            if own & other and other - own:
                raise InputError(
                    f"{source}, line {min(other - own)}: it has no {name}, as the lines like it do"
                )


def labelled_table(source: str, text: str, decimal: str | None) -> Table | None:
    """None unless some name has several numbers, and no numbers stand outside such pairs."""
    lines = text.split("\n")
    if sum(any(is_number(pair[2]) for pair in _pairs(line)) for line in lines[:_HEAD]) < 2:
        return None
    named: dict[str, list[_LabelledNumber]] = defaultdict(list)
    others = []
    for number, line in enumerate(lines, 1):
        for name, index, cell in (pairs := _pairs(line)):
            named[name].append(_LabelledNumber(number, index, cell))
        if not pairs and line.strip() and line.lstrip()[0] not in "#%!":
            others.append(Row(number, line.split()))
    columns = {name: cells for name, cells in named.items() if len(cells) > 1}
    if not columns or any(
        is_data(re.findall(r"[^\s,;|\[\]()]+", lines[row.line - 1]) or ["x"]) for row in others
    ):
        return None
    for row in others:
        if any(re.search(rf"\b{re.escape(name)}\s*[=:\[(]", lines[row.line - 1]) for name in columns):
            raise InputError(f"{source}, {row}: this is not like the other lines of names and numbers")
    _require_aligned(source, columns)
    others += [
        Row(cells[0].line, [name, "=", cells[0].text]) for name, cells in named.items() if len(cells) == 1
    ]
    require_harmless(source, others)
    parser = CellParser(source, decimal)
    entries: list[tuple[str, Entry]] = []
    for name, cells in columns.items():
        numbers, _, texts = zip(*_in_order(source, name, cells))
        entries.append((name, partial(parser.column, name, texts, partial(_place, numbers))))
    return Table(source, entries, list(map(str, sorted(others))))


def _place(lines: tuple[int, ...], i: int) -> str:
    return f"line {lines[i]}"


def _is_echo(prompt: str, rest: str, below: list[str]) -> bool:
    """Tell whether what follows a prompt is the user's typed answer, and not the first row of the output."""
    own = _CELL.findall(rest)
    rows = [cells for line in below if (cells := _CELL.findall(line)) and is_data(cells)]
    if not all(map(is_number, own)):
        return False
    if not rows or len(own) != len(rows[0]):
        return True
    if not all(map(_INTEGER.fullmatch, own)):
        return False
    # They are integers, and as many as a row has.
    printed = [cell for row in rows for cell in row]
    if any(map(_KEPT_ZERO.fullmatch, printed)):
        return True  # this program would have printed 2 as 2.0
    if len(own) > 1:
        return bool(_ASKS_FOR_SEVERAL.search(prompt))
    is_count = own[0] in (str(len(rows)), str(len(rows) - 1))  # of the nodes, or the degree
    return is_count or not any(map(_INTEGER.fullmatch, printed))


def without_prompt(text: str) -> tuple[str, list[str]]:
    """Remove a prompt from before the first output, where it stands if the input came from a pipe."""
    lines = text.split("\n")
    for i, line in enumerate(lines[:_HEAD]):
        prompt = _PROMPTS.match(line)
        rest = line[prompt.end() :] if prompt else ""
        if prompt and rest.strip() and not _is_echo(prompt[0], rest, lines[i + 1 :]):
            lines[i] = rest
            return "\n".join(lines), [f"the prompt {prompt[0].strip()!r} on line {i + 1} is left out"]
        if not prompt and is_data(line.split() or ["x"]):
            break
    return text, []
