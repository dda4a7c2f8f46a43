"""The check of a table of nodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from mpinterp import Format, InputError
from mpinterp.toolkit import Segment, is_nonfinite, isolated, short_text
from mpinterp.typing import FormatLike, Interval, NumberLike, Numbers
from verification.inputs.arrays import Array, read_arrays, stated_interval
from verification.interpolation.node_choices import WrongChoice
from verification.interpolation.node_tables import KINDS, NodeTable, identified
from verification.reports.causes import Cause, Kind
from verification.reports.entries import CheckedNumbers
from verification.reports.report import Report
from verification.verdict import Finding, UserTolerance, conclude, print_warning

_HINT_NODES = 300  # of a sequence: enough to tell what it is
_ALIASES = {
    "chebyshev2": "chebyshev",
    "chebyshev-ascending": "chebyshev-sorted",
    "chebyshev2-ascending": "chebyshev-sorted",
}


def _description(table: NodeTable) -> str:
    if table.kind == "leja-order":
        return KINDS[table.kind]
    if table.kind == "leja-circle":
        return f"Leja points on the circle with diameter {table.segment}"
    name = KINDS[table.kind]
    if table.kind.startswith("chebyshev"):
        reach = max(abs(t.real) for t in table.segment.to_unit(table.x.values) if not is_nonfinite(t))
        name += " (extrema)" if (2 - reach) * len(table.x) ** 2 < 1 else " (roots)"
    if table.kind in ("chebyshev-sorted", "equispaced") and not any(map(is_nonfinite, table.x.values)):
        first, last = table.segment.to_unit([table.x.values[0], table.x.values[-1]])
        name += ", ascending," if first.real <= last.real else ", descending,"
    return f"{name} on {table.segment}"


def _digits(table: NodeTable, entries: CheckedNumbers) -> str:
    digits = entries.digits(entries.error)
    return (
        "every digit is correct"
        if digits > table.format.digits
        else f"the table has {digits:.1f} correct digits"
    )


def _explain(
    table: NodeTable, entries: CheckedNumbers, wrong: WrongChoice | None, may_be_other: bool
) -> Iterator[str]:
    other = identified(table.x, table.format, None, _HINT_NODES) if may_be_other else None
    if other is not None and (other.kind, other.segment) != (table.kind, table.segment):
        own, _, _ = other.compared()
        if own.passed or own.digits(own.error) > entries.digits(entries.error) + 2:
            subject = "these" if len(other.x) == len(table.x) else f"the first {len(other.x)}"
            yield (
                f"{subject} are {_description(other)}, and {_digits(other, own)}: "
                f'check them as "{other.kind}" on that interval'
            )
            return
    first = int(entries.failures[0])
    yours = short_text(table.x.values[first])
    better = short_text(entries.expected[first])
    if wrong is None or wrong.position != first:
        yield f"node {first} is {yours}, not {better}; {_digits(table, entries)}"
    elif wrong.margin is None:
        yield f"the first wrong choice is node {first}, {yours}, which is no candidate there"
    else:
        yield (
            f"the first wrong choice is node {first}, {yours}: the product of distances at {better} "
            f"is larger, by a relative margin of {wrong.margin:.3g}"
        )


def _table(x: Array, kind: str, interval: Interval | None, format: Format) -> NodeTable:
    segment = None if interval is None else Segment.of(interval)
    if kind == "auto" and (found := identified(x, format, segment, _HINT_NODES)):
        return replace(found, x=x)
    if kind in ("auto", "leja-order"):
        reach = max((max(abs(z.real), abs(z.imag)) for z in x.values if not is_nonfinite(z)), default=0) or 1
        return NodeTable(x, "leja-order", Segment.of((-reach, reach)), format)
    return NodeTable(x, kind, segment or Segment.of((-2, 2)), format)


@isolated
def check_nodes(
    nodes: Numbers,
    kind: str = "fast-leja",
    *,
    interval: Interval | None = None,
    format: FormatLike | None = None,
    repeats: bool = False,
    conjugate_pairs: bool = False,
    rounds: bool = False,
    limit: NumberLike | None = None,
    rtol: NumberLike | None = None,
    atol: NumberLike | None = None,
) -> Report:
    """Check a table of nodes, following your own choices.

    Another start, the mirror image, either side of a tie, and a near tie that `format` cannot decide
    are all valid. A failure names the first wrong choice, or says what the nodes are instead.

    Parameters
    ----------
    nodes
        Your table.
    kind
        "auto" finds the family, the interval and the order. Otherwise it is "fast-leja", "chebyshev"
        (Leja-ordered roots or extrema), "chebyshev-sorted", "equispaced", "leja" (continuous),
        "leja-symmetric", "leja-circle", or "leja-order" for any set.
    interval
        Its two ends, or a circle's diameter. The default is [-2, 2], or with "auto" what the nodes imply.
    format
        Your code's floating-point format; by default that of `nodes`.
    repeats, rounds
        For "leja-order": a point's copies follow it, or are dealt in rounds.
    conjugate_pairs
        For "leja-order", a point's conjugate follows it. With "leja" it means "leja-symmetric".
    limit
        Your own limit on a position's error, in roundoffs of the interval's larger end.
    rtol, atol
        Your own tolerance for the positions.

    Returns
    -------
    Report
        The verdict. Its `digits` says how many the table has.

    Raises
    ------
    InputError
        If the kind is unknown, or there are no nodes.

    Examples
    --------
    >>> check_nodes([-2.0, 2.0, 0.0, -1.0, 1.0]).passed
    True
    """
    asked = str(kind).lower().replace("_", "-")
    asked = _ALIASES.get(asked, asked)
    if asked not in ("auto", *KINDS):
        raise InputError(f"unknown kind of nodes {kind!r}; the kinds are auto, {', '.join(KINDS)}")
    if asked == "leja" and conjugate_pairs:
        asked = "leja-symmetric"
    format, arrays = read_arrays(format, {"node": nodes}, {})
    x = arrays["node"]
    if not x:
        raise InputError("there are no nodes; at least one is needed")
    table = _table(x, asked, interval if asked == "auto" else stated_interval(nodes, interval), format)
    options = {"repeats": repeats, "conjugate_pairs": conjugate_pairs, "rounds": rounds}
    table = replace(
        table,
        demand=UserTolerance(limit, rtol, atol),
        repeats=repeats,
        conjugate_pairs=conjugate_pairs,
        rounds=rounds,
    )
    entries, wrong, blurred = table.compared()
    warnings = [print_warning([x], entries, format)] if blurred else []
    if table.kind not in ("leja-order", "leja-symmetric"):
        warnings += [f"{name} does not apply to {KINDS[table.kind]}" for name in options if options[name]]
    place = "" if table.kind == "leja-order" else f" on {table.segment}"
    question = f"are these {len(x)} {KINDS[table.kind]}{place}, given your own earlier choices"
    if entries.passed:
        finding = Finding(entries, f"They are {_description(table)}, and {_digits(table, entries)}.")
    else:
        summary = f"They are not {KINDS[table.kind]}{place}."
        if asked == "auto" and table.kind == "leja-order":
            summary = "They are of no known family, and not in Leja order."
        elif asked == "auto":
            summary = f"They are meant to be {_description(table)}."
        texts = _explain(table, entries, wrong, may_be_other=asked != "auto")
        finding = Finding(entries, summary, tuple(Cause(Kind.NODES, text) for text in texts), total=len(x))
    return conclude(
        "nodes",
        question,
        format,
        finding,
        warnings,
        own_demand=table.demand.is_given,
        remedy="Use a wider format",
    )
