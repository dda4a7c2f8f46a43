"""An array of mpmath's numbers, on which NumPy's functions compute with mpmath."""

from collections.abc import Callable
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
_TESTS: dict[str, Callable[[Any], bool]] = {
    "isfinite": mp.isfinite,
    "isinf": mp.isinf,
    "isnan": mp.isnan,
    "signbit": lambda x: x < 0,
}


def _operand(item: Any) -> Any:
    """Floats become mpmath's numbers exactly. Left to NumPy, a long double would be refused."""
    array = np.asarray(item)
    if array.dtype.kind not in "fc":
        return array
    return np.array([to_mp(exact_or_special(z)) for z in array.ravel().tolist()], object).reshape(array.shape)


@isolated
def apply(ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    """A ufunc on such arrays, at `mp.prec`."""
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


class NumberArray(np.ndarray):
    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return apply(ufunc, method, *inputs, **options)

    def __repr__(self) -> str:
        return repr(np.asarray(self))
