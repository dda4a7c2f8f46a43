"""A Newton form with given coefficients."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

from flint import arb

from mpinterp.exceptions import InputError
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.convert import Ball, exact_all, to_ball
from mpinterp.numbers.precision import working
from mpinterp.numbers.rationals import any_complex
from mpinterp.polynomials.layout import Layout
from mpinterp.polynomials.options import Options
from mpinterp.polynomials.polynomial import Polynomial
from mpinterp.polynomials.settling import times_powers


class NewtonPolynomial(Polynomial):
    """Someone else's coefficients, taken as exact and evaluated without error.

    There is a node for each coefficient; the last node, which a Newton form never uses, may be left
    out. Nodes may repeat. With `scaled`, the coefficients are in the variable mapped to [-2, 2].
    The other options are those of `interpolate`; the first non-zero scaled coefficient stands in
    for the largest sample.

    >>> NewtonPolynomial([0, 1, 2], [1, 2, 3])("0.5")
    mpf('1.25')
    """

    def __init__(
        self,
        nodes: Any,
        coefficients: Any,
        *,
        interval: Any = None,
        scaled: bool = False,
        engine: str = "auto",
        accuracy: str = "relative",
        maxprec: int | None = None,
        zeroprec: int | None = None,
    ) -> None:
        given, self._given = Nodes(nodes, interval), exact_all(coefficients, "coefficient")
        points = given._exact
        if len(self._given) == len(points) + 1:
            points += points[:1]
        if len(self._given) != len(points):
            raise InputError(f"the lengths differ: {len(points)} nodes, but {len(self._given)} coefficients")
        options = Options(engine, accuracy, maxprec, zeroprec)
        super().__init__(Layout(points, given._segment, engine, solving=False), options)
        self._ratio = 1 / self._layout.required_segment("scaled=True").scale if scaled and self.degree else 1

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the problem is pickled; Arb's balls cannot be."""
        options = {name: value for name, value in vars(self._options).items() if name != "recorded"}
        return partial(NewtonPolynomial, scaled=self._ratio != 1, **options), (self.nodes, self._given)

    def _newton(self, count: int, bits: int) -> Sequence[Ball]:
        with working(bits):
            return times_powers([to_ball(a) for a in self._given[:count]], self._ratio, bits)

    def _size(self) -> arb:
        k = next((k for k, a in enumerate(self._given) if a), 0)
        return (to_ball(self._given[k]) * to_ball(self._layout.scale * self._ratio) ** k).abs_lower()

    @cached_property
    def _is_complex(self) -> bool:
        return self._layout.is_complex or any_complex(self._given)
