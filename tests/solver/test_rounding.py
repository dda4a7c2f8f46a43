"""The policy, on the worst balls that an engine may return: the truth at their very edge."""

import random
from fractions import Fraction as F

import pytest
from flint import arb
from gmpy2 import mpq
from mpmath import mp
from oracles import assert_rounded, rational

from mpinterp.numbers.rounding import rounded, upper_bound
from mpinterp.solver.options import Options
from mpinterp.solver.refinement import CoefficientSequence
from mpinterp.solver.zeros import Evidence


def ball(mantissa, exponent, radius_exponent):
    return arb((mantissa, exponent), (1, radius_exponent))


@pytest.mark.parametrize("accuracy", ["relative", "absolute"])
def test_a_settled_ball_rounds_to_within_the_promise(accuracy):
    mp.prec, options, widest = 20, Options(accuracy=accuracy), 0
    for radius in range(-40, -10):
        halfway = ball(2**21 - 3, -20, radius)  # at the top of a binade, where an ulp is smallest
        if not options.shortfall(halfway, 20, arb(1), None):
            edges = [rational(halfway.mid()) + side * rational(halfway.rad()) for side in (-1, 1)]
            assert_rounded([rounded(halfway, 20)] * 2, edges)
            widest = radius
    assert widest > -33  # and it does not ask for needlessly many bits


def test_the_threshold_of_a_zero():
    def is_zero(radius, **options):
        return not Options(**options).shortfall(ball(0, 0, radius), 53, arb(2**20), arb(2**-7))

    assert is_zero(-118)
    assert not is_zero(-114)  # its width, 2^-113, is not below 2^-106 of the reference
    assert is_zero(-22, zeroprec=10)
    assert not is_zero(-18, zeroprec=10)
    assert is_zero(-50, accuracy="absolute")
    assert not is_zero(-36, accuracy="absolute")


def test_a_zero_waits_for_the_coefficient_before_it():
    """The third is far below the first, but not below the second, which is unsettled at first."""

    def compute(count, bits):
        return [arb(1), ball(1, -90, 20 - bits), ball(1, -180, -50 - bits)][:count]

    nothing = Evidence(lambda k: False, lambda k: None, lambda k: 0)
    sequence = CoefficientSequence(
        compute, scale=mpq(1), size=lambda: arb(1), evidence=nothing, options=Options(zeroprec=106)
    )
    settled = sequence.settle(3)
    assert_rounded([rounded(each, 53) for each in settled], [1, F(1, 2**90), F(1, 2**180)])


def test_upper_bounds_round_up():
    rng = random.Random(0)
    for _ in range(50):
        each = ball(rng.getrandbits(50) - 2**49, -50, -70)
        size = abs(rational(each.mid())) + rational(each.rad())
        assert size <= rational(upper_bound(each)) <= size * (1 + F(1, 2**28))
