"""A function given as text or as a SymPy expression. Its values are proven."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from operator import methodcaller
from typing import Any, TypeVar

from flint import arb
from gmpy2 import mpq

from mpinterp.exceptions import InputError
from mpinterp.functions import expansions, values
from mpinterp.functions.operations import ARITHMETIC, OPERATIONS
from mpinterp.functions.parser import parse
from mpinterp.functions.program import Instruction, Program, run
from mpinterp.functions.series import UndefinedError
from mpinterp.limits import MAX_BINARY_EXPONENT
from mpinterp.numbers.convert import Ball, to_ball
from mpinterp.numbers.precision import Retry, refine, working
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import Exact, Gaussian, length_in_bits

_SHORT_BITS = 20_000  # rationals so far below the limit on their length need no check one by one


def _apply(name: str, *columns: list[Any]) -> list[Any]:
    one_by_one = partial(values.apply, False, name)
    kinds = [set(map(type, column)) for column in columns]
    are_rational = all(kind == {mpq} for kind in kinds)
    if are_rational and name in (*ARITHMETIC, "abs") and (name != "div" or all(columns[1])):
        results = list(map(ARITHMETIC.get(name, abs), *columns))
        if len(columns) == 1 or max(map(length_in_bits, results)) < _SHORT_BITS:
            return results
    if len(columns) > 1 or name == "neg" or not kinds[0] <= {mpq, arb}:
        return list(map(one_by_one, *columns))
    (column,) = columns
    function = OPERATIONS[name].ball or methodcaller(name)
    rational = OPERATIONS[name].exact
    results = []
    for u in column:
        if type(u) is not mpq:
            ball = function(u)
        elif rational and (value := rational(u)) is not None:
            results.append(value)
            continue
        else:
            ball = function(to_ball(u))
        results.append(ball if ball.is_finite() and not ball.is_exact() else values.settled(ball))
    return results


def real_values(program: Program, points: Sequence[Exact]) -> list[Any]:
    """Evaluate a real formula at many points, one operation at a time.

    Raises `UndefinedError` if the formula is undefined at a point, even on a branch not taken.
    """

    def leaf(step: Instruction) -> list[Any]:
        return list(points) if step.name == "x" else [values.constant(step)] * len(points)

    def apply(name: str, *columns: Any) -> list[Any]:
        for column in columns:
            if isinstance(column, Exception):
                raise column
        return _apply(name, *columns)

    return run(program, leaf, apply)


T = TypeVar("T")

_HUGE = arb((1, MAX_BINARY_EXPONENT))
_POLE_BITS = 4096  # a value still infinite with so many more bits counts as a pole
_BATCH = 512  # points at a time; a batch with a singular point is done again one by one
_ROUGH_BITS = 64  # for evaluations whose inexact results are thrown away


def _require_moderate(value: Any) -> None:
    if not values.is_exact(value) and abs(values.as_ball(value)) > _HUGE:
        raise InputError(f"a value in it is beyond the limit of 2^{MAX_BINARY_EXPONENT:,}")


def _degree(program: Program) -> int | None:
    """Return a bound of the degree, if the formula is plainly a polynomial.

    Checks its constants on the way.
    """

    def leaf(step: Instruction) -> tuple[int | None, Any]:
        return (1, None) if step.name == "x" else (0, values.constant(step))

    def apply(name: str, *operands: tuple[Any, Any]) -> tuple[int | None, Any]:
        degrees, constants = zip(*operands)
        if all(constant is not None for constant in constants):
            try:
                value = values.apply(True, name, *constants)
            except UndefinedError:  # reported with the node, once it is evaluated
                return None, None
            _require_moderate(value)
            return 0, value
        if None in degrees:
            return None, None
        if name == "pow" and type(k := constants[1]) is mpq and k.denominator == 1 and k >= 0:
            return degrees[0] * int(k), None
        if name == "mul" or (name == "div" and degrees[1] == 0):
            return sum(degrees), None
        return max(degrees) if name in ("add", "sub", "neg") else None, None

    with working(_ROUGH_BITS):
        return run(program, leaf, apply)[0]


class Formula:
    """A function whose values are proven.

    `text` is a formula in x or a built-in's name. It is parsed, unless its `program` is given.

    Complex constants, or `in_plane`, allow complex values.
    """

    def __init__(self, text: str, in_plane: bool = False, program: Program | None = None) -> None:
        self.text = " ".join(text.split())
        self.label = self.text
        try:
            self.program = program or parse(text)
            self.degree = _degree(self.program)
        except InputError as error:
            raise InputError(f"the function {self.text[:60]!r} is refused: {error}") from None
        self.in_plane = in_plane or any(s.name == "i" or type(s.number) is Gaussian for s in self.program)
        self._apply = partial(values.apply, self.in_plane)

    def _plain_value(self, x: Any) -> Any:
        return run(self.program, lambda s: x if s.name == "x" else values.constant(s), self._apply)

    def needs_limit(self, x: Exact) -> bool:
        """Tell whether the formula as written is undefined at x."""
        try:
            self._plain_value(x)
        except UndefinedError:
            return True
        return False

    def value(self, x: Any) -> Any:
        """Return f(x) at the working precision, or its limit at a removable singularity; exact if it is
        rational.

        Raises `UndefinedError`.
        """
        try:
            return self._plain_value(x)
        except UndefinedError:
            if values.is_exact(x):
                with suppress(UndefinedError):
                    return expansions.through_zeros(self.program, x, 2, self.in_plane).value
            raise

    def rational(self, x: Exact, order: int = 0) -> Exact | None:
        """Return f^(order)(x) / order!, where it can be shown to be rational."""
        with working(_ROUGH_BITS), suppress(UndefinedError):
            if not order:
                value = self.value(x)
                return value if values.is_exact(value) else None
            return expansions.through_zeros(self.program, x, order + 1, self.in_plane).rational_term(order)
        return None

    def _insist(self, compute: Callable[[], T], prec: int, failure: str) -> T:
        """Evaluate again at higher precisions.

        A ball can be infinite for want of precision, so try harder before blaming the function.
        """

        def attempt(bits: int) -> T | Retry:
            try:
                return compute()
            except UndefinedError as error:
                if bits < prec + _POLE_BITS:
                    return Retry(failure, 4 * bits)
                cause = str(error) or "it has a pole there, or is not real"
                raise InputError(f"{self.label[:60]} has no {failure}: {cause}") from None

        return refine(attempt, prec + _POLE_BITS, prec)

    def balls(self, points: Sequence[Exact], prec: int, place: str) -> list[Ball]:
        """Return f at the points; errors call one a `place`."""

        def at(i: int, x: Exact) -> Ball:
            try:
                ball = values.as_ball(self.value(x))
            except UndefinedError:
                failure = f"finite value at {place} {i} (x = {short_text(x)})"
                ball = self._insist(lambda: values.as_ball(self.value(x)), prec, failure)
            if abs(ball) > _HUGE:
                raise InputError(
                    f"{self.label[:60]} exceeds the limit of 2^{MAX_BINARY_EXPONENT:,} at {place} {i}"
                )
            return ball

        def batch(start: int) -> list[Ball]:
            chosen = points[start : start + _BATCH]
            if not self.in_plane:
                with suppress(UndefinedError):
                    balls = list(map(values.as_ball, real_values(self.program, chosen)))
                    if not any(abs(ball) > _HUGE for ball in balls):
                        return balls
            return [at(i, x) for i, x in enumerate(chosen, start)]

        with working(prec):
            return [ball for start in range(0, len(points), _BATCH) for ball in batch(start)]

    def taylor(self, x: Exact, count: int, prec: int) -> list[Ball]:
        """Return f^(k)(x) / k! for k < count."""

        def compute() -> list[Ball]:
            try:
                return expansions.plainly(self.program, x, count, self.in_plane).terms(count)
            except UndefinedError:
                return expansions.through_zeros(self.program, x, count, self.in_plane).terms(count)

        return self._insist(compute, prec, f"derivative at the repeated node x = {short_text(x)}")
