"""The polynomial through given data."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from flint import acb, arb

from mpinterp.exceptions import InputError
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.convert import Ball, exact_all, is_sequence, to_ball
from mpinterp.numbers.precision import GUARD, target_precision, working
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import holds_zero, largest
from mpinterp.numbers.segment import Segment
from mpinterp.polynomials import solutions
from mpinterp.polynomials.data import Data, ranks
from mpinterp.polynomials.layout import Layout
from mpinterp.polynomials.options import Options
from mpinterp.polynomials.polynomial import Polynomial


class Interpolant(Polynomial):
    """The result of `interpolate`. It computes on demand, and keeps what it has computed."""

    def __init__(self, data: Data, options: Options) -> None:
        super().__init__(data.layout, options)
        self._data = data
        self._run: solutions.Run | None = None  # after `extend`, at first the run on the earlier nodes
        self._sized: tuple[list[Ball], arb] = [], arb(0)

    def _solved(self, bits: int) -> solutions.Run:
        if self._run is None or self._run.bits < bits or self._run.n < self._layout.n:
            self._run = solutions.run(self._layout, self._data, bits, self._run)
        return self._run

    def _newton(self, count: int, bits: int) -> Sequence[Ball]:
        function = self._data.function
        # A formula that is a polynomial has exact zeros past its degree.
        needed = count if function is None or function.degree is None else min(count, function.degree + 1)
        if needed == self._layout.n:
            return self._solved(bits).coefficients
        run = self._run
        if run is None or run.bits < bits or run.n < needed:
            run = solutions.run(self._layout.prefix(needed), self._data, bits, None)
        return [*run.coefficients[:needed], *[arb(0)] * (count - needed)]

    def _has_newton(self, bits: int) -> bool:
        run = self._run
        return solutions.can_continue(run, self._layout, bits) and "coefficients" in vars(run)

    def _series_on(self, segment: Segment, bits: int) -> list[Ball]:
        if segment != self._layout.frame or not self._layout.uses_series(bits):
            return super()._series_on(segment, bits)
        run = self._run
        if not isinstance(run, solutions.FastRun) or run.bits < bits or run.n < self._layout.n:
            self._layout.require_memory(bits)
            run = solutions.FastRun(self._layout, self._data, bits)
            if self._run is None or self._run.bits <= bits:
                self._run = run
        return run.solution.series(bits + GUARD)

    def _values(self, points: Sequence[Exact], bits: int) -> list[Ball]:
        """At a node the value is the sample, which may be exact."""
        if self._reordered:
            return self._reordered._values(points, bits)
        indices = [self._node_index.get(z) for z in points]
        others = [z for z, j in zip(points, indices) if j is None]
        computed = iter(super()._values(others, bits) if others else ())
        samples = self._data.balls(self._layout.n, bits)
        return [next(computed) if j is None else samples[j] for j in indices]

    def _trend(self, bits: int) -> list[Ball]:
        return self._reordered._trend(bits) if self._reordered else super()._trend(bits)

    @cached_property
    def _reordered(self) -> Interpolant | None:
        """The same polynomial on better ordered nodes: for values, a bad order only costs bits."""
        data, layout, order = self._data, self._layout, self._layout.spread_order()
        if order is None:
            return None
        nodes = Nodes._of((layout.points[j] for j in order), layout.segment)
        return restored(data.function or [data.samples[j] for j in order], nodes, False, self._options)

    @cached_property
    def _node_index(self) -> dict[Exact, int]:
        return {x: j for j, x in enumerate(self._layout.points) if j not in self._layout.previous}

    def _size(self) -> arb:
        samples = self._data.best
        if not self._sized[0] or samples[-1] is not self._sized[0][-1]:
            scaled = samples
            if self._layout.previous:
                scaled = [y * to_ball(self._layout.scale) ** r for y, r in zip(samples, ranks(self._layout))]
            self._sized = samples[-1:], largest(scaled)
        return self._sized[1]

    @cached_property
    def _is_complex(self) -> bool:
        return self._layout.is_complex or acb in set(map(type, self._data.best))

    def _is_symmetric(self) -> bool:
        """Whether nodes and data look even or odd, so that the last coefficient may be 0."""
        if sum(self._layout.unit) != 0:
            return False
        samples = self._data.best
        with working(GUARD * 2):
            weighted = sum(y * to_ball(t) for y, t in zip(samples, self._layout.unit))
            return holds_zero(sum(samples) if self.degree % 2 == 0 else weighted)

    def _settle(self, known: list[Ball]) -> list[Ball]:
        sequence, prec = self._sequence(self._newton, self._layout.scale), target_precision()
        if known or self._run is not None:
            return sequence.settle(self._layout.n, known, self._run.bits if self._run else 0)
        zero_at_end = not self._options.absolute and self._is_symmetric()
        return sequence.settle_long(self._layout.n, self._zero_start(prec) * zero_at_end)

    def _zero_start(self, prec: int) -> int:
        """The bits that prove the last coefficient 0. It loses little on the way down the tree."""
        bits = self._options.zero_bits(prec) + GUARD
        return bits - (self._layout.precision(bits) - bits) // 3 * self._layout.uses_fast(bits)

    def extend(self, nodes: Any, values: Any = None, *, derivatives: bool = False) -> Interpolant:
        """A new interpolant, on these nodes and the added ones. Each added node costs O(n).

        An interpolant of samples needs the `values` at the added nodes; `derivatives` is as for
        `interpolate`. The interval grows if a node lies outside it.

        >>> interpolate([0, 1], [0, 1]).extend([2], values=[4]).coefficients
        (mpf('0.0'), mpf('1.0'), mpf('1.0'))
        """
        nodes = nodes if is_sequence(nodes) else [nodes]
        if (values is None) == (self._data.function is None):
            raise InputError(
                "this interpolant was made from samples; pass values= for the added nodes"
                if values is None
                else "this interpolant was made from a function, which supplies the values; leave out values="
            )
        layout = self._layout.followed_by(nodes)
        samples = [] if values is None else exact_all(values if is_sequence(values) else [values], "value")
        if values is not None and len(samples) != (added := layout.n - self._layout.n):
            raise InputError(f"the lengths differ: {added} added nodes, but {len(samples)} values")
        data = self._data.followed_by(layout, samples, derivatives or self._data.derivatives)
        data.balls(layout.n, GUARD)  # a pole is reported now
        result = Interpolant(data, self._options)
        result._run = self._run
        # The rule for zeros depends on the scale, and the type of the results on all the data.
        if layout.scale == self._layout.scale and result._is_complex == self._is_complex:
            result._settled, result._rounded = self._settled, self._rounded
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the problem is pickled; Arb's balls cannot be."""
        data, layout = self._data, self._layout
        return restored, (data.function or data.samples, layout.nodes, data.derivatives, self._options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the interpolant exactly, as text that `load` reads back."""
        from mpinterp.files.saved import save

        save(self, path)


def restored(source: Any, nodes: Nodes, derivatives: bool, options: Options) -> Interpolant:
    """An interpolant that has computed nothing yet, but whose data are known to be finite."""
    data = Data(source, Layout(nodes._exact, nodes._segment, options.engine), derivatives)
    data.balls(len(nodes), GUARD)
    return Interpolant(data, options)


def interpolate(
    f: Any,
    nodes: Any,
    *,
    interval: Any = None,
    derivatives: bool = False,
    engine: str = "auto",
    accuracy: str = "relative",
    maxprec: int | None = None,
    zeroprec: int | None = None,
) -> Interpolant:
    """The polynomial that agrees with f at the nodes, in Newton form for their given order.

    f is a built-in name ("runge", "heaviside", "sawtooth", "sqrt_abs"), a formula in x, a SymPy
    expression, an mpmath callable, or a sample for each node. Every number that the result returns
    is within 0.51 ulp of the exact one, or `PrecisionError` is raised.

    - `interval` defaults to the nodes' own, or else the shortest that holds them.
    - Repeated nodes ask for Hermite interpolation. A formula supplies the derivatives. With
      `derivatives=True`, the sample at a node's r-th repeat is the r-th derivative there.
    - `engine` is "auto", "direct" (O(n^2)) or "fast" (quasi-linear); it changes only the time.
    - `accuracy="absolute"` measures errors against the largest sample, so that decaying
      coefficients need not be followed down.
    - `maxprec` limits the working precision, in bits; the default is `mp.prec + 16384`.
    - A result is returned as 0 once it is proven to be below 2^-`zeroprec` (default `2 * mp.prec`)
      of its reference, and no digit of it is known.

    >>> p = interpolate("x^3", [2, -2, 0, 1, -1])
    >>> [int(a) for a in p.coefficients], p("0.5")
    ([8, 4, 0, 1, 0], mpf('0.125'))
    """
    options, given = Options(engine, accuracy, maxprec, zeroprec), Nodes(nodes, interval)
    layout = Layout(given._exact, given._segment, engine)
    bits = target_precision() + GUARD
    layout.require_memory(bits)
    data = Data(f, layout, derivatives)
    data.balls(layout.n, layout.precision(bits))  # a pole is reported now
    return Interpolant(data, options)
