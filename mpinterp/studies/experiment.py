"""The paper's experiment: error norms for each function, node family and size."""

from __future__ import annotations

import operator
import os
import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from mpmath import libmp, mp

from mpinterp.analysis.norms import error_norms, norm_text
from mpinterp.engines import fast
from mpinterp.exceptions import InputError
from mpinterp.files.cells import is_number
from mpinterp.files.writing import csv_text, write_file
from mpinterp.functions.dispatch import FunctionLike, as_function
from mpinterp.isolation import isolated
from mpinterp.limits import checked_count, require_memory
from mpinterp.nodes.families import family
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.convert import is_sequence
from mpinterp.numbers.precision import GUARD, at_precision, target_precision
from mpinterp.numbers.printing import exact_text
from mpinterp.numbers.segment import Interval, Segment
from mpinterp.polynomials.interpolant import interpolate
from mpinterp.solver import precisions
from mpinterp.solver.options import Options
from mpinterp.studies.figures import EXACT, NORMS, plot_norms
from mpinterp.studies.journal import JOURNAL, Record, claimed, resumable


def _numeric(name: str, is_reflected: bool = False) -> Callable[..., Any]:
    """Make an operator that acts on the number of a norm.

    With a string that is no norm, the operator keeps its meaning for strings.
    """
    operation = getattr(operator, name)

    def method(self: Norm, other: Any) -> Any:
        if isinstance(other, str) and not isinstance(other, Norm):
            own: Any = str(self)
        else:
            own = self.number
            other = other.number if isinstance(other, Norm) else other
        return operation(other, own) if is_reflected else operation(own, other)

    return method


class Norm(str):
    """A norm as the text that the journal and the CSV have, which acts as a number.

    "< bound" acts as the bound.
    """

    __slots__ = ()

    @property
    def number(self) -> Any:
        return mp.mpf(self.lstrip("< "))

    def __float__(self) -> float:
        return float(self.lstrip("< "))

    def __format__(self, spec: str) -> str:
        if not spec.endswith(tuple("eEfFgG%")):
            return format(str(self), spec)
        text = format(Decimal(self.lstrip("< ")), spec)
        return "< " * self.startswith("<") + re.sub(r"(?<=[eE][-+])(?=\d$)", "0", text)  # as floats print

    def __neg__(self) -> Any:
        return -self.number

    def __abs__(self) -> Any:
        return self.number

    __hash__ = str.__hash__
    __eq__, __ne__, __lt__, __le__, __gt__, __ge__ = map(_numeric, ("eq", "ne", "lt", "le", "gt", "ge"))
    _ARITHMETIC = "add", "sub", "mul", "truediv", "pow"
    __add__, __sub__, __mul__, __truediv__, __pow__ = map(_numeric, _ARITHMETIC)
    __radd__, __rsub__, __rmul__, __rtruediv__, __rpow__ = (_numeric(name, True) for name in _ARITHMETIC)


FUNCTIONS = ("runge", "sqrt_abs", "heaviside", "sawtooth")  # in the order of the paper's panels
FAMILIES = ("fast-leja", "chebyshev")
LARGEST = 2048
Rival = Callable[[str, Nodes, str], Sequence[str]]
PRINT_BITS = 20  # beyond mp.prec, so that the last printed digit is right too


def geometric_sizes(largest: int = LARGEST) -> list[int]:
    """Return sizes from about 4 to `largest`, a factor of about 1.6 apart, each with an odd or even
    neighbour.
    """
    largest = checked_count(largest, "n")
    tops = {2 * round(largest / 1.6**k / 2) for k in range(1, 40)}
    return sorted(
        {n for top in {*(t for t in tops if 4 <= t < largest), largest} for n in (top - 1, top) if n}
    )


def _row(
    segment: Segment,
    maxprec: int | None,
    rival: Rival | None,
    function: str,
    nodes: str,
    n: int,
    variant: str,
) -> Record:
    x = family(nodes)(n, segment)
    digits = libmp.prec_to_dps(mp.prec)
    row: Record = {"function": function, "nodes": nodes, "n": n} | ({"format": variant} if rival else {})
    try:
        if rival and variant != EXACT:
            return row | dict(zip(("l1", "l2", "linf"), rival(function, x, variant))) | {"resolved": True}
        with at_precision(mp.prec + PRINT_BITS):
            e = error_norms(function, interpolate(function, x, maxprec=maxprec))
    except InputError as error:
        raise InputError(f"on {n} {nodes} nodes, {error}") from None
    texts = {name: norm_text(getattr(e, name), e.resolved, digits) for name in ("l1", "l2", "linf")}
    return row | texts | {"resolved": e.resolved}


def _is_whole(has_rival: bool, case: list[Any], row: Record) -> bool:
    """Tell whether a stored row is one that `_row` can have written for its case."""
    labels = ("function", "nodes", "n", "format")[: 4 if has_rival else 3]
    norms = ("l1", "l2", "linf")
    if set(row) != {*labels, *norms, "resolved"} or [row[key] for key in labels] != case[: len(labels)]:
        return False
    return all(isinstance(row[key], str) and is_number(row[key].removeprefix("< ")) for key in norms)


