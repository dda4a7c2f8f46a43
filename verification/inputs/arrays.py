"""A user's arrays as exact numbers, with their format and what their printing has blurred."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gmpy2 import mpfr
from mpmath import mp

from mpinterp import Column, Format, InputError, Nodes
from mpinterp.toolkit import (
    exact_all,
    implied_format,
    interpret,
    is_nonfinite,
    log2_modulus,
    segment_of,
    target_precision,
)
from mpinterp.typing import Exact

BINARY16 = Format.named("binary16")
BINARY64 = Format.named("binary64")
DOUBLE_DOUBLE = Format.named("double-double")
_SHORT_BY_CHANCE = 16  # bits that a full print of a column lacks less than once in 60,000 times


def log2s(values: Any) -> np.ndarray:
    """Return log2 of each modulus. All sizes are held like this, so that no scale of the data overflows."""
    return np.array([np.inf if is_nonfinite(z) else log2_modulus(z) for z in values], float)


def floats(numbers: Sequence[Exact]) -> np.ndarray:
    try:
        return np.array(list(map(float, numbers)))
    except (TypeError, OverflowError):
        return BINARY64.array(list(numbers))


def root_sum_of_squares(logs: np.ndarray) -> float:
    """Return log2 of the root of the sum of squares, of sizes that are given as log2."""
    return float(np.logaddexp2.reduce(2 * logs, initial=-np.inf)) / 2


def log2_norm(vector: Any) -> float:
    """Return log2 of the 2-norm of exact numbers, or of gmpy2's."""
    with suppress(OverflowError):
        sizes = np.abs(floats(vector))
        if 1e-140 < sizes.max(initial=0) < 1e140:
            return math.log2(np.linalg.norm(sizes))
    return root_sum_of_squares(log2s(exact_all(vector, "entry", finite=False)))


@dataclass(frozen=True)
class Array:
    """A user's numbers, exactly, and how far a short print may have moved each."""

    values: list[Exact]
    uncertainty: list[Exact] | None = None  # from printing with too few digits
    digits: int | None = None
    printer: str = ""  # the language that printed it, if that is evident
    is_format_guessed: bool = False

    def __len__(self) -> int:
        return len(self.values)

    def roundoff(self, format: Format) -> float:
        """Return the relative accuracy of the largest entries: the format's, or their print's."""
        return max(float(format.unit_roundoff), 10.0 ** (1 - self.digits) if self.digits else 0)

    def is_evidently_coarse(self, format: Format) -> bool:
        """Tell whether the print has lost digits, and is not merely short by chance.

        %.17g and the shortest text that reads back both drop trailing zeros. One number in ten can drop one
        more digit, so a few short numbers prove nothing. Their print error is allowed for all the same.
        """
        if not self.uncertainty or not self.digits or self.digits >= format.digits:
            return False
        doubts = {z: d for z, d in zip(self.values, self.uncertainty) if d and not is_nonfinite(z)}
        return sum(log2_modulus(2 * d / format.ulp(z)) for z, d in doubts.items()) > _SHORT_BY_CHANCE

    def prefix(self, count: int) -> "Array":
        return replace(
            self, values=self.values[:count], uncertainty=self.uncertainty and self.uncertainty[:count]
        )

    def entry(self, i: int) -> "Array":
        """Return one entry, as an array of its own."""
        if self.uncertainty and self.uncertainty[i]:
            return replace(self, values=[self.values[i]], uncertainty=[self.uncertainty[i]])
        return replace(self, values=[self.values[i]], uncertainty=None, digits=None)

    def log2_uncertainty(self, count: int | None = None) -> np.ndarray:
        """Return log2 of each entry's print error, cut or padded to `count` entries."""
        logs = np.full(len(self) if count is None else count, -np.inf)
        if self.uncertainty:
            logs[: len(self)] = log2s(self.uncertainty[: len(logs)])
        return logs


def is_pair(array: Any) -> bool:
    """Tell whether this is a double-double: a high and a low array."""
    return isinstance(array, tuple | list) and len(array) == 2 and all(np.ndim(part) == 1 for part in array)


