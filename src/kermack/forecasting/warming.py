"""A first forecast's compilation, shared between two cores. Numba itself uses only one."""

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from kermack.numerics.compiled import is_filling_cache
from kermack.numerics.threads import available_cores

_SMALL_RUNS = """
import kermack as km
scenario = km.Scenario(km.Disease(r0=3, duration=km.Fixed(1)), population=1e5, initial_cases=9)
km.simulate(scenario, runs=1, seed=0, method="hybrid")
"""
_PATIENCE = 60
_once = threading.Lock()


@contextmanager
def simulators_compiling(threads: int | None) -> Iterator[None]:
    """Meanwhile another process puts them in the cache. If it fails, this one compiles them."""
    helper = None
    spare = min(threads or 2, available_cores()) > 1 and not hasattr(sys, "frozen")
    if spare and is_filling_cache() and _once.acquire(blocking=False):
        silent = subprocess.DEVNULL
        with suppress(OSError):  # -P keeps the working folder's files from being imported
            command = sys.executable, "-P", "-c", _SMALL_RUNS
            helper = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)
    try:
        yield
        if helper is not None:
            with suppress(subprocess.TimeoutExpired):
                helper.wait(_PATIENCE)
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()
