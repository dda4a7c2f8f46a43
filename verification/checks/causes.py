"""Explanations of a failure. Each is given only if the numbers bear it out."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mpinterp import Format
from verification.arithmetic import Arithmetic
from verification.arrays import Exact
from verification.checks.problem import Problem
from verification.checks.walks import Judge, first_misordered
from verification.entries import Entries, log_ratio

_NARROWER = [
    Format.named(name) for name in ("double-double", "x87", "binary64", "binary32", "binary16", "bfloat16")
]
_RERUN = 5000  # nodes up to which a correct code is run for comparison
_FAR_FROM_LEJA = 100  # a margin that Fast Leja points, which are only nearly in Leja order, do not reach
_TELLING = 16  # so many rounded results do not all fit a narrower format by chance


def stored_narrower(entries: Entries, format: Format) -> Format | None:
    """The narrowest format that holds every entry, though it holds few of the true values."""
    for narrow in reversed(_NARROWER):
        if (
            narrow.precision + 8 <= format.precision
            and not narrow.paired
            and all(narrow.round(z) == z for z in entries.got)
        ):
            # A result that is rounding noise has few bits in any format, so only significant ones count.
            significant = np.flatnonzero(entries.error < entries.size - 8)[: len(entries.got)]
            values = (entries.expected[i] for i in significant.tolist())
            long = sum(
                abs((z - narrow.round(z)).real) > 8 * format.ulp(z)
                for z in values
                if type(narrow.round(z)) is not float
            )
            return narrow if long >= _TELLING else None
    return None


def held_to_own_format(entries: Entries, format: Format) -> Entries:
    """Entries that all fit a narrower format get no allowance for growth: it must not hide their rounding."""
    if not (entries.passed and stored_narrower(entries, format)):
        return entries
    return replace(entries, allowed=np.minimum(entries.allowed, entries.unit))


def lower_precision(entries: Entries, format: Format) -> list[str]:
    if narrow := stored_narrower(entries, format):
        return [f"computed or stored in a lower precision: every entry is a number of {narrow.name}"]
    for narrow in (item for item in _NARROWER if item.precision < format.precision):
        lost = format.precision - narrow.precision
        if replace(entries, allowed=entries.allowed + lost).passed:
            ratios = log_ratio(entries.error, entries.unit + lost)
            # Rounding errors touch most entries, and some come near a unit of the narrower format.
            if len(entries.failures) >= 3 and ratios.max() > -6 and np.mean(ratios > -12) > 0.4:
                return [
                    f"computed, at least in part, in a lower precision: the errors are those of "
                    f"{narrow.name}. If that is meant, give it as the format"
                ]
    return []


def misplaced(entries: Entries) -> list[str]:
    """Right numbers in the wrong places."""
    got, n, first = (
        entries.got,
        len(entries.expected),
        int(entries.failures[0]) if len(entries.failures) else 0,
    )
    if len(entries.failures) and first > 0 and all(type(z) is float or z == 0 for z in got[first:]):
        return [
            f"a tail is lost: the entries are right before index {first}, and 0, NaN or missing from there on"
        ]
    if n < 4:
        return []
    if entries.would_pass(got[::-1]):
        return ["the entries are reversed: read backwards, they pass"]
    if entries.would_pass(got[1:n], slice(n - 1)):
        return ["the entries are shifted by one: your entry k + 1 is the true entry k"]
    if entries.would_pass(got[: n - 1], slice(1, n)):
        return ["the entries are shifted by one: your entry k is the true entry k + 1"]
    return []


def out_of_range(problem: Problem, index: int) -> list[str]:
    """The Newton basis has size scale^k; `index` is the k by which things have gone wrong."""
    emax = problem.format.emax
    reach = (index + 1) * problem.log_scale
    if emax is None or abs(reach) < 8 or max(abs(reach), abs(problem.sizes[-1] - reach)) < 0.9 * emax - 16:
        return []
    what = "overflow, and its products underflow" if reach < 0 else "underflow, and its products overflow"
    return [
        f"overflow or underflow from an unscaled interval: on {problem.frame} the Newton form's "
        f"coefficients {what} in {problem.format.name}. Map the nodes to [-2, 2]"
    ]


def bad_order(
    problem: Problem, entries: Entries, rerun: Callable[[Arithmetic], Sequence[Exact]]
) -> list[str]:
    """Blame the order only if it is not Leja's, and a correct code fails on it too."""
    if problem.n > (_RERUN if problem.format.dtype else _RERUN // 10) or problem.ranks.any():
        return []
    wrong = first_misordered(problem.x, Judge(problem.format, 0, _FAR_FROM_LEJA))
    if wrong is None or entries.would_pass(rerun(Arithmetic(problem.format))):
        return []
    return [
        f"the nodes are not in Leja order (from index {wrong.position}), and in this order even a correct "
        "Newton code loses more than the data allow; use mpinterp.leja_order"
    ]
