"""Why reported error norms are wrong.

A row is one function on one set of nodes. A model of a fault recomputes a row's norms with that fault. It is
tried on a small row first, and then on all the failing rows of the table, whose evidence adds up.
"""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate, islice, product
from typing import Any, NamedTuple

import gmpy2

from mpinterp import Format, InputError, PrecisionError
from mpinterp.toolkit import Segment, exact, is_nonfinite, log2_modulus
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, floating, narrowed, narrower_formats, results
from verification.inputs.arrays import Array, log2s
from verification.interpolation.grid_errors import (
    NAMES,
    GridErrors,
    NodeChoice,
    family_nodes,
    grid_norms,
    rounded_grids,
)
from verification.interpolation.norm_allowance import NormsCheck, fitted
from verification.interpolation.problem import Problem, label, problem_of_function
from verification.interpolation.replays import evaluators, solvers
from verification.interpolation.replays.solvers import NewtonBasis
from verification.reports.causes import Cause, Kind, alternatives, are_causes_wanted
from verification.reports.entries import CheckedNumbers
from verification.verdict import UserTolerance, passes

_CONVINCING = 20  # bits of the wrong norms that a model must predict, since some hundred are tried
_CLOSE = 20  # bits by which a model must beat the truth, where it does not reach the allowance
_TELLING_REPLAY = 12  # bits of a rounding error that a replay must predict, since some dozen are tried
_LOG2_OTHER_GRID = -14  # a much finer grid changes some norm by more than this share
_MOST_STARTS = 8  # rows on which every model is tried
_FEW_NODES = 1000  # on more, only the likeliest numbers of strips are tried
_MOST_REPLAYED = 300  # nodes
_ROUND_STRIPS = (100, 200, 400, 500, 999, 1000, 1999, 2000, 4000, 4999, 5000, 9999, 10000)
_DEFINITION = (
    "With s equal strips, and weights of 1/2 at the two ends, l1 = sum(|e|) / s, l2 = sqrt(sum(e^2) / s) and "
    "linf = max(|e|)"
)
_RIGHT_STEP = "The paper's Heaviside function is 1 for x > 0, and 0 for x <= 0"
_RIGHT_SAWTOOTH = "The paper's sawtooth is x - floor(x)"
_RIGHT_RUNGE = "On [-2, 2] the paper's Runge function is 1 / (1 + 6.25 x^2)"
_LEAST_DIGIT_SHARE = 4  # a run in a format keeps at least one in so many of its digits
# For each test function: the formula that a code may have in its place, and what to say.
OTHER_FUNCTIONS = {
    "heaviside": {
        "1 - heaviside(-x)": f"H(0) = 1, as with x >= 0. {_RIGHT_STEP}",
        "(1 + sign(x)) / 2": f"H(0) = 1/2. {_RIGHT_STEP}",
        "sign(x)": f"the step is sign(x), from -1 to 1. {_RIGHT_STEP}",
    },
    "sawtooth": {
        "x - sign(x) * floor(abs(x))": (
            f"the sawtooth truncates, as x - (int) x and fmod(x, 1) do. {_RIGHT_SAWTOOTH}"
        ),
        "x - sign(x) * floor(abs(x) + 1/2)": f"the sawtooth rounds to the nearest integer. {_RIGHT_SAWTOOTH}",
        "abs(x) - floor(abs(x))": f"the sawtooth is taken of |x|. {_RIGHT_SAWTOOTH}",
    },
    "runge": {
        "1 / (1 + 25*x^2)": f"Runge's function is 1 / (1 + 25 x^2), as on [-1, 1]. {_RIGHT_RUNGE}",
        "1 / (1 + x^2)": f"Runge's function is 1 / (1 + x^2). {_RIGHT_RUNGE}",
        "1 / (1 + 6*x^2)": (
            f"Runge's function is 1 / (1 + 6 x^2), as by the integer division 25 / 4. {_RIGHT_RUNGE}"
        ),
    },
    "sqrt_abs": {
        "abs(x)": "the function is |x|, without the root. Take sqrt(|x|)",
        "sqrt(floor(abs(x)))": "|x| is cut to an integer, as by C's abs. Use fabs",
    },
}


