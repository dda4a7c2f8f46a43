"""The subcommands that print nodes, coefficients, values, error norms and f(A) b."""

import math
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from flint import acb, arb
from mpmath import mp

from mpinterp.analysis.norms import error_norms, norm_text
from mpinterp.analysis.supremum import printed_ends, sup_error
from mpinterp.commands.frame import CommandLine
from mpinterp.commands.inputs import Inputs
from mpinterp.commands.output import emit
from mpinterp.exceptions import InputError
from mpinterp.exports.rounded_table import round_inputs, round_nodes
from mpinterp.limits import checked_count
from mpinterp.matrices.action import matrix_action
from mpinterp.nodes.point_sets import leja_order
from mpinterp.nodes.sequence import Nodes, points_of, segment_of
from mpinterp.numbers.convert import Ball, exact, exact_all, to_ball, with_error
from mpinterp.numbers.formats import Format
from mpinterp.numbers.precision import GUARD, working
from mpinterp.numbers.printing import decimal_text, short_text
from mpinterp.numbers.rationals import Exact
from mpinterp.numbers.rounding import largest, rounded, upper_bound
from mpinterp.polynomials.interpolant import Interpolant, interpolate
from mpinterp.polynomials.polynomial import solver_of
from mpinterp.solver.pieces import MAX_NODES
from mpinterp.solver.zeros import zero_warning
from mpinterp.studies.experiment import PRINT_BITS


def chosen_nodes(args: Namespace, inputs: Inputs) -> Nodes:
    """Return the nodes, rounded once to `--format` if there is one."""
    if args.format is None:
        return Nodes(inputs.nodes(), args.interval)
    format = Format.named(args.format)
    with mp.workprec(max(mp.prec, 2 * format.precision + 64)):
        return round_nodes(Nodes(inputs.nodes(), args.interval), format)


def _in_format(args: Namespace, values: Any, name: str) -> list[Exact]:
    numbers = exact_all(values, name)
    return round_inputs(numbers, Format.named(args.format), name) if args.format else numbers


def chosen_source(args: Namespace, inputs: Inputs) -> Any:
    """Return the function of `--function`, or else the samples."""
    if args.function and args.y:
        raise InputError("give --function or --y, not both")
    if args.function:
        return args.function
    if not (args.file or args.y):
        raise InputError("there is nothing to interpolate; give --function F, or samples in a file")
    return _in_format(args, inputs.require("y", "value"), "sample")


def chosen_points(args: Namespace, inputs: Inputs) -> list[Exact] | None:
    points = args.at or inputs.get("z")
    return None if points is None else _in_format(args, points, "point")


def _interpolant(args: Namespace, inputs: Inputs, source: Any) -> tuple[Interpolant, dict[str, Any]]:
    x = chosen_nodes(args, inputs)
    options = {name: getattr(args, name) for name in ("derivatives", "engine", "accuracy", "maxprec")}
    with mp.extraprec(PRINT_BITS):
        p = interpolate(source, x, **options)
    about = {"exact for": source.strip() if isinstance(source, str) else "the given samples", "n": len(x)}
    return p, about | {"interval": str(segment_of(x)), "dps": args.dps}


def _input_texts(args: Namespace, points: Sequence[Exact]) -> list[str]:
    """Write short exact numbers in full, and the others with the digits that identify them."""
    digits = Format.named(args.format or args.dps).digits
    texts = (short_text(x, max(digits, 40)) for x in points)
    return [decimal_text(x, digits) if "e" in text else text for x, text in zip(points, texts)]


def _proven_text(ball: Ball, dps: int) -> tuple[str, str]:
    """Return the digits that the ball proves, at most `dps`, and a bound of their error."""
    digits = min(dps, max(1, math.floor((ball.rel_accuracy_bits() - 4) * math.log10(2))))
    text = decimal_text(exact(rounded(ball, mp.prec + GUARD, by_norm=True)), digits)
    with working(mp.prec + GUARD):
        return text, decimal_text(exact(upper_bound(ball - to_ball(exact(text)))), 2, upward=True)


