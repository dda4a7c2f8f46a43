"""Sections from text, which may hold any number of tables between titles, log lines and displays."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Sequence

from mpinterp.exceptions import InputError
from mpinterp.files.cells import is_number
from mpinterp.files.delimited import (
    COLUMN_BLOCK,
    COMMENT,
    RULE,
    TRAILING_COMMENT,
    column_blocks,
    printer_of,
    take_factor,
)
from mpinterp.files.header_footer import Row, require_harmless
from mpinterp.files.rows import counts_up, without_default_header
from mpinterp.files.series.model import Section, Series
from mpinterp.files.series.prose import ARRAY, IsHeading, closing_bracket, line_sections
from mpinterp.files.series.tables import FoundTable, Line, TableFinder
from mpinterp.files.text import written_out
from mpinterp.limits import MAX_LOG_LINES

_SAMPLED_LINES = 200
_HEAD = 20_000  # characters in which a LaTeX table must show itself
_POWER_OF_TEN = re.compile(r"(?<=\d) ?(?:\\times|\\cdot|\u00d7) ?10\^\{?([-+]?\d+)\}?")
_LATEX = re.compile(r"\$|\\\\\s*$|\\(?:\w*rule|hline|(?:begin|end)\{\w+\}.*|num|text\w*|math\w+)|[{}]", re.M)
_POSITION = re.compile(r"\s*\[(\d{1,9})\]\s+(?=[^=:]*$)(?=[-\d\"]|NaN?\b|-?Inf\b)")  # R's display of a vector
_PANDAS_FOOTER = re.compile(r"(?:Name: (.*), )?dtype: \w+|\[\d+ rows x \d+ columns\]")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_FRAME = dict.fromkeys(range(0x2500, 0x2580), "-") | dict.fromkeys(
    (0x2502, 0x2503, 0x2551), "|"
)  # box drawing


def _is_row(text: str) -> bool:
    """Tell roughly whether a line is a row of a table: at most some labels stand before its numbers."""
    if re.search(r"[=:]|\d\s+[A-Za-z]{2}.*\s[-\d]", text):
        return False
    cells = re.findall(r"[^\s,;|]+", text)
    return 2 * sum(map(is_number, cells)) >= len(cells) - 2 * ("," in text)


def _too_long_a_log(source: str) -> InputError:
    return InputError(
        f"{source}: it is a log of more lines than the limit of {MAX_LOG_LINES:,}; keep only its results"
    )


def _require_few_log_lines(source: str, lines: list[str]) -> None:
    """Refuse a long log from a sample of its lines. The rows of a table, which are quick to read, do not count."""
    if len(lines) > MAX_LOG_LINES:
        step = len(lines) // _SAMPLED_LINES
        if step * sum(not _is_row(line[:1000]) for line in lines[::step]) > MAX_LOG_LINES:
            raise _too_long_a_log(source)


def _without_markup(text: str) -> str:
    """Reduce the tables of HTML and LaTeX, and those drawn for a terminal, to plain rows."""
    if "10^" in text:
        text = _POWER_OF_TEN.sub(r"e\1", text)
    if re.search(r"&.*\\\\\s*$", text[:_HEAD], re.M):
        text = _LATEX.sub("", text)
    if re.search(r"(?i)</t[dh]>", text):
        text = re.sub(r"(?i)\s*</t[dh]>\s*", " | ", re.sub(r"(?is)<(script|style)\b.*?</\1>", "", text))
        text = html.unescape(re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<tr\b[^<>]*>\s*", "\n| ", text)))
    if not text.isascii() or "\x1b" in text:
        text = _COLOUR.sub("", text).translate(_FRAME)
    return text


def _lines(texts: list[str]) -> Iterator[Line]:
    """Yield the lines that hold something. An array that runs over several lines is joined into one."""
    numbered = enumerate(texts, 1)
    for number, text in numbered:
        if mark := COMMENT.match(text):
            if text[mark.end() :].strip(' \t,;"') and not RULE.fullmatch(text[mark.end() :]):
                yield Line(number, text[mark.end() :], is_comment=True)
            continue
        if not text.strip(' \t,;|"\xa0\f') or (not text[-1].isdigit() and RULE.fullmatch(text)):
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
        if (
            (remark := TRAILING_COMMENT.search(text))
            and "\n" not in text
            and not re.search(r"\.\d", remark[0])
        ):
            text = text[: remark.start()]
        yield Line(number, text.removesuffix(" \\"))  # pandas ends the header of a wrapped frame so


def _numbers_the_columns(text: str, below: str) -> bool:
    """Tell whether a line is the header that R or pandas gives to nameless columns."""
    if "." in text or not below:
        return False
    cells = re.findall(r"[^\s,;]+", text.replace("[,", "").replace("]", ""))
    is_over_labels = text[0] in " ,;\t" and below[0] not in " \t"
    return counts_up(cells) and ("[," in text or (cells[0] == "0" and (is_over_labels or len(cells) > 2)))


def _without_displays(source: str, lines: Sequence[Line]) -> list[Line]:
    """Rewrite the vectors that R wraps, and the matrices that MATLAB and Octave wrap, as plain lines."""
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
        elif footer := _PANDAS_FOOTER.fullmatch(line.text):
            if footer[1]:  # it names the series, whose header it should have been
                start = next((j for j in reversed(range(len(plain))) if plain[j].text.startswith("0 ")), 0)
                plain.insert(start, Line(line.number, f" {footer[1]}"))
        elif not _numbers_the_columns(line.text, lines[end].text if end < len(lines) else ""):
            plain.append(line)
        i = end
    return plain


class _TextReader:
    """The reader of one text. It gathers the sections in their order."""

    def __init__(self, source: str, is_heading: IsHeading, width: int, printer: str) -> None:
        self.source = source
        self.is_heading = is_heading
        self.width = width
        self.printer = printer
        self.sections: list[Section] = []
        self.tables: list[tuple[Section, FoundTable, int]] = []

    def add_lines(self, lines: Sequence[Line], has_rows_below: bool) -> None:
        require_harmless(
            self.source, [Row(n, text.split()) for n, text, is_comment in lines if not is_comment]
        )
        for i, line in enumerate(lines):
            text = line.text
            following = lines[i + 1].text.lstrip() if i + 1 < len(lines) else ""
            if ARRAY.match(following) if following else has_rows_below:
                text = text.rstrip(" =")  # as in Octave's "x =", the numbers follow
            self.sections += line_sections(self.source, line.number, text, self.is_heading, self.width)

    def add_table(self, table: FoundTable, shift: int) -> None:
        """Add a table. If it follows another at once, it may be more rows or more columns of that one."""
        if self.tables and self.sections[-1] is self.tables[-1][0]:
            last = self.tables[-1][1]
            if last.rows == [[str(len(table.rows))]]:  # it only counts the rows
                self.tables[-1] = self.sections[-1], table, shift
                return
            is_adjacent = table.lines[0] - last.lines[-1] <= 2
            if table.headings == last.headings and (is_adjacent or not table.header_lines):
                last.rows += table.rows
                last.lines += table.lines
                return
            has_same_labels = [row[0] for row in table.rows] == [row[0] for row in last.rows]
            if (
                has_same_labels
                and table.header_lines
                and last.header_lines
                and table.headings[0] == last.headings[0] == ""
            ):
                last.rows = [[*left, *right[1:]] for left, right in zip(last.rows, table.rows)]
                last.headings = [*last.headings, *table.headings[1:]]
                return
        self.sections.append(Section(""))
        self.tables.append((self.sections[-1], table, shift))

    def _series(self, table: FoundTable, shift: int) -> list[Series]:
        """Return the columns of a table. Rows of bare numbers are one matrix, or one vector that is wrapped."""
        width = len(table.headings)
        if (
            width == 1
            and table.rows[0] == [str(len(table.rows) - 1)]
            and "." in table.rows[-1][0]
            and len(table.rows) > 3
        ):
            del table.rows[0], table.lines[0]  # it only counts the rows
        if not any(table.headings):
            first_rows = list(map(Row, table.lines, table.rows))
            if len(without_default_header(first_rows, may_be_pandas=False)[0]) < len(first_rows):
                del table.rows[0], table.lines[0]
        rows = table.rows

        def series(heading: str, cells: list[str], lines: list[int], shape: tuple[int, ...] = ()) -> Series:
            return Series(heading, cells, self.source, lines, shape, _shift=shift, _printer=self.printer)

        is_regular = all(len(row) == width for row in rows[:-1])
        is_short = len(rows[-1]) < width
        if (
            not any(table.headings)
            and is_regular
            and all(map(is_number, rows[0]))
            and not (is_short and width == self.width)
        ):
            lines = [line for line, row in zip(table.lines, rows) for _ in row]
            is_vector = 1 in (len(rows), width) or is_short
            return [
                series(
                    "", [cell for row in rows for cell in row], lines, () if is_vector else (len(rows), width)
                )
            ]
        return [
            series(heading, [row[j] if j < len(row) else "" for row in rows], table.lines)
            for j, heading in enumerate(table.headings)
        ]

    def finished(self) -> list[Section]:
        for section, table, shift in self.tables:
            section.series = self._series(table, shift)
        return self.sections


def _require_rows_under_header(source: str, last: Line, is_heading: IsHeading) -> None:
    cells = [
        cell.strip(" \"'")
        for cell in re.split(
            r"[,;\t|]" if re.search(r"[,;\t|]", last.text) else r"\s+", last.text.strip(" |")
        )
    ]
    if len(cells) > 1 and all(map(is_heading, cells)) and not re.search("[=:]", last.text):
        raise InputError(
            f"{source}, line {last.number}: no rows follow this header, so the file is cut short"
        )


def text_sections(
    source: str, text: str, is_heading: IsHeading, width: int, is_sheet: bool = False
) -> list[Section]:
    """Return all that a text holds. `width` is the number of columns that the user has named."""
    _require_few_log_lines(source, text.split("\n"))
    text = written_out(source, _without_markup(text))[0]
    lines = _without_displays(source, list(_lines(text.split("\n"))))
    reader = _TextReader(source, is_heading, width, printer_of(text))
    finder = TableFinder(source, is_heading, is_sheet)
    above: list[Line] = []
    i = 0
    while i < len(lines):
        is_factor = lines[i].text.rstrip().endswith("*") or "Common scale" in lines[i].text
        table = None if is_factor or "\n" in lines[i].text else finder.table_at(lines, i, above)
        if table is None:
            above.append(lines[i])
            if len(above) + len(reader.sections) > MAX_LOG_LINES:
                raise _too_long_a_log(source)
            i += 1
            continue
        titles = {line.number: line.text for line in above[-1:]}
        shift = take_factor(source, titles)
        above = above if titles else above[:-1]
        above = [line._replace(text=table.title) if line in table.header_lines else line for line in above]
        reader.add_lines([line for line in above if line.text], has_rows_below=True)
        reader.add_table(table, shift)
        above = []
        i += len(table.rows)
    if above and not above[-1].is_comment:
        _require_rows_under_header(source, above[-1], is_heading)
    reader.add_lines(above, has_rows_below=False)
    return reader.finished()
