"""Following a user's choices of nodes, one by one, to the first that is wrong.

Products are compared in binary64. Wherever that does not clearly favour the user's choice, the
margin is computed again in MPFR and set against what the user's format could have decided.
"""

import cmath
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq

from mpinterp import Format, fast_leja
from mpinterp.toolkit import Gaps, exact, exact_all
from mpinterp.typing import Exact
from verification.inputs.points import Points, frame_of

# For each factor: two products, a subtraction and a multiplication each, and as much again.
PRODUCT_ROUNDOFFS = 8
_MANY = 2000  # Fast Leja points, above which the known sequence is tried before the O(n^2) walk
_ROUGHLY = 1e-3  # a point within this share of its gap, or this angle, stands for the exact one


class WrongChoice(NamedTuple):
    """The first wrong choice of a search, the point that was better, and by how much."""

    position: int
    better: Exact  # in the variable of the points that were walked
    margin: float | None  # by which the better point's product is larger; None if the choice was no candidate


class TieTolerance(NamedTuple):
    """What a search in `format` can decide, on points that are off by up to `blur`."""

    format: Format
    blur: float
    slack: float = 0  # a margin that is let pass in any case

    def margin(self, chosen: Exact, rival: Exact, earlier: Sequence[Exact]) -> float | None:
        """Return by how much the rival's product exceeds the chosen one's, if the search had to see that."""
        with gmpy2.context(precision=self.format.precision + 64):
            own, other = ([gmpy2.hypot((z - x).real, (z - x).imag) for x in earlier] for z in (chosen, rival))
            if min(other) <= 2 * self.blur:
                return None
            if not all(own):
                return math.inf
            least = math.prod((b - 2 * self.blur) / (a + 2 * self.blur) for a, b in zip(own, other)) - 1
            doubt = PRODUCT_ROUNDOFFS * len(earlier) * self.format.unit_roundoff + self.slack
            return float(math.prod(b / a for a, b in zip(own, other)) - 1) if least > doubt else None

    def threshold(self, k: int, noise: float) -> float:
        """Tell whether a rival is within the tolerance for a tie.

        A rival whose log-product leads by less, in binary64 with that `noise`, needs no closer look.
        """
        return PRODUCT_ROUNDOFFS / 2 * k * float(self.format.unit_roundoff) + math.log1p(self.slack) - noise


def first_misordered(
    points: Sequence[Exact], judge: TieTolerance, repeats: bool = False, conjugate_pairs: bool = False
) -> WrongChoice | None:
    """Return the first point that another, later one should have preceded. Any point may come first."""
    x = Points(points, frame_of(points))
    format = judge.format
    logs = np.zeros(len(points))
    group = 2 if conjugate_pairs else 1
    for k in range(1, len(points)):
        with np.errstate(divide="ignore"):
            logs[k:] += np.log(np.abs(x.minus(x, k - 1, slice(k, None))))
        if (
            conjugate_pairs
            and points[k - 1].imag
            and points[:k].count(points[k - 1]) > points[:k].count(points[k - 1].conjugate())
        ):
            if points[k] != points[k - 1].conjugate():
                return WrongChoice(k, points[k - 1].conjugate(), None)
        elif not (repeats and points[k] in points[max(0, k - group) : k]):
            if logs[k] == -np.inf and points[k] in points[:k]:
                return WrongChoice(k, points[k + int(logs[k:].argmax())], None)
            noise = (
                2.0**-52 * math.sqrt(k) * (4 + abs(logs[k])) * (1 if format.precision <= 53 else math.sqrt(k))
            )
            rivals = k + 1 + np.flatnonzero(logs[k + 1 :] > logs[k] + judge.threshold(k, noise))
            for j in rivals[np.argsort(-logs[rivals])][:4].tolist():
                if margin := judge.margin(points[k], points[j], points[:k]):
                    return WrongChoice(k, points[j], margin)
    return None


