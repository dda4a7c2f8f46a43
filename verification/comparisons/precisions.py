"""The paper's algorithm in several formats, beside the truth."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
from mpmath import mp

import mpinterp as mi
from mpinterp import ErrorNorms, Format, InputError, Nodes
from mpinterp.toolkit import (
    Segment,
    at_precision,
    exact_all,
    is_nonfinite,
    isolated,
    log2_modulus,
    segment_of,
    sweep,
    target_precision,
    to_mp,
)
from mpinterp.typing import Exact, FormatLike, FunctionLike, Interval, Numbers
from verification.allowances.entries import LOG10_2, log_ratio
from verification.checks.norms import NAMES, grid_norms
from verification.comparisons.outcomes import Comparison, FormatResult, norm_text
from verification.inputs.arrays import log2s, stated_interval
from verification.inputs.points import implied_interval
from verification.inputs.problem import label
from verification.replay import searches
from verification.replay.arithmetic import Arithmetic, results
from verification.replay.basis import Basis
from verification.replay.evaluators import horner
from verification.replay.solvers import forward_substitution

_DEEPEST = 1200  # bits below the widest format to which the approximation error is followed
_MOST_FOLLOWED = 10_000  # nodes; on more, those bits would take minutes


def _norms_between(first: Sequence[Exact], second: Sequence[Exact], prec: int) -> ErrorNorms:
    errors = [math.inf if float in (type(a), type(b)) else a - b for a, b in zip(first, second)]
    l1, l2, linf = (to_mp(norm, target_precision()) for norm in grid_norms(errors, prec))
    return ErrorNorms(l1, l2, linf, True)


def _reference_bits(format: Format) -> int:
    return format.precision + target_precision() + 32


def _sampled(f: Any, points: Sequence[Exact], prec: int) -> list[Exact]:
    with at_precision(prec, quiet=True):
        return exact_all(mi.sample(f, points), "sample")


def _run(f: Any, nodes: Nodes, segment: Segment, format: Format) -> tuple[list[Exact], ...]:
    """The nodes, samples and grid as rounded, and the coefficients and values computed from them."""
    x, z = (
        list(map(format.round, points)) for points in (exact_all(nodes, "node"), segment.grid(2 * len(nodes)))
    )
    if any(is_nonfinite(point) for point in x + z):
        raise InputError(f"the interval {segment} overflows {format}")
    y = list(map(format.round, _sampled(f, x, _reference_bits(format))))
    code = Arithmetic.for_data(format, x, y)
    basis = Basis(code.array(x), np.full(len(x), -1))
    with code.rounding():
        a = forward_substitution(basis, code.array(y))
        return x, y, z, results(a), results(horner(basis, a, code.array(z)))


def total_norms(f: str, nodes: Nodes, format: str) -> list[str]:
    """The three norms of a run in a format, as a study's row holds them."""
    segment = segment_of(nodes)
    named = Format.named(format)
    assert segment is not None
    *_, values = _run(f, nodes, segment, named)
    prec = _reference_bits(named)
    total = _norms_between(_sampled(f, segment.grid(2 * len(nodes)), prec), values, prec)
    return [norm_text(total, name, min(mp.dps, 6)) for name in NAMES]


def _one_format(
    f: Any, nodes: Nodes, segment: Segment, format: Format, truth: tuple[Any, ...]
) -> FormatResult:
    true_a, true_values, targets, approximation = truth
    x, y, z, a, values = _run(f, nodes, segment, format)
    prec = _reference_bits(format)
    # Where nodes collide or samples overflow, no interpolant exists.
    rounded: list[Exact] = [math.nan] * len(z)
    if len(set(x)) == len(x) and not any(is_nonfinite(sample) for sample in y):
        with at_precision(prec, quiet=True):
            rounded = exact_all(mi.interpolate(y, x, interval=segment, accuracy="absolute")(z), "value")
    errors = log2s([math.inf if is_nonfinite(got) else got - true for got, true in zip(a, true_a)])
    digits = np.clip(-log_ratio(errors, log2s(true_a)) * LOG10_2, 0, format.precision * LOG10_2)
    digits[[not true for true in true_a]] = math.nan
    pairs = ((targets, values), (true_values, rounded), (rounded, values))
    total, rounding, arithmetic = (_norms_between(a, b, prec) for a, b in pairs)
    return FormatResult(format, tuple(digits.tolist()), total, approximation, rounding, arithmetic)


