"""What the names in a backend's files mean: headings, titles, the names of files, and cells of words.

A name may say any of the *keys* that place a series of numbers: its function, its node family, n, the format
and the backend. It may also say the series' *role*, which is what its numbers are.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cache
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
        "chebyshev": "chebyshev cheb cheby chebychev tchebychev tschebyscheff ch lc loc lejacheb lejachebyshev "
        "chebleja",
        "leja": "continuousleja trueleja exactleja",
        "fast-leja": "fastleja fl flp fleja leja fast",  # the paper has no other Leja points
        "equispaced": "equispaced equi uniform equidistant",
    }
)
_LONGEST_NAME = 1000  # characters that are read
_EVERYDAY_WORDS = {"step", "frac", "fast", "loc", "ch", "uniform", "equidistant", "equispaced", "extrema"}
# The paper's functions as they are written in titles, without spaces and signs of multiplication.
_FORMULAS = {
    "runge": r"1/\(1\+6\.25x(\^?2|x)\)",
    "sawtooth": r"(?<![a-z])x-(floor\(x\)|\[x\]|\u230ax\u230b)",
    "heaviside": r"(?<![a-z])h\(x\)",
    "sqrt_abs": r"\|x\|\^\(?(0\.5|1/2)",
}
_FORMAT = re.compile(
    r"long[-_ ]?double|double|(?<![a-z])(ld|single|quad|extended|f(loat)?(32|64|80|128))(?![a-z\d])"
)
_SIZE = re.compile(
    r"(?<![a-z])(?<!\b2)(n|deg|degree)[ =_-]*0*([1-9]\d{0,7})(?![\d]|\.\d)"
    r"|(?<![\w.+-])([1-9]\d{0,7})(?=[ _-]?(?:(?:[a-z-]+ ){0,3}nodes|(?:[a-z-]+ ){0,2}(?:leja|fl|cheb\w*) points)\b)"
)

# Whole headings of keys, and of series that hold no results.
_HEADINGS = _by_word(
    {
        "function": "function functions func funcs fun funs fn fname fnames funcname functionname testfunction "
        "test problem",
        "family": "family families nodefamily nodetype nodeset nodekind kind method methods scheme set pts",
        "n": "n nn ns size sizes npoints npts nnodes numnodes numpoints count nodecount",
        "degree": "degree degrees deg",
        "strips": "strips 2n",
        "points": "2n1",
        "format": "format precision prec dtype",
        "backend": "backend code implementation impl language compiler",
        "quantity": "metric quantity measure normtype",
        "index": "i j k idx index id row unnamed0",
        "label": "version date timestamp seed threads nthreads numthreads pid",  # of the run
    }
)
# The words of which other headings are made, by their sorts.
_SORTS = _by_word(
    {
        "l1": "l1",
        "l2": "l2",
        "linf": "linf inf infty infinity oo max maximum sup supremum",
        "error": "e err errs error errors norm norms abs absolute l",
        "node": "x xs node nodes",
        "function": "f fx fz ft y ys sample samples exact true actual",
        "polynomial": "p px pz pt interp interpolant interpolated approx approximation poly polynomial horner",
        "value": "value values val vals",
        "grid": "z zs t eval evaluation evaluated grid point points pts",
        "coefficient": "coef coefs coeff coeffs coefficient coefficients divided differences dd",
        "count": "n num number no count size sizes",
        "strip": "strip strips intervals subintervals",
        "degree": "deg degree",
        "timing": "time times timing timings runtime walltime elapsed duration seconds secs sec ms millis",
        "filler": "the of on for with and in at using newton interpolation function functions f test result "
        "results list array vec vector table discrete normalized normalised ordered ordering order roots type "
        "method i j k",
    }
) | {"f": "function"}
_NEVER_GLUED = {word for word, sort in _SORTS.items() if sort == "filler" and len(word) < 6} - {"vec", "list"}
_NEVER_GLUED |= {*_EVERYDAY_WORDS, "t", "pt", "ms", "no", "oo"}
# Words by which a title shows that its numbers are only derived from the quantity that it names.
_DERIVED = {"rel", "relative", "log", "log10", "ratio", "rate", "min", "mean", "bound", "diff", "sum", "gaps"}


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


def _unglued(word: str) -> list[str]:
    """Split a word such as "maxerr" or "err2" into known ones, or else leave it whole."""
    if not _is_known(word) and 2 < len(word) < 24:
        for cut in range(len(word) - 1, 0, -1):
            rest = [word[cut:]] if word[cut:] in ("1", "2") else _unglued(word[cut:])
            if _is_known(word[:cut]) and all(_is_known(part) or part in ("1", "2") for part in rest):
                if not _NEVER_GLUED & {word[:cut], *rest}:
                    return [word[:cut], *rest]
    return {"e1": ["e", "1"], "e2": ["e", "2"]}.get(word, [word])


def _words(text: str) -> list[str]:
    """Split a name into words. Two neighbours that make the name of a function or a family are one."""
    words: list[str] = []
    for word in re.findall(r"[^\W_]+", text):
        pair = (words[-1] + word).lower() if words else ""
        if (
            pair in _FUNCTIONS
            or pair in _FAMILIES
            or (word == "x" and pair.startswith("sqrt") and len(pair) < 9)
        ):
            words[-1] = pair
        else:
            parts = _unglued(word.lower())
            words += parts if parts[1:] or _is_known(parts[0]) else [word]
    return words


def _named(table: dict[str, str], words: Sequence[str]) -> str | None:
    """Return the one function or family that the words name. A bare "Leja" may only be the nodes' order."""
    found = {table[word] for word in words if word in table and word not in ("leja", "fast")}
    found -= {"chebyshev"} if "chebyshev2" in found else set()
    found = found or {table[word] for word in words if word in table}
    return found.pop() if len(found) == 1 else None


