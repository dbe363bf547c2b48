import attrs
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import vetted.es
import vetted.var
from arch.bootstrap import MCS
from scipy import stats

import riskcore as rc
from riskcore.backtesting.comparison import significance
from riskcore.backtesting.comparison.ranking import conclude

MODELS = ["constant", "historical(window=250)", "gjr_garch(dist=t)", "gjr_garch+pot"]


@pytest.fixture(scope="module")
def comparison(sp500):
    return rc.compare(sp500, MODELS, levels=[0.975, 0.99], tests=["kupiec"])


def losses(comparison, level):
    return {
        name: vetted.es.fz0_loss(f.returns, f.var[level], f.es[level], 1 - level)
        for name, f in comparison.forecasts.items()
    }


@pytest.mark.slow
@pytest.mark.size
def test_the_losses_equal_those_of_vetted(comparison):
    for row in comparison.to_frame().itertuples():
        own = comparison.forecasts[row.model]
        pinball = vetted.var.quantile_loss(own.returns, own.var[row.level], 1 - row.level)
        assert row.quantile_loss == pytest.approx(pinball.mean())
        assert row.fz0_loss == pytest.approx(losses(comparison, row.level)[row.model].mean())


def test_diebold_mariano_is_a_newey_west_test_against_the_best(comparison):
    table = comparison.to_frame().query("level == 0.99")
    by_model = losses(comparison, 0.99)
    assert table.fz0_loss.is_monotonic_increasing
    for row in table.iloc[1:].itertuples():
        difference = by_model[row.model] - by_model[table.model.iloc[0]]
        options = {"maxlags": 62, "use_correction": False}
        fit = sm.OLS(difference, np.ones(4030)).fit(cov_type="HAC", cov_kwds=options)
        assert row.dm_p_value == pytest.approx(2 * stats.t.sf(fit.tvalues[0], 1.5 * 4030 / 63))


def test_diebold_mariano_holds_its_size_on_dependent_differences():
    noise = np.random.default_rng(0).standard_normal((2000, 1002))
    differences = noise[:, 2:] + noise[:, 1:-1] + noise[:, :-2]
    rate = np.mean([significance.diebold_mariano(d, np.zeros(1000)) <= 0.05 for d in differences])
    assert rate == pytest.approx(0.05, abs=0.015)


def test_the_confidence_set_is_that_of_arch(comparison):
    peer = MCS(np.column_stack(list(losses(comparison, 0.99).values())), size=0.05, seed=0)
    peer.compute()
    table = comparison.to_frame().query("level == 0.99")
    assert set(table.model[table.in_mcs]) == {MODELS[column] for column in peer.included}


def test_units_change_no_p_value(sp500, comparison):
    columns = ["p_value", "dm_p_value", "mcs_p_value", "rank", "hits"]
    in_percent = rc.compare(100 * sp500, MODELS, levels=[0.975, 0.99]).to_frame()
    assert in_percent[columns].to_numpy() == pytest.approx(
        comparison.to_frame()[columns].to_numpy(), rel=1e-5
    )


def test_the_conclusion_names_who_passes_and_who_ranks_best():
    rng = np.random.default_rng(0)
    sigma = np.exp(np.sin(np.arange(3000) / 30))
    returns = sigma * rng.standard_normal(3000)

    def normal(scale):
        return rc.Forecasts(returns, {0.99: 2.3263 * scale}, {0.99: 2.6652 * scale})

    result = rc.compare(returns, {"flat": normal(1.0), "true": normal(sigma)})
    assert result.conclusion[0.99] == (
        "1 of 2 passes the backtests: true.",
        "true ranks best by FZ0 loss.",
        "It is alone in the 95% model confidence set.",
    )


def test_models_are_scored_on_the_days_they_share(sp500, reference):
    result = rc.compare(sp500, {"desk": reference, "ewma": "ewma"})
    assert list(result.to_frame().days) == [1000, 1000]
    assert result.forecasts["ewma"].returns.index.equals(reference.returns.index)
    assert any("1,000 days that they share" in notice for notice in result.notices)


def test_forecasts_without_es_are_ranked_by_quantile_loss(sp500, reference):
    models = ["ewma", rc.Forecasts(reference.returns, reference.var)]
    assert set(rc.compare(sp500, models).to_frame().ranked_by) == {"quantile"}
    with pytest.raises(rc.InputError, match="loss=quantile"):
        rc.compare(sp500, models, loss="fz0")


def test_equal_models_share_a_rank_and_cannot_be_told_apart(sp500):
    table = rc.compare(sp500, {"a": "ewma", "b": "ewma", "c": "constant"}).to_frame()
    assert list(table["rank"]) == [1, 1, 3]
    assert list(table.dm_p_value[:2]) == list(table.mcs_p_value[:2]) == [1, 1]


