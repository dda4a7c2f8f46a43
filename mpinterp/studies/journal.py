"""A study's folder: its lock, and the journal that lets an interrupted study go on."""

import errno
import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.files.writing import SCRATCH_PATTERN, write_file
from mpinterp.numbers.notices import warn
from mpinterp.studies.sweeps import LostWorkersError, sweep

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL, errno.EBADF)  # as on NFS and Lustre
_UNLOCKED = -1

_held: set[int] = set()  # the descriptors that hold a lock


def _release_in_child() -> None:
    """Close the lock's file in a forked process.

    A forked worker would keep the lock after its parent is killed.
    """
    while _held:
        os.close(_held.pop())


if sys.platform == "win32":

    def _locked(folder: Path) -> int | None:
        """The system deletes this file when its process ends."""
        try:
            return os.open(folder / ".lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except (FileExistsError, PermissionError):
            return None

else:
    import fcntl

    os.register_at_fork(after_in_child=_release_in_child)

    def _locked(folder: Path) -> int | None:
        """The lock is on the folder itself, so that no file is left when the process is killed."""
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(descriptor)
            if error.errno in (errno.EAGAIN, errno.EACCES):
                return None
            raise
        return descriptor


@contextmanager
def claimed(folder: str | os.PathLike[str]) -> Iterator[None]:
    """Make the folder, hold it against other studies, and remove what a killed one left half written."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    try:
        descriptor = _locked(path)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise InputError(f"cannot lock the folder {folder}: {error.strerror}") from None
        warn(f"the file system of {folder} has no locks; see to it that no other study runs there")
        descriptor = _UNLOCKED
    if descriptor == _UNLOCKED:  # a scratch file may be that of a running study, so it stays
        yield
        return
    if descriptor is None:
        raise InputError(f"another study is running in {folder}; wait for it, or use another folder")
    _held.add(descriptor)
    try:
        for scratch in path.glob(SCRATCH_PATTERN):
            with suppress(OSError):
                scratch.unlink()
        yield
    finally:
        _held.discard(descriptor)
        os.close(descriptor)


JOURNAL = "journal.json"
VERSION = 1

Record = dict[str, Any]  # JSON values only


def _earlier(path: Path, settings: Record, is_whole: Callable[[Any, Any], bool]) -> dict[str, Record]:
    """Read the results that a journal holds, or say why they cannot be used."""
    way_on = "use another folder, or --restart to replace its results"
    try:
        journal = json.loads(path.read_text(encoding="utf-8"))
        version = journal["version"]
        old = dict(journal["settings"])
        results = dict(journal["results"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} cannot be read as the journal of a study; {way_on}") from None
    if version != VERSION:
        raise InputError(f"{path} has format version {version}, and this mpinterp reads {VERSION}; {way_on}")
    if results and (changed := [key for key in settings if old.get(key) != settings[key]]):
        raise InputError(f"{path.parent} holds a study with other settings ({', '.join(changed)}); {way_on}")
    for key, record in results.items():
        try:
            is_usable = is_whole(json.loads(key), record)
        except (ValueError, KeyError, TypeError, IndexError):
            is_usable = False
        if not is_usable:
            raise InputError(f"{path} is damaged: its result for {key} is incomplete; {way_on}")
    return results


def resumable(
    task: Callable[..., Record],
    cases: Sequence[Sequence[Any]],
    settings: Record,
    folder: str | os.PathLike[str] | None,
    *,
    is_whole: Callable[[Any, Any], bool] = lambda case, record: True,
    executor: Executor | None = None,
    restart: bool = False,
    progress: bool = False,
    publish: Callable[[list[Record]], None] = lambda records: None,
) -> list[Record]:
    """Run `task(*case)` for every case, in order. Cases and settings must be JSON values.

    With a `folder`, each result is stored there as it ends, and `publish` gets all so far. Cases
    that the folder already holds are not run again; one with other `settings` is refused, and so is one with
    a record that `is_whole(case, record)` rejects.
    """
    keys = [json.dumps(list(case)) for case in cases]
    results: dict[str, Record] = {}
    path = None if folder is None else Path(folder, JOURNAL)

    def store() -> None:
        if path is not None:
            done = {key: results[key] for key in keys if key in results}
            write_file(
                path, json.dumps({"version": VERSION, "settings": settings, "results": done}, indent=1)
            )
            publish(list(done.values()))

    if path is not None:
        results = _earlier(path, settings, is_whole) if path.exists() and not restart else {}
        store()
    missing = [i for i, key in enumerate(keys) if key not in results]
    try:
        for position, record in sweep(task, [cases[i] for i in missing], executor, progress):
            results[keys[missing[position]]] = record
            store()
    except LostWorkersError as error:
        if path is None:
            raise
        raise InputError(
            f"{error}; a study keeps its finished results, and the same command resumes it"
        ) from None
    return [results[key] for key in keys]
