"""Tomorrow's paths, kept so that other holdings and stresses can be read from them."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dependence.ranks import pseudo_observations
from riskcore.forecasting.series import Series
from riskcore.levels import ByLevel, tail_probability
from riskcore_portfolios.portfolio.book import Book
from riskcore_portfolios.portfolio.rolling.margins import MarginLaw
from riskcore_portfolios.portfolio.rolling.newcomers import Newcomers
from riskcore_portfolios.portfolio.rolling.refits import Refitter
from riskcore_portfolios.portfolio.rolling.roll import PortfolioDay, RollingPortfolio
from riskcore_portfolios.portfolio.rolling.scenarios import Paths, Scenarios

# With more assets than the first, only the pairs among so many of the largest are measured.
_MOST_PAIRED, _LARGEST = 50, 12


@attrs.frozen(eq=False)
class Pairs:
    """The ranks of some assets' residuals in the window, and of their shocks on the paths."""

    assets: Sequence[str]
    points: Array
    draws: Array


@attrs.frozen(eq=False)
class Outlook:
    book: Book
    levels: tuple[float, ...]
    groups: Mapping[str, str] | None
    paths: Paths
    members: Array
    """The columns of the joint model's assets."""
    laws: Sequence[MarginLaw]
    newcomers: Newcomers | None
    refitter: Refitter
    uses_laws: bool
    """False if the shocks are the joint model's own scenarios."""
    pairs: Pairs

    @classmethod
    def of(
        cls,
        today: PortfolioDay,
        roll: RollingPortfolio,
        levels: tuple[float, ...],
        groups: Mapping[str, str] | None,
    ) -> "Outlook":
        sampler, refit = today.sampler, today.sampler.refit
        rows = np.arange(len(refit.members))
        if len(rows) > _MOST_PAIRED:
            sizes = np.abs(today.scenarios.amounts[refit.members])
            rows = np.sort(np.argsort(-sizes, kind="stable")[:_LARGEST])
        if refit.draws is None or sampler.fitted is not refit.fitted:
            draws = pseudo_observations(today.daily.shocks[0].values[rows].T)
        else:
            draws = refit.draws[:, rows]
        names = [roll.book.assets[column] for column in refit.members[rows]]
        return cls(
            roll.book,
            levels,
            groups,
            today.scenarios.paths,
            refit.members,
            today.laws,
            today.newcomers,
            roll.refitter,
            not sampler.is_finite,
            Pairs(names, pseudo_observations(refit.residuals[:, rows]), draws),
        )

    def by_asset(self, values: Array) -> Series:
        return pd.Series(values, pd.Index(self.book.assets, name="asset"))

    def table(self, paths: Paths) -> pd.DataFrame:
        """Give the assets' returns, with a row per path."""
        columns = pd.Index(self.book.assets, name="asset")
        return pd.DataFrame(paths.returns().T, columns=columns, copy=False).rename_axis("path")

    def figures(self, weights: Array) -> dict[str, Any]:
        """Give the fields of a prediction that depend on what is held."""
        scenarios = Scenarios(self.paths, self.book.value * weights)

        def by_level(figure: Any) -> ByLevel[Any]:
            return ByLevel({level: figure(tail_probability(level)) for level in self.levels})

        return {
            "var": by_level(lambda p: 0.0 - float(scenarios.law.quantile(p))),
            "es": by_level(lambda p: 0.0 - float(scenarios.law.tail_mean(p))),
            "mean": scenarios.mean,
            "sigma": scenarios.sigma,
            "law": partial(copy, scenarios.law),
            "weights": self.by_asset(weights),
            "contributions": by_level(lambda p: self.by_asset(scenarios.es_contributions(p))),
            "var_contributions": by_level(lambda p: self.by_asset(scenarios.var_contributions(p))),
            "var_error": by_level(scenarios.var_error),
            "es_error": by_level(scenarios.es_error),
            "outlook": self,
        }
