from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

FILES = ["book.csv", "desk.csv", "nasdaq.csv", "sp500.csv", "vectors.csv", "vix.csv", "waivers.csv"]


def test_the_samples_are_read_without_flags_and_nothing_is_compared(cli, sp500):
    run = cli("demo", "--write-data", "a/data")
    assert run.code == 0, run.err
    assert sorted(path.name for path in Path().rglob("*.*")) == FILES
    np.testing.assert_allclose(rc.to_returns(rc.read_prices("a/data/sp500.csv")), sp500, atol=1e-12)
    assert len(rc.read_prices("a/data/nasdaq.csv")) == len(sp500) + 1
    assert rc.read_series("a/data/vix.csv").loc["2018-02-05"] == 37.32
    assert len(rc.read_forecasts("a/data/desk.csv").var[0.99]) == 500


def test_the_desks_var_is_the_third_worst_of_the_250_days_before(cli):
    cli("demo", "--write-data", ".")
    desk = pd.read_csv("desk.csv")
    for day in (250, 400, 499):
        assert desk["VaR 99%"][day] == pytest.approx(-np.sort(desk.PnL[day - 250 : day])[2])


def test_writing_again_is_harmless_but_another_file_is_never_replaced(cli):
    assert [cli("demo", "--write-data", ".").code for _ in range(2)] == [0, 0]
    Path("desk.csv").write_text("mine")
    Path("sp500.csv").unlink()
    run = cli("demo", "--write-data", ".")
    assert run.code == 2
    assert "desk.csv exists" in run.err
    assert Path("desk.csv").read_text() == "mine"
    assert not Path("sp500.csv").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["file"], "not a folder"),
        (["file/data"], "cannot be written"),
        (["data", "--json"], "Leave out"),
        (["data", "--report", "r.html"], "Leave out"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, flags, message):
    Path("file").touch()
    run = cli("demo", "--write-data", *flags)
    assert run.code == 2
    assert message in run.err
