"""The files that R's saveRDS and save write. No code in them is run."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mpinterp.exceptions import InputError
from mpinterp.files.sources import optional_module

R_DATA = re.compile(rb"RD[AXB][23]\n|[AXB]\n\0\0\0[\2\3]")


def _plain(item: Any, doubles: set[float]) -> Any:
    """Return an R object as dicts, lists, arrays and DataFrames. Its numbers are removed from `doubles`."""
    if isinstance(item, Mapping):
        return {str(name): _plain(member, doubles) for name, member in item.items()}
    if isinstance(item, list):
        return [_plain(member, doubles) for member in item]
    if item is None:
        return None
    if hasattr(item, "coords"):  # a vector or a matrix with names
        item = item.to_pandas() if item.ndim < 3 else item.to_numpy()
    elif np.ma.is_masked(item):
        item = item.astype(float).filled(np.nan)
    entries = item.to_numpy() if hasattr(item, "to_numpy") else item
    doubles.difference_update(entries.ravel().tolist())
    return item


def _stored_doubles(node: Any) -> Iterator[float]:
    """Yield the finite doubles in a parsed file, those of attributes too."""
    if isinstance(node, list | tuple):
        for member in node:
            yield from _stored_doubles(member)
    elif hasattr(node, "info") and node.info.type.name != "ALTREP":  # which may be 1:n, as its ends
        if node.info.type.name == "REAL":
            yield from node.value[np.isfinite(node.value)].tolist()
        yield from _stored_doubles([node.value, node.attributes])


def r_document(source: str, data: bytes) -> Any:
    """Return all that an unpacked R data file holds. It is refused if the conversion would lose a number."""
    rdata = optional_module("rdata", "r", "reading R's data files")
    remedy = "save only lists, vectors, matrices and data frames, or write the numbers with write.csv"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = rdata.parser.parse_file(io.BytesIO(data))
            left_out = set(_stored_doubles(parsed.object))
            document = _plain(rdata.conversion.convert(parsed), left_out)
    except Exception:  # the library may raise anything at all
        raise InputError(f"{source}: it is damaged, or has R objects of other kinds; {remedy}") from None
    if left_out:
        raise InputError(f"{source}: it has numbers in attributes, or under a repeated name; {remedy}")
    return document
