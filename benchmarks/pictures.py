"""Draw the pictures of the README, docs/concepts.md and docs/checking.md: `python benchmarks/pictures.py`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import mpinterp as mi
import verification as v
from mpinterp.toolkit import decades, new_figure, save_figure

FIGURES = Path(__file__).parents[1] / "docs" / "figures"

figure, (places, sizes) = new_figure(2)
for height, family in enumerate((mi.chebyshev, mi.fast_leja)):
    nodes = np.array(family(12), float)
    places.plot(nodes, [height] * len(nodes), "o", color=f"C{1 - height}")
    for k, x in enumerate(nodes):
        above = np.count_nonzero(nodes < x) % 2
        places.annotate(k, (x, height), (0, 8 if above else -16), textcoords="offset points", ha="center")
places.set_yticks([0, 1], ["Chebyshev", "Fast Leja"])
places.set(ylim=(-0.6, 1.6), xlabel="x", title="Twelve nodes, numbered in Leja order")

grid = np.linspace(-2, 2, 2001)
for label, nodes in [
    ("Fast Leja", mi.fast_leja(60)),
    ("Chebyshev, Leja order", mi.chebyshev(60)),
    ("Chebyshev, ascending", mi.chebyshev(60, order="ascending")),
]:
    products = np.cumprod(np.abs(grid - np.array(nodes, float)[:, None]), axis=0)
    sizes.plot(np.arange(1, 61), np.log10(products.max(axis=1)), label=label)
sizes.set(
    xlabel="number of factors", ylabel="largest value on [-2, 2]", title="Products of the factors x - x_i"
)
sizes.legend()
decades(sizes)
save_figure(figure, FIGURES / "concepts.png")

x = np.array(mi.fast_leja(40), float)
a = np.exp(x)
for k in range(1, len(x)):  # a wrong denominator
    a[k:] = (a[k:] - a[k - 1 : -1]) / (x[k:] - x[k - 1 : -1])
v.check_coefficients(x, a, samples=np.exp(x)).plot(FIGURES / "errors.png")


with tempfile.TemporaryDirectory() as folder:
    results = Path(folder, "NumPy")
    subprocess.run([sys.executable, FIGURES.parent / "examples" / "newton.py", results], check=True)
    v.check_backend(results).plot(FIGURES / "backend.png", "l1")
