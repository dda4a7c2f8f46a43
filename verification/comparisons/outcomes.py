"""What a comparison of precisions returns, as text, CSV, JSON and a plot."""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mpinterp import ErrorNorms, Format, Nodes
from mpinterp.toolkit import (
    csv_text,
    decimal_text,
    exact_all,
    isolated,
    save_figure,
    table_text,
)
from verification.checks.norms import NAMES
from verification.inputs.arrays import log2s
from verification.reports import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARTS = ("approximation", "rounding", "arithmetic")


@isolated
@dataclass(frozen=True)
class FormatResult:
    """The error of a run in one format. At each grid point `total` is the sum of the other three errors.

    Parameters
    ----------
    format
        The format.
    digits
        The correct digits of each coefficient; NaN where the true one is 0, or far below the format's
        reach.
    total
        The norms of f less the computed values.
    approximation
        Those of f less the exact interpolant.
    rounding
        The part that comes from rounding nodes, samples and grid points to the format.
    arithmetic
        The part that comes from computing in it.

    Examples
    --------
    >>> from verification import compare_precisions
    >>> compare_precisions("x", [0, 1], "binary32").results[0].total.linf
    mpf('0.0')
    """

    format: Format
    digits: tuple[float, ...]
    total: ErrorNorms
    approximation: ErrorNorms
    rounding: ErrorNorms
    arithmetic: ErrorNorms


def norm_text(norms: ErrorNorms, name: str, digits: int) -> str:
    value = exact_all([getattr(norms, name)], "norm", finite=False)[0]
    return decimal_text(value, digits) if norms.resolved else "< " + decimal_text(value, 2, upward=True)


@isolated
@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of `compare_precisions`; `print` it for a table.

    Parameters
    ----------
    title
        The function and the nodes, in words.
    nodes
        The nodes that were used.
    results
        A `FormatResult` for each format.
    divergence
        The first index at which a search in another precision chose other nodes, or None.

    Examples
    --------
    >>> from verification import compare_precisions
    >>> compare_precisions("runge", [0, 1]).title
    'f = runge on 2 nodes of [0, 1]'
    """

    title: str
    nodes: Nodes
    results: tuple[FormatResult, ...]
    divergence: int | None

    def _rows(self) -> list[dict[str, str]]:
        rows = []
        for result in self.results:
            norms = {
                f"{part}_{name}": norm_text(getattr(result, part), name, 6)
                for part in _PARTS
                for name in NAMES
            }
            rows.append(
                {"format": result.format.name}
                | {name: norm_text(result.total, name, 6) for name in NAMES}
                | norms
            )
        return rows

    def _digits(self) -> dict[str, list[str]]:
        return {result.format.name: [f"{d:.1f}" for d in result.digits] for result in self.results}

    def to_csv(self) -> str:
        """CSV with a row for each format, and all twelve norms.

        >>> from verification import compare_precisions
        >>> compare_precisions("runge", [0, 1], "binary32").to_csv().splitlines()[-1][:8]
        'binary32'
        """
        rows = self._rows()
        return csv_text(list(rows[0]), [list(row.values()) for row in rows], [self.title])

    def digits_csv(self) -> str:
        """CSV of the correct digits, with a row for each coefficient and a column for each format.

        >>> from verification import compare_precisions
        >>> compare_precisions("runge", [0, 1], "binary32").digits_csv().splitlines()[1]
        'index,binary32'
        """
        digits = self._digits()
        return csv_text(["index", *digits], zip(range(len(self.nodes)), *digits.values()), [self.title])

    def to_json(self) -> str:
        """The norms and the digits as JSON, with numbers as strings.

        >>> from verification import compare_precisions
        >>> list(json.loads(compare_precisions("runge", [0, 1]).to_json()))
        ['title', 'divergence', 'norms', 'digits']
        """
        return json.dumps(
            {
                "title": self.title,
                "divergence": self.divergence,
                "norms": self._rows(),
                "digits": self._digits(),
            },
            indent=1,
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the correct digits, and the sources of error.

        Parameters
        ----------
        path
            A .png, .pdf or .svg file. Without it, the figure is only returned.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> from verification import compare_precisions
        >>> len(compare_precisions("runge", [0, 1]).plot().axes)
        2
        """
        maxima = {
            part: log2s(
                exact_all([getattr(r, part).linf for r in self.results], "norm", finite=False)
            ).tolist()
            for part in _PARTS
        }
        figure = plots.precisions(self.title, {r.format.name: r.digits for r in self.results}, maxima)
        if path is not None:
            save_figure(figure, path)
        return figure

    def __repr__(self) -> str:
        rows = []
        for r in self.results:
            known = [d for d in r.digits if not math.isnan(d)] or [math.nan]
            norms = [norm_text(r.total, name, 3) for name in NAMES] + [
                norm_text(getattr(r, part), "linf", 3) for part in _PARTS
            ]
            rows.append(
                [
                    r.format.name,
                    *norms,
                    " ".join(f"{d:4.1f}" for d in (known[0], np.median(known), known[-1])),
                ]
            )
        legend = f"{', '.join(_PARTS)}: the parts of linf. digits: of the first, median and last coefficient."
        return "\n".join([self.title, table_text(["format", *NAMES, *_PARTS, "digits"], rows), legend])
