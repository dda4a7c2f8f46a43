"""Our names together with the user's: those that `--rename` gives, and those that `--ignore` lists."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

from mpinterp import InputError
from mpinterp.toolkit import role_of
from verification.backends.labelling import names
from verification.backends.labelling.names import Meaning

_LONGEST_NAME = 1000  # characters that are read
CHOICES = {
    "FUNCTION": "runge, heaviside, sawtooth, sqrt_abs, or a formula in x",
    "FAMILY": "fast-leja, chebyshev, chebyshev2 (the extrema), continuous-leja or equispaced",
    "HEADING": "x, y, coefficient, z, value, l1, l2, linf, n, degree, strips, function or family",
}


def _pattern(old: str) -> re.Pattern[str]:
    """Return what matches a user's name: any word that it is, in any case.

    One letter or a number is too common for that. It counts only alone, or as the n of "n10".
    """
    if len(old) > 1 and not old.isdecimal():
        return re.compile(rf"(?<![^\W_]){re.escape(old)}(?![^\W_])", re.IGNORECASE)
    before_a_size = rf"|(?<![A-Za-z]){old}(?=[ =_]*\d)" if old in ("n", "N") else ""
    return re.compile(rf"^{re.escape(old)}${before_a_size}")


class Vocabulary:
    """The meanings of names, once the user's words are replaced. Each name is read only once."""

    def __init__(self, rename: Mapping[str, str], ignore: Sequence[str]) -> None:
        self._replacements: list[tuple[re.Pattern[str], str, dict[str, Any]]] = []
        for old in sorted(rename, key=len, reverse=True):
            new = rename[old]
            if names.of_heading(new).role is not None and (
                role_of(new) or re.fullmatch(r"\w+(-[a-z]{2,})?", new)
            ):
                self._replacements.append((_pattern(old), f" {new} ", {}))
            elif formula := names.function_named(new):
                self._replacements.append((_pattern(old), " ", {"function": formula}))
            else:
                raise InputError(
                    f"{old!r} cannot be renamed to {new!r}. The new name must be a heading "
                    f"({CHOICES['HEADING']}), a node family ({CHOICES['FAMILY']}), or a function "
                    f"({CHOICES['FUNCTION']})"
                )
        self._patterns = list(ignore)
        self.of_heading = cache(self._of_heading)
        self.of_name = cache(self._of_name)
        self.named = cache(self._named)
        self.ignores = cache(self._ignores)

    def _renamed(self, text: str) -> tuple[str, dict[str, Any]]:
        """Return a name in our words, and the function if one of the user's words stands for a formula."""
        text = text.strip()[:_LONGEST_NAME]
        keys: dict[str, Any] = {}
        for pattern, new, said in self._replacements:
            if pattern.search(text):
                text = new.join(pattern.split(text)).strip()
                keys |= said
        return text, keys

    def _of_heading(self, text: str) -> Meaning:
        text, keys = self._renamed(text)
        meaning = names.of_heading(text)
        return meaning._replace(keys=meaning.keys | keys)

    def _of_name(self, text: str) -> Meaning:
        text, keys = self._renamed(text)
        meaning = names.of_name(text)
        return meaning._replace(keys=meaning.keys | keys)

    def _named(self, key: str, text: str) -> str | None:
        """Return the function or the family in a cell that should name one; None if it is not known."""
        text, keys = self._renamed(text)
        return names.family_named(text) if key == "family" else keys.get(key) or names.function_named(text)

    def _ignores(self, text: str) -> bool:
        """Tell whether the user ignores a name. The case of its letters counts only if it is one letter."""
        name = text.strip()
        return self.ignores_title(name) or any(
            fnmatchcase(name.lower(), pattern.lower()) for pattern in self._patterns if name and pattern[1:]
        )

    def ignores_title(self, text: str) -> bool:
        """Tell whether the user ignores this very text. Wildcards would match sentences by chance."""
        return text.strip() in self._patterns

    def is_heading(self, text: str) -> bool:
        """Tell whether a text is a heading that says a role, or that the user ignores."""
        return bool(self.of_heading(text).role) or self.ignores(text)
