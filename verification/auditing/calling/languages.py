"""How Python, Octave and R spell each piece of a call. In a template, {0} is the expression so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mpinterp import Format


@dataclass(frozen=True)
class Language:
    """The templates from which a call is written in one language."""

    name: str
    function: str  # of the parameters and the body
    styles: tuple[str, ...]  # of a vector as an argument, the usual one first
    roles: Mapping[str, str]  # arguments that are made from the step's own; {y} is its data
    each: str  # for every point t; {1} are the points
    one: str  # for the first point t
    prefixes: str  # for the first node, the first two, and so on
    apply: str  # a returned function, to {1}
    times: str  # a returned matrix, times b
    position: str  # member {1} of a tuple, counted from `origin`
    key: str
    ends: tuple[str, ...]  # of a vector
    lines: tuple[str, ...]  # of a table: its rows, columns and diagonal
    corners: tuple[str, ...]
    without_first_column: str
    origin: int = 1
    lists: str = ""  # the style that gives lists
    copy: str = ""  # the style that guards a vector against being overwritten
    for_rows: Mapping[str, Any] = field(default_factory=dict)  # what differs for a list of rows
    has_empty_loops: bool = True  # R's 2:n counts down for n = 1

    def lambda_(self, parameters: Sequence[str], body: str) -> str:
        return self.function.format(", ".join(parameters), body)

    def member(self, expression: str, key: Any) -> str:
        if isinstance(key, int):
            return self.position.format(expression, key + self.origin)
        return self.key.format(expression, key)

    def of_rows(self) -> "Language":
        return replace(self, **self.for_rows)

    def printing(self, source: str, part: str) -> str:
        """Return a lambda for the results that another one prints."""
        if self.name != "Python":
            return f"{source}  # prints its results: {part}"
        head, _, body = source.partition(": ")
        return f"{head}: v.result_of(lambda: {body}, printed={part!r})"


_PYTHON = Language(
    "Python",
    function="lambda {}: {}",
    styles=("{}", "{}.tolist()"),
    roles={
        "n": "len({x})",
        "degree": "len(x) - 1",
        "m": "len(z)",
        "f": "np.vectorize(dict(zip(x, {y})).__getitem__)",
        "pairs": "list(zip(x, {y}))",
        "columns": "np.c_[x, {y}]",
        "table": "np.c_[{y}, np.zeros((len(x), len(x) - 1), np.asarray(x).dtype)]",
        "out": "np.zeros_like({out})",
        "hA": "h * A",
        "sparse A": "scipy.sparse.csr_matrix(A)",
        "sparse hA": "scipy.sparse.csr_matrix(h * A)",
        "product A": "(lambda u: A @ u)",
        "product hA": "(lambda u: h * (A @ u))",
    },
    each="[{0} for t in {1}]",
    one="(lambda t: {0})(z[0])",
    prefixes="[{0} for x, y in [(x[: k + 1], y[: k + 1]) for k in range(len(x))]]",
    apply="{0}({1})",
    times="np.asarray({0}) @ b",
    position="{0}[{1}]",
    key="{0}[{1!r}]",
    ends=("{0}[0]", "{0}[-1]"),
    lines=("{0}[0]", "{0}[:, 0]", "{0}.diagonal()", "{0}[:, -1]", "{0}[-1]"),
    corners=("{0}[0, -1]", "{0}[-1, -1]", "{0}[-1, 0]", "{0}[0, 0]"),
    without_first_column="{0}[:, 1:]",
    origin=0,
    lists="{}.tolist()",
    copy="{}.copy()",
    for_rows={
        "lines": (
            "{0}[0]",
            "[row[0] for row in {0}]",
            "[row[k] for k, row in enumerate({0})]",
            "[row[-1] for row in {0}]",
            "{0}[-1]",
        ),
        "corners": ("{0}[0][-1]", "{0}[-1][-1]", "{0}[-1][0]", "{0}[0][0]"),
        "without_first_column": "[row[1:] for row in {0}]",
    },
)


def python(format: Format) -> Language:
    """Return Python's spellings for a format.

    Only binary64 has Python's own numbers, and a format that NumPy lacks has only lists.
    """
    if format.dtype is None:
        roles = {**_PYTHON.roles, "hA": "[[h * z for z in row] for row in A]"}
        return replace(_PYTHON, styles=("{}",), lists="", roles=roles)
    return (
        _PYTHON if format.precision == 53 else replace(_PYTHON, styles=("{}", "list({})"), lists="list({})")
    )


OCTAVE = Language(
    "Octave",
    function="@({}) {}",
    styles=("{}", "{}(:)"),
    roles={
        "n": "length({x})",
        "degree": "length(x) - 1",
        "m": "length(z)",
        "f": "@(t) arrayfun(@(s) {y}(x == s), t)",
        "pairs": "[x(:), {y}(:)]",
        "hA": "h * A",
        "sparse A": "sparse(A)",
        "sparse hA": "sparse(h * A)",
        "product A": "@(u) A * u(:)",
        "product hA": "@(u) h * (A * u(:))",
    },
    each="arrayfun(@(t) {0}, {1})",
    one="feval(@(t) {0}, z(1))",
    prefixes="arrayfun(@(k) feval(@(x, y) {0}, x(1:k), y(1:k)), 1:length(x))",
    apply="feval({0}, {1})",
    times="{0} * b(:)",
    position="{0}{{{1}}}",
    key="{0}.{1}",
    ends=("{0}(1)", "{0}(end)"),
    lines=("{0}(1, :)", "{0}(:, 1)", "diag({0})", "{0}(:, end)", "{0}(end, :)"),
    corners=("{0}(1, end)", "{0}(end, end)", "{0}(end, 1)", "{0}(1, 1)"),
    without_first_column="{0}(:, 2:end)",
)

R = Language(
    "R",
    function="function({}) {}",
    styles=("{}",),
    roles={
        "n": "length({x})",
        "degree": "length(x) - 1",
        "m": "length(z)",
        "f": "function(t) {y}[match(t, x)]",
        "pairs": "data.frame(x = x, y = {y})",
        "columns": "cbind(x, {y})",
        "hA": "h * A",
        "sparse A": "Matrix::Matrix(A, sparse = TRUE)",
        "sparse hA": "Matrix::Matrix(h * A, sparse = TRUE)",
        "product A": "function(u) drop(A %*% u)",
        "product hA": "function(u) h * drop(A %*% u)",
    },
    each="sapply({1}, function(t) {0})",
    one="(function(t) {0})(z[1])",
    prefixes="sapply(seq_along(x), function(k) (function(x, y) {0})(x[1:k], y[1:k]))",
    apply="{0}({1})",
    times="{0} %*% b",
    position="{0}[[{1}]]",
    key="{0}[[{1!r}]]",
    ends=("{0}[1]", "rev({0})[1]"),
    lines=(
        "as.matrix({0})[1, ]",
        "{0}[, 1]",
        "diag(as.matrix({0}))",
        "tail(t({0}), 1)",
        "tail(as.matrix({0}), 1)",
    ),
    corners=("rev({0}[1, ])[1]", "rev({0})[1]", "rev({0}[, 1])[1]", "{0}[1, 1]"),
    without_first_column="{0}[, -1, drop = FALSE]",
    has_empty_loops=False,
)
