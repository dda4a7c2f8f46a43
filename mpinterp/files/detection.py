"""The kind of a file, told by its content."""

import os
import re
from enum import Enum, auto
from typing import NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.files.octave import VARIABLE
from mpinterp.files.sources import decoded, opened_zip, unpacked

# How files begin that cannot be read, what they are, and how to save the numbers instead.
_OTHER_KINDS = [
    (rb"Octave-1-[LB]", "in Octave's own binary format", "save -v7, or plain save"),
    (rb"RD[AXB][23]\n|[AXB]\n\0\0\0[\2\3]", "an R data file", "write.csv"),
    (rb"\x80[\2-\5].*\.$", "a Python pickle, which is never loaded", "np.savez or to_csv"),
    (rb"PAR1|ARROW1|FEA1", "a Parquet or Arrow file", "to_csv"),
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook", "Save As .xlsx or CSV"),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis", "an OpenDocument file", "Save As .xlsx or CSV"),
]


class FileKind(Enum):
    NPY = auto()
    NPZ = auto()
    EXCEL = auto()
    MATLAB = auto()
    MARKET = auto()
    OCTAVE = auto()
    JSON = auto()
    JSON_OR_BRACKETS = auto()  # a list, as JSON or as another language prints one
    TEXT = auto()


class Contents(NamedTuple):
    """`data` is unpacked. Only the kinds that are text have a `text`."""

    kind: FileKind
    data: bytes
    text: str = ""


def _of_text(text: str, suffix: str) -> FileKind:
    if text[:14].lower() == "%%matrixmarket":
        return FileKind.MARKET
    if VARIABLE.search(text, 0, 1000):
        return FileKind.OCTAVE
    if suffix in (".json", ".jsonl") or re.match(r'\s*[{\[]\s*[-\d\["{]', text):
        return FileKind.JSON if suffix == ".json" or text.lstrip()[:1] != "[" else FileKind.JSON_OR_BRACKETS
    return FileKind.TEXT


def detect(path: str, source: str, data: bytes) -> Contents:
    """A suffix only decides which damage is reported, and marks old .mat files, which have no signature."""
    data = unpacked(data, source)
    suffix = os.path.splitext(re.sub(r"\.(gz|bz2|xz|zip)$", "", path.lower()))[1]
    for start, kind, remedy in _OTHER_KINDS:
        if re.match(start, data, re.DOTALL):
            raise InputError(f"{source}: it is {kind}; write the numbers with {remedy}")
    if data.startswith(b"\x93NUMPY") or suffix == ".npy":
        return Contents(FileKind.NPY, data)
    if data.startswith(b"PK\x03\x04") or suffix in (".npz", ".xlsx"):
        is_workbook = "[Content_Types].xml" in opened_zip(data, source).namelist() or suffix == ".xlsx"
        return Contents(FileKind.EXCEL if is_workbook else FileKind.NPZ, data)
    if (data.startswith((b"MATLAB", b"\x89HDF")) or suffix == ".mat") and b"\0" in data[:600]:
        return Contents(FileKind.MATLAB, data)
    text = decoded(data, source)
    return Contents(_of_text(text, suffix), data, text)
