import numpy as np
import pandas as pd
import pytest

import riskcore as rc

DAYS = pd.bdate_range("2018-10-01", periods=60)
MOVES = pd.Series(np.random.default_rng(0).normal(0, 0.01, 60), DAYS)


def test_forecasts_of_differences_are_read_back(tmp_path):
    made = rc.Pipeline(window=30).forecast(MOVES, kind="difference")
    made.to_file(tmp_path / "f.csv")
    assert rc.read_forecasts(tmp_path / "f.csv").kind == "difference"
    assert rc.Forecasts(MOVES, {0.99: 0.02}, kind="difference").kind == "difference"


def test_days_with_a_changing_offset_are_saved_on_their_local_dates(tmp_path):
    labels = pd.Index(map(pd.Timestamp, DAYS.tz_localize("Europe/Berlin").astype(str)))
    rc.Forecasts(MOVES.set_axis(labels), {0.99: 0.02}).to_file(tmp_path / "f.csv")
    assert list(rc.read_forecasts(tmp_path / "f.csv").returns.index) == list(DAYS)


def test_a_code_for_missing_data_is_no_hit():
    with pytest.raises(rc.InputError, match="missing value"):
        rc.Forecasts(MOVES.mask(DAYS[5] == DAYS, -99), {0.99: 0.02})
