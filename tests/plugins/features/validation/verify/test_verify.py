"""The samples in ``released`` were written by the first release, and are never edited."""

import io
import json
import os
import shutil
import socket
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

RELEASED = Path(__file__).with_name("released")
QUICK = ("-t", "kupiec", "--n-sims", "99")
DESK = ("backtest", "desk.csv", *QUICK)
PLUGIN = """
import pathlib, attrs, riskcore as rc
pathlib.Path("mark").touch()

@rc.backtests.register
@attrs.frozen
class Own(rc.Backtest):
    name = "own"
    question = "coverage"
    def statistic(self, sample):
        return sample.hits.sum()
"""


def book(days, names=("A", "B")):
    """Each day's figures are the same however many days there are."""
    pnl = np.random.default_rng(0).normal(0, 100, (80, len(names))).round()[:days]
    dates = pd.bdate_range("2021-01-04", periods=days).strftime("%Y-%m-%d")
    columns = {"Date": dates.repeat(len(names)), "Desk": list(names) * days, "PnL": pnl.ravel()}
    return pd.DataFrame(columns | {"VaR 95%": 150.0})


def save(frame, path="desk.csv"):
    write = {".csv": frame.to_csv, ".xlsx": frame.to_excel, ".parquet": frame.to_parquet}
    write[Path(path).suffix](path, index=False)


def prices(path="prices.csv", days=300, seed=0):
    steps = np.random.default_rng(seed).normal(0, 0.01, 400)[:days]
    dates = pd.bdate_range("2020-01-01", periods=days)
    save(pd.DataFrame({"Date": dates, "Close": (100 * np.exp(steps.cumsum())).round(3)}), path)


@pytest.fixture
def record(cli):
    save(book(60, "A").drop(columns="Desk"))

    def run(*arguments):
        done = cli(*arguments, "--json")
        Path("result.json").write_text(done.out)
        return json.loads(done.out)

    return run


@pytest.fixture
def verify(cli):
    def run(*flags, result="result.json"):
        done = cli("verify", result, "--json", *flags)
        done.found = json.loads(done.out) if done.out else None
        done.items = [row["item"] for row in done.found["results"]] if done.out else None
        return done

    return run


def rewrite(document):
    Path("result.json").write_text(json.dumps(document))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_an_untouched_run_agrees_and_nothing_is_written(cli, record):
    record(*DESK, "--report", "page.html", "--fail-on-reject", "--jobs", "1")
    Path("page.html").unlink()
    before, done = contents(), cli("verify", "result.json")
    assert (done.code, done.err, contents()) == (0, "", before)
    assert "Verified: inputs agree, versions agree, results agree." in done.out


@pytest.mark.parametrize(
    "command",
    [
        "forecast prices.csv -m ewma --window 250 --short --value 100 --out history.csv",
        "compare prices.csv -m ewma -m historical --window 250 -l 95 -t kupiec --n-sims 99",
        "portfolio prices.csv other.csv -m ewma --copula normal --window 250 "
        "--n-paths 1000 -l 95 --weights weights.csv",
        "describe prices.csv",
        "copula prices.csv other.csv -f normal --n-boot 19",
        "rules prices.csv -r kst --n-boot 99",
        "study -t kupiec --replications 100 --latex table.tex",
        "copula-study --null normal -n 50 --replications 20 --n-boot 19",
        "reproduce malecka2016-3.1 --quick",
        "stress-period prices.csv",
    ],
)
@pytest.mark.slow
@pytest.mark.size
def test_every_command_is_repeated_after_its_files_grew_and_moved(record, verify, command):
    prices()
    prices("other.csv", seed=1)
    Path("weights.csv").write_text("asset,weight\nprices,0.3\nother,0.7\n")
    record(*command.split())
    assert verify().items == []
    prices(days=310)
    Path("archive").mkdir()
    for path in list(Path().glob("*.csv")):
        path.rename("archive" / path)
    before, done = contents(), verify("--data", "archive")
    assert (done.code, done.items, contents()) == (0, [], before)


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("book.csv", lambda frame: frame),
        ("book.csv", lambda frame: frame[::-1]),
        ("book.csv", lambda frame: frame.sort_values("Desk", kind="stable")),
        ("book.xlsx", lambda frame: frame.sort_values("Desk", kind="stable")),
        ("book.parquet", lambda frame: frame),
    ],
    ids=["at the end", "newest first", "by desk", "workbook", "parquet"],
)
@pytest.mark.slow
@pytest.mark.size
def test_later_rows_are_left_out_and_hide_no_edit(record, verify, name, order):
    save(order(book(60)), name)
    record("backtest", name, "--by", "Desk", *QUICK)
    save(order(later := book(65)), name)
    done = verify()
    assert (done.code, done.found["files"][0]["status"]) == (0, "extended")
    later.loc[7, "PnL"] += 1  # No exception comes or goes.
    save(order(later), name)
    done = verify()
    assert (done.code, done.found["agree"]["inputs"]) == (1, False)


