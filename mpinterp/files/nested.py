"""Nested lists and objects, from JSON or from brackets, as columns and tables."""

import json
from collections.abc import Sequence
from functools import partial
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.files.cells import CellParser
from mpinterp.files.rows import named
from mpinterp.files.sources import damage_reported
from mpinterp.files.table import Column, Entry, Table

_EITHER_ORIENTATION = (
    "each inner object is taken for a column, as pandas' to_json writes by default; if it was written with "
    'orient="index", this is the transpose, so save it with orient="split"'
)


def without_labels(item: dict[str, Any]) -> Any:
    """Turn pandas' layouts into a plain list or object."""
    keys = set(item)
    if {"schema", "data"} == keys or (
        "data" in keys and "index" in keys and keys <= {"name", "index", "data"}
    ):
        return {item["name"]: item["data"]} if isinstance(item.get("name"), str) else item["data"]
    if {"columns", "data"} <= keys <= {"columns", "index", "data"} and isinstance(item["data"], list):
        titles = item["columns"]
        rows = item["data"]
        if isinstance(titles, list) and all(
            isinstance(row, list) and len(row) == len(titles) for row in rows
        ):
            return [dict(zip(map(str, titles), row)) for row in rows] if _are_names(titles) else rows
    return item


def _are_names(keys: Any) -> bool:
    return not all(str(key).isdecimal() for key in keys)


def _in_order_of_labels(item: dict[str, Any]) -> dict[str, Any]:
    """Undo the order 0, 1, 10, 2 in which a writer that sorts its keys leaves numbered labels."""
    if list(item) != sorted(item):
        return item
    return {key: item[key] for key in sorted(item, key=len)}


def _fields(parser: CellParser, item: Any, names: Sequence[str] | None) -> list[tuple[str, Any]] | None:
    """Return the named parts of a table; None for a list of numbers."""
    if isinstance(item, dict):
        return list(item.items())
    if item and all(isinstance(row, dict) for row in item):
        keys = dict.fromkeys(key for row in item for key in row)
        return [(key, [row.get(key) for row in item]) for key in keys]
    if not item or not all(isinstance(row, list) for row in item):
        return None
    lengths = {len(row) for row in item}
    if names and len(names) == len(item) and lengths != {len(names)}:
        return list(zip(names, item))
    if len(lengths) > 1:
        raise InputError(f"{parser.source}: its rows differ in length; if each is a column, give --columns")
    if len(item) == 1 and len(names or [""]) == 1:
        return [((names or [""])[0], item[0])]
    vectors = list(map(list, zip(*item)))
    return list(zip(named(parser.source, names, len(vectors)), vectors))


def nested_entry(parser: CellParser, name: str, item: Any, names: Sequence[str] | None) -> Column | Table:
    """Turn nested lists and objects into a column or a table.

    A list of numbers is a column. An object, or a list of objects or of lists, is a table.
    """
    if isinstance(item, dict):
        item = without_labels(item)
    notes = []
    if isinstance(item, dict) and item and not _are_names(item):
        item = _in_order_of_labels(item)
        parts = list(item.values())
        if len(parts) > 1 and all(isinstance(part, dict) and not _are_names(part) for part in parts):
            notes.append(_EITHER_ORIENTATION)
        if all(isinstance(part, str | None) for part in parts) or all(
            isinstance(part, dict) and _are_names(part) for part in parts
        ):
            item = parts  # the keys only label the rows
    if not isinstance(item, dict | list):
        item = [item]
    fields = _fields(parser, item, names)
    if fields is None:
        cells = [cell if isinstance(cell, str) and cell else json.dumps(cell)[:40] for cell in item]
        return parser.column(name, cells, lambda i: f"entry {i} of {name or 'the list'}")
    entries: list[tuple[str, Entry]] = [(k, partial(nested_entry, parser, k, v, names)) for k, v in fields]
    return Table(parser.source, entries, notes=notes)


def json_document(source: str, text: str) -> Any:
    """Return one document, or a list for JSON Lines. Numbers stay text, so that no digit is lost."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise InputError(f"{source}: an object in it has the same key twice")
        return dict(pairs)

    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=unique)
    text = text.strip()
    with damage_reported(source, "JSON"):
        document, end = decoder.raw_decode(text)
        if end == len(text):
            return document
        return [document, *(decoder.decode(line) for line in text[end:].split("\n") if line.strip())]
