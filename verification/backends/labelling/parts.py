"""Parts: the numbers of one series that belong to one case, and how they become exact arrays.

A case is one function on one family of nodes at one size n.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mpinterp import Format, InputError
from mpinterp.toolkit import Series
from verification.inputs.arrays import BINARY64, Array, format_of, read_arrays

_TELLING = 50  # numbers of a series, and series of a file, that show its format
_DIGITS = re.compile(r"(\d\.\d+)([eE][-+]\d+|)")
_FEWEST_ROUNDED = 3  # digits; shorter numbers, such as 0.5, may be exact
_TELLING_PADDED = 3  # cells, which all end in a 0 once in 1,000 times by chance
_MOST_STRIPS = 10**7


class Keys(NamedTuple):
    """What some numbers belong to. None stands for what is not said."""

    backend: str | None = None
    format: str | None = None
    function: str | None = None
    family: str | None = None
    n: int | None = None
    strips: int | None = None


class Strips(NamedTuple):
    """The number of strips on which a backend takes its norms: `multiple` * n + `extra`."""

    multiple: int = 2
    extra: int = 0

    @staticmethod
    def of(rule: Any) -> Strips:
        text = str(rule).replace(" ", "").lower() if isinstance(rule, str | int | np.integer) else ""
        if match := re.fullmatch(r"([1-9]\d{0,6})?\*?n([-+]\d{1,7})?", text):
            return Strips(int(match[1] or 1), int(match[2] or 0))
        with suppress(ValueError):
            if 0 < float(text) <= _MOST_STRIPS and float(text).is_integer():
                return Strips(0, int(float(text)))
        raise InputError(
            f"the strips must be a number from 1 to {_MOST_STRIPS:,}, or k n + m as in 2n-2; not {rule!r}"
        )

    def on(self, n: int) -> int:
        return self.multiple * n + self.extra

    def __str__(self) -> str:
        if not self.multiple:
            return str(self.extra)
        return f"{self.multiple if self.multiple > 1 else ''}n{f'{self.extra:+}' if self.extra else ''}"


@dataclass(eq=False)
class Part:
    """The cells of one series that belong to one case."""

    series: Series
    role: str
    keys: Keys
    scopes: tuple[Any, ...]  # the folders, the file and the sections that hold it, from the outside in
    number: int | None  # one that stands alone in a name, and is n if nothing else says n
    size_heading: str  # the heading that says n, if one does
    unknown: tuple[str, ...]  # the words on its path that say nothing, the nearest first
    piece: Piece = field(init=False, repr=False)

    def __len__(self) -> int:
        return len(self.series)

    def __bool__(self) -> bool:
        return True

    @property
    def array(self) -> Array:
        return self.piece.parse()[self.piece.parts.index(self)]

    @property
    def format(self) -> Format:
        return self.piece.format


@dataclass(eq=False)
class Piece:
    """Parts that were printed together, such as the columns of one case in one table.

    They are read together, since a column of short numbers does not show how many digits were printed.
    """

    parts: list[Part]
    format: Format
    arrays: list[Array] | None = None

    def __post_init__(self) -> None:
        for part in self.parts:
            part.piece = self

    def parse(self) -> list[Array]:
        """Return the parts in the format. They are parsed once, by whichever process checks them."""
        if self.arrays is not None:
            return self.arrays
        columns: list[Any] = (
            [_full_doubles(part.series) for part in self.parts] if self.format == BINARY64 else [None]
        )
        if not (all(columns) and any(set(column) - {0, 1} for column in columns)):
            columns = [part.series.numbers() for part in self.parts]
        arrays = read_arrays(self.format, {f"entry of column {j}": c for j, c in enumerate(columns)}, {})[1]
        self.arrays = list(arrays.values())
        return self.arrays


def _full_doubles(series: Series) -> list[float] | None:
    """Return the numbers of a series that is evidently a full print of binary64, which is quick to read."""
    cells = series.cells
    if isinstance(cells[0], str) and series.lines:
        with suppress(ValueError, TypeError):
            numbers = list(map(float, cells))
            needs_17_digits = any(float(f"{z:.16g}") != z for z in numbers if z == z)
            is_as_printed = all(cell in (repr(z), f"{z:.17g}") for cell, z in zip(cells, numbers))
            if is_as_printed and (needs_17_digits or set(numbers) <= {0, 1}):
                return numbers
    return None


def joined(all_series: Sequence[Series]) -> Series:
    """Return the cells of several series as one, under the first one's heading."""
    if len(all_series) == 1:
        return all_series[0]
    cells = [cell for series in all_series for cell in series.cells]
    return replace(all_series[0], cells=cells, lines=[line for series in all_series for line in series.lines])


def shown_format(parts: Sequence[Part]) -> Format:
    """Return the format that these numbers show together, since a few short ones show nothing."""
    samples = []
    for part in parts[-_TELLING:]:
        with suppress(InputError):  # a bad cell is reported when its part is checked
            samples.append(part.series.take(range(min(_TELLING, len(part.series)))).numbers())
    return format_of(samples[::-1], [])[0]


def _without_padding_zeros(series: Series) -> Series:
    """Remove the zeros by which a display pads numbers that were rounded to fewer digits, as R's does.

    They are no digits of the results if several cells have them, and no cell has another digit there.
    """
    matches = [_DIGITS.fullmatch(cell) if isinstance(cell, str) else None for cell in series.cells]
    if not all(matches):
        return series
    digits = [match[1].replace(".", "").lstrip("0") for match in matches if match]
    most = max(len(own.rstrip("0")) for own in digits)
    padded = [len(own) - most if len(own.rstrip("0")) >= most - 1 else 0 for own in digits]
    if most < _FEWEST_ROUNDED or sum(zeros > 0 for zeros in padded) < _TELLING_PADDED:
        return series
    cut = (m[1][: len(m[1]) - max(0, len(own) - most)] + m[2] for m, own in zip(matches, digits) if m)
    return replace(series, cells=list(cut))


def read_norms(parts: Sequence[Part], format: Format) -> list[Array]:
    """Read the norms that one file holds. A lone 0.5 or 0.000000 does not show how its column was printed."""
    columns: dict[tuple[str, bool], list[Part]] = {}
    for part in parts:
        columns.setdefault((part.role, isinstance(part.series.cells[0], str)), []).append(part)
    numbers = {}
    for j, column in enumerate(columns.values()):
        for part in column:
            part.series.numbers()  # a bad cell is reported under its own heading
        series = joined([part.series for part in column])
        numbers[f"norm of column {j}"] = _without_padding_zeros(series).numbers()
    found: dict[Part, Array] = {}
    for column, array in zip(columns.values(), read_arrays(format, numbers, {})[1].values()):
        found |= {part: array.entry(i) for i, part in enumerate(column)}
    return [found[part] for part in parts]
