import pytest

import riskcore as rc
from riskcore.forecasting import charts as forecast_charts
from riskcore.report import drawing


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("dated", [True, False])
def test_a_reused_figure_gives_the_images_of_new_ones(sp500, dated):
    returns = sp500.iloc[2000:2700] if dated else sp500.to_numpy()[2000:2700]
    normal, ewma, kernel = (
        rc.Pipeline(spec, window=250).forecast(returns, [0.95, 0.99])
        for spec in ("constant", "ewma", "kernel")
    )
    without_pit = rc.Forecasts(normal.returns, var={0.99: normal.var[0.99]})
    histories = forecast_charts.Histories()
    with drawing.styled():
        for case in ((ewma, 0.95), (kernel, 0.99), (without_pit, 0.99), (normal, 0.99)):
            reused, new = histories(*case), forecast_charts.history(*case)
            assert reused.caption == new.caption
            assert reused.figure.source == drawing.render(new.figure).source
