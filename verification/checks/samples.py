"""The check of a code's own samples against f."""

import numpy as np

from mpinterp.toolkit import short_text
from verification.allowances.entries import CheckedNumbers
from verification.diagnosis.case import Cause, entry_list
from verification.diagnosis.kinds import Kind
from verification.inputs.problem import Problem, label
from verification.reports.sizes import size_text
from verification.reports.verdict import Finding


def with_samples_judged(finding: Finding, problem: Problem, f: object) -> Finding:
    """A finding that was made against the samples, joined with that on the samples against f."""
    exact = Problem(problem.format, problem.nodes, None, f)
    to_derivative = -problem.ranks * problem.log_scale
    size = exact.sizes[-1] + to_derivative
    allowed = [exact.sampling_error + to_derivative, exact.sample_blur(problem.nodes.uncertainty)]
    allowed.append(problem.sample_blur(None))
    entries = CheckedNumbers(problem.y, exact.y, size + problem.roundoff, np.logaddexp2.reduce(allowed), size)
    if entries.passed:
        return finding._replace(
            notes=(*finding.notes, f"your samples are those of {label(f)}, to within rounding")
        )
    wrong = entries.failures[np.argsort(-entries.excess[entries.failures])]
    worst = wrong[0]
    cause = Cause(
        Kind.SAMPLES,
        f"your samples are not those of f = {label(f)}: {len(wrong)} differ ({entry_list(wrong)}), "
        f"by up to {size_text(entries.error[worst])} at x = {short_text(problem.x[worst], 6)}, where "
        f"rounding explains {size_text(entries.allowed[worst])}. Mend how f is computed there",
    )
    if not finding.entries.passed:
        return finding._replace(causes=(cause, *finding.causes))
    note = "the figures and rows of this report are those of the samples"
    return Finding(
        entries, "They are right for your samples, but the samples are wrong.", (cause,), notes=(note,)
    )
