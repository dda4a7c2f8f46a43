"""Plots of quantities that may lie far outside the range of binary64."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpinterp.drawing import decades, new_figure, save_figure
from mpinterp.numbers.convert import exact
from mpinterp.numbers.formats import Format
from mpinterp.numbers.rationals import log2_modulus

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NORMS = {"linf": r"$L_\infty$", "l2": "$L_2$", "l1": "$L_1$"}
EXACT = "exact"
_TITLES = {
    "runge": r"Runge: $f(x) = 1 / (1 + 6.25\,x^2)$",
    "sqrt_abs": r"$f(x) = \sqrt{|x|}$",
    "heaviside": r"Heaviside: $f(x) = 1$ for $x > 0$, else $0$",
    "sawtooth": r"Sawtooth: $f(x) = x - \lfloor x \rfloor$",
}
_FAMILY_NAMES = {"fast-leja": "Fast Leja", "chebyshev": "Chebyshev", "chebyshev2": "Chebyshev extrema"}
# Colour-blind readers can tell these apart too.
_COLOURS = {
    "fast-leja": "#0072B2",
    "chebyshev": "#E69F00",
    "chebyshev2": "#009E73",
    "equispaced": "#CC79A7",
    "leja": "#56B4E9",
    "leja-symmetric": "#332288",
    "leja-circle": "#999933",
    "chebyshev-ascending": "#8C510A",
    "chebyshev2-ascending": "#004D40",
}
_OTHER_COLOUR = "#666666"
_PAPERS_ORDER = ("runge", "heaviside", "sawtooth", "sqrt_abs")
_MARKERS = "osD^vph"  # they are hollow and grow in size, so that they nest where they overlap
_FAILING = "#D50000"
# Marks around a code's own marker, which leave its colour and its shape to be seen.
_MARKS: dict[str, dict[str, Any]] = {
    "failing": {"label": "fails the check", "color": _FAILING, "fillstyle": "none", "markeredgewidth": 1.6},
    "departing": {"label": "right for its own nodes and grid", "color": "0.87", "zorder": 1},
}
_DOUBLE = math.log10(2.0**-53)
_BELOW_ROUNDING = 4  # decades that a panel shows below binary64's roundoff, or below the best rounded result
_JUMP_NOTE = (
    "The grid steps over the error's peak beside a jump, so these maxima lie below the supremum "
    "on the interval."
)


def family_colour(name: str) -> str:
    """Return the colour that a node family has in every figure.

    >>> family_colour("chebyshev")
    '#E69F00'
    """
    return _COLOURS.get(name, _OTHER_COLOUR)


def _in_order(names: Iterable[str], order: Sequence[str]) -> list[str]:
    """Return each name once: those of the order first, and then the others alphabetically."""
    return sorted(set(names), key=lambda name: (order.index(name) if name in order else len(order), name))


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
    """Say in the panel where errors are exactly 0, since a logarithmic axis has no place for them."""
    unmarked = [row for row in rows if norm not in row.get("failing", ())]
    zeros = [row["n"] for row in unmarked if row[norm][0].isdigit() and not exact(row[norm])]
    if zeros:
        first = min(zeros)
        last = max(zeros)
        where = f"n = {first:,}" if first == last else f"n = {first:,} to {last:,}"
        text = f"Not drawn: errors of exactly 0, at {where}"
        axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="0.3")
    if not any(math.isfinite(_height(row[norm])) for row in rows):
        axes.set_yticks([])


def _height(text: str) -> float:
    if text in ("nan", "inf", "-inf"):
        return math.nan
    value = exact(text.lstrip("< "))
    return log2_modulus(value) * math.log10(2) if value else math.nan


def _heights(rows: Sequence[Mapping[str, Any]], norm: str) -> tuple[list[int], list[float]]:
    rows = sorted(rows, key=lambda row: row["n"])
    return [row["n"] for row in rows], [_height(row[norm]) for row in rows]


def _draw_exact(
    axes: Any, rows: Sequence[Mapping[str, Any]], norm: str, colour: str, with_dots: bool
) -> None:
    """Draw one family's true errors. Those for odd and for even n can differ by orders of magnitude.

    An error that is only bounded is no point of a curve. A point without neighbours gets a marker.
    """
    name = _FAMILY_NAMES.get(rows[0]["nodes"], rows[0]["nodes"])
    for curve in dict.fromkeys(row.get("curve") for row in rows):
        for parity, line in (("even", "-"), ("odd", "--")):
            own = [row for row in rows if row.get("curve") == curve and row["n"] % 2 == (parity == "odd")]
            if own := [row for row in own if not row[norm].startswith("<")]:
                style: dict[str, Any] = {"color": colour, "linestyle": line, "linewidth": 1.3}
                if len(own) == 1 and not with_dots:
                    style |= {"marker": "+", "markersize": 13, "markeredgewidth": 1.3, "linestyle": ""}
                elif with_dots:
                    style |= {"marker": ".", "markersize": 6 if own[1:] else 10}
                axes.plot(*_heights(own, norm), label=f"{name}, {parity} n (exact)", **style)


def _format_label(name: str) -> str:
    long_double = Format.named("longdouble")
    return str(long_double) if name == long_double.name != "binary64" else name


def _code_label(family: str, format: str) -> str:
    return f"{_FAMILY_NAMES.get(family, family)}, {_format_label(format)}".replace("$", r"\$")


def _draw(
    axes: Any, rows: Sequence[Mapping[str, Any]], norm: str, families: list[str], formats: list[str]
) -> None:
    """Draw the true errors as lines, and those of each floating-point code as markers."""
    for family in families:
        colour = family_colour(family)
        own = [row for row in rows if row["nodes"] == family]
        if exact_rows := [row for row in own if row.get("format", EXACT) == EXACT]:
            _draw_exact(axes, exact_rows, norm, colour, with_dots=not formats)
        for rank, (format, marker) in enumerate(zip(formats, cycle(_MARKERS))):
            if computed := [row for row in own if row.get("format") == format]:
                label = _code_label(family, format)
                style = {
                    "color": colour,
                    "fillstyle": "none",
                    "markersize": 4 + 3.5 * rank,
                    "markeredgewidth": 0.9,
                }
                axes.plot(*_heights(computed, norm), marker, label=label, **style)
    for mark, style in _MARKS.items():
        if marked := [row for row in rows if norm in row.get(mark, ()) and math.isfinite(_height(row[norm]))]:
            axes.plot(*_heights(marked, norm), "o", markersize=15, **style)
    _draw_lost(axes, [row for row in rows if norm in row.get("failing", ())], norm, formats)


def _draw_lost(axes: Any, failing: Sequence[Mapping[str, Any]], norm: str, formats: list[str]) -> None:
    """Mark, at the top of the panel, the failing results that a logarithmic axis has no place for."""
    lost = [row for row in failing if not math.isfinite(_height(row[norm]))]
    families = _in_order((row["nodes"] for row in lost), list(_COLOURS))
    codes = sorted({(families.index(row["nodes"]), row["format"]) for row in lost})
    for rank, (i, format) in enumerate(codes):
        family = families[i]
        sizes = [row["n"] for row in lost if (row["nodes"], row["format"]) == (family, format)]
        marker = _MARKERS[formats.index(format) % len(_MARKERS)]
        style = {"color": family_colour(family), "markeredgecolor": _FAILING, "markersize": 9}
        label = f"{_code_label(family, format)} fails: 0, NaN or infinite"
        heights = [0.96 - 0.06 * rank] * len(sizes)
        axes.plot(sizes, heights, marker, transform=axes.get_xaxis_transform(), label=label, **style)


def _limit_heights(axes: Any, rows: Sequence[Mapping[str, Any]], norm: str) -> None:
    """End the axis a little below machine precision, and mark that and the errors that are only bounds."""
    rounded = [_height(row[norm]) for row in rows if row.get("format", EXACT) != EXACT]
    floor = min([_DOUBLE, *filter(math.isfinite, rounded)]) - _BELOW_ROUNDING
    axes.margins(y=0.08)  # room for the rings
    if axes.dataLim.y0 < floor < axes.dataLim.y1:
        axes.set_ylim(floor, axes.dataLim.y1 + 1.5)
    if any(norm in row.get("failing", ()) and not math.isfinite(_height(row[norm])) for row in rows):
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.15 * (high - low))  # room for the marks of `_draw_lost`
    bounds = [row for row in rows if row[norm].startswith("<")]
    if not rounded:  # a study shows how far down its errors are known to lie
        lowest = floor if any(_height(row[norm]) > floor for row in rows) else -math.inf
        axes.update_datalim([(row["n"], max(_height(row[norm]), lowest)) for row in bounds])
        axes.autoscale_view()
    low, high = axes.get_ylim()
    if low < _DOUBLE < high:
        axes.axhline(_DOUBLE, color="0.35", linestyle=":", linewidth=1, label="unit roundoff of binary64")
    if bounds := [row for row in bounds if _height(row[norm]) > low]:
        axes.plot(*_heights(bounds, norm), "kv", fillstyle="none", label="upper bound")


def norms_figure(rows: Sequence[Mapping[str, Any]], norm: str) -> Figure:
    """Draw one norm against n, with a panel for each function, from rows as a study's CSV has them.

    A row whose "format" is not "exact" is a floating-point result, and is drawn over the true curves. Its
    "failing" may list the norms that are wrong, and its "departing" those that rightly differ from the curve.
    Exact rows with the same "curve" are joined by lines. "strips" says, for the title, how many there are.

    >>> len(norms_figure([{"function": "runge", "nodes": "chebyshev", "n": 9, "l1": "0.1"}], "l1").axes)
    1
    """
    functions = _in_order((row["function"] for row in rows), _PAPERS_ORDER)
    families = _in_order((row["nodes"] for row in rows), list(_COLOURS))
    formats = list(dict.fromkeys(row["format"] for row in rows if row.get("format", EXACT) != EXACT))
    figure, panels = new_figure(len(functions))
    legend: dict[str, Any] = {}
    for axes, function in zip(panels, functions):
        own = [row for row in rows if row["function"] == function]
        _draw(axes, own, norm, families, formats)
        axes.set_title(_TITLES.get(function, f"f(x) = {function[:60]}"), parse_math=function in _TITLES)
        axes.set_ylabel(f"{NORMS[norm]} error")
        _label_sizes(axes, [row["n"] for row in own])
        _limit_heights(axes, own, norm)
        decades(axes)
        _explain_gaps(axes, own, norm)
        legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels())}
    labels = sorted(legend, key=lambda label: ("," not in label, label.partition(",")[0]))
    figure.legend(
        [legend[label] for label in labels], labels, loc="outside lower center", ncols=1 + min(len(panels), 2)
    )
    title = f"{NORMS[norm]} norm of the interpolation error, on {rows[0].get('strips', '2n')} strips"
    has_jumps = norm == "linf" and {"sawtooth", "heaviside"} & set(functions) and len(panels) > 1
    figure.suptitle(f"{title}\n{_JUMP_NOTE}" if has_jumps else title, fontsize="medium")
    return figure


def plot_norms(rows: Sequence[Mapping[str, Any]], folder: str | os.PathLike[str]) -> None:
    """Write the paper's three figures, each as a picture and as a vector file."""
    for norm in NORMS:
        figure = norms_figure(rows, norm)
        for suffix in ("png", "pdf"):
            save_figure(figure, Path(folder, f"{norm}.{suffix}"))
