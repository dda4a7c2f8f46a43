"""What all plots share: a figure without a screen, an axis for any range of sizes, and saving."""

from __future__ import annotations

import io
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpinterp.exceptions import InputError
from mpinterp.files.writing import write_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEW_DECADES = 2.5  # an axis that spans fewer needs ticks between the powers of ten


def new_figure(panels: int = 1) -> tuple[Figure, list[Axes]]:
    """Return a Matplotlib figure that needs no screen, and its axes, which stand two to a row.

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
    digits = round(10 ** (height - exponent), 2)
    return f"$10^{{{exponent}}}$" if digits == 1 else f"${digits:g} \\times 10^{{{exponent}}}$"


def _plain_label(height: float, _: Any) -> str:
    return f"{10**height:.3g}"


def decades(axes: Axes) -> None:
    """Label a y axis that holds log10 of a quantity, at round values of the quantity.

    The curves must be drawn already.

    >>> axes = new_figure()[1][0]
    >>> _ = axes.plot([-400, 0])
    >>> decades(axes)
    """
    from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

    low, high = axes.get_ylim()
    label = _power_label
    if high - low >= _FEW_DECADES:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, nbins=6, steps=[1, 2, 4, 5, 10]))
    else:
        exponents = range(math.floor(low), math.floor(high) + 1)
        for digits in ((1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)):
            ticks = [t for e in exponents for digit in digits if low <= (t := e + math.log10(digit)) <= high]
            if len(ticks) > 2:
                break
        else:
            ticks = [low + (high - low) * share for share in (0.1, 0.5, 0.9)]
        axes.yaxis.set_major_locator(FixedLocator(ticks))
        label = _plain_label if low > -3 and high < 3 else _power_label
    axes.yaxis.set_major_formatter(FuncFormatter(label))
    axes.grid(alpha=0.3)


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a .png, .pdf or .svg file in one step.

    >>> save_figure(new_figure()[0], "empty.svg")
    """
    kind = Path(path).suffix.lstrip(".").lower() or "png"
    if kind not in ("png", "pdf", "svg"):
        raise InputError(f"cannot write {os.fspath(path)}: a plot is .png, .pdf or .svg")
    out = io.BytesIO()
    figure.savefig(out, format=kind, dpi=150)
    write_file(path, out.getvalue())
