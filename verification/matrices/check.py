"""The check of f(A) b."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from mpmath import mp

from mpinterp import Format, InputError, Table
from mpinterp.toolkit import Matrix, Segment, exact, exact_all, isolated, log2_modulus
from mpinterp.typing import Exact, FormatLike, FunctionLike, Interval, MatrixLike, NumberLike, Numbers
from verification.inputs.arrays import Array, floats, read_arrays, stated_interval
from verification.inputs.blocks import block_columns, rows_of
from verification.inputs.points import implied_interval
from verification.interpolation.problem import REFERENCE_BITS, label
from verification.matrices import split
from verification.matrices.problem import Action, Operator, proven_action
from verification.matrices.vectors import ByEntry, ByNorm
from verification.reports.causes import Kind
from verification.reports.entries import size_text
from verification.reports.report import Report
from verification.verdict import Finding, UserTolerance, format_warnings, joined, report_on


class _Arguments(NamedTuple):
    """The arguments of a check, taken apart.

    `vectors[k][j]` is column j for function k. `results` are each column for the first step, and so on.
    """

    functions: list[Any]
    steps: list[Exact]
    vectors: list[list[Any]]
    results: list[Any]
    names: list[str]


def _parts(f: Any, b: Any, result: Any, step: Any) -> _Arguments:
    is_sum = isinstance(f, list | tuple)
    blocks = list(b) if is_sum and np.iterable(b) else [b]
    vectors = [block_columns(block, "b") or [block] for block in blocks]
    if is_sum and not 0 < len(f) == len(blocks):
        raise InputError(f"a sum of {len(f)} functions needs a list of as many vectors, one for each")
    if len(set(map(len, vectors))) > 1:
        raise InputError("the blocks of a sum must have equally many columns")
    has_steps = np.iterable(step) and not isinstance(step, str)
    steps = exact_all(step, "step") if has_steps else [exact(1 if step is None else step, "the step")]
    count = len(vectors[0])
    if isinstance(result, Table):
        results = block_columns(result, "the result") or []
    else:
        by_step = (rows_of(result) or [result]) if has_steps else [result]
        results = [
            column for w in by_step for column in (count > 1 and block_columns(w, "the result")) or [w]
        ]
    if len(results) != len(steps) * count:
        due = f"{len(steps)} steps and {count} columns of b" if has_steps else f"{count} columns of b"
        raise InputError(f"the shapes do not fit: there are {due}, but the result has {len(results)} vectors")
    names = [
        ", ".join([f"step {i}"] * has_steps + [f"column {j}"] * (count > 1))
        for i in range(len(steps))
        for j in range(count)
    ]
    return _Arguments(list(f) if is_sum else [f], steps, vectors, results, names)


def _component_name(k: int, j: int) -> str:
    """Say what a message calls an entry of column j of the vector for function k."""
    vector = f"b[{k}] " if k else ""
    column = f"column {j} " if j else ""
    return f"{vector}{column}vector component"


def _table(
    arrays: dict[str, Array], format: Format, scaled: bool, interval: Interval | None
) -> tuple[list[Exact], list[Exact] | None]:
    """Return a node for each term, and any coefficients in the variable of A."""
    nodes = arrays["node"].values
    if "coefficient" not in arrays:
        return nodes, None
    coefficients = arrays["coefficient"].values
    if len(coefficients) > len(nodes) + 1:
        raise InputError(f"the lengths differ: {len(nodes)} nodes, but {len(coefficients)} coefficients")
    if len(coefficients) > len(nodes):
        raise InputError("give the last node too: the truncation error depends on it")
    if scaled:
        segment = implied_interval(nodes, interval, arrays["node"].roundoff(format))
        if segment is None:
            raise InputError("scaled=True needs an interval, and these nodes span none; pass interval=")
        scale = Segment.of(segment).scale
        coefficients = [a / scale**k for k, a in enumerate(coefficients)]
    return nodes[: len(coefficients)], coefficients


@isolated
def check_matrix_action(
    A: MatrixLike,
    b: Numbers | MatrixLike,
    result: Numbers | MatrixLike,
    *,
    f: FunctionLike | Sequence[FunctionLike],
    step: NumberLike | Numbers | None = None,
    accuracy: str | None = None,
    nodes: Numbers | None = None,
    coefficients: Numbers | None = None,
    scaled: bool = False,
    interval: Interval | None = None,
    format: FormatLike | None = None,
    limit: NumberLike | None = None,
    rtol: NumberLike | None = None,
    atol: NumberLike | None = None,
) -> Report:
    """Check your code's f(step A) b against the proven one, and against the errors of good methods.

    Parameters
    ----------
    A, b, f, step
        As your code holds them, in any form that `mpinterp.matrix_action` takes: also blocks, several steps,
        and sums of functions.
    result
        What your code computed, in the shape that `matrix_action` gives.
    accuracy
        "relative" judges each entry against its own size. By default each vector is judged in the 2-norm.
    nodes
        Your Newton form's nodes, in the variable of A. With them the report's `split` divides the error
        into truncation, coefficients and rounding, and says how many terms the tolerance needs.
    coefficients
        Your divided differences on those nodes.
    scaled, interval
        Whether the coefficients are in the variable that maps `interval` to [-2, 2]. The default is the
        interval that the nodes imply.
    format
        Your code's floating-point format; by default that of `result`.
    limit
        Your own limit on error / (unit roundoff * condition scale).
    rtol, atol
        Your own tolerance: the error's norm may be atol + rtol ||f(A) b||. By default it may be a
        few times that of good methods.

    Returns
    -------
    Report
        The verdict, with its evidence.

    Raises
    ------
    InputError
        If A or b is unusable, or f is not defined for A. NaN in `result`
        is a failure instead.

    Examples
    --------
    >>> check_matrix_action([[0.0, 1.0], [0.0, 0.0]], [2.0, 3.0], [5.0, 3.0], f="exp(x)").passed
    True
    """
    tolerance = UserTolerance(limit, rtol, atol)
    if accuracy not in (None, "absolute", "relative"):
        raise InputError(f'accuracy must be "relative" or "absolute", not {accuracy!r}')
    if coefficients is not None and nodes is None:
        raise InputError("coefficients need their nodes; pass nodes= too")
    parts = _parts(f, b, result, step)
    if nodes is not None and (len(parts.results) > 1 or len(parts.functions) > 1 or accuracy == "relative"):
        raise InputError("nodes split the error of one vector by norm; give one function, step and column")
    results = {f"{name} result".strip(): w for name, w in zip(parts.names, parts.results)}
    names = [[_component_name(k, j) for j in range(len(v))] for k, v in enumerate(parts.vectors)]
    given = {name: v for row, vectors in zip(names, parts.vectors) for name, v in zip(row, vectors)}
    format, arrays = read_arrays(format, results, given | {"node": nodes, "coefficient": coefficients})
    vectors = [[arrays[name] for name in row] for row in names]
    depth = max(format.precision, 32 - int(max(log2_modulus(exact(rtol or 1)), -4000)))
    actions = _actions(Matrix.of(A), parts, vectors, format, depth + REFERENCE_BITS, accuracy or "absolute")
    cases = list(zip(actions, (arrays[name] for name in results), list(zip(*vectors)) * len(parts.steps)))
    checks = [(ByEntry if accuracy == "relative" else ByNorm)(*case, tolerance) for case in cases]
    finding = joined([check.finding() for check in checks], parts.names)
    if nodes is not None:
        table = _table(arrays, format, scaled, stated_interval(nodes, interval))
        finding = _with_split(finding, actions[0], checks[0].got, *table)
    finding = finding._replace(warnings=(*finding.warnings, *format_warnings(checks[0].got, format)))
    question = f"the exact {'f(A) b' if step is None else 'f(h A) b'} of your A and b, "
    question += f"for f = {' and '.join(map(label, parts.functions))}; "
    question += f"its norm is {size_text(max(action.log2_size for action in actions))}"
    is_conclusive = (
        tolerance.is_given or all(check.underflows for check in checks) or not finding.entries.passed
    )
    remedy = "Take a smaller step, or a wider format"
    return report_on(finding, "matrix action", question, format, is_conclusive=is_conclusive, remedy=remedy)


def _actions(
    A: Matrix, parts: _Arguments, vectors: list[list[Array]], format: Format, prec: int, accuracy: str
) -> list[Action]:
    for vector in (vector for block in vectors for vector in block if len(vector) != A.n):
        raise InputError(f"the shapes do not fit: A is {A.n} by {A.n}, but b has the length {len(vector)}")
    columns = [[vector.values for vector in column] for column in zip(*vectors)]
    blocks = [list(zip(*(vector.values for vector in block))) for block in vectors]
    if len(columns) == 1:
        binary = [floats(values) for values in columns[0]] if format.precision <= 53 else []
        is_exact = binary and all(w == v.tolist() for v, w in zip(binary, columns[0]))
        truths = proven_action(
            parts.functions, A, binary if is_exact else columns[0], prec, parts.steps, accuracy
        )
    else:
        found = proven_action(parts.functions, A, blocks, prec, parts.steps, accuracy)
        truths = [column for block in found for column in zip(*block)]
    operator = Operator(A.n, A.rows, A.columns, floats(A.values) if A.data.dtype == object else A.data)
    cases = ((step, column) for step in parts.steps for column in columns)
    return [
        Action(parts.functions, A, operator, column, step, format, exact_all(truth, "entry"))
        for (step, column), truth in zip(cases, truths)
    ]


def _with_split(
    finding: Finding, action: Action, got: Array, nodes: list[Exact], coefficients: list[Exact] | None
) -> Finding:
    """Add the split of the error into its sources to a finding.

    The nodes are in the variable of A. With a step, they and the matrix are taken in that of h A.
    """
    assert finding.layout.log2_norms is not None
    error, allowed = finding.layout.log2_norms
    missed = (
        None if finding.entries.passed else split.missed_spectrum(action.operator, action.terms[0].b, nodes)
    )
    if error == np.inf:
        return finding._replace(causes=finding.causes or ((missed,) if missed else ()))
    A, h = action.matrix, action.step or exact(1)
    if h != 1:
        A = Matrix(A.n, A.rows, A.columns, [h * z for z in A.values])
        nodes, coefficients = (
            [h * x for x in nodes],
            coefficients and [a / h**k for k, a in enumerate(coefficients)],
        )
    problem = action.functions[0], A, action.vectors[0], nodes, coefficients
    parts = split.Integrator(*problem, action.format, action.truth, allowed).split(got.values)
    causes = finding.causes
    if not finding.entries.passed and not any(c.kind.is_bug and c.kind is not Kind.LENGTH for c in causes):
        own = tuple(split.causes(parts, len(nodes), allowed))
        causes = (missed,) if missed and (own or not causes) else own or causes
    logs = {"truncation": parts.truncation, "coefficients": parts.coefficients, "rounding": parts.recurrence}
    sizes = {name: None if log is None else mp.mpf(2) ** log for name, log in logs.items()}
    sizes |= {"terms": parts.terms, "terms_needed": parts.needed}
    return finding._replace(
        causes=causes, notes=(*split.notes(parts, len(nodes)), *finding.notes), split=sizes
    )
