"""The check of Newton coefficients."""

from typing import Any

from gmpy2 import mpq

from mpinterp import InputError
from mpinterp.toolkit import Segment
from verification.arithmetic import results
from verification.arrays import read_arrays, stated_interval
from verification.checks import causes
from verification.checks.coefficient_allowance import Allowance, judged, times_powers
from verification.checks.problem import Problem, label
from verification.entries import Demand, Entries
from verification.points import implied_interval
from verification.report import Report
from verification.verdict import conclude


def _other_convention(check: Allowance, entries: Entries, segment: Segment | None, scaled: bool) -> list[str]:
    if segment is None or segment.scale == 1:
        return []
    if not entries.would_pass(
        times_powers(entries.got, segment.scale ** (1 if scaled else -1), check.problem.prec)
    ):
        return []
    have, flag = (
        ("in the nodes' own variable", "leave out")
        if scaled
        else (f"scaled from {segment} to [-2, 2]", "pass")
    )
    return [f"the other scaling convention: these coefficients are {have}; {flag} scaled=True (--scaled)"]


def _explain(check: Allowance, entries: Entries, segment: Segment | None, scaled: bool) -> list[str]:
    problem, first = check.problem, int(entries.failures[0]) if len(entries.failures) else 0
    if check.relative:
        plain = Allowance(problem, check.got, check.ratio, False, Demand()).entries()
        if plain.passed:
            return [
                "cancellation: the errors are those of differencing rounded samples, "
                "small only against the data's size"
            ]
    return (
        _other_convention(check, entries, segment, scaled)
        or ([] if scaled else causes.out_of_range(problem, first))
        or causes.misplaced(entries)
        or problem.unrepresentable_input()
        or causes.bad_order(
            problem,
            entries,
            lambda code: times_powers(
                results(code.coefficients(problem.x, problem.y)), check.ratio, problem.prec
            ),
        )
        or causes.lower_precision(entries, problem.format)
    )


def check_coefficients(
    nodes: Any,
    coefficients: Any,
    *,
    samples: Any = None,
    f: Any = None,
    format: Any = None,
    scaled: bool = False,
    interval: Any = None,
    derivatives: bool = False,
    accuracy: str = "conditioned",
    limit: Any = None,
    rtol: Any = None,
    atol: Any = None,
) -> Report:
    """Judge Newton coefficients, on your own nodes, against the `samples` or against `f`.

    Each may err by what its conditioning allows in `format`, which defaults to the coefficients'
    dtype. With `scaled` they are in the variable that maps `interval` to [-2, 2]. For a code that
    claims accurate divided differences of f itself, `accuracy="relative"` measures each against its
    own size. `limit` replaces the allowed ratio; `rtol` and `atol` replace the whole allowance.

    >>> check_coefficients([0.0, 1.0, 2.0], [1.0, 1.0, 0.5], samples=[1.0, 2.0, 4.0]).passed
    True
    """
    if accuracy not in ("conditioned", "relative"):
        raise InputError(f'accuracy must be "conditioned" or "relative", not {accuracy!r}')
    demand, relative = Demand(limit, rtol, atol), accuracy == "relative"
    format, arrays = read_arrays(format, {"coefficient": coefficients}, {"node": nodes, "sample": samples})
    problem, got = (
        Problem(format, arrays["node"], arrays.get("sample"), f, derivatives),
        arrays["coefficient"],
    )
    segment = implied_interval(problem.x, stated_interval(nodes, interval), problem.node_roundoff)
    if scaled and segment is None and problem.n > 1:
        raise InputError("scaled coefficients need an interval, and these nodes span none; pass interval=")
    check = Allowance(problem, got, segment.scale if scaled and segment else mpq(1), relative, demand)
    entries, warnings = judged(check, scaled)
    if not (demand.is_own or warnings):
        entries = causes.held_to_own_format(entries, format)
    question = problem.question
    if relative:
        source = f"f = {label(f)} itself" if samples is None else "these samples"
        question = f"the relative error of each divided difference of {source}, on your nodes"
    question += f"; scaled from {segment} to [-2, 2]" if scaled and segment else ""
    return conclude(
        "coefficients",
        question,
        format,
        entries,
        lambda e: _explain(check, e, segment, scaled),
        warnings,
        own_demand=demand.is_own,
    )
