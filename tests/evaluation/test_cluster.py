"""A real Dask scheduler and two worker processes, on 127.0.0.1."""

import contextlib
import shutil
import socket
import subprocess
import sys
import threading
import time
from importlib.resources import files

import pytest

import nvgym
from nvgym.paper import design

distributed = pytest.importorskip("distributed")

SIZE = {"horizon": 20, "distributions": 400, "paths": 5}

USERS_AGENTS = """
import os, time
import numpy as np
import nvgym
from cluster_helper import margin

class Plain:
    def predict(self, observation):
        if marker := os.environ.get("STALL_MARKER"):  # Set for one worker alone.
            if len(observation) > 100 and self.stalls:
                open(marker, "w").close()
                time.sleep(600)
        return np.full(len(observation), margin() + 5), None

    stalls = False

class Stalling(Plain):
    stalls = True

class Broken:
    def predict(self, observation):
        return np.full(len(observation), 99), None

class Compiled(nvgym.Agent):
    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            targets[lane] = int(20 * nvgym.uniform(own.coins, lane))
"""

WORKER = """
import asyncio, os, sys
from distributed import Worker

async def main():
    os.environ["STALL_MARKER"] = sys.argv[2]
    options = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0")
    async with Worker(sys.argv[1], nthreads=1, memory_limit=0, **options) as worker:
        await worker.finished()

asyncio.run(main())
"""


def numbers(result):
    return result.to_dict() | {"seconds": 0}


