"""The true error f - p on the grid of the norms, for the nodes and grids that a code may have used."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq

from mpinterp import Format, InputError, Interpolant
from mpinterp.toolkit import (
    Segment,
    at_precision,
    exact,
    exact_all,
    family,
    is_nonfinite,
    log2_modulus,
    short_text,
)
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, floating, results
from verification.inputs.arrays import BINARY64, Array, floats
from verification.interpolation.problem import REFERENCE_BITS, Problem
from verification.interpolation.replays import searches

NAMES = ("l1", "l2", "linf")
_FEW_POINTS = 64  # on a coarser grid, second differences do not show the kinks
_KINK = 16  # times the median second difference of f on the grid, above which f may jump or have a cusp
_NODE_ROUNDOFFS = 8  # of the interval's larger end: the cosine of a rounded angle, and a map, need about 5

Grid = Callable[[int], Exact]  # from the index of a point to the point


def grid_norms(errors: Sequence[Exact], prec: int) -> list[Exact]:
    """Return the paper's three norms of errors at equally spaced points; infinite if one is not finite."""
    if any(is_nonfinite(error) for error in errors):
        return [math.inf] * 3
    with gmpy2.context(precision=prec):
        sizes = [abs(floating(error)) for error in errors]

        def mean(values: list[Any]) -> Any:
            return (gmpy2.fsum(values[1:-1]) + (values[0] + values[-1]) / 2) / (len(values) - 1)

        return exact_all([mean(sizes), gmpy2.sqrt(mean([size**2 for size in sizes])), max(sizes)], "norm")


def rounded_grids(segment: Segment, strips: int, format: Format) -> Iterator[Grid]:
    """Yield the grid as codes compute it. Its points may miss a jump that the exact ones lie on."""
    r = format.round
    a = r(segment.a)
    b = r(segment.b)
    width = r(b - a)
    h = r(width / strips)
    yield lambda i: b if i == strips else r(a + r(i * h))  # linspace
    yield lambda i: r(a + r(i * h))
    yield lambda i: r(a + i * h)  # with a fused multiply-add
    yield lambda i: r(a + r(r(width * i) / strips))
    yield lambda i: r(a + r(width * r(mpq(i, strips))))
    yield lambda i: r(segment.a + (segment.b - segment.a) * mpq(i, strips))
    # An optimising compiler multiplies by the reciprocal, and may fuse that too.
    inverse = r(mpq(1, strips))
    yield lambda i: r(a + r(r(width * i) * inverse))
    yield lambda i: r(a + r(width * i) * inverse)
    code = Arithmetic.for_data(format, [a, h])
    with code.rounding():
        running = np.cumsum(np.r_[code.array([a]), np.repeat(code.array([h]), strips)])
    yield lambda i: results(running[i : i + 1])[0]
    if format != BINARY64:  # NumPy and MATLAB make grids of other types in binary64
        in_binary64 = next(rounded_grids(segment, strips, BINARY64))
        yield lambda i: r(in_binary64(i))


