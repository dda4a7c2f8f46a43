"""The text format of a saved interpolant; docs/files.md describes it."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import replace

from flint import acb, arb

from mpinterp.exceptions import InputError
from mpinterp.files.sources import decoded, read_bytes
from mpinterp.files.writing import write_file
from mpinterp.functions.blackbox import BlackBox, Recorded
from mpinterp.functions.formula import Formula
from mpinterp.limits import MAX_PREC, checked_count
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.convert import exact, midpoint
from mpinterp.numbers.precision import GUARD, target_precision
from mpinterp.numbers.printing import exact_text
from mpinterp.polynomials.interpolant import Interpolant, restored
from mpinterp.polynomials.options import Options

MAGIC = "mpinterp-interpolant"
VERSION = 1
_FIELDS = ("source", "interval", "engine", "accuracy", "maxprec", "zeroprec", "nodes")
_WIDTHS = {"formula": 1, "samples": 2, "derivatives": 2, "recorded": 3}


def _digest(lines: Sequence[str]) -> str:
    return "sha256 " + hashlib.sha256("".join(line + "\n" for line in lines).encode()).hexdigest()


def _recorded(p: Interpolant, function: BlackBox | Recorded) -> tuple[int, list[arb | acb]]:
    """A callable's samples, with as many bits again as its coefficients need now."""
    if isinstance(function, Recorded):
        bits = function.bits
    else:
        p._coefficient_balls()
        bits = 2 * max(p._data.precision, p._options.zero_bits(target_precision()) + GUARD)
    return bits, function.balls(p._layout.points, bits + GUARD, "node")


def save(p: Interpolant, path: str | os.PathLike[str]) -> None:
    data, layout, options = p._data, p._layout, p._options
    columns: list[Sequence] = [layout.points]
    if isinstance(data.function, Formula):
        source = f"formula {data.function.text}"
    elif data.function is None:
        source = "derivatives" if data.derivatives else "samples"
        columns.append(data.samples)
    else:
        bits, balls = _recorded(p, data.function)
        source = f"recorded {bits}"
        columns += [[midpoint(ball) for ball in balls], [midpoint(ball.rad()) for ball in balls]]
    interval = f"{exact_text(layout.segment.a)} {exact_text(layout.segment.b)}" if layout.segment else None
    values = (source, interval, options.engine, options.accuracy, options.maxprec, options.zeroprec, layout.n)
    lines = [f"{MAGIC} {VERSION}", *(f"{name} {value or 'default'}" for name, value in zip(_FIELDS, values))]
    lines += [" ".join(map(exact_text, row)) for row in zip(*columns)]
    write_file(path, "\n".join([*lines, _digest(lines), ""]))


def _count(text: str, name: str) -> int | None:
    if text != "default" and not (text.isascii() and text.isdigit() and len(text) < 12):
        raise InputError(f"its {name} is not a whole number")
    return None if text == "default" else int(text)


def _interpolant(lines: list[str]) -> Interpolant:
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
    (kind, _, detail), rows = (
        fields["source"].partition(" "),
        [line.split() for line in lines[1 + len(_FIELDS) : -1]],
    )
    if len(rows) != _count(fields["nodes"], "nodes") or {len(row) for row in rows} != {_WIDTHS.get(kind)}:
        raise InputError("its rows do not match its header")
    points, *rest = ([exact(cell, f"row {i}") for i, cell in enumerate(column)] for column in zip(*rows))
    nodes = Nodes(points, None if fields["interval"] == "default" else fields["interval"].split())
    options = Options(
        fields["engine"], fields["accuracy"], *(_count(fields[n], n) for n in ("maxprec", "zeroprec"))
    )
    source: object = detail if kind == "formula" else rest[0]
    if kind == "recorded":
        bits = checked_count(_count(detail, "precision"), "its precision", 2, MAX_PREC)
        source, options = Recorded(dict(zip(points, zip(*rest))), bits), replace(options, recorded=bits)
    return restored(source, nodes, kind == "derivatives", options)


def load(path: str | os.PathLike[str]) -> Interpolant:
    """The interpolant that `p.save(path)` wrote. A cut, damaged or newer file is refused.

    It keeps the guarantee. One that was made from a callable has its samples only to a stated
    precision, and raises `PrecisionError` when asked for more than they hold.
    """
    name = os.fspath(path)
    lines = [line.strip() for line in decoded(read_bytes(name), name).split("\n") if line.strip()] or [""]
    try:
        return _interpolant(lines)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
