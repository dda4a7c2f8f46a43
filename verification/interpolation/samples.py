"""The checks of a code's samples of f, and of its errors f - p at single points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import exact, is_nonfinite, log2_modulus, short_text
from mpinterp.typing import Exact
from verification.inputs.arrays import Array, log2s
from verification.interpolation.causes import precision
from verification.interpolation.causes.norms import OTHER_FUNCTIONS
from verification.interpolation.problem import Problem, label, problem_of_function
from verification.reports.causes import Cause, Kind, entry_list
from verification.reports.entries import CheckedNumbers, Layout, size_text
from verification.reports.report import Report
from verification.verdict import Finding, print_warning, report_on

SAMPLES_ARE_RIGHT = "your samples are those of"
SAMPLES_ARE_WRONG = "your samples are not those of"


def _possible_values(true: Problem) -> list[tuple[Exact, ...]]:
    """Return f at each point, and if the points' print is coarse, also just to its left and to its right."""
    blur = true.nodes.uncertainty
    shifts = {j: doubt / 2**20 for j, doubt in enumerate(blur or ())}
    return list(zip(true.y, *(values for _, values in (true.moved_samples(shifts) if blur else ()))))


def _nearest(got: Sequence[Exact], choices: Sequence[Sequence[Exact]]) -> list[Exact]:
    """Return, of the choices for each number, the nearest to it."""
    return [
        own[0] if is_nonfinite(number) else min(own, key=lambda choice: log2_modulus(number - choice))
        for number, own in zip(got, choices)
    ]


def samples_against(problem: Problem, f: object) -> CheckedNumbers:
    """Return a problem's samples beside the values of f, allowing for their rounding and their print.

    A node that prints as the very place of a jump of f may lie on either side of it.
    """
    true = problem_of_function(problem.format, problem.nodes, f)
    to_derivative = -problem.ranks * problem.log2_scale
    size = true.log2_sizes[-1] + to_derivative
    costs = [
        true.log2_sampling_error + to_derivative,
        true.log2_sample_print_error(problem.nodes.uncertainty),
        problem.log2_sample_print_error(None),
    ]
    entries = CheckedNumbers(
        problem.y, true.y, size + problem.log2_roundoff, np.logaddexp2.reduce(costs), size
    )
    if entries.passed or problem.ranks.any():
        return entries
    return replace(entries, expected=_nearest(problem.y, _possible_values(true)))


def _cause_of_samples(problem: Problem, f: object, entries: CheckedNumbers) -> Cause:
    if isinstance(f, str):
        for formula, text in OTHER_FUNCTIONS.get(f, {}).items():
            if samples_against(problem, formula).passed:
                return Cause(Kind.SAMPLES, f"another function: {text}")
    narrower = precision.stored_narrower(entries, problem.format)
    if narrower and narrower[1] > 1 and samples_against(problem.in_format(narrower[0]), f).passed:
        text = (
            f"your samples of {label(f)} are numbers of {narrower[0].name}. Compute f in "
            f"{problem.format.name}"
        )
        return Cause(Kind.SAMPLES, f"a lower precision: {text}")
    wrong = entries.failures[np.argsort(-entries.log2_excess[entries.failures])]
    worst = wrong[0]
    return Cause(
        Kind.SAMPLES,
        f"{SAMPLES_ARE_WRONG} f = {label(f)}: {len(wrong)} differ ({entry_list(wrong)}), "
        f"by up to {size_text(entries.log2_error[worst])} at x = {short_text(problem.x[worst], 6)}, where "
        f"rounding explains {size_text(entries.log2_allowed[worst])}. Mend how f is computed there",
    )


def with_samples_judged(finding: Finding, problem: Problem, f: object) -> Finding:
    """Join a finding that was made against the samples with that on the samples against f."""
    entries = samples_against(problem, f)
    if entries.passed:
        note = f"{SAMPLES_ARE_RIGHT} {label(f)}, to within rounding"
        return finding._replace(notes=(*finding.notes, note))
    cause = _cause_of_samples(problem, f, entries)
    if not finding.entries.passed:
        return finding._replace(causes=(cause, *finding.causes))
    note = "the figures and rows of this report are those of the samples"
    summary = "the results are right for your samples, but the samples are wrong."
    return Finding(entries, summary, (cause,), notes=(note,))


