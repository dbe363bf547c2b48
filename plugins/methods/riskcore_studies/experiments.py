"""Experiments that give a rejection rate at each length, run through ``rc.study``."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import attrs

import riskcore as rc
from riskcore_studies.agreement import SIGNIFICANCE, Effort
from riskcore_studies.figures import LENGTHS

LEVEL = 0.95


@attrs.frozen
class Experiment:
    """A test under a process, with the settings of ``rc.study``."""

    test: str | rc.Backtest
    process: str | rc.Process
    p_values: str = "finite_sample"
    null: str = "bernoulli"
    ties: str = "random"
    significance: float = SIGNIFICANCE
    shares_null: bool = False
    """Whether all replications are judged against one simulated null."""
    thinning: int = 1
    """Divides the replications, where each must draw a null of its own."""


@attrs.frozen(eq=False)
class Rates:
    """The rejection rates by number of days, or why there are none."""

    by_days: Mapping[int, float]
    undefined: Mapping[int, float]
    """The share of replications in which the test is undefined, and so does not reject."""
    effort: Effort
    failure: str | None = None


def run(
    experiments: Iterable[Experiment], effort: Effort, seed: int
) -> tuple[dict[Experiment, Rates], list[str]]:
    """Return the rates and the notices. Tests under one process share its histories."""
    rates: dict[Experiment, Rates] = {}
    notices: list[str] = []
    groups: dict[Experiment, dict[Experiment, rc.Backtest]] = defaultdict(dict)
    for experiment in experiments:
        try:
            test = rc.backtests.create(experiment.test)
        except rc.RiskcoreError as error:
            rates[experiment] = Rates({}, {}, effort, str(error))
        else:
            groups[attrs.evolve(experiment, test="", shares_null=False)][experiment] = test
    for shared, tests in groups.items():
        replications = effort.replications // shared.thinning
        study_of = partial(
            rc.study,
            process=shared.process,
            n=LENGTHS,
            level=LEVEL,
            replications=replications,
            significance=shared.significance,
            n_sims=effort.null_draws or 9999,
            seed=seed,
            null=shared.null,
            ties=shared.ties,
            p_values=shared.p_values,
        )
        study = study_of(list(tests.values()))
        notices += study.notices
        by_test = study.to_frame().groupby("test", sort=False)
        for experiment, (_, rows) in zip(tests, by_test, strict=True):
            by_days = dict(zip(rows.n, rows.rejection_rate, strict=True))
            failure = None
            if any(map(math.isnan, by_days.values())):
                failure = _why_no_rate(study_of, tests[experiment])
            spent = Effort(replications, effort.null_draws if experiment.shares_null else None)
            undefined = dict(zip(rows.n, rows.undefined, strict=True))
            rates[experiment] = Rates(by_days, undefined, spent, failure)
    return rates, notices


def _why_no_rate(study_of: Callable[..., Any], test: rc.Backtest) -> str:
    """Study a test alone, so that the notices are its own."""
    try:
        return " ".join(study_of([test]).notices)
    except rc.RiskcoreError as error:
        return str(error)
