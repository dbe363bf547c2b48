"""How often the snooping tests find a superior rule in noise. Run with -s to see the rates."""

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_trading.snooping import snoop
from riskcore_trading.snooping.p_values import p_values_of

TESTS = ("reality_check", "step_rc", "spa", "step_spa")
BARS, RULES = 2500, 106


def standard_rules_on_a_random_walk(rng):
    prices = pd.Series(100 * np.exp(rng.normal(0, 0.01, BARS + 1).cumsum()))
    run = rc.evaluate_rules(prices)
    return run.returns, run.benchmark


def independent_columns(rng):
    return np.expm1(rng.normal(0, 0.01, (BARS, RULES))), 0


def a_few_short_columns(rng):
    return np.expm1(rng.normal(0, 0.01, (500, 10))), 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "replications", "n_boot"),
    [
        (independent_columns, 2000, 1000),
        (standard_rules_on_a_random_walk, 1000, 1000),
        pytest.param(a_few_short_columns, 2000, 99, marks=pytest.mark.size),
    ],
)
def test_each_test_rejects_at_most_six_percent_on_noise(noise, replications, n_boot, monkeypatch):
    # The bootstrap is the same whatever the test, so one run of it serves all four.
    samples = []
    monkeypatch.setattr(
        snoop,
        "p_values_of",
        lambda test, sample: p_values_of(test, samples.append(sample) or sample),
    )
    tests = [rc.snooping_tests.create(name) for name in TESTS]
    rng, rejections = np.random.default_rng(2011), np.zeros(len(TESTS))
    for seed in range(replications):
        result = rc.snoop(*noise(rng), n_boot=n_boot, seed=seed)
        sample = samples.pop()
        rejected = [p_values_of(test, sample).p_values.min() <= 0.05 for test in tests]
        assert rejected[-1] == bool(result.superior)
        rejections += rejected
    rates = dict(zip(TESTS, (rejections / replications).tolist(), strict=True))
    print(noise.__name__, rates)
    assert max(rates.values()) <= 0.06
