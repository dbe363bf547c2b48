import numpy as np
import pytest

import riskcore as rc


@pytest.mark.parametrize("spec", ["pot", "pot(tail=0.02)", "pot(method=mle)"])
def test_many_quantiles_equal_those_taken_one_by_one(sp500, spec):
    law = rc.estimators.create(spec).fit(sp500.to_numpy()[-1000:], rc.Context())
    edges = [1e-9, law.mass, np.nextafter(law.mass, 1), 1 - 1e-9]
    p = np.append(np.random.default_rng(0).random(2000), edges)
    assert law.quantiles(p) == pytest.approx([law.quantile(u) for u in p], rel=1e-14)