def proven_columns(name: str, balls: Sequence[Ball], dps: int) -> dict[str, Sequence[str]]:
    return dict(zip((name, "bound"), zip(*(_proven_text(ball, dps) for ball in balls))))


def _unproven_zeros(p: Interpolant, balls: Sequence[Ball], noun: str) -> dict[str, str]:
    """Say so, both on the terminal and in the result, where a 0 is not proven."""
    warning = zero_warning(balls, noun, solver_of(p).options)
    if warning is None:
        return {}
    print(f"warning: {warning}", file=sys.stderr)
    return {"warning": str(warning)}


def nodes(args: Namespace) -> int:
    """Print a family's nodes, or put those of a file in Leja order."""
    with CommandLine.busy("ordering"):
        is_symmetric = args.conjugate_pairs and args.nodes == "leja"
        if is_symmetric:
            args.nodes = "leja-symmetric"
        x = chosen_nodes(args, Inputs(args))
        if args.file or args.x or (args.conjugate_pairs and not is_symmetric):
            x = leja_order(x, conjugate_pairs=args.conjugate_pairs, rounds=args.rounds)
    about = {"n": len(x), "interval": str(segment_of(x))}
    emit(args, about, {"index": list(range(len(x))), "x": _input_texts(args, points_of(x))})
    return 0


def coefficients(args: Namespace) -> int:
    """Print the Newton coefficients, each with a proven bound of its error."""
    inputs = Inputs(args)
    with CommandLine.busy("proving the coefficients"):
        p, about = _interpolant(args, inputs, chosen_source(args, inputs))
        with mp.extraprec(PRINT_BITS):
            solver = solver_of(p)
            balls = solver.scaled_coefficients() if args.scaled else solver.coefficients()
            about |= _unproven_zeros(p, balls, "coefficient")
        columns: dict[str, Sequence[Any]] = {
            "index": list(range(len(balls))),
            "x": _input_texts(args, points_of(p.nodes)),
        }
        proven = proven_columns("coefficient", balls, args.dps)
    emit(args, about | {"variable": "scaled to [-2, 2]" if args.scaled else "x"}, {**columns, **proven})
    return 0


def evaluate(args: Namespace) -> int:
    """Print values of the interpolant, or of one of its derivatives."""
    inputs = Inputs(args)
    points = chosen_points(args, inputs)
    if points is None:
        raise InputError("there are no points; give --at Z [Z ...], or --z FILE")
    order = checked_count(args.order, "--order", 0)
    with CommandLine.busy("proving the values"):
        p, about = _interpolant(args, inputs, chosen_source(args, inputs))
        with mp.extraprec(PRINT_BITS):
            balls = solver_of(p).values(points, order)
            proven = proven_columns("value", balls, args.dps)
            about |= _unproven_zeros(p, balls, "value")
    emit(args, about | {"derivative": order}, {"z": _input_texts(args, points), **proven})
    return 0


def errors(args: Namespace) -> int:
    """Print the L1, L2 and L-infinity norms of f - p on the paper's grid.

    p interpolates the samples if a file has them, and else f.
    """
    inputs = Inputs(args)
    samples = inputs.get("y")
    with CommandLine.busy("proving the norms"):
        source = args.function if samples is None else _in_format(args, samples, "sample")
        if args.sup and samples is not None:
            checked_count(len(samples), "the number of nodes for --sup", most=MAX_NODES)
        p, about = _interpolant(args, inputs, source)
        with mp.extraprec(PRINT_BITS):
            e = error_norms(args.function, p, strips=args.strips)
        results = {name: norm_text(getattr(e, name), e.resolved, args.dps) for name in ("l1", "l2", "linf")}
        if args.sup:
            sup = sup_error(args.function, p)
            results["sup_lower"], results["sup_upper"] = printed_ends(sup)
            results["sup_at"] = short_text(exact(sup.location), 20)
    about |= {"function": args.function.strip(), "strips": args.strips or 2 * (p.degree + 1)}
    emit(
        args,
        about,
        {name: [value] for name, value in {**results, "resolved": e.resolved}.items()},
        single=True,
    )
    return 0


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
