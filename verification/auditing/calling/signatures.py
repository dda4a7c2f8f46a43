"""What goes in: the ways to fill a function's parameters, ranked by their names."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from itertools import permutations
from typing import NamedTuple

from verification.auditing.running.functions import Parameter


class Delivery(Enum):
    """How the results come about."""

    DIRECT = auto()
    EACH = auto()  # a call for each point
    LATER = auto()  # the points go to what the call returns
    PREFIXES = auto()  # a call for each coefficient
    TIMES = auto()  # the call gives a matrix, which multiplies b


class Call(NamedTuple):
    """What a function gets as its arguments, in order, and how its results come about."""

    roles: tuple[str, ...]
    way: Delivery = Delivery.DIRECT


class Candidate(NamedTuple):
    """A call that fits a function's parameters.

    It `is_trusted` if the names, or the documented order, leave no doubt that this is what is meant.
    """

    call: Call
    keywords: tuple[str, ...]  # for each argument "name=", or nothing
    is_named: bool
    is_trusted: bool


STEP_NAMES = r"[ht]|dt|tau|delta_?t|(time_?)?step(_?size)?|time"
_NODES = r"x[_.]?(s|i|k|j|p|n|d|data|nodes?|points|pts|vals|values|list|known|given|arr)?|nodes?|knots?"
_POINTS = (
    r"[ztu]\w{0,2}|xx|x[_.]?(q|0|e|new|eval|query|int\w*|target|val|value|out|star)|points?|query|value|at"
)
_DATA = r"y\w*|f\w?|f_\w+|fvals?|val(ue)?s|data|samples|[abcd]|co?ef\w*|dd|div\w*|diff\w*"
_PRODUCT = r"a|l|j|f|a?(mat_?vec|mul\w*|fun\w*|apply\w*|op\w*|prod\w*)|a_?[vx]|mv"
_SIZES = ("n", "degree", "m")
_PLAIN = ("x", "y", "a", "z", "t", "b", "h")  # the arguments that are passed as they are
_USUAL = {
    "x": _NODES,
    "y": _DATA,
    "a": _DATA,
    "z": _POINTS,
    "t": _POINTS,
    "f": r"f|g|fn|fun\w*",
    "pairs": r"points|pts|data|pairs|xy|table|df",
    "columns": r"points|pts|data|pairs|xy|table",
    "table": r"y|f|table|dd|q|t",
    "out": r"out\w*|res\w*|[acdpw]|co?ef\w*",
    "n": r"n|n_?(pts|points|nodes)|num\w*|size|len\w*|count|dim",
    "degree": r"n|k|m|deg\w*|order",
    "m": r"m|nz",
    "A": r"a|m|l|j|mat\w*|op\w*",
    "hA": r"a|m|l|j|z|x|mat\w*|op\w*",
    "sparse A": r"a|m|l|j|mat\w*|op\w*",
    "sparse hA": r"a|m|l|j|z|x|mat\w*|op\w*",
    "product A": _PRODUCT,
    "product hA": _PRODUCT,
    "b": r"[buvyx]0?|vec\w*|rhs",
    "h": STEP_NAMES,
}
# A parameter with such a name gets only these roles. Any other could undo a mix-up in the code.
_BINDING = {
    r"x.*|.*[_.]x|nodes|knots": {"x", "z", "t", "pairs", "columns", "b", "hA", "A", "sparse hA"},
    r"y.*|.*[_.]y|fx|samples|co?ef.*": {"y", "a", "table", "out", "b"},
    r".*tol.*|eps.*|max.*|verbose": set(),
    r"deg.*": {"degree"},
    r"n|n_?(pts|points|nodes)|order": {"n", "degree", "m"},
    r"dt|tau|h": {"h", "t", "z"},
}


def _agreement(name: str, role: str) -> int | None:
    """Rate a name for a role: 2 if it is usual, 1 if possible, 0 if it says nothing,
    and None if it is wrong.
    """
    name = name.lower()
    binding = next((roles for pattern, roles in _BINDING.items() if re.fullmatch(pattern, name)), None)
    if binding is not None and role not in binding:
        return None
    return 2 if re.fullmatch(_USUAL[role], name) else int(binding is not None)


def _rank(
    call: Call, parameters: Sequence[Parameter], documented: Sequence[Call]
) -> tuple[float, Candidate] | None:
    usable = [p for p in parameters if p.is_required or not p.is_keyword]
    if len(call.roles) > len(usable):
        return None
    filled = list(zip(usable, call.roles))
    agreements = [_agreement(parameter.name, role) for parameter, role in filled]
    is_documented = call.roles in [known.roles for known in documented]
    missing = sum(parameter.is_required for parameter in usable[len(filled) :])
    # An optional parameter keeps its default, unless its name asks for the step or for an array. It may be a
    # tolerance or a degree.
    guesses = [not p.is_required and agreement != 2 for (p, _), agreement in zip(filled, agreements)]
    for (parameter, role), is_guess in zip(filled, guesses):
        if parameter.name and not parameter.is_required and (role in _SIZES or (role == "h" and is_guess)):
            return None
    if not is_documented and (None in agreements or any(guesses[len(documented[0].roles) :])):
        return None
    is_named = not missing and all(
        agreement == 2 or (agreement == 1 and role in _PLAIN)
        for agreement, role in zip(agreements, call.roles)
    )
    is_trusted = is_named or (is_documented and not missing and None not in agreements)
    keywords = tuple(f"{parameter.name}=" if parameter.is_keyword else "" for parameter, _ in filled)
    score = sum(-3 if agreement is None else agreement for agreement in agreements) / len(filled)
    return score + is_documented / 2 - 4 * missing, Candidate(call, keywords, is_named, is_trusted)


def candidates(
    calls: Iterable[Call], documented: Sequence[Call], parameters: Sequence[Parameter] | None, is_strict: bool
) -> list[Candidate]:
    """Return each call in each order of its arguments, the likeliest first.

    Unless the language `is_strict`, a parameter without a default may be optional all the same.
    """
    ranked: list[tuple[float, Candidate]] = []
    for roles, way in calls:
        count = len(roles)
        if parameters is None and count > len(documented[0].roles) + 1:
            continue
        taken = [Parameter("", False)] * count if parameters is None else parameters
        if is_strict and sum(parameter.is_required for parameter in taken) > count:
            continue
        ranks = (_rank(Call(order, way), taken, documented) for order in permutations(roles))
        ranked += filter(None, ranks)
    return [candidate for _, candidate in sorted(ranked, key=lambda pair: -pair[0])]
