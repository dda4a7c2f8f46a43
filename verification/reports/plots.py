"""The figures of a report and of a comparison of precisions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mpinterp.toolkit import decades, new_figure
from mpinterp.typing import Exact
from verification.inputs.arrays import BINARY64, log2s
from verification.reports.entries import LOG10_2, CheckedNumbers, Layout


def _finite(logs: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(logs), logs * LOG10_2, np.nan)


def _abscissae(layout: Layout, count: int) -> tuple[np.ndarray, str]:
    """Return each entry's point, along the points' line if they are complex;
    or else its index in its column.
    """
    rows = np.arange(count) % (layout.rows or count)
    points = BINARY64.array(layout.points) if layout.points else np.array([np.nan])
    if np.isfinite(points).all():
        if not np.ptp(points.imag):
            return points.real[rows], "real part of the point" if points.imag.any() else "point"
        if not np.ptp(points.real):
            return points.imag[rows], "imaginary part of the point"
    return rows, "" if layout.names else "index"


def _draw_errors(axes: Any, entries: CheckedNumbers, layout: Layout) -> None:
    """Draw each entry's error under its allowance."""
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
    decades(axes)


def _draw_nodes(axes: Any, entries: CheckedNumbers, nodes: Sequence[Exact]) -> None:
    """Draw where each node lies, and where the wrong ones should."""
    x, true = BINARY64.array(list(nodes)), BINARY64.array(list(entries.expected))
    is_complex = bool(np.imag(x).any())
    failed = entries.failures[entries.failures < len(x)]

    def places(points: np.ndarray, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (points[indices].real, points[indices].imag) if is_complex else (indices, points[indices].real)

    axes.plot(*places(x, np.arange(len(x))), ".", markersize=3 if len(x) > 100 else 8, label="your nodes")
    if len(failed):
        axes.plot(*places(x, failed), "x", color="C3", markersize=9, label="fails")
        axes.plot(
            *places(true, failed), "o", color="C2", fillstyle="none", markersize=9, label="the right node"
        )
    axes.set(xlabel="real part" if is_complex else "index", ylabel="imaginary part" if is_complex else "node")
    axes.locator_params(axis="x", integer=not is_complex)
    axes.grid(alpha=0.3)


def _draw_norms(axes: Any, entries: CheckedNumbers, layout: Layout) -> None:
    """Draw the true error on the grid, with each true norm as a line and the user's as a marker on it."""
    assert layout.log2_curve is not None
    x, label = _abscissae(layout, len(layout.points))
    known = np.where(layout.log2_curve > layout.log2_curve_resolution, layout.log2_curve, np.nan)
    axes.plot(x, _finite(known), ".-", color="0.65", linewidth=0.8, markersize=3, label="|f - p| on the grid")
    for i, name in enumerate(layout.names):
        true, yours = _finite(log2s([entries.expected[i], entries.got[i]]))
        place = x[0] + (x[-1] - x[0]) * (i + 1) / (len(layout.names) + 1)
        if entries.log2_allowed[i] >= true / LOG10_2 or math.isnan(true):
            allowed = _finite(entries.log2_allowed[i : i + 1])[0]
            axes.plot(x[[0, -1]], [allowed] * 2, ":", color=f"C{i}", label=f"{name}: what rounding may add")
        else:
            axes.plot(x[[0, -1]], [true] * 2, color=f"C{i}", label=f"true {name}")
        fails = entries.log2_excess[i] > 0
        style = {"marker": "X", "markeredgecolor": "C3"} if fails else {"marker": "o"}
        label_of_yours = f"your {name}, which fails" if fails else f"your {name}"
        axes.plot(place, yours, linestyle="", color=f"C{i}", markersize=10, label=label_of_yours, **style)
    axes.set(xlabel=label, ylabel="interpolation error")
    decades(axes)


def errors(entries: CheckedNumbers, layout: Layout, title: str) -> Any:
    """Draw the figure of a report."""
    has_errors = np.count_nonzero(np.isfinite(entries.log2_error)) > 1
    figure, panels = new_figure(2 if layout.nodes and has_errors else 1)
    if layout.nodes:
        _draw_nodes(panels[0], entries, layout.nodes)
    if layout.log2_curve is not None:
        _draw_norms(panels[0], entries, layout)
    elif has_errors or not layout.nodes:
        _draw_errors(panels[-1], entries, layout)
    figure.suptitle(title + (f", {len(layout.columns)} columns" if layout.columns else ""), parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, fontsize="small")
    return figure


def precisions(
    title: str, digits: Mapping[str, Sequence[float]], parts: Mapping[str, Sequence[float]]
) -> Any:
    """Draw a comparison of formats.

    `digits` by format; `parts` gives, by source of error, log2 of its maximum for each format.
    """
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
    """Draw the digits that a code keeps against the number of nodes.

    Each row has a `step`, a size `n`, and the digits `yours` and `good`.
    """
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
