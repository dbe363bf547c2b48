"""Packages written by others work in an installed riskcore, and leave nothing when they go."""

import math
import re
import shutil

import pytest

pytestmark = pytest.mark.end_to_end

METHODS = {
    "plackett": "copulas",
    "longest_gap": "backtests",
    "floored_ewma": "models",
    "inverse_volatility": "allocators",
}
MODEL = "acme_risk.floored_ewma(fast=0.94, slow=0.99)"
PAIR = ("sp500.csv", "nasdaq.csv", "--start", "2016-01-01")
USES = {
    "plackett": ("copula", *PAIR, "--n-boot", 0, "-m", "ewma", "-f"),
    "longest_gap": ("backtest", "desk.csv", "-t"),
    "floored_ewma": ("forecast", "sp500.csv", "-m"),
}


@pytest.fixture(scope="module")
def sample(source, user):
    return shutil.copytree(source / "docs" / "examples" / "acme-risk", user.home / "acme-risk")


def listed(user):
    document = user.json("plugins", "list")
    assert document["notices"] == []
    assert [row for row in document["results"] if row["error"]] == []
    return {(row["name"], row["kind"], row["distribution"]) for row in document["results"]}


def is_credited(record):
    return record["versions"].get("acme-risk") == "1.0.0"


def has_a_p_value(row):
    return row["status"] in ("pass", "reject") and 0 < row["p_value"] <= 1


class TestWithTheSampleInstalled:
    @pytest.fixture(scope="class", autouse=True)
    @staticmethod
    def installed(user, sample):
        user.run("pip", "install", sample)
        yield
        user.run("pip", "uninstall", "--yes", "acme-risk")

    @pytest.mark.parametrize("name", METHODS)
    def test_a_method_is_listed_shown_and_passes_the_check(self, user, name):
        assert (name, METHODS[name], "acme-risk") in listed(user)
        (shown,) = user.json("plugins", "show", name)["results"]
        assert (shown["qualified_name"], shown["version"]) == (f"acme_risk.{name}", "1.0.0")
        assert name in user.run("riskcore", "plugins", "check", name)

    def test_copula_filters_with_the_model_and_fits_and_tests_the_family(self, user):
        families = ("-f", "plackett", "-f", "independence")
        document = user.json("copula", *PAIR, "-m", "floored_ewma", *families, "--n-boot", 19)
        (row,) = [row for row in document["results"] if row["chosen"]]
        assert row["family"] == "plackett"
        assert row["params"]["theta"] > 10
        assert has_a_p_value(row)
        assert document["record"]["model"] == MODEL
        assert is_credited(document["record"])

    def test_portfolio_joins_the_models_margins_by_the_family(self, user):
        methods = ("-m", "floored_ewma", "--copula", "plackett")
        document = user.json("portfolio", *PAIR, *methods, "--n-paths", 2000, "--out", "p.csv")
        prediction, record = document["prediction"], document["record"]["forecasts"]
        assert [pair["family"] for pair in prediction["copula"]] == ["plackett"]
        assert [0 < row["var"] < row["es"] < 0.1 for row in prediction["results"]] == [True, True]
        assert "error" not in {row["status"] for row in document["results"]}
        assert [asset["pipeline"] for asset in record["assets"].values()] == [MODEL, MODEL]
        assert is_credited(record)
        rows = user.json("backtest", "p.csv", "-t", "longest_gap")["results"]
        assert list(map(has_a_p_value, rows)) == [True, True]

    def test_backtest_gives_the_test_a_p_value_and_a_row_in_the_report(self, user):
        document = user.json("backtest", "desk.csv", "-t", "longest_gap", "--report", "gap.html")
        (row,) = document["results"]
        assert (row["test"], row["method"]) == ("longest_gap", "monte_carlo")
        assert has_a_p_value(row)
        assert is_credited(document["record"])
        page = (user.home / "gap.html").read_text(encoding="utf-8")
        assert "acme_risk.longest_gap" in page
        assert "acme-risk 1.0.0" in page

    def test_study_measures_the_test_on_set_processes_and_on_the_model(self, user):
        estimated = "estimated(pipeline=floored_ewma, window=100, refit=50)"
        processes = ("-p", "bernoulli", "-p", "markov(pi11=0.8)", "-p", estimated)
        sizes = ("-n", 500, "-l", 95, "--replications", 200, "--n-sims", 199)
        document = user.json("study", "-t", "longest_gap", *processes, *sizes)
        assert {row["test"] for row in document["results"]} == {"longest_gap"}
        right, clustered, modelled = document["results"]
        assert right["rejection_rate"] < 0.05 + 3 * math.sqrt(0.05 * 0.95 / 200)
        assert clustered["rejection_rate"] > 0.5
        assert (modelled["process"], modelled["undefined"]) == (estimated, 0)
        assert is_credited(document["record"])

    def test_compare_ranks_the_model_and_runs_the_test_on_each(self, user):
        methods = ("-m", "floored_ewma", "-m", "ewma", "-t", "longest_gap")
        document = user.json("compare", "sp500.csv", *methods, "--start", "2013-01-01")
        rows = {row["model"]: row for row in document["results"]}
        assert {row["rank"] for row in rows.values()} == {1, 2}
        # The model's volatility is EWMA's with a floor.
        assert 0 < rows["floored_ewma"]["hits"] < rows["ewma"]["hits"]
        tested = [row["model"] for row in document["backtests"] if has_a_p_value(row)]
        assert sorted(tested) == ["ewma", "floored_ewma"]
        assert document["record"]["models"]["floored_ewma"]["pipeline"] == MODEL
        assert document["record"]["tests"] == ["acme_risk.longest_gap"]
        assert is_credited(document["record"])

    def test_a_third_package_adds_a_method_to_the_samples_kind(self, user):
        user.run("riskcore", "plugins", "new", "allocator", "desk_weights")
        user.run("pip", "install", user.home / "desk_weights")
        try:
            assert "= 3 passed in" in user.pytest(user.home / "desk_weights")
            rows = user.json("allocate", *PAIR[:2], "--allocator", "desk_weights")["results"]
        finally:
            user.run("pip", "uninstall", "--yes", "desk-weights")
        # The Nasdaq moves more than the S&P 500.
        assert 0 < rows[1]["weight"] < 0.5 < rows[0]["weight"] < 1

    def test_the_samples_own_tests_pass(self, user, sample):
        assert re.search(r"= \d+ passed in", user.pytest(sample))


def test_uninstalling_the_sample_takes_its_methods_and_nothing_else(user, sample):
    before, backtest = listed(user), user.json("backtest", "desk.csv")
    user.run("pip", "install", sample)
    try:
        added = listed(user) - before
    finally:
        user.run("pip", "uninstall", "--yes", "acme-risk")
    assert added == {(name, kind, "acme-risk") for name, kind in METHODS.items()}
    assert listed(user) == before
    for name, command in USES.items():
        refused = user.attempt(*command, name)
        assert refused.returncode == 2
        assert f'is named "{name}"' in refused.stderr
    assert user.json("backtest", "desk.csv") == backtest


def test_a_new_plugin_installs_passes_its_tests_and_gives_a_result(user):
    user.run("riskcore", "plugins", "new", "backtest", "desk_check", "--folder", "new")
    user.run("pip", "install", user.home / "new")
    try:
        assert re.search(r"= \d+ passed in", user.pytest(user.home / "new"))
        (row,) = user.json("backtest", "desk.csv", "-t", "desk_check")["results"]
        assert has_a_p_value(row)
    finally:
        user.run("pip", "uninstall", "--yes", "desk-check")
