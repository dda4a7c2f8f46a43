"""The check of Newton coefficients."""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq
from mpmath import mp

from mpinterp import InputError
from mpinterp.toolkit import Segment, exact_all, log2_modulus, to_mp
from verification import conditioning
from verification.arithmetic import results
from verification.arrays import Array, Exact, log2s, read_arrays, stated_interval
from verification.checks import causes
from verification.checks.problem import Problem, label
from verification.entries import Demand, Entries
from verification.points import implied_interval
from verification.report import Report
from verification.verdict import conclude, print_warning

LIMIT = 8  # the ratio allowed at index k is LIMIT (k + 2); docs/limits.md derives it


def _times_powers(values: Sequence[Exact], ratio: Exact, prec: int) -> list[Exact]:
    """values_k ratio^k, to `prec` bits."""
    if ratio == 1:
        return list(values)
    with mp.workprec(prec + 32):
        base = to_mp(ratio)
        return exact_all(
            [z if type(z) is float else to_mp(z) * base**k for k, z in enumerate(values)],
            "entry",
            finite=False,
        )


class _Check:
    """`ratio`^k takes coefficient k from the nodes' variable to the one that the user's are in."""

    def __init__(self, problem: Problem, got: Array, ratio: Exact, relative: bool, demand: Demand) -> None:
        self.problem, self.got, self.ratio, self.relative, self.demand = problem, got, ratio, relative, demand
        self.k = np.arange(problem.n)
        self.from_frame = self.k * (log2_modulus(ratio) - problem.log_scale)

    def _reference(self, extra_bits: int = 0, nodes: Sequence[Exact] | None = None) -> list[Exact]:
        problem = self.problem
        p = problem.interpolant(
            "relative" if self.relative or self.demand.has_tolerance else "absolute", nodes
        )
        with mp.workprec(problem.prec + extra_bits):
            return _times_powers(
                exact_all(p.coefficients, "coefficient"), self.ratio, problem.prec + extra_bits
            )

    def _relative_entries(self) -> Entries:
        expected, format = self._reference(), self.problem.format
        size = np.maximum(log2s(expected), log2_modulus(format.smallest_normal))
        for k in (k for k, a in enumerate(expected) if not a):  # a 0 is measured against what came before
            size[k] = size[k - 1] + self.from_frame[1] if k else self.problem.sizes[-1]
        unit = size + self.problem.roundoff
        return Entries(
            self.got.values, expected, unit, self.demand.allowed(expected, unit, LIMIT * (self.k + 2)), size
        )

    def entries(self) -> Entries:
        if self.relative:
            return self._relative_entries()
        problem = self.problem
        sums = conditioning.weight_sums(problem.points, problem.ranks)
        # The reference is accurate against the largest sample; a condition scale may lie far below that.
        with np.errstate(invalid="ignore"):
            below = problem.sizes[-1] - problem.sizes - sums
        expected = self._reference(
            int(below[np.isfinite(below)].max(initial=0)) if problem.f is None else max(0, int(-sums.min()))
        )
        unit = problem.roundoff + problem.sizes + sums + self.from_frame
        allowed = self.demand.allowed(expected, unit, LIMIT * (self.k + 2))
        entries = Entries(self.got.values, expected, unit, allowed, problem.sizes[-1] + self.from_frame)
        return (
            entries
            if self.demand.has_tolerance
            else entries.widened(problem.sampling_error + sums + self.from_frame)
        )

    def _resampled_cost(self, entries: Entries, blur: Sequence[Exact]) -> np.ndarray:
        """Where f moves with its nodes, or nodes repeat: twice the largest change in a few trials."""
        x, generator, cost = self.problem.x, random.Random(0), np.full(self.problem.n, -np.inf)
        for trial in range(4):
            signs = {node: generator.choice((-1, 1)) if trial else 1 for node in x}
            moved = self._reference(nodes=[node + signs[node] * d for node, d in zip(x, blur)])
            cost = np.maximum(cost, log2s([a - b for a, b in zip(moved, entries.expected)]) + 1)
        return cost

    def blurred(self, entries: Entries, node_blur: Sequence[Exact] | None) -> Entries:
        """The entries, allowing for what the print of each column hides, and for `node_blur`."""
        problem = self.problem
        entries = entries.widened(self.got.log_uncertainty(problem.n))
        sample_blur = (
            np.full(problem.n, -np.inf)
            if self.relative and problem.samples is None
            else problem.sample_blur(node_blur)
        )
        if self.relative or problem.ranks.any():
            sums = conditioning.weight_sums(problem.points, problem.ranks) + self.from_frame
            entries = entries.widened(
                np.maximum.accumulate(sample_blur + problem.ranks * problem.log_scale) + sums
            )
            return entries.widened(self._resampled_cost(entries, node_blur)) if node_blur else entries
        a = problem.relative_numbers(_times_powers(entries.expected, problem.frame.scale / self.ratio, 53))
        # The factor 2 on the nodes covers the terms of second order, while they stay 8 blurs apart.
        of_nodes = 2 * np.exp2(log2s(node_blur or [mpq(0)] * problem.n) - problem.log_scale)
        cost = conditioning.perturbation(problem.points, a, problem.relative_sizes(sample_blur), of_nodes)
        return entries.widened(cost + problem.sizes[-1] + self.from_frame)


