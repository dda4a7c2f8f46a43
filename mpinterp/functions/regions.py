"""A formula on a box of the complex plane: whether it is analytic there, and how large."""

from contextlib import suppress
from typing import Any

from flint import acb, arb
from gmpy2 import mpq

from mpinterp.functions import expansions, values
from mpinterp.functions.formula import Formula
from mpinterp.functions.operations import OPERATIONS
from mpinterp.functions.program import Instruction, Program, run
from mpinterp.functions.series import UndefinedError
from mpinterp.numbers.convert import midpoint, to_ball
from mpinterp.numbers.rationals import gaussian, simplest_between

_VARYING = object()


def is_entire(program: Program) -> bool:
    """Tell whether the formula applies only entire functions to x."""

    def leaf(step: Instruction) -> object:
        return _VARYING if step.name == "x" else values.constant(step)

    def apply(name: str, *operands: Any) -> object:
        if all(operand is not _VARYING for operand in operands):
            return values.apply(True, name, *operands)
        last = operands[-1]
        is_power = name == "pow" and type(last) is mpq and last.denominator == 1 and last >= 0
        if OPERATIONS[name].is_entire or is_power or (name == "div" and last is not _VARYING):
            return _VARYING
        raise UndefinedError

    try:
        run(program, leaf, apply)
    except UndefinedError:
        return False
    return True


def _near(part: arb) -> mpq:
    centre = midpoint(part)
    radius = midpoint(part.rad())
    return simplest_between(centre - 2 * radius, centre + 2 * radius)


def analytic_bound(formula: Formula, box: acb) -> arb | None:
    """Return a bound of |f| on the box, if f is proven to be analytic there, or its singularity removable."""
    with suppress(UndefinedError):
        series = expansions.plainly(formula.program, midpoint(box), 2, True, box)
        return values.as_ball((series.over or series.at).value).abs_upper()
    anchor = gaussian(_near(box.real), _near(box.imag))
    with suppress(UndefinedError):
        if formula.needs_limit(anchor):
            series = expansions.through_zeros(formula.program, anchor, 2, True, box.union(to_ball(anchor)))
            return values.as_ball((series.over or series.at).value).abs_upper()
    return None
