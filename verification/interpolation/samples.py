"""The checks of a code's samples of f, and of its errors f - p at single points."""

from dataclasses import replace

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import exact, is_nonfinite, log2_modulus, short_text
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
    blur = problem.nodes.uncertainty
    if entries.passed or not blur or problem.ranks.any():
        return entries
    expected = list(true.y)
    shifts = {j: blur[j] / 2**20 for j in entries.failures.tolist() if blur[j]}
    for _, beside in true.moved_samples(shifts) if shifts else ():
        for j, y in zip(shifts, beside):
            expected[j] = min(expected[j], y, key=lambda value: log2_modulus(problem.y[j] - value))
    return replace(entries, expected=expected)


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


def _at_distinct_points(
    points: Array, samples: Array, f: object, format: Format
) -> tuple[Problem, CheckedNumbers]:
    """Compare samples with f at points that may repeat. Repeats do not stand for derivatives here."""
    problem = Problem(format, points, samples, None)
    if not problem.ranks.any():
        return problem, samples_against(problem, f)
    parts = [
        samples_against(Problem(format, points.entry(i), samples.entry(i), None), f)
        for i in range(len(points))
    ]
    entries = CheckedNumbers.joined(parts)
    return problem, replace(entries, log2_size=np.full(len(points), entries.log2_size.max()))


def report_on_samples(points: Array, samples: Array, f: object, format: Format) -> Report:
    """Check finite samples of f that are the input of no other check."""
    problem, entries = _at_distinct_points(points, samples, f, format)
    finding = Finding(entries, f"the samples are those of {label(f)}, to within rounding.")
    if not entries.passed:
        summary = f"{len(entries.failures)} of {len(points)} samples are wrong."
        finding = Finding(entries, summary, (_cause_of_samples(problem, f, entries),))
    return _report(finding, "samples", f"f = {label(f)} at your points", format, [points, samples])


def report_on_errors(points: Array, values: Array, errors: Array, f: object, format: Format) -> Report:
    """Check that a code's errors are f - p, p - f or |f - p|, where p stands for its own values.

    The values have a check of their own. An error may be off by what a sample of f may be, by the print of
    the value and of itself, and by one rounding of each.
    """
    finite = [exact(0) if is_nonfinite(p) else p for p in values.values]
    samples = _at_distinct_points(points, Array(finite), f, format)[1]
    implied = [
        [exact(0) if is_nonfinite(e) else p + sign * e for p, e in zip(finite, errors.values)]
        for sign in (1, -1)
    ]
    nearer = [
        min(pair, key=lambda z: log2_modulus(z - y)) for y, pair in zip(samples.expected, zip(*implied))
    ]
    samples = _at_distinct_points(points, Array(nearer), f, format)[1]  # at a jump, on the side that fits
    differences = [y - p for y, p in zip(samples.expected, finite)]
    costs = [samples.log2_allowed, values.log2_uncertainty(), errors.log2_uncertainty()]
    allowed = np.logaddexp2.reduce(
        [*costs, np.maximum(log2s(finite), log2s(differences)) + 2 - format.precision]
    )
    readings = [differences, [-d for d in differences], [d if d.imag else abs(d) for d in differences]]
    entries = min(
        (
            CheckedNumbers(errors.values, expected, samples.log2_unit, allowed, samples.log2_size)
            for expected in readings
        ),
        key=lambda entries: len(entries.failures),
    )
    count = "all" if entries.passed else f"{len(entries.failures)} of"
    verb = "are" if entries.passed else "are not"
    summary = f"{count} {len(points)} errors {verb} the differences between {label(f)} and your values."
    question = f"f - p, p - f or |f - p|, for f = {label(f)} and your own values of p"
    return _report(Finding(entries, summary), "pointwise errors", question, format, [points, values, errors])
