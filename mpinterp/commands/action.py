"""The subcommand that prints f(A) b."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from flint import acb, arb
from mpmath import mp

from mpinterp.commands.frame import CommandLine
from mpinterp.commands.inputs import Inputs
from mpinterp.commands.output import emit
from mpinterp.commands.reference import proven_columns
from mpinterp.matrices.action import matrix_action
from mpinterp.numbers.convert import exact_all, to_ball, with_error
from mpinterp.numbers.precision import GUARD, working
from mpinterp.numbers.rounding import largest
from mpinterp.studies.experiment import PRINT_BITS


def _columns(name: str, vector: list[Any], args: Namespace) -> dict[str, Sequence[str]]:
    balls = [to_ball(z) for z in exact_all(vector, "entry")]
    if isinstance(vector[0], mp.mpc):
        balls = list(map(acb, balls))
    sizes = [abs(ball) if ball != 0 else None for ball in balls] if args.accuracy == "relative" else []
    top = largest(balls)
    share = arb((3, -mp.prec - 1))  # above 0.51 ulp
    errors = [(top if size is None else size) * share for size in sizes or [None] * len(balls)]
    proven = proven_columns("value", list(map(with_error, balls, errors)), args.dps)
    return {heading + name: column for heading, column in proven.items()}


def action(args: Namespace) -> int:
    """Print f(step A) b. By default it is proven by norm, so an entry far below the largest has fewer digits.

    Several --function and as many --vector give the sum. With several steps or columns of b, the columns
    value_0, value_1, ... run through the columns of b for the first step, and so on.
    """
    given = Inputs(args).action()
    count = len(given["b"][0].names)
    given["b"] = [
        list(zip(*(exact_all(block[j], "entry") for j in range(len(block.names))))) for block in given["b"]
    ]
    with CommandLine.busy("proving f(A) b"), mp.extraprec(PRINT_BITS), working(mp.prec + GUARD):
        found = matrix_action(**given, accuracy=args.accuracy, maxprec=args.maxprec)
        blocks = found if isinstance(given["step"], list) else [found]
        vectors = [[row[j] for row in block] for block in blocks for j in range(count)]
        columns: dict[str, Sequence[Any]] = {"index": list(range(given["A"].n))}
        for k, vector in enumerate(vectors):
            columns |= _columns(f"_{k}" if len(vectors) > 1 else "", vector, args)
    about = {"function": " + ".join(map(str.strip, given["f"])), "n": given["A"].n, "dps": args.dps}
    emit(args, about | ({"step": " ".join(args.step)} if args.step else {}), columns)
    return 0
