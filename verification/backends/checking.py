"""The checks of a whole backend, which is one implementation of the paper in one precision.

The work is grouped by node set, so that the functions on one set share what depends on the nodes alone.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpinterp import Format, InputError
from mpinterp.toolkit import Segment, isolated, sweep
from mpinterp.typing import FormatLike, Interval
from verification.backends.names import family_named, function_named
from verification.backends.reading import Keys, Piece, read_backend
from verification.backends.report import BackendReport, BackendRow
from verification.inputs.arrays import BINARY64, Array, read_arrays
from verification.interpolation.causes.norms import FailedRow, NormSetup, explain_norms
from verification.interpolation.check import samples_against
from verification.interpolation.coefficients import check_coefficients
from verification.interpolation.grid_errors import NAMES, family_nodes
from verification.interpolation.node_tables import family_of
from verification.interpolation.nodes import check_nodes
from verification.interpolation.norms import NormsVerdict, judge_norms
from verification.interpolation.problem import Problem
from verification.interpolation.values import check_values
from verification.reports.causes import Cause, Kind, without_causes
from verification.reports.entries import CheckedNumbers
from verification.reports.report import Report, with_causes
from verification.verdict import Finding, UserTolerance, report_on

_PAPERS_FUNCTIONS = ("runge", "heaviside", "sawtooth", "sqrt_abs")
_NODE_KINDS = {"chebyshev": "chebyshev-roots", "chebyshev2": "chebyshev-extrema"}
_MOST_REASONS = 10
_IDENTIFYING = 64  # nodes at which a function is recognised from its samples


@dataclass
class NodeGroup:
    """All that one backend holds for one family and size."""

    backend: str
    family: str | None
    n: int
    segment: Segment
    dumps: list[Piece] = field(default_factory=list)
    norms: list[Piece] = field(default_factory=list)
    nodes: Piece | None = None  # the first that has the nodes, perhaps as the start of a longer sequence


class GroupResult(NamedTuple):
    """The checked rows of one node set, and those of its norms that still need a cause."""

    rows: list[BackendRow]
    failed_norms: dict[int, FailedRow]  # by their positions among the rows


def _has_same_nodes(first: Piece, second: Piece) -> bool:
    return bool(first.arrays["x"].values == second.arrays["x"].values)


def _nodes_report(group: NodeGroup, piece: Piece) -> Report:
    x = piece.arrays["x"]
    if group.family is None:
        return check_nodes(x, "auto", format=piece.format)
    if len(x) == group.n:
        kind = _NODE_KINDS.get(group.family, group.family)
        return check_nodes(x, kind, interval=(group.segment.a, group.segment.b), format=piece.format)
    true = next(family_nodes(group.family, group.n, group.segment, piece.format)).nodes.values
    got = x.values
    anything = np.full(group.n, np.inf)
    entries = CheckedNumbers(got, true, anything, anything, np.zeros(group.n))
    causes = []
    if len(x) == group.n + 1:
        causes.append(Cause(Kind.CONVENTION, "n is taken as the degree. The paper's n counts the nodes"))
    finding = Finding(entries, "the number of nodes is wrong.", tuple(causes))
    return report_on(finding, "nodes", f"{group.n} {group.family} nodes", piece.format, is_conclusive=True)


def _source_of(group: NodeGroup, piece: Piece, role: str) -> Piece | None:
    """Return the piece itself if it has this column, or else another file of the same case that has."""
    function = piece.keys.function
    others = [other for other in group.dumps if function and other.keys.function == function]
    if role == "x" and group.nodes:
        others.append(group.nodes)
    return next((other for other in (piece, *others) if role in other.columns), None)


def _companion(group: NodeGroup, piece: Piece, role: str) -> Any:
    source = _source_of(group, piece, role)
    if source is None:
        return None
    return source.arrays[role] if source in group.dumps else source.arrays[role].prefix(group.n)


def _dump_rows(group: NodeGroup, piece: Piece) -> Iterator[tuple[str, Report]]:
    """Check the coefficients and the values in a piece."""
    x, y = (_companion(group, piece, role) for role in ("x", "y"))
    options = {"samples": y, "f": piece.keys.function, "format": piece.format}
    if "coefficient" in piece.columns:
        yield "coefficients", check_coefficients(x, piece.arrays["coefficient"], **options)
    if "value" in piece.columns:
        z, values = piece.arrays["z"], piece.arrays["value"]
        with without_causes():
            report = check_values(x, z, values, **options)
        if not report:
            a = _companion(group, piece, "coefficient")
            report = _explained_values(check_values(x, z, values, **options), x, a, z, values)
        yield "values", report


def _explained_values(report: Report, x: Any, a: Any, z: Any, values: Any) -> Report:
    """Use the backend's own coefficients to tell whether they or their evaluation are at fault."""
    with suppress(InputError):  # the coefficients may be NaN
        if a is not None and "samples" not in report.cause_kinds:
            alone = check_values(x, z, values, coefficients=a, format=report.format)
            if alone.passed and alone.conclusive:
                text = "the values are right for your own coefficients, so the fault lies in those"
                return with_causes(report, [Cause(Kind.COEFFICIENTS, text)])
            if alone.causes:
                return with_causes(report, list(map(Cause, map(Kind, alone.cause_kinds), alone.causes)))
    return report


