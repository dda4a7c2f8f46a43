"""The companions of a result: the nodes, samples and points that belong to it, wherever they stand.

They also supply the keys that no name says: nodes show their number and their family, and samples their
function.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from mpinterp import InputError
from mpinterp.toolkit import Segment
from verification.backends.labelling.parts import Part
from verification.inputs.arrays import read_arrays
from verification.interpolation.grid_errors import NAMES
from verification.interpolation.node_tables import family_of
from verification.interpolation.problem import Problem
from verification.interpolation.samples import samples_against

PAPERS_FUNCTIONS = ("runge", "heaviside", "sawtooth", "sqrt_abs")
_IDENTIFYING = 64  # points at which a function is recognised from its samples


def beside(part: Part, role: str, length: int | None = None) -> Part | None:
    """Return an array of a role from the same table as a part."""
    table = () if part.role in NAMES else part.piece.parts
    return next((other for other in table if other.role == role and length in (None, len(other))), None)


def _only(scopes: Iterator[Iterator[Part]], key: str) -> Any:
    """Return a key of the arrays in the innermost scope that has any; None if they differ in it."""
    for parts in scopes:
        if (first := next(parts, None)) is not None:
            value = getattr(first.keys, key)
            return value if all(getattr(part.keys, key) == value for part in parts) else None
    return None


class Companions:
    """Some arrays of one backend, indexed so that those near a part are found without a search of all."""

    def __init__(self, arrays: Sequence[Part]) -> None:
        self._index: dict[tuple[Any, str], dict[int | None, list[Part]]] = {}
        for part in arrays:
            for scope in (part.piece, *part.scopes):
                self._index.setdefault((scope, part.role), {}).setdefault(part.keys.n, []).append(part)
        sequences = [part for part in arrays if part.role == "x" and part.keys.family == "fast-leja"]
        self._longest = max(sequences, key=len, default=None)

    def near(self, part: Part, role: str) -> Iterator[Iterator[Part]]:
        """Yield the arrays of a role that may be on a part's nodes, scope by scope from the inside out."""
        n, family = part.keys.n, part.keys.family
        for scope in (None if part.role in NAMES else part.piece, *reversed(part.scopes)):
            by_size = self._index.get((scope, role), {})
            others = (
                other for size in (by_size if n is None else (n, None)) for other in by_size.get(size, ())
            )
            yield (other for other in others if family is None or other.keys.family in (None, family))

    def find(self, part: Part, role: str, length: int | None = None) -> Part | None:
        """Return the nearest array of a role for a part's case. Points may be those of another function."""
        for others in self.near(part, role):
            of_another_function = None
            for other in others:
                if length in (None, len(other)) and (role != "x" or other.keys.family == part.keys.family):
                    if other.keys.function == part.keys.function:
                        return other
                    if role in ("x", "z"):
                        of_another_function = of_another_function or other
            if of_another_function:
                return of_another_function
        return None

    def nodes(self, part: Part) -> Part | None:
        """Return the nodes of a part's case. Fast Leja points may be the start of a longer sequence."""
        if part.keys.n is None:
            return None
        found = self.find(part, "x")
        if found is None and part.keys.family == "fast-leja" and self._longest:
            return self._longest if len(self._longest) > part.keys.n else None
        return found


def _counted_size(part: Part) -> int | None:
    """Return the number of the nodes, or else of the coefficients, in a part's table, if that is clear."""
    if part.role == "x":
        return len(part)
    for role in ("x", "coefficient"):
        if sizes := {len(other) for other in part.piece.parts if other.role == role}:
            is_as_long = len(part) in sizes and part.role in ("y", "coefficient")
            return len(part) if is_as_long else sizes.pop() if len(sizes) == 1 else None
    return None


def _add_sizes(arrays: Sequence[Part], norms: Sequence[Part]) -> None:
    """Count n from the nodes or the coefficients. Else take a number in a name, or the n of nodes nearby."""
    for part in arrays:
        if part.keys.n is None:
            part.keys = part.keys._replace(n=_counted_size(part))
    companions = Companions(arrays)
    for part in (*arrays, *norms):
        if part.keys.n is None and part.role != "z":  # a grid may serve every size
            part.keys = part.keys._replace(n=part.number or _only(companions.near(part, "x"), "n"))


def _add_families(arrays: Sequence[Part], norms: Sequence[Part], segment: Segment) -> None:
    """Recognise the family of nodes, and give it to the results near them.

    Nodes in another file that names their family do not speak for results that name none. The exception is a
    backend that shows only one family anywhere, and has no case twice.
    """
    nodes = [part for part in arrays if part.role == "x"]
    named = {part for part in nodes if part.keys.family}
    for part in set(nodes) - named:
        part.keys = part.keys._replace(family=family_of(part.array, part.format, segment))
    results = [part for part in (*arrays, *norms) if part.role not in ("x", "z")]
    nameless = [part for part in results if part.keys.family is None]
    families = {part.keys.family for part in nodes} | {
        part.keys.family for part in results if part.keys.family
    }
    repeats = Counter((part.keys, part.role, len(part), part.series.source) for part in nameless)
    has_one_family = bool(nodes) and len(families) == 1 and set(repeats.values()) == {1}
    companions = Companions(nodes)
    for part in nameless:
        scopes = (
            (x for x in scope if x not in named or x.series.source == part.series.source)
            for scope in companions.near(part, "x")
        )
        part.keys = part.keys._replace(
            family=nodes[0].keys.family if has_one_family else _only(scopes, "family")
        )


def are_samples_of(f: str, samples: Part, points: Part, most: int | None = None) -> bool:
    """Tell whether these are samples of f, at all the points or at the `most` first ones."""
    count = min(len(samples), most or len(samples))
    with suppress(InputError):  # the checks say what is wrong with unusable numbers
        first = {"x": points.array.prefix(count), "y": samples.array.prefix(count)}
        x, y = read_arrays(samples.format, {}, first)[1].values()
        return samples_against(Problem(samples.format, x, y, None), f).passed
    return False


def _function_of(samples: Part, companions: Companions) -> str | None:
    """Return the one function of the paper whose samples these are."""
    points = (
        beside(samples, "x", len(samples)) or beside(samples, "z", len(samples)) or companions.nodes(samples)
    )
    fitting = [f for f in PAPERS_FUNCTIONS if points and are_samples_of(f, samples, points, _IDENTIFYING)]
    return fitting[0] if len(fitting) == 1 else None


def _add_functions(arrays: Sequence[Part], norms: Sequence[Part]) -> None:
    """Recognise the function of nameless samples, and give it to the nameless results near them."""
    companions = Companions(arrays)
    samples = [part for part in arrays if part.role == "y" and part.keys.function is None]
    for part in samples:
        part.keys = part.keys._replace(function=_function_of(part, companions))
    companions = Companions(samples)
    for part in (*arrays, *norms):
        if part.keys.function is None and part.role not in ("x", "y", "z"):
            part.keys = part.keys._replace(function=_only(companions.near(part, "y"), "function"))


def complete_keys(arrays: Sequence[Part], norms: Sequence[Part], segment: Segment) -> None:
    """Fill in the keys that no name says, where the numbers show them."""
    _add_sizes(arrays, norms)
    _add_families(arrays, norms, segment)
    _add_functions(arrays, norms)
