"""Cutting a failure down to the fewest nodes and the simplest numbers that still show it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from gmpy2 import mpq

from mpinterp import Format
from mpinterp.toolkit import exact, exact_all, is_nonfinite, short_text
from mpinterp.typing import Exact
from verification.auditing.interpolation.battery import InterpolationInput, rounded_nodes
from verification.auditing.running.code_under_test import MOST_HANGS
from verification.auditing.step import Step
from verification.auditing.trials import Trial
from verification.inputs.arrays import Array
from verification.interpolation.problem import NodeSet
from verification.reports.report import account_of

_SMALL = 8  # nodes up to which each number is simplified by itself
_MOST_TRIALS = 600
_LOG2_PLAIN_ERROR = -14  # an error of 6e-5, or a larger one
_PLAIN_DIGITS = 4  # with no more correct digits than these
_SIMPLE = [0, 1, -1, 2, -2, 3, -3, 4]
# Unequal gaps, in both directions, and data that no low degree fits.
_SIMPLE_NODES = [[0, 1, 3, -2, 2, -1, 4, -3], [2, -1, 0, 3, -3, 1, -2, 4]]
_SIMPLE_DATA = [1, 3, 2, 7, -4, 5, 0, 6]
_SMALL_INTEGER = 1000  # integers below this count as simpler than any other number


def _complexity(number: Exact) -> tuple[int, Exact]:
    if number.denominator == 1 and abs(number) < _SMALL_INTEGER:
        return 0, abs(number) + mpq(number < 0, 2)
    return len(repr(float(number)).partition("e")[0].strip("-0.")), abs(number)


def _simpler(number: Exact, format: Format) -> Iterator[Exact]:
    candidates = [*map(mpq, _SIMPLE), mpq(round(number)), mpq(1, 2)]
    candidates += [exact(short_text(number, digits)) for digits in (1, 2, 3, 6)]
    rounded = dict.fromkeys(map(format.round, candidates))
    return (z for z in rounded if not is_nonfinite(z) and _complexity(z) < _complexity(number))


def _is_plain(failure: Trial) -> bool:
    """Tell whether the error shows at a glance: it is large, both in itself and against the data."""
    entries = account_of(failure.report).entries
    return bool(entries.log2_error.max() >= _LOG2_PLAIN_ERROR and failure.report.digits <= _PLAIN_DIGITS)


def _prefix(given: InterpolationInput, count: int) -> InterpolationInput:
    return replace(given, x=given.x[:count], data=given.data[:count])


def _without(values: Sequence[Exact], i: int) -> list[Exact]:
    return [*values[:i], *values[i + 1 :]]


class Shrinker:
    """The search for a simpler input that still fails.

    `best` is the simplest failure so far. It stays of one sort: wrong numbers, or the same breakdown.
    """

    def __init__(self, step: Step, failure: Trial, fewest: int) -> None:
        self.step = step
        self.best = failure
        self.format = step.format
        self.fewest = fewest
        self.trials = 0

    def _accepts(self, given: InterpolationInput) -> bool:
        """Try an input, and keep it if it still fails.

        Only well-posed inputs are tried, so that the failure stays the code's fault.
        """
        spent = self.trials >= _MOST_TRIALS or self.step.code.hangs >= MOST_HANGS
        if spent or not self.fewest <= len(given) == len(set(given.x)):
            return False
        is_as_before = given.limit and given.x == self.best.given.x
        if not (is_as_before or NodeSet(self.format, Array(list(given.x))).is_well_ordered):
            return False
        if (given := self.step.within_limits(given)) is None:
            return False
        self.trials += 1
        trial = self.step.run(given)
        if trial.passed or trial.breakdown != self.best.breakdown or self.step.excuses(trial):
            return False
        if _is_plain(self.best) and not _is_plain(trial):
            return False
        self.best = trial
        return True

    def _plainer(self) -> None:
        """Look for a failure with a plain error. One of 1e-92 for 0 looks like a false alarm."""
        first = self.best
        if _is_plain(first) or first.given.limit:
            return
        for count in range(self.fewest, _SMALL + 1):
            for given in self._small_inputs(count):
                last_only = exact_all([0] * (len(given) - 1) + [1], "sample")
                for data in (given.data, last_only, last_only[::-1]):
                    if self._accepts(replace(given, data=data)) and _is_plain(self.best):
                        return
                    self.best = first

    def _small_inputs(self, count: int) -> Iterator[InterpolationInput]:
        given = self.best.given
        z = given.z and exact_all([-1, 2, 5, "1/2"], "point")
        for x in _SIMPLE_NODES:
            yield InterpolationInput(
                exact_all(x[:count], "node"), exact_all(_SIMPLE_DATA[:count], "sample"), z
            )
        yield _prefix(given, count)

    def _fewer_nodes(self) -> None:
        for count in range(1, min(len(self.best.given), _SMALL) + 1):
            if any(map(self._accepts, self._small_inputs(count))):
                break
        passing = _SMALL
        while len(self.best.given) > passing + 1:
            middle = (passing + len(self.best.given)) // 2
            if not self._accepts(_prefix(self.best.given, middle)):
                passing = middle
        for i in reversed(range(len(self.best.given) if len(self.best.given) <= 2 * _SMALL else 0)):
            given = self.best.given
            self._accepts(replace(given, x=_without(given.x, i), data=_without(given.data, i)))

    def _fewer_points(self) -> None:
        given = self.best.given
        if given.z is None or self._accepts(replace(given, z=[given.z[self.best.report.worst_index]])):
            return
        passing = 0
        while (count := len(self.best.given.z)) > passing + 1:
            middle = (passing + count) // 2
            if not self._accepts(replace(given, z=given.z[:middle])):
                passing = middle

    def _simpler_arrays(self) -> None:
        n = len(self.best.given)
        self._accepts(replace(self.best.given, x=rounded_nodes("Fast Leja", n, (-2, 2), self.format) or ()))
        for pattern in ([0], [1], [0] * (n - 1) + [1], [1, 0, 0], _SIMPLE_DATA):
            if self._accepts(replace(self.best.given, data=exact_all((pattern * n)[:n], "sample"))):
                break

    def _simpler_numbers(self, part: str) -> None:
        count = len(getattr(self.best.given, part) or ())
        for i in range(count if count <= 4 * _SMALL else 0):
            values = getattr(self.best.given, part)
            if i < len(values):
                for number in _simpler(values[i], self.format):
                    change: dict[str, Any] = {part: [*values[:i], number, *values[i + 1 :]]}
                    if self._accepts(replace(self.best.given, **change)):
                        break

    def shrunk(self) -> Trial:
        self._plainer()
        self._fewer_nodes()
        self._fewer_points()
        if len(self.best.given) > _SMALL:
            self._simpler_arrays()
            if len(self.best.given.z or ()) == 1:
                self._simpler_numbers("z")
            return self.best
        before = None
        while before is not self.best:
            before = self.best
            for part in ("data", "x", "z"):
                self._simpler_numbers(part)
        return self.best
