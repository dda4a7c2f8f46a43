"""What a printed column says about the binary numbers that were printed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpinterp.files.table import Cells, Column, parts_of
from mpinterp.isolation import isolated
from mpinterp.numbers.formats import BINARY64, BINARY128, X87, Format
from mpinterp.numbers.numerals import joined, power_of_ten
from mpinterp.numbers.rationals import Exact, is_nonfinite, log2_modulus

_USUAL_DIGITS = 6  # what %g prints; fewer digits are more likely stripped zeros
_PADDED_DIGITS = 3  # so many tell, if every cell has them
_SMALLEST_PLAIN = mpq(1, 10**15)  # pandas writes smaller numbers with an exponent
_MOST_NARROW_DIGITS = 9  # a longer print is a binary64 code's, in which narrow numbers are a fault
# Each with the evidence, in bits, that it takes. A print of binary32 in 7 or 8 digits cannot give much.
_NARROW = ((Format.named("binary16"), 10), (Format.named("binary32"), 2))


class PrintedColumn(NamedTuple):
    """The nearest numbers of a format, and how far from each the number that was printed may be."""

    values: list[Exact]
    uncertainty: list[mpq] | None = None  # None if the print identifies every number
    digits: int | None = None  # printed, at the column's largest entries


def _decimals(cells: Cells) -> list[int]:
    return [i for i, place in enumerate(cells.places) if place is not None]


def _fixed_place(cells: Cells) -> int | None:
    """Return the last digit's place if the cells look like %f: no exponents, and equally many decimals."""
    places = {place for place in cells.places if place is not None}
    return min(places) if not cells.scientific and len(places) == 1 and min(places) < cells.shift else None


def _evident_digits(cells: Cells, rounded: list[Exact]) -> int | None:
    """Return the digits printed; None where the cells are short and exact, as 0.5 is, and so do not tell."""
    decimals = _decimals(cells)
    if not decimals:
        return None
    most = max(cells.digits)
    if not most and (_fixed_place(cells) or 0) <= cells.shift - _PADDED_DIGITS:
        return 1  # as in 0.000000
    padded = most >= 4 and (_fixed_place(cells) or all(cells.digits[i] in (0, most) for i in decimals))
    if (padded and len(decimals) > 1) or any(cells.values[i] != rounded[i] for i in decimals):
        return max(most, 1)
    return None


class _Style(NamedTuple):
    """What a column's cells show of the way in which they were printed."""

    digits: int  # no cell was rounded to fewer significant digits than these, or else
    place: int | None  # it was rounded at this place, or a lower one


def _least_digits(cells: Cells, rounded: list[Exact], format: Format, most: int) -> int | None:
    """Return the digits of the shortest cell that was evidently rounded, and not merely stripped of its
    zeros.

    `most` are the most digits in the whole print.
    """
    filled = [i for i in _decimals(cells) if cells.digits[i]]
    is_padded = len(filled) > 1 and len({cells.digits[i] for i in filled}) == 1
    enough = _PADDED_DIGITS if is_padded else _USUAL_DIGITS
    counts = [cells.digits[i] for i in filled if cells.digits[i] >= enough and cells.values[i] != rounded[i]]
    is_full = (
        most >= format.digits or format.digits <= _MOST_NARROW_DIGITS
    )  # these seldom need the last digit
    if counts and max(counts) >= format.digits - 1 and is_full and not _has_floor(cells):
        return format.digits  # the shortest text that reads back, or all digits
    return min(counts, default=None)


def _has_floor(cells: Cells) -> bool:
    """Tell whether cells of several sizes end at one lowest place, as those with a fixed number of decimals
    do.
    """
    lowest = _lowest_place([cells])
    counts = [cells.digits[i] for i in _decimals(cells) if cells.places[i] == lowest and cells.digits[i]]
    return bool(counts) and max(counts) - min(counts) >= 2


def _lowest_place(parts: Sequence[Cells]) -> int | None:
    """Return the lowest decimal place among the cells that can have been written without an exponent."""
    places = (
        cells.places[i] or 0
        for cells in parts
        for i in _decimals(cells)
        if not cells.scientific or abs(cells.values[i]) >= _SMALLEST_PLAIN
    )
    return min(places, default=None)


def _is_engineering(parts: Sequence[Cells]) -> bool:
    """Tell whether the print has fixed decimals and exponents that are multiples of 3, as 53.2021e-03 has.

    Its numbers differ in their digits, although no zeros were stripped.
    """
    filled = [
        (cells.digits[i], cells.places[i] or 0)
        for cells in parts
        for i in _decimals(cells)
        if cells.digits[i]
    ]
    counts = {digits for digits, _ in filled}
    return (
        any(cells.scientific for cells in parts)
        and len({place % 3 for _, place in filled}) == 1
        and 0 < max(counts) - min(counts) <= 2
    )


def _last_place(cells: Cells, i: int, style: _Style) -> int | None:
    """Return the place at which cell i was rounded, at worst; None for a 0 that is exact.

    That is its own last place, unless the cell is short because its zeros were stripped.
    """
    own = cells.places[i] or 0
    if not cells.digits[i]:
        return None if style.place is None else min(own, style.place)
    by_digits = own + cells.digits[i] - style.digits
    return min(own, by_digits if style.place is None else max(by_digits, style.place))


