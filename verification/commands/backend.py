"""The subcommand `backend`."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from mpinterp import InputError
from mpinterp.toolkit import CommandLine
from verification.backends.checking import checked
from verification.backends.reading import Reading
from verification.backends.report_folder import require_report_folder
from verification.backends.reporting.report import figure_names
from verification.commands.checks import INCONCLUSIVE

_WORTH_WORKERS = 1500  # nodes in all; less work ends before the workers have started
_MOST_WORKERS = 8  # by default


def _renamed(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--rename takes your name and ours, as in --rename Einf=linf; not {pair!r}")
    return dict(pair.rsplit("=", 1) for pair in pairs)


def backend(args: Namespace) -> int:
    """Check all the nodes, samples, coefficients, values and error norms of a whole implementation.

    Give a folder of results, or one file, in any layout. Several are shown side by side.
    Headings say what the numbers are:
    error norms: L1, L2, Linf
    coefficients: x, y, coefficient
    values: z, value; the nodes x are in the same file, or in another of the same case
    The function, the node family and n may stand in columns, titles, or names such as runge_leja_n100.csv.
    Numbers that cannot be checked make a pass incomplete, and the report gives the flag that settles them.
    """
    if args.out and any(
        Path(args.out).resolve().is_relative_to(Path(path).resolve()) for path in args.backends if path
    ):
        raise InputError(f"--out {args.out} lies among the dumps; name a folder outside them")
    options = {
        name: getattr(args, name)
        for name in ("format", "function", "nodes", "ignore", "strips", "raw", "byte_order")
    }
    plan = Reading(
        interval=args.interval or (-2, 2),
        rename=_renamed(args.rename),
        columns=";".join(args.columns),
        **options,
    ).plan(args.backends)
    groups = plan.groups
    if args.out is not None:
        require_report_folder(
            args.out, figure_names(n for g in groups for task in g.norms for n in task.reported)
        )
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = min(cores, len(groups), _MOST_WORKERS) if sum(group.n for group in groups) > _WORTH_WORKERS else 1
    with CommandLine.workers(args, jobs) as executor:
        report = checked(plan, executor, progress=True)
    print(report.to_json() if args.json else report)
    if args.out:
        report.save(args.out)
        if not args.json:
            print(f"\nThe report is {Path(args.out, 'report.html')}, beside results.csv and the figures.")
    if not report.passed:
        return 1
    return INCONCLUSIVE if args.strict and not report.conclusive else 0


def add_to(line: CommandLine) -> None:
    repeated: dict[str, Any] = {"action": "append", "default": []}
    parser = line.add(
        backend,
        "--function --nodes --interval --format --columns --strips --raw --byte-order --json --out workers",
        "backend results/ --out report",
        function={"help": "the function, for results that do not say"},
        nodes={"help": "the node family, for results that do not say: fast-leja, chebyshev, ..."},
        format={"help": "your code's format: binary64, longdouble, ... (default: what its numbers show)"},
        columns=repeated
        | {
            "help": "name the columns of tables without a header, as in x,y,coefficient; repeat it for "
            "other tables, if need be as FILE:x,y"
        },
        strips={
            "type": str,
            "default": "2n",
            "metavar": "COUNT",
            "help": "the strips of your norms: a number, or k n + m as in 2n-2 (default: 2n)",
        },
        out={"type": str, "metavar": "DIR", "help": "write report.html, results.csv and the figures to DIR"},
        jobs={"help": "worker processes (default: one a core, unless the work is small)"},
    )
    parser.add_argument("backends", nargs="+", metavar="PATH", help="a folder of results, or one file")
    parser.add_argument(
        "--rename",
        metavar="YOURS=OURS",
        help="say what a heading, a function or a family of yours is, as in Einf=linf or g3=sawtooth",
        **repeated,
    )
    parser.add_argument(
        "--ignore",
        metavar="NAME",
        help="a heading, a title or files that hold no results, as in seconds or '*.log'",
        **repeated,
    )
    parser.add_argument(
        "--strict", action="store_true", help="exit with status 3 if a pass is incomplete or inconclusive"
    )
    parser.set_defaults(writes_folder=True)