def _keys_and_rest(text: str, is_prose: bool) -> tuple[dict[str, Any], list[str]]:
    """Return the keys that a name says, and its other words."""
    keys: dict[str, Any] = {}
    text = _plain(text)
    lower = text.lower() if len(text.lower()) == len(text) else text
    formats = {re.sub("[-_ ]", "", match[0]) for match in _FORMAT.finditer(lower)}
    for match in [*_SIZE.finditer(lower), *_FORMAT.finditer(lower)]:
        text = text[: match.start()] + " " * len(match[0]) + text[match.end() :]
        if match.re is _SIZE:
            keys["n"] = int(match[3] or match[2]) + (match[1] in ("deg", "degree"))
    text = re.sub(r"(?i)(?<![a-z])step[ _]?(size|width|length)|time[ _]step", "spacing", text)
    words = _words(re.sub(r"(?i)leja[ _-]*(order|sort)\w*|\bstep +\d+", " ", text))
    is_sentence = is_prose and any(not _is_known(w) and not w.isdecimal() or w == "grid" for w in words)
    names = [word for word in words if not (is_sentence and word in _EVERYDAY_WORDS)]
    formula = re.sub(r"\*|(?<![a-z])\s|\s(?![a-z])", "", lower.replace("**", "^"))
    spelled = [name for name, pattern in _FORMULAS.items() if re.search(pattern, formula)]
    keys["function"] = _named(_FUNCTIONS, names) or (spelled[0] if len(spelled) == 1 else None)
    keys["family"] = _named(_FAMILIES, names)
    keys["format"] = formats.pop() if len(formats) == 1 else None
    rest = [word for word in words if word not in _FUNCTIONS and word not in _FAMILIES]
    return {key: value for key, value in keys.items() if value is not None}, rest


