"""How the files of strangers' backends are read: on the first try, with one result spoiled, and at scale.

The programs in benchmarks/backends/unseen are correct. A model wrote them from the paper alone.
"""

import contextlib
import io
import json
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import openpyxl
import scipy.io
from claims import table

from verification.backends.reading import Reading
from verification.commands.main import main
from verification.reports.causes import without_causes

PROGRAMS = Path(__file__).parent / "backends/unseen"
LANGUAGES = {".c": "C", ".f90": "Fortran", ".py": "Python", ".m": "Octave", ".R": "R"}
INTERPRETERS = {".py": [sys.executable], ".m": ["octave", "--no-gui", "-q"], ".R": ["Rscript"]}
# A number with a fraction or an exponent. Whole numbers are mostly sizes and indices.
DECIMAL = re.compile(r"(?<![\w.])-?(?:\d+\.\d+(?:[eEdD][-+]?\d+)?|\d+[eE][-+]\d+)(?![\w.])")
SPOIL_IN_R = (
    "a <- commandArgs(TRUE); set.seed(a[2]); x <- readRDS(a[1]); count <- 0; chosen <- -1; "
    "f <- function(v) { if (any(v %% 1 != 0) && (count <<- count + 1) == chosen) { "
    "i <- sample(length(v), 1); v[i] <- v[i] + 0.1 * max(1, abs(v[i])); cat(count, i) }; v }; "
    "walk <- function() rapply(x, f, 'numeric', how = 'replace'); "
    "y <- walk(); chosen <- sample(count, 1); count <- 0; saveRDS(walk(), a[1])"
)


class Outcome(NamedTuple):
    program: Path
    status: int
    message: str
    spoiled: int
    escapes: list  # the places of the spoiled numbers with which the status was still 0


def run(program, folder):
    """Run a program, and leave its results in a folder."""
    with tempfile.TemporaryDirectory() as build:
        command = [*INTERPRETERS.get(program.suffix, ()), program]
        if program.suffix not in INTERPRETERS:
            command = [Path(build, "program")]
            compiler = "cc" if program.suffix == ".c" else "gfortran"
            subprocess.run([compiler, "-O2", program, "-o", *command, "-lm"], check=True, cwd=build)
        if printed := subprocess.check_output(command, cwd=folder, stderr=subprocess.DEVNULL):
            (folder / "stdout.txt").write_bytes(printed)


