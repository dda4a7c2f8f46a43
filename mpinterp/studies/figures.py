"""Plots of quantities that may lie far outside the range of binary64."""

from __future__ import annotations

import io
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpinterp.exceptions import InputError
from mpinterp.files.writing import write_file
from mpinterp.numbers.convert import exact
from mpinterp.numbers.rationals import log2_modulus

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NORMS = {"linf": "L\u221e", "l2": "L2", "l1": "L1"}


def new_figure(panels: int = 1) -> tuple[Figure, list[Axes]]:
    """A Matplotlib figure that needs no screen, and its axes, which stand two to a row.

    >>> len(new_figure(3)[1])
    3
    """
    from matplotlib.figure import Figure

    columns = min(panels, 2)
    rows = (panels + 1) // 2
    figure = Figure(figsize=(2.5 + 4.5 * columns, 1 + 3.5 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]


def _power_label(height: float, _: Any) -> str:
    exponent = math.floor(height + 1e-9)
    digit = round(10 ** (height - exponent))
    return f"$10^{{{exponent}}}$" if digit == 1 else f"${digit} \\times 10^{{{exponent}}}$"


def decades(axes: Axes) -> None:
    """Label a y axis that holds log10 of a quantity, at round values of the quantity.

    The curves must be drawn already.

    >>> axes = new_figure()[1][0]
    >>> _ = axes.plot([-400, 0])
    >>> decades(axes)
    """
    from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

    low, high = axes.get_ylim()
    if high - low >= 2.5:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, nbins=6, steps=[1, 2, 5, 10]))
    else:
        exponents = range(math.floor(low), math.floor(high) + 2)
        ticks = [exponent + math.log10(digit) for exponent in exponents for digit in (1, 2, 5)]
        axes.set_ylim(max(t for t in ticks if t <= low), min(t for t in ticks if t >= high))
        axes.yaxis.set_major_locator(FixedLocator(ticks))
    axes.yaxis.set_major_formatter(FuncFormatter(_power_label))
    axes.grid(alpha=0.3)


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a .png, .pdf or .svg file in one step.

    >>> save_figure(new_figure()[0], "empty.svg")
    """
    kind = Path(path).suffix.lstrip(".").lower() or "png"
    if kind not in ("png", "pdf", "svg"):
        raise InputError(f"cannot write {os.fspath(path)}: a plot is .png, .pdf or .svg")
    out = io.BytesIO()
    figure.savefig(out, format=kind, dpi=110)
    write_file(path, out.getvalue())


def _label_sizes(axes: Axes, sizes: Sequence[int]) -> None:
    from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter

    low = min(sizes) / 1.2
    high = max(sizes) * 1.2
    digits = (1,) if high > 300 * low else (1, 2, 5)
    ticks = [digit * 10**k for k in range(8) for digit in digits if low <= digit * 10**k <= high]
    axes.set(xscale="log", xlim=(low, high), xlabel="nodes n")
    axes.xaxis.set_major_locator(FixedLocator(ticks if len(ticks) > 1 else sorted({min(sizes), max(sizes)})))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def _explain_gaps(axes: Axes, rows: Sequence[Mapping[str, Any]], norm: str) -> None:
    """A logarithmic axis has no place for an error of 0."""
    zeros = [row["n"] for row in rows if row[norm][0].isdigit() and not exact(row[norm])]
    if zeros:
        first = min(zeros)
        last = max(zeros)
        where = f"n = {first:,}" if first == last else f"n = {first:,} to {last:,}"
        text = f"Not drawn: errors of exactly 0, at {where}"
        axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="0.3")
    if not any(math.isfinite(_height(row[norm])) for row in rows):
        axes.set_yticks([])


def _note_jumps(axes: Axes, function: str) -> None:
    """docs/study.md shows that the gap between the families is none on the whole interval."""
    if function in ("sawtooth", "heaviside"):
        text = "Artefact: the grid steps over the error's peak beside a jump.\n"
        text += "sup_error gives the true maximum, about 1 for Fast Leja."
        axes.text(0.02, 0.02, text, transform=axes.transAxes, fontsize="small", color="0.25")


def _height(text: str) -> float:
    if text in ("nan", "inf"):
        return math.nan
    value = exact(text.lstrip("< "))
    return log2_modulus(value) * math.log10(2) if value else math.nan


def _draw(axes: Any, rows: Sequence[Mapping[str, Any]], norm: str) -> None:
    curves = list(dict.fromkeys((row["nodes"], row.get("format", "exact")) for row in rows))
    families, formats = (list(dict.fromkeys(part)) for part in zip(*curves))
    for family, format in curves:
        own = sorted(
            (r for r in rows if (r["nodes"], r.get("format", "exact")) == (family, format)),
            key=lambda r: r["n"],
        )
        rank = formats.index(format)
        style = {
            "color": f"C{families.index(family)}",
            "markersize": 6 if rank else 3,
            "linewidth": 0.6 if rank else 1.4,
        }
        style |= {"marker": "o+x1234"[rank % 7]}
        for parity, line in (("even", "-"), ("odd", "--")):  # the two can differ by orders of magnitude
            chosen = [row for row in own if row["n"] % 2 == (parity == "odd")]
            label = f"{family}, {format}" if rank else f"{family}, {parity} n"
            if chosen:
                heights = [_height(row[norm]) for row in chosen]
                axes.plot(
                    [row["n"] for row in chosen],
                    heights,
                    linestyle=":" if rank else line,
                    label=label,
                    **style,
                )
        if bounds := [row for row in own if row[norm].startswith("<")]:
            axes.plot(
                [r["n"] for r in bounds],
                [_height(r[norm]) for r in bounds],
                "kv",
                fillstyle="none",
                label="upper bound",
            )


def plot_norms(rows: Sequence[Mapping[str, Any]], folder: str | os.PathLike[str]) -> None:
    """The paper's three figures, a panel for each function, from rows as a study's CSV has them.

    Rows in a floating-point "format" are drawn over the exact ones, which are then cut off a little below.
    """
    functions = list(dict.fromkeys(row["function"] for row in rows))
    for norm, title in NORMS.items():
        figure, panels = new_figure(len(functions))
        legend: dict[str, Any] = {}
        for axes, function in zip(panels, functions):
            own = [row for row in rows if row["function"] == function]
            _draw(axes, own, norm)
            axes.set_title(function[:60], parse_math=False)
            axes.set_ylabel(f"{title} error")
            _label_sizes(axes, [row["n"] for row in own])
            rounded = [_height(row[norm]) for row in own if row.get("format", "exact") != "exact"]
            floor = min(filter(math.isfinite, rounded), default=-math.inf) - 6
            if axes.dataLim.y0 < floor:
                axes.set_ylim(floor, axes.dataLim.y1 + 1)
            decades(axes)
            _explain_gaps(axes, own, norm)
            if norm == "linf":
                _note_jumps(axes, function)
            legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels())}
        figure.legend(
            legend.values(), legend.keys(), loc="outside lower center", ncols=2 * min(len(panels), 2)
        )
        figure.suptitle(f"{title} norm of the interpolation error, on 2n strips")
        save_figure(figure, Path(folder, f"{norm}.png"))