def _role_of_words(words: Sequence[str]) -> str | None:
    """Return the role that these words make together, "" if they are only filling, and else None."""
    words = [word.lower() for word in words]
    if {"1", "2"} & set(words) and "error" in map(_SORTS.get, words):
        words = [f"l{word}" if word in ("1", "2") else word for word in words]
    sorts = {_SORTS.get(word) for word in words} - {"filler"}
    norms = sorts & set(NAMES)
    if "timing" in sorts and not norms and "error" not in sorts:
        return "timing"
    if None in sorts:
        return None
    if norms:  # as in "max |f - p|"
        difference = {"function", "polynomial", "node"} if {"function", "polynomial"} <= sorts else set()
        return norms.pop() if len(norms) == 1 and sorts - norms <= {"error", "value", *difference} else None
    for role, needed, optional in (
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
    ):
        if needed <= sorts <= needed | optional:
            return role
    return None


def _unknown(words: Sequence[str]) -> tuple[str, ...]:
    return tuple(word for word in words if word.lower() not in _SORTS and not word.isdecimal())


def _of_heading(text: str) -> Meaning:
    """Read a heading. It has a role only if every word of it is understood, so "L2 rate" has none."""
    text = re.sub(r"(?<=\S)[\[(] *\d+ *[\])]$", "", text.strip())  # a subscript
    if re.fullmatch(r"\|?(f(\(x\))? ?- ?[pN]\w?(\(x\))?|[pN]\w?(\(x\))? ?- ?f(\(x\))?)\|?", text, re.I):
        return Meaning("error", {})
    if re.fullmatch(r"N(_?n)?\(\w+\)", text):  # the paper's name for the Newton form
        return Meaning("value", {})
    if _squeezed(text) in _HEADINGS and "(" not in text:
        return Meaning(_HEADINGS[_squeezed(text)], {})
    keys, words = _keys_and_rest(text, is_prose=text.count(" ") > 1)
    role = _role_of_words(words)
    is_unit_of_time = re.search(
        r"(?:[\[(]|^t_|^cpu_|^wall_)(?:[mun\u03bc]?s|sec)[\])]?$|^(cpu|wall)$", text, re.I
    )
    if text.startswith("sizeof"):
        return Meaning("label", {})
    if role == "timing" or is_unit_of_time:
        return Meaning("timing", {})
    if keys and words:
        role = role or _HEADINGS.get(_squeezed("".join(words)))
    if not role and (usual := role_of(" ".join(words) if keys else text)) in RESULT_ROLES:
        is_derived = _DERIVED & {word.lower() for word in words}
        role = role if is_derived else usual
    return Meaning(role, keys, _unknown(words) if role is None else ())


def _of_name(text: str) -> Meaning:
    """Read a title, a cell, or the name of a file or a record. It may hold words that say nothing."""
    keys, words = _keys_and_rest(text, is_prose=" " in text.strip())
    numbers = [word for word in words if word.isdecimal()]
    if len(numbers) == 1 and 0 < len(numbers[0].lstrip("0")) < 8:
        keys["number"] = int(numbers[0])
    role = _of_heading(text).role
    if role == "coefficient" and "newton" in words and "coefficient" not in map(_SORTS.get, words):
        role = ""  # the name of the method
    unknown = () if role in RESULT_ROLES else _unknown(words)
    if role not in (*RESULT_ROLES, "timing") or _squeezed(text) in ("data", "result", "results"):
        role = ""
        if not _DERIVED & {word.lower() for word in words}:
            long_words = [word for word in words if word.lower() in _SORTS and len(word) > 1]
            # In "coefficients on Chebyshev nodes", the nodes only name the family.
            for dropped in ((), ("node", "grid", "count", "degree", "strip", "function")):
                kept = [word for word in long_words if _SORTS[word.lower()] not in dropped]
                role = role or next((r for r in [_role_of_words(kept)] if r in RESULT_ROLES), "")
    if role == "timing" and unknown:
        role = ""
    return Meaning(role, keys, unknown)


def function_named(name: str) -> str | None:
    """Return our name for a function, or its formula; None if it is neither."""
    keys, rest = _keys_and_rest(name, is_prose=False)
    is_formula = "x" in rest or re.search(r"[+*/^]|-x|\d\)", name)
    if "function" in keys and (
        not is_formula or _squeezed(name) in _FUNCTIONS and "-" not in name and "(x)" != name[4:]
    ):
        return str(keys["function"])
    for formula in (name, f"{name}(x)"):
        with suppress(InputError):
            if "x" in re.findall(r"[a-z]+", formula):
                mi.interpolate(formula, [mpq(3, 7)])
                return formula
    return keys.get("function")


