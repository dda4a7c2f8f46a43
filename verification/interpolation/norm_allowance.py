"""The reference and the allowance for the error norms that a code reports."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import mpinterp as mi
from mpinterp import PrecisionError
from mpinterp.toolkit import at_precision, exact, exact_all, is_nonfinite, log2_modulus
from mpinterp.typing import Exact
from verification.inputs.arrays import Array, log2s
from verification.inputs.points import Points
from verification.interpolation import conditioning, envelopes
from verification.interpolation.grid_errors import NAMES, GridErrors
from verification.interpolation.problem import Problem
from verification.interpolation.value_scales import log2_growth, log2_input_print_error
from verification.reports.entries import CheckedNumbers
from verification.verdict import Allowance, Check, Diagnosis, UserTolerance, passes, passes_at_once

_REPLAYED_POINTS = 400
_SHOWN_BITS = 24  # a true norm with fewer known bits is computed again, to its own size
_DEEPEST = 1500  # bits, to which that goes
_FAR_BETTER = 2  # bits of the squared errors by which a rounded grid must fit better than the exact one
_CUSP = 3  # bits to spare in the estimate of what a cusp can cost
_SUM_ROUNDINGS = 4  # for each point of the grid, by which sums and their roots may break an inequality


def _log2_norms(logs: np.ndarray) -> np.ndarray:
    """Return bounds of the three norms of 2^logs."""
    means = [(np.logaddexp2.reduce(power * logs) - math.log2(len(logs) - 1)) / power for power in (1, 2)]
    return np.array([*means, logs.max()])


@dataclass(eq=False)
class NormsCheck(Check):
    """A norm may err by that norm of the values' errors, and by the rounding of its own sum.

    If it `follows_tiny_norms`, a true norm far below the format's reach is computed too, for the report.
    """

    grid: GridErrors
    reported: dict[str, Array]
    tolerance: UserTolerance
    follows_tiny_norms: bool = False
    noun = "error norm"
    may_be_a_loss = (
        False  # a norm that is small against the data can be wholly wrong and still keep their digits
    )

    def __post_init__(self) -> None:
        self.problem = self.grid.problem
        self.format = self.problem.format
        self.rows = [NAMES.index(name) for name in self.reported]

    @cached_property
    def truth(self) -> tuple[list[Exact], float]:
        """The three true norms, and log2 of their own error."""
        grid, problem = self.grid, self.problem
        log2_resolution = problem.log2_sizes[-1] - problem.prec + 2
        is_tiny = log2_modulus(grid.norms[0]) < log2_resolution + _SHOWN_BITS
        if not grid.is_rounded and (self.tolerance.has_tolerance or (is_tiny and self.follows_tiny_norms)):
            with at_precision(problem.prec, quiet=True), suppress(PrecisionError):
                p = mi.interpolate(problem.f, problem.x, maxprec=problem.prec + _DEEPEST)
                found = mi.error_norms(problem.f, p, strips=grid.strips, interval=grid.segment)
                norms = exact_all([found.l1, found.l2, found.linf], "norm")
                if found.resolved:
                    return norms, -math.inf
                if log2_modulus(norms[2]) < log2_resolution:
                    return [exact(0)] * 3, log2_modulus(norms[2])
        return grid.norms, log2_resolution

    @cached_property
    def _log2_growth(self) -> np.ndarray:
        """The norms of the Lebesgue function."""
        points = self.grid.segment.grid(self.grid.strips) if self.grid.is_rounded else self.grid.points
        return _log2_norms(log2_growth(self.problem.geometry, 0, tuple(points)))[self.rows]

    @cached_property
    def reference(self) -> CheckedNumbers:
        got = [array.values[0] for array in self.reported.values()]
        expected = [self.truth[0][row] for row in self.rows]
        size = np.maximum(self.problem.log2_sizes[-1], log2s(expected))
        return CheckedNumbers.of(got, expected, self.problem.log2_roundoff + self._log2_growth + size, size)

    def log2_sampling_error(self) -> np.ndarray:
        """Allow for f's samples at the nodes and again on the grid, and for the sum over the grid."""
        summing = (
            self.problem.log2_roundoff + math.log2(self.grid.strips + 1) + log2s(self.reference.expected)
        )
        return np.logaddexp2(self.problem.log2_sampling_error + self._log2_growth + 1, summing)

    @cached_property
    def is_far_off(self) -> bool:
        """Whether a norm errs by more than any stable method could be allowed. It needs no replay then."""
        entries = self.reference
        most = entries.log2_unit + envelopes.log2_stability_limit(self.problem.n)
        own_print = np.concatenate([array.log2_uncertainty() for array in self.reported.values()])
        allowed = Allowance.with_margin(most, self.log2_sampling_error(), own_print).log2_full
        if self.problem.nodes.uncertainty:  # a cusp turns a node's error into its root
            allowed = np.logaddexp2(
                allowed, (entries.log2_unit + entries.log2_size + self._log2_node_doubt) / 2 + _CUSP
            )
        return bool((entries.log2_error > allowed).any())

    @property
    def _log2_node_doubt(self) -> float:
        """The largest uncertainty of a node, in roundoffs of the interval's size."""
        problem = self.problem
        return float(problem.nodes.log2_uncertainty().max() - problem.log2_scale - problem.log2_roundoff)

    def stable_errors(self) -> Iterator[np.ndarray]:
        grid, unit = self.grid, self.reference.log2_unit
        yield unit + envelopes.log2_least_ratio_of_values(self.problem.n)
        if self.is_far_off and not self.problem.nodes.digits:
            return
        chosen = np.unique(np.linspace(0, grid.strips, _REPLAYED_POINTS).astype(int))
        z, truth = ([numbers[i] for i in chosen] for numbers in (grid.points, grid.values))
        for errors in envelopes.in_good_orders(self.problem, z, truth):
            norms = _log2_norms(errors)[self.rows]
            if (norms <= unit + envelopes.log2_stability_limit(self.problem.n)).all():
                yield norms

    @property
    def printed(self) -> list[Array]:
        return [array for array in (*self.reported.values(), self.problem.nodes) if array.digits]

    @property
    def has_inexact_inputs(self) -> bool:
        return bool(self.printed or self.problem.nodes.uncertainty)

    def log2_print_error(self) -> np.ndarray:
        """Return what the print of the nodes may cost the norms.

        Moving a node changes p by its Lagrange polynomial, times f - p at the new place.
        """
        problem = self.problem
        own = np.concatenate([array.log2_uncertainty() for array in self.reported.values()])
        if not problem.nodes.uncertainty or (self.is_far_off and not problem.nodes.digits):
            return own
        if problem.ranks.any():
            changes = log2_input_print_error(problem, self.grid.p, self.grid.points)
        else:
            problem.require_distinguishable()
            sides = []
            for moved, samples in problem.moved_samples(dict(enumerate(problem.nodes.uncertainty))):
                sides.append(log2s([y - p for y, p in zip(samples, problem.values(self.grid.p, moved))]))
            # The smaller side ignores a jump at the node, and twice it covers the terms of second order.
            points = Points(self.grid.points, problem.frame)
            changes = conditioning.lebesgue(problem.points, points, np.minimum(*sides) + 1)
        return np.logaddexp2(own, _log2_norms(changes)[self.rows])

    def diagnose(self, entries: CheckedNumbers) -> Diagnosis:
        """Return no cause.

        The causes of norms are found afterwards, from all the rows of a table together.
        """
        return Diagnosis()

    def impossible(self) -> tuple[list[str], str]:
        """Return the reported norms that no errors at all could have, and the rule that they break."""
        low, high = {}, {}
        for name, array in self.reported.items():
            value, blur = array.values[0], (array.uncertainty or [0])[0]
            if is_nonfinite(value):
                return [], ""
            if value.imag or value < 0:
                return [name], f"{name} >= 0"
            slack = 1 + _SUM_ROUNDINGS * (self.grid.strips + 1) * self.format.unit_roundoff
            low[name], high[name] = max(value - blur, 0) / slack, (value + blur) * slack
        if self.tolerance.has_tolerance:
            return [], ""
        points = 2 * self.grid.strips  # the inverse of the least weight in the trapezoidal rule
        rules: list[tuple[list[str], str, Callable[[], bool]]] = [
            (["l1", "l2"], "l1 <= l2", lambda: low["l1"] <= high["l2"]),
            (["l2", "linf"], "l2 <= linf", lambda: low["l2"] <= high["linf"]),
            (["l1", "linf"], "l1 <= linf", lambda: low["l1"] <= high["linf"]),
            (["l1", "linf"], f"linf <= {points} l1", lambda: low["linf"] <= points * high["l1"]),
            (
                ["l2", "linf"],
                f"linf^2 <= {points} l2^2",
                lambda: low["linf"] ** 2 <= points * high["l2"] ** 2,
            ),
            (["l1", "l2"], f"l2^2 <= {points} l1^2", lambda: low["l2"] ** 2 <= points * high["l1"] ** 2),
            (list(NAMES), "l2^2 <= l1 linf", lambda: low["l2"] ** 2 <= high["l1"] * high["linf"]),
        ]
        for names, rule, holds in rules:
            if set(names) <= set(low) and not holds():
                return names, rule
        return [], ""


