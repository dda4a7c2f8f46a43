"""The interpolation problem behind a check: the user's nodes and data, and the truth for them."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from gmpy2 import mpq

import mpinterp as mi
from mpinterp import Format, InputError
from mpinterp.toolkit import Segment, at_precision, exact, exact_all, log2_modulus
from mpinterp.typing import Exact
from verification.inputs.arrays import BINARY64, Array, log2s
from verification.inputs.points import Points, frame_of
from verification.interpolation import conditioning

REFERENCE_BITS = 16  # beyond the format: the reference's own error is then 10^-5 of a roundoff
_MOST_JUMPS = 12
SAMPLE_ROUNDOFFS = 4  # allowed for a code's own f, in its value and again in its argument
_TELLING_DIGITS = 12  # nodes that are equal in so many printed digits are meant as repeats
_APART = 8  # printed nodes are told apart if their distance is so many times their print error


def label(f: Any) -> str:
    name = " ".join(str(getattr(f, "__name__", f)).split())[:60]
    return "the callable" if name in ("f", "<lambda>") else name


def previous_copies(points: Sequence[Exact]) -> np.ndarray:
    """Return, for each point, the index of its last earlier copy, or -1."""
    previous = np.full(len(points), -1)
    latest: dict[Exact, int] = {}
    for j, point in enumerate(points):
        if point in latest:
            previous[j] = latest[point]
        latest[point] = j
    return previous


class NodeGeometry:
    """What depends on the nodes alone. `frame` is the variable in which their conditioning is computed."""

    def __init__(self, x: Sequence[Exact]) -> None:
        self.x = x
        self.frame = frame_of(x)

    @cached_property
    def points(self) -> Points:
        return Points(self.x, self.frame)

    @cached_property
    def previous(self) -> np.ndarray:
        return previous_copies(self.x)

    @cached_property
    def ranks(self) -> np.ndarray:
        """How often each node came before."""
        ranks = np.zeros(len(self.x), int)
        for j in np.flatnonzero(self.previous >= 0):
            ranks[j] = ranks[self.previous[j]] + 1
        return ranks

    @cached_property
    def log2_weight_sums(self) -> np.ndarray:
        """How far each coefficient moves, in the frame's variable, if every sample moves by 1."""
        return conditioning.weight_sums(self.points, self.ranks)

    @cached_property
    def is_well_ordered(self) -> bool:
        """Whether the nodes are distinct, and ordered about as well as Leja's rule would order them."""
        return not self.ranks.any() and conditioning.is_well_ordered(self.points, self.log2_weight_sums)


_shared_geometry = lru_cache(maxsize=2)(NodeGeometry)  # several functions or columns have the same nodes


class NodeSet:
    """A code's nodes in its format. `order` is that of the derivative whose values are in question."""

    def __init__(self, format: Format, nodes: Array, order: int = 0) -> None:
        self.order = order
        self.format = format
        self.nodes = nodes
        self.x = nodes.values
        self.n = len(nodes)
        self.geometry = _shared_geometry(tuple(self.x))
        self.frame = self.geometry.frame
        self.points = self.geometry.points
        self.previous = self.geometry.previous
        self.ranks = self.geometry.ranks
        self.log2_scale = log2_modulus(self.frame.scale)
        self.log2_roundoff = -format.precision
        self.prec = format.precision + REFERENCE_BITS

    @property
    def log2_weight_sums(self) -> np.ndarray:
        return self.geometry.log2_weight_sums

    @property
    def is_well_ordered(self) -> bool:
        return self.geometry.is_well_ordered

    def differentiated(self, p: Any) -> Callable[[Sequence[Exact]], Any]:
        return partial(p.derivative, order=self.order) if self.order else p

    def values(self, p: Callable[[Sequence[Exact]], Any], points: Sequence[Exact]) -> list[Exact]:
        """Return the true values of a polynomial."""
        with at_precision(self.prec, quiet=True):
            return exact_all(p(points), "value")


