"""Backtests give the same wherever they run."""

import os
import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import riskcore as rc
from riskcore.backtesting import runner
from riskcore_validation.book.pickling import PackedHistory

forked = pytest.mark.parametrize("elsewhere", ["forked"], indirect=True)


def desk(seed, days=120, **more):
    z = np.random.default_rng(seed).normal(size=days)
    returns, one = pd.Series(z, pd.bdate_range("2020-01-01", periods=days)), np.ones(days)
    pit = ndtr(z) if seed % 2 else None
    return rc.Forecasts(returns, {0.95: 1.645 * one}, {0.95: 2.063 * one}, pit, **more)


def clustered(start):
    returns = np.zeros(120)
    returns[start : start + 6] = -2
    return rc.Forecasts(returns, {0.95: np.ones(120)})


@attrs.frozen
class Deadly(rc.Backtest):
    """Ends its process on a sample that has sigma."""

    name = "deadly"
    question = "coverage"
    optional = ("sigma",)

    def statistic(self, sample):
        if "sigma" in sample:
            os._exit(1)
        return sample.hits.sum()


@pytest.fixture(scope="module")
def book_on_one_core(sp500):
    book = {f"desk {seed}": desk(seed) for seed in range(36)}
    book["frtb"] = desk(50, extras={"hypothetical": desk(51).returns})
    book["rolled"] = rc.Pipeline("ewma", window=100).forecast(sp500.iloc[:220], 0.95)
    book |= {"early": clustered(10), "late": clustered(90)}
    return book, rc.backtest(book, n_sims=999, significance=0.02, jobs=1).to_dict()


@pytest.mark.slow
@pytest.mark.size
def test_a_book_is_the_same_everywhere_and_each_series_as_if_alone(book_on_one_core, elsewhere):
    book, expected = book_on_one_core
    spread = rc.backtest(book, n_sims=999, significance=0.02, **elsewhere)
    assert spread.to_dict() == expected
    assert any("of the series was found with" in notice for notice in spread.notices)
    alone = rc.backtest(book["frtb"], n_sims=999, significance=0.02)
    assert spread.reports["frtb"].to_dict() == alone.to_dict()


@forked
def test_a_series_that_kills_its_worker_costs_only_itself(elsewhere):
    book = {name: desk(0) for name in range(33)} | {"fatal": desk(0, sigma=np.ones(120))}
    result = rc.backtest(book, [Deadly()], n_sims=99, **elsewhere)
    assert list(result.failed) == ["fatal"]
    del book["fatal"]
    assert (
        result.to_dict()["results"] == rc.backtest(book, [Deadly()], n_sims=99).to_dict()["results"]
    )


@forked
def test_the_long_tests_of_one_history_are_spread_and_a_deadly_one_costs_its_row(
    elsewhere, monkeypatch
):
    here = rc.backtest(desk(1), n_sims=999).to_dict()
    monkeypatch.setattr(runner, "_LONG", 0)
    assert rc.backtest(desk(1), n_sims=999, **elsewhere).to_dict() == here
    rows = rc.backtest(desk(1, sigma=np.ones(120)), ["kupiec", Deadly()], **elsewhere).to_frame()
    assert list(rows.status == "error") == [False, True]


def test_a_packed_history_arrives_with_all_its_columns():
    sent = desk(1, sigma=np.ones(120), extras={"vix": np.arange(120.0)}, horizon=2)
    arrived = pickle.loads(pickle.dumps(PackedHistory(sent))).forecasts
    assert arrived.to_dict() == sent.to_dict()
