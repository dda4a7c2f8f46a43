"""From a backend's parts to the checks that they need: which numbers go together, and in which format.

The checks are grouped by node set, so that the functions on one set share what depends on the nodes alone.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

from mpinterp import Format, InputError
from mpinterp.toolkit import Segment, exact_all, require_memory
from verification.backends import advice
from verification.backends.labelling import Conventions
from verification.backends.ledger import Ledger
from verification.backends.parts import Keys, Part, Piece, read_norms, shown_format, tables_of
from verification.inputs.arrays import Array, read_arrays
from verification.interpolation.grid_errors import NAMES
from verification.interpolation.node_tables import family_of
from verification.interpolation.problem import Problem
from verification.interpolation.samples import samples_against

PAPERS_FUNCTIONS = ("runge", "heaviside", "sawtooth", "sqrt_abs")
_IDENTIFYING = 64  # nodes at which a function is recognised from its samples
_TELLING_POINTS = 8  # which show whether points are sorted
_BYTES_PER_POINT = 1500  # of the nodes and the grid, at the peak of a check of norms


class DumpTask(NamedTuple):
    """One array to check, with the inputs of that check by their roles."""

    quantity: str
    part: Part
    inputs: dict[str, Part]


class NormTask(NamedTuple):
    """One row of norms, with the backend's own nodes if it has written them."""

    part: Part  # the first of its norms
    strips: int
    reported: dict[str, Array]
    format: Format
    nodes: Part | None


@dataclass
class NodeGroup:
    """All that one backend holds for one family and size."""

    backend: str
    family: str | None
    n: int
    segment: Segment
    dumps: list[DumpTask] = field(default_factory=list)
    norms: list[NormTask] = field(default_factory=list)


def _is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell


def _without_padding(table: list[Part]) -> list[Part]:
    """Cut off the blanks by which short columns are padded. A result keeps those beside its points."""
    filled = {}
    for part in table:
        cells = part.series.cells
        filled[part] = next((i + 1 for i in range(len(cells) - 1, -1, -1) if not _is_blank(cells[i])), 0)
    points = [filled[part] for part in table if part.role in ("x", "z")] or [max(filled.values())]
    for part in table:
        length = min((count for count in points if count >= filled[part]), default=filled[part])
        if not len(part.series):
            part.series = replace(part.series, cells=[""])
        elif length < len(part.series):
            part.series = part.series.take(range(max(length, 1)))
    return table


def _is_sorted(part: Part) -> bool:
    """Tell whether points begin in rising or falling order, as a grid does and no Leja order can."""
    with suppress(InputError):
        first = exact_all(part.series.take(range(min(_TELLING_POINTS, len(part)))).numbers(), "point")
        steps = [(b - a).real for a, b in pairwise(first)]
        return len(steps) > 1 and (min(steps) > 0 or max(steps) < 0)
    return False


def _tell_nodes_from_grids(table: list[Part]) -> None:
    """Settle whether each x or z holds nodes or evaluation points, since people use both letters for both."""
    lengths = {
        role: {len(part) for part in table if part.role == role} for role in ("coefficient", "value", "x")
    }
    for part in table:
        n = part.keys.n or part.number
        if part.role == "x" and len(part) not in lengths["coefficient"]:
            has_values = len(part) in lengths["value"] and not any(
                p.role == "z" and len(p) == len(part) for p in table
            )
            if has_values and (_is_sorted(part) or n not in (None, len(part))):
                part.role = "z"
            elif part.keys.n and len(part) > part.keys.n + 1 and _is_sorted(part):
                part.role = "z"
        elif part.role == "z" and not lengths["x"] and len(part) not in lengths["value"]:
            if len(part) in lengths["coefficient"] or (
                len(part) > 2 and n in (None, len(part)) and not _is_sorted(part)
            ):
                part.role = "x"
    values = [part for part in table if part.role == "value"]
    for part in values:  # beside "p_eval", "y_eval" is f
        if part.series.heading.lower().startswith("y") and any(
            p.series.heading[:1] not in "yY" and len(p) == len(part) for p in values
        ):
            part.role = "y"


def _agree(first: Keys, second: Keys, *names: str) -> bool:
    return all(None in (a := getattr(first, name), b := getattr(second, name)) or a == b for name in names)


