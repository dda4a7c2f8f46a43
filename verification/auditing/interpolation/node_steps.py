"""The steps `nodes` and `order`: a generator of n nodes, and a Leja ordering of given points."""

from __future__ import annotations

import math
import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import mpinterp as mi
from mpinterp import Format, InputError
from mpinterp.toolkit import Segment, at_precision, exact, exact_all, is_nonfinite, short_text
from mpinterp.typing import Exact
from verification.auditing.calling.results import ResultReader
from verification.auditing.calling.search import Probe
from verification.auditing.interpolation import battery
from verification.auditing.running.code_under_test import Reason, RunError, RunErrorKind
from verification.auditing.running.functions import (
    Convention,
    FunctionUnderTest,
    Value,
    ValueKind,
    in_format,
    numbers_of,
)
from verification.auditing.step import Digits, Limit, Step
from verification.auditing.trials import Trial
from verification.inputs.arrays import floats, read_arrays
from verification.interpolation.causes import searches
from verification.interpolation.node_tables import KINDS, identified
from verification.interpolation.nodes import check_nodes
from verification.interpolation.problem import REFERENCE_BITS
from verification.reports.causes import Cause, Kind, without_causes
from verification.reports.report import Report, with_causes

_FEWEST = 3  # nodes; a Fast Leja search starts from so many
_PROBE = 7  # nodes on which the calling convention and the family are found
_TELLING = (24, 33, 47)  # nodes: enough choices to tell faults apart
_MOST_SCATTERED = 100  # random points, whose products shrink steadily even on [-2, 2]
_UNSCALED = 700  # nodes, on which products on [0, 1] have left the range of binary64
_TRIES = 12  # sets of small integers of each size, when a failure is shrunk
_ENDS = re.compile(r"a|b|lo\w*|hi\w*|left|right|x?_?m(in|ax)|start|end|stop|upper", re.IGNORECASE)


@dataclass(frozen=True)
class NodeRequest:
    """A call for n nodes, or with `points`, for their order."""

    n: int
    points: Sequence[Exact] | None = None
    title: str = ""

    def __len__(self) -> int:
        return self.n

    @property
    def arguments(self) -> list[Any]:
        return [exact(self.n) if self.points is None else self.points]

    def program_input(self, format: Format) -> str:
        """Write n, and then a line for each point."""
        return "".join(f"{short_text(z, format.digits)}\n" for z in (exact(self.n), *(self.points or ())))


