"""What a backtest remembers or skips changes none of its answers."""

import attrs
import numpy as np
import pytest

import riskcore as rc
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.nulls.cache import BoundedCache
from riskcore.backtesting.nulls.kernel import add_gaps
from riskcore.backtesting.nulls.p_values import forget_nulls
from riskcore.forecasting.rolling.fit import RollingFit
from riskcore.forecasting.series import fingerprint


def desk(seed, scale=1.0):
    rng = np.random.default_rng(seed)
    var = scale * rng.uniform(1, 2, 200)
    returns = rng.normal(size=200) * var / 1.645
    return rc.Forecasts(returns, {0.95: var}, {0.95: 1.3 * var}, extras={"vix": var})


@pytest.fixture
def rolls(monkeypatch):
    made, blocks = [], RollingFit.blocks
    monkeypatch.setattr(RollingFit, "blocks", lambda *given: made.append(1) or blocks(*given))
    return made


def test_a_store_forgets_what_was_used_longest_ago_and_takes_nothing_too_large():
    store = BoundedCache(10)
    store.put("a", 1, 4)
    store.put("b", 2, 4)
    store.get("a")
    store.put("c", 3, 4)
    store.put("huge", 4, 11)
    assert [store.get(key) for key in ("a", "b", "c", "huge")] == [1, None, 3, None]


def test_draws_left_by_another_desk_give_the_p_value_of_fresh_ones():
    forget_nulls()
    fresh = rc.backtest(desk(1), "acerbi_szekely").to_dict()
    forget_nulls()
    rc.backtest(desk(2, 50.0), "acerbi_szekely")
    assert rc.backtest(desk(1), "acerbi_szekely").to_dict() == fresh


@pytest.mark.parametrize(
    "options",
    [{}, {"ties": "random"}, {"null": "bernoulli"}, {"n_sims": 99}],
)
def test_a_verdict_is_the_same_whether_or_not_it_reuses_rows(options):
    reused = rc.backtest(desk(3), **options).verdict[0.95]
    assert reused == rc.backtest(desk(3), "tuff", **options).verdict[0.95]


def test_a_verdict_does_not_reuse_a_test_with_other_parameters():
    other = rc.backtest(desk(3), "mcneil_frey(select=quantile)").verdict[0.95]
    assert other == rc.backtest(desk(3), "tuff").verdict[0.95]


def test_the_recorded_hash_is_that_of_the_table():
    record = rc.backtest(desk(1), "kupiec").record
    assert record["forecasts_sha256"] == fingerprint(desk(1).to_frame().to_numpy())


@pytest.mark.parametrize(
    ("spec", "again"), [("ewma+pot", 0), ("ewma+pot(tail=0.04)", 1), ("ewma+historical", 1)]
)
def test_kept_tails_equal_those_of_a_second_roll_and_all_levels_share_one(
    sp500, rolls, spec, again
):
    forecasts = rc.Pipeline(spec, window=500).forecast(sp500.iloc[:700], [0.95, 0.99], value=1e6)
    rolls.clear()
    evidence = BacktestInputs(forecasts)
    tails = [evidence.laws(level).tail for level in forecasts.levels]
    assert len(rolls) == again
    plain = BacktestInputs(
        forecasts._replace(quantiles=lambda u: forecasts._quantiles([*u, 0.5])[:, :-1])
    )
    for level, tail in zip(forecasts.levels, tails, strict=True):
        np.testing.assert_array_equal(tail, plain.laws(level).tail)
    assert len(rolls) == again + 1


def test_a_test_that_writes_to_its_hit_days_spoils_no_later_draws():
    @attrs.frozen
    class Untidy(rc.Backtest):
        name, question, needs = "untidy", "shortfall", ("returns", "var")

        def statistic(self, sample):
            return 0.0

        def statistic_batch(self, batch):
            batch.at_hits("returns")
            batch.hit_days[:] = 0
            return np.zeros(batch.size)

    forget_nulls()
    fresh = rc.backtest(desk(1), "acerbi_szekely").to_dict()
    rc.backtest(desk(1), Untidy())
    assert rc.backtest(desk(1), "acerbi_szekely").to_dict() == fresh


def test_the_kernel_of_hit_days_adds_up_geometric_gaps():
    waits, last = np.random.default_rng(0).standard_exponential((50, 12)), np.arange(-1, 49)
    plain = last[:, None] + np.cumsum((waits / 0.1).astype(int) + 1, axis=1)
    np.testing.assert_array_equal(add_gaps(last, waits, 0.1, 120), plain.clip(max=120))
