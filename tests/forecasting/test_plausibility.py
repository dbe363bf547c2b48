import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore.forecasting.rolling.incidents import Incidents
from riskcore.forecasting.rolling.plausibility import note_absurd_figures

DAYS = pd.bdate_range("2018-01-01", periods=400)
CALM = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (400, 2)), DAYS, ["a", "b"])
JUMP = CALM.copy()
JUMP.iloc[-3, 0] = -0.4
ONE_LOSS = "ES rests on one loss, that of 2019-07-10"


def said(words, result):
    return [notice for notice in result.notices if words in notice]


@pytest.mark.parametrize("spec", ["ewma", "historical", "ewma+pot"])
def test_es_that_rests_on_one_loss_says_so(spec):
    pipeline = rc.Pipeline(spec, window=250)
    assert len(said(ONE_LOSS, pipeline.predict(JUMP.a))) == 1
    assert said(ONE_LOSS, pipeline.predict(JUMP.a, horizon=10, scaling="sqrt", value=1e6))
    book = pipeline.forecast_many(JUMP)
    assert said(ONE_LOSS, book["a"])[0].endswith("(2 days, first 2019-07-11).")
    assert not said("ES", book["b"])


def test_a_portfolio_says_so_too():
    portfolio = rc.Portfolio("ewma", "normal", [10, 1], window=390)
    history = portfolio.forecast(JUMP, n_paths=2000, value=1e6)
    for result in (history, history.prediction, portfolio.predict(JUMP, n_paths=2000)):
        assert said(ONE_LOSS, result)
        assert said("exceeds the whole value", result)
    assert not said("ES", portfolio.predict(CALM, n_paths=2000))


def test_an_ordinary_loss_after_a_halt_makes_an_absurd_es_which_says_so():
    returns = CALM.a.copy()
    returns.iloc[-233:-3], returns.iloc[-3] = 0, -0.02
    pipeline = rc.Pipeline("ewma+historical", window=350)
    made = pipeline.predict(returns, kind="simple")
    assert made.es[0.99] > 1
    for words in (ONE_LOSS, "exceeds the whole value of the position", "over 3 times"):
        assert said(words, made)
    assert said("under a tenth", pipeline.predict(returns.iloc[:-3]))


def test_percent_does_not_exceed_the_position():
    assert rc.Pipeline(window=250).predict(100 * CALM.a).notices == ()


def test_no_day_of_the_sp500_is_called_absurd(sp500):
    assert not said("ES", rc.Pipeline("ewma+pot").forecast(sp500))


@pytest.mark.parametrize("window", [10, 37, 64])
def test_the_quick_search_finds_the_days_that_sorting_each_window_finds(window):
    rng, incidents = np.random.default_rng(window), Incidents()
    returns, days = rng.standard_cauchy(400), np.arange(window, 401)
    es = rng.uniform(1, 300, len(days))
    note_absurd_figures(returns, window, days, (0 * es, es, es), 0.2, incidents)
    for day, figure in zip(days, es, strict=True):
        past = np.sort(returns[day - window : day])
        worst, second = np.maximum(-past[:2], 0)
        text = " ".join(incidents.notices(DAYS, only=day))
        assert ("one loss" in text) == (worst > 5 * second and figure > 1.5 * second)
        assert ("out of line" in text) == (figure > 3 * np.abs(past).max())
