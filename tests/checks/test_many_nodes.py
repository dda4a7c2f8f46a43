"""The shortcuts for long tables, against the plain sums and walks."""

import numpy as np
import pytest

import mpinterp as mi
import verification as v
from verification.interpolation.conditioning import log_potential, peeled_sums


@pytest.mark.parametrize("family", [mi.fast_leja, mi.chebyshev])
def test_merged_weight_sums(family):
    x = np.array(family(3000), float)
    weights = -np.array([np.log2(np.abs(np.delete(x, j) - x[j])).sum() for j in range(len(x))])
    assert np.abs(weights + log_potential(x, x)).max() < 0.02
    terms, sums = np.exp2(weights), []
    for node in x[::-1]:
        sums.append(terms.sum())
        terms *= np.abs(x - node)
    assert np.abs(peeled_sums(x, weights, np.empty(0), np.empty(0)) - np.log2(sums[::-1])).max() < 0.1


def test_long_fast_leja_tables_may_take_either_side_of_a_tie():
    x = np.array(mi.fast_leja(2500), float)
    x[5:] *= -1
    assert v.check_nodes(x)
    x[[2000, 2001]] = x[[2001, 2000]]
    assert v.check_nodes(x).first_failure == 2000
