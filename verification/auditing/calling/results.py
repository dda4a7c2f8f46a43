"""What comes out: the expressions that may take the results from what a call returns.

None of them reverses, negates, shifts or scales a result. A vector that is returned is the result, right or
wrong: a table beside it, an argument or a print is then not looked at, since it could hide a bug.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from verification.auditing.calling.languages import Language
from verification.auditing.running.functions import Value, ValueKind

_DEEPEST = 2  # tuples within tuples
_MOST_MEMBERS = 6
_RESULTS = re.compile(
    r"(get_?|compute_?|calc\w*?_?)?(newton_?)?(co?ef|div|diff|dd|table|[abcd]$|val|res|y)", re.I
)
_EVALUATES = re.compile(r"eval|interp|predict|value|at$|calc|compute|estimate|approx|poly|p$|f$", re.I)


@dataclass(frozen=True)
class ResultReader:
    """The search for the results in what a call returns.

    `look` evaluates an expression on one probe, on which `count` results are due; None if that fails.
    """

    language: Language
    look: Callable[[str], Value | None]
    count: int
    inputs: Sequence[np.ndarray]

    def _parts(self, expression: str, value: Value) -> Iterator[tuple[str, Value]]:
        parts = [self.language.member(expression, key) for key in value.members[:_MOST_MEMBERS]]
        parts += [f"{expression}.{name}" for name in value.attributes if _RESULTS.match(name)]
        parts += [f"{expression}.{name}()" for name in value.methods if _RESULTS.match(name)]
        if len(value.members) > 2:  # the columns of a table
            parts = [*parts, self.language.member(expression, value.members[-1])]
        for part in dict.fromkeys(parts):
            if (found := self.look(part)) is not None:
                yield part, found

    def _is_input(self, value: Value) -> bool:
        numbers = np.ravel(value.numbers)
        return any(
            len(part) == len(numbers) and (np.sort(part) == np.sort(numbers)).all() for part in self.inputs
        )

    def _table(self, expression: str, value: Value) -> tuple[str, Language]:
        if value.numbers is None:
            return expression, self.language.of_rows()
        return expression if value.is_plain else f"np.asarray({expression})", self.language

    def vectors(self, expression: str, value: Value, depth: int = 0) -> list[str]:
        if value.form is ValueKind.NUMBERS and len(value.extents) < 2:
            return [expression]
        if value.form is ValueKind.NUMBERS:
            table, language = self._table(expression, value)
            tables = [table]
            if value.shape[1] > self.count:  # the nodes may stand beside it
                tables.append(language.without_first_column.format(table))
            return [line.format(table) for table in tables for line in language.lines]
        parts = list(self._parts(expression, value)) if depth < _DEEPEST else []
        parts = [
            (part, found) for part, found in parts if found.form is not ValueKind.NUMBERS or found.extents
        ]
        flat = [
            (part, found) for part, found in parts if len(found.extents) == 1 and not self._is_input(found)
        ]
        right = [part for part, found in flat if found.extents == [self.count]]
        return right or [line for part, found in parts for line in self.vectors(part, found, depth + 1)]

    def scalars(self, expression: str, value: Value, depth: int = 0) -> list[str]:
        if value.form is ValueKind.NUMBERS and len(value.extents) > 1:
            table, language = self._table(expression, value)
            return [corner.format(table) for corner in language.corners]
        if value.form is ValueKind.NUMBERS:
            return [end.format(expression) for end in self.language.ends] if value.extents else [expression]
        parts = list(self._parts(expression, value)) if depth < _DEEPEST else []
        single = [part for part, found in parts if found.form is ValueKind.NUMBERS and not found.extents]
        return single or [end for part, found in parts for end in self.scalars(part, found, depth + 1)]

    def functions(self, expression: str, value: Value, depth: int = 0) -> list[str]:
        """Return the things in a value that may take points."""
        if value.form is ValueKind.FUNCTION:
            return [expression]
        if value.form is ValueKind.FORMULA:
            return [f"(lambda p: lambda t: p.subs(dict.fromkeys(p.free_symbols, t)))(sympy.S({expression}))"]
        methods = [f"{expression}.{name}" for name in value.methods if _EVALUATES.match(name)]
        parts = self._parts(expression, value) if depth < _DEEPEST and value.members else ()
        return methods + [found for part in parts for found in self.functions(*part, depth + 1)]

    def matrices(self, expression: str, value: Value) -> list[str]:
        found = [(expression, value)] if value.form is ValueKind.NUMBERS else self._parts(expression, value)
        return [part for part, table in found if len(table.extents) == 2][:1]
