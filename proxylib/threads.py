"""Threads for compiled kernels that release the interpreter lock.

Numba's own thread pool is not safe to enter from several threads, which Prefect tasks would do.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# Read once: starting a Dask cluster sets it for the workers, in this process's environment.
_ASKED = os.environ.get("OMP_NUM_THREADS", "")
# A thread of `in_threads` has only its share of the cores for any threads of its own.
_own = threading.local()


def thread_count() -> int:
    """The cores that this process may use, or fewer if OMP_NUM_THREADS says so."""
    if share := getattr(_own, "cores", None):
        return int(share)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, int(_ASKED))) if _ASKED.isdigit() else cores or 1


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, results in the items' order."""
    threads = min(thread_count(), len(items))
    if threads <= 1:
        return [work(item) for item in items]
    share = (_own, "cores", thread_count() // threads)
    with ThreadPoolExecutor(threads, initializer=setattr, initargs=share) as pool:
        return list(pool.map(work, items))


def shares(count: int, grain: int) -> list[slice]:
    """`range(count)` as one slice a thread, cut at multiples of `grain`."""
    grains = -(-count // grain)
    step = max(1, -(-grains // thread_count())) * grain
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (compiled kernels call SciPy's BLAS, so it must be seen)

    return ThreadpoolController()


_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread while ours run; its own would spin against them.

    The limit is process-wide, so it holds until the last thread inside has left.
    """
    global _holders
    with _lock:
        if _holders == 0:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()
