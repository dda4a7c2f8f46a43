"""The choice among the routes, by their forecasts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import arb

from mpinterp.exceptions import InputError
from mpinterp.functions.formula import Formula
from mpinterp.functions.rewriting import log2_rate
from mpinterp.lazy import np
from mpinterp.matrices import graph
from mpinterp.matrices.eigenvalues import EigenvalueRoute
from mpinterp.matrices.expansion import Expander, ellipse_for
from mpinterp.matrices.job import Balls, Enclosure, Job, Route
from mpinterp.matrices.numerical_range import Effort, balanced, enclosing_rectangle
from mpinterp.matrices.series import SeriesRoute
from mpinterp.matrices.stepping import stepping_route
from mpinterp.numbers.convert import Ball, exact_all
from mpinterp.numbers.precision import GUARD, Retry, working
from mpinterp.numbers.printing import short_text
from mpinterp.numbers.rationals import dyadic

_TINY = 12  # rows, up to which the eigenvalues always cost least
_MOST_EIGENVALUES = 400
_MOST_SHARPENED = 600  # rows; a proof of a sharp numerical range takes some seconds at this size
_QUICK = 0.5  # seconds, below which no better route is looked for
_WEIGHING = 3e-7  # seconds for each entry and each root of the rows: ten times what the weights take
_SPLITTING = 1e-5  # seconds for each entry: ten times what finding the independent blocks takes
_BLOCK_SECONDS = 1e-3  # what the smallest block costs
_MOST_SECONDS = 20_000


class _Balanced:
    """A route for D^-1 A D and D^-1 b, whose results are multiplied by D."""

    def __init__(self, route: Route, exponents: Sequence[int]) -> None:
        self.route = route
        self.exponents = exponents

    def seconds(self, bits: int) -> float:
        return self.route.seconds(bits)

    def enclose(self, bits: int) -> list[Enclosure] | Retry:
        found = self.route.enclose(bits)
        if isinstance(found, Retry):
            return found
        with working(bits + GUARD):
            return [Balls([z * arb((1, e)) for z, e in zip(w.balls(), self.exponents)]) for w in found]


def _series_route(job: Job, formulas: Sequence[Formula], effort: Effort) -> SeriesRoute | None:
    ellipse = ellipse_for(enclosing_rectangle(job.A, effort), formulas)
    route = SeriesRoute(job, ellipse, lambda f, e: Expander(f, e) if isinstance(f, Formula) else f(e))
    return (
        route
        if all(not isinstance(f, Expander) or f.applies() for term in route.terms for f in term)
        else None
    )


def _on_the_range(job: Job, bits: int) -> Iterator[Route]:
    """Yield routes with ever more effort spent on the numerical range, for as long as that may pay."""
    functions = [f for row in job.functions for f in row]
    formulas = [f for f in functions if isinstance(f, Formula)]
    n = job.A.n
    seconds = None
    for effort in Effort:
        if effort is Effort.WEIGHTED_DISCS and seconds is not None:
            continue
        sharpening = 1e-7 * n**3 + 3e-5 * n**2
        if effort is Effort.EIGENVALUES and (n > _MOST_SHARPENED or (seconds or np.inf) < sharpening):
            return
        if (route := _series_route(job, formulas, effort)) is None:
            continue
        if effort is Effort.DISCS and route.seconds(bits) > _WEIGHING * n**0.5 * len(job.A.data) + 2 * _QUICK:
            effort = Effort.WEIGHTED_DISCS  # a result that decays then needs no second pass
            route = _series_route(job, formulas, effort) or route
        seconds = route.seconds(bits)
        yield route
        if seconds > _QUICK * len(job.functions) and formulas and (steps := stepping_route(job, effort)):
            seconds = min(seconds, steps.seconds(bits))
            yield steps


def _large_routes(job: Job, bits: int) -> Iterator[Route]:
    rates = [log2_rate(f.program) for row in job.functions for f in row if isinstance(f, Formula)]
    A, exponents = balanced(job.A, max(rates, default=0))
    if not exponents:
        yield from _on_the_range(job, bits)
        return
    factors = np.array([dyadic(1, -e) for e in exponents], object)
    blocks = [np.array([exact_all(b, "entry") for b in block], object) * factors for block in job.blocks]
    yield from (_Balanced(route, exponents) for route in _on_the_range(Job(A, job.functions, blocks), bits))


def _not_analytic(job: Job) -> InputError:
    left, right, bottom, top = (
        short_text(side, 4) for side in enclosing_rectangle(job.A, Effort.WEIGHTED_DISCS)
    )
    labels = " and ".join(dict.fromkeys(f.label[:60] for f in job.functions[0]))
    return InputError(
        f"{labels} cannot be proven analytic around the numerical range of A, which is only known to have "
        f"real parts from {left} to {right} and imaginary parts from {bottom} to {top}, and A is too large "
        "for its eigenvalues to be found exactly; entire functions, such as exp and phi, work for any A"
    )


class _InBlocks:
    """A route for each independent block of A. Blocks that are small may have any norm."""

    def __init__(self, job: Job, labels: np.ndarray, bits: int) -> None:
        self.n = job.A.n
        self.routes = [
            (rows, choose(Job(A, job.functions, [block[:, rows] for block in job.blocks]), bits))
            for rows, A in graph.blocks(job.A, labels)
        ]

    def seconds(self, bits: int) -> float:
        return sum(route.seconds(bits) + _BLOCK_SECONDS for _, route in self.routes)

    def enclose(self, bits: int) -> list[Enclosure] | Retry:
        vectors: list[list[Ball]] = []
        for rows, route in self.routes:
            found = route.enclose(bits)
            if isinstance(found, Retry):
                return found
            vectors = vectors or [[arb(0)] * self.n for _ in found]
            for vector, part in zip(vectors, found):
                for i, ball in zip(rows.tolist(), part.balls()):
                    vector[i] = ball
        return [Balls(vector) for vector in vectors]


def _in_blocks(job: Job, bits: int, to_beat: float) -> Iterator[Route]:
    """Yield the route by independent blocks, if A has several and it may take fewer seconds."""
    if to_beat > _QUICK + _SPLITTING * len(job.A.data):
        labels = graph.components(job.A)
        if 0 < labels.max() * _BLOCK_SECONDS < to_beat:
            try:
                yield _InBlocks(job, labels, bits)
            except InputError:  # a block is refused, which stands only if the whole is refused too
                if to_beat > _MOST_SECONDS:
                    raise


def choose(job: Job, bits: int) -> Route:
    """Return the quickest route. The job's functions are formulas, or make their own `Expansion`."""
    n = job.A.n
    routes: list[Route] = []
    are_formulas = isinstance(job.functions[0][0], Formula)
    if n <= _MOST_EIGENVALUES and are_formulas:
        by_eigenvalues = EigenvalueRoute(job)
        if n <= _TINY and not by_eigenvalues.has_clusters:
            return by_eigenvalues
        routes.append(by_eigenvalues)
    for route in _large_routes(job, bits):
        routes.append(route)
        if route.seconds(bits) < _QUICK / 10:
            break
    if are_formulas:
        routes += _in_blocks(job, bits, min((route.seconds(bits) for route in routes), default=np.inf))
    if not routes:
        raise _not_analytic(job)
    best = min(routes, key=lambda route: route.seconds(bits))
    require_feasible(job, best, bits)
    return best


def require_feasible(job: Job, route: Route, bits: int) -> None:
    if (job.A.n > _TINY or not isinstance(route, EigenvalueRoute)) and not route.seconds(
        bits
    ) <= _MOST_SECONDS:
        raise InputError(
            f"this matrix of {job.A.n:,} rows is too large for its norm: f(A) b at {bits:,} bits "
            "would take many hours; take a smaller step, or fewer digits"
        )