def _axes(functions: Any, families: Any, sizes: Any) -> tuple[list[Any], list[str], list[int]]:
    lists = [list(item) if is_sequence(item) else [item] for item in (functions, families, sizes)]
    if not all(lists):
        raise InputError("a study needs at least one function, one node family and one size")
    texts = list(dict.fromkeys(as_function(f).text for f in lists[0]))
    if None in texts:
        raise InputError("a study takes names, formulas and SymPy expressions; a callable cannot be recorded")
    for name in lists[1]:
        family(name)
    counts = sorted({checked_count(n, "n") for n in lists[2]})
    prec = target_precision() + PRINT_BITS + GUARD + precisions.tree_loss(counts[-1], 0)
    require_memory(fast.memory(counts[-1], prec), f"a study up to n = {counts[-1]:,}")
    return texts, list(dict.fromkeys(lists[1])), counts


def _write_csv(folder: str | os.PathLike[str], rows: Sequence[Record]) -> None:
    header = list(rows[0]) if rows else ["function", "nodes", "n"]
    write_file(Path(folder, "results.csv"), csv_text(header, [[row[key] for key in header] for row in rows]))


@isolated
def run_study(
    functions: FunctionLike | Iterable[FunctionLike],
    families: str | Iterable[str],
    sizes: int | Iterable[int],
    *,
    interval: Interval,
    out: str | os.PathLike[str] | None,
    maxprec: int | None,
    rival: Rival | None = None,
    variants: Sequence[str] = (),
    **running: Any,
) -> list[Record]:
    """Run `study`, with more rows beside the exact ones.

    `rival(function, nodes, variant)` gives three norms as text, for each of the `variants`. `running` holds
    `study`'s `executor`, `restart` and `progress`. The norms come back as plain strings.

    >>> run_study("x", "fast-leja", [2], interval=(0, 1), out=None, maxprec=None)[0]["linf"]
    '0'
    """
    texts, names, counts = _axes(functions, families, sizes)
    segment = Segment.of(interval)
    maxprec = Options(maxprec=maxprec).maxprec
    settings = {
        "functions": texts,
        "nodes": names,
        "sizes": counts,
        "formats": list(variants),
        "maxprec": maxprec,
    }
    settings |= {"interval": [exact_text(segment.a), exact_text(segment.b)], "precision": mp.prec}
    # Functions on the same nodes are adjacent, so that they share the work on those nodes.
    cases = [(f, name, n, v) for n in counts for name in names for f in texts for v in (EXACT, *variants)]
    task = partial(_row, segment, maxprec, rival)
    if out is None:
        return resumable(task, cases, settings, None, **running)
    with claimed(out):
        is_foreign = Path(out, "results.csv").exists() and not Path(out, JOURNAL).exists()
        if is_foreign and not running.get("restart"):
            raise InputError(
                f"{out} holds a results.csv of no study; use another folder, or --restart to replace it"
            )
        is_whole = partial(_is_whole, rival is not None)
        rows = resumable(
            task, cases, settings, out, is_whole=is_whole, publish=partial(_write_csv, out), **running
        )
        plot_norms(rows, out)
    return rows


@isolated
def study(
    functions: FunctionLike | Iterable[FunctionLike] = FUNCTIONS,
    families: str | Iterable[str] = FAMILIES,
    sizes: int | Iterable[int] | None = None,
    *,
    interval: Interval = (-2, 2),
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    maxprec: int | None = None,
    restart: bool = False,
    progress: bool = False,
    numbers: bool = False,
) -> list[Record]:
    """Return the error norms of each function on each node family at each size; by default the paper's.

    Parameters
    ----------
    functions
        Formulas, built-in names or SymPy expressions.
    families
        Names of node families, as on the command line.
    sizes
        Numbers of nodes; by default odd and even ones up to 2,048.
    interval
        Its two ends.
    out
        A folder, which gets `results.csv` as the results come in, and three figures at the end. The same
        call resumes there.
    executor
        A `concurrent.futures.Executor` or a Dask client. It gives the same rows as a serial run.
    maxprec
        The most working precision, in bits. A norm beyond it is given as a bound.
    restart
        Whether to discard the results that the folder holds.
    progress
        Whether to show a bar on a terminal.
    numbers
        Whether the norms are plain `mpf`s, as pandas and Matplotlib need them.

    Returns
    -------
    list
        A dict of function, nodes, n, l1, l2, linf and resolved for each case. A norm compares, computes and
        formats as its number, and is also its text: `mp.dps` digits, or "< bound" if it is not resolved.

    Raises
    ------
    InputError
        If the folder is in use or holds another study, or a worker is lost.

    Examples
    --------
    >>> study("runge", "fast-leja", [10])[0]["l1"] < 0.1
    True
    """
    sizes = geometric_sizes() if sizes is None else sizes
    running: dict[str, Any] = {"executor": executor, "restart": restart, "progress": progress}
    rows = run_study(functions, families, sizes, interval=interval, out=out, maxprec=maxprec, **running)
    for row in rows:
        for name in NORMS:
            row[name] = Norm(row[name]).number if numbers else Norm(row[name])
    return rows
