import os
import signal

import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc

SETTINGS = {"levels": [0.95], "window": 100, "n_sims": 99}


@pytest.fixture
def frame():
    frame = pd.DataFrame(np.random.default_rng(5).standard_t(4, (180, 3)) / 100, columns=[*"abc"])
    return frame.assign(short=frame.a[:50])


@pytest.mark.parametrize(
    "elsewhere", ["forked", pytest.param("dask", marks=pytest.mark.end_to_end)], indirect=True
)
def test_forecasts_and_comparisons_are_identical_everywhere(frame, elsewhere):
    def run(**where):
        book = rc.Pipeline("ewma+historical", window=100).forecast_many(frame, 0.95, **where)
        models = ["ewma", "constant", rc.Pipeline("historical", window=120)]
        return (
            {name: forecasts.to_dict() for name, forecasts in book.items()},
            (book.failed, book.notices, book.record),
            rc.compare(frame.a, models, **SETTINGS, **where).to_dict(),
            rc.compare(frame, models, **SETTINGS, **where).to_dict(),
        )

    assert run(**elsewhere) == run(jobs=1)


@pytest.mark.parametrize("elsewhere", ["forked"], indirect=True)
def test_a_series_that_kills_its_worker_costs_only_itself(frame, elsewhere):
    home = os.getpid()

    @attrs.frozen
    class Deadly(rc.ReturnModel):
        name = "deadly"

        def filter(self, returns):
            if np.abs(returns).max() > 1 and os.getpid() != home:
                os._exit(1)
            return np.zeros(len(returns) + 1), np.full(len(returns) + 1, returns.std())

    pipeline = rc.Pipeline(Deadly(), window=100)
    book = pipeline.forecast_many(frame.assign(b=frame.b * 1000), **elsewhere)
    assert (list(book), list(book.failed)) == (["a", "c"], ["b", "short"])
    assert "died" in book.failed["b"]
    assert book["c"].to_dict() == pipeline.forecast(frame.c).to_dict()


@pytest.mark.parametrize(
    "elsewhere", ["forked", pytest.param("dask", marks=pytest.mark.slow)], indirect=True
)
def test_a_worker_killed_part_way_changes_no_forecast(frame, elsewhere, tmp_path):
    home, mark = os.getpid(), tmp_path / "killed"

    @attrs.frozen
    class Unlucky(rc.ReturnModel):
        name = "unlucky"

        def filter(self, returns):
            if np.abs(returns).max() > 1 and os.getpid() != home and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return np.zeros(len(returns) + 1), np.full(len(returns) + 1, returns.std())

    def run(**where):
        pipeline = rc.Pipeline(Unlucky(), window=100)
        book = pipeline.forecast_many(frame.assign(c=frame.c * 1000), **where)
        return {name: forecasts.to_dict() for name, forecasts in book.items()}, book.failed

    assert run(**elsewhere) == run(jobs=1)
    assert mark.exists()
