"""The kind `convention`: the right polynomial, in another variable or another basis."""

from collections.abc import Iterator

import numpy as np

import mpinterp as mi
from mpinterp.toolkit import Segment, at_precision, exact, exact_all, is_nonfinite, log2_modulus, short_text
from mpinterp.typing import Exact
from verification.arithmetic import results, times_powers
from verification.interpolation.causes.failure import Failure, Model
from verification.reports.causes import Kind

_MOST_NODES = 200  # beyond them, power coefficients in floating point are noise
_LEAST_LOG2_SCALING = 2.0**-10  # a factor nearer to 1 is an error, and not another variable
_MOST_LOG2_SCALING = 1000  # a larger one is beyond binary64
_NEWTON = (
    "The check is for Newton coefficients, in which p = sum a[k] (x - x[0]) ... (x - x[k-1]); for others "
    "pass basis= (--basis)"
)


def _scalings(failure: Failure, segment: Segment | None, scaled: bool) -> Iterator[Model]:
    true = failure.entries.expected
    prec = failure.nodes.prec
    if segment is not None and segment.scale != 1:
        have = "in the nodes' own variable" if scaled else f"scaled from {segment} to [-2, 2]"
        flag = "leave out" if scaled else "pass"
        text = f"the other scaling convention: these coefficients are {have}; {flag} scaled=True (--scaled)"
        yield Model(Kind.CONVENTION, text, times_powers(true, segment.scale ** (-1 if scaled else 1), prec))
    got = failure.got(range(len(true)))
    significant = [k for k in range(1, min(len(true), 8)) if true[k] and got[k] and not is_nonfinite(got[k])]
    if len(failure.entries.failures) >= 3:
        for k in significant[:2]:
            quotient = got[k] / true[k]
            size = log2_modulus(quotient) / k
            if _LEAST_LOG2_SCALING < abs(size) < _MOST_LOG2_SCALING:
                ratio = quotient if k == 1 else exact(2.0**size)
                text = (
                    "another scaling: coefficient k is the true one times "
                    f"{short_text(ratio, 6)}^k, which is "
                    f"right for the variable x / {short_text(ratio, 6)}. Pass the nodes in that variable"
                )
                yield Model(Kind.CONVENTION, text, times_powers(true, ratio, prec), freedom=1)


def _in_other_bases(failure: Failure, segment: Segment | None) -> Iterator[tuple[str, list[Exact]]]:
    p = failure.problem.interpolant(interval=segment)
    with at_precision(failure.nodes.prec, quiet=True):
        powers = exact_all(p.monomial_coefficients, "coefficient")
        yield "of the powers 1, x, x^2, ...", powers
        yield "of the powers of x, the highest first", powers[::-1]
        if segment is not None:
            series = exact_all(p.chebyshev_coefficients, "coefficient")
            yield f"of the Chebyshev polynomials on {segment}", series
            yield (
                f"of the Chebyshev polynomials on {segment}, the first doubled",
                [2 * series[0], *series[1:]],
            )


def of_coefficients(failure: Failure, segment: Segment | None, scaled: bool) -> Iterator[Model]:
    yield from _scalings(failure, segment, scaled)
    if 2 < failure.nodes.n <= _MOST_NODES and failure.first < 3:
        try:
            for basis, numbers in _in_other_bases(failure, segment):
                yield Model(
                    Kind.CONVENTION, f"another basis: these are the coefficients {basis}. {_NEWTON}", numbers
                )
        except mi.PrecisionError:
            return


def of_values(failure: Failure) -> Iterator[Model]:
    frame = failure.nodes.frame
    for a in failure.coefficient_sets:
        text = "the Newton coefficients are taken for those of powers of z. Use the factors z - x[k]"
        yield Model(Kind.CONVENTION, text, failure.finished(a, 0 * failure.x))
        yield Model(Kind.CONVENTION, text, failure.finished(a[::-1], 0 * failure.x))
        if frame.scale != 1:
            for power in (1, -1):
                scaled = failure.code.array(times_powers(results(a), frame.scale**power, failure.nodes.prec))
                text = (
                    f"two scalings are mixed: only one of the coefficients and the evaluation is mapped from "
                    f"{frame} to [-2, 2]. Use one variable for both"
                )
                yield Model(Kind.CONVENTION, text, np.asarray(failure.finished(scaled)))
