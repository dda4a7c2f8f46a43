"""One operation on Taylor series of balls.

The centre may be a wide ball; the result then holds the coefficients at each of its points. An
operation that is not analytic throughout (a kink, a jump, a pole, a branch cut) raises.
"""

from typing import Any, NamedTuple

from flint import acb, acb_series, arb, arb_series, ctx

from mpinterp.functions import values
from mpinterp.functions.operations import OPERATIONS
from mpinterp.functions.series import inverse, off_cut, require
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.rationals import is_small_whole, whole_power


class Jet(NamedTuple):
    """A value as `values` computes it, and its series; None for a constant."""

    value: Any
    series: Any = None
    stays_real: bool = False  # for real x near the centre, which no finite number of terms can show


def _is_real(jet: Jet) -> bool:
    return jet.stays_real if jet.series is not None else values.as_ball(jet.value).imag.is_zero()


def variable(centre: Any, in_plane: bool) -> Jet:
    kind = acb_series if in_plane else arb_series
    return Jet(centre, kind([values.as_ball(centre), 1]), values.as_ball(centre).imag.is_zero())


def with_value(value: Any, series: Any, stays_real: bool) -> Jet:
    """Return the jet whose series begins with this value, which is the sharper."""
    return Jet(value, type(series)([values.as_ball(value), *series.coeffs()[1:]]), stays_real)


def shifted(jet: Jet) -> Jet:
    """Return the series without its first term."""
    series = type(jet.series)(jet.series.coeffs()[1:])
    return Jet(values.settled(series[0]), series, jet.stays_real)


def terms(jet: Jet, count: int) -> list[Ball]:
    """Return the first coefficients, as real balls where they are real."""
    found = [values.as_ball(jet.value)] if jet.series is None else jet.series.coeffs()[:count]
    require(all(term.is_finite() for term in found))
    found = [term.real if term.imag.is_zero() else term for term in found]
    return found + [arb(0)] * (count - len(found))


def is_true(condition: Jet) -> bool:
    """Tell whether the condition differs from 0. It must do so throughout, or nowhere."""
    require(condition.series is None or condition.series[0] != 0)
    return values.is_true(condition.value)


def _power(u: Any, v: Any, exponent: Jet) -> Any:
    k = exponent.value
    if exponent.series is not None or not is_small_whole(k):
        return (v * off_cut(u).log()).exp()
    if k == 0:
        return type(u)([1])
    return whole_power(inverse(u) if k < 0 else u, int(abs(k)))


def _series(name: str, operands: tuple[Jet, ...], series: list[Any]) -> Any:
    """Return the series of one operation, or None if it is constant."""
    if name == "pow":
        return _power(series[0], series[1], operands[1])
    operation = OPERATIONS[name]
    if operation.piece is None:
        return operation.on_series(*series)
    require(all(term.imag.is_zero() for u in series for term in u.coeffs()))
    return operation.piece(operands[0].value, *series)


def _beside(u: acb_series) -> acb_series:
    """Return a series that begins with a small box around u's value."""
    width = arb(0, u[0].abs_upper() * arb((1, -ctx.prec)))
    return acb_series([u[0] + acb(width, width), 1], prec=2)


def apply(in_plane: bool, name: str, *operands: Jet) -> Jet:
    """Apply one operation, to as many terms as the working context says."""
    value = values.apply(in_plane, name, *(jet.value for jet in operands))
    if all(jet.series is None for jet in operands):
        return Jet(value)
    kind = acb_series if in_plane else arb_series
    series = [kind([values.as_ball(jet.value)]) if jet.series is None else jet.series for jet in operands]
    is_real = all(map(_is_real, operands))
    if in_plane and not is_real and OPERATIONS[name].has_cut:
        # An argument may move along a cut, but not off it: on one side the function would jump.
        _series(
            name, operands, [_beside(u) if jet.series is not None else u for u, jet in zip(series, operands)]
        )
    result = _series(name, operands, series)
    if result is None:
        return Jet(value)
    return with_value(value, result, is_real and values.as_ball(value).imag.is_zero())
