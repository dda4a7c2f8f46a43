"""The names that people give to the paper's functions, its node families and the columns that hold them."""

import re
from contextlib import suppress
from itertools import pairwise

from gmpy2 import mpq

import mpinterp as mi
from mpinterp import InputError

_FUNCTIONS = {
    "runge": "runge f1",
    "heaviside": "heaviside heavyside heavi step unitstep f2",
    "sawtooth": "sawtooth saw frac f3",
    "sqrt_abs": "sqrtabs sqrtabsx abssqrt sqrt sqrtx sqrtfabs rootabs f4",
}
_FAMILIES = {
    "chebyshev2": "chebyshev2 cheb2 extrema chebyshevextrema lobatto",
    "chebyshev": (
        "chebyshev cheb cheby chebychev tchebychev tschebyscheff ch lc loc lejacheb lejachebyshev chebleja"
    ),
    "leja": "continuousleja trueleja exactleja",
    "fast-leja": "fastleja fl flp fleja leja fast",  # the paper has no other Leja points
    "equispaced": "equispaced equi uniform equidistant",
}
_KEYS = {
    "function": "function func fun fn fname funcname functionname testfunction test problem",
    "family": "family nodefamily nodetype nodeset nodekind kind method scheme set pts",
    "n": "n nn size npoints npts nnodes numnodes numpoints count nodecount",
    "format": "format precision prec dtype",
    "backend": "backend code implementation impl language compiler",
}
_FORMAT_WORDS = re.compile(
    r"long[-_ ]?double|double|(?<![a-z])(ld|single|quad|extended|f(loat)?(32|64|80|128))(?![a-z\d])"
)


def words_of(text: str) -> list[str]:
    """Split a name into lowercase words. Two neighbours joined count as a word too, and come first."""
    words = re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).lower())
    return [*map("".join, pairwise(words)), *words]


def _find(table: dict[str, str], words: list[str]) -> str | None:
    return next((name for name, known in table.items() if set(known.split()) & set(words)), None)


def key_of(heading: str) -> str | None:
    """Return which of function, family, n, format and backend a column holds, or None."""
    return _find(_KEYS, [re.sub(r"[^a-z0-9]", "", heading.lower())])


def function_in(text: str) -> str | None:
    """Return the paper's function that a file's name or a heading mentions."""
    return _find(_FUNCTIONS, words_of(text))


def family_in(text: str) -> str | None:
    """Return the node family that a file's name or a heading mentions."""
    return _find(_FAMILIES, words_of(text))


def format_in(text: str) -> str | None:
    """Return the word by which a file's name tells one precision from another."""
    found = _FORMAT_WORDS.search(text.lower())
    return re.sub("[-_ ]", "", found[0]) if found else None


def function_named(name: str) -> str:
    """Return our name for the function in a cell, or its formula."""
    if not name.strip():
        raise InputError("a row has an empty cell for its function; name the function in every row")
    plain = re.sub(r"[^a-z0-9]", "", name.lower())
    if plain == "sqrtabsx" or (re.fullmatch(r"[\w\s.-]+", name) and "-x" not in name):
        found = _find(_FUNCTIONS, [plain]) or (None if "x" in words_of(name) else function_in(name))
        if found:
            return found
    if re.fullmatch(r"sqrt\(?\|x\|\)?", name.replace(" ", "")):
        return "sqrt_abs"
    for formula in (name, f"{name}(x)"):
        with suppress(InputError):
            if "x" in re.findall(r"[a-z]+", formula):
                mi.interpolate(formula, [mpq(3, 7)])
                return formula
    known = "; ".join(f"{name} ({', '.join(words.split()[1:])})" for name, words in _FUNCTIONS.items())
    raise InputError(
        f"the function {name!r} is not known. Give a formula in x, or one of these names: {known}"
    )


def family_named(name: str) -> str:
    """Return our name for the node family in a cell."""
    found = {"c": "chebyshev", "l": "fast-leja"}.get(name.lower()) or family_in(name)
    if found is None:
        known = "fast-leja (FL, leja), chebyshev (cheb), chebyshev2 (extrema), continuous-leja, equispaced"
        raise InputError(f"the node family {name!r} is not known. The names are {known}")
    return found
