"""The time of one call on a whole backend, against a loop over the single checks of a released commit.

`python benchmarks/backend_speed.py [COMMIT]` needs git. The backend is docs/examples/newton.py, with 4
functions, 2 families and 10 sizes up to 5,000. benchmarks/run.py includes its figures.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASED = "3098630"
SIZES = "(10, 20, 50, 100, 101, 200, 500, 1000, 2000, 5000)"
LOOP = """
import csv, sys
sys.path.insert(0, sys.argv[1])
import numpy as np, verification as v
for row in csv.DictReader(open(sys.argv[2] + "/errors.csv")):
    path = "{}/{function}_{family}_n{n}.csv".format(sys.argv[2], **row)
    x, y, a = np.loadtxt(path, delimiter=",", skiprows=1).T
    norms = {name.lower(): float(row[name]) for name in ("L1", "L2", "Linf")}
    assert v.check_coefficients(x, a, samples=y) and v.check_error_norms(x, f=row["function"], **norms)
print("done")
"""


def commands(folder, commit=RELEASED):
    """Write the backend and the released source to a folder. Return the loop's command and the call's."""
    example = (ROOT / "docs/examples/newton.py").read_text().replace("(10, 11, 20, 40, 81, 160, 320)", SIZES)
    results, released = Path(folder, "results"), Path(folder, "released")
    subprocess.run([sys.executable, "-c", example, results], check=True)
    released.mkdir()
    source = subprocess.check_output(["git", "archive", commit, "mpinterp", "verification"], cwd=ROOT)
    subprocess.run(["tar", "x", "-C", released], input=source, check=True)
    return [sys.executable, "-c", LOOP, released, results], [
        sys.executable,
        "-m",
        "verification",
        "backend",
        results,
    ]


def rows(once, folder, commit=RELEASED):
    loop, call = ([str(word) for word in command] for command in commands(folder, commit))
    before, alone, shared = once(loop), once([*call, "--jobs", "1"]), once([*call, "--jobs", "2"])
    yield "a whole backend, CPU time against a loop", alone.seconds, before.seconds, alone.gigabytes
    yield "the same with two cores, on the clock", shared.clock, before.seconds, shared.gigabytes


if __name__ == "__main__":
    from run import SCRATCH, once

    for title, new, old, gigabytes in rows(once, SCRATCH.name, *sys.argv[1:]):
        print(f"{title}: {new:.1f} s against {old:.1f} s, ratio {new / old:.2f}, {gigabytes:.2f} GB")
