import hashlib

import numpy as np
import pytest

import riskcore as rc

GAPS = """Date,PnL,VaR 95%,VaR 99%,ES 99%,PIT
2024-01-02,1,-2,-3,-4,0.6
2024-01-03,n/a,-2,-3.5,-4,0.5
2024-01-04,0.5,-2.5,,-4,0.5
2024-01-05,-1,-2,-3,-4,0.2
"""


def one_day(header, cells):
    return f"Date,{header}\n2024-01-02,{cells}\n"


@pytest.mark.parametrize(
    ("header", "level"),
    [
        *((h, 0.99) for h in ("VaR 99%", "var_0.99", "VAR99", "99% VaR", "VaR 1%", "VaR_1d_99")),
        *((h, 0.975) for h in ("VaR_975", "var_97_5", '"VaR 97,5 %"', "Value at Risk (97.5%)")),
    ],
)
def test_the_level_is_read_from_the_header(saved_as, header, level):
    forecasts = rc.read_forecasts(saved_as(one_day(f"P&L (USD),{header},CVaR", "1,2,3")))
    assert forecasts.levels == (level,)
    assert forecasts.to_frame().to_numpy().tolist() == [[1, 2, 3]]


def test_level_picks_among_the_levels_of_the_headers(saved_as):
    path = saved_as(one_day("return,VaR 99,ES 99,VaR 95,ES 95", "1,4,5,2,3"))
    assert rc.read_forecasts(path).levels == (0.95, 0.99)
    assert rc.read_forecasts(path, 0.95).to_frame().to_numpy().tolist() == [[1, 2, 3]]


def test_es_at_another_level_is_not_paired_with_var(saved_as):
    forecasts = rc.read_forecasts(saved_as(one_day("PnL,VaR 99%,ES 97.5%", "1,2,3")))
    assert not forecasts.es
    assert any('Left out column "ES 97.5%"' in notice for notice in forecasts.notices)


@pytest.mark.parametrize(
    ("header", "arguments", "message"),
    [
        ("PnL,VaR,x", {}, "--level"),
        ("PnL,VaR 95%,x", {"level": 0.99}, "--level is 99%, but the headers give VaR at 95%"),
        ("PnL,Desk 95%,x", {"level": 0.99, "var_column": "Desk 95%"}, "VaR at 95%"),
        ("PnL,VaR,ES 95", {"level": 0.99, "es_column": "ES 95"}, "is ES at 95%"),
        ("PnL 1d,VaR 10d 99%,x", {}, "must cover the same days"),
        ("PnL,VaR 10d 99%,x", {"horizon": 5}, "Give --horizon 10"),
        ("PnL,VaR 10d,x", {}, "--level"),
        ("PnL,VaR 99% 250d,x", {}, "--var-column"),
        ("PnL,VaR 99,x", {"horizon": 0}, "horizon"),
        ("PnL,VaR,VaR 99", {"level": 0.99}, "--var-column"),
        ("PnL,Return,VaR 99", {}, "--returns-column"),
        ("Expected loss,VaR 99,x", {}, "--returns-column"),
        ("r,q,e", {"level": 0.99}, '"r", "q", "e".*--returns-column and --var-column'),
        ("PnL,ES,VaR 99", {}, r"data\.csv: ES at 99% is below VaR"),
        ("PnL,VaR 99,PIT", {}, r"data\.csv: PIT is outside"),
        ("PnL,VaR 99,p", {"extra_columns": ["p"]}, 'cannot be named "p"'),
        ("PnL,VaR,x", {"level": 0.01}, "tail probability"),
        ("PnL,VaR 99,x", {"missing": "skip"}, "--missing"),
    ],
)
def test_an_unsafe_guess_is_refused(saved_as, header, arguments, message):
    with pytest.raises(rc.InputError, match=message):
        rc.read_forecasts(saved_as(one_day(header, "1,2,3")), **arguments)


