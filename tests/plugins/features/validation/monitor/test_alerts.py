from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

DAYS = pd.bdate_range("2021-01-04", periods=1000).strftime("%Y-%m-%d")
FOUR = [10, 70, 130, 190]


def test_the_first_run_records_the_standing_without_an_alert(morning, desk):
    done = morning(desk(250, range(0, 250, 10)))
    row = done.desks["A"]
    assert (done.code, done.alerts, done.json["first_run"]) == (0, [], True)
    assert (row["zone"], row["exceptions"], row["limits"][0]["headroom"]) == ("red", 25, -13)
    assert row["evidence"]
    assert morning(desk(251, range(0, 250, 10))).code == 0


@pytest.mark.parametrize("kept", [None, 250, 5, 1], ids=["all", "a year", "a week", "today"])
def test_an_exception_and_its_zone_alert_once_however_much_the_file_holds(morning, desk, kept):
    morning(desk(250, FOUR))
    runs = [morning(desk(days, [*FOUR, 250]).tail(kept or days)) for days in (251, 252)]
    assert runs[0].alerts == [("A", DAYS[250], "exception"), ("A", DAYS[250], "zone")]
    assert [run.code for run in runs] == [1, 0]
    row = runs[1].desks["A"]
    assert (row["zone"], row["exceptions"], row["headroom"]) == ("amber", 5, 4)


def test_an_exception_expires_on_the_day_that_was_announced(morning, desk):
    five = [*FOUR, 240]
    row = morning(desk(250, five)).desks["A"]
    assert (row["next_expiry"], row["expiries"][0]["expires_in"]) == (DAYS[260], 11)
    assert morning(desk(260, five)).alerts == []
    assert morning(desk(261, five)).alerts == [("A", DAYS[260], "zone")]


def test_skipped_mornings_lose_no_alert_and_date_each_as_daily_runs_would(morning, desk):
    late = range(250, 263)
    morning(desk(250))
    done = morning(desk(600, late))
    dated = [(date, kind) for _, date, kind in done.alerts if kind != "exception"]
    zones = [(DAYS[day], "zone") for day in (254, 259, 503, 508)]  # 5, 10, 9 and 4 exceptions
    assert [each for each in dated if each[1] == "zone"] == zones
    assert (DAYS[262], "limit") in dated  # the thirteenth
    assert [done.kinds.count(kind) for kind in ("exception", "limit", "evidence")] == [13, 1, 1]


def test_the_standing_is_the_backtests_with_gaps_two_levels_and_three_pnls(morning, desk):
    rng, frame = np.random.default_rng(3), desk(300)
    frame = frame.assign(PnL=rng.normal(0, 50, 300), HPL=rng.normal(0, 58, 300))
    frame = frame.assign(RTPL=frame.HPL + rng.normal(0, 45, 300), **{"VaR 97.5%": 80.0})
    frame.loc[280, "HPL"] = frame.loc[290, "VaR 97.5%"] = np.nan
    row = morning(frame, flags="--missing exception").desks["A"]
    read = rc.read_forecasts("book.csv", missing="exception")
    rules = rc.backtest(read, ["traffic_light(window=250)", "frtb_desk", "pla"]).to_frame()
    light = rules[rules.level == 0.99].details.item()
    limits, pla = (rules[rules.test == name].details.item() for name in ("frtb_desk", "pla"))
    assert (row["zone"], row["exceptions"]) == (light["zone"], light["exceptions"])
    assert row["attribution"] == pla["zone"] != "green"
    counts = [(each["exceptions"], each["limit"]) for each in row["limits"]]
    assert counts == [(limits["exceptions_975"], 30), (limits["exceptions_99"], 12)]


def test_the_limits_are_the_rules_own(morning, desk, monkeypatch):
    from riskcore_regulatory import basel

    monkeypatch.setitem(basel.DESK_LIMITS, 0.01, 4)
    morning(desk(250, FOUR))
    assert "limit" in morning(desk(251, [*FOUR, 250])).kinds


def test_a_change_of_attribution_is_a_change_of_zone(morning, desk):
    frame = desk(400).assign(HPL=lambda f: f.PnL, RTPL=lambda f: f.PnL)
    frame.loc[250:, "RTPL"] *= -1
    morning(frame[:250])
    changes = [alert["details"] for alert in morning(frame[:310]).json["alerts"]]
    assert (changes[0]["rule"], changes[0]["was"], changes[-1]["now"]) == ("pla", "green", "red")


@pytest.mark.slow
@pytest.mark.size
def test_a_waived_exception_alerts_with_its_reason(morning, desk):
    morning(desk(250))
    Path("waivers.csv").write_text(f"date,waiver\n{DAYS[250]},A stale price\n")
    (alert,) = morning(desk(251, [250]), flags="--waivers waivers.csv").json["alerts"]
    assert alert["details"]["exceptions"][0]["waiver"] == "A stale price"


