"""The executors behind `--jobs` and `--scheduler`."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor, InvalidStateError, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.process import BaseProcess

from mpinterp.exceptions import InputError
from mpinterp.files.sources import optional_module


def _exit_with_parent() -> None:
    """Make a worker end quietly at Ctrl-C, and when the command that started it is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def _abandon(pool: ProcessPoolExecutor, children: set[BaseProcess]) -> None:
    """End a pool's workers. Before Python 3.12 its own thread then trips over the cancelled tasks."""
    hook = threading.excepthook

    def all_but_the_pools(failure: threading.ExceptHookArgs) -> None:
        if not isinstance(failure.exc_value, InvalidStateError):
            hook(failure)

    threading.excepthook = all_but_the_pools
    try:
        for child in children:
            child.terminate()
        pool.shutdown()
    finally:
        threading.excepthook = hook


@contextmanager
def workers(args: Namespace, default_jobs: int = 1) -> Iterator[Executor | None]:
    """Return the executor that `--jobs` or `--scheduler` asks for; None for one job, which runs in this
    process.

    >>> with workers(Namespace(scheduler=None, jobs=1)) as executor:
    ...     executor is None
    True
    """
    if args.scheduler:
        distributed = optional_module("distributed", "dask", "--scheduler")
        try:
            distributed.comm.resolve_address(args.scheduler)  # a client for a malformed one cannot be closed
            client = distributed.Client(args.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {args.scheduler}: {error}") from None
        was_disabled = logging.root.manager.disable
        logging.disable()  # Dask logs tracebacks of what our own message says
        try:
            if not client.nthreads():
                print(f"note: waiting for a worker to join {args.scheduler}", file=sys.stderr)
            yield client
        finally:
            with suppress(OSError):
                client.close()
            logging.disable(was_disabled)
    elif (args.jobs or default_jobs) == 1:
        yield None
    else:
        context = multiprocessing.get_context("spawn")
        others = set(multiprocessing.active_children())
        with ProcessPoolExecutor(args.jobs or default_jobs, context, _exit_with_parent) as pool:
            try:
                yield pool
            except BaseException:  # do not wait for the running tasks
                _abandon(pool, set(multiprocessing.active_children()) - others)
                raise
