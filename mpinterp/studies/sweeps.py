"""Running tasks here, on a pool or on a cluster, with the same results."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from typing import Any, TypeVar

from mpmath import mp

from mpinterp.numbers.precision import LOCK, target_precision

T = TypeVar("T")


def _at_precision(prec: int, task: Callable[..., T], arguments: Sequence[Any]) -> T:
    """The lock makes the threads of one process take turns, since they share one precision."""
    with LOCK, mp.workprec(prec):
        return task(*arguments)


def _finished(
    task: Callable[..., T], cases: Sequence[Sequence[Any]], executor: Executor | None
) -> Iterator[tuple[int, T]]:
    with LOCK:
        prec = target_precision()
    if executor is None:
        yield from ((i, task(*case)) for i, case in enumerate(cases))
        return
    futures = {executor.submit(_at_precision, prec, task, case): i for i, case in enumerate(cases)}
    try:
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()


def sweep(
    task: Callable[..., T],
    cases: Sequence[Sequence[Any]],
    executor: Executor | None = None,
    progress: bool = False,
) -> Iterator[tuple[int, T]]:
    """`(i, task(*cases[i]))` as each ends, at the caller's `mp.prec`. `progress` shows on a terminal."""
    results = _finished(task, cases, executor)
    if not progress:
        return results
    from tqdm import tqdm

    return iter(tqdm(results, total=len(cases), unit="case", disable=None, leave=False, delay=0.5))