class ChoiceFollower(NamedTuple):
    """The exact points on [-2, 2] that the user's stand for, up to and including a wrong choice."""

    ideal: list[Exact]
    wrong: WrongChoice | None = None


def first_misdealt(points: Sequence[Exact], judge: TieTolerance, conjugate_pairs: bool) -> WrongChoice | None:
    """Do as `first_misordered` does, for copies that are dealt in rounds.

    A round may also repeat the first's order.
    """
    left = Counter(points)
    first_round = list(points[: len(left)])
    start = 0
    while left:
        dealt = list(points[start : start + len(left)])
        if len(set(dealt)) < len(dealt):
            k = next(k for k, x in enumerate(dealt) if x in dealt[:k])
            return WrongChoice(start + k, next(x for x in left if x not in dealt[:k]), None)
        is_as_first = start > 0 and dealt == [x for x in first_round if x in left]
        if not is_as_first and (wrong := first_misordered(dealt, judge, False, conjugate_pairs)):
            return wrong._replace(position=start + wrong.position)
        start += len(dealt)
        left -= Counter(dealt)
    return None


def walk_circle(unit: Sequence[Exact], prec: int) -> ChoiceFollower:
    """Follow the choices on the circle of radius 2, from any first point.

    After 2^m points these are roots of unity. The next is any midpoint between them, and the 2^m from
    there on are the same kind of sequence again. So point k is
    the point at k less its lowest bit 2^j, turned by an odd multiple of pi / 2^j.
    """
    start = cmath.phase(complex(unit[0]))
    quarter = round(2 * start / math.pi)
    with gmpy2.context(precision=prec):
        pi = gmpy2.const_pi()
        is_on_axis = abs(start - quarter * math.pi / 2) < _ROUGHLY
        angles = [quarter * pi / 2 if is_on_axis else gmpy2.atan2(unit[0].imag, unit[0].real)]
        for k in range(1, len(unit)):
            lowest = k & -k
            base = angles[k - lowest]
            steps = (cmath.phase(complex(unit[k])) - float(base)) * lowest / math.pi
            angles.append(base + (2 * math.floor(steps / 2) + 1) * pi / lowest)
        return ChoiceFollower([exact(gmpy2.rect(gmpy2.mpfr(2), angle)) for angle in angles])


def _opening(t: np.ndarray, options: list[float]) -> list[float]:
    """Return the first points, in whichever order the user took them."""
    taken: list[float] = []
    for value in t[: len(options)]:
        taken.append(
            min((option for option in options if option not in taken), key=lambda option: abs(option - value))
        )
    return taken


def _known_fast_leja(t: np.ndarray, tolerance: float) -> list[Exact] | None:
    """Return the exact points, if the user's are mpinterp's own but for the sides taken at ties.

    Wherever the points so far are symmetric, the sequence may go on as its own mirror image.
    """
    known = np.array(list(map(float, exact_all(fast_leja(len(t)), "node"))))
    known[:3] = _opening(t, [2.0, -2.0, 0.0])
    balanced = (np.flatnonzero(np.cumsum(known) == 0) + 1).tolist()
    for k in balanced:
        is_tie = 3 <= k < len(t) and np.array_equal(np.sort(known[:k]), np.sort(-known[:k]))
        if is_tie and abs(t[k] + known[k]) < abs(t[k] - known[k]):
            known[k:] *= -1
    return list(map(mpq, known.tolist())) if np.abs(t - known).max() <= tolerance else None


