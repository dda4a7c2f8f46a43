"""A norm in a study's table."""

import operator
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from mpmath import mp


def _numeric(name: str, is_reflected: bool = False) -> Callable[..., Any]:
    """With a string that is no norm, the operator keeps its meaning for strings."""
    operation = getattr(operator, name)

    def method(self: "Norm", other: Any) -> Any:
        if isinstance(other, str) and not isinstance(other, Norm):
            own: Any = str(self)
        else:
            own = self.number
            other = other.number if isinstance(other, Norm) else other
        return operation(other, own) if is_reflected else operation(own, other)

    return method


class Norm(str):
    """Its text, as the journal and the CSV have it, which acts as a number. "< bound" acts as the bound."""

    __slots__ = ()

    @property
    def number(self) -> Any:
        return mp.mpf(self.lstrip("< "))

    def __float__(self) -> float:
        return float(self.lstrip("< "))

    def __format__(self, spec: str) -> str:
        if not spec.endswith(tuple("eEfFgG%")):
            return format(str(self), spec)
        text = format(Decimal(self.lstrip("< ")), spec)
        return "< " * self.startswith("<") + re.sub(r"(?<=[eE][-+])(?=\d$)", "0", text)  # as floats print

    def __neg__(self) -> Any:
        return -self.number

    def __abs__(self) -> Any:
        return self.number

    __hash__ = str.__hash__
    __eq__, __ne__, __lt__, __le__, __gt__, __ge__ = map(_numeric, ("eq", "ne", "lt", "le", "gt", "ge"))
    _ARITHMETIC = "add", "sub", "mul", "truediv", "pow"
    __add__, __sub__, __mul__, __truediv__, __pow__ = map(_numeric, _ARITHMETIC)
    __radd__, __rsub__, __rmul__, __rtruediv__, __rpow__ = (_numeric(name, True) for name in _ARITHMETIC)
