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

from mpinterp import InputError, PrecisionError
from mpinterp.toolkit import Segment, isolated, log2_modulus
from mpinterp.typing import Exact, FormatLike, FunctionLike, Interval, NumberLike, Numbers
from verification.arithmetic import times_powers
from verification.inputs.arrays import Array, log2s, stated_interval
from verification.inputs.blocks import read_columns
from verification.inputs.points import implied_interval
from verification.interpolation import conditioning, envelopes
from verification.interpolation.bases import BASES, MOST_NODES, BasisCheck
from verification.interpolation.causes import conventions, instability, search
from verification.interpolation.causes.failure import Failure
from verification.interpolation.check import InterpolantCheck
from verification.interpolation.problem import SAMPLE_ROUNDOFFS, Problem, label
from verification.interpolation.replays.matching import Matcher
from verification.interpolation.residuals import Resemblance, resemblance
from verification.interpolation.samples import with_samples_judged
from verification.reports.causes import without_causes
from verification.reports.entries import CheckedNumbers, Layout, log2_ratio, size_text
from verification.reports.report import Report
from verification.verdict import (
    CONCLUSIVE_BITS,
    Allowance,
    Diagnosis,
    Finding,
    Log2,
    UserTolerance,
    by_column,
    format_warnings,
    judge,
    passes,
    passes_at_once,
    report_on,
)

_TRIALS = 4


def _resampled(
    problem: Problem, truth: Sequence[Exact], moves: Sequence[Exact], relative: bool
) -> np.ndarray:
    """Estimate what moved nodes cost where f moves with them, or they repeat: twice the largest change in
    trials.
    """
    generator = random.Random(0)
    cost = np.full(problem.n, -np.inf)
    for trial in range(_TRIALS):
        signs = {node: generator.choice((-1, 1)) if trial else 1 for node in problem.x}
        moved = problem.coefficients(relative, [node + signs[node] * d for node, d in zip(problem.x, moves)])
        cost = np.maximum(cost, log2s([a - b for a, b in zip(moved, truth)]) + 1)
    return cost


def _log2_cost_of_moves(
    problem: Problem, truth: Sequence[Exact], node_moves: Sequence[Exact] | None, relative: bool
) -> np.ndarray:
    """Return how far each coefficient, in the nodes' own variable, moves within the print error of the
    inputs.
    """
    from_frame = -np.arange(problem.n) * problem.log2_scale
    of_samples = problem.log2_sample_print_error(None if relative else node_moves)
    if relative or problem.ranks.any():
        largest = np.maximum.accumulate(of_samples + problem.ranks * problem.log2_scale)
        cost = largest + problem.log2_weight_sums + from_frame
        return np.logaddexp2(cost, _resampled(problem, truth, node_moves, relative)) if node_moves else cost
    a = problem.relative_numbers(times_powers(truth, problem.frame.scale, 53))
    # The factor 2 on the nodes covers the terms of second order, while they stay 8 moves apart.
    of_nodes = 2 * np.exp2(log2s(node_moves or [mpq(0)] * problem.n) - problem.log2_scale)
    cost = conditioning.perturbation(problem.points, a, problem.relative_sizes(of_samples), of_nodes)
    return cost + problem.log2_sizes[-1] + from_frame


_MANY = 100  # nodes, from which the interval of Chebyshev roots hardly exceeds their own
_RELATIVE_LIMIT = 8  # roundoffs for each step, under accuracy="relative"
_ARGUMENT_ROUNDOFFS = 16  # by which f's argument may be off there, as in scaling and squaring
_LOG2_MATRIX_FUNCTION = math.log2(_ARGUMENT_ROUNDOFFS / SAMPLE_ROUNDOFFS)


