"""A function in any language, which is called through a lambda in that language."""

from abc import abstractmethod
from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

from mpinterp import Format
from mpinterp.toolkit import to_mp
from verification.auditing.calling.languages import Language
from verification.auditing.calling.prints import numbers_in
from verification.auditing.running.code_under_test import CodeUnderTest, Input, Output, RunError, RunErrorKind


class ValueKind(Enum):
    """The kinds of thing that a call may return."""

    NUMBERS = "numbers"
    MEMBERS = "members"  # a tuple, a dictionary, a cell, a struct or a list of R's
    FUNCTION = "function"
    FORMULA = "formula"  # SymPy's
    OBJECT = "object"
    NOTHING = "nothing"


class Value(NamedTuple):
    """What a lambda returned. A list of rows has a shape, but no `numbers`."""

    form: ValueKind
    numbers: Any = None
    shape: tuple[int, ...] = ()
    is_plain: bool = False  # the language's own array, which takes two indices
    members: Sequence[Any] = ()  # positions from 0, or keys
    attributes: Sequence[str] = ()
    methods: Sequence[str] = ()
    printed: str = ""
    changed: Sequence[int] = ()
    earlier: Any = None
    warned: bool = False  # as R does when it recycles a vector to fit a longer one

    @property
    def extents(self) -> list[int]:
        return [extent for extent in self.shape if extent != 1]


class Parameter(NamedTuple):
    """One parameter of a user's function."""

    name: str
    is_required: bool = True
    is_keyword: bool = False


class Convention(NamedTuple):
    """A way to call a function. `source` is a lambda in the step's parameters.

    With `printed`, the results are that part of its print.
    """

    source: str
    printed: str = ""
    roles: tuple[str, ...] = ()  # of the arguments that the function gets
    takes_lists: bool = False


def numbers_of(value: Value, convention: Convention) -> Any:
    """Return the vector in a value, and raise `RunError` if it holds none."""
    if convention.printed:
        return numbers_in(value.printed, convention.printed)
    if value.form is ValueKind.NOTHING:
        raise RunError(RunErrorKind.OUTPUT, "it returned None, and neither stored nor printed its results")
    if value.numbers is None or len(value.extents) > 1:
        what = f"a table of shape {value.shape}" if value.shape else "an object that is no array of numbers"
        raise RunError(RunErrorKind.OUTPUT, f"it returned {what}")
    return value.numbers.ravel() if hasattr(value.numbers, "ravel") else value.numbers


def in_format(part: Any, format: Format) -> Any:
    """Return a number, a list or a list of rows as NumPy's; as mpmath's numbers if NumPy lacks the format."""
    if not isinstance(part, Sequence):
        return in_format([part], format)[0]
    if part and isinstance(part[0], Sequence):
        entries = in_format([z for row in part for z in row], format)
        n = len(part)
        return entries.reshape(n, -1) if format.dtype else [entries[i * n : (i + 1) * n] for i in range(n)]
    return format.array(part) if format.dtype else list(map(to_mp, part))


class FunctionUnderTest(CodeUnderTest):
    """A user's function, in any language.

    `symbol` is its name in a lambda. `parameters` is None if it takes any.
    """

    language: Language
    symbol: str
    parameters: list[Parameter] | None
    outputs = 1
    convention = Convention("")

    @abstractmethod
    def evaluate(self, source: str, arguments: list[Any]) -> Value:
        """Call a lambda. Raises `RunError`."""

    def arguments(self, given: Input) -> list[Any]:
        return [in_format(part, self.format) for part in given.arguments]

    def call(self, arguments: list[Any]) -> Output:
        value = self.evaluate(self.convention.source, arguments)
        return Output(numbers_of(value, self.convention), value.changed, value.earlier)

    def run(self, given: Input) -> Output:
        return self.call(self.arguments(given))

    @property
    def call_text(self) -> str:
        source, part = self.convention[:2]
        return self.language.printing(source, part) if part else source