def test_a_restated_day_alerts_once_with_both_figures_and_is_counted_anew(morning, desk):
    morning(before := desk(250, FOUR))
    done = morning(desk(251, [*FOUR, 200]))
    assert done.kinds == ["restated", "exception", "zone"]
    facts = done.json["alerts"][0]["details"]
    assert (facts["was"]["actual"], facts["now"]["actual"]) == (before.PnL[200], -150)
    assert morning(desk(252, [*FOUR, 200])).alerts == []
    assert morning(desk(252, FOUR)).kinds == ["restated", "zone"]


@pytest.mark.slow
@pytest.mark.size
def test_the_digits_that_a_spreadsheet_drops_restate_nothing(morning, desk):
    frame = desk(251).assign(PnL=lambda f: f.PnL / 7)
    morning(frame[:250])
    assert morning(frame.assign(PnL=[float(f"{x:.15g}") for x in frame.PnL])).alerts == []


def test_a_deleted_exception_alerts_once_and_counts_until_it_is_replaced(morning, desk):
    five = [*FOUR, 240]
    morning(desk(250, five))
    done = morning(desk(251, five).drop(240))
    assert (done.alerts, done.desks["A"]["zone"]) == ([("A", DAYS[240], "restated")], "amber")
    assert morning(desk(252, five).tail(1)).alerts == []
    assert morning(desk(253, five).drop(240)).alerts == []
    assert morning(desk(253, five).drop(240), flags="--replace").kinds == ["restated", "zone"]


def test_corrections_and_late_days_delete_nothing_and_can_be_rerun(morning, desk):
    whole = desk(260, [251, 200])
    morning(desk(250))
    for rows, kinds in (
        ([200, 250], ["restated", "exception"]),
        ([252], []),
        ([251], ["restated", "exception"]),
    ):
        first, again = morning(whole.loc[rows]), morning(whole.loc[rows])
        assert (first.kinds, again.out) == (kinds, first.out)
    assert again.desks["A"]["exceptions"] == 2
    assert morning(whole.loc[[200, 250]]).code == 2


def test_an_older_file_is_refused_unless_the_later_days_were_wrong(morning, desk):
    morning(desk(255, [254]))
    before, done = Path("state.json").read_bytes(), morning(desk(254))
    assert (done.code, Path("state.json").read_bytes()) == (2, before)
    assert "--replace" in done.err
    done = morning(desk(254), flags="--replace")
    assert (done.alerts, done.desks["A"]["exceptions"]) == ([("A", DAYS[254], "restated")], 0)


def test_a_new_desk_alerts_on_its_standing_and_todays_exception_only(morning, desk):
    morning(desk(250))
    done = morning(desk(251), desk(251, [*FOUR, 250], "B"))
    assert done.alerts == [("B", DAYS[250], "exception"), ("B", DAYS[250], "zone")]


@pytest.mark.parametrize("vanishes", [True, False])
@pytest.mark.slow
@pytest.mark.size
def test_a_desk_that_stops_is_stale_once_until_it_resumes(morning, desk, vanishes):
    def run(days, own):
        return morning(desk(days), *[desk(own, name="B")] * (own == days or not vanishes))

    run(250, 250)
    assert run(253, 250).alerts == []  # as long as Christmas
    assert run(254, 250).alerts == [("B", DAYS[253], "stale")]
    assert ((later := run(255, 250)).alerts, later.desks["B"]["stale"]) == ([], True)
    assert not run(256, 256).desks["B"]["stale"]
    assert run(260, 256).kinds == ["stale"]


def test_the_clock_tells_that_the_whole_feed_has_stopped(morning, desk, clock):
    morning(desk(250))
    kinds = [morning(desk(251, [250])).kinds]
    for _ in range(5):
        clock.wait(days=1)
        kinds.append(morning(desk(251, [250])).kinds)
    assert kinds == [["exception"], [], [], [], ["stale"], []]


@pytest.mark.slow
@pytest.mark.size
def test_a_date_tells_it_too_and_a_calendar_knows_holidays(morning, desk):
    Path("closed.csv").write_text(f"date\n{DAYS[250]}\n")
    runs = [
        morning(desk(250), flags=f"--calendar closed.csv --as-of {day}") for day in DAYS[249:254]
    ]
    assert [run.alerts for run in runs] == [[], [], [], [("A", DAYS[251], "stale")], []]


def test_days_that_never_came_between_two_files_are_named(morning, desk):
    morning(desk(250))
    assert morning(desk(260).tail(1)).json["alerts"][0]["details"]["missed_days"] == 9


@pytest.mark.slow
@pytest.mark.size
def test_a_desk_that_cannot_be_read_costs_no_other_and_catches_up(morning, desk, clock):
    def run(days, broken):
        other = desk(days, [250], "B")
        other.loc[[250] * broken, "PnL"] = np.nan
        return morning(desk(days, [250]), other)

    run(250, False)
    done = run(251, True)
    assert (done.code, done.kinds, list(done.json["failed"])) == (1, ["exception", "stale"], ["B"])
    assert (run(251, True).out, run(252, True).code) == (done.out, 2)
    assert run(253, False).alerts == [("B", DAYS[250], "exception")]


