"""The `mpinterp` command: its subcommands and their flags."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from functools import cache

from mpinterp.commands import reference
from mpinterp.commands.frame import CommandLine
from mpinterp.commands.inputs import Inputs
from mpinterp.commands.reference import action
from mpinterp.exports import writers


def export(args: Namespace) -> int:
    """Write nodes, samples, coefficients and check values, rounded once to a format.

    The coefficients belong to the nodes as rounded.
    """
    inputs = Inputs(args)
    kind = writers.file_kind(args.out, args.kind)
    options = {name: getattr(args, name) for name in ("scaled", "name", "derivatives", "maxprec")}
    with CommandLine.busy("rounding"):
        nodes = reference.chosen_nodes(args, inputs)
        source = reference.chosen_source(args, inputs)
        points = reference.chosen_points(args, inputs)
        warnings = writers.export(args.out, source, nodes, args.format, points=points, kind=kind, **options)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(
        f"wrote {args.out}: {len(nodes)} coefficients in {args.format}, for the nodes as rounded",
        file=sys.stderr,
    )
    return 0


@cache
def command_line() -> CommandLine:
    line = CommandLine(
        "mpinterp", "Proven Newton interpolation at any precision and degree.", "study --out study"
    )
    problem = "--function --nodes -n --interval --dps --format --json --out file --x --y reader"
    problem += " --derivatives --maxprec"
    rounding = {"help": "round nodes, samples and points to this format first: binary32, binary64, x87, ..."}
    nodes = line.add(
        reference.nodes,
        "--nodes -n --interval --dps --format --json --out file --x reader",
        "nodes --nodes chebyshev -n 8 --interval 0 1",
        format=rounding,
    )
    nodes.add_argument(
        "--conjugate-pairs", action="store_true", help="follow each complex node by its conjugate"
    )
    nodes.add_argument("--rounds", action="store_true", help="deal a file's repeated points in rounds")
    coefficients = line.add(
        reference.coefficients,
        f"{problem} --scaled",
        'coefficients --function "exp(x/3)" -n 20 --dps 40',
        format=rounding,
    )
    evaluate = line.add(
        reference.evaluate,
        f"{problem} --z",
        "evaluate --function runge -n 100 --at 0.3 -1/3",
        format=rounding,
    )
    evaluate.add_argument("--order", type=int, default=0, help="the order of the derivative (default: 0)")
    errors = line.add(
        reference.errors,
        f"{problem} --strips",
        "errors --function sqrt_abs --nodes chebyshev -n 1000",
        format=rounding,
        function={"required": True},
    )
    errors.add_argument(
        "--sup", action="store_true", help="also enclose the maximum error on the whole interval"
    )
    for parser in (coefficients, evaluate, errors):
        parser.add_argument(
            "--engine", choices=["auto", "direct", "fast"], default="auto", help="changes only the time"
        )
        parser.add_argument(
            "--accuracy",
            choices=["relative", "absolute"],
            default="relative",
            help="absolute measures errors against the largest sample; only proven digits are printed",
        )
    line.add(
        action,
        "--function --matrix --vector --step --accuracy --dps --format --json --out --raw "
        "--byte-order --decimal --maxprec",
        'action --function "phi(1, 0.01*x)" --matrix A.mtx --vector b.txt',
        function={"required": True, "action": "append", "help": "a formula in x; give several for a sum"},
        format={"help": "round A and b to this format first: binary32, binary64, x87, ..."},
    )
    line.add_study("Run the paper's experiment: a CSV of error norms, and three figures.")
    table = line.add(
        export,
        "--function --nodes -n --interval --format --out file --x --y reader --z "
        "--derivatives --scaled --maxprec",
        'export --function "phi(1, x)" -n 50 --format binary64 --out table.h',
        format={
            "default": "binary64",
            "help": "binary32, binary64 (default), x87, binary128, double-double, ...",
        },
        out={
            "required": True,
            "type": str,
            "help": "a .csv, .json, .npy, .npz, .mat, .c, .h, .f90, .jl or .py file",
        },
    )
    table.add_argument(
        "--kind", choices=list(writers.WRITERS), help="what to write, if the suffix does not say"
    )
    table.add_argument(
        "--name", default="newton", help="the prefix of a source table's arrays (default: newton)"
    )
    for parser in (evaluate, table):
        parser.add_argument("--at", nargs="+", metavar="Z", help="the evaluation points, exactly")
    return line


def main(argv: Sequence[str] | None = None) -> int:
    return command_line().main(argv)
