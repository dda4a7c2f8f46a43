"""What every polynomial in Newton form can do, wherever its coefficients come from."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from mpmath import libmp

from mpinterp.exceptions import InputError, PrecisionError, ZeroWarning
from mpinterp.isolation import isolated
from mpinterp.lazy import np
from mpinterp.limits import checked_count
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.convert import Ball, Number, exact, exact_all, exact_points, is_sequence
from mpinterp.numbers.formats import Format
from mpinterp.numbers.kinds import NumberLike, Numbers
from mpinterp.numbers.matrix import MatrixLike
from mpinterp.numbers.notices import warn, warn_of_stray_precision
from mpinterp.numbers.precision import at_precision, target_precision
from mpinterp.numbers.rationals import any_complex
from mpinterp.numbers.rounding import error_bound, rounded
from mpinterp.numbers.segment import Interval, Segment
from mpinterp.numbers.sequences import NumberList, NumberTuple, one_or_many
from mpinterp.solver.roots import real_roots
from mpinterp.solver.solver import Solver
from mpinterp.solver.zeros import zero_warning

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import DTypeLike
    from sympy import Expr, Symbol

_SPARE_BITS = 32  # beyond a dtype's own, so that rounding twice adds next to nothing


_ELSEWHERE = {  # the names that NumPy's and SciPy's polynomials have
    "deriv": "p.derivative(z, order)",
    "derivatives": "p.derivative(z, order)",
    "integ": "p.integral(a, b)",
    "integrate": "p.integral(a, b)",
    "coef": "p.monomial_coefficients, or p.coefficients for the Newton form",
    "coeffs": "p.monomial_coefficients[::-1], or p.coefficients for the Newton form",
    "domain": "p.interval",
    "xi": "p.nodes",
    "add_xi": "p.extend(nodes, values)",
}


class _Rounded(NamedTuple):
    """Results as they were rounded to one precision, with their warnings."""

    prec: int = 0
    numbers: NumberTuple = NumberTuple()
    warnings: tuple[ZeroWarning, ...] = ()

    def announced(self) -> NumberTuple:
        warn_of_stray_precision()
        for warning in self.warnings:
            warn(warning)
        return self.numbers


@isolated
class Polynomial:
    """The polynomial p(x) = sum_k a_k prod_{i<k} (x - x_i): the base of `Interpolant` and `NewtonPolynomial`.

    Every result is within 0.51 ulp of the exact one, at the `mp.prec` in force when it is asked for.
    Every member that computes raises `PrecisionError` if that cannot be proven, and gives a
    `ZeroWarning` with a 0 that is not proven.

    With m columns of samples, each number of a result becomes a row of m numbers.

    Examples
    --------
    >>> from mpinterp import interpolate
    >>> isinstance(interpolate("x", [0, 1]), Polynomial)
    True
    """

    def __init__(self, solver: Solver | Sequence[Solver]) -> None:
        self._has_columns = isinstance(solver, Sequence)
        self._solvers = list(solver) if isinstance(solver, Sequence) else [solver]
        self._geometry = self._solvers[0].geometry
        self._rounded = _Rounded()

    def _by_row(self, columns: Sequence[Iterable[Any]]) -> NumberTuple:
        return NumberTuple(map(NumberTuple, zip(*columns)) if self._has_columns else columns[0])

    def _computed(
        self, compute: Callable[[Solver], Sequence[Ball]], noun: str, as_complex: bool = False
    ) -> _Rounded:
        prec = target_precision()
        columns = []
        warnings = []
        for j, solver in enumerate(self._solvers):
            place = f"In column {j}: " if self._has_columns else ""
            try:
                columns.append(compute(solver))
            except PrecisionError as error:
                raise PrecisionError(f"{place}{error}") from None
            if warning := zero_warning(columns[j], noun, solver.options):
                warnings.append(ZeroWarning(f"{place}{warning}", warning.bound, warning.indices))
        as_complex = as_complex or any(solver.form.is_complex for solver in self._solvers)
        by_norm = self._solvers[0].options.absolute
        numbers = [[rounded(ball, prec, as_complex, by_norm=by_norm) for ball in balls] for balls in columns]
        return _Rounded(prec, self._by_row(numbers), tuple(warnings))

    def _numbers(
        self, compute: Callable[[Solver], Sequence[Ball]], noun: str, as_complex: bool = False
    ) -> NumberTuple:
        return self._computed(compute, noun, as_complex).announced()

    @property
    def nodes(self) -> Nodes:
        """The nodes, exactly, in the order given."""
        return self._geometry.nodes

    @property
    def degree(self) -> int:
        """The number of nodes, less one."""
        return self._geometry.n - 1

    @property
    def interval(self) -> tuple[Number, Number] | None:
        """The nodes' interval."""
        return self.nodes.interval

    @property
    def coefficients(self) -> NumberTuple:
        """The a_k, in the user's variable."""
        if self._rounded.prec != target_precision():
            self._rounded = self._computed(Solver.coefficients, "coefficient")
        return self._rounded.announced()

    @property
    def scaled_coefficients(self) -> NumberTuple:
        """The coefficients in the variable mapped to [-2, 2]: a_k ((b - a) / 4)^k."""
        return self._numbers(Solver.scaled_coefficients, "coefficient")

    @property
    def coefficient_bounds(self) -> NumberTuple:
        """Proven bounds of |returned - exact| for `coefficients`, those returned as 0 included."""
        prec = target_precision()
        columns = (solver.coefficients() for solver in self._solvers)
        return self._by_row(
            [[error_bound(a, rounded(a, prec, by_norm=True), prec) for a in balls] for balls in columns]
        )

    @property
    def chebyshev_coefficients(self) -> NumberTuple:
        """The c_k in p = sum c_k T_k(s), where s runs over [-1, 1] as x runs over the interval."""
        return self._numbers(Solver.chebyshev_coefficients, "coefficient")

    @property
    def monomial_coefficients(self) -> NumberTuple:
        """The c_k in p = sum c_k x^k, lowest power first. It takes O(n^2) operations."""
        return self._numbers(Solver.monomial_coefficients, "coefficient")

    def __call__(self, z: NumberLike | Numbers) -> Number | NumberList:
        """Return p(z): a number for a number, a list for a sequence.

        Pass many points at once; it is faster.
        """
        return self.derivative(z, 0)

    def evaluate(self, z: NumberLike | Numbers, dtype: DTypeLike | None = None) -> np.ndarray:
        """Return p(z) as a NumPy array.

        Parameters
        ----------
        z
            A number, or an array of any shape.
        dtype
            A floating-point or complex type. Each value is then within 0.51 ulp of that type, whatever
            `mp.dps` is. By default the array holds mpmath's numbers.

        Returns
        -------
        numpy.ndarray
            The values, in the shape of `z`, with a last axis for the columns if there are several.

        Raises
        ------
        InputError
            If a point is not a finite number, or complex values are asked for in a real type.

        Examples
        --------
        >>> from mpinterp import interpolate
        >>> 2 * interpolate("x^2", [0, 1, 2]).evaluate([[1, 2], [3, 4]], float)
        array([[ 2.,  8.],
               [18., 32.]])
        """
        if isinstance(z, Nodes) or (is_sequence(z) and not hasattr(z, "shape")):
            items: Any = z
            z = np.array(exact_all(z, "point") if isinstance(z, Nodes) else list(items), dtype=object)
        points = np.asanyarray(z, dtype=None if hasattr(z, "shape") else object)
        prec = target_precision()
        if dtype is not None and dtype is not object:
            prec = _format_of(dtype).precision + _SPARE_BITS
        with at_precision(prec):
            values = self(points.ravel())
        shape = (*points.shape, len(self._solvers)) if self._has_columns else points.shape
        return values.__array__(dtype).reshape(shape)

    def derivative(self, z: NumberLike | Numbers, order: int = 1) -> Number | NumberList:
        """Return a derivative of p. It takes O(n order) operations a point.

        Parameters
        ----------
        z
            A point, or a sequence of points.
        order
            Which derivative; 0 gives the value.

        Returns
        -------
        number or list
            A number for a number, and a list for a sequence.

        Raises
        ------
        InputError
            If a point is not a finite number, or the order is negative.

        Examples
        --------
        >>> from mpinterp import interpolate
        >>> interpolate("x^3", [0, 1, 2, 3]).derivative(2, order=2)
        mpf('12.0')
        """
        order = checked_count(order, "order", 0)
        points = exact_points(z)
        numbers = self._numbers(lambda solver: solver.values(points, order), "value", any_complex(points))
        return one_or_many(numbers, z)

    def integral(self, a: NumberLike | None = None, b: NumberLike | None = None) -> Number:
        """Return the integral of p.

        Parameters
        ----------
        a, b
            The limits, which may be complex. They default to the ends of the interval.

        Returns
        -------
        mpf or mpc
            The integral from a to b.

        Raises
        ------
        InputError
            If a limit is left out, and the nodes span no interval.

        Examples
        --------
        >>> from mpinterp import interpolate
        >>> interpolate("x^2", [0, 1, 3]).integral()
        mpf('9.0')
        """
        ends = [None if end is None else exact(end, "a limit") for end in (a, b)]
        if None in ends:
            segment = self._geometry.required_segment("an integral without limits")
            ends = [default if end is None else end for end, default in zip(ends, (segment.a, segment.b))]
        return self._numbers(lambda solver: [solver.integral(*ends)], "integral", any_complex(ends))[0]

    def roots(self, interval: Interval | None = None) -> NumberList:
        """Return the real roots in the interval, its ends included. None is left out, and each is proven.

        A multiple root is listed as often as it counts. So is a cluster that cannot be separated, with a
        warning that says where it is.

        Parameters
        ----------
        interval
            Its two ends; by default p's.

        Returns
        -------
        list
            The roots, ascending, each within 0.51 ulp. With several columns, such a list for each.

        Raises
        ------
        InputError
            If p is complex or 0, or there is no real interval.

        Examples
        --------
        >>> from mpinterp import interpolate
        >>> interpolate("(x^2 - 2) * (x - 1)^2", [2, -2, 0, 1, -1]).roots((0, 2))
        [mpf('1.0'), mpf('1.0'), mpf('1.4142135623730951')]
        """
        warn_of_stray_precision()
        segment = self._geometry.required_segment("roots()") if interval is None else Segment.of(interval)
        prec = target_precision()
        columns = NumberList()
        for j, solver in enumerate(self._solvers):
            roots = real_roots(solver.form, segment, solver.options)
            for doubt in (root.doubt for root in roots if root.doubt):
                warn(f"In column {j}: {doubt}" if self._has_columns else doubt)
            columns.append(NumberList(rounded(r.ball, prec) for r in roots for _ in range(r.multiplicity)))
        return columns if self._has_columns else columns[0]

    def matrix_action(self, A: MatrixLike, b: Numbers) -> NumberList:
        """Return p(A) b: what the Newton form gives without rounding errors.

        Parameters
        ----------
        A
            A real or complex square matrix, dense or sparse, taken exactly.
        b
            The vector, taken exactly.

        Returns
        -------
        list
            The entries, each within 0.51 ulp of the largest.

        Raises
        ------
        InputError
            If the shapes do not fit, an entry is not finite, or the job is too large.

        Examples
        --------
        >>> from mpinterp import interpolate
        >>> interpolate("x^2", [0, 1, 2]).matrix_action([[1, 1], [0, 1]], [0, 1])
        [mpf('2.0'), mpf('1.0')]
        """
        warn_of_stray_precision()
        from mpinterp.matrices.action import polynomial_action
        from mpinterp.matrices.expansion import PolynomialExpansion

        solver = solver_of(self)
        options = solver.options
        maxprec = options.ceiling(target_precision()) if options.maxprec or options.recorded else None
        return polynomial_action(partial(PolynomialExpansion, solver), A, b, maxprec, solver.form.is_complex)

    def to_sympy(self, symbol: Symbol | str | None = None, *, exact: bool = False) -> Expr:
        """Return p as a SymPy expression.

        Parameters
        ----------
        symbol
            The variable, or its name; x by default.
        exact
            Whether the coefficients are `Rational`s. The samples must be rational. A float counts as the
            binary number that it holds, so write one tenth as "1/10".

        Returns
        -------
        sympy.Expr
            A sum of powers, whose `Float`s are the `monomial_coefficients`.

        Examples
        --------
        >>> from mpinterp import interpolate
        >>> interpolate("x^2 + 1", [0, 1, 2]).to_sympy("t")
        1.0*t**2 + 1.0
        >>> interpolate([0, 1], nodes=[0, 6]).to_sympy(exact=True)
        x/6
        """
        import sympy

        form = solver_of(self).form
        x = sympy.Symbol(symbol or "x") if symbol is None or isinstance(symbol, str) else symbol
        terms = []
        for k, c in enumerate(form.rational.all_monomials() if exact else self.monomial_coefficients):
            for unit, part in ((1, c.real), (sympy.I, c.imag)):
                if part and exact:
                    terms.append(sympy.Rational(int(part.numerator), int(part.denominator)) * unit * x**k)
                elif part:
                    terms.append(sympy.Float(part, precision=target_precision()) * unit * x**k)
        return sympy.Add(*terms)

    def plot(self, path: str | os.PathLike[str] | None = None, *, interval: Interval | None = None) -> Figure:
        """Draw p with its nodes. If p interpolates a function, draw that too, and the error below.

        Parameters
        ----------
        path
            A .png, .pdf or .svg file to write.
        interval
            Its two ends; by default p's.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which a notebook shows.

        Raises
        ------
        InputError
            If there is no real interval, or the file cannot be written.

        Examples
        --------
        >>> from mpinterp import fast_leja, interpolate
        >>> len(interpolate("runge", fast_leja(20)).plot("runge.png").axes)
        2
        """
        from mpinterp.drawing import save_figure
        from mpinterp.polynomials.plot import polynomial_figure

        segment = self._geometry.required_segment("a plot") if interval is None else Segment.of(interval)
        figure = polynomial_figure(self._solvers, segment)
        if path is not None:
            save_figure(figure, path)
        return figure

    def __repr__(self) -> str:
        segment = self._geometry.segment
        place = f" on {segment}" if segment else ""
        digits = libmp.prec_to_dps(target_precision())
        columns = f", with {len(self._solvers)} columns" if self._has_columns else ""
        return f"<{type(self).__name__} of degree {self.degree}{place}{columns}, at {digits} digits>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            hint = f"; use {_ELSEWHERE[name]}" if name in _ELSEWHERE else ""
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}{hint}")


def _format_of(dtype: Any) -> Format:
    try:
        return Format.named(np.dtype(dtype))
    except (TypeError, InputError):
        raise InputError(f"dtype must be a floating-point or complex type of NumPy, not {dtype!r}") from None


def solver_of(p: Polynomial) -> Solver:
    """Return the solver of a polynomial with one column. The rest of the package reaches it in this way."""
    if not isinstance(p, Polynomial):
        raise InputError(
            f"p must be an interpolant or a NewtonPolynomial, not of the type {type(p).__name__}"
        )
    if p._has_columns:  # noqa: SLF001
        raise InputError(
            "this takes one column of samples, and there are several; choose one, as p.column(0)"
        )
    return p._solvers[0]  # noqa: SLF001
