"""A study's folder, which only one study at a time may use."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mpinterp.exceptions import InputError
from mpinterp.files.writing import SCRATCH_PATTERN
from mpinterp.numbers.notices import warn

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL, errno.EBADF)  # as on NFS and Lustre
_UNLOCKED = -1

_held: set[int] = set()  # the descriptors that hold a lock


def _release_in_child() -> None:
    """A forked worker would keep the lock after its parent is killed."""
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
