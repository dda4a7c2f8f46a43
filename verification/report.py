"""The result of a check."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpmath import mp

from mpinterp import Format
from mpinterp.toolkit import save_figure, to_mp
from verification import plots, rendering
from verification.entries import Entries


class VerificationError(AssertionError):
    """A failed check. Its message is the report, which `report` holds."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A verdict with its evidence; `print` it. It is true if it `passed`.

    `ratio` is error / (unit roundoff * condition scale) at `worst_index`, the entry that uses most of
    its allowance, and `limit` is the ratio allowed there. A pass that is not `conclusive` says next to
    nothing. `causes` are the explanations of a failure that the evidence supports.
    """

    check: str
    question: str
    format: Format
    passed: bool
    conclusive: bool
    ratio: float
    limit: float
    worst_index: int
    first_failure: int | None
    causes: tuple[str, ...]
    warnings: tuple[str, ...]
    _entries: Entries

    @property
    def expected(self) -> tuple[Any, ...]:
        """The reference for each entry, accurate to far below its allowance."""
        return tuple(map(to_mp, self._entries.expected))

    @property
    def errors(self) -> tuple[Any, ...]:
        """|entry - reference|, as `mpf`; infinite for an entry that is NaN, infinite or missing."""
        return tuple(abs(to_mp(d)) if type(d) is not float else mp.inf for d in self._entries.differences)

    @property
    def allowed(self) -> tuple[Any, ...]:
        """The largest error that passes, for each entry."""
        return tuple(mp.mpf(2) ** value for value in self._entries.allowed.tolist())

    @property
    def ratios(self) -> np.ndarray:
        """error / (unit roundoff * condition scale), for each entry."""
        return self._entries.ratios()

    @property
    def digits(self) -> float:
        """The correct digits of the least accurate entry, measured against the size of the data."""
        return self._entries.digits(self._entries.error)

    @property
    def digits_checked(self) -> float:
        """The digits that a pass vouches for, at the entry where they are fewest."""
        return self._entries.digits(self._entries.allowed)

    def raise_if_failed(self) -> None:
        """Raise `VerificationError`, an `AssertionError`, unless the check passed."""
        __tracebackhide__ = True
        if not self.passed:
            raise VerificationError(self)

    def to_json(self) -> str:
        """The report with every entry; numbers other than indices are strings."""
        return json.dumps(rendering.document(self), indent=1)

    def to_csv(self) -> str:
        """One row an entry."""
        return rendering.csv(self)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """The Matplotlib figure of error against index under its envelope; saved if a path is given."""
        figure = plots.errors(self._entries, f"{rendering.verdict(self)}: {self.check} in {self.format.name}")
        if path is not None:
            save_figure(figure, path)
        return figure

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return rendering.text(self)
