"""One-liners for test suites. The message of a failure is the report."""

import warnings
from collections.abc import Callable
from typing import ParamSpec

from verification.checks.coefficients import check_coefficients
from verification.checks.nodes import check_nodes
from verification.checks.norms import check_error_norms
from verification.checks.values import check_values
from verification.report import Report

P = ParamSpec("P")


def _asserting(check: Callable[P, Report]) -> Callable[P, Report]:
    def assertion(*args: P.args, **kwargs: P.kwargs) -> Report:
        __tracebackhide__ = True
        report = check(*args, **kwargs)
        report.raise_if_failed()
        if not report.conclusive:
            warnings.warn(report.warnings[0], stacklevel=2)
        return report

    assertion.__name__ = assertion.__qualname__ = check.__name__.replace("check", "assert")
    assertion.__doc__ = (
        f"`{check.__name__}`, raising `VerificationError` if it fails, and warning if it is inconclusive."
    )
    vars(assertion)["__wrapped__"] = check  # for the signature in help()
    return assertion


assert_coefficients = _asserting(check_coefficients)
assert_values = _asserting(check_values)
assert_error_norms = _asserting(check_error_norms)
assert_nodes = _asserting(check_nodes)
