"""A formula's Taylor series at an exact point, and bounds of it on a region around that point.

With t = x - point, every intermediate result is held as series / t^pole. Dividing by a series that
begins with exact zeros raises `pole`, and exact zeros at the start of the result lower it again. So a
removable singularity such as sin(x) / x comes out as its limit, and a true pole raises.

The coefficients of u / t anywhere in a convex region are means of the next higher ones of u. The
series on the region can therefore be shifted in the same way.
"""

from typing import Any, NamedTuple

from flint import acb, arb, ctx, fmpq, fmpq_series
from gmpy2 import mpq

from mpinterp.functions import taylor, values
from mpinterp.functions.algebra import Algebra, TooLargeError
from mpinterp.functions.operations import ARITHMETIC, OPERATIONS
from mpinterp.functions.program import Instruction, Program, run
from mpinterp.functions.series import UndefinedError
from mpinterp.functions.taylor import Jet
from mpinterp.numbers.convert import Ball
from mpinterp.numbers.precision import working
from mpinterp.numbers.rationals import Exact, whole_power
from mpinterp.numbers.rounding import holds_zero

_SPARE_TERMS = (4, 16, 64)  # each cancelled zero uses up one term
_MOST_RATIONAL_POWER = 1000


class _TooFewTermsError(Exception):
    """The series ran out of terms, so the expansion must be repeated with more."""


class TaylorExpansion(NamedTuple):
    """A formula's Taylor series.

    `at` the point, `over` the region if there is one, and in exact rationals where that is possible.
    """

    at: Jet
    over: Jet | None = None
    rational: fmpq_series | None = None
    pole: int = 0
    spent: int = 0  # terms at the end that mean nothing, since the series was shifted
    symbol: Any = None  # the value at the point in the terms of `Algebra`, which shows that e - exp(1) is 0

    @property
    def value(self) -> Any:
        return self.at.value

    def terms(self, count: int) -> list[Ball]:
        return taylor.terms(self.at, count)

    def rational_term(self, k: int) -> mpq | None:
        return None if self.rational is None else _as_mpq(self.rational[k])


def _as_mpq(q: fmpq) -> mpq:
    return mpq(int(q.p), int(q.q))


def _rational_constant(value: Any) -> fmpq_series | None:
    return fmpq_series([fmpq(int(value.numerator), int(value.denominator))]) if type(value) is mpq else None


def _rational_series(name: str, operands: tuple[TaylorExpansion, ...]) -> fmpq_series | None:
    series: list[Any] = [operand.rational for operand in operands]
    if any(each is None for each in series):
        return None
    if name in ARITHMETIC:
        return ARITHMETIC[name](*series)
    if name == "pow":
        k = operands[1].value
        if operands[1].at.series is None and k.denominator == 1 and 0 < k <= _MOST_RATIONAL_POWER:
            return whole_power(series[0], int(k))
        return (series[1] * series[0].log()).exp() if series[0][0] == 1 else None
    argument, function = OPERATIONS[name].rational_series or (None, None)
    return function(series[0]) if function and series[0][0] == argument else None


def _common_part(first: Ball, second: Ball) -> Ball:
    if type(first) is acb or type(second) is acb:
        return acb(first.real.intersection(second.real), first.imag.intersection(second.imag))
    return first.intersection(second)


