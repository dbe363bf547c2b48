import json
from pathlib import Path

import pandas as pd

COMMAND = ("backtest", "desks.csv", "--by", "desk", "-t", "traffic_light")


def write(desks):
    days = pd.bdate_range("2023-01-02", periods=250)
    rows = [
        (name, day, pnl.get(position, 0.5), 1.0)
        for position, day in enumerate(days)
        for name, pnl in desks.items()
    ]
    pd.DataFrame(rows, columns=["desk", "date", "pnl", "var 99"]).to_csv("desks.csv", index=False)


FINE, BAD = {30: -2, 170: -2}, dict.fromkeys(range(0, 250, 15), -2)


def test_the_summary_is_worst_first_in_80_columns(cli):
    write({"long name " * 12: FINE, "[red]x": BAD})
    run = cli(*COMMAND)
    assert run.code == 0
    assert run.out.index("[red]x") < run.out.index("long name")
    assert max(map(len, run.out.splitlines())) <= 80
    assert "reject 1 of 2 desks" in run.out
    assert cli(*COMMAND, "--fail-on-reject").code == 1


def test_a_failed_desk_is_reported_everywhere_and_exits_with_2(cli):
    write({"<b>": FINE, "$a$": FINE, "007": {9: "oops"}})
    run = cli(*COMMAND, "--json", "--report", "r.html")
    document, page = json.loads(run.out), Path("r.html").read_text(encoding="utf-8")
    assert run.code == cli(*COMMAND, "--fail-on-reject").code == 2
    assert [row["verdict"] for row in document["summary"]] == ["pass", "pass", "failed"]
    assert all("oops" in text for text in (document["failed"]["007"], page, cli(*COMMAND).out))
    assert "<h2>&lt;b&gt;</h2>" in page
    assert "<b>" not in page


def test_only_the_worst_desks_have_charts(cli, monkeypatch):
    monkeypatch.setattr("riskcore_validation.book.view._CHARTED", 1)
    write({"fine": FINE, "bad": BAD})
    cli(*COMMAND, "--report", "r.html")
    before, after = Path("r.html").read_text(encoding="utf-8").split("<h2>fine</h2>")
    assert ("<img" in before, "<img" in after, "only the worst 1" in after) == (True, False, True)
