"""Why a vector is not f(A) b.

A fault is a model that gives the user's vector far better than the truth does.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from mpinterp import Format
from mpinterp.toolkit import is_nonfinite, log2_modulus
from mpinterp.typing import Exact
from verification.arithmetic import narrowed, narrower_formats
from verification.matrices import methods, truncation
from verification.matrices.failure import VectorModel, WrongVector, number_text
from verification.matrices.problem import Action, Method, Operator, Term
from verification.reports.causes import Cause, Kind, alternatives

_ITERATIONS = 12
_LEAST_FITTED = 7  # bits above the allowance, from which an error can show a fitted number
_GROSS = 7  # bits: an error within so many of the result's size is no small perturbation of it
_EIGENVECTOR = 8  # bits by which a result is nearer to an eigenvector than to any other direction
_BETTER = 3  # bits by which a later model of one kind must beat an earlier one
_AS_GOOD = 6  # bits within which models of different kinds fit equally well
_SMALL_EIGENVALUE = 0.25  # below this size, (exp(z) - 1) / z begins to cancel
_DAMPED = 8  # bits by which h A must shrink an error for it to lie along the eigenvalues near 0
_MOST_SUBSTEPS = 2000
_GRID = np.r_[np.arange(1, 41) / 20, -0.5, 3, 4, 6, 10, 2.0 ** -np.arange(5, 12)]
_LEAST_PROGRESS = 0.1  # bits that a step of a fit must gain
_WHOLE_SUBSTEP = 1e-4  # a fitted step so near to a whole number of substeps is taken for that
_NEAR_ONE = 1e-3  # a factor so near to 1 is written as 1 plus the rest
_NEAR_NARROW = 16  # bits within which an error has the size of a narrower format's rounding
_LEAST_NARROWING = 8  # bits; with fewer, numbers fit a narrower format by chance
_SINGULAR = 2.0**-45  # an eigenvalue below this share of the norm is 0 to within rounding


def _at_step(action: Action, c: float, with_power: bool = False) -> np.ndarray | None:
    """Compute the result for c times the step.

    `with_power` multiplies phi_k by c^k, as an integrator that stops early would.
    """

    def change(term: Term) -> Term:
        order = term.phi.order if term.phi and with_power else 0
        return replace(term, step=term.step * c, b=term.b * c**order)

    return action.run(methods.model, change)


def _fitted_step(failure: WrongVector, run: Callable[[float], np.ndarray | None]) -> float | None:
    """Fit the factor of the step by Gauss and Newton's method, from the best few points of a grid."""
    starts = [1.0]
    if failure.action.operator.is_small:
        starts += sorted(_GRID.tolist(), key=lambda c: failure.distance(run(c)))[:2]
    for c in starts:
        least = math.inf
        for _ in range(_ITERATIONS):
            here, there = run(c), run(c + 2.0**-26)
            if here is None or there is None or not failure.distance(here) < least - _LEAST_PROGRESS:
                break
            least = failure.distance(here)
            slope = (there - here) * 2.0**26
            step = float((np.vdot(slope, failure.got - here) / np.vdot(slope, slope)).real)
            if not abs(step) < 1 + abs(c):
                break
            c += step
        if failure.is_explained(run(c)):
            return c
    return None


def _step_text(c: float) -> str:
    substeps = round(1 / abs(1 - c)) if c != 1 else 0
    if 1 < substeps < _MOST_SUBSTEPS and abs(abs(1 - c) * substeps - 1) < _WHOLE_SUBSTEP:
        slip = "is lost" if c < 1 else "is taken twice"
        return (
            f"this is f({number_text(c)} h A) b: one of {substeps} substeps {slip}. Check that loop's bounds"
        )
    return (
        f"this is f({number_text(c)} h A) b: the step is {number_text(c)} times the one asked for. "
        "Take that out"
    )


def _steps(failure: WrongVector) -> Iterator[VectorModel]:
    action = failure.action
    first = action.terms[0]
    named = {-1.0: "the step has the wrong sign: this is f(-h A) b", 2.0: _step_text(2), 0.5: _step_text(0.5)}
    for h in {first.step, first.step * first.phi.rate if first.phi else 1} - {0, 1, -1}:
        named[1 / h] = f"the step {number_text(h)} is missing: this is f(A) b. Multiply A by it"
        named.setdefault(h, f"the step {number_text(h)} is applied twice: this is f(h^2 A) b")
    for c, text in named.items():
        yield VectorModel(Kind.STEP, text, _at_step(action, c))


