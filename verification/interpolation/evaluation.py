"""The check of the evaluation step alone, from the user's own coefficients.

With the terms t_k = a_k w_k(z), Horner's scheme rounds each tail t_k + t_(k+1) + ... three times, and
a forward sum rounds each head and each product. The condition scale is the root sum of their squares.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

import mpinterp as mi
from mpinterp import Format, InputError
from mpinterp.toolkit import is_nonfinite, log2_modulus
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, results
from verification.inputs.arrays import Array, log2s
from verification.inputs.points import Points
from verification.interpolation.causes import conventions
from verification.interpolation.causes.failure import Failure
from verification.interpolation.envelopes import telling_points
from verification.interpolation.judging import Examiner
from verification.interpolation.problem import NodeSet
from verification.interpolation.replays.evaluators import (
    EVALUATORS,
    MULTIPLIED_OUT,
    NEAR_ZERO,
    Evaluator,
    interleaved_sum,
)
from verification.interpolation.replays.matching import Matcher
from verification.interpolation.replays.solvers import NewtonBasis
from verification.interpolation.value_scales import covering, of_derivative
from verification.reports.entries import CheckedNumbers, log_ratio
from verification.verdict import Finding, Margins, UserTolerance, print_warning

_AS_MULTIPLIED_OUT = "They are as accurate as a sum that multiplies out z - x, which loses some digits here."
_FLOOR = math.log2(0.8)  # with the margin of 5, four times the scale, which is seven standard deviations
_CELLS = 2**21  # terms that are held at a time


def _phases(values: Sequence[Exact]) -> np.ndarray:
    scaled = (z / max(abs(z.real), abs(z.imag)) if z else z + 1 for z in values)
    phases = np.array([complex(z) for z in scaled])
    phases /= np.abs(phases)
    return phases if phases.imag.any() else phases.real


def _scales(nodes: NodeSet, a: Array, z: Array) -> tuple[np.ndarray, np.ndarray]:
    """log2 of the condition scale at each point, and of what a coarse print may cost there."""
    x = nodes.points
    points = Points(z.values, nodes.frame)
    if not points.in_range:
        raise InputError("a point is too far from the nodes for its value to be judged")
    to_frame = np.arange(nodes.n) * nodes.log_scale
    sizes = log2s(a.values) + to_frame
    phases = _phases(a.values) * _phases([nodes.frame.scale]) ** np.arange(nodes.n)
    node_blur, point_blur = (np.exp2(array.log_uncertainty() - nodes.log_scale) for array in (nodes.nodes, z))
    scales, costs = np.empty((2, len(z)))
    for rows in np.array_split(np.arange(len(z)), len(z) * nodes.n // _CELLS + 1):
        gaps = (points.high[rows, None] - x.high) + (points.low[rows, None] - x.low)
        blur = node_blur + point_blur[rows, None]
        distances = np.abs(gaps) + blur
        with np.errstate(divide="ignore", invalid="ignore"):
            log_basis = np.cumsum(np.c_[np.zeros(len(rows)), np.log2(distances[:, :-1])], axis=1)
            turns = np.cumprod(
                np.c_[np.ones(len(rows)), np.where(gaps == 0, 1, gaps / np.abs(gaps))[:, :-1]], axis=1
            )
            top = np.nan_to_num((log_basis + sizes).max(axis=1), neginf=0)
            terms = np.exp2(log_basis + sizes - top[:, None]) * turns * phases
            tails = np.abs(np.cumsum(terms[:, ::-1], axis=1))[:, ::-1]
            squares = 3 * tails**2 + np.abs(terms) ** 2 + np.abs(np.cumsum(terms, axis=1)) ** 2
            scales[rows] = top + np.log2(squares.sum(axis=1)) / 2
            shares = np.nan_to_num(blur / distances)[:, :-1]
            moved = np.cumsum(np.abs(terms[:, ::-1]), axis=1)[:, ::-1][:, 1:] * shares
            of_coefficients = np.logaddexp2.reduce(log_basis + a.log_uncertainty() + to_frame, axis=1)
            costs[rows] = np.logaddexp2(of_coefficients, top + np.log2(moved.sum(axis=1)))
    return scales, costs


def _evaluators(nodes: NodeSet) -> tuple[list[Evaluator], list[Evaluator]]:
    """The good ones, and correct ones that lose more."""
    if nodes.order:
        return list(EVALUATORS.values()), []
    offset = max(0, max(map(log2_modulus, nodes.x)) - nodes.log_scale)
    good: list[Evaluator] = [*EVALUATORS.values(), *(partial(interleaved_sum, lanes) for lanes in (4, 8))]
    return good, list(MULTIPLIED_OUT.values()) if offset < NEAR_ZERO else []


def _envelopes(
    nodes: NodeSet, a: Sequence[Exact], z: Sequence[Exact], entries: CheckedNumbers, ways: list[Evaluator]
) -> Iterator[np.ndarray]:
    """Rounding errors that all lean one way, as in a long forward sum, exceed a root sum of squares."""
    chosen = telling_points(entries)
    code = Arithmetic.for_data(nodes.format, nodes.x, a, z)
    basis = NewtonBasis(code.array(nodes.x), nodes.previous, order=nodes.order)
    for evaluate in ways:
        with code.rounding():
            run = results(evaluate(basis, code.array(a), code.array([z[i] for i in chosen])))
        errors = log2s([p - entries.expected[i] if not is_nonfinite(p) else p for p, i in zip(run, chosen)])
        ratios = log_ratio(errors, entries.unit[chosen])
        ceiling = np.inf if evaluate in MULTIPLIED_OUT.values() else math.log2(nodes.n + 1) / 2 + 1
        yield np.minimum(ratios[ratios < np.inf].max(initial=0), ceiling)


def evaluation_finding(
    format: Format, tolerance: UserTolerance, order: int, arrays: dict[str, Array]
) -> Finding:
    x, a, z, got = (arrays[name] for name in ("node", "coefficient", "point", "value"))
    if len(a) == len(x) + 1:  # a Newton form never uses its last node
        x = replace(
            x, values=x.values + x.values[:1], uncertainty=x.uncertainty and x.uncertainty + x.uncertainty[:1]
        )
    if len(a) != len(x):
        raise InputError(f"the lengths differ: {len(x)} nodes, but {len(a)} coefficients")
    nodes = NodeSet(format, x, order)
    scales, costs = _scales(nodes, a, z)
    if order:
        scales = of_derivative(nodes, z.values, lambda t: _scales(nodes, a, replace(z, values=t))[0])
    if order and (costs > -np.inf).any():
        costs = of_derivative(nodes, z.values, lambda t: _scales(nodes, a, replace(z, values=t))[1]) + 2
    scales = np.maximum(scales, log2s([format.smallest_normal]))
    p = mi.NewtonPolynomial(x.values, a.values, interval=covering(nodes, z.values), zeroprec=4 * nodes.prec)
    expected = nodes.values(nodes.differentiated(p), z.values)
    unit = scales + nodes.roundoff + (1 if any(w.imag for w in (*x.values, *a.values, *z.values)) else 0)
    size = np.full(
        len(z), max(log2s(expected).max(), log2s(a.values[:1])[0] - order * nodes.log_scale, scales.min())
    )
    entries = CheckedNumbers(got.values, expected, unit, tolerance.allowed(expected, unit), size)
    printed = [array for array in (x, a, z, got) if array.uncertainty]
    printing = np.logaddexp2(costs, got.log_uncertainty(len(z)))

    def passes_in(narrow: Format) -> bool:
        return Margins(entries, _FLOOR + format.precision - narrow.precision).whole.passed

    examiner = Examiner(Failure(nodes, entries, z.values, a.values), conventions.of_values, passes_in)
    if tolerance.is_given:
        finding = examiner.by_demand(entries.also_allowing(printing))
    else:
        good, poorer = (_envelopes(nodes, a.values, z.values, entries, ways) for ways in _evaluators(nodes))
        margins = Margins(entries, _FLOOR, printing=printing).replayed(good)
        finding = examiner.by_margins(margins)
        if not finding.entries.passed and not finding.is_bug:
            excused = margins.replayed(poorer).whole
            finding = Finding(excused, _AS_MULTIPLIED_OUT) if excused.passed else finding
    return finding._replace(
        warnings=(print_warning(printed, finding.entries, format),) if printed else (),
        matcher=Matcher(
            format, got.values, x.values, a.values, z.values, from_coefficients=True, order=order
        ),
    )
