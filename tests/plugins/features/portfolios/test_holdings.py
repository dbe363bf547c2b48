"""Holdings by date, assets that come and go, and that neither lets the future in."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc

WINDOW, LEVEL = 60, 0.95


def market(days=110, assets="abcd", seed=1):
    rng = np.random.default_rng(seed)
    values = 0.01 * (rng.standard_t(6, (days, 1)) + rng.standard_t(6, (days, len(assets))))
    frame = pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=days), list(assets))
    frame.attrs["kind"] = "simple"
    return frame


def holdings(frame, seed=2):
    dates = frame.index[::15]
    values = np.random.default_rng(seed).normal(0.3, 0.4, (len(dates), frame.shape[1]))
    return pd.DataFrame(values.round(2), dates, frame.columns)


def roll(frame, copula="empirical", margins="constant", terms=None, **held):
    portfolio = rc.Portfolio(margins, copula, window=WINDOW, refit=10, **held)
    return portfolio.forecast(frame, LEVEL, **{"n_paths": 400} | (terms or {}))


def said(words, result):
    return [notice for notice in result.notices if words in notice]


def test_a_days_outcome_and_forecast_use_the_holdings_of_the_close_before():
    frame = market()
    table = holdings(frame)
    history, before = roll(frame, weights=table), table.reindex(frame.index).ffill().shift()
    assert history.returns.to_numpy() == pytest.approx((frame * before).sum(axis=1)[WINDOW:])
    for day in (60, 70, 80, 90, 100):  # Just after a refit, this is plain historical simulation.
        past = frame.iloc[day - WINDOW : day] @ before.iloc[day]
        assert history.var[LEVEL].iloc[day - WINDOW] == pytest.approx(-np.sort(past)[2])
        assert history.es[LEVEL].iloc[day - WINDOW] == pytest.approx(-np.sort(past)[:3].mean())
    assert history.prediction.weights.tolist() == table.iloc[-1].tolist()


def test_holdings_that_never_change_give_the_figures_of_fixed_weights():
    frame, weights = market(), [0.5, 0.2, 0.0, 0.3]
    table = pd.DataFrame([weights] * 2, frame.index[[73, 95]], frame.columns)
    dated, fixed = (roll(frame, "dcc", weights=w).to_frame() for w in (table, weights))
    pd.testing.assert_frame_equal(dated, fixed.iloc[74 - WINDOW :], check_freq=False)


def test_positions_are_weights_times_a_value():
    frame = market()
    table = holdings(frame)
    money = roll(frame, positions=1e6 * table)
    assert money.kind == "pnl"
    assert not said("sum to", money)
    expected = roll(frame, weights=table, terms={"value": 1e6}).to_frame()
    pd.testing.assert_frame_equal(money.to_frame(), expected)


@pytest.mark.parametrize(
    "form",
    [
        lambda wide: wide.stack().rename_axis(["date", "asset"]).reset_index(name="w"),
        lambda wide: wide.T.stack().rename_axis(["asset", "date"]).reset_index(name="w"),
        lambda wide: wide.stack(),
        lambda wide: wide.iloc[::-1, ::-1],
        lambda wide: wide.set_axis(wide.index.strftime("%Y-%m-%d")).iloc[::-1],
        lambda wide: wide.rename_axis("date").reset_index(),
        lambda wide: wide.tz_localize("Asia/Tokyo"),
        lambda wide: wide.set_axis(wide.index + pd.Timedelta(hours=17)),
    ],
)
def test_every_form_of_the_table_gives_the_same(form):
    frame = market(80)
    expected = roll(frame, weights=holdings(frame)).to_frame()
    pd.testing.assert_frame_equal(roll(frame, weights=form(holdings(frame))).to_frame(), expected)


def test_a_position_that_turns_short_gets_a_tail_fitted_to_its_own_losses():
    frame = market(260, "ab")
    table = pd.DataFrame({"a": [1.0, -1.0], "b": 0.0}, frame.index[[0, 229]])
    pipeline = rc.Pipeline("pot", window=200, refit=20)
    got = rc.Portfolio(pipeline, "elliptical", table, 200, 20).forecast(frame, 0.975).es[0.975]
    long, short = (pipeline.forecast(frame.a, 0.975, value=1, short=s) for s in (False, True))
    expected = np.r_[long.es[0.975][:30], short.es[0.975][30:]]
    assert got.to_numpy() == pytest.approx(expected, rel=0.04)
    assert abs(long.es[0.975].iloc[-1] / expected[-1] - 1) > 0.08


def ragged(frame):
    frame = frame.copy()
    frame.iloc[:25, 0] = frame.iloc[:70, 1] = frame.iloc[72:75, 2] = frame.iloc[78:, 3] = np.nan
    return frame


@pytest.mark.parametrize(
    ("margins", "copula", "assets", "terms"),
    [
        ("ewma", "empirical", "abcdef", {}),
        ("ewma+historical", "dcc(dist=t)", "abcdef", {}),
        ("ewma", "dcc", "abcdefghijklmn", {"n_paths": 2000}),
        ("ewma", "elliptical", "abcdef", {"horizon": 4}),
        pytest.param("garch", "normal", "abcdef", {}, marks=pytest.mark.slow),
    ],
)
def test_no_forecast_changes_with_later_returns_listings_or_holdings(
    margins, copula, assets, terms
):
    frame, cut = ragged(market(96, assets)), 80
    table = holdings(frame).abs()
    other, changed = frame.copy(), table.copy()
    other.iloc[cut:] = 3 * market(96, assets, seed=7).iloc[cut:]
    other.iloc[cut:, 4] = np.nan
    changed.loc[frame.index[cut]] = -1.0
    one, two = (
        roll(f, copula, margins, terms, weights=t) for f, t in ((frame, table), (other, changed))
    )
    known = (cut - WINDOW) // one.horizon + 1
    assert (one.var[LEVEL] == two.var[LEVEL]).tolist() == [i < known for i in range(len(one))]
    for figure in (lambda h: h.es[LEVEL], lambda h: h.sigma, lambda h: h.contributions[LEVEL]):
        assert figure(one)[:known].equals(figure(two)[:known])


@pytest.mark.parametrize("copula", ["empirical", "dcc"])
def test_a_prediction_from_the_data_so_far_is_that_days_forecast(copula):
    frame = ragged(market(100, "abcde"))
    portfolio = rc.Portfolio("ewma", copula, holdings(frame), WINDOW, 10)
    history = portfolio.forecast(frame, LEVEL, n_paths=400)
    for day in (60, 71, 74, 79, 88, 89, 95):
        got = portfolio.predict(frame.iloc[:day], LEVEL, n_paths=400)
        assert got.es[LEVEL] == pytest.approx(history.es[LEVEL].iloc[day - WINDOW], rel=1e-12)


def test_an_outsiders_update_gets_each_day_once_and_after_its_forecast():
    @attrs.frozen
    class Seen:
        points: tuple

        def simulate(self, n, rng):
            return rng.random((n, 2))

        def update(self, point):
            return Seen((*self.points, point))

    @attrs.frozen
    class Watching(rc.JointModel):
        def fit(self, points):
            return Seen(())

    frame = market(73, "ab")
    seen = roll(frame, Watching()).prediction.copula.points
    ranks = [stats.rankdata(frame.iloc[[*range(10, 70), day]], axis=0)[-1] for day in (70, 71, 72)]
    assert np.array(seen) == pytest.approx(np.array(ranks) / 62)


def test_a_late_asset_does_not_cut_or_change_the_others():
    frame = market()
    late = frame.assign(d=frame.d.iloc[85:])
    weights = {"a": 0.5, "b": 0.3, "c": 0.2}
    alone = roll(frame[["a", "b", "c"]], "dcc", weights=weights).to_frame()
    pd.testing.assert_frame_equal(roll(late, "dcc", weights=weights | {"d": 0}).to_frame(), alone)
    held = roll(late, "dcc", weights=weights | {"d": 0.5})
    assert (held.var[LEVEL] == alone[f"var_{LEVEL}"]).tolist() == [True] * 26 + [False] * 24
    assert said('"d" was forecast by the fallback', held)
    assert said('"d" was held without prices, and counted as cash (26 days', held)


def test_the_fallback_has_the_stated_volatility_and_correlation():
    frame = market(400)
    frame["d"] = (2 * frame.d).iloc[-150:]
    portfolio = rc.Portfolio("constant", "elliptical", [0, 0, 0, 1], window=400)
    paths, own = portfolio.predict(frame, n_paths=100_000).scenarios, frame.d.dropna()
    assert paths.d.std() == pytest.approx((own**2).ewm(alpha=0.06).mean().iloc[-1] ** 0.5, rel=0.03)
    seen = own.corr(frame[["a", "b", "c"]].mean(axis=1))
    simulated = paths.d.corr(paths[["a", "b", "c"]].mean(axis=1))
    assert simulated == pytest.approx((150 * seen + 20 * 0.7) / 170, abs=0.02)


def test_an_asset_joins_the_model_at_the_first_refit_with_a_whole_window():
    frame = market()
    frame.iloc[:25, 0] = np.nan
    history = roll(frame, weights=[1, 0, 0, 0])
    assert said("fallback", history)[0].endswith("(30 days, first 2020-03-25).")
    assert history.var[LEVEL].iloc[30] == pytest.approx(-np.sort(frame.a.iloc[30:90])[2])


def test_an_asset_bought_at_its_first_price_is_in_that_days_forecast():
    frame = market()
    frame.iloc[:80, 0] = np.nan
    table = pd.DataFrame({"a": [0, 1.0], "b": [1.0, 0]}, frame.index[[0, 79]])
    history = roll(frame, weights=table)
    assert history.returns.iloc[20] == frame.a.iloc[80]
    assert history.contributions[LEVEL].a.iloc[20] == pytest.approx(history.es[LEVEL].iloc[20])
    assert not said("cash", history)


def test_an_asset_without_prices_is_cash_after_ten_days_and_its_return_is_never_dropped():
    frame = market()
    frame.iloc[65:85, 0], frame.iloc[85, 0] = np.nan, -0.4
    table = pd.DataFrame({"a": 0.5, "b": 0.5}, frame.index[:2])
    history = roll(frame, "elliptical", weights=table)
    at_risk = history.contributions[LEVEL].a != 0
    assert at_risk.tolist() == [True] * 16 + [False] * 10 + [True] * 24
    assert history.returns.to_numpy() == pytest.approx(frame[["a", "b"]].sum(axis=1)[WINDOW:] / 2)
    assert said("a return is missing on 20 days", history)


@pytest.mark.parametrize("horizon", [1, 5])
def test_the_first_return_of_an_asset_held_before_its_listing_is_in_the_outcome(horizon):
    frame = market()
    frame.iloc[:82, 0], frame.iloc[82, 0] = np.nan, -0.4
    table = pd.DataFrame({"a": 0.5, "b": 0.5}, frame.index[:2])
    history = roll(frame, weights=table, terms={"horizon": horizon})
    moves = (1 + frame[["a", "b"]].fillna(0)).rolling(horizon).apply(np.prod, raw=True) - 1
    assert history.returns.to_numpy() == pytest.approx(moves.mean(axis=1)[history.returns.index])


def test_a_joint_models_notice_has_one_full_stop():
    frame = market(assets="abc")
    history = roll(frame.assign(d=frame.a + frame.b), "elliptical")
    assert "on the shrinkage (50 days" in said("not positive definite", history)[0]
    assert said("not positive definite", history.prediction)[0].endswith("on the shrinkage.")


def test_one_asset_with_a_whole_window_is_enough():
    frame = market(assets="ab")
    frame.iloc[:70, 1] = np.nan
    for copula in ("vine", "dcc", "empirical"):
        history = roll(frame, copula)
        assert len(history) == 50
        assert "Portfolio" in history.prediction._repr_html_()


def test_days_with_nothing_held_have_no_row():
    frame = market()
    table = pd.DataFrame({"a": [1, 0, 1, 0], "b": 0}, frame.index[[0, 69, 79, -1]])
    history = roll(frame, weights=table)
    assert history.returns.index.equals(frame.index[np.r_[60:70, 80:110]])
    assert said("Nothing is held, so the history has no row (10 days", history)
    assert history.prediction.es[LEVEL] == 0
    assert "Contributions" in history.prediction.to_html()


def test_rows_after_the_data_on_holidays_or_with_blanks_get_notices():
    frame = market()
    dates = pd.to_datetime(["2020-01-01", "2020-04-04", "2021-01-01"])  # the second is a Saturday
    table = pd.DataFrame({"a": [1, np.nan, 5], "b": [0, 1, 5], "z": [0, 0, 5]}, dates)
    history = roll(frame, weights=table)
    outcomes = [frame.a["2020-04-06"], frame.b["2020-04-07"]]
    assert history.returns["2020-04-06":"2020-04-07"].tolist() == outcomes
    for words in ("dated after the last return", "count from the next close", "taken as not held"):
        assert said(words, history)


def test_one_dated_row_is_fixed_weights_and_says_how_to_date_it():
    frame = market()
    row = holdings(frame).iloc[[5]]
    fixed = roll(frame, weights=row)
    assert len(fixed) == 50
    assert said("put a row of zeros before it", fixed)
    assert len(roll(frame, weights=pd.concat([0 * holdings(frame).iloc[[0]], row]))) == 34


@pytest.mark.parametrize("copula", ["empirical", "elliptical", "dcc"])
def test_more_assets_than_days_give_a_result(copula):
    frame = market(22, [f"s{i}" for i in range(30)])
    history = rc.Portfolio("constant", copula, window=20).forecast(frame, 0.9, n_paths=1000)
    assert history.sigma.iloc[0] == pytest.approx(frame.iloc[:20].mean(axis=1).std(), rel=0.3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: {"weights": t.assign(z=0.1)}, 'weights in "z", without prices'),
        (
            lambda t: {"positions": t.shift(900, "D")},
            "positions start on 2022-06-19, after the last",
        ),
        (lambda t: {"weights": t.shift(153, "D")}, "Nothing is held in any period"),
        (lambda t: {"weights": t.assign(a=np.inf)}, 'infinite for "a"'),
        (lambda t: {"weights": t.assign(a="x")}, 'Column "a" of weights holds no numbers'),
        (lambda t: {"weights": 0 * t}, "nothing is held"),
        (lambda t: {"weights": pd.concat([t, t])}, "2020-01-01 twice"),
        (lambda t: {"weights": pd.concat([t.stack()] * 2)}, 'or several, for "a"'),
        (lambda t: {"weights": t.reset_index(drop=True)}, "Index both by date"),
        (lambda t: {"weights": t, "positions": t}, "Give one of them"),
        (lambda t: {"positions": t, "terms": {"value": 5}}, "Leave out the value"),
        (lambda t: {"groups": {"z": "x"}}, "none of them is an asset"),
        (lambda t: {"groups": ["x"]}, "Give each asset its group"),
    ],
)
def test_bad_holdings_are_named(change, message):
    with pytest.raises(rc.InputError, match=message):
        roll(market(), **change(holdings(market())))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(c=f.a), '"a" and "c" .* duplicates'),
        (lambda f: f.assign(c=0.0), '"c" is constant'),
        (lambda f: f.mask(f == f.iloc[90, 2], np.inf), "c: .* not finite"),
        (lambda f: f.mask(f == f.iloc[90]), "No asset has a return at 2020-05-06"),
    ],
)
def test_bad_returns_are_named_with_gaps_too(change, message):
    frame = ragged(market(assets="abcde"))
    with pytest.raises(rc.InputError, match=message):
        roll(change(frame), weights=holdings(frame))


def test_gaps_under_fixed_weights_point_to_holdings_by_date():
    with pytest.raises(rc.InputError, match="Or give holdings by date"):
        roll(ragged(market(assets="abcde")))


def test_portfolios_are_ranked_as_their_histories_are():
    frame = ragged(market(assets="abcde"))
    books = [
        rc.Portfolio("ewma", c, holdings(frame), w) for c, w in (("empirical", 60), ("dcc", 70))
    ]
    settings = {"levels": LEVEL, "tests": [], "n_sims": 99}
    got = rc.compare(frame, books, n_paths=400, value=10, **settings)
    histories = [book.forecast(frame, LEVEL, n_paths=400, value=10) for book in books]
    expected = rc.compare(histories[0].returns, histories, **settings)
    pd.testing.assert_frame_equal(got.to_frame(), expected.to_frame())
    assert got.to_frame().days.tolist() == [40, 40]
    with pytest.raises(rc.InputError, match="misaligned"):
        rc.compare(
            frame,
            {"one": books[0], "two": rc.Portfolio("ewma", "empirical", -holdings(frame), 60)},
            **settings,
        )
    with pytest.raises(rc.InputError, match="cannot be ranked beside a portfolio"):
        rc.compare(frame, [books[0], "ewma"])
    with pytest.raises(rc.InputError, match="'short'"):
        rc.compare(frame, books, short=True)