@dataclass(eq=False)
class _CoefficientsCheck(InterpolantCheck):
    """The check of one column. `ratio`^k takes coefficient k from the nodes' variable to the user's."""

    segment: Segment | None
    scaled: bool
    relative: bool
    log2_sampling_factor: float = 0  # by which the errors of f may exceed those of a library's samples
    noun = "coefficient"
    log2_least_ratio = math.log2(0.5)  # the correctly rounded truth may reach it

    def __post_init__(self) -> None:
        super().__post_init__()
        self.ratio = self.segment.scale if self.scaled and self.segment else mpq(1)
        self.k = np.arange(self.problem.n)
        self.resemblance: Resemblance | None = None  # it is found with the allowance, in a bad order
        self.log2_to_user = self.k * log2_modulus(self.ratio)
        self.log2_from_frame = self.log2_to_user - self.k * self.problem.log2_scale

    def prefix(self, count: int) -> _CoefficientsCheck:
        return replace(self, problem=self.problem.prefix(count), got=self.got.prefix(count))

    @cached_property
    def truth(self) -> list[Exact]:
        """The true coefficients in the nodes' own variable."""
        # On the interval of Chebyshev roots, the work on the nodes is shared with the check of the norms.
        problem = self.problem
        interval = implied_interval(problem.x, None, problem.node_roundoff) if problem.n > _MANY else None
        return problem.coefficients(self.relative or self.tolerance.has_tolerance, interval=interval)

    @cached_property
    def reference(self) -> CheckedNumbers:
        problem = self.problem
        expected = times_powers(self.truth, self.ratio, problem.prec + problem.depth)
        if self.relative:
            size = np.maximum(log2s(expected), log2_modulus(problem.format.smallest_normal))
            for k in (k for k, a in enumerate(expected) if not a):  # a 0 is measured against what came before
                size[k] = size[k - 1] + self.log2_from_frame[1] if k else problem.log2_sizes[-1]
            unit = size + problem.log2_roundoff
        else:
            size = problem.log2_sizes[-1] + self.log2_from_frame
            unit = (
                problem.log2_roundoff + problem.log2_sizes + problem.log2_weight_sums + self.log2_from_frame
            )
        return CheckedNumbers.of(self.got.values, expected, unit, size)

    def replayed_ratios(self) -> Iterator[np.ndarray]:
        return envelopes.of_coefficients(
            self.problem, self.truth, self.reference.log2_unit - self.log2_to_user
        )

    def log2_sampling_error(self) -> Log2:
        if self.relative:
            return -math.inf
        of_a_sample = self.problem.log2_sampling_error + self.log2_sampling_factor
        return of_a_sample + self.problem.log2_weight_sums + self.log2_from_frame

    @property
    def is_mapped(self) -> bool:
        """Whether the code has mapped its nodes to [-2, 2], and so has rounded them again."""
        moved = self.ratio != 1 or self.problem.frame.centre != 0
        return self.scaled and moved and not self.tolerance.has_tolerance

    @property
    def has_inexact_inputs(self) -> bool:
        return bool(self.printed) or self.is_mapped

    def log2_print_error(self) -> np.ndarray:
        problem = self.problem
        moves = problem.nodes.uncertainty
        if self.is_mapped:
            rounding = 2 * problem.format.ulp(max(problem.frame.a, problem.frame.b, key=log2_modulus))
            moves = [d + rounding for d in moves or [0] * problem.n]
        cost = _log2_cost_of_moves(problem, self.truth, moves, self.relative) + self.log2_to_user
        return np.logaddexp2(cost, self.got.log2_uncertainty(problem.n))

    def allowances(self, log2_print: Log2) -> Iterator[Allowance]:
        if self.relative:
            by_steps = self.reference.log2_unit + np.log2(_RELATIVE_LIMIT * (self.k + 2))
            yield Allowance.fixed(by_steps, log2_print)
            yield Allowance.fixed(by_steps, log2_print, self._log2_conditioning_of_f())
        elif self.problem.is_well_ordered:
            yield from super().allowances(log2_print)
        else:
            allowance = self._in_a_bad_order(log2_print)
            yield allowance
            if np.max(log2_print) > -np.inf:  # a coarse print spoils the residuals of any code
                for other in super().allowances(log2_print):
                    yield allowance._replace(log2_full=np.maximum(allowance.log2_full, other.log2_full))

    def _log2_conditioning_of_f(self) -> np.ndarray:
        """Return how far the coefficients move when all of f's arguments are off by a few roundoffs."""
        problem = self.problem
        if problem.f is not None:
            shift = max(problem.x, key=log2_modulus) * problem.format.unit_roundoff * _ARGUMENT_ROUNDOFFS
            most = self.reference.log2_size + problem.log2_roundoff / 2  # a jump excuses nothing
            for sign in (1, -1):
                with suppress(InputError):  # f may end at an outer node
                    moved = problem.coefficients(True, [x + sign * shift for x in problem.x])
                    change = log2s([a - b for a, b in zip(moved, self.truth)]) + self.log2_to_user
                    return np.minimum(change, most)
        return np.full(problem.n, -np.inf)

    def _in_a_bad_order(self, log2_print: Log2) -> Allowance:
        """Return the allowance for nodes in a bad order.

        Recurrences are unstable here, so they count only for a code whose residuals are like theirs.
        """
        entries = self.reference
        log2_sampling = self.log2_sampling_error()
        log2_given = np.logaddexp2(log2_sampling, log2_print)
        ratios = log2_ratio(entries.log2_error, entries.log2_unit)
        ratios[entries.log2_error <= log2_given] = -np.inf
        padded = [*entries.got[: self.problem.n], *[math.nan] * (self.problem.n - len(entries.got))]
        got = times_powers(padded, 1 / self.ratio, self.problem.prec)
        like = resemblance(self.problem, got, self.truth, entries.log2_unit - self.log2_to_user, ratios)
        self.resemblance = like
        full = np.logaddexp2(entries.log2_unit + like.log2_most, log2_given)
        if np.max(log2_print) == -np.inf:
            excess = like.log2_excess
            missing = np.flatnonzero((excess > 0) & (entries.log2_error[: len(excess)] > -np.inf))
            full[missing] = np.minimum(full[missing], entries.log2_error[missing] - excess[missing])
        usual = Allowance.with_margin(entries.log2_unit + like.log2_envelope, log2_sampling, log2_print)
        return Allowance(np.minimum(usual.log2_strict, full), full)

    def doubt(self) -> str:
        """Say so if coefficients that pass in a bad order still give a polynomial far from the samples."""
        if self.resemblance is None:
            return ""
        residuals = self.resemblance.residuals.log2_sizes
        missed = (residuals + self.problem.ranks[: len(residuals)] * self.problem.log2_scale).max()
        if missed > self.problem.log2_sizes[-1] - CONCLUSIVE_BITS:
            return f"their polynomial misses the samples by {size_text(missed)}"
        return ""

    def diagnose(self, entries: CheckedNumbers) -> Diagnosis:
        failure = Failure(self.problem, entries, ratio=self.ratio, blur=self.log2_hidden_by_print())
        other_conventions = conventions.of_coefficients(failure, self.segment, self.scaled)
        plain = replace(self, relative=False, tolerance=UserTolerance())
        passes_plainly = partial(passes, plain) if self.relative else None
        diagnosis = search.diagnose(failure, other_conventions, self.passes_in, passes_plainly)
        if not diagnosis.causes and self.resemblance and self.resemblance.looks_correct:
            far = entries.log2_error > entries.log2_unit + envelopes.log2_stability_limit(self.k)
            if (far & (entries.log2_error < np.inf)).any():
                return Diagnosis((instability.order(failure),))
        return diagnosis


