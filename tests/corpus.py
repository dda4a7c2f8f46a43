"""Correct and buggy codes, as users write them. They share nothing with the package's own replays.

A code's `step` says how it is called: "coefficients" as (x, y), "evaluate" as (x, a, z), and
"interpolate" as (x, y, z). Each works in the dtype of its arguments.
"""

from collections.abc import Callable
from typing import NamedTuple

import codes
import numpy as np

SINGLE, DOUBLE, LONG = np.float32, np.float64, np.longdouble


class Code(NamedTuple):
    """`status` is stable, less stable, gross or subtle. `kinds` are the causes that would be true."""

    name: str
    step: str
    status: str
    function: Callable
    kinds: tuple = ()
    dtypes: tuple = (SINGLE, DOUBLE, LONG)
    most_nodes: int = 10**9

    @property
    def is_correct(self):
        return "stable" in self.status


CORPUS = {}


def code(step, status="stable", kinds="", **limits):
    def register(function):
        CORPUS[function.__name__] = Code(
            function.__name__, step, status, function, tuple(kinds.split()), **limits
        )
        return function

    return register


def sweeps(x, y, quotient=np.divide):
    """The fixed-pivot recurrence, with the division left open."""
    rest, found = y.copy(), []
    for k in range(len(x)):
        found.append(rest[0])
        rest = quotient(rest[1:] - rest[0], x[k + 1 :] - x[k]).astype(y.dtype)
    return np.array(found, y.dtype)


def columns(x, y, quotient=np.divide):
    """The columns of the textbook's table."""
    table = [y.copy()]
    for k in range(1, len(x)):
        table.append(quotient(np.diff(table[-1]), x[k:] - x[:-k]).astype(y.dtype))
    return table


def printed(values, digits):
    return np.array([f"{float(value):.{digits}g}" for value in values], values.dtype)


pivot = code("coefficients")(codes.fixed_pivot)
table = code("coefficients")(codes.neighbour_table)
code("coefficients")(codes.forward_substitution)
horner = code("evaluate")(codes.horner)


@code("coefficients")
def pivot_times_inverse(x, y):
    return sweeps(x, y, lambda top, gap: top * np.reciprocal(gap))


@code("coefficients")
def table_times_inverse(x, y):
    return np.array([column[0] for column in columns(x, y, lambda top, gap: top * np.reciprocal(gap))])


@code("coefficients", most_nodes=400)
def table_in_a_scaled_variable(x, y):
    scale = x.dtype.type(1.3)
    scaled = [column[0] for column in columns(x, y, lambda top, gap: top / (gap * scale) * scale)]
    return np.array(scaled)


@code("coefficients")
def weighted_samples(x, y):
    terms, found = y.copy(), y.copy()
    for k in range(1, len(x)):
        terms[:k] /= x[:k] - x[k]
        terms[k] /= np.prod(x[k] - x[:k])
        found[k] = terms[: k + 1].sum()
    return found


@code("coefficients", dtypes=(SINGLE, DOUBLE))
def wider_inside(x, y):
    return pivot(x.astype(LONG), y.astype(LONG)).astype(x.dtype)


@code("coefficients", "less stable", "unstable", dtypes=(DOUBLE,), most_nodes=1000)
def pivoted_lu(x, y):
    matrix = np.cumprod(np.c_[np.ones(len(x)), np.subtract.outer(x, x[:-1])], axis=1)
    return np.linalg.solve(matrix, y) if np.diag(matrix).all() else y * np.nan


@code("evaluate")
def term_by_term(x, a, z):
    total, product = np.zeros_like(z), np.ones_like(z)
    for node, coefficient in zip(x, a):
        total += coefficient * product
        product *= z - node
    return total


@code("evaluate", most_nodes=1100)
def dot_product(x, a, z):
    return np.cumprod(np.c_[np.ones_like(z), np.subtract.outer(z, x[:-1])], axis=1) @ a


def _weights(x):
    scale = 4 / (x.max() - x.min()) if len(x) > 1 else x.dtype.type(1)
    return 1 / (scale * np.subtract.outer(x, x) + np.eye(len(x), dtype=x.dtype)).prod(axis=1)


def _barycentric(x, y, z, weights):
    top, bottom, exact = np.zeros_like(z), np.zeros_like(z), np.full(len(z), -1)
    with np.errstate(all="ignore"):
        for j, node in enumerate(x):
            exact[z == node] = j
            top += weights[j] / (z - node) * y[j]
            bottom += weights[j] / (z - node)
        return np.where(exact < 0, top / bottom, y[exact])


@code("interpolate", most_nodes=1100)
def barycentric(x, y, z):
    return _barycentric(x, y, z, _weights(x))


@code("interpolate", most_nodes=110)
def lagrange(x, y, z):
    total = np.zeros_like(z)
    for j in range(len(x)):
        others = np.delete(x, j)
        total += y[j] * (np.subtract.outer(z, others) / (x[j] - others)).prod(axis=1)
    return total


@code("interpolate")
def table_and_horner(x, y, z):
    return horner(x, table(x, y), z)


@code("interpolate")
def weighted_samples_and_horner(x, y, z):
    return horner(x, weighted_samples(x, y), z)


@code("interpolate", "less stable", "unstable", most_nodes=110)
def neville(x, y, z):
    rows = np.outer(y, np.ones_like(z))
    for k in range(1, len(x)):
        rows = rows[1:] + (rows[1:] - rows[:-1]) * (z - x[k:, None]) / (x[k:] - x[:-k])[:, None]
    return rows[0]