class _Companions:
    """The arrays of one backend, indexed so that those near a part are found without a search of all."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._index: dict[tuple[Any, str], dict[int | None, list[Part]]] = {}
        for part in parts:
            for scope in (part.piece, *part.scopes):
                self._index.setdefault((scope, part.role), {}).setdefault(part.keys.n, []).append(part)

    def near(self, part: Part, role: str, any_n: bool = False) -> Iterator[Iterator[Part]]:
        """Yield the parts of a role whose keys agree with this one's, from its own table outwards."""
        for scope in (getattr(part, "piece", None), *reversed(part.scopes)):
            by_size = self._index.get((scope, role), {})
            sizes = by_size if any_n or part.keys.n is None else (part.keys.n, None)
            others = (other for n in sizes for other in by_size.get(n, ()))
            yield (other for other in others if _agree(part.keys, other.keys, "family"))

    def has_any(self, part: Part, role: str) -> bool:
        return any(next(others, None) for others in self.near(part, role))

    def find(self, part: Part, role: str, length: int | None = None) -> Part | None:
        """Return the nearest part of a role for the same case. Points may be those of another function."""
        for others in self.near(part, role):
            of_another_function = None
            for other in others:
                if length in (None, len(other)) and (role != "x" or other.keys.family == part.keys.family):
                    if other.keys.function == part.keys.function:
                        return other
                    if role in ("x", "z"):
                        of_another_function = of_another_function or other
            if of_another_function:
                return of_another_function
        return None