def _other_convention(check: _Check, entries: Entries, segment: Segment | None, scaled: bool) -> list[str]:
    if segment is None or segment.scale == 1:
        return []
    if not entries.would_pass(
        _times_powers(entries.got, segment.scale ** (1 if scaled else -1), check.problem.prec)
    ):
        return []
    have, flag = (
        ("in the nodes' own variable", "leave out")
        if scaled
        else (f"scaled from {segment} to [-2, 2]", "pass")
    )
    return [f"the other scaling convention: these coefficients are {have}; {flag} scaled=True (--scaled)"]


def _explain(check: _Check, entries: Entries, segment: Segment | None, scaled: bool) -> list[str]:
    problem, first = check.problem, int(entries.failures[0]) if len(entries.failures) else 0
    if check.relative:
        plain = _Check(problem, check.got, check.ratio, False, Demand()).entries()
        if plain.passed:
            return [
                "cancellation: the errors are those of differencing rounded samples, small only against the data's size"
            ]
    return (
        _other_convention(check, entries, segment, scaled)
        or ([] if scaled else causes.out_of_range(problem, first))
        or causes.misplaced(entries)
        or problem.unrepresentable_input()
        or causes.bad_order(
            problem,
            entries,
            lambda code: _times_powers(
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
    check = _Check(problem, got, segment.scale if scaled and segment else mpq(1), relative, demand)
    entries, warnings = _judged(check, scaled)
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


def _judged(check: _Check, scaled: bool) -> tuple[Entries, list[str]]:
    """Strictly at first. Only a code that fails so is allowed what its print, or its map to [-2, 2], costs."""
    problem = check.problem
    arrays = [array for array in (*problem.arrays, check.got) if array.uncertainty]
    hermite = problem.f is not None and check.relative
    collide = problem.ranks.any() and problem.distinguishable < problem.n and not hermite
    entries = None if collide else check.entries()
    mapped = scaled and not check.demand.has_tolerance and (check.ratio != 1 or problem.frame.centre != 0)
    if entries is not None and (entries.passed or not (arrays or mapped)):
        return entries, []
    count = problem.n if hermite else problem.distinguishable
    if count < problem.n:
        whole = check.got
        check = _Check(problem.prefix(count), whole.prefix(count), check.ratio, check.relative, check.demand)
    blur = check.problem.nodes.uncertainty
    if mapped:
        rounding = 2 * problem.format.ulp(max(problem.frame.a, problem.frame.b, key=log2_modulus))
        blur = [d + rounding for d in blur or [0] * count]
    entries = check.blurred(check.entries() if entries is None or count < problem.n else entries, blur)
    warnings = [print_warning(arrays, entries, problem.format)] if arrays else []
    if count < problem.n:
        warnings.append(
            f"only the first {count} of {problem.n} could be checked: the printed nodes run together after that"
        )
        rest = np.full(problem.n - count, np.inf)
        unit, allowed, size = (
            np.r_[a, b]
            for a, b in (
                (entries.unit, rest),
                (entries.allowed, rest),
                (entries.size, 0 * np.arange(len(rest))),
            )
        )
        entries = Entries(whole.values, [*entries.expected, *[mpq(0)] * len(rest)], unit, allowed, size)
    return entries, warnings
