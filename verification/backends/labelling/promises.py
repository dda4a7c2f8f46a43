"""The cases that a backend names without giving a result, as a run that fails or is cut short does."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

from mpinterp.toolkit import Section
from verification.backends import advice
from verification.backends.labelling.labels import count_in, is_blank
from verification.backends.labelling.parts import Part
from verification.backends.labelling.paths import NamePath
from verification.backends.labelling.vocabulary import Vocabulary
from verification.backends.ledger import Ledger

Case = tuple[str | None, str | None, int | None]  # the function, the family and n; None stands for any


def _cases(path: NamePath, sizes: Sequence[int | None]) -> list[Case]:
    function, family = (path[key] if isinstance(path[key], str) else None for key in ("function", "family"))
    return [(function, family, n) for n in sizes]


class Promises:
    """The cases that names have promised. Any numbers below a name keep its promise, even timings."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._open: dict[int, tuple[str, list[Case]]] = {}  # the file and the cases, by the name's step
        self._broken: list[tuple[str, list[Case]]] = []

    def add_sizes(self, file: str, path: NamePath, step: int) -> None:
        """Add the sizes that the name and the labels at `step` say, if they say any."""
        sizes = [path["n"]] if path.step_of("n") == step else []
        for labels in path.vectors:
            if labels.step == step and labels.key == "n":
                sizes += map(count_in, labels.series.cells)
        if sizes := [n for n in sizes if isinstance(n, int)]:
            self._open[step] = file, _cases(path, sizes)

    def add_empty_members(self, file: str, record: Section, path: NamePath) -> None:
        """Add the members of a record that are null or empty, if their names are those of cases."""
        if record.is_line or path["ignored"]:
            return
        names = [series.heading for series in record.series if not series.lines and is_blank(series)]
        if names and len(names) == len(record.series) - 1 and not record.series[0].heading:
            names = list(map(str, record.series[0].cells))  # numbered keys are read as a column
        names += [own.name for own in record.sections if not (own.is_line or own.series or own.sections)]
        for name in names:
            role, keys, _ = self.vocabulary.of_heading(name)
            n = int(name) if name.isdecimal() and len(name) < 9 else keys.get("n")
            if n or (role == "" and keys.keys() & {"function", "family"}):
                self._broken.append((file, _cases(path.with_keys(keys, 0), [n])))

    def keep(self, path: NamePath) -> None:
        """Record that numbers stand on this path."""
        for step in (path.step_of("n"), *(labels.step for labels in path.vectors)):
            self._open.pop(step, None)

    def report(self, parts: Sequence[Part], ledger: Ledger) -> None:
        """Tell the ledger of each case that has no result anywhere in the backend."""
        promises = [*self._open.values(), *self._broken]
        found: set[Case] = set()  # "*" stands for a key that a part does not say
        for part in parts if promises else ():
            function, family = part.keys.function, part.keys.family
            sizes = (None, part.keys.n or part.number, len(part))
            found.update(product((None, function or "*"), (None, family or "*"), sizes))
        for file, cases in promises:
            for function, family, n in cases:
                name = f"n={n}" if n else function or family or ""
                if found.isdisjoint(product((function, "*"), (family, "*"), (n,))):
                    if self.vocabulary.ignores(name):
                        ledger.ignored[name] = None
                    else:
                        ledger.omit(file, advice.for_missing_result(function, family, n, name))
