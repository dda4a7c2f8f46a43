"""Seeded problems that are well posed, so that every correct code passes them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import cycle, pairwise

import numpy as np

import mpinterp as mi
from mpinterp import Format
from mpinterp.toolkit import at_precision, exact, exact_all, short_text
from mpinterp.typing import Exact
from verification.inputs.arrays import BINARY16

FAMILIES: dict[str, Callable[..., mi.Nodes]] = {
    "Fast Leja": mi.fast_leja,
    "Leja-ordered Chebyshev": mi.chebyshev,
}
# On an interval of length 4 the Newton basis stays near 1 in size. Other lengths suit only few nodes.
_INTERVALS = [(-2, 2), (0, 4), (-2, 2), (-7, -3), (-4, 0)]
_SHORT_INTERVALS = [(-2, 2), (-1, 1), (0, 1), (-2, 2), (1, 7), (0, 4), (-7, -3)]
_FEW_NODES = 9  # up to here every size is tried, with every kind of data
_APART = 32  # ulps that must lie between two rounded nodes
_ALL_DATA_NODES = 33  # up to this size every kind of data is tried, since a problem costs little
_THREE_DATA_NODES = 300  # up to this size three kinds are, and beyond it two
_MOST_CANCELLED = 0.6  # the share of the format's bits that a special problem may cost

# Each takes the nodes mapped to [-2, 2], and a random generator.
DATA: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "random": lambda t, rng: rng.normal(size=len(t)) * 4,
    "smooth": lambda t, rng: np.exp(rng.uniform(0.4, 1.2) * t),
    "rough": lambda t, rng: np.sqrt(np.abs(t - rng.uniform(-1, 1))) + (t > rng.uniform(-1, 1)),
    "tiny": lambda t, rng: np.cos(rng.uniform(1, 3) * t + 1),  # scaled to the format below
    "offset": lambda t, rng: 1000 + np.sin(rng.uniform(1, 2) * t),
    "wide-ranging": lambda t, rng: np.exp(rng.choice([-1, 1]) * rng.uniform(3, 4) * t),
    "slowly converging": lambda t, rng: 1 / (1 + rng.uniform(4, 25) * t * t),
}


@dataclass(frozen=True)
class InterpolationInput:
    """One call of a code. `data` are samples or coefficients. Up to `limit`, any ratio of error passes."""

    x: Sequence[Exact]
    data: Sequence[Exact]
    z: Sequence[Exact] | None
    title: str = ""
    limit: float | None = None

    def __len__(self) -> int:
        return len(self.x)

    @property
    def arguments(self) -> list[Sequence[Exact]]:
        return [self.x, self.data] if self.z is None else [self.x, self.data, self.z]

    def program_input(self, format: Format) -> str:
        """Return the counts, then a row for each node, then a row for each point."""
        rows: list[Sequence[Exact]] = [*zip(self.x, self.data), *((z,) for z in self.z or ())]
        counts = f"{len(self)}" if self.z is None else f"{len(self)} {len(self.z)}"
        lines = (" ".join(short_text(number, format.digits) for number in row) for row in rows)
        return "\n".join([counts, *lines, ""])


def sizes(max_nodes: int, rng: np.random.Generator) -> list[int]:
    """Return every small size, the neighbours of the powers of two, and a random odd size between those."""
    chosen = {*range(1, _FEW_NODES + 1), max_nodes - 1, max_nodes}
    for k in range(3, max_nodes.bit_length() + 1):
        chosen |= {2**k - 1, 2**k, 2**k + 1, int(rng.integers(2**k, 2 ** (k + 1))) | 1}
    return sorted(n for n in chosen if 1 <= n <= max_nodes)


@lru_cache(maxsize=8)
def rounded_nodes(family: str, n: int, interval: tuple[int, int], format: Format) -> list[Exact] | None:
    """Return the nodes of a family in a format, or None if the format cannot keep them well apart."""
    with at_precision(format.precision + 32, quiet=True):
        x = list(map(format.round, exact_all(FAMILIES[family](n, interval), "node")))
    least = _APART * format.ulp(max(map(abs, interval)))
    return x if all(b - a >= least for a, b in pairwise(sorted(x))) else None


def _filled(values: np.ndarray, format: Format, rng: np.random.Generator) -> list[Exact]:
    """Round binary64 numbers to the format. A wider one gets random last bits, so that it uses them all."""
    numbers = exact_all(values, "number")
    if format.precision > 53:
        noise = exact_all(rng.uniform(-1, 1, len(numbers)) * 2.0**-54, "number")
        numbers = [z + z * e / 3 for z, e in zip(numbers, noise)]
    return list(map(format.round, numbers))


def _points(x: Sequence[Exact], interval: tuple[int, int], format: Format, rng: np.random.Generator) -> list:
    """Return points between the nodes, at the ends, on nodes, and ever nearer to nodes."""
    points = _filled(rng.uniform(*interval, 17), format, rng) + exact_all(interval, "end")
    points += [x[0], x[len(x) // 2], x[-1]]
    centre = exact(sum(interval)) / 2
    for share in (0.25, 0.5, 0.75, 0.9):
        node = x[int(rng.integers(len(x)))]
        step = exact(2) ** -round(share * format.precision)
        points.append(format.round(node + step if node < centre else node - step))
    return points


def coefficients_of(x: Sequence[Exact], y: Sequence[Exact], format: Format) -> list[Exact]:
    with at_precision(format.precision + 16, quiet=True):
        true = exact_all(mi.interpolate(y, x, accuracy="absolute").coefficients, "coefficient")
    return list(map(format.round, true))


def _samples(kind: str, t: np.ndarray, format: Format, rng: np.random.Generator) -> list[Exact]:
    values = DATA[kind](t, rng)
    reach = min(format.emax or 1023, 1023)
    if kind == "tiny":
        values = values * 2.0 ** -max(0, (reach - 2 * format.precision) // 3)
    elif np.abs(values).max() > 2.0 ** (reach / 3):  # binary16 has little room
        values = values / np.abs(values).max()
    return _filled(values, format, rng)


def problems(format: Format, fewest: int, max_nodes: int, seed: int) -> Iterator[InterpolationInput]:
    """Yield the problems from the smallest to the largest."""
    rng = np.random.default_rng(seed)
    kinds = cycle(DATA)
    families = cycle(FAMILIES)
    intervals = cycle(_INTERVALS)
    short_intervals = cycle(_SHORT_INTERVALS[1:] + _SHORT_INTERVALS[:-1][::3])
    for n in sizes(max_nodes, rng):
        if n < fewest:
            continue
        count = len(DATA) if n <= _ALL_DATA_NODES else 3 if n <= _THREE_DATA_NODES or n == max_nodes else 2
        for _ in range(count):
            family = next(families)
            kind = next(kinds)
            interval = next(
                short_intervals if n <= _FEW_NODES and format.precision > BINARY16.precision else intervals
            )
            if rounded_nodes(family, n, interval, format) is None:
                interval = (-2, 2)
            if (x := rounded_nodes(family, n, interval, format)) is None:
                continue
            t = (np.array([float(node) for node in x]) - np.mean(interval)) * 4 / (interval[1] - interval[0])
            y = _samples(kind, t, format, rng)
            z = _points(x, interval, format, rng)
            title = f"{kind} data on {n} {family} node{'s' if n > 1 else ''} of {list(interval)}"
            yield InterpolationInput(x, y, z, title)


# Small problems for what a code may branch on: special values, scales, orders and counts.
#
# Some are badly posed for one correct method or another, so only a gross error fails here.

_GROSS = 2.0**8  # times what rounding the data can cost
_UNIT = np.array([1, 0, 0.5, 0.15625, 0.84375, 0.34375, 0.671875, 0.0625])  # in about Leja's order
_SYMMETRIC = np.array([2, -2, 0, 1, -1, 1.5, -1.5, 0.5, -0.5])
_STEPS = np.arange(6.0)

_NODES = {
    "nodes on [-4, 0]": -4 * _UNIT,
    "nodes on [-3, 0], from 0": 3 * _UNIT[:6] - 3,
    "nodes on [-40, 0]": -40 * _UNIT[:5],
    "rising whole numbers": _STEPS,
    "falling whole numbers": 3 - _STEPS,
    "equally spaced nodes": 0.75 * _STEPS - 2,
    "nearly equally spaced nodes": _STEPS[:5] - 2 + 2.0**-20 * np.array([0, 3, -2, 1, 4]),
    "rising nodes": 4 * np.sort(_UNIT[:6]) - 2,
    "falling nodes": 2 - 4 * np.sort(_UNIT[:6]),
    "nodes that start in the middle": _SYMMETRIC[[2, 3, 1, 0, 4]],
}
_SCALES = {  # for formats with the range of binary32 at least
    "nodes closer than 1e-8": 2.0**-27 * _UNIT[:3],
    "nodes closer than 1e-10": 2.0**-34 * (_UNIT[:3] - 0.25),
    "nodes a billion apart": 2.0**31 * (_UNIT[:3] - 0.25),
}
_DATA = {
    "zeros among the data": [3, 0, -2, 0, 0, 5, 1, 0, 4],
    "data that start and end with 0": [0, 0, 7, -1, 2, 6, -3, 1, 0],
    "data that are all 0": [0] * 9,
    "constant data": [2.5] * 9,
    "repeated data": [3, 3, -1, -1, 3, 2, 2, 2, -1],
    "even data": np.cos(_SYMMETRIC),
    "odd data": np.sin(_SYMMETRIC),
    "data that start on a line": [5, -3, 1, 3, -1, 7, 2, -6, 4],
    "negative data": -np.exp(_SYMMETRIC),
}
_MANY = (300, 4200)  # points: past a chunk of any usual size


def _input(
    title: str, format: Format, *parts: Sequence[float] | np.ndarray | None
) -> Iterator[InterpolationInput]:
    x, data, z = ([format.round(w) for w in exact_all([] if p is None else p, "number")] for p in parts)
    if len(set(x)) == len(x):
        offset = max(map(abs, x)) / (max(x) - min(x))  # a method that multiplies out z - x loses so much
        yield InterpolationInput(x, data, z or None, title, _GROSS * float(max(1, offset)))


def _between(x: np.ndarray) -> np.ndarray:
    return np.array([a + share * (b - a) for share in (0.375, 0.75) for a, b in pairwise(np.sort(x))])


def special_problems(format: Format, has_points: bool, seed: int) -> Iterator[InterpolationInput]:
    rng = np.random.default_rng(seed)
    nodes = dict(_NODES)
    if (format.emax or 127) >= 127:
        nodes |= _SCALES
    for bits in (18, 31):
        if bits < _MOST_CANCELLED * format.precision:
            nodes[f"nodes that agree to {bits * 3 // 10} digits"] = 2.0**bits + _UNIT[:3]
    for title, x in nodes.items():
        yield from _input(title, format, x, rng.normal(size=len(x)) * 4, _between(x) if has_points else None)
    z = _between(_SYMMETRIC) if has_points else None
    for title, data in _DATA.items():
        yield from _input(title, format, _SYMMETRIC, data, z)
    huge = 2.0 ** (min(format.emax or 1023, 1023) // 3)
    yield from _input("huge data", format, _SYMMETRIC, huge * rng.uniform(-1, 1, 9), z)
    x = 4 * _UNIT[:4] - 2
    points = {
        "a single point": [0.75],
        "as many points as nodes": rng.uniform(-2, 2, 4),
        "one point fewer than nodes": rng.uniform(-2, 2, 3),
        "repeated points": [0.5, -1, 0.5, 0.5, 0, 0, -1],
        "whole points": [1, 0, -1, 2, -2],
        "rising points": np.linspace(-2, 2, 11),
        "falling points": np.linspace(2, -2, 11),
        "the nodes as points": x,
        "points outside the nodes": [-3, 0.5, 2.5, 4],
    } | {f"{count} points": rng.uniform(-2, 2, count) for count in _MANY}
    if has_points:
        for title, z in points.items():
            yield from _input(title, format, x, rng.normal(size=4) * 4, z)
