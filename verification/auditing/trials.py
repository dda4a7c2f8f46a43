"""One run of a code on one input, with the verdict on it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mpinterp import InputError
from mpinterp.toolkit import exact_all, is_nonfinite
from verification.auditing.running.code_under_test import Output, RunError, RunErrorKind
from verification.reports.causes import Cause, Kind
from verification.reports.report import Report, account_of, with_causes

_LOG2_BELOW_BOUND = -14  # rounding errors partly cancel, and a bound ignores powers of the size
_LOG2_ABOVE_BOUND = 4
_SUMMARIES = {
    RunErrorKind.EXCEPTION: "The code raised an exception.",
    RunErrorKind.CRASH: "The code crashed.",
    RunErrorKind.TIMEOUT: "The code did not finish.",
    RunErrorKind.OUTPUT: "The code's result cannot be read as numbers.",
}


class Trial(NamedTuple):
    """One run of a code, with the report on it. It has either an `answer` or an `error`."""

    given: Any
    report: Report
    answer: Output | None = None
    error: RunError | None = None

    @property
    def passed(self) -> bool:
        return self.report.passed

    @property
    def is_finite(self) -> bool:
        """Whether the code gave numbers, and none is NaN or infinite."""
        return self.error is None and not any(map(is_nonfinite, account_of(self.report).entries.got))

    def errs_by(self, log2_predicted: float) -> bool:
        """Tell whether the largest error has the size that a first-order bound predicts."""
        log2_error = account_of(self.report).entries.log2_error.max()
        return self.is_finite and _LOG2_BELOW_BOUND < log2_error - log2_predicted < _LOG2_ABOVE_BOUND

    @property
    def breakdown(self) -> RunErrorKind | None:
        return self.error.kind if self.error else None


def trial(check: Callable[[Any, Any], Report], given: Any, answer: Output | RunError) -> Trial:
    if isinstance(answer, Output):
        try:
            exact_all(answer.numbers, "result", finite=False)
        except InputError as error:
            answer = RunError(RunErrorKind.OUTPUT, str(error))
        else:
            return Trial(given, check(given, answer.numbers), answer)
    cause = Cause(Kind(answer.kind.value), str(answer))
    return Trial(given, with_causes(check(given, []), [cause], _SUMMARIES[answer.kind]), error=answer)
