"""The check of coefficients in the Chebyshev basis, or in powers of x.

Coefficient k is a linear map of the samples, c_k = sum_j L_kj y_j, where column j of L holds the coefficients
of the j-th Lagrange polynomial. Its condition scale is max|y| sum_j |L_kj|, as for a Newton coefficient.

Two kinds of stable methods set the allowance. A discrete cosine transform takes the nodes for the exact
Chebyshev points, and any code rounds them when it maps them to [-1, 1]: moving node j by d moves sample j by
p'(x_j) d. A linear solver has a small residual, and is replayed in binary64.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from mpinterp import InputError, PrecisionError, interpolate
from mpinterp.toolkit import Segment, at_precision, exact, exact_all, is_nonfinite, log2_modulus
from mpinterp.typing import Exact
from verification.arithmetic import narrower_formats
from verification.inputs.arrays import BINARY64, Array, floats, log2s
from verification.inputs.points import implied_interval
from verification.interpolation.problem import Problem
from verification.interpolation.replays import orders
from verification.reports.causes import Cause, Kind
from verification.reports.entries import CheckedNumbers
from verification.verdict import Check, Diagnosis, Log2, UserTolerance, passes

BASES = {"newton": "Newton", "chebyshev": "Chebyshev", "monomial": "power"}  # with their words in a report
MOST_NODES = {"chebyshev": 20_000, "monomial": 300}  # the condition scales take O(n^2) operations
_MOST_SOLVED = 2000  # nodes on which a linear solver is replayed
_BLOCK = 2**21  # numbers that are held at a time
_NODE_ROUNDOFFS = 2  # of a cosine and its argument, or of a subtraction and a division
_LEAST_GAIN = 12  # bits by which a mistake must be nearer to the user's numbers than the truth is
_FEWEST_TELLING = 3  # coefficients; on fewer, different mistakes give the same numbers
_USUAL_INTERVALS = ((-1, 1), (-2, 2), (0, 1))


def _log2_chebyshev_sums(s: np.ndarray, log2_weights: np.ndarray) -> np.ndarray:
    """Return log2 of sum_j |L_kj| 2^log2_weights[i, j] for each row i, where the nodes s lie about [-1, 1].

    Each Lagrange polynomial is evaluated at Chebyshev roots, by logarithms so that no product overflows, and
    is then transformed. The last row is summed in squares.
    """
    n = len(s)
    blocks = np.array_split(np.arange(n), -(-n * n // _BLOCK))
    roots = np.cos(np.pi * (np.arange(n) + 0.5) / n)

    def logs_of_gaps(points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        gaps = points[:, None] - nodes + 0j
        return np.log(np.where(gaps == 0, 2.0**-60, gaps))  # a root on a node lies just beside it

    at_roots = np.concatenate([logs_of_gaps(roots[rows], s).sum(axis=1) for rows in blocks])
    twiddles = np.exp(-0.5j * np.pi * np.arange(n) / n) * np.r_[0.5, np.ones(n - 1)] / n
    sums = np.full((len(log2_weights), n), -np.inf)
    for rows in blocks:
        at_nodes = logs_of_gaps(s[rows], s).sum(axis=1) - math.log(2.0**-60)
        logs = at_roots - logs_of_gaps(roots, s[rows]).T - at_nodes[:, None]
        largest = logs.real.max(axis=1, keepdims=True)
        values = np.exp(logs - largest)
        columns = np.fft.fft(np.c_[values, values[:, ::-1]])[:, :n] * twiddles
        log2_columns = np.log2(np.abs(columns) + 2.0**-52 / n) + largest / math.log(2)
        sums = _added(sums, log2_columns, log2_weights[:, rows])
    return sums


def _log2_monomial_sums(x: list[Exact], log2_weights: np.ndarray) -> np.ndarray:
    """Return the same sums for powers of x, from the exact Lagrange polynomials."""
    product = [exact(1)]  # of all factors z - x_j, the highest power first
    for node in x:
        product = [a - node * b for a, b in zip([*product, 0], [0, *product])]
    columns = []
    for node in x:
        quotient = product[:1]
        for a in product[1:-1]:
            quotient.append(a + node * quotient[-1])
        columns.append(
            log2s(quotient[::-1]) - sum(log2_modulus(node - other) for other in x if other != node)
        )
    return _added(np.full((len(log2_weights), len(x)), -np.inf), np.array(columns), log2_weights)


def _added(sums: np.ndarray, log2_columns: np.ndarray, log2_weights: np.ndarray) -> np.ndarray:
    """Add weighted columns of L to each row of the sums; to the last row, their squares."""
    terms = log2_columns + log2_weights[:, :, None]
    terms[-1] *= 2
    largest = np.nan_to_num(terms.max(axis=1), neginf=0)
    return np.logaddexp2(sums, largest + np.log2(np.exp2(terms - largest[:, None]).sum(axis=1)))


def true_coefficients(
    problem: Problem, basis: str, segment: Segment | None, log2_depth: float
) -> list[Exact]:
    """Return the exact coefficients, to 2^-log2_depth times the usual accuracy of a reference."""
    # Only Newton coefficients depend on the order of the nodes, and a Leja order needs the fewest bits.
    order = range(problem.n) if basis == "newton" else orders.leja(problem).indices.tolist()
    source = problem.f if problem.samples is None else [problem.y[j] for j in order]
    with at_precision(problem.prec + math.ceil(log2_depth), quiet=True):
        p = interpolate(source, [problem.x[j] for j in order], accuracy="absolute", interval=segment)
        attribute = "coefficients" if basis == "newton" else f"{basis}_coefficients"
        return exact_all(getattr(p, attribute), "coefficient")


@dataclass(eq=False)
class BasisCheck(Check):
    """The coefficients that a code `got` in a `basis`. Chebyshev polynomials live on the `segment`."""

    problem: Problem
    got: Array
    tolerance: UserTolerance
    basis: str
    segment: Segment

    def __post_init__(self) -> None:
        self.format = self.problem.format
        self.noun = f"{BASES[self.basis]} coefficient"
        self.log2_radius = max(map(log2_modulus, (self.segment.a, self.segment.b)))
        self.s = floats(self.segment.to_unit(self.problem.x)) / 2

    @cached_property
    def _log2_slopes(self) -> np.ndarray:
        """|p'| at each node."""
        series = true_coefficients(self.problem, "chebyshev", self.segment, 0)
        slopes = chebyshev.chebval(self.s, chebyshev.chebder(self.problem.relative_numbers(series)))
        return np.log2(np.abs(slopes)) + self.problem.log2_sizes[-1] - log2_modulus(2 * self.segment.scale)

    @cached_property
    def _log2_sums(self) -> np.ndarray:
        """How far each coefficient moves: when each sample moves by 1; by the print; and by rounded nodes."""
        problem = self.problem
        by_print = np.logaddexp2(
            problem.log2_sample_print_error(problem.nodes.uncertainty),
            problem.nodes.log2_uncertainty() + self._log2_slopes,
        )
        log2_move = self.log2_radius + problem.log2_roundoff + math.log2(_NODE_ROUNDOFFS)
        weights = np.array([np.zeros(problem.n), by_print, self._log2_slopes + log2_move])
        if self.basis == "chebyshev":
            sums = _log2_chebyshev_sums(self.s, weights)
        else:
            sums = _log2_monomial_sums(problem.x, weights)
        sums[-1] /= 2  # independent roundings add up as a root of squares
        return sums

    @cached_property
    def _log2_heights(self) -> np.ndarray:
        """The largest value of each basis polynomial on the segment."""
        return np.arange(self.problem.n) * (self.log2_radius if self.basis == "monomial" else 0.0)

    @cached_property
    def reference(self) -> CheckedNumbers:
        problem = self.problem
        spread = np.ptp(self._log2_sums[0] + self._log2_heights)  # the smallest scale must be resolved too
        expected = true_coefficients(problem, self.basis, self.segment, spread)
        unit = problem.log2_roundoff + problem.log2_sizes[-1] + self._log2_sums[0]
        unit = np.maximum(unit, log2_modulus(self.format.smallest_normal) + problem.log2_roundoff)
        largest_term = max(problem.log2_sizes[-1], (log2s(expected) + self._log2_heights).max())
        return CheckedNumbers.of(self.got.values, expected, unit, largest_term - self._log2_heights)

    def _solver_ratios(self) -> Iterator[float]:
        """Yield log2 of the largest error of LU, QR and the SVD, in the units of its coefficient."""
        problem = self.problem
        true = self.reference.expected
        log2_unit = self._log2_sums[0] - BINARY64.precision
        if self.basis == "chebyshev":
            matrix = chebyshev.chebvander(self.s, problem.n - 1)
        else:  # the powers are taken of x / 2^k, which keeps them in range and changes no rounding
            k = math.ceil(self.log2_radius)
            matrix = polynomial.polyvander(floats([x / exact(2) ** k for x in problem.x]), problem.n - 1)
            true = [c * exact(2) ** (k * degree) for degree, c in enumerate(true)]
            log2_unit = log2_unit + k * np.arange(problem.n)
        y = problem.relative_numbers(problem.y)
        with suppress(np.linalg.LinAlgError):
            Q, R = np.linalg.qr(matrix)
            solutions = [np.linalg.solve(matrix, y), np.linalg.solve(R, Q.conj().T @ y)]
            for norms in (
                1,
                np.sqrt(np.square(np.abs(matrix)).sum(axis=0)),
            ):  # NumPy's fits scale the columns
                by_svd, _, rank, _ = np.linalg.lstsq(matrix / norms, y, rcond=None)
                if rank == problem.n:
                    solutions.append(by_svd / norms)
            for c in solutions:
                ratio = (np.log2(np.abs(c - problem.relative_numbers(true))) - log2_unit).max()
                if np.isfinite(ratio):
                    yield float(ratio)

    def stable_errors(self) -> Iterator[np.ndarray]:
        unit = self.reference.log2_unit
        yield unit
        yield np.logaddexp2(unit, self._log2_sums[2])
        log2_largest_term = self.reference.log2_size[
            0
        ]  # rounding a solver's matrix moves a sample by u times it
        yield unit + log2_largest_term - self.problem.log2_sizes[-1]
        if self.problem.n <= _MOST_SOLVED:
            yield from (unit + ratio for ratio in self._solver_ratios())

    def log2_sampling_error(self) -> Log2:
        return self.problem.log2_sampling_error + self._log2_sums[0]

    @property
    def printed(self) -> list[Array]:
        return [array for array in (self.got, *self.problem.arrays) if array.uncertainty]

    def log2_print_error(self) -> Log2:
        return np.logaddexp2(self._log2_sums[1], self.got.log2_uncertainty(self.problem.n))

    def _mistakes(self) -> Iterator[tuple[Cause, list[Exact]]]:
        """Yield each known mistake with the coefficients that it gives, the simplest first."""
        true = list(self.reference.expected)
        n = len(true)
        text = "the coefficients are in reversed order; that of the lowest degree comes first"
        yield Cause(Kind.MISPLACED, text), true[::-1]
        text = (
            "every odd coefficient is negated, as when the samples are taken in the reversed "
            "order of their nodes"
        )
        yield Cause(Kind.MISPLACED, text), [-c if k % 2 else c for k, c in enumerate(true)]
        if self.basis == "chebyshev":
            words = {exact(2): "doubled", exact("1/2"): "halved"}
            for ends, places in (("first", [0]), ("last", [n - 1]), ("first and the last", [0, n - 1])):
                for factor, word in words.items():
                    verb = "coefficients are" if places[1:] else "coefficient is"
                    text = f"the {ends} {verb} {word}. The check is for p = sum c[k] T_k, with no term halved"
                    yield (
                        Cause(Kind.CONVENTION, text),
                        [c * factor if k in places else c for k, c in enumerate(true)],
                    )
            hulls = [
                Segment.hull(self.problem.x),
                implied_interval(self.problem.x, None, self.problem.node_roundoff),
            ]
            for other in dict.fromkeys([*map(Segment.of, _USUAL_INTERVALS), *filter(None, hulls)]):
                if other != self.segment:
                    text = (
                        f"a wrong interval: these are the coefficients on {other}, not on {self.segment}. "
                        "Map the nodes from the latter, or pass the former as interval= (--interval)"
                    )
                    yield Cause(Kind.CONVENTION, text), true_coefficients(self.problem, self.basis, other, 0)
        for basis, word in BASES.items():
            if basis != self.basis and n <= MOST_NODES["monomial"]:
                text = f'another basis: these are {word} coefficients; pass basis="{basis}" (--basis {basis})'
                yield Cause(Kind.CONVENTION, text), true_coefficients(self.problem, basis, self.segment, 0)

    def diagnose(self, entries: CheckedNumbers) -> Diagnosis:
        if len(entries.got) != len(entries.expected) or any(map(is_nonfinite, entries.got)):
            return Diagnosis()
        for narrow in reversed(narrower_formats(self.format)):
            is_stored = len(set(entries.got)) > _FEWEST_TELLING and all(
                narrow.round(c) == c for c in entries.got
            )
            if is_stored and passes(replace(self, problem=self.problem.in_format(narrow))):
                text = (
                    f"a lower precision: every coefficient is a number of {narrow.name}, and as accurate "
                    "as that format allows"
                )
                return Diagnosis((Cause(Kind.LOWER_PRECISION, text),))

        if len(entries.got) >= _FEWEST_TELLING:
            with suppress(InputError, PrecisionError):
                for cause, numbers in self._mistakes():
                    if self._explains(numbers, entries):
                        return Diagnosis((cause,))
        return Diagnosis()

    def _explains(self, numbers: list[Exact], entries: CheckedNumbers) -> bool:
        """Tell whether a mistake leaves only rounding errors, which are far smaller than the user's error."""
        left = log2s([a - b for a, b in zip(entries.got, numbers)])
        # The mistaken problem may be worse conditioned than ours, so half of the digits are enough.
        own_rounding = min(log2s(numbers).max(), entries.log2_error.max()) + self.problem.log2_roundoff / 2
        if (left > np.maximum(entries.log2_allowed + 1, own_rounding)).any():
            return False
        return bool(left[entries.failures].max() <= entries.log2_error[entries.failures].max() - _LEAST_GAIN)
