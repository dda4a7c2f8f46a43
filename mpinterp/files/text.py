"""Reading any text: named arrays, arrays in brackets, and output with a name for each number."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.files.cells import CellParser, is_number
from mpinterp.files.delimited import delimited_table, require_whole
from mpinterp.files.header_footer import Row, is_data, require_harmless
from mpinterp.files.nested import nested_entry
from mpinterp.files.sources import require_room, require_size
from mpinterp.files.table import Column, Entry, Table, as_table, role_of

_CALLS = r"(?:\w+\.)*(?:array|Array|DeviceArray|tensor|matrix|structure|list|c|data\.frame)"
_TYPES = r"(?:Big)?Float\d*|ComplexF\d+|Int\d*|Any"
OPENING = rf"(?:{_CALLS}\(|(?:{_TYPES})?\[|[({{])"

_WRAPPED = re.compile(r"\b(?:(?:np|numpy)\.(?!array)\w+|mpf|Decimal)\('?(\()?([^()']{1,200000})(?(1)\))'?\)")
_FRACTION = re.compile(r"\bFraction\((-?\d+), (\d+)\)")
_MPC = re.compile(r"\bmpc\(real='([^']+)', imag='([^']+)'\)")
_SPACED_SIGN = re.compile(r"(?<=[\d.]) +([+-]) *(?=[\d.][\d.eE+-]{0,200}j\b)")  # NumPy pads: 1.  +2.j
_COMPLEX = re.compile(r"\(([^\s(),]{1,400}j)\)")
_TOKEN = re.compile(
    rf"""(?P<key>(?:'[^'\n]*'|"[^"\n]*"|[A-Za-z_.][\w.]*) *[=:])|(?P<open>{OPENING})|(?P<close>[\])}}])"""
    r"|(?P<skip>\.\.\.[ \t]*\n|,\s*|[ \t]+)|(?P<end>[;\n])|(?P<cell>\"[^\"\n]*\"|[^\s,;\[\](){}]+)"
)
_HARMLESS_KEYS = ("dtype", "shape", "class", "row.names", "device", "requires_grad", "weak_type")
_DEEPEST = 16


@dataclass
class _Group:
    """What has been read so far inside one pair of brackets."""

    opening: str
    lines: list[list[Any]] = field(default_factory=lambda: [[]])
    fields: dict[str, Any] = field(default_factory=dict)
    key: str | None = None
    has_semicolon: bool = False

    def add(self, item: Any) -> None:
        if self.key is None:
            self.lines[-1].append(item)
        else:
            self.fields[self.key] = item
            self.key = None


def _closed(source: str, group: _Group, width: int) -> Any:
    """Return the array that a closed pair of brackets holds.

    `width` is the number of columns that the user has named.
    """
    lines = [line for line in group.lines if line]
    items = [item for line in lines for item in line]
    if not items and group.fields:
        return group.fields
    for key in group.fields.keys() - _HARMLESS_KEYS:
        raise InputError(f"{source}: {key}= in it cannot be applied; save the numbers as a table")
    if len(items) == 1 and not isinstance(items[0], str) and re.match(_CALLS, group.opening):
        return items[0]
    # A line break ends a row in MATLAB, and only wraps a vector in NumPy, which never begins with one.
    are_rows = group.has_semicolon or not group.lines[0] or {len(line) for line in lines} == {width}
    if are_rows and len(items) > len(lines) > 1 and all(isinstance(item, str) for item in items):
        return lines
    return items


def bracketed(source: str, text: str, width: int) -> tuple[Any, str]:
    """Return the arrays with which the text begins, as one item, and the text after them."""
    text = _MPC.sub(r"\1+\2j", _FRACTION.sub(r"\1/\2", _WRAPPED.sub(r"\2", text)))
    text = _COMPLEX.sub(r"\1", _SPACED_SIGN.sub(r"\1", text))
    stack: list[_Group] = []
    found: list[Any] = []
    end = 0
    for token in _TOKEN.finditer(text):
        kind = token.lastgroup
        if kind == "open":
            stack.append(_Group(token[0]))
            if len(stack) > _DEEPEST:
                raise InputError(f"{source}: it is damaged, or its brackets are nested too deeply")
        elif kind == "skip" or (kind == "end" and not stack):
            continue
        elif not stack:
            break
        elif kind == "close":
            item = _closed(source, stack.pop(), width)
            if stack:
                stack[-1].add(item)
            elif not found or _is_numeric(item):
                found.append(item)
                end = token.end()
            else:
                break  # a message in brackets
        elif kind == "key":
            stack[-1].key = token[0][:-1].strip().strip("'\"")
        elif kind == "end":
            stack[-1].lines.append([])
            stack[-1].has_semicolon |= token[0] == ";"
        else:
            stack[-1].add(token[0].strip("'\""))
    if stack:
        raise InputError(f"{source}: a bracket in it is never closed, so it is cut short or damaged")
    return found[0] if len(found) == 1 else found, text[end:]


