"""Public calls run under the libraries' default settings, whatever the caller has set, and restore those.

gmpy2's context decides how a rational becomes a float, and NumPy's whether an underflow raises. Both belong
to the thread. python-flint's settings belong to the process: `numbers/precision.py` looks after them.
"""

import functools
import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar, cast

import gmpy2

T = TypeVar("T")

# Our code tests its floats for infinities itself, and NumPy on Apple's Accelerate warns falsely in `@`.
_NUMPY_DEFAULTS = {"all": "ignore"}
# Those settings cannot be made if NumPy is first imported during a call. This filter concerns our modules
# alone.
warnings.filterwarnings("ignore", ".* encountered in matmul", RuntimeWarning, r"mpinterp\.")
_UNTOUCHED = ("__len__", "__hash__", "__setattr__", "__delattr__", "__getattr__", "__init_subclass__")


class _Settings(NamedTuple):
    """The settings of gmpy2 and of NumPy in one thread."""

    gmpy2: Any
    numpy: dict[str, str] | None  # None before NumPy is imported, when it has its defaults


_callers: ContextVar[_Settings | None] = ContextVar("the caller's settings", default=None)


@contextmanager
def _under(settings: _Settings, callers: _Settings | None) -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(_callers.reset, _callers.set(callers))
        stack.callback(gmpy2.set_context, gmpy2.get_context())
        gmpy2.set_context(settings.gmpy2)
        if settings.numpy:
            stack.enter_context(sys.modules["numpy"].errstate(**settings.numpy))
        yield


def _isolated_function(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        __tracebackhide__ = True
        if _callers.get() is not None:
            return function(*args, **kwargs)
        errors = sys.modules["numpy"].geterr() if "numpy" in sys.modules else None
        defaults = _Settings(gmpy2.context(), errors and _NUMPY_DEFAULTS)
        with _under(defaults, _Settings(gmpy2.get_context(), errors)):
            return function(*args, **kwargs)

    return call


def isolated(public: T) -> T:
    """Make a function, or every public method of a class, independent of gmpy2's and NumPy's settings.

    Examples
    --------
    >>> with gmpy2.context(precision=5):
    ...     isolated(lambda: gmpy2.get_context().precision)()
    53
    """
    if not isinstance(public, type):
        return cast(T, _isolated_function(cast(Any, public)))
    for name, member in list(vars(public).items()):
        if name in _UNTOUCHED or (name.startswith("_") and not name.endswith("__")):
            continue
        if inspect.isfunction(member):
            setattr(public, name, _isolated_function(member))
        elif isinstance(member, staticmethod | classmethod):
            setattr(public, name, type(member)(_isolated_function(member.__func__)))
        elif isinstance(member, property) and member.fget:
            setattr(public, name, member.getter(_isolated_function(member.fget)))
        elif isinstance(member, functools.cached_property):
            member.func = _isolated_function(member.func)
    return public


@contextmanager
def as_the_caller() -> Iterator[None]:
    """Give the caller's own code its settings back."""
    callers = _callers.get()
    if callers is None:
        yield
    else:
        with _under(callers, None):
            yield
