"""Daily refits on windows of 1,000 days of the S&P 500, against a separate implementation."""

import pytest

import riskcore as rc


@pytest.mark.parametrize(
    ("spec", "hits_95", "hits_99", "var", "es"),
    [
        ("historical(window=250)", 210, 55, 0.033416, 0.038724),
        ("garch+historical(window=250)", 205, 53, 0.071120, 0.094862),
        ("pot(tail={})", 198, 58, 0.027009, 0.034293),
        ("garch+pot(tail={})", 191, 57, 0.063723, 0.086024),
        ("gjr_garch+pot(tail={})", 193, 54, 0.050139, 0.072824),
    ],
)
def test_hits_and_last_forecast_equal_the_reference(sp500, spec, hits_95, hits_99, var, es):
    at_95 = rc.Pipeline(spec.format(0.06)).forecast(sp500, 0.95)
    at_99 = rc.Pipeline(spec.format(0.02)).forecast(sp500, 0.99)
    count, figure = (2, {"rel": 0.005}) if "garch" in spec else (0, {"abs": 5e-7})
    assert len(at_99) == 4030
    assert at_95.hits[0.95].sum() == pytest.approx(hits_95, abs=count)
    assert at_99.hits[0.99].sum() == pytest.approx(hits_99, abs=count)
    assert at_99.var[0.99].iloc[-1] == pytest.approx(var, **figure)
    assert at_99.es[0.99].iloc[-1] == pytest.approx(es, **figure)