def test_a_model_that_raises_is_left_out_with_a_notice(sp500):
    @attrs.frozen
    class Buggy(rc.ReturnModel):
        name = "buggy"

        def filter(self, returns):
            raise KeyError("oops")

    result = rc.compare(sp500.iloc[:1100], ["ewma", Buggy()])
    assert list(result.to_frame().model) == ["ewma"]
    assert any("buggy was left out" in notice and "oops" in notice for notice in result.notices)


def test_forecasts_of_other_returns_are_refused(sp500, reference):
    with pytest.raises(rc.InputError, match="misaligned"):
        rc.compare(100 * sp500, ["ewma", reference])


def test_by_default_the_linex_loss_is_least_at_the_true_var_of_normal_returns():
    returns = stats.norm.ppf((np.random.default_rng(0).permutation(4000) + 0.5) / 4000)
    var = stats.norm.ppf(0.8)
    models = {f"{scale}": rc.Forecasts(returns, {0.8: scale * var}) for scale in (0.9, 1, 1.1)}
    table = rc.compare(returns, models, [0.8], loss="linex", tests=[]).to_frame()
    # At its best forecast the loss is a²/2, for a = −2 VaR.
    assert (table.model[0], table.linex_loss[0]) == ("1", pytest.approx(2 * var**2, rel=0.02))


def test_every_entrant_faces_the_same_tests():
    returns = np.random.default_rng(0).uniform(-2, 2, 500)
    returns[[30, 170, 260, 420, 480]] = -8
    models = {"var": rc.Forecasts(returns, {0.99: 2.3})}
    models["es"] = rc.Forecasts(returns, {0.99: 2.3}, {0.99: 2.7})
    result = rc.compare(returns, models, tests=[])
    table = result.to_frame().set_index("model")
    assert table.p_value["var"] == table.p_value["es"]
    assert table.own_status.to_dict() == {"var": "pass", "es": "reject"}
    assert "But es does not pass on all that it gives: ES too low." in result.conclusion[0.99]
    assert any("no ES for var" in notice for notice in result.notices)


def test_the_best_is_not_called_as_good_as_a_rejected_model():
    table = pd.DataFrame(
        {"model": ["best", "close", "last"], "status": ["pass", "pass", "reject"], "in_mcs": True}
    ).assign(own_status=lambda frame: frame.status, ranked_by="fz0")
    assert "told apart from close (" in conclude(table, 0.05, "loss")[-1]
    assert "told apart" not in " ".join(conclude(table.drop(1), 0.05, "loss"))


def test_blanking_es_on_the_worst_days_wins_nothing():
    returns, hits = np.random.default_rng(0).uniform(-2, 2, 500), [30, 170, 260, 420, 480]
    returns[hits] = -8
    es = np.full(500, 2.7)
    models = {"open": rc.Forecasts(returns, {0.99: 2.3}, {0.99: es})}
    es[hits] = np.nan
    models["coy"] = rc.Forecasts(returns, {0.99: 2.3}, {0.99: es})
    table = rc.compare(returns, models, tests=[]).to_frame()
    assert table.status.tolist() == ["inconclusive"] * 2
    assert table.own_diagnosis.tolist() == ["ES too low", "ES missing on the hits"]


@pytest.mark.parametrize("seed", [0, 7])
def test_equal_models_enter_archs_confidence_set_once(seed):
    losses = np.random.default_rng(1).standard_t(3, (250, 3)) + np.array([0, 0.2, 0.4])
    theirs = MCS(losses, size=0.05, reps=1000, seed=seed)
    theirs.compute()
    expected = theirs.pvalues.sort_index().Pvalue.to_numpy()[[0, 1, 1, 2]]
    assert significance.confidence_set(losses[:, [0, 1, 1, 2]], seed).tolist() == expected.tolist()


def test_a_plugin_named_garch_does_not_change_the_standard_models(isolated_registries):
    @rc.models.register
    @attrs.frozen
    class Mine(rc.ReturnModel):
        name = "garch"

        def filter(self, returns):
            raise AssertionError("not one of the standard models")

    returns = np.random.default_rng(0).normal(0, 0.01, 330)
    reports = rc.compare(returns, window=300, refit=30, tests=[]).reports
    assert (len(reports), "riskcore_models.garch(dist=t)" in reports) == (13, True)


def test_a_loss_of_ones_own_ranks_and_is_named(isolated_registries):
    @rc.losses.register
    @attrs.frozen
    class Capital(rc.Loss):
        name = "capital"
        rate: float = 0.1

        def score(self, returns, var, es, p):
            return self.rate * var + 1e-3 * returns * var

    returns = np.random.default_rng(0).normal(size=300)
    models = {str(var): rc.Forecasts(returns, {0.99: var}) for var in (2.3, 1.0)}
    result = rc.compare(returns, models, loss="capital(rate=0.5)", tests=[])
    assert result.to_frame().capital_loss.tolist() == pytest.approx([0.5, 1.15], abs=1e-3)
    assert result.record["loss"] == "capital(rate=0.5)"
    assert "1.0 ranks best by capital loss" in result._repr_html_()
