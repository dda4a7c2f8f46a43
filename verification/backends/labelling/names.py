"""What the names in a backend's files mean: headings, titles, the names of files, and cells of words.

A name may say any of the *keys* that place a series of numbers: its function, its node family, n, the format
and the backend. It may also say the series' *role*, which is what its numbers are.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from gmpy2 import mpq

import mpinterp as mi
from mpinterp import InputError
from mpinterp.toolkit import role_of
from verification.interpolation.grid_errors import NAMES

ARRAY_ROLES = ("x", "y", "coefficient", "z", "value")
RESULT_ROLES = (*ARRAY_ROLES, *NAMES, "error")  # an "error" is f - p at each point, or a norm without a name
COUNT_ROLES = ("n", "degree", "strips", "points")  # "points" counts those of the grid
WORD_ROLES = ("function", "family", "format", "backend", "quantity")


def _by_word(table: Mapping[str, str]) -> dict[str, str]:
    return {word: name for name, words in table.items() for word in words.split()}


_FUNCTIONS = _by_word(
    {
        "runge": "runge f1",
        "heaviside": "heaviside heavyside heavi step unitstep f2",
        "sawtooth": "sawtooth saw frac f3",
        "sqrt_abs": "sqrtabs sqrtabsx abssqrt sqrt sqrtx sqrtfabs rootabs squareroot f4",
    }
)
_FAMILIES = _by_word(
    {
        "chebyshev2": "chebyshev2 cheb2 extrema chebyshevextrema lobatto",
        "chebyshev": "chebyshev cheb cheby chebychev tchebychev tschebyscheff ch cl lc loc lejacheb "
        "lejachebyshev chebleja",
        "leja": "continuousleja trueleja exactleja",
        "fast-leja": "fastleja fl flp fleja leja fast",  # the paper has no other Leja points
        "equispaced": "equispaced equi uniform equidistant",
    }
)
_LONGEST_WORD = 20
_EVERYDAY_WORDS = {
    "step",
    "frac",
    "fast",
    "loc",
    "ch",
    "cl",
    "uniform",
    "equidistant",
    "equispaced",
    "extrema",
}
# The paper's functions as they are written in titles, without spaces and signs of multiplication.
_FORMULAS = {
    "runge": r"1/\(1\+6\.25x(\^?2|x)\)",
    "sawtooth": r"(?<![a-z])x-(floor\(x\)|\[x\]|\u230ax\u230b)",
    "heaviside": r"(?<![a-z])h\(x\)|1(if|for) ?x>0.*|\(?x>0\)?",
    "sqrt_abs": r"\|x\|\^\(?(0\.5|1/2)",
}
_FORMAT = re.compile(
    r"long[-_ ]?double|double|(?<![a-z])(?:ld|single|quad|extended|f(?:loat)?(?:32|64|80|128))(?![a-z\d])",
    re.I,
)
_SIZE = re.compile(
    r"(?<![a-z])(?<!\b2)(n|deg|degree)[ =_-]*0*([1-9]\d{0,7})(?!\d|\.\d)"  # n100
    r"|(?<![\w.+-])([1-9]\d{0,7})[ _-]?"  # 100 Fast Leja points
    r"(?=(?:(?:fast|leja|fl|t?cheb\w*|ordered|interpolation)[ _-]){0,3}nodes\b"
    r"|(?:fast[ _-]?)?(?:leja|fl|cheb\w*) points\b)",
    re.I,
)
_STEP_SIZE = re.compile(r"(?<![a-z])step[ _]?(?:size|width|length)|time[ _]step", re.I)
_NO_KEYS = re.compile(r"leja[ _-]*(?:order|sort)\w*|\bstep +\d+", re.I)  # they name no family and no function
SUBSCRIPT = re.compile(r"(?<=\S)[\[(] *(\d+) *[\])]$")

# Whole headings of keys, and of series that hold no results.
_HEADINGS = _by_word(
    {
        "function": "function functions func funcs fun funs fn fname fnames funcname "
        "functionname testfunction test problem",
        "family": "family families nodefamily nodetype nodeset nodekind kind method methods scheme set pts",
        "n": "n nn ns size sizes npoints npts nnodes numnodes numpoints count nodecount",
        "degree": "degree degrees deg",
        "strips": "strips 2n",
        "points": "2n1",
        "format": "format precision prec dtype",
        "backend": "backend code implementation impl language compiler",
        "quantity": "metric quantity measure normtype",
        "index": "i j k idx index id row unnamed0",
        "setting": "version date timestamp seed",
    }
)
# The words of which other headings are made, by their sorts.
_SORTS = _by_word(
    {
        "l1": "l1",
        "l2": "l2",
        "linf": "linf inf infty infinity oo max maximum sup supremum",
        "error": "e err errs error errors norm norms abs absolute l diff residual residuals",
        "node": "x xs node nodes",
        "function": "f fx fz ft y ys sample samples exact true truth actual",
        "polynomial": "p px pz pt interp interpolant interpolated approx approximation poly "
        "polynomial horner fit fitted pred predicted prediction",
        "value": "value values val vals",
        "grid": "z zs t eval evaluation evaluated grid point points pts",
        "coefficient": "coef coefs coeff coeffs coefficient coefficients divided differences dd",
        "count": "n num number no count size sizes",
        "strip": "strip strips intervals subintervals",
        "degree": "deg degree",
        "timing": "time times timing timings runtime walltime elapsed duration seconds secs sec ms millis "
        "micros nanos milliseconds microseconds nanoseconds",
        "filler": "the of on for with and in at using newton interpolation function functions test result "
        "results list array vec vector table discrete normalized normalised ordered ordering roots type "
        "method trapezoidal i j k",
    }
)
# The role that a heading has if it has words of the first sorts, and no others but of the second.
_RECIPES: list[tuple[str, set[str], set[str]]] = [
    ("", set(), set()),
    ("error", {"error"}, {"function", "polynomial", "node", "grid", "value"}),
    ("strips", {"strip"}, {"count"}),
    ("degree", {"degree"}, {"polynomial", "value"}),
    ("n", {"count"}, {"node", "value"}),
    ("points", {"count", "grid"}, set()),
    ("coefficient", {"coefficient"}, {"value"}),
    ("value", {"polynomial"}, {"function", "value", "grid", "node", "count"}),
    ("y", {"function"}, {"value", "grid", "node"}),
    ("y", {"node", "value"}, set()),
    ("value", {"value"}, {"grid"}),
    ("z", {"grid"}, {"node"}),
    ("x", {"node"}, set()),
]
_HEADING_PATTERNS = {
    "error": re.compile(r"^\|?(f(\(x\))? ?- ?[pN]\w?(\(x\))?|[pN]\w?(\(x\))? ?- ?f(\(x\))?)\|?$", re.I),
    "value": re.compile(r"^N(_?n)?\(\w+\)$|^p_?[egpqs]$"),  # the first is the paper's Newton form
    "z": re.compile(r"^x_?[egt]$"),
    "y": re.compile(r"^[fy]_?[egt]$"),
    "timing": re.compile(
        r"(?:[\[(]|^t_|^cpu_|^wall_)(?:[mun\u03bc]?s|sec)[\])]?$|^(cpu|wall|user|system)$", re.I
    ),
}
# These may be taken without the weights of the trapezoidal rule, so alone they are only a hint.
OTHER_NORM_NAMES = {"mean": "l1", "average": "l1", "mae": "l1", "rms": "l2", "rmse": "l2"}
_SORTS_OF_A_CASE = ("node", "grid", "count", "degree", "strip", "function")
# A folder or a title of such a name says nothing.
_ONLY_AS_HEADINGS = (["newton"], ["data"], ["result"], ["results"])
_NEVER_GLUED = {word for word, sort in _SORTS.items() if sort == "filler" and len(word) < 6} - {"vec", "list"}
_NEVER_GLUED |= {*_EVERYDAY_WORDS, "t", "pt", "ms", "no", "oo"}
# Words by which a title shows that its numbers are only derived from the quantity that it names.
_DERIVED = {"rel", "relative", "log", "log10", "ratio", "rate", "min", "mean", "bound", "sum", "gaps"}


class Meaning(NamedTuple):
    """What a name says. The role is "" if it says none, and None for a heading that is not understood.

    The key "number" is a number that stands alone, and so may be n. `unknown` are the words that say nothing.
    """

    role: str | None
    keys: dict[str, Any]
    unknown: tuple[str, ...] = ()


def _squeezed(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower())


def _plain(text: str) -> str:
    """Spell out the symbols in a name, and part the words of camelCase."""
    text = unicodedata.normalize("NFKC", text).replace("\u221e", " inf ").replace("\u221a", " sqrt ")
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])", " ", text)


def _is_known(word: str) -> bool:
    return word in _SORTS or word in _FUNCTIONS or word in _FAMILIES


def _unglued(word: str) -> list[str] | None:
    """Split a word such as "maxerr" or "err2" into known ones. Return None if it is not made of those."""
    if word in ("1", "2") or (_is_known(word) and word not in _NEVER_GLUED):
        return [word]
    for cut in range(min(len(word) - 1, _LONGEST_WORD), 0, -1):
        first = word[:cut]
        if _is_known(first) and first not in _NEVER_GLUED and (rest := _unglued(word[cut:])):
            return [first, *rest]
    return None


def _words(text: str) -> list[str]:
    """Split a name into words, the known ones in lower case. "Fast Leja" and the like count as one."""
    words: list[str] = []
    for word in re.findall(r"[^\W_]+", text):
        lower = word.lower()
        pair = words[-1].lower() + lower if words else ""
        if pair in _FUNCTIONS or pair in _FAMILIES:
            words[-1] = pair
        elif _is_known(lower):
            words.append(lower)
        elif (numbered := re.fullmatch(r"([a-z]{3,})(\d\d+)", lower)) and _is_known(numbered[1]):
            words += numbered.groups()  # as in "leja100"
        else:
            may_be_glued = 2 < len(word) <= _LONGEST_WORD or lower in ("e1", "e2")
            words += (_unglued(lower) if may_be_glued else None) or [word]
    return words


def _named(table: dict[str, str], words: Sequence[str]) -> str | None:
    """Return the one function or family that the words name. A bare "Leja" may only be the nodes' order."""
    found = {table[word] for word in words if word in table and word not in ("leja", "fast")}
    found -= {"chebyshev"} if "chebyshev2" in found else set()
    found = found or {table[word] for word in words if word in table}
    return found.pop() if len(found) == 1 else None