def test_an_edited_input_is_named_with_the_results_that_it_moves(record, verify):
    hits = record(*DESK)["verdict"][0]["hits"]
    frame = pd.read_csv("desk.csv")
    frame.loc[frame.PnL.idxmin(), "PnL"] = 0
    save(frame)
    done = verify()
    assert done.code == 1
    assert done.items[0] == "desk.csv"
    row = {"part": "results", "item": "verdict[0.95].hits", "recorded": hits, "now": hits - 1}
    assert row in done.found["results"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.rstrip() + "5",
        lambda text: text.replace("2021-01-04", "2021-01-01"),
        lambda text: text[: text.rstrip().rindex("\n")],
        lambda text: text.replace("PnL", "Colour"),
    ],
    ids=["a digit at the end", "a date", "a row less", "unreadable"],
)
@pytest.mark.slow
@pytest.mark.size
def test_any_other_change_of_an_input_is_caught(record, verify, edit):
    Path("desk.csv").write_text(Path("desk.csv").read_text().rstrip())
    record(*DESK)
    Path("desk.csv").write_text(edit(Path("desk.csv").read_text()))
    done = verify()
    assert (done.code, done.found["agree"]["inputs"]) == (1, False)


EDITS = {
    "figure": lambda d: d["results"][0].update(p_value=d["results"][0]["p_value"] * (1 + 1e-6)),
    "status": lambda d: d["verdict"][0].update(status="reject"),
    "sentence": lambda d: d["headline"].update(text="All is well."),
    "notice": lambda d: d["notices"].pop(),
    "row": lambda d: d["results"].pop(),
    "key": lambda d: d.pop("verdict"),
    "setting": lambda d: d["record"].update(seed=1),
    "version": lambda d: d["record"]["versions"].update(numpy="1.0"),
    "hash": lambda d: d["record"]["forecasts"].update(file_sha256="0" * 64),
    "flag": lambda d: d["run"]["arguments"].append("--significance=0.5"),
    "file": lambda d: d["run"]["files"][0].update(sha256="0" * 64, cells_sha256=None),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_result_is_caught(record, verify, edit):
    EDITS[edit](document := record(*DESK))
    rewrite(document)
    assert verify().code == 1


def test_a_result_that_a_tool_or_a_shell_has_respelt_still_agrees(record, verify):
    text = json.dumps(record(*DESK), sort_keys=True).replace(
        '"expected_hits": 3.0,', '"expected_hits": 3,'
    )
    Path("result.json").write_text(text, encoding="utf-16")
    assert verify().items == []


def test_other_versions_are_named_and_fail_nothing(record, verify, monkeypatch):
    from riskcore.registry import identity

    then = identity._library_versions() | {"numpy": "2.0.0"}
    with monkeypatch.context() as patch:
        patch.setattr(identity, "_library_versions", lambda: then)
        record(*DESK)
    done = verify()
    assert (done.code, done.items, done.found["agree"]["versions"]) == (0, ["numpy"], False)


def test_files_are_found_beside_the_result_or_where_the_user_says(record, verify):
    record(*DESK)
    Path("kept").mkdir()
    Path("desk.csv").rename("kept/renamed.csv")
    lost = verify()
    assert (lost.code, "--data" in lost.err) == (2, True)
    assert verify("--data", "kept").code == verify("--data", "kept/renamed.csv").code == 0
    shutil.copy("result.json", "kept")
    assert verify(result="kept/result.json").code == 0


def test_a_file_of_another_name_stands_for_the_one_input_of_its_format(record, verify):
    Path("closed.txt").write_text("date\n2021-01-01\n")
    record(*DESK, "--calendar", "closed.txt")
    save(pd.read_csv("desk.csv").assign(PnL=-1.0), "resent.csv")
    assert verify("--data", "resent.csv").items[0] == "desk.csv"
    shutil.copy("resent.csv", "resent.dat")
    assert "matches no input" in verify("--data", "resent.dat").err


def test_an_untouched_copy_does_not_hide_an_edit_of_the_input_itself(record, verify):
    record(*DESK)
    shutil.copy("desk.csv", "copy.csv")
    save(pd.read_csv("desk.csv").assign(PnL=-1.0))
    assert (verify().code, verify("--data", "copy.csv").code) == (1, 0)


def test_what_was_piped_in_is_verified_from_a_file(record, verify, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path("desk.csv").read_bytes())))
    record("backtest", "-", *QUICK)
    assert verify("--data", "desk.csv").items == []


def test_a_book_with_a_desk_that_failed_is_verified(record, verify):
    frame = book(60)
    frame.loc[3, "PnL"] = np.nan
    save(frame)
    assert list(record(*DESK, "--by", "Desk")["failed"]) == ["B"]
    assert verify().code == 0


def test_a_record_loads_no_plugin_file_but_the_user_may(record, verify):
    import riskcore as rc

    Path("mine.py").write_text(PLUGIN)
    with rc.testing.isolated_registries():
        document = record(*DESK, "-t", "own", "--plugin", "mine.py")
    Path("mark").unlink()
    done = verify()
    assert (done.code, "--plugin mine.py" in done.err) == (2, True)
    for words in (["--plugin", "mine.py"], ["--plugin=mine.py"]):
        for arguments in (document["run"]["arguments"] + words, words + list(DESK)):
            rewrite(document | {"run": document["run"] | {"arguments": arguments}})
            assert verify().code == 2
    assert not Path("mark").exists()
    rewrite(document)
    assert verify("--plugin", "mine.py").items == []


