"""The subcommand `backend`."""

import os
from argparse import Namespace
from pathlib import Path

from mpinterp import InputError
from mpinterp.toolkit import CommandLine
from verification.backends.checking import checked, planned
from verification.backends.report import BackendReport, require_report_folder
from verification.commands.checks import INCONCLUSIVE

_WORTH_WORKERS = 1500  # nodes in all; less work ends before the workers have started
_MOST_WORKERS = 8  # by default


def backend(args: Namespace) -> int:
    """Check all the nodes, coefficients, values and error norms of a whole implementation.

    Give a folder of dumps, or one table. Several are shown side by side. The headings say what a file holds:
    error norms: function, family, n, L1, L2, Linf
    coefficients: x, y, coefficient
    values: z, value; the nodes are in the same file, or in another of the same case
    nodes: x
    A dump's function, family and n may stand in columns, or in its name, as in runge_leja_n100.csv.
    """
    if args.out:
        if any(Path(args.out).resolve().is_relative_to(Path(path).resolve()) for path in args.backends):
            raise InputError(f"--out {args.out} lies among the dumps; name a folder outside them")
        require_report_folder(args.out)
    options = {name: getattr(args, name) for name in ("format", "function", "nodes", "columns")}
    groups, unused = planned(args.backends, interval=args.interval or (-2, 2), **options)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = min(cores, len(groups), _MOST_WORKERS) if sum(group.n for group in groups) > _WORTH_WORKERS else 1
    with CommandLine.workers(args, jobs) as executor:
        report = BackendReport(checked(groups, executor, progress=True), unused)
    print(report.to_json() if args.json else report)
    if args.out:
        report.save(args.out)
        if not args.json:
            print(f"\nThe report is {Path(args.out, 'report.html')}, beside results.csv and the figures.")
    if not report.passed:
        return 1
    return INCONCLUSIVE if args.strict and not report.conclusive else 0


def add_to(line: CommandLine) -> None:
    parser = line.add(
        backend,
        "--function --nodes --interval --format --columns --json --out workers",
        "backend results/ --out report",
        function={"help": "the function, for tables that do not say"},
        nodes={"help": "the node family, for tables that do not say: fast-leja, chebyshev, ..."},
        format={"help": "your code's format: binary64, longdouble, ... (default: what its numbers show)"},
        columns={"help": "name the columns of files without a header, as in x,y,coefficient"},
        out={"type": str, "metavar": "DIR", "help": "write report.html, results.csv and the figures to DIR"},
        jobs={"help": "worker processes (default: one a core, unless the work is small)"},
    )
    parser.add_argument("backends", nargs="+", metavar="PATH", help="a folder of dumps, or one table")
    parser.add_argument("--strict", action="store_true", help="exit with status 3 if a pass is inconclusive")
    parser.set_defaults(writes_folder=True)