@dataclass(frozen=True, eq=False)
class NormSetup:
    """What a code takes its norms of. Without its own `nodes`, they are any that `family` may give."""

    f: Any
    format: Format
    segment: Segment
    n: int
    strips: int
    family: str | None = None
    nodes: Array | None = None
    size_heading: str = ""  # in a backend, the name under which it says n

    def node_choices(self) -> Iterator[NodeChoice]:
        if self.nodes is not None:
            yield NodeChoice(self.nodes)
        elif self.family is not None and self.n > 0:
            yield from family_nodes(self.family, self.n, self.segment, self.format)

    def errors_on(self, nodes: Array) -> GridErrors:
        return GridErrors.of(problem_of_function(self.format, nodes, self.f), self.segment, self.strips)

    @cached_property
    def possible_errors(self) -> list[GridErrors]:
        """The errors on each choice of nodes and each rounding of the grid."""
        found = []
        with suppress(InputError, PrecisionError):  # a model's function or nodes may be unusable
            if self.strips > 0:
                for choice in self.node_choices():
                    errors = self.errors_on(choice.nodes)
                    found += [errors, *errors.beside_kinks()]
        return found


class FailedRow(NamedTuple):
    """Norms that fail. Our own nodes may have been given for the user's: then they `stand_in`."""

    setup: NormSetup
    reported: dict[str, Array]
    entries: CheckedNumbers
    stand_in: bool = False


def _unchanged(setup: NormSetup) -> NormSetup | None:
    return setup


def _defined_norms(grid: GridErrors) -> list[Exact]:
    return grid.norms


class NormModel(NamedTuple):
    """A fault: what the code takes its norms of, or None where it does not apply; and how it takes them."""

    kind: Kind
    text: str
    setup: Callable[[NormSetup], NormSetup | None] = _unchanged
    norms: Callable[[GridErrors], list[Exact]] = _defined_norms


def _weighted(ends: tuple[float, float], extra_points: int, grid: GridErrors) -> list[Exact]:
    """Return the norms with other weights at the ends, over the number of strips plus `extra_points`."""
    l1, l2, linf = grid.norms
    with gmpy2.context(precision=grid.problem.prec):
        first, last = (abs(floating(grid.errors[i])) for i in (0, -1))
        means = []
        for power, norm in ((1, l1), (2, l2)):
            total = floating(norm) ** power * grid.strips
            total += (ends[0] - 0.5) * first**power + (ends[1] - 0.5) * last**power
            means.append(abs(total) / max(1, grid.strips + extra_points))
        return [exact(means[0]), exact(gmpy2.sqrt(means[1])), linf]


def _signed(rows: tuple[int, ...], sign: int, grid: GridErrors) -> list[Exact]:
    """Return the norms with the absolute value left out of these ones."""
    e = [sign * error.real for error in grid.errors]
    signed = [(sum(e) - (e[0] + e[-1]) / 2) / grid.strips, None, max(0, *e)]
    return [signed[row] if row in rows else norm for row, norm in enumerate(grid.norms)]


def _without_ends(kept: slice, grid: GridErrors) -> list[Exact]:
    """Return the norms of a loop that misses an end of the grid."""
    errors = [exact(0)] * len(grid.errors)
    errors[kept] = grid.errors[kept]
    return grid_norms(errors, grid.problem.prec)


def _sum_models() -> Iterator[NormModel]:
    """Yield mistakes in the sums over the grid."""
    weights = {
        ((1, 1), 0): "the trapezoidal rule gives its end points the weight 1, not 1/2",
        ((1, 1), 1): "the norms are plain means over the grid's points, and not the trapezoidal rule",
        ((0.5, 0.5), 1): "the trapezoidal sums are divided by the number of points, not of strips",
        ((0, 0), 0): "the sums leave out both end points",
        ((1, 0), 0): "the sums are the rectangle rule, with the left end of each strip",
        ((0, 1), 0): "the sums are the rectangle rule, with the right end of each strip",
    }
    for (ends, extra), text in weights.items():
        yield NormModel(Kind.SLIP, f"{text}. {_DEFINITION}", norms=partial(_weighted, ends, extra))
    for kept, which in (
        (slice(-1), "last point"),
        (slice(1, None), "first point"),
        (slice(1, -1), "two ends"),
    ):
        text = f"the loop over the grid misses its {which}. {_DEFINITION}"
        yield NormModel(Kind.SLIP, text, norms=partial(_without_ends, kept))
    for rows, sign in product(((0,), (2,), (0, 2)), (1, -1)):
        text = f"{' and '.join(NAMES[row] for row in rows)}: the absolute value of the error is missing"
        yield NormModel(Kind.SLIP, f"{text}. {_DEFINITION}", norms=partial(_signed, rows, sign))


