"""From what the user names to the checks that it needs, with an account of all that is left out."""

from __future__ import annotations

import gc
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from mpinterp import Format, InputError
from mpinterp.toolkit import Section, Segment, read_series
from mpinterp.typing import FormatLike, Interval
from verification.backends import advice
from verification.backends.folders import files_in, is_document, printable, without_results
from verification.backends.labelling.labeller import MOST_NORM_ROWS, Conventions, Labeller
from verification.backends.labelling.parts import Part, Strips
from verification.backends.labelling.vocabulary import CHOICES, Vocabulary
from verification.backends.ledger import Ledger, Omission, summarised
from verification.backends.planning.planner import NodeGroup, Planner
from verification.interpolation.grid_errors import NAMES

_MOST_REASONS = 30
_LARGE_FILE = 2**21  # bytes
_START_OF_FILE = 2**16


class Plan(NamedTuple):
    """The checks to run, and what will not be checked."""

    groups: list[NodeGroup]
    omissions: list[Omission]
    ignored: list[str]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the search for cyclic garbage. Reading keeps what it makes, and each search visits all of it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Reading:
    """The user's options, which say how to read any backend. They are those of `check_backend`."""

    def __init__(
        self,
        format: FormatLike | None = None,
        function: str | None = None,
        nodes: str | None = None,
        interval: Interval = (-2, 2),
        columns: str | Sequence[str] | None = None,
        rename: Mapping[str, str] | None = None,
        ignore: str | Sequence[str] = (),
        strips: int | str = "2n",
        raw: str | None = None,
        byte_order: str = "little",
    ) -> None:
        if not isinstance(rename or {}, Mapping):
            raise InputError('rename must be a dict from your names to ours, such as {"Einf": "linf"}')
        old, new = (_texts(list(names), "rename") for names in (rename or {}, (rename or {}).values()))
        ignored = _texts([ignore] if isinstance(ignore, str) else ignore, "ignore")
        self.vocabulary = Vocabulary(dict(zip(old, new)), ignored)
        self.conventions = Conventions(
            self.vocabulary, _columns(columns), Segment.of(interval), Strips.of(strips)
        )
        self.format = None if format is None else Format.named(format)
        self.raw: dict[str, Any] = {
            "raw": None if raw is None else _texts([raw], "raw")[0],
            "byte_order": byte_order,
        }
        given = {"function": function, "family": nodes}
        self.defaults = {key: self._named(key, name) for key, name in given.items() if name is not None}

    def _named(self, key: str, name: Any) -> str:
        found = self.vocabulary.named(key, name) if isinstance(name, str) else None
        if found is None:
            shown = repr(name) if isinstance(name, str) else f"of the type {type(name).__name__}"
            what = "function" if key == "function" else "node family"
            raise InputError(
                f"the {what} {shown} is not known. Give one of these strings: {CHOICES[key.upper()]}"
            )
        return found

    @_collector_paused()
    def plan(self, backends: Sequence[Any]) -> Plan:
        """Read the backends. One that holds nothing to check is an `InputError`."""
        if not backends:
            raise InputError("there is no backend to check; give a folder or a table")
        plan = Plan([], [], [])
        for name, backend in zip(_names(backends), backends):
            ledger = Ledger()
            parts = self._parts(backend, name, ledger)
            groups = [
                group
                for title, own in _by_code(name, parts).items()
                for group in Planner(title, own, self.format, self.conventions, ledger).plan()
            ]
            omissions = ledger.omissions()
            if not groups:
                reasons = summarised([o for o in omissions if not o.is_harmless] or omissions, _MOST_REASONS)
                lines = [f"{name} holds nothing that can be checked", *reasons, *advice.choices(reasons)]
                raise InputError("\n  ".join(lines))
            prefix = f"{name}: " if len(backends) > 1 else ""
            plan.groups.extend(groups)
            plan.omissions.extend(
                o if o.file == name else o._replace(file=prefix + o.file) for o in omissions
            )
            plan.ignored.extend(ledger.ignored)
        return plan

    def _parts(self, backend: Any, name: str, ledger: Ledger) -> list[Part]:
        labeller = Labeller(self.conventions, ledger)
        if not isinstance(backend, str | os.PathLike):
            if not isinstance(backend, Mapping | list | tuple) and not hasattr(backend, "ndim"):
                raise InputError(f"{name} must be a path, a DataFrame, or lists and dicts of numbers")
            labeller.add_file(read_series(backend, name, self.vocabulary.is_heading), [""], self.defaults)
            return labeller.finished()
        # The folder that the user names may say keys, as runge_leja_n10/ does, if that is all it says.
        of_root = self.vocabulary.of_name(
            printable(Path(backend).resolve().name) if os.path.isdir(backend) else ""
        )
        defaults = ({} if of_root.unknown else of_root.keys) | self.defaults
        for path, source in self._files(backend, ledger):
            self._add_file(path, source, labeller, defaults)
        return labeller.finished()

    def _files(self, backend: str | os.PathLike[str], ledger: Ledger) -> Iterator[tuple[Path, str]]:
        if not os.fspath(backend):
            raise InputError("the path of a backend is empty; give a folder or a file, or . for this folder")
        if not os.path.exists(backend):
            raise InputError(f"{printable(os.fspath(backend))}: there is no such file or folder")
        root = Path(backend)
        if not root.is_dir():
            yield root, printable(root.name)
            return
        for path, source in files_in(root, self.vocabulary, ledger):
            if kind := without_results(path):
                ledger.omit(source, f"it is {kind}", is_harmless=True)
            else:
                yield path, source

    def _read(self, path: Path, source: str, most_bytes: int | None = None) -> Section:
        width = len(next(iter(self.conventions.columns_of(source)), ()))
        return read_series(path, source, self.vocabulary.is_heading, width, most_bytes, **self.raw)

    def _trial(self, content: Section, source: str, defaults: dict[str, Any]) -> Labeller:
        """Label a file in a ledger of its own, only to see what it holds."""
        trial = Labeller(self.conventions, Ledger())
        trial.add_file(content, source.split("/"), defaults)
        return trial

    def _reasons_to_skip(self, path: Path, source: str, defaults: dict[str, Any]) -> list[Omission]:
        """Return why a large text is unchecked, if its start shows that. It need not be read whole then."""
        if not path.is_file() or path.stat().st_size < _LARGE_FILE:
            return []
        try:
            trial = self._trial(self._read(path, source, _START_OF_FILE), source, defaults)
        except InputError:  # it is no text, or its start cannot be read alone
            return []
        norms = Counter(part.role for part in trial.parts if part.role in NAMES for _ in range(len(part)))
        has_arrays = any(part.role not in NAMES for part in trial.parts)
        rows = max(norms.values(), default=0) * path.stat().st_size / _START_OF_FILE
        if rows > 2 * MOST_NORM_ROWS and not has_arrays:  # the estimate is rough, and the exact count follows
            raise InputError(advice.for_too_many_norms(source, MOST_NORM_ROWS))
        return [] if trial.parts else trial.ledger.omissions()

    def _add_file(self, path: Path, source: str, labeller: Labeller, defaults: dict[str, Any]) -> None:
        ledger = labeller.ledger
        if omissions := self._reasons_to_skip(path, source, defaults):
            for omission in omissions:
                ledger.omit(source, omission.reason)
            return
        try:
            content = self._read(path, source)
        except InputError as error:
            trouble = (
                printable(str(error)).replace(printable(str(path)), source).removeprefix(source).lstrip(":, ")
            )
            ledger.omit(source, advice.for_file(source, trouble))
            return
        before = len(labeller.parts), len(ledger)
        if not is_document(path) or self._trial(content, source, {}).has_met_results:
            labeller.add_file(content, source.split("/"), defaults)
        if before == (len(labeller.parts), len(ledger)):
            ledger.omit(source, "it holds no results", is_harmless=True)


