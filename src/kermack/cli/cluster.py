"""The option that sends work to a Dask cluster."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Annotated

from typer import Exit, Option

from kermack.cli.options import Text
from kermack.cli.terminal import say
from kermack.errors import InputError

Scheduler = Annotated[Text, Option(help="Run on this Dask scheduler's cluster.", metavar="ADDRESS")]
_SECONDS_TO_CONNECT = 10
_SECONDS_TO_CLOSE = 3  # a scheduler that is there answers at once, and one that is not never does


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    from kermack.runtime.dask_cluster import ClusterLost

    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install kermack with its dask extra.") from None
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)  # its notes hold tracebacks
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        workers = client.sync(client.scheduler.ncores, callback_timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with dask scheduler, "
            "and give the address that it prints."
        ) from None
    try:
        if not workers:
            say("The cluster has no workers yet, so the work waits. Start some with dask worker.")
        yield client.get_executor(pure=False)
    except ClusterLost as error:
        say(f"Error: {error}")
        # Dask is trying to reconnect, and would log a traceback when it is told to stop.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        raise Exit(1) from None
    finally:
        with suppress(OSError):
            client.close(timeout=_SECONDS_TO_CLOSE)
