"""The folder of a report. Only what an earlier report wrote there is replaced or removed.

A report's files are told by their content: the header of the CSV, the title of the page, and the creator that
is recorded in each figure.
"""

from __future__ import annotations

import io
import os
import tempfile
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from mpinterp import InputError
from mpinterp.toolkit import write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TITLE = "mpinterp: backend report"
_FIGURES = ("l1", "l2", "linf", "digits")
_CREATOR_KEYS = {"png": "Software", "pdf": "Creator"}
_STARTS = {
    "results.csv": b"backend,function,nodes,n,quantity,",
    "report.html": f"<title>{TITLE}</title>".encode(),
}
_LARGEST_FIGURE = 2**26  # bytes


def _start_of(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""


def is_of_a_report(path: Path) -> bool:
    """Tell whether a report wrote this file."""
    if not path.is_file():
        return False
    if path.name in _STARTS:
        return _STARTS[path.name] in _start_of(path, 1000)
    if path.stem not in _FIGURES or path.suffix[1:] not in _CREATOR_KEYS:
        return False
    content = _start_of(path, _LARGEST_FIGURE)
    # The first release did not record the creator. Its page names its figures, and has no generator.
    page = _start_of(path.with_name("report.html"), _LARGEST_FIGURE)
    is_named = _STARTS["report.html"] in page and f'alt="the figure {path.stem}"'.encode() in page
    return TITLE.encode() in content or (is_named and b"Matplotlib" in content)


def _paths(folder: str | os.PathLike[str], figures: Iterable[str]) -> list[Path]:
    names = [f"{name}.{suffix}" for name, suffix in product(figures, _CREATOR_KEYS)]
    return [Path(folder, name) for name in names]


def require_report_folder(folder: str | os.PathLike[str], figures: Iterable[str]) -> None:
    """Make the folder for a report with these figures, unless a user's file in it would be replaced."""
    if not os.fspath(folder):
        raise InputError("the folder of the report has an empty name; give a name, or . for this folder")
    for path in [*(Path(folder, name) for name in _STARTS), *_paths(folder, figures)]:
        if os.path.lexists(path) and not is_of_a_report(path):
            raise InputError(
                f"{path} is not from a report of ours, and would be replaced; name another folder"
            )
        if os.path.lexists(path) and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
            raise InputError(f"cannot write {path}: it is read-only")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None


def write_report(folder: str | os.PathLike[str], csv: str, figures: Mapping[str, Figure], page: str) -> None:
    """Write a report's files, and remove the figures of an earlier one that this one lacks."""
    stale = [path for path in _paths(folder, set(_FIGURES) - set(figures)) if is_of_a_report(path)]
    contents: dict[Path, str | bytes] = {Path(folder, "results.csv"): csv}
    for path in _paths(folder, figures):
        image = io.BytesIO()
        kind = path.suffix[1:]
        figures[path.stem].savefig(image, format=kind, dpi=150, metadata={_CREATOR_KEYS[kind]: TITLE})
        contents[path] = image.getvalue()
    contents[Path(folder, "report.html")] = page
    for path in stale:
        try:
            path.unlink()
        except OSError as error:
            raise InputError(f"cannot remove the earlier report's {path}: {error.strerror}") from None
    for path, content in contents.items():
        write_file(path, content)