def _norm_setup(group: NodeGroup, piece: Piece) -> tuple[NormSetup, dict[str, Array]]:
    x = _companion(group, piece, "x")
    format = min([piece.format, *([group.nodes.format] if group.nodes else [])], key=lambda f: f.precision)
    reported = {name: piece.arrays[name] for name in NAMES if name in piece.columns}
    nodes = None
    with suppress(InputError):  # nodes that are not finite have failed their own check
        nodes = None if x is None else read_arrays(format, {}, {"node": x})[1]["node"]
    setup = NormSetup(piece.keys.function, format, group.segment, group.n, 2 * group.n, group.family, nodes)
    return setup, reported


def _norm_verdicts(group: NodeGroup) -> list[NormsVerdict]:
    """Judge the norms of all the functions on one choice of nodes: the first under which the most pass.

    On the mirror image, the paper's Heaviside function has the errors that H(0) = 1 gives. So the other
    functions decide first.
    """
    rows = [_norm_setup(group, piece) for piece in group.norms]
    choices = list(rows[0][0].node_choices())
    order = sorted(range(len(rows)), key=lambda i: {"sawtooth": 0, "heaviside": 1}.get(rows[i][0].f, 2))

    @cache
    def verdict(choice: int, i: int) -> NormsVerdict:
        return judge_norms(rows[i][0], choices[choice], rows[i][1], UserTolerance())

    def score(choice: int) -> list[bool]:
        return [verdict(choice, i).report.passed for i in order]

    numbers = range(len(choices))
    best = next((c for c in numbers if all(verdict(c, i).report.passed for i in order)), None)
    if best is None:
        best = max(numbers, key=lambda choice: (sum(score(choice)), score(choice)))
    return [verdict(best, i) for i in range(len(rows))]


def check_group(group: NodeGroup) -> GroupResult:
    """Run every check on one node set."""
    rows = []

    def add(piece: Piece, quantity: str, report: Report) -> None:
        function = None if quantity == "nodes" else piece.keys.function
        rows.append(BackendRow(group.backend, function, group.family, group.n, quantity, report))

    judged: list[Piece] = []
    piece = (group.dumps or group.norms)[0]
    failed = {}
    try:
        for piece in (*group.dumps, *group.norms):
            piece.arrays  # noqa: B018  (a cell that is no number is an error, whatever else fails)
        for piece in group.dumps:
            if "x" in piece.columns and not any(_has_same_nodes(piece, other) for other in judged):
                judged.append(piece)
                add(piece, "nodes", _nodes_report(group, piece))
        # Wrong nodes may have no interpolant at all. They have failed already, so the rest is then left out.
        expected_errors = () if all(row.report for row in rows) else (InputError,)
        for piece in group.dumps:
            with suppress(*expected_errors):
                for quantity, report in _dump_rows(group, piece):
                    add(piece, quantity, report)
        with suppress(*expected_errors):
            piece = next(iter(group.norms), piece)
            for piece, (report, failure) in zip(group.norms, _norm_verdicts(group) if group.norms else ()):
                if failure is not None:
                    failed[len(rows)] = failure
                add(piece, "norms", report)
    except InputError as error:
        raise InputError(f"{piece.source}, n = {group.n}: {error}") from None
    return GroupResult(rows, failed)


