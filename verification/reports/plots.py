"""The figures of a report and of a comparison of precisions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mpinterp.toolkit import decades, new_figure
from verification.inputs.arrays import BINARY64
from verification.reports.entries import LOG10_2, CheckedNumbers, Layout


def _finite(logs: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(logs), logs * LOG10_2, np.nan)


def _abscissae(layout: Layout, count: int) -> tuple[np.ndarray, str]:
    """Each entry's point, along the points' line if they are complex; or else its index in its column."""
    rows = np.arange(count) % (layout.rows or count)
    points = BINARY64.array(layout.points) if layout.points else np.array([np.nan])
    if np.isfinite(points).all():
        if not np.ptp(points.imag):
            return points.real[rows], "real part of the point" if points.imag.any() else "point"
        if not np.ptp(points.real):
            return points.imag[rows], "imaginary part of the point"
    return rows, "" if layout.names else "index"


def errors(entries: CheckedNumbers, layout: Layout, title: str) -> Any:
    figure, (axes,) = new_figure()
    count = len(entries.log2_error)
    x, label = _abscissae(layout, count)
    is_broken = entries.log2_error == np.inf
    failed = entries.failures
    for start in range(0, count, layout.rows or count):
        rows = start + np.argsort(x[start : start + (layout.rows or count)], kind="stable")
        axes.plot(
            x[rows],
            _finite(entries.log2_allowed[rows]),
            color="0.3",
            linewidth=0 if layout.names else 1,
            marker="_" if len(rows) < 5 else "",
            markersize=20,
            label=None if start else "allowed",
        )
    size = 3 if count > 30 else 9
    axes.plot(
        x, _finite(entries.log2_error), ".", markersize=size, label="error (exact entries are left out)"
    )
    if len(failed) > is_broken.sum():
        axes.plot(x[failed], _finite(entries.log2_error[failed]), "x", color="C3", label="fails")
    if is_broken.any():
        axes.margins(y=0.12)
        axes.plot(
            x[is_broken],
            np.full(is_broken.sum(), 0.97),
            "^",
            color="C3",
            transform=axes.get_xaxis_transform(),
            label="NaN, infinite or missing",
        )
    axes.set(xlabel=label, ylabel="absolute error")
    if layout.names:
        axes.set(xticks=x, xticklabels=layout.names, xlim=(-0.5, count - 0.5))
    elif label == "index":
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set_title(title + (f", {len(layout.columns)} columns" if layout.columns else ""), parse_math=False)
    decades(axes)
    figure.legend(loc="outside lower center", ncols=4, fontsize="small")
    return figure


def precisions(
    title: str, digits: Mapping[str, Sequence[float]], parts: Mapping[str, Sequence[float]]
) -> Any:
    """`digits` by format; `parts` gives, by source of error, log2 of its maximum for each format."""
    figure, (left, right) = new_figure(2)
    for name, values in digits.items():
        left.plot(values, ".", markersize=3, label=name)
    left.set(xlabel="index", ylabel="correct digits of the coefficient")
    left.grid(alpha=0.3)
    left.legend(markerscale=3)
    for (name, logs), marker in zip(parts.items(), "_ox"):
        right.plot(list(digits), _finite(np.array(logs)), marker, fillstyle="none", markersize=10, label=name)
    right.set(ylabel="largest error on the grid")
    right.margins(x=0.15)
    decades(right)
    right.legend()
    figure.suptitle(title, parse_math=False)
    return figure


def digits_kept(rows: Sequence[Any]) -> Any:
    """Each row has a `step`, a size `n`, and the digits `yours` and `good`."""
    figure, (axes,) = new_figure()
    for i, step in enumerate(dict.fromkeys(row.step for row in rows)):
        own = [row for row in rows if row.step == step]
        sizes = [row.n for row in own]
        axes.plot(sizes, [row.yours for row in own], "o-", color=f"C{i}", label=f"your code ({step})")
        axes.plot(sizes, [row.good for row in own], "x--", color=f"C{i}", markersize=9, label="a good code")
    axes.set(
        xscale="log", xlabel="nodes", ylabel="correct digits", ylim=(0, max(row.good for row in rows) + 1.5)
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    return figure
