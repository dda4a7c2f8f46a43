"""Is your floating-point interpolation code right, and if not, why?

`audit` runs your code on many problems. Each check judges the results of one: it computes the truth with
mpinterp, and compares your errors with those of good codes in your format.

>>> report = check_coefficients([0.0, 1.0, 2.0], [1.0, 1.0, 0.6], samples=[1.0, 2.0, 4.0])
>>> report.passed, report.worst_index
(False, 2)
"""

from mpinterp import Format
from verification.assertions import (
    assert_coefficients,
    assert_error_norms,
    assert_matrix_action,
    assert_nodes,
    assert_values,
)
from verification.auditing.auditor import audit
from verification.auditing.counterexample import Counterexample
from verification.auditing.result import Audit
from verification.auditing.running.codes import result_of
from verification.auditing.step import Limit
from verification.backends.checking import check_backend
from verification.backends.precisions import Comparison, FormatResult, compare_precisions
from verification.backends.reporting.report import BackendReport
from verification.backends.reporting.rows import BackendRow
from verification.interpolation.coefficients import check_coefficients
from verification.interpolation.nodes import check_nodes
from verification.interpolation.norms import check_error_norms
from verification.interpolation.values import check_values
from verification.matrices.check import check_matrix_action
from verification.reports.report import Report, VerificationError

__all__ = [
    "Audit",
    "BackendReport",
    "BackendRow",
    "Comparison",
    "Counterexample",
    "Format",
    "FormatResult",
    "Limit",
    "Report",
    "VerificationError",
    "assert_coefficients",
    "assert_error_norms",
    "assert_matrix_action",
    "assert_nodes",
    "assert_values",
    "audit",
    "check_backend",
    "check_coefficients",
    "check_error_norms",
    "check_matrix_action",
    "check_nodes",
    "check_values",
    "compare_precisions",
    "result_of",
]
