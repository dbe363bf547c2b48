"""What a header or a code says of a column's numbers decides what they are read as."""

import json

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

DAYS = pd.bdate_range("2022-01-03", periods=120, name="Date")
DRAWS = np.random.default_rng(3).standard_normal((4, len(DAYS)))
LOSSES = pd.Series(np.exp(DRAWS[0] / 2) / 100 - 0.011, DAYS)
VAR = 230_000 + 9_000 * np.sin(np.arange(len(DAYS)) / 9)
DESK = pd.DataFrame(
    {
        "APL": 1e5 * DRAWS[1] + 5e3 * DRAWS[2],
        "HPL": 1e5 * DRAWS[1],
        "RTPL": 1e5 * DRAWS[1] + 5e3 * DRAWS[3],
        "VaR 99%": VAR,
        "VaR 97.5%": 0.84 * VAR,
        "ES 97.5%": 1.01 * VAR,
    },
    DAYS,
).round()


@pytest.fixture
def file_of(saved_as):
    return lambda frame, name="data.csv": saved_as(frame.to_csv(), name=name)


@pytest.mark.parametrize("header", ["Loss", "Daily losses", "Verlust", "Strata", "Pérdida"])
def test_a_header_that_says_loss_sets_the_sign_of_returns(file_of, header):
    path = file_of(pd.DataFrame({header: LOSSES, "Exposure": VAR}))
    read = rc.read_returns(path)
    assert read.tolist() == (-LOSSES).tolist()
    assert any("--pnl-positive gain" in notice for notice in read.attrs["notices"])
    assert not any("named" in notice for notice in rc.Forecasts(read, {0.99: 0.03}).notices)
    assert rc.read_returns(path, pnl_positive="gain").tolist() == LOSSES.tolist()


def test_a_simple_loss_of_everything_is_refused_and_a_gain_of_as_much_is_not(file_of):
    path = file_of(LOSSES.mask(DAYS[9] == DAYS, -1.5).rename("Loss"))
    assert rc.read_returns(path, kind="simple").max() == 1.5
    with pytest.raises(rc.InputError, match=r"row 11.*simple loss must be below 1"):
        rc.read_returns(file_of(LOSSES.mask(DAYS[9] == DAYS, 1.5).rename("Loss")), kind="simple")


@pytest.mark.parametrize("layout", ["one", "wide", "long"])
def test_forecast_reads_losses_as_it_reads_their_returns(cli, file_of, layout):
    def forecast(header, values, *flags):
        frame = values.to_frame(header)
        if layout == "wide":
            frame = pd.DataFrame({f"{name} {header}": values for name in "AB"})
        elif layout == "long":
            frame = pd.concat([frame.assign(fund=name) for name in "AB"])
        choice = {"one": [], "wide": ["--all-columns"], "long": ["--by", "fund"]}[layout]
        model = ["-m", "historical", "--window", 100, "-l", 99, "--json"]
        run = cli("forecast", file_of(frame), "--returns", *choice, *model, *flags)
        assert run.code == 0, run.err
        return [line for line in run.out.splitlines() if line.strip().startswith('"var"')]

    expected = forecast("Return", -LOSSES)
    assert forecast("Loss", LOSSES) == expected != forecast("Return", LOSSES)
    assert forecast("Loss", -LOSSES, "--pnl-positive", "gain") == expected
    assert forecast("Return", LOSSES, "--pnl-positive", "loss") == expected


def test_prices_take_no_sign(cli, file_of):
    run = cli("describe", file_of(DESK["VaR 99%"].rename("Close")), "--pnl-positive", "loss")
    assert run.code == 2
    assert "--returns" in run.err


@pytest.mark.parametrize(
    ("role", "header", "sign"),
    [
        ("APL", "Actual loss", -1),
        ("APL", "Loss (EUR)", -1),
        ("APL", "Actual", 1),
        ("HPL", "Hypothetical loss", -1),
        ("RTPL", "Risk-theoretical loss", -1),
    ],
)
def test_each_pnl_is_found_under_a_header_that_says_loss(file_of, role, header, sign):
    frame = DESK.assign(**{role: sign * DESK[role]}).rename(columns={role: header})
    read = rc.read_forecasts(file_of(frame))
    assert read.returns.tolist() == DESK.APL.tolist()
    assert read.extras.to_numpy().tolist() == DESK[["HPL", "RTPL"]].to_numpy().tolist()
    assert "no_actual_pnl" not in read.record