def walk_fast_leja(t: np.ndarray, tolerance: float, judge: TieTolerance) -> ChoiceFollower:
    """Follow a user's Fast Leja points.

    `t` are the user's points on [-2, 2]; each stands for a candidate within `tolerance`.
    """
    n = len(t)
    if n > _MANY and (known := _known_fast_leja(t, tolerance)):
        return ChoiceFollower(known)
    x, candidates, halves, products, scratch = np.zeros((5, n + 3))
    x[: min(n, 3)] = _opening(t, [2.0, -2.0, 0.0])
    candidates[:2] = (1, -1)
    halves[:2] = 1
    products[:2] = 3

    def ideal(count: int) -> list[Exact]:
        return list(map(mpq, x[:count].tolist()))

    for k in range(3, n):
        live = products[: k - 1]
        places = candidates[: k - 1]
        i = best = int(live.argmax())
        if not abs(places[i] - t[k]) <= min(tolerance, halves[i] / 4):
            distances = np.abs(places - t[k])
            near = np.flatnonzero(distances <= (tolerance if distances.min() else 0))
            if not len(near):
                return ChoiceFollower([*ideal(k), mpq(places[best])], WrongChoice(k, mpq(places[best]), None))
            i = near[live[near].argmax()]
        if i == best and judge.format.precision > 53:  # binary64 may have misjudged the runner-up
            top = live[i]
            live[i] = 0
            best = int(live.argmax())
            live[i] = top
        doubtful = best != i and math.log(live[best] / live[i]) > judge.threshold(k, k * 2.0**-52)
        if doubtful and (margin := judge.margin(mpq(places[i]), mpq(places[best]), ideal(k))):
            return ChoiceFollower([*ideal(k), mpq(places[best])], WrongChoice(k, mpq(places[best]), margin))
        x[k] = places[i]
        live *= np.abs(np.subtract(places, x[k], out=scratch[: k - 1]), out=scratch[: k - 1])
        halves[i] = halves[k - 1] = half = halves[i] / 2
        for slot, place in ((i, x[k] + half), (k - 1, x[k] - half)):
            candidates[slot] = place
            products[slot] = abs(np.subtract(place, x[: k + 1], out=scratch[: k + 1]).prod())
    return ChoiceFollower(ideal(n))


def _polished(guess: float, earlier: Sequence[Exact], format: Format) -> Exact:
    """Return the maximiser near the guess, to the format's precision, by Newton's method."""
    if format.precision <= 53:
        return mpq(guess)
    with gmpy2.context(precision=format.precision + 32):
        x = gmpy2.mpfr(guess)
        for _ in range((format.precision // 40).bit_length() + 1):
            inverses = [1 / (x - point) for point in earlier]
            x += gmpy2.fsum(inverses) / gmpy2.fsum([v * v for v in inverses])
        return exact(x)


def walk_leja(unit: Sequence[Exact], judge: TieTolerance, symmetric: bool = False) -> ChoiceFollower:
    """Follow a user's continuous Leja points.

    Each point stands for the maximiser in its gap, given the user's own earlier points.

    If `symmetric`, the centre and the ends come first, and then each point with its mirror image.
    """
    t = np.array([float(z) for z in unit])
    gaps = Gaps(len(unit) + 1)
    ideal = exact_all(_opening(t, [0.0, 2.0, -2.0] if symmetric else [2.0, -2.0]), "point")
    if symmetric:
        gaps.split(0.0)
    for k in range(len(ideal), len(t)):
        if symmetric and k % 2 == 0:
            ideal.append(-ideal[-1])
            gaps.split(-t[k - 1])
            continue
        place, height = max(map(gaps.summit, gaps.contenders()), key=lambda summit: summit[1])
        i = gaps.containing(t[k])
        own, own_height = gaps.summit(i) if i is not None else (math.inf, 0)
        if i is None or abs(own - t[k]) > _ROUGHLY * (gaps.right[i] - gaps.left[i]) + judge.blur:
            return ChoiceFollower([*ideal, mpq(place)], WrongChoice(k, mpq(place), None))
        # A table of few digits is blurred by its own errors.
        blurred = judge._replace(blur=max(judge.blur, 2.0**-52, abs(own - t[k])))
        if height > own_height and (margin := blurred.margin(mpq(own), mpq(place), unit[:k])):
            return ChoiceFollower([*ideal, mpq(place)], WrongChoice(k, mpq(place), margin))
        ideal.append(_polished(own, unit[:k], judge.format))
        gaps.add(i, t[k])
    return ChoiceFollower(ideal)
