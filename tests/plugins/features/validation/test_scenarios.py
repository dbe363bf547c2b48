import io
import json

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

DAYS = pd.bdate_range("2024-01-15", periods=6)
DESKS = ["Rates", "FX", "Credit"]
N = 250
CUBE = np.random.default_rng(0).standard_t(4, (len(DAYS), len(DESKS), N)).round(4) * 1000
CUBE = CUBE.round(1)
PNL = pd.DataFrame(np.random.default_rng(1).normal(0, 2000, (6, 3)).round(), DAYS, DESKS)


def long(cube=CUBE, scenarios=None):
    labels = range(1, cube.shape[2] + 1) if scenarios is None else scenarios
    index = pd.MultiIndex.from_product([DAYS, DESKS, labels], names=["date", "desk", "scenario"])
    return pd.Series(cube.ravel(), index, name="pnl").reset_index()


def csv(frame, **keywords):
    return io.StringIO(frame.to_csv(**{"index": False, **keywords}))


def figures(vectors, levels=(0.975, 0.99)):
    return vectors.risk(levels).to_frame().sort_values(["date", "level", "desk"], ignore_index=True)


@pytest.fixture(scope="module")
def vectors():
    return rc.read_scenarios(csv(long()))


def test_var_es_and_pit_are_those_of_historical_simulation(vectors):
    book = vectors.forecasts(PNL, [0.975, 0.99])
    assert list(book) == [*DESKS, "Total"]
    assert not book.notices
    rows = {**dict(zip(DESKS, CUBE.swapaxes(0, 1), strict=True)), "Total": CUBE.sum(axis=1)}
    for name, scenarios in rows.items():
        outcomes = PNL.sum(axis=1) if name == "Total" else PNL[name]
        worst = -np.sort(scenarios)
        own = book[name]
        np.testing.assert_array_equal(own.returns, outcomes)
        np.testing.assert_allclose(own.var[0.99], worst[:, 2])
        np.testing.assert_allclose(own.es[0.975], (worst[:, :6].sum(1) + worst[:, 6] / 4) / 6.25)
        below = (scenarios < outcomes.to_numpy()[:, None]).sum(axis=1)
        np.testing.assert_allclose(own.pit, (below + 0.5) / (N + 1))


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("ceiling", "inverted_cdf"),
        ("midpoint", "averaged_inverted_cdf"),
        ("interpolated", "interpolated_inverted_cdf"),
        ("matlab", "hazen"),
        ("excel_exc", "weibull"),
        ("excel_inc", "linear"),
    ],
)
def test_conventions_are_those_of_numpy(name, method):
    frame = long().query("date == date.max() and scenario <= 240")
    got = rc.read_scenarios(frame, quantile=name).risk([0.875, 0.99]).to_frame()
    for level, p in ((0.875, 0.125), (0.99, 0.01)):
        expected = -np.quantile(CUBE[-1, :, :240], p, axis=1, method=method)
        np.testing.assert_allclose(got[got.level == level]["var"][:3], expected)


@pytest.mark.parametrize(
    ("n", "quantile", "shortfall", "var", "es"),
    [
        (500, "ceiling", "integral", 5, 3),
        (500, "next", "floor", 6, 3),
        (250, "floor", "floor", 2, 1.5),
        (250, "next", "ceiling", 3, 2),
        (250, "interpolated", "integral", 2.5, 1.8),
    ],
)
def test_conventions_take_the_stated_ranks(n, quantile, shortfall, var, es):
    table = pd.DataFrame({"scenario": range(n), "pnl": np.arange(1.0, n + 1) - 100})
    row = rc.read_scenarios(table, quantile=quantile, shortfall=shortfall).contributions().iloc[0]
    assert (100 - row["var"], 100 - row.es) == pytest.approx((var, es))


