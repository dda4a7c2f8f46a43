"""The kind `slip`: a named mistake in the algorithm."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from mpinterp.toolkit import exact, is_nonfinite, log2_modulus, short_text
from verification.diagnosis.case import Case, Cause, Suspect
from verification.diagnosis.fitting import fitted_multiple
from verification.diagnosis.kinds import Kind
from verification.replay import evaluators
from verification.replay.basis import Basis

_MOST_NODES = 64  # past these a wrong recurrence has only garbage to show

# In sweep k = 1, 2, ..., entry j is divided by the difference of the nodes with these indices.
_DENOMINATORS: dict[str, Callable[[np.ndarray, int], tuple]] = {
    "x[j] - x[j-k]": lambda j, k: (j, j - k),
    "x[j] - x[k-1]": lambda j, k: (j, k - 1),
    "x[j] - x[j-1]": lambda j, k: (j, j - 1),
    "x[j] - x[0]": lambda j, k: (j, 0),
    "x[k] - x[0]": lambda j, k: (k, 0),
    "x[k] - x[k-1]": lambda j, k: (k, k - 1),
    "x[1] - x[0]": lambda j, k: (1, 0),
    "x[j-k+1] - x[j-k]": lambda j, k: (j - k + 1, j - k),
    "x[j] - x[j-k-1]": lambda j, k: (j, j - k - 1),
    "x[j] - x[k-2]": lambda j, k: (j, k - 2),
    "x[j-1] - x[j-k-1]": lambda j, k: (j - 1, j - k - 1),
    "x[j+1] - x[j+1-k]": lambda j, k: (j + 1, j + 1 - k),
}
_RIGHT_DENOMINATOR = {"a[j-1]": "x[j] - x[j-k]", "a[k-1]": "x[j] - x[k-1]"}
_STEPS: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]] = {
    "(a[j] - {0}) / ({1})": lambda a, b, gap: (a - b) / gap,
    "({0} - a[j]) / ({1})": lambda a, b, gap: (b - a) / gap,
    "(a[j] - {0}) / abs({1})": lambda a, b, gap: (a - b) / abs(gap),
    "(a[j] - {0}) * ({1})": lambda a, b, gap: (a - b) * gap,
    "(a[j] + {0}) / ({1})": lambda a, b, gap: (a + b) / gap,
    "a[j] - {0} / ({1})": lambda a, b, gap: a - b / gap,
    "a[j] / ({1}) - {0}": lambda a, b, gap: a / gap - b,
    "a[j] - {0}": lambda a, b, gap: a - b,
}
_RIGHT_STEP = next(iter(_STEPS))


def _recurrence(step: str, other: str, denominator: str, upward: bool, case: Case, count: int) -> np.ndarray:
    x = case.x
    a = case.y[:count].astype(np.result_type(x, case.y))
    for k in range(1, count):
        j = np.arange(k, count)
        left, right = _DENOMINATORS[denominator](j, k)
        gaps = x[left % len(x)] - x[right % len(x)] + np.zeros_like(x[j])
        if upward:
            for i, gap in zip(j, gaps):
                a[i] = _STEPS[step](a[i], a[i - 1], gap)
        else:
            a[j] = _STEPS[step](a[j], a[j - 1] if other == "a[j-1]" else a[k - 1], gaps)
    return a


def _wrong_recurrences(case: Case) -> Iterator[Suspect]:
    """Recurrences with one mistake: in the loop's direction, the denominator or the step's formula."""
    for other, right in _RIGHT_DENOMINATOR.items():
        correct = _RIGHT_STEP.format(other, right)
        variants = [(_RIGHT_STEP, denominator) for denominator in _DENOMINATORS if denominator != right]
        for step, denominator in variants + [(step, right) for step in list(_STEPS)[1:]]:
            mistake = "a wrong denominator" if step == _RIGHT_STEP else "a wrong step"
            mistake = "a wrong sign" if step.startswith("({0}") else mistake
            text = (
                f"{mistake}: these are the numbers of a[j] = {step.format(other, denominator)}, in sweeps "
                f"k = 1, 2, ... over j >= k. Write a[j] = {correct}"
            )
            yield Suspect(
                Kind.SLIP, text, case.screened(partial(_recurrence, step, other, denominator, False, case))
            )
    text = (
        "the inner loop runs in the wrong direction: the table is updated in place with j rising, so "
        "a[j-1] is already overwritten when it is read. Let j fall from n - 1 to k"
    )
    upward = partial(_recurrence, _RIGHT_STEP, "a[j-1]", _RIGHT_DENOMINATOR["a[j-1]"], True, case)
    yield Suspect(Kind.SLIP, text, case.screened(upward))
    unshrunk = partial(_recurrence, _RIGHT_STEP, "a[j-1]", "x[j] - x[j-1]", True, case)
    yield Suspect(Kind.SLIP, f"{text}, and divide by x[j] - x[j-k]", case.screened(unshrunk))


def _wrong_readings(case: Case) -> Iterator[Suspect]:
    """A right table, of which the wrong entries are returned."""
    signs = case.code.array([exact((-1) ** k) for k in range(case.count)])
    factorials = case.code.array([exact(math.factorial(min(k, 200))) for k in range(case.count)])
    for solve, a in zip(case.recurrences, case.coefficient_sets):
        text = (
            "a wrong sign: every odd coefficient is negated, as when a difference is taken the wrong way "
            "round. Use x[j] - x[i] with a[j] - a[i], and the factors z - x[k]"
        )
        yield Suspect(Kind.SLIP, text, case.finished(a * signs))
        text = "coefficient k is {} by k!; divided differences need no factorial, so take it out"
        yield Suspect(Kind.SLIP, text.format("multiplied"), case.finished(a * factorials))
        yield Suspect(Kind.SLIP, text.format("divided"), case.finished(a / factorials))
        if case.nodes.ranks.any():
            continue
        backward = case.solved(solve, case.x[::-1], case.y[::-1])
        text = (
            "the table's other edge: these are the coefficients for the nodes in reversed order, which "
            "end at the last node. Keep f[x_0, ..., x_k], the first entry of each column"
        )
        yield Suspect(Kind.SLIP, text, case.finished(backward))
        if case.count == case.nodes.n:
            yield Suspect(Kind.SLIP, text, case.finished(backward[::-1]))


def _factorials(case: Case) -> Iterator[Suspect]:
    factorials = case.code.array([exact(math.factorial(r)) for r in case.nodes.ranks.tolist()])
    for solve in case.recurrences:
        text = "a missing factorial: at a node's r-th repeat, divide the r-th derivative by r!"
        yield Suspect(Kind.SLIP, text, case.outcome(solve, y=case.y * factorials))
        text = "a factorial too many: at a node's r-th repeat, the r-th derivative is divided by r! only once"
        yield Suspect(Kind.SLIP, text, case.outcome(solve, y=case.y / factorials))


def _epsilons(case: Case) -> Iterator[Suspect]:
    """The results are nearly linear in a small constant, which a least-squares fit then gives."""
    probe = exact(2) ** round(
        case.nodes.log_scale - log2_modulus(exact(case.ratio)) + case.nodes.roundoff / 2
    )
    for solve, signed in product(case.recurrences, (False, True)):

        def run(epsilon: object, solve: Callable = solve, signed: bool = signed) -> np.ndarray:
            constant = case.code.array([epsilon])[0]

            def divide(top: np.ndarray, gaps: np.ndarray) -> np.ndarray:
                return top / (gaps + constant * (gaps / abs(gaps) if signed else 1))

            return case.finished(case.solved(partial(solve, divide=divide)))

        multiple = fitted_multiple(case, run(probe) - run(exact(0)))
        if multiple and multiple.real and log2_modulus(multiple * probe) < case.nodes.log_scale:
            for digits in (1, 3):
                epsilon = exact(short_text(multiple.real * probe, digits))
                text = (
                    f"a constant of about {short_text(epsilon, digits)} is added to each denominator. "
                    "Take it out: distinct nodes never give 0"
                )
                yield Suspect(Kind.SLIP, text, run(epsilon), freedom=1)


# Each takes p, z, the nodes, a coefficient and its index k, with k falling.
_HORNER_STEPS: dict[str, Callable[..., np.ndarray]] = {
    "p * (z - x[k+1]) + a[k]": lambda p, z, x, a, k: p * (z - x[k + 1]) + a,
    "p * (z - x[k-1]) + a[k]": lambda p, z, x, a, k: p * (z - x[k - 1]) + a,
    "p * (z - x[0]) + a[k]": lambda p, z, x, a, k: p * (z - x[0]) + a,
    "p * (z - x[n-1-k]) + a[k]": lambda p, z, x, a, k: p * (z - x[-1 - k]) + a,
    "p * (z - x[n-2-k]) + a[k]": lambda p, z, x, a, k: p * (z - x[-2 - k]) + a,
    "p * (x[k] - z) + a[k]": lambda p, z, x, a, k: p * (x[k] - z) + a,
    "p * (z + x[k]) + a[k]": lambda p, z, x, a, k: p * (z + x[k]) + a,
    "p * (z - x[k]) - a[k]": lambda p, z, x, a, k: p * (z - x[k]) - a,
    "p * z - x[k] + a[k]": lambda p, z, x, a, k: p * z - x[k] + a,
    "(p + a[k]) * (z - x[k])": lambda p, z, x, a, k: (p + a) * (z - x[k]),
    "p + a[k] * (z - x[k])": lambda p, z, x, a, k: p + a * (z - x[k]),
}


def _wrong_evaluations(case: Case, a: np.ndarray) -> Iterator[Suspect]:
    x = case.x
    z = case.points
    right = "Start from p = a[n-1], and take p = p * (z - x[k]) + a[k] for k from n - 2 down to 0"
    for formula, step in _HORNER_STEPS.items():
        p = a[-1] + np.zeros_like(z)
        for k in range(len(x) - 2, -1, -1):
            p = step(p, z, x, a[k], k)
        yield Suspect(
            Kind.SLIP, f"a wrong step in Horner's scheme: these are the values of p = {formula}. {right}", p
        )
    text = f"Horner's loop runs in the wrong direction, with k rising. {right}"
    for nodes in (x[::-1], np.roll(x[::-1], -1)):
        yield Suspect(Kind.SLIP, text, evaluators.horner(Basis(nodes, case.nodes.previous), a[::-1], z))
    yield Suspect(Kind.SLIP, text, case.finished(np.r_[a[:-1][::-1], a[-1:]], np.roll(x[::-1], -1)))
    text = (
        "the product of the factors z - x[k] is extended before a[k] is multiplied by it; swap the two lines"
    )
    yield Suspect(Kind.SLIP, text, case.finished(np.r_[0 * a[:1], a], evaluate=evaluators.horner))
    text = (
        "each term has only its last factor z - x[k-1]: the product is assigned where it should be multiplied"
    )
    yield Suspect(Kind.SLIP, text, a[0] + ((z[:, None] - x[:-1]) * a[1:]).sum(axis=1))


def _wrong_weights(case: Case) -> Iterator[Suspect]:
    weights = evaluators.barycentric_weights(case.basis)
    alternating = (-1) ** np.argsort(np.argsort([complex(node).real for node in case.x]))
    mistakes = {
        "have lost their signs": np.abs(weights),
        "are the products of the gaps, not their reciprocals": 1 / weights,
        "are all 1": np.ones_like(weights),
        "are +1 and -1 in turn, which is not right for these nodes": np.ones_like(weights) * alternating,
    }
    for mistake, wrong in mistakes.items():
        text = f"the barycentric weights {mistake}. Use w[j] = 1 / prod (x[j] - x[i]) over i != j"
        yield Suspect(Kind.SLIP, text, evaluators.barycentric(case.basis, case.y, case.points, weights=wrong))


def suspects(case: Case) -> Iterator[Suspect]:
    if case.can_solve:
        if case.nodes.ranks.max() > 1:
            yield from _factorials(case)
        if case.count <= _MOST_NODES and not case.nodes.ranks.any():
            yield from _wrong_recurrences(case)
        yield from _wrong_readings(case)
        yield from _epsilons(case)
    if case.has_values and not case.nodes.order:
        for a in case.coefficient_sets:
            yield from _wrong_evaluations(case, a)
        if case.can_solve and not case.nodes.ranks.any():
            yield from _wrong_weights(case)


def division_at_nodes(case: Case) -> Cause | None:
    """NaN at exactly the points that are nodes, and right values at all the others."""
    if case.z is None or len(case.entries.got) != len(case.z):
        return None
    nodes = set(case.nodes.x)
    on_node = np.array([z in nodes for z in case.z])
    broken = np.array([is_nonfinite(value) for value in case.entries.got])
    if on_node.all() or (broken != on_node).any() or len(case.entries.failures) != on_node.sum():
        return None
    return Cause(
        Kind.SLIP,
        "the values are right except at the points that are nodes, where they are not finite, as when a "
        "barycentric formula divides by z - x[j] = 0. Return the sample y[j] there",
    )
