"""Places to run a job: this process, forked or started workers, and a Dask cluster on loopback."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

from riskcore.parallel import processes, spreading

SERVE = """
import sys
from distributed import LocalCluster

options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
# Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
with LocalCluster(
    n_workers=int(sys.argv[1]), threads_per_worker=1, scheduler_kwargs=quiet,
    worker_dashboard_address=None, local_directory=sys.argv[2], **options
) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""
# A cluster lives as long as the session, and would spend it watching itself.
IDLE = {
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "60s",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL": "60s",
}


@pytest.fixture(scope="session")
def local_cluster(tmp_path_factory):
    """Start a cluster. In this process its threads would rule out a fork, so it gets its own."""

    @contextmanager
    def start(workers=2, **environment):
        folder = tmp_path_factory.mktemp("dask")
        command = [sys.executable, "-c", SERVE, str(workers), str(folder)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        environment = os.environ | IDLE | environment
        with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as server:
            server.address = server.stdout.readline().strip()
            yield server

    return start


@pytest.fixture
def eager(monkeypatch):
    """Use workers however small the job."""
    monkeypatch.setattr(spreading, "WORTH_A_FORK", 0.0)
    monkeypatch.setattr(spreading, "WORTH_A_START", 0.0)


@pytest.fixture(scope="session")
def dask_address(local_cluster):
    with local_cluster() as server:
        yield server.address


@pytest.fixture(
    params=[
        "forked",
        pytest.param("started", marks=pytest.mark.slow),
        pytest.param("dask", marks=pytest.mark.end_to_end),
    ]
)
def elsewhere(request, eager, monkeypatch):
    """The keywords that send a job to two workers.

    Started workers import everything anew for each job. They get the pickles that Dask's get.
    """
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("dask_address")}
    if request.param == "forked" and sys.platform != "linux":
        pytest.skip("workers are forked on Linux only")
    # The test runner's own threads hold no lock that a worker needs.
    monkeypatch.setattr(processes, "can_fork", lambda: request.param == "forked")
    return {"jobs": 2}
