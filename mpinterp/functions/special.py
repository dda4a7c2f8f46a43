"""The hypergeometric functions behind phi, sinc and Bessel's, on balls of any width."""

from flint import acb

from mpinterp.numbers.convert import Ball, with_error

_NARROW = 2.0**-30  # on a wider ball, Arb's hypergeometric series overestimate badly


def phi(k: Ball, u: Ball, order: int = 0) -> Ball:
    """Return phi_k^(order)(u) / order! = 1F1(1 + order; k + 1 + order; u) / (k + order)!: no cancellation at
    0.

    On a wide ball the mean value theorem serves: as integrals of e^(su) with positive weights, the
    derivatives are largest at the largest real part.
    """
    if u.rad() < _NARROW:
        return u.hypgeom_1f1(1 + order, k + 1 + order, regularized=True)
    slope = (order + 1) * phi(k.real, u.real.upper(), order + 1)
    return with_error(phi(k, u.mid(), order), slope * u.rad())


def hyp0f1(b: Ball, z: Ball) -> Ball:
    """Return 0F1(b; z) for b >= 1/2: the entire function behind sinc and the Bessel functions.

    Its derivative is 0F1(b + 1; z) / b, and |0F1(b; z)| <= exp(2 Re sqrt z) (DLMF 10.14.4). That serves
    for the mean value theorem on a wide ball.
    """
    if z.rad() < _NARROW:
        return z.hypgeom_0f1(b)
    corner = acb(z.real.upper(), z.imag.abs_upper())  # where |z| + Re z = 2 (Re sqrt z)^2 is largest
    growth = (2 * (abs(corner) + corner.real)).abs_upper().sqrt().exp()
    return with_error(hyp0f1(b, z.mid()), growth / b.real * z.rad())
