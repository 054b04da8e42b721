"""Compiled work spread over threads.

Python's own threads are used and not Numba's, whose pools are not safe both under fork and
under calls from several threads.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from kermack.numerics.progress import stage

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
    workers, outcomes = max(min(threads or available_cores(), len(tasks)), 1), []
    with ThreadPoolExecutor(workers) as pool, stage() as report:
        try:
            for outcome in pool.map(work, tasks):
                outcomes.append(outcome)
                report(len(outcomes) / len(tasks))
            return outcomes
        except BaseException:
            cancel()
            pool.shutdown(cancel_futures=True)
            raise
