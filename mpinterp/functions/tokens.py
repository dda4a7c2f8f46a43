"""From a formula's text to its words, in the spellings of Python, MATLAB and the blackboard."""

import re
from typing import NamedTuple

from mpinterp.exceptions import InputError

_PLAIN = str.maketrans(
    {"\u2212": "-", "\u03c0": " pi ", "\xd7": "*", "\xb7": "*", "\u22c5": "*", "\xb2": "**2 ", "\xb3": "**3 "}
)
_DIGITS = r"\d(?:_?\d)*"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>0[xX][0-9a-fA-F_]+(?!\w)
            |(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?{_DIGITS})?(?:[ijJ]\b)?)
        |(?P<name>[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)
        |(?P<symbol>\*\*|\.?[*/^]|[-+(),|])
        |(?P<stray>\S)
    )""",
    re.VERBOSE | re.ASCII,
)


class Token(NamedTuple):
    kind: str  # "number", "name", "symbol" or "end"
    text: str
    spelling: str  # as it is written, where `text` is ours
    rest: str  # the formula from here on, shortened, for messages


def tokens(formula: str) -> list[Token]:
    """The words of the formula, closed by one of the kind "end". Every spelling of a power becomes ^."""
    if re.search("[\xb2\xb3]{2}", formula):
        raise InputError("write a power of several digits with ^")
    text = " ".join(formula.translate(_PLAIN).split())
    found = []
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        word = match[kind]
        if kind == "stray":
            raise InputError(
                f"the character {word!r} is not allowed; a formula holds only x, numbers, constants, "
                "+ - * / ^ and calls such as sin(x)"
            )
        if kind == "symbol":
            word = "^" if word == "**" else word.lstrip(".")
        found.append(Token(kind, word, match[kind], text[match.start(kind) : match.start(kind) + 20]))
    return [*found, Token("end", "", "", "")]
