"""NumPy, imported at its first use: the import takes as long as proving a thousand coefficients."""

import importlib
from typing import TYPE_CHECKING, Any


class _Module:
    """A stand-in for NumPy, which imports it when an attribute is first asked for."""

    def __getattr__(self, name: str) -> Any:
        vars(self)[name] = value = getattr(importlib.import_module("numpy"), name)
        return value


if TYPE_CHECKING:
    import numpy as np
else:
    np = _Module()

__all__ = ["np"]