class Planner:
    """The plan for the parts of one backend in one format."""

    def __init__(self, name: str, conventions: Conventions, ledger: Ledger) -> None:
        self.name = name
        self.segment = conventions.segment
        self.strips = conventions.strips
        self.ledger = ledger
        self.groups: dict[tuple[str | None, int], NodeGroup] = {}
        self._used: set[Part] = set()

    def plan(self, parts: Sequence[Part], format: Format | None) -> list[NodeGroup]:
        """Return the checks of these parts. The ledger is told of each, and of those that cannot be checked."""
        tables = [_without_padding(table) for table in tables_of([p for p in parts if p.role not in NAMES])]
        for table in tables:
            _tell_nodes_from_grids(table)
        arrays = [part for table in tables for part in table]
        own_format = format or _format_of_dumps(arrays)
        for table in tables:
            Piece(table, own_format)
        self._complete_keys(arrays, [part for part in parts if part.role in NAMES])
        # Samples and points come last, since most are the inputs of other checks.
        steps = {
            "x": self._plan_nodes,
            "coefficient": self._plan_result,
            "value": self._plan_result,
            "error": self._plan_errors,
            "y": self._plan_samples,
            "z": lambda part: self._leave(
                part, advice.for_missing_input(part.series, "values at its points", "value")
            ),
        }
        for role, step in steps.items():
            for part in arrays:
                if part.role == role and part not in self._used:
                    step(part)
        self._plan_norms([part for part in parts if part.role in NAMES], arrays, format)
        return list(self.groups.values())

    # Keys that no name says.

    def _complete_keys(self, arrays: list[Part], norms: list[Part]) -> None:
        """Take n and the family from the nodes, and the function from the samples, where no name says them."""
        named = {part for part in arrays if part.keys.family}
        for part in arrays:
            sizes = [len(p) for p in part.piece.parts if p.role == "x"] or [len(part)] * (
                part.role == "coefficient"
            )
            if part.keys.n is None and sizes:
                part.keys = part.keys._replace(n=len(part) if part.role == "x" else sizes[0])
            if part.role == "x" and part.keys.family is None:
                part.keys = part.keys._replace(family=family_of(part.array, part.format, self.segment))
        nodes = [part for part in arrays if part.role == "x"]
        self._sequences = _Companions([part for part in nodes if _is_sequence(part)])
        of_nodes = _Companions(nodes)
        families = {part.keys.family for part in nodes}
        others = [part for part in (*arrays, *norms) if part.role != "x"]
        for part in others:
            if part.keys.n is None and part.role != "z":
                part.keys = part.keys._replace(n=part.number or _only(of_nodes.near(part, "x"), "n"))
        # Nodes whose family is named elsewhere are those of a nameless result only if nothing speaks against it.
        repeats = Counter((p.keys, p.role, p.series.source) for p in others if p.keys.family is None)
        has_one_family = (
            len(families | {p.keys.family for p in others if p.keys.family}) == 1
            and max(repeats.values(), default=0) == 1
        )
        for part in others:
            if part.keys.family is None and part.role != "z":
                nearby = (
                    (x for x in scope if x not in named or x.series.source == part.series.source)
                    for scope in of_nodes.near(part, "x")
                )
                family = next(iter(families)) if has_one_family and families else _only(nearby, "family")
                part.keys = part.keys._replace(family=family)
        self.companions = _Companions(arrays)
        recognised = []
        for part in arrays:
            if part.role == "y" and part.keys.function is None and (function := self._function_of(part)):
                part.keys = part.keys._replace(function=function)
                recognised.append(part)
        of_samples = _Companions(recognised)
        for part in others if recognised else ():
            if part.keys.function is None and part.role not in ("y", "z"):
                has_own_samples = part.role not in NAMES and any(
                    p.role == "y" and p.keys.function is None for p in part.piece.parts
                )
                if not has_own_samples:
                    part.keys = part.keys._replace(function=_only(of_samples.near(part, "y"), "function"))

    def _function_of(self, samples: Part) -> str | None:
        """Return the one function of the paper whose samples these are."""
        points = self._nodes(samples) or self.companions.find(samples, "z", len(samples))
        with suppress(InputError):  # the checks say what is wrong with unusable numbers
            if points is not None:
                count = min(len(samples), _IDENTIFYING)
                first = {"x": points.array.prefix(count), "y": samples.array.prefix(count)}
                problem = Problem(samples.format, *read_arrays(samples.format, {}, first)[1].values(), None)
                fitting = [f for f in PAPERS_FUNCTIONS if samples_against(problem, f).passed]
                return fitting[0] if len(fitting) == 1 else None
        return None

    def _nodes(self, part: Part) -> Part | None:
        """Return a case's nodes. They may be the start of a longer sequence of Fast Leja points."""
        n = part.keys.n
        if n is None:
            return None
        found = self.companions.find(part, "x")
        if found is None and part.keys.family == "fast-leja":
            longer = (x for scope in self._sequences.near(part, "x", any_n=True) for x in scope if len(x) > n)
            return next(longer, None)
        return found

    # The checks.

    def _group(self, part: Part) -> NodeGroup:
        family, n = part.keys.family, part.keys.n or len(part)
        return self.groups.setdefault((family, n), NodeGroup(self.name, family, n, self.segment))

    def _use(self, *parts: Part) -> None:
        for part in parts:
            if part not in self._used:
                self._used.add(part)
                self.ledger.settle(part.series)

    def _leave(self, part: Part, reason: str) -> None:
        self._use(part)
        self.ledger.omit(part.series.source, reason)

    def _leave_without(self, part: Part, key: str) -> None:
        self._leave(part, advice.for_missing_key(key, part.unknown, part.series.source))

    def _plan_nodes(self, part: Part) -> None:
        if len(part) == 1 and part.keys.n != 1:
            self._leave(part, advice.for_lone_number(part.series))
        else:
            self._add("nodes", part)

    def _samples_on(self, x: Part, part: Part) -> Part | None:
        """Return the samples at the nodes x for the case of a part, and not those on a grid of as many points."""
        y = self.companions.find(part, "y", len(x) if x.keys.n == part.keys.n else part.keys.n)
        return None if y is not None and x.piece is not y.piece and _beside(y, "z", len(y)) else y

    def _plan_result(self, part: Part) -> None:
        """Plan coefficients or values. Values without points of their own are taken at the nodes."""
        x = self._nodes(part)
        z = self.companions.find(part, "z", len(part))
        if len(part) == 1 and part.keys.n != 1 and part.series.holds_numbers() and z is None:
            self._leave(part, advice.for_lone_number(part.series))
        elif part.keys.n is None:
            self._leave_without(part, "n")
        elif x is None and part.keys.family is None and self.companions.has_any(part, "x"):
            self._leave_without(part, "family")
        elif x is None:
            self._leave(part, advice.for_missing_input(part.series, "nodes of its results", "x"))
        elif (y := self._samples_on(x, part)) is None and part.keys.function is None:
            self._leave_without(part, "function")
        elif part.role == "coefficient":
            self._add("coefficients", part, x=x, y=y)
        elif z := z or (x if len(part) == part.keys.n else _beside(part, "z")):
            self._add("values", part, x=x, y=y, z=z, coefficient=self.companions.find(part, "coefficient"))
        else:
            self._leave(part, advice.for_missing_input(part.series, "points of its values", "z"))

    def _plan_errors(self, part: Part) -> None:
        z, value = (self.companions.find(part, role, len(part)) for role in ("z", "value"))
        if z is None or value is None:
            self._leave(part, advice.for_lone_number(part.series))
        elif part.keys.function is None:
            self._leave_without(part, "function")
        else:
            self._add("pointwise errors", part, z=z, value=value)

    def _plan_samples(self, part: Part) -> None:
        """Plan samples that are the input of no other check. Alone on a grid, they may be values."""
        x = self._nodes(part)
        z = _beside(part, "z", len(part))
        is_at_nodes = (
            z is None and x is not None and len(part) == (len(x) if x.keys.n == part.keys.n else part.keys.n)
        )
        points = x if is_at_nodes else z or self.companions.find(part, "z", len(part))
        if points is None:
            self._leave(part, advice.for_missing_input(part.series, "points of its samples", "x"))
        elif part.keys.function is None:
            self._leave_without(part, "function")
        elif not is_at_nodes and x is not None and self.companions.find(part, "value", len(part)) is None:
            self._add("samples or values", part, z=points, x=x)
        else:
            self._add("samples", part, z=points)

    def _add(self, quantity: str, part: Part, **inputs: Part | None) -> None:
        present = {role: other for role, other in inputs.items() if other is not None}
        # The coefficients only help to explain wrong values, and the nodes and values have checks of their own.
        self._use(part, *(other for other in present.values() if other.role in ("y", "z")))
        self._group(part).dumps.append(DumpTask(quantity, part, present))

    def _plan_norms(self, norms: list[Part], arrays: list[Part], format: Format | None) -> None:
        with_arrays = {part.scopes for part in arrays}
        files: dict[str, list[Part]] = {}
        for part in norms:
            keys = part.keys
            lacking = [key for key in ("function", "n") if getattr(keys, key) is None]
            if keys.family is None and self._nodes(part) is None:
                lacking.append("family")
            for key in lacking:
                self._leave_without(part, key)
            if not lacking:
                self._use(part)
                files.setdefault(part.series.source, []).extend(
                    _single_norms(part, part.scopes in with_arrays)
                )
        for parts in files.values():
            own_format = format or shown_format(parts)
            rows: dict[tuple[Keys, int], NormTask] = {}
            repeats: Counter[tuple[Keys, str]] = Counter()
            for part, array in zip(parts, read_norms(parts, own_format)):
                repeats[part.keys, part.role] += 1
                row = part.keys, repeats[part.keys, part.role]
                if row not in rows:
                    rows[row] = NormTask(part, self._strips_of(part), {}, own_format, self._nodes(part))
                    self._group(part).norms.append(rows[row])
                rows[row].reported[part.role] = array

    def _strips_of(self, part: Part) -> int:
        n = part.keys.n or 0
        strips = part.keys.strips or self.strips.on(n)
        if strips < 1:
            raise InputError(f"{part.series.place()}: for n = {n}, {self.strips} is no number of strips")
        job = f"{part.series.place()}: the check of norms on {n:,} nodes and {strips:,} strips"
        require_memory(_BYTES_PER_POINT * (n + strips), job, "leave out the largest sizes")
        return strips


