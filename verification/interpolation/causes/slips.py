"""The kind `slip`: a named mistake in the algorithm for coefficients, values or derivatives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from mpinterp.toolkit import exact, is_nonfinite, log2_modulus, short_text
from verification.interpolation.causes.failure import Failure, Model, fitted_multiple
from verification.interpolation.replays import evaluators
from verification.interpolation.replays.evaluators import horner
from verification.interpolation.replays.solvers import NewtonBasis
from verification.reports.causes import Cause, Kind

_MOST_NODES = 64  # past these a wrong recurrence has only garbage to show

# In sweep k = 1, 2, ..., entry j is divided by the difference of the nodes with these indices.
_DENOMINATORS: dict[str, Callable[[np.ndarray, int], tuple]] = {
    "x[j] - x[j-k]": lambda j, k: (j, j - k),
    "x[j] - x[k-1]": lambda j, k: (j, k - 1),
    "x[j] - x[j-1]": lambda j, k: (j, j - 1),
    "x[j] - x[0]": lambda j, k: (j, 0),
    "x[k] - x[0]": lambda j, k: (k, 0),
    "x[k] - x[k-1]": lambda j, k: (k, k - 1),
    "x[k] - x[j-k]": lambda j, k: (k, j - k),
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


def _recurrence(
    step: str, other: str, denominator: str, upward: bool, failure: Failure, count: int, right_sweeps: int = 0
) -> np.ndarray:
    x = failure.x
    a = failure.y[:count].astype(np.result_type(x, failure.y))
    for k in range(1, count):
        j = np.arange(k, count)
        left, right = _DENOMINATORS[denominator if k > right_sweeps else _RIGHT_DENOMINATOR[other]](j, k)
        gaps = x[left % len(x)] - x[right % len(x)] + np.zeros_like(x[j])
        if upward:
            for i, gap in zip(j, gaps):
                a[i] = _STEPS[step](a[i], a[i - 1], gap)
        else:
            a[j] = _STEPS[step](a[j], a[j - 1] if other == "a[j-1]" else a[k - 1], gaps)
    return a


def _wrong_recurrences(failure: Failure) -> Iterator[Model]:
    """Model recurrences with one mistake: in the loop's direction, the denominator or the step's formula."""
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
            run = partial(_recurrence, step, other, denominator, False, failure)
            yield Model(Kind.SLIP, text, failure.screened(run))
            if step == _RIGHT_STEP:  # the first sweep is often written apart from the others
                later = text.replace("k = 1, 2,", "k = 2, 3,")
                yield Model(Kind.SLIP, later, failure.screened(partial(run, right_sweeps=1)))
    text = (
        "the inner loop runs in the wrong direction: the table is updated in place with j rising, so "
        "a[j-1] is already overwritten when it is read. Let j fall from n - 1 to k"
    )
    upward = partial(_recurrence, _RIGHT_STEP, "a[j-1]", _RIGHT_DENOMINATOR["a[j-1]"], True, failure)
    yield Model(Kind.SLIP, text, failure.screened(upward))
    unshrunk = partial(_recurrence, _RIGHT_STEP, "a[j-1]", "x[j] - x[j-1]", True, failure)
    yield Model(Kind.SLIP, f"{text}, and divide by x[j] - x[j-k]", failure.screened(unshrunk))


def _wrong_readings(failure: Failure) -> Iterator[Model]:
    """Model a right table, of which the wrong entries are returned."""
    signs = failure.code.array([exact((-1) ** k) for k in range(failure.count)])
    factorials = failure.code.array([exact(math.factorial(min(k, 200))) for k in range(failure.count)])
    for solve, a in zip(failure.recurrences, failure.coefficient_sets):
        text = (
            "a wrong sign: every odd coefficient is negated, as when a difference is taken the wrong way "
            "round. Use x[j] - x[i] with a[j] - a[i], and the factors z - x[k]"
        )
        yield Model(Kind.SLIP, text, failure.finished(a * signs))
        text = "coefficient k is {} by k!; divided differences need no factorial, so take it out"
        yield Model(Kind.SLIP, text.format("multiplied"), failure.finished(a * factorials))
        yield Model(Kind.SLIP, text.format("divided"), failure.finished(a / factorials))
        if failure.nodes.ranks.any():
            continue
        backward = failure.solved(solve, failure.x[::-1], failure.y[::-1])
        text = (
            "the table's other edge: these are the coefficients for the nodes in reversed order, which "
            "end at the last node. Keep f[x_0, ..., x_k], the first entry of each column"
        )
        yield Model(Kind.SLIP, text, failure.finished(backward))
        if failure.count == failure.nodes.n:
            yield Model(Kind.SLIP, text, failure.finished(backward[::-1]))


def _factorials(failure: Failure) -> Iterator[Model]:
    factorials = failure.code.array([exact(math.factorial(r)) for r in failure.nodes.ranks.tolist()])
    for solve in failure.recurrences:
        text = "a missing factorial: at a node's r-th repeat, divide the r-th derivative by r!"
        yield Model(Kind.SLIP, text, failure.outcome(solve, y=failure.y * factorials))
        text = "a factorial too many: at a node's r-th repeat, the r-th derivative is divided by r! only once"
        yield Model(Kind.SLIP, text, failure.outcome(solve, y=failure.y / factorials))


def _epsilons(failure: Failure) -> Iterator[Model]:
    """Model a small constant that is added to each denominator.

    The results are nearly linear in a small constant, which a least-squares fit then gives.
    """
    probe = exact(2) ** round(
        failure.nodes.log2_scale - log2_modulus(exact(failure.ratio)) + failure.nodes.log2_roundoff / 2
    )
    for solve, signed in product(failure.recurrences, (False, True)):

        def run(epsilon: object, solve: Callable = solve, signed: bool = signed) -> np.ndarray:
            constant = failure.code.array([epsilon])[0]

            def divide(top: np.ndarray, gaps: np.ndarray) -> np.ndarray:
                return top / (gaps + constant * (gaps / abs(gaps) if signed else 1))

            return failure.finished(failure.solved(partial(solve, divide=divide)))

        multiple = fitted_multiple(failure, run(probe) - run(exact(0)))
        if multiple and multiple.real and log2_modulus(multiple * probe) < failure.nodes.log2_scale:
            for digits in (1, 3):
                epsilon = exact(short_text(multiple.real * probe, digits))
                text = (
                    f"a constant of about {short_text(epsilon, digits)} is added to each denominator. "
                    "Take it out: distinct nodes never give 0"
                )
                yield Model(Kind.SLIP, text, run(epsilon), freedom=1)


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


def _wrong_evaluations(failure: Failure, a: np.ndarray) -> Iterator[Model]:
    x = failure.x
    z = failure.points
    right = "Start from p = a[n-1], and take p = p * (z - x[k]) + a[k] for k from n - 2 down to 0"
    for formula, step in _HORNER_STEPS.items():
        p = a[-1] + np.zeros_like(z)
        for k in range(len(x) - 2, -1, -1):
            p = step(p, z, x, a[k], k)
        yield Model(
            Kind.SLIP, f"a wrong step in Horner's scheme: these are the values of p = {formula}. {right}", p
        )
    text = f"Horner's loop runs in the wrong direction, with k rising. {right}"
    for nodes in (x[::-1], np.roll(x[::-1], -1)):
        yield Model(
            Kind.SLIP, text, evaluators.horner(NewtonBasis(nodes, failure.nodes.previous), a[::-1], z)
        )
    yield Model(Kind.SLIP, text, failure.finished(np.r_[a[:-1][::-1], a[-1:]], np.roll(x[::-1], -1)))
    text = (
        "the product of the factors z - x[k] is extended before a[k] is multiplied by it; swap the two lines"
    )
    yield Model(Kind.SLIP, text, failure.finished(np.r_[0 * a[:1], a], evaluate=evaluators.horner))
    text = (
        "each term has only its last factor z - x[k-1]: the product is assigned where it should be multiplied"
    )
    yield Model(Kind.SLIP, text, a[0] + ((z[:, None] - x[:-1]) * a[1:]).sum(axis=1))


def _wrong_weights(failure: Failure) -> Iterator[Model]:
    weights = evaluators.barycentric_weights(failure.basis)
    alternating = (-1) ** np.argsort(np.argsort([complex(node).real for node in failure.x]))
    mistakes = {
        "have lost their signs": np.abs(weights),
        "are the products of the gaps, not their reciprocals": 1 / weights,
        "are all 1": np.ones_like(weights),
        "are +1 and -1 in turn, which is not right for these nodes": np.ones_like(weights) * alternating,
    }
    for mistake, wrong in mistakes.items():
        text = f"the barycentric weights {mistake}. Use w[j] = 1 / prod (x[j] - x[i]) over i != j"
        yield Model(
            Kind.SLIP, text, evaluators.barycentric(failure.basis, failure.y, failure.points, weights=wrong)
        )


def suspects(failure: Failure) -> Iterator[Model]:
    if failure.can_solve:
        if failure.nodes.ranks.max() > 1:
            yield from _factorials(failure)
        if failure.count <= _MOST_NODES and not failure.nodes.ranks.any():
            yield from _wrong_recurrences(failure)
        yield from _wrong_readings(failure)
        yield from _epsilons(failure)
    if failure.has_values and not failure.nodes.order:
        for a in failure.coefficient_sets:
            yield from _wrong_evaluations(failure, a)
        if failure.can_solve and not failure.nodes.ranks.any():
            yield from _wrong_weights(failure)


def division_at_nodes(failure: Failure) -> Cause | None:
    """Recognise NaN at exactly the points that are nodes, with right values at all the others."""
    if failure.z is None or len(failure.entries.got) != len(failure.z):
        return None
    nodes = set(failure.nodes.x)
    on_node = np.array([z in nodes for z in failure.z])
    broken = np.array([is_nonfinite(value) for value in failure.entries.got])
    if on_node.all() or (broken != on_node).any() or len(failure.entries.failures) != on_node.sum():
        return None
    return Cause(
        Kind.SLIP,
        "the values are right except at the points that are nodes, where they are not finite, as when a "
        "barycentric formula divides by z - x[j] = 0. Return the sample y[j] there",
    )


_RIGHT = "In each step of Horner's scheme take d = d * (z - x[k]) + p first, and then update p"


def _wrong_derivative_steps(failure: Failure, a: np.ndarray) -> Iterator[Model]:
    z = failure.points
    p = a[-1] + np.zeros_like(z)
    late = of_a = powers = 0 * p
    for k in range(len(a) - 2, -1, -1):
        gap = z - failure.x[k]
        p = p * gap + a[k]
        late = late * gap + p
        of_a = of_a * gap + a[k + 1]
        powers = powers * gap + (k + 1) * a[k + 1]
    yield Model(Kind.SLIP, f"the derivative is updated with the new p, not the old one. {_RIGHT}", late)
    yield Model(Kind.SLIP, f"the product rule lacks terms: a[k+1] is added in place of p. {_RIGHT}", of_a)
    yield Model(Kind.SLIP, f"the Newton basis is differentiated as if it were powers. {_RIGHT}", powers)


def _differences(failure: Failure, a: np.ndarray) -> Iterator[Model]:
    basis = replace(failure.basis, order=0)
    z = failure.points
    for h in (10.0**-digits for digits in range(1, 9)):
        text = f"these are {{}} differences with the step {h:g}, not derivatives. {_RIGHT}"
        right = horner(basis, a, z + h)
        yield Model(Kind.SLIP, text.format("forward"), (right - horner(basis, a, z)) / h)
        yield Model(Kind.SLIP, text.format("central"), (right - horner(basis, a, z - h)) / (2 * h))


def derivative_suspects(failure: Failure) -> Iterator[Model]:
    order = failure.nodes.order
    if order:
        for a in failure.coefficient_sets:
            for other in sorted({0, order - 1, order + 1}):
                what = f"derivatives of order {other}" if other else "values of the polynomial itself"
                text = f"these are the {what}, not the derivatives of order {order}"
                yield Model(Kind.SLIP, text, horner(replace(failure.basis, order=other), a, failure.points))
            if order > 1:
                text = f"a missing factorial: these are Taylor coefficients. Multiply them by {order}!"
                yield Model(Kind.SLIP, text, failure.finished(a) / math.factorial(order))
            else:
                yield from _wrong_derivative_steps(failure, a)
                yield from _differences(failure, a)
