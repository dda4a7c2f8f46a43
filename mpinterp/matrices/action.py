"""The entry point: f(A) b for a formula, and for a polynomial that can expand itself."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mpinterp.exceptions import InputError
from mpinterp.functions.dispatch import FunctionLike
from mpinterp.isolation import isolated
from mpinterp.limits import MAX_PREC, checked_count
from mpinterp.matrices.arguments import ResultShape, block_for, job_for
from mpinterp.matrices.entries import Matrix, MatrixLike, is_complex
from mpinterp.matrices.expansion import EllipseExpansion
from mpinterp.matrices.job import Job
from mpinterp.matrices.numerical_range import Ellipse
from mpinterp.matrices.settling import Goal, settle
from mpinterp.numbers.kinds import NumberLike, Numbers
from mpinterp.numbers.notices import warn_of_stray_precision
from mpinterp.numbers.sequences import NumberList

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
    """f(step A) b, proven: each entry is within 0.51 ulp of the largest in its column, or of itself.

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
