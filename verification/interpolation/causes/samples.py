"""The kind `samples`: the numbers are right, but for other samples than those given.

Any coefficients are right for some samples. So the other samples must be a simple change of the
given ones, or differ from them at only a part of the nodes.
"""

from collections.abc import Iterator

import numpy as np

from mpinterp.toolkit import exact, log2_modulus, short_text
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, narrower_formats
from verification.inputs.arrays import log2s, root_sum_of_squares
from verification.interpolation.causes.failure import (
    Failure,
    Model,
    errors_in_units,
    fitted_multiple,
    rearrangements,
    roundings,
    truth_plus,
)
from verification.interpolation.replays import orders
from verification.interpolation.replays.evaluators import barycentric_weights
from verification.interpolation.replays.orders import ScaledProblem
from verification.interpolation.residuals import Residuals
from verification.reports.causes import Cause, Kind, entry_list
from verification.reports.entries import size_text

_STANDS_OUT = 8  # bits by which a wrong sample's residual exceeds the others
_SPREAD = 13  # bits over which the errors of a formula that cancels vary from node to node
_MOST_FITTED = 12  # samples that are fitted to values
_MOST_NODES = 3000
_LOG2_NEAR_ONE = -7  # a factor so near to 1 is written as 1 plus the rest
_ABOVE_ROUNDING = 3  # bits by which a residual must exceed its own rounding to count as wrong
_CLEAN_GAP = 4  # bits between the wrong residuals and all the others
_BEYOND_ROUNDOFF = 4  # bits; a sample that is off by less has only been rounded differently
_FEWEST_TELLING = 4  # samples, for a model of them to be more than chance
_FEWEST_SPREAD = 12  # nodes, on which a pattern in the residuals can be seen
_USUAL_ROUNDING = 5  # bits above their rounding, within which the other residuals must stay
_FEWEST_NODES = 4  # on fewer, any wrong values are those of some wrong samples


def _advice(failure: Failure) -> str:
    if failure.problem.f is None:
        return "Give the code and the check the same samples, in full precision"
    return "The interpolation is not at fault: mend how f is computed there, or pass your own as samples="


def _scales_each(failure: Failure, multiple: Exact) -> bool:
    """Tell whether the other samples are shown to be right.

    A fit follows the largest errors, which on bad nodes says nothing about the others.
    """
    entries = failure.entries
    window = failure.window
    misfits = log2s([entries.differences[i] - multiple * entries.expected[i] for i in window])
    rounding = entries.log2_allowed[window] + 1 + max(0, log2_modulus(1 + multiple))
    explained = misfits <= np.maximum(rounding, entries.log2_error[window] - 2)
    return bool(explained.all() and np.count_nonzero(entries.log2_excess[window] > 0) >= 3)


def suspects(failure: Failure) -> Iterator[Model]:
    if not failure.can_solve:
        return
    y = failure.y[: failure.count]
    for how, other in (*roundings(failure, y), *rearrangements(failure.y)):
        if (other[: failure.count] != y).any():
            for solve in failure.recurrences:
                text = f"other samples: these are the results for the samples {how}. {_advice(failure)}"
                yield Model(Kind.SAMPLES, text, failure.outcome(solve, y=other))
    truth = [failure.entries.expected[i] for i in failure.window]
    if (multiple := fitted_multiple(failure, truth)) and _scales_each(failure, multiple):
        factor = (
            f"1 + {short_text(multiple, 3)}"
            if log2_modulus(multiple) < _LOG2_NEAR_ONE
            else short_text(1 + multiple, 6)
        )
        text = f"every entry is {factor} times the true one, as if the samples were; take that factor out"
        kind = Kind.SAMPLES
        if failure.nodes.order:
            kind = Kind.CONVENTION
            text = f"every entry is {factor} times the true one, as when a factor of the chain rule is wrong"
        yield Model(kind, text, truth_plus(failure, multiple, truth), every=True, freedom=1)
    ones = [exact(1)] * len(truth)
    if failure.has_values and not failure.nodes.order and (offset := fitted_multiple(failure, ones)):
        text = f"every value is off by {short_text(offset, 3)}, as if the samples or a[0] were; take that out"
        yield Model(Kind.SAMPLES, text, truth_plus(failure, offset, ones), freedom=1)


def _found(failure: Failure, wrong: np.ndarray, sizes: np.ndarray, others: str) -> Cause:
    """Describe the wrong samples that were found.

    `sizes` are log2 of the changes of the samples with the indices `wrong`.
    """
    order = np.argsort(-sizes)
    worst = int(wrong[order[0]])
    which = f"number {worst} differs" if len(wrong) == 1 else f"numbers {entry_list(wrong[order])} differ"
    source = "those given" if failure.problem.f is None else "f"
    return Cause(
        Kind.SAMPLES,
        f"other samples: the results are right for samples of which {which} from {source}, by "
        f"{'up to ' if len(wrong) > 1 else ''}{size_text(sizes.max())} at x = "
        f"{short_text(failure.nodes.x[worst], 6)}{others}. {_advice(failure)}",
    )


