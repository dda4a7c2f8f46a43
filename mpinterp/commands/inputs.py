"""From a command's flags to nodes, samples and other columns."""

import os
import sys
from functools import cached_property
from typing import Any

from mpinterp.engines import fast
from mpinterp.exceptions import InputError
from mpinterp.files.reader import read_table
from mpinterp.files.table import Column, Table
from mpinterp.limits import available_memory
from mpinterp.nodes.families import FAMILIES, family
from mpinterp.nodes.sequence import Nodes
from mpinterp.studies import experiment

_FLAGS = {"x": "x", "y": "y", "z": "z", "coefficient": "coefficients", "value": "values"}


class Inputs:
    """The columns that the flags point to: each from its own flag, or else from the main table."""

    def __init__(self, args: Any) -> None:
        self._args = args

    def read(self, path: str, columns: str | None = None) -> Table:
        """A file, read with the reader's flags. Lines taken for titles are reported."""
        args = self._args
        table = read_table(path, columns=columns, raw=args.raw, byte_order=args.byte_order, decimal=args.decimal)
        for line in table.skipped[:5]:
            print(f"note: {table.source}, {line!r} is taken for a title", file=sys.stderr)
        return table

    @cached_property
    def table(self) -> Table | None:
        file = getattr(self._args, "file", None)
        return self.read(file, self._args.columns) if file else None

    def get(self, role: str, *stand_ins: str) -> Column | None:
        """The column for a role, or for the first of the `stand_ins` that the table has."""
        if path := getattr(self._args, _FLAGS.get(role, ""), None):
            return self.read(path).column(role)
        for name in (role, *stand_ins):
            if self.table is not None and name in self.table:
                return self.table.column(name)
        return None

    def require(self, role: str, *stand_ins: str) -> Column:
        column = self.get(role, *stand_ins)
        if column is not None:
            return column
        if self.table is None:
            raise InputError(f"the column {role} is missing; give a table that has it, or --{_FLAGS[role]} FILE")
        if len(self.table.names) == 1 and role != "x" and not self._args.x and self._args.n is None:
            return self.table[role]  # the only column cannot be the nodes and this as well
        return self.table.column(role)

    def nodes(self, *stand_ins: str) -> Column | Nodes:
        """The nodes of a file, or of the family that `--nodes`, `-n` and `--interval` describe."""
        args, column = self._args, self.get("x", *stand_ins)
        if column is None and args.nodes not in (None, *FAMILIES) and os.path.exists(args.nodes):
            column = self.read(args.nodes).column("x")
        elif column is not None and args.nodes is not None:
            raise InputError("the nodes come from a file, so --nodes cannot choose them")
        if column is None and args.n is not None:
            return family(args.nodes or "fast-leja")(args.n, args.interval or (-2, 2))
        if column is None and self.table is None:
            raise InputError("there are no nodes; give -n N, or a file")
        column = self.require("x") if column is None else column
        if args.n not in (None, len(column)):
            raise InputError(f"-n is {args.n}, but the file has {len(column)} nodes")
        return column

    def study(self) -> tuple[list[str], list[str], list[int], int]:
        """A study's functions, families and sizes, and the workers that the cores and memory allow."""
        args = self._args
        families = [name for word in args.nodes or experiment.FAMILIES for name in word.split(",")]
        sizes = args.sizes or experiment.geometric_sizes(args.n or 2048)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        fitting = (available_memory() or 2**40) // (2**28 + 2 * fast.memory(max(sizes), 4 * args.dps + 400))
        jobs = int(max(1, min(cores, fitting, 16))) if sum(sizes) > 500 else 1
        return args.function or list(experiment.FUNCTIONS), families, sizes, jobs