def _columns(columns: str | Sequence[str] | None) -> list[tuple[str, list[str]]]:
    """Return each list of names with its files. Those for certain files go first, and then the latest."""
    if not isinstance(columns, str):
        return [("*", _texts(columns, "columns"))] if columns is not None else []
    lists = [text.rpartition(":") for text in reversed(columns.split(";")) if text.strip()]
    found = [(files.strip() or "*", names.replace(",", " ").split()) for files, _, names in lists]
    return sorted(found, key=lambda pair: pair[0] == "*")


def _texts(items: Any, option: str) -> list[str]:
    """Return an option's list of names."""
    if items is None:
        return []
    if not isinstance(items, list | tuple | set) or not all(
        isinstance(item, str) and item.strip() for item in items
    ):
        raise InputError(f"the names in {option} must be strings that are not empty, not {items!r:.60}")
    return [printable(item.strip()) for item in items]


def _names(backends: Sequence[Any]) -> list[str]:
    """Name each backend by its file or folder, or else by its position."""
    paths = [
        Path(b) if isinstance(b, str | os.PathLike) else Path(f"table {i + 1}")
        for i, b in enumerate(backends)
    ]
    short = [path.name or str(path) for path in paths]
    names = [printable(name if short.count(name) == 1 else str(path)) for name, path in zip(short, paths)]
    return [name if names.count(name) == 1 else f"{name} ({i + 1})" for i, name in enumerate(names)]


def _by_code(name: str, parts: Sequence[Part]) -> dict[str, list[Part]]:
    """Split what holds the results of several codes or formats, and give each its own name."""
    keys = [key for key in ("backend", "format") if len({getattr(p.keys, key) for p in parts} - {None}) > 1]
    codes: dict[str, list[Part]] = {}
    for part in parts:
        codes.setdefault(
            " ".join(filter(None, [name, *(getattr(part.keys, key) for key in keys)])), []
        ).append(part)
    return codes
