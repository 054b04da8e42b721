"""Compiled work spread over threads.

Python's own threads are used and not Numba's, whose pools are not safe both under fork and
under calls from several threads.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_threads(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    threads: int | None,
    cancel: Callable[[], None] = lambda: None,
) -> list[Outcome]:
    """Run `work` on each task. On an error or Ctrl-C, `cancel` tells running tasks to return."""
    with ThreadPoolExecutor(max(min(threads or available_cores(), len(tasks)), 1)) as pool:
        try:
            return list(pool.map(work, tasks))
        except BaseException:
            cancel()
            pool.shutdown(cancel_futures=True)
            raise
