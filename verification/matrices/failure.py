"""A wrong vector under examination, and the test that a model explains it. Sizes are log2."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from verification.matrices.problem import Action
from verification.reports.causes import Kind

_GAIN = 14  # bits by which a model must beat the truth
_LEAST_GAIN = 5  # if it leaves only rounding errors
_CONVINCING = 16  # bits that it must predict in all, beyond the numbers that are fitted


class VectorModel(NamedTuple):
    kind: Kind
    text: str
    numbers: np.ndarray | None
    freedom: int = 0


def number_text(number: Any) -> str:
    return f"{number.real:.6g}" if abs(number.imag) < 1e-9 * abs(number) else f"{number:.6g}"


@dataclass(frozen=True, eq=False)
class WrongVector:
    """`got` is in the action's units."""

    action: Action
    got: np.ndarray
    error: float
    allowed: float

    @cached_property
    def size(self) -> float:
        return self.action.log_size_of(self.got)

    def distance(self, numbers: np.ndarray | None) -> float:
        return self.action.log_size_of(None if numbers is None else numbers - self.got)

    def is_explained(self, numbers: np.ndarray | None, freedom: int = 0) -> bool:
        """Agreement counts only against the vector's own size and error, and in distinct entries."""
        distance = self.distance(numbers)
        reach = min(self.size, self.error)
        gain = min(reach - distance, 64)
        is_rounding = distance <= self.allowed + max(0, self.size - self.action.size) + 2
        if not gain >= (_LEAST_GAIN if is_rounding else _GAIN):
            return False
        parts = np.abs(np.r_[self.got.real, self.got.imag])
        telling = len(
            np.unique(parts[parts > np.exp2(max(distance + 4, self.size - 40) - self.action.exponent)])
        )
        return gain * (min(telling, 4) - freedom) >= _CONVINCING
