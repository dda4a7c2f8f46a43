"""The smallest failing input, as a table and as a test to paste."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import is_nonfinite, isolated, short_text
from mpinterp.typing import Exact
from verification.auditing.running.programs import ProgramUnderTest
from verification.auditing.state import FailingCalls
from verification.auditing.step import Step
from verification.auditing.trials import Trial
from verification.reports.report import Report, account_of

_LONGEST_FRACTION = 24  # characters
_PLAIN_DENOMINATOR = 1024  # up to this, a binary fraction has a short exact decimal
_PLAIN_SIZE = 10**6  # a larger number is easier to read with an exponent


@isolated
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Counterexample:
    """The simplest input found on which a code is wrong.

    Attributes
    ----------
    step
        The name of the step, such as "coefficients". For a kernel of f(h A) b, it is the number h.
    nodes, samples, points
        The arguments of an interpolation code. For "evaluate", `samples` holds the coefficients. For
        "coefficients", `points` is None.
    matrix, vector
        The arguments of a kernel.
    n
        The argument of a generator of nodes. That of an ordering is `nodes`.
    report
        The failed check on this input.
    test
        The source of a pytest case that fails on this input.
    table
        Rows of text, the first a header: the input, the code's numbers and the true ones.
    """

    step: Any
    nodes: Any = None
    samples: Any = None
    points: Any = None
    matrix: Any = None
    vector: Any = None
    n: int | None = None
    report: Report
    test: str
    table: tuple[tuple[str, ...], ...]
    _code: str
    _size: str
    _texts: dict[str, Any]  # the input, for JSON

    def __repr__(self) -> str:
        return f"<Counterexample on {self._size} for {self._code}>"

    def headline(self, format: Format) -> str:
        return f"FAIL: {self._code} goes wrong on {self._size} in {format}, the fewest found."

    def document(self) -> dict[str, Any]:
        columns = {name: [cell for cell in cells if cell] for name, *cells in zip(*self.table)}
        return self._texts | {"yours": columns.get("yours", []), "true": columns["true"], "test": self.test}


def number_text(number: Exact, format: Format) -> str:
    """Return the shortest decimal that reads back as this number of the format."""
    if is_nonfinite(number):
        return str(number)
    if number.imag:
        return f"{number_text(number.real, format)}+{number_text(number.imag, format)}j".replace("+-", "-")
    if number.denominator <= _PLAIN_DENOMINATOR and abs(number) < _PLAIN_SIZE:
        return short_text(number, format.digits)
    texts = (short_text(number, digits) for digits in range(1, format.digits + 1))
    return next((text for text in texts if format.round(text) == number), short_text(number, format.digits))


def _texts(part: Any, format: Format) -> Any:
    return (
        [_texts(item, format) for item in part] if isinstance(part, Sequence) else number_text(part, format)
    )


def _table(step: Step, failure: Trial) -> tuple[tuple[str, ...], ...]:
    format = step.format
    entries = account_of(failure.report).entries
    fractions = step.fractions(failure.given)
    true = [short_text(z, format.digits) for z in fractions or entries.expected]
    if fractions:
        true = [str(z) if len(str(z)) <= _LONGEST_FRACTION else text for z, text in zip(fractions, true)]
    columns = step.columns(failure.given) | {"yours": entries.got}
    texts = {name: _texts(column, format) for name, column in columns.items() if column}
    texts["true"] = true
    if not failure.breakdown:
        texts[""] = ["" if excess <= 0 else "wrong" for excess in entries.log2_excess]
    count = max(map(len, texts.values()))
    rows = zip(map(str, range(count)), *(column + [""] * (count - len(column)) for column in texts.values()))
    return ("index", *texts), *rows


def _literal(part: Any, format: Format) -> str:
    texts = _texts(part, format)
    if format.dtype is None:
        if isinstance(texts, str):
            return f"mp.mpmathify({texts!r})"
        if isinstance(texts[0], list):
            return f"[list(map(mp.mpmathify, row)) for row in {texts}]"
        return f"list(map(mp.mpmathify, {texts}))"
    is_complex = "j" in str(texts)
    dtype = np.result_type(format.dtype, np.complex64) if is_complex else np.dtype(format.dtype)
    name = ("clongdouble" if is_complex else "longdouble") if format.precision > 53 else dtype.name
    items = str(texts) if format.precision > 53 and not is_complex else str(texts).replace("'", "")
    if isinstance(texts, str):
        return f"np.{name}({texts!r})" if format.precision > 53 else f"np.{name}({texts})"
    return (
        f"np.array({textwrap.fill(items, 100, subsequent_indent=' ' * 8, break_on_hyphens=False)}, np.{name})"
    )


def _test(step: Step, calls: FailingCalls) -> str:
    format = step.format
    given = calls.failure.given

    def called(problem: Any, suffix: str) -> tuple[list[str], list[str]]:
        names = {name: name + suffix for name in step.parameters}
        imports, lines = step.code.pasted(problem, names)
        if suffix:
            lines[-1] = lines[-1].replace("result = ", "")
        parts = zip(names.values(), problem.arguments)
        return imports, [*(f"{name} = {_literal(part, format)}" for name, part in parts), *lines]

    imports, body = called(given, "")
    before, after = (
        [] if other is None else called(other, "_other")[1] for other in (calls.before, calls.after)
    )
    head = ["import numpy as np", "import verification as v", *imports]
    if format.dtype is None:
        head.insert(1, "from mpmath import mp")
        before.insert(0, f"mp.prec = {format.precision}")
    fixture = "tmp_path" if isinstance(step.code, ProgramUnderTest) else ""
    title = f"def test_{step.name}_on_{len(given)}_{step.unit}{'s' * (len(given) != 1)}({fixture}):"
    return "\n".join(
        [*head, "", "", title, *(f"    {x}" for x in (*before, *body, *after, step.assertion(given))), ""]
    )


def counterexample(step: Step, calls: FailingCalls) -> Counterexample:
    failure = calls.failure
    given = failure.given
    fields = step.fields(given)
    arrays = [name for name, value in fields.items() if not isinstance(value, str)]
    texts = {"step": step.name, "points": None} | dict(zip(arrays, _texts(given.arguments, step.format)))
    return Counterexample(
        **fields,
        report=failure.report,
        test=_test(step, calls),
        table=_table(step, failure),
        _code=step.code.name,
        _size=f"{len(given)} {step.unit}{'' if len(given) == 1 else 's'}",
        _texts=texts,
    )
