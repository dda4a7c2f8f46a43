"""One-liners for test suites. The message of a failure is the report."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from verification.interpolation.coefficients import check_coefficients
from verification.interpolation.nodes import check_nodes
from verification.interpolation.norms import check_error_norms
from verification.interpolation.values import check_values
from verification.matrices.check import check_matrix_action
from verification.reports.report import Report, VerificationError

_STRICT = """    strict
        Whether an inconclusive pass raises too. Without it, one only gives a warning.

    Returns
"""
_RAISES = """    ------
    VerificationError
        If the check fails. Its message is the report.
"""
_EXAMPLES = {
    "assert_coefficients": "[0.0, 1.0], [1.0, 2.0], samples=[1.0, 3.0]",
    "assert_values": "[0.0, 1.0], [0.5], [2.0], samples=[1.0, 3.0]",
    "assert_error_norms": '[2.0, -2.0], f="x^2", linf=4.0',
    "assert_nodes": "[2.0, -2.0, 0.0]",
    "assert_matrix_action": '[[2.0]], [1.0], [4.0], f="x^2"',
}


def _docstring(check: Callable[..., Report], name: str) -> str:
    """Return the check's own docstring, so that `help` on an assertion is complete."""
    text = "    " + (inspect.getdoc(check) or "").replace("\n", "\n    ").replace("\n    \n", "\n\n")
    text = text.partition("\n\n    Examples")[0].replace("\n    Returns\n", _STRICT, 1)
    example = f"\n\n    Examples\n    --------\n    >>> {name}({_EXAMPLES[name]}).passed\n    True\n    "
    text = text.replace("    Raises\n    ------\n", "    Raises\n" + _RAISES, 1)
    body = text.partition("\n\n")[2]
    return f"`{check.__name__}` for a test suite: `{name}` raises if the check fails.\n\n{body}{example}"


def _asserting(check: Callable[..., Report]) -> Callable[..., Report]:
    def assertion(*args: Any, strict: bool = False, **kwargs: Any) -> Report:
        __tracebackhide__ = True
        report = check(*args, **kwargs)
        report.raise_if_failed()
        if not report.conclusive and strict:
            raise VerificationError(report)
        if not report.conclusive:
            warnings.warn(report.warnings[0], stacklevel=2)
        return report

    assertion.__name__ = assertion.__qualname__ = check.__name__.replace("check", "assert")
    assertion.__doc__ = _docstring(check, assertion.__name__)
    signature = inspect.signature(check)
    strict = inspect.Parameter("strict", inspect.Parameter.KEYWORD_ONLY, default=False, annotation="bool")
    vars(assertion)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), strict])
    return assertion


assert_coefficients = _asserting(check_coefficients)
assert_values = _asserting(check_values)
assert_error_norms = _asserting(check_error_norms)
assert_nodes = _asserting(check_nodes)
assert_matrix_action = _asserting(check_matrix_action)
