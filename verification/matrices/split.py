"""The error of a Leja integrator, split into truncation, its coefficients, and its recurrence."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import gmpy2
import numpy as np

import mpinterp as mi
from mpinterp import Format, PrecisionError
from mpinterp.toolkit import Matrix, Segment, at_precision, exact, exact_all, log2_modulus, segment_of
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, results
from verification.inputs.arrays import log2_norm
from verification.matrices.failure import number_text
from verification.matrices.methods import arnoldi_basis
from verification.matrices.problem import Operator, log2_distance
from verification.reports.causes import Cause, Kind
from verification.reports.entries import size_text

_RESOLVED_BITS = 16  # the parts are known once the noise lies so far below them
_DIVERGED_BITS = 500  # a truncation error that has grown so much will not come back
_CLEAR_BITS = 4  # one size is clearly below another if by so many bits


def partial_sums(
    code: Arithmetic,
    A: Matrix,
    b: Sequence[Exact],
    nodes: Sequence[Exact],
    tables: Sequence[Sequence[Exact]],
    scale: Exact,
) -> Iterator[list[np.ndarray]]:
    """Yield after each term the sum for each table of coefficients, which are in the variable x / scale.

    It must be run inside `code.rounding()`.
    """
    entries = code.array([z / scale for z in A.values])
    starts = np.searchsorted(A.rows, np.arange(A.n))
    coefficients = [code.array(table) for table in tables]
    v = code.array(b)
    sums = [0 * v for _ in tables]
    for k, x in enumerate(code.array([x / scale for x in nodes])):
        sums = [total + table[k] * v if k < len(table) else total for total, table in zip(sums, coefficients)]
        yield sums
        v = np.add.reduceat(entries * v[A.columns], starts) - x * v


_SPARE_BITS = 64
_MOST_BITS = 2**14
_MOST_TERMS = 2000  # to which a table is continued
_RITZ_VALUES = 40
_MISSED = 8  # bits by which the basis grows at an eigenvalue that the nodes do not cover
_CANDIDATES = 2**14
_REPLAY_MARGIN = 4  # log2 of how far a code's rounding may lie above the replay's


class Split(NamedTuple):
    """The parts of an error, as log2 of their norms, for the number of `terms` that the result
    is nearest to.
    """

    terms: int
    truncation: float
    coefficients: float | None  # None if they were not given
    recurrence: float  # the rest, which includes the coefficients if they were not given
    replayed: float  # what the recurrence loses to rounding in the user's format
    needed: int | None  # the terms that bring the truncation within the allowance


def _continued(nodes: Sequence[Exact], segment: Segment, count: int) -> list[Exact]:
    """Return the nodes, and more by Leja's rule on their segment."""
    grid = 2 * np.cos(np.pi * np.arange(_CANDIDATES + 1) / _CANDIDATES)
    added: list[float] = []
    with np.errstate(divide="ignore"):
        scores = sum(np.log(np.abs(grid - complex(t))) for t in segment.to_unit(nodes))
        while len(nodes) + len(added) < count:
            added.append(float(grid[np.argmax(scores)]))
            scores = scores + np.log(np.abs(grid - added[-1]))
    return [*nodes, *segment.from_unit(exact_all(added, "node"))]


