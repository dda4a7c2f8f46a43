"""A Newton form with given coefficients."""

from __future__ import annotations

from functools import partial
from typing import Any

from gmpy2 import mpq

from mpinterp.exceptions import InputError
from mpinterp.isolation import isolated
from mpinterp.nodes.sequence import Nodes, points_of, segment_of
from mpinterp.numbers.convert import exact_all
from mpinterp.numbers.kinds import Numbers
from mpinterp.numbers.segment import Interval
from mpinterp.polynomials.polynomial import Polynomial
from mpinterp.solver.forms import GivenForm
from mpinterp.solver.geometry import Geometry
from mpinterp.solver.options import Options
from mpinterp.solver.solver import Solver


@isolated
class NewtonPolynomial(Polynomial):
    """A polynomial with someone else's coefficients, which are taken as exact and evaluated without error.

    Parameters
    ----------
    nodes
        One for each coefficient. They may repeat. The last, which a Newton form never uses, may be
        left out.
    coefficients
        The a_k in sum_k a_k prod_{i<k} (x - x_i).
    interval
        Its two ends. The default is the nodes' own, or else the shortest that holds them.
    scaled
        Whether the coefficients are in the variable that maps the interval to [-2, 2].
    engine
        "auto", "direct" or "fast". It changes only the time.
    accuracy
        "relative", or "absolute" to measure errors against the first scaled coefficient that is not 0.
    maxprec
        The most working precision, in bits; by default `mp.prec + 16384`.
    zeroprec
        Return a result as 0, without a warning, once it is below 2^-zeroprec of that coefficient.

    Raises
    ------
    InputError
        If a number is not finite, or the lengths do not fit.

    Examples
    --------
    >>> NewtonPolynomial([0, 1, 2], [1, 2, 3])("0.5")
    mpf('1.25')
    """

    def __init__(
        self,
        nodes: Numbers,
        coefficients: Numbers,
        *,
        interval: Interval | None = None,
        scaled: bool = False,
        engine: str = "auto",
        accuracy: str = "relative",
        maxprec: int | None = None,
        zeroprec: int | None = None,
    ) -> None:
        nodes = Nodes(nodes, interval)
        given = exact_all(coefficients, "coefficient")
        points = points_of(nodes)
        if len(given) == len(points) + 1:
            points += points[:1]
        if len(given) != len(points):
            raise InputError(f"the lengths differ: {len(points)} nodes, but {len(given)} coefficients")
        options = Options(engine, accuracy, maxprec, zeroprec)
        geometry = Geometry(points, segment_of(nodes), engine, solving=False)
        ratio = 1 / geometry.required_segment("scaled=True").scale if scaled and geometry.n > 1 else mpq(1)
        self._form = GivenForm(geometry, given, ratio)
        super().__init__(Solver(self._form, options))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the problem, since Arb's balls cannot be pickled."""
        options = {
            name: value for name, value in vars(self._solvers[0].options).items() if name != "recorded"
        }
        return partial(NewtonPolynomial, scaled=self._form.ratio != 1, **options), (
            self.nodes,
            self._form.given,
        )
