from itertools import groupby

import numpy as np
import pytest
from scipy import signal
from statsmodels.tsa.stattools import acf

import riskcore as rc
from riskcore_backtests import diagnostics


@pytest.mark.parametrize(("flags", "run"), [([0, 0], 0), ([1, 1, 0, 1], 2), ([1, 0, 1, 1, 1], 3)])
def test_the_longest_run_may_touch_either_end(flags, run):
    assert diagnostics.longest_run(np.array(flags)) == run


def test_the_pictures_show_the_periodogram_the_spectrum_and_the_correlograms(reference):
    (_, (spectra, *_)), _, (_, (correlograms, _)) = diagnostics.sections(reference)
    hits, pit = reference.hits[0.95].to_numpy(float), reference.pit.to_numpy()
    periodogram = signal.periodogram(hits)[1][1:-1] / 2 / hits.var()
    assert spectra.axes[0].lines[0].get_ydata()[:-1] == pytest.approx(periodogram)
    assert np.abs(spectra.axes[1].lines[0].get_ydata()).max() == pytest.approx(2.469888, rel=0.01)
    bars = [top for _, (_, top) in correlograms.axes[1].collections[0].get_segments()]
    assert bars == pytest.approx(acf((pit - pit.mean()) ** 2, nlags=40)[1:])


@pytest.mark.slow
@pytest.mark.size
def test_a_backtests_report_holds_them(reference):
    page = rc.backtest(reference, []).to_html()
    run = max(sum(days) for _, days in groupby(reference.hits[0.95]))
    assert f"The longest run of hits is {run};" in page
    assert "Dependence in the PIT" in page
