"""What both commands share: the parser, the refusals before any work, the exit status and progress."""

from __future__ import annotations

import argparse
import io
import os
import re
import sys
import traceback
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from gmpy2 import mpq
from mpmath import mp

from mpinterp.analysis import supremum
from mpinterp.analysis.sampling import sample
from mpinterp.commands import study
from mpinterp.commands.flags import FLAGS, GROUPS
from mpinterp.commands.workers import workers
from mpinterp.engines import fast
from mpinterp.exceptions import InputError, PrecisionError
from mpinterp.files.reader import split_selectors
from mpinterp.files.writing import require_writable
from mpinterp.functions.formula import Formula
from mpinterp.isolation import isolated
from mpinterp.limits import checked_count, require_memory
from mpinterp.nodes.families import FAMILIES
from mpinterp.numbers.convert import exact, exact_points
from mpinterp.numbers.formats import Format
from mpinterp.numbers.precision import GUARD, at_precision, target_precision
from mpinterp.running import busy
from mpinterp.version import __version__

_OUTPUTS = ("out", "plot", "digits")
_INPUTS = (
    "file",
    "x",
    "y",
    "z",
    "nodes",
    "coefficients",
    "values",
    "matrix",
    "vector",
    "result",
    "a",
    "b",
    "code",
)


def _texts(args: Namespace, *flags: str) -> Iterator[tuple[str, str]]:
    for flag in flags:
        given = getattr(args, flag, None)
        yield from (
            (flag, text) for text in (given if isinstance(given, list) else [given]) if isinstance(text, str)
        )


def _is_same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.isfile(first) and os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _is_standard_input(path: str) -> bool:
    try:
        return os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(sys.stdin.fileno()))
    except (OSError, ValueError, AttributeError):  # there is no standard input, or it is no file
        return False


def _require_outputs(args: Namespace) -> None:
    """Refuse an output that cannot be written, or that is an input or another output."""
    files = [split_selectors(text)[0] for _, text in _texts(args, *_INPUTS)]
    taken = {path: "an input" for path in files if os.path.isfile(path)}
    for flag, path in _texts(args, *_OUTPUTS):
        require_writable(path)
        if "-" in files and _is_standard_input(path):
            raise InputError(f"--{flag} {path} would overwrite an input; name another file")
        for other, role in taken.items():
            if _is_same_file(path, other):
                raise InputError(f"--{flag} {path} would overwrite {role}; name another file")
        taken[path] = f"the file of --{flag}"


def require_feasible(args: Namespace) -> None:
    for _, text in (
        _texts(args, "function") if not hasattr(args, "rename") else ()
    ):  # a backend has more names
        Formula(text)
    for _, name in _texts(args, "format"):
        Format.named(name)
    if getattr(args, "writes_folder", False):
        return
    _require_outputs(args)
    if (
        (n := getattr(args, "n", None))
        and getattr(args, "function", None)
        and getattr(args, "engine", "") != "direct"
    ):
        if getattr(args, "sup", False):
            checked_count(n, "the number of nodes for --sup", most=supremum.MAX_NODES)
        bits = target_precision() + GUARD
        require_memory(fast.memory(n, bits), f"interpolation on {n:,} nodes at {bits:,} bits")


_STYLE: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}


