"""Trading rules and snooping tests give the same bits wherever they run."""

import os
import threading

import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore import parallel
from riskcore_trading import threads
from riskcore_trading.snooping import bootstrap
from riskcore_trading.study.study import study_rules

STEPS = np.random.default_rng(0).normal(3e-4, 0.01, (300, 5))
PRICES = pd.DataFrame(np.exp(STEPS.cumsum(axis=0)), pd.bdate_range("2020", periods=300))
RETURNS = np.random.default_rng(1).normal(1e-3, 0.01, (3500, 70))
RULES = ["MA10b0-S", "KST-1", "CF-S"]


@attrs.frozen
class Away(rc.TradingRule):
    """Long where it runs in another process."""

    home: int

    def positions(self, prices):
        return np.full(len(prices), float(os.getpid() != self.home))


def outcome(result):
    return result.to_dict(), result.draws.tolist()


def test_rules_and_tests_are_identical_on_workers(elsewhere, monkeypatch):
    monkeypatch.setattr(threads, "SECONDS_TO_SEND_A_BYTE", 0.0)
    run = rc.evaluate_rules(PRICES, [*RULES, Away(os.getpid())], **elsewhere)
    assert [part.positions.iloc[0, -1] for part in run.assets.values()] == [0, 0, 1, 1, 1]
    here = rc.evaluate_rules(PRICES, RULES, jobs=1)
    pd.testing.assert_frame_equal(run.to_frame()[:3], here.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(run.returns[RULES], here.returns, check_exact=True)
    wide = np.random.default_rng(1).normal(1e-3, 0.01, (300, bootstrap._RULES_PER_TASK + 70))
    expected = outcome(rc.snoop(wide, 0, n_boot=99, jobs=1))
    assert outcome(rc.snoop(wide, 0, n_boot=99, **elsewhere)) == expected


@pytest.mark.parametrize("elsewhere", ["forked"], indirect=True)
def test_a_study_is_identical_on_workers(elsewhere):
    def study():
        prices = {"daily": PRICES, "other days": PRICES.iloc[::2]}
        return study_rules(prices, RULES, regime_model="volatility_terciles", n_boot=199).to_dict()

    expected = study()
    with parallel.using(elsewhere["jobs"], None):
        assert study() == expected


def test_threads_change_no_bit_and_are_gone_afterwards(monkeypatch):
    monkeypatch.setattr(threads, "WORTH_A_THREAD", 1)
    monkeypatch.setattr(bootstrap, "_RULES_PER_PRODUCT", 25)
    pools, start, before = [], threads.ThreadPoolExecutor, threading.active_count()
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda n: pools.append(n) or start(n))
    prices = pd.DataFrame(np.exp(RETURNS.cumsum(axis=0)))

    def both(jobs):
        run = rc.evaluate_rules(
            prices, "ema_band(window=[5, 9, 20, 50, 80], fast=[1, 2, 3, 4])", jobs=jobs
        )
        return run.to_dict(), outcome(
            rc.snoop(RETURNS, 0, "step_spa(studentize=True)", 99, jobs=jobs)
        )

    expected = both(1)
    assert not pools
    assert both(2) == expected
    assert set(pools) == {2}
    assert threading.active_count() <= before
