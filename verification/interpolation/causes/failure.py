"""A failed check under examination: the test that a model of a fault explains it, and tools for models."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq

from mpinterp.toolkit import exact, is_nonfinite, log2_modulus
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, narrowed, narrower_formats, results, times_power_of_two
from verification.inputs.arrays import BINARY64, log2s, root_sum_of_squares
from verification.interpolation.envelopes import DETERMINED_BITS
from verification.interpolation.problem import NodeSet, Problem
from verification.interpolation.replays.evaluators import Evaluator, horner
from verification.interpolation.replays.solvers import (
    CoefficientMethod,
    NewtonBasis,
    fixed_pivot,
    recurrences,
)
from verification.reports.causes import Kind
from verification.reports.entries import LOG10_2, CheckedNumbers, log2_ratio

_WINDOW = 32  # failing entries that a suspect must reproduce
_MOST_NODES = 3000  # on which dozens of O(n^2) models are run
_LEAST_GAIN = 4  # bits by which a suspect must beat the truth, if it leaves only rounding errors
_CONVINCING = 14  # bits of the wrong numbers that a suspect must predict, since some hundred are tried
_SIMPLEST = 4  # bits: the odds against hitting a number such as 0 or 1 by chance
_GLANCES = (8, 64)  # nodes on which a model of the coefficients is tried before it is run on all
_FEW = 6  # with fewer entries than this, chance fits are likelier, and twice the gain is needed
_CLOSE_BITS = 20  # a model that leaves so many bits less than the error agrees with an entry


class Model(NamedTuple):
    """The `numbers` that a code with this fault gives: for the case's window, or for all its entries.
    They are None if a first glance has refuted them.

    It is enough that they agree on the first wrong coefficients, unless the text speaks of `every` entry.
    Its `freedom` counts the numbers in it that are fitted to the user's, or copied from them.
    """

    kind: Kind
    text: str
    numbers: Any
    every: bool = False
    freedom: int = 0


class Fit(NamedTuple):
    """How well a model's numbers reproduce the user's."""

    misfit: float  # log2 of the root sum of squares of (got - numbers) / unit
    within_rounding: bool
    gain: float  # bits by which the numbers are nearer to the user's than the truth is


@dataclass(frozen=True, eq=False)
class Failure:
    """A failed check, on which models of faults are tried.

    Without points `z`, the entries are coefficients, and coefficient k is the true one times `ratio`^k.

    With `given` coefficients only the evaluation is in question, and `nodes` is no `Problem`.
    """

    nodes: NodeSet
    entries: CheckedNumbers
    z: Sequence[Exact] | None = None
    given: Sequence[Exact] | None = None
    ratio: Exact = 1
    blur: np.ndarray | None = None  # log2 of what the print of each entry hides

    @property
    def problem(self) -> Problem:
        assert isinstance(self.nodes, Problem)
        return self.nodes

    @property
    def has_values(self) -> bool:
        return self.z is not None

    @cached_property
    def first(self) -> int:
        return int(self.entries.failures[0])

    @cached_property
    def window(self) -> np.ndarray:
        """The entries that replays must reproduce. A fault in the coefficients shows early."""
        if self.has_values:
            return telling_points(self.entries, _WINDOW + 16)
        return np.arange(min(self.nodes.n, self.first + _WINDOW))

    @property
    def count(self) -> int:
        """The nodes that the window depends on."""
        return self.nodes.n if self.has_values else len(self.window)

    @cached_property
    def code(self) -> Arithmetic:
        data = self.problem.y if self.given is None else self.given
        return Arithmetic.for_data(self.nodes.format, self.nodes.x, data, self.z or ())

    @property
    def can_solve(self) -> bool:
        """Whether faults in computing the coefficients are in question, and can be replayed."""
        return self.given is None and self.count <= self.code.affordable(_MOST_NODES)

    @cached_property
    def x(self) -> np.ndarray:
        x = self.nodes.x
        return self.code.array(
            x if self.ratio == 1 else [(t - self.nodes.frame.centre) / self.ratio for t in x]
        )

    @cached_property
    def y(self) -> np.ndarray:
        problem = self.problem
        return self.code.array([y * self.ratio**r for y, r in zip(problem.y, problem.ranks.tolist())])

    @cached_property
    def points(self) -> np.ndarray:
        assert self.z is not None
        return self.code.array([self.z[i] for i in self.window])

    @cached_property
    def basis(self) -> NewtonBasis:
        return self.basis_on(self.x)

    @cached_property
    def recurrences(self) -> list[Any]:
        return recurrences(self.basis) if self.can_solve else []

    @cached_property
    def coefficient_sets(self) -> list[np.ndarray]:
        """What a faulty evaluation may have started from."""
        if self.given is not None:
            return [self.code.array(self.given)]
        return [self.solved(solve) for solve in self.recurrences]

    def basis_on(self, x: np.ndarray) -> NewtonBasis:
        return NewtonBasis(x, self.nodes.previous, order=self.nodes.order).prefix(self.count)

    def solved(
        self, solve: CoefficientMethod = fixed_pivot, x: np.ndarray | None = None, y: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the coefficients, with other nodes or samples if they are given."""
        return solve(
            self.basis if x is None else self.basis_on(x), (self.y if y is None else y)[: self.count]
        )

    def finished(
        self, a: np.ndarray, x: np.ndarray | None = None, evaluate: Evaluator = horner
    ) -> np.ndarray:
        """Return what the window holds if the code has these coefficients, and goes on with the nodes `x`."""
        if not self.has_values:
            return a[: self.count]
        return evaluate(self.basis if x is None else self.basis_on(x), a, self.points)

    def screened(self, coefficients: Callable[[int], np.ndarray]) -> Any:
        """Run `finished` on a model of so many first coefficients, or return None if the very first refute
        it.
        """
        if not (self.has_values):
            for count in _GLANCES:
                if 2 * count <= self.count and self._refutes(coefficients(count)):
                    return None
        return self.finished(coefficients(self.count))

    def outcome(
        self, solve: CoefficientMethod, x: np.ndarray | None = None, y: np.ndarray | None = None
    ) -> Any:
        """Return what `solved` leads to, screened."""
        basis = self.basis if x is None else self.basis_on(x)
        data = self.y if y is None else y
        return self.screened(lambda count: solve(basis.prefix(count), data[:count]))

    @cached_property
    def _tolerated(self) -> tuple[np.ndarray, np.ndarray]:
        """The user's numbers in the window, and distances from them beyond which `fit` finds no gain."""
        entries = self.entries
        window = self.window
        ratios = log2_ratio(entries.log2_error[window], entries.log2_unit[window])
        is_finite = entries.log2_error[window] < np.inf
        ratios[~is_finite] = -np.inf
        reached = ratios.max() if self.has_values else np.maximum.accumulate(ratios)
        with np.errstate(invalid="ignore"):
            limits = np.maximum(entries.log2_allowed[window] + 3, reached + entries.log2_unit[window] - 2)
        is_binding = is_finite & (self.has_values or window < self.first + _FEW)
        got = self.code.array([z if known else exact(0) for z, known in zip(self.got(window), is_finite)])
        return got, np.where(is_binding & (self.code.log2(got) < np.inf), limits, np.inf)

    def _refutes(self, first_numbers: np.ndarray) -> bool:
        got, limits = (array[: len(first_numbers)] for array in self._tolerated)
        rounding = self.code.log2(got) + self.nodes.log2_roundoff + 2  # the user's may have more bits
        return bool((self.code.log2(got - first_numbers) > np.maximum(limits, rounding)).any())

    def got(self, indices: Sequence[int] | np.ndarray) -> list[Exact]:
        got = self.entries.got
        return [got[i] if i < len(got) else np.nan for i in indices]

    def fit(self, numbers: Any, every: bool = True) -> Fit | None:
        """Return how well the numbers reproduce the user's; None if they evidently do not."""
        is_window = isinstance(numbers, np.ndarray) and len(numbers) == len(self.window)
        if numbers is None or (is_window and self._refutes(numbers)):
            return None
        entries = self.entries
        model = results(numbers)
        whole = len(model) == len(entries.expected)
        indices = np.arange(len(model)) if whole else self.window
        got = self.got(indices)
        finite = np.array([not is_nonfinite(z) for z in got])
        if any(is_nonfinite(z) for z, known in zip(model, finite) if known):
            return None
        unexplained_overflow = any(not is_nonfinite(z) for z, known in zip(model, finite) if not known)
        indices = indices[finite]
        failing = np.count_nonzero(entries.log2_excess[indices] > 0)
        if not failing or (unexplained_overflow and failing < 3):
            return None
        distances = log2s([a - b for a, b in zip(got, model) if not is_nonfinite(a)])
        left, before = (
            log2_ratio(logs, entries.log2_unit[indices]) for logs in (distances, entries.log2_error[indices])
        )
        rounding = distances <= entries.log2_allowed[indices] + 1
        # Garbage grows, so each coefficient is measured against the errors up to it.
        reached = before.max() if self.has_values else np.maximum.accumulate(before)
        close = left <= reached - min(_CLOSE_BITS, self.nodes.format.precision / 2)
        misfit = root_sum_of_squares(left)
        agreeing = int(np.append(rounding | close, False).argmin())
        if agreeing == len(indices):
            return Fit(misfit, bool(rounding.all()), root_sum_of_squares(before) - misfit)
        # Later coefficients may be rounding noise, which the fault magnifies and no model reproduces.
        shown = np.count_nonzero(entries.log2_excess[indices[:agreeing]] > 0)
        if every or self.has_values or shown < _FEW or (left > reached + _LEAST_GAIN).any():
            return Fit(misfit, False, 0)
        return Fit(
            misfit, False, root_sum_of_squares(before[:agreeing]) - root_sum_of_squares(left[:agreeing])
        )

    def _predicted_bits(self, i: int, model: Exact) -> float:
        """Return the bits of the wrong entry i that a model predicts.

        Agreement counts only against the entry's own size, and its own error.
        """
        got = self.entries.got[i]
        if is_nonfinite(got) or is_nonfinite(model):
            return 0
        if not got:
            return 0 if model else _SIMPLEST
        size = log2_modulus(got)
        distance = max(log2_modulus(got - model), size + self.nodes.log2_roundoff)
        digits = max(
            part.numerator.bit_length() - (part.numerator.bit_scan1() or 0) for part in (got.real, got.imag)
        )
        return min(min(size, self.entries.log2_error[i]) - distance - 1, digits + _SIMPLEST)

    def is_convincing(self, suspect: Model) -> bool:
        """Tell whether the suspect predicts enough of the wrong numbers,
        beyond those that it is free to fit.
        """
        model = results(suspect.numbers)
        indices = range(len(model)) if len(model) == len(self.entries.expected) else self.window.tolist()
        got = self.entries.got
        least = 0 if self.has_values or suspect.every else -2  # errors near their allowance tell too
        wrong = [
            (i, z) for i, z in zip(indices, model) if i < len(got) and self.entries.log2_excess[i] > least
        ]
        wrong = [(i, z) for i, z in wrong if not is_nonfinite(got[i])][:: len(wrong) // 100 + 1]
        bits = [self._predicted_bits(i, z) for i, z in wrong]
        if self.has_values and 2 * sum(b > 0 for b in bits) <= len(bits):
            return False
        if suspect.kind is Kind.LENGTH and not any(got[i] for i, _ in wrong):
            return min(bits, default=0) > 0  # it says no more than that they are 0
        distinct = {got[i] or i + 0.5j: max(b, 0) for (i, _), b in zip(wrong, bits)}
        return sum(sorted(distinct.values(), reverse=True)[suspect.freedom :]) >= _CONVINCING

    def explains(self, fit: Fit | None) -> bool:
        return fit is not None and fit.gain >= _LEAST_GAIN * (2 if len(self.window) < _FEW else 1)


_LEAST_ENTRIES = 3


def in_units(failure: Failure, values: Sequence[Exact]) -> tuple[np.ndarray, int] | None:
    """Return the window's values over their units, in binary64 and over the power of two that is returned
    too.
    """
    units = np.rint(failure.entries.log2_unit[failure.window])
    top = (log2s(values) - units).max()
    if not (np.isfinite(top) and np.isfinite(units).all()):
        return None
    shifts = (-units - round(top)).astype(int).tolist()
    return BINARY64.array(times_power_of_two(values, shifts)), round(top)


def errors_in_units(failure: Failure) -> tuple[np.ndarray, int] | None:
    return in_units(failure, [failure.entries.differences[i] for i in failure.window])


def fitted_multiple(failure: Failure, change: np.ndarray | Sequence[Exact]) -> Exact | None:
    """Return the multiple of `change` that is nearest to the user's errors.

    Very few numbers would fit anything.
    """
    if not are_enough_to_fit(failure.entries, failure.nodes):
        return None
    errors = errors_in_units(failure)
    direction = in_units(failure, results(change))
    if errors is None or direction is None:
        return None
    multiple = np.vdot(direction[0], errors[0]) / np.vdot(direction[0], direction[0])
    return exact(multiple) * mpq(2) ** (errors[1] - direction[1])


def truth_plus(failure: Failure, multiple: Exact, change: np.ndarray | Sequence[Exact]) -> list[Exact]:
    return [failure.entries.expected[i] + multiple * d for i, d in zip(failure.window, results(change))]


_REACH = 6  # digits on either side of the errors' size that are tried; nodes' errors are amplified


def _reprinted(array: np.ndarray, digits: int, style: str) -> np.ndarray:
    """Return the array as it reads back from a print with so many digits after the point, in style "e" or
    "f".
    """
    if array.dtype == object:
        parts = ((format(z.real, f".{digits}{style}"), format(z.imag, f".{digits}{style}")) for z in array)
        return np.array([gmpy2.mpc(f"({re} {im})") if float(im) else gmpy2.mpfr(re) for re, im in parts])
    if array.dtype.kind == "c":
        return _reprinted(array.real, digits, style) + 1j * _reprinted(array.imag, digits, style)
    write = np.format_float_scientific if style == "e" else np.format_float_positional
    return np.array([write(z, digits, unique=False) for z in array], array.dtype)


def roundings(failure: Failure, array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the array in narrower formats, and as a print with too few digits would give it back."""
    for narrow in narrower_formats(failure.nodes.format):
        yield f"rounded to {narrow.name}", narrowed(array, narrow)
    entries = failure.entries
    lost = (entries.log2_error - entries.log2_unit)[failure.window]
    kept = round((failure.nodes.format.precision - lost[lost < np.inf].max(initial=0)) * LOG10_2)
    if not (failure.code.log2(array) < np.inf).all():
        return
    for digits in range(max(1, kept - 2), min(failure.nodes.format.digits, max(kept, 0) + _REACH)):
        yield f"rounded to {digits} digits", _reprinted(array, digits - 1, "e")
        yield f"rounded to {digits} decimals", _reprinted(array, digits, "f")


def rearrangements(array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    if len(array) > 2:
        yield "in reversed order", array[::-1]
        yield "shifted by one place", np.roll(array, 1)
        yield "shifted by one place", np.roll(array, -1)
        yield "shifted by one place", np.r_[array[1:], 0 * array[:1]]
        yield "shifted by one place", np.r_[0 * array[:1], array[:-1]]
    if any(z.imag for z in array):
        yield "conjugated", np.conjugate(array)
        yield "without their imaginary parts", (array + np.conjugate(array)) / 2


def telling_points(entries: CheckedNumbers, count: int) -> np.ndarray:
    """Return the indices of the entries with the largest ratios, and of others that are evenly spread."""
    total = len(entries.expected)
    if total <= count:
        return np.arange(total)
    ratios = log2_ratio(entries.log2_error, entries.log2_unit)
    ratios[(entries.log2_unit >= entries.log2_size - DETERMINED_BITS) & (ratios < np.inf)] = -np.inf
    worst = np.argsort(-ratios, kind="stable")[: count // 3]
    return np.union1d(worst, np.linspace(0, total - 1, count - len(worst)).astype(int))


def are_enough_to_fit(entries: CheckedNumbers, nodes: NodeSet) -> bool:
    """Tell whether so many entries fail that errors of a few roundings would not fit some fault by chance."""
    return len(entries.failures) >= _LEAST_ENTRIES and nodes.n > _LEAST_ENTRIES
