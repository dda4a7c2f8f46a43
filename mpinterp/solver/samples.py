"""The data to interpolate. At a node's r-th repeat the datum is f^(r) / r!."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from mpinterp.engines.direct import earlier_copies
from mpinterp.exceptions import InputError
from mpinterp.functions.dispatch import Function, as_function, is_function
from mpinterp.functions.formula import Formula
from mpinterp.nodes.sequence import require_distinct
from mpinterp.numbers.convert import Ball, exact_all, to_ball
from mpinterp.numbers.precision import working
from mpinterp.numbers.rationals import Exact
from mpinterp.solver.geometry import Geometry


class Samples:
    """A `function`, or else the `given` numbers, at the nodes. It keeps the balls of the widest request."""

    def __init__(self, source: Any, geometry: Geometry, derivatives: bool) -> None:
        self.geometry = geometry
        self.derivatives = derivatives
        self.function: Function | None = None
        self.given: Sequence[Exact] = ()
        self.precision = 0  # the highest that any datum was asked for at
        self._prec = 0
        self._balls: list[Ball] = []
        if is_function(source):
            if derivatives:
                raise InputError("derivatives=True is for samples; a formula supplies its own derivatives")
            self.function = as_function(source, geometry.is_complex)
        else:
            self.given = exact_all(source, "sample")
            if len(self.given) != geometry.n:
                raise InputError(f"the lengths differ: {geometry.n} nodes, but {len(self.given)} samples")
        if geometry.previous and not derivatives and not isinstance(self.function, Formula):
            remedy = "for Hermite interpolation, pass a formula, or samples with derivatives=True"
            require_distinct(geometry.points, remedy)

    def rational(self, j: int) -> Exact | None:
        """Return datum j, if it is known to be rational."""
        rank = self.geometry.ranks[j]
        if self.function is None:
            return self.given[j] / math.factorial(rank) if rank > 1 else self.given[j]
        if isinstance(self.function, Formula):
            return self.function.rational(self.geometry.points[j], rank)
        return None

    def _compute(self, start: int, count: int, prec: int) -> list[Ball]:
        points = self.geometry.points
        previous = self.geometry.previous
        if self.function is None:
            with working(prec):
                return [to_ball(self.rational(j)) for j in range(start, count)]
        balls = self.function.balls(points[start:count], prec, "new node" if start else "node")
        inside = {j: earlier for j, earlier in previous.items() if j < count}
        for last in inside.keys() - inside.values():
            if last >= start and isinstance(self.function, Formula):
                copies = [*earlier_copies(previous, last), last]
                for j, term in zip(copies, self.function.taylor(points[last], len(copies), prec)):
                    if j >= start and j in previous:
                        balls[j - start] = term
        return balls

    def balls(self, count: int, prec: int) -> list[Ball]:
        """Return the first `count` data, at `prec` bits or more."""
        self.precision = max(self.precision, prec)
        if prec > self._prec:
            fresh = self._compute(0, count, prec)
            if count < len(self._balls):
                return fresh
            self._prec = prec
            self._balls = fresh
        elif count > len(self._balls):
            self._balls = self._balls + self._compute(len(self._balls), count, self._prec)
        return self._balls[:count]

    @property
    def best(self) -> list[Ball]:
        """All the data, at the highest precision at which all have been computed."""
        return self.balls(self.geometry.n, self._prec)

    def take_over(self, prec: int, balls: list[Ball]) -> None:
        """Start from the balls of the first nodes."""
        self._prec = prec
        self._balls = balls

    def followed_by(self, geometry: Geometry, values: Sequence[Exact], derivatives: bool) -> Samples:
        longer = Samples(self.function or [*self.given, *values], geometry, derivatives)
        longer.take_over(self._prec, self._balls)
        return longer