def function_spelled(text: str, is_whole: bool = False) -> str | None:
    """Return the one function of the paper whose formula stands in a text, or `is_whole` text."""
    tight = re.sub(r"\*|(?<![a-z])\s|\s(?![a-z])", "", _plain(text).lower().replace("**", "^"))
    match = re.fullmatch if is_whole else re.search
    found = [name for name, pattern in _FORMULAS.items() if match(pattern, tight)]
    return found[0] if len(found) == 1 else None


def _keys_and_rest(text: str, may_be_prose: bool) -> tuple[dict[str, Any], list[str]]:
    """Return the keys that a name says, and its other words.

    In a sentence, everyday words such as "step" and "uniform" do not name a function or a family.
    """
    text = _plain(text)
    keys: dict[str, Any] = {}
    if sizes := _SIZE.findall(text):
        word, size, count = sizes[-1]
        keys["n"] = int(size or count) + word.lower().startswith("deg")
    formats = {re.sub("[-_ ]", "", word.lower()) for word in _FORMAT.findall(text)}
    rest = _STEP_SIZE.sub("spacing", _FORMAT.sub(" ", _SIZE.sub(" ", text)))
    words = _words(_NO_KEYS.sub(" ", rest))
    is_sentence = may_be_prose and any(
        word == "grid" or not (_is_known(word) or word.isdecimal()) for word in words
    )
    names = [word for word in words if not (is_sentence and word in _EVERYDAY_WORDS)]
    keys["function"] = _named(_FUNCTIONS, names) or function_spelled(text)
    keys["family"] = _named(_FAMILIES, names)
    keys["format"] = formats.pop() if len(formats) == 1 else None
    others = [word for word in words if word not in _FUNCTIONS and word not in _FAMILIES]
    return {key: value for key, value in keys.items() if value is not None}, others


