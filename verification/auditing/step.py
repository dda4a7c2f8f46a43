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
from verification.auditing.running.functions import Convention, Function
from verification.auditing.running.subjects import Answer, BreakdownError, Given, Subject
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

    def __init__(self, subject: Subject, seed: int) -> None:
        self.subject = subject
        self.format: Format = subject.format
        self.seed = seed

    @abstractmethod
    def probes(self) -> Sequence[Probe]:
        """Small problems that choose the calling convention, from the smallest to the largest."""

    @abstractmethod
    def problems(self, largest: int) -> Iterator[Any]:
        """The battery: growing sizes, and then small special cases."""

    @abstractmethod
    def pairs(self) -> Iterator[tuple[Any, Any]]:
        """Simple problems, two by two, that may show what one call leaves for the next."""

    @abstractmethod
    def check(self, given: Any, numbers: Any) -> Report: ...

    @abstractmethod
    def excuses(self, failure: Trial) -> bool:
        """Whether the failure is only a limit of the code. Later problems then keep within it."""

    @abstractmethod
    def within_limits(self, given: Any) -> Any:
        """As much of a problem as the code is meant for, or None."""

    @abstractmethod
    def shrunk(self, failure: Trial) -> Trial:
        """The simplest failure of the same sort."""

    @abstractmethod
    def witnesses(self, failure: Trial, largest: int) -> Iterator[Any]:
        """Problems with enough numbers to tell faults apart."""

    @abstractmethod
    def limits(self, largest: int) -> tuple[list[Limit], list[Digits]]:
        """Where a code that has passed stops working."""

    @abstractmethod
    def assertion(self, given: Any) -> str:
        """The line of a test that judges `result`."""

    @abstractmethod
    def columns(self, given: Any) -> dict[str, Sequence[Any]]:
        """A problem for a table, by heading."""

    @abstractmethod
    def fields(self, given: Any) -> dict[str, Any]:
        """The fields of a `Counterexample` that hold a problem."""

    def tolerates(self, failure: Trial) -> bool:
        """Tell whether a failed check is only the loss of a correct but less stable method, and so a pass."""
        return False

    def caveats(self) -> list[str]:
        """Return the sentences that must stand beside a pass."""
        return []

    def unexcused(self) -> Trial | None:
        """After the battery: a failure that was excused, and is a fault after all."""
        return None

    def fractions(self, given: Any) -> list[Any] | None:
        """The true results, if they are rational and few."""
        return None

    def _witness(self, failure: Trial, largest: int) -> Trial | None:
        """A failure with enough wrong numbers to show its cause. On a few numbers, many faults look alike."""
        explained: list[Trial] = []
        for problem in self.witnesses(failure, largest):
            given = self.within_limits(problem)
            if given is None or (outcome := self.run(given)).breakdown or not outcome.report.causes:
                continue
            explained.append(outcome)
            kinds = [other.report.cause_kinds for other in explained]
            if kinds.count(kinds[-1]) >= _ENOUGH_WITNESSES:
                return explained[kinds.index(kinds[-1])]
        return explained[0] if len(explained) == 1 else None

    def explained(self, smallest: Trial, failure: Trial, largest: int) -> Trial:
        """Return the smallest failure with its cause, which larger problems must bear out."""
        if smallest.answer is None:
            return smallest
        smallest = self.judged(smallest.given, smallest.answer)
        entries = account_of(smallest.report).entries
        if len(entries.got) != len(entries.expected) or (witness := self._witness(failure, largest)) is None:
            return smallest
        report = witness.report
        if report.causes == smallest.report.causes:
            return smallest
        where = f" (as shown by {witness.given.title})"
        causes = [Cause(Kind(kind), text + where) for kind, text in zip(report.cause_kinds, report.causes)]
        return smallest._replace(report=with_causes(smallest.report, causes))

    def convention(self, function: Function) -> Convention:
        """Find out how a function wants to be called. Raises `InputError` if nothing gives ground for a
        verdict.
        """
        return find_convention(self, function)

    def judged(self, given: Given, answer: Answer | BreakdownError) -> Trial:
        return trial(self.check, given, answer)

    def run(self, given: Given) -> Trial:
        try:
            return self.judged(given, self.subject.run(given))
        except BreakdownError as error:
            return self.judged(given, error)
