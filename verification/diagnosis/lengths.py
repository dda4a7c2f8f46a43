"""The kind `length`: terms that are missing, extra, flushed to 0 or never updated."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mpinterp.toolkit import exact, short_text
from verification.diagnosis.case import Case, Suspect
from verification.diagnosis.fitting import fitted_multiple, truth_plus
from verification.diagnosis.kinds import Kind
from verification.replay.arithmetic import results
from verification.replay.evaluators import partial_sums


def _unwritten(case: Case) -> Iterator[Suspect]:
    """Entries that hold 0, or that still hold their sample."""
    entries = case.entries
    got = case.got(range(len(entries.expected)))
    first = case.first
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
        yield Suspect(Kind.LENGTH, text, zeros, every=True)
    if case.has_values:
        return
    samples = results(case.y)
    if all(got[i] == samples[i] for i in wrong):
        stale = [z if z == y else true for z, y, true in zip(got, samples, entries.expected)]
        text = (
            f"entries are never updated: every wrong one, from index {first} on, still holds its sample. "
            "Let the loop over the entries run to the last one"
        )
        yield Suspect(Kind.LENGTH, text, stale, every=True)


def _unfinished(case: Case) -> Iterator[Suspect]:
    """Loops of the recurrence that stop early."""
    n = case.nodes.n
    for solve, right in zip(case.recurrences, case.coefficient_sets):
        for sweeps in {n - 2, n - 3} if case.has_values else {case.first - 1}:
            if sweeps > 0:
                text = f"the outer loop stops after {sweeps} of its {n - 1} sweeps; let it run to the end"
                yield Suspect(Kind.LENGTH, text, case.outcome(partial(solve, sweeps=sweeps)))
        for missed in range(1, min(n, 8) if case.has_values else 0):
            a = np.r_[right[:-missed], case.y[-missed:]]
            text = (
                f"the last {missed} coefficients still hold their samples; let the loop run to the last one"
            )
            yield Suspect(Kind.LENGTH, text, case.finished(a))


def _wrong_terms(case: Case, a: np.ndarray) -> Iterator[Suspect]:
    n = case.nodes.n
    code = case.code
    got = code.array(case.got(case.window))
    units = case.entries.unit[case.window]
    sums = list(partial_sums(case.basis, a, case.points))[:-1]
    if sums:
        kept = 1 + int(np.argmin([(code.log2(values - got) - units).max() for values in sums]))
        lost = "last term" if kept == n - 1 else f"last {n - kept} terms"
        text = (
            f"a tail is lost: these are the values without the {lost} of the Newton form. Sum all {n} terms"
        )
        yield Suspect(Kind.LENGTH, text, case.finished(a[:kept]))
        text = "the first term is missing: Horner's loop stops at k = 1. Let it run down to k = 0"
        yield Suspect(Kind.LENGTH, text, case.finished(a[1:], np.roll(case.x, -1)))
        yield Suspect(
            Kind.LENGTH, "the term a[0] is never added; add it", case.finished(np.r_[0 * a[:1], a[1:]])
        )
    text = "the term a[0] is added twice; start the sum's loop at k = 1"
    yield Suspect(Kind.LENGTH, text, case.finished(np.r_[2 * a[:1], a[1:]]))
    text = "the last coefficient is used twice: p starts as a[n-1], so let Horner's loop start at k = n - 2"
    yield Suspect(Kind.LENGTH, text, case.finished(np.r_[a, a[-1:]]))
    node_product = case.finished(np.r_[0 * a, code.array([exact(1)])])
    if multiple := fitted_multiple(case, node_product):
        text = (
            f"there is a term too many, with the coefficient {short_text(multiple, 3)}, as when Horner's "
            "scheme starts past the array's end. Start from p = a[n-1], with k = n - 2"
        )
        yield Suspect(Kind.LENGTH, text, truth_plus(case, multiple, node_product), freedom=1)
    sizes = code.log2(a) * np.log10(2)
    for decade in np.unique(np.ceil(sizes[np.isfinite(sizes)]))[:-1][-24:].astype(int).tolist():
        text = f"coefficients below 1e{decade} are skipped, but their terms still count; keep them all"
        yield Suspect(Kind.LENGTH, text, case.finished(np.where(sizes < decade, 0 * a, a)))


def suspects(case: Case) -> Iterator[Suspect]:
    yield from _unwritten(case)
    if case.has_values:
        for a in case.coefficient_sets:
            yield from _wrong_terms(case, a)
    yield from _unfinished(case)
