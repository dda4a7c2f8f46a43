"""The kind `lower-precision`: a narrower format, for the whole computation or for one step."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import is_nonfinite
from verification.arithmetic import narrowed, narrower_formats
from verification.inputs.arrays import log2s
from verification.interpolation.causes.failure import Failure, Model, roundings
from verification.reports.causes import Cause, Kind
from verification.reports.entries import CheckedNumbers

_TELLING = 16  # so many rounded results do not all fit a narrower format by chance
_LEAST_NARROWING = 8  # bits; with fewer, numbers fit a narrower format by chance
_TELLING_ULPS = 8  # a true value so far from the narrower format's numbers is evidently none

# Each takes the rounding, then the differences of the data and of the nodes.
_DIVISIONS: dict[str, Callable[..., np.ndarray]] = {
    "differences of the nodes": lambda cut, top, gaps: top / cut(gaps),
    "differences of the data": lambda cut, top, gaps: cut(top) / gaps,
    "quotients": lambda cut, top, gaps: cut(top / gaps),
    "reciprocals of the nodes' differences": lambda cut, top, gaps: top * cut(1 / gaps),
    "nodes' differences and their reciprocals": lambda cut, top, gaps: top * cut(1 / cut(gaps)),
    "reciprocals, which one step of Newton's method does not mend,": lambda cut, top, gaps: (
        top * _refined(cut(1 / cut(gaps)), gaps)
    ),
}
# Each takes the rounding, then p, z - x[k] and a[k].
_HORNER_STEPS: dict[str, Callable[..., np.ndarray]] = {
    "differences z - x[k]": lambda cut, p, gaps, a: p * cut(gaps) + a,
    "running values of Horner's scheme": lambda cut, p, gaps, a: cut(p * gaps + a),
    "products of Horner's scheme": lambda cut, p, gaps, a: cut(p * gaps) + a,
}


def _refined(guess: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    return guess + guess * (1 - gaps * guess)


def _formats(failure: Failure) -> list[Format]:
    """Return the narrower formats to try: the standard ones, and any number of bits near what the errors
    show.
    """
    entries = failure.entries
    format = failure.nodes.format
    lost = (entries.log2_error - entries.log2_unit)[failure.window]
    kept = format.precision - round(lost[lost < np.inf].max(initial=0))
    odd = [] if failure.has_values else range(max(8, kept - 3), min(format.precision - 2, kept + 3))
    return narrower_formats(format) + [Format.named(f"{bits} bits") for bits in odd]


def _in_one_step(failure: Failure, narrow: Format) -> Iterator[Model]:
    cut = partial(narrowed, narrow=narrow)
    text = (
        f"a lower precision: the {{}} are rounded to {narrow.name}. Keep them in {failure.nodes.format.name}"
    )
    for solve in failure.recurrences:
        for what, divide in _DIVISIONS.items():
            numbers = failure.outcome(partial(solve, divide=partial(divide, cut)))
            yield Model(Kind.LOWER_PRECISION, text.format(what), numbers)
        whole = partial(solve, divide=lambda top, gaps: cut(cut(top) / cut(gaps)))
        numbers = failure.outcome(whole, cut(failure.x), cut(failure.y))
        yield Model(Kind.LOWER_PRECISION, text.format("steps of the recurrence"), numbers)
    if failure.has_values:
        for a in failure.coefficient_sets:
            for what, step in _HORNER_STEPS.items():
                p = a[-1] + np.zeros_like(failure.points)
                for k in range(len(a) - 2, -1, -1):
                    p = step(cut, p, failure.points - failure.x[k], a[k])
                yield Model(Kind.LOWER_PRECISION, text.format(what), p)


def suspects(failure: Failure) -> Iterator[Model]:
    for a in failure.coefficient_sets:
        for how, rounded in roundings(failure, a):
            text = f"a lower precision: the coefficients are {how}. Store and print them in full precision"
            yield Model(Kind.LOWER_PRECISION, text, failure.finished(rounded))
    for narrow in _formats(failure):
        yield from _in_one_step(failure, narrow)


def stored_narrower(
    entries: CheckedNumbers, format: Format, blur: np.ndarray | None = None
) -> tuple[Format, int] | None:
    """Return the narrowest format that holds every entry,
    and how many of the true values it does not hold.
    """
    for narrow in reversed(narrower_formats(format)):
        if narrow.precision + _LEAST_NARROWING > format.precision or not _all_fit(entries, narrow, blur):
            continue
        # A result that is rounding noise has few bits in any format, so only significant ones count.
        significant = np.flatnonzero(entries.log2_error < entries.log2_size - narrow.precision / 2)
        true = [entries.expected[i] for i in significant.tolist() if i < len(entries.got) and entries.got[i]]
        rounded = [(z, narrow.round(z)) for z in true]
        return narrow, sum(
            not is_nonfinite(r) and abs((z - r).real) > _TELLING_ULPS * format.ulp(z) for z, r in rounded
        )
    return None


def _all_fit(entries: CheckedNumbers, narrow: Format, blur: np.ndarray | None) -> bool:
    for i, z in enumerate(entries.got[: len(entries.expected)]):
        nearest = narrow.round(z)
        if nearest != z and (blur is None or is_nonfinite(nearest) or log2s([nearest - z])[0] > blur[i]):
            return False
    return blur is None or bool((blur < entries.log2_size - narrow.precision - 3).all())


def is_evidently_narrower(entries: CheckedNumbers, format: Format) -> bool:
    """Tell whether the results are evidently numbers of a narrower format.

    Such results get no allowance from replays, since the growth of errors must not hide their rounding.
    """
    found = stored_narrower(entries, format)
    return found is not None and found[1] >= _TELLING


def throughout(failure: Failure, passes_in: Callable[[Format], bool]) -> Cause | None:
    """Name a narrower format, if every entry is one of its numbers and the results pass the check in it."""
    found = stored_narrower(failure.entries, failure.nodes.format, failure.blur)
    if found is None or found[1] < 2 or not passes_in(found[0]):
        return None
    return Cause(
        Kind.LOWER_PRECISION,
        f"a lower precision: every entry is a number of {found[0].name}, and in that format they pass. "
        f"Compute and store them in {failure.nodes.format.name}, or give format={found[0].name!r}",
    )
