"""The result of a check."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from mpmath import mp

from mpinterp import Format
from mpinterp.toolkit import is_nonfinite, isolated, save_figure, to_mp
from mpinterp.typing import NumberTuple
from verification.reports import plots, rendering
from verification.reports.causes import Cause
from verification.reports.entries import CheckedNumbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class VerificationError(AssertionError):
    """A failed check or audit. It is an `AssertionError`.

    Parameters
    ----------
    report
        The failed check.
    message
        The error's text; by default the report's.

    Examples
    --------
    >>> from verification import check_nodes
    >>> VerificationError(check_nodes([2.0, -2.0, 1.0])).report.first_failure
    2
    """

    report: Report

    def __init__(self, report: Report, message: str | None = None) -> None:
        super().__init__(report if message is None else message)
        self.report = report

    def __reduce__(self) -> tuple[Any, ...]:
        return VerificationError, (self.report, str(self))


@isolated
@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A verdict with its evidence; `print` it. It is true if it `passed`.

    Attributes
    ----------
    check, question, format
        What was checked, against what, and in which floating-point format.
    passed, conclusive
        The verdict. A pass that is not conclusive says next to nothing.
    ratio, limit, worst_index
        error / (unit roundoff * condition scale) at the entry that uses most of its allowance, the
        ratio that is allowed there, and that entry's index.
    first_failure
        The index of the first entry that fails, or None.
    causes, cause_kinds
        The explanations of a failure that a replay bears out, and a stable name for each.
    warnings
        What weakens the verdict, such as ill-conditioning or too few printed digits.

    Examples
    --------
    >>> from verification import check_nodes
    >>> bool(check_nodes([2.0, -2.0, 0.0]))
    True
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
    cause_kinds: tuple[str, ...]
    _account: rendering.Account

    @property
    def _entries(self) -> CheckedNumbers:
        return self._account.entries

    @cached_property
    def matches(self) -> str | None:
        """The known correct algorithm that gives these very bits, or None. It is replayed on first use."""
        return self._account.matcher.name() if self._account.matcher else None

    @property
    def split(self) -> dict[str, Any] | None:
        """For f(A) b with its nodes, the parts of the error; otherwise None.

        "truncation", "coefficients" and "rounding" are norms. "terms" is how many the result used, and
        "terms_needed" how many the tolerance needs.
        """
        return self._account.split

    def _quick_match(self) -> str | None:
        matcher = self._account.matcher
        return self.matches if matcher and matcher.is_quick() else None

    def _fields(self) -> dict[str, Any]:
        names = [field.name for field in fields(self) if field.name not in ("format", "_account")]
        return {name: getattr(self, name) for name in (*names, "digits", "digits_checked")}

    @property
    def expected(self) -> tuple[Any, ...]:
        """The reference for each entry, accurate to far below its allowance."""
        return NumberTuple(map(to_mp, self._entries.expected))

    @property
    def errors(self) -> tuple[Any, ...]:
        """|entry - reference|, as `mpf`; infinite for an entry that is NaN, infinite or missing."""
        return NumberTuple(mp.inf if is_nonfinite(d) else abs(to_mp(d)) for d in self._entries.differences)

    @property
    def allowed(self) -> tuple[Any, ...]:
        """The largest error that passes, for each entry."""
        return NumberTuple(mp.mpf(2) ** value for value in self._entries.log2_allowed.tolist())

    @property
    def ratios(self) -> np.ndarray:
        """error / (unit roundoff * condition scale), for each entry."""
        return self._entries.ratios()

    @property
    def digits(self) -> float:
        """The correct digits of the least accurate entry, measured against the size of the data."""
        return self._entries.digits(self._entries.log2_error)

    @property
    def digits_checked(self) -> float:
        """The correct digits that a pass needs, at the entry where they are fewest."""
        return self._entries.digits(self._entries.log2_allowed)

    def raise_if_failed(self) -> None:
        """Make the check a test: raise `VerificationError`, with the report, unless it passed.

        >>> from verification import check_nodes
        >>> check_nodes([2.0, -2.0, 0.0]).raise_if_failed()
        """
        __tracebackhide__ = True
        if not self.passed:
            raise VerificationError(self)

    def to_json(self) -> str:
        """Return the report with every entry, as JSON. Numbers other than indices are strings.

        >>> from verification import check_nodes
        >>> json.loads(check_nodes([2.0, -2.0, 0.0]).to_json())["passed"]
        True
        """
        return json.dumps(
            rendering.document(self._fields(), self.format, self._account, self._quick_match()), indent=1
        )

    def to_csv(self) -> str:
        """Return CSV of every entry, its true value, its error and its allowance, under the verdict as
        comments.

        >>> from verification import check_nodes
        >>> check_nodes([2.0, -2.0, 0.0]).to_csv().splitlines()[0]
        '# PASS: nodes in binary64'
        """
        return rendering.csv(self._fields(), self.format, self._account)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw each entry's error under its allowance.

        Parameters
        ----------
        path
            A .png, .pdf or .svg file. Without it, the figure is only returned.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> from verification import check_nodes
        >>> len(check_nodes([2.0, -2.0, 0.0]).plot().axes)
        1
        """
        figure = plots.errors(
            self._entries,
            self._account.layout,
            f"{rendering.verdict(self.passed, self.conclusive)}: {self.check} in {self.format.name}",
        )
        if path is not None:
            save_figure(figure, path)
        return figure

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return rendering.text(self._fields(), self.format, self._account, self._quick_match())


def account_of(report: Report) -> rendering.Account:
    """Return the report's numbers and evidence, as the rest of this package holds them."""
    return report._account  # noqa: SLF001


def with_causes(
    report: Report, causes: Sequence[Cause], summary: str | None = None, evidence: Sequence[str] = ()
) -> Report:
    """Return the report of the same failure, explained by what is known from outside its numbers."""
    account = account_of(report)
    account = account._replace(
        summary=summary or account.summary, evidence=tuple(evidence), notes=(), matcher=None
    )
    texts = tuple(cause.text for cause in causes)
    kinds = tuple(cause.kind.value for cause in causes)
    return replace(report, causes=texts, cause_kinds=kinds, _account=account)
