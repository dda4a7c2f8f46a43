"""Planted bugs. Each takes n and an index, and returns the report on a code that has the bug."""

import codes
import numpy as np

import verification as v

BUGS = {}


def bug(cause=None, sizes=(30, 100, 700)):
    """`cause` is what the report must name; "" means that it must name nothing."""

    def register(function):
        BUGS[function.__name__] = function, cause, sizes
        return function

    return register


def setup(n, f="sqrt_abs", dtype=np.float64, interval=(-2, 2)):
    x = codes.nodes("chebyshev" if n == 100 else "fast-leja", n, dtype, interval)
    y = codes.FUNCTIONS[f](x)
    return x, y, codes.fixed_pivot(x, y)


def grid(count, dtype=np.float64):
    return np.linspace(-1.99, 1.99, count, dtype=dtype)


@bug("")
def one_coefficient_off_by_a_billionth(n, k):
    x, y, a = setup(n)
    a[k] += 1e-9 * y.max()
    return v.check_coefficients(x, a, samples=y)


@bug("")
def one_noise_level_coefficient_off_by_a_billionth(n, k):
    x, _, a = setup(n, "runge")
    a[k] += 1e-9
    return v.check_coefficients(x, a, f="runge")


@bug("tail")
def last_coefficient_zero(n, k):
    x, y, a = setup(n, "sawtooth")
    a[-1] = 0
    return v.check_coefficients(x, a, samples=y)


@bug("length")
def last_coefficient_missing(n, k):
    x, y, a = setup(n, "runge")
    return v.check_coefficients(x, a[:-1], samples=y)


@bug("last term")
def horner_one_term_short(n, k):
    x, y, a = setup(n, "sawtooth")
    return v.check_values(x, grid(50), codes.horner(x, a[:-1], grid(50)), samples=y)


@bug()
def horner_with_the_next_node(n, k):
    x, y, a = setup(n)
    return v.check_values(x, grid(50), codes.horner(np.roll(x, -1), a, grid(50)), samples=y)


@bug("", (30, 100, 300))
def one_value_off_by_a_billionth(n, k):
    x, y, a = setup(n)
    p = codes.horner(x, a, grid(n))
    p[k] += 1e-9 * y.max()
    return v.check_values(x, grid(n), p, samples=y)


@bug("binary32")
def numerators_in_binary32(n, k):
    x, y, _ = setup(n, "random")
    a = y.copy()
    for j in range(n - 1):
        a[j + 1 :] = (a[j + 1 :] - a[j]).astype(np.float32) / (x[j + 1 :] - x[j])
    return v.check_coefficients(x, a, samples=y)


@bug()
def one_sample_in_binary32(n, k):
    x, y, _ = setup(n, "random")
    return v.check_coefficients(
        x, codes.fixed_pivot(x, np.r_[y[:k], np.float32(y[k]), y[k + 1 :]]), samples=y
    )


@bug("binary32")
def horner_accumulator_in_binary32(n, k):
    x, y, a = setup(n)
    z = grid(50, np.float32)
    return v.check_values(
        x, z, codes.horner(x.astype(np.float32), a.astype(np.float32), z).astype(float), samples=y
    )


@bug("binary64", (30, 100, 700, 3000))
def binary64_stored_as_x87(n, k):
    x, y, a = setup(n)
    return v.check_coefficients(x, a, samples=y, format="x87")


@bug("binary64", (30, 100, 1500))
def binary64_values_stored_as_x87(n, k):
    x, _, a = setup(n)
    return v.check_values(x, grid(50), codes.horner(x, a, grid(50)), f="sqrt_abs", format="x87")


@bug()
def two_nodes_swapped_in_the_solve(n, k):
    x, y, _ = setup(n, "random")
    order = np.r_[: k - 1, k, k - 1, k + 1 : n]
    return v.check_coefficients(x, codes.fixed_pivot(x[order], y[order]), samples=y)


@bug("wrong choice", (100, 300, 700))
def two_nodes_swapped_in_the_table(n, k):
    x = codes.nodes("fast-leja", n)
    x[[k // 2 + 3, -1]] = x[[-1, k // 2 + 3]]
    return v.check_nodes(x)


@bug("margin")
def two_chebyshev_nodes_swapped(n, k):
    x = codes.nodes("chebyshev", n)
    x[[k // 2 + 1, -1]] = x[[-1, k // 2 + 1]]
    return v.check_nodes(x, "chebyshev")


@bug("on [-0.5, 1.5]")
def wrong_interval_map(n, k):
    return v.check_nodes(0.5 + codes.nodes("fast-leja", n) / 2, interval=(0, 1))


@bug("correct digits")
def pi_to_seven_digits(n, k):
    return v.check_nodes(codes.leja_order(2 * np.cos(3.141593 * (np.arange(n) + 0.5) / n)), "chebyshev")


@bug("strips")
def norms_on_n_strips(n, k):
    x, _, a = setup(n)
    z = np.linspace(-2, 2, n + 1)
    return v.check_error_norms(x, f="sqrt_abs", **codes.norms(codes.horner(x, a, z) - np.sqrt(abs(z))))


@bug("a wrong normalisation")
def norms_not_normalised(n, k):
    x, _, a = setup(n)
    z = np.linspace(-2, 2, 2 * n + 1)
    e = codes.norms(codes.horner(x, a, z) - np.sqrt(abs(z)))
    return v.check_error_norms(x, f="sqrt_abs", l1=4 * e["l1"], l2=2 * e["l2"], linf=e["linf"])


@bug("reversed")
def coefficients_reversed(n, k):
    x, y, a = setup(n)
    return v.check_coefficients(x, a[::-1], samples=y)


@bug("shifted")
def coefficients_shifted(n, k):
    x, y, a = setup(n)
    return v.check_coefficients(x, np.roll(a, 1 if k % 2 else -1), samples=y)


@bug("scaling convention")
def other_scaling(n, k):
    x, y, _ = setup(n, interval=(-4, 4))
    return v.check_coefficients(x, codes.fixed_pivot(x / 2, y), samples=y)


@bug("unscaled interval", (700, 1200))
def overflow(n, k):
    x, y, a = setup(n, interval=(0, 1))
    return v.check_coefficients(x, a, samples=y)


@bug("unscaled interval", (300, 700))
def underflow(n, k):
    x, y, a = setup(n, interval=(0, 100))
    return v.check_coefficients(x, a, samples=y)


@bug("not in Leja order", (100, 300))
def ascending_order(n, k):
    x = np.sort(codes.nodes("chebyshev", n))
    y = codes.FUNCTIONS["runge"](x)
    return v.check_values(x, grid(50), codes.horner(x, codes.fixed_pivot(x, y), grid(50)), samples=y)


def reports(name):
    function, _, sizes = BUGS[name]
    places = (2, 0.5, -1) if "one_" in name or "two_" in name or "shifted" in name else (2,)
    with np.errstate(all="ignore"):
        return [function(n, int(k * n) if k == 0.5 else k % n) for n in sizes for k in places]
