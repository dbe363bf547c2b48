"""The commands run on the lowest version of each dependency that pyproject.toml allows."""

import pytest

pytestmark = pytest.mark.slow

FORECAST = "forecast sp500.csv --start 2014-01-01"
COMMANDS = [
    "plugins list",
    "plugins show garch",
    "plugins check ewma",
    "describe sp500.csv --report describe.html",
    "backtest desk.csv -t all --n-sims 99 --report desk.html",
    "compare sp500.csv --start 2014-01-01 --jobs 2 --report models.html",
    f"{FORECAST} -m arch --refit 100",
    "study -t kupiec -p garch --replications 20",
    "copula sp500.csv nasdaq.csv --start 2018-01-01 --n-boot 19",
    "portfolio sp500.csv nasdaq.csv --start 2014-06-01 --n-paths 2000",
    "rules sp500.csv --start 2014-01-01 --regimes --n-boot 99",
    "reproduce",
]
ON_A_CLUSTER = """
from distributed import LocalCluster
from riskcore.parallel import spread, using

quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
with LocalCluster(
    n_workers=1, host="127.0.0.1", dashboard_address=None, worker_dashboard_address=None,
    scheduler_kwargs=quiet,
) as cluster, using(None, cluster.scheduler_address):
    print(list(spread(abs, [-1, -2], 2)))
"""


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_runs(oldest_user, command):
    assert oldest_user.run("riskcore", *command.split())
    assert oldest_user.json(*command.split())["schema"]


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_a_history_is_written_and_read(oldest_user, suffix):
    oldest_user.run("riskcore", *FORECAST.split(), "-m", "ewma", "--out", f"history.{suffix}")
    assert oldest_user.json("backtest", f"history.{suffix}")["verdict"]


@pytest.mark.parametrize("command", ["--help", "compare --help", "plugins new --help"])
def test_help_is_printed(oldest_user, command):
    assert oldest_user.run("riskcore", *command.split()).startswith("Usage: riskcore")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("backtest", "Missing argument"),
        ("plugins show", "Missing argument"),
        ("copula", "Missing argument"),
        ("bactest", "No such command"),
        ("backtest desk.csv --levle 99", "No such option"),
        ("backtest desk.csv --seed", "requires an argument"),
        ("backtest desk.csv --seed x", "Invalid value"),
        ("backtest desk.csv --seed 1 --seed 2", "takes one value"),
    ],
)
def test_bad_usage_is_explained(oldest_user, command, message):
    done = oldest_user.attempt(*command.split())
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_work_runs_on_a_cluster(oldest_user):
    assert oldest_user.run("python", "-c", ON_A_CLUSTER) == "[1, 2]\n"