def _fitted_steps(failure: WrongVector) -> Iterator[VectorModel]:
    has_orders = any(term.phi and term.phi.order for term in failure.action.terms)
    for with_power in {False, has_orders}:
        run = partial(_at_step, failure.action, with_power=with_power)
        if (c := _fitted_step(failure, run)) is not None:
            yield VectorModel(Kind.STEP, _step_text(c), run(c), freedom=1)


def _other_order(change: int, term: Term) -> Term:
    if term.phi is None or term.phi.order + change < 0:
        raise ArithmeticError
    return replace(term, phi=term.phi._replace(order=term.phi.order + change))


def _functions(failure: WrongVector) -> Iterator[VectorModel]:
    action = failure.action
    first = action.terms[0]
    k = first.phi.order if first.phi else 0
    for change in (1, -1):
        text = f"this is phi_{k + change}(h A) b, not phi_{k}, where phi_0 is exp. Check the index"
        yield VectorModel(Kind.FUNCTION, text, action.run(methods.model, partial(_other_order, change)))
    h = first.step * (first.phi.rate if first.phi else 1)
    factors = {-1: "-1", math.factorial(k): f"{k}!", 1 / math.factorial(k): f"1 / {k}!"}
    factors |= {h**j: f"h^{j}" for j in (k, -k, 1, -1) if h}
    if 0 < (norm := float(np.linalg.norm(first.b)) * 2.0 ** min(action.exponent, 1000)) < math.inf:
        factors |= {1 / norm: "1 / ||b||", norm: "||b||"}
    for factor, name in factors.items():
        text = f"this is f(h A) b times {name} = {number_text(factor)}. Take that factor out"
        yield VectorModel(Kind.FUNCTION, text, action.target * factor)
    if action.operator.is_small:
        text = "f is applied to each entry of the matrix, as by np.exp(A). Use a function of the matrix"
        yield VectorModel(
            Kind.FUNCTION, text, action.run(lambda t: t.scalar(t.A.dense.ravel()).reshape(t.A.n, -1) @ t.b)
        )


def _fitted_factor(failure: WrongVector) -> Iterator[VectorModel]:
    target = failure.action.target
    unit = np.abs(target).max()
    factor = np.vdot(target / unit, failure.got) / np.vdot(target / unit, target)
    shown = f"1 + {number_text(factor - 1)}" if abs(factor - 1) < _NEAR_ONE else number_text(factor)
    text = f"this is f(h A) b times {shown}. Take that factor out; it may be the exponential of a shift"
    yield VectorModel(Kind.FUNCTION, text, target * factor, freedom=1)


def _other_matrices(failure: WrongVector) -> Iterator[VectorModel]:
    A = failure.action.operator
    others = {"transpose": A.transposed}
    if A.data.dtype.kind == "c":
        others["conjugate"] = A.with_data(A.data.conj())
        others["conjugate transpose"] = A.transposed.with_data(A.transposed.data.conj())
    for name, other in others.items():
        if not np.array_equal(other.data, A.data) or not np.array_equal(other.columns, A.columns):
            text = f"this is f of the {name} of A. Look for b @ A, or a mix-up of rows and columns"
            yield VectorModel(
                Kind.TRANSPOSED, text, failure.action.run(methods.model, partial(replace, A=other))
            )


def _other_entries(failure: WrongVector) -> Iterator[VectorModel]:
    target = failure.action.target
    if len(target) > 1:
        yield VectorModel(
            Kind.MISPLACED, "the entries are reversed: read backwards, they are right", target[::-1]
        )
        if len(target) > 2:
            for shift in (1, -1):
                yield VectorModel(
                    Kind.MISPLACED, "the entries are shifted by one place", np.roll(target, shift)
                )
    if target.dtype.kind != "c" and not failure.action.exponent:
        text = (
            "the entries are cut to whole numbers, as in an integer array. Convert b to floating point first"
        )
        yield VectorModel(Kind.INTEGER, text, np.trunc(target))


def _rounded_data(failure: WrongVector) -> Iterator[VectorModel]:
    action = failure.action
    for narrow in narrower_formats(action.format)[:2]:

        def cut(array: Any, narrow: Format = narrow) -> Any:
            return narrowed(np.asarray(array), narrow)

        changes: dict[str, Callable[[Term], Term]] = {
            "A is": lambda t: replace(t, A=t.A.with_data(cut(t.A.data))),
            "b is": lambda t: replace(t, b=cut(t.b)),
            "A and b are": lambda t: replace(t, A=t.A.with_data(cut(t.A.data)), b=cut(t.b)),
            "the step is": lambda t: replace(t, step=cut(t.step).item()),
            "h A is": lambda t: replace(t, A=t.A.with_data(cut(t.A.data * t.step)), step=1),
        }
        is_near = abs(failure.log2_error - action.log2_size + narrow.precision) < _NEAR_NARROW
        if is_near and narrow.precision < 53:
            for what, change in changes.items():
                text = f"a lower precision: {what} rounded to {narrow.name}. Keep it in {action.format.name}"
                yield VectorModel(Kind.LOWER_PRECISION, text, action.run(methods.model, change))


