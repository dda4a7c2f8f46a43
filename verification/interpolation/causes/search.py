"""The search for the one cause that reproduces a failure, and the evidence where none does."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from mpinterp import Format, InputError
from mpinterp.toolkit import is_nonfinite
from verification.arithmetic import times_powers
from verification.interpolation.causes import instability, integers, lengths, nodes, precision, samples, slips
from verification.interpolation.causes.failure import Failure, Fit, Model
from verification.interpolation.residuals import ResidualCalculator, Residuals
from verification.reports.causes import Cause, Kind, alternatives, entry_list
from verification.reports.entries import size_text

_BETTER = 3  # bits by which a later suspect must beat an earlier one
_THIN = 2  # so few wrong entries can fit faults of different kinds equally well
_AMPLE = 20  # bits of gain with which a fitted model is as good as any other
_COINCIDING = 3  # nodes
_SEEN_IN_ONE_NUMBER = (Kind.LOWER_PRECISION, Kind.UNSTABLE, Kind.INTEGER)


def _runnable(suspects: Iterable[Model]) -> Iterator[Model]:
    """A model whose numbers leave every range, as they may on garbage, explains nothing."""
    with suppress(ArithmeticError, InputError):
        yield from suspects


def _all_whole(failure: Failure) -> bool:
    return all(not is_nonfinite(z) and z == round(z.real) for z in failure.entries.got)


def _is_thin(failure: Failure) -> bool:
    """Whether faults that have nothing in common may give the very same numbers.

    Many faults leave zeros. Values on very few nodes hold no more than so many numbers do, and a first node
    of 0 makes a power of z look like a power of z - x[0].
    """
    failures = failure.entries.failures
    if len(failures) <= _THIN or not any(failure.got(failures)):
        return True
    return failure.has_values and (failure.nodes.n <= 2 * _THIN or not failure.nodes.x[0])


def _best(failure: Failure, suspects: Iterable[Model], rival: float) -> list[Model]:
    """The suspect that fits best, and one of each other kind that fits as well.

    `rival` is the misfit of the nearest correct replay, whose rounding errors a model may share. Where the
    evidence is ample, the first of two models with the very same numbers is the plainer account of one fault.
    """
    thin = _is_thin(failure)
    found: list[tuple[Fit, Model]] = []
    for suspect in suspects:
        fit = failure.fit(suspect.numbers, suspect.every)
        if fit and failure.explains(fit) and fit.misfit < rival - _BETTER and failure.is_convincing(suspect):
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


def _is_certain(failure: Failure, best: list[Model]) -> bool:
    """On three nodes, most mistakes in a recurrence or its data give the numbers of some other one."""
    if len(best) > 1:
        return not _is_thin(failure)
    is_pointwise = failure.has_values and best[0].every
    return failure.nodes.n > _COINCIDING or is_pointwise or best[0].kind in _SEEN_IN_ONE_NUMBER


def residuals_of(failure: Failure) -> Residuals | None:
    """Those of the user's coefficients, up to the first that is missing or not finite."""
    got = list(failure.entries.got[: failure.nodes.n])
    if failure.has_values or len(got) < failure.nodes.n or float in map(type, got):
        return None
    return ResidualCalculator(failure.problem).of(times_powers(got, 1 / failure.ratio, failure.nodes.prec))


def find_cause(
    failure: Failure,
    conventions: Iterable[Model],
    passes_in: Callable[[Format], bool],
    cancels: Callable[[], bool] | None = None,
) -> tuple[list[Cause], list[str]]:
    """The cause, or several that fit equally; or else explanations that fit too few numbers to be sure.

    `passes_in` runs the check in another format. Under accuracy="relative", `cancels` runs the plain check.
    """
    evident = not _all_whole(failure) and precision.is_evidently_narrower(
        failure.entries, failure.nodes.format
    )
    if evident and (cause := precision.throughout(failure, passes_in)):
        return [cause], []
    with failure.code.rounding():
        replays = instability.correct_replays(failure)
        fits = [failure.fit(replay.numbers, every=False) for replay in replays]
        rival = min((fit.misfit for fit in fits if fit and fit.gain > 0), default=math.inf)
        correct = instability.of_a_correct_code(failure, replays)
        if correct is not None and correct.kind is Kind.RANGE:
            return [correct], []
        if not any(failure.entries.got):  # many a fault leaves nothing but zeros
            return [], [suspect.text for suspect in _best(failure, integers.suspects(failure), rival)]
        sources = (
            slips.derivative_suspects,
            integers.suspects,
            slips.suspects,
            lengths.suspects,
            lengths.misplaced_suspects,
            nodes.suspects,
            samples.suspects,
            precision.suspects,
        )
        suspects = chain(*(_runnable(source(failure)) for source in sources), _runnable(conventions))
        best = _best(failure, chain(suspects, instability.less_stable_methods(failure)), rival)
        if best and not _is_certain(failure, best):
            return [], [suspect.text for suspect in best]
        if len(best) > 1:
            return alternatives([Cause(suspect.kind, suspect.text) for suspect in best]), []
        cause = Cause(best[0].kind, best[0].text) if best else correct
        if not (best and failure.fit(best[0].numbers).within_rounding):  # type: ignore[union-attr]
            cause = precision.throughout(failure, passes_in) or cause or slips.division_at_nodes(failure)
        if cause is None and cancels is not None:
            cause = instability.cancellation(failure, replays) if cancels() else None
        elif cause is None and failure.given is None and rival > -math.inf:
            if failure.has_values:
                cause = samples.from_values(failure)
            elif (residuals := residuals_of(failure)) is not None:
                cause = samples.from_residuals(failure, residuals)
        return [cause] if cause else [], []


def evidence(failure: Failure) -> list[str]:
    """Where the errors start, their pattern, and the residuals."""
    entries = failure.entries
    failures = entries.failures
    count = len(entries.expected)
    broken = np.flatnonzero(entries.error == np.inf)
    if len(failures) == 1:
        pattern = f"only entry {failures[0]} is wrong"
    elif len(failures) == count - failure.first:
        pattern = f"every entry from index {failure.first} on is wrong"
    else:
        pattern = f"the entries {entry_list(failures)} are wrong, and the others are right"
    if not any(entries.got):
        pattern += "; all your entries are 0"
    if len(broken):
        pattern += f"; NaN, infinite or missing: {entry_list(broken)}"
    lines = [pattern]
    if (residuals := residuals_of(failure)) is not None:
        off = np.flatnonzero(residuals.ratios > residuals.rounding + 2)
        if len(off):
            lines.append(
                f"the polynomial with your coefficients misses the samples {entry_list(off)}, "
                f"by up to {size_text(residuals.sizes[off].max())}"
            )
        else:
            lines.append("the polynomial with your coefficients meets the samples to within its own rounding")
    if failure.has_values and failure.given is None:
        lines.append(
            "pass your coefficients= too, to see whether the evaluation or the coefficients are at fault"
        )
    if failure.given is None and failure.problem.f is not None:
        lines.append("pass your samples= too, to see whether they or the interpolation are at fault")
    return lines
