"""Sections from nested data: JSON, arrays in brackets, saved variables, and Python's own containers.

An object or a struct is a section. Its numbers, words and arrays are its series, and its other members are
sections within it. A list of objects is a section with a nameless section for each, or for each table.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from mpinterp.exceptions import InputError
from mpinterp.files.arrays import Stored, decoded_column
from mpinterp.files.nested import without_labels
from mpinterp.files.series.model import Section, Series
from mpinterp.numbers.convert import exact_all

_DEEPEST = 64


def _is_sequence(item: Any) -> bool:
    return isinstance(item, Sequence) and not isinstance(item, str | bytes | Stored)


def _is_scalar(item: Any) -> bool:
    if isinstance(item, str | float):
        return True
    is_container = isinstance(item, Mapping | np.ndarray | Series | Stored) or hasattr(item, "reset_index")
    return not (is_container or _is_sequence(item))


def _cell(item: Any) -> Any:
    """Return a scalar as a cell. A null becomes a blank, and a truth value a word."""
    if item is None or type(item).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    is_word = isinstance(item, str | bool | np.bool_) or not hasattr(item, "__abs__")
    return str(item).strip() if is_word else item


def _of_pandas(item: Any) -> dict[str, Any]:
    """Return the columns of a DataFrame, or the entries of a Series."""
    if item.ndim == 1 and item.index.is_unique and all(isinstance(label, str) for label in item.index):
        return dict(item.items())
    frame = item.to_frame(item.name or "") if item.ndim == 1 else item
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        names = [name or f"index {level}" for level, name in enumerate(frame.index.names)]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    columns: dict[str, Any] = {}
    for label, column in frame.items():
        name = " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)
        while name in columns:  # a second column of the same name must not replace the first
            name += " "
        columns[name] = column.to_numpy()
    return columns


def _are_row_labels(keys: Sequence[Any]) -> bool:
    return bool(keys) and all(str(key).isdecimal() for key in keys)


def _without_numbered_keys(item: Mapping[Any, Any]) -> Any:
    """Turn objects whose keys only label rows, as pandas' do, into lists and columns.

    The labels may be sizes, so they are kept as a nameless column, unless they count from 0 or 1.
    """
    columns = list(item.values())
    if columns and all(isinstance(column, Mapping) and _are_row_labels(list(column)) for column in columns):
        labels = sorted(columns[0], key=int)
        if all(set(c) == set(labels) and all(map(_is_scalar, c.values())) for c in columns):
            return {"": labels} | {name: [column[key] for key in labels] for name, column in item.items()}
    if _are_row_labels(list(item)):
        labels = sorted(item, key=int)
        if int(labels[0]) <= 1 and int(labels[-1]) - int(labels[0]) == len(labels) - 1:
            return [item[key] for key in labels]
    return item


def _plain(source: str, item: Any, depth: int = 0) -> Any:
    """Return an item as nested dicts and lists, of scalars and arrays of numbers."""
    if _is_scalar(item) or isinstance(item, Series):
        return item.cells[0] if isinstance(item, Series) and len(item) == 1 else item
    if depth > _DEEPEST:
        raise InputError(f"{source}: it is nested more than {_DEEPEST} levels deep")
    if isinstance(item, Stored | np.ndarray):
        array = item.array if isinstance(item, Stored) else np.asarray(item)
        if array.dtype.names:
            item = {
                name: item._replace(array=array[name]) if isinstance(item, Stored) else array[name]
                for name in array.dtype.names
            }
        elif array.dtype.kind in "fciu":
            return array.ravel()[0] if array.size == 1 else array
        elif array.dtype.kind == "V":  # long doubles that are still bytes
            return item
        else:
            return _plain(source, array.squeeze().tolist(), depth + 1)
    elif hasattr(item, "reset_index"):
        item = _of_pandas(item)
    elif isinstance(item, dict):
        item = without_labels(item)
    if isinstance(item, Mapping):
        return _without_numbered_keys({key: _plain(source, value, depth + 1) for key, value in item.items()})
    return [_plain(source, entry, depth + 1) for entry in item] if _is_sequence(item) else item


def _of_array(source: str, name: str, item: np.ndarray | Stored) -> Series:
    array = item.array if isinstance(item, Stored) else np.asarray(item)
    axes = tuple(length for length in array.shape if length != 1)
    shape = axes if len(axes) > 1 and array.size else ()
    if not isinstance(item, Stored):
        return Series(name, array.ravel(), source, shape=shape)
    column = decoded_column(source, name, item)
    return Series(name, exact_all(column, "number", finite=False), source, shape=shape, _format=column.format)


def _as_series(source: str, name: str, item: Any) -> Series | None:
    """Return a scalar, a vector or a rectangular array as a series, and anything else as None."""
    if isinstance(item, Series):
        return replace(item, heading=name)
    if isinstance(item, np.ndarray | Stored):
        return _of_array(source, name, item)
    if isinstance(item, Mapping):
        return None
    level = [item]
    axes: list[int] = []
    while level and all(map(_is_sequence, level)) and len(lengths := set(map(len, level))) == 1:
        axes += lengths - {1}
        level = [entry for row in level for entry in row]
    if not all(map(_is_scalar, level)):
        return None
    shape = tuple(axes) if len(axes) > 1 and all(axes) else ()
    return Series(name, list(map(_cell, level)), source, shape=shape)


def _joined_rows(entries: Sequence[Any]) -> Iterator[Any]:
    """Yield the entries of a list. Neighbouring records of the same scalars are joined into a table."""

    def keys_of_row(entry: Any) -> tuple[Any, ...]:
        return tuple(entry) if isinstance(entry, Mapping) and all(map(_is_scalar, entry.values())) else ()

    for keys, group in groupby(entries, keys_of_row):
        rows = list(group)
        yield from [{key: [row[key] for row in rows] for key in keys}] if keys else rows


def _section(source: str, name: str, item: Any) -> Section:
    section = Section(name)
    if (whole := _as_series(source, "", item)) is not None:
        section.series.append(whole)
    elif isinstance(item, Mapping):
        for key, member in item.items():
            if (series := _as_series(source, str(key), member)) is not None:
                section.series.append(series)
            else:
                section.sections.append(_section(source, str(key), member))
    else:
        section.sections = [_section(source, "", entry) for entry in _joined_rows(item)]
    return section


def record_section(source: str, item: Any) -> Section:
    """Return all that an item holds, as a section without a name."""
    return _section(source, "", _plain(source, item))
