"""Leja ordering: binary64 rules out all but the near ties, and a referee settles those exactly."""

from __future__ import annotations

from collections.abc import Callable

from mpinterp.lazy import np
from mpinterp.nodes.running_products import RunningProducts
from mpinterp.running import long_job

CELLS_FROM = 110_000  # points; measured: below this, the cells' many small steps cost more than they save


def leja_indices(
    points: np.ndarray,
    first: int,
    referee: Callable[[list[int], list[int]], int],
    group: Callable[[int], list[int]] = lambda i: [i],
) -> tuple[int, ...]:
    """Return the indices of distinct points in Leja order.

    The points have a modulus of at most 2, and each part is within 2^-52 of the truth.
    `referee(contenders, chosen)` returns the index that wins. `group(i)` lists what is taken when i
    wins: i as often as its multiplicity, and any companions.
    """
    from mpinterp.nodes.cell_products import CellProducts, are_spread

    count = sum(group(i).count(i) for i in range(len(points)))
    use_cells = count == len(points) >= CELLS_FROM and are_spread(points)
    products = CellProducts(points) if use_cells else RunningProducts(points, count)
    winner = first
    chosen = list(group(winner))
    with long_job("ordering the nodes", count):
        while len(chosen) < count:
            products.take(group(winner))
            contenders = products.contenders()
            winner = referee(contenders, chosen) if len(contenders) > 1 else contenders[0]
            chosen += group(winner)
    return tuple(chosen)
