"""Sections from the lines of text that are no rows of a table: titles, log lines and assignments.

Each run of numbers on a line is a series, whose heading is the phrase before it. So is a word that is
assigned to a known heading, as in `function=runge`. The other words are the name of the line.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.files.cells import is_number
from mpinterp.files.nested import json_document
from mpinterp.files.series.model import Section, Series
from mpinterp.files.series.records import record_section
from mpinterp.files.text import OPENING, bracketed

IsHeading = Callable[[str], bool]

# An array or an object in brackets. Neither "x[3]" nor "[1/4]" nor "[info]" begins one.
ARRAY = re.compile(
    rf"""(?<![\w'])(?:(?!\(){OPENING}|\((?=[-+\d.e]+, *[-+\d.]))\s*"""
    r"""(?:[-+]?(?:[\d.][\d.e+-]*|nan|inf)[,;\s]+[-+]?(?:\.?\d|nan|inf)(?![\d:]*:)"""
    r"""|[\[{('"]|(?:np|numpy)\.|list\(|\w+ = c\(|\n)""",
    re.IGNORECASE,
)
_TOKEN = re.compile(r"(?<=[=:]) *[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?![\w.,])|[^\s,;=:|()\[\]{}<>]+")
_CLOCK = re.compile(r"(?<![\w.])(?:\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d:\d\d(?:[.,]\d+)?\w*")
_EXPRESSION = re.compile(r"[-+*/^\u00b2().|\d x]+")
# A function that is defined by cases.
_DEFINITION = re.compile(
    r"\bf\w*\(x\) *=[^=]*\b(?:if|for|else|otherwise)\b[^=]*(?:[<>]=[^=]*)*(?=$|[;(]| \w+ *=)"
)
_COLUMN_NAMES = re.compile(r"\bcol(?:umn)?s? *[:=] *([^:=]+,[^:=]+?)\.?$", re.IGNORECASE)
_SHORT_NUMBER = re.compile(r"(?<![\w.])\d{1,3}(?:\.\d{1,3})?(?![\w.])")
_WHOLE = re.compile(r"[-+]?\d+(?:/\d+)?|\d+\.|na|inf(?:inity)?|\u221e", re.IGNORECASE)
_LONGEST_SENTENCE = 2000  # characters, in which assignments of words are looked for
_MOST_LISTED = 6
_MOST_IN_WORDING = 3
_COUNTED_NOUN = re.compile(r" (?:[A-Za-z-]+ ){0,2}(?:nodes|points|strips)\b(?! *[=:])")
_NEXT_WORD = re.compile(r" [A-Za-z]{3,}(?: \d{4}|\b(?! *[=:(\d]| \w+ *[=:]))")
_NAMES_A_NORM = re.compile(r"(?:inf\w*|\u221e)\s*(?::|norm|err)", re.IGNORECASE)
_UNIT_OF_TIME = re.compile(r" *(?:[mun\u03bc]?s|secs?|(?:milli|micro)?seconds|minutes)\b(?! *[=(])")
_ASSIGNS = re.compile(r"\s*(?:=+>?|:=?|<-|->|\bis\b)\s*$")
_SIGN = re.compile(r"(?<![<>!=])[=:](?!=)")
_WORDING = re.compile(
    r"(?<!\S)\d+ (?!norm|err)(?:(?:[A-Za-z_-]+ ){0,3}(?:nodes|points|strips) )?(?=\S)", re.I
)
_PHRASE_END = re.compile(
    r"[,;=:\t]|\s{2,}|[a-z]{4}\. (?=[A-Z][a-z])"  # punctuation, but not the dot of "abs. error"
    r"|(?<![|(][fp])(?<!\(x\))\s[|/-]+\s"  # a dash or a bar, but not that of "|f - p|"
    r"|\w[\[{](?=[A-Za-z]\w*$)|^\s*\[[^\]]*\]|\((?![^()]*\))|^[^(]*?\)"  # a bracket that is not the phrase's
)
_VALUE_END = re.compile(r"\s{2,}|\s(?=\([a-z ]+:)|[,;]")
_SIZE_AT_END = re.compile(r"(?<![\w+-])(?:[nN]|[dD]eg(?:ree)?)$")
_SUBSCRIPT = re.compile(r"(?<=[A-Za-z_\])])([\[(]) *(\d+) *([\])])(?=\s*[=:])")
_NO_RESULT = re.compile(r"(?<=[\w)]) *(\*{4,}|(?<= )(?:n/a|none|null|missing))(?![\w*])", re.IGNORECASE)
_DECORATION = " \t*#=-_~>[]"
_HIDDEN = "\0"  # stands in for each character that must not be taken for a part of a number


def _masked(text: str) -> str:
    """Hide the numbers that belong to a time of day, to a subscript or to a formula in x."""

    def hidden(match: re.Match[str]) -> str:
        return _HIDDEN * len(match[0])

    def formula(match: re.Match[str]) -> str:
        is_formula = "x" in match[0] and re.search(r"[*/^\u00b2]", match[0])
        return _SHORT_NUMBER.sub(hidden, match[0]) if is_formula else match[0]

    def definition(match: re.Match[str]) -> str:
        return _SHORT_NUMBER.sub(hidden, match[0])

    text = _DEFINITION.sub(definition, _SUBSCRIPT.sub(hidden, _CLOCK.sub(hidden, text)))
    return _EXPRESSION.sub(formula, text)


def _runs(text: str) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the start, the end and the cells of each run of numbers that only spaces or commas divide."""
    cells: list[str] = []
    start = end = 0
    masked = _masked(text)
    for token in _TOKEN.finditer(masked):
        cell = token[0].strip()
        cell = cell if is_number(cell) else cell.removesuffix(".")  # the end of a sentence
        rest = masked[token.end() : token.end() + 20]
        if not is_number(cell) or rest.lstrip().startswith("=") or _NAMES_A_NORM.match(cell + rest):
            continue
        lead = text[max(0, start - 20) : start]
        is_size = len(cells) == 1 and _SIZE_AT_END.search(_ASSIGNS.sub("", lead).rstrip())
        if cells and (text[end : token.start()].strip(" \t,;|/") or (is_size and not cell.isdecimal())):
            yield start, end, cells
            cells = []
        if not cells:
            start = token.start()
        cells.append(cell)
        end = token.end()
    if cells:
        yield start, end, cells


def _last_phrase(text: str) -> tuple[str, str]:
    """Split a text before the phrase with which it ends."""
    cut = max((mark.end() for mark in _PHRASE_END.finditer(text)), default=0)
    cut = max((number.end() for number in _WORDING.finditer(text, cut)), default=cut)
    if size := _SIZE_AT_END.search(text, cut):  # the words before "n" describe the case
        cut = size.start()
    return text[:cut], text[cut:].lstrip(_DECORATION).strip(" \t.\"'")


class _LineReader:
    """The reader of one line. Where a heading comes a second time, a new section begins."""

    def __init__(self, source: str, number: int, is_heading: IsHeading) -> None:
        self.source = source
        self.number = number
        self.is_heading = is_heading
        self.sections = [Section("", is_line=True)]

    def make_room_for(self, heading: str) -> None:
        if heading and any(heading == series.heading for series in self.sections[-1].series):
            self.sections.append(Section("", is_line=True))

    def add(self, heading: str, cells: list[str]) -> None:
        self.make_room_for(heading)
        self.sections[-1].series.append(Series(heading, cells, self.source, [self.number] * len(cells)))

    def add_name(self, text: str) -> None:
        section = self.sections[-1]
        section.name = f"{section.name} {text.strip(_DECORATION + ',;:')}".strip()

    def _known_ending(self, text: str) -> tuple[str, str]:
        """Split a text before the known heading with which it ends. The heading is empty if there is none."""
        before, phrase = _last_phrase(text.rstrip())
        words = phrase.split()
        # In "family=cheb L1=", the first word is the value of the heading before it.
        for first in range(int(before.rstrip().endswith(("=", ":")) and len(words) > 1), len(words)):
            if self.is_heading(heading := " ".join(words[first:])):
                return f"{before}{' '.join(words[:first])}", heading
        return text, ""

    def with_signs(self, text: str) -> str:
        """Write "Linf n/a" as "Linf=n/a", and likewise the stars of a Fortran field that is too narrow."""

        def assigned(match: re.Match[str]) -> str:
            heading = self._known_ending(text[max(0, match.start() - 100) : match.start()])[1]
            return f"={match[1]}" if heading else match[0]

        return text if text.lstrip().startswith("*") else _NO_RESULT.sub(assigned, text)

    def add_words(self, text: str) -> None:
        """Add a text without numbers. It may assign words to known headings."""
        if names := _COLUMN_NAMES.search(text[:_LONGEST_SENTENCE]):
            self.add("columns", [name.strip() for name in names[1].split(",")])
            text = text[: names.start()]
        assignments = []
        end = len(text)
        for sign in reversed(list(_SIGN.finditer(text, 0, _LONGEST_SENTENCE))):
            before, heading = self._known_ending(text[: sign.start()]) if sign.start() < end else ("", "")
            if heading:
                value, *others = _VALUE_END.split(text[sign.end() : end].strip(), maxsplit=1)
                rest = "".join(others)
                if value.strip() or sign[0] == "=":
                    assignments.append((heading, value.strip(" \t\"'"), rest))
                    end = len(before)
        self.add_name(text[:end])
        for heading, value, rest in reversed(assignments):
            self.add(heading, [value])
            self.add_name(rest)

    def _heading_in(self, lead: str) -> tuple[str, str, bool]:
        """Return the text before a heading, the heading, and whether a sign assigns to it."""
        sign = _ASSIGNS.search(lead)
        before, phrase = _last_phrase(lead[: sign.start()] if sign else lead.rstrip(" \t,;|"))
        if before.endswith("=") or (before.endswith(":") and self._known_ending(before[:-1])[1]):
            value, *rest = phrase.split(maxsplit=1) or [""]
            if rest and (before.endswith("=") or not self.is_heading(phrase)):  # as in "family=cheb L1="
                before, phrase = f"{before}{value}", rest[0]
        return before, phrase, bool(sign)

    def _listed_headings(self, lead: str, count: int) -> list[str]:
        """Split a text that ends as "L1, L2, Linf =" does, with a heading for each number that follows.

        Return the text before the headings, and then those; or nothing if it does not end so.
        """
        lead = _ASSIGNS.sub("", lead).rstrip(" )]")
        for marks in (r"\s*[,/]\s*", r"\s+") if 1 < count <= _MOST_LISTED else ():
            rest = re.split(marks, lead)
            first, *others = rest[-count:] if len(rest) >= count else [""]
            before, _, first = re.sub(r"[(\[:]", " ", first).rpartition(" ")
            if others and all(map(self.is_heading, [first, *others])) and len({first, *others}) == count:
                return [", ".join([*rest[:-count], before]), first, *others]
        return []

    def _is_wording(self, cells: list[str], heading: str, is_assigned: bool, rest: str) -> bool:
        """Tell whether some whole numbers are only part of a sentence, as in "Table 1" or "on 10 nodes"."""
        if len(cells) > _MOST_IN_WORDING or not all(map(_WHOLE.fullmatch, cells)):
            return False
        if self.is_heading(heading):
            return not is_assigned and bool(_COUNTED_NOUN.match(rest))
        if is_assigned:
            return bool(_NEXT_WORD.match(rest))  # as in "done: 4 functions"
        return bool(rest.strip() or not self.sections[-1].series)  # the last of several results is none

    def read(self, text: str) -> None:
        position = 0
        for start, end, cells in _runs(text):
            before, heading, is_assigned = self._heading_in(text[position:start])
            unit = _UNIT_OF_TIME.match(text, end)
            if listed := self._listed_headings(text[position:start], len(cells)):
                self.add_words(listed[0])
                for own, cell in zip(listed[1:], cells):
                    self.add(own, [cell])
                position = end
            elif unit or not self._is_wording(cells, heading, is_assigned, text[end : end + 100]):
                self.make_room_for(heading)
                self.add_words(before)
                self.add(f"{heading} [seconds]".strip() if unit else heading, cells)
                position = unit.end() if unit else end
        self.add_words(text[position:])

    def add_array(self, lead: str, item: Any) -> None:
        """Add an array or an object that stands in brackets, and the text before it."""
        before, heading = _last_phrase(_ASSIGNS.sub("", lead).rstrip())
        members = {heading: item}
        if isinstance(item, list) and (listed := self._listed_headings(lead, len(item))):
            before, members = listed[0], dict(zip(listed[1:], item))
        self.read(before)
        record = record_section(self.source, members)
        for series in record.series:
            series.lines = [self.number] * len(series)
        self.sections[-1].series += record.series
        self.sections[-1].sections += record.sections


def closing_bracket(text: str, start: int, depth: int = 0) -> tuple[int | None, int]:
    """Return where the brackets that are open, or that open at `start`, end; else None, and their depth."""
    for bracket in re.compile(r"[\[\](){}]").finditer(text, start):
        depth += 1 if bracket[0] in "[({" else -1
        if depth == 0:
            return bracket.end(), 0
    return None, depth


def _item(source: str, text: str, width: int) -> Any:
    with suppress(InputError):
        return json_document(source, text)
    with suppress(InputError):  # Python's and Perl's
        return json_document(source, text.replace("'", '"').replace("=>", ":"))
    return bracketed(source, text, width)[0]


def line_sections(source: str, number: int, text: str, is_heading: IsHeading, width: int) -> list[Section]:
    """Return all that a line holds. `width` is the number of columns that the user has named."""
    reader = _LineReader(source, number, is_heading)
    while opening := ARRAY.search(text):
        end = closing_bracket(text, opening.start())[0]
        if end is None:
            break
        reader.add_array(text[: opening.start()], _item(source, text[opening.start() : end], width))
        text = text[end:]
    reader.read(reader.with_signs(text.replace("\n", " ")))
    return reader.sections
