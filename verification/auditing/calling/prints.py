"""The results of a function that prints them, among labels and sentences."""

import re
from collections.abc import Callable
from typing import Any

from mpinterp import Column
from mpinterp.toolkit import parse_column

_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf)(?!\w)", re.IGNORECASE)
_LABELS = re.compile(r"^.*[:=]|^\s*\[\d+,?\](?=\s+\S)|^\s*Columns? .*|^.*\(\d+x\d+\)", re.MULTILINE)
_BRACKETS = re.compile(r"\[[^][]*\]")

PARTS: dict[str, Callable[[list[list[str]]], list[str]]] = {
    "all": lambda rows: [cell for row in rows for cell in row],
    "last": lambda rows: [row[-1] for row in rows],
    "first": lambda rows: [row[0] for row in rows],
    "last line": lambda rows: rows[-1],
    "first line": lambda rows: rows[0],
}


def numbers_in(text: str, part: str) -> Column | list[Any]:
    """Return the numbers in one part of a print. An array in brackets counts as one line."""
    lines = _LABELS.sub("", _BRACKETS.sub(lambda found: found[0].replace("\n", " "), text)).splitlines()
    rows = [row for row in map(_NUMBER.findall, lines) if row]
    return parse_column("result", PARTS[part](rows)) if rows else []
