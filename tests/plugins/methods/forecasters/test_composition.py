import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import riskcore as rc
from riskcore.forecasting.options import ForecastOptions
from riskcore.forecasting.rolling import windows
from riskcore.forecasting.rolling.incidents import Incidents
from riskcore_forecasters.combination.combine import Combine
from riskcore_forecasters.combination.law import MeanOfQuantiles
from riskcore_forecasters.combination.scores import RATES
from riskcore_forecasters.conformal import Conformal

WINDOW, LEVELS = 60, (0.8, 0.95)
SPELLS = np.exp(np.sin(np.arange(160) / 12))
RETURNS = pd.Series(np.random.default_rng(0).standard_t(5, 160) * SPELLS / 100)
MEMBERS = ["constant", "historical", "historical(window=20)"]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(windows, "_BLOCK_VALUES", 37 * WINDOW)


def roll(method, refit=1, returns=RETURNS):
    return rc.Pipeline(method, None, WINDOW, refit).forecast(returns, LEVELS)


def figures(members, level):
    each = [roll(member) for member in members]
    return np.array([[f.var[level] for f in each], [f.es[level] for f in each]])


@attrs.frozen
class VarAlone(rc.Forecaster):
    name = "var_alone"
    multiple: float = 1.0

    def predict(self, window):
        size = self.multiple * window.returns.std()
        return {level: size * stats.norm.ppf(level) for level in window.levels}


def test_equal_weights_give_the_means():
    forecasts, (var, es) = roll(Combine(MEMBERS)), figures(MEMBERS, 0.95)
    np.testing.assert_allclose(forecasts.var[0.95], var.mean(axis=0))
    np.testing.assert_allclose(forecasts.es[0.95], es.mean(axis=0))


def test_the_median_combines_var_and_the_gap_to_es():
    forecasts, (var, es) = roll(Combine(MEMBERS, "median")), figures(MEMBERS, 0.95)
    np.testing.assert_allclose(forecasts.var[0.95], np.median(var, axis=0))
    np.testing.assert_allclose(forecasts.es[0.95], np.median(var, 0) + np.median(es - var, 0))
    assert forecasts.pit is None


def test_score_weights_are_those_of_brute_force():
    fz0, outcomes = rc.losses.create("fz0"), RETURNS[WINDOW:].to_numpy()
    own = {level: figures(MEMBERS, level) for level in LEVELS}

    def loss(weights, day):
        pairs = {a: own[a][:, :, day] @ weights for a in LEVELS}
        return np.mean([fz0.score(outcomes[day], *pairs[a], 1 - a) for a in LEVELS])

    of_members, of_rates, expected = np.zeros(3), np.zeros(len(RATES)), []
    for day in range(len(outcomes)):
        weights = np.exp(-np.outer(RATES, of_members))
        weights /= weights.sum(axis=1, keepdims=True)
        expected.append(weights[of_rates.round(9).argmin()])
        of_members += [loss(alone, day) for alone in np.eye(3)]
        of_rates += [loss(row, day) for row in weights]
    forecasts = roll(Combine(MEMBERS, "score"))
    np.testing.assert_allclose(forecasts.params.filter(like="weight"), expected)
    np.testing.assert_allclose(forecasts.var[0.8], (own[0.8][0].T * expected).sum(axis=1))
    assert np.ptp(expected) > 0.3


def test_members_without_es_are_scored_by_their_var():
    forecasts = roll(Combine([VarAlone(), VarAlone(0.2)], "score"))
    assert forecasts.params.weight_1.iloc[-1] > 0.9
    assert (dict(forecasts.es), forecasts.pit) == ({}, None)


def test_the_mean_of_normal_laws_has_the_pit_of_the_mean_volatility():
    members = ["constant", rc.Pipeline("constant", window=25)]
    forecasts = roll(Combine(members))
    pasts = [RETURNS.shift().rolling(days) for days in (WINDOW, 25)]
    sigma = (roll("constant").sigma + members[1].forecast(RETURNS).sigma) / 2
    pit = stats.norm.cdf(
        RETURNS, sum(past.mean() for past in pasts) / 2, sigma.reindex(RETURNS.index)
    )
    np.testing.assert_allclose(forecasts.pit, pit[WINDOW:], rtol=1e-9)


def test_the_interpolated_pit_is_near_the_root_for_heavy_tails():
    class Student(rc.Distribution):
        def quantile(self, p):
            return stats.t.ppf(p, 3)

        quantiles = quantile

        def cdf(self, x):
            return stats.t.cdf(x, 3)

    law = MeanOfQuantiles([Student(), rc.Normal()], np.array([0.5, 0.5]))
    for x in (-15, -7, -3, -1, 0.3, 4):
        root = optimize.brentq(lambda p, x=x: law.quantile(p) - x, 1e-9, 1 - 1e-9)
        assert abs(law.cdf(x) - root) < 0.01 * min(root, 1 - root)


@pytest.mark.parametrize("refit", [1, 7])
@pytest.mark.parametrize("weights", ["equal", "median", "score"])
def test_the_twins_agree_with_the_plain_path(weights, refit):
    members = ["constant", rc.Pipeline("historical", window=45), Conformal("constant")]
    for some in (members, members[:2]):
        pipeline = rc.Pipeline(Combine(some, weights), None, WINDOW, refit)
        task = pipeline._task(RETURNS[:110], LEVELS, None, None, ForecastOptions(), WINDOW)
        quick, plain = task.forecasts(), task.with_rolling(batched=False).forecasts()
        pd.testing.assert_frame_equal(quick.to_frame(), plain.to_frame(), rtol=1e-9)
        pd.testing.assert_frame_equal(quick.params, plain.params, rtol=1e-9)


