"""The condition scales of values, and what a coarse print of the inputs may cost them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mpinterp import Interpolant
from mpinterp.toolkit import Segment, exact
from mpinterp.typing import Exact
from verification.inputs.arrays import Array, log2s
from verification.inputs.points import Points
from verification.interpolation import conditioning
from verification.interpolation.problem import NodeSet, Problem

_OVERESTIMATE = 1.5  # bits by which Cauchy's estimate exceeds a derivative that is as large as it can be


def covering(nodes: NodeSet, points: Sequence[Exact]) -> Segment | None:
    """An interval for the reference that takes in points just beyond the outer nodes."""
    hull = Segment.hull(nodes.x)
    if hull is None:
        return None
    near = [z for z, t in zip(points, hull.to_unit(points)) if abs(t.real) < 2 + 8 / nodes.n**2]
    return hull.widened(near or nodes.x[:1])


def amplification(problem: Problem, points: Sequence[Exact]) -> np.ndarray:
    """log2 of the Lebesgue function."""
    z = Points(points, problem.frame)
    if problem.ranks.any():
        return np.maximum(conditioning.hermite_lebesgue(problem.points, problem.ranks, z), 0)
    return np.maximum(conditioning.lebesgue(problem.points, z), 0)


def of_derivative(
    nodes: NodeSet, points: Sequence[Exact], bound: Callable[[list[Exact]], np.ndarray]
) -> np.ndarray:
    """From a bound on a polynomial, Cauchy's estimate k! M(r) / r^k of its derivative of order k.

    Two points stand for each circle. Its best radius is between 1 / n^2 and 4 times the nodes' scale.
    """
    if not nodes.order:
        return bound(list(points))
    unit = nodes.frame.scale
    outward = [unit if t.real > 0 else -unit for t in nodes.frame.to_unit(points)]
    across = unit * exact(1j)
    least = np.full(len(points), np.inf)
    for exponent in range(2, -2 * nodes.n.bit_length() - 2, -2):
        radius = exact(2) ** exponent
        sides = [z + radius * across for z in points], [z + radius * d for z, d in zip(points, outward)]
        least = np.fmin(least, np.maximum(*map(bound, sides)) - nodes.order * (exponent + nodes.log_scale))
    return least + math.lgamma(nodes.order + 1) / math.log(2) - _OVERESTIMATE


def change_within_print(problem: NodeSet, p: Callable[..., Any], array: Array) -> np.ndarray:
    """The most that p changes when each point moves by its print's uncertainty."""
    if not array.uncertainty:
        return np.full(len(array), -np.inf)
    centre = problem.values(p, array.values)
    changes = []
    for sign in (-1, 1):
        side = problem.values(p, [z + sign * d for z, d in zip(array.values, array.uncertainty)])
        changes.append(log2s([a - b for a, b in zip(side, centre)]))
    return np.maximum(*changes)


def input_blur(problem: Problem, p: Interpolant, points: Sequence[Exact]) -> np.ndarray:
    """What the print of the nodes and samples costs at each point."""
    if not any(array.uncertainty for array in problem.arrays):
        return np.full(len(points), -np.inf)
    problem.require_distinguishable()
    # Moving a node acts as moving its sample by p's change there; twice that covers the second order.
    moved = change_within_print(problem, p, problem.nodes) + 1
    moved = np.logaddexp2(moved, problem.sample_blur(problem.nodes.uncertainty))

    def bound(z: list[Exact]) -> np.ndarray:
        if problem.ranks.any():
            return (moved + problem.ranks * problem.log_scale).max() + amplification(problem, z)
        return conditioning.lebesgue(problem.points, Points(z, problem.frame), moved)

    return of_derivative(problem, points, bound) + (_OVERESTIMATE if problem.order else 0)
