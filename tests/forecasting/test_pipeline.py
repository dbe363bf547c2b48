import json
import pickle

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore.forecasting.exogenous import ExogError

DAYS = pd.bdate_range("2020-01-01", periods=300)
RETURNS = pd.Series(np.random.default_rng(0).normal(0, 0.01, 300), DAYS)
HOURS = pd.date_range("2020-01-01", periods=300, freq="h", tz="UTC")
PRICES = 100 * np.exp(RETURNS.cumsum())


def forecast(returns=RETURNS, spec="historical", **options):
    return rc.Pipeline(spec, window=100).forecast(returns, **options)


def test_a_pipeline_is_the_same_however_it_is_written():
    assert rc.Pipeline("ewma+pot") == rc.Pipeline("ewma", rc.estimators["pot"]())
    assert rc.Pipeline("pot") == rc.Pipeline(estimator="pot") == rc.Pipeline("constant+pot")
    assert rc.Pipeline().name == "constant"


def test_the_record_repeats_the_run():
    first = forecast(spec="ewma+pot(tail=0.2)")
    record = json.loads(json.dumps(first.to_dict(), allow_nan=False))["record"]
    pipeline = rc.Pipeline(record["pipeline"], window=record["window"], refit=record["refit"])
    assert pipeline.forecast(RETURNS, record["levels"]).to_dict() == first.to_dict()


def test_pipelines_and_forecasts_survive_pickling():
    pipeline = rc.Pipeline("ewma+pot", window=100, refit=5)
    forecasts = pipeline.forecast(RETURNS)._take(np.arange(10, 50))
    pipeline_copy, copy = pickle.loads(pickle.dumps((pipeline, forecasts)))
    assert pipeline_copy == pipeline
    assert copy.to_dict() == forecasts.to_dict()
    assert copy.prediction.to_dict() == forecasts.prediction.to_dict()
    np.testing.assert_array_equal(-copy._quantiles([0.01])[:, 0], forecasts.var[0.99])


def test_a_list_gives_the_figures_of_a_series():
    np.testing.assert_array_equal(forecast(RETURNS.tolist()).to_frame(), forecast().to_frame())


@pytest.mark.parametrize("tick", [0.0013, 0.13, 1 / 3])
def test_on_a_tick_grid_a_repeat_of_the_var_loss_is_no_hit(tick):
    ticks = np.random.default_rng(1).integers(-6, 7, 1500)
    windows = np.sort(np.lib.stride_tricks.sliding_window_view(ticks, 100)[:-1])
    forecasts = forecast(ticks * tick, levels=0.9)
    assert (ticks[100:] == windows[:, 9]).sum() > 50
    np.testing.assert_array_equal(forecasts.hits[0.9], ticks[100:] < windows[:, 9])
    below = (windows < ticks[100:, None]).sum(axis=1)
    np.testing.assert_array_equal(forecasts.pit, (below + 0.5) / 101)


def test_a_later_loss_one_bit_from_the_var_changes_no_earlier_forecast():
    returns = np.random.default_rng(1).integers(-6, 7, 400) * 0.0013
    changed = np.append(returns[:-1], np.nextafter(returns.min(), -1))
    np.testing.assert_array_equal(forecast(changed).var[0.99], forecast(returns).var[0.99])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"returns": RETURNS[:100]}, "100 returns, and window=100 needs at least 101"),
        ({"returns": []}, "empty"),
        ({"returns": RETURNS * 0}, "constant"),
        ({"returns": rc.to_returns(1.001 ** np.arange(300))}, "constant"),
        ({"returns": RETURNS.mask(DAYS[2] == DAYS)}, "not finite on 1 row, first at 2020-01-03"),
        ({"returns": [*RETURNS, np.inf]}, "not finite on 1 row, first at index 300"),
        ({"returns": PRICES}, "look like prices.*to_returns"),
        ({"returns": [0, *PRICES]}, "look like prices"),
        ({"returns": RETURNS[::-1]}, "sort_index"),
        ({"returns": RETURNS.iloc[[0, *range(300)]]}, "2020-01-01 twice"),
        ({"returns": pd.DataFrame({"a": RETURNS, "b": RETURNS})}, "Pick one"),
        ({"returns": "prices.csv"}, "not one column of numbers"),
        ({"returns": DAYS}, "dates"),
        ({"levels": 0.01}, "tail probability.*use 0.99"),
        ({"levels": [99]}, "percentage: use 0.99"),
        ({"levels": [1.0]}, "out of range"),
        ({"levels": [np.nan]}, "out of range"),
        ({"levels": "0.99"}, "not a number"),
        ({"levels": []}, "No level"),
        ({"kind": "percent"}, "use log or simple"),
        ({"spec": "garhc"}, 'Did you mean "garch"'),
        ({"spec": "pot+ewma"}, "one of the estimators"),
        ({"spec": "ewma+pot+pot"}, "one model and one estimator"),
        ({"exog": np.ones(299)}, "misaligned"),
        ({"exog": pd.Series(np.ones(300))}, "only one has dates"),
        ({"exog": PRICES.set_axis(HOURS)}, "time zone"),
        ({"exog": PRICES[150:]}, "no value up to"),
        ({"exog": PRICES[:200]}, "more than 10 days after 2020-10-06"),
        (
            {
                "returns": RETURNS.set_axis([f"day {n}" for n in range(300)])[:-1],
                "exog": PRICES.set_axis([f"day {n}" for n in range(300)])[1:],
            },
            "labels differ",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(rc.InputError, match=message):
        forecast(**arguments)


@pytest.mark.parametrize("setting", [{"window": 5}, {"window": 250.5}, {"refit": 0}])
def test_window_and_refit_must_be_whole_and_large_enough(setting):
    with pytest.raises(rc.InputError, match="use a whole number, at least"):
        rc.Pipeline(**setting)


def test_many_zero_returns_and_a_short_window_get_notices(sp500):
    thin = sp500.iloc[:1100].where(np.arange(1100) % 3 > 0, 0.0)
    assert "returns are zero" in " ".join(rc.Pipeline("garch(dist=t)").predict(thin).notices)
    assert "too short" in " ".join(rc.Pipeline("ewma", window=50).predict(sp500).notices)
    assert rc.Pipeline("ewma", window=100).predict(sp500).notices == ()


def test_a_gap_in_exog_before_the_first_forecast_gets_a_notice(sp500):
    returns = sp500.iloc[:1100]
    exog = returns.abs().drop(returns.index[700:990])
    assert "no value on 290 days" in rc.Pipeline("pot").forecast(returns, exog=exog).notices[0]


@pytest.mark.parametrize("exog", [[], PRICES[::-1], PRICES[:200], np.r_[-9999, PRICES[1:]]])
def test_every_fault_of_exog_has_its_own_class(exog):
    returns = pd.Series(np.random.default_rng(0).normal(0, 0.01, len(PRICES)), PRICES.index)
    with pytest.raises(ExogError, match=r"^exog"):
        rc.Pipeline("historical", window=100).predict(returns, exog=exog)