@dataclass(frozen=True)
class Integrator:
    """A user's Leja integrator, whose error is split.

    `coefficients` are in the variable of A. `truth` is f(A) b, and `allowed` the log2 of the allowance.
    """

    f: Any
    A: Matrix
    b: Sequence[Exact]
    nodes: Sequence[Exact]
    coefficients: Sequence[Exact] | None
    format: Format
    truth: Sequence[Exact]
    allowed: float

    @property
    def _segment(self) -> Segment | None:
        return segment_of(mi.Nodes(self.nodes))

    @property
    def _scale(self) -> Exact:
        """A power of two near the nodes' capacity, which keeps the replay in range and rounds nothing."""
        return gmpy2.mpq(2) ** round(log2_modulus(self._segment.scale)) if self._segment else exact(1)

    def _scaled(self, coefficients: Sequence[Exact]) -> list[Exact]:
        scale = self._scale
        return [a * scale**k for k, a in enumerate(coefficients)]

    def _true_coefficients(self, nodes: Sequence[Exact], bits: int) -> list[Exact]:
        with at_precision(bits, quiet=True):
            return exact_all(mi.interpolate(self.f, nodes, maxprec=2**17).coefficients, "coefficient")

    def _histories(self, nodes: Sequence[Exact], got: Sequence[Exact] | None) -> np.ndarray:
        """Return, for each number of terms, the truncation, the coefficients' part, and the distance from
        `got`.

        The precision is raised until it is far above the largest term, and the last sum is the proven one.
        """
        floor = min(self.allowed, log2_norm(self.truth) - self.format.precision) - 16
        bits = self.format.precision + _SPARE_BITS
        while bits < _MOST_BITS:
            tables = [self._true_coefficients(nodes, bits)]
            if got is not None and self.coefficients is not None:
                tables.append(list(self.coefficients))
            code = Arithmetic(Format.named(f"{bits} bits"))
            rows = []
            with code.rounding():
                truth = code.array(self.truth)
                own = code.array(got or self.truth)
                for sums in partial_sums(
                    code, self.A, self.b, nodes, list(map(self._scaled, tables)), self._scale
                ):
                    rows.append([log2_norm(v) for v in (sums[0] - truth, sums[-1] - sums[0], own - sums[-1])])
            with at_precision(bits, quiet=True):
                proven = exact_all(
                    mi.NewtonPolynomial(nodes, tables[0]).matrix_action(self.A, self.b), "entry"
                )
            noise = max(log2_distance(results(sums[0]), proven), max(row[0] for row in rows) - bits + 16)
            if noise <= max(floor, rows[-1][0] - _RESOLVED_BITS) or math.isinf(floor):
                return np.array(rows)
            bits *= 2
        raise PrecisionError("the Newton form grows too large at A for its error to be split")

    def _needed(self, truncations: np.ndarray) -> int | None:
        count = len(truncations)
        while not (truncations <= self.allowed).any():
            if (
                self._segment is None
                or count >= _MOST_TERMS
                or truncations[-1] > truncations[0] + _DIVERGED_BITS
            ):
                return None
            count = min(max(2 * count, 64), _MOST_TERMS)
            try:
                truncations = self._histories(_continued(self.nodes, self._segment, count), None)[:, 0]
            except (PrecisionError, mi.InputError):
                return None
        return int((truncations <= self.allowed).argmax()) + 1

    def _replayed(self, terms: int) -> float:
        nodes = self.nodes[:terms]
        table = self.coefficients or self._true_coefficients(nodes, self.format.precision + _SPARE_BITS)
        code = Arithmetic.for_data(self.format, self.A.values, self.b, nodes, table)
        with code.rounding():
            for sums in partial_sums(code, self.A, self.b, nodes, [self._scaled(table[:terms])], self._scale):
                last = sums[0]
        with at_precision(self.format.precision + _SPARE_BITS, quiet=True):
            proven = exact_all(
                mi.NewtonPolynomial(nodes, table[:terms]).matrix_action(self.A, self.b), "entry"
            )
        return (
            log2_distance(results(last), proven) if np.isfinite(code.log2(last).max(initial=0)) else math.inf
        )

    def split(self, got: Sequence[Exact]) -> Split:
        """Split the error of a result.

        A code may stop before the end of its table, so the terms that it used are found from `got`.
        """
        history = self._histories(self.nodes, got)
        distances = history[:, 2]
        # A result counts as stopped early only if it is far nearer to that sum than to the last.
        terms = int(distances.argmin()) + 1 if distances.min() < distances[-1] - _CLEAR_BITS else len(history)
        truncation, coefficients, recurrence = history[terms - 1].tolist()
        if self.coefficients is None:
            coefficients = None
        return Split(
            terms, truncation, coefficients, recurrence, self._replayed(terms), self._needed(history[:, 0])
        )


def _need_text(split: Split, given: int) -> str:
    if split.needed is None:
        return "more terms on these nodes do not meet the tolerance; they may not cover A's spectrum"
    if split.needed > given:
        return f"the tolerance needs about {split.needed} terms, with the nodes continued by Leja's rule"
    return f"the tolerance needs {split.needed} terms"


def notes(split: Split, given: int) -> tuple[str, ...]:
    parts = [f"truncation {size_text(split.truncation)}"]
    if split.coefficients is not None:
        parts.append(f"coefficients {size_text(split.coefficients)}")
    rest = "the recurrence" if split.coefficients is not None else "coefficients and recurrence together"
    parts.append(
        f"{rest} {size_text(split.recurrence)}, where its rounding costs {size_text(split.replayed)}"
    )
    return f"with {split.terms} terms the error splits into {', '.join(parts)}", _need_text(split, given)


def causes(split: Split, given: int, allowed: float) -> Iterator[Cause]:
    """Yield a cause for each part of the error that fails the check on its own.

    A rest that rounding cannot explain has no known cause.
    """
    is_explained = split.recurrence <= max(allowed, split.replayed + _REPLAY_MARGIN)
    if (
        not is_explained
        and split.recurrence > max(split.truncation, split.coefficients or -math.inf) - _CLEAR_BITS
    ):
        return
    if split.truncation > allowed:
        yield Cause(
            Kind.LENGTH, f"the series stops after {split.terms} terms, and {_need_text(split, given)}"
        )
    if split.coefficients is not None and split.coefficients > allowed:
        yield Cause(
            Kind.COEFFICIENTS,
            f"the errors of your coefficients alone cost {size_text(split.coefficients)}; "
            "check_coefficients says where they come from",
        )
    if is_explained and split.recurrence > allowed:
        yield Cause(
            Kind.UNSTABLE, "the terms are far larger than their sum, so the recurrence's rounding is too"
        )


def missed_spectrum(A: Operator, b: np.ndarray, nodes: Sequence[Exact]) -> Cause | None:
    """Name this cause if the Newton basis is far larger at an eigenvalue than on the nodes' segment.

    Ritz values serve for a large A.
    """
    segment = segment_of(mi.Nodes(nodes))
    if segment is None or not b.any():
        return None
    small = A.dense if A.is_small else arnoldi_basis(A, b, _RITZ_VALUES, passes=2)[1]
    eigenvalues = np.linalg.eigvals(small)
    t = (eigenvalues - complex(segment.centre)) / complex(segment.scale) / 2
    growth = len(nodes) * np.abs(np.arccosh(t).real) / math.log(2)
    if growth.max() < _MISSED:
        return None
    return Cause(
        Kind.SPECTRUM,
        f"the nodes miss the spectrum: they lie on {segment}, and A has an eigenvalue near "
        f"{number_text(eigenvalues[growth.argmax()])}, where their Newton basis grows by "
        f"{size_text(growth.max())}. Widen the interval, as by Gershgorin's discs, or take substeps",
    )
