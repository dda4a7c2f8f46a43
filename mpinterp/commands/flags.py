"""The flags that several subcommands share, as arguments for argparse."""

import argparse
from collections.abc import Callable
from typing import Any

from mpinterp.exceptions import InputError
from mpinterp.limits import MAX_DPS, MAX_NODES, MAX_PREC, checked_count
from mpinterp.nodes.families import FAMILIES
from mpinterp.numbers.convert import exact


def _count(name: str, most: int, least: int = 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        try:
            value = exact(text, name)
            return checked_count(
                int(value) if not value.imag and value.denominator == 1 else text, name, least, most
            )
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


_NOT_TEXT = (".npy", ".npz", ".mat", ".xlsx", ".xls", ".h5", ".png", ".pdf", ".c", ".h", ".f90", ".jl", ".py")


def _text_file(path: str) -> str:
    if path.lower().endswith(_NOT_TEXT):
        raise argparse.ArgumentTypeError(
            f"{path} would hold CSV; name a .csv or .json file, or use `mpinterp export` for other kinds"
        )
    return path


def _from_file(what: str) -> dict[str, Any]:
    return {"metavar": "FILE", "help": f"{what}, from FILE, FILE:COLUMN or FILE:VARIABLE:INDEX"}


FLAGS: dict[str, dict[str, Any]] = {
    "file": {
        "nargs": "?",
        "metavar": "FILE",
        "help": "a table: text, JSON, .npy, .npz, .mat, .xlsx; - is standard input",
    },
    "--function": {"metavar": "F", "help": "runge, heaviside, sawtooth, sqrt_abs, or a formula in x"},
    "--nodes": {"metavar": "FAMILY", "help": f"{', '.join(FAMILIES)} (default: fast-leja)"},
    "-n": {"type": _count("n", MAX_NODES), "metavar": "N", "help": "the number of nodes"},
    "--interval": {
        "nargs": 2,
        "metavar": ("A", "B"),
        "help": "its ends, such as 0.1, 1/3, 2i or 2*pi (default: -2 2)",
    },
    "--dps": {"type": _count("dps", MAX_DPS), "default": 30, "help": "decimal digits (default: %(default)s)"},
    "--format": {"help": "binary32, binary64, x87, binary128, longdouble, double-double, '40 digits', ..."},
    "--json": {"action": "store_true", "help": "print JSON, with numbers as strings"},
    "--out": {
        "type": _text_file,
        "metavar": "FILE",
        "help": "write the result to FILE, as JSON if it ends in .json and else as CSV",
    },
    "--x": _from_file("the nodes"),
    "--y": _from_file("the samples"),
    "--z": _from_file("the evaluation points"),
    "--coefficients": _from_file("the coefficients"),
    "--values": _from_file("the values of the interpolant"),
    "--matrix": {
        "required": True,
        "metavar": "FILE",
        "help": "A, from Matrix Market, SciPy's .npz, FILE.mat:VARIABLE or a dense table",
    },
    "--vector": _from_file("the vector b, or a block of columns") | {"required": True, "action": "append"},
    "--step": {"nargs": "+", "metavar": "H", "help": "the factor of A, or several"},
    "--accuracy": {
        "choices": ["relative", "absolute"],
        "help": "each entry to its own size, or the norm alone",
    },
    "--scale": {"metavar": "S", "help": "multiply the nodes that are read by S, exactly"},
    "--shift": {"metavar": "C", "help": "then add C to them"},
    "--columns": {
        "metavar": "NAMES",
        "help": "name the table's columns in order, as in x,y,coefficient; _ skips one",
    },
    "--raw": {"metavar": "FORMAT", "help": "the files are bare binary numbers: binary64, x87-16, ..."},
    "--byte-order": {
        "choices": ["little", "big"],
        "default": "little",
        "help": "for --raw (default: little)",
    },
    "--decimal": {"choices": ["point", "comma"], "help": "the decimal mark, where a text file is ambiguous"},
    "--derivatives": {
        "action": "store_true",
        "help": "the sample at a node's r-th repeat is the r-th derivative",
    },
    "--scaled": {"action": "store_true", "help": "coefficients are in the variable mapped to [-2, 2]"},
    "--strips": {
        "type": _count("strips", 2 * MAX_NODES),
        "help": "strips of the trapezoidal rule (default: 2n)",
    },
    "--maxprec": {
        "type": _count("maxprec", MAX_PREC, 2),
        "metavar": "BITS",
        "help": "the most working precision",
    },
    "--sizes": {
        "type": _count("n", MAX_NODES),
        "nargs": "+",
        "metavar": "N",
        "help": "these sizes, in place of -n",
    },
    "--restart": {"action": "store_true", "help": "discard the results that the folder holds"},
    "--jobs": {
        "type": _count("jobs", 1024),
        "help": "worker processes (default: one a core for a study, else 1)",
    },
    "--scheduler": {"metavar": "ADDRESS", "help": "run on this Dask cluster"},
}
GROUPS = {"reader": "--columns --raw --byte-order --decimal --scale --shift", "workers": "--jobs --scheduler"}
