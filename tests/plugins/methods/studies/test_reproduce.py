import json
import subprocess
import sys

import attrs
import numpy as np
import pytest
from scipy import stats

import riskcore as rc
from riskcore_studies import catalogue, figures, malecka, rate_tables
from riskcore_studies.agreement import Effort
from riskcore_studies.rate_tables import RateTable
from riskcore_studies.reproduction import Request
from riskcore_studies.variants import AllDaysInd, NormalForecast

TABLES = [
    table for work in catalogue.WORKS for table in work.tables if isinstance(table, RateTable)
]
QUICK = Request(quick=True)


@pytest.fixture
def few_replications(monkeypatch):
    """For tests of what is shown, which rest on no rate."""
    monkeypatch.setattr(rate_tables, "QUICK", Effort(40, 99))


def cells_of(name):
    return catalogue.run(name, QUICK).to_frame()


@pytest.mark.parametrize(
    ("work", "tables", "cells"),
    [("malecka2015", 2, 80), ("malecka2016", 31, 1220), ("malecka_spectral", 2, 80)],
)
def test_every_printed_figure_is_in_the_catalogue(work, tables, cells):
    found = [table for table in catalogue.find(work)[1].values() if not table.series]
    lines = [line for table in found for line in figures.lines(work, table.number)]
    assert (len(found), sum(len(line.figures) for line in lines)) == (tables, cells)


@pytest.mark.parametrize(
    ("work", "table", "symbol", "parameter", "days", "figure"),
    [
        ("malecka2015", "1", "SD_AD", "", 250, "0.024"),
        ("malecka2015", "2", "SD_Kui", "0.3", 750, "0.80"),
        ("malecka_spectral", "2", "SD_KS", "0.1", 250, "0.12"),
        ("malecka_spectral", "2", "SD_AD", "0.5", 1000, "0.91"),
        ("malecka2016", "3.3", "LR_Haas", "", 250, "0.127"),
        ("malecka2016", "3.10", "W_uc", "", 250, "0.57"),
        ("malecka2016", "3.26", "LB_H", "0.1", 750, "0.94"),
        ("malecka2016", "3.31", "U*", "0.9", 500, "0.72"),
    ],
)
def test_figures_are_as_printed(work, table, symbol, parameter, days, figure):
    lines = figures.lines(work, table)
    (line,) = [line for line in lines if (line.symbol, line.parameter) == (symbol, parameter)]
    assert line.figures[days] == figure


def test_the_garch_row_of_lr_ind_repeats_the_markov_row():
    garch, markov = (figures.lines(work, "2")[:3] for work in ("malecka_spectral", "malecka2015"))
    assert [line.figures for line in garch] == [line.figures for line in markov]


@pytest.mark.parametrize("table", TABLES, ids=lambda table: f"{table.work}-{table.number}")
def test_every_line_names_an_installed_test_and_process(table):
    for line in figures.lines(table.work, table.number):
        plan = table.plan(line)
        for experiment in (plan.experiment, *([plan.check.experiment] if plan.check else [])):
            assert isinstance(rc.backtests.create(experiment.test), rc.Backtest)
            assert isinstance(rc.processes.create(experiment.process), rc.Process)


def test_ours_is_the_exact_size_of_the_z_test_up_to_its_standard_error():
    cells = cells_of("malecka2016-3.1").query("test == 'z'")
    assert len(cells) == 4
    for cell in cells.itertuples():
        hits = np.arange(cell.n + 1)
        rejected = np.abs(hits - 0.05 * cell.n) > 1.959964 * np.sqrt(0.0475 * cell.n)
        exact = stats.binom.pmf(hits[rejected], cell.n, 0.05).sum()
        assert cell.ours == pytest.approx(exact, abs=3.5 * cell.standard_error)


def test_a_misprint_differs_even_though_its_check_agrees():
    cells = cells_of("malecka2016-3.9").set_index("test")
    assert set(cells.status["binomial"]) == {"differs"}
    assert cells.reason["binomial"].str.contains("one-sided").all()
    assert cells.check["binomial"].to_numpy() == pytest.approx([0.37, 0.62, 0.74, 0.86], abs=0.05)
    assert set(cells.status["kupiec"]) == {"agrees"}
    assert ((cells.ours - cells.printed).abs() <= cells.tolerance).equals(cells.status == "agrees")


def test_the_all_days_statistic_has_the_printed_sizes():
    lengths = [250, 1000]
    study = rc.study(AllDaysInd(), "bernoulli", lengths, 0.95, 5000, p_values="asymptotic")
    assert study.to_frame().rejection_rate.tolist() == pytest.approx([0.071, 0.137], abs=0.015)


def test_wongs_printed_power_is_that_of_a_constant_forecast():
    lines = figures.lines("malecka2016", "3.31")
    (line,) = [line for line in lines if (line.symbol, line.parameter) == ("S", "0.7")]
    (table,) = catalogue.find("malecka2016-3.31")[1].values()
    check = table.plan(line).check.experiment
    study = rc.study(check.test, check.process, 500, 0.95, 600, n_sims=999, null=check.null)
    assert study.to_frame().rejection_rate[0] == pytest.approx(0.74, abs=0.06)


def test_lb_h_centred_on_p_has_the_printed_size_at_250_days():
    cell = cells_of("malecka2016-3.6").query("symbol == 'LB_H' and n == 250").iloc[0]
    assert (cell.printed, cell.status) == (0.199, "agrees")