def test_new_flags_are_refused_only_if_they_change_known_figures(morning, desk):
    morning(desk(250, FOUR))
    assert morning(desk(251, FOUR), flags="--missing exception").code == 0
    refused = morning(desk(252, FOUR), flags="--pnl-positive loss")
    assert (refused.code, "--pnl-positive" in refused.err) == (2, True)
    done = morning(desk(252, FOUR), flags="--pnl-positive loss --replace")
    assert (set(done.kinds), done.desks["A"]["exceptions"]) == ({"restated"}, 0)


@pytest.mark.slow
@pytest.mark.size
def test_a_column_may_come_with_its_history_and_go_at_the_users_word(morning, desk):
    frame = desk(260).assign(HPL=desk(260, [*FOUR, 240]).PnL)
    morning(frame[:250].drop(columns="HPL"))
    assert "last 250 known days" in morning(frame[250:251]).err
    assert morning(frame[:251]).kinds == ["zone"]
    blank = morning(frame[251:252].assign(HPL=np.nan), flags="")
    assert blank.json["alerts"][0]["details"]["exceptions"][0]["missing"]
    assert "--replace" in morning(frame[:253].drop(columns="HPL")).err
    assert morning(frame[:253].drop(columns="HPL"), flags="--replace").kinds == ["zone"]


def test_another_books_file_is_refused(morning, desk):
    morning(desk(250))
    assert morning(desk(251, name="B")).code == 2
    assert set(morning(desk(251, name="B"), flags="--replace").desks) == {"A", "B"}


@pytest.mark.parametrize(
    ("change", "flags"),
    [
        (lambda frame: frame.drop(columns="Date"), ""),
        (lambda frame: frame[::5], ""),
        (lambda frame: frame, "--horizon 10"),
        (lambda frame: frame, "--grace -1"),
        (lambda frame: frame.assign(Other=90), "-l 99 --var-column 4 --var-column Other"),
    ],
    ids=["undated", "weekly", "ten days", "grace", "rivals"],
)
@pytest.mark.slow
@pytest.mark.size
def test_what_it_cannot_follow_is_refused_and_leaves_no_state(morning, desk, change, flags):
    assert morning(change(desk(250)), flags=flags).code == 2
    assert not Path("state.json").exists()


@pytest.mark.slow
@pytest.mark.size
def test_the_terminal_and_the_report_show_the_alerts(cli, morning, desk):
    morning(desk(250, FOUR, "<b>"))
    desk(251, [*FOUR, 250], "<b>").to_csv("book.csv", index=False)
    done = cli("monitor", "book.csv", "--by=Desk", "--state=state.json", "--report=page.html")
    assert "2 new alerts: exception (1), zone (1)." in done.out
    page = Path("page.html").read_text()
    assert ("From green to amber" in page, "&lt;b&gt;" in page, DAYS[260] in page) == (True,) * 3


def test_a_day_lost_between_two_files_counts_as_it_would_within_one(morning, desk):
    flags, frame = "--missing exception --calendar NYSE", desk(254, FOUR)
    morning(frame[:251], flags=flags)
    daily = morning(frame[252:253], flags=flags)
    assert daily.alerts == [("A", DAYS[251], "exception"), ("A", DAYS[251], "zone")]
    whole = morning(frame[:253].drop(251), flags=flags, state="other.json")
    assert daily.desks["A"]["exceptions"] == whole.desks["A"]["exceptions"] == 5
    assert morning(frame, flags=flags).kinds == ["restated", "zone"]


@pytest.mark.parametrize("blank", ["PnL", "VaR 99%"])
def test_a_blank_in_todays_only_row_is_an_exception(morning, desk, blank):
    morning(desk(250), flags="--missing exception")
    done = morning(desk(251).tail(1).assign(**{blank: np.nan}), flags="--missing exception")
    assert (done.alerts, done.desks["A"]["exceptions"]) == ([("A", DAYS[250], "exception")], 1)


def test_a_flag_that_changes_no_figure_does_not_hold_up_a_restatement(morning, desk):
    morning(desk(250))
    assert morning(desk(251, [9]), flags="--missing exception").kinds == ["restated", "exception"]


@pytest.mark.parametrize("missing", ["", "--missing exception"])
def test_under_a_calendar_a_correction_loses_none_of_the_days_since(morning, desk, missing):
    flags, frame = f"--calendar NYSE {missing}", desk(254, [200])
    morning(desk(251).drop([220] if missing else []), flags=flags)
    done = morning(frame.loc[[200, 251, 252, 253]], flags=flags)
    assert done.alerts == [("A", DAYS[200], "restated"), ("A", DAYS[200], "exception")]
    assert done.desks["A"]["exceptions"] == 1 + bool(missing)
    assert morning(frame.loc[[200, 251, 252, 253]], flags=flags).out == done.out
