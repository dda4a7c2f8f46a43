"""Exact rational arithmetic from the standard library. It shares no code with the package."""

from fractions import Fraction
from math import factorial, prod

from mpmath import mp


def rational(value):
    """An mpf, or an exact Arb ball, as a Fraction."""
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, _ = value._mpf_
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    mantissa, exponent = value.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def rationals(values):
    return [rational(value) for value in values]


def divided_differences(x, y):
    a = list(map(Fraction, y))
    for k in range(1, len(x)):
        a[k:] = [(a[j] - a[j - 1]) / (x[j] - x[j - k]) for j in range(k, len(x))]
    return a


def hermite_differences(x, derivative):
    """Divided differences on nodes in any order; derivative(node, r) gives the data."""

    def difference(nodes):
        if nodes not in known:
            known[nodes] = (
                Fraction(derivative(nodes[0], len(nodes) - 1)) / factorial(len(nodes) - 1)
                if nodes[0] == nodes[-1]
                else (difference(nodes[1:]) - difference(nodes[:-1])) / (nodes[-1] - nodes[0])
            )
        return known[nodes]

    known = {}
    return [difference(tuple(sorted(x[: k + 1]))) for k in range(len(x))]


def newton_value(x, a, z):
    value = Fraction(0)
    for node, coefficient in zip(x[len(a) - 1 :: -1], a[::-1]):
        value = value * (z - node) + coefficient
    return value


def powers(x, a):
    """A Newton form's coefficients in powers of x."""
    c = []
    for node, coefficient in zip(x[::-1], a[::-1]):
        c = [low - node * high for low, high in zip([coefficient, *c], [*c, 0])]
    return c


def leja_order(points):
    chosen = [max(points, key=lambda x: (abs(x), x))]
    while rest := [x for x in points if x not in chosen]:
        chosen.append(max(rest, key=lambda x: (prod(abs(x - c) for c in chosen), x)))
    return chosen


def ulps(got, exact, prec=None):
    """The error of an mpf, in units of the last place of the exact value."""
    if exact == 0:
        return 0 if got == 0 else float("inf")
    exponent = abs(exact.numerator).bit_length() - exact.denominator.bit_length()
    exponent -= abs(exact) < Fraction(2) ** exponent
    return abs(rational(got) - exact) / Fraction(2) ** (exponent + 1 - (prec or mp.prec))


def assert_rounded(got, exact):
    assert len(got) == len(exact)
    for k, (value, truth) in enumerate(zip(got, exact)):
        assert ulps(value, truth if isinstance(truth, int | Fraction) else rational(truth)) <= 0.51, (
            k,
            value,
        )


def assert_close_in_modulus(got, exact):
    assert len(got) == len(exact)
    bound = 0.51 * mp.mpf(2) ** (1 - mp.prec)
    with mp.workprec(4 * mp.prec):
        for k, (value, truth) in enumerate(zip(got, exact)):
            assert abs(value - truth) <= bound * abs(truth), (k, value, truth)


def holds(ball, exact):
    return abs(rational(ball.mid()) - exact) <= rational(ball.rad())
