"""The check of the evaluation step alone, from the user's own coefficients.

With the terms t_k = a_k w_k(z), Horner's scheme rounds each tail t_k + t_(k+1) + ... three times, and
a forward sum rounds each head and each product. The condition scale is the root sum of their squares.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

import mpinterp as mi
from mpinterp import Format, InputError
from mpinterp.toolkit import is_nonfinite
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, results
from verification.inputs.arrays import Array, log2s
from verification.inputs.points import Points
from verification.interpolation import envelopes
from verification.interpolation.causes import conventions, search
from verification.interpolation.causes.failure import Failure, are_enough_to_fit
from verification.interpolation.problem import NodeSet
from verification.interpolation.replays.evaluators import (
    EVALUATORS,
    Evaluator,
    interleaved_sum,
)
from verification.interpolation.replays.matching import Matcher
from verification.interpolation.replays.solvers import NewtonBasis
from verification.interpolation.value_scales import covering, of_derivative
from verification.reports.entries import CheckedNumbers, Layout
from verification.verdict import MARGIN, Check, Diagnosis, Finding, UserTolerance, judge

_LOG2_LEAST_RATIO = math.log2(0.8)  # with the margin of 5, four times the scale: seven standard deviations
_STABLE_FACTOR = 8  # times sqrt(n), which is how far n errors that all lean one way exceed the scale
_CELLS = 2**21  # terms that are held at a time


def _phases(values: Sequence[Exact]) -> np.ndarray:
    scaled = (z / max(abs(z.real), abs(z.imag)) if z else z + 1 for z in values)
    phases = np.array([complex(z) for z in scaled])
    phases /= np.abs(phases)
    return phases if phases.imag.any() else phases.real


def _scales(nodes: NodeSet, a: Array, z: Array) -> tuple[np.ndarray, np.ndarray]:
    """Return log2 of the condition scale at each point, and of what a coarse print may cost there."""
    x = nodes.points
    points = Points(z.values, nodes.frame)
    if not points.in_range:
        raise InputError("a point is too far from the nodes for its value to be judged")
    to_frame = np.arange(nodes.n) * nodes.log2_scale
    sizes = log2s(a.values) + to_frame
    phases = _phases(a.values) * _phases([nodes.frame.scale]) ** np.arange(nodes.n)
    node_blur, point_blur = (
        np.exp2(array.log2_uncertainty() - nodes.log2_scale) for array in (nodes.nodes, z)
    )
    scales, costs = np.empty((2, len(z)))
    for rows in np.array_split(np.arange(len(z)), len(z) * nodes.n // _CELLS + 1):
        gaps = (points.high[rows, None] - x.high) + (points.low[rows, None] - x.low)
        blur = node_blur + point_blur[rows, None]
        distances = np.abs(gaps) + blur
        with np.errstate(divide="ignore", invalid="ignore"):
            log2_basis = np.cumsum(np.c_[np.zeros(len(rows)), np.log2(distances[:, :-1])], axis=1)
            turns = np.cumprod(
                np.c_[np.ones(len(rows)), np.where(gaps == 0, 1, gaps / np.abs(gaps))[:, :-1]], axis=1
            )
            top = np.nan_to_num((log2_basis + sizes).max(axis=1), neginf=0)
            terms = np.exp2(log2_basis + sizes - top[:, None]) * turns * phases
            tails = np.abs(np.cumsum(terms[:, ::-1], axis=1))[:, ::-1]
            squares = 3 * tails**2 + np.abs(terms) ** 2 + np.abs(np.cumsum(terms, axis=1)) ** 2
            scales[rows] = top + np.log2(squares.sum(axis=1)) / 2
            shares = np.nan_to_num(blur / distances)[:, :-1]
            moved = np.cumsum(np.abs(terms[:, ::-1]), axis=1)[:, ::-1][:, 1:] * shares
            of_coefficients = np.logaddexp2.reduce(log2_basis + a.log2_uncertainty() + to_frame, axis=1)
            costs[rows] = np.logaddexp2(of_coefficients, top + np.log2(moved.sum(axis=1)))
    return scales, costs


@dataclass(eq=False)
class _Evaluation(Check):
    """The check of the values `got` of the Newton form with the coefficients `a`, at the points `z`."""

    nodes: NodeSet
    a: Array
    z: Array
    got: Array
    tolerance: UserTolerance
    noun = "value"

    def __post_init__(self) -> None:
        self.format = self.nodes.format

    def _of_derivative(self, bound: Callable[[Array], np.ndarray]) -> np.ndarray:
        nodes, z = self.nodes, self.z
        return of_derivative(nodes.geometry, nodes.order, z.values, lambda t: bound(replace(z, values=t)))

    @cached_property
    def reference(self) -> CheckedNumbers:
        nodes, a, z = self.nodes, self.a.values, self.z.values
        scales = self._of_derivative(lambda points: _scales(nodes, self.a, points)[0])
        scales = np.maximum(scales, log2s([self.format.smallest_normal]))
        p = mi.NewtonPolynomial(nodes.x, a, interval=covering(nodes, z), zeroprec=4 * nodes.prec)
        expected = nodes.values(nodes.differentiated(p), z)
        is_complex = any(w.imag for w in (*nodes.x, *a, *z))  # a complex product errs about twice as much
        first_term = log2s(a[:1])[0] - nodes.order * nodes.log2_scale
        size = np.full(len(z), max(log2s(expected).max(), first_term, scales.min()))
        return CheckedNumbers.of(self.got.values, expected, scales + nodes.log2_roundoff + is_complex, size)

    def stable_errors(self) -> Iterator[np.ndarray]:
        """Replay the usual sums. Errors that all lean one way exceed a root sum of squares."""
        nodes, entries = self.nodes, self.reference
        yield entries.log2_unit + _LOG2_LEAST_RATIO
        methods: list[Evaluator] = list(EVALUATORS.values())
        if not nodes.order:
            methods += [partial(interleaved_sum, lanes) for lanes in (4, 8)]
        code = Arithmetic.for_data(self.format, nodes.x, self.a.values, self.z.values)
        basis = NewtonBasis(code.array(nodes.x), nodes.previous, order=nodes.order)

        def replay(points: Sequence[Exact], truth: Sequence[Exact]) -> Iterator[np.ndarray]:
            for evaluate in methods:
                with code.rounding():
                    run = results(evaluate(basis, code.array(self.a.values), code.array(points)))
                yield log2s([0 * true if is_nonfinite(p) else p - true for p, true in zip(run, truth)])

        log2_limit = math.log2(_STABLE_FACTOR * math.sqrt(nodes.n + 1))
        for ratios in envelopes.at_points(self.z.values, entries, replay, log2_limit):
            yield entries.log2_unit + np.maximum(ratios, 0)

    @property
    def printed(self) -> list[Array]:
        return [array for array in (self.nodes.nodes, self.a, self.z, self.got) if array.uncertainty]

    def log2_print_error(self) -> np.ndarray:
        costs = self._of_derivative(lambda points: _scales(self.nodes, self.a, points)[1])
        if self.nodes.order:
            costs += 2  # Cauchy's estimate is tuned to be typical, and a print error needs a bound
        return np.logaddexp2(costs, self.got.log2_uncertainty(len(self.z)))

    def can_show_a_small_fault(self, entries: CheckedNumbers) -> bool:
        return are_enough_to_fit(entries, self.nodes)

    def _passes_in(self, narrow: Format) -> bool:
        allowed = self.reference.log2_unit + _LOG2_LEAST_RATIO + math.log2(MARGIN)
        return self.reference.allowing(allowed + self.format.precision - narrow.precision).passed

    def diagnose(self, entries: CheckedNumbers) -> Diagnosis:
        failure = Failure(self.nodes, entries, self.z.values, self.a.values)
        return search.diagnose(failure, conventions.of_values(failure), self._passes_in)


def evaluation_finding(
    format: Format, tolerance: UserTolerance, order: int, arrays: dict[str, Array]
) -> Finding:
    """Judge one column of values against the exact values of the user's own Newton form."""
    x, a, z, got = (arrays[name] for name in ("node", "coefficient", "point", "value"))
    if len(a) == len(x) + 1:  # a Newton form never uses its last node
        x = replace(
            x, values=x.values + x.values[:1], uncertainty=x.uncertainty and x.uncertainty + x.uncertainty[:1]
        )
    if len(a) != len(x):
        raise InputError(f"the lengths differ: {len(x)} nodes, but {len(a)} coefficients")
    finding = judge(_Evaluation(NodeSet(format, x, order), a, z, got, tolerance))
    matcher = Matcher(format, got.values, x.values, a.values, z.values, from_coefficients=True, order=order)
    return finding._replace(matcher=matcher, layout=Layout(scale="the largest value"))
