"""Proven Newton interpolation at any precision and at extremely high degree.

Set `mp.dps`; every number returned is within 0.51 ulp of the exact result.

>>> p = interpolate("runge", fast_leja(100))
>>> p.coefficients[50]
mpf('-8.7167279541275717e-6')

The public interface is `__all__` here, in `mpinterp.textbook` and in `mpinterp.toolkit`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mpinterp import textbook
from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.nodes.families import chebyshev, equispaced, fast_leja, leja, leja_order
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.formats import Format
from mpinterp.polynomials.adaptive import Approximation, approximate
from mpinterp.polynomials.interpolant import Interpolant, interpolate
from mpinterp.polynomials.lebesgue import lebesgue_constant, lebesgue_function
from mpinterp.polynomials.newton import NewtonPolynomial
from mpinterp.polynomials.norms import ErrorNorms, error_norms
from mpinterp.polynomials.sampling import sample
from mpinterp.polynomials.supremum import SupError, sup_error
from mpinterp.version import __version__

if TYPE_CHECKING:
    from mpinterp.files.exporting import export
    from mpinterp.files.reader import read_table
    from mpinterp.files.saved import load
    from mpinterp.files.table import Column, Table
    from mpinterp.studies.experiment import study

# Files and studies need much of the standard library, so they are imported at their first use.
_LATER = {
    "Column": "files.table",
    "Table": "files.table",
    "export": "files.exporting",
    "load": "files.saved",
    "read_table": "files.reader",
    "study": "studies.experiment",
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
    "__version__",
    "approximate",
    "chebyshev",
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
    "read_table",
    "sample",
    "study",
    "sup_error",
    "textbook",
]


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module 'mpinterp' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mpinterp.{_LATER[name]}"), name)


def __dir__() -> list[str]:
    return __all__
