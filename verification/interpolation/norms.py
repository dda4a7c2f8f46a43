"""The check of the error norms that a code reports."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from mpinterp import Column, InputError, Nodes
from mpinterp.toolkit import isolated
from mpinterp.typing import FormatLike, FunctionLike, Interval, NumberLike, Numbers
from verification.inputs.arrays import Array, log2s, read_arrays, stated_interval
from verification.inputs.points import implied_interval
from verification.interpolation.causes.norms import FailedRow, NormSetup, explain_norms
from verification.interpolation.envelopes import log2_stability_limit
from verification.interpolation.grid_errors import NAMES, GridErrors, NodeChoice
from verification.interpolation.node_tables import family_of
from verification.interpolation.norm_allowance import NormsCheck, fitted
from verification.interpolation.problem import REFERENCE_BITS, Problem, label
from verification.reports.causes import are_causes_wanted
from verification.reports.entries import CheckedNumbers, Layout
from verification.reports.report import Report, with_causes
from verification.verdict import UserTolerance, format_warnings, judge, report_on

ON_ROUNDED_GRID = "these are the norms on a rounded grid"
AT_FLOOR = "at the rounding floor of"
_MOST_STRIPS = 10**7
_MOST_FOLLOWED = 2000  # nodes up to which a tiny true norm is computed for the report


class NormsVerdict(NamedTuple):
    """The report on one row of norms before any diagnosis, the row if it fails, and what it was judged on."""

    report: Report
    failed: FailedRow | None
    grid: GridErrors


def at_floor(entries: CheckedNumbers, n: int) -> np.ndarray:
    """Tell for each norm on n nodes whether rounding errors may be as large as its true value."""
    rounding = np.minimum(entries.log2_allowed, entries.log2_unit + log2_stability_limit(n))
    return rounding >= log2s(entries.expected)


def judge_norms(
    setup: NormSetup,
    choice: NodeChoice,
    reported: dict[str, Array],
    tolerance: UserTolerance,
    in_detail: bool = False,
) -> NormsVerdict:
    """Judge the reported norms for one choice of nodes. A report `in_detail` can draw the error too."""
    follows_tiny_norms = in_detail and setup.n <= _MOST_FOLLOWED
    check = fitted(NormsCheck(setup.errors_on(choice.nodes), reported, tolerance, follows_tiny_norms))
    finding = judge(check)
    entries = finding.entries
    warnings = [*finding.warnings, *format_warnings(next(iter(reported.values())), setup.format)]
    if check.grid.is_rounded and entries.passed:
        warnings.append(f"{ON_ROUNDED_GRID}, whose points miss the exact ones (at a jump, say)")
    zeros = [name for name, array in reported.items() if array.values[0] == 0 and not array.uncertainty]
    if zeros and entries.passed:
        warnings.append(
            f"{', '.join(zeros)}: exactly 0. Rounding leaves an error in a floating-point run, unless its "
            "arithmetic happens to be exact. Make sure that these were computed, and printed with an exponent"
        )
    names, rule = check.impossible()
    if names and entries.passed:
        allowed = np.where([name in names for name in reported], -np.inf, entries.log2_allowed)
        summary = f"no errors have these norms, since {rule} must hold."
        finding = finding._replace(entries=entries.allowing(allowed), summary=summary)
    elif names:
        finding = finding._replace(evidence=(f"no errors have these norms, since {rule} must hold",))
    is_at_floor = at_floor(entries, setup.n)
    if is_at_floor.any():
        warnings.append(
            f"{', '.join(compress(reported, is_at_floor))}: {AT_FLOOR} {setup.format.name}. What a "
            "code reports here measures rounding, not approximation; it was only checked to be as small as "
            "rounding allows"
        )
    if (is_hidden := (entries.log2_allowed >= log2s(entries.expected)) & ~is_at_floor).any():
        warnings.append(
            f"{', '.join(compress(reported, is_hidden))}: below what the print or the tolerance resolves, "
            "so no digit was checked, but only the size"
        )
    layout = Layout(names=list(reported), log2_resolution=check.truth[1])
    if in_detail:
        resolution = check.problem.log2_sizes[-1] - setup.format.precision - REFERENCE_BITS / 2
        curve = log2s(check.grid.errors)
        layout = layout._replace(points=check.grid.points, log2_curve=curve, log2_curve_resolution=resolution)
    question = f"the exact norms of f - p for f = {label(setup.f)}, on {choice.name}, "
    question += f"over {setup.strips} strips of {setup.segment}"
    finding = finding._replace(warnings=tuple(warnings), layout=layout)
    report = report_on(finding, "error norms", question, setup.format, is_conclusive=tolerance.is_given)
    return NormsVerdict(report, None if report.passed else FailedRow(setup, reported, entries), check.grid)


@isolated
def check_error_norms(
    nodes: Numbers,
    *,
    f: FunctionLike,
    l1: NumberLike | Numbers | None = None,
    l2: NumberLike | Numbers | None = None,
    linf: NumberLike | Numbers | None = None,
    strips: int | None = None,
    interval: Interval | None = None,
    format: FormatLike | None = None,
    limit: NumberLike | None = None,
    rtol: NumberLike | None = None,
    atol: NumberLike | None = None,
) -> Report:
    """Check the norms of f - p that your code reports, as `mpinterp.error_norms` defines them.

    Above the format's rounding floor they must agree with the truth. At the floor they measure
    rounding, not approximation, and the report says so.

    Parameters
    ----------
    nodes
        The nodes as your code holds them.
    f
        The function, as `mpinterp.interpolate` takes it.
    l1, l2, linf
        The norms that your code reports. Give at least one.
    strips
        The number of strips of the trapezoidal rule. The default is twice the number of nodes.
    interval
        The default is the one of which the nodes are Chebyshev roots, or else the shortest that holds them.
    format
        Your code's format. The default is the narrower of the norms' and the nodes' dtypes.
    limit
        Your own limit on error / (unit roundoff * condition scale), in place of the replays.
    rtol, atol
        Your own tolerance, atol + rtol * |true value|, in place of the whole allowance.

    Returns
    -------
    Report
        The verdict on the norms that were given, in the order l1, l2, linf.

    Raises
    ------
    InputError
        If no norm is given, or the nodes, f or an option are unusable.

    Examples
    --------
    >>> check_error_norms([2.0, -2.0], f="x^2", linf=4.0).passed
    True
    """
    given = {
        name: v if isinstance(v, Column) else [v] for name, v in zip(NAMES, (l1, l2, linf)) if v is not None
    }
    if not given:
        raise InputError("there is no norm to check; give l1, l2 or linf")
    tolerance = UserTolerance(limit, rtol, atol)
    if format is None and hasattr(nodes, "dtype"):  # norms are often summed in a wider type than the code's
        implied = read_arrays(None, given, {})[0], read_arrays(None, {}, {"node": nodes})[0]
        format = min(implied, key=lambda item: item.precision)
    format, reported = read_arrays(format, given, {"node": nodes})
    x = reported.pop("node")
    if any(len(array) != 1 for array in reported.values()):
        raise InputError("each norm must be one number")
    problem = Problem(format, x, None, f)
    if problem.ranks.any():
        problem.require_distinguishable()
    segment = implied_interval(problem.x, stated_interval(nodes, interval), problem.node_roundoff)
    if segment is None:
        raise InputError("the norms need an interval, and these nodes span none; pass interval=")
    if strips is not None and not (isinstance(strips, int | np.integer) and 0 < strips <= _MOST_STRIPS):
        raise InputError(f"strips must be an integer from 1 to {_MOST_STRIPS:,}, not {strips!r}")
    setup = NormSetup(f, format, segment, len(x), int(strips or 2 * len(x)), nodes=x)
    choice = NodeChoice(x, "the nodes given" if isinstance(nodes, Nodes) else "your nodes")
    report, failed, _ = judge_norms(setup, choice, reported, tolerance, in_detail=True)
    if failed is None or not are_causes_wanted():
        return report
    setup = replace(setup, family=family_of(x, format, segment))
    (causes,) = explain_norms([failed._replace(setup=setup, stand_in=isinstance(nodes, Nodes))])
    return with_causes(report, causes) if causes else report
