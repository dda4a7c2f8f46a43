"""The subcommands that judge or compare files."""

import math
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from mpinterp import Column, InputError, Table
from mpinterp.toolkit import CommandLine, Inputs, exact, log2_modulus, parse_column, write_file
from verification.backends.difference import difference
from verification.backends.precisions import compare_precisions
from verification.interpolation.coefficients import check_coefficients
from verification.interpolation.grid_errors import NAMES
from verification.interpolation.node_tables import SEQUENCES
from verification.interpolation.nodes import check_nodes
from verification.interpolation.norms import check_error_norms
from verification.interpolation.values import check_values
from verification.matrices.check import check_matrix_action
from verification.reports.report import Report

_DEFAULT_FORMAT = "binary64"  # of decimals that are computed with before any check sees them
INCONCLUSIVE = 3  # the exit status under --strict


def _show(args: Namespace, result: Any) -> None:
    if args.out:
        write_file(
            args.out, result.to_json() + "\n" if args.out.lower().endswith(".json") else result.to_csv()
        )
    if getattr(args, "plot", None):
        result.plot(args.plot)
    print(result.to_json() if args.json else result)


def _judge(args: Namespace, check: Callable[..., Report], *arrays: Any, **options: Any) -> int:
    with CommandLine.busy("computing the truth"):
        report = check(
            *arrays, format=args.format, limit=args.limit, rtol=args.rtol, atol=args.atol, **options
        )
    _show(args, report)
    if not report.passed:
        return 1
    return INCONCLUSIVE if args.strict and not report.conclusive else 0


def _data(args: Namespace, inputs: Inputs, *stand_ins: str) -> dict[str, Any]:
    """Return the arguments that say what is interpolated.

    `--function` asks "exact for f", even if the table holds samples. With `--y` too, both are judged.
    """
    if args.function and not args.y:
        return {"f": args.function}
    if (samples := inputs.get("y", *stand_ins)) is None:
        raise InputError("there are no samples; give a column y, --y FILE, or --function F")
    return {"samples": samples, "f": args.function, "derivatives": args.derivatives}


def _counted(args: Namespace, x: Column) -> Column:
    if args.n not in (None, len(x)):
        raise InputError(f"-n is {args.n}, but the file has {len(x)} nodes")
    return x


def nodes(args: Namespace) -> int:
    """Judge a table of nodes, following its own choices."""
    x = Inputs(args, _DEFAULT_FORMAT).require("x", "z", "value")
    if args.n is not None and args.n < len(x) and args.nodes in SEQUENCES:
        x = x[: args.n]
    options = {name: getattr(args, name) for name in ("interval", "repeats", "conjugate_pairs", "rounds")}
    return _judge(args, check_nodes, _counted(args, x), args.nodes, **options)


def coefficients(args: Namespace) -> int:
    """Judge coefficients: the columns x, y and coefficient, or x and coefficient with --function."""
    inputs = Inputs(args, _DEFAULT_FORMAT)
    arrays = _counted(args, inputs.require("x", "z")), inputs.require("coefficient")
    options = {name: getattr(args, name) for name in ("scaled", "interval", "accuracy", "basis")}
    return _judge(args, check_coefficients, *arrays, **_data(args, inputs, "value"), **options)


def values(args: Namespace) -> int:
    """Judge values of the interpolant: the columns x, y, z and value.

    The columns z and value may differ from x and y in length. With --coefficients, or with the column
    coefficient in place of y, only the evaluation is judged.
    """
    inputs = Inputs(args, _DEFAULT_FORMAT)
    arrays = _counted(args, inputs.require("x")), inputs.require("z"), inputs.require("value")
    has_data = args.function or inputs.get("y") is not None
    if args.coefficients or (not has_data and inputs.get("coefficient") is not None):
        return _judge(args, check_values, *arrays, coefficients=inputs.get("coefficient"), order=args.order)
    return _judge(args, check_values, *arrays, order=args.order, **_data(args, inputs))


def errors(args: Namespace) -> int:
    """Judge reported error norms: the nodes x, and l1, l2 or linf as flags or columns."""
    inputs = Inputs(args, _DEFAULT_FORMAT)
    norms = {
        name: parse_column(f"--{name}", [text]) if (text := getattr(args, name)) else inputs.get(name)
        for name in NAMES
    }
    return _judge(
        args,
        check_error_norms,
        inputs.nodes(),
        f=args.function,
        strips=args.strips,
        interval=args.interval,
        **norms,
    )


def action(args: Namespace) -> int:
    """Judge f(step A) b.

    With your nodes (--x), and coefficients if you have them, the error is split into its sources. Several
    --function and as many --vector give the sum. The result has the columns of b for the first step, and so
    on.
    """
    inputs = Inputs(args, _DEFAULT_FORMAT)
    given = inputs.action()
    result = Table(
        args.result, [("", partial(lambda c: c, column)) for column in inputs.block(args.result, "value")]
    )
    table = {"nodes": inputs.get("x"), "coefficients": inputs.get("coefficient")}
    options = {"accuracy": args.accuracy, "scaled": args.scaled, "interval": args.interval}
    return _judge(args, check_matrix_action, result=result, **given, **table, **options)


def precisions(args: Namespace) -> int:
    """Run the paper's algorithm in several formats, and split each error into its sources."""
    formats = [name for word in args.format for name in word.split(",")]
    x = Inputs(args, _DEFAULT_FORMAT).nodes()
    with CommandLine.workers(args) as executor, CommandLine.busy("running each format"):
        comparison = compare_precisions(
            args.function, x, formats, search=args.search, interval=args.interval, executor=executor
        )
    if args.digits:
        write_file(args.digits, comparison.digits_csv())
    _show(args, comparison)
    return 0


def _truth_report(args: Namespace, inputs: Inputs, role: str, column: Column) -> Report:
    data = _data(args, inputs)
    if role == "value":
        return check_values(inputs.require("x"), inputs.require("z"), column, format=args.format, **data)
    return check_coefficients(
        inputs.require("x"), column, format=args.format, scaled=args.scaled, interval=args.interval, **data
    )


def diff(args: Namespace) -> int:
    """Compare two codes' files entry by entry, in ulps and digits.

    Given the nodes, and the samples or --function, it says which is nearer the truth.
    """
    sides = [Inputs(Namespace(**vars(args), file=path)) for path in (args.a, args.b)]
    tables = [side.table for side in sides if side.table is not None]
    shared = [role for role in ("coefficient", "value", "y", "x") if all(role in table for table in tables)]
    role = args.column or next(iter(shared), "value" if args.z else "coefficient")
    a, b = (table.column(role) for table in tables)
    result = difference(role, a, b, args.format)
    for other in (
        name for name in ("x", "y", "z") if name != role and all(name in table for table in tables)
    ):
        if (
            difference(other, tables[0].column(other), tables[1].column(other), args.format).ulps.max()
            > -math.inf
        ):
            result.warnings.append(
                f"the columns {other} differ too, so the two codes solved different problems"
            )
    has_data = args.function or args.y or all("y" in table and "x" in table for table in tables)
    if has_data and role in ("coefficient", "value"):
        with CommandLine.busy("computing the truth"):
            first, second = (_truth_report(args, side, role, column) for side, column in zip(sides, (a, b)))
        result = replace(result, reports=(first, second))
    _show(args, result)
    return int(args.ulps is not None and not result.ulps.max() <= log2_modulus(exact(args.ulps, "--ulps")))
