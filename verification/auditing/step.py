"""A step is what a code does, such as computing coefficients.

All that an audit knows of it stands in one object.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mpinterp import Format
from verification.auditing.calling.search import Probe, find_convention
from verification.auditing.calling.signatures import Call
from verification.auditing.running.code_under_test import (
    MOST_HANGS,
    CodeUnderTest,
    Input,
    Output,
    RunError,
    RunErrorKind,
)
from verification.auditing.running.functions import Convention, FunctionUnderTest
from verification.auditing.trials import Trial, trial
from verification.reports.causes import Cause, Kind
from verification.reports.report import Report, account_of, with_causes

_ENOUGH_WITNESSES = 2  # larger problems that must agree on a cause


@dataclass(frozen=True)
class Limit:
    """One probe of a code. `works` says whether it met no limit; `nodes` is the most on which it works."""

    step: str
    name: str
    works: bool
    text: str
    nodes: int | None = None


class Digits(NamedTuple):
    """The digits of the interpolant that a code keeps on n nodes, and those that a good code keeps."""

    step: str
    n: int
    yours: float
    good: float


class Step(ABC):
    """One is made for each audit, and learns there which problems the code is meant for."""

    name: str
    parameters: tuple[str, ...]  # the names of a problem's arguments
    role: str  # what a result is called
    unit: str  # what a problem's size counts
    largest: int  # the default size of the largest problem
    documented: Sequence[Call]  # the calls that the manual names
    calls: Sequence[Call]  # all that are tried, each in every order
    advice = ""  # for a code that cannot be called

    def __init__(self, code: CodeUnderTest, seed: int) -> None:
        self.code = code
        self.format: Format = code.format
        self.seed = seed

    @abstractmethod
    def probes(self) -> Sequence[Probe]:
        """Return small problems that choose the calling convention, from the smallest to the largest."""

    @abstractmethod
    def problems(self, largest: int) -> Iterator[Any]:
        """Yield the battery: problems of growing sizes, and then small special cases."""

    @abstractmethod
    def pairs(self) -> Iterator[tuple[Any, Any]]:
        """Return simple problems, two by two, that may show what one call leaves for the next."""

    @abstractmethod
    def check(self, given: Any, numbers: Any) -> Report: ...

    @abstractmethod
    def excuses(self, failure: Trial) -> bool:
        """Tell whether the failure is only a limit of the code. Later problems then keep within it."""

    @abstractmethod
    def within_limits(self, given: Any) -> Any:
        """Return as much of a problem as the code is meant for, or None."""

    @abstractmethod
    def shrunk(self, failure: Trial) -> Trial:
        """Return the simplest failure of the same sort."""

    @abstractmethod
    def witnesses(self, failure: Trial, largest: int) -> Iterator[Any]:
        """Return problems with enough numbers to tell faults apart."""

    @abstractmethod
    def limits(self, largest: int) -> tuple[list[Limit], list[Digits]]:
        """Return where a code that has passed stops working."""

    @abstractmethod
    def assertion(self, given: Any) -> str:
        """Return the line of a test that judges `result`."""

    @abstractmethod
    def columns(self, given: Any) -> dict[str, Sequence[Any]]:
        """Return a problem for a table, by heading."""

    @abstractmethod
    def fields(self, given: Any) -> dict[str, Any]:
        """Return the fields of a `Counterexample` that hold a problem."""

    def is_essential(self, given: Any) -> bool:
        """Tell whether a problem is one of a few large ones, which are worth some seconds each."""
        return False

    def tolerates(self, failure: Trial) -> bool:
        """Tell whether a failed check is only the loss of a correct but less stable method, and so a pass."""
        return False

    def caveats(self) -> list[str]:
        """Return the sentences that must stand beside a pass."""
        return []

    def unexcused(self) -> Trial | None:
        """Return a failure that was excused during the battery, and is a fault after all."""
        return None

    def fractions(self, given: Any) -> list[Any] | None:
        """Return the true results, if they are rational and few."""
        return None

    def shows_a_known_bug(self, convention: Convention) -> bool:
        """Tell whether a function, if it is called in this way, gives the very numbers of a known bug."""
        assert isinstance(self.code, FunctionUnderTest)
        self.code.convention = convention
        outcome = self.run(self.probes()[-1].given)
        return not outcome.breakdown and any(Kind(kind).is_bug for kind in outcome.report.cause_kinds)

    def _witness(self, smallest: Trial, failure: Trial, largest: int) -> Trial | None:
        """Return a failure whose cause holds on larger problems. On a few numbers, many faults look alike.

        The cause must be found on two of them, or on the only one that fails with finite numbers.
        """
        failing: list[Trial] = []
        for problem in self.witnesses(failure, largest):
            given = self.within_limits(problem)
            if given is None or (outcome := self.run(given)).breakdown or outcome.passed:
                continue
            if len(outcome.report.causes) > 1 and not self.is_telling(outcome):
                continue  # it cannot tell several faults apart, so it speaks for none
            if outcome.report.causes or outcome.is_finite:
                failing.append(outcome)
            alike = [other for other in failing if other.report.cause_kinds == outcome.report.cause_kinds]
            if outcome.report.causes and len(alike) >= _ENOUGH_WITNESSES:
                return alike[0]
        explained = [outcome for outcome in failing if outcome.report.causes]
        if len(explained) == 1 and (len(failing) == 1 or self.is_telling(explained[0])):
            return explained[0]
        return None if failing else smallest

    def is_telling(self, failure: Trial) -> bool:
        """Tell whether one failure has so many numbers that its cause needs no second one."""
        return False

    def cause_by_growth(self) -> Cause | None:
        """Return a cause that predicts how the error grows in a series of problems, over many orders of
        magnitude.
        """
        return None

    def explained(self, smallest: Trial, failure: Trial, largest: int) -> Trial:
        """Return the smallest failure with its cause, which larger problems must bear out."""
        if smallest.answer is None:
            return smallest
        smallest = self.judged(smallest.given, smallest.answer)
        entries = account_of(smallest.report).entries
        if len(entries.got) != len(entries.expected):
            return smallest
        witness = self._witness(smallest, failure, largest)
        if (
            (witness is None or not witness.report.causes)
            and failure.is_finite
            and (cause := self.cause_by_growth())
        ):
            return smallest._replace(report=with_causes(smallest.report, [cause]))
        if smallest.report.causes == (witness.report.causes if witness else ()):
            return smallest
        if witness is None:
            evidence = ["a known fault fits these few numbers, but not those of larger problems"]
            return smallest._replace(report=with_causes(smallest.report, [], evidence=evidence))
        report = witness.report
        where = f" (as shown by {witness.given.title})"
        causes = [Cause(Kind(kind), text + where) for kind, text in zip(report.cause_kinds, report.causes)]
        return smallest._replace(report=with_causes(smallest.report, causes))

    def convention(self, function: FunctionUnderTest) -> Convention:
        """Find out how a function wants to be called. Raises `InputError` if nothing gives ground for a
        verdict.
        """
        return find_convention(self, function)

    def judged(self, given: Input, answer: Output | RunError) -> Trial:
        return trial(self.check, given, answer)

    def answer(self, given: Input) -> Output | RunError:
        """Run the code, unless it has hung too often."""
        if self.code.hangs >= MOST_HANGS:
            return RunError(
                RunErrorKind.TIMEOUT, f"it was not tried, after {MOST_HANGS} calls that did not end"
            )
        try:
            return self.code.run(given)
        except RunError as error:
            return error

    def run(self, given: Input) -> Trial:
        return self.judged(given, self.answer(given))
