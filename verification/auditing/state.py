"""The kind `state`: a failure that takes two calls."""

from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

from verification.auditing.running.code_under_test import Output
from verification.auditing.step import Step
from verification.auditing.trials import Trial
from verification.reports.causes import Cause, Kind
from verification.reports.report import with_causes

_OVERWRITES = (
    "every call returns the same array: the result is right at first, and the next call overwrites it. "
    "Return a new array, or a copy"
)
_REMEMBERS = (
    "state is left over from an earlier call: the result is right in a first call, and wrong after another "
    "one. Look for a cache, a global or static variable, or a mutable default argument"
)


class FailingCalls(NamedTuple):
    """A failure, with the call that must come `before` it or `after` it."""

    failure: Trial
    before: Any = None
    after: Any = None


def _explained(failure: Trial, text: str) -> Trial:
    return failure._replace(report=with_causes(failure.report, [Cause(Kind.STATE, text)]))


def overwritten(step: Step, first: Any, second: Any) -> FailingCalls | None:
    """Return the simplest two calls of which the second spoils the result of the first."""
    for given, after in chain(step.pairs(), [(first, second)]):
        step.code.forget()
        if step.run(given).passed and (answer := step.run(after).answer) and answer.earlier is not None:
            spoiled = step.judged(given, Output(answer.earlier))
            if not spoiled.passed:
                return FailingCalls(_explained(spoiled, _OVERWRITES), after=after)
    return None


def remembered(step: Step, failure: Trial, history: Iterable[Any]) -> FailingCalls | None:
    """Return the simplest two calls that show a failure which a first call does not have."""
    for before, given in chain(step.pairs(), ((earlier, failure.given) for earlier in history)):
        step.code.forget()
        step.run(before)
        if (outcome := step.run(given)).passed:
            continue
        step.code.forget()
        if step.run(given).passed:
            return FailingCalls(_explained(outcome, _REMEMBERS), before=before)
    return None