def _format_of(array: Any) -> Format | None:
    if isinstance(array, Column):
        return array.format
    if is_pair(array):
        return DOUBLE_DOUBLE
    if hasattr(array, "__array__") and not isinstance(array, Nodes):
        dtype = np.asarray(array).dtype
        if dtype.kind in "fc" or dtype.name == "bfloat16":
            return Format.named(dtype)
    # In a list, one Python float (a first sample, say) does not make the rest binary64.
    formats = set()
    items = array.ravel() if isinstance(array, np.ndarray) else array
    if isinstance(items, list | tuple | Nodes | np.ndarray):
        for item in items[:64]:
            if isinstance(item, np.inexact | float | complex):
                formats.add(Format.named(type(item)))
            elif isinstance(item, mpfr | mp.mpf | mp.mpc):
                formats.add(Format.named(f"{getattr(item, 'precision', None) or target_precision()} bits"))
    return max(formats, key=lambda format: format.precision, default=None)


def _is_text(array: Any) -> bool:
    if isinstance(array, Column):
        return array.format is None
    return isinstance(array, list | tuple) and any(isinstance(item, str) for item in array[:1])


def _is_multiprecision(array: Any) -> bool:
    is_sequence = isinstance(array, list | tuple | Nodes) and len(array) > 0
    return is_sequence and isinstance(array[0], mpfr | mp.mpf | mp.mpc)


def _exact(array: Any, name: str, finite: bool) -> list[Exact]:
    if not is_pair(array):
        return exact_all(array, name, finite=finite)
    high, low = (exact_all(part, name, finite=finite) for part in array)
    if len(high) != len(low):
        raise InputError(f"the two arrays of the {name}s differ in length: {len(high)} and {len(low)}")
    return [h if is_nonfinite(h) else lo if is_nonfinite(lo) else h + lo for h, lo in zip(high, low)]


def format_of(results: Sequence[Any], inputs: Sequence[Any]) -> tuple[Format, bool]:
    """Return the format that a code's arrays show, and whether that is only a guess from a short print."""
    columns = [array for array in (*results, *inputs) if isinstance(array, Column)]
    if any(map(_is_text, results)):  # reference nodes in mp.dps digits say nothing of the code that printed
        inputs = [array for array in inputs if not _is_multiprecision(array)]
    stated = (found for found in map(_format_of, (*results, *inputs)) if found)
    if format := implied_format(columns) or next(stated, None):
        return format, False
    narrow = implied_format(columns, narrow=True)
    return narrow or BINARY64, narrow is not None


def read_arrays(
    format: Any, results: dict[str, Any], inputs: dict[str, Any]
) -> tuple[Format, dict[str, Array]]:
    """Return the format and each array, by the name of one of its entries. None stands for an absent array.

    `results` are under test and may hold NaN or infinity; `inputs` must be finite and not empty.
    """
    given = {name: array for name, array in (results | inputs).items() if array is not None}
    columns = {name: array for name, array in given.items() if isinstance(array, Column)}
    is_guessed = False
    if format is None:
        format, is_guessed = format_of(
            *([a for a in side.values() if a is not None] for side in (results, inputs))
        )
    format = Format.named(format)
    readings = dict(zip(columns, interpret(list(columns.values()), format)))
    arrays = {}
    for name, array in given.items():
        if isinstance(array, Array):  # it has been read already
            arrays[name] = array
            if name in inputs and any(map(is_nonfinite, array.values)):
                exact_all(array.values, name)  # this raises, and says where
            continue
        values = _exact(array, name, name in inputs)
        arrays[name] = (
            Array(*readings[name], array.printer, is_guessed) if name in readings else Array(values)
        )
        if name in inputs and name in readings:  # a decimal may overflow the format
            exact_all(arrays[name].values, name)
        if name in inputs and not arrays[name]:
            raise InputError(f"there are no {name}s; at least one is needed")
    return format, arrays


def stated_interval(nodes: Any, interval: Any) -> Any:
    """Return the interval that the user gave, or that the nodes carry; else None."""
    return segment_of(nodes) if interval is None and isinstance(nodes, Nodes) else interval