class _NormFactor(NamedTuple):
    """The number sqrt(2^twos * (b - a)^lengths * strips^strips). A norm may also be left `squared`."""

    twos: int
    lengths: int
    strips: int
    squared: bool = False

    def applied(self, norm: Exact, grid: GridErrors) -> Exact:
        with gmpy2.context(precision=grid.problem.prec):
            length = abs(floating(grid.segment.b - grid.segment.a))
            square = 2.0**self.twos * length**self.lengths * gmpy2.mpfr(grid.strips) ** self.strips
            return exact(gmpy2.sqrt(square)) * (norm * norm if self.squared else norm)

    def text(self, name: str) -> str:
        text = f"{name} is the {'square of the ' if self.squared else ''}true one"
        for base, half_powers in zip(("2", "(b - a)", "s"), self):
            if half_powers:
                power = {1: f"sqrt({base.strip('()')})", 2: base, 4: f"{base}^2"}[abs(half_powers)]
                text += f" {'times' if half_powers > 0 else 'divided by'} {power}"
        return text


# The plainest come first. A factor of the interval's length is likelier than a bare 2, which equals it at
# times.
_FACTORS = sorted(
    map(
        _NormFactor._make,
        product((0, 2, -2, 1, -1), (0, 2, -2, 1, -1, 4, -4), (0, 2, -2, 1, -1), (False, True)),
    ),
    key=lambda factor: 1.5 * bool(factor.twos) + bool(factor.lengths) + bool(factor.strips) + factor.squared,
)


def _rescaled(factors: dict[str, _NormFactor], grid: GridErrors) -> list[Exact]:
    return [
        factors[name].applied(norm, grid) if name in factors else norm
        for name, norm in zip(NAMES, grid.norms)
    ]


def _normalisations(row: FailedRow) -> Iterator[NormModel]:
    """Yield each way to get the wrong norms from the true ones by usual factors."""
    entries = row.entries
    wrong = {name: i for i, name in enumerate(row.reported) if entries.log2_excess[i] > 0}
    for grid in row.setup.possible_errors:
        options = []
        for name, i in wrong.items():
            norm = grid.norms[NAMES.index(name)]
            options.append(
                [factor for factor in _FACTORS[1:] if _is_near(entries, i, factor.applied(norm, grid))]
            )
        for chosen in islice(product(*options), _MOST_STARTS if wrong else 0):
            factors = dict(zip(wrong, chosen))
            found = ", and ".join(factor.text(name) for name, factor in factors.items())
            kind = Kind.SLIP if any(factor.squared for factor in chosen) else Kind.CONVENTION
            what = "a missing square root" if kind is Kind.SLIP else "a wrong normalisation"
            yield NormModel(kind, f"{what}: {found}. {_DEFINITION}", norms=partial(_rescaled, factors))


def _with_strips(multiple: int, extra: int, setup: NormSetup) -> NormSetup | None:
    strips = multiple * setup.n + extra
    return None if strips == setup.strips else replace(setup, strips=strips)


def _grid_models(row: FailedRow, with_fixed_counts: bool) -> Iterator[NormModel]:
    """Yield other numbers of strips, as multiples of n or fixed. The fine grids are dear, and come last."""
    rules = [(2, -1), (1, 0), (1, -1), (2, -2), (2, 1), (2, 2), (2, 0), (4, 0)]
    is_gross = (row.entries.log2_error - log2s(row.entries.expected) > _LOG2_OTHER_GRID).any()
    if row.setup.n <= _FEW_NODES and is_gross:
        rules += [(1, 1), (3, 0), (4, -1), (5, 0), (8, 0), (10, 0), (10, -1)]
        rules += [(0, strips) for strips in _ROUND_STRIPS if with_fixed_counts]
    for multiple, extra in rules:
        count = f"{multiple}n" if multiple > 1 else "n"
        if extra:
            count = f"{count} {'+' if extra > 0 else '-'} {abs(extra)}" if multiple else str(extra)
        text = f"the norms are taken on {count} strips. The paper takes 2n strips, and so 2n + 1 points"
        if row.setup.size_heading:
            text += f". If that is meant, give --strips {count.replace(' ', '')}"
        yield NormModel(Kind.CONVENTION, text, partial(_with_strips, multiple, extra))


