"""From a backend's parts to the checks that they need: which numbers go together, and in which format.

The checks are grouped by node set, so that the functions on one set share what depends on the nodes alone.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mpinterp import Format, InputError
from mpinterp.toolkit import Segment, require_memory
from verification.backends import advice
from verification.backends.labelling.labeller import Conventions
from verification.backends.labelling.parts import Keys, Part, Piece, read_norms, shown_format
from verification.backends.ledger import Ledger
from verification.backends.planning.arrays import is_blank_cell, whole_arrays
from verification.backends.planning.companions import Companions, are_samples_of, beside, complete_keys
from verification.inputs.arrays import Array
from verification.interpolation.grid_errors import NAMES

_GRID_ULPS = 2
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


class Planner:
    """The plan for the parts of one backend in one format. `format` is the user's, if they have given one."""

    def __init__(
        self,
        name: str,
        parts: Sequence[Part],
        format: Format | None,
        conventions: Conventions,
        ledger: Ledger,
    ) -> None:
        self.name = name
        self.format = format
        self.segment = conventions.segment
        self.strips = conventions.strips
        self.ledger = ledger
        self.arrays = whole_arrays([part for part in parts if part.role not in NAMES], format)
        self.norms = [part for part in parts if part.role in NAMES]
        complete_keys(self.arrays, self.norms, self.segment)
        self.companions = Companions(self.arrays)
        grids = [self._papers_grid(part) for part in self.arrays if self._lacks_the_papers_grid(part)]
        self.companions = Companions([*self.arrays, *grids])
        self.groups: dict[tuple[str | None, int], NodeGroup] = {}
        self._used = set(grids)  # the parts that need no more settling

    def plan(self) -> list[NodeGroup]:
        """Return the checks. Each part is settled in the ledger, as checked or with the reason why not."""
        # Samples and points come last, since most are the inputs of other checks.
        steps = {
            "x": self._plan_nodes,
            "coefficient": self._plan_result,
            "value": self._plan_result,
            "error": self._plan_errors,
            "y": self._plan_samples,
            "z": self._leave_points,
        }
        for role, step in steps.items():
            for part in self.arrays:
                if part.role == role and part not in self._used:
                    step(part)
        self._plan_norms()
        return list(self.groups.values())

    def _lacks_the_papers_grid(self, part: Part) -> bool:
        """Tell whether values have no points of their own, and are as many as the grid of the norms has."""
        keys = part.keys
        fits = (
            part.role == "value"
            and keys.n
            and len(part) - 1 == (keys.strips or self.strips.on(keys.n)) != keys.n - 1
        )
        return bool(fits) and self.companions.find(part, "z", len(part)) is None

    def _papers_grid(self, values: Part) -> Part:
        """Return the grid of the norms, as points that a code may have rounded by a few ulps of its ends."""
        format, segment = values.format, self.segment
        points = list(map(format.round, segment.grid(len(values) - 1)))
        doubt = _GRID_ULPS * max(format.ulp(segment.a), format.ulp(segment.b))
        grid = replace(values, role="z", series=replace(values.series, cells=points))
        Piece([grid], format, [Array(points, [doubt] * len(points))])
        return grid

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
        self._leave(part, advice.for_missing_key(key, part.unknown))

    def _leave_for_lack(self, part: Part, what: str, column: str) -> None:
        """Leave a part that lacks an input. That may be what its file holds under an unknown name."""
        self._use(part)
        if not self.ledger.is_incomplete(part.series.source):
            self.ledger.omit(part.series.source, advice.for_missing_input(part.series, what, column))

    def _plan_nodes(self, part: Part) -> None:
        if len(part) == 1 and part.keys.n != 1:
            self._leave(part, advice.for_lone_number(part.series))
        else:
            self._add("nodes", part)

    def _leave_points(self, part: Part) -> None:
        self._leave_for_lack(part, "values at its points", "value")

    def _samples_on(self, x: Part, part: Part) -> Part | None:
        """Return the samples at the nodes x for a part's case, and not those on a grid of as many points."""
        y = self.companions.find(part, "y", _node_count(x, part))
        return None if y is not None and x.piece is not y.piece and beside(y, "z", len(y)) else y

    def _plan_result(self, part: Part) -> None:
        """Plan coefficients or values. Values without points of their own are taken at the nodes."""
        x = self.companions.nodes(part)
        z = self.companions.find(part, "z", len(part))
        if len(part) == 1 and part.keys.n != 1 and part.series.holds_numbers() and z is None:
            self._leave(part, advice.for_lone_number(part.series))
        elif part.keys.n is None:
            self._leave_without(part, "n")
        elif x is None and part.keys.family is None and any(map(any, self.companions.near(part, "x"))):
            self._leave_without(part, "family")
        elif x is None:
            self._leave_for_lack(part, "nodes of its results", "x")
        elif (y := self._samples_on(x, part)) is None and part.keys.function is None:
            self._leave_without(part, "function")
        elif part.role == "coefficient":
            self._add("coefficients", part, x=x, y=y)
        elif z := z or (x if len(part) == part.keys.n else beside(part, "z")):
            self._add("values", part, x=x, y=y, z=z, coefficient=self.companions.find(part, "coefficient"))
        else:
            self._leave_for_lack(part, "points of its values", "z")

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
        x = self.companions.nodes(part)
        z = beside(part, "z", len(part))
        is_at_nodes = z is None and x is not None and len(part) == _node_count(x, part)
        points = x if is_at_nodes else z or self.companions.find(part, "z", len(part))
        if points is None:
            self._leave_for_lack(part, "points of its samples", "x")
        elif part.keys.function is None:
            self._leave_without(part, "function")
        elif is_at_nodes or self.companions.find(part, "value", len(part)) is not None:
            self._add("samples", part, z=points)
        elif x is not None:
            self._add("samples or values", part, z=points, x=x)
        elif part.series.heading.lower().startswith("y") and not are_samples_of(
            part.keys.function, part, points
        ):
            self._leave_for_lack(part, "nodes of its results", "x")
        else:
            self._add("samples", part, z=points)

    def _add(self, quantity: str, part: Part, **inputs: Part | None) -> None:
        present = {role: other for role, other in inputs.items() if other is not None}
        # The other inputs have checks of their own.
        self._use(part, *(other for other in present.values() if other.role in ("y", "z")))
        self._group(part).dumps.append(DumpTask(quantity, part, present))

    def _plan_norms(self) -> None:
        """Gather the norms into rows. The second L1 of a case in a file begins a second row."""
        with_arrays = {part.scopes for part in self.arrays}
        files: dict[str, list[Part]] = {}
        for part in self.norms:
            keys = part.keys
            lacking = [key for key in ("function", "n") if getattr(keys, key) is None]
            if keys.family is None and self.companions.nodes(part) is None:
                lacking.append("family")
            for key in lacking:
                self._leave_without(part, key)
            if not lacking:
                self._use(part)
                files.setdefault(part.series.source, []).extend(
                    _single_norms(part, part.scopes in with_arrays)
                )
        for parts in files.values():
            own_format = self.format or shown_format(parts)
            rows: dict[tuple[Keys, int], NormTask] = {}
            repeats: Counter[tuple[Keys, str]] = Counter()
            for part, array in zip(parts, read_norms(parts, own_format)):
                repeats[part.keys, part.role] += 1
                row = part.keys, repeats[part.keys, part.role]
                if row not in rows:
                    rows[row] = NormTask(
                        part, self._strips_of(part), {}, own_format, self.companions.nodes(part)
                    )
                    self._group(part).norms.append(rows[row])
                rows[row].reported[part.role] = array

    def _strips_of(self, part: Part) -> int:
        """Return the strips of a row of norms. A row that cannot fit in memory is refused before any work."""
        n = part.keys.n or 0
        strips = part.keys.strips or self.strips.on(n)
        if strips < 1:
            raise InputError(f"{part.series.place()}: for n = {n}, {self.strips} is no number of strips")
        job = f"{part.series.place()}: the check of norms on {n:,} nodes and {strips:,} strips"
        require_memory(_BYTES_PER_POINT * (n + strips), job, "leave out the largest sizes")
        return strips


def _node_count(x: Part, part: Part) -> int | None:
    """Return how many of the nodes x a part is on. Of a longer sequence, it has only the first n."""
    return len(x) if x.keys.n == part.keys.n else part.keys.n


def _single_norms(part: Part, is_beside_arrays: bool) -> list[Part]:
    """Split norms into single numbers. Beside arrays, a norm is repeated or left blank down its column."""
    cells = list(part.series.cells)
    if not cells:
        return [replace(part, series=replace(part.series, cells=[""]))]
    rows = list(range(len(cells)))
    if is_beside_arrays:
        rows = list({str(cells[i]): i for i in rows if not is_blank_cell(cells[i])}.values()) or [0]
    return [part] if len(cells) == 1 else [replace(part, series=part.series.take([i])) for i in rows]