class _TaylorInterpreter:
    """The interpreter that runs a formula on Taylor series.

    `finds_zeros` turns on the rational series, which show zeros that balls cannot, and the poles.
    """

    def __init__(self, point: Exact, region: Ball | None, in_plane: bool, finds_zeros: bool) -> None:
        self.in_plane = in_plane
        self.finds_zeros = finds_zeros
        self.algebra = Algebra(in_plane) if finds_zeros else None
        self.offset = None if region is None else region - values.as_ball(point)
        self.x = self._variable(point, region)
        self.t = self._variable(mpq(0), self.offset)

    def _variable(self, point: Exact, region: Ball | None) -> TaylorExpansion:
        over = None if region is None else taylor.variable(region, self.in_plane)
        rational = _rational_constant(point) if self.finds_zeros else None
        if rational is not None:
            rational += fmpq_series([0, 1])
        return TaylorExpansion(taylor.variable(point, self.in_plane), over, rational)

    def _constant(self, value: Any) -> TaylorExpansion:
        over = None if self.offset is None else Jet(value)
        return TaylorExpansion(Jet(value), over, _rational_constant(value) if self.finds_zeros else None)

    def leaf(self, step: Instruction) -> TaylorExpansion:
        if step.name == "x":
            return self.x
        return self._constant(values.constant(step))._replace(
            symbol=self.algebra and self.algebra.constant(step)
        )

    def _symbol(self, name: str, operands: tuple[TaylorExpansion, ...]) -> Any:
        if self.algebra is None:
            return None
        try:
            symbols = [
                self.algebra.number(u.value) if values.is_exact(u.value) else u.symbol for u in operands
            ]
            return None if any(each is None for each in symbols) else self.algebra.apply(name, *symbols)
        except TooLargeError:
            return None

    def _tightened(self, at: Jet, over: Jet, spent: int) -> Jet:
        """Tighten the bound on a region.

        Taylor's theorem bounds the value on the region better than the operations one by one do.
        """
        if over.series is None or at.series is None:
            return over
        last = ctx.cap - 1 - spent
        value = over.series[last]
        for k in reversed(range(last)):
            value = value * self.offset + at.series[k]
        if not value.is_finite():
            return over
        return taylor.with_value(
            values.settled(_common_part(value, over.series[0])), over.series, over.stays_real
        )

    def _plain(self, name: str, *operands: TaylorExpansion) -> TaylorExpansion:
        """Return the operation on the series alone, whatever their poles."""
        spent = max(operand.spent for operand in operands)
        at = taylor.apply(self.in_plane, name, *(operand.at for operand in operands))
        regions = [operand.over for operand in operands if operand.over is not None]
        over = taylor.apply(self.in_plane, name, *regions) if regions else None
        if over is not None and name in ("add", "sub"):  # where cancellation widens a range
            over = self._tightened(at, over, spent)
        if at.series is None:
            rational = _rational_constant(at.value) if self.finds_zeros else None
        elif (rational := _rational_series(name, operands)) is not None:
            series = type(at.series)(list(map(arb, rational.coeffs())))
            at = taylor.with_value(_as_mpq(rational[0]), series, at.stays_real)
        symbol = self._symbol(name, operands)
        if symbol is not None and symbol.is_zero() and at.series is not None:
            at = taylor.with_value(mpq(0), at.series, at.stays_real)
        return TaylorExpansion(at, over, rational, 0, spent, symbol)

    def _divided_by_t(self, u: TaylorExpansion) -> TaylorExpansion:
        """Return the same function, with its series shifted down past an exact zero."""
        if u.spent + 2 >= ctx.cap:
            raise _TooFewTermsError
        at = taylor.shifted(u.at)
        rational = None if u.rational is None else fmpq_series(u.rational.coeffs()[1:])
        if rational is not None:
            at = at._replace(value=_as_mpq(rational[0]))
        over = None if u.over is None else taylor.shifted(u.over)
        return TaylorExpansion(at, over, rational, u.pole - 1, u.spent + 1)

    def _with_pole(self, u: TaylorExpansion, pole: int) -> TaylorExpansion:
        """Return the same function, written with a higher pole."""
        for _ in range(pole - u.pole):
            u = self._plain("mul", u, self.t)
        return u._replace(pole=pole)

    def _reduced(self, u: TaylorExpansion) -> TaylorExpansion:
        if u.pole < 0:
            return self._with_pole(u, 0)
        while u.pole and _vanishes(u):
            u = self._divided_by_t(u)
        return u

    def _quotient(self, top: TaylorExpansion, bottom: TaylorExpansion) -> TaylorExpansion:
        while self.finds_zeros and _vanishes(bottom):
            bottom = self._divided_by_t(bottom)
        return self._reduced(self._plain("div", top, bottom)._replace(pole=top.pole - bottom.pole))

    def _power(self, base: TaylorExpansion, exponent: TaylorExpansion) -> TaylorExpansion:
        k = exponent.value
        if k < 0:
            return self._quotient(self._constant(mpq(1)), self._power(base, self._constant(-k)))
        return self._plain("pow", base, exponent)._replace(pole=base.pole * int(k))

    def apply(self, name: str, *operands: Any) -> TaylorExpansion:
        if name == "where":
            condition = regular(operands[0])
            return operands[1] if taylor.is_true(condition.over or condition.at) else operands[2]
        if name == "div":
            return self._quotient(*operands)
        if name in ("mul", "neg"):
            pole = sum(operand.pole for operand in operands)
            return self._reduced(self._plain(name, *operands)._replace(pole=pole))
        if name in ("add", "sub"):
            pole = max(operand.pole for operand in operands)
            aligned = (self._with_pole(operand, pole) for operand in operands)
            return self._reduced(self._plain(name, *aligned)._replace(pole=pole))
        if name == "pow" and _is_whole_constant(operands[1]):
            return self._power(*operands)
        return self._plain(name, *map(regular, operands))


def _vanishes(u: TaylorExpansion) -> bool:
    return u.at.series is not None and type(u.value) is mpq and u.value == 0


def _is_whole_constant(u: TaylorExpansion) -> bool:
    return u.at.series is None and type(u.value) is mpq and u.value.denominator == 1


def regular(u: TaylorExpansion) -> TaylorExpansion:
    if u.pole and holds_zero(values.as_ball(u.value)):
        raise UndefinedError(
            "it divides by 0, and what is divided can be shown neither to be 0 nor not to be"
        )
    if u.pole:
        raise UndefinedError("it has a pole there")
    return u


def plainly(
    program: Program, point: Exact, count: int, in_plane: bool, region: Ball = None
) -> TaylorExpansion:
    """Return the first `count` terms, at least 2. Raises `UndefinedError` at any division by 0."""
    with working(ctx.prec, count):
        expander = _TaylorInterpreter(point, region, in_plane, finds_zeros=False)
        return run(program, expander.leaf, expander.apply)


def through_zeros(
    program: Program, point: Exact, count: int, in_plane: bool, region: Ball = None
) -> TaylorExpansion:
    """Expand as `plainly` does, but more slowly, and remove a removable singularity at the point."""
    for spare in _SPARE_TERMS:
        with working(ctx.prec, count + spare):
            expander = _TaylorInterpreter(point, region, in_plane, finds_zeros=True)
            try:
                expansion = regular(run(program, expander.leaf, expander.apply))
            except _TooFewTermsError:
                continue
        if expansion.spent <= spare:
            return expansion
    raise UndefinedError("it divides by 0")
