import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from vetted import frtb

import riskcore as rc
from riskcore.testing import check
from riskcore_files.forecasts.export import write_forecasts

RULES = ["traffic_light", "frtb_desk", "pla"]


def losses(days, positions, size=3.0):
    return -size * np.isin(np.arange(days), list(positions))


def attribution(hypothetical, theoretical):
    extras = {"hypothetical": hypothetical, "risk_theoretical": theoretical}
    return rc.Forecasts(np.zeros(len(hypothetical)), {0.99: 1.0}, extras=extras)


@pytest.mark.parametrize("name", RULES)
def test_the_rules_conform(name):
    check(name)


@pytest.mark.parametrize("seed", range(12))
def test_counts_and_zones_with_gaps_agree_with_vetted(seed, tmp_path, row_of):
    rng = np.random.default_rng(seed)
    actual, hypothetical = rng.normal(0, 0.8 + seed / 20, (2, 400))
    var, lower = np.full(400, 2.33), np.full(400, 1.96)
    actual[rng.choice(400, 3)] = hypothetical[rng.choice(400, 3)] = np.nan
    var[390] = lower[390] = np.nan
    columns = {"APL": actual, "HPL": hypothetical, "VaR 99": var, "VaR 97.5": lower}
    pd.DataFrame(columns).to_csv(tmp_path / "d.csv")
    desk = rc.read_forecasts(tmp_path / "d.csv", missing="exception")

    ours = row_of(desk, "traffic_light", 0.99).details
    whole = frtb.traffic_light(var, hypothetical, actual, window=None).detail
    assert {n: ours[f"{n}_exceptions"] for n in whole["exceptions"]} == whole["exceptions"]
    assert ours["zone"] == whole["zone"]
    latest = frtb.traffic_light(var, hypothetical, actual).detail
    assert ours["latest_zone"] == latest["zone"]
    assert ours["latest_frtb_multiplier"] == latest["multiplier"]
    row, peer = row_of(desk, "frtb_desk"), frtb.desk_backtest(var, lower, hypothetical, actual)
    assert row.details["exceptions_99"] == peer.detail["99"]["exceptions"]
    assert row.details["exceptions_975"] == peer.detail["97.5"]["exceptions"]
    assert (row.status == "reject") == peer.reject


def test_the_worst_window_is_that_of_brute_force(row_of):
    pnl = np.random.default_rng(3).normal(0, 1.15, (2, 900))
    days = pd.bdate_range("2020-01-01", periods=900)
    desk = rc.Forecasts(pd.Series(pnl[0], days), {0.99: 2.33}, extras={"hypothetical": pnl[1]})
    counts = [(pnl[:, end - 250 : end] < -2.33).sum(axis=1).max() for end in range(250, 901)]
    details = row_of(desk, "traffic_light").details
    assert (details["worst_exceptions"], details["latest_exceptions"]) == (max(counts), counts[-1])
    assert details["worst_day"] == str(days[249 + np.argmax(counts)].date())
    page = rc.backtest(desk, RULES).to_html()
    assert f'<td>{details["worst_day"]}</td><td class="number">{max(counts)}<' in page


def test_only_a_long_backtest_has_the_rolling_section(with_hits, sp500):
    assert "rolling 250" in rc.backtest(with_hits(251, [3]), RULES).to_html()
    assert "rolling 250" not in rc.backtest(with_hits(250, [3]), RULES).to_html()
    assert "rolling 250" not in rc.compare(sp500[:900], ["ewma"], window=250).to_html()


def test_the_hooks_import_no_numerical_library():
    code = "import sys, riskcore_regulatory.hooks; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("at_99", "at_975", "status"), [(12, 30, "pass"), (13, 13, "reject"), (0, 31, "reject")]
)
def test_a_desk_fails_just_above_either_limit(row_of, at_99, at_975, status):
    last = range(299, 0, -1)
    pnl = losses(300, [*range(50), *last[:at_99]], 1) + losses(300, [*range(50), *last[:at_975]], 2)
    extras = dict.fromkeys(["hypothetical", "risk_theoretical"], pnl)
    row = row_of(rc.Forecasts(pnl, {0.99: 2.5, 0.975: 1.5}, extras=extras), "frtb_desk")
    assert (row.status, row.details["eligible"]) == (status, status == "pass")


