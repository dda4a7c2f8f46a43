"""The kind `nodes`: the numbers are right, but for other nodes than those given."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import mpinterp as mi
from mpinterp.toolkit import exact, exact_all, is_nonfinite, short_text
from verification.arithmetic import results
from verification.interpolation.causes.failure import Failure, Model, rearrangements, roundings
from verification.interpolation.replays.evaluators import horner
from verification.reports.causes import Kind

_ITERATIONS = 8
_ADVICE = "Give the code and the check the same nodes, in full precision and in the same order"
_MOST_REORDERED = 1000  # nodes; each order that is tried costs a replay
_FEWEST_CONFIRMING = 4  # wrong coefficients: one locates a node, and the others confirm it
_CONVERGED_BITS = 8  # a step within so many bits of the roundoff ends the fit


def _on_other_nodes(failure: Failure, how: str, x: np.ndarray) -> Iterator[Model]:
    text = f"other nodes: these are the results for the nodes {how}. {_ADVICE}"
    for solve in failure.recurrences:
        if not failure.has_values:
            yield Model(Kind.NODES, text, failure.outcome(solve, x))
            continue
        a = failure.solved(solve, x)
        yield Model(Kind.NODES, text, failure.finished(a, x))
        yield Model(
            Kind.NODES, f"the coefficients are computed on the nodes {how}. {_ADVICE}", failure.finished(a)
        )
    if failure.has_values:
        for a in failure.coefficient_sets:
            yield Model(Kind.NODES, f"the evaluation uses the nodes {how}. {_ADVICE}", failure.finished(a, x))


def _orders(failure: Failure) -> Iterator[tuple[str, np.ndarray]]:
    ascending = np.array(
        sorted(range(failure.nodes.n), key=lambda j: (failure.nodes.x[j].real, failure.nodes.x[j].imag))
    )
    yield "sorted in ascending order", ascending
    yield "sorted in descending order", ascending[::-1]
    if failure.nodes.n <= _MOST_REORDERED:
        position = {x: j for j, x in enumerate(failure.nodes.x)}
        yield (
            "put in Leja order",
            np.array([position[x] for x in exact_all(mi.leja_order(failure.nodes.x), "node")]),
        )
    if not failure.has_values and failure.first + 1 < failure.nodes.n:
        swapped = np.arange(failure.nodes.n)
        last = min(int(failure.entries.failures[-1]) + 1, failure.nodes.n - 1)
        swapped[[failure.first, last]] = last, failure.first
        yield f"with nodes {failure.first} and {last} swapped", swapped


def _reordered(failure: Failure) -> Iterator[Model]:
    for how, order in _orders(failure):
        if (order == np.arange(len(order))).all():
            continue
        text = (
            f"other nodes: these coefficients belong to the nodes {how}, and the Newton form depends on "
            "the order. Keep the order, or use the same one for the evaluation and the check"
        )
        for solve in failure.recurrences:
            yield Model(Kind.NODES, text, failure.outcome(solve, failure.x[order], failure.y[order]))
        yield from _on_other_nodes(failure, f"{how}, without their samples", failure.x[order])


def _one_moved(failure: Failure) -> Iterator[Model]:
    """Model one wrong node.

    The first wrong coefficient tells where its node would have to be; the later ones confirm it.
    """
    j = failure.first
    if (
        failure.has_values
        or len(failure.entries.failures) < _FEWEST_CONFIRMING
        or type(failure.got([j])[0]) is float
        or not j
    ):
        return
    x = failure.x.copy()
    target = failure.code.array(failure.got([j]))[0]
    prefix = failure.basis.prefix(j + 1)
    solve = failure.recurrences[0]
    place = x[j]
    miss = solve(prefix, failure.y[: j + 1])[j] - target
    x[j] += (x[j] - x[j - 1]) * 2.0 ** (failure.nodes.log2_roundoff / 2)
    for _ in range(12):  # the secant method
        new_miss = solve(failure.basis_on(x).prefix(j + 1), failure.y[: j + 1])[j] - target
        if new_miss == miss:
            break
        place, x[j] = x[j], x[j] - new_miss * (x[j] - place) / (new_miss - miss)
        miss = new_miss
    moved = results(x[j : j + 1] - failure.x[j : j + 1])[0]
    for suspect in _on_other_nodes(failure, f"with node {j} moved by {short_text(moved, 2)}", x):
        yield suspect._replace(freedom=1)


def _shifted_points(failure: Failure, a: np.ndarray) -> Iterator[Model]:
    """Model nodes that are all shifted. The shift is fitted by Gauss and Newton's method."""
    got = failure.code.array(failure.got(failure.window))
    slopes = replace(failure.basis, order=failure.nodes.order + 1)
    shift = 0 * failure.points[0]
    for _ in range(_ITERATIONS):
        slope = horner(slopes, a, failure.points + shift)
        step = np.vdot(slope, got - horner(failure.basis, a, failure.points + shift)) / np.vdot(slope, slope)
        shift += step
        if not abs(step) > abs(shift) * 2.0 ** (failure.nodes.log2_roundoff + _CONVERGED_BITS):
            break
    if not is_nonfinite(amount := results([shift])[0]) and failure.nodes.n > 2:
        text = f"other points: these are the values at z + {short_text(amount, 3)}. Take that shift out"
        yield Model(Kind.NODES, text, horner(failure.basis, a, failure.points + shift), freedom=1)


def suspects(failure: Failure) -> Iterator[Model]:
    for how, x in roundings(failure, failure.x[: failure.count]):
        if (x != failure.x[: failure.count]).any():
            yield from _on_other_nodes(failure, how, x)
    if failure.has_values:
        for how, z in roundings(failure, failure.points):
            if (z != failure.points).any():
                for a in failure.coefficient_sets[:1]:
                    text = (
                        f"other points: these are the values at the points {how}. Keep their full precision"
                    )
                    yield Model(Kind.NODES, text, horner(failure.basis, a, z))
        for a in failure.coefficient_sets[:1]:
            yield from _shifted_points(failure, a)
    if failure.nodes.ranks.any() or not failure.can_solve:
        return
    yield from _reordered(failure)
    for how, x in rearrangements(failure.x):
        yield from _on_other_nodes(failure, how, x)
    indices = failure.code.array([exact(j) for j in range(failure.nodes.n)])
    yield from _on_other_nodes(failure, "0, 1, 2, ..., which are their indices", indices)
    yield from _one_moved(failure)
