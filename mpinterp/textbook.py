"""The paper's formulas in plain mpmath, at plain `mp.dps`: the readable specification.

These functions carry no guarantee. They round at every step, as a user's own code does, and take
O(n^2) slow operations. In the node searches, rounding may decide a tie.

>>> x = fast_leja(5)
>>> horner(x, coefficients(x, [t**3 for t in x]), mp.mpf("0.5"))
mpf('0.125')
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mpmath import mp

from mpinterp.isolation import isolated
from mpinterp.numbers.convert import Number
from mpinterp.numbers.sequences import NumberList, NumberTuple

__all__ = ["chebyshev", "coefficients", "error_norms", "fast_leja", "horner", "leja_order"]


@isolated
def coefficients(x: Sequence[Number], y: Sequence[Number]) -> list[Number]:
    """Return the Newton coefficients, by forward substitution in sum_{i<=j} a_i prod_{k<i} (x_j - x_k) = y_j.

    Parameters
    ----------
    x, y
        Distinct nodes, and a sample for each.

    Returns
    -------
    list
        The a_i.

    Examples
    --------
    >>> coefficients([0, 1, 2], [0, 1, 4])
    [mpf('0.0'), mpf('1.0'), mpf('1.0')]
    """
    a: list[Number] = []
    for x_j, y_j in zip(x, y, strict=True):
        total = mp.zero
        basis = mp.one
        for a_i, x_i in zip(a, x):
            total += a_i * basis
            basis *= x_j - x_i
        a.append((y_j - total) / basis)
    return NumberList(a)


@isolated
def horner(x: Sequence[Number], a: Sequence[Number], z: Number) -> Number:
    """Return a Newton form's value, by Horner's scheme.

    Parameters
    ----------
    x, a
        The nodes and the coefficients.
    z
        The point.

    Examples
    --------
    >>> horner([0, 1, 2], [0, 1, 1], 3)
    mpf('9.0')
    """
    value = mp.zero
    for k in reversed(range(len(a))):
        value = value * (z - x[k]) + a[k]
    return value


def chebyshev(n: int) -> list[Number]:
    """Return the roots of a Chebyshev polynomial on [-2, 2].

    Parameters
    ----------
    n
        Its degree.

    Returns
    -------
    list
        The roots, descending.

    Examples
    --------
    >>> chebyshev(1)
    [mpf('0.0')]
    """
    return NumberList(2 * mp.cospi(mp.mpf(2 * k - 1) / (2 * n)) for k in range(1, n + 1))


@isolated
def leja_order(points: Sequence[Number]) -> list[Number]:
    """Return the point of largest modulus, then always the one with the largest product of distances.

    Parameters
    ----------
    points
        Distinct real points.

    Returns
    -------
    list
        The same points, reordered.

    Examples
    --------
    >>> leja_order([0, 1, -3, 2])
    [-3, 2, 0, 1]
    """
    chosen = [max(points, key=lambda x: (abs(x), x))]
    products = {x: abs(x - chosen[0]) for x in points if x != chosen[0]}
    while products:
        chosen.append(max(products, key=lambda x: (products[x], x)))
        products = {x: p * abs(x - chosen[-1]) for x, p in products.items() if x != chosen[-1]}
    return NumberList(chosen)


@isolated
def fast_leja(n: int) -> list[Number]:
    """Return Fast Leja points on [-2, 2]: of the midpoints of all gaps, always the one with the largest
    product.

    Parameters
    ----------
    n
        How many.

    Examples
    --------
    >>> fast_leja(3)
    [mpf('2.0'), mpf('-2.0'), mpf('0.0')]
    """
    chosen = [mp.mpf(2), mp.mpf(-2)]
    products = {mp.zero: mp.mpf(4)}
    half_gaps = {mp.zero: mp.mpf(2)}
    while len(chosen) < n:
        new = max(products, key=lambda x: (products[x], x))
        chosen.append(new)
        products = {x: p * abs(x - new) for x, p in products.items() if x != new}
        half = half_gaps.pop(new) / 2
        for candidate in (new - half, new + half):
            products[candidate] = mp.fprod(abs(candidate - x) for x in chosen)
            half_gaps[candidate] = half
    return NumberList(chosen[:n])


@isolated
def error_norms(
    f: Callable[[Number], Number], x: Sequence[Number], a: Sequence[Number]
) -> tuple[Number, Number, Number]:
    """Return the norms of f - p on [-2, 2], by the trapezoidal rule on 2n strips, scaled so that ||1|| = 1.

    Parameters
    ----------
    f
        A function of one mpmath number.
    x, a
        The nodes and the coefficients of p.

    Returns
    -------
    tuple
        The L1, L2 and L-infinity norms.

    Examples
    --------
    >>> error_norms(abs, [2, -2], [2, 0])[2]
    mpf('2.0')
    """
    strips = 2 * len(x)
    grid = [mp.mpf(4 * i - 2 * strips) / strips for i in range(strips + 1)]
    errors = [abs(f(z) - horner(x, a, z)) for z in grid]

    def mean(values: list[Number]) -> Number:
        return (mp.fsum(values) - (values[0] + values[-1]) / 2) / strips

    return NumberTuple((mean(errors), mp.sqrt(mean([e**2 for e in errors])), max(errors)))
