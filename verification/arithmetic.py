"""Arrays that round to a given floating-point format: the hardware's type, or else gmpy2's model of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import gmpy2
import numpy as np

from mpinterp import Format
from mpinterp.toolkit import exact_all, is_nonfinite
from mpinterp.typing import Exact
from verification.inputs.arrays import BINARY64, log2s

_GUARD_BITS = 11  # what x87 has over binary64: enough to measure a rounding error to three digits


class Arithmetic:
    """Floating-point arithmetic in a given format.

    Double-double is modelled as 106 bits. Operations must run inside `rounding()`.
    """

    def __init__(self, format: Format, emulate: bool = False) -> None:
        self.format = format
        self.emulated = emulate or format.dtype is None

    @staticmethod
    def for_data(format: Format, *data: Iterable[Exact]) -> Arithmetic:
        """Return the arithmetic for real or complex data in a format.

        NumPy has no complex binary16, so that is emulated.
        """
        lacks_type = format.dtype is np.float16 and any(z.imag for values in data for z in values)
        return Arithmetic(format, lacks_type)

    def wider(self) -> Arithmetic:
        """Return the fastest arithmetic in which the rounding errors of this one can be measured."""
        needed = self.format.precision + _GUARD_BITS
        for format in (BINARY64, Format.named("longdouble")):
            if format.precision >= needed:
                return Arithmetic(format)
        return Arithmetic(Format.named(f"{needed + 32} bits"))

    def affordable(self, nodes: int) -> int:
        """Return the nodes on which an O(n^2) replay costs here what it costs on `nodes` in hardware."""
        return nodes // 12 if self.emulated else nodes

    @contextmanager
    def rounding(self) -> Iterator[None]:
        precision = self.format.precision
        emax = self.format.emax
        limits = {}
        if emax is not None:
            limits = {"emin": 3 - emax - precision, "emax": emax + 1, "subnormalize": True}
        with np.errstate(all="ignore"), gmpy2.context(precision=precision, **limits):
            yield

    def array(self, values: Sequence[Exact]) -> np.ndarray:
        if not self.emulated:
            return self.format.array(list(values))
        with self.rounding():
            if any(z.imag for z in values):
                return np.array([gmpy2.mpc(gmpy2.mpfr(z.real), gmpy2.mpfr(z.imag)) for z in values], object)
            return np.array([gmpy2.mpfr(z) for z in values], object)

    def log2(self, array: np.ndarray) -> np.ndarray:
        """Return log2 of each modulus, in binary64; infinite for NaN."""
        if self.emulated:
            return log2s(results(array.ravel())).reshape(array.shape)
        sizes = np.abs(array)
        with np.errstate(all="ignore"):
            logs = np.log2(sizes.astype(np.result_type(sizes, float))).astype(float)
        return np.where(np.isnan(logs), np.inf, logs)


def results(array: np.ndarray | Sequence[Exact]) -> list[Exact]:
    """Return the exact numbers in an array, with NaN and the infinities as floats."""
    return exact_all(array, "result", finite=False)


def times_power_of_two(values: Sequence[Exact], exponents: Iterable[int]) -> list[Exact]:
    """Return each value times its power of two, exactly."""
    two = gmpy2.mpq(2)
    return [z * two**e if e and not is_nonfinite(z) else z for z, e in zip(values, exponents)]


def narrowed(array: np.ndarray, narrow: Format) -> np.ndarray:
    """Return the array with each number rounded to a narrower format, in its own type."""
    if array.dtype == object:
        return Arithmetic(narrow, emulate=True).array(results(array))
    if array.dtype.kind == "c":
        return (narrowed(array.real, narrow) + 1j * narrowed(array.imag, narrow)).astype(array.dtype)
    if narrow.dtype is not None:
        return array.astype(narrow.dtype).astype(array.dtype)
    mantissas, exponents = np.frexp(array)
    return np.ldexp(np.rint(np.ldexp(mantissas, narrow.precision)), exponents - narrow.precision)


_STANDARD = [Format.named(name) for name in ("x87", "binary64", "binary32", "binary16", "bfloat16")]


def narrower_formats(format: Format) -> list[Format]:
    return [narrow for narrow in _STANDARD if narrow.precision < format.precision]


_POWER_GUARD_BITS = 32


def floating(z: Exact) -> gmpy2.mpfr | gmpy2.mpc:
    """Return z in the precision of gmpy2's context, which each thread has for itself."""
    return gmpy2.mpc(gmpy2.mpfr(z.real), gmpy2.mpfr(z.imag)) if z.imag else gmpy2.mpfr(z)


def times_powers(values: Sequence[Exact], ratio: Exact, prec: int) -> list[Exact]:
    """Return values_k ratio^k, to `prec` bits."""
    if ratio == 1:
        return list(values)
    with gmpy2.context(precision=prec + _POWER_GUARD_BITS):
        base = floating(ratio)
        products = [z if is_nonfinite(z) else floating(z) * base**k for k, z in enumerate(values)]
    return exact_all(products, "entry", finite=False)
