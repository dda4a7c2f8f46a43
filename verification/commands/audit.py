"""The subcommand `audit`."""

import signal
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mpinterp import InputError
from mpinterp.toolkit import CommandLine, write_file
from verification.auditing import auditor


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    """Take a request to end as Ctrl-C, so that the audited code is ended too."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def audit(args: Namespace) -> int:
    """Run a code on a battery of problems, and find the smallest input on which it is wrong.

    A function in Python, Octave or R is coefficients(x, y), evaluate(x, a, z) or interpolate(x, y, z),
    a generator nodes(n), an ordering order(x), or a kernel action(A, b, h); or it takes these in any
    other usual way.
    A program follows "--". It reads one problem from standard input, and prints its results:

    coefficients: n, then n rows "x y"
    evaluate: "n m", then n rows "x a", then m rows "z"
    interpolate: "n m", then n rows "x y", then m rows "z"
    action: "n h", then the n rows of A, then the row b
    nodes: n
    order: n, then n rows "x"
    """
    suffix = Path(args.out or "page.html").suffix.lower()
    if suffix not in (".html", ".htm", ".json"):
        raise InputError(f"cannot tell what to write from {args.out!r}; name a .html or a .json file")
    if args.out and not Path(args.out).parent.is_dir():
        raise InputError(f"cannot write {args.out}: its folder does not exist")
    options = {name: getattr(args, name) for name in ("format", "max_nodes", "seed", "timeout", "rtol")}
    options["f"] = args.function
    options = {name: value for name, value in options.items() if value is not None}
    with _ending_cleanly():
        result = auditor.audit(**{args.step: args.code}, **options, progress=True)
    print(result.to_json() if args.json else result)
    if args.out:
        write_file(args.out, result.to_json() + "\n" if suffix == ".json" else result.to_html())
    return 0 if result.passed else 1


def add_to(line: CommandLine) -> None:
    parser = line.add(
        audit,
        "--format --function --json --out",
        "audit coefficients mycode.py:dd --out report.html",
        format={"default": "binary64", "help": "the format that the code works in (default: binary64)"},
        function={"help": "for the step action, the function of the kernel (default: exp(x))"},
        out={"help": "also write the result to FILE: a page if it ends in .html, or .json"},
    )
    parser.add_argument("step", choices=auditor.STEPS, metavar="STEP", help=", ".join(auditor.STEPS))
    parser.add_argument(
        "code",
        nargs="+",
        metavar="CODE",
        help="file.py:name, module:name, file.m, file.R:name, package::name, or -- and a command",
    )
    parser.add_argument(
        "--max-nodes",
        type=int,
        metavar="N",
        help="the largest size (default: 1000 nodes or 256 rows, or less if the code is slow)",
    )
    parser.add_argument("--rtol", type=float, help="for the step action, the tolerance of the kernel")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives another battery (default: 0)")
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="for one call of the code (default: 30)"
    )