def _report(finding: Finding, check: str, question: str, format: Format, arrays: list[Array]) -> Report:
    coarse = [array for array in arrays if array.is_evidently_coarse(format)]
    warnings = (print_warning(coarse, finding.entries, format),) if coarse else ()
    finding = finding._replace(warnings=warnings, layout=Layout(points=arrays[0].values))
    return report_on(finding, check, question, format, remedy="Print more digits")


def _on_points(points: Array, f: object, format: Format) -> tuple[list[tuple[Exact, ...]], CheckedNumbers]:
    """Return the values that f may have at each point, and entries with the allowance of a sample there.

    The points may repeat, which among nodes would ask for derivatives.
    """
    positions: dict[Exact, int] = {}
    for i, point in enumerate(points.values):
        positions.setdefault(point, i)
    blur = points.uncertainty and [points.uncertainty[i] for i in positions.values()]
    true = Problem(format, replace(points, values=list(positions), uncertainty=blur), None, f)
    rank = {point: j for j, point in enumerate(positions)}
    ranks = [rank[point] for point in points.values]
    choices = _possible_values(true)
    size = np.full(len(points), true.log2_sizes[-1])
    allowed = np.logaddexp2(true.log2_sampling_error, true.log2_sample_print_error(blur))[ranks]
    return [choices[j] for j in ranks], CheckedNumbers([], [], size + true.log2_roundoff, allowed, size)


def report_on_samples(points: Array, samples: Array, f: object, format: Format) -> Report:
    """Check finite samples of f that are the input of no other check."""
    choices, entries = _on_points(points, f, format)
    allowed = np.logaddexp2(entries.log2_allowed, samples.log2_uncertainty())
    entries = replace(
        entries, got=samples.values, expected=_nearest(samples.values, choices), log2_allowed=allowed
    )
    finding = Finding(entries, f"the samples are those of {label(f)}, to within rounding.")
    if not entries.passed:
        cause = _cause_of_samples(Problem(format, points, samples, None), f, entries)
        finding = Finding(entries, f"{len(entries.failures)} of {len(points)} samples are wrong.", (cause,))
    return _report(finding, "samples", f"f = {label(f)} at your points", format, [points, samples])


def report_on_errors(points: Array, values: Array, errors: Array, f: object, format: Format) -> Report:
    """Check that a code's errors are f - p, p - f or |f - p|, where p stands for its own values.

    The values have a check of their own. An error may be off by what a sample of f may be, by the print of
    the value and of itself, and by four roundoffs of the larger of the two.
    """
    choices, entries = _on_points(points, f, format)
    finite = [exact(0) if is_nonfinite(p) else p for p in values.values]
    differences = [[y - p for y in own] for own, p in zip(choices, finite)]
    rounding = np.maximum(log2s(finite), log2s([own[0] for own in differences])) + 2 - format.precision
    costs = [entries.log2_allowed, values.log2_uncertainty(), errors.log2_uncertainty(), rounding]
    entries = replace(entries, got=errors.values, log2_allowed=np.logaddexp2.reduce(costs))
    readings = (
        replace(entries, expected=_nearest(errors.values, [list(map(reading, own)) for own in differences]))
        for reading in (lambda d: d, lambda d: -d, lambda d: d if d.imag else abs(d))
    )
    entries = min(readings, key=lambda reading: len(reading.failures))
    count = "all" if entries.passed else f"{len(entries.failures)} of"
    verb = "are" if entries.passed else "are not"
    summary = f"{count} {len(points)} errors {verb} the differences between {label(f)} and your values."
    question = f"f - p, p - f or |f - p|, for f = {label(f)} and your own values of p"
    return _report(Finding(entries, summary), "pointwise errors", question, format, [points, values, errors])
