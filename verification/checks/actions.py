"""The check of f(A) b."""

import math
from collections.abc import Sequence

import numpy as np
from mpmath import mp

from mpinterp import Format, InputError
from mpinterp.toolkit import Matrix, Segment, exact, is_nonfinite, isolated, log2_modulus
from mpinterp.typing import Exact, FormatLike, FunctionLike, Interval, MatrixLike, NumberLike, Numbers
from verification.allowances.actions import (
    condition_scale,
    log_distance,
    log_norm,
    proven_action,
    ratio_limit,
)
from verification.allowances.demand import Demand
from verification.allowances.entries import CheckedNumbers
from verification.diagnosis import actions
from verification.inputs.arrays import Array, log2s, read_arrays, stated_interval
from verification.inputs.points import implied_interval
from verification.inputs.problem import REFERENCE_BITS, label
from verification.reports.report import Report
from verification.reports.sizes import size_text
from verification.reports.verdict import Finding, conclude, format_warnings, print_warning


def _by_norm(got: Array, truth: Sequence[Exact], unit: float, allowed: float) -> CheckedNumbers:
    """Entries that pass just if the norm of their errors does: each bound is in the largest one's share."""
    sizes = np.array([unit, allowed, log_norm(truth)])
    entries = CheckedNumbers(got.values, truth, *np.repeat(sizes[:, None], len(truth), axis=1))
    error = log_norm(entries.differences)
    if math.isfinite(error):
        sizes += entries.error.max() - error
    return CheckedNumbers(got.values, truth, *np.repeat(sizes[:, None], len(truth), axis=1))


def _allowance(demand: Demand, unit: float, size: float, limit: int) -> float:
    if not demand.has_tolerance:
        return float(demand.allowed([], np.array([unit]), limit)[0])
    rtol, atol = (log2_modulus(exact(value or 0)) for value in (demand.rtol, demand.atol))
    return float(np.logaddexp2(atol, rtol + size))


def _table(
    arrays: dict[str, Array], format: Format, scaled: bool, interval: Interval | None
) -> tuple[list[Exact], list[Exact] | None]:
    """A node for each term, and any coefficients in the variable of A."""
    nodes = arrays["node"].values
    if "coefficient" not in arrays:
        return nodes, None
    coefficients = arrays["coefficient"].values
    if len(coefficients) > len(nodes) + 1:
        raise InputError(f"the lengths differ: {len(nodes)} nodes, but {len(coefficients)} coefficients")
    if len(coefficients) > len(nodes):
        raise InputError("give the last node too: the truncation error depends on it")
    if scaled:
        segment = implied_interval(nodes, interval, arrays["node"].roundoff(format))
        if segment is None:
            raise InputError("scaled=True needs an interval, and these nodes span none; pass interval=")
        scale = Segment.of(segment).scale
        coefficients = [a / scale**k for k, a in enumerate(coefficients)]
    return nodes[: len(coefficients)], coefficients


