import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from tests.forecasting.doubles import Picky

MODELS = ["ewma", "constant", "historical"]
SETTINGS = {"levels": [0.9, 0.95], "window": 100, "n_sims": 99}


@pytest.fixture(scope="module")
def frame():
    frame = pd.DataFrame(np.random.default_rng(4).standard_t(4, (250, 3)) / 100, columns=[*"bac"])
    frame.iloc[:20, 1] = np.nan
    return frame.assign(short=frame.b[:110])


@pytest.fixture(scope="module")
def together(frame):
    return rc.compare(frame, MODELS, **SETTINGS)


@pytest.fixture(scope="module")
def alone(frame):
    return {name: rc.compare(frame[name].dropna(), MODELS, **SETTINGS) for name in "bac"}


def test_each_series_is_compared_as_if_alone(together, alone):
    document = together.to_dict()
    assert list(together.failed) == ["short"]
    for name, comparison in alone.items():
        for key in ("results", "backtests"):
            rows = [row for row in document[key] if row["series"] == name]
            assert rows == [{"series": name, **row} for row in comparison.to_dict()[key]]


def test_the_summary_counts_the_series(together, alone):
    assert len(together.summary) == 6
    for row in together.summary.itertuples():
        own = [
            c.to_frame().set_index(["level", "model"]).loc[row.level, row.model]
            for c in alone.values()
        ]
        assert row.series == 3
        assert row.passed == sum(one.status == "pass" for one in own)
        assert row.rejected == sum(one.status == "reject" for one in own)
        assert row.ranked_first == sum(one["rank"] == 1 for one in own)
        assert row.in_mcs == sum(one.in_mcs for one in own)
        assert row.mean_rank == pytest.approx(sum(one["rank"] for one in own) / 3)


def test_a_long_table_gives_the_rows_of_a_wide_one(frame, together):
    rows = frame.melt(ignore_index=False).dropna()
    assert (
        rc.compare(rows, MODELS, by="variable", **SETTINGS).to_frame().equals(together.to_frame())
    )


def test_a_model_that_fails_on_one_series_is_counted_on_the_others(frame):
    result = rc.compare({"wild": frame.b * 1000, "a": frame.a}, ["ewma", Picky()], **SETTINGS)
    assert dict(result.summary[["model", "series"]].to_numpy()) == {"ewma": 2, "picky": 1}
    assert "left out of some series" in result.notices[-1]


def test_the_longer_window_of_a_failed_model_costs_the_others_no_days(frame):
    models = ["ewma", rc.Pipeline(Picky(), window=200)]
    result = rc.compare(frame.b * 1000, models, **SETTINGS).to_dict()
    assert (
        result["backtests"] == rc.compare(frame.b * 1000, "ewma", **SETTINGS).to_dict()["backtests"]
    )


def test_ready_forecasts_are_refused_for_many_series(frame):
    ready = rc.Pipeline("ewma", window=100).forecast(frame.b, [0.9, 0.95])
    with pytest.raises(rc.InputError, match="forecasts of one series"):
        rc.compare(frame, ["constant", ready], **SETTINGS)