class Problem(NodeSet):
    """Nodes with their data: either `samples` or a function `f`."""

    def __init__(
        self,
        format: Format,
        nodes: Array,
        samples: Array | None,
        f: Any,
        derivatives: bool = False,
        order: int = 0,
    ) -> None:
        if samples is None and f is None:
            raise InputError('give samples= ("exact for these samples"), f= ("exact for f"), or both')
        if samples is not None and len(samples) != len(nodes):
            raise InputError(f"the lengths differ: {len(nodes)} nodes, but {len(samples)} samples")
        super().__init__(format, nodes, order)
        self.samples = samples
        self.f: Any = f if samples is None else None
        self.derivatives = derivatives and samples is not None

    @property
    def question(self) -> str:
        if self.f is None:
            return "the exact interpolant of your nodes and samples"
        return f"the exact interpolant of f = {label(self.f)} on your nodes, allowing for rounded samples"

    @property
    def arrays(self) -> list[Array]:
        return [self.nodes] if self.samples is None else [self.nodes, self.samples]

    def in_format(self, format: Format) -> "Problem":
        return Problem(format, self.nodes, self.samples, self.f, self.derivatives, self.order)

    def prefix(self, count: int) -> "Problem":
        nodes, *samples = (array.prefix(count) for array in self.arrays)
        return Problem(self.format, nodes, samples[0] if samples else None, self.f, self.derivatives)

    def interpolant(
        self, accuracy: str = "absolute", nodes: Sequence[Exact] | None = None, interval: Any = None
    ) -> mi.Interpolant:
        source = self.f if self.samples is None else self.samples.values
        with at_precision(self.prec, quiet=True):
            return mi.interpolate(
                source, nodes or self.x, derivatives=self.derivatives, accuracy=accuracy, interval=interval
            )

    @cached_property
    def depth(self) -> int:
        """The bits by which a coefficient's condition scale may lie below the largest sample."""
        with np.errstate(invalid="ignore"):
            below = (self.log2_sizes[-1] - self.log2_sizes if self.f is None else 0) - self.log2_weight_sums
        return int(below[np.isfinite(below)].max(initial=0))

    def coefficients(
        self, relative: bool = False, nodes: Sequence[Exact] | None = None, interval: Segment | None = None
    ) -> list[Exact]:
        """Return the true coefficients, accurate against their condition scales or, if `relative`, their own
        sizes.
        """
        p = self.interpolant("relative" if relative else "absolute", nodes, interval)
        with at_precision(self.prec + (0 if relative else self.depth), quiet=True):
            return exact_all(p.coefficients, "coefficient")

    def sample(self, points: Sequence[Exact]) -> list[Exact]:
        with at_precision(self.prec, quiet=True):
            return exact_all(mi.sample(self.f, points), "sample")

    @cached_property
    def y(self) -> list[Exact]:
        """The data: at a node's r-th repeat, f^(r) / r!."""
        repeats = np.flatnonzero(self.ranks).tolist()
        y = self.sample(self.x) if self.samples is None else list(self.samples.values)
        with at_precision(self.prec, quiet=True):
            counts = Counter(self.x[j] for j in repeats if self.samples is None)
            taylor = {x: mi.interpolate(self.f, [x] * (m + 1)).coefficients for x, m in counts.items()}
        for j in repeats:
            rank = int(self.ranks[j])
            y[j] = exact(taylor[self.x[j]][rank]) if taylor else y[j] / math.factorial(rank)
        return y

    @cached_property
    def log2_sizes(self) -> np.ndarray:
        """The largest datum up to each index. Subnormal data count as the smallest normal number."""
        logs = np.maximum(
            log2s(self.y) + self.ranks * self.log2_scale, log2_modulus(self.format.smallest_normal)
        )
        nonzero = np.flatnonzero([bool(datum) for datum in self.y])
        if len(nonzero):  # leading zeros would allow no error at all
            logs[0] = logs[nonzero[0]]
        return np.maximum.accumulate(logs)

    def moved_samples(self, shifts: dict[int, Exact]) -> Iterator[tuple[list[Exact], list[Exact]]]:
        """Yield these nodes moved so far to the left, and then to the right, each time with f there."""
        for sign in (-1, 1):
            moved = [self.x[j] + sign * shift for j, shift in shifts.items()]
            try:
                values = self.sample(moved)
            except InputError:  # f ends at the outer nodes, so those stay
                inside = (abs(t.real) <= 2 and self.n > 1 for t in self.frame.to_unit(moved))
                moved = [z if ok else self.x[j] for j, z, ok in zip(shifts, moved, inside)]
                values = self.sample(moved)
            yield moved, values

    def _changes_of_f(self, shifts: dict[int, Exact]) -> np.ndarray:
        """Return log2 of how far f moves with these nodes: a row for the left, and one for the right."""
        sides = (values for _, values in self.moved_samples(shifts))
        return np.array([log2s([y - self.y[j] for j, y in zip(shifts, values)]) for values in sides])

    def placed_at_jumps(self, misfit: Callable[["Problem"], float]) -> "Problem":
        """Return the problem with each node on the side of a jump that fits best.

        A node that prints as the very place of a jump of f may lie beside it; the least misfit tells.
        """
        blur = self.nodes.uncertainty
        best = self
        if self.f is None or not blur or self.ranks.any():
            return self
        changes = self._changes_of_f(dict(enumerate(blur)))
        least = None
        for side, j in np.argwhere(changes > changes.min(axis=0) + 3)[:_MOST_JUMPS].tolist():
            x = [*best.x[:j], self.x[j] + (2 * side - 1) * blur[j] / 2**20, *best.x[j + 1 :]]
            other = Problem(self.format, replace(self.nodes, values=x), None, self.f, order=self.order)
            least = misfit(self) if least is None else least
            if (score := misfit(other)) < least:
                best = other
                least = score
        return best

    @cached_property
    def log2_sampling_error(self) -> float:
        """How far a code's own samples of f may be off: a few roundoffs of max|f| + max|x f'(x)|."""
        if self.f is None:
            return -math.inf
        # The slope is probed at some thousand nodes, and at those nearest the ends, where it may be extreme.
        ascending = np.argsort(self.points.high.real).tolist()
        probes = {*ascending[:: self.n // 1000 + 1], *ascending[:20], *ascending[-20:]}
        chosen = [j for j in probes if not self.ranks[j]] or [0]
        step = self.format.unit_roundoff * 16  # far enough to stand out from the reference's own error
        # The smaller side ignores a jump at the node.
        shift = self._changes_of_f({j: self.x[j] * step for j in chosen}).min(axis=0).max() - 4
        return math.log2(SAMPLE_ROUNDOFFS) + float(
            np.logaddexp2(self.log2_roundoff + self.log2_sizes[-1], shift)
        )

    def log2_sample_print_error(self, node_blur: Sequence[Exact] | None) -> np.ndarray:
        """Return how far the code's samples may be from ours: by their print, or by that of its nodes."""
        if self.samples is not None:
            return self.samples.log2_uncertainty()
        if not node_blur or self.ranks.any():
            return np.full(self.n, -np.inf)
        return self._changes_of_f(dict(enumerate(node_blur))).min(axis=0) + 1

    @property
    def node_roundoff(self) -> float:
        return self.nodes.roundoff(self.format)

    @cached_property
    def distinguishable(self) -> int:
        """How many nodes come before the first that its print blurs with an earlier one."""
        if not self.nodes.uncertainty:
            return self.n
        blur = np.exp2(self.nodes.log2_uncertainty() - self.log2_scale)
        # Nodes that print alike may be meant as repeats; with 12 digits they can hardly be anything else.
        repeats = self.derivatives or (self.f is not None and (self.nodes.digits or 0) >= _TELLING_DIGITS)
        for k in range(1, self.n):
            distances = np.abs(self.points.minus(self.points, k, slice(k)))
            if ((distances < _APART * (blur[:k] + blur[k])) & ((distances > 0) | (not repeats))).any():
                return k
        return self.n

    def require_distinguishable(self) -> None:
        """Refuse nodes that their print runs together, since every value depends on every node."""
        if self.distinguishable < self.n:
            raise InputError(
                f"with {self.nodes.digits} digits, node {self.distinguishable} cannot be told from an "
                "earlier one, so no value can be checked; print the nodes with %a or %.17g"
            )

    def relative_sizes(self, logs: np.ndarray) -> np.ndarray:
        """Return sizes given as log2, as plain multiples of the largest datum."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.nan_to_num(np.exp2(logs - self.log2_sizes[-1]), nan=0.0, posinf=np.inf)

    def relative_numbers(self, values: Sequence[Exact]) -> np.ndarray:
        """Return exact numbers as binary64 multiples of the largest datum."""
        if not math.isfinite(self.log2_sizes[-1]):
            return np.zeros(len(values))
        whole = round(self.log2_sizes[-1])
        unit = mpq(2) ** -whole * mpq(2 ** (whole - self.log2_sizes[-1]))
        return BINARY64.array([z * unit for z in values])


def problem_of_function(format: Format, nodes: Array, f: Any) -> Problem:
    """Return the problem of f on these nodes. The checks of a code's samples and of its norms share it."""
    if not isinstance(f, str) or nodes.uncertainty:
        return Problem(format, nodes, None, f)
    return _shared_problem(format, tuple(nodes.values), f)


@lru_cache(maxsize=4)  # the paper has four functions
def _shared_problem(format: Format, x: tuple[Exact, ...], f: str) -> Problem:
    return Problem(format, Array(list(x)), None, f)
