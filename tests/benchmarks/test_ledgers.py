"""The manual's measured tables are those of today's code."""

from importlib import import_module
from pathlib import Path

import pytest

import riskcore as rc

SCRIPTS = ["measure_backtests", "measure_reproductions", "measure_verdict"]


@pytest.fixture
def script(monkeypatch):
    """Import a script, which finds the others as its neighbours."""
    monkeypatch.syspath_prepend(Path(__file__).parent)
    return import_module


@pytest.mark.parametrize("name", SCRIPTS)
def test_every_row_was_measured_with_todays_numbers_and_random_streams(script, name):
    assert script(name).LEDGER.stale() == [], f"Run: python tests/benchmarks/{name}.py"


@pytest.mark.parametrize("name", SCRIPTS)
def test_the_page_holds_what_was_measured(script, name):
    ledger = script(name).LEDGER
    assert list(ledger.entries()) == list(ledger.jobs)
    assert ledger.page.read_text(encoding="utf-8") == ledger.written(ledger.entries())


def test_no_backtest_is_oversized_unless_the_page_says_so(script):
    backtests = script("measure_backtests")
    assert set(backtests.oversized(backtests.LEDGER.entries())) <= backtests.KNOWN_TO_BE_OVERSIZED
    assert backtests.oversized({"a": {"replications": 2000, "size": [None, 0.07]}}) == ["a"]


def test_a_fingerprint_moves_with_a_statistic_but_not_with_its_last_bits(script, monkeypatch):
    fingerprints, kind = script("fingerprints"), type(rc.backtests.create("pit_ad"))
    fresh, statistic = fingerprints.of_backtest.__wrapped__, kind.statistic
    before = fresh("pit_ad")
    for factor, same in {1 + 1e-9: True, 1.001: False}.items():
        monkeypatch.setattr(kind, "statistic", lambda *given, f=factor: f * statistic(*given))
        assert fingerprints.alike(before, fresh("pit_ad")) == same


def test_a_fingerprint_moves_with_the_random_streams_of_a_study(script, monkeypatch):
    from riskcore.backtesting.studies import batches

    fingerprints = script("fingerprints")
    before = fingerprints.of_studies()
    for stream in ("_PROCESS_STREAM", "_TEST_STREAM"):
        with monkeypatch.context() as patch:
            patch.setattr(batches, stream, 7)
            assert not fingerprints.alike(before, fingerprints.of_studies.__wrapped__())


def test_a_run_measures_only_what_is_missing_stale_or_quick(script, tmp_path, monkeypatch):
    ledgers, code, runs = script("ledger"), {"a": 1.0, "b": 2.0}, []
    monkeypatch.setattr(ledgers, "RECORDED", tmp_path)
    (page := tmp_path / "page.md").write_text("x\n<!-- t -->\nold\n<!-- end -->\ny\n")

    def job(name):
        return ledgers.Job(lambda quick: runs.append(name) or {}, lambda: code[name])

    def passages(entries):
        return {"t": " ".join(f"{name}={entry['quick']}" for name, entry in entries.items())}

    ledger = ledgers.Ledger("trial", page, {name: job(name) for name in code}, passages)
    ledger.update("a", tmp_path / "cache")
    ledger.update("ab", tmp_path / "cache", quick=True)
    assert ledger.stale() == ["a", "b"]
    ledger.record(tmp_path / "cache")
    assert page.read_text() == "x\n<!-- t -->\na=False b=True\n<!-- end -->\ny\n"
    ledger.update("ab", tmp_path / "empty")
    code["a"] = 1.5
    ledger.record(tmp_path / "empty")
    assert (runs, ledger.stale()) == (["a", "b", "b"], ["a"])
    assert not ledger.entries()["b"]["quick"]