def _identified(piece: Piece, segment: Segment) -> Keys:
    """Complete a dump's keys: its size and family from its nodes, and its function from its samples."""
    keys, columns = piece.keys, piece.columns
    counted = [len(columns[role]) for role in ("x", "coefficient", "y") if role in columns]
    if keys.n is None:
        in_name = re.findall(r"(?<![a-z\d])0*([1-9]\d{0,6})(?![a-z\d])", piece.source.lower())
        keys = replace(keys, n=counted[0] if counted else int(in_name[-1]) if in_name else None)
    if "x" in columns and keys.family is None:
        keys = replace(keys, family=family_of(piece.arrays["x"], piece.format, segment))
    with suppress(InputError):  # the checks say what is wrong with unusable numbers
        if "x" in columns and "y" in columns and keys.function is None:
            first = {role: piece.arrays[role].prefix(_IDENTIFYING) for role in "xy"}
            x, y = read_arrays(piece.format, {}, first)[1].values()
            problem = Problem(piece.format, x, y, None)
            fitting = [f for f in _PAPERS_FUNCTIONS if samples_against(problem, f).passed]
            keys = replace(keys, function=fitting[0] if len(fitting) == 1 else None)
    return keys


def _lacking(group: NodeGroup, piece: Piece) -> str:
    """Say what a piece lacks to be checked, or return an empty text."""
    if piece.is_norms:
        if piece.keys.function is None:
            return "nothing says which function its norms are of; add a column, or give --function"
        if piece.keys.family is None and group.nodes is None:
            return "nothing says which nodes its norms are on; add a column, or give --nodes"
    elif {"coefficient", "value"} & set(piece.columns):
        if _source_of(group, piece, "x") is None:
            return "no file holds its nodes; add a column x"
        if piece.keys.function is None and _source_of(group, piece, "y") is None:
            return "it has neither samples nor a function; add a column y, or give --function"
        if "value" in piece.columns and "z" not in piece.columns:
            return "it has values, but not their points; add a column z"
    return ""


def _groups(name: str, pieces: Sequence[Piece], segment: Segment, unused: list[str]) -> list[NodeGroup]:
    """Group one backend's pieces by node set. Those that cannot be checked join `unused`."""
    groups: dict[tuple[str | None, int], NodeGroup] = {}
    for piece in pieces:
        keys = piece.keys = piece.keys if piece.is_norms else _identified(piece, segment)
        if keys.n is None:
            unused.append(f"{piece.source}: nothing says how many nodes it is for; add a column n")
            continue
        group = groups.setdefault((keys.family, keys.n), NodeGroup(name, keys.family, keys.n, segment))
        (group.norms if piece.is_norms else group.dumps).append(piece)
    sequences = [
        p for p in pieces if "x" in p.columns and p.keys.family == "fast-leja" and len(p.columns) == 1
    ]
    for group in groups.values():
        with_nodes = [piece for piece in group.dumps if "x" in piece.columns]
        if group.family == "fast-leja":
            with_nodes += [piece for piece in sequences if len(piece.columns["x"]) > group.n]
        group.nodes = next(iter(with_nodes), None)
        for part in (group.dumps, group.norms):
            reasons = [_lacking(group, piece) for piece in part]
            unused += [f"{piece.source}: {reason}" for piece, reason in zip(part, reasons) if reason]
            part[:] = [piece for piece, reason in zip(part, reasons) if not reason]
    return [group for group in groups.values() if group.dumps or group.norms]


def _split(name: str, pieces: Sequence[Piece], format: FormatLike | None) -> dict[str, list[Piece]]:
    """Split what holds several backends or precisions, and give all the dumps of each one format."""
    parts: dict[tuple[str | None, str | None], list[Piece]] = {}
    formats = {piece.keys.format for piece in pieces} - {None}
    for piece in pieces:
        parts.setdefault((piece.keys.backend, piece.keys.format if len(formats) > 1 else None), []).append(
            piece
        )
    for own in parts.values():
        widest = max((p.format for p in own if not p.is_norms), key=lambda f: f.precision, default=BINARY64)
        for piece in own:
            piece.format = Format.named(format) if format else piece.format if piece.is_norms else widest
    if len(parts) == 1:
        return {name: list(pieces)}
    return {" ".join(filter(None, (name, *key))): own for key, own in parts.items()}


