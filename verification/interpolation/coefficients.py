"""The check of Newton coefficients."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from gmpy2 import mpq

from mpinterp import Format, InputError, PrecisionError
from mpinterp.toolkit import Segment, isolated, log2_modulus
from mpinterp.typing import Exact, FormatLike, FunctionLike, Interval, NumberLike, Numbers
from verification.arithmetic import times_powers
from verification.inputs.arrays import log2s, stated_interval
from verification.inputs.blocks import read_columns
from verification.inputs.points import implied_interval
from verification.interpolation import conditioning, envelopes
from verification.interpolation.causes import conventions, instability
from verification.interpolation.causes.failure import Failure
from verification.interpolation.check import Check, with_samples_judged
from verification.interpolation.judging import Examiner
from verification.interpolation.problem import SAMPLE_ROUNDOFFS, Problem, label
from verification.interpolation.replays.matching import Matcher
from verification.interpolation.residuals import resemblance
from verification.reports.causes import without_causes
from verification.reports.entries import CheckedNumbers, log_ratio, size_text
from verification.reports.report import Report
from verification.verdict import (
    CONCLUSIVE_BITS,
    Finding,
    Margins,
    UserTolerance,
    by_column,
    conclude,
    format_warnings,
    print_warning,
)

_TRIALS = 4


def _resampled(problem: Problem, truth: Sequence[Exact], blur: Sequence[Exact], relative: bool) -> np.ndarray:
    """Where f moves with its nodes, or nodes repeat: twice the largest change in a few trials."""
    generator = random.Random(0)
    cost = np.full(problem.n, -np.inf)
    for trial in range(_TRIALS):
        signs = {node: generator.choice((-1, 1)) if trial else 1 for node in problem.x}
        moved = problem.coefficients(relative, [node + signs[node] * d for node, d in zip(problem.x, blur)])
        cost = np.maximum(cost, log2s([a - b for a, b in zip(moved, truth)]) + 1)
    return cost


def cost_of_blur(
    problem: Problem, truth: Sequence[Exact], node_blur: Sequence[Exact] | None, relative: bool
) -> np.ndarray:
    """log2 of how far each coefficient, in the nodes' own variable, moves within the blur of the inputs."""
    from_frame = -np.arange(problem.n) * problem.log_scale
    sample_blur = problem.sample_blur(None if relative else node_blur)
    if relative or problem.ranks.any():
        largest = np.maximum.accumulate(sample_blur + problem.ranks * problem.log_scale)
        cost = largest + problem.weight_sums + from_frame
        return np.logaddexp2(cost, _resampled(problem, truth, node_blur, relative)) if node_blur else cost
    a = problem.relative_numbers(times_powers(truth, problem.frame.scale, 53))
    # The factor 2 on the nodes covers the terms of second order, while they stay 8 blurs apart.
    of_nodes = 2 * np.exp2(log2s(node_blur or [mpq(0)] * problem.n) - problem.log_scale)
    cost = conditioning.perturbation(problem.points, a, problem.relative_sizes(sample_blur), of_nodes)
    return cost + problem.sizes[-1] + from_frame


_FLOOR = math.log2(0.5)  # the envelope's least ratio: the correctly rounded truth may reach it
_RELATIVE_LIMIT = 8  # roundoffs for each step, under accuracy="relative"
_ARGUMENT_ROUNDOFFS = 16  # by which f's argument may be off there, as in scaling and squaring
_MATRIX_FUNCTION = math.log2(_ARGUMENT_ROUNDOFFS / SAMPLE_ROUNDOFFS)