class _NodeStep(Step):
    """What both steps share. `check_nodes` judges their results, and follows the code's own choices."""

    role = "x"
    unit = "node"
    largest = 2000  # past the size at which products on [-1, 1] underflow
    documented = calls = ()
    _unknown_result: str  # what to say of results that are not of this step

    @abstractmethod
    def _request(self, n: int) -> NodeRequest:
        """Return the plainest problem of a size."""

    @abstractmethod
    def _call_texts(self, function: FunctionUnderTest) -> list[str]:
        """Return the calls to try, the likeliest first."""

    @abstractmethod
    def _recognises(self, given: NodeRequest, numbers: Any) -> bool:
        """Tell whether these are results of this step at all, and remember of which kind."""

    def _bodies(self, function: FunctionUnderTest, call: str, reader: ResultReader) -> Iterator[str]:
        if (value := reader.look(call)) is not None:
            yield from reader.vectors(call, value)
            if value.form is ValueKind.NOTHING and function.language.copy and "x" in self.parameters:
                yield f"({call}, x)[1]"  # it works in place

    def convention(self, function: FunctionUnderTest) -> Convention:
        given = self._request(_PROBE)
        sources = [function.language.lambda_(self.parameters, call) for call in self._call_texts(function)]
        errors: list[RunError] = []

        def look(body: str) -> Value | None:
            try:
                return function.evaluate(
                    function.language.lambda_(self.parameters, body), function.arguments(given)
                )
            except RunError as error:
                errors.append(error)
                return None

        for call in self._call_texts(function):
            for body in self._bodies(function, call, ResultReader(function.language, look, _PROBE, [])):
                convention = Convention(function.language.lambda_(self.parameters, body))
                with suppress(RunError, InputError):
                    if (value := look(body)) and self._recognises(given, numbers_of(value, convention)):
                        return convention
            if errors and errors[0].kind is RunErrorKind.TIMEOUT:
                break
        takes_one = sum(parameter.is_required for parameter in function.parameters or ()) == 1
        if errors and takes_one and errors[0].reason is not Reason.MISMATCH:
            return Convention(sources[0])  # it can be called in only one way, and breaks down
        outcome = str(errors[0]).splitlines()[0] if errors else self._unknown_result
        raise InputError(
            f"found no way to call {function.name}, so there is no verdict.\n  tried "
            f"{sources[0]}: {outcome}\n"
            f"Edit this, and audit it in its place: {sources[0]}"
        )

    def probes(self) -> list[Probe]:
        return []

    def pairs(self) -> Iterator[tuple[NodeRequest, NodeRequest]]:
        yield self._request(5), self._request(4)
        yield self._request(4), self._request(6)

    def excuses(self, failure: Trial) -> bool:
        return False

    def within_limits(self, given: NodeRequest) -> NodeRequest:
        return given

    def _sizes(self, largest: int) -> list[int]:
        """Return the sizes at which the format keeps Chebyshev nodes well apart."""
        most = min(
            largest, int(2 ** (self.format.precision / 2 - 3)) if self.format.precision < 53 else largest
        )
        return [
            n for n in battery.sizes(max(most, _FEWEST), np.random.default_rng(self.seed)) if n >= _FEWEST
        ]

    def _bisected(self, failure: Trial, request: Callable[[int], NodeRequest]) -> Trial:
        passing = _FEWEST - 1
        while len(failure.given) > passing + 1 and failure.breakdown is not RunErrorKind.TIMEOUT:
            trial = self.run(request((passing + len(failure.given)) // 2))
            if trial.passed:
                passing = len(trial.given)
            else:
                failure = trial
        return failure

    def explained(self, smallest: Trial, failure: Trial, largest: int) -> Trial:
        """Give the first wrong choice of the smallest failure, after the fault that longer runs show."""
        if smallest.answer is None:
            return smallest
        smallest = self.judged(smallest.given, smallest.answer)
        causes = list(map(Cause, map(Kind, smallest.report.cause_kinds), smallest.report.causes))
        if smallest.report.cause_kinds != (Kind.NODES.value,):
            return smallest
        reports = [self.run(given).report for given in self.witnesses(failure, largest)]
        named = [
            Cause(Kind(r.cause_kinds[0]), r.causes[0].partition(". Here ")[0]) for r in reports if r.causes
        ]
        named = [cause for cause in named if cause.kind in (Kind.SLIP, Kind.RANGE, Kind.LOWER_PRECISION)]
        if len({cause.text.partition(":")[0] for cause in named}) == 1:
            causes.insert(0, named[0])
        return smallest._replace(report=with_causes(smallest.report, causes))

    def witnesses(self, failure: Trial, largest: int) -> Iterator[NodeRequest]:
        start = 0 if len(failure.given) < _TELLING[0] else len(failure.given)
        return (self._request(start + start // 4 + n) for n in _TELLING)

    def columns(self, given: NodeRequest) -> dict[str, Sequence[Any]]:
        return {"x": given.points or ()}

    def _broken(self, numbers: list[Exact], index: int, cause: Cause) -> Report:
        """Return a failing report for results that are no candidates for a check, from this index on."""
        with without_causes():
            report = check_nodes([*numbers[:index], math.nan], "leja-order", format=self.format)
        return with_causes(report, [cause], "the result is no answer to the problem.")


class GeneratorStep(_NodeStep):
    """A code that makes n nodes. Its family and its interval are found from a few of them."""

    name = "nodes"
    parameters = ("n",)
    kind = ""
    interval: tuple[Exact, Exact] = (exact(-2), exact(2))
    _unknown_result = "its result is not Fast Leja, Leja, Chebyshev or equispaced nodes on any interval"

    def _request(self, n: int) -> NodeRequest:
        return NodeRequest(n, title=f"n = {n}")

    def _call_texts(self, function: FunctionUnderTest) -> list[str]:
        n = "int(n)" if function.language.name == "Python" else "n"
        required = [parameter.name for parameter in function.parameters or () if parameter.is_required]
        calls = [f"{n}"]
        if len(required) == 3 and _ENDS.fullmatch(required[1]):
            calls.insert(0, f"-2.0, 2.0, {n}" if _ENDS.fullmatch(required[0]) else f"{n}, -2.0, 2.0")
        return [f"{function.symbol}({arguments})" for arguments in calls]

    def _recognises(self, given: NodeRequest, numbers: Any) -> bool:
        """Tell whether a result can be meant as nodes.

        A faulty search still starts rightly, and a faulty ordering still has the right set.
        """
        x = read_arrays(self.format, {}, {"node": numbers})[1]["node"]
        if len(x) < _FEWEST + 2:
            return False
        table = identified(x, self.format, None, len(x))
        if table is None and not any(z.imag for z in x.values):
            table = identified(
                replace(x, values=sorted(x.values), uncertainty=None), self.format, None, len(x)
            )
            table = replace(table, kind="chebyshev") if table and table.kind == "chebyshev-sorted" else None
        if table is None:
            table = identified(x.prefix(_FEWEST), self.format, None, _FEWEST)
            is_bisected = table and all(
                abs(t * 2 ** len(x) - round(t.real * 2 ** len(x))) < 0.01
                for t in table.segment.to_unit(x.values)
            )
            table = table if table and table.kind == "fast-leja" and is_bisected else None
        if table is not None:
            self.kind, self.interval = table.kind, (table.segment.a, table.segment.b)
        return table is not None

    def problems(self, largest: int) -> Iterator[NodeRequest]:
        if not self.kind and (answer := self.run(self._request(_PROBE)).answer) is not None:
            with suppress(InputError):
                self._recognises(self._request(_PROBE), answer.numbers)
            if not self.kind:
                raise InputError(f"there is no verdict on {self.code.name}: {self._unknown_result}")
        return map(self._request, self._sizes(largest))

    def check(self, given: NodeRequest, numbers: Any) -> Report:
        x = exact_all(numbers, "node", finite=False)
        if len(x) != given.n:
            text = f"the length is wrong: it gives {len(x)} nodes for n = {given.n}"
            if len(x) == given.n + 1:
                text += ", as if n were the degree. If that is meant, audit it with n - 1"
            return self._broken(x, min(len(x), given.n), Cause(Kind.LENGTH, text))
        return check_nodes(numbers, self.kind or "auto", interval=self.interval, format=self.format)

    def shrunk(self, failure: Trial) -> Trial:
        return self._bisected(failure, self._request)

    def limits(self, largest: int) -> tuple[list[Limit], list[Digits]]:
        return [], []

    def caveats(self) -> list[str]:
        return [f"It gives {KINDS[self.kind]} on {Segment(*self.interval)}."] if self.kind else []

    def assertion(self, given: NodeRequest) -> str:
        ends = tuple(short_text(end, self.format.digits) for end in self.interval)
        check = (
            f"v.assert_nodes(result, {self.kind or 'auto'!r}, interval={ends}, format={self.format.name!r})"
        )
        return f"assert len(result) == n and {check}"

    def fields(self, given: NodeRequest) -> dict[str, Any]:
        return {"step": self.name, "n": given.n}


class OrderingStep(_NodeStep):
    """A code that puts points in Leja order. It may return the points, or their indices from 0 or from 1."""

    name = "order"
    parameters = ("x",)
    origin: int | None = None  # of the indices that it returns
    is_recognised = False
    _unknown_result = "its result is neither the points nor their indices"

    def _of(self, points: Iterable[Any], title: str) -> NodeRequest:
        x = list(dict.fromkeys(map(self.format.round, exact_all(list(points), "point"))))
        return NodeRequest(len(x), x, f"{len(x)} {title}")

    def _chebyshev(self, n: int, interval: tuple[int, int] = (-2, 2)) -> NodeRequest:
        with at_precision(self.format.precision + REFERENCE_BITS, quiet=True):
            return self._of(mi.chebyshev(n, interval, order="ascending")[::-1], "Chebyshev nodes")

    def _request(self, n: int) -> NodeRequest:
        rng = np.random.default_rng([self.seed, n])
        if n > _MOST_SCATTERED:
            return self._chebyshev(n)
        return self._of(
            2 * np.cos(np.pi * (rng.permutation(n) + rng.uniform(0.1, 0.9, n)) / n), "scattered points"
        )

    def _call_texts(self, function: FunctionUnderTest) -> list[str]:
        language, name = function.language, function.symbol
        size = language.roles["n"].format(x="x")
        return [
            f"{name}({style.format('x')}{rest})" for rest in ("", f", {size}") for style in language.styles
        ]

    def _recognises(self, given: NodeRequest, numbers: Any) -> bool:
        assert given.points is not None
        found = exact_all(numbers, "result")
        is_points = sum(any(abs(z - x) < 1e-3 for x in given.points) for z in found) > given.n / 2
        is_indices = len(set(found)) > given.n / 2 and all(z in range(given.n + 1) for z in found)
        self.origin = int(given.n in found) if is_indices else None
        self.is_recognised = is_points or is_indices
        return self.is_recognised

    def problems(self, largest: int) -> Iterator[NodeRequest]:
        if not self.is_recognised and (answer := self.run(self._request(_PROBE)).answer) is not None:
            with suppress(InputError):
                self._recognises(self._request(_PROBE), answer.numbers)
        rng = np.random.default_rng(self.seed)
        for n in self._sizes(largest):
            if n <= _MOST_SCATTERED:
                yield self._request(n)
            if n <= _TELLING[0]:
                yield self._of(np.sort(rng.uniform(-2, 2, n)), "rising random points")
                yield self._of(rng.uniform(1, 5, n) * rng.choice([-1, 1]), "random points on one side of 0")
            yield self._chebyshev(n)

    def _points(self, given: NodeRequest, numbers: Any) -> list[Exact]:
        """Return the points that the results stand for, with NaN for a result that stands for none."""
        assert given.points is not None
        result = read_arrays(self.format, {"result": numbers}, {})[1]["result"]
        if self.origin is not None:
            by_index = dict(enumerate(given.points, self.origin))
            return [by_index.get(z, math.nan) for z in result.values]
        if not result.uncertainty:
            return [z if z in known else math.nan for known in [set(given.points)] for z in result.values]
        x = floats(given.points)
        nearest = [given.points[int(np.abs(x - z).argmin())] for z in floats(result.values)]
        return [
            p if abs(p - z) <= 2 * d else math.nan
            for p, z, d in zip(nearest, result.values, result.uncertainty)
        ]

    def check(self, given: NodeRequest, numbers: Any) -> Report:
        assert given.points is not None
        x = self._points(given, numbers)
        first = {point: k for k, point in reversed(list(enumerate(x)))}
        broken = next((k for k, point in enumerate(x) if is_nonfinite(point) or first[point] < k), len(x))
        if broken < len(x) or len(x) != given.n:
            what = f"it has {len(x)} entries, not {given.n}"
            if broken < len(x):
                what = f"entry {broken} is {'none of them' if is_nonfinite(x[broken]) else 'a repeat'}"
            cause = Cause(Kind.OUTPUT, f"the result is no rearrangement of the points: {what}")
            return self._broken(x, min(broken, given.n - 1), cause)
        report = check_nodes(x, "leja-order", format=self.format)
        if report.first_failure is None or not report.causes:
            return report
        first_choice = report.causes[0].rpartition(". Here ")[2]
        if fault := searches.of_ordering([given.points], x, report.first_failure):
            return with_causes(report, [Cause(fault.kind, f"{fault.text}. Here {first_choice}")])
        return with_causes(report, [Cause(Kind.NODES, first_choice)])

    def shrunk(self, failure: Trial) -> Trial:
        rng = np.random.default_rng(0)
        for n in range(_FEWEST, min(len(failure.given), _PROBE) + 1):
            for _ in range(_TRIES if failure.breakdown is not RunErrorKind.TIMEOUT else 0):
                trial = self.run(self._of(rng.choice(np.arange(-n, n + 1), n, replace=False), "integers"))
                if not trial.passed and trial.breakdown == failure.breakdown:
                    return trial
        return self._bisected(failure, self._request)

    def limits(self, largest: int) -> tuple[list[Limit], list[Digits]]:
        """Find the intervals on which the code still works.

        On an interval whose length is not 4, plain products leave the range.
        """
        limits = []
        for interval in ((0, 1), (0, 1000)):
            request = partial(self._chebyshev, interval=interval)
            n = min(self._sizes(largest)[-1], _UNSCALED)
            name, text = f"{list(interval)} unscaled", f"works on all sizes tried, up to n = {n}"
            with without_causes():
                trial = self.run(request(n))
                if not trial.passed:
                    n = len(self._bisected(trial, request).given) - 1
                    text = (
                        f"works up to n = {n}; map the points to [-2, 2], where their products stay in range"
                    )
            limits.append(Limit(self.name, name, trial.passed, text, n))
        return limits, []

    def assertion(self, given: NodeRequest) -> str:
        points = "result" if self.origin is None else f"[x[int(i) - {self.origin}] for i in result]"
        check = f'v.assert_nodes({points}, "leja-order", format={self.format.name!r})'
        return f"assert len(set({points})) == len(x) and {check}"

    def fields(self, given: NodeRequest) -> dict[str, Any]:
        return {"step": self.name, "nodes": in_format(given.points, self.format)}