def _judged(check: _CoefficientsCheck) -> Finding:
    """Judge the coefficients as far as the print of the nodes tells them apart."""
    problem = check.problem
    count = problem.n
    is_hermite = problem.f is not None and check.relative
    if check.has_inexact_inputs:
        collide = problem.ranks.any() and problem.distinguishable < problem.n and not is_hermite
        if collide or not (check.relative or problem.is_well_ordered) or not passes_at_once(check):
            count = problem.n if is_hermite else problem.distinguishable
            whole = check.got
            check = (check.prefix(count) if count < problem.n else check).placed_at_jumps()
    finding = judge(check)
    if finding.entries.passed:
        finding = finding._replace(doubt=check.doubt())
    if count == problem.n:
        return finding
    warning = f"only the first {count} of {problem.n} could be checked: later printed nodes run together"
    entries = finding.entries.with_unchecked(whole.values, problem.n)
    summary = finding.summary
    if finding.entries.passed and not entries.passed:
        summary = "some of the coefficients are NaN, infinite or missing."
    return finding._replace(entries=entries, summary=summary, warnings=(*finding.warnings, warning))


def _as_from_f_itself(check: _CoefficientsCheck, f: FunctionLike) -> Finding | None:
    """Return a pass for a stable method that takes no samples, such as Opitz's: f of a bidiagonal matrix."""
    problem = Problem(check.format, check.problem.nodes, None, f)
    by_norm = replace(check, problem=problem, log2_sampling_factor=_LOG2_MATRIX_FUNCTION)
    with suppress(InputError, PrecisionError), without_causes():
        if problem.is_well_ordered:
            entries = by_norm.reference.allowing(next(by_norm.allowances(-math.inf)).log2_full)
            if entries.passed:
                summary = f"the coefficients are as accurate as f of a matrix gives them in {check.format}."
                return Finding(entries, summary)
        finding = judge(replace(check, problem=problem, relative=True))
        if finding.entries.passed:
            return finding._replace(
                summary=f"each coefficient is accurate to its own size in {check.format}."
            )
    return None


def _noise_note(entries: CheckedNumbers) -> tuple[str, ...]:
    """Return a note on coefficients that have no correct digit of their own.

    Coefficients that have decayed to the rounding of the samples pass without any correct digit.
    """
    noise = np.flatnonzero(
        (entries.log2_error > log2s(entries.expected) - math.log2(10)) & (entries.log2_unit < np.inf)
    )
    if not len(noise):
        return ()
    return (
        f"{len(noise)} of the coefficients, the first at index {noise[0]}, have no correct digit of "
        "their own. That is normal: they are as small as the samples' rounding errors, and do not "
        'harm the values. If you need each accurate in itself, check with accuracy="relative"',
    )