def _with_function(name: str, formula: str, setup: NormSetup) -> NormSetup | None:
    return replace(setup, f=formula) if isinstance(setup.f, str) and setup.f == name else None


def _with_nodes(
    families: dict[str, str], extra: int, extra_strips: int, setup: NormSetup
) -> NormSetup | None:
    """Return the setup on more nodes, or on those of the family that stands for its own."""
    if setup.family is None or (families and setup.family not in families):
        return None
    family = families.get(setup.family, setup.family)
    return replace(setup, family=family, nodes=None, n=setup.n + extra, strips=setup.strips + extra_strips)


def _on_unit_interval(setup: NormSetup) -> NormSetup | None:
    if setup.family is None or setup.f == "heaviside":  # a step has the same errors at any scale
        return None
    return replace(setup, segment=Segment.of((-1, 1)), nodes=None)


def _size_remedy(setup: NormSetup, extra: int, extra_strips: int) -> str:
    """Give the flags by which a backend says that its sizes count so many nodes more, and so many strips."""
    is_degree = "deg" in setup.size_heading.lower()
    if not setup.size_heading or is_degree == (extra > 0):
        return ""
    flags = f"--rename {shlex.quote(setup.size_heading + ('=n' if is_degree else '=degree'))}"
    strips = setup.strips + extra_strips - 2 * (setup.n + extra)
    return f". If that is meant, give {flags}" + (f" --strips 2n{strips:+}" if strips else "")


def _input_models(row: FailedRow) -> Iterator[NormModel]:
    """Yield other functions and other nodes."""
    f = row.setup.f
    if isinstance(f, str):
        for formula, text in OTHER_FUNCTIONS.get(f, {}).items():
            yield NormModel(Kind.SAMPLES, f"another function: {text}", partial(_with_function, f, formula))
    for extra, text in (
        (1, "n is taken as the degree: these are the norms on n + 1 nodes. The paper's n counts the nodes"),
        (-1, "a node is missing: these are the norms on n - 1 nodes"),
    ):
        for extra_strips in (0, 2 * extra):
            remedy = _size_remedy(row.setup, extra, extra_strips)
            yield NormModel(Kind.CONVENTION, text + remedy, partial(_with_nodes, {}, extra, extra_strips))
    others = {
        ("chebyshev", "chebyshev2"): "the Chebyshev nodes are the extrema. The paper takes the roots",
        ("chebyshev2", "chebyshev"): "the Chebyshev nodes are the roots, not the extrema",
        ("chebyshev", "fast-leja"): "these are the norms on Fast Leja points, not on Chebyshev nodes",
        (
            "fast-leja",
            "leja",
        ): "these are the norms on continuous Leja points. If that is meant, call the family continuous-leja",
        ("fast-leja", "chebyshev"): "these are the norms on Chebyshev nodes, not on Fast Leja points",
    }
    for (stated, used), text in others.items():
        if used != "leja" or row.setup.n <= _MOST_REPLAYED:  # that search is slow
            yield NormModel(Kind.NODES, f"other nodes: {text}", partial(_with_nodes, {stated: used}, 0, 0))
    yield NormModel(Kind.CONVENTION, "these are the norms on the interval [-1, 1]", _on_unit_interval)
    if row.stand_in:
        text = (
            "other nodes: these are the norms on the same family as another correct code "
            "computes it, mirrored "
            "or rounded. Give your own nodes, or check a table of your norms as a backend"
        )
        yield NormModel(Kind.NODES, text, partial(_with_nodes, {}, 0, 0))


