"""The one true value of a norm that a report shows: the paper's, on the exact nodes and the exact grid.

A row is judged on the nodes and the grid that a correct code may have, and those may give other norms. The
report then marks the row, and says why. The paper's values are computed when a report first needs them.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import mpinterp as mi
from mpinterp.toolkit import Segment, at_precision, exact, exact_all, family, log2_modulus
from mpinterp.typing import Exact
from verification.interpolation.causes.norms import NormSetup
from verification.interpolation.grid_errors import NAMES, is_mirrored
from verification.interpolation.norms import NormsVerdict
from verification.interpolation.problem import REFERENCE_BITS

_DEPTHS = 3  # times the precision, to which a tiny norm is followed; below that it is given as a bound


class TrueNorms(NamedTuple):
    """The three norms by their names, and log2 of their error. Of norms that are only bounded, it is the bound."""

    values: dict[str, Exact]
    log2_resolution: float


class NormOrigin(NamedTuple):
    """What a row of norms was judged on.

    `is_mirrored` is None for nodes that are their own mirror image. `departure` says how the row's nodes or grid
    may give other norms than the paper's, and is empty if they cannot.
    """

    segment: Segment
    strips: int
    is_mirrored: bool | None
    departure: str

    @staticmethod
    def of(setup: NormSetup, verdict: NormsVerdict) -> NormOrigin:
        x = verdict.grid.problem.x
        reasons = []
        if verdict.grid.is_rounded:
            reasons.append("the grid is rounded, and a point of it crosses a jump of f")
        if setup.family == "chebyshev2" or (setup.family == "chebyshev" and setup.n % 2):
            is_central = setup.family == "chebyshev"
            if not is_central or setup.segment.centre not in x:
                reasons.append(
                    f"{'the middle' if is_central else 'a'} node is rounded, and lies beside a jump of f"
                )
        mirrored = is_mirrored(x, setup.family, setup.segment) if setup.family else None
        if setup.family == "fast-leja" and "search" in verdict.report.question:
            reasons.append("the search for the nodes has misjudged a near tie, as its format must")
        return NormOrigin(setup.segment, setup.strips, mirrored, ", or ".join(reasons))


@lru_cache(maxsize=4096)
def papers_norms(function: str, nodes: str, n: int, origin: NormOrigin, precision: int) -> TrueNorms:
    """Return the norms on our nodes of a family, or on their mirror image if the origin `is_mirrored`."""
    segment = origin.segment
    prec = precision + REFERENCE_BITS
    with at_precision(prec, quiet=True):
        x = family(nodes)(n, (segment.a, segment.b))
        if origin.is_mirrored:
            x = [2 * segment.centre - node for node in exact_all(x, "node")]
        p = mi.interpolate(function, x, interval=segment, maxprec=_DEPTHS * prec + 2 * n.bit_length())
        found = mi.error_norms(function, p, strips=origin.strips, interval=segment)
        norms = exact_all([found.l1, found.l2, found.linf], "norm")
    if found.resolved:
        return TrueNorms(dict(zip(NAMES, norms)), -math.inf)
    return TrueNorms(dict.fromkeys(NAMES, exact(0)), log2_modulus(norms[2]))