def _on_likeliest_grid(check: NormsCheck) -> NormsCheck:
    """Return the check on the exact grid, or with f taken beside its kinks if that fits the norms better."""
    best = check
    if not (passes_at_once(check)):
        for grid in check.grid.beside_kinks():
            other = replace(check, grid=grid)
            if other.reference.log2_misfit < best.reference.log2_misfit - _FAR_BETTER:
                best = other
                if passes_at_once(best):
                    break
    return best


def _may_be_rounded_points(check: NormsCheck) -> bool:
    """Tell whether the errors are no more than the rounding of the grid's points can cost."""
    segment, entries = check.grid.segment, check.reference
    offset = max(log2_modulus(segment.a), log2_modulus(segment.b)) - log2_modulus(segment.scale)
    slope = 2 * math.log2(2 * check.problem.n)  # Markov's bound on a polynomial's derivative
    return bool(
        (entries.log2_error <= entries.log2_unit + offset + slope + math.log2(check.grid.strips)).all()
    )


def _failures(check: NormsCheck) -> int:
    return len(check.reference.allowing(check.allowance[0].log2_full).failures)


def fitted(check: NormsCheck) -> NormsCheck:
    """Return the check on that rounding of the grid, and of inexact nodes, which fits the code's norms."""
    best = _on_likeliest_grid(check)
    if passes(best):
        return best

    def on(problem: Problem) -> NormsCheck:
        return _on_likeliest_grid(
            replace(check, grid=GridErrors.of(problem, check.grid.segment, check.grid.strips))
        )

    placed = check.problem
    # Only printed nodes, and extrema such as 2 cos(pi / 3), can lie on either side of a jump.
    if check.problem.nodes.digits or check.grid.segment.a in check.problem.x:
        placed = placed.placed_at_jumps(lambda problem: on(problem).reference.log2_misfit)
    if placed is not check.problem and passes(other := on(placed)):
        return other
    if _may_be_rounded_points(best):
        for grid in check.grid.on_rounded_grids():
            if passes(other := replace(check, grid=grid)):
                return other
    if _may_be_rounded_points(best):
        return best
    # One wrong norm must not take the others with it, so the grid is the one on which the fewest fail.
    return min([check, *(replace(check, grid=grid) for grid in check.grid.beside_kinks())], key=_failures)
