"""Warnings that point at the user's own line."""

import os
import sys
import warnings

import mpmath
from mpmath import mp

from mpinterp.numbers.precision import is_quiet

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def warn(warning: str | Warning) -> None:
    """Warn at the first caller outside this package, unless `at_precision` has asked for quiet."""
    if is_quiet():
        return
    frame = sys._getframe()  # noqa: SLF001
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)


def warn_of_stray_precision() -> None:
    """Warn if `dps` was set on the module mpmath.

    `import mpmath as mp; mp.dps = 50` sets an attribute of the module, which nothing reads.
    """
    for name in ("dps", "prec"):
        stray = vars(mpmath).get(name)
        if stray is not None and stray != getattr(mp, name):
            warn(
                f"mpmath.{name} = {stray} has no effect, and results have {mp.dps} digits. "
                f"Write `from mpmath import mp`, and then `mp.{name} = {stray}`"
            )
