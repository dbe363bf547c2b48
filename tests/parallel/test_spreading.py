import os
import signal
import sys
import threading
import time

import attrs
import numpy as np
import pytest
from threadpoolctl import threadpool_info

import riskcore as rc
from riskcore import size_limits
from riskcore.errors import WorkerError
from riskcore.parallel import processes, spread, using
from riskcore.parallel.payload import run_batch

forked = pytest.mark.parametrize("elsewhere", ["forked"], indirect=True)


def run(function, tasks, jobs=None, scheduler=None, **options):
    with using(jobs, scheduler):
        return list(spread(function, iter(tasks), len(tasks), **options))


def test_results_come_in_order_from_other_processes_with_one_blas_thread(elsewhere):
    def work(task):
        time.sleep(0.02 * (task % 3 == 0))
        threads = {library["num_threads"] for library in threadpool_info()}
        inner = set(run(lambda _: os.getpid(), range(3), jobs=2))
        return task**2, os.getpid(), threads, inner, size_limits.current().rows

    with rc.limits(rows=7):
        squares, pids, threads, inner, rows = zip(*run(work, range(40), **elsewhere), strict=True)
    assert list(squares) == [task**2 for task in range(40)]
    assert os.getpid() not in pids
    assert len(set(pids)) <= 2
    assert set().union(*threads) == {1}
    assert list(inner) == [{pid} for pid in pids]
    assert set(rows) == {7}


def test_a_small_job_starts_no_worker(monkeypatch):
    monkeypatch.setattr(processes.Processes, "_start", None)
    assert run(lambda task: -task, range(20), jobs=2) == [-task for task in range(20)]


@forked
def test_a_job_moves_to_workers_once_it_proves_long(elsewhere, monkeypatch):
    monkeypatch.setattr("riskcore.parallel.spreading.WORTH_A_FORK", 0.3)
    pids = run(lambda _: time.sleep(0.1) or os.getpid(), range(8), jobs=2)
    assert pids[:2] == [os.getpid()] * 2
    assert os.getpid() not in pids[2:]


def test_one_job_stays_in_this_process_and_the_environment_sets_the_default(eager, monkeypatch):
    assert set(run(lambda _: os.getpid(), range(5), jobs=1)) == {os.getpid()}
    monkeypatch.setenv("RISKCORE_JOBS", "1")
    assert set(run(lambda _: os.getpid(), range(5))) == {os.getpid()}
    monkeypatch.setenv("RISKCORE_JOBS", "many")
    with pytest.raises(rc.InputError, match="RISKCORE_JOBS"):
        run(abs, range(5))


@forked
def test_tasks_are_drawn_only_a_little_ahead_of_the_caller(elsewhere):
    drawn = []
    tasks = (drawn.append(task) or task for task in range(10**6))
    with using(2, None):
        results = spread(lambda task: time.sleep(0.3 * (task == 0)) or task, tasks, 10**6)
        assert [next(results) for _ in range(3)] == [0, 1, 2]
        results.close()
    assert len(drawn) < 5000
    assert not processes.multiprocessing.active_children()


def test_the_first_error_in_order_is_raised_after_the_results_before_it(elsewhere):
    def work(task):
        time.sleep(0.2 * (task == 3))
        if task in (3, 4):
            raise rc.InputError(f"task {task}")
        return task

    seen = []
    with using(elsewhere.get("jobs"), elsewhere.get("scheduler")):
        with pytest.raises(rc.InputError, match="task 3") as raised:
            seen.extend(spread(work, range(9), 9))
        assert (seen, str(raised.value)) == ([0, 1, 2], "task 3")


def test_a_worker_that_is_killed_changes_no_result(elsewhere, tmp_path):
    def work(task):
        if task == 11 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return np.random.default_rng(task).random()

    expected = [np.random.default_rng(task).random() for task in range(30)]
    assert run(work, range(30), **elsewhere) == expected
    assert (tmp_path / "killed").exists()


