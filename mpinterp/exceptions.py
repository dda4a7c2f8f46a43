"""The two ways in which mpinterp refuses, and the one way in which it qualifies a result."""

from collections.abc import Sequence

from mpmath import mpf


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the place.

    Examples
    --------
    >>> from mpinterp import fast_leja
    >>> fast_leja(0)
    Traceback (most recent call last):
    mpinterp.exceptions.InputError: n must be at least 1, not 0
    """


class PrecisionError(ArithmeticError):
    """The result cannot be proven within `maxprec`. The message says what you can do.

    Examples
    --------
    >>> from mpinterp import fast_leja, interpolate
    >>> interpolate("exp(x)", fast_leja(99), maxprec=200).coefficients
    Traceback (most recent call last):
    mpinterp.exceptions.PrecisionError: Coefficient ... cannot be proven. ...
    """


class ZeroWarning(UserWarning):
    """A result is returned as 0, but is only known to be small.

    Parameters
    ----------
    message
        Which results are meant, and their bound.
    bound
        None of those results is larger than this in modulus.
    indices
        Their positions among the results that were asked for.

    Examples
    --------
    >>> import warnings
    >>> from mpinterp import sample
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     sample("sin(x)^2 + cos(x)^2 - 1", 1)
    mpf('0.0')
    >>> caught[0].message.bound < mpf("1e-4900")
    True
    """

    bound: mpf | None
    indices: tuple[int, ...]

    def __init__(self, message: str, bound: mpf | None = None, indices: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.bound = bound
        self.indices = tuple(indices)
