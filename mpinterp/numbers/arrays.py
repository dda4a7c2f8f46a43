"""An array of mpmath's numbers, on which NumPy's functions compute with mpmath."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from mpmath import mp

from mpinterp.isolation import isolated
from mpinterp.numbers.convert import exact_or_special, to_mp

_SAME_NAME = "exp expm1 log log1p log10 sqrt sin cos tan sinh cosh tanh floor ceil sign hypot fabs"
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(mp, name) for name in _SAME_NAME.split()},
    **{
        f"arc{name}": getattr(mp, f"a{name}")
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")
    },
    "cbrt": lambda z: mp.sign(z) * mp.cbrt(abs(z)),  # NumPy's is the real root
    "log2": lambda z: mp.log(z, 2),
    "exp2": lambda z: mp.power(2, z),
    "rint": mp.nint,
}
_TESTS: dict[str, Callable[..., bool]] = {
    "isfinite": mp.isfinite,
    "isinf": mp.isinf,
    "isnan": mp.isnan,
    "signbit": lambda x: x < 0,
    "logical_and": lambda a, b: bool(a and b),
    "logical_or": lambda a, b: bool(a or b),
}


def _operand(item: Any) -> Any:
    """Convert an operand of a NumPy function.

    Floats become mpmath's numbers exactly. Left to NumPy, a long double would be refused.
    """
    array = np.asarray(item)
    if array.dtype.kind not in "fc":
        return array
    return np.array([to_mp(exact_or_special(z)) for z in array.ravel().tolist()], object).reshape(array.shape)


@isolated
def apply(ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    """Return a ufunc on such arrays, at `mp.prec`."""
    if "out" in options:
        options["out"] = tuple(None if out is None else np.asarray(out) for out in options["out"])
    name = ufunc.__name__
    if function := _FUNCTIONS.get(name) or _TESTS.get(name):
        ufunc = np.frompyfunc(function, ufunc.nin, 1)
    with np.errstate(invalid="ignore"):  # mpmath's own floats may leave the flag set
        result = getattr(ufunc, method)(*map(_operand, inputs), **options)
    if name in _TESTS:
        return np.asarray(result).astype(bool)[()]
    return result.view(NumberArray) if isinstance(result, np.ndarray) and result.dtype == object else result


def _mapped(function: Callable[[Any], Any], numbers: Any) -> Any:
    result = np.frompyfunc(function, 1, 1)(np.asarray(numbers))
    return result.view(NumberArray) if isinstance(result, np.ndarray) else result


def _is_complex(numbers: Any) -> bool:
    return any(isinstance(z, mp.mpc | complex) for z in np.asarray(numbers).flat)


def _norm(x: Any, *arguments: Any, **options: Any) -> Any:
    """Compute `np.linalg.norm` of mpmath's numbers.

    Every norm that NumPy can take of objects depends on the moduli alone.
    """
    return _by_numpy(np.linalg.norm, (_mapped(abs, x), *arguments), options)


def _real_if_close(numbers: Any, tol: float = 100) -> Any:
    limit = tol * mp.eps if tol > 1 else tol
    return _mapped(
        mp.re if all(abs(z.imag) < limit for z in np.asarray(numbers).flat) else mp.mpmathify, numbers
    )


# NumPy's own versions of these look at the dtype, and so would take complex numbers for real ones.
_OWN_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.real: partial(_mapped, mp.re),
    np.imag: partial(_mapped, mp.im),
    np.angle: lambda z, deg=False: _mapped(lambda w: mp.degrees(mp.arg(w)) if deg else mp.arg(w), z),
    np.iscomplex: lambda z: np.asarray(_mapped(mp.im, z)).astype(bool),
    np.isreal: lambda z: ~np.asarray(_mapped(mp.im, z)).astype(bool),
    np.iscomplexobj: _is_complex,
    np.isrealobj: lambda z: not _is_complex(z),
    np.real_if_close: _real_if_close,
    np.linalg.norm: _norm,
}
# These do so too, or skip the conjugate, and are refused for complex numbers.
_REAL_ONLY = (
    np.correlate,
    np.cov,
    np.corrcoef,
    np.nanvar,
    np.nanstd,
    np.var,
    np.std,
    np.sort_complex,
    np.poly,
)


def _by_numpy(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    return np.empty(0).__array_function__(function, (np.ndarray,), arguments, options)


@isolated
def call(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Run one of NumPy's functions on such arrays."""
    holds_objects = bool(arguments) and getattr(arguments[0], "dtype", np.dtype(object)).kind == "O"
    if function in _OWN_FUNCTIONS and holds_objects:
        return _OWN_FUNCTIONS[function](*arguments, **options)
    if function in _REAL_ONLY and holds_objects and any(map(_is_complex, arguments)):
        raise TypeError(
            f"np.{function.__name__} cannot take mpmath's complex numbers; use np.array(values, complex)"
        )
    return _by_numpy(function, arguments, options)


class NumberArray(np.ndarray):
    """An array of mpmath's numbers."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return apply(ufunc, method, *inputs, **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return call(function, arguments, options)

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return _mapped(mp.re, self) if self.dtype == object else np.asarray(self).real

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return _mapped(mp.im, self) if self.dtype == object else np.asarray(self).imag

    def __repr__(self) -> str:
        return repr(np.asarray(self))