def _role_of_words(words: Sequence[str]) -> str | None:
    """Return the role that these words make together, "" if they are only filling, and else None."""
    words = [word.lower() for word in words]
    words = [{"one": "1", "two": "2"}.get(word, word) for word in words]
    if {"1", "2"} & set(words) and ("error" in map(_SORTS.get, words) or {"f", "p"} <= set(words)):
        words = [f"l{word}" if word in ("1", "2") else word for word in words]
    words = [word for word in words if OTHER_NORM_NAMES.get(word) not in words]  # as in "RMS error (L2)"
    sorts = {_SORTS.get(word) for word in words} - {"filler"}
    norms = sorts & set(NAMES)
    if "timing" in sorts and not norms and "error" not in sorts:
        return "timing"
    if None in sorts:
        return None
    if norms:  # as in "max |f - p|"
        difference = {"function", "polynomial", "node"} if {"function", "polynomial"} <= sorts else set()
        return norms.pop() if len(norms) == 1 and sorts - norms <= {"error", "value", *difference} else None
    return next((role for role, needed, free in _RECIPES if needed <= sorts <= needed | free), None)


def _unknown(words: Sequence[str]) -> tuple[str, ...]:
    return tuple(word for word in words if word.lower() not in _SORTS and not word.isdecimal())


