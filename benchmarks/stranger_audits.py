"""Default audits of the codes in benchmarks/unseen, each named by its file and with no wrapper."""

import time
from pathlib import Path

from claims import table
from unseen import UNSEEN

import verification as v
from mpinterp import InputError


def outcome(code):
    start = time.perf_counter()
    try:
        result = v.audit(**{code.step: code.spec})
    except InputError as error:
        return "refused", (), time.perf_counter() - start, str(error)
    kinds = () if result.passed else result.counterexample.report.cause_kinds
    return (
        "PASS" if result.passed else "FAIL",
        kinds,
        time.perf_counter() - start,
        f"{result.largest} {result.call}",
    )


def report(pool, words):
    chosen = [
        code for code in UNSEEN if words == "all" or any(word in code.spec for word in words.split(","))
    ]
    codes = chosen or UNSEEN
    found = list(zip(codes, pool.map(outcome, codes)))
    for code, (verdict, kinds, seconds, detail) in found if chosen else ():
        print(
            Path(code.file).suffix, code.name, code.kinds or "", verdict, *kinds, f"{seconds:.1f} s", detail
        )
    rows = []
    for file in dict.fromkeys(code.file for code in codes):
        correct = [outcome for code, outcome in found if code.file == file and code.kinds is None]
        bugs = [
            (set(code.kinds), *outcome[:2]) for code, outcome in found if code.file == file and code.kinds
        ]
        seconds = sorted(outcome[2] for outcome in correct) or [0]
        rows.append(
            [
                Path(file).name,
                f"{sum(outcome[0] == 'PASS' for outcome in correct)} of {len(correct)}",
                sum(outcome[0] == "refused" for outcome in correct),
                sum(outcome[0] == "FAIL" for outcome in correct),
                f"{sum(verdict == 'FAIL' for _, verdict, _ in bugs)} of {len(bugs)}",
                sum(bool(true & set(kinds)) for true, _, kinds in bugs),
                sum(bool(kinds) and not true & set(kinds) for true, _, kinds in bugs),
                f"{seconds[len(seconds) // 2]:.1f}",
            ]
        )
    table(
        [
            "codes",
            "correct ones pass",
            "no verdict",
            "false alarm",
            "bugs caught",
            "right cause",
            "false cause",
            "median seconds",
        ],
        rows,
    )