def family_named(name: str) -> str | None:
    """Return our name for a node family, or None."""
    return {"c": "chebyshev", "l": "fast-leja"}.get(name.lower()) or _keys_and_rest(name, False)[0].get(
        "family"
    )


CHOICES = {
    "FUNCTION": "runge, heaviside, sawtooth, sqrt_abs, or a formula in x",
    "FAMILY": "fast-leja, chebyshev, chebyshev2 (the extrema), continuous-leja or equispaced",
    "HEADING": "x, y, coefficient, z, value, l1, l2, linf, n, degree, strips, function or family",
}


class Vocabulary:
    """Our names together with the user's: those that they have renamed, and those that they ignore."""

    def __init__(self, rename: Mapping[str, str], ignore: Sequence[str]) -> None:
        self._formulas: dict[str, str] = {}
        self._renamed: dict[str, str] = {}
        for old, new in rename.items():
            if _of_heading(new).role is not None and ("(" not in new or role_of(new)):
                self._renamed[old] = new
            elif formula := function_named(new):
                self._formulas[old] = formula
            else:
                raise InputError(
                    f"{old!r} cannot be renamed to {new!r}. The new name must be a heading ({CHOICES['HEADING']}), "
                    f"a node family ({CHOICES['FAMILY']}), or a function ({CHOICES['FUNCTION']})"
                )
        self._patterns = list(ignore)
        self.of_heading = cache(self._of_heading)
        self.of_name = cache(self._of_name)
        self.named = cache(self._named)
        self.ignores = cache(self._ignores)

    def _applied(self, text: str) -> tuple[str, dict[str, Any]]:
        """Return a name with the user's words replaced, and the function if one of them stands for a formula."""
        keys = {}
        for old in sorted([*self._renamed, *self._formulas], key=len, reverse=True):
            if len(old) == 1 or old.isdecimal():  # so short a name counts only alone, or as the n of "n10"
                pattern = rf"^{re.escape(old)}$" + (
                    rf"|(?<![A-Za-z]){old}(?=[ =_]*\d)" if old in "nN" else ""
                )
            else:
                pattern = rf"(?i)(?<![^\W_]){re.escape(old)}(?![^\W_])"
            if re.search(pattern, text):
                keys |= {"function": self._formulas[old]} if old in self._formulas else {}
                text = re.sub(pattern, f" {self._renamed.get(old, '')} ".replace("\\", ""), text).strip()
        return text, keys

    def _of_heading(self, text: str) -> Meaning:
        text, keys = self._applied(text.strip()[:_LONGEST_NAME])
        meaning = _of_heading(text)
        return meaning._replace(keys=meaning.keys | keys)

    def _of_name(self, text: str) -> Meaning:
        text, keys = self._applied(text.strip()[:_LONGEST_NAME])
        meaning = _of_name(text)
        return meaning._replace(keys=meaning.keys | keys)

    def _named(self, key: str, text: str) -> str | None:
        """Return the function or the family in a cell of a column that holds them; None if it is not known."""
        text, keys = self._applied(text.strip())
        return (keys.get("function") or function_named(text)) if key == "function" else family_named(text)

    def _ignores(self, text: str) -> bool:
        """Tell whether the user ignores a name. The case of its letters counts only if it is one letter."""
        name = text.strip()
        return self.ignores_title(name) or any(
            fnmatchcase(name.lower(), pattern.lower()) for pattern in self._patterns if name and pattern[1:]
        )

    def ignores_title(self, text: str) -> bool:
        """Tell whether the user ignores this very text. Wildcards would match sentences by chance."""
        return text.strip() in self._patterns

    def is_heading(self, text: str) -> bool:
        """Tell whether a text is a heading that says a role, or that the user ignores."""
        return bool(self.of_heading(text).role) or self.ignores(text)