def _names(backends: Sequence[Any]) -> list[str]:
    """Name each backend by its file or folder, or else by its position."""
    paths = [
        Path(b) if isinstance(b, str | os.PathLike) else Path(f"table {i + 1}")
        for i, b in enumerate(backends)
    ]
    short = [path.name or str(path) for path in paths]
    names = [name if short.count(name) == 1 else str(path) for name, path in zip(short, paths)]
    return [name if names.count(name) == 1 else f"{name} ({i + 1})" for i, name in enumerate(names)]


def _with_norms_explained(results: Sequence[GroupResult]) -> list[BackendRow]:
    """Join one backend's rows, with the causes that its failing norms show together."""
    rows: list[BackendRow] = []
    failed: dict[int, FailedRow] = {}
    for result in results:
        failed |= {len(rows) + i: failure for i, failure in result.failed_norms.items()}
        rows += result.rows
    for i, causes in zip(failed, explain_norms(list(failed.values()))):
        if causes:
            rows[i] = replace(rows[i], report=with_causes(rows[i].report, causes))
    return rows


def planned(
    backends: Sequence[Any],
    format: FormatLike | None,
    function: str | None,
    nodes: str | None,
    interval: Interval,
    columns: str | None,
) -> tuple[list[NodeGroup], tuple[str, ...]]:
    """Read the backends. Return the node sets to check, and a sentence for each thing that is not used."""
    if not backends:
        raise InputError("there is no backend to check; give a folder or a table")
    segment = Segment.of(interval)
    defaults = Keys(function=function and function_named(function), family=nodes and family_named(nodes))
    groups: list[NodeGroup] = []
    unused: list[str] = []
    for name, backend in zip(_names(backends), backends):
        contents = read_backend(backend, name, defaults, columns)
        own = [
            group
            for title, pieces in _split(name, contents.pieces, format).items()
            for group in _groups(title, pieces, segment, contents.unused)
        ]
        reasons = list(dict.fromkeys(contents.unused))
        if not any(group.norms or any(set(p.columns) - {"y", "z"} for p in group.dumps) for group in own):
            raise InputError(
                "\n  ".join([f"{name} holds nothing that can be checked", *reasons[:_MOST_REASONS]])
            )
        groups += own
        unused += [f"{name}: {reason}" for reason in reasons] if len(backends) > 1 else reasons
    return groups, tuple(unused)


def checked(groups: Sequence[NodeGroup], executor: Executor | None, progress: bool) -> tuple[BackendRow, ...]:
    """Check the node sets, and return the rows of one backend after another."""
    order = sorted(range(len(groups)), key=lambda i: -groups[i].n)  # so the last to end is a short one
    finished = sweep(check_group, [(groups[i],) for i in order], executor, progress)
    results = {order[position]: result for position, result in finished}
    rows = []
    for name in dict.fromkeys(group.backend for group in groups):
        rows += _with_norms_explained([results[i] for i, group in enumerate(groups) if group.backend == name])
    return tuple(rows)


@isolated
def check_backend(
    *backends: Any,
    format: FormatLike | None = None,
    function: str | None = None,
    nodes: str | None = None,
    interval: Interval = (-2, 2),
    columns: str | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> BackendReport:
    """Check all the nodes, coefficients, values and error norms that an implementation has written.

    Parameters
    ----------
    backends
        For each implementation a folder of dumps, one table, a DataFrame or a list of dicts. A table of norms
        has the columns function, family, n, L1, L2 and Linf. A dump has x, y and coefficient, or z and value.
        Several backends are also shown side by side.
    format
        The floating-point format of the codes. The default is the one that each backend's numbers show.
    function, nodes
        The function and the node family, for tables that do not say.
    interval
        The interval of the nodes and of the norms.
    columns
        Names for the columns of files without a header, as in "x,y,coefficient".
    executor
        A `concurrent.futures.Executor` or a Dask client. It gives the same results as a serial run.
    progress
        Whether to show a bar on a terminal.

    Returns
    -------
    BackendReport
        One verdict, with a `Report` for each thing that was checked.

    Raises
    ------
    InputError
        If a dump is damaged, a name is not known, or a backend holds nothing that can be checked.

    Examples
    --------
    >>> row = {"function": "runge", "family": "fast-leja", "n": 10, "Linf": 0.5157496037675992}
    >>> check_backend([row]).passed
    True
    """
    groups, unused = planned(backends, format, function, nodes, interval, columns)
    return BackendReport(checked(groups, executor, progress), unused)