@isolated
class CommandLine:
    """A command with subcommands. `example` is a command line for its help, without its name.

    Its exit status is 0 if done or passed, 1 if a check failed, and 2 for unusable input.

    >>> CommandLine("tool", "A tool.", "run").main(["--version"])
    tool ...
    0
    """

    def __init__(self, name: str, description: str, example: str) -> None:
        self._parser = ArgumentParser(
            prog=name, description=description, epilog=f"example:\n  {name} {example}", **_STYLE
        )
        self._parser.add_argument("--version", action="version", version=f"{name} {__version__}")
        self._commands = self._parser.add_subparsers(required=True, metavar="COMMAND")

    def add(
        self, run: Callable[[Namespace], int], flags: str, example: str, **changes: dict[str, Any]
    ) -> ArgumentParser:
        """Add a subcommand.

        Parameters
        ----------
        run
            It takes the parsed flags and returns the exit status. Its docstring is the help.
        flags
            The shared flags that it takes, such as "--function -n --dps".
        example
            A command line for the help. Its first word is the subcommand's name.
        changes
            For a flag without its dashes, arguments of `add_argument` that replace the shared ones.

        Returns
        -------
        argparse.ArgumentParser
            The subcommand's parser, for flags of its own.

        Examples
        --------
        >>> def count(args):
        ...     'Exit with n.'
        ...     return args.n
        >>> line = CommandLine("tool", "A tool.", "count -n 1")
        >>> _ = line.add(count, "-n", "count -n 1")
        >>> line.main(["count", "-n", "7"])
        7
        """
        name = example.split()[0]
        text = run.__doc__ or ""
        parser = self._commands.add_parser(
            name,
            help=text.partition("\n")[0],
            description=re.sub(r"(?m)^ +", "", text),
            epilog=f"example:\n  {self._parser.prog} {example}",
            **_STYLE,
        )
        for flag in " ".join(GROUPS.get(word, word) for word in flags.split()).split():
            parser.add_argument(flag, **FLAGS[flag] | changes.get(flag.lstrip("-"), {}))
        parser.set_defaults(run=run)
        return parser

    def add_study(
        self, description: str, rival: Callable[[Namespace], dict[str, Any]] = lambda args: {}
    ) -> ArgumentParser:
        """Add the subcommand `study`. From the parsed flags, `rival` gives further arguments of `run_study`.

        >>> CommandLine("tool", "A tool.", "study").add_study("Run it.").prog
        'tool study'
        """

        def run(args: Namespace) -> int:
            return study.run(args, **rival(args))

        run.__doc__ = f"{description}\n\nResults are stored as they end; the same command resumes."
        several = {"nargs": "+", "action": "extend"}
        parser = self.add(
            run,
            "--out --function --nodes -n --sizes --interval --dps --json --restart workers --maxprec",
            "study --out study",
            out={
                "required": True,
                "type": str,
                "metavar": "DIR",
                "help": "the folder for the CSV and the figures",
            },
            function=several | {"help": "names or formulas (default: the paper's four)"},
            nodes=several | {"help": f"{', '.join(FAMILIES)} (default: the first two)"},
            n={"help": "the largest size; the others fall geometrically (default: 2048)"},
        )
        parser.set_defaults(writes_folder=True)
        return parser

    def main(self, argv: Sequence[str] | None = None) -> int:
        """Run the command, and return its exit status. Errors go to standard error, and none is raised.

        >>> CommandLine("tool", "A tool.", "run").main(["--version"])
        tool ...
        0
        """
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # redirected on Windows, it cannot encode every name
                stream.reconfigure(errors="backslashreplace")
        words = list(sys.argv[1:] if argv is None else argv)
        # A leading space keeps argparse from taking -1e-3 or -x^2 for a flag.
        end = words.index("--") if "--" in words else len(words)
        words[:end] = [" " + w if re.match(r"-[\d.(]|-(?!n\d*$|h$)[a-z]", w) else w for w in words[:end]]
        try:
            args = self._parser.parse_args(words)
        except SystemExit as stop:
            return int(stop.code or 0)
        try:
            with mp.workdps(getattr(args, "dps", 30)):
                require_feasible(args)
                _evaluate_constants(args)
                status = args.run(args)
            sys.stdout.flush()
            return status
        except (InputError, PrecisionError) as error:
            print(f"{self._parser.prog}: error: {_in_flags(str(error), args)}", file=sys.stderr)
        except MemoryError:
            print(f"{self._parser.prog}: error: out of memory; use fewer nodes or digits", file=sys.stderr)
        except BrokenPipeError:
            _discard_output()
            return 141
        except OSError as error:
            _discard_output()
            print(f"{self._parser.prog}: error: {error.strerror or error}", file=sys.stderr)
        except KeyboardInterrupt:
            print(f"{self._parser.prog}: interrupted", file=sys.stderr)
            return 130
        except Exception:  # status 1 would be read as the verdict "failed"
            traceback.print_exc()
        return 2

    workers = staticmethod(workers)

    busy = staticmethod(busy)


def _discard_output() -> None:
    """Drop what is left in the buffer of standard output.

    Output that could not be written would fail again when Python exits.
    """
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _constant(text: str) -> Any:
    """Return a number as it is written, or the value of a formula without x, such as 2*pi."""
    with suppress(InputError):
        exact(text)
        return text
    try:
        formula = Formula(text)
    except InputError:
        return text  # whoever uses it says that it is no number
    if any(step.name == "x" for step in formula.program):
        return text
    with at_precision(max(mp.prec + 64, 256)):  # past what is printed, and past every format
        rational = formula.rational(mpq(0))
        return exact_points(sample(formula, 0))[0] if rational is None else rational


def _evaluate_constants(args: Namespace) -> None:
    for flag in ("interval", "at"):
        if texts := getattr(args, flag, None):
            setattr(args, flag, list(map(_constant, texts)))
    for flag in ("scale", "shift"):
        if text := getattr(args, flag, None):
            setattr(args, flag, _constant(text))


def _in_flags(message: str, args: Namespace) -> str:
    """Spell the arguments in a message of the library as flags, and drop advice on a flag that is lacking."""
    if not hasattr(args, "columns"):
        message = re.sub(r"[;.] [^;.]*--columns[^;.]*", "", message)
    message = re.sub(r'\b(accuracy|engine)="(\w+)"', r"--\1 \2", message).replace("mp.dps", "--dps")
    message = re.sub(r"\b(derivatives|scaled)=True", r"--\1", message).replace(" f=", " --function")
    return re.sub(r"\b(maxprec|interval|format|limit|rtol|atol)=", r"--\1", message)
