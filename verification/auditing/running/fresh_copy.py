"""A copy of a function with its own copy of all that it may remember between calls."""

import copy
import functools
from contextlib import suppress
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

_CONTAINERS = (list, dict, set, np.ndarray)
_MOST_ENTRIES = 10**6  # a larger container is data, and is shared


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


class _Cloner:
    """A deep copy of a function's state.

    Follows defaults, closures, attributes and named globals, but not into installed packages.
    """

    def __init__(self) -> None:
        self.made: dict[int, Any] = {}

    def _cell(self, cell: CellType) -> CellType:
        return self.made.setdefault(id(cell), CellType())

    def _function(self, old: FunctionType) -> FunctionType:
        names = self.made.setdefault(id(old.__globals__), dict(old.__globals__))
        cells = tuple(map(self._cell, old.__closure__ or ()))
        new = self.made[id(old)] = FunctionType(old.__code__, names, old.__name__, None, cells)
        for cell, fresh in zip(old.__closure__ or (), cells):
            with suppress(ValueError):  # it is empty
                fresh.cell_contents = self(cell.cell_contents)
        names.update(
            {name: self(old.__globals__[name]) for name in _names(old.__code__) & set(old.__globals__)}
        )
        new.__defaults__ = tuple(map(self, old.__defaults__ or ()))
        new.__kwdefaults__ = {name: self(value) for name, value in (old.__kwdefaults__ or {}).items()}
        vars(new).update({name: self(value) for name, value in vars(old).items()})
        return new

    def __call__(self, item: Any) -> Any:
        if id(item) in self.made:
            return self.made[id(item)]
        if isinstance(item, FunctionType):
            return item if "site-packages" in item.__code__.co_filename else self._function(item)
        if isinstance(item, MethodType):
            return MethodType(self(item.__func__), copy.deepcopy(item.__self__, self.made))
        if isinstance(item, functools.partial):
            return functools.partial(self(item.func), *map(self, item.args), **self(item.keywords))
        if hasattr(item, "cache_parameters"):
            return functools.lru_cache(**item.cache_parameters())(self(item.__wrapped__))
        if isinstance(item, _CONTAINERS) and _length(item) < _MOST_ENTRIES:
            with suppress(Exception):
                return copy.deepcopy(item, self.made)
        return item


def _length(item: Any) -> int:
    return item.size if isinstance(item, np.ndarray) else len(item)


def clone(function: Any) -> Any:
    """Copy a function with all that it may remember. What cannot be copied is shared."""
    with suppress(Exception):
        if hasattr(function, "__dict__") and isinstance(type(function).__call__, FunctionType):
            return copy.deepcopy(function)  # an instance of the user's class
        return _Cloner()(function)
    return function
