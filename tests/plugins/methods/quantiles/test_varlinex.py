import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import riskcore as rc
import riskcore.testing
from riskcore_quantiles.asymmetry import Tuned
from riskcore_quantiles.linex import linex_probability

LEVELS = (0.95, 0.975, 0.99)
SAMPLE = np.random.default_rng(0).standard_t(8, 1000)
VIX = np.r_[9.31, 45.74, np.full(300, 20.0)]


def fit(spec, residuals=SAMPLE, levels=(0.99,), **context):
    return rc.estimators.create(spec).fit(residuals, rc.Context(levels, **context))


def expanded(x, h):
    z, s, k = special.ndtri(h), stats.skew(x), stats.kurtosis(x)
    w = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    return x.mean() + x.std(ddof=1) * w


def says(result, text):
    return any(text in notice for notice in result.notices)


@pytest.mark.parametrize(
    ("k", "expected"),
    [
        (50, [0.0277380126926, 0.0408006094188, 0.132296901552]),
        (25, [0.0137972480965, 0.0203292425165, 0.0841153894916]),
        (10, [0.0055019880668, 0.00811487214483, 0.0483538556061]),
    ],
)
def test_the_shifted_probability_has_its_reference_values(k, expected):
    found = [linex_probability(k, 1000, a) for a in (-2000, -500, 1200)]
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("a", [-300, -1, 0.5, 400])
def test_the_shifted_probability_is_scipys_where_that_is_finite(a):
    expected = math.log(special.hyp1f1(2.5, 251, a)) / a
    assert linex_probability(2.5, 250, a) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("a", [-1e-9, 0, 1e-300, 1e-9])
def test_without_asymmetry_the_probability_is_the_beta_mean(a):
    assert linex_probability(10, 1000, a) == pytest.approx(10 / 1001, rel=1e-9)


def test_a_fixed_a_gives_the_expansion_at_the_shifted_probability():
    law = fit("varlinex(a=-500)")
    assert law.quantile(0.01) == pytest.approx(expanded(SAMPLE, 0.00811487214483))
    assert law.extras == {"a": -500}


def test_the_interval_is_the_expansion_at_the_beta_quantiles():
    expected = expanded(SAMPLE, np.array([0.0048055, 0.0170158]))
    assert fit("varlinex").interval(0.01) == pytest.approx(expected, rel=1e-5)
    half = expanded(SAMPLE, stats.beta(10, 991).ppf([0.25, 0.75]))
    assert fit("varlinex(confidence=0.5)").interval(0.01) == pytest.approx(half)


def test_the_cautious_var_is_the_high_end_of_the_interval(sp500):
    plain = rc.Pipeline("varlinex(a=0)").forecast(sp500[:1020])
    cautious = rc.Pipeline("varlinex(a=0, cautious=True)").forecast(sp500[:1020])
    assert np.allclose(cautious.var[0.99], plain.extras["var_high_0.99"], rtol=1e-12)
    assert (cautious.var[0.99] > plain.var[0.99]).all()
    assert says(fit("varlinex(a=-2000, cautious=True)", levels=(0.95,)), "below the VaR that a")


def test_a_long_normal_sample_gives_the_normal_quantile():
    law = fit("varlinex(a=0)", np.random.default_rng(1).standard_normal(400_000))
    assert law.quantile(0.01) == pytest.approx(stats.norm.ppf(0.01), rel=0.01)


