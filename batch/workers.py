"""Jobs run here, on several cores or on a Dask cluster, with their results in order."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..core.errors import InputError, MinequakeError

_CONNECT_S = 15

Job = Callable[[], Any]
RunAll = Callable[[Iterable[Job]], Iterator[Any]]


def run_here(jobs: Iterable[Job]) -> Iterator[Any]:
    return (job() for job in jobs)


@contextmanager
def workers_for(cores: int, scheduler: str | None) -> Iterator[RunAll]:
    if scheduler:
        with _dask_client(scheduler) as client:
            ahead = 2 * max(sum(client.nthreads().values()), 1)
            yield partial(_in_order, partial(client.submit, _call, pure=False), ahead)
    elif cores > 1:
        pool = ProcessPoolExecutor(cores, multiprocessing.get_context("spawn"), _end_with_parent)
        try:
            yield partial(_in_order, pool.submit, 2 * cores)
        except BrokenExecutor:
            raise MinequakeError(
                "A worker was killed, perhaps for lack of memory. Run again with fewer --workers; "
                "it will carry on where it stopped."
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield run_here


def _in_order(submit: Callable[[Job], Any], ahead: int, jobs: Iterable[Job]) -> Iterator[Any]:
    """Only so many jobs are under way at once, which bounds the results held in memory."""
    futures: deque[Any] = deque()
    for job in jobs:
        futures.append(submit(job))
        if len(futures) >= ahead:
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()


def _call(job: Job) -> Any:
    return job()


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _dask_client(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install minequake's extra `cluster`.") from None
    try:
        return Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from None
