"""Adding Fast Leja points until a tolerance is met."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from mpinterp.analysis.supremum import enclosure
from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.functions.dispatch import Function, FunctionLike, as_function
from mpinterp.functions.formula import Formula
from mpinterp.isolation import isolated
from mpinterp.limits import MAX_BINARY_EXPONENT, checked_count
from mpinterp.nodes.families import fast_leja
from mpinterp.numbers.convert import Number, exact, to_ball
from mpinterp.numbers.kinds import NumberLike, Numbers
from mpinterp.numbers.precision import Retry, refine, working
from mpinterp.numbers.printing import decimal_text
from mpinterp.numbers.rationals import Exact, log2_modulus
from mpinterp.numbers.rounding import BOUND_BITS, log2_radius, log2_size, upper_bound
from mpinterp.numbers.segment import Interval, Segment
from mpinterp.numbers.sequences import NumberList
from mpinterp.polynomials.interpolant import Interpolant, interpolate
from mpinterp.polynomials.polynomial import solver_of
from mpinterp.solver.solver import Solver

_PATIENCE = 2000  # a steep but smooth function looks like a jump until it is resolved
_DENSE = 8191  # further points before an estimate is believed
_ZOOMS = 12  # times that the search closes in on the worst point, each by a factor of 4
# Towards the ends and the centre of [-2, 2], where cusps and peaks mostly are.
_NEAR = [mpq(4, 3) / 2**k for k in (*range(1, 16), *range(16, 64, 4))]
_LANDMARKS = [mpq(0), *(side * t for side in (-1, 1) for d in _NEAR for t in (d, 2 - d))]


@isolated
@dataclass(frozen=True)
class Approximation:
    """The result of `approximate`. Calling it evaluates the polynomial.

    Parameters
    ----------
    polynomial
        The last interpolant.
    error
        A bound of max |f - p| if `proven`, and otherwise the largest error that a search found.
    converged
        Whether the tolerance is met. For a formula that is proven; for a callable it is an estimate.
    proven
        Whether `error` is a proof, and not an estimate.
    reason
        Why no more nodes were added.

    Examples
    --------
    >>> approximate("x^2", 1e-10)(3)
    mpf('9.0')
    """

    polynomial: Interpolant
    error: Number
    converged: bool
    proven: bool
    reason: str

    def __call__(self, z: NumberLike | Numbers) -> Number | NumberList:
        return self.polynomial(z)

    def __repr__(self) -> str:
        error = decimal_text(exact(self.error), 3, upward=True)
        kind = f"at most {error} (a proof)" if self.proven else f"about {error} (an estimate, from a search)"
        return f"{self.polynomial.degree + 1} Fast Leja points, maximum error {kind}: {self.reason}"


class _Worst(NamedTuple):
    """The largest error that was found, its place, and whether it is proven."""

    error: Number
    place: Exact  # in [-2, 2]
    proven: bool = False


def _angle_grid(count: int) -> list[mpq]:
    return [mpq(2 * math.cos(math.pi * (k + 0.5) / count)) for k in range(count)]


class _Watch:
    """A measure of max |f - p|, which remembers the places where that has been too large."""

    def __init__(self, function: Function, segment: Segment, tolerance: Exact) -> None:
        self.function = function
        self.segment = segment
        self.tolerance = tolerance
        self.places = list(_LANDMARKS)

    def _on(self, solver: Solver, places: list[Exact]) -> _Worst:
        points = self.segment.from_unit(places)

        def attempt(bits: int) -> _Worst | Retry:
            targets = self.function.balls(points, bits, "point")
            errors = [y - value for y, value in zip(targets, solver.form.values(points, bits))]
            i = max(range(len(errors)), key=lambda i: errors[i].abs_upper())
            if log2_radius(errors[i]) + BOUND_BITS > max(log2_size(errors[i]), log2_modulus(self.tolerance)):
                return Retry("The error cannot be compared with tol")
            # An error far below the tolerance may be too small for the limit on exponents.
            floor = arb((1, -MAX_BINARY_EXPONENT // 2))
            return _Worst(
                upper_bound(errors[i] if errors[i].is_zero() else abs(errors[i]).max(floor)), places[i]
            )

        return refine(attempt, remedy="raise tol")

    def _searched(self, solver: Solver) -> _Worst:
        count = _DENSE + 4 * solver.geometry.n
        even = [mpq(4 * k, count) - 2 for k in range(count + 1)]
        worst = self._on(solver, [*self.places, *even, *_angle_grid(count)])
        for zoom in range(1, _ZOOMS + 1):
            around = (worst.place + mpq(4 * k, count * 4**zoom) for k in range(-4, 5))
            worst = self._on(solver, [t for t in around if -2 <= t <= 2])
        return worst

    def _proven(self, formula: Formula, solver: Solver) -> _Worst:
        with working(BOUND_BITS):
            negligible = to_ball(self.tolerance / 2**BOUND_BITS).lower()
        for digits in (2, 8):
            sup = enclosure(formula, solver, self.segment, digits, negligible)
            if not exact(sup.lower) <= self.tolerance < exact(sup.upper):
                break
        place = self.segment.to_unit([exact(sup.location)])[0].real
        return _Worst(sup.upper, min(max(place, mpq(-2)), mpq(2)), proven=True)

    def screened(self, solver: Solver) -> _Worst:
        return self._on(solver, [*self.places, *_angle_grid(4 * solver.geometry.n + 61)])

    def examined(self, solver: Solver) -> _Worst:
        """Return the proven error where the function allows that, and else the result of a dense search."""
        worst = None
        if isinstance(self.function, Formula):
            with suppress(PrecisionError):
                worst = self._proven(self.function, solver)
        worst = worst or self._searched(solver)
        self.places.append(worst.place)
        return worst


def _has_stalled(history: list[tuple[int, Number]]) -> bool:
    """Tell whether the best error has not fallen by a fifth while the nodes grew eightfold."""
    n = history[-1][0]
    if n < _PATIENCE:
        return False
    earlier = min(error for m, error in history if n // 16 <= m <= n // 8)
    return bool(5 * min(error for m, error in history if m > n // 2) > 4 * earlier)


@isolated
def approximate(
    f: FunctionLike, tol: NumberLike, *, interval: Interval = (-2, 2), max_nodes: int = 10_000
) -> Approximation:
    """Interpolate f on ever more Fast Leja points, until max |f - p| is at most `tol`.

    For a formula the claim is proven, as by `sup_error`. For a callable it rests on a dense search,
    and the result says that it is an estimate.

    Parameters
    ----------
    f
        A formula in x, a built-in name, a SymPy expression, or a callable that computes with mpmath.
    tol
        The largest absolute error that is wanted.
    interval
        Its two ends, which may be complex.
    max_nodes
        Where to give up.

    Returns
    -------
    Approximation
        If the error stops falling, as at a jump, or a formula cannot be enclosed, or `max_nodes` is
        reached, its `converged` is false.

    Raises
    ------
    InputError
        If `tol` is not positive, or f has no finite value at a point of the interval that is probed.

    Examples
    --------
    >>> approximate("exp(x)", 1e-10).proven
    True
    """
    tolerance = exact(tol, "tol")
    max_nodes = checked_count(max_nodes, "max_nodes")
    if tolerance.imag or tolerance <= 0:
        raise InputError("tol must be a positive number")
    segment = Segment.of(interval)
    function = as_function(f, not segment.is_real)
    watch = _Watch(function, segment, tolerance)
    history: list[tuple[int, Number]] = []
    p = interpolate(function, fast_leja(1, segment))
    while True:
        n = p.degree + 1
        error, _, proven = watch.screened(solver_of(p))
        if exact(error) <= tolerance:
            error, _, proven = watch.examined(solver_of(p))
        history.append((n, error))
        if exact(error) <= tolerance and not proven and isinstance(function, Formula):
            reason = "no larger error was found, but none could be ruled out: f cannot be enclosed"
            return Approximation(p, error, False, proven, reason)
        if exact(error) <= tolerance:
            reason = (
                "the tolerance is met" if proven else "no larger error was found, but that is an estimate"
            )
            return Approximation(p, error, True, proven, reason)
        if _has_stalled(history):
            reason = "the error has stopped falling; f has a jump, or is too steep for so few nodes"
            return Approximation(p, error, False, proven, reason)
        if n >= max_nodes:
            reason = f"the tolerance is not met by max_nodes = {max_nodes:,}"
            return Approximation(p, error, False, proven, reason)
        step = max(1, n // (8 if n < 200 else 3))
        p = p.extend(fast_leja(min(n + step, max_nodes), segment)[n:])
