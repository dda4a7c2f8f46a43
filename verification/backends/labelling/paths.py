"""The path of a series: all that the names above it say. The nearest name that says a key wins."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from mpinterp.toolkit import Series
from verification.backends.labelling.names import Meaning

_REMEMBERED_WORDS = 12
_LASTING_KEYS = ("function", "family", "format", "backend")
_KEYS_OF_A_SIZE = ("other n", "points", "strips", "number")  # they hold only as long as n does


class Said(NamedTuple):
    """The value of a key. `step` counts the sections of a backend, so the nearest name has the largest."""

    value: Any
    step: int
    heading: str = ""  # that of the series which says it, if one does


class UnusableKey(NamedTuple):
    """The value of a key whose cell cannot be used. A bad cell `is_error`, and an unknown name is not."""

    message: str
    is_error: bool = False


class Labels(NamedTuple):
    """A series whose cells say what other numbers are, such as the column of functions.

    `key` is what each cell says. "name" stands for any key, and "quantity" for the heading of the numbers
    beside it, as in a long table. `scope` has the keys in its own heading: "n_cheb" is for Chebyshev nodes.
    """

    series: Series
    key: str
    scope: dict[str, Any]
    step: int


@dataclass(frozen=True)
class NamePath:
    """What the folders, the file, the sections and the labels above a series say."""

    said: dict[str, Said] = field(default_factory=dict)  # the keys, and the "role"
    vectors: tuple[Labels, ...] = ()  # each applies, entry by entry, to the series that are as long
    unknown: tuple[Said, ...] = ()  # the last words that say nothing; one may be the user's own name
    scopes: tuple[Any, ...] = ()  # the folders, the file and the sections, from the outside in

    def __getitem__(self, key: str) -> Any:
        return self.said[key].value if key in self.said else None

    def step_of(self, key: str) -> int:
        return self.said[key].step if key in self.said else -1

    def with_keys(self, keys: dict[str, Any], step: int, heading: str = "") -> NamePath:
        said = self.said | {key: Said(value, step, heading) for key, value in keys.items()}
        return NamePath(said, self.vectors, self.unknown, self.scopes)

    def with_name(self, meaning: Meaning, step: int) -> NamePath:
        """Return the path with one more name. One that says nothing may be that of another quantity."""
        keys = meaning.keys
        if meaning.role or (meaning.unknown and not keys.keys() - {"number"}):
            keys = keys | {"role": meaning.role}
        unknown = (*self.unknown, *(Said(word, step) for word in meaning.unknown))
        return replace(self.with_keys(keys, step), unknown=unknown[-_REMEMBERED_WORDS:])

    def with_vector(self, labels: Labels) -> NamePath:
        """Return the path with labels that replace any of the same sort from further out."""
        kept = (
            v for v in self.vectors if v.step == labels.step or (v.key, v.scope) != (labels.key, labels.scope)
        )
        return replace(self, vectors=(*kept, labels))

    def after_results(self, before: NamePath, step: int, last_result: int) -> NamePath:
        """Forget what belonged to the last results of a text, now that the line at `step` follows them.

        Titles make an outline, so a key that the line says again closes all that was said since the key was
        last said. The function and the family stay, since a title may give only the one that changes. A title
        of timings, or one that is ignored, reaches no further than its first results.
        """
        start_of_text = self.scopes[-1]
        restated = (before.step_of(key) for key in ("function", "family", "n") if self.step_of(key) == step)
        since = min((earlier for earlier in restated if earlier > start_of_text), default=step)

        def is_closed(key: str, said: Said) -> bool:
            if key == "ignored" or said.value == "timing":
                return start_of_text < said.step <= last_result
            first = since if key in _KEYS_OF_A_SIZE else since + 1
            return key not in _LASTING_KEYS and first <= said.step <= last_result

        return replace(
            self,
            said={key: said for key, said in self.said.items() if not is_closed(key, said)},
            unknown=tuple(word for word in self.unknown if not since <= word.step <= last_result),
        )
