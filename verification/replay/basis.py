"""The nodes of a replay, with what the algorithms need to know about them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Basis:
    """The Newton basis w_k = prod_{i<k} shrink_i (x - x_i).

    A user's code has no `shrink`. Powers of two there change no rounding, and keep a replay from
    overflowing or underflowing. `previous` holds the index of each node's last earlier copy, or -1.
    """

    x: np.ndarray
    previous: np.ndarray
    shrink: np.ndarray | None = None
    order: int = 0  # of the derivative that an evaluation gives

    def __len__(self) -> int:
        return len(self.x)

    def prefix(self, count: int) -> Basis:
        return (
            self
            if count >= len(self.x) == len(self.previous)
            else replace(self, x=self.x[:count], previous=self.previous[:count])
        )

    @cached_property
    def repeats(self) -> list[np.ndarray]:
        """The indices of all first repeats, then those of all second repeats, and so on."""
        layers = []
        layer = np.flatnonzero(self.previous < 0)
        while len(layer := np.flatnonzero(np.isin(self.previous, layer))):
            layers.append(layer)
        return layers

    def shrunk(self, values: np.ndarray, k: int) -> np.ndarray:
        """`values`, times the factor that goes with node k."""
        if self.shrink is None or self.shrink[k] == 1:
            return values
        return values * self.shrink[k]

    def grown(self, values: np.ndarray, k: int) -> np.ndarray:
        """`values`, divided by the factor that goes with node k."""
        if self.shrink is None or self.shrink[k] == 1:
            return values
        return values / self.shrink[k]