def test_an_es_below_var_and_too_few_scenarios_are_told():
    table = pd.DataFrame({"scenario": range(250), "pnl": [-9.0, -9.0, *np.ones(248)]})
    risk = rc.read_scenarios(table, quantile="floor").risk([0.99, 0.999])
    assert risk.to_frame().es.tolist() == risk.to_frame().es_contribution.tolist() == [9, 9]
    assert ["ES is VaR" in risk.notices[0], "too few for the 99.9%" in risk.notices[1]] == [1, 1]


@pytest.mark.parametrize("quantile", ["ceiling", "linear"])
def test_contributions_are_the_derivatives_of_the_firms_figures(quantile):
    def firm(scale):
        frame = long(CUBE * scale[:, None]).query("date == date.max()")
        return rc.read_scenarios(frame, quantile=quantile).risk(0.975).to_frame().iloc[-1]

    parts = rc.read_scenarios(long(), quantile=quantile).contributions(0.975)
    whole, step = firm(np.ones(3)), 1e-6
    bumped = firm(np.array([1, 1 + step, 1]))
    for measure in ("var", "es"):
        own = parts[f"{measure}_contribution"]
        assert own.sum() == pytest.approx(whole[measure])
        assert own["FX"] == pytest.approx((bumped[measure] - whole[measure]) / step, rel=1e-5)
        assert whole[f"{measure}_benefit"] == pytest.approx(parts[measure].sum() - whole[measure])


def test_scenarios_that_tie_share_their_contributions():
    table = pd.DataFrame({"scenario": range(100), "A": np.r_[-10, 0, np.ones(98)]})
    parts = rc.read_scenarios(table.assign(B=np.r_[0, -10, np.ones(98)])).contributions(0.99)
    assert parts.var_contribution.tolist() == parts.es_contribution.tolist() == [5, 5]


def parquet(frame):
    return io.BytesIO(frame.to_parquet(row_group_size=1000))


def by_scenario(frame, prefix="S"):
    wide = frame.pivot(index=["date", "desk"], columns="scenario", values="pnl")
    return wide.add_prefix(prefix).reset_index()


def by_desk(frame):
    return frame.pivot(index=["date", "scenario"], columns="desk", values="pnl").reset_index()


