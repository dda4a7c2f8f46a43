"""Running tasks here, on a pool or on a cluster, with the same results."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from mpmath import mp

from mpinterp.exceptions import InputError
from mpinterp.numbers.precision import LOCK, target_precision

T = TypeVar("T")

_POLL_SECONDS = 1
_PATIENCE_SECONDS = 15  # for a cluster without workers: enough for one to restart


class LostWorkersError(InputError):
    """The executor has failed, and not a task."""


def _at_precision(prec: int, task: Callable[..., T], arguments: Sequence[Any]) -> T:
    """Run one task at a given precision.

    The lock makes the threads of one process take turns, since they share one precision.
    """
    with LOCK, mp.workprec(prec):
        return task(*arguments)


def _is_from_dask(item: object) -> bool:
    return type(item).__module__.startswith(("distributed", "tornado"))


class _ClusterWatch:
    """A watch on a cluster's workers. Dask waits without end for workers that it does not have."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._last_worker = time.monotonic()

    def require_workers(self) -> None:
        if self._client is None:
            return
        try:
            has_workers = self._client.status == "running" and bool(self._client.nthreads())
        except (OSError, RuntimeError):
            has_workers = False
        if has_workers:
            self._last_worker = time.monotonic()
        elif self._client.status != "running":
            raise LostWorkersError("the Dask scheduler was lost")
        elif time.monotonic() - self._last_worker > _PATIENCE_SECONDS:
            raise LostWorkersError(
                f"the Dask cluster has had no workers for {_PATIENCE_SECONDS} s; start some, "
                "as with `dask worker ADDRESS`"
            )


def _explained(error: BaseException, executor: Executor) -> BaseException:
    """Report a failure of the executor itself in plain words, and raise a task's own error as it is."""
    kind = type(error).__name__
    if isinstance(error, BrokenExecutor) or kind == "KilledWorker":
        return LostWorkersError("a worker ran out of memory, or was killed; try fewer at once, as --jobs 1")
    if _is_from_dask(executor) and (_is_from_dask(error) or isinstance(error, CancelledError | OSError)):
        return LostWorkersError(f"the Dask scheduler was lost ({kind})")
    return error


def _on_executor(
    task: Callable[..., T], cases: Sequence[Sequence[Any]], executor: Any
) -> Iterator[tuple[int, T]]:
    client = executor if hasattr(executor, "get_executor") else None
    if client is not None:
        executor = client.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be an Executor or a Dask client, not of the type {type(executor).__name__}"
        )
    prec = target_precision()
    watch = _ClusterWatch(client)
    pending: dict[Future[T], int] = {}
    try:
        for i, case in enumerate(cases):
            pending[executor.submit(_at_precision, prec, task, case)] = i
        while pending:
            done, _ = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
            if not done:
                watch.require_workers()
            # Results go before failures, so that all finished work is stored.
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                yield pending.pop(future), future.result()
    except Exception as error:
        explained = _explained(error, executor)
        if explained is error:
            raise
        raise explained from None
    finally:
        for future in pending:
            with suppress(OSError):
                future.cancel()


def sweep(
    task: Callable[..., T],
    cases: Sequence[Sequence[Any]],
    executor: Executor | None = None,
    progress: bool = False,
) -> Iterator[tuple[int, T]]:
    """Yield the position and the result of each `task(*case)`, as it ends, at the caller's `mp.prec`.

    The `executor` is a pool or a Dask client, for which the task must be picklable; without one the tasks run
    here, in order. A lost worker or scheduler is an `InputError`.

    >>> list(sweep(pow, [(2, 3), (3, 2)]))
    [(0, 8), (1, 9)]
    """
    results: Iterator[tuple[int, T]] = ((i, task(*case)) for i, case in enumerate(cases))
    if executor is not None:
        results = _on_executor(task, cases, executor)
    if not progress:
        return results
    from tqdm import tqdm

    return iter(tqdm(results, total=len(cases), unit="case", disable=None, leave=False, delay=0.5))
