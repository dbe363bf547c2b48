"""Trading rules over several frequencies, regimes and groups. McCausland (2011), chapter 2."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import attrs
import pandas as pd

from riskcore import parallel, progress
from riskcore.errors import InputError
from riskcore.forecasting.series import Series
from riskcore.levels import check_significance
from riskcore.results import Result
from riskcore.trading.rule_sets import count_rules
from riskcore_trading.evaluation.evaluate import evaluate_rules, importable
from riskcore_trading.regimes.interface import RegimeModel
from riskcore_trading.regimes.labels import create_model
from riskcore_trading.snooping.bootstrap import check_size
from riskcore_trading.snooping.snoop import Snooping, snoop
from riskcore_trading.study.frequencies import (
    ALL,
    PLACE,
    WHOLE,
    FrequencyResult,
    Part,
    notices_of_all,
)

_AVERAGED = ["annual_return", "volatility", "sharpe", "drawdown", "trades", "exposure"]


@attrs.frozen(eq=False, repr=False)
class RuleStudy(Result):
    """How the rules rank, and whether any beats buy-and-hold by more than luck."""

    _view_name = "riskcore_trading.study.view:view_of"

    frequencies: Mapping[str, FrequencyResult]
    """By the name of the frequency."""
    regime_model: RegimeModel | None
    time_of_day: Mapping[str, pd.DataFrame]
    """By asset."""
    notices: tuple[str, ...]
    record: Mapping[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """Return a row per frequency, group, regime, sample and rule."""
        return self._table.copy()

    @property
    def regimes(self) -> tuple[str, ...]:
        return () if self.regime_model is None else tuple(self.regime_model.regimes)

    @property
    def samples(self) -> tuple[str, ...]:
        return tuple(self._table["sample"].unique())

    @cached_property
    def snooping(self) -> pd.DataFrame:
        """The tests of the whole period, on which the conclusion rests."""
        return self.tests[self.tests["sample"] == ALL]

    @cached_property
    def tests(self) -> pd.DataFrame:
        """A row per frequency, regime and sample.

        ``p_adjusted`` allows for the frequencies and regimes of its sample, by Bonferroni.
        ``beating`` counts the rules that beat buy-and-hold before any correction.
        """
        tries = len(self.frequencies) * (1 + len(self.regimes))
        rows = self._rows(lambda result: result.test_rows(tries))
        counts = self.beating().rename(columns={"rules": "beating"})
        counts = counts[counts["group"] == ALL].drop(columns="group")
        return rows.merge(counts, how="left").fillna({"beating": 0}).astype({"beating": int})

    @cached_property
    def switching(self) -> pd.DataFrame:
        """A row per frequency, given regimes and a split."""
        return self._rows(FrequencyResult.switching_rows)

    def ranking(self, regime: str = ALL) -> pd.DataFrame:
        """Rank the rules in each sample by their annual return, averaged over the frequencies.

        McCausland (2011), tables 2.17 to 2.19. Equal returns share the better rank.
        """
        rows = self._table[(self._table["group"] == ALL) & (self._table.regime == regime)]
        cells = rows.groupby(["sample", "rule"], sort=False)[_AVERAGED]
        # A Sharpe ratio that one frequency lacks has no mean over the frequencies.
        means = cells.mean().where(cells.count().eq(cells.size(), axis=0)).reset_index()
        ranks = means.groupby("sample").annual_return.rank(method="min", ascending=False)
        means.insert(2, "rank", ranks.astype("Int64"))
        return means.sort_values(["sample", "rank"], kind="stable", ignore_index=True)

    def benchmark(self, sample: str, regime: str = ALL) -> "pd.Series[float]":
        """Return buy-and-hold's figures, averaged over the frequencies."""
        rows = self._benchmarks
        rows = rows[(rows["group"] == ALL) & (rows.regime == regime) & (rows["sample"] == sample)]
        return rows.drop(columns=PLACE).mean()

    def beating(self) -> pd.DataFrame:
        """Count the ``rules`` that beat buy-and-hold, by frequency, group, regime and sample."""
        counts = self._table.groupby(PLACE, sort=False).beats_benchmark.sum()
        return counts.astype(int).rename("rules").reset_index()

    def __repr__(self) -> str:
        return repr(self.ranking())

    @cached_property
    def _table(self) -> pd.DataFrame:
        parts = [
            rows.assign(frequency=name)
            for name, result in self.frequencies.items()
            for rows in result.rule_rows()
        ]
        table, first = pd.concat(parts, ignore_index=True), [*PLACE, "rule"]
        return table[[*first, *table.columns.drop(first)]]

    @cached_property
    def _benchmarks(self) -> pd.DataFrame:
        return self._rows(FrequencyResult.benchmark_rows)

    def _rows(self, of: Callable[[FrequencyResult], Iterable[dict[str, Any]]]) -> pd.DataFrame:
        frequencies = self.frequencies.items()
        return pd.DataFrame(
            [{"frequency": name} | row for name, result in frequencies for row in of(result)]
        )

    def _summary(self) -> Mapping[str, Any]:
        ranking = pd.concat(self.ranking(r).assign(regime=r) for r in (ALL, *self.regimes))
        persistence = self._rows(_persistence_rows)
        profiles = [
            {"asset": asset, **row}
            for asset, table in self.time_of_day.items()
            for row in table.reset_index().to_dict("records")
        ]
        return {
            "p_value": self.snooping.p_adjusted.min(),
            "superior": list(dict.fromkeys(r for rules in self.snooping.superior for r in rules)),
            "snooping": self.snooping.to_dict("records"),
            "snooping_by_sample": self.tests[self.tests["sample"] != ALL].to_dict("records"),
            "ranking": ranking.to_dict("records"),
            "benchmark": self._benchmarks.to_dict("records"),
            "beating": self.beating().to_dict("records"),
            "regimes": persistence.to_dict("records"),
            "switching": self.switching.to_dict("records"),
            "time_of_day": profiles,
        }


