"""Any text: it may hold several named arrays, each in brackets or as a table."""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.files.brackets import OPENING, bracketed
from mpinterp.files.cells import CellParser, is_number
from mpinterp.files.delimited import delimited_table
from mpinterp.files.displays import require_whole
from mpinterp.files.labelled import labelled_table, without_prompt
from mpinterp.files.margins import Row, is_data, require_harmless
from mpinterp.files.nested import nested_entry
from mpinterp.files.roles import role_of
from mpinterp.files.sources import require_room, require_size
from mpinterp.files.table import Column, Entry, Table, as_table

_NAMED = re.compile(r"^[ \t]*(?:\$([\w.]+)[ \t]*$|([A-Za-z_][\w. ]{0,40}?)[ \t]*(?:=|<-|:)[ \t]*(.*))", re.M)
_BRACKET = re.compile(
    rf"^[ \t]*(?!\[\d+,?\]\s+\S|\[,\d){OPENING}\s*(?:[-+.\d'\"\[(]|[\w.]+ *[(=]|nan|inf)", re.M | re.I
)
_PAIR = re.compile(r"[ \t]*\([^(),]+,[^(),]+\)|[ \t]*\([^(),]+[ij]\)")
_SPACED = re.compile(r"(?<=[\d.]) +([+-]) +(?=[\d.][\d.eE+-]{0,200}(?:im|i|j)\b)")  # 1.0 + 2.0im
_REPEAT = re.compile(r"(?<![^\s,=])([1-9]\d{0,8})\*([-+.\d][-+.\deEdD]*)(?![^\s,])")  # Fortran's 3*1.0
_OTHER_LAYOUTS = {
    "a Fortran namelist": r"^\s*&\w+",
    "HTML or XML": r"<(?:table|tr|td|html|\?xml)\b",
    "a LaTeX table": r"\\begin\{|&.*\\\\\s*$",
}
_HEAD = 4096  # characters in which a bracket must open


class _Section(NamedTuple):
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
    """The lines around an array, which are skipped."""
    lines = enumerate(text.split("\n"), first_line)
    rows = [Row(i, line.split()) for i, line in lines if line.strip(" \t;") and line.lstrip()[0] not in "#%"]
    require_harmless(source, rows)
    return list(map(str, rows))


def _sections(text: str) -> list[_Section]:
    """Arrays that are introduced as `x =`, `x:` or `$x`. A line such as `n = 3` introduces none."""
    found = []
    for match in _NAMED.finditer(text) if any(sign in text for sign in "=:$<") else ():
        name = match[1] or match[2]
        rest = match[3] or ""
        words = _words(rest)
        is_row = role_of(name) and len(words) > 1 and all(map(is_number, words[:8]))
        is_block = re.match(r"Columns? \d", name)  # "Columns 1 through 4:" continues an array
        if (not rest and not is_block) or is_row or _BRACKET.match(rest + "\n0"):
            start = match.start(3) if rest else match.end()
            found.append(_Section("" if name == "ans" else name, start, match.start()))
    return found


def _in_brackets(source: str, text: str, first_line: int, names: Sequence[str] | None) -> Table | None:
    """None unless all the numbers are in brackets."""
    opening = _BRACKET.search(text, 0, _HEAD)
    if opening is None or _has_data(text[: opening.start()]):
        return None
    if _PAIR.match(text, opening.start()) and len(names or ()) != 2:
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


def text_table(source: str, text: str, names: Sequence[str] | None, decimal: str | None) -> Table:
    """Read text in any of the layouts that programs print."""
    require_whole(source, text)
    if " + " in text or " - " in text:
        text = _SPACED.sub(r"\1", text)
    if "*" in text:
        text = _without_repeats(source, text)
        require_room(source, text)
    text, notes = without_prompt(text)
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
