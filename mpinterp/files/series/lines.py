"""From a text to the lines that hold something, without markup and without the wrapping of displays."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.files.cells import is_number
from mpinterp.files.delimited import COLUMN_BLOCK, COMMENT, RULE, TRAILING_COMMENT, column_blocks
from mpinterp.files.rows import counts_up
from mpinterp.files.series.prose import ARRAY, closing_bracket
from mpinterp.files.text import written_out
from mpinterp.limits import MAX_LOG_LINES

_SAMPLED_LINES = 200
_HEAD = 20_000  # characters in which a LaTeX table must show itself
_POWER_OF_TEN = re.compile(r"(?<=\d) ?(?:\\times|\\cdot|\u00d7) ?10\^\{?([-+]?\d+)\}?")
_LATEX = re.compile(r"\$|\\\\\s*$|\\(?:\w*rule|hline|(?:begin|end)\{\w+\}.*|num|text\w*|math\w+)|[{}]", re.M)
# A caption may follow its table, and is moved to the line on which the table begins.
_CAPTION = re.compile(r"\\begin\{table\*?\}[^\n]*((?:(?!\\end\{table).)*?)\\caption(\{[^\n]*)", re.DOTALL)
_MULTI_CELL = re.compile(
    r"\\multi(?:column|row)\{[^{}]*\}\{[^{}]*\}|\\c(?:midrule|line)(?:\(\w+\))?\{[^{}]*\}"
)
_LOG_LEVEL = re.compile(r"[\d\s:,.TZ+\[\]-]*(?:DEBUG|INFO|WARN(?:ING)?)\b[\]\s:-]*")  # and the time before it
_LOGGER = re.compile(r"([\w.]+)(?::| -)\s?")
_UNFINISHED_ARRAY = re.compile(r"[=:]\s*(?:[-+]?\d*\.\d[\deEdD+-]*(?:[\s,]+|$)){3,}$")
_SIZES_AS_HEADINGS = re.compile(r"(?P<labels>[^\d=:]*?[\s,;|])(?P<sizes>(?:[1-9]\d*(?:[\s,;|]+|$)){2,})")
_POSITION = re.compile(r"\s*\[(\d{1,9})\]\s+(?=[^=:]*$)(?=[-\d\"]|NaN?\b|-?Inf\b)")  # R's display of a vector
_PANDAS_FOOTER = re.compile(r"(?:Name: (.*), )?dtype: \w+|\[\d+ rows x \d+ columns\]")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_BOX_DRAWING = dict.fromkeys(range(0x2500, 0x2580), "-") | dict.fromkeys((0x2502, 0x2503, 0x2551), "|")


class Line(NamedTuple):
    """A line that holds something. A comment is given without its mark."""

    number: int
    text: str
    is_comment: bool = False


def _is_row(text: str) -> bool:
    """Tell roughly whether a line is a row of a table: at most some labels stand before its numbers."""
    if re.search(r"[=:]|\d\s+[A-Za-z]{2}.*\s[-\d]", text):
        return False
    cells = re.findall(r"[^\s,;|]+", text)
    return 2 * sum(map(is_number, cells)) >= len(cells) - 2 * ("," in text)


def too_long_a_log(source: str) -> InputError:
    return InputError(
        f"{source}: it is a log of more lines than the limit of {MAX_LOG_LINES:,}; keep only its results"
    )


def _require_few_log_lines(source: str, lines: list[str]) -> None:
    """Refuse a long log from a sample of its lines. Rows of tables, which are quick to read, do not count."""
    if len(lines) > MAX_LOG_LINES:
        step = len(lines) // _SAMPLED_LINES
        if step * sum(not _is_row(line[:1000]) for line in lines[::step]) > MAX_LOG_LINES:
            raise too_long_a_log(source)


def _without_markup(text: str) -> str:
    """Reduce the tables of HTML and LaTeX, and those drawn for a terminal, to plain rows."""
    if "10^" in text:
        text = _POWER_OF_TEN.sub(r"e\1", text)
    if re.search(r"&.*\\\\\s*$", text[:_HEAD], re.M):
        text = _LATEX.sub("", _MULTI_CELL.sub("", _CAPTION.sub(r"\2\1", text)))
    if re.search(r"(?i)</t[dh]>", text):
        text = re.sub(r"(?i)\s*</t[dh]>\s*", " | ", re.sub(r"(?is)<(script|style)\b.*?</\1>", "", text))
        text = html.unescape(re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<tr\b[^<>]*>\s*", "\n| ", text)))
    if not text.isascii() or "\x1b" in text:
        text = _COLOUR.sub("", text).translate(_BOX_DRAWING)
    return text


def _lines(texts: list[str]) -> Iterator[Line]:
    """Yield the lines that hold something. An array that runs over several lines is joined into one."""
    numbered = enumerate(texts, 1)
    for number, text in numbered:
        if mark := COMMENT.match(text):
            if text[mark.end() :].strip(' \t,;"') and not RULE.fullmatch(text[mark.end() :]):
                yield Line(number, text[mark.end() :], is_comment=True)
            continue
        if not text.strip(' \t,;|"\xa0\f-:') or (not text[-1].isdigit() and RULE.fullmatch(text)):
            continue
        if ("[" in text or "(" in text or "{" in text) and (opening := ARRAY.search(text + "\n")):
            parts = [text]
            end, depth = closing_bracket(text, opening.start())
            while end is None and (following := next(numbered, None)):
                parts.append(following[1])
                end, depth = closing_bracket(following[1], 0, depth)
            if end is None:
                raise InputError(f"line {number}: a bracket is never closed, so the file is cut short")
            text = "\n".join(parts)
        remark = TRAILING_COMMENT.search(text)
        if remark and "\n" not in text and not re.search(r"\.\d", remark[0]):
            text = text[: remark.start()]
        yield Line(number, text.removesuffix(" \\"))  # pandas ends the header of a wrapped frame so


def _numbers_the_columns(text: str, below: str) -> bool:
    """Tell whether a line is the header that R or pandas gives to nameless columns."""
    if "." in text or not below:
        return False
    cells = re.findall(r"[^\s,;]+", text.replace("[,", "").replace("]", ""))
    is_over_labels = text[0] in " ,;\t" and below[0] not in " \t"
    return counts_up(cells) and ("[," in text or (cells[0] == "0" and (is_over_labels or len(cells) > 2)))


def _continues(statement: Line, above: Line, line: Line) -> bool:
    """Tell whether a line of bare numbers continues an array such as "x = 2.0, -2.0, 0.0," above it."""
    start = statement.text[:200]
    is_next = line.number == above.number + 1 and line.is_comment == above.is_comment
    if not is_next or not ("=" in start or ":" in start):
        return False
    is_bare = all(map(is_number, line.text.replace(",", " ").split()))
    return is_bare and (statement.text != above.text or bool(_UNFINISHED_ARRAY.search(above.text)))


def _without_displays(source: str, lines: Sequence[Line]) -> list[Line]:
    """Rewrite the vectors and matrices that R, Fortran, MATLAB and Octave wrap, as plain lines."""
    plain: list[Line] = []
    i = 0
    while i < len(lines):
        line = lines[i]
        end = i + 1
        if COLUMN_BLOCK.fullmatch(line.text):
            while end < len(lines) and (
                all(map(is_number, lines[end].text.split()))
                or ((block := COLUMN_BLOCK.fullmatch(lines[end].text)) and block[1] != "1")
            ):
                end += 1
            rows = column_blocks(source, {other.number: other.text for other in lines[i:end]})
            plain += [Line(row.line, " ".join(row.cells)) for row in rows]
        elif position := _POSITION.match(line.text):
            cells = line.text[position.end() :]
            if plain and position[1] != "1" and len(plain[-1].text.split()) == int(position[1]) - 1:
                plain[-1] = plain[-1]._replace(text=f"{plain[-1].text} {cells}")
            else:
                plain.append(line._replace(text=cells.strip('"') if position[1] == "1" else line.text))
        elif plain and _continues(plain[-1], lines[i - 1], line):
            plain[-1] = plain[-1]._replace(text=f"{plain[-1].text} {line.text}")
        elif footer := _PANDAS_FOOTER.fullmatch(line.text):
            if footer[1]:  # it names the series, whose header it should have been
                start = next((j for j in reversed(range(len(plain))) if plain[j].text.startswith("0 ")), 0)
                plain.insert(start, Line(line.number, f" {footer[1]}"))
        elif not _numbers_the_columns(line.text, lines[end].text if end < len(lines) else ""):
            plain.append(line)
        i = end
    return plain


def _without_log_prefixes(lines: list[Line]) -> list[Line]:
    """Remove the time and the level from a log's lines. The name of its writer is said once, as a title.

    That name may be a word such as "leja", which must not overrule the log's other words.
    """
    levels = [_LOG_LEVEL.match(line.text) for line in lines]
    if not any(levels):
        return lines
    texts = [line.text[level.end() :] if level else line.text for line, level in zip(lines, levels)]
    writers = {writer and writer[1] for writer in map(_LOGGER.match, texts)}
    title = []
    if len(lines) > 1 and len(writers) == 1 and None not in writers:
        title = [Line(0, str(writers.pop()))]
        texts = [_LOGGER.sub("", text, count=1) for text in texts]
    return title + [line._replace(text=text) for line, text in zip(lines, texts) if text.strip()]


def _with_sizes_named(line: Line, below: Line) -> Line:
    """Rewrite a header such as "function,10,20,40", whose columns are sizes, with n=10 and so on."""
    header = _SIZES_AS_HEADINGS.fullmatch(line.text) if "." not in line.text and "." in below.text else None
    if header is None or (
        re.search(r"(?i)\b(n|nodes|deg\w*|sizes?)\W*$", header["labels"])
        and len(re.findall(r"\w+", header["labels"])) == 1
    ):
        return line  # "n 10 20 40" is a series of its own
    sizes = list(map(int, re.findall(r"\d+", header["sizes"])))
    cells = re.findall(r"[^\s,;|]+", below.text)
    is_over_results = not is_number(cells[0]) and sum(map(is_number, cells)) == len(sizes)
    if sizes[0] > 1 and sizes == sorted(set(sizes)) and is_over_results:
        return line._replace(text=header["labels"] + re.sub(r"\d+", r"n=\g<0>", header["sizes"]))
    return line


def lines_of(source: str, text: str) -> list[Line]:
    _require_few_log_lines(source, text.split("\n"))
    if text.lstrip().startswith("<?xml"):
        raise InputError(f"{source}: it is XML, which cannot be read; write the numbers as CSV or JSON")
    text = written_out(source, _without_markup(text))[0]
    lines = _without_displays(source, _without_log_prefixes(list(_lines(text.split("\n")))))
    return [_with_sizes_named(line, below) for line, below in pairwise(lines)] + lines[-1:]
