"""The search for the one cause that reproduces a failure, and the evidence where none does."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import chain

import numpy as np

from mpinterp import Format, InputError
from mpinterp.toolkit import is_nonfinite
from verification.allowances.residuals import ResidualBench, Residuals
from verification.diagnosis import (
    derivatives,
    instability,
    integers,
    lengths,
    misplaced,
    nodes,
    precision,
    samples,
    slips,
)
from verification.diagnosis.case import Case, Cause, Fit, Suspect, alternatives, entry_list
from verification.diagnosis.kinds import Kind
from verification.inputs.scaling import times_powers
from verification.reports.sizes import size_text

_BETTER = 3  # bits by which a later suspect must beat an earlier one
_THIN = 2  # so few wrong entries can fit faults of different kinds equally well
_AMPLE = 20  # bits of gain with which a fitted model is as good as any other
_COINCIDING = 3  # nodes
_SEEN_IN_ONE_NUMBER = (Kind.LOWER_PRECISION, Kind.UNSTABLE, Kind.INTEGER)
_WANTED: ContextVar[bool] = ContextVar("causes are wanted", default=True)


@contextmanager
def with_causes_wanted(are_wanted: bool = True) -> Iterator[None]:
    """Whether this thread searches for causes, which takes most of a failing check's time."""
    token = _WANTED.set(are_wanted)
    try:
        yield
    finally:
        _WANTED.reset(token)


without_causes = partial(with_causes_wanted, False)


def are_causes_wanted() -> bool:
    return _WANTED.get()


def _runnable(suspects: Iterable[Suspect]) -> Iterator[Suspect]:
    """A model whose numbers leave every range, as they may on garbage, explains nothing."""
    with suppress(ArithmeticError, InputError):
        yield from suspects


def _all_whole(case: Case) -> bool:
    return all(not is_nonfinite(z) and z == round(z.real) for z in case.entries.got)


def _is_thin(case: Case) -> bool:
    """Whether faults that have nothing in common may give the very same numbers.

    Many faults leave zeros. Values on very few nodes hold no more than so many numbers do, and a first node
    of 0 makes a power of z look like a power of z - x[0].
    """
    failures = case.entries.failures
    if len(failures) <= _THIN or not any(case.got(failures)):
        return True
    return case.has_values and (case.nodes.n <= 2 * _THIN or not case.nodes.x[0])


def _best(case: Case, suspects: Iterable[Suspect], rival: float) -> list[Suspect]:
    """The suspect that fits best, and one of each other kind that fits as well.

    `rival` is the misfit of the nearest correct replay, whose rounding errors a model may share. Where the
    evidence is ample, the first of two models with the very same numbers is the plainer account of one fault.
    """
    thin = _is_thin(case)
    found: list[tuple[Fit, Suspect]] = []
    for suspect in suspects:
        fit = case.fit(suspect.numbers, suspect.every)
        if fit and case.explains(fit) and fit.misfit < rival - _BETTER and case.is_convincing(suspect):
            found.append((fit, suspect))
            if fit.misfit == -math.inf and not thin and not suspect.freedom:
                break
    if not found:
        return []
    best_fit, best = found[0]
    for fit, suspect in found:
        if fit.misfit < best_fit.misfit - _BETTER:
            best_fit, best = fit, suspect
    kinds = {best.kind: best}
    for fit, suspect in found:
        both_fitted = suspect.freedom and best.freedom and fit.gain >= min(best_fit.gain - _BETTER, _AMPLE)
        if both_fitted or (thin and fit.misfit <= best_fit.misfit + _BETTER):
            kinds.setdefault(suspect.kind, suspect)
    return list(kinds.values())


def _is_certain(case: Case, best: list[Suspect]) -> bool:
    """On three nodes, most mistakes in a recurrence or its data give the numbers of some other one."""
    if len(best) > 1:
        return not _is_thin(case)
    is_pointwise = case.has_values and best[0].every
    return case.nodes.n > _COINCIDING or is_pointwise or best[0].kind in _SEEN_IN_ONE_NUMBER


