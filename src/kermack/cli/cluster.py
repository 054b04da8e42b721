"""The option that sends work to a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Annotated

from typer import Option

from kermack.cli.terminal import say
from kermack.errors import InputError

Scheduler = Annotated[
    str | None, Option(help="Run on this Dask scheduler's cluster.", metavar="ADDRESS")
]
_SECONDS_TO_CONNECT = 10


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install kermack with its dask extra.") from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with dask scheduler, "
            "and give the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            say("The cluster has no workers yet, so the work waits. Start some with dask worker.")
        yield client.get_executor(pure=False)