def _finding(check: _CoefficientsCheck, f: FunctionLike | None) -> Finding:
    problem = check.problem
    finding = _judged(check)
    is_plain = not (check.relative or check.tolerance.is_given or check.printed)
    if f is not None and is_plain and not (finding.entries.passed or finding.is_bug):
        finding = _as_from_f_itself(check, f) or finding
    if finding.entries.passed and not check.relative:
        finding = finding._replace(notes=_noise_note(finding.entries))
    if problem.samples is not None and f is not None:
        finding = with_samples_judged(finding, problem, f)
    x = check.segment.to_unit(problem.x) if check.scaled and check.segment else problem.x
    return finding._replace(
        warnings=(*finding.warnings, *format_warnings(check.got, problem.format)),
        matcher=None if finding.warnings else Matcher(problem.format, check.got.values, x, problem.y),
        layout=Layout(scale="each coefficient's own size") if check.relative else Layout(),
    )


def _in_another_basis(
    problems: list[Problem],
    results: list[Array],
    tolerance: UserTolerance,
    basis: str,
    segment: Segment | None,
    f: FunctionLike | None,
) -> Report:
    """Check Chebyshev or power coefficients."""
    problem = problems[0]
    if problem.ranks.any():
        raise InputError(f"{BASES[basis]} coefficients can be checked only on distinct nodes")
    if problem.n > MOST_NODES[basis]:
        raise InputError(f"{BASES[basis]} coefficients can be checked on at most {MOST_NODES[basis]:,} nodes")
    if segment is None and basis == "chebyshev" and problem.n > 1:
        raise InputError("Chebyshev coefficients need an interval, and these nodes span none; pass interval=")
    problem.require_distinguishable()

    def finding_of(check: BasisCheck) -> Finding:
        finding = judge(check)
        if check.problem.samples is not None and f is not None:
            finding = with_samples_judged(finding, check.problem, f)
        scale = "the largest sample" if basis == "chebyshev" else "the largest term"
        return finding._replace(
            warnings=(*finding.warnings, *format_warnings(check.got, check.format)),
            layout=Layout(scale=scale),
        )

    checks = [
        BasisCheck(own, got, tolerance, basis, segment or problem.frame)
        for own, got in zip(problems, results)
    ]
    question = problem.question + (
        f", in Chebyshev polynomials on {segment}" if basis == "chebyshev" else ", in powers of x"
    )
    remedy = "Check the code on Chebyshev nodes, on fewer nodes, or in a wider format"
    return report_on(
        by_column(finding_of, checks),
        "coefficients",
        question,
        problem.format,
        is_conclusive=tolerance.is_given,
        remedy=remedy,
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
    basis: str = "newton",
) -> Report:
    """Check your code's coefficients against the exact ones, and against good codes' errors.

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
        The interval for `scaled`, or of the Chebyshev polynomials. The default is the one that the nodes
        imply.
    derivatives
        Whether the sample at a node's r-th repeat is the r-th derivative there.
    accuracy
        "conditioned" asks for what good codes reach from rounded samples. "relative" asks that each
        coefficient be accurate against its own size.
    limit
        Your own limit on error / (unit roundoff * condition scale), in place of the replays.
    rtol, atol
        Your own tolerance, atol + rtol * |true value|, in place of the whole allowance.
    basis
        "newton"; "chebyshev", for p = sum c[k] T_k with no term halved; or "monomial", the lowest power
        first.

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
    if not isinstance(basis, str) or basis not in BASES:
        raise InputError(f'basis must be "newton", "chebyshev" or "monomial", not {basis!r}')
    tolerance = UserTolerance(limit, rtol, atol)
    relative = accuracy == "relative"
    if basis != "newton" and (scaled or relative or derivatives):
        raise InputError(
            'scaled=True, derivatives=True and accuracy="relative" are for Newton coefficients only'
        )
    inputs = {"node": nodes, "sample": samples}
    format, columns = read_columns(format, {"coefficient": coefficients}, inputs)
    problems = [Problem(format, column["node"], column.get("sample"), f, derivatives) for column in columns]
    problem = problems[0]
    segment = implied_interval(problem.x, stated_interval(nodes, interval), problem.node_roundoff)
    if basis != "newton":
        return _in_another_basis(
            problems, [column["coefficient"] for column in columns], tolerance, basis, segment, f
        )
    if scaled and segment is None and problem.n > 1:
        raise InputError("scaled coefficients need an interval, and these nodes span none; pass interval=")
    checks = [
        _CoefficientsCheck(own, column["coefficient"], tolerance, segment, scaled, relative)
        for own, column in zip(problems, columns)
    ]
    finding = by_column(partial(_finding, f=f), checks)
    question = problem.question
    if relative:
        source = f"f = {label(f)} itself" if samples is None else "these samples"
        question = f"the exact divided differences of {source} on your nodes, each to its own size"
    if scaled and segment:
        question += f"; scaled from {segment} to [-2, 2]"
    return report_on(finding, "coefficients", question, format, is_conclusive=tolerance.is_given)
