"""The paper's algorithm in several floating-point formats, beside the truth."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from mpmath import mp

import mpinterp as mi
from mpinterp import ErrorNorms, Format, InputError, Nodes
from mpinterp.toolkit import (
    Segment,
    at_precision,
    csv_text,
    decimal_text,
    exact_all,
    is_nonfinite,
    isolated,
    log2_modulus,
    save_figure,
    segment_of,
    sweep,
    table_text,
    target_precision,
    to_mp,
)
from mpinterp.typing import Exact, FormatLike, FunctionLike, Interval, Numbers
from verification.arithmetic import Arithmetic, results
from verification.inputs.arrays import log2s, stated_interval
from verification.inputs.points import implied_interval
from verification.interpolation.grid_errors import NAMES, grid_norms
from verification.interpolation.problem import label
from verification.interpolation.replays import searches
from verification.interpolation.replays.evaluators import horner
from verification.interpolation.replays.solvers import NewtonBasis, forward_substitution
from verification.reports import plots
from verification.reports.entries import LOG10_2, log2_ratio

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
        """Return CSV with a row for each format, and all twelve norms.

        >>> from verification import compare_precisions
        >>> compare_precisions("runge", [0, 1], "binary32").to_csv().splitlines()[-1][:8]
        'binary32'
        """
        rows = self._rows()
        return csv_text(list(rows[0]), [list(row.values()) for row in rows], [self.title])

    def digits_csv(self) -> str:
        """Return CSV of the correct digits, with a row for each coefficient and a column for each format.

        >>> from verification import compare_precisions
        >>> compare_precisions("runge", [0, 1], "binary32").digits_csv().splitlines()[1]
        'index,binary32'
        """
        digits = self._digits()
        return csv_text(["index", *digits], zip(range(len(self.nodes)), *digits.values()), [self.title])

    def to_json(self) -> str:
        """Return the norms and the digits as JSON, with numbers as strings.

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
        figure = plots.precisions(self.title, {str(r.format): r.digits for r in self.results}, maxima)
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
                    str(r.format),
                    *norms,
                    " ".join(f"{d:4.1f}" for d in (known[0], np.median(known), known[-1])),
                ]
            )
        legend = f"{', '.join(_PARTS)}: the parts of linf. digits: of the first, median and last coefficient."
        return "\n".join([self.title, table_text(["format", *NAMES, *_PARTS, "digits"], rows), legend])


_DEEPEST = 1200  # bits below the widest format to which the approximation error is followed
_MOST_FOLLOWED = 10_000  # nodes; on more, those bits would take minutes


def _norms_between(first: Sequence[Exact], second: Sequence[Exact], prec: int) -> ErrorNorms:
    errors = [math.inf if float in (type(a), type(b)) else a - b for a, b in zip(first, second)]
    l1, l2, linf = (to_mp(norm, target_precision()) for norm in grid_norms(errors, prec))
    return ErrorNorms(l1, l2, linf, True)


def _reference_bits(format: Format) -> int:
    return format.precision + target_precision() + 32


def _sampled(f: Any, points: Sequence[Exact], prec: int) -> list[Exact]:
    with at_precision(prec, quiet=True):
        return exact_all(mi.sample(f, points), "sample")


def _run(f: Any, nodes: Nodes, segment: Segment, format: Format) -> tuple[list[Exact], ...]:
    """Return the nodes, samples and grid as rounded, and the coefficients and values computed from them."""
    x, z = (
        list(map(format.round, points)) for points in (exact_all(nodes, "node"), segment.grid(2 * len(nodes)))
    )
    if any(is_nonfinite(point) for point in x + z):
        raise InputError(f"the interval {segment} overflows {format}")
    y = list(map(format.round, _sampled(f, x, _reference_bits(format))))
    code = Arithmetic.for_data(format, x, y)
    basis = NewtonBasis(code.array(x), np.full(len(x), -1))
    with code.rounding():
        a = forward_substitution(basis, code.array(y))
        return x, y, z, results(a), results(horner(basis, a, code.array(z)))


def total_norms(f: str, nodes: Nodes, format: str) -> list[str]:
    """Return the three norms of a run in a format, as a study's row holds them."""
    segment = segment_of(nodes)
    named = Format.named(format)
    assert segment is not None
    *_, values = _run(f, nodes, segment, named)
    prec = _reference_bits(named)
    total = _norms_between(_sampled(f, segment.grid(2 * len(nodes)), prec), values, prec)
    return [norm_text(total, name, min(mp.dps, 6)) for name in NAMES]


