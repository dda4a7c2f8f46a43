"""From cells of text to a column of numbers, each error with its place in the file."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from gmpy2 import mpq

from mpinterp.exceptions import InputError
from mpinterp.files.sources import require_size
from mpinterp.files.table import Cells, Column
from mpinterp.isolation import isolated
from mpinterp.numbers.numerals import Numeral, parse_numerals, power_of_ten
from mpinterp.numbers.rationals import is_nonfinite, length_in_bits

UNCOMPUTED = "=\0"  # stands for a spreadsheet's formula that has no stored value

PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d{1,4})?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"(?<=[0-9a-fx]),(?=[0-9a-f])|^,(?=\d)|(?<=[+-]),(?=\d)", re.IGNORECASE)
_MISSING = re.compile(r"none|null|nil|missing|undef\w*|#?n/?a|#\w+[!?]", re.IGNORECASE)
_ZERO = Numeral(mpq(0))
_BARE_ZERO = Numeral(mpq(0), 0, 0)


def _numerals(cell: str) -> tuple[Numeral, ...] | None:
    if "," in cell and "." not in cell and "(" not in cell:
        cell = _DECIMAL_COMMA.sub(".", cell)
    if cell == UNCOMPUTED:
        raise InputError("its formula has no stored value; open the workbook in a spreadsheet and save it")
    return None if cell.lower() in ("i", "j", "im") else parse_numerals(cell)  # these are headings


def is_number(cell: str) -> bool:
    return bool(PLAIN_NUMBER.fullmatch(cell)) or _is_other_number(cell)


@lru_cache(maxsize=1024)  # the words in a table or a log repeat
def _is_other_number(cell: str) -> bool:
    try:
        return _numerals(cell) is not None
    except InputError:  # a number that cannot be used; it is reported with its place
        return True


def is_missing(cell: str) -> bool:
    """Tell whether a cell is blank, or holds a word for a missing number."""
    return not cell or bool(_MISSING.fullmatch(cell))


def _shifted(numeral: Numeral, shift: int) -> Numeral:
    if numeral == _BARE_ZERO:
        return _ZERO
    if is_nonfinite(numeral.value):
        return numeral
    place = None if numeral.place is None else numeral.place + shift
    return numeral._replace(value=numeral.value * power_of_ten(shift), place=place)


def _cells(numerals: list[Numeral], shift: int) -> Cells:
    if shift:
        numerals = [_shifted(numeral, shift) for numeral in numerals]
    values, digits, places, scientific = zip(*numerals)
    others = set(places) - {0, None}
    if not shift and len(others) == 1 and min(others) <= -3:
        # Among numbers with fixed decimals, MATLAB and Octave print an exact 0 without any.
        places = tuple(None if numeral == _BARE_ZERO else numeral.place for numeral in numerals)
    return Cells(values, digits, places, any(scientific), shift)


class CellParser:
    """The parser of the columns of one table, which must agree on their decimal mark.

    Every number is multiplied by 10^`shift`, a display's common factor.
    """

    def __init__(self, source: str, decimal: str | None = None, shift: int = 0) -> None:
        self.source = source
        self.mark = decimal
        self.shift = shift
        self.bits = 0

    def _parse(self, cell: str) -> tuple[Numeral, ...]:
        numerals = _numerals(cell)
        if numerals is None:
            raise InputError(f"{cell[:40]!r} is not a number" if cell else "the cell is empty")
        mark = "." if "." in cell else "," if "," in cell and "(" not in cell else self.mark
        if self.mark not in (None, mark):
            raise InputError(
                f"{cell[:40]!r} holds {mark!r}, but the decimal mark is {self.mark!r}; "
                "write no thousands separators, and give --decimal if the mark is wrong"
            )
        self.mark = mark
        for numeral in numerals:
            if type(numeral.value) is mpq:
                self.bits += length_in_bits(numeral.value)
        require_size(self.bits // 8, "as exact numbers", "the file is")
        return numerals

    def column(self, name: str, cells: Sequence[str], place: Callable[[int], str]) -> Column:
        """Parse the cells of one column.

        `place(i)` says where cell i stands. A column may end before its neighbours do.
        """
        count = len(cells)
        while count and not cells[count - 1]:
            count -= 1
        if not count:
            raise InputError(f"{self.source}: the column {name!r} holds no numbers")
        real: list[Numeral] = []
        imag: dict[int, Numeral] = {}
        for i in range(count):
            try:
                first, *second = self._parse(cells[i])
            except InputError as error:
                raise InputError(f"{self.source}, {place(i)}: {error}") from None
            real.append(first)
            if second:
                imag[i] = second[0]
        numerals = [real, [imag.get(i, _ZERO) for i in range(count)]] if imag else [real]
        parts = tuple(_cells(part, self.shift) for part in numerals)
        kinds = [list(map(type, part.values)) for part in parts]
        special = min((each.index(float) for each in kinds if float in each), default=None)
        return Column(name, parts, None, "" if special is None else f"{self.source}, {place(special)}: ")


@isolated
def parse_column(name: str, texts: Sequence[str]) -> Column:
    """Return a `Column` of printed numbers that come from no file, such as a flag's. Errors call it `name`.

    >>> list(parse_column("x", ["1e-1"]))
    [Fraction(1, 10)]
    """
    return CellParser(name).column(name, [text.strip() for text in texts], lambda i: f"entry {i}")
