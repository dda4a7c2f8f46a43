"""The condition scales of values, and what a coarse print of the inputs may cost them."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mpinterp import Interpolant
from mpinterp.toolkit import Segment, exact, log2_modulus
from mpinterp.typing import Exact
from verification.inputs.arrays import Array, log2s
from verification.inputs.points import Points
from verification.interpolation import conditioning
from verification.interpolation.problem import NodeGeometry, NodeSet, Problem

_OVERESTIMATE = 1.5  # bits by which Cauchy's estimate exceeds a derivative that is as large as it can be


def covering(nodes: NodeSet, points: Sequence[Exact]) -> Segment | None:
    """Return an interval for the reference that takes in points just beyond the outer nodes."""
    hull = Segment.hull(nodes.x)
    if hull is None:
        return None
    near = [z for z, t in zip(points, hull.to_unit(points)) if abs(t.real) < 2 + 8 / nodes.n**2]
    return hull.widened(near or nodes.x[:1])


def log2_lebesgue(nodes: NodeGeometry, points: Sequence[Exact]) -> np.ndarray:
    """Return the Lebesgue function at the points."""
    z = Points(points, nodes.frame)
    if nodes.ranks.any():
        return np.maximum(conditioning.hermite_lebesgue(nodes.points, nodes.ranks, z), 0)
    return np.maximum(conditioning.lebesgue(nodes.points, z), 0)


@lru_cache(maxsize=2)  # several functions or columns have the same nodes and points
def log2_growth(nodes: NodeGeometry, order: int, points: tuple[Exact, ...]) -> np.ndarray:
    """Return how far the derivative of this order moves at each point, if every sample moves by 1."""
    return of_derivative(nodes, order, points, partial(log2_lebesgue, nodes))


def of_derivative(
    nodes: NodeGeometry, order: int, points: Sequence[Exact], bound: Callable[[list[Exact]], np.ndarray]
) -> np.ndarray:
    """Turn a bound on a polynomial into Cauchy's estimate k! M(r) / r^k of its derivative of order k.

    Two points stand for each circle. Its best radius is between 1 / n^2 and 4 times the nodes' scale.
    """
    if not order:
        return bound(list(points))
    unit = nodes.frame.scale
    outward = [unit if t.real > 0 else -unit for t in nodes.frame.to_unit(points)]
    across = unit * exact(1j)
    least = np.full(len(points), np.inf)
    for exponent in range(2, -2 * len(nodes.x).bit_length() - 2, -2):
        radius = exact(2) ** exponent
        sides = [z + radius * across for z in points], [z + radius * d for z, d in zip(points, outward)]
        least = np.fmin(least, np.maximum(*map(bound, sides)) - order * (exponent + log2_modulus(unit)))
    return least + math.lgamma(order + 1) / math.log(2) - _OVERESTIMATE


def change_within_print(problem: NodeSet, p: Callable[..., Any], array: Array) -> np.ndarray:
    """Return the most that p changes when each point moves by its print's uncertainty."""
    if not array.uncertainty:
        return np.full(len(array), -np.inf)
    centre = problem.values(p, array.values)
    changes = []
    for sign in (-1, 1):
        side = problem.values(p, [z + sign * d for z, d in zip(array.values, array.uncertainty)])
        changes.append(log2s([a - b for a, b in zip(side, centre)]))
    return np.maximum(*changes)


def log2_input_print_error(problem: Problem, p: Interpolant, points: Sequence[Exact]) -> np.ndarray:
    """Return what the print of the nodes and samples costs at each point."""
    if not any(array.uncertainty for array in problem.arrays):
        return np.full(len(points), -np.inf)
    problem.require_distinguishable()
    # Moving a node acts as moving its sample by p's change there; twice that covers the second order.
    moved = change_within_print(problem, p, problem.nodes) + 1
    moved = np.logaddexp2(moved, problem.log2_sample_print_error(problem.nodes.uncertainty))

    def bound(z: list[Exact]) -> np.ndarray:
        if problem.ranks.any():
            return (moved + problem.ranks * problem.log2_scale).max() + log2_lebesgue(problem.geometry, z)
        return conditioning.lebesgue(problem.points, Points(z, problem.frame), moved)

    return of_derivative(problem.geometry, problem.order, points, bound) + (
        _OVERESTIMATE if problem.order else 0
    )