def verdict(folder):
    """Return the exit status of the command with --strict, and what it prints."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed), without_causes():
        status = main(["backend", str(folder), "--strict", "--jobs", "1"])
    return status, printed.getvalue()


def spoiled(number):
    return number + 0.1 * max(1, abs(number))


def spoil_text(path, generator):
    text = path.read_text()
    numbers = list(DECIMAL.finditer(text))
    if not numbers:
        return None
    number = generator.choice(numbers)
    printed = number[0].lower().replace("d", "e")
    mantissa, exponent, _ = printed.partition("e")
    wrong = f"{spoiled(float(printed)):.{len(mantissa.partition('.')[2])}{exponent or 'f'}}"
    path.write_text(text[: number.start()] + wrong + text[number.end() :])
    line = text.count("\n", 0, number.start())
    return f"{number[0]} in line {line + 1}: {text.splitlines()[line][:120]}"


def float_arrays(name, item):
    """Yield the arrays of floating-point numbers within records and cell arrays, each with its name."""
    if isinstance(item, dict | h5py.Group):
        for key in item:
            yield from float_arrays(f"{name}/{key}", item[key])
    elif hasattr(item, "dtype") and item.dtype.names:
        yield from float_arrays(name, {key: item[key] for key in item.dtype.names})
    elif isinstance(item, np.ndarray) and item.dtype == object:
        yield from float_arrays(name, dict(enumerate(item.flat)))
    elif hasattr(item, "dtype") and item.dtype.kind == "f" and np.any(item[()] % 1):
        yield name, item


def spoil_an_array(arrays, generator):
    name, array = generator.choice(list(float_arrays("", arrays)))
    index = tuple(map(generator.randrange, array.shape))
    array[index] = spoiled(array[index])
    return f"{name}{list(index)}"


def spoil(path, generator):
    """Change one number of a file by a tenth of its size, and by at least 0.1. Return where it stands."""
    if path.suffix == ".npy":
        return spoil_an_array(np.load(path, mmap_mode="r+"), generator)
    if h5py.is_hdf5(path):
        with h5py.File(path, "r+") as file:
            return spoil_an_array(file, generator)
    if path.suffix == ".rds":
        command = ["Rscript", "-e", SPOIL_IN_R, path, str(generator.randrange(2**30))]
        place = subprocess.check_output(command, text=True)
    elif path.suffix == ".npz":
        arrays = dict(np.load(path))
        place = spoil_an_array(arrays, generator)
        np.savez(path, **arrays)
    elif path.read_bytes().startswith(b"MATLAB"):
        arrays = {name: item for name, item in scipy.io.loadmat(path).items() if name[0] != "_"}
        place = spoil_an_array(arrays, generator)
        scipy.io.savemat(path, arrays)
    elif path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        cell = generator.choice([c for sheet in book for row in sheet for c in row if type(c.value) is float])
        cell.value, place = spoiled(cell.value), f"{cell.parent.title}!{cell.coordinate}"
        book.save(path)
    else:
        place = spoil_text(path, generator)
    return place


def outcome(seed, trials, program):
    generator = random.Random(zlib.crc32(f"{seed} {program.name}".encode()))
    with tempfile.TemporaryDirectory() as work:
        right, wrong = Path(work, "right", "results"), Path(work, "wrong", "results")
        right.mkdir(parents=True)
        run(program, right)
        status, message = verdict(right)
        files = sorted(path.relative_to(right) for path in right.rglob("*") if path.is_file())
        count, escapes = 0, []
        while count < trials and status == 0:
            shutil.copytree(right, wrong, dirs_exist_ok=True)
            file = generator.choice(files)
            if place := spoil(wrong / file, generator):
                count += 1
                escapes += [f"{file}, {place}"] * (verdict(wrong)[0] == 0)
    return Outcome(program, status, message, count, escapes)


def write_files(folder, count):
    for i in range(count):
        (folder / f"run{i}").mkdir()
        (folder / f"run{i}/runge_leja_n3.csv").write_text(
            "x,y,coefficient\n2,0.1,0.1\n-2,0.1,0\n0,1,-0.225\n"
        )


def write_table(folder, count):
    rows = (f"runge,leja,{n},{1 / n!r},{2 / n!r},{3 / n!r}\n" for n in range(2, count + 2))
    (folder / "norms.csv").write_text("function,nodes,n,l1,l2,linf\n" + "".join(rows))


def write_log(folder, count):
    lines = (f"function=runge nodes=leja n={n} L1={1 / n!r} L2={2 / n!r}\n" for n in range(2, count + 2))
    (folder / "run.log").write_text("".join(lines))


def write_records(folder, count):
    records = [{"n": n, "errors": {"l1": 1 / n, "l2": 2 / n}} for n in range(2, count + 2)]
    (folder / "results.json").write_text(json.dumps({"runge": {"leja": records}}))


def write_dump(folder, count):
    numbers = np.random.default_rng(0).uniform(-2, 2, (count, 3))
    np.savetxt(folder / "runge_leja.txt", numbers, header="x y coefficient")


SCALED = {
    "files": (write_files, 300),
    "rows of a table of norms": (write_table, 2000),
    "lines of a log": (write_log, 2000),
    "records in JSON": (write_records, 2000),
    "rows of nodes and coefficients": (write_dump, 5000),
}


def reading_ratio(write, count):
    """Return how much longer ten times as much takes to read and to sort into cases. The best of 2 counts."""
    seconds = {count: [], 10 * count: []}
    with tempfile.TemporaryDirectory() as work:
        for size in seconds:
            Path(work, str(size)).mkdir()
            write(Path(work, str(size)), size)
        for size in 2 * list(seconds):
            start = time.process_time()
            Reading().plan([Path(work, str(size))])
            seconds[size].append(time.process_time() - start)
    return min(seconds[10 * count]) / min(seconds[count])


def report_scaling():
    rows = ([name, count, reading_ratio(write, count)] for name, (write, count) in SCALED.items())
    table(["what grows", "from", "time for ten times as many"], rows)


def report(pool, seed, trials, words):
    found = list(pool.map(partial(outcome, seed, trials), sorted(PROGRAMS.glob("*.*"))))
    for o in found:
        if "all" in words or o.status:
            print(o.program.name, o.message, sep="\n")
        for escape in o.escapes:
            print(f"status 0: {o.program.name}: {escape}")
    rows = []
    for suffix, language in [*LANGUAGES.items(), ("", "all")]:
        own = [o for o in found if o.program.name.endswith(suffix)]
        escapes = f"{sum(len(o.escapes) for o in own)} of {sum(o.spoiled for o in own):,}"
        rows.append([language, len(own), sum(o.status == 0 for o in own), escapes])
    table(["language", "backends", "checked in full, without flags", "spoiled, with status 0"], rows)
