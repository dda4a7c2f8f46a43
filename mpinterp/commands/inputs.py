"""From a command's flags to nodes, samples and other columns."""

from __future__ import annotations

import os
import re
import sys
from argparse import Namespace
from contextlib import suppress
from functools import cached_property, partial
from itertools import count, takewhile
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.files.cells import parse_column
from mpinterp.files.reader import read_table
from mpinterp.files.table import Column, Table, column_of, role_of
from mpinterp.nodes.families import FAMILIES, family
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.convert import exact, exact_all
from mpinterp.numbers.formats import Format, FormatLike
from mpinterp.numbers.matrix import Matrix
from mpinterp.numbers.rationals import Exact

_MOST_NOTES = 5
_FLAGS = {"x": "x", "y": "y", "z": "z", "coefficient": "coefficients", "value": "values"}


def _table_of(source: str, columns: list[Column]) -> Table:
    return Table(source, [("", partial(lambda column: column, column)) for column in columns])


class Inputs:
    """The columns that a command's flags point to: each from its own flag, or else from the main table.

    Decimals mean their nearest number of the format that the flags name, or else of `format`; without either
    they are exact. Every method raises `InputError` if a file cannot be read.

    >>> from argparse import Namespace
    >>> len(Inputs(Namespace(nodes="chebyshev", n=5, interval=None)).nodes())
    5
    """

    def __init__(self, args: Namespace, format: FormatLike | None = None) -> None:
        self._args = args
        self._format = format
        self._lone_role: str | None = None
        self._tables: dict[tuple[str, str | None], Table] = {}

    def _flag(self, name: str) -> Any:
        return getattr(self._args, name, None)

    def read(self, path: str, columns: str | None = None) -> Table:
        """Read a file with the reader's flags. What is skipped or assumed is reported on standard error.

        >>> _ = open("x.txt", "w").write("1 2 3")
        >>> flags = Namespace(raw=None, byte_order="little", decimal=None)
        >>> len(Inputs(flags).read("x.txt")[0])
        3
        """
        if (path, columns) in self._tables:
            return self._tables[path, columns]
        args = self._args
        table = self._tables[path, columns] = read_table(
            path, columns=columns, raw=args.raw, byte_order=args.byte_order, decimal=args.decimal
        )
        notes = [f"{line!r} is skipped" for line in table.skipped[:_MOST_NOTES]]
        if len(table.skipped) > _MOST_NOTES:
            notes.append(f"{len(table.skipped) - _MOST_NOTES} more lines or variables are skipped")
        for note in (*notes, *table.notes):
            print(f"note: {table.source}, {note}", file=sys.stderr)
        return table

    @cached_property
    def table(self) -> Table | None:
        """The main table, if the command was given one."""
        return self.read(self._args.file, self._args.columns) if self._flag("file") else None

    def _numbers(self, column: Column) -> list[Exact]:
        """Return a column's finite numbers, as the user's code holds them."""
        numbers = exact_all(column, "entry")
        named = self._flag("format") or self._format
        if column.format or not named or isinstance(named, list):
            return numbers
        return exact_all(list(map(Format.named(named).round, numbers)), "entry")

    def _mapped(self, nodes: Column) -> Column:
        """Return the nodes under `--scale` and `--shift`."""
        scale = self._flag("scale")
        shift = self._flag("shift")
        if scale is None and shift is None:
            return nodes
        scale = exact(1 if scale is None else scale, "--scale")
        shift = exact(shift or 0, "--shift")
        if not scale:
            raise InputError("--scale must not be 0")
        return column_of(nodes.name, [shift + scale * x for x in self._numbers(nodes)], nodes.format)

    def _column_of_file(self, path: str, role: str) -> Column:
        """Read a file that is given for one role. It may be a vector that is wrapped over several lines."""
        try:
            return self.read(path).column(role)
        except InputError:
            with suppress(InputError):
                if path != "-":
                    return self.read(path, role).column(role)
            raise

    def _several(self, table: Table, role: str, is_own_file: bool) -> Table | None:
        """Return columns y_0, y_1 and so on, or a matrix y, or else a file with a row for each node
        or point.
        """
        if role in table:
            return table[role] if isinstance(table[role], Table) else None
        names: list[Any] = list(takewhile(table.__contains__, (f"{role}_{j}" for j in count())))
        if is_own_file and not any(table.names) and len(table.names) > 1:
            rows = self.get("z" if role == "value" else "x")
            names = list(range(len(table.names))) if rows and len(rows) == len(table[0]) > 1 else []
        return _table_of(table.source, [table[name] for name in names]) if names[1:] else None

    def _find(self, role: str, stand_ins: tuple[str, ...]) -> Any:
        may_be_several = role in ("y", "coefficient", "value")
        if path := self._flag(_FLAGS.get(role, "")):
            with suppress(InputError):
                if may_be_several and path != "-" and (found := self._several(self.read(path), role, True)):
                    return found
            return self._column_of_file(path, role)
        if self.table is None:
            return None
        if may_be_several and (found := self._several(self.table, role, False)):
            return found
        return next((self.table.column(name) for name in (role, *stand_ins) if name in self.table), None)

    def get(self, role: str, *stand_ins: str) -> Column | None:
        """Return the column for a role or a stand-in, from its own flag or from the main table; or None.

        Several columns of one role come as a `Table`.

        >>> Inputs(Namespace()).get("y") is None
        True
        """
        column = self._find(role, stand_ins)
        return self._mapped(column) if column is not None and role == "x" else column

    def require(self, role: str, *stand_ins: str) -> Column:
        """Return the column for a role, as `get` does, or raise if it is missing.

        A table's only column serves for one role.

        >>> Inputs(Namespace()).require("y")
        Traceback (most recent call last):
        mpinterp.exceptions.InputError: the column y is missing; ...
        """
        column = self.get(role, *stand_ins)
        if column is not None:
            return column
        if self.table is None:
            raise InputError(
                f"the column {role} is missing; give a table that has it, or --{_FLAGS[role]} FILE"
            )
        # A lone column serves one role, and only if its heading names no other.
        if self._lone_role not in (None, role) or any(map(role_of, self.table.names)):
            return self.table[role]
        self._lone_role = role
        column = self.table.column(role)
        return self._mapped(column) if role == "x" else column

    def nodes(self) -> Column | Nodes:
        """Return the nodes of a file, or of the family that `--nodes`, `-n` and `--interval` give.

        >>> Inputs(Namespace(nodes=None, n=3, interval=None)).nodes()
        <3 nodes on [-2, 2]: 2, -2, 0>
        """
        args = self._args
        column = self.get("x")
        if column is None and self.table and self.table.names == ("",) and getattr(args, "function", True):
            column = self.require("x")  # with a function, a lone column cannot be the samples
        if column is None and args.nodes not in (None, *FAMILIES) and os.path.exists(args.nodes):
            column = self._mapped(self.read(args.nodes).column("x"))
        elif column is not None and args.nodes is not None:
            raise InputError("the nodes come from a file, so --nodes cannot choose them")
        if column is None and args.n is not None:
            if self._flag("scale") is not None or self._flag("shift") is not None:
                raise InputError("--scale and --shift are for nodes from a file; a family takes --interval")
            return family(args.nodes or "fast-leja")(args.n, args.interval or (-2, 2))
        if column is None and self.table is None:
            raise InputError("there are no nodes; give -n N, or a file")
        column = self.require("x") if column is None else column
        if args.n not in (None, len(column)):
            raise InputError(f"-n is {args.n}, but the file has {len(column)} nodes")
        return column

    def matrix(self, n: int | None = None) -> Matrix:
        """Return the matrix of `--matrix`, rounded if a format is named.

        `n` settles the size of a list of entries.
        """
        from mpinterp.files.matrices import read_matrix

        matrix, doubts = read_matrix(self._args.matrix, self.read, self._numbers, n)
        for doubt in doubts:
            print(f"note: {self._args.matrix}, {doubt}", file=sys.stderr)
        return matrix

    def _as_held(self, column: Column, name: str) -> Column:
        return column if self._format else column_of(name, self._numbers(column), column.format)

    def vector(self, path: str, name: str) -> Column:
        """Return a vector from a file of its own; the column `name` if it has several."""
        return self._as_held(self._column_of_file(path, name), name)

    def _block(self, path: str, name: str) -> list[Column]:
        from mpinterp.files.matrices import columns_in

        try:
            table = self.read(path)
        except InputError:
            if path == "-":  # it can be read only once
                raise
            return [self._column_of_file(path, name)]
        if name in table and isinstance(table[name], Column):
            return [table[name]]
        numbered = [heading for heading in table.names if re.fullmatch(rf"{name}_\d+", heading)]
        has_other_columns = {"A", "index", "bound"} & set(table.names)  # a matrix, or those of our own output
        if name not in table.names and has_other_columns:
            return [table.column(heading) for heading in numbered or [name]]
        return columns_in(table, name)

    def block(self, path: str, name: str) -> list[Column]:
        """Read the columns of a file's matrix; or its only column, or the one of this name."""
        return [self._as_held(column, name) for column in self._block(path, name)]

    def action(self) -> dict[str, Any]:
        """Return the arguments f, A, b and step of `matrix_action`. Each b is a `Table` of its columns."""
        args = self._args
        functions, paths = (
            flag if isinstance(flag, list) else [flag] for flag in (args.function, args.vector)
        )
        blocks = [self._block(path, "b") for path in paths]
        if len(blocks) == 1 and len(blocks[0]) == len(functions):
            blocks = [[column] for column in blocks[0]]
        if len(blocks) != len(functions):
            raise InputError(f"a sum of {len(functions)} functions needs a --vector, or a column, for each")
        steps = args.step and self._numbers(parse_column("--step", args.step))
        matrix = self.matrix(len(blocks[0][0]))
        for length in (len(block[0]) for block in blocks):
            if length != matrix.n:
                raise InputError(
                    f"the shapes do not fit: A is {matrix.n} by {matrix.n}, but b has the length {length}"
                )
        return {
            "f": functions,
            "A": matrix,
            "b": [_table_of("b", [self._as_held(column, "b") for column in block]) for block in blocks],
            "step": steps[0] if steps and len(steps) == 1 else steps,
        }
