"""The kinds `length` and `misplaced`: terms that are missing, extra, never updated or in the wrong place."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mpinterp.toolkit import exact, short_text
from verification.arithmetic import results
from verification.interpolation.causes.failure import Failure, Model, fitted_multiple, truth_plus
from verification.interpolation.replays.evaluators import partial_sums
from verification.reports.causes import Kind


def _unwritten(failure: Failure) -> Iterator[Model]:
    """Model entries that hold 0, or that still hold their sample."""
    entries = failure.entries
    got = failure.got(range(len(entries.expected)))
    first = failure.first
    wrong = [i for i in entries.failures.tolist() if i < len(entries.got)]
    if any(got) and all(got[i] == 0 for i in wrong):
        zeros = [z if z == 0 else true for z, true in zip(got, entries.expected)]
        largest = max(
            (entries.expected[i] for i in entries.failures), key=lambda z: abs(z.real) + abs(z.imag)
        )
        what = (
            "a tail is lost: the entries are right"
            if not any(got[first:])
            else "entries are set to 0: all are right"
        )
        text = (
            f"{what} before index {first}, and every wrong one is 0, where the true ones reach "
            f"{short_text(largest, 2)}. Let the loop reach the last entry, and do not flush small ones to 0"
        )
        yield Model(Kind.LENGTH, text, zeros, every=True)
    if failure.has_values:
        return
    samples = results(failure.y)
    if all(got[i] == samples[i] for i in wrong):
        stale = [z if z == y else true for z, y, true in zip(got, samples, entries.expected)]
        text = (
            f"entries are never updated: every wrong one, from index {first} on, still holds its sample. "
            "Let the loop over the entries run to the last one"
        )
        yield Model(Kind.LENGTH, text, stale, every=True)


def _unfinished(failure: Failure) -> Iterator[Model]:
    """Model loops of the recurrence that stop early."""
    n = failure.nodes.n
    for solve, right in zip(failure.recurrences, failure.coefficient_sets):
        for sweeps in {n - 2, n - 3} if failure.has_values else {failure.first - 1}:
            if sweeps > 0:
                text = f"the outer loop stops after {sweeps} of its {n - 1} sweeps; let it run to the end"
                yield Model(Kind.LENGTH, text, failure.outcome(partial(solve, sweeps=sweeps)))
        for missed in range(1, min(n, 8) if failure.has_values else 0):
            a = np.r_[right[:-missed], failure.y[-missed:]]
            text = (
                f"the last {missed} coefficients still hold their samples; let the loop run to the last one"
            )
            yield Model(Kind.LENGTH, text, failure.finished(a))


def _wrong_terms(failure: Failure, a: np.ndarray) -> Iterator[Model]:
    n = failure.nodes.n
    code = failure.code
    got = code.array(failure.got(failure.window))
    units = failure.entries.log2_unit[failure.window]
    sums = list(partial_sums(failure.basis, a, failure.points))[:-1]
    if sums:
        kept = 1 + int(np.argmin([(code.log2(values - got) - units).max() for values in sums]))
        lost = "last term" if kept == n - 1 else f"last {n - kept} terms"
        text = (
            f"a tail is lost: these are the values without the {lost} of the Newton form. Sum all {n} terms"
        )
        yield Model(Kind.LENGTH, text, failure.finished(a[:kept]))
        text = "the first term is missing: Horner's loop stops at k = 1. Let it run down to k = 0"
        yield Model(Kind.LENGTH, text, failure.finished(a[1:], np.roll(failure.x, -1)))
        yield Model(
            Kind.LENGTH, "the term a[0] is never added; add it", failure.finished(np.r_[0 * a[:1], a[1:]])
        )
    text = "the term a[0] is added twice; start the sum's loop at k = 1"
    yield Model(Kind.LENGTH, text, failure.finished(np.r_[2 * a[:1], a[1:]]))
    text = "the last coefficient is used twice: p starts as a[n-1], so let Horner's loop start at k = n - 2"
    yield Model(Kind.LENGTH, text, failure.finished(np.r_[a, a[-1:]]))
    node_product = failure.finished(np.r_[0 * a, code.array([exact(1)])])
    if multiple := fitted_multiple(failure, node_product):
        text = (
            f"there is a term too many, with the coefficient {short_text(multiple, 3)}, as when Horner's "
            "scheme starts past the array's end. Start from p = a[n-1], with k = n - 2"
        )
        yield Model(Kind.LENGTH, text, truth_plus(failure, multiple, node_product), freedom=1)
    sizes = code.log2(a) * np.log10(2)
    for decade in np.unique(np.ceil(sizes[np.isfinite(sizes)]))[:-1][-24:].astype(int).tolist():
        text = f"coefficients below 1e{decade} are skipped, but their terms still count; keep them all"
        yield Model(Kind.LENGTH, text, failure.finished(np.where(sizes < decade, 0 * a, a)))


def _early_stops(failure: Failure) -> Iterator[Model]:
    """Model a sum or a tableau that stops at each point by itself, after as many nodes as fit there best.

    The counts are fitted, but each is one of a few, and must then give a whole number to within rounding.
    """
    got = failure.code.array(failure.got(failure.window))
    for end, order in (("first", slice(None)), ("last", slice(None, None, -1))):
        x = failure.x[order]
        a = failure.solved(x=x, y=failure.y[order])
        sums = np.array([values + 0 * got for values in partial_sums(failure.basis_on(x), a, failure.points)])
        kept = np.argmin([failure.code.log2(values - got) for values in sums], axis=0)
        short = set(kept[kept < len(x) - 1].tolist())
        if len(set(kept.tolist())) > 1 or (short and end == "last"):
            text = (
                f"an early stop: the values interpolate only the {end} nodes, and at some points only "
                f"{min(short) + 1} of the {len(x)}. "
                "Two estimates that agree prove nothing of the next; use all nodes"
            )
            yield Model(Kind.LENGTH, text, sums[kept, np.arange(len(got))])


def suspects(failure: Failure) -> Iterator[Model]:
    yield from _unwritten(failure)
    if failure.has_values:
        for a in failure.coefficient_sets:
            yield from _wrong_terms(failure, a)
    yield from _unfinished(failure)
    if failure.has_values and failure.can_solve and not (failure.nodes.order or failure.nodes.ranks.any()):
        yield from _early_stops(failure)


def misplaced_suspects(failure: Failure) -> Iterator[Model]:
    true = list(failure.entries.expected)
    got = failure.got(range(len(true)))
    if len(true) >= 3:
        yield Model(
            Kind.MISPLACED, "the entries are reversed: read backwards, they are right", true[::-1], every=True
        )
    if len(true) >= 4:  # the entry that a shift leaves open may hold anything
        text = "the entries are shifted by one: your entry {} is the true entry {}. Indices start at 0"
        yield Model(Kind.MISPLACED, text.format("k + 1", "k"), got[:1] + true[:-1], every=True, freedom=1)
        yield Model(Kind.MISPLACED, text.format("k", "k + 1"), true[1:] + got[-1:], every=True, freedom=1)
    if len(failure.entries.failures) == 2:
        i, j = failure.entries.failures.tolist()
        swapped = true.copy()
        swapped[i] = true[j]
        swapped[j] = true[i]
        yield Model(Kind.MISPLACED, f"the entries {i} and {j} are swapped", swapped, every=True)
    if failure.has_values and failure.nodes.n > 2:
        for a in failure.coefficient_sets:
            text = (
                "the evaluation reads the coefficients {}; a[k] belongs to the product of the first k factors"
            )
            yield Model(Kind.MISPLACED, text.format("in reverse"), failure.finished(a[::-1]))
            for shifted in (np.roll(a, 1), np.roll(a, -1), a[1:], np.r_[0 * a[:1], a[:-1]]):
                yield Model(Kind.MISPLACED, text.format("shifted by one"), failure.finished(shifted))
