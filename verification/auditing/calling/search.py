"""The search for the way in which a function wants to be called. It decides once, before the battery.

What goes in, how the points come and what comes out are independent choices, and their product is tried. The
parameters' names rank the candidates, and small problems, the probes, choose among them.

A convention needs evidence. Either the code solves a probe under it, or the names leave no doubt, or the
numbers are those of a known bug. Otherwise there is no verdict.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np

from mpinterp import InputError
from mpinterp.toolkit import exact_all
from verification.auditing.calling.prints import PARTS, numbers_in
from verification.auditing.calling.results import ResultReader
from verification.auditing.calling.signatures import Call, Candidate, Delivery, candidates
from verification.auditing.running.code_under_test import Input, Reason, RunError, RunErrorKind
from verification.auditing.running.functions import (
    Convention,
    FunctionUnderTest,
    Value,
    ValueKind,
    numbers_of,
)
from verification.inputs.arrays import BINARY64

_MOST_CANDIDATES = 120
_MOST_CRASHES = 4
_SHOWN = 5
_VECTORS = ("x", "y", "a", "z", "b")
_WRITABLE = ("out", "table", "y", "a", "z", "b")


class Probe(NamedTuple):
    """A small problem with its true result, on which calling conventions are tried."""

    given: Input
    truth: np.ndarray


class Interface(Protocol):
    """What the search needs to know of a step."""

    @property
    def parameters(self) -> tuple[str, ...]: ...

    @property
    def documented(self) -> Sequence[Call]: ...

    @property
    def calls(self) -> Sequence[Call]: ...

    @property
    def advice(self) -> str: ...

    def probes(self) -> Sequence[Probe]:
        """Return the probes, from the smallest to the largest."""

    def shows_a_known_bug(self, convention: Convention) -> bool: ...


class _Score(NamedTuple):
    """How right a code's results on the probes are under one convention."""

    right: float  # the share of the probes' numbers
    shaped: float  # the share of the probes with the right number of results
    solves: bool  # all numbers are right on some probe that a constant does not solve

    @property
    def is_perfect(self) -> bool:
        return self.right == self.shaped == 1


class _ScoredConvention(NamedTuple):
    """A convention that gives numbers, and how right they are."""

    score: _Score
    candidate: Candidate
    convention: Convention


class _StopError(Exception):
    """The code hangs or keeps crashing, so further guesses would only cost time."""


