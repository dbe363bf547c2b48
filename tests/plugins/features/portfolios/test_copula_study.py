import json

import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_portfolios.studies.replications import GofExperiment, GofOutcome

TESTS = ["cvm", "ks", "rosenblatt", "rosenblatt_empirical", "ranked_rosenblatt"]
TESTS += ["weighted_rosenblatt"]
# Of weighted_rosenblatt, rosenblatt, rosenblatt_empirical and cvm, each good to about 0.04.
POWER = {
    (100, 0.4, "clayton", "gumbel"): (0.63, 0.57, 0.34, 0.96),
    (100, 0.4, "gumbel", "clayton"): (0.71, 0.63, 0.71, 0.83),
    (300, 0.2, "clayton", "gumbel"): (0.69, 0.64, 0.53, 0.94),
    (500, 0.4, "normal", "gumbel"): (0.37, 0.36, 0.32, 0.81),
}
SMALL = {"tests": "cvm", "null": "clayton", "truth": "gumbel", "n": 30, "tau": 0.4}


def small(**changes):
    return rc.copula_study(**SMALL | {"replications": 20, "n_boot": 19} | changes)


def test_every_axis_takes_a_list_and_no_cell_depends_on_the_others():
    frame = small(
        tests=["rosenblatt", "cvm"],
        null=["frank", "clayton"],
        truth=["normal", "gumbel"],
        n=[20, 30],
        tau=[0.2, 0.4],
    ).to_frame()
    assert list(frame) == ["test", "null", "truth", "n", "tau", "rejection_rate", "standard_error"]
    assert len(frame.drop_duplicates(list(frame)[:5])) == len(frame) == 32
    pd.testing.assert_frame_equal(frame.tail(1).reset_index(drop=True), small().to_frame())


def test_the_seed_fixes_the_result():
    first, again, other = (small(seed=seed, replications=200).to_frame() for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("tau", [0.05, pytest.param(0.5, marks=pytest.mark.slow), 0.9])
def test_shared_draws_give_the_p_values_of_the_full_bootstrap(tau):
    tests = [rc.copula_tests.create(name) for name in ("cvm", "rosenblatt")]
    clayton = rc.copulas.create("clayton")
    experiment = GofExperiment(tests, clayton, 60, 15, 400, "itau", 0)
    shared, full = (experiment.run([clayton.with_tau(tau)], s)[0].p_values for s in (True, False))
    middle = (shared + full) / 2
    scores = (shared - full) / np.sqrt(2 * middle * (1 - middle) / 400 + 1e-6)
    assert (scores**2).mean() < 2


def test_a_test_prepared_from_its_sample_is_compared_with_its_own_draws():
    @attrs.frozen(eq=False)
    class Scaled(rc.CopulaTest):
        name = "scaled"
        scale: float = 1.0

        def prepared(self, sample, fitted):
            return Scaled(100 ** sample.points[0, 0])

        def statistic(self, sample, fitted):
            return self.scale * rc.copula_tests["cvm"]().statistic(sample, fitted)

    rates = small(tests=["cvm", Scaled()], replications=60).to_frame().rejection_rate
    assert rates[0] == rates[1] > 0


def test_the_standard_error_includes_the_noise_of_shared_draws():
    rng, rates, errors = np.random.default_rng(0), [], []
    for _ in range(400):
        draws, statistics = rng.standard_normal((200, 1)), 1.5 + rng.standard_normal(500)
        p_values = (1 + (draws >= statistics).sum(axis=0)) / 201
        table = GofOutcome(p_values[:, None], np.zeros(500), 200).table(["test"], {}, 0.05)
        rates.append(table.rejection_rate[0])
        errors.append(table.standard_error[0])
    assert np.mean(errors) == pytest.approx(np.std(rates), rel=0.15)


def test_the_full_bootstrap_has_the_binomial_standard_error():
    row = small(bootstrap="full").to_frame().iloc[0]
    rate = row.rejection_rate
    assert row.standard_error == pytest.approx(np.sqrt(rate * (1 - rate) / 20))


def test_a_null_with_two_parameters_gets_the_full_bootstrap():
    shared, full = (small(null="student", replications=2, bootstrap=b) for b in ("shared", "full"))
    assert shared.to_frame().equals(full.to_frame())
    assert "its own bootstrap" in shared.notices[0]


def test_independence_as_the_truth_has_one_row_at_tau_zero():
    study = small(truth="independence", tau=[0.2, 0.4])
    assert study.to_frame().tau.tolist() == [0]
    assert "no parameter" in study.notices[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tau": -0.3}, "No gumbel copula has tau=-0.3"),
        ({"tau": 1}, "between -1 and 1"),
        ({"tau": "0.4"}, "between -1 and 1"),
        ({"n": 5}, "at least 10"),
        ({"tests": []}, "tests is empty"),
        ({"n_boot": 18}, "at least 19"),
        ({"significance": 0.95}, "significance"),
        ({"bootstrap": "fast"}, "shared or full"),
        ({"method": "ml"}, "itau or mpl"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(rc.InputError, match=message):
        small(**changes)


def test_the_command_gives_the_librarys_rates_as_json_table_and_report(cli, tmp_path):
    command = "copula-study --null clayton --truth gumbel -n 30 --replications 20 --n-boot 19"
    expected = small().to_dict()["results"]
    assert json.loads(cli(*command.split(), "--json").out)["results"] == expected
    shown = cli(*command.split(), "--report", "study.html")
    assert f"{expected[0]['rejection_rate']:.3f}" in shown.out
    assert max(map(len, shown.out.splitlines())) <= 80
    page = (tmp_path / "study.html").read_text(encoding="utf-8")
    assert "under gumbel, null clayton, tau = 0.4" in page
    assert page.count("<img") == 1


@pytest.mark.slow
@pytest.mark.parametrize("cell", POWER, ids=str)
def test_power_matches_the_reference(cell):
    n, tau, null, truth = cell
    tests = [f"weighted_rosenblatt(alternative={truth})", "rosenblatt", "rosenblatt_empirical"]
    study = rc.copula_study([*tests, "cvm", "ranked_rosenblatt"], null, truth, n, tau, 2000)
    print(study)
    frame = study.to_frame().iloc[:4]
    # The reference's ±0.04 is taken as two standard errors.
    assert (
        abs(frame.rejection_rate - list(POWER[cell])) < 2.5 * np.hypot(0.02, frame.standard_error)
    ).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", ["normal", pytest.param("clayton", marks=pytest.mark.size), "gumbel", "independence"]
)
def test_each_size_is_within_simulation_error_of_five_percent(family):
    study = rc.copula_study(TESTS, family, family, 100, 0.4, 2000, n_boot=499)
    print(study)
    frame = study.to_frame()
    assert (abs(frame.rejection_rate - 0.05) < 3 * frame.standard_error).all()


def test_the_page_has_a_curve_for_each_number_that_varies():
    assert small(n=[20, 30], tau=[0.2, 0.4], replications=4).to_html().count("<img") == 2