@pytest.mark.parametrize(
    ("given", "eligible"),
    [((), None), (("same",), None), (("same", "same"), True), (("same", "other"), False)],
)
def test_eligibility_needs_both_pnls_and_an_attribution_that_is_not_red(row_of, given, eligible):
    pnls = dict(zip(["same", "other"], np.random.default_rng(0).normal(size=(2, 250)), strict=True))
    extras = dict(zip(["hypothetical", "risk_theoretical"], map(pnls.get, given), strict=False))
    desk = rc.Forecasts(pnls["same"], {0.99: 2.33, 0.975: 1.96}, extras=extras)
    assert row_of(desk, "frtb_desk").details["eligible"] is eligible
    stand_in = desk._replace(record={"no_actual_pnl": True})
    assert row_of(stand_in, "frtb_desk").details["eligible"] is not True


@pytest.mark.parametrize(("blank", "status"), [(1, "reject"), (50, "reject"), (51, "warning")])
def test_attribution_runs_on_the_days_that_have_both_pnls(tmp_path, row_of, blank, status):
    first, second = np.random.default_rng(0).normal(size=(2, 250))
    second[:blank] = np.nan
    pd.DataFrame({"APL": first, "HPL": first, "RTPL": second, "VaR 99": 3}).to_csv(tmp_path / "d")
    row = row_of(rc.read_forecasts(tmp_path / "d"), "pla")
    assert (row.status, row.details["zone"], row.details["days"]) == (status, "red", 250 - blank)
    assert row.statistic == pytest.approx(stats.spearmanr(first[blank:], second[blank:])[0])


@pytest.mark.parametrize(
    ("days", "level", "hits", "extension"),
    [
        (250, 0.99, range(0, 240, 20), False),
        (250, 0.975, range(0, 240, 12), True),
        (750, 0.99, range(0, 240, 10), True),
        (750, 0.99, range(510, 750, 10), False),
    ],
)
def test_a_red_zone_says_if_it_is_our_extension(row_of, with_hits, days, level, hits, extension):
    row = row_of(with_hits(days, hits, level), "traffic_light")
    assert (row.status, row.details["extension"]) == ("reject", extension)
    assert row.details["summary"].startswith("Basel's red") != extension
    assert ("our extension" in row.note) == ((days, level) != (250, 0.99))


def test_weekly_rows_are_weeks_and_get_no_multiplier(row_of):
    pnl = pd.Series(losses(250, [7, 99]), pd.date_range("2010-01-01", periods=250, freq="W-FRI"))
    desk = rc.Forecasts(pnl, {0.99: 1.0})
    row = row_of(desk, "traffic_light")
    assert row.note.startswith("green: 2 in 250 weeks")
    assert "multiplier" not in row.details
    assert row_of(desk, "frtb_desk").status == "undefined"
    assert " days" not in repr(desk) + repr(rc.backtest(desk, []).verdict[0.99])


def test_incomplete_data_never_pass_the_desk_limits(row_of, with_hits):
    one_level = row_of(with_hits(250, []), "frtb_desk")
    assert (one_level.status, "no VaR at 97.5%" in one_level.note) == ("warning", True)
    short = row_of(rc.Forecasts(np.zeros(5), {0.99: 2, 0.975: 1}), "frtb_desk")
    assert (short.status, "for 250 days" in short.note) == ("warning", True)
    assert row_of(with_hits(100, range(13)), "frtb_desk").status == "reject"
    assert row_of(with_hits(250, [], 0.95), "frtb_desk").status == "undefined"


@pytest.mark.parametrize("noise", [0.1, 0.6, 0.85, 1.5])
def test_attribution_with_ties_agrees_with_vetted(row_of, noise):
    first, error = np.random.default_rng(1).normal(size=(2, 300))
    first, second = first.round(1), (first + noise * error).round(1)
    ours = row_of(attribution(first, second), "pla").details
    peer = frtb.pla_test(second[-250:], first[-250:]).detail
    for key in ("zone", "spearman", "ks"):
        assert ours[key] == pytest.approx(peer[key])