def _is_near(entries: CheckedNumbers, i: int, number: Exact) -> bool:
    if is_nonfinite(entries.got[i]):
        return False
    growth = max(0, log2_modulus(number) - entries.log2_size[i])
    tolerance = max(entries.log2_allowed[i] + growth + 1, entries.log2_error[i] - _CLOSE)
    return bool(log2_modulus(entries.got[i] - number) <= tolerance)


def _predicted_bits(row: FailedRow, i: int, number: Exact) -> float:
    """Return the bits of the error of norm i that a model's number predicts."""
    got = row.entries.got[i]
    if is_nonfinite(got) or is_nonfinite(number) or not got:
        return 0
    blur = list(row.reported.values())[i].log2_uncertainty()[0]
    distance = max(log2_modulus(got - number), blur, log2_modulus(got) - row.setup.format.precision)
    return max(0, min(row.entries.log2_error[i], log2_modulus(got)) - distance)


def _evidence(model: NormModel, row: FailedRow) -> float | None:
    """Return the bits of a row's errors that a model predicts, or None if it does not give the row."""
    setup = model.setup(row.setup)
    if setup:
        for grid in setup.possible_errors:
            norms = model.norms(grid)
            numbers = [norms[NAMES.index(name)] for name in row.reported]
            is_changed = setup is not row.setup or norms != grid.norms
            if is_changed and all(_is_near(row.entries, i, number) for i, number in enumerate(numbers)):
                return sum(_predicted_bits(row, i, numbers[i]) for i in row.entries.failures)
    return None


