"""The numbers of an export, each rounded once and correctly to a format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from flint import acb
from gmpy2 import mpq

from mpinterp.analysis.sampling import sample_balls
from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.nodes.sequence import Nodes, nodes_on, points_of, segment_of
from mpinterp.numbers.convert import Ball, exact, exact_all, midpoint
from mpinterp.numbers.formats import Format
from mpinterp.numbers.numerals import joined
from mpinterp.numbers.precision import at_precision, target_precision, working
from mpinterp.numbers.printing import decimal_text
from mpinterp.numbers.rationals import Exact, is_nonfinite
from mpinterp.numbers.rounding import holds_zero, is_undecided, upper_bound
from mpinterp.polynomials.arguments import sample_columns
from mpinterp.solver.geometry import Geometry
from mpinterp.solver.interpolation import InterpolationForm
from mpinterp.solver.options import Options
from mpinterp.solver.shared_pass import column_forms
from mpinterp.solver.solver import Solver


@dataclass(frozen=True)
class RoundedTable:
    """A reference table whose numbers are rounded to one format.

    `columns` are x, y, coefficient, z and value, in `format`. Several y are y_0, y_1 and so on.
    """

    format: Format
    columns: dict[str, list[Exact]]
    header: list[str]
    warnings: list[str]


def _decided(ball: Ball, format: Format) -> tuple[Exact, Exact] | None:
    """Return a point of the ball and its rounding, if all its points round alike."""
    if type(ball) is acb:
        parts = _decided(ball.real, format), _decided(ball.imag, format)
        return (
            (joined(parts[0][0], parts[1][0]), joined(parts[0][1], parts[1][1]))
            if parts[0] and parts[1]
            else None
        )
    if holds_zero(ball):
        return mpq(0), mpq(0)
    centre = midpoint(ball)
    radius = midpoint(ball.rad())
    low = format.round(centre - radius)
    return (centre, low) if low == format.round(centre + radius) else None


def _correctly_rounded(
    balls: Callable[[], Sequence[Ball]], rational: Callable[[int], Exact | None], format: Format, name: str
) -> tuple[list[tuple[Exact, Exact]], list[str]]:
    """Return each number with its rounding, and a warning for zeros that are not proven.

    This is Ziv's strategy. No precision decides a number exactly halfway; `rational(i)` may.
    """
    results: dict[int, tuple[Exact, Exact]] = {}
    for factor in (1, 4, 16):
        with at_precision(factor * (format.precision + 32)), working(target_precision()):
            enclosures = balls()
            for i, ball in enumerate(enclosures):
                if i not in results and (result := _decided(ball, format)):
                    results[i] = result
                if i not in results and (value := rational(i)) is not None:
                    results[i] = value, format.round(value)
        if len(results) == len(enclosures):
            return [results[i] for i in range(len(results))], _zero_warnings(name, enclosures, format)
    first = next(i for i in range(len(enclosures)) if i not in results)
    raise PrecisionError(
        f"{name} {first} is too close to halfway between two numbers of {format} to be rounded"
    )


def _zero_warnings(name: str, balls: Sequence[Ball], format: Format) -> list[str]:
    bounds = {i: exact(upper_bound(ball)) for i, ball in enumerate(balls) if is_undecided(ball)}
    doubtful = [i for i, bound in bounds.items() if format.round(bound) != 0]
    if not doubtful:
        return []
    size = decimal_text(max(bounds.values()), 2, upward=True)
    return [
        f"{name}: {len(doubtful)} of {len(balls)} entries are written as 0, but only proven to be "
        f"below {size}, the first at index {doubtful[0]}"
    ]


def round_inputs(values: Sequence[Exact], format: Format, name: str) -> list[Exact]:
    result = list(map(format.round, values))
    for i, value in enumerate(result):
        if is_nonfinite(value):
            raise InputError(f"{name} {i} overflows {format}")
    return result


def round_nodes(nodes: Nodes, format: Format) -> Nodes:
    """Return the nodes in a format, on the same interval. Rounding must not make repeats."""
    given = points_of(nodes)
    points = round_inputs(given, format, "node")
    first: dict[Exact, int] = {}
    for i, x in enumerate(points):
        if given[first.setdefault(x, i)] != given[i]:
            raise InputError(
                f"nodes {first[x]} and {i} round to the same number in {format}; use fewer nodes"
            )
    return nodes_on(points, segment_of(nodes))


def _range_warnings(name: str, pairs: list[tuple[Exact, Exact]], format: Format) -> list[str]:
    over = [i for i, (_, value) in enumerate(pairs) if is_nonfinite(value)]
    under = [
        i for i, (z, _) in enumerate(pairs) if 0 < max(abs(z.real), abs(z.imag)) < format.smallest_normal
    ]
    return [
        f"{name}: {len(indices)} of {len(pairs)} entries {what} in {format}, the first at index {indices[0]}"
        for indices, what in ((over, "overflow to infinity"), (under, "underflow to subnormals or 0"))
        if indices
    ]


def _results(
    form: InterpolationForm, z: list[Exact], format: Format, scaled: bool, maxprec: int | None, suffix: str
) -> tuple[dict[str, list[tuple[Exact, Exact]]], list[str]]:
    """Return the columns y, coefficient and value, each number with its rounding;
    and the warnings on zeros.
    """
    geometry = form.geometry
    form.samples.balls(geometry.n, format.precision)  # a pole is reported now
    solver = Solver(form, Options(maxprec=maxprec))
    results = {"y": [(y, y) for y in form.samples.given]}
    warnings: list[str] = []

    def rational_coefficient(k: int) -> Exact | None:
        a = form.rational.coefficient(k)
        return a * geometry.scale**k if a and scaled else a

    def compute(column: str, balls: Callable[[], Sequence[Ball]], rational: Callable[[int], Any]) -> None:
        name = column.replace("y", "sample") + suffix
        results[column], doubts = _correctly_rounded(balls, rational, format, name)
        warnings.extend(doubts)

    if form.function is not None:
        samples = partial(sample_balls, form.function, geometry.points, maxprec)
        compute("y", samples, lambda j: form.rational_taylor(geometry.points[j], 0))
    compute(
        "coefficient", solver.scaled_coefficients if scaled else solver.coefficients, rational_coefficient
    )
    compute("value", partial(solver.values, z), lambda i: form.rational_taylor(z[i], 0))
    return results, warnings


def rounded_table(
    f: Any, nodes: Nodes, format: Format, *, points: Any, scaled: bool, derivatives: bool, maxprec: int | None
) -> RoundedTable:
    nodes = round_nodes(nodes, format)
    n = len(nodes)
    geometry = Geometry(points_of(nodes), segment_of(nodes), "auto")
    block = [round_inputs(column, format, "sample") for column in sample_columns(f, n) or ()]
    forms = column_forms(block or [f], geometry, derivatives)
    function = forms[0].function
    z = geometry.frame.grid(2 * n)[1::2] if points is None else exact_all(points, "point")
    z = round_inputs(z, format, "point")
    suffixes = [f"_{j}" for j in range(len(forms))] if len(forms) > 1 else [""]
    found = [_results(form, z, format, scaled, maxprec, suffix) for form, suffix in zip(forms, suffixes)]
    results: dict[str, list[tuple[Exact, Exact]]] = {}
    for name in ("x", "y", "coefficient", "z", "value"):
        if name in ("x", "z"):
            results[name] = [(t, t) for t in (z if name == "z" else geometry.points)]
        else:
            results |= {name + suffix: columns[name] for suffix, (columns, _) in zip(suffixes, found)}
    source = function.label if function else f"{len(forms)} columns of samples" if forms[1:] else "samples"
    header = [
        f"Newton interpolation of {source} on {n} nodes, by mpinterp.",
        f"Every number is rounded once, correctly, to {format.name}.",
        "The coefficients belong to the nodes as rounded, and to "
        + ("the function itself, not its rounded samples y." if function else "the samples y as rounded."),
        f"They are in the variable that maps {geometry.segment} to [-2, 2]."
        if scaled
        else "They are in the variable x.",
        "Each value is that of the exact interpolant at z.",
    ]
    warnings = [text for _, doubts in found for text in doubts]
    warnings += [text for name, pairs in results.items() for text in _range_warnings(name, pairs, format)]
    return RoundedTable(
        format, {name: [pair[1] for pair in pairs] for name, pairs in results.items()}, header, warnings
    )
