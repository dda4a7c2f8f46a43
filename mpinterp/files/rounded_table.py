"""The numbers of an export, each rounded once and correctly to a format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from flint import acb
from gmpy2 import mpq
from mpmath import mp

from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.functions.dispatch import is_function
from mpinterp.functions.formula import Formula
from mpinterp.functions.operations import UndefinedError
from mpinterp.functions.values import is_exact
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.convert import Ball, exact_all, midpoint
from mpinterp.numbers.formats import Format
from mpinterp.numbers.numerals import joined
from mpinterp.numbers.precision import working
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import holds_zero
from mpinterp.polynomials.interpolant import Interpolant, interpolate
from mpinterp.polynomials.sampling import sample_balls

_ZERO_BITS = 1280  # a table has no bounds, so a 0 must be proven to well below binary64's underflow
_EXACT_NODES = 300  # rational arithmetic is for ties, which arise among the first, short numbers


@dataclass(frozen=True)
class RoundedTable:
    """`columns` are x, y, coefficient, z and value, in `format`."""

    format: Format
    columns: dict[str, list[Exact]]
    header: list[str]
    warnings: list[str]


def _decided(ball: Ball, format: Format) -> tuple[Exact, Exact] | None:
    """A point of the ball and its rounding, if all its points round alike."""
    if type(ball) is acb:
        parts = _decided(ball.real, format), _decided(ball.imag, format)
        return (
            (joined(parts[0][0], parts[1][0]), joined(parts[0][1], parts[1][1]))
            if parts[0] and parts[1]
            else None
        )
    if holds_zero(ball):
        return mpq(0), mpq(0)
    centre, radius = midpoint(ball), midpoint(ball.rad())
    low = format.round(centre - radius)
    return (centre, low) if low == format.round(centre + radius) else None


def _correctly_rounded(
    balls: Callable[[], Sequence[Ball]], rational: Callable[[int], Exact | None], format: Format, name: str
) -> list[tuple[Exact, Exact]]:
    """Ziv's strategy. No precision decides a number exactly halfway; `rational(i)` may."""
    results: dict[int, tuple[Exact, Exact]] = {}
    for factor in (1, 4, 16):
        with mp.workprec(factor * (format.precision + 32)):
            enclosures = balls()
            for i, ball in enumerate(enclosures):
                if i not in results and (result := _decided(ball, format)):
                    results[i] = result
                if i not in results and (value := rational(i)) is not None:
                    results[i] = value, format.round(value)
        if len(results) == len(enclosures):
            return [results[i] for i in range(len(results))]
    first = next(i for i in range(len(enclosures)) if i not in results)
    raise PrecisionError(
        f"{name} {first} is too close to halfway between two numbers of {format} to be rounded"
    )


def _rational_sample(p: Interpolant, j: int) -> Exact | None:
    function = p._data.function
    if not isinstance(function, Formula):
        return None if function else p._data.samples[j]
    try:
        with working(64):
            value = function.value(p._layout.points[j])
    except UndefinedError:
        return None
    return value if is_exact(value) else None


def _rational_coefficients(p: Interpolant, count: int) -> list[Exact] | None:
    x = p._layout.points[:count]
    if (
        count > _EXACT_NODES
        or len(set(x)) < count
        or None in (a := [_rational_sample(p, j) for j in range(count)])
    ):
        return None
    a = list[Exact](a)
    for k in range(count):
        a[k + 1 :] = [(a_j - a[k]) / (x_j - x[k]) for a_j, x_j in zip(a[k + 1 :], x[k + 1 :])]
    return a


def _rational_coefficient(p: Interpolant, scaled: bool, k: int) -> Exact | None:
    a = _rational_coefficients(p, k + 1)
    return a and a[k] * (p._layout.scale**k if scaled else 1)


def _rational_value(p: Interpolant, points: list[Exact], i: int) -> Exact | None:
    function = p._data.function
    count = (
        p.degree + 1 if function is None or function.degree is None else min(p.degree, function.degree) + 1
    )
    if (a := _rational_coefficients(p, count)) is None:
        return None
    value = mpq(0)
    for a_k, x_k in zip(a[::-1], p._layout.points[count - 1 :: -1]):
        value = value * (points[i] - x_k) + a_k
    return value


def round_inputs(values: Sequence[Exact], format: Format, name: str) -> list[Exact]:
    result = list(map(format.round, values))
    for i, value in enumerate(result):
        if type(value) is float:
            raise InputError(f"{name} {i} overflows {format}")
    return result


def round_nodes(nodes: Nodes, format: Format) -> Nodes:
    """The nodes in a format, on the same interval. Rounding must not make repeats."""
    points, first = round_inputs(nodes._exact, format, "node"), dict[Exact, int]()
    for i, x in enumerate(points):
        if nodes._exact[first.setdefault(x, i)] != nodes._exact[i]:
            raise InputError(
                f"nodes {first[x]} and {i} round to the same number in {format}; use fewer nodes"
            )
    return Nodes._of(points, nodes._segment)


def _range_warnings(name: str, pairs: list[tuple[Exact, Exact]], format: Format) -> list[str]:
    over = [i for i, (_, value) in enumerate(pairs) if type(value) is float]
    under = [
        i for i, (z, _) in enumerate(pairs) if 0 < max(abs(z.real), abs(z.imag)) < format.smallest_normal
    ]
    return [
        f"{name}: {len(indices)} of {len(pairs)} entries {what} in {format}, the first at index {indices[0]}"
        for indices, what in ((over, "overflow to infinity"), (under, "underflow to subnormals or 0"))
        if indices
    ]


def rounded_table(
    f: Any, nodes: Nodes, format: Format, points: Any, scaled: bool, **options: Any
) -> RoundedTable:
    nodes, n = round_nodes(nodes, format), len(nodes)
    source = f if is_function(f) else round_inputs(exact_all(f, "sample"), format, "sample")
    p = interpolate(source, nodes, zeroprec=max(_ZERO_BITS, 4 * format.precision), **options)
    z = p._layout.frame.grid(2 * n)[1::2] if points is None else exact_all(points, "point")
    z, function = round_inputs(z, format, "point"), p._data.function
    results = {"x": [(x, x) for x in nodes._exact], "y": [(y, y) for y in p._data.samples]}
    if function is not None:
        samples = partial(sample_balls, function, list(nodes._exact), options.get("maxprec"))
        results["y"] = _correctly_rounded(samples, partial(_rational_sample, p), format, "sample")
    coefficients = p._scaled_balls if scaled else p._coefficient_balls
    results["coefficient"] = _correctly_rounded(
        coefficients, partial(_rational_coefficient, p, scaled), format, "coefficient"
    )
    results["z"] = [(point, point) for point in z]
    results["value"] = _correctly_rounded(
        partial(p._value_balls, z), partial(_rational_value, p, z), format, "value"
    )
    header = [
        f"Newton interpolation of {function.label if function else 'samples'} on {n} nodes, by mpinterp.",
        f"Every number is rounded once, correctly, to {format.name}.",
        "The coefficients belong to the nodes as rounded, and to "
        + ("the function itself, not its rounded samples y." if function else "the samples y as rounded."),
        f"They are in the variable that maps {nodes._segment} to [-2, 2]."
        if scaled
        else "They are in the variable x.",
        "Each value is that of the exact interpolant at z.",
    ]
    warnings = [text for name, pairs in results.items() for text in _range_warnings(name, pairs, format)]
    return RoundedTable(
        format, {name: [pair[1] for pair in pairs] for name, pairs in results.items()}, header, warnings
    )
