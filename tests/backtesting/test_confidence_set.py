import numpy as np
import pytest
from arch.bootstrap import MCS

from riskcore.backtesting.comparison.scoring import confidence_set


@pytest.mark.parametrize(("days", "models"), [(20, 2), (21, 5), (250, 3), (999, 11), (4030, 6)])
@pytest.mark.parametrize("seed", [0, 7])
def test_the_p_values_are_archs_for_the_same_seed(days, models, seed):
    rng = np.random.default_rng(days)
    losses = rng.standard_t(3, (days, models)) + rng.normal(-3, 2 / days**0.5, models)
    theirs = MCS(losses, size=0.05, reps=1000, seed=seed)
    theirs.compute()
    assert confidence_set(losses, seed).tolist() == theirs.pvalues.sort_index().Pvalue.tolist()