def _stored_narrower(failure: WrongVector, got: Sequence[Exact]) -> Cause | None:
    format = failure.action.format
    for narrow in reversed(narrower_formats(format)):
        lost = format.precision - narrow.precision
        is_as_due = (
            failure.action.log2_size - narrow.precision - _LEAST_NARROWING
            < failure.log2_error
            <= failure.log2_allowed + lost + 2
        )
        if lost >= _LEAST_NARROWING and is_as_due and any(got) and all(narrow.round(z) == z for z in got):
            text = f"every entry is a number of {narrow.name}, and as accurate as that format allows"
            return Cause(Kind.LOWER_PRECISION, f"a lower precision: {text}. Compute in {format.name}")
    return None


def _by_recurrence(
    exponential: Callable[[Operator, np.ndarray], np.ndarray], style: str, term: Term
) -> np.ndarray:
    """Compute phi_(j+1)(Z) = Z^-1 (phi_j(Z) - 1 / j!) on the "vector" b, on the "matrix", or by the
    "inverse".
    """
    if term.phi is None or not term.phi.order or not term.A.is_small:
        raise ArithmeticError
    Z = term.Z.dense
    start = term.b if style == "vector" else np.eye(len(Z), dtype=Z.dtype)
    result = exponential(term.Z, start)
    for j in range(term.phi.order):
        difference = result - start / math.factorial(j)
        result = np.linalg.inv(Z) @ difference if style == "inverse" else np.linalg.solve(Z, difference)
    return term.phi.weight * (result if style == "vector" else result @ term.b)


def _scalar_recurrence(term: Term, x: np.ndarray) -> np.ndarray:
    if term.phi is None or not term.phi.order:
        raise ArithmeticError
    z = x * (term.phi.rate * term.step)
    result = np.exp(z)
    for j in range(term.phi.order):
        result = (result - 1 / math.factorial(j)) / z
    return term.phi.weight * result


_CANCELLATION = Cause(
    Kind.CANCELLATION,
    "cancellation: h A has an eigenvalue near 0, and the formula (exp(z) - 1) / z, or its like for "
    "a higher phi, gives these errors. Use expm1 or Taylor's series there, or the exponential "
    "of an augmented matrix",
)


def _lies_along_small_eigenvalues(failure: WrongVector) -> bool:
    """Tell whether the error is Z^-k times a rounding error, where Z does not shrink every vector so much."""
    term, *others = failure.action.terms
    if others or term.phi is None:
        return False
    damped = failure.got - failure.action.target
    for _ in range(term.phi.order):
        damped = term.Z @ damped
    size = failure.action.log2_size_of(damped)
    typical = term.phi.order * math.log2(term.Z.norm)
    return (
        size <= failure.log2_allowed + max(typical, 0) + 2 and size <= failure.log2_error + typical - _DAMPED
    )


def _cancellation(failure: WrongVector, dtype: type) -> Cause | None:
    """Recognise a phi function that is computed by its recurrence near 0."""
    action = failure.action
    if not any(term.phi and term.phi.order for term in action.terms) or not action.operator.is_small:
        return None
    nearest = min(np.abs(methods.eigensystem(term.Z)[0]).min() for term in action.terms)
    if failure.log2_error == math.inf:  # the formula divides by an eigenvalue that is 0 to within rounding
        return _CANCELLATION if nearest <= _SINGULAR * action.terms[0].Z.norm else None
    if nearest > _SMALL_EIGENVALUE:
        return None
    naive: list[Method] = [partial(methods.by_eigenvectors, scalar=_scalar_recurrence)]
    for exponential, style in product((methods.scipy_expm, methods.pade), ("vector", "matrix", "inverse")):
        naive.append(partial(_by_recurrence, exponential, style))
    runs = (action.run(method, partial(methods.in_format, dtype)) for method in naive)
    return (
        _CANCELLATION
        if any(map(failure.is_explained, runs)) or _lies_along_small_eigenvalues(failure)
        else None
    )