def test_the_record_names_the_file_and_the_columns(saved_as):
    path = saved_as(one_day("a,b,VIX", "1,2,3"))
    forecasts = rc.read_forecasts(
        path, 0.99, returns_column="a", var_column="b", extra_columns=["VIX"]
    )
    assert forecasts.extras["VIX"].tolist() == [3]
    assert forecasts.record == {
        "file": "data.csv",
        "file_sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "columns": {"date": "Date", "return": "a", "var_0.99": "b", "VIX": "VIX"},
    }


def test_a_missing_pnl_is_an_error_by_default(saved_as):
    with pytest.raises(rc.InputError, match=r'data.csv, row 3: column "PnL" is "n/a".*--missing'):
        rc.read_forecasts(saved_as(GAPS))


def test_a_row_of_units_is_not_a_missing_day(saved_as):
    assert len(rc.read_forecasts(saved_as("Date,PnL,VaR\n,-,-\n2024-01-02,1,2\n"), 0.99)) == 1
    with pytest.raises(rc.InputError, match="row 2"):
        rc.read_forecasts(saved_as("PnL,VaR\n-,-\n1,2\n"), 0.99)


def test_missing_days_can_be_dropped(saved_as):
    forecasts = rc.read_forecasts(saved_as(GAPS), missing="drop")
    assert forecasts.returns.tolist() == [1, -1]
    assert "Dropped 2 days without P&L or VaR, first row 3." in forecasts.notices


def test_missing_days_can_stay_as_gaps_with_nothing_invented(saved_as):
    forecasts = rc.read_forecasts(saved_as("PnL,VaR 99\n1,3\n,4\n2,\n-1,5\n"), missing="exception")
    np.testing.assert_equal(forecasts.returns.tolist(), [1, np.nan, 2, -1])
    np.testing.assert_equal(forecasts.var[0.99].tolist(), [3, 4, np.nan, 5])
    assert forecasts.record["missing_days"] == [1, 2]


def test_overlapping_pnl_is_noticed_unless_its_horizon_is_known(tmp_path):
    sums = np.convolve(np.random.default_rng(0).normal(size=300), np.ones(10), "valid")
    (path := tmp_path / "desk.csv").write_text("PnL,VaR 99\n" + "".join(f"{x},7\n" for x in sums))
    assert "--horizon 10" in rc.read_forecasts(path).notices[-1]
    told = rc.read_forecasts(path, horizon=10)
    told.to_file(saved := tmp_path / "saved.csv")
    again = rc.read_forecasts(saved, returns_column="return")
    for forecasts in (told, again, rc.Forecasts(sums, {0.99: 7}, horizon=10)):
        assert "--horizon" not in " ".join(forecasts.notices)


def test_a_missing_es_does_not_drop_a_hit(saved_as):
    path = saved_as("PnL,VaR,ES\n1,2,3\n-5,2,\n")
    forecasts = rc.read_forecasts(path, 0.99, missing="drop")
    assert forecasts.hits[0.99].tolist() == [False, True]
    assert np.isnan(forecasts.es[0.99].iloc[1])


def test_var_in_other_units_than_the_pnl_gets_a_warning(saved_as):
    forecasts = rc.read_forecasts(saved_as("PnL,VaR\n" + "0.01,2.5\n-0.01,2.5\n" * 10), 0.99)
    assert "units" in forecasts.notices[-1]


def test_real_files_have_the_hits_that_their_sources_report(market_data):
    desk = rc.read_forecasts(market_data / "desk_pnl_var.csv", 0.99)
    assert (len(desk), desk.hits[0.99].sum()) == (691, 7)
    columns = {"returns_column": "r", "var_column": "q", "es_column": "e", "sigma_column": "s"}
    index = rc.read_forecasts(market_data / "sp500_var_es_forecasts.csv", 0.975, **columns)
    assert (len(index), index.hits[0.975].sum()) == (4527, 155)
