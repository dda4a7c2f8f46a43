"""Adding Fast Leja points until a tolerance is met."""

from dataclasses import dataclass
from typing import Any

from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.functions.formula import Formula
from mpinterp.limits import checked_count
from mpinterp.nodes.families import fast_leja
from mpinterp.numbers.convert import Number, exact, to_mp
from mpinterp.numbers.printing import decimal_text
from mpinterp.polynomials.interpolant import Interpolant, interpolate
from mpinterp.polynomials.norms import error_norms
from mpinterp.polynomials.supremum import sup_error

_PROVABLE = 1500  # sup_error takes about a minute at this size
_PATIENCE = 2000  # a steep but smooth function looks like a jump until it is resolved


@dataclass(frozen=True)
class Approximation:
    """`error` bounds max |f - p| if `proven`; otherwise it is the maximum on a grid, an estimate."""

    polynomial: Interpolant
    error: Number
    converged: bool
    proven: bool
    reason: str

    def __call__(self, z: Any) -> Any:
        return self.polynomial(z)

    def __repr__(self) -> str:
        error = decimal_text(exact(self.error), 3, upward=True)
        kind = f"at most {error} (a proof)" if self.proven else f"about {error} (an estimate on a grid)"
        return f"{self.polynomial.degree + 1} Fast Leja points, maximum error {kind}: {self.reason}"


def _proven_error(f: Any, p: Interpolant) -> Number | None:
    if not isinstance(p._data.function, Formula) or p.degree >= _PROVABLE:
        return None
    try:
        return sup_error(f, p, digits=2).upper
    except PrecisionError:
        return None


def _stalled(history: list[tuple[int, Number]]) -> bool:
    """Whether the best error has not fallen by a fifth while the nodes grew eightfold."""
    n = history[-1][0]
    if n < _PATIENCE:
        return False
    earlier = min(error for m, error in history if n // 16 <= m <= n // 8)
    return bool(5 * min(error for m, error in history if m > n // 2) > 4 * earlier)


def approximate(f: Any, tol: Any, *, interval: Any = (-2, 2), max_nodes: int = 10_000) -> Approximation:
    """Interpolate f on ever more Fast Leja points, until max |f - p| is at most `tol`.

    The error is watched on a grid. For a formula on up to 1,500 nodes, `sup_error` then proves it;
    otherwise the result is an estimate, and says so. If the error stops falling, as at a jump, or
    `max_nodes` is reached, the result has `converged` false and gives the `reason`.

    >>> approximate("exp(x)", 1e-10).proven
    True
    """
    bound, max_nodes = exact(tol, "tol"), checked_count(max_nodes, "max_nodes")
    if bound.imag or bound <= 0:
        raise InputError("tol must be a positive number")
    tolerance, history = to_mp(bound), list[tuple[int, Number]]()
    p = interpolate(f, fast_leja(1, interval))
    while True:
        n = p.degree + 1
        # A grid of an odd number of strips shares only its ends with the nodes.
        error = error_norms(f, p, strips=4 * n + 61).linf
        proven = _proven_error(f, p) if error <= tolerance else None
        error = error if proven is None else proven
        history.append((n, error))
        if error <= tolerance:
            return Approximation(p, error, True, proven is not None, "the tolerance is met")
        if _stalled(history):
            reason = "the error has stopped falling; f has a jump, or is too steep for so few nodes"
            return Approximation(p, error, False, False, reason)
        if n >= max_nodes:
            return Approximation(
                p, error, False, False, f"the tolerance is not met by max_nodes = {max_nodes:,}"
            )
        p = p.extend(fast_leja(min(n + max(1, n // (8 if n < 200 else 3)), max_nodes), interval)[n:])