def _unstable(failure: WrongVector, dtype: type) -> Cause | None:
    """Recognise the very errors of a correct method, as the user's format gives them."""
    action = failure.action
    if action.format.dtype is not dtype or not action.operator.is_small:
        return None
    for name, method in (*methods.good_methods(action.operator), *methods.RISKY_METHODS):
        if failure.is_explained(action.run(method, partial(methods.in_format, dtype))):
            text = (
                f"these are the numbers of {name}. The code is correct, but that method is "
                "unstable on this matrix"
            )
            return Cause(Kind.UNSTABLE, text)
    return None


def _range(failure: WrongVector, got: Sequence[Exact], dtype: type) -> Cause | None:
    action = failure.action
    format = action.format
    if any(is_nonfinite(format.round(z)) for z in action.truth):
        largest = max(map(log2_modulus, action.truth)) * math.log10(2)
        text = f"the true result reaches 1e{largest:+.0f}, beyond the range of {format.name}"
        return Cause(Kind.RANGE, f"overflow: {text}. Take a smaller step, scale b, or use a wider format")
    Z = action.terms[0].Z
    shifted = abs(Z.diagonal.mean().real) + Z.shifted(-Z.diagonal.mean()).norm
    overflows = action.terms[0].phi and min(Z.norm, shifted) > math.log(np.finfo(dtype).max)
    if overflows and format.dtype is dtype and any(is_nonfinite(z) and z == z for z in got):
        text = (
            f"exp of the norm of h A, {Z.norm:.3g}, is beyond the range of {format.name}, though the "
            "result is not"
        )
        return Cause(Kind.RANGE, f"overflow: {text}. Take substeps, or scale and square")
    return None


def _best(
    failure: WrongVector, sources: Sequence[Callable[[WrongVector], Iterator[VectorModel]]]
) -> list[Cause]:
    """Return the best model of each kind that explains the vector."""
    found: dict[Kind, tuple[float, Cause]] = {}
    for model in (model for source in sources for model in source(failure)):
        if failure.is_explained(model.numbers, model.freedom):
            distance = failure.distance(model.numbers)
            if distance < found.get(model.kind, (math.inf,))[0] - _BETTER:
                found[model.kind] = distance, Cause(model.kind, model.text)
    least = max(min((distance for distance, _ in found.values()), default=0), failure.log2_allowed)
    return alternatives([cause for distance, cause in found.values() if distance <= least + _AS_GOOD])


def _is_an_eigenvector(action: Action) -> bool:
    """Tell whether one eigenvector dominates the result. Any error in f then looks like a constant factor."""
    unit = action.target / np.abs(action.target).max()
    image = action.operator @ unit
    rest = image - unit * (np.vdot(unit, image) / np.vdot(unit, unit))
    return bool(
        np.abs(rest).max()
        <= 2.0**-_EIGENVECTOR * np.abs(action.operator.data * unit[action.operator.columns]).max()
    )


def _fitted(failure: WrongVector) -> list[Cause]:
    """Try the models that fit a number: another step, and a constant factor."""
    if failure.log2_error < failure.log2_allowed + _LEAST_FITTED:
        return []
    is_gross = failure.log2_error > failure.action.log2_size - _GROSS
    if not is_gross and _is_an_eigenvector(failure.action):
        return []
    causes = _best(failure, (_fitted_steps, _fitted_factor))
    return causes if len(causes) == 1 or is_gross else []


def find_causes(action: Action, got: Sequence[Exact], log2_error: float, log2_allowed: float) -> list[Cause]:
    """Find why a vector is wrong. Named mistakes come first, then fitted numbers, and patterns last."""
    failure = WrongVector(action, action.scaled(got), log2_error, log2_allowed)
    dtype = np.float32 if action.format.precision <= 24 else np.float64
    with np.errstate(all="ignore"), suppress(ValueError, ArithmeticError):  # garbage may break any model
        if log2_error == math.inf:
            cause = _range(failure, got, dtype) or _cancellation(failure, dtype)
            return [cause] if cause else []
        if not np.isfinite(action.target).all() or not failure.got.any():
            return []
        if named := _best(failure, (_steps, _functions, _other_matrices, _other_entries, _rounded_data)):
            return named
        if cause := _stored_narrower(failure, got):
            return [cause]
        if truncated := _best(failure, (truncation.models,)):
            return truncated
        if cause := _cancellation(failure, dtype) or _unstable(failure, dtype):
            return [cause]
        if fitted := _fitted(failure):
            return fitted
        if cause := truncation.pattern(failure):
            return [cause]
    return []
