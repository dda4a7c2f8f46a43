"""The subcommand `study` of both commands."""

import json
from argparse import Namespace
from typing import Any

from mpinterp.commands.output import table_text
from mpinterp.commands.workers import workers
from mpinterp.engines import fast
from mpinterp.limits import available_memory
from mpinterp.numbers.convert import exact
from mpinterp.numbers.printing import decimal_text
from mpinterp.running import cores
from mpinterp.studies import experiment


def _default_jobs(sizes: list[int], dps: int) -> int:
    """Choose one worker for each core that the memory allows, and none for a study that is over before they
    start.
    """
    fitting = (available_memory() or 2**40) // (2**28 + 2 * fast.memory(max(sizes), 4 * dps + 400))
    return int(max(1, min(cores(), fitting, 16))) if sum(sizes) > 500 else 1


def _brief(text: str, dps: int) -> str:
    return decimal_text(exact(text), min(3, dps)) if text[0].isdigit() else text


def run(args: Namespace, **rival: Any) -> int:
    families = [name for word in args.nodes or experiment.FAMILIES for name in word.split(",")]
    sizes = args.sizes or experiment.geometric_sizes(args.n or experiment.LARGEST)
    options = {
        "interval": args.interval or (-2, 2),
        "out": args.out,
        "maxprec": args.maxprec,
        "restart": args.restart,
    }
    with workers(args, _default_jobs(sizes, args.dps)) as executor:
        functions = args.function or experiment.FUNCTIONS
        rows = experiment.run_study(
            functions, families, sizes, executor=executor, progress=True, **options, **rival
        )
    if args.json:
        print(json.dumps(rows, indent=1))
        return 0
    *labels, _, _, _, _ = header = list(rows[0])
    last = [row for row in rows if row["n"] == max(sizes)]
    cells = [
        [str(r[k])[:30] for k in labels] + [_brief(r[k], args.dps) for k in ("l1", "l2", "linf")]
        for r in last
    ]
    print(table_text(header[:-1], cells))
    print(f"\n{len(rows)} rows in {args.out}: results.csv, and the figures linf, l2 and l1 as .png and .pdf")
    return 0