@pytest.mark.parametrize(
    ("shift", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_a_ks_distance_on_the_boundary_is_amber(row_of, shift, zone):
    details = row_of(attribution(np.arange(250), np.arange(250) + shift), "pla").details
    assert (details["ks"], details["zone"]) == (shift / 250, zone)


@pytest.mark.parametrize(
    ("agreeing", "rho", "zone"),
    [(91, 0.82, "green"), (90, 0.8, "amber"), (85, 0.7, "amber"), (84, 0.68, "red")],
)
def test_a_correlation_on_the_boundary_is_amber(row_of, agreeing, rho, zone):
    # 100 days at each of -1 and 1 and 50 at 0 give a correlation of agreeing / 50 - 1.
    first = np.repeat([-1.0, 1.0, 0.0], [100, 100, 50])
    second = first * np.where(np.arange(250) % 100 < agreeing, 1, -1)
    assert stats.spearmanr(first, second).statistic == pytest.approx(rho)
    assert row_of(attribution(first, second), "pla").details["zone"] == zone


def test_attribution_does_not_reject_for_lack_of_data(row_of):
    assert row_of(attribution([1, 2], [4, 3]), "pla").status == "warning"
    assert row_of(attribution([1], [1]), "pla").status == "undefined"


def with_dropped_days(path, kept, dropped, hits=0):
    pnl = np.linspace(0, 1, kept + dropped)
    pnl[len(pnl) - hits :], pnl[10 : 10 + dropped] = -3, np.nan
    columns = {"APL": pnl, "HPL": pnl, "RTPL": pnl, "VaR 99": 2.33, "VaR 97.5": 1.96}
    pd.DataFrame(columns).to_csv(path)
    return rc.read_forecasts(path, missing="drop", pnl_positive="gain")


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(("kept", "dropped"), [(250, 1), (300, 20), (300, 1200)])
def test_no_rule_passes_or_gives_frtb_figures_once_days_are_dropped(
    tmp_path, row_of, kept, dropped
):
    desk = with_dropped_days(tmp_path / "d.csv", kept, dropped)
    write_forecasts(desk, tmp_path / "saved.csv")
    for forecasts in (desk, rc.read_forecasts(tmp_path / "saved.csv")):
        for row in rc.backtest(forecasts, RULES).to_frame().itertuples():
            assert row.status == "warning"
            assert f"VaR: {dropped:,}," in row.note
            assert "--missing exception" in row.note
            assert not any("frtb" in key for key in row.details)
    assert row_of(desk, "frtb_desk").details["eligible"] is None
    assert "FRTB multiplier" not in rc.backtest(desk, RULES).to_html()


def test_the_rules_pass_if_there_was_no_day_to_drop(tmp_path):
    report = rc.backtest(with_dropped_days(tmp_path / "d.csv", 300, 0), RULES)
    assert set(report.to_frame().status) == {"pass"}
    assert "FRTB multiplier" in report.to_html()


@pytest.mark.parametrize("rule", ["traffic_light", "frtb_desk"])
def test_dropped_days_do_not_soften_a_breach(tmp_path, row_of, rule):
    desk = with_dropped_days(tmp_path / "d.csv", 250, 5, hits=31)
    assert row_of(desk, rule).status == "reject"


@pytest.mark.parametrize("periods", [250, 300])
def test_a_longer_horizon_has_a_zone_but_no_multiplier_or_eligibility(periods):
    pnl = np.random.default_rng(0).uniform(-1, 1, periods)
    extras = {"hypothetical": pnl, "risk_theoretical": pnl}
    desk = rc.Forecasts(pnl, {0.99: 2.33, 0.975: 1.96}, extras=extras, horizon=10)
    for row in rc.backtest(desk, RULES).to_frame().itertuples():
        assert "the horizon is 10 days" in row.note
        assert not any("multiplier" in key or key == "eligible" for key in row.details)
        if row.test == "traffic_light":
            assert row.note.startswith(f"green: 0 in {periods} periods")
        else:
            assert row.status == "undefined"
