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
from verification.reports.causes import Cause, Kind, alternatives, are_causes_wanted, entry_list
from verification.reports.entries import size_text
from verification.verdict import Diagnosis

_BETTER = 3  # bits by which a later suspect must beat an earlier one
_THIN = 2  # so few wrong entries can fit faults of different kinds equally well
_AMPLE = 20  # bits of gain with which a fitted model is as good as any other
_COINCIDING = 3  # nodes
_SEEN_IN_ONE_NUMBER = (Kind.LOWER_PRECISION, Kind.UNSTABLE, Kind.INTEGER)


def _runnable(suspects: Iterable[Model]) -> Iterator[Model]:
    """Yield the models until one of them breaks down.

    A model whose numbers leave every range, as they may on garbage, explains nothing.
    """
    with suppress(ArithmeticError, InputError):
        yield from suspects


def _all_whole(failure: Failure) -> bool:
    return all(not is_nonfinite(z) and z == round(z.real) for z in failure.entries.got)


def _is_thin(failure: Failure) -> bool:
    """Tell whether faults that have nothing in common may give the very same numbers.

    Many faults leave zeros. Values on very few nodes hold no more than so many numbers do, and a first node
    of 0 makes a power of z look like a power of z - x[0].
    """
    failures = failure.entries.failures
    if len(failures) <= _THIN or not any(failure.got(failures)):
        return True
    return failure.has_values and (failure.nodes.n <= 2 * _THIN or not failure.nodes.x[0])


def _best(failure: Failure, suspects: Iterable[Model], rival: float) -> list[Model]:
    """Return the suspect that fits best, and one of each other kind that fits as well.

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
    """Tell whether the best models may be named as the cause.

    On three nodes, most mistakes in a recurrence or its data give the numbers of some other one.
    """
    if len(best) > 1:
        return not _is_thin(failure)
    is_pointwise = failure.has_values and best[0].every
    return failure.nodes.n > _COINCIDING or is_pointwise or best[0].kind in _SEEN_IN_ONE_NUMBER


def residuals_of(failure: Failure) -> Residuals | None:
    """Return the residuals of the user's coefficients, or None if one is missing or not finite."""
    got = list(failure.entries.got[: failure.nodes.n])
    if failure.has_values or len(got) < failure.nodes.n or float in map(type, got):
        return None
    return ResidualCalculator(failure.problem).of(times_powers(got, 1 / failure.ratio, failure.nodes.prec))


def _fitting_models(failure: Failure, conventions: Iterable[Model], rival: float) -> list[Model]:
    """Try every known fault."""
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
    faults = chain(*(_runnable(source(failure)) for source in sources), _runnable(conventions))
    return _best(failure, chain(faults, instability.less_stable_methods(failure)), rival)


def _other_samples(failure: Failure) -> Cause | None:
    """Look for a few wrong samples."""
    if failure.given is not None:
        return None
    if failure.has_values:
        return samples.from_values(failure)
    residuals = residuals_of(failure)
    return None if residuals is None else samples.from_residuals(failure, residuals)


def _unknown(failure: Failure, candidates: Iterable[Model] = (), notes: tuple[str, ...] = ()) -> Diagnosis:
    """Give the evidence in place of a cause. `candidates` fit too few numbers to be named."""
    possible = [f"too few numbers to be sure, but they fit {model.text}" for model in candidates]
    if failure.has_values and failure.given is None:
        notes += ("pass your coefficients= too, to see whether they or the evaluation are at fault",)
    if failure.given is None and failure.problem.f is not None:
        notes += ("pass your samples= too, to see whether they or the interpolation are at fault",)
    return Diagnosis((), (*evidence(failure), *possible), notes)


def diagnose(
    failure: Failure,
    conventions: Iterable[Model],
    passes_in: Callable[[Format], bool],
    passes_plainly: Callable[[], bool] | None = None,
) -> Diagnosis:
    """Find the cause of a failure, or several that fit equally well.

    `passes_in` runs the check in another format. Under accuracy="relative", `passes_plainly` runs it without.
    """
    if not are_causes_wanted():
        return Diagnosis()

    # Many numbers of a narrower format speak for themselves.
    is_narrow = not _all_whole(failure) and precision.is_evidently_narrower(
        failure.entries, failure.nodes.format
    )
    if is_narrow and (cause := precision.throughout(failure, passes_in)):
        return Diagnosis((cause,))

    with failure.code.rounding():
        # A fault must fit better than the nearest correct algorithm, whose rounding errors it may share.
        replays = instability.correct_replays(failure)
        fits = [failure.fit(replay.numbers, every=False) for replay in replays]
        rival = min((fit.misfit for fit in fits if fit and fit.gain > 0), default=math.inf)
        cause = instability.of_a_correct_code(failure, replays)
        if cause is not None and cause.kind is Kind.RANGE:
            return Diagnosis((cause,))
        if not any(failure.entries.got):  # many a fault leaves nothing but zeros
            return _unknown(failure, _best(failure, integers.suspects(failure), rival))

        # The known faults.
        best = _fitting_models(failure, conventions, rival)
        if best and not _is_certain(failure, best):
            return _unknown(failure, best)
        causes = alternatives([Cause(model.kind, model.text) for model in best])
        fit = failure.fit(best[0].numbers) if best else None
        if len(best) > 1 or (fit and fit.within_rounding):
            return Diagnosis(tuple(causes))

        # Patterns, where no model gives the very numbers.
        cause = precision.throughout(failure, passes_in) or next(iter(causes), cause)
        cause = cause or slips.division_at_nodes(failure) or instability.cancellation_beside_nodes(failure)
        if passes_plainly is not None:
            if (cause is None or cause.kind is Kind.UNSTABLE) and passes_plainly():
                cause = instability.cancellation(failure, replays) or cause
        elif cause is None and rival > -math.inf:
            cause = _other_samples(failure)
        if cause is None:
            return _unknown(failure, notes=instability.losing_as_much(failure, replays))
        return Diagnosis((cause,))


def evidence(failure: Failure) -> list[str]:
    """Return where the errors start, their pattern, and the residuals."""
    entries = failure.entries
    failures = entries.failures
    count = len(entries.expected)
    broken = np.flatnonzero(entries.log2_error == np.inf)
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
                f"by up to {size_text(residuals.log2_sizes[off].max())}"
            )
        else:
            lines.append("the polynomial with your coefficients meets the samples to within its own rounding")
    return lines
