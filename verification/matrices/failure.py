"""A wrong vector under examination, and the test that a model explains it. Sizes are log2."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from verification.matrices.problem import Action
from verification.reports.causes import Kind

_GAIN = 14  # bits by which a model must beat the truth
_LEAST_GAIN = 5  # if it leaves only rounding errors
_MOST_GAIN = 64  # the bits that an exact agreement counts for
_STANDS_OUT = 4  # bits by which an entry's error must exceed what the model leaves
_MOST_SPREAD = 40  # bits below the whole error at which an entry still counts
_ENOUGH_ENTRIES = 4  # more add no evidence, since neighbours are alike
_CONVINCING = 16  # bits that it must predict in all, beyond the numbers that are fitted


class VectorModel(NamedTuple):
    """The vector that a fault would give, and how many numbers were fitted for it."""

    kind: Kind
    text: str
    numbers: np.ndarray | None
    freedom: int = 0


def number_text(number: Any) -> str:
    return f"{number.real:.6g}" if abs(number.imag) < 1e-9 * abs(number) else f"{number:.6g}"


@dataclass(frozen=True, eq=False)
class WrongVector:
    """A wrong vector, on which models of faults are tried. `got` is in the action's units."""

    action: Action
    got: np.ndarray
    log2_error: float
    log2_allowed: float

    @cached_property
    def log2_size(self) -> float:
        return self.action.log2_size_of(self.got)

    def distance(self, numbers: np.ndarray | None) -> float:
        return self.action.log2_size_of(None if numbers is None else numbers - self.got)

    def is_explained(self, numbers: np.ndarray | None, freedom: int = 0) -> bool:
        """Tell whether a model's vector gives the user's errors, beyond the `freedom` numbers fitted in it.

        An entry counts only if its own error stands out from what the model leaves, and equal entries count
        once. So one dominant entry cannot vouch for a fitted number.
        """
        distance = self.distance(numbers)
        gain = min(min(self.log2_size, self.log2_error) - distance, _MOST_GAIN)
        is_rounding = distance <= self.log2_allowed + max(0, self.log2_size - self.action.log2_size) + 2
        if not gain >= (_LEAST_GAIN if is_rounding else _GAIN):
            return False
        errors = self.got - self.action.target
        parts, errors = (np.abs(np.r_[vector.real, vector.imag]) for vector in (self.got, errors))
        noise = np.exp2(
            max(distance + _STANDS_OUT, min(self.log2_size, self.log2_error) - _MOST_SPREAD)
            - self.action.exponent
        )
        telling = len(np.unique(parts[np.minimum(parts, errors) > noise]))
        return gain * (min(telling, _ENOUGH_ENTRIES) - freedom) >= _CONVINCING
