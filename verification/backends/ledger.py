"""The account of every number that a backend has written.

Numbers are entered when they are read. Each must then be settled: as checked, as ignored, or as unchecked
with the flag that would change that. Whatever is still open at the end counts as unchecked, so a gap in our
own rules cannot turn into a plain pass.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpinterp.toolkit import Series
from verification.backends import advice


def _filled(series: Series) -> int:
    if isinstance(series.cells, np.ndarray):
        return len(series)
    return sum(not isinstance(cell, str) or bool(cell) for cell in series.cells)


class Omission(NamedTuple):
    """Something in a file that was not used. Unless it `is_harmless`, it makes a pass incomplete."""

    file: str
    reason: str
    is_harmless: bool = False

    def __str__(self) -> str:
        return f"{self.file}: {self.reason}"


def summarised(omissions: Sequence[Omission], most: int) -> list[str]:
    """Give each reason once, with the first file that it concerns. Beyond the `most`, they are counted."""
    files: dict[str, list[str]] = {}
    for omission in omissions:
        files.setdefault(omission.reason, []).append(omission.file)
    reasons = [
        f"{first}{f' and {len(others):,} more' if others else ''}: {reason}"
        for reason, (first, *others) in files.items()
    ]
    if reasons[most:]:
        reasons[most:] = [f"{len(reasons) - most:,} more, which --json and the page list"]
    return reasons


class Ledger:
    """What has become of the numbers of one backend."""

    def __init__(self) -> None:
        self._open: Counter[str] = Counter()  # numbers, by their file
        self._omissions: dict[Omission, None] = {}
        self._incomplete_files: set[str] = set()
        self.ignored: dict[str, None] = {}  # the names, each once

    def enter(self, series: Series) -> None:
        self._open[series.source] += _filled(series)

    def settle(self, series: Series) -> None:
        """Record that these numbers are checked, or are an input of a check."""
        self._open[series.source] -= _filled(series)

    def __len__(self) -> int:
        return len(self._omissions)

    def ignore(self, series: Series, name: str) -> None:
        self.settle(series)
        self.ignored[name] = None

    def leave_unchecked(self, series: Series, reason: str) -> None:
        self.settle(series)
        self.omit(series.source, reason)

    def omit(self, file: str, reason: str, is_harmless: bool = False) -> None:
        self._omissions[Omission(file, reason, is_harmless)] = None
        if not is_harmless:
            self._incomplete_files.add(file)

    def is_incomplete(self, file: str) -> bool:
        """Tell whether something in a file has been left unchecked."""
        return file in self._incomplete_files

    def omissions(self) -> list[Omission]:
        """Close the account, and return all that was not used."""
        for file, count in self._open.items():
            if count > 0:
                self.omit(file, advice.for_file(file, f"{count:,} of its numbers serve no check"))
        return [o for o in self._omissions if not (o.is_harmless and self.is_incomplete(o.file))]
