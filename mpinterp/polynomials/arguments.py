"""The samples as a user passes them: in one column or in several, and perhaps where SciPy has the nodes."""

import functools
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, TypeVar, cast

from mpmath import mp

from mpinterp.exceptions import InputError
from mpinterp.functions.dispatch import is_function
from mpinterp.limits import require_memory
from mpinterp.nodes.sequence import Nodes
from mpinterp.numbers.columns import columns_of
from mpinterp.numbers.convert import exact_all, is_sequence
from mpinterp.numbers.notices import warn
from mpinterp.numbers.rationals import Exact, any_complex

Decorated = TypeVar("Decorated", bound=Callable[..., Any])

ORDER = "unlike SciPy, the order is interpolate(samples, nodes)"
_FEWEST_ORDERED = 8  # fewer numbers are in Leja order by chance
_FEWEST_SORTED = 6  # and fewer than these are sorted by chance
_MOST = 64  # so many are enough to tell
_CLOSE = 1e-6


_BYTES_PER_COLUMN = 3000  # its own solver
_BYTES_PER_SAMPLE = 500  # the exact sample, and a coefficient as a ball and as a result


def sample_columns(f: Any, n: int) -> list[list[Exact]] | None:
    """Return one or more columns for n nodes; None for a function."""
    if is_function(f):
        return None
    columns = columns_of(f, "the samples", n) or [f]
    if len(columns) == 1:
        return [exact_all(columns[0], "sample")]
    if len(columns[0]) != n:
        hint = "; transpose them" if len(columns) == n else ""
        raise InputError(f"the lengths differ: {n} nodes, but {len(columns[0])} rows of samples{hint}")
    needed = len(columns) * (_BYTES_PER_COLUMN + n * (_BYTES_PER_SAMPLE + mp.prec // 2))
    require_memory(needed, f"interpolating {len(columns):,} columns", "take fewer columns at a time")
    return [exact_all(column, f"in column {j}, sample") for j, column in enumerate(columns)]


def added_rows(values: Any, count: int, m: int) -> list[list[Exact]]:
    """Return the m columns of `count` more rows. A single row may be flat."""
    if count == 1 and is_sequence(values) and not columns_of(values, "the values", 1):
        values = [exact_all(values, "value")]
    block = sample_columns(values, count) or []
    if len(block) != m:
        raise InputError(f"the shapes do not fit: the values need {count} rows of {m} columns")
    return block


def _is_sorted(numbers: Sequence[Exact]) -> bool:
    return not any_complex(numbers) and (
        all(a < b for a, b in pairwise(numbers)) or all(a > b for a, b in pairwise(numbers))
    )


def _has_a_pattern(numbers: Sequence[Exact], fewest_ordered: int) -> bool:
    """Tell whether the numbers are in Leja order, or sorted with symmetric gaps, as most families are."""
    if any_complex(numbers) or len(set(numbers)) < len(numbers):
        return False
    low = min(numbers)
    width = max(numbers) - low
    head, tail = ([float((x - low) / width) for x in part] for part in (numbers[:_MOST], numbers[-_MOST:]))
    if _is_sorted(numbers):
        return all(abs(a + b - 1) < _CLOSE for a, b in zip(head, reversed(tail)))
    products = [1.0] * len(head)
    for k, chosen in enumerate(head[: 2 * _FEWEST_ORDERED]):
        if k and 4 * products[k] <= max(products):  # Fast Leja points come within this factor of the best
            return False
        products = [p * abs(x - chosen) for p, x in zip(products, head)]
    return len(numbers) >= fewest_ordered


def warn_if_swapped(source: object, samples: Sequence[Exact], nodes: object, points: Sequence[Exact]) -> None:
    """Warn if the samples look like nodes, and the nodes do not.

    `source` and `nodes` are the arguments as passed; `samples` and `points` are their numbers.
    """
    if isinstance(nodes, Nodes) or len(samples) < 2 or len(samples) != len(points):
        return
    if isinstance(source, Nodes):
        is_swapped = list(samples) != list(points)
    elif _has_a_pattern(samples, _FEWEST_ORDERED):
        is_swapped = len(samples) > 2 and not _has_a_pattern(points, _FEWEST_ORDERED)
    else:
        is_swapped = len(samples) >= _FEWEST_SORTED and _is_sorted(samples)
        is_swapped = is_swapped and not (_is_sorted(points) or _has_a_pattern(points, 0))
    if is_swapped:
        warn(f"the first argument looks like nodes; {ORDER}. If that is what you meant, write nodes=")


def trusting_named_nodes(interpolate: Decorated) -> Decorated:
    """Let `nodes=` be passed by name.

    What is passed as `nodes=` becomes `Nodes`, which are never taken for samples.
    """

    @functools.wraps(interpolate)
    def call(*args: Any, **kwargs: Any) -> Any:
        if "nodes" in kwargs and not is_function(kwargs["nodes"]):
            kwargs["nodes"] = Nodes(kwargs["nodes"])
        return interpolate(*args, **kwargs)

    return cast(Decorated, call)