@pytest.mark.parametrize(
    ("frame", "keywords"),
    [
        (DESK.drop(columns="APL"), {}),
        (DESK.drop(columns=["APL", "RTPL"]), {}),
        (DESK.assign(APL=np.nan), {}),
        (DESK, {"returns_column": "HPL"}),
    ],
)
def test_a_stand_in_for_the_actual_pnl_is_on_record(file_of, tmp_path, frame, keywords):
    read = rc.read_forecasts(file_of(frame), **keywords)
    assert read.returns.tolist() == DESK.HPL.tolist()
    read.to_file(tmp_path / "saved.csv")
    assert read.record["no_actual_pnl"] is True
    assert rc.read_forecasts(tmp_path / "saved.csv").record["no_actual_pnl"] is True


def test_a_stand_in_is_seen_in_a_file_that_was_saved_without_the_key(file_of, tmp_path):
    read = rc.read_forecasts(file_of(DESK.drop(columns="APL")))
    read._replace(record={"columns": read.record["columns"]}).to_file(tmp_path / "saved.csv")
    assert rc.read_forecasts(tmp_path / "saved.csv").record["no_actual_pnl"] is True


@pytest.mark.parametrize("column", ["VaR 99%", "VaR 97.5%", "ES 97.5%"])
@pytest.mark.parametrize("code", [-99999, 99999, -999, 9999, -9999999, -99, -1])
def test_a_code_among_forecasts_is_refused_with_a_remedy_that_works(file_of, column, code):
    frame = DESK.copy()
    frame.loc[DAYS[[20, 90]], column] = code
    path = file_of(frame)
    with pytest.raises(rc.InputError, match=rf"row 22.*--na-value {code}\b"):
        rc.read_forecasts(path)
    read = rc.read_forecasts(path, na_values=code, missing="drop")
    assert len(read) == (120 if column.startswith("ES") else 118)


def test_a_forecast_that_only_looks_like_a_code_is_kept(file_of):
    var = np.linspace(-99, -30, 120).round()
    read = rc.read_forecasts(file_of(pd.DataFrame({"PnL": 20 * DRAWS[1], "VaR 99": var}, DAYS)))
    assert read.var[0.99].tolist() == (-var).tolist()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_gap_in_the_hypothetical_pnl_is_saved_and_reopened(file_of, tmp_path, suffix):
    frame = DESK.assign(HPL=DESK.HPL.mask(DAYS[7] == DAYS))
    read = rc.read_forecasts(file_of(frame), missing="exception")
    read.to_file(path := tmp_path / f"saved.{suffix}")
    again = rc.read_forecasts(path)
    pd.testing.assert_frame_equal(again.to_frame(), read.to_frame())
    assert again.extras.hypothetical.isna().sum() == 1
    assert len(rc.read_forecasts(path, missing="drop")) == 119


def test_a_desk_is_judged_on_the_columns_that_it_has(file_of):
    lacking = {"a": [], "b": ["HPL"], "c": ["VaR 97.5%"], "d": ["ES 97.5%", "RTPL"], "e": ["APL"]}
    lacking["f"] = ["VaR 99%", "VaR 97.5%"]
    desks = [DESK.assign(desk=d, **dict.fromkeys(empty, np.nan)) for d, empty in lacking.items()]
    book = rc.read_forecasts(file_of(pd.concat(desks)), by="desk")
    assert list(book.failed) == ["f"]
    for name, desk in book.items():
        alone = rc.read_forecasts(file_of(DESK.drop(columns=lacking[name])))
        pd.testing.assert_frame_equal(desk.to_frame(), alone.to_frame())
        assert desk.record.get("no_actual_pnl") == alone.record.get("no_actual_pnl")
        assert all(f'"{column}"' in " ".join(desk.notices) for column in lacking[name])


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ("日期,开盘,收盘,成交量", 2),
        ("交易日期,前收盘,收盘价(元),前复权收盘价", 3),
        ("日付,始値,終値,出来高", 2),
        ("日付,始値,終値,調整後終値", 3),
        ("날짜,시가,종가,거래량", 2),
        ("일자,시가,종가,수정종가", 3),
    ],
)
def test_east_asian_headers_name_the_close(saved_as, headers, expected):
    read = rc.read_prices(saved_as(f"{headers}\n2024-01-02,1,2,3\n2024-01-03,1,2,3\n"))
    assert read.to_dict() == dict.fromkeys(pd.date_range("2024-01-02", periods=2), expected)


def test_describe_says_when_it_shows_impossible_simple_returns(cli, file_of):
    path = file_of(LOSSES.mask(DAYS[9] == DAYS, -1.2).rename("Return"))
    run = cli("describe", path, "--returns", "--kind", "simple", "-m", "constant", "--json")
    assert any("-1 or less" in n and "2022-01-14" in n for n in json.loads(run.out)["notices"])