def _beside(part: Part, role: str, length: int | None = None) -> Part | None:
    """Return a part of a role from the same table."""
    return next((p for p in part.piece.parts if p.role == role and length in (None, len(p))), None)


def _is_sequence(nodes: Part) -> bool:
    """Tell whether nodes are Fast Leja points for any function and size."""
    return nodes.keys.family == "fast-leja" and nodes.keys.function is None


def _only(scopes: Iterator[Iterator[Part]], key: str) -> Any:
    """Return the key that all parts in the innermost scope with any have. If they differ, return None."""
    for parts in scopes:
        if (first := next(parts, None)) is not None:
            value = getattr(first.keys, key)
            return value if all(getattr(part.keys, key) == value for part in parts) else None
    return None


def _single_norms(part: Part, is_beside_arrays: bool) -> list[Part]:
    """Split norms into single numbers. In a table of arrays, a norm is repeated or left blank down its column."""
    cells = list(part.series.cells)
    if not cells:
        return [replace(part, series=replace(part.series, cells=[""]))]
    rows = list(range(len(cells)))
    if is_beside_arrays:
        rows = list({str(cells[i]): i for i in rows if not _is_blank(cells[i])}.values()) or [0]
    return [part] if len(cells) == 1 else [replace(part, series=part.series.take([i])) for i in rows]


def _format_of_dumps(arrays: Sequence[Part]) -> Format:
    """Return the widest format that any file shows.

    The nodes count only if there is nothing else, since the paper finds them in a wider format than the rest.
    """
    files: dict[str, list[Part]] = {}
    for part in [part for part in arrays if part.role != "x"] or arrays:
        files.setdefault(part.series.source, []).append(part)
    return max(
        map(shown_format, files.values()),
        key=lambda format: format.precision,
        default=Format.named("binary64"),
    )
