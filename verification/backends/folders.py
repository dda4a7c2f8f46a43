"""The files of a backend: finding them all, and telling those that cannot hold results."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from mpinterp import InputError
from verification.backends import advice
from verification.backends.labelling.vocabulary import Vocabulary
from verification.backends.ledger import Ledger
from verification.backends.report_folder import is_of_a_report

_MOST_FILES = 100_000
_SOURCE_CODE = re.compile(
    r"\.(c|h|cc|cpp|cxx|hpp|cu|f|for|f(77|90|95|03|08)|py|ipynb|jl|m|r|js|mjs|ts|java|rs|go|pl|sh|bat|gp|gnuplot"
    r"|plt|cmake|svg)$|^(makefile|cmakelists\.txt|cargo\.(toml|lock)|license)$",
    re.IGNORECASE,
)
_BUILT = re.compile(r"\.(pyc|mod|fig)$")  # modules of Python and Fortran, and MATLAB's figures
# How pictures, programs and libraries begin.
_PICTURE_OR_PROGRAM = re.compile(
    rb"\x89PNG|%PDF|%!PS|\xff\xd8\xff|GIF8|\x7fELF|MZ[\x90x]\0|\xcf\xfa\xed\xfe|\xca\xfe\xba\xbe|!<arch>|#!/"
)
_DOCUMENT = re.compile(r"\.(md|rst|tex|html?)$|^readme", re.IGNORECASE)


def printable(name: str) -> str:
    """Return a file's name as text that can be written. Bytes that are not UTF-8 are taken for Latin-1."""
    return re.sub("[\ud800-\udfff]", lambda match: chr(ord(match[0]) & 0xFF), name)


def is_document(path: Path) -> bool:
    """Tell whether a file is written for people. Its numbers are results only if it names some."""
    return bool(_DOCUMENT.search(path.name))


def without_results(path: Path) -> str | None:
    """Say what a file is if its name or its first bytes show that it holds no results; else return None."""
    with suppress(OSError), path.open("rb") as file:  # reading it whole will say what is wrong
        start = file.read(1000)
        if _PICTURE_OR_PROGRAM.match(start) or _BUILT.search(path.name):
            return "a picture or a program"
        if _SOURCE_CODE.search(path.name) and b"\0" not in start:
            return "source code"
    return "a report of ours" if is_of_a_report(path) else None


def files_in(root: Path, vocabulary: Vocabulary, ledger: Ledger) -> Iterator[tuple[Path, str]]:
    """Yield each file in and below a folder, with its name from there. Links are followed.

    Hidden files, and those that the user ignores, are left out. The ledger is told of them, and of whatever
    cannot be listed.
    """
    seen = set()
    waiting = [root]
    count = 0
    while waiting:
        path = waiting.pop()
        name = printable(path.relative_to(root).as_posix())
        is_hidden = path.name.startswith(".") or path.name in ("__pycache__", "__MACOSX")
        if path != root and (
            is_hidden or vocabulary.ignores(name) or vocabulary.ignores(printable(path.name))
        ):
            ledger.ignored[name] = None
            continue
        count += 1
        if count > _MOST_FILES:
            raise InputError(f"{root} holds more than {_MOST_FILES:,} files; name the folder of the results")
        try:
            status = path.stat()
            if not path.is_dir():
                if path.is_file():
                    yield path, name
                else:
                    ledger.omit(name, advice.for_file(name, "it is a pipe or a device"))
            elif (status.st_dev, status.st_ino) not in seen:  # a link may lead back to a folder above it
                seen.add((status.st_dev, status.st_ino))
                waiting += sorted((path / entry for entry in os.listdir(path)), reverse=True)
        except OSError as error:
            if path == root:
                raise InputError(f"cannot read {root}: {error.strerror}") from None
            ledger.omit(name, advice.for_file(name, f"it cannot be read ({error.strerror})"))
