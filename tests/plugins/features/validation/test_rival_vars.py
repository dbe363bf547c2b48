"""A repeated --var-column: the levels of one model, or rival models."""

import json

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

RIVALS = ["Bank 99%", "Bold 99%"]


@pytest.fixture
def desk(tmp_path):
    """Losses of 3 on three days, and of 2 on 15."""
    pnl = np.random.default_rng(0).uniform(-1, 1, 300)
    pnl[[40, 150, 280]], pnl[7::20] = -3, -2
    columns = {"Bank 99%": 2.5, "Bold 99%": 1.5, "Bank 95%": 1.2, "ES 99%": 3.0, "Tail": 2.2}
    pd.DataFrame({"PnL": pnl, **columns}).to_csv(tmp_path / "desk.csv", index=False)
    return tmp_path / "desk.csv"


def test_columns_at_different_levels_are_those_levels(desk):
    forecasts = rc.read_forecasts(desk, var_column=["Bank 99%", "Bank 95%"])
    assert {level: hits.sum() for level, hits in forecasts.hits.items()} == {0.95: 18, 0.99: 3}


def test_columns_at_one_level_are_judged_and_ranked(cli, desk, tmp_path):
    flags = ("--var-column", RIVALS[1], "--var-column", RIVALS[0], "--n-sims", 199)
    run = cli("backtest", desk, *flags, "--json", "--report", "r.html", "--fail-on-reject")
    rows = [(row["model"], row["hits"], row["status"]) for row in json.loads(run.out)["results"]]
    assert rows == [("Bank 99%", 3, "pass"), ("Bold 99%", 18, "reject")]
    assert run.code == 1
    assert all(name in (tmp_path / "r.html").read_text("utf-8") for name in RIVALS)


@pytest.mark.slow
@pytest.mark.size
def test_a_rival_in_the_red_zone_fails_whatever_its_verdict(cli, desk):
    # Ten hits in 250 days are red, and have a chance of 2.5 in 10,000.
    year = pd.read_csv(desk).iloc[:250]
    year.loc[[27, 47, 87, 167, 227], "PnL"] = 0.5
    year.to_csv(desk, index=False)
    flags = ("--var-column", RIVALS[0], "--var-column", RIVALS[1])
    run = cli("backtest", desk, *flags, "--significance", 1e-4, "--fail-on-reject")
    assert run.code == 1
    assert "[Bold 99%] It is rejected by a rule" in run.err


def test_rivals_have_only_the_es_that_is_named_for_each(desk):
    assert not any(model.es for model in rc.read_forecasts(desk, var_column=RIVALS).values())
    models = rc.read_forecasts(desk, var_column=RIVALS, es_column=["ES 99%", "Tail"])
    assert [model.es[0.99][0] for model in models.values()] == [3.0, 2.2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"var_column": [*RIVALS, "Bank 95%"]}, "one level at a time"),
        ({"var_column": ["Bank 99%", "Bank 95%"], "level": 0.99}, 'also names "Bank 95%"'),
        ({"var_column": ["Bank 99%", "Tail"]}, "--level 99"),
        ({"var_column": RIVALS, "es_column": "ES 99%"}, "one --es-column for each"),
        ({"var_column": RIVALS, "sigma_column": "Tail"}, "Leave out --sigma-column"),
        ({"var_column": "Bank 99%", "es_column": ["ES 99%", "Tail"]}, "Pick one"),
    ],
)
def test_a_named_column_is_never_dropped(desk, arguments, message):
    with pytest.raises(rc.InputError, match=message):
        rc.read_forecasts(desk, **arguments)
