"""The paper's experiment: error norms for each function, node family and size."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from mpmath import libmp, mp

from mpinterp.engines import cost, fast
from mpinterp.exceptions import InputError
from mpinterp.files.writing import csv_text, write_file
from mpinterp.functions.dispatch import as_function
from mpinterp.limits import checked_count, require_memory
from mpinterp.nodes.families import family
from mpinterp.numbers.convert import is_sequence
from mpinterp.numbers.precision import GUARD, target_precision
from mpinterp.numbers.printing import exact_text
from mpinterp.numbers.segment import Segment
from mpinterp.polynomials.interpolant import interpolate
from mpinterp.polynomials.norms import error_norms, norm_text
from mpinterp.polynomials.options import Options
from mpinterp.studies.figures import plot_norms
from mpinterp.studies.journal import Record, resumable

FUNCTIONS = ("runge", "sqrt_abs", "heaviside", "sawtooth")  # in the order of the paper's panels
FAMILIES = ("fast-leja", "chebyshev")
PRINT_BITS = 20  # beyond mp.prec, so that the last printed digit is right too


def geometric_sizes(largest: int = 2048) -> list[int]:
    """Sizes from about 4 to `largest`, a factor of about 1.6 apart, each with an odd or even neighbour."""
    largest = checked_count(largest, "n")
    tops = {2 * round(largest / 1.6**k / 2) for k in range(1, 40)}
    return sorted({n for top in {*(t for t in tops if 4 <= t < largest), largest} for n in (top - 1, top) if n})


def _case(interval: Segment, maxprec: int | None, function: str, nodes: str, n: int) -> Record:
    x, digits = family(nodes)(n, interval), libmp.prec_to_dps(mp.prec)
    with mp.workprec(mp.prec + PRINT_BITS):
        try:
            e = error_norms(function, interpolate(function, x, maxprec=maxprec))
        except InputError as error:
            raise InputError(f"on {n} {nodes} nodes, {error}") from None
    texts = {name: norm_text(getattr(e, name), e.resolved, digits) for name in ("l1", "l2", "linf")}
    return {"function": function, "nodes": nodes, "n": n, **texts, "resolved": e.resolved}


def study_plan(functions: Any, families: Any, sizes: Any, interval: Any) -> tuple[list[tuple[str, str, int]], Record]:
    """The checked cases (function, family, n) of a study, and the settings that identify it.

    Functions on the same nodes are adjacent, so that they share the work on those nodes.
    """
    lists = [list(item) if is_sequence(item) else [item] for item in (functions, families, sizes)]
    if not all(lists):
        raise InputError("a study needs at least one function, one node family and one size")
    texts = list(dict.fromkeys(as_function(f).text for f in lists[0]))
    if None in texts:
        raise InputError("a study takes names, formulas and SymPy expressions; a callable cannot be recorded")
    names = [name for name in dict.fromkeys(lists[1]) if family(name)]
    counts, segment, prec = sorted({checked_count(n, "n") for n in lists[2]}), Segment.of(interval), target_precision()
    working = prec + PRINT_BITS + GUARD + cost.tree_loss(counts[-1], 0)
    require_memory(fast.memory(counts[-1], working), f"a study up to n = {counts[-1]:,}")
    settings = {"functions": texts, "nodes": names, "sizes": counts, "precision": prec}
    settings["interval"] = [exact_text(segment.a), exact_text(segment.b)]
    return [(str(text), name, n) for n in counts for name in names for text in texts], settings


def write_results(folder: str | os.PathLike[str], rows: Sequence[Record]) -> None:
    """The rows as `results.csv` in the folder."""
    header = list(rows[0]) if rows else ["function", "nodes", "n"]
    write_file(Path(folder, "results.csv"), csv_text(header, [[row[key] for key in header] for row in rows]))


def study(
    functions: Any = FUNCTIONS,
    families: Any = FAMILIES,
    sizes: Any = None,
    *,
    interval: Any = (-2, 2),
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    maxprec: int | None = None,
    restart: bool = False,
    progress: bool = False,
) -> list[Record]:
    """The error norms of each function on each node family at each size; by default the paper's.

    Each row is a dict of function, nodes, n, l1, l2, linf and resolved. Norms are strings of
    `mp.dps` digits, or "< bound". With `out`, that folder gets `results.csv` as the results come in,
    and three figures at the end; the same call resumes there, and `restart` discards what it holds.
    Any `concurrent.futures.Executor` gives the same rows as a serial run.

    >>> study("runge", "fast-leja", [10])[0]["l1"]
    '9.03528055621927e-02'
    """
    cases, settings = study_plan(functions, families, geometric_sizes() if sizes is None else sizes, interval)
    maxprec = Options(maxprec=maxprec).maxprec
    rows = resumable(
        partial(_case, Segment.of(interval), maxprec),
        cases,
        {"command": "mpinterp study", **settings, "maxprec": maxprec},
        out,
        executor=executor,
        restart=restart,
        progress=progress,
        publish=partial(write_results, out or ""),
    )
    if out is not None:
        plot_norms(rows, out)
    return rows
