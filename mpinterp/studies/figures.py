"""Plots of quantities that may lie far outside the range of binary64."""

import io
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.files.writing import write_file
from mpinterp.numbers.convert import exact
from mpinterp.numbers.rationals import log2_modulus

NORMS = {"linf": "L\u221e", "l2": "L2", "l1": "L1"}


def new_figure(panels: int = 1) -> tuple[Any, list[Any]]:
    """A figure that needs no screen, and its axes, two to a row."""
    from matplotlib.figure import Figure

    columns, rows = min(panels, 2), (panels + 1) // 2
    figure = Figure(figsize=(2.5 + 4.5 * columns, 1 + 3.5 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]


def decades(axes: Any) -> None:
    """Label a y axis that holds log10 of a quantity."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    low, high = axes.get_ylim()
    if high - low < 2:
        axes.set_ylim(math.floor(2 * low) / 2, math.ceil(2 * high) / 2)
    axes.yaxis.set_major_locator(MaxNLocator(integer=high - low >= 2, nbins=6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(
        FuncFormatter(
            lambda y, _: f"$10^{{{round(y)}}}$" if high - low >= 2 or abs(y) > 99 else f"{10**y:.2g}"
        )
    )
    axes.grid(alpha=0.3)


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    kind, out = Path(path).suffix.lstrip(".").lower() or "png", io.BytesIO()
    if kind not in ("png", "pdf", "svg"):
        raise InputError(f"cannot write {os.fspath(path)}: a plot is .png, .pdf or .svg")
    figure.savefig(out, format=kind, dpi=110)
    write_file(path, out.getvalue())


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
            _draw(axes, [row for row in rows if row["function"] == function], norm)
            axes.set_title(function[:60], parse_math=False)
            axes.set(xscale="log", xlabel="nodes n", ylabel=f"{title} error")
            rounded = [
                _height(r[norm])
                for r in rows
                if r["function"] == function and r.get("format", "exact") != "exact"
            ]
            floor = min(filter(math.isfinite, rounded), default=-math.inf) - 6
            if axes.dataLim.y0 < floor:
                axes.set_ylim(floor, axes.dataLim.y1 + 1)
            decades(axes)
            legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels())}
        figure.legend(
            legend.values(), legend.keys(), loc="outside lower center", ncols=2 * min(len(panels), 2)
        )
        figure.suptitle(f"{title} norm of the interpolation error, on 2n strips")
        save_figure(figure, Path(folder, f"{norm}.png"))
