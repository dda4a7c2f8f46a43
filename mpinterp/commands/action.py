"""The subcommand that prints f(A) b."""

from argparse import Namespace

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


def action(args: Namespace) -> int:
    """Print f(A) b, proven by norm. An entry far below the largest has fewer digits."""
    inputs = Inputs(args)
    with CommandLine.busy("proving f(A) b"), mp.extraprec(PRINT_BITS), working(mp.prec + GUARD):
        matrix = inputs.matrix()
        w = matrix_action(args.function, matrix, inputs.vector(args.vector, "b"), maxprec=args.maxprec)
        balls = [to_ball(z) for z in exact_all(w, "entry")]
        error = largest(balls) * arb((3, -mp.prec - 1))  # above 0.51 ulp of the largest
        if isinstance(w[0], mp.mpc):
            balls = list(map(acb, balls))
        proven = proven_columns("value", [with_error(ball, error) for ball in balls], args.dps)
    about = {"function": args.function.strip(), "n": matrix.n, "dps": args.dps}
    emit(args, about, {"index": list(range(matrix.n)), **proven})
    return 0
