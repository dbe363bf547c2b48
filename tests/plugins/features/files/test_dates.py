from contextlib import suppress
from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskcore as rc
from riskcore_files.dates.reading import read_dates
from riskcore_files.dates.spelling import spell_halves
from riskcore_files.tables.table import SourceTable


def read(cells, order=None, notices=None, quick=True):
    table = SourceTable.of_rows("t", ["Date"], [(row, [cell]) for row, cell in enumerate(cells, 2)])
    return read_dates(table, 0, order, [] if notices is None else notices, quick=quick)


def months(form, count=15, step="MS", start="2010-01-01"):
    return list(pd.date_range(start, periods=count, freq=step).strftime(form))


@pytest.mark.parametrize("step", ["MS", "QS"])
@pytest.mark.parametrize(
    "form", ["%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%b %y", "%b-%y", "%Y%m", "%m/%Y", "%YM%m"]
)
def test_even_months_across_years_settle_the_reading(form, step):
    assert list(read(months(form, step=step)[::-1]).strftime("%F")) == months("%F", step=step)[::-1]


def test_the_monthly_guess_is_stated_and_yields_to_the_flag():
    read(months("%m/%d/%Y"), notices=(notices := []))
    assert "month first, which gives the first days of evenly spaced months" in notices[0]
    assert set(read(months("%m/%d/%Y"), "dmy").month) == {1}


READ = [
    (["196307", "196308"], ["1963-07-01", "1963-08-01"]),
    (["991230", "991231", "000103"], ["1999-12-30", "1999-12-31", "2000-01-03"]),
    (["1964", "1965"], ["1964-01-01", "1965-01-01"]),
    (["45322.42708", "45322,5", "45323"], ["2024-01-31 10:15", "2024-01-31 12:00", "2024-02-01"]),
    (["1706659200", "1706745600"], ["2024-01-31", "2024-02-01"]),
    (["1706696100250"], ["2024-01-31 10:15:00.25Z"]),
    (["1706696100.25"], ["2024-01-31 10:15:00.25Z"]),
    (["202401311015"], ["2024-01-31 10:15"]),
    (
        ["2024-01-31 3:00 PM EST", "2024-01-31 4:00 PM EST", "2024-07-01 16:00 EDT"],
        ["2024-01-31 20:00Z", "2024-01-31 21:00Z", "2024-07-01 20:00Z"],
    ),
    (["31.01.2024 9:00 CET", "31.01.2024 17:30 CET"], ["2024-01-31 08:00Z", "2024-01-31 16:30Z"]),
    (
        ["1706659200", "1706745600000", "1706832000000000"],
        ["2024-01-31", "2024-02-01", "2024-02-02"],
    ),
    (["2024-01-31", "1706745600000"], ["2024-01-31", "2024-02-01"]),
    (
        ["-172800000", "0", "86400000", "1706659200000"],
        ["1969-12-30", "1970-01-01", "1970-01-02", "2024-01-31"],
    ),
    # MATLAB's manual gives 730486 for 1 January 2000.
    (["730486", "730487.5"], ["2000-01-01", "2000-01-02 12:00"]),
    (["730102", "730103"], ["1973-01-02", "1973-01-03"]),
    (
        ["2018年12月31日", "2019年1月2日(水)", "2019年1月3日 星期四"],
        ["2018-12-31", "2019-01-02", "2019-01-03"],
    ),
    (
        ["2018년 12월 28일 금요일", "2019. 1. 2.", "19年01月03日"],
        ["2018-12-28", "2019-01-02", "2019-01-03"],
    ),
    (["H31.4.26", "令和元年5月7日", "民國109年1月2日"], ["2019-04-26", "2019-05-07", "2020-01-02"]),
    (["2019-01-02 오전 12:30", "2019-01-02 오후 3:30"], ["2019-01-02 00:30", "2019-01-02 15:30"]),
    (["2018年12月", "2019年1月2日 下午3时5分"], ["2018-12-01", "2019-01-02 15:05"]),
    (["2024-03-29 00:00+01:00", "2024-04-02 00:00+02:00"], ["2024-03-29", "2024-04-02"]),
    (["2024-07-01 00:00 CST"], ["2024-07-01"]),
    (
        ["1er févr. 2024", "4. Mär 2024", "7 paź 2024", "3 déc. 2024", "5 de dic. de 2024"],
        ["2024-02-01", "2024-03-04", "2024-10-07", "2024-12-03", "2024-12-05"],
    ),
    (["2024-01-11", "2024-01-12", "15/01/2024"], ["2024-01-11", "2024-01-12", "2024-01-15"]),
]


@pytest.mark.parametrize(("cells", "expected"), READ)
def test_dates_mean_what_their_writer_meant(cells, expected):
    assert list(read(cells)) == list(map(pd.Timestamp, expected))


