"""A code's columns x, y and a, printed as each language does by default. R and Octave print their own."""

import subprocess

import numpy as np
import pandas as pd


def _frame(x, y, a):
    return pd.DataFrame({"x": x, "y": y, "coefficient": a})


def _in_c(style):
    return lambda x, y, a: (
        "x y a\n" + "".join(" ".join(style % v for v in row) + "\n" for row in zip(x, y, a))
    )


IN_PYTHON = {
    "NumPy's print of three arrays": lambda x, y, a: f"x = {x}\ny = {y}\na = {a}\n",
    "NumPy's print of a matrix": lambda x, y, a: f"{np.c_[x, y, a]}\n",
    "pandas' to_json": lambda x, y, a: _frame(x, y, a).to_json(),
    "pandas' CSV of float32": lambda x, y, a: _frame(x, y, a).to_csv(index=False),
    "C's %g": _in_c("%g"),
    "C's %f": _in_c("%f"),
    "C's %e": _in_c("%e"),
}
# The command, how it writes a vector, what prints the columns, and what prints the line between two prints.
_R = ["Rscript", "-"], "c({})", "cat('@@\\n')"
_OCTAVE = ["octave", "--no-gui", "-q"], "[{}]", "disp('@@')"
IN_PROGRAMS = {
    "R's print of rbind": (*_R, "print(rbind(x, y, a))"),
    "R's print of a data frame": (*_R, "print(data.frame(x, y, a))"),
    "Octave's format short": (*_OCTAVE, "x, y, a"),
    "Octave's format short of a matrix": (*_OCTAVE, "M = [x' y' a']"),
}
STYLES = [*IN_PYTHON, *IN_PROGRAMS]


def dtype_of(style):
    return np.float32 if "float32" in style else np.float64


def flags_of(style):
    return "--columns x,y,a" if "matrix" in style else ""


def printed(style, tables):
    """The text of each table (x, y, a)."""
    if style in IN_PYTHON:
        return [IN_PYTHON[style](*table) for table in tables]
    command, vector, separator, statement = IN_PROGRAMS[style]
    script = ""
    for table in tables:
        for name, column in zip("xya", table):
            script += f"{name} = {vector.format(', '.join(map(repr, column.tolist())))};\n"
        script += f"{statement}\n{separator}\n"
    output = subprocess.run(command, input=script, capture_output=True, text=True, check=True).stdout
    return output.split("@@\n")[:-1]
