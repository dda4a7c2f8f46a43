"""The verdicts on default prints of correct and buggy codes; `benchmarks/limits.py --prints` runs it."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

import codes
import numpy as np
import prints
from claims import table
from corpus import CORPUS

from verification.commands.main import main

CORRECT = [codes.fixed_pivot, codes.neighbour_table, codes.forward_substitution]
GROSS = [c for c in CORPUS.values() if c.status == "gross" and c.step == "coefficients" and c.most_nodes > 40]
FUNCTIONS = [
    np.exp,
    np.sin,
    codes.FUNCTIONS["runge"],
    codes.FUNCTIONS["sqrt_abs"],
    lambda x: 300 * np.cos(x + 1),
]


def tables(rng, dtype):
    """The columns of a correct code, and of a gross bug that changes them by a hundredth of the data."""
    while True:
        interval = [(-2, 2), (-2, 2), (-1, 1), (0, 4)][rng.integers(4)]
        x = codes.nodes(rng.choice(list(codes.FAMILIES)), int(rng.integers(4, 31)), dtype, interval)
        y = FUNCTIONS[rng.integers(len(FUNCTIONS))](x)
        right = CORRECT[rng.integers(len(CORRECT))](x, y)
        wrong = np.asarray(GROSS[rng.integers(len(GROSS))].function(x, y), dtype)
        scales = (np.ptp(interval) / 4) ** np.arange(len(x))  # to the variable of [-2, 2]
        if len(wrong) == len(x) and 0.01 < (abs(wrong - right) * scales).max() / abs(y).max() < 1e6:
            return (x, y, right), (x, y, wrong)


def verdict(text, flags):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        path = Path(folder, "print")
        path.write_text(text)
        with contextlib.redirect_stderr(io.StringIO()):
            status = main(["coefficients", str(path), "--json", *flags.split()])
    if status:
        return "FAIL" if status == 1 else "refused"
    return "PASS" if json.loads(out.getvalue())["conclusive"] else "inconclusive"


def row(style, seed, count, show):
    rng = np.random.default_rng([seed, prints.STYLES.index(style)])
    with np.errstate(all="ignore"):
        sides = zip(*(tables(rng, prints.dtype_of(style)) for _ in range(count)))
    cells = [style]
    for side, bad in zip(sides, (("FAIL", "refused"), ("PASS", "refused"))):
        texts = prints.printed(style, side)
        found = [verdict(text, prints.flags_of(style)) for text in texts]
        cells += [found.count(kind) for kind in ("PASS", "inconclusive", "FAIL", "refused")]
        for text, kind in zip(texts, found):
            if show and kind in bad:
                print(f"{style}: {kind}\n{text}")
    return cells


def report(pool, seed, count, show):
    runs = [pool.submit(row, style, seed, count, show) for style in prints.STYLES]
    rows = [run.result() for run in runs]
    rows.append(["all", *map(sum, list(zip(*rows))[1:])])
    kinds = ["inconclusive", "FAIL", "refused"]
    table(["print", "correct: PASS", *kinds, "bugs: PASS", *kinds], rows)