def test_a_record_reaches_no_scheduler(record, verify):
    document = record(*DESK)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        document["run"]["arguments"].append(
            f"--scheduler=tcp://127.0.0.1:{listener.getsockname()[1]}"
        )
        rewrite(document)
        assert verify().code == 0
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ([*DESK, "--report", "written.html"], 0),
        (["demo", "--write-data", "written"], 2),
        (["monitor", "desk.csv", "--state", "written.json"], 2),
        (["plugins", "new", "backtests", "written"], 2),
        (["verify", "result.json"], 2),
        ([*DESK, "--limit", "rows=1"], 2),
        ([*DESK, "--help"], 2),
        (["backtest", "-"], 2),
        ([], 2),
    ],
)
def test_a_record_writes_nothing(record, verify, arguments, code):
    document = record(*DESK)
    rewrite(document | {"run": document["run"] | {"arguments": arguments}})
    before = contents()
    assert (verify().code, contents()) == (code, before)


def test_each_bundled_command_is_repeated_or_refused_for_a_reason():
    from riskcore_cli import assembly
    from riskcore_validation.verify import repetition

    assert set(assembly.commands([])) == {*repetition.READ_ONLY, *repetition._NEVER}


def test_a_monitors_result_is_left_to_its_audit_trail(record, verify):
    record("monitor", "desk.csv", "--state", "state.json")
    assert "audit trail" in verify().err


def test_an_outsiders_command_runs_only_at_the_users_word_and_writes_nothing(record, verify):
    Path("mine.py").write_text(
        "from pathlib import Path\nimport riskcore as rc\nfrom riskcore_cli import output\n"
        "def rows(file: Path, save: Path | None = None) -> rc.Summary:\n"
        "    import pandas as pd\n"
        "    output.check_outputs([save])\n"
        "    return rc.Summary('Rows', pd.DataFrame({'rows': [len(pd.read_csv(file))]}))\n"
        "@rc.hookimpl\ndef riskcore_commands():\n    return {'rows': rows}\n"
    )
    record("rows", "desk.csv", "--plugin", "mine.py")
    refused = verify()
    assert (refused.code, "--command" in refused.err) == (2, True)
    assert verify("--command", "riskcore rows desk.csv").code == 0
    assert "writes nothing" in verify("--command", "rows desk.csv --save new.csv").err
    save(pd.read_csv("desk.csv").assign(PnL=1))
    assert verify("--command", "rows desk.csv").items == ["desk.csv"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_record_cannot_make_it_wait_for_a_pipe(record, verify):
    record(*DESK)
    Path("desk.csv").unlink()
    os.mkfifo("desk.csv")
    assert verify().code == 2


@pytest.mark.parametrize(
    "change",
    [
        {"schema": 2},
        {"record": None},
        {"run": []},
        {"run": {"arguments": [1], "files": [], "plugins": []}},
        {"run": {"arguments": list(DESK), "files": [{"path": 1}], "plugins": []}},
        {"run": None, "record": {}},
    ],
)
@pytest.mark.slow
@pytest.mark.size
def test_a_damaged_record_is_an_error_and_never_a_pass(record, verify, change):
    rewrite(record(*DESK) | change)
    assert verify().code == 2


@pytest.mark.parametrize("name", ["desk", "desks", "forecast"])
@pytest.mark.slow
@pytest.mark.size
def test_the_first_releases_results_are_verified_also_after_rows_were_added(verify, name):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
    data = ["--data", "prices.csv"] * (name == "forecast")
    added = {"desk": "-900,140", "desks": "A,-900,140", "prices": "90"}
    for file, row in added.items():
        with Path(f"{file}.csv").open("a") as stream:
            stream.write(f"2021-03-01,{row}\n")
    assert verify(*data, result=f"{name}.json").code == 0
    document = json.loads(Path(f"{name}.json").read_text())
    document["results"][0]["var" if data else "statistic"] += 1e-4
    rewrite(document)
    agree = verify(*data).found["agree"]
    assert (agree["inputs"], agree["results"]) == (True, False)


def test_an_old_result_says_what_it_lacks_and_the_remedies_work(verify):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
    assert "--data FILE" in verify(result="forecast.json").err
    document = json.loads(Path("forecast.json").read_text())
    del document["record"]["pipeline"]
    rewrite(document)
    assert "--command" in verify().err
    assert verify("--command", "forecast prices.csv -m ewma --window 30").code == 0


def test_an_edited_notice_is_caught_after_rows_were_added(record, verify):
    document = record(*DESK)
    save(book(70, "A").drop(columns="Desk"))
    Path("result.json").write_text(json.dumps(document).replace(": 3.0,", ": 3,"))
    assert verify().code == 0
    document["notices"][0] = "Nothing was assumed."
    rewrite(document)
    assert verify().code == 1
