"""The tuples and lists that results come in. NumPy converts their numbers with one rounding."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.isolation import isolated
from mpinterp.lazy import np
from mpinterp.numbers.convert import exact_all, is_sequence
from mpinterp.numbers.formats import Format
from mpinterp.numbers.notices import warn
from mpinterp.numbers.rationals import any_complex


@isolated
def as_array(numbers: Iterable[Any], dtype: Any) -> np.ndarray:
    """Return the numbers in a NumPy type. NumPy alone would take each one through binary64."""
    numbers = list(numbers)
    if numbers and isinstance(numbers[0], NumberList | NumberTuple):
        return np.array([as_array(row, dtype) for row in numbers])
    if dtype is None or (np.dtype(dtype).kind not in "fc" and np.dtype(dtype).name != "bfloat16"):
        return np.array(list(numbers), dtype=dtype or object)
    dtype = np.dtype(dtype)
    format = Format.named(dtype)
    values = exact_all(numbers, "number", finite=False)
    if any_complex(values) and dtype.kind != "c":
        raise InputError(f"some of the numbers are complex, so they do not fit {dtype}; use a complex dtype")
    if format.dtype is None:  # bfloat16: binary64 holds each of its numbers
        return np.array([float(format.round(value)) for value in values]).astype(dtype)
    return format.array(values).astype(dtype)


class ArrayOperators:
    """The operators that a list does not have, so that they can mean what they mean for an array."""

    __slots__ = ()

    def _as_numbers(self: Any) -> np.ndarray:
        from mpinterp.numbers.arrays import NumberArray

        return as_array(self, None).view(NumberArray)

    def __abs__(self) -> Any:
        return np.absolute(self._as_numbers())

    def __neg__(self) -> Any:
        return np.negative(self._as_numbers())

    def __sub__(self, other: Any) -> Any:
        return np.subtract(self._as_numbers(), other)

    def __rsub__(self, other: Any) -> Any:
        return np.subtract(other, self._as_numbers())

    def __truediv__(self, other: Any) -> Any:
        return np.divide(self._as_numbers(), other)

    def __rtruediv__(self, other: Any) -> Any:
        return np.divide(other, self._as_numbers())

    def __pow__(self, other: Any) -> Any:
        return np.power(self._as_numbers(), other)


class _ForNumPy(ArrayOperators):
    """A sequence of results that NumPy can take.

    NumPy's functions take these as arrays of mpmath's numbers, and compute with mpmath.
    """

    __slots__ = ()

    def __array__(self: Any, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        from mpinterp.numbers.arrays import NumberArray

        array = as_array(self, dtype)
        return array.view(NumberArray) if array.dtype == object else array

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        from mpinterp.numbers.arrays import apply

        return apply(ufunc, method, *inputs, **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        from mpinterp.numbers.arrays import call

        return call(function, arguments, options)


class NumberTuple(_ForNumPy, tuple):
    """A tuple of numbers that `np.array(numbers, dtype)` rounds once, to long double too.

    Examples
    --------
    >>> from mpmath import mp
    >>> np.array(NumberTuple([mp.mpf(1), mp.mpf(0.5)])[1:], float)
    array([0.5])
    """

    __slots__ = ()

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple):  # r[:, 1]
            return np.asanyarray(self)[index]
        item = super().__getitem__(index)
        return NumberTuple(item) if isinstance(index, slice) else item

    def __add__(self, other: Any) -> Any:
        return NumberTuple((*self, *other)) if isinstance(other, tuple) else NotImplemented


class NumberList(_ForNumPy, list):
    """A list of numbers that converts as `NumberTuple` does, and warns when it is used as an array.

    `from_array` says that the points were an array, so that `+` was hardly meant to join two lists.
    """

    from_array = False

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple):  # r[:, 1]
            return np.asanyarray(self)[index]
        item = super().__getitem__(index)
        return NumberList(item) if isinstance(index, slice) else item

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, list):
            return NotImplemented
        if self.from_array and isinstance(other, NumberList) and other.from_array:
            _warn_of_list("+ joins it to the other")
        return NumberList((*self, *other))

    def __mul__(self, count: Any) -> Any:
        if not hasattr(count, "__index__") or np.ndim(count):
            return NotImplemented
        _warn_of_list("* repeats it")
        return NumberList(list(self) * int(count))

    __rmul__ = __mul__
    __imul__ = __mul__


def _warn_of_list(effect: str) -> None:
    warn(f"this result is a list, so {effect}; for arithmetic use p.evaluate(z), or np.array(values)")


def one_or_many(numbers: Sequence[Any], points: Any) -> Any:
    """Return a number for a single point, and else a list."""
    if not is_sequence(points):
        return numbers[0]
    results = NumberList(numbers)
    results.from_array = hasattr(points, "shape")
    return results