def residuals_of(case: Case) -> Residuals | None:
    """Those of the user's coefficients, up to the first that is missing or not finite."""
    got = list(case.entries.got[: case.nodes.n])
    if case.has_values or len(got) < case.nodes.n or float in map(type, got):
        return None
    return ResidualBench(case.problem).of(times_powers(got, 1 / case.ratio, case.nodes.prec))


def find_cause(
    case: Case,
    conventions: Iterable[Suspect],
    passes_in: Callable[[Format], bool],
    cancels: Callable[[], bool] | None = None,
) -> tuple[list[Cause], list[str]]:
    """The cause, or several that fit equally; or else explanations that fit too few numbers to be sure.

    `passes_in` runs the check in another format. Under accuracy="relative", `cancels` runs the plain check.
    """
    evident = not _all_whole(case) and precision.is_evidently_narrower(case.entries, case.nodes.format)
    if evident and (cause := precision.throughout(case, passes_in)):
        return [cause], []
    with case.code.rounding():
        replays = instability.correct_replays(case)
        fits = [case.fit(replay.numbers, every=False) for replay in replays]
        rival = min((fit.misfit for fit in fits if fit and fit.gain > 0), default=math.inf)
        correct = instability.of_a_correct_code(case, replays)
        if correct is not None and correct.kind is Kind.RANGE:
            return [correct], []
        if not any(case.entries.got):  # many a fault leaves nothing but zeros
            return [], [suspect.text for suspect in _best(case, integers.suspects(case), rival)]
        modules = (derivatives, integers, slips, lengths, misplaced, nodes, samples, precision)
        suspects = chain(*(_runnable(module.suspects(case)) for module in modules), _runnable(conventions))
        best = _best(case, chain(suspects, instability.less_stable_methods(case)), rival)
        if best and not _is_certain(case, best):
            return [], [suspect.text for suspect in best]
        if len(best) > 1:
            return alternatives([Cause(suspect.kind, suspect.text) for suspect in best]), []
        cause = Cause(best[0].kind, best[0].text) if best else correct
        if not (best and case.fit(best[0].numbers).within_rounding):  # type: ignore[union-attr]
            cause = precision.throughout(case, passes_in) or cause or slips.division_at_nodes(case)
        if cause is None and cancels is not None:
            cause = instability.cancellation(case, replays) if cancels() else None
        elif cause is None and case.given is None and rival > -math.inf:
            if case.has_values:
                cause = samples.from_values(case)
            elif (residuals := residuals_of(case)) is not None:
                cause = samples.from_residuals(case, residuals)
        return [cause] if cause else [], []


def evidence(case: Case) -> list[str]:
    """Where the errors start, their pattern, and the residuals."""
    entries = case.entries
    failures = entries.failures
    count = len(entries.expected)
    broken = np.flatnonzero(entries.error == np.inf)
    if len(failures) == 1:
        pattern = f"only entry {failures[0]} is wrong"
    elif len(failures) == count - case.first:
        pattern = f"every entry from index {case.first} on is wrong"
    else:
        pattern = f"the entries {entry_list(failures)} are wrong, and the others are right"
    if not any(entries.got):
        pattern += "; all your entries are 0"
    if len(broken):
        pattern += f"; NaN, infinite or missing: {entry_list(broken)}"
    lines = [pattern]
    if (residuals := residuals_of(case)) is not None:
        off = np.flatnonzero(residuals.ratios > residuals.rounding + 2)
        if len(off):
            lines.append(
                f"the polynomial with your coefficients misses the samples {entry_list(off)}, "
                f"by up to {size_text(residuals.sizes[off].max())}"
            )
        else:
            lines.append("the polynomial with your coefficients meets the samples to within its own rounding")
    if case.has_values and case.given is None:
        lines.append(
            "pass your coefficients= too, to see whether the evaluation or the coefficients are at fault"
        )
    if case.given is None and case.problem.f is not None:
        lines.append("pass your samples= too, to see whether they or the interpolation are at fault")
    return lines