@dataclass(frozen=True, eq=False)
class GridErrors:
    """f and its interpolant `p` at the `points` of a grid, which `is_rounded` or exact."""

    problem: Problem
    segment: Segment
    p: Interpolant
    points: Sequence[Exact]
    targets: Sequence[Exact]  # the values of f
    values: Sequence[Exact]
    is_rounded: bool = False

    @staticmethod
    def of(problem: Problem, segment: Segment, strips: int) -> GridErrors:
        p = problem.interpolant(interval=segment)
        points = segment.grid(strips)
        return GridErrors(problem, segment, p, points, problem.sample(points), problem.values(p, points))

    @property
    def strips(self) -> int:
        return len(self.points) - 1

    @cached_property
    def errors(self) -> list[Exact]:
        return [y - value for y, value in zip(self.targets, self.values)]

    @cached_property
    def norms(self) -> list[Exact]:
        return grid_norms(self.errors, self.problem.prec)

    def _kinks(self) -> list[int]:
        """Return the indices of the points at which f jumps or has a cusp."""
        problem = self.problem
        with np.errstate(all="ignore"):
            bends = np.abs(np.diff(floats(self.targets), 2))
        inner = np.arange(len(bends))
        if len(bends) > _FEW_POINTS:
            inner = np.flatnonzero(~(bends <= _KINK * np.median(bends)))
        suspects = [0, *(inner + 1).tolist(), self.strips]
        # A smooth f changes in proportion to a step, and a cusp by the step's root or more.
        step = self.segment.scale * problem.format.unit_roundoff
        limit = problem.log2_sizes[-1] + 0.75 * problem.log2_roundoff
        kinks: set[int] = set()
        for sign in (-1, 1):
            for group in (suspects[1:-1], suspects[:1], suspects[-1:]):
                with suppress(InputError):  # f may end with the interval
                    moved = problem.sample([self.points[i] + sign * step for i in group])
                    kinks |= {i for i, y in zip(group, moved) if log2_modulus(y - self.targets[i]) > limit}
        return sorted(kinks)

    def beside_kinks(self) -> Iterator[GridErrors]:
        """Yield the errors on each rounded grid, with only f moved, and only at its kinks. That is quick."""
        kinks = self._kinks()
        seen = {tuple(self.points[i] for i in kinks)}
        if kinks:
            for grid in rounded_grids(self.segment, self.strips, self.problem.format):
                moved = tuple(map(grid, kinks))
                if moved not in seen:
                    seen.add(moved)
                    with suppress(InputError):  # a rounded point lies outside f's domain
                        targets = list(self.targets)
                        for i, y in zip(kinks, self.problem.sample(moved)):
                            targets[i] = y
                        yield replace(self, targets=targets, is_rounded=True)

    def on_rounded_grids(self) -> Iterator[GridErrors]:
        """Yield the errors on each rounded grid, computed anew."""
        problem = self.problem
        for grid in rounded_grids(self.segment, self.strips, problem.format):
            points = list(map(grid, range(self.strips + 1)))
            with suppress(InputError):
                targets, values = problem.sample(points), problem.values(self.p, points)
                yield replace(self, points=points, targets=targets, values=values, is_rounded=True)


class NodeChoice(NamedTuple):
    """Nodes that a code may hold, and what a report calls them."""

    nodes: Array
    name: str = "your nodes"


def family_nodes(name: str, n: int, segment: Segment, format: Format) -> Iterator[NodeChoice]:
    """Yield each set of n nodes that a correct code may compute for a family, the likeliest first.

    A greedy search has a tie whenever its points are symmetric, and goes on as its own mirror image if it
    takes the other side. So every tie rule gives our set or its mirror image. Nodes that are no short binary
    fractions are a few roundings off, and a centre node is then on either side of the centre.
    """
    with at_precision(format.precision + REFERENCE_BITS, quiet=True):
        true = exact_all(family(name)(n, (segment.a, segment.b)), "node")
    x = list(map(format.round, true))
    doubt = _NODE_ROUNDOFFS * format.unit_roundoff * max(abs(segment.a.real), abs(segment.b.real))
    uncertainty = None if x == true else [doubt] * n
    title = f"the {name} nodes"
    if name.startswith("chebyshev") and segment.centre in true:
        i = true.index(segment.centre)
        with gmpy2.context(precision=format.precision):
            cosine = exact(gmpy2.cos(gmpy2.const_pi() / 2))
        offset = 2 * segment.scale * cosine
        if segment.centre:
            offset = format.ulp(segment.centre)
        for centre in (x[i] + offset, x[i], x[i] - offset):
            moved = [*x[:i], format.round(centre), *x[i + 1 :]]
            yield NodeChoice(Array(moved, uncertainty), f"{title} with the centre at {short_text(centre, 2)}")
        return
    yield NodeChoice(Array(x, uncertainty), title)
    mirrored = [format.round(2 * segment.centre - node) for node in true]
    if "leja" in name and set(mirrored) != set(x):
        yield NodeChoice(Array(mirrored, uncertainty), f"the mirror image of {title}")
    if name == "fast-leja" and format.precision < BINARY64.precision:  # such a search misjudges near ties
        found = searches.fast_leja(Arithmetic(format), n)
        for unit in (found, [-t for t in found]):
            searched = list(map(format.round, segment.from_unit(unit)))
            if set(searched) not in (set(x), set(mirrored)) and len(set(searched)) == n:
                yield NodeChoice(Array(searched, uncertainty), f"{title} of a search in {format.name}")


def is_mirrored(x: Sequence[Exact], name: str, segment: Segment) -> bool | None:
    """Tell whether nodes are nearer to the mirror image of a family than to it; None if neither is nearer."""
    if "leja" not in name:
        return None
    with at_precision(BINARY64.precision, quiet=True):
        ours = np.sort(floats(exact_all(family(name)(len(x)), "node")))
    theirs = np.sort(floats(segment.to_unit(x)).real)
    direct, mirrored = (np.abs(theirs - other).sum() for other in (ours, -ours[::-1]))
    return None if direct == mirrored else bool(mirrored < direct)
