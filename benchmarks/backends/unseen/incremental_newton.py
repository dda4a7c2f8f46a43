# This script grows Newton interpolants one Fast Leja point at a time and saves snapshots to results.json.
import itertools
import json
import math

CHECKPOINTS = (5, 15, 45, 135)


def runge(x):
    return 1 / (1 + 6.25 * x**2)


def sqrt_abs(x):
    return math.sqrt(abs(x))


def fast_leja_points():
    points = [-2.0, 2.0]
    yield from points
    while True:
        candidates = [(a + b) / 2 for a, b in itertools.pairwise(sorted(points))]
        points.append(max(candidates, key=lambda c: math.prod(abs(c - p) for p in points)))
        yield points[-1]


class Newton:
    def __init__(self):
        self.nodes = []
        self.coeffs = []

    def add(self, x, y):
        for node, coeff in zip(self.nodes, self.coeffs, strict=True):
            y = (y - coeff) / (x - node)
        self.nodes.append(x)
        self.coeffs.append(y)

    def __call__(self, x):
        value = 0.0
        for k in reversed(range(len(self.nodes))):
            value = value * (x - self.nodes[k]) + self.coeffs[k]
        return value


def norms(f, poly):
    strips = 2 * len(poly.nodes)
    grid = [-2 + 4 * i / strips for i in range(strips + 1)]
    errors = [abs(f(x) - poly(x)) for x in grid]
    pairs = list(itertools.pairwise(errors))
    return {
        "l1": math.fsum((a + b) / 2 for a, b in pairs) / strips,
        "l2": math.sqrt(math.fsum((a * a + b * b) / 2 for a, b in pairs) / strips),
        "linf": max(errors),
    }


def main():
    runs = []
    for f in (runge, sqrt_abs):
        poly = Newton()
        for n, x in enumerate(itertools.islice(fast_leja_points(), max(CHECKPOINTS)), start=1):
            poly.add(x, f(x))
            if n in CHECKPOINTS:
                run = {"function": f.__name__, "num_nodes": n, "degree": n - 1, "errors": norms(f, poly)}
                runs.append({**run, "nodes": list(poly.nodes), "coefficients": list(poly.coeffs)})
    with open("results.json", "w", encoding="utf-8") as handle:
        json.dump({"method": "Fast Leja", "interval": [-2, 2], "runs": runs}, handle, indent=2)


if __name__ == "__main__":
    main()