def scheduler():
    return distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its workers run in an empty folder, and cannot import the user's modules."""
    folder = tmp_path_factory.mktemp("workers")
    with scheduler() as server, contextlib.ExitStack() as stack:
        server.marker, server.processes = folder / "stalled", []
        for marker in ("", server.marker):
            command = [sys.executable, "-c", WORKER, server.scheduler_address, str(marker)]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder))
            stack.callback(process.kill)
            server.processes.append(process)
        with distributed.Client(server.scheduler_address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield server


@pytest.fixture
def users_folder(tmp_path, monkeypatch):
    (tmp_path / "cluster_agents.py").write_text(USERS_AGENTS)
    (tmp_path / "cluster_helper.py").write_text("def margin():\n    return 4\n")
    monkeypatch.syspath_prepend(tmp_path)


def test_the_command_gives_the_numbers_of_a_local_run(cluster, nvgym_cli):
    words = ["compare", "newsvendor", "sa", "--horizon", 20, "--distributions", 400, "--json"]
    there = nvgym_cli(*words, "--cluster", cluster.scheduler_address).json()
    assert there | {"seconds": 0} == nvgym_cli(*words).json() | {"seconds": 0}


def test_changing_demand_travels(cluster):
    settings = SIZE | {"demand": "changing"}
    there = nvgym.compare(["sa"], **settings, cluster=cluster.scheduler_address)
    assert numbers(there) == numbers(nvgym.compare(["sa"], **settings))


def test_a_supply_network_travels(cluster):
    settings = {"env_id": "SerialNewsvendor-v0", "horizon": 10, "distributions": 40}
    there = nvgym.compare(["bayes", "oracle"], **settings, cluster=cluster.scheduler_address)
    assert numbers(there) == numbers(nvgym.compare(["bayes", "oracle"], **settings))


def test_tensors_leave_the_gpu_on_their_way_to_a_worker():
    """A stand-in for a tensor on a GPU, so that the test needs none."""
    torch = pytest.importorskip("torch")
    from nvgym.evaluation.cluster import _for_a_worker

    class OnGpu(torch.Tensor):
        device = torch.device("cuda")

        def cpu(self):
            return self.as_subclass(torch.Tensor)

    rebuild, arguments = _for_a_worker(torch.arange(3.0).as_subclass(OnGpu))
    rebuilt = rebuild(*arguments)
    assert rebuilt.device.type == "cpu" and rebuilt.tolist() == [0, 1, 2]
    assert _for_a_worker(torch.device("cuda:1")) == (torch.device, ("cpu",))


def test_reproduce_runs_on_a_client_and_leaves_it_open(cluster, monkeypatch):
    monkeypatch.setattr(design, "QUICK", design.Sizes(20, 5, 20, 5, 2))
    with distributed.Client(cluster.scheduler_address, set_as_default=False) as client:
        there = nvgym.reproduce([2, 5], quick=True, cluster=client)
        assert client.status == "running"
    assert there.figures == nvgym.reproduce([2, 5], quick=True).figures


def test_a_users_code_reaches_workers_that_cannot_import_it(cluster, users_folder):
    agents = ["cluster_agents:Plain", "cluster_agents:Compiled"]
    settings = SIZE | {"demand": lambda generator: generator.dirichlet([1] * 21)}
    there = nvgym.compare(agents, **settings, cluster=cluster.scheduler_address)
    assert numbers(there) == numbers(nvgym.compare(agents, **settings))


def test_a_trained_agent_needs_no_shared_disk(cluster, tmp_path):
    folder = shutil.copytree(files("nvgym_baselines") / "weights" / "ppo", tmp_path / "mine")
    here = nvgym.compare(folder, **SIZE)
    with distributed.Client(cluster.scheduler_address, set_as_default=False) as client:
        submit = client.submit

        def submit_without_the_folder(*arguments, **options):
            shutil.rmtree(folder, ignore_errors=True)
            return submit(*arguments, **options)

        client.submit = submit_without_the_folder
        assert numbers(nvgym.compare(folder, **SIZE, cluster=client)) == numbers(here)
    assert not folder.exists()


def test_an_agents_fault_on_a_worker_is_reported_as_it_is_here(cluster, users_folder):
    with pytest.raises(ValueError, match="99"):
        nvgym.compare("cluster_agents:Broken", **SIZE, cluster=cluster.scheduler_address)


def test_a_worker_killed_midway_changes_nothing(cluster, users_folder, tmp_path):
    def kill_once_stalled():
        while not cluster.marker.exists():
            time.sleep(0.02)
        cluster.processes[1].kill()

    threading.Thread(target=kill_once_stalled, daemon=True).start()
    agents, size = ["newsvendor", "cluster_agents:Stalling"], SIZE | {"paths": 30}
    there = nvgym.compare(agents, **size, cluster=cluster.scheduler_address, out=tmp_path / "run")
    assert cluster.marker.exists()
    assert cluster.processes[1].wait(10) != 0
    assert numbers(there) == numbers(nvgym.compare(agents, **size))
    assert numbers(there) == numbers(nvgym.compare(agents, **size, out=tmp_path / "run"))


def test_a_lost_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr("nvgym.evaluation.cluster.CONNECT_SECONDS", 2)
    with scheduler() as server:

        def close_once_used():
            while not server.scheduler.tasks:
                time.sleep(0.02)
            server.close()

        threading.Thread(target=close_once_used, daemon=True).start()
        with pytest.raises(ConnectionError, match="cluster was lost"):
            nvgym.compare("sa", **SIZE, cluster=server.scheduler_address)


def test_a_closed_port_is_a_clear_error(nvgym_cli, tmp_path, monkeypatch):
    monkeypatch.setattr("nvgym.evaluation.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = nvgym_cli("compare", "sa", "--cluster", address, "--out", tmp_path / "run")
    assert outcome.status == 2
    assert f"{address!r} did not answer" in outcome.err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("cluster", ["", "127.0.0.1", "127.0.0.1:99999", 8786])
def test_what_is_no_address_is_refused(cluster):
    with pytest.raises((ValueError, TypeError), match="cluster must be"):
        nvgym.compare("sa", cluster=cluster)


def test_without_dask_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r"pip install.*cluster"):
        nvgym.compare("sa", cluster="")


def test_models_reach_a_fresh_worker_with_two_threads(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    env = nvgym.make_sb3_vec_env(1, beta=0.5)
    model = sb3.A2C("MlpPolicy", env, tensorboard_log=str(tmp_path), seed=0).learn(5)
    model.save(tmp_path / "model.zip")
    agents = {"first": tmp_path / "model.zip", "second": tmp_path / "model.zip", "live": model}
    size = {"horizon": 5, "distributions": 20, "paths": 1}
    with scheduler() as server:
        worker = WORKER.replace("nthreads=1", "nthreads=2")
        with subprocess.Popen([sys.executable, "-c", worker, server.scheduler_address, ""]) as own:
            try:
                there = nvgym.compare(agents, **size, cluster=server.scheduler_address)
            finally:
                own.kill()
    assert there.agents == nvgym.compare(agents, **size).agents
