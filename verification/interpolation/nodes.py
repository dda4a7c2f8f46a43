"""The check of a table of nodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import gmpy2
import numpy as np
from gmpy2 import mpq

from mpinterp import Format, InputError
from mpinterp.toolkit import Segment, exact, exact_all, is_nonfinite, isolated, short_text
from mpinterp.typing import Exact, FormatLike, Interval, NumberLike, Numbers
from verification.arithmetic import narrower_formats
from verification.inputs.arrays import Array, log2s, read_arrays, stated_interval
from verification.interpolation.causes import precision, searches
from verification.interpolation.node_choices import WrongChoice
from verification.interpolation.node_tables import KINDS, NodeTable, are_extrema, identified
from verification.interpolation.problem import REFERENCE_BITS
from verification.reports.causes import Cause, Kind
from verification.reports.entries import CheckedNumbers, Layout
from verification.reports.report import Report
from verification.verdict import (
    Allowance,
    Check,
    Diagnosis,
    Log2,
    UserTolerance,
    judge,
    report_on,
)

_HINT_NODES = 300  # of a sequence: enough to tell what it is
_SHOWN_DIGITS = 16  # of a wrong node, or more where it takes more to tell it from the right one
_PI_GAIN = 3  # bits by which nodes from a rounded pi must fit better than the true ones
# The kinds that accept only the roots, or only the extrema.
ONE_CHEBYSHEV_KIND = {
    "chebyshev-roots": ("chebyshev", 1),
    "chebyshev-extrema": ("chebyshev", 2),
    "chebyshev-roots-sorted": ("chebyshev-sorted", 1),
    "chebyshev-extrema-sorted": ("chebyshev-sorted", 2),
}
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
        name += " (extrema)" if are_extrema(table) else " (roots)"
    if table.kind in ("chebyshev-sorted", "equispaced") and not any(map(is_nonfinite, table.x.values)):
        first, last = table.segment.to_unit([table.x.values[0], table.x.values[-1]])
        name += ", ascending," if first.real <= last.real else ", descending,"
    return f"{name} on {table.segment}"


def _digits(table: NodeTable, entries: CheckedNumbers) -> str:
    digits = entries.digits(entries.log2_error)
    return (
        "every digit is correct"
        if digits > table.format.digits
        else f"the table has {digits:.1f} correct digits"
    )


def _with_narrow_pi(table: NodeTable, narrow: Format) -> Iterator[list[Exact]]:
    """Yield the rising Chebyshev nodes of each usual formula, with pi rounded to a narrow format."""
    n = len(table.x)
    shares = [mpq(k, n - 1) if are_extrema(table) else mpq(2 * k + 1, 2 * n) for k in range(n)]
    with gmpy2.context(precision=table.format.precision + REFERENCE_BITS):
        pi = gmpy2.mpfr(narrow.round(exact(gmpy2.const_pi())))
        cosines = [2 * gmpy2.cos(pi * share) for share in shares]
        formulas = [cosines[::-1], [-c for c in cosines], [2 * gmpy2.sin(pi * (s - 0.5)) for s in shares]]
    for unit in formulas:
        yield table.segment.from_unit(exact_all(unit, "node"))


def _lower_precision(table: NodeTable, entries: CheckedNumbers) -> Cause | None:
    """Recognise nodes that are numbers of a narrower format, or that were made from a pi of one."""
    format = table.format
    found = precision.stored_narrower(
        entries, format, table.x.log2_uncertainty() if table.x.uncertainty else None
    )
    if found and found[1] >= 2 and replace(table, format=found[0]).compared()[0].passed:
        text = f"every node is a number of {found[0].name}, and in that format they pass. Compute them in"
        return Cause(Kind.LOWER_PRECISION, f"a lower precision: {text} {format.name}")
    if not table.kind.startswith("chebyshev") or not table.segment.is_real or len(entries.failures) < 2:
        return None
    for narrow in narrower_formats(format):
        for ideal in _with_narrow_pi(table, narrow):
            ascending = sorted(table.x.values, key=lambda z: z.real)
            misfit = log2s([a - b for a, b in zip(ascending, ideal)]).max()
            if misfit <= min(entries.log2_allowed.max(), entries.log2_error.max() - _PI_GAIN):
                text = f"these are the nodes for pi rounded to {narrow.name}. Take pi in {format.name}"
                return Cause(Kind.LOWER_PRECISION, f"a lower precision: {text}, as from acos(-1)")
    return None


def _other_family(table: NodeTable, entries: CheckedNumbers) -> str | None:
    other = identified(table.x, table.format, None, _HINT_NODES)
    if other is None:
        return None
    own = other.compared()[0]
    is_same = (other.kind, other.segment) == (table.kind, table.segment) and len(table.chebyshev_kinds) == 2
    if is_same or not (own.passed or own.digits(own.log2_error) > entries.digits(entries.log2_error) + 2):
        return None
    subject = "these" if len(other.x) == len(table.x) else f"the first {len(other.x)}"
    text = f"{subject} are {_description(other)}, and {_digits(other, own)}"
    return (
        text if len(table.chebyshev_kinds) == 1 else f'{text}: check them as "{other.kind}" on that interval'
    )


def _first_fault(table: NodeTable, entries: CheckedNumbers, wrong: WrongChoice | None) -> str:
    first = int(entries.failures[0])
    got, true = table.x.values[first], entries.expected[first]
    digits = next((d for d in range(_SHOWN_DIGITS, 100) if short_text(got, d) != short_text(true, d)), 17) + 1
    yours, better = short_text(got, digits), short_text(true, digits)
    if wrong is None or wrong.position != first:
        return f"node {first} is {yours}, not {better}; {_digits(table, entries)}"
    if wrong.margin is None:
        return f"the first wrong choice is node {first}, {yours}, which is no candidate there"
    return (
        f"the first wrong choice is node {first}, {yours}: the product of distances at {better} "
        f"is larger, by a relative margin of {wrong.margin:.3g}"
    )


def _fault_of_search(table: NodeTable, first_wrong: int) -> Cause | None:
    x = table.x.values
    if table.kind == "fast-leja":
        return searches.of_fast_leja(x, table.segment, table.format, first_wrong)
    if table.kind in ("chebyshev", "leja-order") and not any(is_nonfinite(z) or z.imag for z in x):
        return searches.of_ordering([sorted(x), sorted(x, reverse=True)], x, first_wrong)
    return None


class _NodesCheck(Check):
    """The check of a table of nodes.

    No method is replayed here: a position has a fixed allowance, and a wrong choice has none.
    """

    noun = "node"

    def __init__(self, table: NodeTable, may_be_other: bool) -> None:
        self.table = table
        self.may_be_other = may_be_other
        self.format = table.format
        self.tolerance = UserTolerance()  # the user's own is part of the table, since it decides the choices
        self.entries, self.wrong = table.compared()

    @property
    def reference(self) -> CheckedNumbers:
        return self.entries

    @property
    def printed(self) -> list[Array]:
        return [self.table.x] if self.table.x.uncertainty else []

    def log2_print_error(self) -> np.ndarray:
        return self.table.log2_print_error(len(self.entries.expected))

    def allowances(self, log2_print: Log2) -> Iterator[Allowance]:
        allowed = self.entries.log2_allowed
        if np.max(log2_print) == -np.inf:
            allowed = np.minimum(allowed, self.table.entries(self.entries.expected, False).log2_allowed)
        yield Allowance.fixed(allowed)

    def diagnose(self, entries: CheckedNumbers) -> Diagnosis:
        if self.wrong is None and (cause := _lower_precision(self.table, entries)):
            return Diagnosis((cause,))
        if self.may_be_other and (other := _other_family(self.table, entries)):
            return Diagnosis((Cause(Kind.NODES, other),))
        first = _first_fault(self.table, entries, self.wrong)
        if self.wrong is not None and (cause := _fault_of_search(self.table, self.wrong.position)):
            return Diagnosis((Cause(cause.kind, f"{cause.text}. Here {first}"),))
        return Diagnosis((Cause(Kind.NODES, first),))


def _note_on_start(table: NodeTable) -> tuple[str, ...]:
    """Note a Leja order that does not start at an outermost point, as the paper's does."""
    if table.kind not in ("fast-leja", "chebyshev", "leja", "leja-order"):
        return ()
    sizes = log2s(table.segment.to_unit(table.x.values))
    if sizes[0] >= sizes.max() - 8 * table.x.roundoff(table.format):
        return ()
    return (
        f"the order starts at {short_text(table.x.values[0], 6)}. It is a Leja order from there on, but the "
        "paper starts at the largest point",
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
        "leja-symmetric", "leja-circle", or "leja-order" for any set. "chebyshev-roots" and
        "chebyshev-extrema" accept only that kind, and may end in "-sorted" too.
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
    if asked not in ("auto", *KINDS, *ONE_CHEBYSHEV_KIND):
        known = ", ".join(["auto", *KINDS, *ONE_CHEBYSHEV_KIND])
        raise InputError(f"unknown kind of nodes {kind!r}; the kinds are {known}")
    asked, only = ONE_CHEBYSHEV_KIND.get(asked, (asked, 0))
    if asked == "leja" and conjugate_pairs:
        asked = "leja-symmetric"
    format, arrays = read_arrays(format, {"node": nodes}, {})
    x = arrays["node"]
    if not x:
        raise InputError("there are no nodes; at least one is needed")
    table = replace(
        _table(x, asked, interval if asked == "auto" else stated_interval(nodes, interval), format),
        tolerance=UserTolerance(limit, rtol, atol),
        repeats=repeats,
        conjugate_pairs=conjugate_pairs,
        rounds=rounds,
        chebyshev_kinds=(only,) if only else (1, 2),
    )
    finding = judge(_NodesCheck(table, may_be_other=asked != "auto"))
    warnings = list(finding.warnings)
    if table.kind not in ("leja-order", "leja-symmetric"):
        options = {"repeats": repeats, "conjugate_pairs": conjugate_pairs, "rounds": rounds}
        warnings += [f"{name} does not apply to {KINDS[table.kind]}" for name in options if options[name]]
    wanted = KINDS[table.kind] + ("", " (roots)", " (extrema)")[only]
    wanted += "" if table.kind == "leja-order" else f" on {table.segment}"
    summary = f"these {len(x)} nodes in {format} are " if len(x) > 1 else f"these nodes in {format} are "
    if finding.entries.passed:
        summary += f"{_description(table)}, and {_digits(table, finding.entries)}."
    elif asked != "auto":
        summary += f"not {wanted}."
    elif table.kind == "leja-order":
        summary += "of no known family, and not in Leja order."
    else:
        summary += f"near {_description(table)}, but not near enough."
    layout = Layout(scale="the interval's larger end", nodes=x.values)
    finding = finding._replace(summary=summary, warnings=tuple(warnings), layout=layout)
    if finding.entries.passed:
        finding = finding._replace(notes=(*finding.notes, *_note_on_start(table)))
    question = f"exact {wanted}, which follow your own choices at ties"
    is_conclusive = table.tolerance.is_given
    return report_on(
        finding, "nodes", question, format, is_conclusive=is_conclusive, remedy="Use a wider format"
    )