@code("interpolate", "less stable", "unstable", dtypes=(DOUBLE,), most_nodes=40)
def power_basis(x, y, z):
    return np.polyval(np.linalg.solve(np.vander(x), y), z)


@code("coefficients", "gross", "slip")
def updates_upward(x, y):
    a = y.copy()
    for k in range(1, min(len(x), 48)):
        for j in range(k, len(x)):
            a[j] -= a[j - 1]
            a[j] /= x[j] - x[j - k]
    return a


@code("coefficients", "gross", "slip")
def adjacent_denominator(x, y):
    a = y.copy()
    for k in range(1, len(x)):
        a[k:] = np.diff(a[k - 1 :]) / np.diff(x[k - 1 :])
    return a


@code("coefficients", "gross", "slip")
def negated_gaps(x, y):
    return sweeps(x, y, lambda top, gap: -top / gap)


@code("coefficients", "gross", "slip")
def distances_for_gaps(x, y):
    return sweeps(x, y, lambda top, gap: top / abs(gap))


@code("coefficients", "gross", "slip nodes")
def lower_edge(x, y):
    return np.array([column[-1] for column in columns(x, y)])


@code("coefficients", "gross", "integer")
def integer_storage(x, y):
    return sweeps(x, np.trunc(y), lambda top, gap: np.trunc(top / gap))


@code("coefficients", "gross", "nodes")
def sorts_first(x, y):
    return pivot(np.sort(x), y[np.argsort(x)])


@code("coefficients", "gross", "length")
def unrolled_by_four(x, y):
    a = pivot(x, y)
    a[len(x) // 4 * 4 :] = y[len(x) // 4 * 4 :]
    return a


@code("coefficients", "gross", "length")
def last_sweep_missing(x, y):
    a = table(x, y)
    a[-1] = columns(x, y)[max(0, len(x) - 2)][-1]
    return a


@code("coefficients", "gross", "misplaced")
def one_based(x, y):
    return np.roll(pivot(x, y), 1)


@code("coefficients", "gross", "samples")
def stale_sample(x, y):
    y = y.copy()
    y[len(y) // 3] = y[0]
    return table(x, y)


@code("coefficients", "gross", "convention")
def halved_variable(x, y):
    return pivot(x / 2, y)


@code("coefficients", "subtle", "lower-precision nodes", dtypes=(DOUBLE, LONG))
def single_gaps(x, y):
    return sweeps(x, y, lambda top, gap: top / SINGLE(gap))


@code("coefficients", "subtle", "lower-precision nodes", dtypes=(LONG,))
def double_gaps(x, y):
    return sweeps(x, y, lambda top, gap: top / DOUBLE(gap))


@code("coefficients", "subtle", "lower-precision", dtypes=(DOUBLE,))
def refined_single_inverse(x, y):
    def quotient(top, gap):
        guess = DOUBLE(1 / SINGLE(gap))
        return top * (guess + guess * (1 - gap * guess))

    return sweeps(x, y, quotient)


@code("coefficients", "subtle", "nodes", dtypes=(DOUBLE,))
def nodes_from_a_print(x, y):
    return table(printed(x, 13), y)


@code("coefficients", "subtle", "samples", dtypes=(DOUBLE,))
def samples_from_a_print(x, y):
    return pivot(x, printed(y, 13))


@code("coefficients", "subtle", "slip")
def guarded_division(x, y):
    return sweeps(x, y, lambda top, gap: top / (gap + 100 * np.finfo(x.dtype).eps))


@code("coefficients", "subtle", "length")
def small_ones_flushed(x, y):
    a = pivot(x, y)
    return np.where(abs(a) < 300 * np.finfo(x.dtype).eps * abs(y).max(), 0, a).astype(x.dtype)


@code("evaluate", "gross", "slip nodes")
def next_node(x, a, z):
    return horner(np.r_[x[1:], x[:1]], a, z)


@code("evaluate", "gross", "length")
def one_term_short(x, a, z):
    return horner(x, np.r_[a[:-1], 0 * a[:1]], z)


@code("evaluate", "gross", "length slip")
def last_term_repeated(x, a, z):
    p = np.full_like(z, a[-1])
    for node, coefficient in zip(x[::-1], a[::-1]):
        p = p * (z - node) + coefficient
    return p


@code("evaluate", "gross", "convention")
def as_powers(x, a, z):
    return np.polyval(a[::-1], z)


@code("evaluate", "subtle", "lower-precision nodes", dtypes=(DOUBLE, LONG))
def single_factors(x, a, z):
    p = np.zeros_like(z)
    for node, coefficient in zip(x[::-1], a[::-1]):
        p = p * SINGLE(z - node) + coefficient
    return p


@code("evaluate", "subtle", "lower-precision length", dtypes=(DOUBLE,))
def coefficients_from_a_print(x, a, z):
    return horner(x, printed(a, 13), z)


@code("evaluate", "subtle", "nodes", dtypes=(DOUBLE,))
def evaluated_on_printed_nodes(x, a, z):
    return horner(printed(x, 14), a, z)


@code("interpolate", "gross", "slip", most_nodes=1100)
def unsigned_weights(x, y, z):
    return _barycentric(x, y, z, abs(_weights(x)))
