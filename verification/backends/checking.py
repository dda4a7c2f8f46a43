"""The checks of a whole backend, which is one implementation of the paper in one precision."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from mpinterp import InputError
from mpinterp.toolkit import isolated, sweep
from mpinterp.typing import FormatLike, Interval
from verification.backends.dumps import first_nodes, report_on_dump
from verification.backends.planning.planner import NodeGroup, NormTask
from verification.backends.reading import Plan, Reading
from verification.backends.reporting.report import BackendReport
from verification.backends.reporting.rows import BackendRow
from verification.backends.reporting.truth import NormOrigin
from verification.inputs.arrays import Array, read_arrays
from verification.interpolation.causes.norms import FailedRow, NormSetup, explain_norms
from verification.interpolation.grid_errors import NAMES
from verification.interpolation.norms import NormsVerdict, judge_norms
from verification.reports.report import account_of, with_causes
from verification.verdict import UserTolerance


class GroupResult(NamedTuple):
    """The checked rows of one node set, and those of its norms that still need a cause."""

    rows: list[BackendRow]
    failed_norms: dict[int, FailedRow]  # by their positions among the rows


def _norm_setup(group: NodeGroup, task: NormTask) -> NormSetup:
    format, nodes = task.format, None
    if task.nodes is not None:
        format = min(format, task.nodes.format, key=lambda format: format.precision)
        x = first_nodes(task.nodes, group.n)
        with suppress(InputError):  # nodes that are not finite have failed their own check
            nodes = read_arrays(format, {}, {"node": x})[1]["node"]
    function, heading = task.part.keys.function, task.part.size_heading or "n"
    return NormSetup(function, format, group.segment, group.n, task.strips, group.family, nodes, heading)


def _norm_verdicts(rows: Sequence[tuple[NormSetup, dict[str, Array]]]) -> list[NormsVerdict]:
    """Judge rows of norms on one choice of nodes: the first under which the most norms pass.

    On the mirror image, the paper's Heaviside function has the errors that H(0) = 1 gives. So the other
    functions decide first.
    """
    choices = list(rows[0][0].node_choices())
    order = sorted(range(len(rows)), key=lambda i: {"sawtooth": 0, "heaviside": 1}.get(rows[i][0].f, 2))

    @cache
    def verdict(choice: int, i: int) -> NormsVerdict:
        return judge_norms(rows[i][0], choices[choice], rows[i][1], UserTolerance())

    def score(choice: int) -> tuple[int, list[int]]:
        failures = [-len(account_of(verdict(choice, i).report).entries.failures) for i in order]
        return sum(failures), failures

    numbers = range(len(choices))
    best = next((c for c in numbers if all(verdict(c, i).report.passed for i in order)), None)
    if best is None:
        best = max(numbers, key=score)
    return [verdict(best, i) for i in range(len(rows))]


def _add_dump_rows(group: NodeGroup, rows: list[BackendRow]) -> None:
    """Check the arrays of one node set. Its nodes come first, and equal ones are checked once."""
    judged_nodes: list[Array] = []
    for task in group.dumps:
        is_nodes = task.quantity == "nodes"
        if is_nodes:
            if any(task.part.array.values == other.values for other in judged_nodes):
                continue
            judged_nodes.append(task.part.array)
        try:
            quantity, report = report_on_dump(task, group)
        except InputError as error:
            if not _has_wrong_nodes(rows):  # those may have no interpolant at all
                raise InputError(f"{task.part.series.source}, n = {group.n}: {error}") from None
        else:
            function = None if is_nodes else task.part.keys.function
            has_samples = function is not None and "y" in task.inputs
            samples = task.inputs["y"].series.place() if has_samples else ""
            rows.append(BackendRow(group.backend, function, group.family, group.n, quantity, report, samples))


def _has_wrong_nodes(rows: Sequence[BackendRow]) -> bool:
    return any(row.quantity == "nodes" and not row.report for row in rows)


def check_group(group: NodeGroup) -> GroupResult:
    """Run every check on one node set."""
    for task in group.dumps:  # a cell that is no number is an error, whatever else fails
        task.part.piece.parse()
    result = GroupResult([], {})
    _add_dump_rows(group, result.rows)
    # Rows without nodes of their own are judged together, since one code made them on the same nodes.
    batches = [[task for task in group.norms if task.nodes is None]]
    batches += [[task] for task in group.norms if task.nodes is not None]
    for tasks in filter(None, batches):
        setups = [_norm_setup(group, task) for task in tasks]
        reported = [{name: task.reported[name] for name in NAMES if name in task.reported} for task in tasks]
        try:
            if setups[0].nodes is None and group.family is None:
                raise InputError("its nodes are not finite")
            verdicts = _norm_verdicts(list(zip(setups, reported)))
        except InputError as error:
            if not _has_wrong_nodes(result.rows):
                raise InputError(f"{tasks[0].part.series.source}, n = {group.n}: {error}") from None
            continue
        for setup, verdict in zip(setups, verdicts):
            if verdict.failed is not None:
                result.failed_norms[len(result.rows)] = verdict.failed
            origin = NormOrigin.of(setup, verdict, _has_wrong_nodes(result.rows))
            row = BackendRow(
                group.backend, setup.f, group.family, group.n, "norms", verdict.report, "", origin
            )
            result.rows.append(row)
    return result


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


def checked(plan: Plan, executor: Executor | None, progress: bool) -> BackendReport:
    """Run the checks of a plan. The report has the rows of one backend after another."""
    groups = plan.groups
    order = sorted(range(len(groups)), key=lambda i: -groups[i].n)  # so the last to end is a short one
    finished = sweep(check_group, [(groups[i],) for i in order], executor, progress)
    results = {order[position]: result for position, result in finished}
    rows = []
    for name in dict.fromkeys(group.backend for group in groups):
        rows += _with_norms_explained([results[i] for i, group in enumerate(groups) if group.backend == name])
    unused = tuple(map(str, plan.omissions))
    return BackendReport(tuple(rows), unused, tuple(plan.omissions), tuple(dict.fromkeys(plan.ignored)))


@isolated
def check_backend(
    *backends: Any,
    format: FormatLike | None = None,
    function: str | None = None,
    nodes: str | None = None,
    interval: Interval = (-2, 2),
    columns: str | Sequence[str] | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    rename: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] = (),
    strips: int | str = "2n",
    raw: str | None = None,
    byte_order: str = "little",
) -> BackendReport:
    """Check all the nodes, samples, coefficients, values and error norms that an implementation has written.

    Parameters
    ----------
    backends
        For each implementation a folder, a file, a DataFrame, or nested lists and dicts. A table of norms has
        the columns function, family, n, L1, L2 and Linf. A dump has x, y and coefficient, or z and value.
        Several backends are also shown side by side.
    format
        The floating-point format of the codes. The default is the one that each backend's numbers show.
    function, nodes
        The names of the function and of the node family, for results that do not say.
    interval
        The interval of the nodes and of the norms.
    columns
        Names for the columns of tables without a header, as in "x,y,coefficient". Semicolons divide
        several lists, and one that begins with "FILE:" is for those files alone.
    executor
        A `concurrent.futures.Executor` or a Dask client. It gives the same results as a serial run.
    progress
        Whether to show a bar on a terminal.
    rename
        Our name for each of your own headings, functions and families, as in {"Einf": "linf"}.
    ignore
        Headings, titles and files that hold no results. They may have the wildcards * and ?.
    strips
        The strips on which your norms are taken: a number, or k n + m as in "2n-2".
    raw, byte_order
        The format of files of bare binary numbers, as `mpinterp.read_table` takes it.

    Returns
    -------
    BackendReport
        One verdict, with a `Report` for each thing that was checked.

    Raises
    ------
    InputError
        If an option is unusable, a result is no number, or a backend holds nothing that can be checked.

    Notes
    -----
    Numbers that cannot be checked, under an unknown heading or in a damaged file, do not fail. They make the
    pass incomplete: `conclusive` is then false, and `unused` says which option settles each.

    Examples
    --------
    >>> row = {"function": "runge", "family": "fast-leja", "n": 10, "worst": 0.5157496037675992}
    >>> check_backend([row], rename={"worst": "linf"}).conclusive
    True
    """
    reading = Reading(format, function, nodes, interval, columns, rename, ignore, strips, raw, byte_order)
    return checked(reading.plan(backends), executor, progress)
