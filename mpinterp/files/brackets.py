"""Arrays as Python, NumPy, MATLAB, Julia and R spell them in brackets, as nested lists of texts."""

import re
from dataclasses import dataclass, field
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.files.cells import is_number

_CALLS = r"(?:\w+\.)*(?:array|Array|DeviceArray|tensor|matrix|structure|list|c|data\.frame)"
_TYPES = r"(?:Big)?Float\d*|ComplexF\d+|Int\d*|Any"
OPENING = rf"(?:{_CALLS}\(|(?:{_TYPES})?\[|[({{])"

_WRAPPED = re.compile(r"\b(?:(?:np|numpy)\.(?!array)\w+|mpf|Decimal)\('?(\()?([^()']{1,200000})(?(1)\))'?\)")
_FRACTION = re.compile(r"\bFraction\((-?\d+), (\d+)\)")
_MPC = re.compile(r"\bmpc\(real='([^']+)', imag='([^']+)'\)")
_SPACED = re.compile(r"(?<=[\d.]) +([+-]) *(?=[\d.][\d.eE+-]{0,200}j\b)")  # NumPy pads: 1.  +2.j
_COMPLEX = re.compile(r"\(([^\s(),]{1,400}j)\)")
_TOKEN = re.compile(
    rf"""(?P<key>(?:'[^'\n]*'|"[^"\n]*"|[A-Za-z_.][\w.]*) *[=:])|(?P<open>{OPENING})|(?P<close>[\])}}])"""
    r"|(?P<skip>\.\.\.[ \t]*\n|,\s*|[ \t]+)|(?P<end>[;\n])|(?P<cell>[^\s,;\[\](){}]+)"
)
_HARMLESS_KEYS = ("dtype", "shape", "class", "row.names", "device", "requires_grad", "weak_type")
_DEEPEST = 16


@dataclass
class _Group:
    opening: str
    lines: list[list[Any]] = field(default_factory=lambda: [[]])
    fields: dict[str, Any] = field(default_factory=dict)
    key: str | None = None
    has_semicolon: bool = False

    def add(self, item: Any) -> None:
        if self.key is None:
            self.lines[-1].append(item)
        else:
            self.fields[self.key] = item
            self.key = None


def _closed(source: str, group: _Group, width: int) -> Any:
    """`width` is the number of columns that the user has named."""
    lines = [line for line in group.lines if line]
    items = [item for line in lines for item in line]
    if not items and group.fields:
        return group.fields
    for key in group.fields.keys() - _HARMLESS_KEYS:
        raise InputError(f"{source}: {key}= in it cannot be applied; save the numbers as a table")
    if len(items) == 1 and not isinstance(items[0], str) and re.match(_CALLS, group.opening):
        return items[0]
    # A line break ends a row in MATLAB, and only wraps a vector in NumPy, which never begins with one.
    are_rows = group.has_semicolon or not group.lines[0] or {len(line) for line in lines} == {width}
    if are_rows and len(items) > len(lines) > 1 and all(isinstance(item, str) for item in items):
        return lines
    return items


def bracketed(source: str, text: str, width: int) -> tuple[Any, str]:
    """The arrays with which the text begins, as one item, and the text after them."""
    text = _MPC.sub(r"\1+\2j", _FRACTION.sub(r"\1/\2", _WRAPPED.sub(r"\2", text)))
    text = _COMPLEX.sub(r"\1", _SPACED.sub(r"\1", text))
    stack: list[_Group] = []
    found: list[Any] = []
    end = 0
    for token in _TOKEN.finditer(text):
        kind = token.lastgroup
        if kind == "open":
            stack.append(_Group(token[0]))
            if len(stack) > _DEEPEST:
                raise InputError(f"{source}: it is damaged, or its brackets are nested too deeply")
        elif kind == "skip" or (kind == "end" and not stack):
            continue
        elif not stack:
            break
        elif kind == "close":
            item = _closed(source, stack.pop(), width)
            if stack:
                stack[-1].add(item)
            elif not found or _is_numeric(item):
                found.append(item)
                end = token.end()
            else:
                break  # a message in brackets
        elif kind == "key":
            stack[-1].key = token[0][:-1].strip().strip("'\"")
        elif kind == "end":
            stack[-1].lines.append([])
            stack[-1].has_semicolon |= token[0] == ";"
        else:
            stack[-1].add(token[0].strip("'\""))
    if stack:
        raise InputError(f"{source}: a bracket in it is never closed, so it is cut short or damaged")
    return found[0] if len(found) == 1 else found, text[end:]


def _is_numeric(item: Any) -> bool:
    return isinstance(item, dict) or any(not isinstance(cell, str) or is_number(cell) for cell in item)
