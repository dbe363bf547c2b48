import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore import machine, size_limits

HUNGRY = """
import attrs
import riskcore as rc

@rc.backtests.register
@attrs.frozen
class Hungry(rc.Backtest):
    name, question, needs = "hungry", "coverage", ("hits",)

    def statistic(self, sample):
        raise MemoryError
"""


def assets(days, count):
    rng = np.random.default_rng(0)
    returns = rng.standard_normal((days, count)) + rng.standard_normal((days, 1))
    return pd.DataFrame(returns / 100).add_prefix("asset")


def paths(n, horizon=10):
    pipeline = rc.Pipeline("ewma", window=100)
    pipeline.forecast(assets(120, 1).asset0, horizon=horizon, n_paths=n, kind="simple")


def portfolio(n):
    rc.Portfolio("ewma", "normal", window=100, refit=1).forecast(assets(103, 4), n_paths=n)


def snoop(n):
    rc.snoop(assets(50, 400), 0, n_boot=n)


def grid(n):
    rc.evaluate_rules(np.exp(assets(5000, 2).cumsum()), f"kst(level={list(range(n))})").to_frame()


def study(n):
    rc.study(None, "garch", n, replications=16, n_sims=19)


def copula_study(n=30, replications=1, n_boot=19):
    rc.copula_study("rosenblatt", "clayton", "clayton", n, 0.5, replications, n_boot=n_boot)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("bytes", "2GiB", 2 * 1024**3),
        ("bytes", "1.5 gib", 3 * 512 * 1024**2),
        ("memory", "500MB", 500_000_000),
        ("rows", "50M", 50_000_000),
        ("rows", "50_000_000", 50_000_000),
        ("draws", "1e9", 10**9),
        ("spec", "2.5k", 2500),
    ],
)
def test_a_limit_is_read_with_its_unit_and_lasts_for_the_block(name, text, value):
    with rc.limits(**{name: text}):
        assert getattr(size_limits.current(), name) == value
    assert size_limits.current() == size_limits.Limits()


@pytest.mark.parametrize("value", [0, -1, True, 1.5, None, 10**30, "", "1,5M", "2.5", "5MB", "x"])
def test_a_limit_that_is_no_positive_whole_number_is_refused(value):
    with pytest.raises(rc.InputError, match="not valid"), rc.limits(rows=value):
        pass


def test_a_refusal_gives_the_limit_as_people_write_it():
    size_limits.check_limit("bytes", 2**30, "a.zip")
    with pytest.raises(rc.InputError, match=r"a.zip has more than 1 GiB, .* --limit bytes="):
        size_limits.check_limit("bytes", 2**30 + 1, "a.zip")


def test_the_flag_works_before_and_after_the_command(cli):
    run = ("study", "-t", "kupiec", "--replications", 10)
    for arguments in (("--limit", "spec=5", *run), (*run, "--limit=spec=5")):
        done = cli(*arguments)
        assert done.code == 2
        assert "more than 5 characters" in done.err
    assert cli(*run, "--limit", "spec=1k").code == 0
    assert "--limit NAME=VALUE" in cli("--help").out


@pytest.mark.parametrize(
    ("given", "message"),
    [([], "needs a name"), (["rows"], "NAME=VALUE"), (["row=5"], "are bytes, rows, columns")],
)
def test_a_malformed_flag_is_explained(cli, given, message):
    done = cli("study", "--limit", *given)
    assert done.code == 2
    assert message in done.err


@pytest.mark.parametrize("count", [10**9, 10**30])
@pytest.mark.parametrize(
    "job",
    [
        paths,
        portfolio,
        snoop,
        study,
        copula_study,
        lambda n: copula_study(replications=n),
        lambda n: copula_study(n_boot=n),
        lambda n: rc.copula_gof(assets(50, 2), "clayton", n_boot=n),
        lambda n: rc.select_copula(assets(50, 2), n_boot=n),
        lambda n: rc.study("kupiec", f"estimated(window={n})"),
        lambda n: rc.Portfolio("ewma", f"vine(by=p_value, n_boot={n})", window=99).forecast(
            assets(101, 2)
        ),
    ],
)
def test_draws_that_cannot_fit_are_refused_with_the_need_and_the_flag(job, count):
    message = r"needs about .* the limit is 1 GiB.* --limit memory="
    with rc.limits(memory="1GiB"), pytest.raises(rc.InputError, match=message):
        job(count)


@pytest.mark.parametrize("name", ["n_sims", "replications"])
def test_draws_made_in_batches_have_a_limit_of_their_own(name):
    settings = {"n_sims": 100, "replications": 100}
    with rc.limits(draws=100):
        assert len(rc.study("kupiec", **settings).to_frame()) == 1
        with pytest.raises(rc.InputError, match=rf"{name}=101 is over .* --limit draws="):
            rc.study("kupiec", **settings | {name: 101})


@pytest.mark.parametrize(
    ("job", "count"),
    [
        (paths, 50_000),
        (portfolio, 50_000),
        (snoop, 2000),
        (grid, 100),
        (copula_study, 40_000),
        pytest.param(study, 70_000, marks=[pytest.mark.slow, pytest.mark.size]),
    ],
)
def test_the_estimate_is_near_the_memory_really_allocated(job, count):
    job(count)
    tracemalloc.start()
    try:
        job(count)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    with rc.limits(memory=int(0.8 * peak)), pytest.raises(rc.InputError, match="needs about"):
        job(count)
    with rc.limits(memory=int(1.3 * peak)):
        job(count)


def test_a_rule_with_an_absurd_window_never_trades():
    run = rc.evaluate_rules(np.exp(assets(99, 1).cumsum()), f"ema_band(window=[5, {10**30}])")
    assert run.positions.abs().sum().gt(0).tolist() == [True, False]


def test_running_out_of_memory_ends_the_command_and_is_not_a_failed_row(cli, tmp_path):
    (tmp_path / "hungry.py").write_text(HUNGRY)
    done = cli("study", "--plugin", "hungry.py", "-t", "hungry", "-t", "kupiec")
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith("Error: The memory ran out.")


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_the_default_memory_heeds_a_limit_on_the_address_space():
    code = (
        "import resource; from riskcore.size_limits import check_memory;"
        "resource.setrlimit(resource.RLIMIT_AS, (2**28, 2**28)); check_memory(2**29, n=1)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "needs about 512 MiB of memory, and this machine allows 256 MiB" in done.stderr


def test_the_limits_of_control_groups_and_of_their_parents_are_found(tmp_path):
    files = {
        "cgroup": "4:memory:/job\n2:cpu:/job\n0::/user/job\n",
        "memory/job/memory.limit_in_bytes": "300\n",
        "user/job/memory.max": "max\n",
        "user/memory.max": "200\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert sorted(machine.group_limits(tmp_path / "cgroup", tmp_path)) == [200, 300]
    assert not list(machine.group_limits(tmp_path / "none", tmp_path))
