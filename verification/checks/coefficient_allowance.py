"""How far each Newton coefficient may be from the truth."""

import random
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq
from mpmath import mp

from mpinterp.toolkit import exact_all, log2_modulus, to_mp
from verification import conditioning
from verification.arrays import Array, Exact, log2s
from verification.checks.problem import Problem
from verification.checks.table_noise import allowing_for_the_table, table_noise
from verification.entries import Demand, Entries
from verification.verdict import print_warning

LIMIT = 8  # the ratio allowed at index k is LIMIT (k + 2); docs/limits.md derives it


def times_powers(values: Sequence[Exact], ratio: Exact, prec: int) -> list[Exact]:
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


class Allowance:
    """`ratio`^k takes coefficient k from the nodes' variable to the one that the user's are in."""

    def __init__(self, problem: Problem, got: Array, ratio: Exact, relative: bool, demand: Demand) -> None:
        self.problem, self.got, self.ratio, self.relative, self.demand = problem, got, ratio, relative, demand
        self.k = np.arange(problem.n)
        self.from_frame = self.k * (log2_modulus(ratio) - problem.log_scale)

    def on(self, problem: Problem) -> "Allowance":
        """The same check, on a prefix of the nodes or on nodes slightly moved."""
        got = self.got.prefix(problem.n) if problem.n < self.problem.n else self.got
        return Allowance(problem, got, self.ratio, self.relative, self.demand)

    def _reference(self, extra_bits: int = 0, nodes: Sequence[Exact] | None = None) -> list[Exact]:
        problem = self.problem
        p = problem.interpolant(
            "relative" if self.relative or self.demand.has_tolerance else "absolute", nodes
        )
        with mp.workprec(problem.prec + extra_bits):
            return times_powers(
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
            below = (problem.sizes[-1] - problem.sizes) * (problem.f is None) - sums
        expected = self._reference(int(below[np.isfinite(below)].max(initial=0)))
        unit = problem.roundoff + problem.sizes + sums + self.from_frame
        allowed = self.demand.allowed(expected, unit, LIMIT * (self.k + 2))
        entries = Entries(self.got.values, expected, unit, allowed, problem.sizes[-1] + self.from_frame)
        if not self.demand.has_tolerance:
            entries = entries.widened(problem.sampling_error + sums + self.from_frame)
        if self.demand.is_own:
            return entries
        return allowing_for_the_table(
            problem, entries, self.k, lambda: table_noise(problem) + self.from_frame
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
        a = problem.relative_numbers(times_powers(entries.expected, problem.frame.scale / self.ratio, 53))
        # The factor 2 on the nodes covers the terms of second order, while they stay 8 blurs apart.
        of_nodes = 2 * np.exp2(log2s(node_blur or [mpq(0)] * problem.n) - problem.log_scale)
        cost = conditioning.perturbation(problem.points, a, problem.relative_sizes(sample_blur), of_nodes)
        return entries.widened(cost + problem.sizes[-1] + self.from_frame)


def judged(check: Allowance, scaled: bool) -> tuple[Entries, list[str]]:
    """Strictly at first. Only a code that fails so is allowed the cost of its print or its map."""
    problem = check.problem
    arrays = [array for array in (*problem.arrays, check.got) if array.uncertainty]
    hermite = problem.f is not None and check.relative
    collide = problem.ranks.any() and problem.distinguishable < problem.n and not hermite
    entries = None if collide else check.entries()
    mapped = scaled and not check.demand.has_tolerance and (check.ratio != 1 or problem.frame.centre != 0)
    if entries is not None and (entries.passed or not (arrays or mapped)):
        return entries, []
    count = problem.n if hermite else problem.distinguishable
    whole, checked = check.got, problem.prefix(count) if count < problem.n else problem
    checked = checked.placed_at_jumps(lambda other: check.on(other).entries().misfit)
    if entries is None or checked is not problem:
        check = check.on(checked)
        entries = check.entries()
    blur = check.problem.nodes.uncertainty
    if mapped:
        rounding = 2 * problem.format.ulp(max(problem.frame.a, problem.frame.b, key=log2_modulus))
        blur = [d + rounding for d in blur or [0] * count]
    entries = check.blurred(entries, blur)
    warnings = [print_warning(arrays, entries, problem.format)] if arrays else []
    if count < problem.n:
        warnings.append(
            f"only the first {count} of {problem.n} could be checked: later printed nodes run together"
        )
        entries = entries.with_unchecked(whole.values, problem.n)
    return entries, warnings