@pytest.mark.slow
@pytest.mark.size
@forked
def test_a_task_that_always_kills_its_worker_costs_only_itself(elsewhere):
    def work(task):
        return os._exit(1) if task == 17 else task

    results = run(work, range(60), lost=lambda task, why: f"{task}: {why}", **elsewhere)
    assert results.pop(17).startswith("17: Its worker process died")
    assert results == [task for task in range(60) if task != 17]
    with pytest.raises(WorkerError, match="died"):
        run(work, range(60), **elsewhere)
    with pytest.raises(WorkerError, match="Every worker"):
        run(os._exit, range(600), lost=lambda task, why: None, **elsewhere)


@pytest.mark.parametrize("elsewhere", ["forked", "dask"], indirect=True)
def test_an_exit_in_a_task_is_raised_here_as_on_one_core(elsewhere):
    with pytest.raises(SystemExit, match="stop 2"):
        run(lambda task: sys.exit(f"stop {task}") if task > 1 else task, range(6), **elsewhere)


class SharedWorker:
    """A pool like Dask's: a death counts against every batch that the worker had been given."""

    size = 2

    def __init__(self, payload, size):
        self.payload, self.out = payload, {}

    def submit(self, key, batch):
        self.out[key] = batch

    def collect(self, block):
        out, self.out = self.out, {}
        return {key: None if 0 in out else run_batch(self.payload, out[key]) for key in out}

    def close(self): ...


def test_a_task_is_not_blamed_for_a_deadly_one_beside_it(eager, monkeypatch):
    monkeypatch.setattr("riskcore.parallel.spreading.Processes", SharedWorker)
    assert run(abs, range(6), jobs=2, lost=lambda *_: "lost") == ["lost", 1, 2, 3, 4, 5]


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("elsewhere", ["forked", "started", "dask"], indirect=True)
def test_own_methods_reach_workers_by_name_and_come_back_as_themselves(
    elsewhere, isolated_registries
):
    @rc.backtests.register
    @attrs.frozen
    class Kupiec(rc.Backtest):
        name, question = "kupiec", "coverage"

        def statistic(self, sample):
            return 0.0

    @rc.rules.register
    def always(prices, size=1.0):
        return np.full(len(prices), size)

    class Unregistered:
        def method(self): ...

    def work(task):
        return rc.backtests.create("kupiec"), rc.rules.create("always(size=2)"), task

    before = Kupiec.statistic, Unregistered.method
    for test, rule, task in run(work, [Unregistered()] * 3, **elsewhere):
        assert (test, rule) == (Kupiec(), rc.rules.create("always(size=2)"))
        assert type(task) is Unregistered
    assert (Kupiec.statistic, Unregistered.method) == before


@pytest.mark.parametrize("elsewhere", ["forked", "dask"], indirect=True)
@pytest.mark.parametrize("part", ["function", "task", "result"])
def test_what_cannot_be_pickled_runs_here_or_is_refused_for_a_cluster(elsewhere, part, caplog):
    held = threading.Lock() if part == "function" else None
    tasks = [threading.Lock() if part == "task" else None] * 4

    def work(task):
        return os.getpid(), held, threading.Lock() if part == "result" else None

    if "scheduler" in elsewhere:
        with pytest.raises(WorkerError, match=r"cannot be sent to the cluster: .*lock"):
            run(work, tasks, **elsewhere)
    else:
        assert [pid for pid, *_ in run(work, tasks, **elsewhere)] == [os.getpid()] * 4
        assert caplog.text.count("runs on one core") == 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"jobs": 0}, "jobs"),
        ({"jobs": 1.5}, "jobs"),
        ({"jobs": 2, "scheduler": object()}, "Give one"),
        ({"scheduler": ""}, "Give a Dask client"),
        ({"scheduler": 8786}, "Give a Dask client"),
    ],
)
def test_a_wrong_choice_is_refused(keywords, message):
    with pytest.raises(rc.InputError, match=message):
        run(abs, range(3), **keywords)
