"""Against a real scheduler and two worker processes on loopback."""

import json
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from qtlscan.core.scan import pairs, stripes
from qtlscan.io.results.checkpoint import Checkpoint
from tests.fit.crosses import contents, small_cross, write_cross

distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")

from qtlscan.core import cluster  # noqa: E402 - it imports Dask


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A client, and the worker processes."""
    folder = tmp_path_factory.mktemp("dask")
    contact, processes = folder / "scheduler.json", []

    def start(*args):
        shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *args, *shared, "--scheduler-file", contact]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        while not (contact.exists() and contact.read_text().rstrip().endswith("}")):
            assert processes[0].poll() is None, "the scheduler did not start"
            time.sleep(0.05)
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def same_as_local(cli, folder, client, n_traits):
    files = write_cross(folder, *small_cross(markers=30, missing=0.05, traits=n_traits))
    fit = ["fit", *files, "--cv", 4, "--pair-penalty", 2, "--no-plots"]
    assert cli(*fit, "--out", folder / "far", "--cluster", client.scheduler.address).status == 0
    assert cli(*fit, "--out", folder / "near").status == 0
    return contents(folder / "far") == contents(folder / "near")


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.parametrize("n_traits", [2, 4], ids=["folds", "traits"])
def test_results_equal_the_local_ones(cli, tmp_path, dask, monkeypatch, n_traits):
    client, sent, register = dask[0], [], distributed.Client.register_plugin
    monkeypatch.setattr(
        distributed.Client,
        "register_plugin",
        lambda *args, name: sent.append(name) or register(*args, name=name),
    )
    before = tasks_run(client)
    assert same_as_local(cli, tmp_path, client, n_traits)
    assert all(count > before[worker] for worker, count in tasks_run(client).items())
    assert len(sent) == 1
    held = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert not any(sent[0] in plugins for plugins in held.values())


def test_the_null_draws_run_on_the_cluster(cli, tmp_path, dask, monkeypatch):
    monkeypatch.setattr(pairs, "STRIPE_COST", 1)
    client, files = dask[0], write_cross(tmp_path, *small_cross(markers=130))
    fit = ["fit", *files, "--method=lasso", "--lambda=0.3", "--pair-penalty=1", "--no-plots"]
    before = sum(tasks_run(client).values())
    assert cli(*fit, "--out", tmp_path / "far", "--cluster", client.scheduler.address).status == 0
    assert sum(tasks_run(client).values()) >= before + 8  # Two stripes of four batches.
    assert cli(*fit, "--out", tmp_path / "near").status == 0
    assert contents(tmp_path / "far") == contents(tmp_path / "near")


def test_what_a_killed_client_shared_is_dropped(dask):
    def held():
        plugins = dask[0].run(lambda dask_worker: list(dask_worker.plugins)).values()
        return sum(name.startswith("qtlscan-") for names in plugins for name in names)

    with distributed.Client(dask[0].scheduler.address, set_as_default=False) as client:
        assert sorted(cluster.Cluster(client).run(pow, 2, [3, 4])) == [(0, 8), (1, 16)]
        assert held() == 2
    deadline = time.monotonic() + 60  # The client has left without a word about its plugin.
    while held() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not held()


def test_the_stripes_of_a_panels_passes_run_on_the_cluster(cli, tmp_path, dask, monkeypatch):
    monkeypatch.setattr(stripes, "STRIPE_WORK", 1e5)
    traits = small_cross()[1]
    counts = np.random.default_rng(0).integers(0, 3, (len(traits), 600))
    pd.DataFrame(counts, traits.index).add_prefix("snp").to_csv(tmp_path / "unlinked.csv")
    traits.to_csv(tmp_path / "traits.csv")
    fit = ["fit", tmp_path / "unlinked.csv", tmp_path / "traits.csv", "--method=lasso"]
    fit += ["--lambda=0.3", "--pair-penalty=1", "--permutations=16", "--no-plots"]
    client, before = dask[0], sum(tasks_run(dask[0]).values())
    assert cli(*fit, "--out", tmp_path / "far", "--cluster", client.scheduler.address).status == 0
    assert sum(tasks_run(client).values()) >= before + 12  # Three passes of four stripes.
    assert cli(*fit, "--out", tmp_path / "near").status == 0
    assert contents(tmp_path / "far") == contents(tmp_path / "near")


def test_a_worker_may_die_on_the_way(cli, tmp_path, dask, monkeypatch):
    client, workers = dask
    save = Checkpoint.save

    def kill_then_save(checkpoint, fit):
        workers[0].kill()
        save(checkpoint, fit)

    monkeypatch.setattr(Checkpoint, "save", kill_then_save)
    assert same_as_local(cli, tmp_path, client, 8)
    assert len(client.nthreads()) == 1


def test_an_unreachable_scheduler_is_an_input_error(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    files = write_cross(tmp_path, *small_cross())
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # Ours for the test, and not listening.
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        ran = cli("fit", *files, "--cluster", address, "--out", tmp_path / "out")
    assert ran.status == 2
    assert f"--cluster {address}: no Dask scheduler answers" in ran.err
