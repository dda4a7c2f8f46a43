"""The smallest failing input, as a table and as a test to paste."""

import keyword
import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq

from mpinterp import Format
from mpinterp.toolkit import is_nonfinite, isolated, short_text, to_mp
from mpinterp.typing import Exact
from verification.auditing.battery import Input
from verification.auditing.subjects import (
    Function,
    LocalFunction,
    Program,
    RemoteFunction,
    Subject,
    program_input,
)
from verification.auditing.trials import Trial
from verification.reports.report import Report, entries_of

_EXACT_NODES = 12  # beyond these, the true fractions are too long to read
_LONGEST_FRACTION = 24  # characters


@isolated
@dataclass(frozen=True, eq=False, repr=False)
class Counterexample:
    """The simplest input found on which a code is wrong.

    Attributes
    ----------
    step
        "coefficients", "evaluate" or "interpolate".
    nodes, samples, points
        The code's arguments. For "evaluate", `samples` holds the coefficients. For "coefficients",
        `points` is None.
    report
        The failed check on this input.
    test
        The source of a pytest case that fails on this input.
    table
        Rows of text, the first a header: the input, the code's numbers and the true ones.
    """

    step: str
    nodes: Any
    samples: Any
    points: Any
    report: Report
    test: str
    table: tuple[tuple[str, ...], ...]

    def __repr__(self) -> str:
        return f"<Counterexample on {len(self.nodes)} nodes for the step {self.step}>"


def number_text(number: Exact, format: Format) -> str:
    """The shortest decimal that reads back as this number of the format."""
    if is_nonfinite(number):
        return str(number)
    texts = (short_text(number, digits) for digits in range(1, format.digits + 1))
    if number.imag or (number.denominator <= 1024 and abs(number) < 10**6):
        return short_text(number, format.digits)
    return next((text for text in texts if format.round(text) == number), short_text(number, format.digits))


def _rational_truth(step: str, given: Input) -> list[Exact]:
    x = given.x
    a = list(given.data)
    for k in range(len(x) if step != "evaluate" else 0):
        a[k + 1 :] = [(a_j - a[k]) / (x_j - x[k]) for a_j, x_j in zip(a[k + 1 :], x[k + 1 :])]
    if given.z is None:
        return a
    values = [mpq(0)] * len(given.z)
    for node, coefficient in zip(x[::-1], a[::-1]):
        values = [value * (z - node) + coefficient for value, z in zip(values, given.z)]
    return values


def _table(step: str, failure: Trial, format: Format) -> tuple[tuple[str, ...], ...]:
    given = failure.given
    entries = entries_of(failure.report)
    truth = _rational_truth(step, given) if len(given) <= _EXACT_NODES else None
    true = [short_text(z, format.digits) for z in truth or entries.expected]
    if truth:
        true = [str(z) if len(str(z)) <= _LONGEST_FRACTION else text for z, text in zip(truth, true)]
    columns = {
        "x": given.x,
        "a" if step == "evaluate" else "y": given.data,
        "z": given.z,
        "yours": entries.got,
    }
    texts = {name: [number_text(z, format) for z in column] for name, column in columns.items() if column}
    texts["true"] = true
    if not failure.breakdown:
        texts[""] = ["" if excess <= 0 else "wrong" for excess in entries.excess]
    count = max(map(len, texts.values()))
    rows = zip(map(str, range(count)), *(column + [""] * (count - len(column)) for column in texts.values()))
    return ("index", *texts), *rows


def _literal(values: Sequence[Exact], subject: Function) -> str:
    format = subject.format
    texts = [number_text(z, format) for z in values]
    if format.precision > 53 or format.dtype is None:
        texts = list(map(repr, texts))
    items = textwrap.fill(", ".join(texts), 100, subsequent_indent=" " * 8, break_on_hyphens=False)
    if format.dtype is None:
        return f"[mp.mpf(text) for text in [{items}]]"
    array = (
        f"np.array([{items}], np.{'longdouble' if format.precision > 53 else np.dtype(format.dtype).name})"
    )
    return f"{array}.tolist()" if subject.as_lists else array


def _finding_the_function(subject: Function) -> tuple[list[str], str]:
    """The lines that make the function available, and its name."""
    if isinstance(subject, RemoteFunction):
        source, _, name = subject.spec.rpartition(":")
        first = name.partition(".")[0]
        if source.endswith(".py") or os.sep in source:
            return ["import runpy", "", f"{first} = runpy.run_path({source!r})[{first!r}]"], name
        return [f"from {source} import {first}"], name
    assert isinstance(subject, LocalFunction)
    name = (
        subject.name if subject.name.isidentifier() and not keyword.iskeyword(subject.name) else "your_code"
    )
    module = str(getattr(subject.function, "__module__", None) or "__main__")
    importable = getattr(subject.function, "__qualname__", None) == name and module != "__main__"
    if importable and all(part.isidentifier() for part in module.split(".")):
        return [f"from {module} import {name}"], name
    return [f"# Import or define {name} here."], name


def _test(step: str, given: Input, subject: Subject) -> str:
    format = subject.format
    names = ["x", "a" if step == "evaluate" else "y", "z"][: 2 if given.z is None else 3]
    arguments = {"coefficients": "x, result, samples=y", "evaluate": "x, z, result, coefficients=a"}
    check = "coefficients" if given.z is None else "values"
    assertion = f"v.assert_{check}({arguments.get(step, 'x, z, result, samples=y')}, format={format.name!r})"
    parts = dict(zip(names, (given.x, given.data, given.z or ())))
    if isinstance(subject, Program):
        head = ["import subprocess", "", "import mpinterp as mi", "import verification as v"]
        body = [f"rounded = v.Format.named({format.name!r}).round"]
        for name, part in parts.items():
            body.append(f"{name} = list(map(rounded, {[number_text(z, format) for z in part]}))")
        body += [
            f"text = {program_input(given, format).encode()!r}",
            f"command = {subject.command!r}",
            f"run = subprocess.run(command, input=text, capture_output=True, timeout={subject.timeout})",
            "assert run.returncode == 0, run.stderr",
            '(tmp_path / "output").write_bytes(run.stdout)',
            f'result = mi.read_table(tmp_path / "output", decimal="point").column({check[:-1]!r})',
        ]
    else:
        assert isinstance(subject, Function)
        imports, function = _finding_the_function(subject)
        head = [
            "import numpy as np" if format.dtype else "from mpmath import mp",
            "import verification as v",
            *imports,
        ]
        body = [] if format.dtype else [f"mp.prec = {format.precision}"]
        body += [f"{name} = {_literal(part, subject)}" for name, part in parts.items()]
        body.append(f"result = {function}({', '.join(f'{name}.copy()' for name in names)})")
    title = f"def test_{step}_on_{len(given)}_nodes({'tmp_path' if isinstance(subject, Program) else ''}):"
    return "\n".join([*head, "", "", title, *(f"    {line}" for line in (*body, assertion)), ""])


def counterexample(step: str, failure: Trial, subject: Subject) -> Counterexample:
    format = subject.format
    given = failure.given

    def array(values: Sequence[Exact]) -> Any:
        return format.array(values) if format.dtype else list(map(to_mp, values))

    return Counterexample(
        step=step,
        nodes=array(given.x),
        samples=array(given.data),
        points=None if given.z is None else array(given.z),
        report=failure.report,
        test=_test(step, given, subject),
        table=_table(step, failure, format),
    )
