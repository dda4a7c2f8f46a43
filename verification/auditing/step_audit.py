"""The course of one step's audit: the call, the battery within a time budget, and the story of a failure."""

import math
import time
from collections.abc import Iterable, Iterator
from typing import Any

from verification.auditing import state
from verification.auditing.running.functions import FunctionUnderTest
from verification.auditing.state import FailingCalls
from verification.auditing.step import Step
from verification.auditing.trials import Trial
from verification.reports.causes import without_causes
from verification.reports.report import with_causes
from verification.verdict import CoarsePrint

_SMALL = 9  # up to this size every problem is run
_QUICK = 0.08  # seconds: slower calls are made only at sizes that about double
_SLOWEST = 3.0  # seconds that a call is forecast to take, at most
_NOISE = 0.004  # seconds: less than this says nothing about growth
_POLYNOMIAL = 4.5  # a steeper growth is taken as exponential, as a plain recursion's is
_SAME_SIZE = 0.95  # sizes within this share of the largest count as that size
_SMALLER_SIZE = 0.7  # the growth is measured from a size of at most this share
_MOST_EXPONENTIAL = 64  # a code with exponential cost cannot have reached this size
_NEXT_SIZE = 1.9  # a slow code's sizes grow by at least this factor


class TimeBudget:
    """The choice of the problems that a slow code can afford, unless the user names the largest size."""

    def __init__(self, largest: int, is_limited: bool) -> None:
        self.largest = largest
        self.is_limited = is_limited
        self.seconds: dict[int, float] = {}  # the quickest call of each size
        self.skipped = 0

    def record(self, size: int, seconds: float) -> None:
        self.seconds[size] = min(seconds, self.seconds.get(size, seconds))

    def _net(self, size: int) -> float:
        """Return the seconds for a size, without what every call costs, such as a program's start."""
        return self.seconds[size] - 2 * min(self.seconds.values())

    def _forecast(self, size: int) -> float:
        last = max(self.seconds)
        now = min(self._net(n) for n in self.seconds if n >= _SAME_SIZE * last)
        if now < _NOISE:
            return 0
        before = max((n for n in self.seconds if n <= _SMALLER_SIZE * last), default=last / 2)
        growth = math.log(
            now / max(self.seconds.get(int(before), now / 4) - min(self.seconds.values()), 1e-5)
        )
        power = growth / math.log(last / before)
        if power > _POLYNOMIAL and last < _MOST_EXPONENTIAL:
            return now * math.exp(min(50, growth * (size - last) / (last - before)))
        return now * (size / last) ** min(max(power, 1), 3)

    def admits(self, size: int, is_essential: bool = False) -> bool:
        if not self.is_limited or size <= _SMALL or not self.seconds:
            return True
        forecast = self._forecast(size)
        last = max(self.seconds)
        is_next = is_essential or size >= _NEXT_SIZE * last or last < size == self.largest
        admitted = forecast <= _QUICK or (is_next and forecast <= _SLOWEST)
        self.skipped += not admitted
        return admitted

    @property
    def quick_size(self) -> int:
        """The largest on which many calls can be made."""
        if not self.skipped:
            return self.largest
        return max(n for n in self.seconds if n <= _SMALL or self._net(n) <= _QUICK / 2)


_LEAST_REACH = 24  # nodes or rows; most losses of accuracy begin beyond this size
_CPU_TICK = 0.01  # seconds; the clocks of other processes' CPU time are no finer
_MOST_LOAD = 16  # a call that takes so many times its CPU time is waiting for something, and that is its cost


def _shown(problems: Iterable[Any], title: str, progress: bool) -> Iterator[Any]:
    if not progress:
        yield from problems
        return
    from tqdm import tqdm

    with tqdm(desc=title, unit=" problems", disable=None, leave=False) as bar:
        for given in problems:
            bar.set_postfix_str(f"n = {len(given)}", refresh=False)
            bar.update()
            yield given


class StepAudit:
    """The audit of one step of a code."""

    def __init__(self, step: Step, largest: int | None, progress: bool) -> None:
        self.step = step
        self.code = step.code
        self.pace = TimeBudget(largest or step.largest, is_limited=largest is None)
        self.progress = progress
        self.passed: list[Any] = []
        self.coarse_print = ""
        if isinstance(self.code, FunctionUnderTest):
            self.code.convention = step.convention(self.code)

    def _timed(self, given: Any) -> Trial:
        """Run a problem, and record its cost: the CPU time, so that a busy machine does not shrink the
        battery.
        """
        wall, cpu = time.perf_counter(), self.code.cpu_seconds()
        answer = self.step.answer(given)
        wall, cpu = time.perf_counter() - wall, self.code.cpu_seconds() - cpu
        self.pace.record(len(given), min(wall, max(cpu + _CPU_TICK, wall / _MOST_LOAD)))
        return self.step.judged(given, answer)

    def _battery(self) -> FailingCalls | None:
        step = self.step
        for problem in _shown(step.problems(self.pace.largest), f"{step.name}, the battery", self.progress):
            given = step.within_limits(problem)
            if given is None or not self.pace.admits(len(given), step.is_essential(given)):
                continue
            outcome = self._timed(given)
            if not outcome.passed and not step.tolerates(outcome):
                if step.excuses(outcome):
                    continue
                return FailingCalls(outcome)
            overwrites = self.passed and outcome.answer and outcome.answer.earlier is not None
            if overwrites and (calls := state.overwritten(step, self.passed[-1], given)):
                return calls
            self.passed.append(given)
            coarse = (warning for warning in outcome.report.warnings if isinstance(warning, CoarsePrint))
            self.coarse_print = next(coarse, self.coarse_print)
        failure = step.unexcused()
        return None if failure is None else FailingCalls(failure)

    def _of_state(self, failure: Trial) -> FailingCalls | None:
        if self.code.hangs or not isinstance(self.code, FunctionUnderTest):
            return None
        self.code.forget()
        if not self.step.run(failure.given).passed:
            return None
        alike = [given for given in self.passed if len(given) == len(failure.given)]
        history = [*self.passed[-1:], *alike[:1], failure.given]
        if calls := state.remembered(self.step, failure, history):
            return calls
        evidence = "the same input passes in another call, so the code is not repeatable"
        return FailingCalls(failure._replace(report=with_causes(failure.report, [], evidence=[evidence])))

    def failure(self) -> FailingCalls | None:
        """Run the battery, and return the simplest failure that is found, with its cause."""
        with without_causes():
            calls = self._battery()
            if calls is None or calls.after is not None:
                return calls
            if of_state := self._of_state(calls.failure):
                return of_state
            smallest = self.step.shrunk(calls.failure)
        return FailingCalls(self.step.explained(smallest, calls.failure, self.pace.largest))

    @property
    def is_conclusive(self) -> bool:
        """Whether the battery was run on enough of its problems, and far enough, for a pass to mean much."""
        reached = max(map(len, self.passed), default=0)
        is_reduced = self.pace.skipped > len(self.passed) or reached < min(_LEAST_REACH, self.pace.largest)
        return not (self.pace.skipped and is_reduced)

    def warnings(self) -> Iterator[str]:
        if isinstance(self.code, FunctionUnderTest) and self.code.convention.takes_lists:
            yield "it fails on NumPy arrays, so it was given lists"
        if self.coarse_print:
            yield f"its output is too coarse for subtle faults to show: {self.coarse_print}"
        if self.pace.skipped:
            yield (
                f"it is slow, so {self.pace.skipped} large problems were left out; "
                "give max_nodes (--max-nodes) to run all up to that size"
            )
