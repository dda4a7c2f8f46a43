"""Proven Newton interpolation at any precision and at extremely high degree.

Set `mp.dps`; every number returned is within 0.51 ulp of the exact result.

>>> p = interpolate("runge", fast_leja(100))
>>> print(p.coefficients[50])
-8.71672795412757e-6

The public interface is `__all__` here, and in `mpinterp.textbook`, `mpinterp.toolkit` and `mpinterp.typing`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mpinterp import textbook
from mpinterp.analysis.norms import ErrorNorms, error_norms
from mpinterp.analysis.sampling import sample
from mpinterp.engines.cache import clear_cache
from mpinterp.exceptions import InputError, PrecisionError, ZeroWarning
from mpinterp.nodes.families import chebyshev, equispaced, fast_leja, leja
from mpinterp.nodes.point_sets import leja_order
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.formats import Format
from mpinterp.polynomials.interpolant import Interpolant, interpolate, load
from mpinterp.polynomials.newton import NewtonPolynomial
from mpinterp.version import __version__

if TYPE_CHECKING:
    from mpinterp.analysis.approximation import Approximation, approximate
    from mpinterp.analysis.lebesgue import lebesgue_constant, lebesgue_function
    from mpinterp.analysis.supremum import SupError, sup_error
    from mpinterp.exports.writers import export
    from mpinterp.files.reader import read_table
    from mpinterp.files.table import Column, Table
    from mpinterp.matrices.action import matrix_action
    from mpinterp.studies.experiment import study

# What a first interpolation does not need is imported at its first use.
_LATER = {
    "matrices.action": ["matrix_action"],
    "exports.writers": ["export"],
    "files.reader": ["read_table"],
    "files.table": ["Column", "Table"],
    "analysis.approximation": ["Approximation", "approximate"],
    "analysis.lebesgue": ["lebesgue_constant", "lebesgue_function"],
    "analysis.supremum": ["SupError", "sup_error"],
    "studies.experiment": ["study"],
}

__all__ = [
    "Approximation",
    "Column",
    "ErrorNorms",
    "Format",
    "InputError",
    "Interpolant",
    "NewtonPolynomial",
    "Nodes",
    "PrecisionError",
    "SupError",
    "Table",
    "ZeroWarning",
    "__version__",
    "approximate",
    "chebyshev",
    "clear_cache",
    "equispaced",
    "error_norms",
    "export",
    "fast_leja",
    "interpolate",
    "lebesgue_constant",
    "lebesgue_function",
    "leja",
    "leja_order",
    "load",
    "matrix_action",
    "read_table",
    "sample",
    "study",
    "sup_error",
    "textbook",
]


def __getattr__(name: str) -> Any:
    for module, names in _LATER.items():
        if name in names:
            return getattr(importlib.import_module(f"mpinterp.{module}"), name)
    raise AttributeError(f"module 'mpinterp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
