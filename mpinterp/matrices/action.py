"""The entry point for f(A) b: it turns a user's functions, vectors and steps into a job, and back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.functions.dispatch import FunctionLike, as_function, is_function
from mpinterp.functions.formula import Formula
from mpinterp.functions.program import number_step
from mpinterp.functions.rewriting import at_multiple, without_even_roots
from mpinterp.isolation import isolated
from mpinterp.lazy import np
from mpinterp.limits import MAX_PREC, checked_count
from mpinterp.matrices.expansion import EllipseExpansion
from mpinterp.matrices.job import Job
from mpinterp.matrices.numerical_range import Ellipse
from mpinterp.matrices.refinement import Goal, settle
from mpinterp.numbers.columns import columns_of
from mpinterp.numbers.convert import exact_all, exact_points, is_sequence
from mpinterp.numbers.kinds import NumberLike, Numbers
from mpinterp.numbers.matrix import Matrix, MatrixLike, exact_array, is_complex
from mpinterp.numbers.notices import warn_of_stray_precision
from mpinterp.numbers.rationals import Exact, any_complex
from mpinterp.numbers.sequences import NumberList


class ResultShape(NamedTuple):
    """The shape in which a user expects the result."""

    has_steps: bool = False
    is_block: bool = False
    is_complex: bool = False

    def shaped(self, vectors: Sequence[Sequence[Any]], columns: int) -> NumberList:
        """Arrange the results in the shape that the user's arguments ask for.

        `vectors` are each column for the first step, and so on.
        """
        results = []
        for start in range(0, len(vectors), columns):
            block = vectors[start : start + columns]
            results.append(NumberList(map(NumberList, zip(*block)) if self.is_block else block[0]))
        return NumberList(results) if self.has_steps else results[0]


def block_for(A: Matrix, b: Any, name: str = "b") -> tuple[np.ndarray, bool]:
    """Return an array with a row for each column of b, and whether b is a block."""
    b = b.toarray() if hasattr(b, "toarray") else b
    if not is_sequence(b):
        raise InputError(f"{name} must be a vector or a block of columns, not of the type {type(b).__name__}")
    columns = columns_of(b, name, A.n)
    vectors = [exact_array(column, f"in {name}, entry") for column in columns or [b]]
    if len(vectors[0]) != A.n:
        what = "entries" if columns is None else "rows"
        count = f"{len(vectors[0])} {what}".replace("1 entries", "1 entry") if len(vectors[0]) else "none"
        raise InputError(f"the shapes do not fit: A is {A.n} by {A.n}, but {name} has {count}")
    if any(vector.dtype == object for vector in vectors):
        return np.array([exact_all(vector, "entry") for vector in vectors], object), columns is not None
    return np.array(vectors), columns is not None


def _formula(f: Any) -> Formula:
    function = as_function(f)
    if not isinstance(function, Formula):
        raise InputError(
            'matrix_action needs a formula such as "phi(1, 0.1*x)"; of a callable nothing is proven'
        )
    return function


def _at_step(formula: Formula, step: Exact) -> Formula:
    """Return x -> f(step x). For the step 0 that is the constant f(0), which may be a limit."""
    program = at_multiple(formula.program, step)
    if not step and (constant := formula.rational(step)) is not None:
        program = [number_step(constant)]
    return Formula(formula.text, True, without_even_roots(program))


def job_for(f: Any, A: Any, b: Any, step: Any) -> tuple[Job, ResultShape]:
    is_sum = not is_function(f) and is_sequence(f)
    formulas = list(map(_formula, f if is_sum else [f]))
    matrix = Matrix.of(A)
    vectors = list(b) if is_sum and is_sequence(b) else [b]
    if not formulas or len(vectors) != len(formulas):
        raise InputError(f"a sum of {len(formulas)} functions needs a list of as many vectors, one for each")
    names = [f"b[{k}]" for k in range(len(vectors))] if is_sum else ["b"]
    blocks, are_blocks = zip(*(block_for(matrix, *pair) for pair in zip(vectors, names)))
    if len({block.shape for block in blocks}) > 1:
        raise InputError("the blocks of a sum must have equally many columns")
    steps = exact_points(1 if step is None else step, "step")
    if not steps:
        raise InputError("there are no steps; at least one is needed")
    in_plane = any(formula.in_plane for formula in formulas) or any_complex(steps)
    layout = ResultShape(
        is_sequence(step), any(are_blocks), in_plane or any(map(is_complex, (matrix.data, *blocks)))
    )
    return Job(matrix, [[_at_step(formula, h) for formula in formulas] for h in steps], blocks), layout


_GOALS = {None: Goal.NORM, "absolute": Goal.NORM_ALONE, "relative": Goal.ENTRIES}


def polynomial_action(
    expand: Callable[[Ellipse], EllipseExpansion],
    A: MatrixLike,
    b: Numbers,
    maxprec: int | None,
    as_complex: bool,
) -> NumberList:
    matrix = Matrix.of(A)
    block, is_block = block_for(matrix, b)
    as_complex = as_complex or is_complex(matrix.data) or is_complex(block)
    vectors = settle(Job(matrix, [[expand]], [block]), Goal.NORM_ALONE, maxprec, as_complex)
    return ResultShape(is_block=is_block).shaped(vectors, len(block))


@isolated
def matrix_action(
    f: FunctionLike | Sequence[FunctionLike],
    A: MatrixLike,
    b: Numbers | MatrixLike,
    *,
    step: NumberLike | Numbers | None = None,
    accuracy: str | None = None,
    maxprec: int | None = None,
) -> NumberList:
    """Return f(step A) b, proven: each entry is within 0.51 ulp of the largest in its column, or of itself.

    A small matrix may have any norm. For a large one, time and memory grow in proportion to its non-zero
    entries.

    Parameters
    ----------
    f
        A formula or a SymPy expression that is defined at the eigenvalues of A. For a large A it must be
        entire, as exp(x) and phi(k, x) are, or analytic around the numerical range. With a list of formulas
        and a list of as many vectors, the result is the sum of f_k(step A) b_k.
    A
        A real or complex square matrix, taken exactly: nested lists, a NumPy array, an `mp.matrix`, or
        SciPy's sparse matrix. A `LinearOperator` stands for its products with the unit vectors, as it rounds
        them.
    b
        The vector, taken exactly; or a block of columns, which gives a result of its shape.
    step
        The factor of A. With a list of steps, the result has a row for each.
    accuracy
        "relative" proves each entry to its own size, and "absolute" proves the norm. The default is the norm,
        with a `ZeroWarning` if an entry is returned as 0 without proof. "absolute" warns only if a whole
        vector is.
    maxprec
        How many bits below the size of f the result is followed down; by default `mp.prec + 16384`.

    Returns
    -------
    list
        The entries. `np.array(w, dtype)` rounds each once.

    Raises
    ------
    InputError
        If the shapes do not fit, an entry is not finite, f is a callable or not defined for A, or
        the job is too large.
    PrecisionError
        If the result cannot be proven within `maxprec`.

    Examples
    --------
    >>> matrix_action("exp(x)", [[0, 1], [0, 0]], [2, 3])
    [mpf('5.0'), mpf('3.0')]
    >>> matrix_action(["exp(x)", "phi(1, x)"], [[0, 1], [0, 0]], [[2, 3], [0, 1]], step=[1, 2])
    [[mpf('5.5'), mpf('4.0')], [mpf('9.0'), mpf('4.0')]]
    """
    warn_of_stray_precision()
    if not (accuracy is None or isinstance(accuracy, str)) or accuracy not in _GOALS:
        raise InputError(f'accuracy must be "relative" or "absolute", not {accuracy!r}')
    maxprec = None if maxprec is None else checked_count(maxprec, "maxprec", 2, MAX_PREC)
    job, layout = job_for(f, A, b, step)
    vectors = settle(job, _GOALS[accuracy], maxprec, layout.is_complex)
    return layout.shaped(vectors, job.columns)