LAYOUTS = {
    "frame": lambda t: t,
    "shuffled": lambda t: csv(t.sample(frac=1, random_state=0)),
    "parquet": lambda t: parquet(t.sample(frac=1, random_state=0)),
    "categories": lambda t: parquet(t.astype({"desk": pd.CategoricalDtype(["x", *DESKS[::-1]])})),
    "german": lambda t: csv(t, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "losses": lambda t: csv(t.assign(pnl=-t.pnl).rename(columns={"pnl": "Loss"})),
    "stamped": lambda t: csv(t.assign(date=t.date + pd.to_timedelta(t.desk.str.len(), "h"))),
    "by scenario": lambda t: csv(by_scenario(t)),
    "by scenario, with its VaR": lambda t: csv(by_scenario(t).assign(**{"VaR 99": -9e9}), index=1),
    "by number": lambda t: csv(by_scenario(t, "")),
    "by desk": lambda t: csv(by_desk(t), index=True),
    "by desk, with a total": lambda t: csv(by_desk(t).eval("Total = Rates + FX + Credit")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_figures(vectors, layout):
    read = rc.read_scenarios(LAYOUTS[layout](long()))
    pd.testing.assert_frame_equal(figures(read), figures(vectors))


def test_a_wide_table_of_a_moving_window_has_blanks_where_a_day_is_no_scenario(vectors):
    frame = long()
    frame["scenario"] += frame.date.rank(method="dense").astype(int)
    read = rc.read_scenarios(csv(by_scenario(frame)))
    pd.testing.assert_frame_equal(figures(read), figures(vectors))


def changed(column, row, value):
    frame = long().astype({column: object})
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (long().drop(N + 6), 'across desks on 2024-01-15: "Rates" has "7", and "FX" does not'),
        (changed("scenario", 3, 999), "do not match across desks on 2024-01-15"),
        (pd.concat([long(), long()[:1]]), 'rows 2 and 4502: "Rates" has scenario "1" twice'),
        (changed("pnl", 4, ""), 'row 6: column "pnl" is empty'),
        (changed("desk", 4, ""), 'row 6: column "desk" is empty'),
        (changed("date", 900, "soon"), 'row 902: column "date" is "soon"'),
        (long().drop(columns="scenario"), "cannot tell where the scenarios are"),
        (long().rename(columns={"desk": "unit"}), 'give --by "unit"'),
        (long().assign(pnl=lambda t: t.pnl + 1e6), "no scenario has a loss"),
        (by_desk(long()).assign(Total=1.0), '"Total" is not the sum of the other desks'),
    ],
    ids=range(10),
)
def test_a_faulty_table_is_refused(frame, words):
    with pytest.raises(rc.InputError, match=words):
        rc.read_scenarios(csv(frame))


def test_a_code_for_a_missing_value_is_told():
    (notice,) = rc.read_scenarios(csv(changed("pnl", 4, -99999999))).notices
    assert "give --na-value -99999999" in notice


def test_a_day_cut_short_is_told():
    frame = long().query("date > date.min() or scenario <= 200")
    assert "such as 200 on 2024-01-15" in rc.read_scenarios(frame).notices[0]


@pytest.mark.parametrize(
    "pnl",
    [
        PNL.rename_axis("Date").reset_index()[::-1],
        PNL.rename_axis(index="date", columns="desk").stack().rename("pnl").reset_index(),
        {name: rc.Forecasts(PNL[name], {0.9: 5000.0}) for name in DESKS},
    ],
    ids=["wide", "long", "forecasts"],
)
def test_the_pnl_may_come_in_any_shape(vectors, pnl):
    got, expected = vectors.forecasts(pnl), vectors.forecasts(PNL)
    for name in expected:
        pd.testing.assert_frame_equal(got[name].to_frame(), expected[name].to_frame())


def test_vectors_made_at_the_close_are_for_the_next_day(vectors):
    frame = long()
    frame["scenario"] = frame.date - pd.to_timedelta(N - frame.scenario, "D")
    book = rc.read_scenarios(frame).forecasts(PNL)
    assert "next day's P&L" in book.notices[0]
    assert book["Total"].returns.index.equals(DAYS[1:])
    np.testing.assert_allclose(book["Total"].var[0.99], -np.sort(CUBE.sum(axis=1))[:-1, 2])
    said = vectors.forecasts(PNL, applies_to="next_day")
    pd.testing.assert_frame_equal(said["FX"].to_frame(), book["FX"].to_frame())


def test_a_lost_vector_is_a_gap_for_its_desk_and_for_the_firm():
    read = rc.read_scenarios(long().query("not (desk == 'FX' and date.dt.day == 17)"))
    assert list(read.forecasts(PNL).failed) == ["FX", "Total"]
    assert "first 2024-01-17, which lacks a vector" in read.forecasts(PNL).failed["FX"]
    for name in ("FX", "Total"):
        assert read.forecasts(PNL, missing="drop")[name].returns.index.equals(DAYS.delete(2))
        kept = read.forecasts(PNL, missing="exception")[name]
        assert kept.var[0.99].isna().tolist() == [0, 0, 1, 0, 0, 0]


def test_a_desk_on_holiday_is_not_in_that_days_total():
    read = rc.read_scenarios(long().query("not (desk == 'FX' and date.dt.day == 22)"))
    pnl = PNL.copy()
    pnl.loc["2024-01-22", "FX"] = np.nan
    firm = read.forecasts(pnl)["Total"]
    assert firm.returns.iloc[-1] == pnl.iloc[-1].sum()
    assert firm.var[0.99].iloc[-1] == pytest.approx(-np.sort(CUBE[-1, 0] + CUBE[-1, 2])[2])
    assert read.contributions().attrs["date"] == DAYS[-2]
    assert list(read.contributions(date="2024-01-22").index) == ["Rates", "Credit"]


def test_the_firm_is_not_judged_on_some_of_its_desks(vectors):
    book = vectors.forecasts(PNL[["Rates", "FX"]].assign(Gold=PNL.Credit))
    assert (list(book), sorted(book.failed)) == (["Rates", "FX"], ["Credit", "Gold", "Total"])


def test_a_desk_without_positions_has_an_ordinary_pit():
    book = rc.read_scenarios(long(CUBE * [[1], [1], [0]])).forecasts(PNL.assign(Credit=0.0))
    assert (book["Credit"].pit == 0.5).all()


def test_a_reported_var_is_reconciled(vectors):
    def notice(var):
        return vectors.forecasts({"FX": rc.Forecasts(PNL.FX, {0.99: var})}).notices[-1]

    assert "is that of the vectors" in notice(-np.sort(CUBE[:, 1])[:, 2].round())
    assert "agrees under --quantile linear" in notice(-np.quantile(CUBE[:, 1], 0.01, axis=1))
    assert 'up to 20.0% ("FX"' in notice(-0.8 * np.sort(CUBE[:, 1])[:, 2])


def test_the_command_shows_and_writes_the_figures(cli, vectors, tmp_path):
    long().replace("FX", "=<b>FX").to_csv("v.csv", index=False)
    run = cli("scenarios", "v.csv", "--out", "risk.parquet", "--report", "r.html", "--json")
    assert run.code == 0
    assert json.loads(run.out)["date"] == "2024-01-22"
    written = pd.read_parquet("risk.parquet")
    np.testing.assert_array_equal(written.es, vectors.risk([0.975, 0.99]).to_frame().es)
    assert "=&lt;b&gt;FX" in (tmp_path / "r.html").read_text()
    assert "give one of their days" in cli("scenarios", "v.csv", "--date", "2024-02-01").err


def test_a_backtest_takes_its_forecasts_from_the_vectors(cli, vectors):
    long().rename(columns={"desk": "unit"}).to_csv("v.csv", index=False)
    pnl = PNL.copy()
    pnl.loc["2024-01-17", "FX"] = -90_000
    rows = pnl.rename_axis(index="date", columns="unit").stack().rename("pnl").reset_index()
    rows.assign(comment=np.where(rows.pnl < -9e3, "Peg broke", "")).to_csv("pnl.csv", index=False)
    pd.DataFrame({"date": ["2024-01-17"], "desk": "FX", "waiver": "Agreed"}).to_csv("w.csv")
    flags = [
        "--by",
        "unit",
        "-l",
        "99",
        "--n-sims",
        "99",
        "--waivers",
        "w.csv",
        "--out",
        "register.csv",
        "--json",
    ]
    run = cli("backtest", "pnl.csv", "--scenarios", "v.csv", *flags)
    assert run.code == 0, run.err
    found = pd.read_csv("register.csv").query("date == '2024-01-17'").set_index("desk")
    assert found["var"]["Total"] == pytest.approx(-np.sort(CUBE[2].sum(axis=0))[2])
    assert found.loc["FX", ["comment", "waiver"]].tolist() == ["Peg broke", "Agreed"]


def test_one_history_is_judged_against_the_firms_vectors(cli):
    long().to_csv("v.csv", index=False)
    reported = -np.quantile(CUBE.sum(axis=1), 0.01, axis=1)
    PNL.sum(axis=1).to_frame("pnl").assign(**{"VaR 99%": reported}).to_csv("pnl.csv")
    run = cli("backtest", "pnl.csv", "--scenarios", "v.csv", "-l", "99", "--n-sims", "99")
    assert (run.code, "agrees under --quantile linear" in run.err) == (0, True)
    assert "Give --scenarios" in cli("backtest", "pnl.csv", "--quantile", "linear").err
