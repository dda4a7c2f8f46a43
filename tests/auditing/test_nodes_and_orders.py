"""Audits of node generators and of Leja orderings."""

import codes
import numpy as np
import pytest
from conftest import require_tool

import mpinterp as mi
import verification as v


def search(n, size=abs, updates=True, first=0, scale=1.0):
    x, candidates, halves, products = (
        [2 * scale, -2 * scale, 0.0],
        [-scale, scale],
        [scale] * 2,
        [3 * scale**3] * 2,
    )
    while len(x) < n:
        i = first + int(np.argmax(products[first:]))
        x.append(candidates.pop(i))
        half = halves.pop(i) / 2
        del products[i]
        if updates:
            products = list(np.array(products) * size(np.array(candidates) - x[-1]))
        for new in (x[-1] - half, x[-1] + half):
            candidates.append(new)
            halves.append(half)
            products.append(np.prod(size(new - np.array(x))))
    return np.array(x[:n])


def ordering(x, size=abs, swaps=True, keeps=True, last=None, shrink=1.0):
    x, products = x.copy(), np.ones(len(x))
    for k in range(len(x) - 1):
        i = k + int(np.argmax(products[k:last] if k else abs(x)))
        x[[k, i]] = x[[i, k]]
        if swaps:
            products[[k, i]] = products[[i, k]]
        products[k + 1 :] = (products[k + 1 :] if keeps else 1) * size(x[k + 1 :] - x[k]) * shrink
    return x


@pytest.mark.parametrize(
    ("generator", "family"),
    [
        (codes.fast_leja, "Fast Leja points on [-2, 2]"),
        (lambda n: (3 + search(n) / 2, None), "Fast Leja points on [2, 4]"),
        (lambda n, a, b: ordering(np.cos(np.pi * (np.arange(n) + 0.5) / n) * b), "Chebyshev"),
    ],
)
def test_correct_generators_pass(generator, family):
    result = v.audit(nodes=generator, max_nodes=70)
    assert result, result
    assert family in str(result).splitlines()[0]


@pytest.mark.parametrize(
    "order",
    [
        ordering,
        lambda x: [list(x).index(t) + 1 for t in ordering(x)],
        lambda x: x.__setitem__(slice(None), ordering(x)),
    ],
)
def test_correct_orderings_pass_as_points_as_indices_and_in_place(order):
    assert v.audit(order=order, max_nodes=40)


FAULTS = [
    ("nodes", lambda n: search(n, size=lambda d: d), "absolute value"),
    ("nodes", lambda n: search(n, first=1), "skipped candidate"),
    ("nodes", lambda n: search(n, updates=False), "stale product"),
    ("nodes", lambda n: search(n, scale=2.0**-12), "underflow"),
    ("nodes", lambda n: search(n + 1), "degree"),
    ("order", lambda x: ordering(x, size=lambda d: d), "absolute value"),
    ("order", lambda x: ordering(x, last=-1), "skipped candidate"),
    ("order", lambda x: ordering(x, keeps=False), "stale product"),
    ("order", lambda x: ordering(x, swaps=False), "not swapped"),
    ("order", lambda x: ordering(x, shrink=1e-6), "underflow"),
    ("order", lambda x: np.r_[ordering(x)[:-1], x[0]], "no rearrangement"),
]


@pytest.mark.parametrize(
    ("step", "code", "words"), FAULTS, ids=[f"{step}: {words}" for step, _, words in FAULTS]
)
def test_the_first_wrong_choice_at_the_smallest_size_with_its_cause(step, code, words):
    example = v.audit(**{step: code}, max_nodes=130).counterexample
    assert words in example.report.causes[0]
    assert (example.n or len(example.nodes)) <= (130 if words == "underflow" else 9)
    names = {"your_code": code}
    exec(example.test, names)
    with pytest.raises(AssertionError):
        next(test for name, test in names.items() if name.startswith("test_"))()


def test_nodes_of_no_known_family_get_no_verdict():
    with pytest.raises(mi.InputError, match="no verdict"):
        v.audit(nodes=lambda n: np.polynomial.legendre.leggauss(n)[0])


def test_the_command_audits_an_ordering_in_octave(run, tmp_path):
    require_tool("octave-cli")
    (tmp_path / "lo.m").write_text(
        "function idx = lo(x)\n p = ones(size(x)); idx = [];\n for k = 1:numel(x)\n"
        "  [~, idx(k)] = max(p); p = p .* abs(x - x(idx(k)));\n end\nend"
    )
    assert run("mpinterp-verify audit order lo.m --max-nodes 9")[0] == 0
