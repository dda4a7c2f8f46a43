"""What both commands share: the parser, the flags, the exit status and progress."""

import argparse
import multiprocessing
import os
import re
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from mpmath import mp

from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.files.sources import optional_module
from mpinterp.limits import MAX_DPS, MAX_NODES, MAX_PREC, checked_count
from mpinterp.nodes.families import FAMILIES
from mpinterp.numbers.convert import exact
from mpinterp.version import __version__


def _count(name: str, most: int, least: int = 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        try:
            value = exact(text, name)
            return checked_count(int(value) if not value.imag and value.denominator == 1 else text, name, least, most)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def _from_file(what: str) -> dict[str, Any]:
    return {"metavar": "FILE", "help": f"{what}, from FILE, FILE:COLUMN or FILE:VARIABLE:INDEX"}


_FLAGS: dict[str, dict[str, Any]] = {
    "file": {"nargs": "?", "metavar": "FILE", "help": "a table: text, JSON, .npy, .npz, .mat, .xlsx; - is standard input"},
    "--function": {"metavar": "F", "help": "runge, heaviside, sawtooth, sqrt_abs, or a formula in x"},
    "--nodes": {"metavar": "FAMILY", "help": f"{', '.join(FAMILIES)} (default: fast-leja)"},
    "-n": {"type": _count("n", MAX_NODES), "metavar": "N", "help": "the number of nodes"},
    "--interval": {"nargs": 2, "metavar": ("A", "B"), "help": "exact ends, such as 0.1, 1/3 or 2i (default: -2 2)"},
    "--dps": {"type": _count("dps", MAX_DPS), "default": 30, "help": "decimal digits (default: %(default)s)"},
    "--format": {"help": "binary32, binary64, x87, binary128, longdouble, double-double, '40 digits', ..."},
    "--json": {"action": "store_true", "help": "print JSON, with numbers as strings"},
    "--out": {"metavar": "FILE", "help": "write the result to FILE, as JSON if it ends in .json and else as CSV"},
    "--x": _from_file("the nodes"),
    "--y": _from_file("the samples"),
    "--z": _from_file("the evaluation points"),
    "--coefficients": _from_file("the coefficients"),
    "--values": _from_file("the values of the interpolant"),
    "--columns": {"metavar": "NAMES", "help": "name the table's columns in order, as in x,y,coefficient; _ skips one"},
    "--raw": {"metavar": "FORMAT", "help": "the files are bare binary numbers: binary64, x87-16, ..."},
    "--byte-order": {"choices": ["little", "big"], "default": "little", "help": "for --raw (default: little)"},
    "--decimal": {"choices": ["point", "comma"], "help": "the decimal mark, where a text file is ambiguous"},
    "--derivatives": {"action": "store_true", "help": "the sample at a node's r-th repeat is the r-th derivative"},
    "--scaled": {"action": "store_true", "help": "coefficients are in the variable mapped to [-2, 2]"},
    "--strips": {"type": _count("strips", 2 * MAX_NODES), "help": "strips of the trapezoidal rule (default: 2n)"},
    "--maxprec": {"type": _count("maxprec", MAX_PREC, 2), "metavar": "BITS", "help": "the most working precision"},
    "--sizes": {"type": _count("n", MAX_NODES), "nargs": "+", "metavar": "N", "help": "these sizes, in place of -n"},
    "--restart": {"action": "store_true", "help": "discard the results that the folder holds"},
    "--jobs": {"type": _count("jobs", 1024), "help": "worker processes (default: one a core for a study, else 1)"},
    "--scheduler": {"metavar": "ADDRESS", "help": "run on this Dask cluster"},
}
_GROUPS = {"input": "file --x --y --columns --raw --byte-order --decimal", "workers": "--jobs --scheduler"}


def _exit_with_parent() -> None:
    """In a worker: end quietly at Ctrl-C, and when the command that started it is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


class CommandLine:
    """A command with subcommands. Exit status: 0 done or passed, 1 a check failed, 2 unusable input."""

    def __init__(self, name: str, description: str, example: str) -> None:
        self._parser = argparse.ArgumentParser(
            prog=name, description=description, epilog=f"example:\n  {name} {example}", **self._STYLE
        )
        self._parser.add_argument("--version", action="version", version=f"{name} {__version__}")
        self._commands = self._parser.add_subparsers(required=True, metavar="COMMAND")

    _STYLE: Any = {"formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}  # noqa: RUF012

    def add(self, run: Callable[[Any], int], flags: str, example: str, **changes: dict[str, Any]) -> Any:
        """Add the subcommand `run`, with these shared flags; `changes` alter them. Returns its parser."""
        name, text = example.split()[0], run.__doc__ or ""
        parser = self._commands.add_parser(
            name,
            help=text.splitlines()[0],
            description=re.sub(r"(?m)^ +", "", text),
            epilog=f"example:\n  {self._parser.prog} {example}",
            **self._STYLE,
        )
        for flag in " ".join(_GROUPS.get(word, word) for word in flags.split()).split():
            parser.add_argument(flag, **_FLAGS[flag] | changes.get(flag.lstrip("-"), {}))
        parser.set_defaults(run=run)
        return parser

    def add_study(self, run: Callable[[Any], int], flags: str, example: str) -> Any:
        """As `add`, with the flags that `Inputs.study` reads."""
        several = {"nargs": "+", "action": "extend"}
        return self.add(
            run,
            f"--out --function --nodes -n --sizes --interval --dps --json --restart workers {flags}",
            example,
            out={"required": True, "metavar": "DIR", "help": "the folder for the CSV and the figures"},
            function=several | {"help": "names or formulas (default: the paper's four)"},
            nodes=several | {"help": f"{', '.join(FAMILIES)} (default: the first two)"},
            n={"help": "the largest size; the others fall geometrically (default: 2048)"},
        )

    def main(self, argv: Sequence[str] | None = None) -> int:
        words = list(sys.argv[1:] if argv is None else argv)
        # A leading space keeps argparse from taking -1e-3 or -x^2 for a flag.
        words = [" " + w if re.match(r"-[\d.(]|-(?!n\d*$|h$)[a-z]", w) else w for w in words]
        try:
            args = self._parser.parse_args(words)
        except SystemExit as stop:
            return int(stop.code or 0)
        try:
            with mp.workdps(getattr(args, "dps", 30)):
                status = args.run(args)
            sys.stdout.flush()
            return status
        except (InputError, PrecisionError) as error:
            print(f"{self._parser.prog}: error: {_in_flags(str(error))}", file=sys.stderr)
        except (MemoryError, BrokenExecutor):
            print(f"{self._parser.prog}: error: out of memory, or a worker was killed; try --jobs 1", file=sys.stderr)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except KeyboardInterrupt:
            print(f"{self._parser.prog}: interrupted", file=sys.stderr)
            return 130
        except Exception:  # status 1 would be read as the verdict "failed"
            traceback.print_exc()
        return 2

    @staticmethod
    @contextmanager
    def workers(args: Any, default_jobs: int = 1) -> Iterator[Executor | None]:
        """The executor that `--jobs` or `--scheduler` asks for."""
        if args.scheduler:
            distributed = optional_module("distributed", "dask", "--scheduler")
            try:
                client = distributed.Client(args.scheduler, timeout=10, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"no Dask scheduler answers at {args.scheduler}: {error}") from None
            with client:
                yield client.get_executor(pure=False)
        elif (args.jobs or default_jobs) == 1:
            yield None
        else:
            context, others = multiprocessing.get_context("spawn"), set(multiprocessing.active_children())
            with ProcessPoolExecutor(args.jobs or default_jobs, context, _exit_with_parent) as pool:
                try:
                    yield pool
                except BaseException:  # do not wait for the running tasks
                    for child in set(multiprocessing.active_children()) - others:
                        child.terminate()
                    raise

    @staticmethod
    @contextmanager
    def busy(text: str) -> Iterator[None]:
        """On a terminal, show how long the work has run, once that is over a second."""
        if not sys.stderr.isatty():
            yield
            return
        from tqdm import tqdm

        done = threading.Event()

        def tick() -> None:
            with tqdm(desc=text, bar_format="{desc} ... {elapsed}", leave=False, delay=1) as bar:
                while not done.wait(0.25):
                    bar.update()

        thread = threading.Thread(target=tick, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


def _in_flags(message: str) -> str:
    """A message of the library, with its arguments spelled as flags."""
    message = re.sub(r'\b(accuracy|engine)="(\w+)"', r"--\1 \2", message).replace("mp.dps", "--dps")
    message = re.sub(r"\b(derivatives|scaled)=True", r"--\1", message).replace(" f=", " --function")
    return re.sub(r"\b(maxprec|interval|format|limit)=", r"--\1", message)
