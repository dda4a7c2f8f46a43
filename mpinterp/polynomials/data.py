"""The data to interpolate, as balls: at a node's r-th repeat, f^(r) / r!."""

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
from mpinterp.polynomials.layout import Layout


def ranks(layout: Layout) -> list[int]:
    """How often each node came before."""
    result = [0] * layout.n
    for j, earlier in layout.previous.items():
        result[j] = result[earlier] + 1
    return result


class Data:
    """A function or exact samples, on a layout. It keeps the balls of the widest request."""

    def __init__(self, source: Any, layout: Layout, derivatives: bool) -> None:
        self.layout, self.derivatives = layout, derivatives
        self.function: Function | None = None
        self.samples: Sequence[Exact] = ()
        self._prec, self._balls = 0, list[Ball]()
        self.precision = 0  # the highest that any datum was asked for at
        if is_function(source):
            if derivatives:
                raise InputError("derivatives=True is for samples; a formula supplies its own derivatives")
            self.function = as_function(source, layout.is_complex)
        else:
            self.samples = exact_all(source, "sample")
            if len(self.samples) != layout.n:
                raise InputError(f"the lengths differ: {layout.n} nodes, but {len(self.samples)} samples")
        if layout.previous and not derivatives and not isinstance(self.function, Formula):
            remedy = "for Hermite interpolation, pass a formula, or samples with derivatives=True"
            require_distinct(layout.points, remedy)

    def _compute(self, start: int, count: int, prec: int) -> list[Ball]:
        points, previous = self.layout.points, self.layout.previous
        if self.function is None:
            with working(prec):
                pairs = zip(self.samples[start:count], ranks(self.layout)[start:count])
                return [to_ball(y / math.factorial(rank) if rank > 1 else y) for y, rank in pairs]
        balls = self.function.balls(points[start:count], prec, "new node" if start else "node")
        inside = {j: earlier for j, earlier in previous.items() if j < count}
        for last in inside.keys() - inside.values():
            if last >= start and isinstance(self.function, Formula):
                copies = [*earlier_copies(previous, last), last]
                for j, term in zip(copies, self.function.taylor(points[last], len(copies), prec)):
                    if j >= start:
                        balls[j - start] = term
        return balls

    def balls(self, count: int, prec: int) -> list[Ball]:
        """The first `count` data, at `prec` bits or more."""
        self.precision = max(self.precision, prec)
        if prec > self._prec:
            fresh = self._compute(0, count, prec)
            if count < len(self._balls):
                return fresh
            self._prec, self._balls = prec, fresh
        elif count > len(self._balls):
            self._balls = self._balls + self._compute(len(self._balls), count, self._prec)
        return self._balls[:count]

    @property
    def best(self) -> list[Ball]:
        """All the data, at the highest precision at which all have been computed."""
        return self.balls(self.layout.n, self._prec)

    def followed_by(self, layout: Layout, values: Sequence[Exact], derivatives: bool) -> "Data":
        data = Data(self.function or [*self.samples, *values], layout, derivatives)
        data._prec, data._balls = self._prec, self._balls
        return data
