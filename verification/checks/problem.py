"""The interpolation problem behind a check: the user's nodes and data, and the truth for them."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from mpmath import mp

import mpinterp as mi
from mpinterp import Format, InputError
from mpinterp.toolkit import exact_all, log2_modulus, short_text, to_mp
from verification.arrays import Array, Exact, log2s
from verification.points import Points, frame_of

REFERENCE_BITS = 24  # beyond the format: the reference's own error is then 10^-7 of a roundoff
SAMPLE_ROUNDOFFS = 4  # allowed for a code's own f, in its value and again in its argument


def label(f: Any) -> str:
    name = " ".join(str(getattr(f, "__name__", f)).split())[:60]
    return "the callable" if name in ("f", "<lambda>") else name


class Problem:
    """Sizes are log2, and `frame` is the variable in which the conditioning is computed."""

    def __init__(
        self, format: Format, nodes: Array, samples: Array | None, f: Any, derivatives: bool = False
    ) -> None:
        if (samples is None) == (f is None):
            raise InputError('give either samples= ("exact for these samples") or f= ("exact for f")')
        if samples is not None and len(samples) != len(nodes):
            raise InputError(f"the lengths differ: {len(nodes)} nodes, but {len(samples)} samples")
        self.format, self.nodes, self.samples, self.f, self.derivatives = (
            format,
            nodes,
            samples,
            f,
            derivatives,
        )
        self.x, self.n, self.frame = nodes.values, len(nodes), frame_of(nodes.values)
        self.roundoff, self.log_scale = -format.precision, log2_modulus(self.frame.scale)
        self.prec = format.precision + REFERENCE_BITS

    @property
    def question(self) -> str:
        if self.f is None:
            return "exact for these samples, on your nodes"
        return f"exact for f = {label(self.f)}, on your nodes, allowing for the rounding of its samples"

    @property
    def arrays(self) -> list[Array]:
        return [self.nodes] if self.samples is None else [self.nodes, self.samples]

    def prefix(self, count: int) -> "Problem":
        nodes, *samples = (array.prefix(count) for array in self.arrays)
        return Problem(self.format, nodes, samples[0] if samples else None, self.f, self.derivatives)

    def interpolant(
        self, accuracy: str = "absolute", nodes: Sequence[Exact] | None = None, interval: Any = None
    ) -> mi.Interpolant:
        source = self.f if self.samples is None else self.samples.values
        with mp.workprec(self.prec):
            return mi.interpolate(
                source, nodes or self.x, derivatives=self.derivatives, accuracy=accuracy, interval=interval
            )

    def sample(self, points: Sequence[Exact]) -> list[Exact]:
        with mp.workprec(self.prec):
            return exact_all(mi.sample(self.f, points), "sample")

    @cached_property
    def points(self) -> Points:
        return Points(self.x, self.frame)

    @cached_property
    def ranks(self) -> np.ndarray:
        """How often each node came before."""
        seen: Counter = Counter()
        ranks = []
        for x in self.x:
            ranks.append(seen[x])
            seen[x] += 1
        return np.array(ranks)

    @cached_property
    def y(self) -> list[Exact]:
        """The data: at a node's r-th repeat, f^(r) / r!."""
        repeats = np.flatnonzero(self.ranks).tolist()
        y = self.sample(self.x) if self.samples is None else list(self.samples.values)
        with mp.workprec(self.prec):
            counts = Counter(self.x[j] for j in repeats if self.samples is None)
            taylor = {x: mi.interpolate(self.f, [x] * (m + 1)).coefficients for x, m in counts.items()}
        for j in repeats:
            rank = int(self.ranks[j])
            y[j] = (
                exact_all(taylor[self.x[j]][rank:][:1], "datum")[0] if taylor else y[j] / math.factorial(rank)
            )
        return y

    @cached_property
    def sizes(self) -> np.ndarray:
        """The largest datum up to each index. Subnormal data count as the smallest normal number."""
        logs = np.maximum(
            log2s(self.y) + self.ranks * self.log_scale, log2_modulus(self.format.smallest_normal)
        )
        return np.maximum.accumulate(logs)

    @cached_property
    def sampling_error(self) -> float:
        """How far a code's own samples of f may be off: a few roundoffs of max|f| + max|x f'(x)|."""
        if self.f is None:
            return -math.inf
        chosen = [j for j in range(0, self.n, self.n // 2000 + 1) if not self.ranks[j]]
        step, sides = self.format.unit_roundoff * 256, []
        for factor in (1 - step, 1 + step):
            try:
                moved = self.sample([self.x[j] * factor for j in chosen])
            except InputError:  # f ends at a node
                continue
            sides.append(log2s([y - self.y[j] for y, j in zip(moved, chosen)]) - 8)
        # The smaller side ignores a jump at the node. It takes both sides to tell a jump.
        shift = float(np.minimum(*sides).max()) if len(sides) == 2 else -math.inf
        return math.log2(SAMPLE_ROUNDOFFS) + float(np.logaddexp2(self.roundoff + self.sizes[-1], shift))

    def sample_blur(self, node_blur: Sequence[Exact] | None) -> np.ndarray:
        """How far the code's samples may be from ours: by their print, or by that of its nodes."""
        if self.samples is not None:
            return self.samples.log_uncertainty()
        sides = []
        for sign in (-1, 1) if node_blur and not self.ranks.any() else ():
            moved = [x + sign * d for x, d in zip(self.x, node_blur or ())]
            if self.points.is_real and self.frame.is_real:  # f may end at the outer nodes
                moved = [z if self.frame.a <= z <= self.frame.b else 2 * x - z for x, z in zip(self.x, moved)]
            sides.append(log2s([a - b for a, b in zip(self.sample(moved), self.y)]))
        # A node that prints as the very place of a jump is taken to lie on it.
        return np.minimum(*sides) + 1 if sides else np.full(self.n, -np.inf)

    @property
    def node_roundoff(self) -> float:
        return self.nodes.roundoff(self.format)

    @cached_property
    def distinguishable(self) -> int:
        """How many nodes come before the first that its print blurs with an earlier one."""
        if not self.nodes.uncertainty:
            return self.n
        blur = np.exp2(self.nodes.log_uncertainty() - self.log_scale)
        for k in range(1, self.n):
            distances = np.abs(self.points.minus(self.points, k, slice(k)))
            if ((distances < 8 * (blur[:k] + blur[k])) & ((distances > 0) | (not self.derivatives))).any():
                return k
        return self.n

    def require_distinguishable(self) -> None:
        """Every value depends on every node."""
        if self.distinguishable < self.n:
            raise InputError(
                f"with {self.nodes.digits} digits, node {self.distinguishable} cannot be told from an "
                "earlier one, so no value can be checked; print the nodes with %a or %.17g"
            )

    def relative_sizes(self, logs: np.ndarray) -> np.ndarray:
        """Sizes given as log2, as plain multiples of the largest datum."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.nan_to_num(np.exp2(logs - self.sizes[-1]), nan=0.0, posinf=np.inf)

    def relative_numbers(self, values: Sequence[Exact]) -> np.ndarray:
        """Exact numbers as binary64 multiples of the largest datum."""
        unit = mp.mpf(2) ** self.sizes[-1] or 1
        numbers = np.array([complex(to_mp(z) / unit) for z in values])
        return numbers if numbers.imag.any() else numbers.real

    def unrepresentable_input(self) -> list[str]:
        """A cause: the code cannot have seen these very nodes."""
        for i, x in enumerate(self.x):
            if self.format.round(x) != x:
                return [
                    f"node {i}, {short_text(x)}, is no number of {self.format.name}; if your code rounds "
                    "its nodes, pass them as rounded"
                ]
        return []
