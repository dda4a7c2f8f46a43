"""The plot of a polynomial: p with its nodes, and f and the error where f is known."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from flint import arb
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mpinterp.drawing import decades
from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.functions.dispatch import Function
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.precision import GUARD, target_precision, working
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import holds_zero
from mpinterp.numbers.segment import Segment
from mpinterp.solver.solver import Solver

_FEWEST_STRIPS = 601  # a prime, so that few points of the grid are nodes
_MOST_STRIPS = 4001  # more than a figure has pixels
_MOST_MARKED = 400  # nodes; more would hide the curve
_MOST_LABELLED = 8  # columns


def _draw(axes: Axes, x: np.ndarray, balls: Sequence[Ball], label: str, style: str) -> None:
    values = np.array([complex(ball.mid()) for ball in balls])
    if values.imag.any():
        axes.plot(x, values.real, style, label=label and f"{label}, real part", markersize=4)
        axes.plot(x, values.imag, style, label=label and f"{label}, imaginary part", markersize=4)
    else:
        axes.plot(x, values.real, style, label=label, markersize=4)


def _values_of(function: Function, grid: list[Exact], bits: int) -> list[Ball]:
    """Evaluate f on the grid, with NaN where it has no value."""
    with suppress(InputError, PrecisionError):
        return list(function.balls(grid, bits, "grid point"))
    if len(grid) == 1:
        return [arb.nan()]
    half = len(grid) // 2
    return _values_of(function, grid[:half], bits) + _values_of(function, grid[half:], bits)


def _draw_error(axes: Axes, x: np.ndarray, errors: list[Ball]) -> None:
    """Draw |f - p| where it is resolved. Elsewhere only a bound is known, which is drawn apart."""
    sizes = np.array([float(error.abs_upper().log()) / math.log(10) for error in errors])
    is_bound = np.array([holds_zero(error) for error in errors])
    axes.plot(x, np.where(is_bound, np.nan, sizes), color="C3", linewidth=1)
    if is_bound.mean() > 0.5:
        axes.plot(x, np.where(is_bound, sizes, np.nan), ":", color="grey")
        axes.set_title("The error is 0, or below the dotted bound; more digits may resolve it", fontsize=10)
    axes.set_ylabel("|f - p|")
    decades(axes)


def polynomial_figure(solvers: Sequence[Solver], segment: Segment) -> Figure:
    """Draw each column of a polynomial on a real segment."""
    if not segment.is_real:
        raise InputError(f"a plot needs a real interval, not {segment}; pass interval=")
    geometry = solvers[0].geometry
    function = solvers[0].form.function
    grid = segment.grid(min(max(_FEWEST_STRIPS, 8 * geometry.n + 1), _MOST_STRIPS))
    x = np.array(grid, float)
    low, high = sorted((segment.a, segment.b))
    nodes = [node for node in dict.fromkeys(geometry.points) if not node.imag and low <= node <= high]
    bits = target_precision() + GUARD

    figure = Figure(figsize=(7, 6 if function else 4), layout="constrained")
    axes = figure.subplots(2 if function else 1, sharex=True, squeeze=False)[:, 0]
    axes[0].set_title(f"A polynomial of degree {geometry.n - 1}")
    with working(bits):
        for j, solver in enumerate(solvers):
            values = solver.form.values(grid, bits)
            name = f"column {j}" if len(solvers) > 1 else "p"
            _draw(axes[0], x, values, name if j < _MOST_LABELLED else "", "-")
            if 0 < len(nodes) <= _MOST_MARKED:
                _draw(
                    axes[0],
                    np.array(nodes, float),
                    solver.form.values(nodes, bits),
                    "" if j else "nodes",
                    "ko",
                )
        if function is not None:
            targets = _values_of(function, grid, bits)
            _draw(axes[0], x, targets, "f", "--")
            _draw_error(axes[1], x, [y - value for y, value in zip(targets, values)])
    axes[0].legend()
    axes[0].grid(alpha=0.3)
    axes[-1].set_xlabel("x")
    return figure