@dataclass(eq=False)
class _Coefficients(Check):
    """`ratio`^k takes coefficient k from the nodes' variable to the one that the user's are in."""

    segment: Segment | None
    scaled: bool
    relative: bool

    def __post_init__(self) -> None:
        self.ratio = self.segment.scale if self.scaled and self.segment else mpq(1)
        self.k = np.arange(self.problem.n)
        self.to_user = self.k * log2_modulus(self.ratio)
        self.from_frame = self.to_user - self.k * self.problem.log_scale

    def prefix(self, count: int) -> _Coefficients:
        return replace(self, problem=self.problem.prefix(count), got=self.got.prefix(count))

    @property
    def floor(self) -> float:
        return _FLOOR

    @property
    def is_by_replay(self) -> bool:
        return not (self.relative or self.tolerance.is_given)

    def envelopes(self) -> Iterator[np.ndarray]:
        return envelopes.of_coefficients(self.problem, self.truth, self.entries.unit - self.to_user)

    @cached_property
    def truth(self) -> list[Exact]:
        return self.problem.coefficients(self.relative or self.tolerance.has_tolerance)

    @cached_property
    def entries(self) -> CheckedNumbers:
        """Under the user's own demand, or else under the limit for relative accuracy."""
        problem = self.problem
        expected = times_powers(self.truth, self.ratio, problem.prec + problem.depth)
        if self.relative:
            size = np.maximum(log2s(expected), log2_modulus(problem.format.smallest_normal))
            for k in (k for k, a in enumerate(expected) if not a):  # a 0 is measured against what came before
                size[k] = size[k - 1] + self.from_frame[1] if k else problem.sizes[-1]
            unit = size + problem.roundoff
        else:
            size = problem.sizes[-1] + self.from_frame
            unit = problem.roundoff + problem.sizes + problem.weight_sums + self.from_frame
        allowed = self.tolerance.allowed(expected, unit, _RELATIVE_LIMIT * (self.k + 2))
        return CheckedNumbers(self.got.values, expected, unit, allowed, size)

    @property
    def sampling(self) -> np.ndarray:
        if self.relative or self.tolerance.has_tolerance:
            return np.full(self.problem.n, -np.inf)
        return self.problem.sampling_error + self.problem.weight_sums + self.from_frame

    def cost_of_print(self) -> np.ndarray:
        """What the print of each column hides, and what a code's own map to [-2, 2] may cost."""
        problem = self.problem
        blur = problem.nodes.uncertainty
        if self.is_mapped:
            rounding = 2 * problem.format.ulp(max(problem.frame.a, problem.frame.b, key=log2_modulus))
            blur = [d + rounding for d in blur or [0] * problem.n]
        cost = cost_of_blur(problem, self.truth, blur, self.relative) + self.to_user
        return np.logaddexp2(cost, self.got.log_uncertainty(problem.n))

    @property
    def is_mapped(self) -> bool:
        moved = self.ratio != 1 or self.problem.frame.centre != 0
        return self.scaled and moved and not self.tolerance.has_tolerance

    def _conditioning_of_f(self) -> np.ndarray:
        """How far the coefficients move when all of f's arguments are off by a few roundoffs."""
        problem = self.problem
        shift = max(problem.x, key=log2_modulus) * problem.format.unit_roundoff * _ARGUMENT_ROUNDOFFS
        for sign in (1, -1) if problem.f is not None and not self.tolerance.is_given else ():
            with suppress(InputError):  # f may end at an outer node
                moved = problem.coefficients(True, [x + sign * shift for x in problem.x])
                change = log2s([a - b for a, b in zip(moved, self.truth)]) + self.to_user
                return np.minimum(change, self.entries.size + problem.roundoff / 2)  # a jump excuses nothing
        return np.full(problem.n, -np.inf)

    def passes_in(self, format: Format) -> bool:
        other = self.on(self.problem.in_format(format))
        return other.is_clear() or (not self.relative and other.margins().whole.passed)

    def _passes_plainly(self) -> bool:
        plain = replace(self, relative=False, tolerance=UserTolerance())
        return plain.margins(plain.cost_of_print()).whole.passed

    def _examiner(self, blurred: bool) -> Examiner:
        blur = self.got.log_uncertainty(self.problem.n) if blurred and self.got.uncertainty else None
        case = Failure(self.problem, self.entries, ratio=self.ratio, blur=blur)
        other_conventions = partial(conventions.of_coefficients, segment=self.segment, scaled=self.scaled)
        return Examiner(
            case, other_conventions, self.passes_in, self._passes_plainly if self.relative else None
        )

    def _in_a_bad_order(self, examiner: Examiner, printing: np.ndarray, blurred: bool) -> Finding:
        """Replays are unstable here, so they excuse only a code whose residuals are like theirs."""
        problem = self.problem
        entries = self.entries
        got = times_powers(examiner.case.got(self.k), 1 / self.ratio, problem.prec)
        excused = entries.error <= np.logaddexp2(self.sampling, printing)
        ratios = np.where(excused, -np.inf, log_ratio(entries.error, entries.unit))
        like = resemblance(problem, got, self.truth, entries.unit - self.to_user, ratios)
        count = len(like.excess)
        margins = Margins(entries, like.envelope, self.sampling, printing)
        whole = entries.allowing(entries.unit + like.most).also_allowing(self.sampling, printing)
        if blurred and not whole.passed:  # a coarse print spoils the residuals of any code
            whole = self.margins(printing).whole
        elif not blurred:
            convicted = np.flatnonzero((like.excess > 0) & (entries.error[:count] > -np.inf))
            allowed = whole.allowed.copy()
            allowed[convicted] = np.minimum(
                allowed[convicted], entries.error[convicted] - like.excess[convicted]
            )
            whole = whole.allowing(allowed)
        if whole.passed:
            finding = examiner.by_margins(margins, whole)
            missed = like.residuals.sizes + problem.ranks[:count] * problem.log_scale
            if finding.entries.passed and missed.max() > problem.sizes[-1] - CONCLUSIVE_BITS:
                return finding._replace(
                    doubt=f"their polynomial misses the samples by {size_text(missed.max())}"
                )
            return finding
        finding = examiner.failure(whole, "They are less accurate than the data allow.")
        far = entries.error > entries.unit + envelopes.far_worse_than_the_data_allow(self.k)
        if like.looks_correct and not finding.causes and (far & (entries.error < np.inf)).any():
            return Finding(
                whole, finding.summary, (instability.order(replace(examiner.case, entries=whole)),)
            )
        return finding

    def finding(self, blurred: bool) -> Finding:
        printing = self.cost_of_print() if blurred else np.full(self.problem.n, -np.inf)
        examiner = self._examiner(blurred)
        if not self.is_by_replay:
            entries = self.entries.also_allowing(self.sampling, printing)
            if self.tolerance.is_given:
                return examiner.by_demand(entries)
            if not entries.passed:
                entries = entries.also_allowing(self._conditioning_of_f())
            return examiner.by_demand(entries, "the relative accuracy that rounding allows")
        if not self.problem.is_well_ordered:
            return self._in_a_bad_order(examiner, printing, blurred)
        return examiner.by_margins(self.margins(printing))


