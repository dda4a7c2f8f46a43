"""Confirm the fast engine at n = 100,000 without it: `python benchmarks/confirm.py [N]`.

On Chebyshev nodes the weights have a closed form, so coefficients and values are O(n) sums. They
are taken in MPFR at 600 bits, and share no code with the package.
"""

import sys
from fractions import Fraction

import gmpy2
from mpmath import mp

import mpinterp as mi

n = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
gmpy2.get_context().precision = 600


def number(value):
    sign, mantissa, exponent, _ = value._mpf_
    return gmpy2.mpfr((-1) ** sign * mantissa * gmpy2.mpq(2) ** exponent)


with mp.workprec(330):  # so that the rounding of the nodes is far below the digits compared
    nodes = mi.chebyshev(n)
mp.dps = 50
p = mi.interpolate("sqrt(abs(x - 1/3))", nodes, engine="fast")
x = list(map(number, nodes))
f = [gmpy2.sqrt(abs(t - gmpy2.mpq(1, 3))) for t in x]

# The node polynomial is W = 2 cos(n t) at x = 2 cos t, so W' = n sin(n t) / sin t, with sin(n t) = +-1.
rank = {t: j for j, t in enumerate(sorted(x, reverse=True))}
g = whole = [y * (-1) ** rank[t] * gmpy2.sqrt(1 - t * t / 4) / n for t, y in zip(x, f)]
checks = []
for k in range(n - 1, n - 41, -1):  # taking a node off multiplies each term by its distance
    if k in (n - 1, n - 2, n - 40):
        checks.append((f"coefficient {k}", p.coefficients[k], gmpy2.fsum(g)))
    g = [term * (t - x[k]) for term, t in zip(g[:k], x)]
a = f[: min(n, 1000)]
for k in range(len(a) - 1):
    a[k + 1 :] = [(a_j - a[k]) / (t - x[k]) for a_j, t in zip(a[k + 1 :], x[k + 1 :])]
checks.append((f"coefficient {len(a) - 1}", p.coefficients[len(a) - 1], a[-1]))
points = [Fraction(3, 10), Fraction(1, 3), Fraction(-199_999, 100_000)]
for z, value in zip(points, p(points)):
    z = gmpy2.mpfr(gmpy2.mpq(z))
    exact = 2 * gmpy2.cos(n * gmpy2.acos(z / 2)) * gmpy2.fsum([term / (z - t) for term, t in zip(whole, x)])
    checks.append((f"value at {float(z):.6g}", value, exact))

errors = [abs(number(ours) - exact) / gmpy2.exp2(gmpy2.get_exp(exact) - mp.prec) for _, ours, exact in checks]
for (name, ours, _), ulps in zip(checks, errors):
    print(f"{name:<20} {mp.nstr(ours, 20):>28}  {float(ulps):.3f} ulp")
sys.exit(max(errors) > 0.51)