YEAR = date.today().year % 100
REFUSED = [
    (months("%m/%d/%Y", 12), "--date-order"),
    ([f"01/{d:02}/{y}" for y in (2020, 2021) for d in (2, 3, 6, 7, 8)], "--date-order"),
    (months("%Y%m", 12), "the month 2010-01 or the day 2020-10-01"),
    ([*months("%Y%m"), "201113"], "row 17: .*not a month"),
    (["Feb 20", "Feb 21", "Feb 22"], "years in full"),
    (["24-Jan-30", "24-Jan-31", "24-Feb-01"], "--date-order ymd"),
    (["734512", "998877"], "not a date"),
    (["1706659200", "17067456000"], "row 3: .*Unix time"),
    ([f"{d:%y%m%d}"[1:] for d in pd.bdate_range("2005-01-03", periods=30)], "its first zero"),
    (["2024-01-31 15:00 CST", "2024-01-31 16:00 CST"], "no single offset"),
    (
        ["2024-01-31 16:00 EST", "2024-07-01 15:00 EST", "2024-07-01 16:00 EST"],
        "row 3: .*winter time",
    ),
    (["2024-11-01", "2024-12-01", "15/01/2024"], "row 2: .*may mean 2024-01-11.*swaps"),
    (["31/01/2024", "2024-03-02", "2024-04-02"], "row 3: .*may mean 2024-02-03"),
    (["45597", "45627", "15/01/2024"], "row 2: .*swaps"),
    (["45322", "45323", "soon"], "row 4: .*not a date"),
    ([f"12/30/{YEAR}", f"12/31/{YEAR}", f"01/13/{YEAR + 1}"], "century"),
]


@pytest.mark.parametrize(("cells", "message"), REFUSED)
def test_doubtful_dates_are_refused(cells, message):
    with pytest.raises(rc.InputError, match=message):
        read(cells)


def test_the_flag_makes_six_digits_days():
    assert read(months("%Y%m", 12), "ymd")[-1] == pd.Timestamp("2020-10-12")


def outcome(cells, order, quick):
    try:
        return list(read(cells, order, notices := [], quick)), notices
    except rc.InputError as error:
        return str(error)


ORDERS = st.sampled_from([None, None, "dmy", "mdy", "ymd"])
PIECES = st.tuples(
    st.sampled_from(["31/01/2024", "1/2/24", "2024-01-31", "5 Aout", "5 Oct 2020", "20240131", ""]),
    st.sampled_from([" ", " ", " ", "T", ", ", "", ":", "  "]),
    st.sampled_from(["10:15", "9:05", "00:00", "23:59:59.5", "24:00", "1:5"]),
    st.sampled_from(["", "", "", " PM", "Z", "-05:00", " EST", " XT"]),
).map("".join)


@given(st.lists(PIECES, min_size=1, max_size=3), ORDERS)
def test_spelling_days_and_times_apart_agrees_with_spelling_each_cell(cells, order):
    for some in (cells, cells[:1]):
        assert outcome(some, order, True) == outcome(some, order, False)


def test_each_day_and_each_time_is_spelt_once():
    cells = [f"{day}/01/2024 {hour}:15" for day in (30, 31) for hour in (10, 11, 12)]
    spelt = spell_halves(cells, None)
    assert (len(spelt.days), len(spelt.clocks)) == (2, 3)


NUMBERS = st.integers(1, 20).flatmap(
    lambda n: st.lists(st.from_regex(rf"[0-9]{{{n}}}([.,][0-9]+)?", fullmatch=True), min_size=1)
)
TEXTS = st.lists(st.text() | st.text("0123456789-/.: TZjanest+") | PIECES, min_size=1, max_size=3)


@pytest.mark.parametrize("cells", [NUMBERS, TEXTS], ids=["numbers", "texts"])
@given(data=st.data(), order=ORDERS)
def test_any_text_gives_dates_or_an_input_error(cells, data, order):
    cells = data.draw(cells)
    with suppress(rc.InputError):
        assert read(cells, order).notna().sum() == len(cells)


EPOCH = datetime(1970, 1, 1)
DAYS = ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y%m%d", "%y%m%d", "%d%m%y")
FORMS = {
    **dict.fromkeys((*DAYS, "%d-%b-%y", "%B %d, %Y", "%Y-%m-%d"), "D"),
    **dict.fromkeys(("%Y%m", "%b %y", "%b %Y", "%Y-%m"), "M"),
    **dict.fromkeys(("%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%Y%m%d%H%M%S"), "s"),
    "%Y": "Y",
    "serial": "s",
    "unix": "s",
}


def written(moment, form):
    if form == "serial":
        return repr((moment - datetime(1899, 12, 30)) / timedelta(days=1))
    return str((moment - EPOCH) // timedelta(seconds=1)) if form == "unix" else f"{moment:{form}}"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("examples", [15, pytest.param(100, marks=pytest.mark.slow)])
def test_sorted_dates_read_back_the_same_or_are_called_ambiguous(form, examples):
    @settings(max_examples=examples)
    @given(
        start=st.datetimes(datetime(1975, 1, 1), datetime(2020, 1, 1)),
        steps=st.lists(st.integers(0, 40 * 86400), max_size=15),
        backwards=st.booleans(),
    )
    def check(start, steps, backwards):
        moments = pd.Timestamp(start) + pd.to_timedelta([0, *steps], "s").to_series().cumsum()
        moments = sorted(set(moments.dt.to_period(FORMS[form]).dt.start_time), reverse=backwards)
        try:
            answer = list(read([written(moment, form) for moment in moments]).tz_localize(None))
        except rc.InputError as error:
            answer = "which may be" in str(error) and moments
        assert answer == moments

    check()
