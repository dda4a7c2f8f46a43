"""A command's result: a table for people, JSON for programs, or a file."""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

from mpinterp.files.writing import csv_text, write_file


def table_text(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """Return a table in aligned columns, without a last line end.

    >>> print(table_text(["n", "error"], [[10, 0.5]]))
     n  error
    10    0.5
    """
    cells = [list(map(str, row)) for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)


def emit(
    args: Namespace, about: Mapping[str, Any], columns: Mapping[str, Sequence[Any]], single: bool = False
) -> None:
    """Print a result, or write it to the file of `--out`.

    `about` describes the result. A `single` row is given as plain values.
    """
    rows = list(zip(*columns.values()))
    comments = [f"{key}: {value}" for key, value in about.items()]
    values = {name: column[0] for name, column in columns.items()} if single else columns
    if args.json or (args.out or "").lower().endswith(".json"):
        text = json.dumps({**about, **values}, indent=1) + "\n"
    elif args.out:
        text = csv_text(list(columns), rows, comments)
    else:
        body = (
            "\n".join(f"{name:<9} {v}" for name, v in values.items())
            if single
            else table_text(list(columns), rows)
        )
        text = "".join(f"# {comment}\n" for comment in comments) + body + "\n"
    if args.out:
        write_file(args.out, text)
    else:
        print(text, end="")
