"""The polynomial through given data."""

from __future__ import annotations

import os
from numbers import Integral
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.functions.dispatch import FunctionLike, is_function
from mpinterp.isolation import isolated
from mpinterp.limits import checked_count
from mpinterp.nodes.sequence import Nodes, points_of, segment_of
from mpinterp.numbers.columns import columns_of
from mpinterp.numbers.convert import exact_points, is_sequence
from mpinterp.numbers.kinds import NumberLike, Numbers
from mpinterp.numbers.notices import warn_of_stray_precision
from mpinterp.numbers.precision import GUARD, target_precision
from mpinterp.numbers.segment import Interval
from mpinterp.polynomials.arguments import (
    ORDER,
    added_rows,
    sample_columns,
    trusting_named_nodes,
    warn_if_swapped,
)
from mpinterp.polynomials.polynomial import Polynomial
from mpinterp.polynomials.saved import read_problem, write_problem
from mpinterp.solver.geometry import Geometry
from mpinterp.solver.interpolation import InterpolationForm
from mpinterp.solver.options import Options
from mpinterp.solver.shared_pass import column_forms
from mpinterp.solver.solver import Solver


@isolated
class Interpolant(Polynomial):
    """The result of `interpolate`. It computes on demand, and keeps what it has computed.

    Examples
    --------
    >>> interpolate("exp(x)", [0, 1, 2])
    <Interpolant of degree 2 on [0, 2], at 15 digits>
    """

    def __init__(
        self,
        form: InterpolationForm | list[InterpolationForm],
        options: Options,
        settled: tuple[int, list] | None = None,
    ) -> None:
        self._forms = form if isinstance(form, list) else [form]
        self._options = options
        solvers = [Solver(column, options, settled) for column in self._forms]
        super().__init__(solvers if isinstance(form, list) else solvers[0])

    def column(self, j: int) -> Interpolant:
        """Return the interpolant of column j of the samples.

        Examples
        --------
        >>> interpolate([[0, 5], [1, 7]], [0, 1]).column(1).coefficients
        (mpf('5.0'), mpf('2.0'))
        """
        m = len(self._forms)
        form = self._forms[checked_count(j, "the column", -m, m - 1)]
        return Interpolant(InterpolationForm(form.samples, form.run), self._options)

    def extend(
        self,
        nodes: NumberLike | Numbers,
        values: NumberLike | Numbers | None = None,
        *,
        derivatives: bool = False,
    ) -> Interpolant:
        """Return a new interpolant, on these nodes and the added ones. Each added node costs O(n).

        Parameters
        ----------
        nodes
            The node or nodes to add. The interval grows if one lies outside it.
        values
            The samples there, if this interpolant was made from samples: a row for each, if it has columns.
        derivatives
            Whether the sample at a node's r-th repeat is the r-th derivative there.

        Returns
        -------
        Interpolant
            The longer one. This one does not change.

        Raises
        ------
        InputError
            If `values` are missing, or not wanted, or a node is repeated without its derivative.

        Examples
        --------
        >>> interpolate([0, 1], [0, 1]).extend([2], values=[4]).coefficients
        (mpf('0.0'), mpf('1.0'), mpf('1.0'))
        """
        old = self._forms[0]
        if values is None and old.function is None:
            raise InputError("this interpolant was made from samples; pass values= for the added nodes")
        if values is not None and old.function is not None:
            raise InputError(
                "this interpolant was made from a function, which supplies the values; leave out values="
            )
        geometry = old.geometry.followed_by(nodes if is_sequence(nodes) else [nodes])
        derivatives = derivatives or old.samples.derivatives
        count = geometry.n - old.geometry.n
        if self._has_columns:
            block = added_rows(values, count, len(self._forms))
            block = [[*form.samples.given, *added] for form, added in zip(self._forms, block)]
            return _through(block, geometry, derivatives, self._options, GUARD)
        added = [] if values is None else exact_points(values, "value")
        if values is not None and len(added) != count:
            raise InputError(f"the lengths differ: {count} added nodes, but {len(added)} values")
        samples = old.samples.followed_by(geometry, added, derivatives)
        samples.balls(geometry.n, GUARD)  # a pole is reported now
        # What counts as a small ball depends on the scale.
        settled = self._solvers[0].settled if geometry.scale == old.geometry.scale else None
        return Interpolant(InterpolationForm(samples, old.run), self._options, settled)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the problem, since Arb's balls cannot be pickled."""
        samples = self._forms[0].samples
        source: Any = samples.function or samples.given
        if self._has_columns:
            source = list(zip(*(form.samples.given for form in self._forms)))
        return restored, (source, self.nodes, samples.derivatives, self._options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the interpolant exactly, as text that `load` reads back.

        Parameters
        ----------
        path
            The file. It is replaced in one step.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> interpolate("exp(x)", [0, 1]).save("p.txt")
        """
        write_problem(path, self._solvers[0], [form.samples for form in self._forms])


def restored(source: Any, nodes: Nodes, derivatives: bool, options: Options) -> Interpolant:
    """Return an interpolant that has computed nothing yet, but whose data are known to be finite."""
    geometry = Geometry(points_of(nodes), segment_of(nodes), options.engine)
    return _through(sample_columns(source, geometry.n) or [source], geometry, derivatives, options, GUARD)


def _through(
    block: list[Any], geometry: Geometry, derivatives: bool, options: Options, prec: int
) -> Interpolant:
    forms = column_forms(block, geometry, derivatives)
    for form in forms:
        form.samples.balls(geometry.n, prec)  # a pole is reported now
    return Interpolant(forms if len(forms) > 1 else forms[0], options)


@isolated
def load(path: str | os.PathLike[str]) -> Interpolant:
    """Read an interpolant that `p.save` wrote.

    It keeps the guarantee. One that was made from a callable has its samples only to a stated
    precision, and raises `PrecisionError` when asked for more than they hold.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Interpolant
        The same polynomial, with the same options.

    Raises
    ------
    InputError
        If the file is cut short, damaged, or of a newer format.

    Examples
    --------
    >>> interpolate("x^2", [0, 1, 2]).save("square.txt")
    >>> load("square.txt")(3)
    mpf('9.0')
    """
    return read_problem(path, restored)


@isolated
@trusting_named_nodes
def interpolate(
    f: FunctionLike | Numbers,
    nodes: Numbers,
    *,
    interval: Interval | None = None,
    derivatives: bool = False,
    engine: str = "auto",
    accuracy: str = "relative",
    maxprec: int | None = None,
    zeroprec: int | None = None,
) -> Interpolant:
    """Return the polynomial that agrees with f at the nodes, in Newton form for their given order.

    Parameters
    ----------
    f
        A formula in x, a built-in name ("runge", "heaviside", "sawtooth", "sqrt_abs"), a SymPy
        expression, a callable that computes with mpmath, or a sample for each node. Samples of shape
        (n, m) give m interpolants at once, which share the work on the nodes.
    nodes
        Real or complex points, taken exactly. Repeated ones ask for Hermite interpolation, for which
        a formula supplies the derivatives. SciPy takes the nodes first: if the arguments look swapped
        there is a warning, unless this one is passed as `nodes=`.
    interval
        Its two ends. The default is the nodes' own, or else the shortest that holds them.
    derivatives
        Whether the sample at a node's r-th repeat is the r-th derivative there.
    engine
        "auto", "direct" (O(n^2)) or "fast" (quasi-linear). It changes only the time.
    accuracy
        "relative", or "absolute" to measure errors against the largest sample, so that decaying
        coefficients need not be followed down.
    maxprec
        The most working precision, in bits; by default `mp.prec + 16384`.
    zeroprec
        Return a result as 0, without a warning, once it is below 2^-zeroprec of the largest sample,
        or of the coefficient before it. By default a 0 is either proven or comes with a `ZeroWarning`.

    Returns
    -------
    Interpolant
        Every number that it returns is within 0.51 ulp of the exact one, or it raises `PrecisionError`.

    Raises
    ------
    InputError
        If f cannot be read or has a pole at a node, if the lengths differ, or if the job is too large.

    Examples
    --------
    >>> p = interpolate("x^3", [2, -2, 0, 1, -1])
    >>> [int(a) for a in p.coefficients], p("0.5")
    ([8, 4, 0, 1, 0], mpf('0.125'))
    """
    warn_of_stray_precision()
    if is_function(nodes) and not is_function(f):
        raise InputError("the function comes first: the order is interpolate(f, nodes)")
    if isinstance(nodes, Integral):
        raise InputError(
            f"the nodes must be a sequence, not their number; pass fast_leja({nodes}), "
            f"chebyshev({nodes}), or an array"
        )
    if len(columns_of(nodes, "the nodes") or ()) > 1:
        raise InputError(f"the nodes must be one-dimensional; {ORDER}")
    options = Options(engine, accuracy, maxprec, zeroprec)
    given = Nodes(nodes, interval)
    geometry = Geometry(points_of(given), segment_of(given), engine)
    bits = target_precision() + GUARD
    geometry.require_memory(bits)
    block = sample_columns(f, geometry.n)
    if block and len(block) == 1:
        warn_if_swapped(f, block[0], nodes, geometry.points)
    return _through(block or [f], geometry, derivatives, options, geometry.precision(bits))
