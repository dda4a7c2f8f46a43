"""The two ways in which mpinterp refuses."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the place."""


class PrecisionError(ArithmeticError):
    """The result cannot be proven within `maxprec`. The message names the ways on."""