def _one_format(
    f: Any, nodes: Nodes, segment: Segment, format: Format, truth: tuple[Any, ...]
) -> FormatResult:
    true_a, true_values, targets, approximation = truth
    x, y, z, a, values = _run(f, nodes, segment, format)
    prec = _reference_bits(format)
    # Where nodes collide or samples overflow, no interpolant exists.
    rounded: list[Exact] = [math.nan] * len(z)
    if len(set(x)) == len(x) and not any(is_nonfinite(sample) for sample in y):
        with at_precision(prec, quiet=True):
            rounded = exact_all(mi.interpolate(y, x, interval=segment, accuracy="absolute")(z), "value")
    errors = log2s([math.inf if is_nonfinite(got) else got - true for got, true in zip(a, true_a)])
    digits = np.clip(-log2_ratio(errors, log2s(true_a)) * LOG10_2, 0, format.precision * LOG10_2)
    digits[[not true for true in true_a]] = math.nan
    pairs = ((targets, values), (true_values, rounded), (rounded, values))
    total, rounding, arithmetic = (_norms_between(a, b, prec) for a, b in pairs)
    return FormatResult(format, tuple(digits.tolist()), total, approximation, rounding, arithmetic)


def _searched(nodes: Nodes, segment: Segment, format: Format) -> Nodes:
    """Search Fast Leja points anew in a format, or put any other set in Leja order, on [-2, 2]."""
    x = exact_all(nodes, "node")
    unit = segment.to_unit(x)
    code = Arithmetic.for_data(format, unit)
    known = exact_all(mi.fast_leja(len(x)), "node")
    tolerance = (
        max(log2_modulus(segment.a), log2_modulus(segment.b))
        - log2_modulus(segment.scale)
        - min(target_precision(), 53)
        + 4
    )
    if all(log2_modulus(t - k) <= tolerance for t, k in zip(unit, known)):
        found = searches.fast_leja(code, len(x))
        return Nodes(
            [own if t == k else segment.from_unit([t])[0] for own, t, k in zip(x, found, known)], segment
        )
    return Nodes([x[i] for i in searches.leja_order(code, unit)], segment)


@isolated
def compare_precisions(
    f: FunctionLike,
    nodes: Numbers,
    formats: FormatLike | Sequence[FormatLike] = ("binary32", "binary64", "x87", "binary128"),
    *,
    search: FormatLike | None = None,
    interval: Interval | None = None,
    executor: Executor | None = None,
) -> Comparison:
    """Run forward substitution and Horner's scheme in several formats, and compare with the truth.

    Parameters
    ----------
    f
        A formula, a built-in name, a SymPy expression or an mpmath callable.
    nodes
        Distinct points on a line.
    formats
        Their names, or numbers of digits.
    search
        A format in which the nodes are first searched again, if they are Fast Leja points, or else
        ordered again.
    interval
        Its two ends; by default what the nodes imply.
    executor
        A `concurrent.futures.Executor`. It gives the same results as a serial run.

    Returns
    -------
    Comparison
        For each format, the error and its three sources.

    Raises
    ------
    InputError
        If a format is unknown, or the nodes repeat or span no interval.

    Examples
    --------
    >>> c = compare_precisions("runge", mi.fast_leja(300), ["binary32", "binary64"])
    >>> [round(-float(mp.log10(r.total.linf))) for r in c.results]
    [6, 15]
    """
    names: Any = [formats] if isinstance(formats, str | int | Format | type | np.dtype) else formats
    chosen = list(dict.fromkeys(map(Format.named, names)))
    x = exact_all(Nodes(nodes), "node")
    segment = implied_interval(x, stated_interval(nodes, interval), 2.0**-53)
    if not chosen or segment is None or len(set(x)) < len(x):
        raise InputError("a comparison needs at least one format, and distinct nodes that span an interval")
    used = Nodes(x, segment) if search is None else _searched(Nodes(x), segment, Format.named(search))
    divergence = next((i for i, (a, b) in enumerate(zip(x, exact_all(used, "node"))) if a != b), None)
    title = f"f = {label(f)} on {len(x)} nodes of {segment}"
    if search is not None:
        outcome = "the same" if divergence is None else f"others from index {divergence}"
        title += f", searched in {Format.named(search)} ({outcome})"
    widest = max(map(_reference_bits, chosen))
    grid = segment.grid(2 * len(x))
    maxprec = widest + _DEEPEST if len(x) <= _MOST_FOLLOWED else widest
    approximation = mi.error_norms(f, mi.interpolate(f, used, maxprec=maxprec))
    with at_precision(widest, quiet=True):
        p = mi.interpolate(f, used, accuracy="absolute")
        truth = (
            exact_all(p.coefficients, "coefficient"),
            exact_all(p(grid), "value"),
            _sampled(f, grid, widest),
            approximation,
        )
    finished = dict(sweep(_one_format, [(f, used, segment, format, truth) for format in chosen], executor))
    return Comparison(title, used, tuple(finished[i] for i in range(len(chosen))), divergence)
