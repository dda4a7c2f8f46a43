"""The check of one array of a backend, with the inputs that the plan has found for it."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from mpinterp import InputError
from mpinterp.toolkit import exact, is_nonfinite
from mpinterp.typing import Exact
from verification.backends.advice import flag
from verification.backends.labelling.parts import Part
from verification.backends.planning.planner import DumpTask, NodeGroup
from verification.inputs.arrays import Array
from verification.interpolation.coefficients import check_coefficients
from verification.interpolation.grid_errors import family_nodes
from verification.interpolation.nodes import check_nodes
from verification.interpolation.samples import SAMPLES_ARE_WRONG, report_on_errors, report_on_samples
from verification.interpolation.values import check_values
from verification.reports.causes import Cause, Kind, without_causes
from verification.reports.entries import CheckedNumbers
from verification.reports.report import Report, account_of, with_causes
from verification.verdict import Finding, report_on

_NODE_KINDS = {"chebyshev": "chebyshev-roots", "chebyshev2": "chebyshev-extrema"}


def first_nodes(part: Part, n: int) -> Array:
    """Return an input of a check on n nodes. Of a longer sequence of nodes, that is the start."""
    return part.array.prefix(n) if part.role == "x" and part.keys.n != n else part.array


def _unjudged(got: Array, expected: list[Exact]) -> CheckedNumbers:
    """Return entries that pass if they are finite, and as many as expected."""
    anything = np.full(len(expected), np.inf)
    return CheckedNumbers(got.values, expected, anything, anything, np.zeros(len(expected)))


def _on_nodes(part: Part, group: NodeGroup) -> Report:
    x: Any = part.array
    interval = group.segment.a, group.segment.b
    if group.family is not None and len(x) == group.n:
        kind = _NODE_KINDS.get(group.family, group.family)
        return check_nodes(x, kind, interval=interval, format=part.format)
    if len(x) == group.n:
        report = check_nodes(x, "auto", format=part.format)
        if report:
            return report
        # Fast Leja points with a fault are not recognised. They are meant if they are right for longer.
        searched = check_nodes(x, "fast-leja", interval=interval, format=part.format)
        return max(report, searched, key=lambda own: min(account_of(own).entries.failures, default=len(x)))
    true = [exact(0)] * group.n
    if group.family is not None:
        true = next(family_nodes(group.family, group.n, group.segment, part.format)).nodes.values
    causes = []
    if len(x) == group.n + 1:
        heading = part.size_heading or "n"
        remedy = f"If that is meant, give {flag('rename', f'{heading}=degree')}"
        causes.append(
            Cause(Kind.CONVENTION, f"n is taken as the degree. The paper's n counts the nodes. {remedy}")
        )
    finding = Finding(_unjudged(x, true), "the number of nodes is wrong.", tuple(causes))
    return report_on(
        finding, "nodes", f"{group.n} {group.family or 'given'} nodes", part.format, is_conclusive=True
    )


def _on_broken_input(part: Part, quantity: str) -> Report:
    """Fail a result whose samples or points are not all finite."""
    first = next(i for i, number in enumerate(part.array.values) if is_nonfinite(number))
    summary = f"a number is NaN, infinite or missing, in {part.series.place(first)}."
    finding = Finding(_unjudged(part.array, [exact(0)] * len(part)), summary)
    return report_on(finding, quantity, "finite numbers", part.format, is_conclusive=True)


def _on_values(arrays: dict[str, Any], part: Part) -> Report:
    """Check values. The backend's own coefficients then tell whether they or their evaluation are wrong."""
    x, z = arrays["x"], arrays["z"]
    values: Any = part.array
    options: dict[str, Any] = {"samples": arrays.get("y"), "f": part.keys.function, "format": part.format}
    with without_causes():
        report = check_values(x, z, values, **options)
    if report:
        return report
    report = check_values(x, z, values, **options)
    with suppress(InputError):  # the coefficients may be NaN
        if "coefficient" in arrays and "samples" not in report.cause_kinds:
            alone = check_values(x, z, values, coefficients=arrays["coefficient"], format=report.format)
            if alone.passed and alone.conclusive:
                text = "the values are right for your own coefficients, so the fault lies in those"
                return with_causes(report, [Cause(Kind.COEFFICIENTS, text)])
            if alone.causes:
                return with_causes(report, list(map(Cause, map(Kind, alone.cause_kinds), alone.causes)))
    return report


def _broken_input(task: DumpTask) -> Part | None:
    """Return the samples or the points of a task, if they are not all finite."""
    inputs = (part for part in (task.part, *task.inputs.values()) if part.role in ("y", "z"))
    return next((part for part in inputs if any(map(is_nonfinite, part.array.values))), None)


def report_on_dump(task: DumpTask, group: NodeGroup) -> tuple[str, Report]:
    """Check one array. Return what it was checked as, and the report.

    An array that holds "samples or values" is taken for samples if they are those of f, or of a function that
    is often mistaken for f.
    """
    quantity, part, inputs = task
    if quantity == "nodes":
        return quantity, _on_nodes(part, group)
    if (broken := _broken_input(task)) is not None:
        quantity = "samples" if "y" in (broken.role, part.role) else quantity
        return quantity, _on_broken_input(broken, quantity)
    arrays: dict[str, Any] = {role: first_nodes(other, group.n) for role, other in inputs.items()}
    results: Any = part.array
    f, format = part.keys.function, part.format
    if quantity == "coefficients":
        return quantity, check_coefficients(arrays["x"], results, samples=arrays.get("y"), f=f, format=format)
    if quantity == "pointwise errors":
        return quantity, report_on_errors(arrays["z"], arrays["value"], results, f, format)
    if quantity != "values":
        report = report_on_samples(arrays["z"], results, f, format)
        if quantity == "samples" or report or not report.causes[0].startswith(SAMPLES_ARE_WRONG):
            return "samples", report
    return "values", _on_values(arrays, part)