def _uncertainty(cells: Cells, rounded: list[Exact], style: _Style, format: Format) -> list[mpq]:
    result = [mpq(0)] * len(rounded)
    for i in _decimals(cells):
        last = _last_place(cells, i, style)
        if last is None or is_nonfinite(rounded[i]):
            continue
        shown = cells.digits[i] and cells.digits[i] + (cells.places[i] or 0) - last
        error = power_of_ten(last) / 2 + abs(cells.values[i] - rounded[i])
        if shown < format.digits and 2 * error >= format.ulp(rounded[i]):
            result[i] = error
    return result


@isolated
def interpret(columns: Sequence[Column], format: Format) -> list[PrintedColumn]:
    """Read columns that one program printed: each decimal means the nearest number of a format.

    Each gets its `values`, and their `uncertainty` and `digits` if the print does not identify them. A column
    too short to show its own print precision takes that of the others.

    >>> from mpinterp.toolkit import parse_column
    >>> interpret([parse_column("x", ["0.333333"])], BINARY64)[0].digits
    6
    """
    parts = [cells for column in columns for cells in parts_of(column)]
    rounded = [
        [value if place is None else format.round(value) for value, place in zip(cells.values, cells.places)]
        or list(cells.values)
        for cells in parts
    ]
    evident = list(map(_evident_digits, parts, rounded))
    most = max((digits for digits in evident if digits), default=0)
    least = [_least_digits(cells, values, format, most) for cells, values in zip(parts, rounded)]
    usual = min((digits for digits in least if digits), default=most)
    lowest = _lowest_place(parts)
    is_engineering = most < format.digits - 1 and _is_engineering(parts)
    readings = []
    for cells, values, own, digits in zip(parts, rounded, evident, least):
        place = _fixed_place(cells)
        if place is not None and (place <= cells.shift - 3 or len(set(map(_fixed_place, parts))) == 1):
            style = _Style(0, place)
        elif is_engineering:
            style = _Style(0, None)
        else:
            style = _Style(digits or usual, None if (digits or usual) >= format.digits else lowest)
        errors = _uncertainty(cells, values, style, format) if most else []
        shown = own if own and (digits or not style.digits) else most
        readings.append(PrintedColumn(values, errors, shown) if any(errors) else PrintedColumn(values))
    remaining = iter(readings)
    return [_joined([next(remaining) for _ in parts_of(column)]) for column in columns]


def _joined(parts: list[PrintedColumn]) -> PrintedColumn:
    if len(parts) == 1:
        return parts[0]
    real, imag = parts
    errors = [part.uncertainty for part in parts if part.uncertainty]
    digits = max((part.digits for part in parts if part.digits), default=None)
    return PrintedColumn(
        list(map(joined, real.values, imag.values)), list(map(sum, zip(*errors))) or None, digits
    )


def _explained_share(cells: Cells, format: Format) -> float:
    """Return the share of the cells that are a print of a number of the format. Short cells do not count."""
    fitting = []
    for i in range(0, len(cells.places), len(cells.places) // 500 + 1):
        value = cells.values[i]
        place = cells.places[i]
        if (
            type(value) is mpq
            and value.denominator != 1
            and (place is None or cells.digits[i] > BINARY64.digits)
        ):
            nearest = format.round(value)
            tolerance = 0 if place is None else power_of_ten(place) / 2
            fitting.append(type(nearest) is mpq and abs(nearest - value) <= tolerance)
    return sum(fitting) / len(fitting) if fitting else math.nan


def _narrow_evidence(parts: Sequence[Cells], format: Format) -> float:
    """Return log2 of the odds against binary64 numbers printing so that each is also a print of
    the format's.
    """
    evidence = 0.0
    for cells in parts:
        for i in _decimals(cells)[:2000]:
            value = cells.values[i]
            if is_nonfinite(value) or value == BINARY64.round(value):
                continue
            nearest = format.round(value)
            unit = power_of_ten(cells.places[i] or 0)
            if is_nonfinite(nearest) or 2 * abs(nearest - value) > unit:
                return 0
            evidence += max(0, log2_modulus(format.ulp(nearest) / unit))
    return evidence


def _narrow_format(parts: Sequence[Cells]) -> Format | None:
    most = max((max(cells.digits) for cells in parts), default=0)
    for format, least_bits in _NARROW:
        if format.digits - 2 <= most <= _MOST_NARROW_DIGITS and _narrow_evidence(parts, format) >= least_bits:
            return format
    return None


@isolated
def implied_format(columns: Sequence[Column], narrow: bool = False) -> Format | None:
    """Return the format other than binary64 that one program's printed numbers evidently come from, or None.

    With `narrow` it looks for binary32 and binary16, in place of the wider formats.

    >>> from mpinterp.toolkit import parse_column
    >>> implied_format([parse_column("x", ["0x1.0000000000000002p0"])]).name
    'x87'
    """
    parts = [cells for column in columns for cells in parts_of(column) if cells.places]
    if narrow:
        return _narrow_format(parts)
    for format in (BINARY64, X87, BINARY128):
        shown = [cells for cells in parts if not _decimals(cells) or max(cells.digits) >= format.digits]
        shares = [share for cells in shown if not math.isnan(share := _explained_share(cells, format))]
        if shares and min(shares) >= 0.9:  # one wrong entry must not change the format
            return None if format == BINARY64 else format
    return None
