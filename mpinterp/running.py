"""What a long job does besides its work: it shows its progress on a terminal, and uses FLINT's threads."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

from flint import ctx

Part = TypeVar("Part")
Result = TypeVar("Result")

_LONG = 30_000  # nodes; from here on a job takes seconds
THREADED = 10_000  # terms; on shorter products, threads cost more than they save
_MOST_THREADS = 8  # FLINT's products gain little from more
_TICK_SECONDS = 0.25

_stages: ContextVar[list[str] | None] = ContextVar("stages", default=None)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _is_worker() -> bool:
    """Tell whether this is one of several processes or threads, which have the cores between them already."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    return multiprocessing.parent_process() is not None or not is_main_thread


@contextmanager
def busy(text: str) -> Iterator[None]:
    """On a terminal, show what is being done and for how long, once that is over a second.

    Work inside it adds its own text.

    >>> with busy("adding"):
    ...     1 + 1
    2
    """
    if (stages := _stages.get()) is not None:
        stages.append(text)
        try:
            yield
        finally:
            stages.pop()
    elif sys.stderr and sys.stderr.isatty() and not _is_worker():
        with _shown([text]):
            yield
    else:
        yield


@contextmanager
def _shown(stages: list[str]) -> Iterator[None]:
    from tqdm import tqdm

    done = threading.Event()

    def tick() -> None:
        with tqdm(bar_format="{desc} ... {elapsed}", leave=False, delay=1) as bar:
            while not done.wait(_TICK_SECONDS):
                bar.set_description_str(": ".join(stages), refresh=False)
                bar.update()

    thread = threading.Thread(target=tick, daemon=True)
    token = _stages.set(stages)
    thread.start()
    try:
        yield
    finally:
        _stages.reset(token)
        done.set()
        thread.join()


def long_job(text: str, n: int) -> AbstractContextManager[None]:
    """Show the progress of a stage of the work on n nodes."""
    return busy(text) if n >= _LONG else nullcontext()


@contextmanager
def _all_cores() -> Iterator[None]:
    saved = ctx.threads
    try:
        if saved == 1 and not _is_worker():
            ctx.threads = min(cores(), _MOST_THREADS)
        yield
    finally:
        ctx.threads = saved


def threaded(length: int) -> AbstractContextManager[None]:
    """Give FLINT the cores for a product or a DFT of this length, and then restore its setting."""
    return _all_cores() if length >= THREADED else nullcontext()


def mapped(work: Callable[[Part], Result], parts: Sequence[Part], length: int) -> Iterator[Result]:
    """Run `map`, on all cores if the job is long. The work must be NumPy's, not python-flint's."""
    if length < THREADED or cores() == 1 or _is_worker():
        yield from map(work, parts)
        return
    from concurrent.futures import ThreadPoolExecutor

    count = min(cores(), _MOST_THREADS)
    with ThreadPoolExecutor(count) as pool:
        for start in range(0, len(parts), 4 * count):  # results must not pile up
            yield from pool.map(work, parts[start : start + 4 * count])