@isolated
def check_matrix_action(
    A: MatrixLike,
    b: Numbers,
    result: Numbers,
    *,
    f: FunctionLike,
    nodes: Numbers | None = None,
    coefficients: Numbers | None = None,
    scaled: bool = False,
    interval: Interval | None = None,
    format: FormatLike | None = None,
    limit: NumberLike | None = None,
    rtol: NumberLike | None = None,
    atol: NumberLike | None = None,
) -> Report:
    """Check your code's f(A) b against the proven one, in the 2-norm.

    Parameters
    ----------
    A, b
        The matrix and the vector as your code holds them. A may be dense or sparse.
    result
        What your code computed.
    f
        The formula, with its step size, as in "phi(1, 0.01*x)".
    nodes
        Your Newton form's nodes, in the variable of A. With them the report's `split` divides the error
        into truncation, coefficients and rounding, and says how many terms the tolerance needs.
    coefficients
        Your divided differences on those nodes.
    scaled, interval
        Whether the coefficients are in the variable that maps `interval` to [-2, 2]. The default is the
        interval that the nodes imply.
    format
        Your code's floating-point format; by default that of `result`.
    limit
        Your own limit on error / (unit roundoff * condition scale).
    rtol, atol
        Your own tolerance: the error's norm may be atol + rtol ||f(A) b||. By default it may be what
        rounding and the conditioning allow.

    Returns
    -------
    Report
        The verdict, with its evidence.

    Raises
    ------
    InputError
        If A or b is unusable, or f is not provably analytic around A's numerical range. NaN in `result`
        is a failure instead.

    Examples
    --------
    >>> check_matrix_action([[0.0, 1.0], [0.0, 0.0]], [2.0, 3.0], [5.0, 3.0], f="exp(x)").passed
    True
    """
    demand = Demand(limit, rtol, atol)
    if coefficients is not None and nodes is None:
        raise InputError("coefficients need their nodes; pass nodes= too")
    inputs = {"component": b, "node": nodes, "coefficient": coefficients}
    format, arrays = read_arrays(format, {"result": result}, inputs)
    matrix = Matrix.of(A)
    vector = arrays["component"].values
    got = arrays["result"]
    depth = max(format.precision, 32 - int(max(log2_modulus(exact(rtol or 1)), -4000)))
    truth = proven_action(f, matrix, vector, depth + REFERENCE_BITS)
    size = log_norm(truth)
    unit = (
        max(condition_scale(f, matrix, vector, truth), log2s([format.smallest_normal])[0]) - format.precision
    )
    allowed = _allowance(demand, unit, size, ratio_limit(matrix, truth))
    printed = [array for array in (got, arrays["component"]) if array.uncertainty]
    if not _by_norm(got, truth, unit, allowed).passed and printed:
        blurs = [log_norm(got.uncertainty or [])]
        blurs.append(
            log_norm(arrays["component"].uncertainty or []) + unit + format.precision - log_norm(vector)
        )
        allowed = float(np.logaddexp2.reduce([allowed, *blurs]))
    else:
        printed = []
    entries = _by_norm(got, truth, unit, allowed)
    finding = Finding(entries, "Some entries are NaN, infinite or missing.")
    if len(got) == matrix.n and not any(map(is_nonfinite, got.values)):
        error = log_distance(got.values, truth)
        bound = "your tolerance" if demand.is_own else "what rounding and the conditioning allow"
        summary = f"Its error has norm {size_text(error)}, and {bound} is {size_text(allowed)}."
        finding = Finding(entries, summary)
        if nodes is not None:
            table = _table(arrays, format, scaled, stated_interval(nodes, interval))
            integrator = actions.Integrator(f, matrix, vector, *table, format, truth, allowed)
            finding = _with_split(finding, integrator, got.values)
        if not entries.passed and not demand.is_own:
            hint = "if your code stops at a tolerance of its own, pass that as rtol= or atol="
            finding = finding._replace(notes=(*finding.notes, hint))
    question = (
        f"f(A) b for f = {label(f)}, exact for your A and b, in the 2-norm; its own is {size_text(size)}"
    )
    warnings = [print_warning(printed, entries, format)] if printed else []
    warnings += format_warnings(arrays["result"], format)
    remedy = "Take a smaller step, or a wider format"
    return conclude(
        "matrix action", question, format, finding, warnings, own_demand=demand.is_own, remedy=remedy
    )


def _with_split(finding: Finding, integrator: actions.Integrator, got: Sequence[Exact]) -> Finding:
    split = integrator.split(got)
    given = len(integrator.nodes)
    causes = () if finding.entries.passed else tuple(actions.causes(split, given, integrator.allowed))
    logs = {"truncation": split.truncation, "coefficients": split.coefficients, "rounding": split.recurrence}
    parts = {name: None if log is None else mp.mpf(2) ** log for name, log in logs.items()}
    parts |= {"terms": split.terms, "terms_needed": split.needed}
    return finding._replace(causes=causes, notes=actions.notes(split, given), split=parts)
