"""Mistakes that only a code for derivatives can make."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verification.diagnosis.case import Case, Suspect
from verification.diagnosis.kinds import Kind
from verification.replay.evaluators import horner

_RIGHT = "In each step of Horner's scheme take d = d * (z - x[k]) + p first, and then update p"


def _wrong_recurrences(case: Case, a: np.ndarray) -> Iterator[Suspect]:
    z = case.points
    p = a[-1] + np.zeros_like(z)
    late = of_a = powers = 0 * p
    for k in range(len(a) - 2, -1, -1):
        gap = z - case.x[k]
        p = p * gap + a[k]
        late = late * gap + p
        of_a = of_a * gap + a[k + 1]
        powers = powers * gap + (k + 1) * a[k + 1]
    yield Suspect(Kind.SLIP, f"the derivative is updated with the new p, not the old one. {_RIGHT}", late)
    yield Suspect(Kind.SLIP, f"the product rule lacks terms: a[k+1] is added in place of p. {_RIGHT}", of_a)
    yield Suspect(Kind.SLIP, f"the Newton basis is differentiated as if it were powers. {_RIGHT}", powers)


def _differences(case: Case, a: np.ndarray) -> Iterator[Suspect]:
    basis = replace(case.basis, order=0)
    z = case.points
    for h in (10.0**-digits for digits in range(1, 9)):
        text = f"these are {{}} differences with the step {h:g}, not derivatives. {_RIGHT}"
        right = horner(basis, a, z + h)
        yield Suspect(Kind.SLIP, text.format("forward"), (right - horner(basis, a, z)) / h)
        yield Suspect(Kind.SLIP, text.format("central"), (right - horner(basis, a, z - h)) / (2 * h))


def suspects(case: Case) -> Iterator[Suspect]:
    order = case.nodes.order
    for a in case.coefficient_sets if order else ():
        for other in sorted({0, order - 1, order + 1}):
            what = f"derivatives of order {other}" if other else "values of the polynomial itself"
            text = f"these are the {what}, not the derivatives of order {order}"
            yield Suspect(Kind.SLIP, text, horner(replace(case.basis, order=other), a, case.points))
        if order > 1:
            text = f"a missing factorial: these are Taylor coefficients. Multiply them by {order}!"
            yield Suspect(Kind.SLIP, text, case.finished(a) / math.factorial(order))
        else:
            yield from _wrong_recurrences(case, a)
            yield from _differences(case, a)
