"""The one true value of a norm that a report shows: the paper's, on the exact nodes and the exact grid.

A row is judged on the nodes and the grid that a correct code may have, and those may give other norms. The
report then marks the row, and says why. The paper's values are computed when a report first needs them.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import mpinterp as mi
from mpinterp.toolkit import Segment, at_precision, exact, exact_all, family, log2_modulus
from mpinterp.typing import Exact
from verification.inputs.arrays import BINARY64
from verification.interpolation.causes.norms import NormSetup
from verification.interpolation.grid_errors import NAMES, is_mirrored
from verification.interpolation.norms import NormsVerdict
from verification.interpolation.problem import REFERENCE_BITS

_DEPTHS = 3  # times the precision, to which a tiny norm is followed; below that it is given as a bound


class TrueNorms(NamedTuple):
    """The three norms by their names, and log2 of their error. Norms that are only bounded are held as 0."""

    values: dict[str, Exact]
    log2_resolution: float


class NormOrigin(NamedTuple):
    """What a row of norms was judged on.

    `is_mirrored` is None for nodes that are their own mirror image. `departure` says how the row's nodes or
    grid may give other norms than the paper's, and is empty if they cannot.
    """

    segment: Segment
    strips: int
    is_mirrored: bool | None
    departure: str

    @staticmethod
    def of(setup: NormSetup, verdict: NormsVerdict, has_wrong_nodes: bool) -> NormOrigin:
        x, family = verdict.grid.problem.x, setup.family or ""
        has_middle_node = family == "chebyshev" and setup.n % 2
        reasons = {
            "the nodes are wrong": has_wrong_nodes,
            "the grid is rounded, and a point of it crosses a jump of f": verdict.grid.is_rounded,
            "the middle node is rounded, and misses a jump or a cusp of f": has_middle_node
            and setup.segment.centre not in x,
            "a node is rounded, and misses a jump or a cusp of f": family in ("chebyshev2", "equispaced"),
            "the search for the nodes cannot decide a near tie in its format": "leja" in family
            and setup.format.precision < BINARY64.precision,
        }
        departure = ", or ".join(reason for reason, holds in reasons.items() if holds)
        return NormOrigin(setup.segment, setup.strips, is_mirrored(x, family, setup.segment), departure)


def papers_norms(function: str, nodes: str, n: int, origin: NormOrigin, precision: int) -> TrueNorms:
    """Return the norms on our nodes of a family, or on their mirror image if the origin `is_mirrored`."""
    segment = origin.segment
    prec = precision + REFERENCE_BITS
    with at_precision(prec, quiet=True):
        x: Any = family(nodes)(n, (segment.a, segment.b))
        if origin.is_mirrored:
            x = [2 * segment.centre - node for node in exact_all(x, "node")]
        p = mi.interpolate(function, x, interval=segment, maxprec=_DEPTHS * prec + 2 * n.bit_length())
        found = mi.error_norms(function, p, strips=origin.strips, interval=segment)
        norms = exact_all([found.l1, found.l2, found.linf], "norm")
    if found.resolved:
        return TrueNorms(dict(zip(NAMES, norms)), -math.inf)
    return TrueNorms(dict.fromkeys(NAMES, exact(0)), log2_modulus(norms[2]))