class _ConventionSearch:
    """The trials of calling conventions on one function."""

    def __init__(self, step: Interface, function: FunctionUnderTest) -> None:
        self.step = step
        self.function = function
        self.language = function.language
        self.probes = [(function.arguments(probe.given), probe.truth) for probe in step.probes()]
        self.tolerance = max(2e-3, 64 * 2.0**-function.format.precision)  # a print may have 4 digits
        self.errors: dict[str, RunError] = {}
        self.crashes = 0
        self.vectorised: set[tuple[str, ...]] = set()  # the orders of arguments in which it takes all points

    def _source(self, body: str) -> str:
        return self.language.lambda_(self.step.parameters, body)

    def _evaluate(self, source: str, probe: int) -> Value | None:
        try:
            return self.function.evaluate(source, self.probes[probe][0])
        except RunError as error:
            self.errors.setdefault(source, error)
            self.crashes += error.kind is RunErrorKind.CRASH
            if self.function.hangs or self.crashes > _MOST_CRASHES:
                raise _StopError from None
            return None

    def score(self, convention: Convention) -> _Score:
        right = shaped = 0
        solves = False
        for probe, (_, truth) in enumerate(self.probes):
            value = self._evaluate(convention.source, probe)
            with suppress(RunError, InputError), np.errstate(all="ignore"):
                numbers = [] if value is None else numbers_of(value, convention)
                got = BINARY64.array(exact_all(numbers, "result", finite=False))
                shaped += len(got) == len(truth) and not (value and value.warned)
                errors = np.abs(got[: len(truth)] - truth[: len(got)])
                count = int((errors <= self.tolerance * np.abs(truth).max()).sum())
                right += count
                solves |= count == len(truth) == len(got) and len(set(truth) - {0}) > 1
        return _Score(right / sum(len(truth) for _, truth in self.probes), shaped / len(self.probes), solves)

    def _spelled(self, role: str, style: str) -> str | None:
        if role in _VECTORS or (role == "A" and style == self.language.lists):
            return style.format(role)
        if role == "hA" and style == self.language.lists:
            return style.format("(h * A)")
        if role in (*self.step.parameters, "t"):
            return role
        first, data, *rest = self.step.parameters
        template = self.language.roles.get(role)
        return template and template.format(x=first, y=data, out="z" if "z" in rest else data)

    def can_spell(self, call: Call) -> bool:
        """Tell whether the language has every argument of a call. Only Python can fill an array."""
        return all(self._spelled(role, "{}") for role in call.roles)

    def _call(self, candidate: Candidate, arguments: Sequence[str]) -> str:
        listed = ", ".join(keyword + argument for keyword, argument in zip(candidate.keywords, arguments))
        if self.function.outputs > 1:
            return f"nthargout(1:{self.function.outputs}, @{self.function.symbol}, {listed})"
        return f"{self.function.symbol}({listed})"

    def _reader(self, probe: int, wrapper: str = "{0}") -> ResultReader:
        arguments, truth = self.probes[probe]
        inputs = [part for name, part in zip(self.step.parameters, arguments) if name in ("x", "y", "z")]

        def look(expression: str) -> Value | None:
            return self._evaluate(self._source(wrapper.format(expression)), probe)

        return ResultReader(self.language, look, len(truth), inputs)

    def _overwritten(self, candidate: Candidate, arguments: list[str], reader: ResultReader) -> Iterator[str]:
        """Yield the arguments that hold something else after the call.

        Only Python passes them by reference.
        """
        for i, role in enumerate(candidate.call.roles):
            if role not in _WRITABLE or not self.language.copy:
                continue
            after = f"({self._call(candidate, arguments)}, {role})[1]"
            if arguments[i] != role:
                call = self._call(candidate, [*arguments[:i], "w", *arguments[i + 1 :]])
                after = f"(lambda w: ({call}, w)[1])({arguments[i]})"
            old, new = reader.look(arguments[i]), reader.look(after)
            if old and new and not np.array_equal(old.numbers, new.numbers):
                yield from reader.vectors(after, new)

    def _later(self, call: str, value: Value, reader: ResultReader, points: str) -> Iterator[str]:
        for function in reader.functions(call, value):
            together = self.language.apply.format(function, points)
            found = reader.look(together)
            if found is not None and found.extents == [reader.count]:
                yield together
            elif self.language.copy:
                yield f"list(map({function}, {points}))"
            else:
                yield self.language.each.format(self.language.apply.format(function, "t"), points)

    def _bodies(self, candidate: Candidate, arguments: list[str], style: str) -> Iterator[tuple[str, str]]:
        """Yield each expression for the results, with the part of its print that holds them, if any."""
        language = self.language
        way = candidate.call.way
        call = self._call(candidate, arguments)
        points = style.format("z") if style == language.lists else "z"
        looks = []
        for probe in (len(self.probes) - 1, 0):
            reader = self._reader(probe, language.one if way is Delivery.EACH else "{0}")
            looks.append((reader.look(call), reader))
            if (value := looks[-1][0]) is not None and value.form is not ValueKind.NOTHING:
                looks.reverse()
                break
        value, reader = next((look for look in looks if look[0] is not None), looks[0])
        if value is None:
            return
        is_scalar = value.form is ValueKind.NUMBERS and not value.extents
        bodies: list[str] = []
        if way is Delivery.DIRECT:
            is_status = is_scalar or value.form is ValueKind.NOTHING
            if is_status:
                bodies += self._overwritten(candidate, arguments, reader)
            bodies += reader.vectors(call, value)
        elif way is Delivery.EACH:
            bodies += (language.each.format(scalar, points) for scalar in reader.scalars(call, value))
        elif way is Delivery.LATER:
            bodies += self._later(call, value, reader, points)
        elif way is Delivery.PREFIXES and is_scalar:
            bodies.append(language.prefixes.format(call))
        elif way is Delivery.TIMES:
            bodies += (language.times.format(matrix) for matrix in reader.matrices(call, value))
        yield from ((body, "") for body in bodies)
        if not bodies and value.form is ValueKind.NOTHING and way in (Delivery.DIRECT, Delivery.EACH):
            whole = call if way is Delivery.DIRECT else language.each.format(call, points)
            yield from ((whole, part) for part in (PARTS if len(numbers_in(value.printed, "all")) else [""]))

    def conventions(self, candidate: Candidate) -> Iterator[Convention]:
        language = self.language
        roles, way = candidate.call
        usual, *others = language.styles
        in_a_loop = [language.copy] if language.copy and way in (Delivery.EACH, Delivery.PREFIXES) else []
        for style in (usual, *in_a_loop, *others):
            arguments = [found for role in roles if (found := self._spelled(role, style))]
            if len(arguments) == len(roles):
                for body, printed in self._bodies(candidate, arguments, style):
                    yield Convention(self._source(body), printed, roles, style == language.lists)

    def plain(self, candidate: Candidate) -> Convention:
        arguments = [self._spelled(role, "{}") or role for role in candidate.call.roles]
        body = self._call(candidate, arguments)
        loops = {
            Delivery.EACH: self.language.each,
            Delivery.TIMES: self.language.times,
            Delivery.LATER: self.language.apply,
        }
        return Convention(
            self._source(loops.get(candidate.call.way, "{0}").format(body, "z")), "", candidate.call.roles
        )

    def scored(self, ranked: Sequence[Candidate]) -> Iterator[tuple[_Score, Candidate, Convention]]:
        """Yield each convention with its score.

        What takes all the points at once is not tried on one at a time, which could hide a bug.
        """
        for candidate in ranked:
            roles = tuple("z" if role == "t" else role for role in candidate.call.roles)
            if candidate.call.way is Delivery.EACH and roles in self.vectorised:
                continue
            for convention in self.conventions(candidate):
                score = self.score(convention)
                if score.shaped == 1 and "z" in candidate.call.roles:
                    self.vectorised.add(roles)
                yield score, candidate, convention

    def error_of(self, convention: Convention) -> RunError | None:
        if convention.source not in self.errors and not self.function.hangs:
            with suppress(_StopError):
                self._evaluate(convention.source, 0)
        return self.errors.get(convention.source)

    def own_error(self, candidate: Candidate) -> RunError | None:
        """Return what the code itself raises under a call, with nothing of ours around it but a loop."""
        roles, way = candidate.call
        return self.error_of(
            self.plain(candidate._replace(call=Call(roles, way if way is Delivery.EACH else Delivery.DIRECT)))
        )

    def refusal(self, ranked: Sequence[Candidate]) -> InputError:
        function = self.function
        names = ", ".join(parameter.name for parameter in function.parameters or ())
        lines = [
            f"found no way to call {function.name}{f'({names})' if names else ''}, so there is no verdict."
        ]
        for candidate in ranked[:_SHOWN]:
            convention = self.plain(candidate)
            outcome = str(self.own_error(candidate) or "its result is not what the step asks for")
            lines.append(f"  tried {convention.source}: {outcome.splitlines()[0]}")
        if len(ranked) > _SHOWN:
            lines.append(f"  and {len(ranked) - _SHOWN} more")
        if not ranked:
            lines.append(f"  tried {', '.join(self.step.parameters)} and the sizes in every order: none fits")
        lines.append(f"Edit this, and audit it in its place: {self._source(f'{function.symbol}({names})')}")
        return InputError("\n".join([*lines, *filter(None, [self.step.advice])]))


