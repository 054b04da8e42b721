"""A cluster's faults, with a scheduler and workers of the test's own on this machine."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future
from contextlib import ExitStack

import pandas as pd
import pytest
from distributed import Client

import kermack as km
from tests.support import EXAMPLES, ROOT, markov, slow

HERE = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
SMALL = markov(2, population=100, initial_cases=5)
SWEEP = "sweep", EXAMPLES / "town.toml", "--vary", "r0=1.5:3:0.05", "--method", "solve"
HUNG = 90
"""Seconds after which a process is taken never to end."""

# Keeps its worker from a fourth task, so that a sweep cannot finish before its scheduler is lost.
STALLING = """
from distributed import WorkerPlugin

class Stall(WorkerPlugin):
    finished = 0

    def setup(self, worker):
        self.worker = worker

    def transition(self, key, start, finish, **_):
        self.finished += finish == "memory"
        if self.finished == 3:
            self.worker.state.nthreads = 0

async def dask_setup(worker):
    await worker.plugin_add(Stall(), name="stall")
"""


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        card = folder / "scheduler.json"
        options = "--port", 0, "--scheduler-file", card, *HERE
        self.scheduler = self.start("distributed.cli.dask_scheduler", *options)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        self.address = json.loads(card.read_text())["address"]

    def start(self, module, *arguments, **options):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        options = {"stderr": subprocess.DEVNULL, "cwd": self.folder, "text": True} | options
        process = self.stack.enter_context(subprocess.Popen(command, **options))
        self.stack.callback(process.kill)
        return process

    def add_worker(self, *arguments, **options):
        alone = "--nthreads", 1, "--no-nanny", "--local-directory", self.folder
        self.start(
            "distributed.cli.dask_worker", self.address, *alone, *HERE, *arguments, **options
        )

    def client(self):
        return self.stack.enter_context(Client(self.address, set_as_default=False))


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


def wait_until(condition):
    deadline = time.monotonic() + 5 * HUNG  # a worker may have to compile
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def saved_cells(path):
    return path.read_bytes().count(b"\n") - 1 if path.exists() else 0


@pytest.mark.parametrize("fault", [signal.SIGKILL, slow(signal.SIGTERM), slow(signal.SIGSTOP)])
def test_a_sweep_that_loses_its_scheduler_stops_and_resumes(cluster, kermack, tmp_path, fault):
    table, saved = tmp_path / "grid.csv", tmp_path / "grid.csv.checkpoint"
    kermack(*SWEEP, "--output", tmp_path / "expected.csv")
    (tmp_path / "stalling.py").write_text(STALLING)
    cluster.add_worker("--preload", "stalling.py")
    arguments = *SWEEP, "--output", table, "--scheduler", cluster.address
    command = cluster.start("kermack", *arguments, stderr=subprocess.PIPE)
    wait_until(lambda: saved_cells(saved) >= 3)
    cluster.scheduler.send_signal(fault)

    complaint = command.communicate(timeout=HUNG)[1]
    assert (command.returncode, table.exists()) == (1, False)
    assert "Traceback" not in complaint, complaint
    assert f"Error: The Dask scheduler at {cluster.address}" in complaint
    assert f"The finished cells are in {saved}" in complaint
    kept = saved_cells(saved)
    assert f"{kept} finished cells were taken" in kermack(*SWEEP, "--output", table)[2]
    pd.testing.assert_frame_equal(pd.read_csv(table), pd.read_csv(tmp_path / "expected.csv"))


@pytest.mark.verify
@pytest.mark.parametrize("as_executor", [False, True])
def test_a_client_whose_scheduler_is_already_lost(cluster, as_executor):
    client = cluster.client()
    executor = client.get_executor() if as_executor else client
    cluster.scheduler.kill()
    with pytest.raises(ConnectionError, match="The Dask scheduler"):
        km.simulate(SMALL, executor=executor)
    with pytest.raises(ConnectionError, match="With a checkpoint, a sweep keeps"):
        km.sweep(SMALL, grid={"r0": [2, 3]}, executor=executor)


def installed_with(folder, module, text):
    """The environment of a process whose kermack has other text in this module, or lacks it."""
    copy = shutil.copytree(ROOT / "src", folder / "other", ignore=lambda *_: ["__pycache__"])
    if text is None:
        (copy / "kermack" / module).unlink()
    else:
        with (copy / "kermack" / module).open("a") as file:
            file.write(text)
    return os.environ | {"PYTHONPATH": str(copy)}


@pytest.mark.parametrize(
    ("module", "text", "message"),
    [
        ("_version.py", "__version__ = '9.9'\n", "has kermack 9.9"),
        slow("planning/sweeps/cell.py", "_PEAKS = ()\n", f"has kermack {km.__version__} .code"),
        slow("runtime/release.py", None, "has another release, or none"),
    ],
    ids=["version", "code", "before the check"],
)
def test_a_worker_of_another_release_is_refused(cluster, tmp_path, module, text, message):
    cluster.add_worker(env=installed_with(tmp_path, module, text))
    client, saved = cluster.client(), tmp_path / "saved"
    with pytest.raises(km.InputError, match=f"{message}.*Install the same release"):
        km.sweep(SMALL, grid={"r0": [2, 3]}, method="solve", checkpoint=saved, executor=client)
    assert saved_cells(saved) == 0
    with pytest.raises(km.InputError, match=message):
        km.simulate(SMALL, executor=client.get_executor())


@pytest.mark.verify
def test_any_executor_s_worker_of_another_release_is_refused(tmp_path):
    environment = installed_with(tmp_path, "_version.py", "__version__ = '9.9'\n")
    script = (
        "import pickle, sys; work, task = pickle.load(sys.stdin.buffer)\n"
        "try: work(task)\n"
        "except Exception as error: pickle.dump(error, sys.stdout.buffer)"
    )

    class OtherInstallation(Executor):
        def submit(self, work, task):
            command, sent, future = [sys.executable, "-c", script], (work, task), Future()
            error = subprocess.check_output(command, input=pickle.dumps(sent), env=environment)
            future.set_exception(pickle.loads(error))
            return future

    with pytest.raises(km.InputError, match=r"has kermack 9\.9"):
        km.sweep(SMALL, grid={"r0": [2]}, method="solve", executor=OtherInstallation())