def from_residuals(failure: Failure, residuals: Residuals) -> Cause | None:
    """Find wrong samples from the residuals of the user's coefficients.

    A mistake in the recurrence spoils all later nodes; a wrong sample spoils only its own.
    """
    ratios = residuals.ratios
    sizes = residuals.log2_sizes
    if not failure.nodes.is_well_ordered:  # there a correct code's own residuals stand out at some nodes
        return None
    if not (ratios < np.inf).all():
        return None
    worst = int(ratios.argmax())
    wrong = ratios > max(residuals.rounding[-1] + _ABOVE_ROUNDING, ratios[worst] - _STANDS_OUT * 4)
    wrong &= ratios > np.median(ratios) + _STANDS_OUT
    if wrong.any():
        first = int(wrong.argmax())
        others = ratios[~wrong]
        is_local = np.count_nonzero(~wrong[first:]) >= 2 and 4 * wrong.sum() <= max(4, len(wrong))
        is_clean = others.max() <= min(ratios[wrong].min() - _CLEAN_GAP, residuals.rounding[-1] + _STANDS_OUT)
        if (
            is_local
            and is_clean
            and sizes[wrong].min()
            > failure.problem.log2_sizes[-1] + failure.nodes.log2_roundoff + _BEYOND_ROUNDOFF
        ):
            return _found(failure, np.flatnonzero(wrong), sizes[wrong], "")
    if failure.problem.f is None:
        return None
    return _sampled_narrowly(failure, residuals) or _cancelling(failure, residuals)


def _sampled_narrowly(failure: Failure, residuals: Residuals) -> Cause | None:
    telling = residuals.ratios > residuals.rounding + _STANDS_OUT
    for narrow in reversed(narrower_formats(failure.nodes.format)):
        rounded = list(map(narrow.round, residuals.implied))
        if telling.sum() >= _FEWEST_TELLING and float not in map(type, rounded):
            distances = log2s([y - nearest for y, nearest in zip(residuals.implied, rounded)])
            if (distances <= residuals.log2_noise + residuals.rounding + 2).all():
                text = f"other samples: the results are right for samples that are numbers of {narrow.name}"
                return Cause(Kind.SAMPLES, f"{text}. Compute f in {failure.nodes.format.name}")
    return None


def _cancelling(failure: Failure, residuals: Residuals) -> Cause | None:
    """Tell whether the residuals are those of a function of the node.

    The residuals depend on where a node lies, and not on how late it comes.
    """
    ratios = residuals.ratios
    worst = int(ratios.argmax())
    late = ratios[max(worst + 1, len(ratios) // 2) :] if worst < len(ratios) - 8 else ratios[-8:]
    usual = np.quantile(np.maximum(late, 0), 0.25)
    if (
        len(ratios) < _FEWEST_SPREAD
        or usual > residuals.rounding[-1] + _USUAL_ROUNDING
        or ratios[worst] < usual + _SPREAD
    ):
        return None
    places = failure.nodes.points.high[: len(ratios)]
    nearest = np.argsort(np.abs(places - places[worst]))
    near, far = (np.median(np.maximum(ratios[part], 0)) for part in np.array_split(nearest[1:], 4)[::3])
    if near < far + 3:
        return None
    wrong = np.flatnonzero(ratios > ratios[worst] - _STANDS_OUT)
    return _found(
        failure, wrong, residuals.log2_sizes[wrong], ", and by less farther away, as when a formula cancels"
    )


def from_values(failure: Failure) -> Cause | None:
    """Find wrong samples from the user's values.

    Wrong samples add multiples of their Lagrange polynomials, which are fitted one by one.
    """
    errors = errors_in_units(failure)
    if (
        errors is None
        or not failure.can_solve
        or failure.nodes.ranks.any()
        or failure.nodes.n < _FEWEST_NODES
        or failure.nodes.order
    ):
        return None
    order = orders.leja(failure.nodes)
    code = Arithmetic(failure.nodes.format).wider() if failure.nodes.format.precision < 53 else failure.code
    basis = ScaledProblem(failure.problem, code, order).basis
    assert failure.z is not None
    with code.rounding():
        gaps = code.array([failure.z[i] for i in failure.window])[:, None] - basis.x
        terms = barycentric_weights(basis) / np.where(gaps == 0, 2.0**-200, gaps)
        cardinal = (terms / terms.sum(axis=1)[:, None]).astype(
            errors[0].dtype if code.emulated else terms.dtype
        )
    units = np.rint(failure.entries.log2_unit[failure.window])
    columns = (cardinal * np.exp2(units.min() - units)[:, None]).astype(np.result_type(errors[0], complex))
    lengths = np.linalg.norm(columns, axis=0)
    if not (np.isfinite(lengths).all() and lengths.all()):
        return None
    allowed = np.exp2(failure.entries.log2_allowed[failure.window] - units - errors[1])
    informative = int((gaps != 0).all(axis=1).sum())
    most = min(1 if failure.problem.f is None else _MOST_FITTED, informative // 4, failure.nodes.n // 4)
    chosen: list[int] = []
    left = errors[0]
    for _ in range(most):
        chosen.append(int((np.abs(columns.conj().T @ left) / lengths).argmax()))
        changes = np.linalg.lstsq(columns[:, chosen], errors[0], rcond=None)[0]
        left = errors[0] - columns[:, chosen] @ changes
        gain = root_sum_of_squares(np.log2(np.abs(errors[0]))) - root_sum_of_squares(np.log2(np.abs(left)))
        explained = (np.abs(left) <= 2 * allowed + 2.0**-40).all() or failure.problem.f is not None
        if explained and gain >= _STANDS_OUT + 2 and len(failure.entries.failures) > 2 * len(chosen):
            sizes = np.log2(np.abs(changes)) + errors[1] + units.min()
            return _found(failure, order.indices[chosen], sizes, "")
    return None
