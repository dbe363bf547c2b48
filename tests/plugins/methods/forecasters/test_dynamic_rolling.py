"""What caviar, fz_gas and markov_garch have in common as they roll."""

import numpy as np
import pytest

import riskcore as rc
from riskcore_forecasters.numerics.windows import bookmark, days_since

FORMS = [f"caviar(form={form})" for form in ("symmetric", "asymmetric", "garch", "adaptive")]
SPECS = [*FORMS, "fz_gas", "markov_garch"]
LEVELS = [0.95, 0.99]


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("spec", SPECS)
def test_the_kit_passes(spec):
    assert "keeps_no_state" in rc.testing.check(spec)


@pytest.mark.parametrize("days", [6, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("spec", SPECS)
def test_decimals_percent_and_money_give_the_same_forecasts(sp500, spec, days):
    y, pipeline = sp500.to_numpy()[1800 : 2400 + days], rc.Pipeline(spec, window=600)
    decimal = pipeline.forecast(y, LEVELS)
    for unit in (100, 3.7e7):
        other = pipeline.forecast(unit * y, LEVELS)
        np.testing.assert_allclose(other.var[0.99] / unit, decimal.var[0.99], rtol=1e-5)
        np.testing.assert_allclose(other.es[0.95] / unit, decimal.es[0.95], rtol=1e-5)


@pytest.mark.parametrize("spec", SPECS)
def test_var_moves_between_refits_and_rises_after_a_crash(sp500, spec):
    y = sp500[:"2008-10-10"].iloc[-1040:]
    forecasts = rc.Pipeline(spec, window=1000, refit=50).forecast(y, [0.975])
    var = forecasts.var[0.975]
    assert forecasts.params.nunique().max() == 1
    assert var.nunique() == 40
    assert var.iloc[-1] > 1.3 * var.iloc[0]
    assert forecasts.notices == ()


@pytest.mark.parametrize("spec", ["caviar", "fz_gas"])
def test_a_thin_tail_is_refused_or_told_with_the_window_that_cures_it(sp500, spec):
    def predict(window):
        return rc.Pipeline(spec, window=window).predict(sp500[:window], [0.99])

    with pytest.raises(rc.InputError, match="at least 100 days"):
        predict(99)
    assert any("at least 500 days" in notice for notice in predict(100).notices)
    assert not any("at least" in notice for notice in predict(500).notices)


@pytest.mark.parametrize("spec", ["caviar", "fz_gas"])
def test_a_window_without_losses_has_no_fit(sp500, spec):
    with pytest.raises(rc.Undefined, match="are losses"):
        rc.forecasters.create(spec).fit(rc.Window(np.abs(sp500.to_numpy()[:200])))


@pytest.mark.parametrize("spec", ["caviar", "fz_gas"])
def test_one_jump_cannot_make_es_absurd(sp500, spec):
    y = sp500.to_numpy()[1000:2000].copy()
    y[990] = -0.9
    prediction = rc.Pipeline(spec, window=1000).predict(y, [0.99])
    assert prediction.es[0.99] / prediction.var[0.99] == pytest.approx(
        2.5 * 2.665 / 2.326, rel=0.01
    )
    assert any("was held" in notice for notice in prediction.notices)


def test_levels_that_cross_are_sorted_and_told(sp500):
    y, pipeline = sp500.to_numpy()[260:1320], rc.Pipeline("caviar", window=1000, refit=20)
    apart = np.array([pipeline.forecast(y, [level]).var[level] for level in (0.975, 0.99)])
    together = pipeline.forecast(y, [0.975, 0.99])
    assert (apart[0] > apart[1]).any()
    np.testing.assert_array_equal(list(together.var.values()), np.sort(apart, axis=0))
    assert "levels_cross" in [notice.code for notice in together.notices]


def test_a_bookmark_tells_how_far_a_window_has_moved(sp500):
    y = sp500.to_numpy()
    mark = bookmark(y[:500])
    moved = [days_since(mark, y[days : 500 + days]) for days in (1, 2, 50, 200, 0)]
    assert moved == [1, 2, 50, None, None]
