"""f(A) b for a formula f."""

from mpinterp.exceptions import InputError
from mpinterp.functions.dispatch import FunctionLike, as_function
from mpinterp.functions.formula import Formula
from mpinterp.isolation import isolated
from mpinterp.matrices.entries import Matrix, MatrixLike, vector_for
from mpinterp.matrices.expansion import Expander
from mpinterp.matrices.numerical_range import Ellipse, balanced, enclosing_ellipse
from mpinterp.matrices.settling import ALWAYS_SHARPENED, MOST_SHARPENED, settle_action
from mpinterp.numbers.kinds import Numbers
from mpinterp.numbers.notices import warn_of_stray_precision
from mpinterp.numbers.precision import target_precision
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import any_complex
from mpinterp.numbers.sequences import NumberList
from mpinterp.solver.options import Options


def _expander(formula: Formula, A: Matrix) -> tuple[Expander, Ellipse]:
    ellipse = enclosing_ellipse(A, sharpen=A.n <= ALWAYS_SHARPENED)
    expander = Expander(formula, ellipse)
    if not expander.applies() and ALWAYS_SHARPENED < A.n <= MOST_SHARPENED:
        ellipse = enclosing_ellipse(A, sharpen=True)
        expander = Expander(formula, ellipse)
    if not expander.applies():
        foci = " and ".join(short_text(end, 4) for end in (ellipse.foci.a, ellipse.foci.b))
        raise InputError(
            f"{formula.label[:60]} cannot be proven analytic around the numerical range of A, which is only "
            f"known to lie in an ellipse with foci {foci}; "
            "entire functions, such as exp and phi, work for any A"
        )
    return expander, ellipse


@isolated
def matrix_action(f: FunctionLike, A: MatrixLike, b: Numbers, *, maxprec: int | None = None) -> NumberList:
    """f(A) b, proven by norm: each entry is within 0.51 ulp of the largest.

    Time and memory grow in proportion to the non-zero entries of A, which need not be normal.

    Parameters
    ----------
    f
        A formula or a SymPy expression. It must be entire, as exp(x) and phi(k, h*x) are, or provably
        analytic around the numerical range of A.
    A
        A real or complex square matrix, taken exactly: nested lists, a NumPy array, an `mp.matrix`, or
        a sparse matrix of SciPy.
    b
        The vector, taken exactly.
    maxprec
        How many bits below the size of f the result is followed down; by default `mp.prec + 16384`.

    Returns
    -------
    list
        The entries. `np.array(w, dtype)` rounds each once.

    Raises
    ------
    InputError
        If the shapes do not fit, an entry is not finite, f is a callable or not provably analytic, or
        the job is too large.
    PrecisionError
        If the result cannot be proven within `maxprec`.

    Examples
    --------
    >>> matrix_action("exp(x)", [[0, 1], [0, 0]], [2, 3])
    [mpf('5.0'), mpf('3.0')]
    """
    warn_of_stray_precision()
    ceiling = Options(maxprec=maxprec).ceiling(target_precision())
    function = as_function(f)
    if not isinstance(function, Formula):
        raise InputError(
            'matrix_action needs a formula such as "phi(1, 0.1*x)"; of a callable nothing is proven'
        )
    matrix = Matrix.of(A)
    vector = vector_for(matrix, b)
    matrix, exponents = balanced(matrix)
    expander, ellipse = _expander(Formula(function.text, True, function.program), matrix)
    return settle_action(
        matrix,
        vector,
        exponents,
        ellipse,
        series=lambda _, log_tolerance: expander.series(log_tolerance - matrix.n.bit_length()),
        size=expander.size(),
        ceiling=ceiling,
        as_complex=function.in_plane or any_complex(matrix.values) or any_complex(vector),
    )
