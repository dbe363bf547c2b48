import json
import pickle
import tracemalloc

import attrs
import numpy as np
import pytest
from scipy import stats

import riskcore as rc


@attrs.frozen
class Count(rc.Backtest):
    """The number of hits, with no shortcut of any kind."""

    name = "count"
    question = "coverage"
    needs = ("hits",)

    tail: str = "upper"
    least: int = 0

    def statistic(self, sample):
        if sample.hits.sum() < self.least:
            raise rc.Undefined("too few")
        # Sums of tenths differ by rounding, which must not break their ties.
        return np.cumsum(0.1 * sample.hits * np.arange(1, 251) / np.arange(1, 251))[-1]


LAW = stats.binom(250, 0.01)


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        (Count(), LAW.sf(3)),
        (Count(tail="lower"), LAW.cdf(4)),
        (Count(tail="both"), 2 * LAW.sf(3)),
        (Count(least=3), LAW.sf(3) / LAW.sf(2)),
    ],
)
def test_a_plain_statistic_gets_its_finite_sample_p_value(with_hits, row_of, test, expected):
    row = row_of(with_hits(250, [3, 50, 90, 200]), test)
    assert row.method == "monte_carlo"
    assert row.p_value == pytest.approx(expected, abs=0.025)


def test_the_observed_sample_counts_as_one_draw(with_hits, row_of):
    assert row_of(with_hits(250, range(40)), Count(), n_sims=99).p_value == 1 / 100


def test_the_seed_alone_decides_the_draws(reference):
    def p_values(tests, seed):
        frame = rc.backtest(reference, tests, seed=seed, n_sims=999).to_frame()
        return list(frame.p_value[frame.test == "mcneil_frey(select=quantile)"])

    alone = p_values(["mcneil_frey(select=quantile)"], 1)
    assert alone == p_values(["spectral_ad", "mcneil_frey(select=quantile)"], 1)
    assert alone != p_values(["mcneil_frey(select=quantile)"], 2)


@pytest.mark.parametrize("test", ["kupiec", Count()])
def test_random_ties_spread_the_p_value_over_the_tie(with_hits, row_of, test):
    forecasts = with_hits(250, range(2))
    conservative = row_of(forecasts, test, n_sims=199).p_value
    values = [row_of(forecasts, test, n_sims=199, ties="random", seed=s).p_value for s in range(40)]
    assert np.mean(values) == pytest.approx(conservative - LAW.pmf(2) / 2, abs=0.06)


def test_memory_does_not_grow_with_the_draws(with_hits, row_of):
    @attrs.frozen
    class Quick(Count):
        def statistic_batch(self, batch):
            return 0.1 * batch.counts

    peaks = []
    for n_sims in (300_000, 1_500_000):
        tracemalloc.start()
        row = row_of(with_hits(250, range(4)), Quick(), n_sims=n_sims)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert row.p_value == pytest.approx(LAW.sf(3), abs=0.003)
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.slow
@pytest.mark.size
def test_too_many_hits_do_not_pass_for_clustering(with_hits, row_of):
    rng = np.random.default_rng(0)
    samples = [with_hits(250, np.flatnonzero(rng.random(250) < 0.03)) for _ in range(300)]
    rates = [
        np.mean([row_of(f, "christoffersen_ind", null=null).status == "reject" for f in samples])
        for null in ("bernoulli", "auto")
    ]
    assert rates[0] == pytest.approx(0.63, abs=0.08)
    assert rates[1] <= 0.05


def test_a_test_without_its_inputs_is_skipped_and_says_what_it_needs(with_hits):
    frame = rc.backtest(with_hits(250, [5]), ["berkowitz_tail", "mcneil_frey"]).to_frame()
    assert list(frame.status) == ["skipped", "skipped"]
    assert list(frame.note) == ["needs PIT values", "needs ES at 99%"]


@pytest.mark.parametrize(
    ("statistic", "status", "note"),
    [
        (lambda self, sample: 1 / 0, "error", "ZeroDivisionError"),
        (lambda self, sample: sample.pit.sum(), "error", "add it to the test's needs"),
        (lambda self, sample: sample.hits.sort(), "error", "read-only"),
        (lambda self, sample: np.nan, "undefined", "not a number"),
    ],
)
def test_a_faulty_plugin_costs_its_own_row_only(with_hits, statistic, status, note):
    faulty = type("Faulty", (rc.Backtest,), {"question": "coverage", "statistic": statistic})
    frame = rc.backtest(with_hits(250, [5, 70]), [faulty(), "kupiec"]).to_frame()
    assert list(frame.status) == [status, "pass"]
    assert note in frame.note[0]
    assert np.isnan(frame.p_value[0])


def test_a_subclass_with_its_own_statistic_inherits_no_shortcut(with_hits, row_of):
    @attrs.frozen
    class Changed(rc.backtests["kupiec"]):
        def statistic(self, sample):
            return sample.hits.sum()

    row = row_of(with_hits(250, range(4)), Changed())
    assert row.method == "monte_carlo"
    assert row.p_value == pytest.approx(LAW.sf(3), abs=0.02)


def test_a_test_of_the_whole_distribution_has_one_row_and_extras_reach_it(reference):
    @attrs.frozen
    class Tilt(rc.Backtest):
        name = "tilt"
        question = "distribution"
        needs = ("pit", "vix")

        def statistic(self, sample):
            return sample.pit @ sample.vix

    forecasts = rc.Forecasts(
        reference.returns, reference.var, pit=reference.pit, extras={"vix": reference.sigma}
    )
    frame = rc.backtest(forecasts, [Tilt], n_sims=99).to_frame()
    assert len(frame) == 1
    assert np.isnan(frame.level[0])
    assert frame.statistic[0] == pytest.approx(reference.pit @ reference.sigma)


def test_a_pit_of_0_or_1_moves_inward_with_a_notice():
    seen = []

    class Spy(rc.Backtest):
        question = "distribution"
        needs = ("pit",)

        def statistic(self, sample):
            seen.append(sample.pit)
            return 0.0

    forecasts = rc.Forecasts(np.zeros(4), {0.99: 1.0}, pit=[0, 0.2, 0.9, 1])
    report = rc.backtest(forecasts, [Spy()], n_sims=19)
    assert seen[0] == pytest.approx([0.1, 0.2, 0.9, 0.95])
    assert "exactly 0 or 1 on 2 days" in report.notices[0]


def test_a_report_has_the_documented_columns_and_is_strict_json(reference):
    report = rc.backtest(reference, n_sims=99)
    columns = "test level question statistic p_value p_asymptotic method status note details"
    assert list(report.to_frame()) == columns.split()
    document = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert document["schema"] == 1
    assert "riskcore_backtests.kupiec" in document["record"]["tests"]
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"significance": 0.95}, "chance of a false rejection"),
        ({"n_sims": 9}, "can never reject"),
        ({"seed": -1}, "at least 0"),
        ({"null": "poisson"}, "auto or bernoulli"),
        ({"tests": ["kupiek"]}, 'Did you mean "kupiec"'),
    ],
)
def test_bad_settings_are_refused_with_a_remedy(reference, settings, message):
    with pytest.raises(rc.InputError, match=message):
        rc.backtest(reference, **settings)