def _is_numeric(item: Any) -> bool:
    return isinstance(item, dict) or any(not isinstance(cell, str) or is_number(cell) for cell in item)


_NAME_AND_NUMBER = re.compile(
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
_HEAD_LINES = 50  # lines in which a layout must show itself


class _LabelledNumber(NamedTuple):
    """One number of a named column, with its line and any index that was printed beside its name."""

    line: int
    subscript: int | None
    text: str


def _pairs(line: str) -> list[tuple[str, int | None, str]]:
    """Return the pairs of a name and a number on a line, or nothing unless the whole line is such pairs."""
    position = _COUNTER.match(line).end()  # type: ignore[union-attr]
    found = []
    while match := _NAME_AND_NUMBER.match(line, position):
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
    """Require that names without indices that share one line share every line."""
    lines = {name: {c.line for c in cells} for name, cells in columns.items() if cells[0].subscript is None}
    for name, own in lines.items():
        for other in lines.values():
            if own & other and other - own:
                raise InputError(
                    f"{source}, line {min(other - own)}: it has no {name}, as the lines like it do"
                )


def labelled_table(source: str, text: str, decimal: str | None) -> Table | None:
    """Read output such as `x=0.5 y=1.2`. Return None unless some name has several numbers, and all have
    names.
    """
    lines = text.split("\n")
    if sum(any(is_number(pair[2]) for pair in _pairs(line)) for line in lines[:_HEAD_LINES]) < 2:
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
    for i, line in enumerate(lines[:_HEAD_LINES]):
        prompt = _PROMPTS.match(line)
        rest = line[prompt.end() :] if prompt else ""
        if prompt and rest.strip() and not _is_echo(prompt[0], rest, lines[i + 1 :]):
            lines[i] = rest
            return "\n".join(lines), [f"the prompt {prompt[0].strip()!r} on line {i + 1} is left out"]
        if not prompt and is_data(line.split() or ["x"]):
            break
    return text, []


_NAMED = re.compile(r"^[ \t]*(?:\$([\w.]+)[ \t]*$|([A-Za-z_][\w. ]{0,40}?)[ \t]*(?:=|<-|:)[ \t]*(.*))", re.M)
_BRACKET = re.compile(
    rf"^[ \t]*(?!\[\d+,?\]\s+\S|\[,\d){OPENING}\s*(?:[-+.\d'\"\[(]|[\w.]+ *[(=]|nan|inf)", re.M | re.I
)
_COMPLEX_PAIR = re.compile(r"[ \t]*\([^(),]+,[^(),]+\)|[ \t]*\([^(),]+[ij]\)")
_SPACED = re.compile(r"(?<=[\d.]) +([+-]) +(?=[\d.][\d.eE+-]{0,200}(?:im|i|j)\b)")  # 1.0 + 2.0im
_REPEAT = re.compile(r"(?<![^\s,=])([1-9]\d{0,8})\*([-+.\d][-+.\deEdD]*)(?![^\s,])")  # Fortran's 3*1.0
_OTHER_LAYOUTS = {
    "a Fortran namelist": r"^\s*&\w+",
    "HTML or XML": r"<(?:table|tr|td|html|\?xml)\b",
    "a LaTeX table": r"\\begin\{|&.*\\\\\s*$",
}
_HEAD = 4096  # characters in which a bracket must open


class _NamedArray(NamedTuple):
    """The place in a text at which a named array begins."""

    name: str
    start: int  # of its body, in the text
    heading: int


def _words(line: str) -> list[str]:
    return re.findall(r"[^\s,;|\[\]()]+", line[:2000])


def _has_data(text: str) -> bool:
    lines = (line[0] for line in re.finditer(r"[^\n]+", text))
    return any(
        (words := _words(line)) and is_data(words) for line in lines if line.lstrip()[:1] not in "#%!/"
    )


def _outside(source: str, text: str, first_line: int) -> list[str]:
    """Return the lines around an array, which are skipped."""
    lines = enumerate(text.split("\n"), first_line)
    rows = [Row(i, line.split()) for i, line in lines if line.strip(" \t;") and line.lstrip()[0] not in "#%"]
    require_harmless(source, rows)
    return list(map(str, rows))


def _sections(text: str) -> list[_NamedArray]:
    """Find the arrays that are introduced as `x =`, `x:` or `$x`. A line such as `n = 3` introduces none."""
    found = []
    if any(sign in text for sign in "=:$<"):
        for match in _NAMED.finditer(text):
            name = match[1] or match[2]
            rest = match[3] or ""
            words = _words(rest)
            is_row = role_of(name) and len(words) > 1 and all(map(is_number, words[:8]))
            is_block = re.match(r"Columns? \d", name)  # "Columns 1 through 4:" continues an array
            if (not rest and not is_block) or is_row or _BRACKET.match(rest + "\n0"):
                start = match.start(3) if rest else match.end()
                found.append(_NamedArray("" if name == "ans" else name, start, match.start()))
    return found


def _in_brackets(source: str, text: str, first_line: int, names: Sequence[str] | None) -> Table | None:
    """Read an array in brackets, or return None unless all the numbers are in brackets."""
    opening = _BRACKET.search(text, 0, _HEAD)
    if opening is None or _has_data(text[: opening.start()]):
        return None
    if _COMPLEX_PAIR.match(text, opening.start()) and len(names or ()) != 2:
        return None  # complex numbers, as C++ and Fortran print them
    item, after = bracketed(source, text[opening.start() :], len(names or ()))
    if _has_data(after):
        return None
    table = as_table(source, nested_entry(CellParser(source), "", item, names), names)
    last_line = first_line + text.count("\n") - after.count("\n")
    table.skipped = (
        *_outside(source, text[: opening.start()], first_line),
        *_outside(source, after, last_line),
    )
    return table


def _array(
    source: str, text: str, first_line: int, names: Sequence[str] | None, decimal: str | None
) -> Table:
    return _in_brackets(source, text, first_line, names) or delimited_table(
        source, text, first_line, names, decimal
    )


def _variable(table: Table, name: str) -> Column | Table:
    if table.names != ("",):
        return table
    column = table[0]
    column.name = name
    return column


def _of_sections(source: str, text: str, names: Sequence[str] | None, decimal: str | None) -> Table:
    sections = _sections(text)
    if (
        not sections
        or _has_data(text[: sections[0].heading])
        or text.lstrip().startswith(("structure(", "{"))
    ):
        return _array(source, text, 1, names, decimal)
    skipped = _outside(source, text[: sections[0].heading], 1)
    bodies = []
    line = 1 + text.count("\n", 0, sections[0].heading)
    for section, end in zip(sections, [*(s.heading for s in sections[1:]), len(text)]):
        body = text[section.start : end]
        if _has_data(body) or _BRACKET.match(body):
            bodies.append((section.name, body, line))
        else:
            skipped += _outside(source, text[section.heading : end], line)
        line += body.count("\n")
    if not bodies or (
        len(bodies) == 1 and _BRACKET.match(bodies[0][1]) and not _in_brackets(source, *bodies[0][1:], None)
    ):
        return _array(source, text, 1, names, decimal)  # it was a title, such as "interval = [-2, 2]"
    inner = names if len(bodies) == 1 else None
    tables = [(name, _array(source, body, line, inner, decimal)) for name, body, line in bodies]
    entries: list[tuple[str, Entry]] = [(name, partial(_variable, table, name)) for name, table in tables]
    skipped += [line for _, table in tables for line in table.skipped]
    return Table(source, entries, skipped, [note for _, table in tables for note in table.notes])


def _without_repeats(source: str, text: str) -> str:
    """Write out the repeat counts of Fortran's list-directed output: 3*1.0 is three ones."""
    require_size(
        sum(int(count) * (len(cell) + 2) for count, cell in _REPEAT.findall(text)),
        source,
        "written out it is",
    )
    separator = ", " if "," in text else " "
    return _REPEAT.sub(lambda repeat: separator.join([repeat[2]] * int(repeat[1])), text)


def written_out(source: str, text: str) -> tuple[str, list[str]]:
    """Return a text with each number as one cell and without a prompt, and a note on what was left out."""
    require_whole(source, text)
    if " + " in text or " - " in text:
        text = _SPACED.sub(r"\1", text)
    if "*" in text:
        text = _without_repeats(source, text)
        require_room(source, text)
    return without_prompt(text)


def text_table(source: str, text: str, names: Sequence[str] | None, decimal: str | None) -> Table:
    """Read text in any of the layouts that programs print."""
    text, notes = written_out(source, text)
    try:
        table = labelled_table(source, text, decimal) or _of_sections(source, text, names, decimal)
    except InputError:
        for layout, sign in _OTHER_LAYOUTS.items():
            if re.search(sign, text[:_HEAD], re.M | re.I):
                raise InputError(
                    f"{source}: it is {layout}, which cannot be read; write the numbers as plain columns"
                ) from None
        raise
    table.notes = (*notes, *table.notes)
    return table
