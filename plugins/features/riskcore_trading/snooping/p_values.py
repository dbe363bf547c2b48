"""From a snooping test's statistics and draws to p-values that allow for the search."""

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import PluginError
from riskcore.registry.blame import blaming
from riskcore.trading.snooping_test import SnoopingSample, SnoopingTest

# A rule that leaves the benchmark on few bars has draws that equal its statistic but for rounding.
_TIE = 1e-9


@attrs.frozen(eq=False)
class SnoopingPValues:
    statistics: Array
    p_values: Array
    """Per rule, the least significance at which the procedure rejects for it."""
    maxima: Array
    """The largest statistic of each draw."""


def p_values_of(test: SnoopingTest, sample: SnoopingSample) -> SnoopingPValues:
    """Compare each rule with the maximum over all rules or, stepwise, over those ranked no higher.

    p = (1 + draws at least as large) / (1 + draws), and never less than a better rule's. Rejecting
    where p is at most the significance equals removing the rejected rules and testing again.
    """
    with blaming(test):
        statistics = _checked(test, "statistics", test.statistics(sample), sample.means.shape)
        draws = _checked(test, "draws", test.draws(sample), sample.resampled.shape)
    hurdles, maxima = statistics - _TIE * np.abs(statistics), draws.max(axis=1)
    if test.stepwise:
        rising = np.argsort(statistics, kind="stable")
        ranked, reached = hurdles[rising], np.zeros(len(rising), int)
        for draw in draws:
            reached += np.maximum.accumulate(draw[rising]) >= ranked
        counts = np.empty_like(reached)
        counts[rising] = np.maximum.accumulate(reached[::-1])[::-1]
    else:
        counts = len(maxima) - np.searchsorted(np.sort(maxima), hurdles)
    return SnoopingPValues(statistics, (1 + counts) / (1 + len(maxima)), maxima)


def _checked(test: SnoopingTest, method: str, given: object, shape: tuple[int, ...]) -> Array:
    values, owner = np.asarray(given, float), f"{type(test).__name__}.{method}"
    if values.shape != shape:
        raise PluginError(f"{owner} must return an array of shape {shape}, not {values.shape}.")
    if not np.isfinite(values).all():
        raise PluginError(f"{owner} returned a value that is not finite.")
    return values
