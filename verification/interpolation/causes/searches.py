"""Why a greedy search for nodes, or a Leja ordering, takes a wrong point.

Each model runs the search with one fault, and follows the user's choices. It fits if every one of those is
the best under that fault, well past the first wrong one. So any rule for ties is allowed.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import Segment, is_nonfinite, log2_modulus
from mpinterp.typing import Exact
from verification.inputs.arrays import floats
from verification.reports.causes import Cause, Kind

_TIE = 1e-6  # the relative difference within which two products count as equal
_CONFIRMING = 8  # choices after the first wrong one that a model must predict
_FOLLOWED = 40  # such choices that are compared
_STUCK = 8  # last choices that must all be by position alone to show that the products tell nothing
_RANGE_SLACK = 60  # bits: a partial product may leave the range somewhat before the whole one

_NO_ABS = "a missing absolute value: {}. Compare the products of the distances |x - x[j]|"
_STALE = "a stale product: {}. After each choice, every product must hold the distance to each chosen point"
_SKIPPED = "a skipped candidate: {}. Let the search for the largest product see every candidate"
_UNDERFLOW = Cause(
    Kind.RANGE,
    "underflow or overflow: the products of the distances leave the format's range, and no longer tell the "
    "candidates apart. Search on [-2, 2], where they stay near 1, and map the points afterwards; "
    "or add logarithms",
)


class _Fault(NamedTuple):
    """How a search differs from the right one."""

    text: str
    signed: str = ""  # which factors keep their signs: those of an "update", of a "new" product, or of "both"
    sign: int = 1  # of such a factor, against candidate - point
    update: str = "multiply"  # or "none", "assign", "add" or "late"
    new: str = "whole"  # a new candidate's product may also lack the "newest" point or the "first"
    skipped: str = ""  # the candidate that is not looked at
    swaps_product: bool = True
    takes_smallest: bool = False


def _is_best(scores: np.ndarray, i: int) -> bool:
    return bool(scores[i] > -np.inf and scores[i] >= scores.max() - _TIE * abs(scores.max()))


def _updated(products: np.ndarray, factors: np.ndarray, fault: _Fault) -> np.ndarray:
    factors = fault.sign * factors if fault.signed in ("update", "both") else np.abs(factors)
    return {"none": products, "assign": factors, "add": products + factors}.get(
        fault.update, products * factors
    )


def _common_faults() -> Iterator[_Fault]:
    for sign in (1, -1):
        yield _Fault(_NO_ABS.format("the products keep their signs"), "both", sign)
    yield _Fault(
        _STALE.format("it is overwritten by the newest distance, not multiplied by it"), update="assign"
    )
    yield _Fault("the smallest product is taken, where Leja's rule takes the largest", takes_smallest=True)


def _fast_leja_faults() -> Iterator[_Fault]:
    yield from _common_faults()
    for sign in (1, -1):
        yield _Fault(_NO_ABS.format("the update by the newest point keeps its sign"), "update", sign)
        yield _Fault(_NO_ABS.format("a new candidate's product keeps its sign"), "new", sign)
    yield _Fault(_STALE.format("the older candidates' products are not updated"), update="none")
    yield _Fault(_STALE.format("a new candidate's product lacks the newest point"), new="newest")
    yield _Fault(_STALE.format("a new candidate's product lacks the first point"), new="first")
    for side in ("left", "right"):
        yield _Fault(_STALE.format(f"the new {side} candidate keeps the product of its parent"), new=side)
        yield _Fault(
            _SKIPPED.format(f"the newest one, {side} of the last point, is passed over"),
            skipped=f"new {side}",
        )
        yield _Fault(_SKIPPED.format(f"the {side}most one is passed over"), skipped=f"{side}most")
        yield _Fault(_SKIPPED.format(f"none is made in the gap {side} of a new point"), skipped=f"all {side}")


def _follows_fast_leja(t: np.ndarray, fault: _Fault, starts_right: bool) -> bool:
    """Tell whether a search on [-2, 2] with this fault can choose the points t, after the first three.

    If it `starts_right`, the first two candidates' products are given to it, and not computed.
    """

    def new_product(place: float, k: int) -> float:
        factors = place - t[int(fault.new == "first") : k + int(fault.new != "newest")]
        return float(np.prod(fault.sign * factors if fault.signed in ("new", "both") else np.abs(factors)))

    places, halves = np.array([-1.0, 1.0]), np.ones(2)
    products = np.array([3.0 if starts_right else new_product(place, 2) for place in places])
    dropped = {"all left": -2, "all right": -1}.get(fault.skipped)
    for k in range(3, len(t)):
        scores = -products if fault.takes_smallest else products.copy()
        unseen: dict[str, Any] = {
            "new left": -2,
            "new right": -1,
            "leftmost": places.argmin(),
            "rightmost": places.argmax(),
        }
        if fault.skipped in unseen:
            scores[unseen[fault.skipped]] = -np.inf
        i = int(np.abs(places - t[k]).argmin())
        if not (abs(places[i] - t[k]) <= halves[i] / 8 and _is_best(scores, i)):
            return False
        half = halves[i] / 2
        children = np.array([places[i] - half, places[i] + half])
        of_children = [new_product(place, k) for place in children]
        if fault.new in ("left", "right"):
            of_children[fault.new == "right"] = products[i]
        products = np.r_[np.delete(_updated(products, places - t[k], fault), i), of_children]
        places, halves = np.r_[np.delete(places, i), children], np.r_[np.delete(halves, i), half, half]
        if dropped is not None:
            places, halves, products = (np.delete(array, dropped) for array in (places, halves, products))
    return True


def _one_cause(fitting: Sequence[_Fault]) -> Cause | None:
    """Name the fault that fits, or two that give the very same choices."""
    sorts = {fault.text.partition(":")[0]: fault.text for fault in reversed(fitting)}
    texts = list(sorts.values())[::-1]
    if len(texts) == 2:
        return Cause(Kind.SLIP, f"either {texts[0]}. Or, as likely, {texts[1]}")
    return Cause(Kind.SLIP, texts[0]) if len(texts) == 1 else None


def of_fast_leja(x: Sequence[Exact], segment: Segment, format: Format, first_wrong: int) -> Cause | None:
    """Find the fault of a Fast Leja search whose first wrong choice has this index."""
    if first_wrong < 3 or any(map(is_nonfinite, x)):
        return None
    t = floats(segment.to_unit(x)).real
    with np.errstate(all="ignore"):
        log2_product = np.log2(np.abs(t[first_wrong] - t[:first_wrong]) + 2.0**-60).sum()
        log2_product += first_wrong * log2_modulus(segment.scale)
        if format.emax and abs(log2_product) > max(format.emax - _RANGE_SLACK, format.emax * 7 / 8):
            return _UNDERFLOW
        if len(t) > first_wrong + _CONFIRMING:
            t = t[: first_wrong + _FOLLOWED]
            faults = _fast_leja_faults()
            return _one_cause(
                [f for f in faults if _follows_fast_leja(t, f, True) or _follows_fast_leja(t, f, False)]
            )
    return None


def _ordering_faults() -> Iterator[_Fault]:
    yield from _common_faults()
    yield _Fault(_STALE.format("each choice is made before the newest point is multiplied in"), update="late")
    yield _Fault(_STALE.format("it holds only the distance to the first point"), update="none")
    yield _Fault(_STALE.format("it starts from |x|, which served to choose the first point"), new="first")
    yield _Fault(
        "the distances are added. Leja's rule multiplies them, or adds their logarithms", update="add"
    )
    for which in ("first", "last"):
        yield _Fault(_SKIPPED.format(f"the {which} of the remaining points is passed over"), skipped=which)
    text = "a product is not swapped with its point: the points change places, and their products stay behind"
    yield _Fault(f"{text}. Swap both", swaps_product=False)


def _moved_forward(array: np.ndarray, k: int, i: int, by_swap: bool) -> None:
    """Bring entry i to the place k, by a swap or by shifting the entries between."""
    places = [k, i] if by_swap else list(range(k, i + 1))
    array[places] = np.roll(array[places], 1)


def _follows_order(points: np.ndarray, chosen: np.ndarray, fault: _Fault, by_swap: bool) -> bool:
    """Tell whether an ordering of the points with this fault can choose these ones."""
    x = points.copy()
    products = np.abs(x) if fault.new == "first" else np.zeros(len(x)) + (fault.update != "add")
    for k, point in enumerate(chosen):
        i = k + int(np.abs(x[k:] - point).argmin())
        scores = -products[k:] if fault.takes_smallest else products[k:].copy()
        if fault.skipped and len(scores) > 1:
            scores[0 if fault.skipped == "first" else -1] = -np.inf
        if k and not _is_best(scores, i - k):
            return False
        _moved_forward(x, k, i, by_swap)
        if fault.swaps_product:
            _moved_forward(products, k, i, by_swap)
        if k or fault.update != "late":
            newest = x[k - 1] if fault.update == "late" else x[k]
            rule = fault._replace(update="multiply") if fault.update == "none" and not k else fault
            products[k + 1 :] = _updated(products[k + 1 :], x[k + 1 :] - newest, rule)
    return True


def _is_stuck(points: np.ndarray, chosen: np.ndarray, by_swap: bool) -> bool:
    """Tell whether the last choices always take the first remaining point, or always the last."""
    x = points.copy()
    ends = []
    for k, point in enumerate(chosen[:-1]):
        i = k + int(np.abs(x[k:] - point).argmin())
        ends.append("first" if i == k else "last" if i == len(x) - 1 else "")
        _moved_forward(x, k, i, by_swap)
    return len(set(ends[-_STUCK:])) == 1 and bool(ends[-1])


def of_ordering(inputs: Sequence[Sequence[Exact]], result: Sequence[Exact], first_wrong: int) -> Cause | None:
    """Find the fault of a Leja ordering, which was given the real points in one of these orders."""
    if len(result) <= first_wrong + _CONFIRMING or any(is_nonfinite(z) or z.imag for z in result):
        return None
    chosen = floats(result)
    scale = 2.0 ** -math.frexp(np.ptp(chosen) / 4)[1]  # a power of two keeps the models' products in range
    cases = list(product((floats(points) * scale for points in inputs), (True, False)))
    chosen *= scale
    with np.errstate(all="ignore"):
        followed = chosen[: first_wrong + _FOLLOWED]
        fitting = [
            fault
            for fault in _ordering_faults()
            if any(_follows_order(points, followed, fault, by_swap) for points, by_swap in cases)
        ]
        if (
            not fitting
            and first_wrong >= _STUCK
            and any(_is_stuck(p, chosen, by_swap) for p, by_swap in cases)
        ):
            return _UNDERFLOW
    return _one_cause(fitting)