def _stored_bits(rows: Sequence[FailedRow], narrow: Format) -> float:
    """Return the odds, in bits, against all the reported norms being numbers of a narrow format by chance."""
    bits = 0.0
    for row in rows:
        for array in row.reported.values():
            value = array.values[0]
            if is_nonfinite(value) or not value:
                continue
            blur = max(array.log2_uncertainty()[0], log2_modulus(row.setup.format.ulp(value)) - 1)
            if is_nonfinite(nearest := narrow.round(value)) or log2_modulus(nearest - value) > blur:
                return 0
            # A number of very few bits, such as 0.5 or 2^-51, is a short print or rounding noise.
            if nearest % (narrow.ulp(value) * 2 ** (narrow.precision // 2 + 1)):
                bits += max(0, log2_modulus(narrow.ulp(value)) - blur - 1)
    return bits


def _narrow_runs(setup: NormSetup, narrow: Format) -> Iterator[list[Exact]]:
    """Yield the norms of the paper's algorithm in a narrow format, or with samples or coefficients in it."""
    for code in (Arithmetic(narrow), Arithmetic(setup.format)):
        own = replace(setup, format=code.format)
        for choice, grid in product(
            own.node_choices(), islice(rounded_grids(own.segment, own.strips, own.format), 4)
        ):
            problem = Problem(
                setup.format, Array(list(map(own.format.round, choice.nodes.values))), None, setup.f
            )
            points = list(map(grid, range(setup.strips + 1)))
            targets = problem.sample(points)
            basis = NewtonBasis(code.array(problem.x), problem.previous)
            y, z = code.array(problem.y), code.array(points)
            for solve in solvers.stable_solvers(basis).values():
                with code.rounding():
                    tables = [solve(basis, narrowed(y, narrow)), narrowed(solve(basis, y), narrow)]
                    if code.format != narrow and set(problem.y) <= set(map(narrow.round, problem.y)):
                        del tables[
                            0
                        ]  # samples such as 0 and 1 are not changed, so this run is not narrow at all
                    runs = [results(evaluators.horner(basis, a, z)) for a in tables]
                for values, f in product(runs, (targets, list(map(narrow.round, targets)))):
                    yield grid_norms(
                        [p if is_nonfinite(p) else y - p for y, p in zip(f, values)], problem.prec
                    )


def _replayed_bits(row: FailedRow, narrow: Format) -> float:
    """Return the bits of a row's errors that a replay in a narrow format predicts."""
    best = 0.0
    with suppress(InputError, PrecisionError):
        for norms in _narrow_runs(row.setup, narrow):
            names = list(row.reported)
            bits = [_predicted_bits(row, i, norms[NAMES.index(names[i])]) for i in row.entries.failures]
            telling = [b for b in bits if b >= _TELLING_REPLAY]
            if len(telling) >= min(len(bits), 2):  # one norm alone may be a round number, such as a jump's 1
                best = max(best, sum(telling))
    return best


def _passes_in(row: FailedRow, narrow: Format) -> bool:
    setup = replace(row.setup, format=narrow)
    with suppress(InputError, PrecisionError):
        for choice in setup.node_choices():
            if passes(fitted(NormsCheck(setup.errors_on(choice.nodes), row.reported, UserTolerance()))):
                return True
    return False


def _narrower_format(rows: dict[int, FailedRow]) -> tuple[Cause, list[int]] | None:
    """Find a narrower format in which rows pass. Their size is no evidence: their bits must show it."""
    format = next(iter(rows.values())).setup.format
    for narrow in narrower_formats(format):
        near = {
            i: row
            for i, row in rows.items()
            if row.entries.digits(row.entries.log2_error) > narrow.digits / _LEAST_DIGIT_SHARE
        }
        small = [row for row in near.values() if row.setup.n <= Arithmetic(narrow).affordable(_MOST_REPLAYED)]
        if _stored_bits(list(near.values()), narrow) >= _CONVINCING:
            found = f"every wrong norm is a number of {narrow.name}"
        elif any(
            bits >= _CONVINCING
            for bits in accumulate(_replayed_bits(row, narrow) for row in small[:_MOST_STARTS])
        ):
            found = (
                f"a replay with the samples, the coefficients or all steps in {narrow.name} gives these norms"
            )
        else:
            continue
        if covered := [i for i, row in near.items() if _passes_in(row, narrow)]:
            text = f"a lower precision: {found}, and in that format they pass. Compute in {format.name}"
            return Cause(Kind.LOWER_PRECISION, f"{text}, or give the format as {narrow.name}"), covered
    return None


def _best_models(
    start: FailedRow, rows: dict[int, FailedRow], is_first: bool
) -> tuple[list[Cause], list[int]]:
    """Return the models that give one row and the most others, and the rows that they give."""
    found: dict[Cause, list[int]] = {}
    for models in (
        _normalisations(start),
        _sum_models(),
        _input_models(start),
        *(
            [model] for model in _grid_models(start, is_first)
        ),  # each is dear, so the first that fits is taken
    ):
        for model in models:
            cause = Cause(model.kind, model.text)
            if len(found.get(cause, ())) < len(rows) and _evidence(model, start):
                bits = {i: b for i, row in rows.items() if (b := _evidence(model, row)) is not None}
                if sum(bits.values()) >= _CONVINCING and len(bits) > len(found.get(cause, ())):
                    found[cause] = list(bits)
        if any(2 * len(covered) > len(rows) for covered in found.values()):
            break
    covered = max(found.values(), key=len, default=[])
    best = [cause for cause in found if found[cause] == covered]
    if best and _DEFINITION in best[0].text:  # these are several wordings of the same numbers
        return best[:1], covered
    return alternatives(best), covered


def _most_bits(rows: Sequence[FailedRow]) -> float:
    """Return the bits that a perfect model would predict."""
    return sum(_predicted_bits(row, i, row.entries.got[i]) for row in rows for i in row.entries.failures)


def explain_norms(rows: Sequence[FailedRow]) -> list[tuple[Cause, ...]]:
    """Return the causes of each row, found from all of them together."""
    causes: list[tuple[Cause, ...]] = [()] * len(rows)
    left = dict(sorted(enumerate(rows), key=lambda item: item[1].setup.n))
    if not are_causes_wanted() or _most_bits(rows) < _CONVINCING:  # as for NaN, or for rounding noise
        return causes
    tried: set[tuple[str, str | None]] = set()
    for i in list(left):
        if i not in left or not len(rows[i].entries.failures):
            continue
        sort = label(rows[i].setup.f), rows[i].setup.family
        if sort not in tried and len(tried) < _MOST_STARTS:
            best, covered = _best_models(rows[i], left, is_first=not tried)
            if not best:
                tried.add(sort)
            for j in covered:
                causes[j] = tuple(best)
                del left[j]
    if left and (narrower := _narrower_format(left)):
        for j in narrower[1]:
            causes[j] = (narrower[0],)
    return causes