@pytest.mark.parametrize(
    ("number", "symbol", "lengths"),
    [("3.15", "EACD", [250, 500, 750, 1000]), ("3.27", "LB_H", [750]), ("3.27", "LR_H", [])],
)
def test_a_known_fault_excuses_its_own_cells_only(number, symbol, lengths):
    (table,) = catalogue.find(f"malecka2016-{number}")[1].values()
    lines = [line for line in figures.lines("malecka2016", number) if line.symbol == symbol]
    assert [list(table.plan(line).known) for line in lines] == [lengths] * 3


def test_a_normal_forecast_keeps_the_returns_and_changes_their_law():
    normal, stationary = (
        process.simulate_batch(2, 50, 0.05, np.random.default_rng(0))
        for process in (NormalForecast("garch"), rc.processes.create("garch"))
    )
    assert np.array_equal(normal.returns, stationary.returns)
    assert normal.law.quantile(0.01) == pytest.approx(-2.326348)
    assert stationary.law.quantile(0.01) < -2.4


def test_samples_without_a_hit_explain_the_power_of_walds_test():
    cell = cells_of("malecka2016-3.7").query("test == 'wald' and n == 250").iloc[0]
    assert cell.undefined == pytest.approx(0.99**250, abs=0.03)
    assert cell.status == "differs"
    assert "undefined" in cell.reason


def substitute(monkeypatch, plan):
    table = RateTable("malecka2016", "3.1", "A trial", "as stated.", plan)
    work = attrs.evolve(catalogue.find("malecka2016")[0], tables=[table])
    monkeypatch.setattr(catalogue, "WORKS", [work])


def test_a_difference_without_a_reason_says_so(monkeypatch, cli):
    substitute(monkeypatch, lambda line: malecka.size(line, "bernoulli(rate=0.2)"))
    out = cli("reproduce", "malecka2016", "--quick").out
    assert "differs [?]" in out
    assert "for no known reason" in out


def test_a_test_that_cannot_run_costs_its_own_line(monkeypatch, few_replications):
    def plan(line):
        usual = malecka.size(line)
        other = {"Z_uc": "absent", "W_uc": "mcneil_frey(select=quantile)"}.get(line.symbol)
        test = other or usual.experiment.test
        return attrs.evolve(usual, experiment=attrs.evolve(usual.experiment, test=test))

    substitute(monkeypatch, plan)
    cells = cells_of("malecka2016").set_index("symbol")
    assert set(cells.index[cells.status == "not run"]) == {"Z_uc", "W_uc"}
    assert cells.reason["Z_uc"].str.contains("absent").all()
    assert cells.reason["W_uc"].str.contains("no asymptotic p-value").all()
    assert not cells.reason["W_uc"].str.contains("kupiec").any()
    assert cells.ours["LR_uc"].notna().all()


def test_without_a_name_every_table_is_listed(cli):
    run = cli("reproduce")
    assert run.code == 0
    assert all(f"{table.work}-{table.number} " in run.out for table in TABLES)


@pytest.mark.parametrize(
    ("name", "hint"),
    [("maleka2016-3.9", '"malecka2016-3.9"'), ("3.9", '"malecka2016-3.9"'), ("", "See: riskcore")],
)
def test_an_unknown_name_gets_the_closest_matches(cli, name, hint):
    run = cli("reproduce", name)
    assert run.code == 2
    assert hint in run.err


def test_a_negative_seed_is_refused(cli):
    assert cli("reproduce", "malecka2016-3.1", "--seed", "-1").code == 2


def test_the_seed_decides_the_figures(cli, few_replications):
    def ours(seed):
        run = cli("reproduce", "malecka2016-3.1", "--quick", "--json", "--seed", seed)
        return [cell["ours"] for cell in json.loads(run.out)["results"]]

    assert ours(1) == ours(1) != ours(2)


def test_a_whole_work_has_one_line_per_cell_in_80_columns_and_a_report(
    cli, tmp_path, few_replications
):
    run = cli("reproduce", "malecka2015", "--quick", "--report", "work.html")
    lines = run.out.splitlines()
    assert max(map(len, lines)) <= 80
    cells = [line for line in lines if line.startswith(("christoffersen_ind ", "spectral_"))]
    assert len(cells) == 80
    assert "is a misprint for 0.2" in (tmp_path / "work.html").read_text(encoding="utf-8")


def test_a_line_that_cannot_be_run_is_listed_with_its_reason(cli, few_replications):
    out = cli("reproduce", "malecka2016-3.29", "--quick").out
    assert (
        sum(line.startswith("mcneil_frey* ") and "not run [" in line for line in out.split("\n"))
        == 4
    )
    assert "The printed bootstrap of U*" in out
    assert "mcneil_frey* is mcneil_frey(select=quantile)." in out


def test_the_hook_module_loads_no_numerical_library():
    code = "import sys, riskcore_studies.hooks; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("table", TABLES, ids=lambda table: f"{table.work}-{table.number}")
def test_every_line_runs_but_the_printed_bootstrap_of_u_star(table):
    cells = table.run(QUICK).cells
    expected = {"U*"} if table.number == "3.29" else set()
    assert set(cells.symbol[cells.status == "not run"]) == expected