@pytest.mark.parametrize("refit", [1, 7, 120])
@pytest.mark.parametrize("level", [0.95, 0.99])
def test_the_tuned_a_is_found_by_counting_hits_over_the_grid(refit, level):
    x = np.random.default_rng(2).standard_t(8, 1260) / 100
    found = rc.Pipeline("varlinex", refit=refit).forecast(x, [level]).extras[f"a_{level}"]
    grid, k = np.arange(-2000, 3001, 100), round(1000 * (1 - level))
    hs = np.array([linex_probability(k, 1000, a) for a in grid.tolist()])
    fitted = np.arange(260) // refit * refit
    quantiles = {day: expanded(x[day : day + 1000], hs) for day in set(fitted)}
    hit = np.array([x[1000 + day] < quantiles[fitted[day]] for day in range(260)])
    chosen = [0.0]
    for hits in hit[:250].reshape(5, 50, -1).sum(axis=1):
        high, equal = grid[hits > k // 20][0], grid[hits == k // 20]
        chosen.append((equal[0] + high) / 2 if equal.size else high)
    assert len(set(chosen)) > 2
    assert found.tolist() == [chosen[day // 50] for day in fitted]


def test_a_block_without_any_hit_stops_at_the_end_of_the_grid():
    tuned = Tuned(1000).after([0.9] * 50, 50)
    assert (tuned.at(0.01), tuned.at(0.05)) == (500, 3000)
    assert "end of its grid" in tuned.notices({0.99: 0.01})[0]


def test_a_levels_forecasts_do_not_depend_on_the_other_levels(sp500):
    pipeline = rc.Pipeline("varlinex(block=25)")
    together = pipeline.forecast(sp500[:1400], LEVELS)
    for level in LEVELS:
        assert pipeline.forecast(sp500[:1400], [level]).var[level].equals(together.var[level])


@pytest.mark.parametrize("block", [50, 100])
def test_tuning_never_makes_the_usual_levels_cross(block):
    rng, lowered = np.random.default_rng(0), 0
    tails = {0.9: 0.1, 0.95: 0.05, 0.975: 0.025, 0.99: 0.01, 0.995: 0.005, 0.999: 0.001}
    for _ in range(1000):
        tuned = Tuned(1000).after(rng.random(block).tolist(), block)
        shifted = [linex_probability(1000 * p, 1000, tuned.at(p)) for p in tails.values()]
        assert shifted == sorted(shifted, reverse=True)
        lowered += any("lowered" in notice for notice in tuned.notices(tails))
    assert lowered


def test_other_levels_that_cross_get_a_notice(sp500):
    forecasts = rc.Pipeline("varlinex").forecast(sp500[:1500], [0.97, 0.975])
    days = int((forecasts.var[0.975] < forecasts.var[0.97]).sum())
    assert days
    assert says(forecasts, f"below VaR at 97%, as each level is tuned by itself ({days} days")


def test_predict_carries_the_tuning_through_the_history(sp500):
    pipeline = rc.Pipeline("varlinex(block=20)", refit=3)
    stepped = pipeline.forecast(sp500[:1100]).var[0.99].iloc[-1]
    assert pipeline.predict(sp500[:1099]).var[0.99] == pytest.approx(stepped)


@pytest.mark.parametrize(
    ("recent", "a"),
    [(math.sqrt(9.31 * 45.74), -400), (45.74, -2000), (9.31, 1200), (80, -2000), (5, 1200)],
)
def test_the_vix_maps_in_logs_onto_the_range_known_at_the_first_forecast(recent, a):
    first = fit("varlinex(method=vix, smoothing=2)", exog=VIX)
    later = np.r_[VIX, recent - 1, recent + 1]
    law = fit("varlinex(method=vix, smoothing=2)", exog=later, previous=first)
    assert law.extras["a"] == pytest.approx(a)
    assert says(law, "a was held") == (recent in (5, 80))


def test_in_another_window_the_chosen_a_shifts_the_level_about_as_far():
    law = fit("varlinex(method=vix)", SAMPLE[:500], exog=VIX)
    a = fit("varlinex(method=vix)", exog=VIX).extras["a"]
    shifted = linex_probability(5, 500, law.extras["a"])
    assert shifted == pytest.approx(linex_probability(10, 1000, a), rel=0.01)
    assert says(law, "scaled to 500")


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, "exog=.*--exog"),
        (VIX[:49], "last 50 values of exog, but there are only 49"),
        (VIX[2:], "needs a range"),
        (np.r_[VIX, 0], "logarithm"),
    ],
)
def test_a_vix_that_cannot_give_an_a_is_refused(exog, message):
    with pytest.raises(rc.InputError, match=message):
        fit("varlinex(method=vix)", exog=exog)


def test_a_vix_history_under_a_year_gets_a_notice():
    assert says(fit("varlinex(method=vix)", exog=VIX[:249]), "reliable range")
    assert not says(fit("varlinex(method=vix)", exog=VIX[:250]), "reliable range")


def test_a_fixed_a_that_moves_the_level_far_gets_a_notice():
    assert says(fit("varlinex(a=1200)", SAMPLE[:250]), "99% VaR is the quantile at")
    assert says(fit("varlinex(a=1200)"), "quantile at the 95.16% level")
    assert not fit("varlinex(a=300)").notices


def test_a_together_with_a_method_is_refused():
    with pytest.raises(rc.InputError, match="Give one of them"):
        fit("varlinex(a=0, method=vix)")


def test_a_window_too_short_for_the_level_is_refused():
    with pytest.raises(rc.InputError, match="at least 100 days"):
        fit("varlinex", SAMPLE[:99])


def test_there_is_no_es_or_pit_and_the_forecasts_say_why(sp500):
    forecasts = rc.Pipeline("varlinex").forecast(sp500[:1010])
    assert not forecasts.es
    assert forecasts.pit is None
    assert says(forecasts, "a VaR but no distribution")


def test_the_state_survives_pickling():
    law = fit("varlinex", previous=fit("varlinex"), realised=SAMPLE[:60])
    assert pickle.loads(pickle.dumps(law)).extras == law.extras != {"a_0.99": 0}


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("model", ["", "garch+"])
@pytest.mark.parametrize("options", ["", "block=5", "a=-500", "method=vix", "cautious=True"])
def test_varlinex_conforms(model, options):
    assert "no_look_ahead" in riskcore.testing.check(f"{model}varlinex({options})")


def hits_in_mccauslands_sample(prices, method, exog=None):
    returns = prices.pct_change().loc["2000-01-04":"2009-10-22"]
    pipeline = rc.Pipeline(f"garch(mean=ar1)+varlinex(method={method})")
    forecasts = pipeline.forecast(returns, LEVELS, exog=exog)
    assert len(forecasts.returns) == 1466
    return [int((forecasts.returns < -forecasts.var[level]).sum()) for level in LEVELS]


@pytest.fixture
def nasdaq():
    from arch.data import nasdaq

    return pd.Series(nasdaq.load()["Adj Close"])


# The counts below are from a separate implementation. The thesis prints counts up to 15 higher.
def test_tuning_on_the_nasdaq_gives_the_reference_hits(nasdaq):
    assert hits_in_mccauslands_sample(nasdaq, "violations") == pytest.approx([78, 43, 10], abs=2)


def test_the_vix_on_the_nasdaq_gives_the_reference_hits(nasdaq, market_data):
    vix = rc.read_prices(market_data / "vix-daily.csv")
    assert hits_in_mccauslands_sample(nasdaq, "vix", vix) == pytest.approx([87, 46, 16], abs=2)


@pytest.mark.parametrize(("method", "hits"), [("violations", [73, 40, 9]), ("vix", [81, 36, 16])])
def test_the_dow_jones_gives_the_reference_hits(market_data, method, hits):
    prices, vix = (rc.read_prices(market_data / f) for f in ("djia_yahoo.csv", "vix-daily.csv"))
    assert hits_in_mccauslands_sample(prices, method, vix) == pytest.approx(hits, abs=2)
