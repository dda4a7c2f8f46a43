"""Arrays of limbs against Python's integers, up to the worst case of each bound."""

import random
from fractions import Fraction as F

import numpy as np
import pytest

from mpinterp.matrices.numerical_range import Effort, enclosing_rectangle
from mpinterp.matrices.recurrence import limb_matrix
from mpinterp.numbers.limbs import ROOM, Limbs, most_terms, require_exact, width_for
from mpinterp.numbers.matrix import Matrix

WIDTHS = [13, 16, 21, 24]


def values(limbs):
    flat = limbs.digits.reshape(len(limbs.digits), -1)
    return [
        sum(int(d) * F(2) ** (limbs.width * p) for p, d in enumerate(column, limbs.low)) for column in flat.T
    ]


@pytest.mark.parametrize("width", WIDTHS)
def test_integers_go_there_and_back(width):
    rng = random.Random(width)
    for bits in (1, width - 1, width, 2 * width, 5 * width - 1, 300):
        numbers = [
            0,
            2**bits,
            -(2**bits),
            2**bits - 1,
            *(rng.randint(-(2**bits), 2**bits) for _ in range(20)),
        ]
        limbs = Limbs.of_integers(numbers, 0, width)
        assert values(limbs) == limbs.integers() == numbers
        assert np.abs(limbs.digits).max() <= 2 ** (width - 1)
        factor = rng.randint(-(2**70), 2**70)
        assert values(limbs.times(factor, -37).plus(limbs)) == [z * (F(factor, 2**37) + 1) for z in numbers]
        bounds, exponent = limbs.bounds()
        assert all(abs(z) <= F(bound) * 2**exponent for z, bound in zip(numbers, bounds))
        assert all(abs(a - z) <= 0.51 * 4**width for a, z in zip(values(limbs.above(2)), numbers))


@pytest.mark.parametrize("width", WIDTHS)
def test_floats_are_split_exactly(width):
    numbers = np.array([1 / 3, -(2.0**899), 5e-324, 0, 1 - 2.0**-53, -(2.0**23), 1e-100])
    limbs, is_exact = Limbs.of_floats(numbers, 7, -1100 // width, width)
    assert is_exact
    assert values(limbs) == [F(z) * 128 for z in numbers]
    limbs, is_exact = Limbs.of_floats(numbers, 7, -1, width)
    assert not is_exact
    assert all(abs(a - F(z) * 128) <= F(1, 2 ** (width + 1)) for a, z in zip(values(limbs), numbers))


@pytest.mark.parametrize("terms", [1, 64, 65, 1000, 2**16])
def test_the_longest_sums_of_the_largest_limbs_are_exact(terms):
    width = width_for(terms)
    count = most_terms(width)
    row = np.full(count, 2.0 ** (width - 1) - 1)
    row[0] -= 1  # an odd sum needs every bit
    assert count >= terms
    assert int(row @ row) == int(row[0]) ** 2 + (count - 1) * int(row[-1]) ** 2 <= ROOM
    largest = Limbs(np.full((5, 2), 1.5 * ROOM - 1) * [1, -1], 0, width)
    assert values(largest) == largest.carried().integers()
    with pytest.raises(AssertionError):
        require_exact((count + 1) * 4.0 ** (width - 1))


def test_long_rows_get_narrow_limbs():
    n = 700
    A = Matrix.of(np.random.default_rng(0).uniform(1, 2, (n, n)))
    ellipse = enclosing_rectangle(A, Effort.DISCS).ellipse(1, 10)
    matrix = limb_matrix(A, ellipse, 100)
    h = 2 ** (matrix.width - 1)
    sums = np.zeros((12, 1, 1, n))
    matrix.add_product(sums, -10, Limbs(np.full((3, 1, 1, n), float(h)), 0, matrix.width))
    first = 2 * (sum(A.values[:n]) - ellipse.centre) / ellipse.axis * h * (1 + 2 * h + 4 * h * h)
    assert matrix.width < 24
    assert values(Limbs(sums, -10, matrix.width))[0] == first
