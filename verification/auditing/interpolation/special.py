"""Small problems for what a code may branch on: special values, scales, orders and counts.

Some are badly posed for one correct method or another, so only a gross error fails here.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import exact_all
from verification.auditing.interpolation.battery import InterpolationInput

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


def problems(format: Format, has_points: bool, seed: int) -> Iterator[InterpolationInput]:
    rng = np.random.default_rng(seed)
    nodes = dict(_NODES)
    if (format.emax or 127) >= 127:
        nodes |= _SCALES
    for bits in (18, 31):
        if bits < 0.6 * format.precision:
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
    for title, z in points.items() if has_points else ():
        yield from _input(title, format, x, rng.normal(size=4) * 4, z)