def _judged(check: _Coefficients) -> tuple[Finding, list[str]]:
    """Strictly at first. Only a code that fails so is allowed the cost of its print or its map."""
    problem = check.problem
    whole = check.got
    printed = [array for array in (*problem.arrays, whole) if array.uncertainty]
    hermite = problem.f is not None and check.relative
    collide = problem.ranks.any() and problem.distinguishable < problem.n and not hermite
    strict_suffices = not collide and check.is_clear() and (problem.is_well_ordered or check.relative)
    if not (printed or check.is_mapped) or strict_suffices:
        return check.finding(blurred=False), []
    count = problem.n if hermite else problem.distinguishable
    finding = (check.prefix(count) if count < problem.n else check).placed_at_jumps().finding(blurred=True)
    warnings = [print_warning(printed, finding.entries, problem.format)] if printed else []
    if count < problem.n:
        warnings.append(
            f"only the first {count} of {problem.n} could be checked: later printed nodes run together"
        )
        finding = finding._replace(entries=finding.entries.with_unchecked(whole.values, problem.n))
    return finding, warnings


def _as_from_f_itself(check: _Coefficients, f: FunctionLike) -> Finding | None:
    """A pass for a method that needs no samples, as Opitz's: the first column of f of a bidiagonal matrix."""
    problem = Problem(check.problem.format, check.problem.nodes, None, f)
    by_norm, by_entry = (
        replace(check, problem=problem, relative=r, tolerance=UserTolerance()) for r in (False, True)
    )
    with suppress(InputError, PrecisionError), without_causes():
        entries = Margins(by_norm.entries, _FLOOR, by_norm.sampling + _MATRIX_FUNCTION).whole
        if entries.passed and problem.is_well_ordered:
            return Finding(entries, "They are as accurate as a function of a matrix gives them.")
        if (finding := by_entry.finding(blurred=False)).entries.passed:
            return finding._replace(summary="Each is accurate against its own size.")
    return None


def _noise_note(entries: CheckedNumbers) -> tuple[str, ...]:
    """Coefficients that have decayed to the rounding of the samples pass without any correct digit."""
    noise = np.flatnonzero(
        (entries.error > log2s(entries.expected) - math.log2(10)) & (entries.unit < np.inf)
    )
    if not len(noise):
        return ()
    return (
        f"{len(noise)} of the coefficients, the first at index {noise[0]}, have no correct digit of "
        "their own. That is normal: they are as small as the samples' rounding errors, and do not "
        'harm the values. If you need each accurate in itself, check with accuracy="relative"',
    )