def of_heading(text: str) -> Meaning:
    """Read a heading. It has a role only if every word of it is understood, so "L2 rate" has none."""
    text = SUBSCRIPT.sub("", text.strip())
    for role, pattern in _HEADING_PATTERNS.items():
        if pattern.search(text):
            return Meaning(role, {})
    if _squeezed(text) in _HEADINGS and "(" not in text:
        return Meaning(_HEADINGS[_squeezed(text)], {})
    keys, words = _keys_and_rest(text, may_be_prose=text.count(" ") > 1)
    if words[1:] and re.fullmatch(r"[3-9]|[1-9]\d{1,6}", words[-1]) and "n" not in keys:  # as in "nodes_11"
        numbered = of_heading(" ".join(words[:-1])).role
        if numbered in (*ARRAY_ROLES, *NAMES):
            return Meaning(numbered, keys | {"number": int(words[-1])})
    found = _role_of_words(words)
    if keys and not found:  # as in "runge_k"
        found = _HEADINGS.get(_squeezed("".join(words)), found)
    is_derived = _DERIVED & {word.lower() for word in words}
    if not (found or is_derived) and (usual := role_of(" ".join(words) if keys else text)) in RESULT_ROLES:
        found = usual
    return Meaning(found, keys, _unknown(words) if found is None else ())


def _role_among(words: Sequence[str]) -> str:
    """Return the role of a result that some of these words make, whatever the others are; or else ""."""
    if _DERIVED & {word.lower() for word in words}:
        return ""
    known = [word for word in words if word in _SORTS and len(word) > 1]
    # In "coefficients on 10 Chebyshev nodes", the nodes only say the case.
    without_the_case = [word for word in known if _SORTS[word] not in _SORTS_OF_A_CASE]
    return next(
        (role for role in map(_role_of_words, (known, without_the_case)) if role and role in RESULT_ROLES), ""
    )


def of_name(text: str) -> Meaning:
    """Read a title, a cell, or the name of a file or a record. It may hold words that say nothing."""
    keys, words = _keys_and_rest(text, may_be_prose=" " in text.strip())
    numbers = [word.lstrip("0") for word in words if word.isdecimal()]
    if len(numbers) == 1 and 0 < len(numbers[0]) < 8:
        keys["number"] = int(numbers[0])
    role = of_heading(text).role or of_heading(" ".join(word for word in words if not word.isdecimal())).role
    if [word.lower() for word in words] in _ONLY_AS_HEADINGS:
        return Meaning("", keys)
    if words == ["abs"]:  # alone, it is the name of a function
        return Meaning("", keys, ("abs",))
    if role in RESULT_ROLES or (role == "timing" and not _unknown(words)):
        return Meaning(role, keys)
    return Meaning(_role_among(words), keys, _unknown(words))


def function_named(name: str) -> str | None:
    """Return our name for a function, or its formula; None if it is neither."""
    if re.fullmatch(r"sqrt\(?(\|x\||f?abs\(?x\)?)\)?", re.sub(r"\s", "", _plain(name).lower())):
        return "sqrt_abs"
    keys, rest = _keys_and_rest(name, may_be_prose=False)
    if "function" in keys and "x" not in rest and re.fullmatch(r"[\w\s.-]+", name):
        return str(keys["function"])
    for formula in (name, f"{name}(x)"):
        with suppress(InputError):
            if "x" in re.findall(r"[a-z]+", formula):
                mi.interpolate(formula, [mpq(3, 7)])
                return formula
    found = keys.get("function")  # as in "Runge: 1/(1 + 6.25 x^2)"; but any formula may have a square root
    return None if found == "sqrt_abs" and "sqrt(" in name else found


def family_named(name: str) -> str | None:
    """Return our name for a node family, or None."""
    keys = _keys_and_rest(name, may_be_prose=False)[0]
    return {"c": "chebyshev", "l": "fast-leja"}.get(name.lower()) or keys.get("family")
