"""The `mpinterp-verify` command: its subcommands and their flags."""

from argparse import Namespace
from collections.abc import Sequence
from functools import cache
from typing import Any

from mpinterp import Format
from mpinterp.toolkit import CommandLine
from verification.backends.precisions import total_norms
from verification.commands import audit, backend, checks
from verification.interpolation.bases import BASES
from verification.interpolation.grid_errors import NAMES
from verification.interpolation.node_tables import KINDS
from verification.interpolation.nodes import ONE_CHEBYSHEV_KIND

_FORMAT = {"help": "your code's format: binary32, x87, ... (default: a binary file's own, or binary64)"}
_COUNT = {"help": "the number of nodes that the file must hold"}
_OUT = {"help": "also write every entry to FILE, as JSON if it ends in .json and else as CSV"}


def _rivals(args: Namespace) -> dict[str, Any]:
    names = [Format.named(name).name for word in args.format for name in word.split(",")]
    return {"rival": total_norms, "variants": list(dict.fromkeys(names))}


def _add_checks(line: CommandLine) -> None:
    common = {"format": _FORMAT, "out": _OUT, "n": _COUNT}
    nodes = line.add(
        checks.nodes,
        "--nodes -n --interval --format --json --out file --x reader",
        "nodes points.txt --nodes fast-leja --interval -2 2",
        **common | {"n": {"help": "check only the first N of a Leja sequence"}},
        nodes={
            "default": "fast-leja",
            "metavar": "KIND",
            "help": f"auto, {', '.join([*KINDS, *ONE_CHEBYSHEV_KIND])} (default: fast-leja)",
        },
    )
    nodes.add_argument("--repeats", action="store_true", help="for leja-order: a point's copies follow it")
    nodes.add_argument(
        "--conjugate-pairs",
        action="store_true",
        help="for leja and leja-order: a point's conjugate follows it",
    )
    nodes.add_argument("--rounds", action="store_true", help="for leja-order: copies are dealt in rounds")
    shared = "--function -n --format --json --out file --x --y reader"
    coefficients = line.add(
        checks.coefficients,
        f"{shared} --coefficients --derivatives --scaled --interval",
        "coefficients dump.csv",
        interval={"help": "the interval of --scaled or of --basis chebyshev (default: what the nodes imply)"},
        **common,
    )
    coefficients.add_argument(
        "--accuracy",
        choices=["conditioned", "relative"],
        default="conditioned",
        help="relative: each divided difference must be accurate against its own size",
    )
    coefficients.add_argument(
        "--basis",
        choices=list(BASES),
        default="newton",
        help="of the coefficients, the lowest degree first (default: newton)",
    )
    values = line.add(
        checks.values,
        f"{shared} --z --values --coefficients --derivatives",
        "values dump.csv --function runge",
        **common,
    )
    values.add_argument(
        "--order", type=int, default=0, metavar="K", help="the values are the derivatives of order K"
    )
    errors = line.add(
        checks.errors,
        "--function --nodes -n --interval --strips --format --json --out file --x reader",
        "errors --function runge --nodes fast-leja -n 10 --linf 0.515750",
        function={"required": True},
        interval={"help": "exact ends (default: what the nodes imply)"},
        format=_FORMAT,
        out=_OUT,
    )
    for name in NAMES:
        errors.add_argument(f"--{name}", metavar="NORM", help=f"the {name} norm that your code reports")
    action = line.add(
        checks.action,
        "--function --matrix --vector --step --accuracy --format --json --out file --x --coefficients "
        "--scaled --interval reader",
        'action --function "phi(1, 0.01*x)" --matrix A.mtx --vector b.txt --result w.txt --rtol 1e-10',
        function={"required": True, "action": "append", "help": "a formula in x; give several for a sum"},
        file={"help": "a table of your nodes and coefficients"},
        interval={"help": "the interval that --scaled maps from (default: what the nodes imply)"},
        format=_FORMAT,
        out=_OUT,
    )
    action.add_argument("--result", required=True, metavar="FILE", help="what your code computed")
    for parser in (nodes, coefficients, values, errors, action):
        parser.add_argument(
            "--limit", metavar="RATIO", help="your own limit on error / (unit roundoff * condition scale)"
        )
        parser.add_argument(
            "--strict", action="store_true", help="exit with status 3 if a pass is inconclusive"
        )
        parser.add_argument("--rtol", help="your own relative tolerance, in place of the allowance")
        parser.add_argument("--atol", help="your own absolute tolerance, in place of the allowance")
        parser.add_argument(
            "--plot", metavar="FILE", help="draw the errors under their envelope: .png, .pdf or .svg"
        )


@cache
def command_line() -> CommandLine:
    description = "Is your interpolation code right? Exit status: 0 passed, 1 failed, 2 unusable input,\n"
    description += "3 an incomplete or inconclusive pass under --strict."
    line = CommandLine("mpinterp-verify", description, "backend results/")
    backend.add_to(line)
    audit.add_to(line)
    _add_checks(line)
    precisions = line.add(
        checks.precisions,
        "--function --nodes -n --interval --dps --format --json --out file --x reader workers",
        "precisions --function runge -n 300 --format binary32 binary64 x87 60",
        function={"required": True},
        format={
            "nargs": "+",
            "default": ["binary32", "binary64", "x87", "binary128"],
            "help": "names, or numbers of digits",
        },
        out={"help": "also write the norms to FILE, as JSON if it ends in .json and else as CSV"},
    )
    precisions.add_argument(
        "--search", metavar="FORMAT", help="search or order the nodes in this format first"
    )
    precisions.add_argument("--digits", metavar="FILE", help="write each coefficient's correct digits as CSV")
    precisions.add_argument(
        "--plot", metavar="FILE", help="draw the digits and the errors: .png, .pdf or .svg"
    )
    diff = line.add(
        checks.diff,
        "--function --format --json --out --x --y --z reader --derivatives --scaled --interval",
        "diff c.csv julia.csv",
        format=_FORMAT,
        out=_OUT,
    )
    diff.add_argument("a", metavar="A", help="one code's file")
    diff.add_argument("b", metavar="B", help="the other's")
    diff.add_argument("--column", help="the column to compare (default: coefficient, or else value)")
    diff.add_argument("--ulps", metavar="N", help="exit with status 1 if an entry differs by more")
    study = line.add_study(
        "Draw the paper's figures, with floating-point curves over the exact ones.", _rivals
    )
    study.add_argument(
        "--format", nargs="+", default=["binary64", "longdouble"], help="(default: binary64 longdouble)"
    )
    return line


def main(argv: Sequence[str] | None = None) -> int:
    return command_line().main(argv)
