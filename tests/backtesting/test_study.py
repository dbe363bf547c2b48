import json
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy import stats

import riskcore as rc

POWER_TESTS = ["christoffersen_ind", "pearson", "dq", "ljung_box", "weibull"]
POWER_TESTS += ["spectral_cvm", "spectral_ad"]
POWER = {
    # The reference has 0.55 for dq. A separate plain simulation of 30,000 samples gives 0.577.
    "garch": [0.26, 0.36, 0.577, 0.56, 0.36, 0.47, 0.59],
    "garch(signed=False)": [0.52, 0.62, 0.84, 0.81, 0.68, 0.75, 0.82],
    "bgar": [0.50, 0.62, 0.39, 0.44, 0.05, 0.62, 0.60],
    "bgar(signed=False)": [0.88, 0.93, 0.79, 0.83, 0.29, 0.93, 0.92],
    "bgma": [0.51, 0.66, 0.37, 0.39, 0.03, 0.64, 0.61],
    "bgma(signed=False)": [0.94, 0.97, 0.86, 0.90, 0.25, 0.97, 0.96],
    "markov": [0.71, 0.80, 0.57, 0.63, 0.09, 0.79, 0.78],
}
IN_CI = ("garch", "bgma(signed=False)")
ASYMPTOTIC_SIZES = {
    "kupiec": (0.059, 0.051),
    "wald": (0.073, 0.058),
    "christoffersen_ind": (0.017, 0.082),
    "christoffersen_cc": (0.041, 0.056),
    "dq": (0.064, 0.058),
    "dq_logit": (0.029, 0.071),
    "haas": (0.106, 0.182),
    "weibull": (0.076, 0.098),
    "gamma": (0.071, 0.112),
    "eacd": (0.007, 0.013),
    "spectral_ad": (0.042, 0.042),
    "correlation_matrix": (0.096, 0.089),
}


