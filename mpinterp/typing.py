"""The types that the public signatures name.

=============  ==========================================================================
NumberLike     a number of any library, or its text; it is taken exactly
Numbers        a sequence or an array of them
Interval       two numbers, its ends
FunctionLike   a formula, a built-in name, a SymPy expression, or an mpmath callable
MatrixLike     nested lists, an array, an `mp.matrix`, or a sparse matrix of SciPy
FormatLike     a `Format`, its name, a NumPy type, or a number of digits
Number         a result: `mpf` or `mpc`
NumberList     a list of results that NumPy converts with one rounding
NumberTuple    the same, as a tuple
Polynomial     an `Interpolant` or a `NewtonPolynomial`
Exact          a rational number, real or complex, as `mpinterp.toolkit` holds it
=============  ==========================================================================
"""

from mpinterp.functions.dispatch import FunctionLike
from mpinterp.numbers.convert import Number
from mpinterp.numbers.formats import FormatLike
from mpinterp.numbers.kinds import NumberLike, Numbers
from mpinterp.numbers.matrix import MatrixLike
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.segment import Interval
from mpinterp.numbers.sequences import NumberList, NumberTuple
from mpinterp.polynomials.polynomial import Polynomial

__all__ = [
    "Exact",
    "FormatLike",
    "FunctionLike",
    "Interval",
    "MatrixLike",
    "Number",
    "NumberLike",
    "NumberList",
    "NumberTuple",
    "Numbers",
    "Polynomial",
]