def _finding(check: _Coefficients, f: FunctionLike | None) -> Finding:
    problem = check.problem
    finding, warnings = _judged(check)
    if f is not None and check.is_by_replay and not (finding.entries.passed or warnings or finding.is_bug):
        finding = _as_from_f_itself(check, f) or finding
    if finding.entries.passed and not check.relative:
        finding = finding._replace(notes=_noise_note(finding.entries))
    if problem.samples is not None and f is not None:
        finding = with_samples_judged(finding, problem, f)
    x = check.segment.to_unit(problem.x) if check.scaled and check.segment else problem.x
    return finding._replace(
        warnings=(*warnings, *format_warnings(check.got, problem.format)),
        matcher=None if warnings else Matcher(problem.format, check.got.values, x, problem.y),
    )


@isolated
def check_coefficients(
    nodes: Numbers,
    coefficients: Numbers,
    *,
    samples: Numbers | None = None,
    f: FunctionLike | None = None,
    format: FormatLike | None = None,
    scaled: bool = False,
    interval: Interval | None = None,
    derivatives: bool = False,
    accuracy: str = "conditioned",
    limit: NumberLike | None = None,
    rtol: NumberLike | None = None,
    atol: NumberLike | None = None,
) -> Report:
    """Check your code's Newton coefficients against the exact ones, and against good codes' errors.

    Parameters
    ----------
    nodes
        The nodes as your code holds them, after any rounding.
    coefficients
        What your code computed. NaN, infinity or a wrong length is a failure, not an error.
    samples
        The data at the nodes. The coefficients are judged against the exact ones for these. With m
        columns of them, `coefficients` has m columns too, and the report names the column.
    f
        The function, as `mpinterp.interpolate` takes it. Alone, it allows for the rounding of your
        samples. Together with `samples`, those are judged against f first.
    format
        Your code's format, such as "binary32". The default is the coefficients' dtype.
    scaled
        Whether the coefficients are in the variable that maps `interval` to [-2, 2].
    interval
        The interval for `scaled`. The default is the one that the nodes imply.
    derivatives
        Whether the sample at a node's r-th repeat is the r-th derivative there.
    accuracy
        "conditioned" asks for what good codes reach from rounded samples. "relative" asks that each
        coefficient be accurate against its own size.
    limit
        Your own limit on error / (unit roundoff * condition scale), in place of the replays.
    rtol, atol
        Your own tolerance, atol + rtol * |true value|, in place of the whole allowance.

    Returns
    -------
    Report
        The verdict, with its cause where one can be shown.

    Raises
    ------
    InputError
        If the nodes, the samples, f or an option are unusable.

    Examples
    --------
    >>> check_coefficients([0.0, 1.0, 2.0], [1.0, 1.0, 0.5], samples=[1.0, 2.0, 4.0]).passed
    True
    """
    if accuracy not in ("conditioned", "relative"):
        raise InputError(f'accuracy must be "conditioned" or "relative", not {accuracy!r}')
    tolerance = UserTolerance(limit, rtol, atol)
    relative = accuracy == "relative"
    inputs = {"node": nodes, "sample": samples}
    format, columns = read_columns(format, {"coefficient": coefficients}, inputs)
    problems = [Problem(format, column["node"], column.get("sample"), f, derivatives) for column in columns]
    problem = problems[0]
    segment = implied_interval(problem.x, stated_interval(nodes, interval), problem.node_roundoff)
    if scaled and segment is None and problem.n > 1:
        raise InputError("scaled coefficients need an interval, and these nodes span none; pass interval=")
    checks = [
        _Coefficients(own, column["coefficient"], tolerance, segment, scaled, relative)
        for own, column in zip(problems, columns)
    ]
    finding = by_column(partial(_finding, f=f), checks)
    question = problem.question
    if relative:
        source = f"f = {label(f)} itself" if samples is None else "these samples"
        question = f"the relative error of each divided difference of {source}, on your nodes"
    if scaled and segment:
        question += f"; scaled from {segment} to [-2, 2]"
    return conclude("coefficients", question, format, finding, own_demand=tolerance.is_given)
