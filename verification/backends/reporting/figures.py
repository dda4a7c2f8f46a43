"""The figures of a backend's report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mpinterp.toolkit import family_colour, new_figure, norms_figure
from verification.backends.reporting.paragraphs import strips_rule
from verification.backends.reporting.rows import (
    QUANTITIES,
    BackendRow,
    Truth,
    by_backend,
    case_of,
    case_order,
    origin_of,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "osD^vph"
_FAILING: dict[str, Any] = {"color": "#D50000", "marker": "o", "markersize": 15, "markeredgewidth": 1.6}


def figure_of_norm(rows: Sequence[BackendRow], truth: Truth, norm: str) -> Figure:
    """Draw each backend's norms as markers over the paper's values."""
    rule = strips_rule(rows)
    exact: dict[tuple[Any, ...], dict[str, Any]] = {}
    computed = []
    for row in rows:
        for measure in truth.measures(row) if origin_of(row) else ():
            if measure.name == norm:
                function, family = case_of(row)
                case = {"function": function, "nodes": family, "n": row.n, "strips": rule}
                exact.setdefault((function, family, row.n), case | {norm: measure.true})
                marks = {
                    "failing": [norm] * (not measure.passed),
                    "departing": [norm] * bool(measure.departure),
                }
                computed.append(case | {"format": row.backend, norm: measure.yours} | marks)
    return norms_figure([*exact.values(), *computed], norm)


def figure_of_digits(rows: Sequence[BackendRow], truth: Truth) -> Figure:
    """Draw the correct digits against n, with a panel for each quantity. It is for backends without norms."""
    quantities = [name for name in QUANTITIES if any(row.quantity == name for row in rows)]
    figure, panels = new_figure(len(quantities))
    backends = list(by_backend(rows))
    legend: dict[str, Any] = {}
    for axes, quantity in zip(panels, quantities):
        own = sorted(
            (row for row in rows if row.quantity == quantity), key=lambda row: case_order(case_of(row))[1]
        )
        curves: dict[str, tuple[dict[str, Any], list[BackendRow]]] = {}
        for row in own:
            family, rank = case_of(row)[1], backends.index(row.backend)
            style: dict[str, Any] = {
                "color": family_colour(family),
                "marker": _MARKERS[rank % len(_MARKERS)],
                "markersize": 5 + 3 * rank,
            }
            curves.setdefault(f"{family}, {row.backend}".replace("$", r"\$"), (style, []))[1].append(row)
        curves["fails the check"] = _FAILING, [row for row in own if not row.report]
        for label, (look, drawn) in curves.items():
            if drawn:
                digits = [float(truth.measures(row)[0].digits) for row in drawn]
                (legend[label],) = axes.plot(
                    [row.n for row in drawn], digits, linestyle="", fillstyle="none", label=label, **look
                )
        axes.set(title=quantity, xscale="log", xlabel="nodes n", ylabel="correct digits")
        axes.margins(x=0.08)
        axes.set_ylim(-1, max(row.report.format.digits for row in own) + 1)
        axes.grid(alpha=0.3)
    figure.suptitle("Correct digits, relative to the size of the data", fontsize="medium")
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=3)
    return figure
