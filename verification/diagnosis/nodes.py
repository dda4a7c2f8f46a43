"""The kind `nodes`: the numbers are right, but for other nodes than those given."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import mpinterp as mi
from mpinterp.toolkit import exact, exact_all, is_nonfinite, short_text
from verification.diagnosis.alterations import rearrangements, roundings
from verification.diagnosis.case import Case, Suspect
from verification.diagnosis.kinds import Kind
from verification.replay.arithmetic import results
from verification.replay.evaluators import horner

_ITERATIONS = 8
_ADVICE = "Give the code and the check the same nodes, in full precision and in the same order"


def _on_other_nodes(case: Case, how: str, x: np.ndarray) -> Iterator[Suspect]:
    text = f"other nodes: these are the results for the nodes {how}. {_ADVICE}"
    for solve in case.recurrences:
        if not case.has_values:
            yield Suspect(Kind.NODES, text, case.outcome(solve, x))
            continue
        a = case.solved(solve, x)
        yield Suspect(Kind.NODES, text, case.finished(a, x))
        yield Suspect(
            Kind.NODES, f"the coefficients are computed on the nodes {how}. {_ADVICE}", case.finished(a)
        )
    for a in case.coefficient_sets if case.has_values else ():
        yield Suspect(Kind.NODES, f"the evaluation uses the nodes {how}. {_ADVICE}", case.finished(a, x))


def _orders(case: Case) -> Iterator[tuple[str, np.ndarray]]:
    ascending = np.array(
        sorted(range(case.nodes.n), key=lambda j: (case.nodes.x[j].real, case.nodes.x[j].imag))
    )
    yield "sorted in ascending order", ascending
    yield "sorted in descending order", ascending[::-1]
    if case.nodes.n <= 1000:
        position = {x: j for j, x in enumerate(case.nodes.x)}
        yield (
            "put in Leja order",
            np.array([position[x] for x in exact_all(mi.leja_order(case.nodes.x), "node")]),
        )
    if not case.has_values and case.first + 1 < case.nodes.n:
        swapped = np.arange(case.nodes.n)
        last = min(int(case.entries.failures[-1]) + 1, case.nodes.n - 1)
        swapped[[case.first, last]] = last, case.first
        yield f"with nodes {case.first} and {last} swapped", swapped


def _reordered(case: Case) -> Iterator[Suspect]:
    for how, order in _orders(case):
        if (order == np.arange(len(order))).all():
            continue
        text = (
            f"other nodes: these coefficients belong to the nodes {how}, and the Newton form depends on "
            "the order. Keep the order, or use the same one for the evaluation and the check"
        )
        for solve in case.recurrences:
            yield Suspect(Kind.NODES, text, case.outcome(solve, case.x[order], case.y[order]))
        yield from _on_other_nodes(case, f"{how}, without their samples", case.x[order])


def _one_moved(case: Case) -> Iterator[Suspect]:
    """The first wrong coefficient tells where its node would have to be; the later ones confirm it."""
    j = case.first
    if case.has_values or len(case.entries.failures) < 4 or type(case.got([j])[0]) is float or not j:
        return
    x = case.x.copy()
    target = case.code.array(case.got([j]))[0]
    prefix = case.basis.prefix(j + 1)
    solve = case.recurrences[0]
    place = x[j]
    miss = solve(prefix, case.y[: j + 1])[j] - target
    x[j] += (x[j] - x[j - 1]) * 2.0 ** (case.nodes.roundoff / 2)
    for _ in range(12):  # the secant method
        new_miss = solve(case.basis_on(x).prefix(j + 1), case.y[: j + 1])[j] - target
        if new_miss == miss:
            break
        place, x[j] = x[j], x[j] - new_miss * (x[j] - place) / (new_miss - miss)
        miss = new_miss
    moved = results(x[j : j + 1] - case.x[j : j + 1])[0]
    for suspect in _on_other_nodes(case, f"with node {j} moved by {short_text(moved, 2)}", x):
        yield suspect._replace(freedom=1)


def _shifted_points(case: Case, a: np.ndarray) -> Iterator[Suspect]:
    """The shift is fitted by Gauss and Newton's method."""
    got = case.code.array(case.got(case.window))
    slopes = replace(case.basis, order=case.nodes.order + 1)
    shift = 0 * case.points[0]
    for _ in range(_ITERATIONS):
        slope = horner(slopes, a, case.points + shift)
        step = np.vdot(slope, got - horner(case.basis, a, case.points + shift)) / np.vdot(slope, slope)
        shift += step
        if not abs(step) > abs(shift) * 2.0 ** (case.nodes.roundoff + 8):
            break
    if not is_nonfinite(amount := results([shift])[0]) and case.nodes.n > 2:
        text = f"other points: these are the values at z + {short_text(amount, 3)}. Take that shift out"
        yield Suspect(Kind.NODES, text, horner(case.basis, a, case.points + shift), freedom=1)


def suspects(case: Case) -> Iterator[Suspect]:
    for how, x in roundings(case, case.x[: case.count]):
        if (x != case.x[: case.count]).any():
            yield from _on_other_nodes(case, how, x)
    if case.has_values:
        for how, z in roundings(case, case.points):
            for a in case.coefficient_sets[:1] if (z != case.points).any() else ():
                text = f"other points: these are the values at the points {how}. Keep their full precision"
                yield Suspect(Kind.NODES, text, horner(case.basis, a, z))
        for a in case.coefficient_sets[:1]:
            yield from _shifted_points(case, a)
    if case.nodes.ranks.any() or not case.can_solve:
        return
    yield from _reordered(case)
    for how, x in rearrangements(case.x):
        yield from _on_other_nodes(case, how, x)
    indices = case.code.array([exact(j) for j in range(case.nodes.n)])
    yield from _on_other_nodes(case, "0, 1, 2, ..., which are their indices", indices)
    yield from _one_moved(case)
