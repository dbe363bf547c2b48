"""One day's scenario vectors, and the figures that come from them."""

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore_files.tables import headers

TOTAL = "Total"
# A desk without a vector for longer has closed.
LONGEST_HOLIDAY = pd.Timedelta(days=7)


def is_total(name: str) -> bool:
    """Tell whether a desk's name suggests the whole firm."""
    return headers.means(name, headers.FIRM)


@attrs.frozen(eq=False)
class ScenarioDay:
    """P&L with a row per desk and a column per scenario. Both are given as positions in a list."""

    date: pd.Timestamp | None
    desks: Array
    scenarios: Array
    pnl: Array

    def with_total(self) -> Array:
        """The P&L with one more row, the sum over the desks."""
        return np.vstack([self.pnl, self.pnl.sum(axis=0)])

    def contributions(self, weights: Array) -> Array:
        """Split the total's figure: each desk's loss in the scenarios that make it.

        Scenarios in which the total ties share their weights, so their order does not matter.
        """
        total = self.pnl.sum(axis=0)
        order = np.argsort(total)
        by_rank = np.r_[weights, np.zeros(len(total) - len(weights))]
        _, tie, size = np.unique(total[order], return_inverse=True, return_counts=True)
        shared = (np.bincount(tie, by_rank) / size)[tie]
        parts: Array = 0.0 - self.pnl[:, order[shared > 0]] @ shared[shared > 0]
        return parts


def pit_of(scenarios: Array, outcomes: Array) -> Array:
    """Give (k + ½)/(n + 1) for each row, with k of its n scenarios below the outcome.

    Half of those that equal it count as below, or a desk without positions would seem to have
    its worst day every day.
    """
    below = np.count_nonzero(scenarios < outcomes[:, None], axis=1)
    equal = np.count_nonzero(scenarios == outcomes[:, None], axis=1)
    pit = (below + equal // 2 + 0.5) / (scenarios.shape[1] + 1)
    return np.where(np.isnan(outcomes), np.nan, pit)
