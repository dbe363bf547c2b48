import os
import socket
import sys
import threading
import time

import pytest

import riskcore as rc
from riskcore.errors import WorkerError
from riskcore.parallel import cluster, spread, using
from riskcore.registry.kinds import catalogue

pytestmark = pytest.mark.end_to_end

MODEL = """
import attrs
import numpy as np
import riskcore as rc

def size(returns):
    return 1.25 * np.abs(returns).mean()

{decorator}
@attrs.frozen
class Flat(rc.ReturnModel):
    name = "flat"

    def filter(self, returns):
        return np.zeros(len(returns) + 1), np.full(len(returns) + 1, size(returns))
"""


def run(function, tasks, scheduler):
    with using(None, scheduler):
        return list(spread(function, tasks, len(tasks)))


def test_a_plugin_file_reaches_the_workers_and_does_not_stay(
    dask_address, tmp_path, isolated_registries
):
    from riskcore.testing import isolated_registries as isolated

    (tmp_path / "desk.py").write_text(MODEL.format(decorator="@rc.models.register"))
    with isolated():
        catalogue.load_file(tmp_path / "desk.py")
        work = lambda task: rc.models.create("flat").filter([task])[1][0]  # noqa: E731
        assert run(work, [1.0, -2.0], dask_address) == [1.25, 2.5]
    assert run(lambda _: "flat" in rc.models, [0, 1], dask_address) == [False, False]


@pytest.fixture
def installed_here_only(tmp_path, monkeypatch, isolated_registries):
    (tmp_path / "acme_flat.py").write_text(MODEL.format(decorator=""))
    (info := tmp_path / "acme_flat-1.5.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme-flat\nVersion: 1.5\n")
    (info / "entry_points.txt").write_text("[riskcore.models]\nflat = acme_flat:Flat\n")
    monkeypatch.syspath_prepend(tmp_path)
    catalogue._manager = None  # Discover again; the isolation puts the old one back.
    catalogue._deferred.clear()
    yield
    sys.modules.pop("acme_flat", None)


def test_a_plugin_that_workers_lack_is_named_only_where_it_is_used(
    dask_address, installed_here_only
):
    model = rc.models.create("flat")
    assert run(abs, [-1, -2], dask_address) == [1, 2]
    with pytest.raises(WorkerError, match=r"A worker lacks acme-flat 1\.5\. Install"):
        run(lambda task: model.filter([task]), [1.0, 2.0], dask_address)
    with pytest.raises(WorkerError, match=r"A worker lacks acme-flat 1\.5\. Install"):
        run(repr, [model, model], dask_address)
    with pytest.raises(WorkerError, match=r"A worker lacks acme_flat.flat \(acme-flat 1\.5\)"):
        run(lambda name: rc.models.create(name), ["ewma", "flat"], dask_address)


def test_workers_with_another_numpy_are_refused(dask_address, monkeypatch):
    from riskcore.parallel import methods

    versions = methods.versions() | {"numpy": "0.1"}
    monkeypatch.setattr(methods, "versions", lambda: versions)
    with pytest.raises(WorkerError, match=r"A worker has numpy .*this machine has 0\.1"):
        run(abs, [1, 2], dask_address)


def test_another_python_is_refused_before_any_work_is_sent(dask_address, monkeypatch):
    monkeypatch.setattr(cluster, "versions", lambda: {"python": "3.7.1"})
    expected = rf"A worker has python 3\.{sys.version_info.minor}\.\d+, and this machine has 3\.7"
    with pytest.raises(WorkerError, match=expected), using(None, dask_address):
        pass


def test_a_worker_that_joins_later_gets_no_bytecode_before_it_checks(dask_address, monkeypatch):
    import cloudpickle
    from distributed import Client

    from riskcore.parallel import methods

    sent, submit, versions = [], Client.submit, methods.versions() | {"python": "3.7.1"}

    def recording(client, *task, **options):
        sent.append(task[0])
        return submit(client, *task, **options)

    monkeypatch.setattr(Client, "submit", recording)
    monkeypatch.setattr(methods, "versions", lambda: versions)
    with pytest.raises(WorkerError, match=r"A worker has python .*this machine has 3\.7"):
        run(lambda task: task, [1, 2], dask_address)
    assert sent
    assert b"CodeType" not in cloudpickle.dumps(sent)


@pytest.mark.parametrize("listens", [False, True])
def test_an_address_without_a_scheduler_is_refused(monkeypatch, listens):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        with pytest.raises(rc.InputError, match="No Dask scheduler answers at tcp://127") as raised:
            run(abs, [1, 2], f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert ("no reply in 0.5 seconds" in str(raised.value)) == listens


def test_a_cluster_without_workers_is_refused(local_cluster, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0.5)
    with local_cluster(0) as server, pytest.raises(WorkerError, match="no worker"):
        run(abs, [1, 2], server.address)


def test_a_scheduler_that_stops_ends_the_job(local_cluster):
    with local_cluster(0) as server:
        threading.Timer(1.5, server.kill).start()
        with pytest.raises(WorkerError, match="scheduler still runs"):
            run(abs, [1, 2], server.address)


@pytest.mark.slow
def test_a_deadly_task_takes_no_other_with_it_on_a_lone_worker(local_cluster):
    def work(task):
        return time.sleep(0.2) or os._exit(1) if task == 0 else task

    impatient = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    with local_cluster(1, **impatient) as server, using(None, server.address):
        assert list(spread(work, range(4), 4, lost=lambda *_: None)) == [None, 1, 2, 3]


def test_a_given_client_stays_open_and_keeps_no_results(dask_address):
    from distributed import Client

    with Client(dask_address, set_as_default=False) as client:
        assert os.getpid() not in run(lambda _: os.getpid(), range(9), client)
        assert client.status == "running"
        client.nthreads()  # Futures are released in the client's own thread, before this call.
        assert not client.futures
    with pytest.raises(rc.InputError, match="closed"):
        run(abs, [1, 2], client)


def test_without_dask_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(rc.InputError, match=r"pip install \"\.\[cluster\]\""):
        run(abs, [1, 2], object())