def _by_its_exception(search: _ConventionSearch, ranked: Sequence[Candidate]) -> Convention | None:
    """Return a convention under which the code raises on every probe, if that is evidently its own fault.

    An undefined name is, under any likely call. Other exceptions are if the names leave no doubt, which they
    always leave for a matrix: it may be dense, sparse or an operator, and b a vector or a block.
    """
    likely = [candidate for candidate in ranked if candidate.is_trusted]
    errors = [(candidate, error) for candidate in likely[:_SHOWN] if (error := search.own_error(candidate))]
    for candidate, error in errors:
        is_an_argument = any(
            f"'{parameter.name}'" in str(error) for parameter in search.function.parameters or ()
        )
        if error.reason is Reason.UNDEFINED and not is_an_argument:  # Octave says so of one that is not given
            return search.plain(candidate)
    for candidate, error in errors:
        if candidate.is_named and "A" not in search.step.parameters and error.reason is not Reason.ADAPTER:
            return search.plain(candidate)
    return None


def _best(fits: Iterable[_ScoredConvention]) -> Convention | None:
    """Return the convention with the most right numbers; of equal ones, the first."""
    best = max(fits, key=lambda fit: fit.score, default=None)
    return best and best.convention


def find_convention(step: Interface, function: FunctionUnderTest) -> Convention:
    """Find how a function wants to be called. Raise `InputError` if no call gives a ground for a verdict."""
    search = _ConventionSearch(step, function)
    is_strict = function.language.name == "Python"
    calls = [call for call in step.calls if search.can_spell(call)]
    ranked = candidates(calls, step.documented, function.parameters, is_strict)[:_MOST_CANDIDATES]
    # The documented call comes first whatever the names, and counts against them only if it is all right.
    first = [candidate for candidate in ranked if candidate.call == step.documented[0]]
    fits: list[_ScoredConvention] = []
    try:
        for score, candidate, convention in search.scored(first + [c for c in ranked if c not in first]):
            if score.is_perfect:
                return convention
            fits.append(_ScoredConvention(score, candidate, convention))
    except _StopError:  # it hangs or crashes, which is a finding under the call that was meant
        for candidate in ranked:
            if candidate.is_trusted and not any(fit.score.solves for fit in fits):
                return search.plain(candidate)
    fits.sort(key=lambda fit: ranked.index(fit.candidate))

    # The code is wrong, or wants a call that we do not know. Its names count first, so that no other order of
    # the arguments can hide a bug.
    named = [fit for fit in fits if fit.candidate.is_named]
    if found := _best(fit for fit in named if fit.score.shaped == 1):
        return found
    if found := _best(fit for fit in named if fit.score.solves):
        return found
    raising = None if any(any(fit.score) for fit in named) else _by_its_exception(search, ranked)
    if found := raising or _best(fit for fit in fits if fit.score.solves):
        return found
    if found := _best(fit for fit in named if any(fit.score) or fit.candidate.call == step.documented[0]):
        return found
    for fit in sorted(
        (fit for fit in fits if fit.candidate.is_trusted), key=lambda fit: fit.score, reverse=True
    )[:2]:
        if fit.score.shaped and step.shows_a_known_bug(fit.convention):
            return fit.convention
    raise search.refusal(ranked)