@pytest.mark.parametrize("refit", [1, 7])
def test_conformal_tracks_the_quantile_every_day(refit):
    base, forecasts = roll("constant", refit), roll("conformal(base=constant, rate=0.1)", refit)
    q, factors = 0.0, []
    for outcome, var in zip(base.returns, base.var[0.95], strict=True):
        factors.append(1 + q)
        q += 0.1 * ((outcome < -var * (1 + q)) - 0.05)
    np.testing.assert_allclose(forecasts.var[0.95], base.var[0.95] * factors)
    np.testing.assert_allclose(forecasts.es[0.95], base.es[0.95] * factors)


def test_conformal_repairs_the_coverage_of_a_var_that_is_half_too_low():
    returns = np.random.default_rng(1).normal(0, 0.01, 700)
    base, repaired = (
        rc.Pipeline(method, window=WINDOW).forecast(returns, 0.9).hits[0.9][140:].mean()
        for method in (VarAlone(0.5), Conformal(VarAlone(0.5), 0.1))
    )
    assert base > 0.2
    assert repaired == pytest.approx(0.1, abs=0.015)


def test_a_member_is_rolled_once_across_a_comparison():
    calls = []

    @attrs.frozen
    class Counted(VarAlone):
        def predict(self, window):
            calls.append(1)
            return super().predict(window)

    nested = Combine([Counted(), Conformal(Counted())])
    roll(nested)
    assert len(calls) == 101
    models = [Counted(), "constant", nested, Conformal(Counted(), 0.1)]
    result = rc.compare(RETURNS, models, 0.8, window=WINDOW, tests=[], n_sims=99, jobs=1)
    assert len(calls) == 2 * 101
    assert len(result.to_frame()) == 4


def test_members_that_differ_only_where_equality_does_not_look_are_rolled_apart():
    @attrs.frozen
    class Table(rc.Forecaster):
        name = "table"
        values: object = attrs.field(eq=False)

        def predict(self, window):
            return dict.fromkeys(window.levels, self.values[0])

    low, high = Table(np.array([0.01, 0])), Table(np.array([0.03, 0]))
    np.testing.assert_allclose(roll(Combine([low, high])).var[0.95], 0.02)
    nested = Combine([Combine([low, low]), Combine([high, high])])
    np.testing.assert_allclose(roll(nested).var[0.95], 0.02)


def test_a_members_notices_are_passed_on_once_under_its_name():
    forecasts = rc.Pipeline("combine(members=[constant, conformal(base=constant)])", window=WINDOW)
    (notice,) = [n for n in forecasts.forecast(RETURNS, 0.99).notices if "too short" in n]
    assert notice.startswith("constant: ")
    assert "100 days" in notice


def test_the_record_repeats_a_combination_of_pipelines_with_their_own_settings():
    own = rc.Pipeline("constant+historical", window=30, refit=3, expanding=True)
    first = roll(Combine([own, "pipeline(model=constant, window=80)", "constant"]))
    assert "riskcore_quantiles.historical" in first.record["pipeline"]
    assert len(first) == 80
    for spec in (first.record["pipeline"], first.name):
        pd.testing.assert_frame_equal(roll(spec).to_frame(), first.to_frame())
    assert roll(first.record["pipeline"]).record == first.record
    assert pickle.loads(pickle.dumps(first)).prediction.distribution.quantile(0.05) < 0


def test_in_sample_combines_the_members_fits():
    var = [rc.Pipeline(m).in_sample(RETURNS).var[0.99] for m in (Combine(MEMBERS), *MEMBERS)]
    np.testing.assert_allclose(var[0], (sum(var[1:]) / 3)[var[0].index])


def test_a_combinations_residuals_are_the_mean_of_its_members():
    def residuals(method):
        pipeline = rc.Pipeline(method, window=WINDOW)
        run = pipeline._task(RETURNS, LEVELS, None, None, ForecastOptions(), WINDOW).rolling
        *_, block = attrs.evolve(run, batched=False, scored=True).blocks(Incidents())
        return block.residuals[-1]

    np.testing.assert_allclose(residuals(Combine(MEMBERS[:2])), residuals("constant"))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("combine(members=[garch])", "at least two"),
        ("combine(members=[garch, grach])", 'Did you mean "garch"'),
        ("combine(members=[garch, 3])", "Cannot use 3"),
        ("combine(weights=best)", "equal or median or score"),
        ("conformal(base=pipeline(model=garch, windw=5))", "takes only"),
    ],
)
def test_a_faulty_composition_is_refused_at_once(spec, message):
    with pytest.raises(rc.InputError, match=message):
        rc.Pipeline(spec)


@pytest.mark.slow
@pytest.mark.parametrize("weights", ["equal", "score"])
def test_a_combination_is_the_same_on_workers(weights):
    panel = pd.DataFrame({"a": RETURNS, "b": -RETURNS})
    pipeline = rc.Pipeline(Combine(MEMBERS, weights), window=WINDOW)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("riskcore.parallel.spreading.WORTH_A_FORK", 0)
        patch.setattr("riskcore.parallel.spreading.WORTH_A_START", 0)
        book = pipeline.forecast_many(panel, LEVELS, jobs=2)
    pd.testing.assert_frame_equal(
        book["b"].to_frame(), pipeline.forecast(panel.b, LEVELS).to_frame()
    )
