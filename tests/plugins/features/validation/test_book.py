import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import riskcore as rc

TESTS = ["kupiec", "spectral_ad", "traffic_light"]


@pytest.fixture(scope="module")
def book():
    rng = np.random.default_rng(0)
    return {
        f"d{n}": rc.Forecasts(rng.normal(0, 1 + n / 25, 250), {0.95: 1.645, 0.99: 2.326})
        for n in range(12)
    }


def test_rows_are_those_of_each_series_alone(book):
    frame = rc.backtest(book, TESTS, n_sims=199, seed=4).to_frame()
    for name, series in book.items():
        rows = frame[frame.series == name].drop(columns="series").reset_index(drop=True)
        alone = rc.backtest(series, TESTS, n_sims=199, seed=4).to_frame()
        pd.testing.assert_frame_equal(rows, alone, check_exact=True)


def test_q_values_are_those_of_statsmodels_at_each_level(book):
    summary = rc.backtest(book, TESTS).summary
    assert summary.p_value[0] == summary.p_value.min()
    for _, rows in summary.groupby("level"):
        found, q_values, *_ = multipletests(rows.p_value, method="fdr_bh")
        assert 0 < found.sum() < len(rows)
        assert list(rows.discovery) == list(found)
        np.testing.assert_allclose(rows.q_value, q_values)


def test_the_simulations_floor_does_not_hide_a_discovery(with_hits):
    book = {n: with_hits(250, [30, 170]) for n in range(60)} | {
        "run": with_hits(250, range(90, 94))
    }
    result = rc.backtest(book, ["kupiec"], n_sims=999)
    assert result.reports["run"].verdict[0.99].p_value * len(book) > 0.05
    assert list(result.summary.series[result.summary.discovery]) == ["run"]


def test_a_rejection_alone_is_not_a_rejection_of_the_book(with_hits):
    book = {n: with_hits(250, [30, 170]) for n in range(30)}
    result = rc.backtest(
        book | {"eight": with_hits(250, [5, 31, 70, 88, 135, 166, 210, 243])}, TESTS
    )
    assert (result.reports["eight"].rejected, result.rejected) == (True, False)


@pytest.mark.parametrize("mapping", [{}, {"a": [1.0]}])
def test_a_mapping_must_hold_forecasts(mapping):
    with pytest.raises(rc.InputError, match="Forecasts"):
        rc.backtest(mapping)


def test_red_and_amber_rules_outrank_a_lower_p_value(with_hits):
    book = {
        "green": with_hits(350, []),
        "amber": with_hits(250, [5, 31, 88, 166, 210]),
        "late": with_hits(1500, [90, 300, 420, 800, 1100, *range(1260, 1500, 24)]),
    }
    result = rc.backtest(book, ["traffic_light", "frtb_desk"], n_sims=999)
    assert list(result.summary.series) == ["late", "amber", "green"]
    assert result.summary.p_value.idxmin() == 2
    assert result.rejected
    assert "The rules reject 1 of 3 desks." in result.to_html()


def test_the_book_never_claims_to_redraw_with_fewer_draws_than_the_verdict_used(with_hits):
    result = rc.backtest({n: with_hits(250, [30, 170]) for n in range(3)}, ["kupiec"], n_sims=19)
    assert not any("draws" in notice for notice in result.notices)


def test_a_series_whose_backtest_fails_costs_only_itself(with_hits):
    good = with_hits(100, [5])
    result = rc.backtest({"good": good, "bad": good._replace(record=None)}, "kupiec")
    assert (list(result.reports), list(result.failed)) == (["good"], ["bad"])
    assert result.summary.verdict.tolist()[-1] == "failed"


def test_the_page_of_a_large_book_has_the_worst_few_and_points_to_the_json(with_hits, monkeypatch):
    for name, bound in (("_MOST_SECTIONS", 3), ("_WORST_FEW", 1), ("_MOST_ON_PAGE", 2)):
        monkeypatch.setattr(f"riskcore_validation.book.view.{name}", bound)
    book = {f"desk-{hits}": with_hits(250, range(0, 9 * hits, 9)) for hits in (2, 3, 20, 21, 22)}
    page = rc.backtest(book, "kupiec").to_html()
    assert "3 more, 1 rejected, are in the JSON (--json)." in page
    assert page.count("At 99%</") == 1