def _searched(nodes: Nodes, segment: Segment, format: Format) -> Nodes:
    """Fast Leja points are searched anew, and any other set is put in Leja order, on [-2, 2]."""
    x = exact_all(nodes, "node")
    unit = segment.to_unit(x)
    code = Arithmetic.for_data(format, unit)
    known = exact_all(mi.fast_leja(len(x)), "node")
    tolerance = (
        max(log2_modulus(segment.a), log2_modulus(segment.b))
        - log2_modulus(segment.scale)
        - min(target_precision(), 53)
        + 4
    )
    if all(log2_modulus(t - k) <= tolerance for t, k in zip(unit, known)):
        found = searches.fast_leja(code, len(x))
        return Nodes(
            [own if t == k else segment.from_unit([t])[0] for own, t, k in zip(x, found, known)], segment
        )
    return Nodes([x[i] for i in searches.leja_order(code, unit)], segment)


@isolated
def compare_precisions(
    f: FunctionLike,
    nodes: Numbers,
    formats: FormatLike | Sequence[FormatLike] = ("binary32", "binary64", "x87", "binary128"),
    *,
    search: FormatLike | None = None,
    interval: Interval | None = None,
    executor: Executor | None = None,
) -> Comparison:
    """Run forward substitution and Horner's scheme in several formats, and compare with the truth.

    Parameters
    ----------
    f
        A formula, a built-in name, a SymPy expression or an mpmath callable.
    nodes
        Distinct points on a line.
    formats
        Their names, or numbers of digits.
    search
        A format in which the nodes are first searched again, if they are Fast Leja points, or else
        ordered again.
    interval
        Its two ends; by default what the nodes imply.
    executor
        A `concurrent.futures.Executor`. It gives the same results as a serial run.

    Returns
    -------
    Comparison
        For each format, the error and its three sources.

    Raises
    ------
    InputError
        If a format is unknown, or the nodes repeat or span no interval.

    Examples
    --------
    >>> c = compare_precisions("runge", mi.fast_leja(300), ["binary32", "binary64"])
    >>> [round(-float(mp.log10(r.total.linf))) for r in c.results]
    [6, 15]
    """
    names: Any = [formats] if isinstance(formats, str | int | Format | type | np.dtype) else formats
    chosen = list(dict.fromkeys(map(Format.named, names)))
    x = exact_all(Nodes(nodes), "node")
    segment = implied_interval(x, stated_interval(nodes, interval), 2.0**-53)
    if not chosen or segment is None or len(set(x)) < len(x):
        raise InputError("a comparison needs at least one format, and distinct nodes that span an interval")
    used = Nodes(x, segment) if search is None else _searched(Nodes(x), segment, Format.named(search))
    divergence = next((i for i, (a, b) in enumerate(zip(x, exact_all(used, "node"))) if a != b), None)
    title = f"f = {label(f)} on {len(x)} nodes of {segment}"
    if search is not None:
        outcome = "the same" if divergence is None else f"others from index {divergence}"
        title += f", searched in {Format.named(search).name} ({outcome})"
    widest = max(map(_reference_bits, chosen))
    grid = segment.grid(2 * len(x))
    maxprec = widest + _DEEPEST if len(x) <= _MOST_FOLLOWED else widest
    approximation = mi.error_norms(f, mi.interpolate(f, used, maxprec=maxprec))
    with at_precision(widest, quiet=True):
        p = mi.interpolate(f, used, accuracy="absolute")
        truth = (
            exact_all(p.coefficients, "coefficient"),
            exact_all(p(grid), "value"),
            _sampled(f, grid, widest),
            approximation,
        )
    finished = dict(sweep(_one_format, [(f, used, segment, format, truth) for format in chosen], executor))
    return Comparison(title, used, tuple(finished[i] for i in range(len(chosen))), divergence)
