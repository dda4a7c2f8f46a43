"""Interpolation codes in the manners of textbooks and coursework. `table.py` says which are right."""

import functools
import math

import numpy as np


def full_table(x, y):
    n = len(y)
    coef = np.zeros([n, n])
    coef[:, 0] = y
    for j in range(1, n):
        coef[: n - j, j] = (coef[1 : n - j + 1, j - 1] - coef[: n - j, j - 1]) / (x[j:] - x[: n - j])
    return coef


def lower_triangle(xs, ys):
    rows = []
    for i, node in enumerate(xs):
        row = [ys[i]]
        for j in range(1, i + 1):
            row.append((row[j - 1] - rows[i - 1][j - 1]) / (node - xs[i - j]))
        rows.append(row)
    return rows


def table_and_vector(values, nodes):
    table = full_table(nodes, values)
    return table, table[0].copy()


def in_place(n, x, c):
    for k in range(1, n):
        c[k:n] = (c[k:n] - c[k - 1]) / (x[k:n] - x[k - 1])


def of_a_function(f, x):
    return full_table(x, [f(t) for t in x])[0]


def from_pairs(points):
    x, y = map(np.array, zip(*points))
    return {"nodes": x, "coefficients": full_table(x, y)[0]}


def fills_a_table(x, y, n):
    for i in range(1, n):
        for j in range(n - i):
            y[j][i] = (y[j][i - 1] - y[j + 1][i - 1]) / (x[j] - x[i + j])
    return y


def up_to_degree(p, q, r):
    return full_table(p[: r + 1], q[: r + 1])[0]


def recursive(x, y):
    if len(x) == 1:
        return y[0]
    return (recursive(x[1:], y[1:]) - recursive(x[:-1], y[:-1])) / (x[-1] - x[0])


def prints(x, y):
    print("Newton coefficients:")
    for k, a in enumerate(full_table(x, y)[0]):
        print(f"a[{k}] = {a:.12g}")


class Newton:
    def __init__(self, x, y):
        self.x = x
        self.coef = full_table(x, y)[0]

    def evaluate(self, t):
        return nested(self.coef, self.x, t)


def nested(a, x_data, x):
    p = a[-1]
    for k in range(len(a) - 2, -1, -1):
        p = a[k] + (x - x_data[k]) * p
    return p


def closure(x, y):
    a = full_table(x, y)[0]
    return lambda t: math.fsum(a * np.cumprod([1, *(t - x[:-1])]))


def neville_table(x, xs, ys):
    q = np.zeros((len(xs), len(xs)))
    q[:, 0] = ys
    for j in range(1, len(xs)):
        q[j:, j] = ((x - xs[:-j]) * q[j:, j - 1] - (x - xs[j:]) * q[j - 1 : -1, j - 1]) / (xs[j:] - xs[:-j])
    return q[-1, -1], q


def aitken(x, y, t):
    for k in range(len(x) - 1):
        y[k + 1 :] = (y[k] * (x[k + 1 :] - t) - y[k + 1 :] * (x[k] - t)) / (x[k + 1 :] - x[k])
    return y[-1]


def as_for_matrices(x, a, z):
    w = np.ones_like(z)
    p = a[0] * w
    for k in range(1, len(a)):
        w = z * w - x[k - 1] * w
        p = p + a[k] * w
    return p


def within_the_hull(x, y, z):
    if z.min() < x.min() or z.max() > x.max():
        raise ValueError("a point lies outside the nodes")
    w = np.array([1 / np.prod(node - np.delete(x, j)) for j, node in enumerate(x)])
    return np.array([y[x == t][0] if t in x else (w / (t - x)) @ y / (w / (t - x)).sum() for t in z])


def skips_zeros(x, y, z):
    return Newton(x[(y != 0) | (x == x[0])], y[(y != 0) | (x == x[0])]).evaluate(z) + 0 * z


def wrong_left_of_zero(x, y):
    scale = x.max() or 1.0
    return full_table(x if x.max() else x / 2, y / scale)[0] * scale


def merges_close_nodes(x, y):
    a = y.copy()
    for k in range(1, len(x)):
        gaps = x[k:] - x[k - 1]
        a[k:] = np.where(abs(gaps) < 1e-8, 0, (a[k:] - a[k - 1]) / gaps)
    return a


def first_chunk(x, a, z):
    p = np.zeros(len(z))
    p[:256] = nested(a, x, z[:256])
    return p


_BUFFER = np.zeros(2000)


def shared_buffer(x, y):
    _BUFFER[: len(x)] = full_table(x, y)[0]
    return _BUFFER[: len(x)]


_GAPS = {}


def cached_gaps(x, y):
    gaps = _GAPS.setdefault(len(x), x[:, None] - x)
    for k in range(1, len(x)):
        y[k:] = (y[k:] - y[k - 1]) / gaps[k:, k - 1]
    return y


def mutable_default(x, y, found=[]):  # noqa: B006
    found.extend(full_table(x, y)[0])
    return found


def table_with_a_wrong_gap(x, y):
    table = np.diag(y * 0)
    table[:, 0] = y
    for j in range(1, len(x)):
        table[j:, j] = np.diff(table[j - 1 :, j - 1]) / np.diff(x)[j - 1 :]
    return table


def right_table_wrong_vector(x, y):
    table = full_table(x, y)
    return np.fliplr(table).diagonal()[::-1], table


def mixes_up_its_arguments(y, x):
    return full_table(x, y)[0] * (-1) ** np.arange(len(x))


def loses_the_last_term(t, nodes, coefs):
    return float(nested(coefs[: max(1, len(coefs) - 1)], nodes, t))


def closure_with_late_nodes(x, y):
    return functools.partial(nested, full_table(x, y)[0], np.roll(x, -1))


def in_place_upwards(x, y, n):
    for k in range(1, n):
        for j in range(k, n):
            y[j] = (y[j] - y[j - 1]) / (x[j] - x[j - k])


def assumes_equal_steps(x, y):
    if len(x) > 2 and np.allclose(np.diff(x), x[1] - x[0]):
        x = x[0] + (x[1] - x[0]) * np.arange(len(x))
    return full_table(x, y)[0]


def stops_at_a_zero(x, y):
    a = full_table(x, y)[0]
    return np.where(np.cumsum(a == 0) > 0, 0, a)


def single_precision(x, y, t):
    return float(np.float32(closure(x, y)(t)))


def past_the_end(x, y):
    return [full_table(x, y)[0, k] for k in range(len(x) + 1)]
