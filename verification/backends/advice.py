"""What the user is told of numbers that were not checked: why not, and the flag that settles it.

A word in capitals, as in `--rename g3=FUNCTION`, is for the user to fill in. `choices` says with what.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Sequence

from mpinterp.toolkit import Segment, Series
from verification.backends.labelling.names import ARRAY_ROLES, OTHER_NORM_NAMES
from verification.backends.labelling.paths import NamePath
from verification.backends.labelling.vocabulary import CHOICES, Vocabulary
from verification.interpolation.grid_errors import NAMES

_WORDS_OF_ANY_OUTPUT = ("out", "output", "stdout", "run", "runs", "log", "info", "data")
_NOUNS = {"function": "function", "family": "node family"}


def flag(name: str, value: str) -> str:
    """Write a flag so that a shell passes its value on unchanged."""
    return f"--{name}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def _rename(old: str, new: str) -> str:
    return flag("rename", f"{old}={new}")


def without_position(heading: str) -> str:
    """Return the heading of a column as it is written, without the "column 3" that we may have added."""
    return re.sub(r" column \d+$", "", heading)


def choices(reasons: Iterable[str]) -> list[str]:
    """Say what may be filled in for each word in capitals that these reasons have."""
    text = " ".join(reasons)
    return [
        f"Fill in {word}. The names are {names}"
        for word, names in CHOICES.items()
        if re.search(rf"[=_, ]{word}\b", text)
    ]


def for_file(file: str, trouble: str) -> str:
    return f"{trouble}. If it holds no results, give {flag('ignore', file)}"


def for_too_many_norms(file: str, most: int) -> str:
    return f"{file}: it has more rows of norms than the limit of {most:,}; check a part of them"


def for_blank_name(place: str, key: str) -> str:
    return f"{place}: a row has an empty cell for its {_NOUNS[key]}; name it in every row"


def for_unknown_name(name: str, key: str) -> str:
    ways = f"{_rename(name, key.upper())}, or {flag('ignore', name)}"
    return f"the {_NOUNS[key]} {name!r} is not known. Give {ways}"


def for_doubtful_word(word: str) -> str:
    return (
        f"only the word {word!r} sets some results apart from earlier ones, and it is not known. Give "
        f"{_rename(word, 'FUNCTION')}, or the same with a FAMILY or a HEADING, or {flag('ignore', word)}"
    )


def for_missing_key(key: str, unknown: Sequence[str]) -> str:
    """`unknown` are the words on the path that say nothing, the nearest first."""
    if key == "n":
        return (
            "nothing says how many nodes it is for. Add a column n with one entry for each result, "
            "or name the file as in runge_n100.csv"
        )
    what, option = ("which function", "--function") if key == "function" else ("which nodes", "--nodes")
    text = f"nothing says {what} its results are for. Give {option} {key.upper()}"
    word = next(
        (word for word in unknown if word.lower() not in _WORDS_OF_ANY_OUTPUT and word[0].isalpha()), None
    )
    return f"{text}, or {_rename(word, key.upper())} if that word says it" if word else text


def for_missing_result(function: str | None, family: str | None, n: int | None, name: str) -> str:
    case = ", ".join(filter(None, [function, family, f"n = {n}" if n else None]))
    return f"it names {case}, but no result of that was found. If none is due, give {flag('ignore', name)}"


def for_missing_input(series: Series, what: str, column: str) -> str:
    name = series.heading or series.source
    return f"the {what} are missing. Write those too, as a column {column}, or give {flag('ignore', name)}"


def for_lone_number(series: Series) -> str:
    if not series.heading:
        return for_file(series.source, f"nothing says what {series.place()} is. Give --columns HEADING")
    return (
        f"{series.heading!r} is not a whole array, and names no norm. "
        f"Give {_rename(series.heading, 'HEADING')}, "
        f"or {flag('ignore', series.heading)}"
    )


def for_several_norms(series: Series) -> str:
    return (
        f"{series.heading!r} is followed by {len(series)} numbers, and nothing says which case each is of. "
        f"Give each a heading of its own, or give {flag('ignore', series.heading or series.source)}"
    )


def for_unlabelled_axes(series: Series) -> str:
    return (
        f"nothing says what each axis of {series.heading!r} is, whose shape is {series.shape}. Save a list "
        "of names or sizes for each axis, no two of one length; "
        f"or give {flag('ignore', series.heading or series.source)}"
    )


def for_two_sizes(taken: str, other: str) -> str:
    return (
        f"{taken!r} and {other!r} disagree on the number of nodes, and {taken!r} was taken. "
        f"Give {flag('ignore', other)} or {flag('ignore', taken)}"
    )


def for_other_grid(heading: str, strips: str) -> str:
    return (
        f"{heading!r} is not the number of points on {strips} strips. "
        "If the norms are taken on those points, "
        f"say so with --strips; else give {flag('ignore', heading)}"
    )


def unknown_title(series: Series, path: NamePath) -> str | None:
    """Return the word of the title over nameless numbers in a text, if that title says nothing."""
    steps = [scope for scope in path.scopes if isinstance(scope, int)]
    is_in_text = bool(series.lines and path.unknown) and path.unknown[-1].step > steps[0]
    return path.unknown[-1].value if is_in_text and not series.heading else None


def _for_nameless(series: Series, path: NamePath, width: int) -> str:
    if series.heading:
        names = ",".join(["HEADING"] * width)
        return for_file(
            series.source,
            f"its {width} columns have no headings. Name all {width} with --columns {names} "
            "(with FILE: before the names, they are for that file alone)",
        )
    if title := unknown_title(series, path):
        return (
            f"the title {title!r} is not known. Give {_rename(title, 'HEADING')}, or {flag('ignore', title)}"
        )
    where = f" from line {series.lines[0]} on" if series.lines else ""
    return for_file(series.source, f"nothing says what its numbers{where} are. Give --columns HEADING")


def for_unknown_series(
    series: Series, name: str, path: NamePath, vocabulary: Vocabulary, segment: Segment, width: int
) -> str:
    """`name` is the one that should say what the numbers are: their heading, or a cell beside them.

    `width` is the number of columns in their table.
    """
    if len(series) == 2 and re.search("(?i)interval|domain|range|bounds", name):
        return (
            f"it states another interval than {segment}. Give --interval {' '.join(map(str, series.cells))}"
        )
    if not name or re.fullmatch(r"column \d+|arr_\d+|V\d+", name):
        return _for_nameless(series, path, width)
    if vocabulary.of_heading(repeated := without_position(name)).role is None:
        name = repeated  # one flag serves all the columns of that name
    meaning = vocabulary.of_heading(name)
    if meaning.role == "":
        ways = _rename(name, f"{name}_HEADING" if meaning.keys else "HEADING")
        if meaning.keys and path.unknown:
            ways = f"{_rename(path.unknown[-1].value, 'HEADING')} if that word stands for it, or {ways}"
        return f"nothing says what the numbers under {name!r} are. Give {ways}, or {flag('ignore', name)}"
    hints = (
        OTHER_NORM_NAMES[word] for word in re.findall("[a-z]+", name.lower()) if word in OTHER_NORM_NAMES
    )
    guess = vocabulary.of_name(name).role or next(hints, "")
    if guess in (*ARRAY_ROLES, *NAMES) and len(meaning.unknown) == 1:
        word = next(iter(re.findall(r"column \d+", name)), meaning.unknown[0])
        said = {*path.said, *meaning.keys, *(labels.key for labels in path.vectors)}
        if key := next((key for key in _NOUNS if key not in said), None):
            return (
                f"{word!r} in {name!r} is not known. If it says the {_NOUNS[key]}, give "
                f"{_rename(word, key.upper())}; else {_rename(name, guess)}, or {flag('ignore', name)}"
            )
    if guess in (*ARRAY_ROLES, *NAMES):
        new = "_".join([*(meaning.keys[key] for key in _NOUNS if key in meaning.keys), guess])
        ways = f"{_rename(name, new)} if that is meant, or else {flag('ignore', name)}"
    else:
        ways = f"{flag('ignore', name)} if it holds no results, or else {_rename(name, 'HEADING')}"
    return f"the heading {name!r} is not known. Give {ways}"
