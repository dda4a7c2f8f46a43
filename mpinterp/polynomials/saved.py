"""The text format of a saved interpolant; docs/files.md describes it."""

import hashlib
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from mpinterp.exceptions import InputError
from mpinterp.files.sources import decoded, read_bytes
from mpinterp.files.writing import write_file
from mpinterp.functions.blackbox import BlackBox, Recorded
from mpinterp.functions.formula import Formula
from mpinterp.functions.parser import parse
from mpinterp.limits import MAX_PREC, checked_count
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.convert import Ball, exact, midpoint
from mpinterp.numbers.precision import GUARD, target_precision
from mpinterp.numbers.printing import exact_text
from mpinterp.numbers.rationals import Exact
from mpinterp.solver.options import Options
from mpinterp.solver.samples import Samples
from mpinterp.solver.solver import Solver

T = TypeVar("T")

MAGIC = "mpinterp-interpolant"
VERSION = 2  # it adds columns of samples; a file with one column is written as version 1
_FIELDS = ("source", "interval", "engine", "accuracy", "maxprec", "zeroprec", "nodes")
_WIDTHS = {"formula": 1, "samples": 2, "derivatives": 2, "recorded": 3}


def _digest(lines: Sequence[str]) -> str:
    return "sha256 " + hashlib.sha256("".join(line + "\n" for line in lines).encode()).hexdigest()


def _recorded(solver: Solver, samples: Samples, function: BlackBox | Recorded) -> tuple[int, list[Ball]]:
    """Return a callable's samples, with as many bits again as its coefficients need now."""
    if isinstance(function, Recorded):
        bits = function.bits
    else:
        solver.coefficients()
        bits = 2 * max(samples.precision, solver.options.zero_bits(target_precision()) + GUARD)
    return bits, function.balls(solver.geometry.points, bits + GUARD, "node")


def write_problem(path: str | os.PathLike[str], solver: Solver, block: Sequence[Samples]) -> None:
    samples = block[0]
    geometry = solver.geometry
    options = solver.options
    columns: list[Sequence] = [geometry.points]
    if isinstance(samples.function, Formula):
        source = f"formula {samples.function.text}"
    elif samples.function is None:
        source = "derivatives" if samples.derivatives else "samples"
        source += f" {len(block)}" if len(block) > 1 else ""
        columns += [column.given for column in block]
    else:
        bits, balls = _recorded(solver, samples, samples.function)
        source = f"recorded {bits}"
        columns += [[midpoint(ball) for ball in balls], [midpoint(ball.rad()) for ball in balls]]
    interval = (
        f"{exact_text(geometry.segment.a)} {exact_text(geometry.segment.b)}" if geometry.segment else None
    )
    values = (
        source,
        interval,
        options.engine,
        options.accuracy,
        options.maxprec,
        options.zeroprec,
        geometry.n,
    )
    version = 2 if len(block) > 1 else 1
    lines = [f"{MAGIC} {version}", *(f"{name} {value or 'default'}" for name, value in zip(_FIELDS, values))]
    lines += [" ".join(map(exact_text, row)) for row in zip(*columns)]
    write_file(path, "\n".join([*lines, _digest(lines), ""]))


def _count(text: str, name: str) -> int | None:
    if text != "default" and not (text.isascii() and text.isdigit() and len(text) < 12):
        raise InputError(f"its {name} is not a whole number")
    return None if text == "default" else int(text)


def _number(text: str, name: str) -> Exact:
    """Read one number of a saved file. In this format 1/3i is a third of i."""
    return exact(re.sub(r"(?<=\d)i$", "*i", text), name)


def _problem(lines: list[str]) -> tuple[object, Nodes, bool, Options]:
    magic, _, version = lines[0].partition(" ")
    if magic != MAGIC:
        raise InputError("it is not a saved interpolant")
    if (_count(version, "format version") or 0) > VERSION:
        raise InputError(
            f"it has format version {version}; this mpinterp reads up to {VERSION}, so upgrade it"
        )
    if lines[-1] != _digest(lines[:-1]):
        raise InputError(
            "it is damaged: its checksum differs" if lines[-1].startswith("sha256") else "it is cut short"
        )
    fields = dict(line.partition(" ")[::2] for line in lines[1 : 1 + len(_FIELDS)])
    if tuple(fields) != _FIELDS:
        raise InputError(f"its header must hold the fields {', '.join(_FIELDS)}")
    (kind, _, detail) = fields["source"].partition(" ")
    rows = [line.split() for line in lines[1 + len(_FIELDS) : -1]]
    has_columns = kind in ("samples", "derivatives") and bool(detail)
    width = 1 + (_count(detail, "number of columns") or 1) if has_columns else _WIDTHS.get(kind)
    if len(rows) != _count(fields["nodes"], "nodes") or {len(row) for row in rows} != {width}:
        raise InputError("its rows do not match its header")
    points, *rest = ([_number(cell, f"row {i}") for i, cell in enumerate(column)] for column in zip(*rows))
    ends = [_number(end, "its interval") for end in fields["interval"].split() if end != "default"]
    nodes = Nodes(points, ends or None)
    options = Options(
        fields["engine"], fields["accuracy"], *(_count(fields[n], n) for n in ("maxprec", "zeroprec"))
    )
    source: object = Formula(detail, program=parse(detail, is_saved=True)) if kind == "formula" else rest[0]
    if has_columns:
        source = list(zip(*rest))
    if kind == "recorded":
        bits = checked_count(_count(detail, "precision"), "its precision", 2, MAX_PREC)
        source = Recorded(dict(zip(points, zip(*rest))), bits)
        options = replace(options, recorded=bits)
    return source, nodes, kind == "derivatives", options


def read_problem(path: str | os.PathLike[str], build: Callable[[object, Nodes, bool, Options], T]) -> T:
    """Read a saved problem, and pass it to `build(source, nodes, derivatives, options)`.

    Any refusal names the file.
    """
    name = os.fspath(path)
    lines = [line.strip() for line in decoded(read_bytes(name), name).split("\n") if line.strip()] or [""]
    try:
        return build(*_problem(lines))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