def rates(*arguments, **settings):
    return rc.study(*arguments, **settings).to_frame().rejection_rate.to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize(
    "process", [pytest.param(p, marks=pytest.mark.size if p in IN_CI else ()) for p in POWER]
)
def test_the_power_table_is_met(process):
    # With 9,999 draws the shared critical value alone moves a power by about 0.01.
    settings = {"null": "bernoulli", "ties": "random", "n_sims": 99_999}
    seen = rates(POWER_TESTS, process, 500, 0.95, **settings)
    assert seen == pytest.approx(POWER[process], abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("test", ASYMPTOTIC_SIZES)
def test_the_asymptotic_tests_have_their_known_sizes(test):
    # The known sizes of eacd are those of χ²(1), whose p-value is twice that of its true limit.
    settings = {"p_values": "asymptotic", "significance": 0.025 if test == "eacd" else 0.05}
    seen = rates(test, "bernoulli", [250, 1000], 0.95, 20_000, **settings)
    assert seen == pytest.approx(ASYMPTOTIC_SIZES[test], abs=0.01)


@pytest.mark.slow
def test_the_es_tests_have_their_known_power_against_too_small_a_sigma():
    tests, process = ["berkowitz_tail", "wong", "mcneil_frey"], "garch(alpha=0.14, scale=0.9)"
    seen = rates(tests, process, [250, 1000], 0.95, 5000)
    assert seen == pytest.approx([0.25, 0.20, 0.17, 0.75, 0.46, 0.44], abs=0.03)


def test_rates_are_binomial_probabilities_with_their_standard_errors():
    frame = rc.study(["kupiec", "traffic_light", "wald"], "bernoulli(rate=0.02)").to_frame()
    law = stats.binom(250, 0.02)
    columns = "test process n level rejection_rate standard_error undefined"
    assert list(frame) == columns.split()
    assert list(frame.rejection_rate[:2]) == pytest.approx([law.sf(6), law.sf(9)], abs=0.012)
    assert frame.standard_error[0] == pytest.approx(np.sqrt(law.sf(6) * law.cdf(6) / 1e4), rel=0.03)
    assert frame.undefined[2] == pytest.approx(law.pmf(0), abs=0.003)


def test_random_ties_give_the_exact_size():
    seen = rates(
        ["kupiec", "christoffersen_cc", "berkowitz_tail"], ties="random", replications=20_000
    )
    assert seen == pytest.approx(0.05, abs=0.007)


def test_a_cell_does_not_depend_on_the_rest_of_the_grid():
    settings = {"replications": 300, "ties": "random", "n_sims": 999}
    grid = rc.study(["kupiec", "dq"], ["markov", "bgar"], [100, 200], [0.9, 0.95], **settings)
    cell = grid.to_frame().query(
        "test == 'dq' and process == 'bgar' and n == 200 and level == 0.95"
    )
    assert len(grid.to_frame()) == 16
    assert list(cell.rejection_rate) == list(rates("dq", "bgar", 200, 0.95, **settings))


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(("process", "draws"), [("normal", 999), ("garch(scale=1)", 199 * 1100)])
def test_a_third_partys_test_shares_a_null_only_where_forecasts_are_the_same(process, draws):
    calls = []

    @attrs.frozen
    class WorstLoss(rc.Backtest):
        name = "worst_loss"
        question = "shortfall"
        needs = ("returns", "var")

        def statistic(self, sample):
            calls.append(1)
            return (-sample.returns / sample.var).max()

    assert rates(WorstLoss, process, 50, 0.95, 1100, n_sims=999) == pytest.approx(0.05, abs=0.025)
    assert len(calls) == 1100 + draws


def test_a_process_of_whole_forecasts_gives_the_rates_of_backtest():
    made = []

    class OneByOne(rc.Process):
        def simulate(self, days, levels, rng):
            made.append(rc.processes.create("markov").simulate(days, levels[:1], rng))
            return made[-1]

    tests = ["kupiec", "spectral_ad", "berkowitz_tail"]
    seen = rates(tests, OneByOne(), 200, 0.95, 60, n_sims=199)
    frames = [rc.backtest(forecasts, tests, n_sims=199).to_frame() for forecasts in made]
    assert seen == pytest.approx(np.mean([frame.status == "reject" for frame in frames], axis=0))


def test_a_test_that_fails_or_lacks_an_input_costs_its_own_row():
    class Buggy(rc.Backtest):
        question = "coverage"

        def statistic(self, sample):
            raise KeyError("oops")

    result = rc.study([Buggy(), "pla", "kupiec"], replications=50)
    assert list(result.to_frame().rejection_rate.isna()) == [True, True, False]
    assert "oops" in result.notices[0]
    assert "needs an extra column" in result.notices[1]


def test_the_command_prints_the_grid_and_draws_curves_and_nulls(cli):
    grid = ["-p", "markov(pi11=0.1)", "-p", "markov(pi11=0.3)", "-n", 250, "-n", 500]
    flags = ["study", "-t", "christoffersen_ind", "-t", "z", *grid, "-l", 95, "--replications", 200]
    run = cli(*flags, "--report", "study.html")
    assert "Rejection rates under markov(pi11=0.3), at 95%" in run.out
    assert Path("study.html").read_text().count("<img") == 3
    assert len(json.loads(cli(*flags, "--json").out)["results"]) == 8


def test_a_single_cell_gets_bars_and_equal_rates_get_no_ranking(cli):
    flags = ("-t", "traffic_light", "-t", "pla", "-t", "kupiec", "-p", "bernoulli(rate=0.5)")
    run = cli("study", *flags, "--replications", 20, "--report", "study.html")
    assert "each test rejects 100.0% of the time" in " ".join(run.out.split())
    assert "Whiskers span" in Path("study.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("axis", ["tests", "process", "n"])
def test_an_empty_axis_is_named(axis):
    with pytest.raises(rc.InputError, match=f"{axis} is empty"):
        rc.study(**{axis: []})