def study_rules(
    prices: Mapping[str, pd.DataFrame],
    rules: Any = "standard",
    cost: float = 0.0005,
    risk_free: float = 0.0,
    *,
    split: Any = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    periods_per_year: float | None = None,
    regime_model: str | RegimeModel | None = None,
    test: Any = "step_spa",
    n_boot: int = 1000,
    block: float | None = None,
    significance: float = 0.05,
    seed: int = 0,
    time_of_day: Mapping[str, pd.DataFrame] | None = None,
    notices: Sequence[str] = (),
    source: Mapping[str, Any] | None = None,
) -> RuleStudy:
    """Evaluate and test the rules on the prices of each named frequency.

    Each frequency and regime is one more chance of a lucky rule, so the tests share
    ``significance`` equally. With a split they are run again in and out of sample, and each sample
    has that significance to itself. ``notices`` and ``source`` tell how the prices were read.
    """
    if groups and ALL in groups:
        raise InputError(f'"{ALL}" stands for the whole portfolio. Give the group another name.')
    model = None if regime_model is None else create_model(regime_model)
    tries = len(prices) * (1 if model is None else 1 + len(model.regimes))
    _check_draws(n_boot, significance, tries)
    check_size(n_boot, count_rules(importable(rules)[0]))
    settings = {"test": test, "n_boot": n_boot, "block": block, "seed": seed}
    options: dict[str, Any] = {
        "split": split,
        "groups": groups,
        "periods_per_year": periods_per_year,
    }
    frequencies: dict[str, FrequencyResult] = {}
    with progress.task("Trading rules", len(prices)) as advance:
        for name, frame in prices.items():
            with _at(name, prices):
                evaluation = evaluate_rules(frame, rules, cost, risk_free, **options)
                frequencies[name] = FrequencyResult.untested(evaluation, model, block)
            advance(1)
    frequencies = _tested(frequencies, settings | {"significance": significance / tries})
    first = next(iter(frequencies.values()))
    made, tested = first.evaluation.record, first.tests[WHOLE].record
    record = {
        **{key: made[key] for key in ("assets", "groups", "cost", "risk_free")},
        **(source or {}),
        "split": split,
        "rules": "standard" if rules in ("standard", ["standard"]) else made["rules"],
        "frequencies": {name: _facts(result) for name, result in frequencies.items()},
        **settings,
        "test": tested["test"],
        "significance": significance,
        "versions": {**made["versions"], **tested["versions"]},
    }
    if first.regimes is not None:
        parted = first.regimes.record
        record["regime_model"] = parted["regime_model"]
        record["versions"] |= parted["versions"]
    every = tuple(dict.fromkeys([*notices, *notices_of_all(frequencies)]))
    return RuleStudy(frequencies, model, time_of_day or {}, every, record)


def _tested(
    frequencies: Mapping[str, FrequencyResult], settings: Mapping[str, Any]
) -> dict[str, FrequencyResult]:
    """Spread the snooping tests of all frequencies, regimes and samples."""
    planned = [(name, part) for name, result in frequencies.items() for part in result.planned]
    returns = (pair for result in frequencies.values() for pair in result.tested_returns())
    results = parallel.spread(partial(_snoop, settings), returns, len(planned))
    tests: dict[str, dict[Part, Snooping]] = {name: {} for name in frequencies}
    with progress.task("Snooping tests", len(planned)) as advance:
        for name, part in planned:
            with _at(name, frequencies):
                tests[name][part] = next(results)
            advance(1)
        next(results, None)  # Reaching the end stops the workers.
    return {name: attrs.evolve(result, tests=tests[name]) for name, result in frequencies.items()}


def _snoop(settings: Mapping[str, Any], returns: tuple[pd.DataFrame, Series]) -> Snooping:
    return snoop(*returns, **settings)


@contextmanager
def _at(name: str, frequencies: Iterable[str]) -> Iterator[None]:
    """What fails only after the first frequency has passed is down to these bars."""
    try:
        yield
    except InputError as error:
        if name == next(iter(frequencies)):
            raise
        raise InputError(f"At {name}: {error}") from error


def _check_draws(n_boot: int, significance: float, tries: int) -> None:
    check_significance(significance, below=0.5)
    if tries > 1 and n_boot < (least := math.ceil(round(tries / significance, 9)) - 1):
        raise InputError(
            f"With {n_boot:,} draws, no rule could survive the correction for {tries} tests. "
            f"Give --n-boot {least} or more."
        )


def _facts(result: FrequencyResult) -> dict[str, Any]:
    return {
        "bars": len(result.evaluation.returns),
        "periods_per_year": result.evaluation.periods_per_year,
        "block": result.tests[WHOLE].record["block"],
        "data": result.evaluation.record["data"],
    }


def _persistence_rows(result: FrequencyResult) -> Iterable[dict[str, Any]]:
    if result.regimes is not None:
        for regime, row in result.regimes.persistence.iterrows():
            figures = {str(key): value for key, value in row.items()}
            yield {"regime": regime, **figures, "cutoffs": result.regimes.cutoffs}
