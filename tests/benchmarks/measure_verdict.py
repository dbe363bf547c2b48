"""Measure the verdict's size and power, and write the table in docs/accuracy.md.

A job is a level and a number of days, such as 0.99-250.
"""

from functools import cache, partial
from itertools import product

import fingerprints
import numpy as np
import pandas as pd
from ledger import DOCS, Job, Ledger, markdown
from scipy import integrate, stats

import riskcore as rc
from riskcore import defaults
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.rows import run_test
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.verdict.decision import holm, weights
from riskcore.levels import ByLevel
from riskcore.registry.identity import identify

LEVELS, LENGTHS = (0.99, 0.975), (250, 1000, 4000)
INPUTS = ("VaR alone", "ES", "ES and PIT", "ES and ranks")
SAMPLES, SCENARIOS = 10_000, 500
# A seed shared by all samples would make a rate hang on the luck of one set of null draws.
SAMPLES_A_SEED = 1000
TESTS = [
    (test, identify(rc.backtests, test))
    for test in map(rc.backtests.create, defaults.VERDICT_TESTS)
]


class Skewed:
    """A t(5) whose losses are stretched 1.5 times, shifted to mean 0."""

    base, stretch = stats.t(5), 1.5
    shift = (stretch - 1) * base.expect(abs) / 2

    def ppf(self, u):
        z = self.base.ppf(u)
        return np.where(z < 0, self.stretch * z, z) + self.shift

    def cdf(self, x):
        x = x - self.shift
        return self.base.cdf(np.where(x < 0, x / self.stretch, x))


LAWS = {"normal": stats.norm(), "t(4)": stats.t(4), "skewed": Skewed()}
FAULTS = ("VaR too low", "clustering", "ES too low")


@cache
def figures(law, level):
    p, ppf = 1 - level, LAWS[law].ppf
    return -float(ppf(p)), -integrate.quad(ppf, 0, p)[0] / p


@cache
def true_forecasts(law, level, days):
    """The volatility moves, and the forecasts know it."""
    sigma, (var, es) = np.exp(0.5 * np.sin(np.arange(days) / 40)), figures(law, level)
    return rc.Forecasts(0 * sigma, {level: sigma * var}, {level: sigma * es}, sigma=sigma)


def clustered(u, p, rng, again=0.2):
    """Redraw uniform values so that a hit follows a hit with this chance, at the same hit rate."""
    after_calm, coins, hits = p * (1 - again) / (1 - p), rng.random(len(u)), [u[0] < p]
    for coin in coins[1:].tolist():
        hits.append(coin < (again if hits[-1] else after_calm))
    return np.where(hits, p * u, p + (1 - p) * u)


def histories(law, level, days, fault, rng):
    """Give one sample with each set of inputs."""
    var, u = figures(law, level)[0], rng.random(days)
    z = LAWS[law].ppf(clustered(u, 1 - level, rng) if fault == "clustering" else u)
    if fault == "VaR too low":
        z = z / 0.8
    if fault == "ES too low":
        z = np.where(z < -var, 2 * z + var, z)
    pit = LAWS[law].cdf(z) if fault else u
    ranks = rng.binomial(SCENARIOS, pit) / SCENARIOS
    template = true_forecasts(law, level, days)
    with_es = template._replace(returns=template.sigma * z, sigma=None)
    return [
        with_es._replace(es=ByLevel({})),
        with_es,
        *(with_es._replace(pit=pd.Series(each)) for each in (pit, ranks)),
    ]


def p_values(four, level, seed):
    """Give the verdict's p-value for each set of inputs, running the tests that they share once."""
    settings = Settings(n_sims=999, seed=seed)
    with_pit, with_ranks = BacktestInputs(four[2]), BacktestInputs(four[3])
    rows = [run_test(*test, with_pit, level, settings) for test in TESTS]
    rows.append(run_test(*TESTS[3], with_ranks, level, settings))
    found = np.nan_to_num([row.p_value for row in rows], nan=1.0)
    uses = ([0, 1], [0, 1, 2], [0, 1, 2, 3], [0, 1, 2, 4])
    return [min(holm(found[used], weights(len(used)))) for used in uses]


def rejections(law, level, days, fault, samples):
    """Give the share of samples that the verdict rejects, for each set of inputs."""
    rng = np.random.default_rng([list(LAWS).index(law), days])
    found = [
        p_values(histories(law, level, days, fault, rng), level, sample // SAMPLES_A_SEED)
        for sample in range(samples)
    ]
    return np.mean(np.array(found) <= 0.05, axis=0)


def measure(level, days, quick):
    """Give the percentages by fault, law and inputs. Power takes a tenth of the samples."""
    samples = SAMPLES // 5 if quick else SAMPLES
    rates = [
        [rejections(law, level, days, fault, samples // 10 if fault else samples) for law in LAWS]
        for fault in (None, *FAULTS)
    ]
    return {"samples": samples, "percent": (100 * np.array(rates)).round(2).tolist()}


@cache
def fingerprint(level):
    """Each test's own figures, and the verdict's p-values on a short sample of each kind."""
    rng = np.random.default_rng(0)
    found = [
        p_values(histories(law, level, 250, fault, rng), level, 0)
        for law, fault in zip((*LAWS, "normal"), (*FAULTS, None), strict=True)
    ]
    tests = sum(map(fingerprints.of_backtest, defaults.VERDICT_TESTS))
    return round(fingerprints.of_numbers(found) + tests, 7)


def table(entries):
    rows = []
    for name, entry in entries.items():
        level, days = CELLS[name]
        for at, given in enumerate(INPUTS):
            cells = [
                " / ".join(f"{law[at]:.{0 if fault else 1}f}" for law in laws)
                for fault, laws in enumerate(entry["percent"])
            ]
            rows.append([f"{100 * level:g}%", f"{days:,}", given, *cells, f"{entry['samples']:,}"])
    return {"verdict": markdown(["level", "days", "given", "true model", *FAULTS, "samples"], rows)}


CELLS = {f"{level}-{days}": (level, days) for level, days in product(LEVELS, LENGTHS)}
LEDGER = Ledger(
    "verdict",
    DOCS / "accuracy.md",
    {
        name: Job(partial(measure, level, days), partial(fingerprint, level))
        for name, (level, days) in CELLS.items()
    },
    table,
)

if __name__ == "__main__":
    LEDGER.main(__doc__)
